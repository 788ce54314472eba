"""Fiscal years, short years, and columns that may be seasons, units or variables."""

import numpy as np
import pandas as pd
import pytest
from reference import walks

import jaxur as ju
from jaxur.data.files.reading import Reading
from jaxur.data.files.table import read_series
from jaxur.data.periods import first_instants

X = walks(3, 120).round(3) + 50
YEARS = range(1990, 2020)


def months(start, count=120, step="MS"):
    return pd.date_range(start, periods=count, freq=step)


def table(head, times, values=X):
    return "\n".join([head, *(f"{t},{x}" for t, x in zip(times, values, strict=False))]).lstrip()


def assert_series(frame, dates, values=X):
    assert list(first_instants(frame.index)) == list(dates)
    np.testing.assert_array_equal(frame, np.c_[values[: len(dates)]])


@pytest.fixture
def told(tmp_path):
    """Return the frame of a file with this content, and the notes of a command's line."""

    def told(content, **options):
        (path := tmp_path / "table").write_text(content, encoding="utf-8")
        frame = read_series(path, reading := Reading(**options))
        return frame, "; ".join(reading.all_notes())

    return told


def two_years(year):
    return f"{year}-{(year + 1) % 100:02d}"


def fiscal_layouts(start, label):
    dates = months(start)
    years = np.repeat([label(year) for year in range(2001, 2011)], 12)
    long = pd.DataFrame({"year": years, "month": dates.strftime("%b"), "x": X})
    once = long.assign(year=long["year"].mask(long["year"].duplicated(), ""))
    grid = pd.DataFrame(X.reshape(10, 12), pd.Index(years[::12], name="year"), long["month"][:12])
    yield from (frame.to_csv(index=False) for frame in (long, long[::-1], once))
    yield long.assign(month=dates.month).to_csv(index=False)
    yield long.assign(month=dates.month).to_csv(index=False, header=["FY", "kk", "x"])
    yield from (grid.to_csv(), grid.T.to_csv(), once.T.to_csv(header=False))


@pytest.mark.parametrize(
    ("start", "label", "note"),
    [
        ("2001-04", two_years, "took 2001-02 to start in Apr 2001"),
        ("2001-10", lambda year: f"FY{year}/{year + 1}", "took 2001-02 to start in Oct 2001"),
        ("2001-04", str, "took the year 2001 to start in Apr 2001"),
        ("2000-07", str, "took the year 2001 to start in Jul 2000"),
        ("2000-10", "FY{}".format, "took the year 2001 to start in Oct 2000"),
    ],
)
def test_a_fiscal_year_runs_on_into_the_next(told, start, label, note):
    for content in fiscal_layouts(start, label):
        frame, line = told(content)
        assert_series(frame, months(start))
        assert note in line


@pytest.mark.parametrize("count", [12, 120])
@pytest.mark.parametrize("order", [["unit", "t"], ["t", "unit"], ["year", "unit", "t"], ["month"]])
def test_calendar_years_that_start_in_april_stay(told, order, count):
    dates = months("2001-04", count)
    one = pd.DataFrame({"year": dates.year, "month": dates.strftime("%b"), "t": dates})
    both = pd.concat([one.assign(unit="a", x=X[:count]), one.assign(unit="b", x=-X[:count])])
    frame, line = told(both.sort_values(order, kind="stable").drop(columns="t").to_csv(index=False))
    assert_series(frame, dates, np.c_[X, -X])
    assert "to start in" not in line


def test_runs_of_months_down_a_column_that_starts_in_april(read):
    dates = months("2001-04")
    labels = [f"{'DJFMAMJJASONDJ'[m.month - 1 : m.month + 2]},{m.year}" for m in dates]
    assert_series(read(table("SEAS,YR,x", labels)), dates)


def test_start_and_end_take_the_labels_of_the_file(read):
    annual = read(table("year,x", map(two_years, YEARS)), start="1995-96", end="2010-11")
    assert list(annual.index) == list(range(1995, 2011))
    monthly = next(fiscal_layouts("2001-04", two_years))
    assert len(read(monthly, start="2003-04", end="2012-13")) == 96


@pytest.mark.parametrize(
    ("head", "dates", "form"),
    [
        ("yy,mm,dd,x", months("1999-11-20", step="D"), "%y,%m,%d"),
        ("yr,mo,dy,x", months("1997-01-20", step="D"), "%y,%m,%d"),
        ("dd,mm,yy,x", months("2005-01-20", step="D"), "%d,%m,%y"),
        ("", months("1997-11-20", step="D"), "%y,%m,%d"),
        ("yy,month,day,x", months("1999-11-20", step="D"), "%y,%m,%d"),
        ("year,month,dd,x", months("1997-11-20", step="D"), "%y,%m,%d"),
        ("yy,mm,x", months("1995-01"), "%y,%m"),
        ("YY,MM,DD,hh,x", months("1997-01-30", step="h"), "%y,%m,%d,%H"),
        ("YY,MM,DD,hh,mm,x", months("2020-01-30 00:50", step="h"), "%Y,%m,%d,%H,%M"),
        ("year,month,decimal date,x", months("2001"), None),
    ],
)
def test_further_parts_of_a_date(read, head, dates, form):
    fractions = [f"{d:%Y,%m},{d.year + (d.month - 0.5) / 12:.4f}" for d in dates]
    assert_series(read(table(head, dates.strftime(form) if form else fractions)), dates)


@pytest.mark.parametrize("anchor", [-1, 0, 1])
def test_a_run_of_months_is_dated_by_its_middle(read, anchor):
    middles = pd.period_range("2001-02", periods=120, freq="M")
    runs = [
        f"{(m - 1).strftime('%b')}-{(m + 1).strftime('%b')} {(m + anchor).year}" for m in middles
    ]
    assert list(read(table("period,x", runs)).index) == list(middles)
    assert list(read(table("period,x", runs[::3])).index) == list(middles[::3].asfreq("Q"))


def test_quarters_as_fractions(read):
    dates = months("2001", 40, "QS")
    labels = [f"{date.year}.{date.quarter}/4" for date in dates]
    assert_series(read(table("period,x", labels)), dates)
    assert_series(read(pd.DataFrame([X[:40]], ["a"], labels).to_csv()), dates)


def test_seconds_that_turn_into_milliseconds(read):
    days = months("2020", step="D")
    stamps = days.as_unit("s").asi8 * np.repeat([1, 1000], 60)
    assert_series(read(table("unix,date,x", map("{},{}".format, stamps, days.date))), days)
    assert_series(read(table("timestamp,x", stamps)), days)


def test_columns_that_only_look_like_a_grid(read):
    fifths = pd.DataFrame(np.outer(X[:30], range(1, 6)), YEARS, [f"Q{i}" for i in range(1, 6)])
    assert read(fifths.to_csv(index_label="year")).shape == (30, 5)
    fifths["Q5"] = fifths.iloc[:, :4].mean(axis=1)  # as some offices call the year's average
    assert read(fifths.to_csv(index_label="year")).shape == (120, 1)
    dates = months("2001")
    dummies = pd.get_dummies(dates.strftime("%b"), dtype=int)
    frame = pd.DataFrame({"year": dates.year, "month": dates.month, "x": X}).join(dummies)
    assert_series(read(frame.to_csv(index=False))[["x"]], dates)


def test_many_series_beside_a_grid_or_periods_are_a_loss(read):
    for periods, rows in ((["Q1", "Q2", "Q3", "Q4"], YEARS), (YEARS, ["a", "b"])):
        frame = pd.DataFrame(walks(0, len(rows), len(periods) + 4), rows, [*periods, *"ghkn"])
        with pytest.warns(ju.DataWarning, match="left out 'g', 'h', 'k', 'n'"):
            read(frame.to_csv(index_label="year" if rows is YEARS else "land"))


@pytest.mark.parametrize("name", ["firm", "bank"])
def test_rows_that_are_sorted_by_unit_are_a_panel(told, name):
    values = np.arange(120.0) + X / 100  # the units run on as quarters would
    rows = [(i % 4 + 1, 1990 + i // 4, x) for i, x in enumerate(values)]
    long = pd.DataFrame(rows, columns=[name, "year", "x"])
    by_unit = long.sort_values([name, "year"]).to_csv(index=False)
    frame, line = told(by_unit)
    np.testing.assert_array_equal(frame, values.reshape(30, 4))
    assert line == f"took {name!r} for units (for quarters, give frequency=quarterly)"
    assert told(by_unit, frequency="quarterly")[0].shape == (120, 1)
    assert told(by_unit.replace(name, "quarter"))[0].shape == (120, 1)
    frame, line = told(long.to_csv(index=False))
    assert line == f"took {name!r} for the quarter (for units, give unit={name!r})"


def test_a_strongly_seasonal_series_may_pass_for_units(told):
    content = table("year,p,x", months("2001").strftime("%Y,%m"), X + np.resize([0, 90, 40], 120))
    assert told(content)[1] == "took 'p' for units (for months, give frequency=monthly)"


@pytest.mark.parametrize("form", ["%Y,%m", "%Y,%b"])
def test_months_as_units(read, form):
    frame = read(table("year,month,x", months("2001").strftime(form)), unit="month")
    assert (list(frame.index), frame.shape[1]) == (list(range(2001, 2011)), 12)


@pytest.mark.parametrize("name", ["month", "day", "way"])
def test_words_that_are_no_part_of_a_date_are_units(read, name):
    rows = [f"{year},{way}" for year in YEARS for way in ("Inbound", "Outbound")]
    frame = read(table(f"year,{name},x", rows))
    assert list(frame) == ["Inbound", "Outbound"]
    np.testing.assert_array_equal(frame, X[:60].reshape(30, 2))


def test_weekdays_beside_dates_are_left_out(read):
    days = pd.bdate_range("1980", periods=120)
    np.testing.assert_array_equal(read(table("date,day,x", days.strftime("%y%m%d,%A")))["x"], X)


@pytest.mark.parametrize("form", ["{1}{0}", "{1}_{0}", "{0}_{1}", "{1} ({0})"])
@pytest.mark.parametrize("variables", [("gdp", "co2"), ("m1", "m2"), ("pm25", "pm10")])
def test_variables_whose_names_end_in_a_digit(read, form, variables):
    if form == "{0}_{1}" and variables[0] == "m1":
        variables = ("x1", "x2")  # since 1990_m1 is a month
    names = [form.format(year, name) for name in variables for year in YEARS]
    wide = pd.DataFrame(X.reshape(2, 60), pd.Index(["a", "b"], name="land"), names)
    frame = read(wide.to_csv())
    assert list(frame) == [f"{unit} {name}" for unit in "ab" for name in variables]
    np.testing.assert_array_equal(frame, X.reshape(4, 30).T)
    np.testing.assert_array_equal(read(wide.to_csv(), value=variables[1])["a"], X[30:60])
    np.testing.assert_array_equal(read(wide.iloc[:, :30].to_csv(), value=variables[0])["a"], X[:30])
    for content in (wide.to_csv(), wide.iloc[:, :30].to_csv()):
        with pytest.raises(ValueError, match="value must be one of"):
            read(content, value="other")


def test_twelve_numbered_variables_are_months(read):
    dates = months("2001")
    names = [f"m{date.month}_{date.year}" for date in dates]
    assert_series(read(pd.DataFrame([X], ["a"], names).to_csv()), dates)


@pytest.mark.parametrize("title", ["", "A title\n"])
def test_the_rows_above_a_header_of_periods_are_counted(told, title):
    content = title + pd.DataFrame([X[:30]], ["a"], YEARS).to_csv()
    assert told(content)[1] == "left out 1 row above the table" * bool(title)


def test_a_grid_between_its_years_and_its_missing_value(read):
    values = np.r_[X[:115], [-9.9] * 5].reshape(10, 12)
    rows = [" ".join(map(str, [2001 + i, *row])) for i, row in enumerate(values)]
    content = "\n".join([" 2001  2010", *rows, "  -9.90", " An index", " 1981 to 2010 is its base"])
    assert_series(read(content), months("2001", 115))


def test_a_weather_station_with_marks_and_a_row_of_units(read):
    dates = months("2001", 60)
    rows = [f"  {d.year} {d.month:3} {x}* {x}#" for d, x in zip(dates, X, strict=False)]
    rows[0], rows[-1] = f"  2001   1 {X[0]} ---", rows[-1] + "  Provisional"
    head = ["Somewhere", "Estimated data is marked with a *.", "  yyyy mm tmax sun", " degC hours"]
    frame = read("\n".join(head + rows))
    assert list(frame) == ["tmax", "sun"]
    assert_series(frame, dates, np.c_[X, [np.nan, *X[1:]]])


def test_a_buoy_takes_its_names_from_above_its_units(read):
    hours = months("2020-01-30 00:50", step="h")
    rows = [f"{hour:%Y %m %d %H %M} {x}" for hour, x in zip(hours, X, strict=True)]
    frame = read("\n".join(["#YY  MM DD hh mm WSPD", "#yr  mo dy hr mn m/s", *rows]))
    assert list(frame) == ["WSPD"]
    assert_series(frame, hours)


def test_marks_outside_the_span_are_not_told(told):
    content = table("year,x", YEARS, [1, "-", "#DIV/0!", -999.99, "\N{EN DASH}", *X])
    assert told(content, start=1995)[1] == "left out 5 periods outside the span"
    assert "give all of '-', '\N{EN DASH}' as zero=" in told(content)[1]
