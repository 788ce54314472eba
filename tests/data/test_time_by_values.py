"""Which columns are time and which are units, and the stretch of time that a user asks for."""

import datetime

import numpy as np
import pandas as pd
import pytest
from reference import walks

import jaxur as ju
from jaxur.data.files.reading import frequency_of
from jaxur.data.periods import first_instants

MONTHS = pd.date_range("2001-01", periods=120, freq="MS")
DAYS = pd.date_range("2019-11-20", periods=120)
HOURS = pd.date_range("2019-11-20", periods=120, freq="h")
X = walks(3, 120).round(3) + 50


def table(head, times, form=None, values=X):
    times = times.strftime(form) if form else times
    return "\n".join([head, *(f"{t},{x}" for t, x in zip(times, values, strict=False))]).lstrip()


def assert_series(frame, dates, values=X):
    assert list(first_instants(frame.index)) == list(dates)
    np.testing.assert_array_equal(frame, np.c_[values])


@pytest.mark.parametrize(
    ("head", "dates", "form"),
    [
        ("", MONTHS, "%Y,%m"),
        ("vuosi,kk,x", MONTHS, "%Y,%m"),
        ("kk,vuosi,x", MONTHS, "%m,%Y"),
        ("year,region,x", MONTHS, "%Y,%m"),
        ("", DAYS, "%Y,%m,%d"),
        ("a,b,c,x", DAYS, "%d,%m,%Y"),
        ("Year,Mo,Dy,x", pd.bdate_range("2020", periods=120), "%Y,%m,%d"),
        ("year,n,x", DAYS, "%Y,%j"),
        ("month,d,x", DAYS, "%Y-%m,%d"),
        ("YY,MM,DD,hh,x", HOURS, "%Y,%m,%d,%H"),
        ("date,slot,x", HOURS, "%Y-%m-%d,%H"),
        ("YY,MM,DD,hh,mm,x", pd.date_range("2020", periods=120, freq="30min"), "%Y,%m,%d,%H,%M"),
    ],
)
def test_the_parts_of_a_date_make_one_series(read, head, dates, form):
    assert_series(read(table(head, dates, form)), dates)
    assert_series(read(table(head, dates[::-1], form, X[::-1])), dates)


@pytest.mark.parametrize("count", [4, 12, 28])
@pytest.mark.parametrize("name", ["firm", "kk"])
def test_numbered_units_stay_units(read, name, count):
    values = walks(count, count, 30).T.round(3)
    times = pd.Index(range(1990, 2020), name="year") if count < 28 else MONTHS[:30].rename("date")
    wide = pd.DataFrame(values, times, pd.Index(range(1, count + 1), name=name))
    np.testing.assert_array_equal(read(wide.stack().rename("x").to_csv()), values)


def test_the_user_settles_what_the_values_cannot(read, caplog):
    noise = np.random.default_rng(0).normal(size=120).round(3)
    content = table("year,kk,x", MONTHS, "%Y,%m", noise)
    assert read(content).shape == (10, 12)
    assert "took 'kk' for units (for months, give frequency=monthly)" in caplog.text
    assert_series(read(content, frequency="monthly"), MONTHS, noise)
    assert read(table("year,kk,x", MONTHS, "%Y,%m"), unit="kk").shape == (10, 12)


def test_units_are_found_by_their_values(read):
    values = walks(0, 6, 30).round(3)
    rows = [(i // 3 + 7, i % 3 + 21, 1990 + t, x) for (i, t), x in np.ndenumerate(values)]
    long = pd.DataFrame(rows, columns=["land", "branch", "year", "x"]).assign(y=1.5)
    found = read(long.to_csv(index=False), columns="x")
    assert list(found)[:2] == ["7 21", "7 22"]
    np.testing.assert_array_equal(found, values.T)
    ids = pd.DataFrame([(1001 + i, t + 1, x) for (i, t), x in np.ndenumerate(values)])
    np.testing.assert_array_equal(read(ids.to_csv(index=False, header=["p", "w", "x"])), values.T)


@pytest.mark.parametrize(
    "again",
    [
        DAYS.as_unit("s").asi8,
        DAYS.as_unit("ms").asi8 + 3_600_000,
        (DAYS - pd.Timestamp("1899-12-30")).days,
        DAYS.to_julian_date(),
        (DAYS.year + (DAYS.day_of_year - 0.5) / 365).round(4),
        DAYS.strftime("%Y%m%d"),
        DAYS.day_of_year,
        DAYS.day_of_week,
        DAYS.month,
        DAYS.year,
    ],
    ids=lambda again: str(again[0]),
)
def test_time_that_is_told_twice_is_no_series(read, again):
    frame = pd.DataFrame({"k": again, "date": DAYS, "x": X})
    for columns in (["k", "date", "x"], ["date", "x", "k"]):
        assert_series(read(frame[columns].to_csv(index=False)), DAYS)
    assert list(read(frame.to_csv(index=False), columns=["x", "k"])) == ["x", "k"]


@pytest.mark.parametrize("name", ["time", "period", "day"])
def test_a_series_that_is_named_for_time_is_a_series(read, name):
    frame = pd.DataFrame({"date": DAYS, name: X, "count": np.arange(120)})
    found = read(frame.to_csv(index=False))
    assert list(found) == [name, "count"]
    assert ju.adf(found[[name]], lags=0).stat == pytest.approx(ju.adf(X, lags=0).stat)


def grid(names, first=2001):
    return pd.DataFrame(X.reshape(10, 12), range(first, first + 10), names).to_csv(index_label="yr")


@pytest.mark.parametrize(
    ("names", "start"),
    [
        ("DJF JFM FMA MAM AMJ MJJ JJA JAS ASO SON OND NDJ", "2001-01"),
        ("JFM FMA MAM AMJ MJJ JJA JAS ASO SON OND NDJ DJF", "2001-02"),
        (" ".join(f"{m:%b}/{m + pd.DateOffset(months=1):%b}" for m in MONTHS[11:23]), "2001-01"),
        ("Oct Nov Dec Jan Feb Mar Apr May Jun Jul Aug Sep", "2000-10"),
        ("1 2 3 4 5 6 7 8 9 10 11 12", "2001-01"),
    ],
)
def test_a_grid_of_seasons_keeps_its_order(read, names, start):
    assert_series(read(grid(names.split())), pd.date_range(start, periods=120, freq="MS"))


def test_overlapping_months_down_a_column(read):
    names = ["DJFMAMJJASONDJ"[i : i + 3] for i in range(12)]
    assert_series(
        read(table("SEAS,YR,x", [f"{names[m.month - 1]},{m.year}" for m in MONTHS])), MONTHS
    )


@pytest.mark.parametrize(
    "periods",
    [
        MONTHS.strftime("%Y.%m"),
        [float(text) for text in MONTHS.strftime("%Y.%m")],
        MONTHS.strftime("%m.%Y"),
        MONTHS.strftime("%Y%m%d"),
        (MONTHS.year + (MONTHS.month - 1) / 12).round(3),
        (MONTHS - pd.Timestamp("1899-12-30")).days,
        MONTHS.strftime("%YM%m price"),
    ],
    ids=lambda periods: str(periods[9]),
)
def test_numbers_across_the_header(read, periods):
    found = read(pd.DataFrame([X, -X], ["a", "b"], periods).to_csv(index_label="name"))
    assert_series(found, MONTHS, np.c_[X, -X])


@pytest.mark.parametrize("form", ["{1}{0}", "{0} {1}", "{1} ({0})"])
def test_several_variables_across_the_header(read, form):
    names = [form.format(year, name) for name in ("gdp", "pop") for year in range(1990, 2020)]
    content = pd.DataFrame(X.reshape(2, 60), ["a", "b"], names).to_csv(index_label="land")
    found = read(content)
    assert list(found) == ["a gdp", "a pop", "b gdp", "b pop"]
    np.testing.assert_array_equal(found, X.reshape(4, 30).T)
    assert read(content, value="pop").to_dict("list") == {"a": [*X[30:60]], "b": [*X[90:]]}


@pytest.mark.parametrize(
    ("days", "frequency"),
    [
        ([91], "quarterly"),
        ([91] * 19 + [98], "quarterly"),
        ([84, 84, 84, 112], "quarterly"),
        ([28, 28, 35], "monthly"),
        ([364] * 5 + [371], "annual"),
        ([42], "every 42 days"),
        ([7] * 10 + [6, 8], "weekly"),
    ],
)
def test_even_steps_of_weeks(read, days, frequency):
    dates = pd.DatetimeIndex(np.datetime64("1950-01-07") + np.resize(days, 120).cumsum())
    assert_series(found := read(table("date,x", dates.date)), dates)
    assert frequency_of(found.index) == frequency
    assert ju.adf(found, lags=0).nobs == 119
    with pytest.raises(ValueError, match=f"rows {dates[49].date()} and {dates[51].date()}"):
        read(table("date,x", dates.delete(50).date))


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "Europe/London", "America/New_York"])
@pytest.mark.parametrize("form", [None, "%Y-%m-%dT%H:%M:%S%z", "%d %b %Y %H:%M %z"])
def test_dates_with_offsets_keep_their_days(read, zone, form):
    dates = MONTHS.tz_localize(zone)
    assert_series(read(table("date,x", dates, form)), MONTHS)
    for stamps in (dates, dates.tz_convert("UTC")):
        assert len(read(table("date,x", stamps[::3], form))) == 40
        with pytest.raises(ValueError, match="periods are missing between the rows 2004-"):
            read(table("date,x", stamps.delete(range(42, 54)), form))


def test_hours_with_offsets_keep_their_instants(read):
    tokyo, london = (
        pd.date_range("2021-10-29", periods=120, freq="h", tz=zone)
        for zone in ("Asia/Tokyo", "Europe/London")
    )
    assert str(read(table("date,x", tokyo)).index[0]) == "2021-10-29 00:00:00+09:00"
    assert list(read(table("date,x", london)).index) == list(london)


def test_months_from_1659(read):
    months = pd.period_range("1659-01", periods=120, freq="M")
    assert list((found := read(table("date,x", months))).index) == list(months)
    assert ju.adf(found, lags=0).nobs == 119


@pytest.mark.parametrize(
    "content",
    [
        table("date,x", MONTHS.date),
        table("date,x", MONTHS.to_period().to_timestamp(how="end").date),
        table("date,x", MONTHS.tz_localize("UTC")),
        table("date,x", MONTHS, "%Y%m"),
        table("year,month,x", MONTHS, "%Y,%m"),
        table("t,x", (MONTHS.year + (MONTHS.month - 1) / 12).round(3)),
    ],
    ids=lambda content: content[:30],
)
@pytest.mark.parametrize(
    ("start", "end", "rows"),
    [
        (2003, "2004", slice(24, 48)),
        ("2003Q2", None, slice(27, None)),
        (None, "2001-06", slice(6)),
        (200302, pd.Period("2003-04"), slice(25, 28)),
        (datetime.date(2010, 11, 1), np.datetime64("2030-01-01"), slice(118, None)),
    ],
)
def test_start_and_end(read, content, start, end, rows):
    np.testing.assert_array_equal(read(content, start=start, end=end)["x"], X[rows])


def test_early_years_that_lie_far_apart(read):
    years = [1, 730, 1500, 1820, *range(1950, 1980), 1990]
    wide = pd.DataFrame({"a": X[:35], "b": X[35:70]}, pd.Index(years, name="year"))
    long = wide.rename_axis(columns="land").stack().rename("x")
    long[1500, "c"] = 1
    for layout in (wide, wide.T, long):
        with pytest.raises(ValueError, match="start=1950 with end=1979 keeps the longest"):
            read(layout.drop(columns=[1, 730], errors="ignore").to_csv())
        found = read(layout.drop(columns=[1, 730], errors="ignore").to_csv(), start=1950, end=1979)
        assert found.to_dict() == wide.loc[1950:1979].to_dict()


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (table("date,x", DAYS.date), {"start": "soon"}, "start must be a period such as"),
        (table("date,x", DAYS.date), {"end": "01/02/2020"}, "end must be a period such as"),
        (table("date,x", DAYS.date), {"start": 2030}, "leave no value, as it runs from 2019-11-20"),
        (table("a,x", X), {"start": 1950}, "need periods"),
        (table("t,x", range(120)), {"start": "1950Q1"}, "start must be a number"),
    ],
    ids=range(5),
)
def test_a_span_that_cannot_be_taken(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)
