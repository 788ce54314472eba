"""Files as people save them."""

import gzip

import numpy as np
import pandas as pd
import pytest

import jaxur as ju

VALUES = np.array([[1234.5, np.nan], [987.25, -0.5], [1500.0, 2.0], [20.125, 3.0], [7.0, np.nan]])
CLEAN = "year,café,b\n1960,1234.5,\n1961,987.25,-0.5\n1962,1500,2\n1963,20.125,3\n1964,7,\n"
HEADER, *BODY = CLEAN.splitlines()


def with_dates(*dates, name="date"):
    rows = [f"{date},{row.split(',', 1)[1]}" for date, row in zip(dates, BODY, strict=True)]
    return "\n".join([f"{name},café,b", *rows[::-1]])


SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "code page": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode()),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "full-width": CLEAN.replace("987.25", "\uff19\uff18\uff17\uff0e\uff12\uff15"),
    "declared": "sep=;\n" + CLEAN.replace(",", ";"),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"').replace("1500", '"1,500"'),
    "titles and notes": "GDP, real\n\nSource:,Bureau,\n" + CLEAN + "\n,,\nSee the notes.\n",
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "missing marks": CLEAN.replace("5,\n", "5,.\n").replace("7,\n", "7,#N/A\n"),
    "spaces": CLEAN.replace(",\n", ",NA\n").replace(",", "   "),
    "newest first": "\n".join([HEADER, *BODY[::-1]]),
    "unnamed years": CLEAN.replace("year", ""),
    "row numbers": "\n".join(["," + HEADER, *(f"{i},{row}" for i, row in enumerate(BODY))]),
    "quarters": with_dates("1960Q3", "1960Q4", "1961Q1", "1961Q2", "1961Q3", name="when"),
    "months": with_dates("1960m9", "1960m10", "1960m11", "1960m12", "1961m1"),
    "packed months": with_dates(196010, 196011, 196012, 196101, 196102),
    "month names": with_dates("Oct-99", "Nov-99", "Dec-99", "Jan-00", "Feb-00"),
    "day first": with_dates("01/10/1960", "01/11/1960", "01/12/1960", "01/01/1961", "01/02/1961"),
    "business days": with_dates("1/11/2024", "1/12/2024", "1/16/2024", "1/17/2024", "1/18/2024"),
    "times": with_dates(*(f"2024-01-02 {hour}:30" for hour in (8, 9, 10, 11, 12))),
    "long": "year,unit,x\n"
    + "".join(
        f"{1960 + t},{n},{VALUES[t, i]}\n" for i, n in enumerate(("café", "b")) for t in range(5)
    ),
}


@pytest.mark.parametrize("name", SAME)
def test_a_variant_reads_as_the_clean_file(read, name):
    frame = read(SAME[name])
    assert sorted(frame.columns) == ["b", "café"]
    np.testing.assert_array_equal(frame[["café", "b"]], VALUES)


@pytest.mark.parametrize("kind", ["excel", "stata", "parquet"])
def test_binary_formats(tmp_path, kind):
    frame = pd.DataFrame(
        VALUES, columns=["a", "b"], index=pd.date_range("2001", periods=5, freq="QS")
    )
    path = tmp_path / ("table.xlsx" if kind == "excel" else "table")
    getattr(frame[::-1].rename_axis("date"), f"to_{kind}")(path)
    found = ju.read_table(path)
    assert list(found.columns) == ["a", "b"]
    np.testing.assert_array_equal(found, VALUES)


@pytest.mark.parametrize("content", ["1.5\n2.25\n-3\n", "x\n1.5\n2.25\n-3", "x\n1,5\n2,25\n-3\n"])
def test_a_single_column(read, content):
    assert read(content).to_numpy().tolist() == [[1.5], [2.25], [-3]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("987.25", "tbd"), "column 'café', row 3: 'tbd'"),
        (CLEAN.replace("1234.5", "tbd"), "column 'café', row 2: 'tbd'"),
        (CLEAN.replace("1962", "1961"), "1961 appears more than once"),
        (CLEAN.replace("1964", "1966"), "missing between the rows 1963 and 1966"),
        (CLEAN.replace("1500", "1,500"), "row 4 has 4 cells"),
        (with_dates(*(f"2001-02-{day}" for day in range(25, 30))), "row 2: '2001-02-29'"),
        ("year\tx\n1960\t1,250\n1961\t975\n1962\t1,100\n", "give decimal"),
        ("", "no numbers"),
        ("year\n1960\n1961\n", "no column of numbers"),
        (bytes(range(256)), "not a text table"),
    ],
)
def test_a_fault_is_named(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_options_settle_doubts_and_skip_faults(read):
    doubtful = "year\tx\n1960\t1,250\n1961\t975\n1962\t1,100\n"
    assert read(doubtful, decimal=".")["x"].tolist() == [1250, 975, 1100]
    assert list(read(CLEAN.replace("987.25", "tbd"), columns=["b"])) == ["b"]
    with pytest.raises(ValueError, match="columns must be among 'café', 'b'"):
        read(CLEAN, columns=["gdp"])
    with pytest.warns(ju.DataWarning, match="'country'"):
        assert list(read("country,x\nUS,1\nUS,2\nUS,4\n")) == ["x"]


@pytest.mark.parametrize(
    "content",
    [
        "year,quarter,x\n2001,Q1,3\n2000,Q4,2.5\n2000,Q3,1\n",
        "Year,Q,x\n2001,1,3\n2000,4,2.5\n2000,3,1\n",
        "yr,month,x\n2001,Jan,3\n2000,Dec,2.5\n2000,November,1\n",
        "date,x\n43555,3\n43524,2.5\n43496,1\n",
        "Exported,2024-01-31\nfirm,date,v\nx,2000Q1,1\nx,2000Q2,2.5\nx,2000Q3,3\ny,2000Q1,1\n",
        "yyyymm,x\n200101,3\n200012,2.5\n200011,1\n",
        "name,code,1963,1962,1961,1960\nx,A,3,2.5,1,\ny,B,4,4,5,6\n",
        "Title\nfirm,1960Q4,1961Q1,1961Q2,1961Q3,\nx,1,2.5,3,..,\n",
    ],
)
def test_time_in_parts_or_across_the_header(read, content):
    assert read(content)["x"].dropna().tolist() == [1, 2.5, 3]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("year,qtr,x\n2000,Q3,1\n2000,Q4,2\n2001,Q2,5\n", "between the rows 2000:4 and 2001:2"),
        ("date,x\n2000.25,1\n2000.5,2\n2001,5\n", "between the rows 2000.5 and 2001"),
        ("date,x\n20003,1\n20004,2\n20012,5\n", "between the rows 20004 and 20012"),
        ("year,quarter,x\n2000,2,1\n2000,3,1\n,4,2\n2001,1,5\n", "row 3 of the data has no year"),
        ("year,quarter,x\n2000,Q3,1\n2000,late,2\n2001,Q1,5\n", "no quarter .* 'late'"),
    ],
)
def test_a_fault_in_the_periods_is_named(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_named_columns_of_time_and_units(read):
    assert read("wave,x\n3,3\n2,2.5\n1,1\n", time="wave")["x"].tolist() == [1, 2.5, 3]
    rows = [f"{firm},2000,{q},{firm + q / 2}" for q in (2, 1, 3) for firm in (7, 8)]
    long = read("\n".join(["firm,year,quarter,x", *rows]), time="year", columns=["8"])
    assert long.to_dict("list") == {"8": [8.5, 9, 9.5]}


def test_what_may_be_a_mistake_gets_a_warning(read):
    with pytest.warns(ju.DataWarning, match="60 days pass"):
        read("date,x\n2001-01-01,1\n2001-01-02,3\n2001-01-03,2\n2001-03-04,5\n")
    across = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 5)), columns=range(1960, 1965))
    with pytest.warns(ju.DataWarning, match="look like periods"):
        ju.adf(across, lags=0)
