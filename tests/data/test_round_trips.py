"""Tables that Hypothesis picks, written in the ways that programs write them, and read back."""

import contextlib
import csv
import io
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import jaxur as ju

DATES = {"Y": "%Y", "Q": "%YQ%q", "M": "%Y-%m", "D": "%Y-%m-%d"}
names = st.from_regex(r"gdp[a-zé_,;]{0,4}( [a-z]{1,3})?", fullmatch=True)
# Two decimals, since three could be a group of thousands, which the reader rightly asks about.
numbers = st.integers(-(10**9), 10**9).map(lambda cents: Decimal(cents).scaleb(-2))


@st.composite
def tables(draw):
    columns = draw(st.lists(names, min_size=1, max_size=4, unique=True))
    row = st.lists(numbers, min_size=len(columns), max_size=len(columns))
    table = pd.DataFrame(draw(st.lists(row, min_size=6, max_size=12)), columns=columns)
    for name in columns[1:]:  # the later series may start late
        table.loc[: draw(st.integers(-1, 2)), name] = None
    start, step = str(draw(st.integers(1900, 2030))), draw(st.sampled_from(list(DATES)))
    return table.set_axis(
        pd.period_range(start, periods=len(table), freq=step).strftime(DATES[step])
    )


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "table.csv"


@settings(max_examples=150)
@given(
    table=tables(),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    missing=st.sampled_from(["", "NA", "#N/A", "NaN"]),
    step=st.sampled_from([1, -1]),
)
def test_a_table_comes_back(path, table, marks, encoding, newline, quoting, missing, step):
    text, (delimiter, decimal) = io.StringIO(), marks
    writer = csv.writer(text, delimiter=delimiter, lineterminator=newline, quoting=quoting)
    writer.writerow(["date", *table.columns])
    for date, *row in table[::step].itertuples():
        writer.writerow(
            [date, *(missing if v is None else str(v).replace(".", decimal) for v in row)]
        )
    path.write_bytes(text.getvalue().encode(encoding))
    found = ju.read_table(path, na=())  # or -99.99 might be taken for a code
    assert list(found.columns) == list(table.columns)
    np.testing.assert_allclose(found, table.astype(float), rtol=1e-15)


@pytest.mark.filterwarnings("ignore::jaxur.DataWarning")
@settings(max_examples=300)
@given(st.binary(max_size=80) | st.text('0123456789,;.-"\n\t aQ/', max_size=80).map(str.encode))
@example(b"year,a\n2000,1\n2001,2\n")
def test_any_file_gives_numbers_or_a_plain_error(path, content):
    path.write_bytes(content)
    with contextlib.suppress(ValueError):
        found = ju.read_table(path)
        assert found.size > 0
        assert (found.dtypes == np.float64).all()
