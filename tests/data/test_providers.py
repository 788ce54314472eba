"""Files as statistical offices, central banks and market data sites lay them out."""

import bz2
import contextlib
import gzip
import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlwt

import jaxur as ju
from jaxur.data.files import grid, source
from jaxur.data.files.reading import frequency_of

FOLDER = Path(__file__).parent / "providers"
A = (80 + np.random.default_rng(0).normal(size=30).cumsum()).round(2)
B = (60 + np.random.default_rng(1).normal(size=30).cumsum()).round(2)
YEARS = range(1990, 2020)
MONTHS = pd.period_range("1998-11", periods=30, freq="M")
QUARTERS = pd.period_range("1997Q3", periods=30, freq="Q")
DAYS = pd.bdate_range("2019-12-16", periods=30)
HOURS = pd.date_range("2022-05-02 05:00", periods=30, freq="h")


def table(times=YEARS, head="when,a,b", step=1, mark=","):
    rows = [mark.join(map(str, row)) for row in zip(times, A, B, strict=True)]
    return "\n".join([head, *rows[::step]]) + "\n"


def across(times, corner="name", step=1):
    rows = [[corner, *times[::step]], ["a", *A[::step]], ["b", *B[::step]]]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def assert_both(frame, names=("a", "b")):
    assert tuple(frame.columns) == names
    np.testing.assert_array_equal(frame, np.c_[A, B])


# What a file needs besides its path, what it warns of, and names other than the expected table's.
OPTIONS = {"4-dash-is-zero": {"zero": "-"}, "7-benchmark-years": {"start": "1950"}}
WARNINGS = {"4-long-column-lost": "took '#NUM!' for a missing value in .. cells of 'yield'"}
NAMES = {
    "1-year-dot-month-across": ["AR", "BR", "CO"],
    "5-dated-metadata": ["Z710Q", "Z717Q", "Z724Q"],
}


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.*")), ids=lambda path: path.name)
def test_a_providers_file_gives_its_table(path):
    warning = WARNINGS.get(path.stem)
    with pytest.warns(ju.DataWarning, match=warning) if warning else contextlib.nullcontext():
        found = ju.read_table(path, **OPTIONS.get(path.stem, {}))
    expected = pd.read_csv(FOLDER / "expected" / f"{path.stem}.csv", index_col=0)
    assert NAMES.get(path.stem, list(expected)) in (["*"], list(found))
    np.testing.assert_array_equal(found, expected)
    for row in (0, -1):
        assert str(expected.index[row])[:4] in str(found.index[row])


def named(months):
    return [f"{months.split()[m.month - 1]} {m.year}" for m in MONTHS]


TIMES = {
    "annual": [
        *(
            [form.format(y, y + 1, y % 100, (y + 1) % 100) for y in YEARS]
            for form in ("{0}-{3:02}", "{0}/{1}", "FY{0}", "{0}年", "{0} (p)")
        ),
    ],
    "quarterly": [
        QUARTERS.strftime(form)
        for form in (
            "%Y-T%q",
            "T%q %Y",
            "%qQ%y",
            "Q%q-%y",
            "%yQ%q",
            "%q. Quartal %Y",
            "%Y年第%q季度",
            "%Y.%q",
            "%YK%q",
        )
    ],
    "monthly": [
        *(
            MONTHS.strftime(form)
            for form in (
                "%Y%m",
                "%m.%Y",
                "%Y.%m",
                "%Y年%m月",
                "%Y년 %m월",
                "%Y %b",
                "%b-%y",
                "%Y-M%m",
            )
        ),
        [str(float(text)) for text in MONTHS.strftime("%Y.%m")],
        named("janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc."),
        named("enero febrero marzo abril mayo junio julio agosto sept. oct. nov. dic."),
        named("Jan Feb Mrz Apr Mai Jun Jul Aug Sep Okt Nov Dez"),
    ],
    "half-yearly": [[f"{2000 + i // 2}-S{i % 2 + 1}" for i in range(30)]],
    "weekly": [pd.date_range("2020-10-05", periods=30, freq="7D").strftime("%G-W%V")],
    "daily": [
        *(
            DAYS.strftime(form)
            for form in (
                "%Y%m%d",
                "%d%m%Y",
                "%m%d%Y",
                "%a %d %b %Y",
                '"%A, %B %d, %Y"',
                "%d.%m.%y",
                "%d%b%Y",
                "%Y年%m月%d日",
                "%Y-%m-%d %a",
            )
        ),
    ],
    "hourly": [
        *(
            HOURS.strftime(form)
            for form in ("%d/%m/%Y %H:%M", "%Y-%m-%dT%H:%M:%SZ", "%Y%m%d%H%M", "%m/%d/%Y %I:%M %p")
        ),
        HOURS.as_unit("s").asi8,
    ],
}


@pytest.mark.parametrize(
    ("frequency", "times"),
    [pytest.param(name, own, id=str(own[0])) for name, group in TIMES.items() for own in group],
)
def test_dates_are_known_by_their_values(read, frequency, times):
    for step in (1, -1):
        assert_both(frame := read(table(times, step=step)))
        assert frequency_of(frame.index) == frequency


@pytest.mark.parametrize(
    "content",
    [
        table([f"{y % 100:02}" for y in YEARS], "Year,a,b", -1),
        table(MONTHS.strftime("%m/%y"), "Month,a,b", -1),
        table(QUARTERS.strftime("%Y,Q0%q"), "Year,Period,a,b", -1),
        table(QUARTERS.strftime("%Y,%q"), "Year,Period,a,b", -1),
        table(MONTHS.strftime("%Y,%B"), "Anno,Mese,a,b", -1),
        table(
            [
                f"{q.year} Q{q.quarter}" if q.quarter == 1 or q == QUARTERS[0] else f"Q{q.quarter}"
                for q in QUARTERS
            ]
        ),
        table(HOURS.strftime("%Y%m%d,%H%M%S"), "<DATE>,<TIME>,a,b", -1),
        table(HOURS.strftime("%d.%m.%Y,%H"), "Date,Hour,a,b", -1),
        table(DAYS.strftime("2024-01-01,%Y-%m-%d"), "realtime_start,date,a,b", -1),
        table(MONTHS.strftime("%m.%Y"), "Monat;a;b", -1, ";"),
        across(MONTHS.strftime("X%Y.%m")),
        across(QUARTERS, "time", -1),
        across(YEARS).replace("\n", "\n" + ",-" * 30 + "\n", 1),
        across([f"YR{y}" for y in YEARS], ""),
        "Note\n" * 40 + across(YEARS).replace(",", ";").replace(".", ",") + "\nSource: office\n",
        ","
        + ",".join(str(q.year) * (q.quarter == 1 or q == QUARTERS[0]) for q in QUARTERS)
        + "\n"
        + across(QUARTERS.strftime("Q%q")),
        table(head="Series,a,b\nCode,AB,CD\nUnit,m,kg"),
        table(head=",a,b\nUnit,m,kg\ntcode,5,2"),
        table(head="Office,of,statistics\n\nwhen,a,b"),
        table(DAYS.date, "Price,a,b\nTicker,X,X\nDate,,"),
        table(head="Last update,2024-01-31\nRows,30\nwhen,a,b"),
        table() + "Average,80.1,60.2\n\nFlags:\nb,break in series\n:,not available\n",
        table() + "\nyear,x,y,z\n1990,1,2,3\n1991,2,3,4\n",
        table().replace("2005,", "when,a,b\n2005,"),
        table().replace("2000,", "Total 1990-99,800,600\n2000,"),
        table().replace("\n2001", ",revised\n2001"),
        table().replace(f"{A[3]},", f"{A[3]} (e),").replace(f"{A[4]},", f"{A[4]}*,"),
        "area,item,year,value\n"
        + "".join(
            f"x,{n},{y},{v}\n"
            for n, own in (("a", A), ("b", B))
            for y, v in zip(YEARS, own, strict=True)
        ),
        "REF_AREA,TIME_PERIOD,OBS_VALUE,UNIT_MULT\n"
        + "".join(
            f"{n},{t},{v},6\n"
            for n, own in (("a", A), ("b", B))
            for t, v in zip(QUARTERS.strftime("%Y-Q%q"), own, strict=True)
        ),
        bz2.compress(table().encode()),
    ],
    ids=lambda content: repr(content[:30]),
)
def test_a_layout(read, content):
    assert_both(read(content))


def test_rows_of_names_are_joined_where_one_is_not_enough(read):
    assert_both(read(table(head="Price,Close,Close\nTicker,X,X\n,bid,ask")), ("bid", "ask"))
    rows = [f"{y},{a},{b},{b},{a}" for y, a, b in zip(YEARS, A, B, strict=True)]
    found = read("\n".join([",north,,south,", "year,gdp,cpi,gdp,cpi", *rows]))
    assert_both(found[["north gdp", "south gdp"]], ("north gdp", "south gdp"))


def test_two_key_columns_name_the_series_together(read):
    keys = [(area, item) for area in "xy" for item in "uv"]
    rows = [
        f"{a},{i},{y},{n + v}"
        for n, (a, i) in enumerate(keys)
        for y, v in zip(YEARS, A, strict=True)
    ]
    content = "\n".join(["area,item,year,value", *rows])
    assert list(read(content)) == ["x u", "x v", "y u", "y v"]
    np.testing.assert_array_equal(read(content, unit=["item", "area"])["u y"], 2 + A)


def test_seasons_across_or_down_make_one_series(read):
    values = pd.DataFrame(A[:24].reshape(2, 12), [2001, 2002], MONTHS[2:14].strftime("%b"))
    values = pd.concat([values, values.set_axis([2003, 2004]) + 1])
    for content in (
        values.assign(Annual=1.5)[::-1].rename_axis("Year").to_csv(),
        values.T.to_csv(),
    ):
        np.testing.assert_array_equal(read(content).iloc[:, 0], np.r_[A[:24], A[:24] + 1])
    numbered = values.set_axis(range(1, 13), axis=1).to_csv()
    assert (read(numbered).shape, read(numbered, frequency="monthly").shape) == ((4, 12), (48, 1))


def test_several_frequencies_are_chosen_among(read):
    mixed = table(QUARTERS.strftime("%Y Q%q"), table().rstrip())
    with pytest.raises(ValueError, match="annual and quarterly periods; choose with frequency="):
        read(mixed)
    for frequency in ("annual", "quarterly"):
        assert_both(found := read(mixed, frequency=frequency))
        assert frequency_of(found.index) == frequency
    averages = table(MONTHS.strftime("%Y,M%m"), "Year,Period,a,b\n1998,M13,1,2\n1999,M13,1,2")
    assert_both(read(averages))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp932", ("実質ＧＤＰ", "物価")),
        ("gbk", ("国内生产总值", "消费价格")),
        ("cp949", ("국내총생산", "소비자물가")),
        ("big5", ("國內生產毛額", "消費者物價")),
        ("cp1251", ("ВВП", "Цены")),
        ("cp1252", ("Größe", "Inflação à vista")),
    ],
)
def test_an_encoding_is_found(read, encoding, names):
    assert_both(read(table(head=",".join(["year", *names])).encode(encoding)), names)


def test_an_encoding_in_doubt_is_asked_for(read):
    content = table(head="year,Małopolska,Łódź").encode("cp1250")
    with pytest.raises(ValueError, match="give encoding="):
        read(content)
    assert_both(read(content, encoding="cp1250"), ("Małopolska", "Łódź"))


@pytest.mark.parametrize("code", ["-99.99", "-999", "-9999.0", "99999", "-9.99e+08"])
def test_a_code_for_a_missing_value_is_none(read, code, caplog):
    content = table().replace(f",{B[0]}\n", f",{code}\n", 1)
    assert np.isnan(read(content)["b"].iloc[0])
    assert "for a missing value" in caplog.text
    assert read(content, na="NA")["b"].iloc[0] == float(code)


def test_options_settle_the_rest(read):
    marked = table().replace(f",{B[0]}\n", ",x\n", 1).replace(f"1990,{A[0]}", "1990,-1.0")
    assert read(marked, na=["x", -1]).iloc[0].isna().all()
    assert list(read(table(head="Series,a,b\nCode,AB,CD"), header=2)) == ["AB", "CD"]
    assert read("x,y\n1.5,12.5-\n2,-99\n3,-120\n")["y"].tolist() == [-12.5, -99, -120]
    unknown = table([f"spring of {y}" for y in YEARS], step=-1)
    with pytest.raises(ValueError, match="time=none"):
        read(unknown)
    assert read(unknown, time="none", columns="a")["a"].tolist() == A[::-1].tolist()


def test_gaps_are_kept_refused_or_dropped(read):
    for times in (DAYS.date, YEARS):
        content = table(times).replace(f",{B[7]}\n", ",\n")
        assert read(content)["b"].isna().sum() == 1
        with pytest.raises(ValueError, match=f"'b' has a gap at {times[7]}; gaps=drop"):
            read(content, gaps="error")
        np.testing.assert_array_equal(read(content, gaps="drop")["a"], np.delete(A, 7))
    with pytest.raises(ValueError, match="between the rows 1999-09 and 1999-11"):
        read(table(MONTHS.strftime("%Y.%m")).replace(f"1999.10,{A[11]},{B[11]}\n", ""))


def test_a_faulty_date_or_a_second_column_of_them_stops_the_reading(read):
    for bad in ("2O19", "20I0", "n.a."):
        with pytest.raises(ValueError, match="row"):
            read(table(head="year,a,b").replace("2019," if "9" in bad else "2010,", f"{bad},"))
    rows = [
        f"{d},{a},{e},{b}" for d, a, e, b in zip(DAYS.date, A, DAYS.shift(2).date, B, strict=True)
    ]
    content = "\n".join(["traded,a,settled,b", *rows])
    with pytest.raises(ValueError, match="time="):
        read(content)
    assert_both(read(content, time="traded"))
    assert read(content.replace("settled", "traded")).shape == (32, 2)


def zipped(**members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(f"{name}.csv", content)
    return data.getvalue()


def test_workbooks_and_archives(read):
    frame = pd.DataFrame({"a": A, "b": B}, DAYS.rename("when"))
    frame.to_excel(data := io.BytesIO(), engine="odf")
    assert_both(read(data.getvalue()))
    sheet = (book := xlwt.Workbook()).add_sheet("data")
    for i, row in enumerate([("year", "a", "b"), *zip(YEARS, A, B, strict=True)]):
        for j, cell in enumerate(row):
            sheet.write(i + 2, j + 1, cell)
    book.save(data := io.BytesIO())
    assert_both(read(data.getvalue()))
    assert_both(read(zipped(Metadata_Country="x,y", API=table())))
    with pytest.raises(ValueError, match="name one with sheet="):
        read(zipped(one=table(), two=table()))
    assert_both(read(zipped(one="", two=table()), sheet="two.csv"))
    for damaged in (zipped(one=table())[:-30], gzip.compress(table().encode())[:-30]):
        with pytest.raises(ValueError, match="damaged"):
            read(damaged)


def test_the_limits(read, monkeypatch):
    monkeypatch.setattr(source, "MOST_BYTES", 10**4)
    long = table() * 100
    for content in (long, gzip.compress(long.encode()), zipped(one=long)):
        with pytest.raises(ValueError, match="over the limit"):
            read(content)
    monkeypatch.setattr(source, "MOST_COLUMNS", 10)
    with pytest.raises(ValueError, match="31 columns, over the limit"):
        read(across(YEARS))


def test_a_large_file_reads_as_a_small_one(read, monkeypatch):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(400, 4)).round(4) * 1000)
    frame = frame.add_prefix("s").set_axis(pd.bdate_range("2000", periods=400, name="date"))
    frame.iloc[:150, 1] = np.nan
    plain = frame.to_csv()
    contents = [
        "Title\n\n" + plain + "Total,1,2,3,4\nSource: office\n",
        frame[::-1].to_csv(sep=";", decimal=",", na_rep="NA", lineterminator="\r\n", quoting=1),
        frame.to_csv(float_format="{:,.1f} p".format).replace("\n", "\n\n"),
        plain + "\nAgain\n" + plain,
        frame.stack().rename_axis(["date", "unit"]).to_csv(),
        frame.set_axis(range(1601, 2001)).T.to_csv(),
    ]
    small = list(map(read, contents))
    monkeypatch.setattr(grid, "_LARGE", 3000)
    monkeypatch.setattr(grid, "_END", 1000)
    for content, expected in zip(contents, small, strict=True):
        np.testing.assert_allclose(expected, frame)
        pd.testing.assert_frame_equal(read(content), expected)
    with pytest.raises(ValueError, match="column 's0', row 202: 'tbd'"):
        read(frame.astype(object).replace(frame.iloc[200, 0], "tbd").to_csv())
