"""The tables for a paper hold the figures of the functions that they are made from."""

import pickle
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.stattools import adfuller

import jaxur as ju

close = np.testing.assert_allclose
SERIES = np.log(ju.datasets.nelson_plosser()[["real_gnp", "unemployment_rate", "velocity"]])
OECD, MONEY = np.log(ju.datasets.oecd_consumption()), ju.datasets.danish_money()
TESTS = {"ADF": ju.adf, "DF-GLS": ju.dfgls, "PP": ju.phillips_perron, "KPSS": ju.kpss}


def line_of(table, start):
    return next(line for line in repr(table).splitlines() if line.startswith(start))


def stars(pvalue):
    return (np.asarray(pvalue)[..., None] < np.array([[0.1, 0.05, 0.01]])).sum(-1)


def test_each_cell_is_its_test_on_the_levels_or_the_differences():
    frame = ju.unit_root_table(SERIES, trends=["c", "ct"], differences=2).to_frame()
    assert len(frame) == 3 * 4 * 2 * 3
    for (name, trend, d), rows in frame.groupby(["test", "trend", "difference"]):
        result = TESTS[name]([SERIES, SERIES.diff(), SERIES.diff().diff()][d], trend=trend)
        close(rows[["stat", "pvalue"]].T, [result.stat, result.pvalue])
        close(rows["lags"], result.lags if result.bandwidth is None else result.bandwidth)
        np.testing.assert_array_equal(rows["stars"], stars(result.pvalue))


def test_a_row_shows_what_statsmodels_gives_with_stars_in_each_test_s_own_tail():
    table = ju.unit_root_table(SERIES, tests=[ju.adf, ju.kpss])
    gnp = SERIES["real_gnp"].dropna()
    level, change = (adfuller(y, result_object=False) for y in (gnp, gnp.diff().dropna()))
    cells = re.findall(r"(\S+) +\((\d+)\)", line_of(table, "real_gnp"))
    assert cells[0] == (f"{level[0]:.2f}", str(level[2]))
    assert cells[2] == (f"{change[0]:.2f}***", str(change[2]))
    assert [cell.count("*") for cell, _ in cells] == [0, 3, 3, 0]
    for words in ("null of KPSS is stationarity", "lags=aic", "from 1869 to 1970", "simulations"):
        assert words in table.note


def test_the_order_of_integration():
    e = np.random.default_rng(0).normal(size=200)
    explosive = 1.08 ** np.arange(200) + e.cumsum()
    frame = pd.DataFrame({"a": e, "b": e.cumsum(), "c": e.cumsum().cumsum(), "d": explosive})

    def orders(**options):
        return list(
            ju.unit_root_table(frame, **options).to_frame().groupby("series")["order"].first()
        )

    assert orders(differences=2) == ["I(0)", "I(1)", "I(2)", "explosive"]
    assert orders()[2] == "above I(1)"
    tie = ju.unit_root_table(SERIES, tests=[ju.adf, ju.kpss], trends="ct")
    assert line_of(tie, "unemployment_rate").endswith("I(0) or I(1)")


def test_a_bad_series_gets_dashes_and_one_warning():
    with pytest.warns(ju.DataWarning, match="'flat'") as caught:
        table = ju.unit_root_table(SERIES.assign(flat=1.0), trends=["c", "ct"])
    assert len(caught) == 1
    assert line_of(table, "flat").split() == ["flat", *"-" * 9]


def test_gaps_and_breaks_keep_the_periods():
    holed = SERIES["real_gnp"].mask(SERIES.index == 1915)
    table = ju.unit_root_table(holed, tests=[ju.zivot_andrews], gaps="longest")
    dates = [ju.zivot_andrews(y.loc[1916:]).break_date for y in (holed, holed.diff())]
    assert table.to_frame()["break"].tolist() == list(map(str, dates))
    assert "terms that break" in table.note
    assert "has 55 observations, from 1916 to 1970" in table.note


def test_a_dict_of_series_and_repeated_names():
    expected = ju.unit_root_table(SERIES, tests=[ju.adf]).to_frame()["stat"]
    for data in ({k: y.dropna() for k, y in SERIES.items()}, SERIES.set_axis([*"aab"], axis=1)):
        close(ju.unit_root_table(data, tests=[ju.adf]).to_frame()["stat"], expected)


def test_each_variable_of_a_long_frame_is_a_panel():
    long = OECD.reset_index().sample(frac=1, random_state=0)
    frame = (
        ju.unit_root_table(long, trends="ct").to_frame().set_index(["series", "test", "difference"])
    )
    tests = {
        "LLC": ju.levin_lin_chu,
        "IPS": ju.im_pesaran_shin,
        "Fisher": ju.fisher,
        "CIPS": ju.cips,
    }
    wide = OECD["income"].unstack(0)
    for name, test in tests.items():
        expected = [test(y, trend="ct").pvalue for y in (wide, wide.diff().iloc[1:])]
        close([frame.loc[("income", name, d), "pvalue"] for d in (0, 1)], expected)
    table = ju.unit_root_table(wide, tests=[ju.hadri, ju.cips])
    assert "null of Hadri is stationarity" in table.note
    assert "24 units" in table.note


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tests": [ju.adf, ju.cips]}, "all of series or all of panels"),
        ({"tests": [ju.variance_ratio]}, "tests of a unit root or of stationarity"),
        ({"tests": [ju.gsadf]}, "tests for a bubble"),
        ({"tests": [partial(ju.adf, trend="ct")]}, "as trends="),
        ({"tests": [ju.hegy]}, "cannot be called as it is"),
        ({"trends": "n"}, ": trend must be one of 'c', 'ct'"),
        ({"trends": "linear"}, "trends must be"),
        ({"differences": 3}, "0, 1 or 2"),
    ],
)
def test_what_a_table_of_unit_roots_refuses(options, message):
    with pytest.raises(ValueError, match=message):
        ju.unit_root_table(SERIES, **options)


def test_estimators_line_up_by_their_regressors():
    fits = {"a": ju.dynamic_ols(MONEY), "b": ju.vecm(MONEY), "c": ju.ardl(MONEY.iloc[:, :3])}
    lines = repr(table := ju.compare(fits)).splitlines()
    row = lines.index(line_of(table, "income"))
    slopes = fits["a"].coefficients[1], -fits["b"].vectors[1, 0], fits["c"].long_run.coefficients[1]
    errors = fits["a"].se[1], fits["b"].vectors_se[1, 0], fits["c"].long_run.se[1]
    assert lines[row].split()[1:] == [f"{slope:.3f}***" for slope in slopes]
    assert lines[row + 1].split() == [f"({se:.3f})" for se in errors]
    assert len(line_of(table, "deposit_rate").split()) == 3
    adjustment = table.to_frame().query("column == 'c' and label == 'adjustment'")
    close(adjustment["pvalue"], fits["c"].pvalue[1])
    assert "from 1974Q1 to 1987Q3" in table.note
    assert line_of(table, "Dependent variable").split()[2:] == ["money"] * 3
    static = ju.compare([ju.ols(MONEY["money"], MONEY.iloc[:, 1:]), fits["a"]])
    assert len(line_of(static, "income").split()) == 3


def test_a_small_standard_error_gets_more_decimals():
    table = ju.compare([ju.mean_group(OECD), ju.pooled_mean_group(OECD, trend="ct")])
    assert line_of(table, "trend").split() == ["trend", "-0.00078***"]
    assert line_of(table, "Units").split() == ["Units", "24", "24"]


def test_tests_side_by_side():
    results = [ju.adf(SERIES), ju.kpss(SERIES), ju.adf(SERIES, lags=0, pvalue=None)]
    frame = (table := ju.compare(results)).to_frame()
    assert frame["column"].unique().tolist() == ["ADF (1)", "KPSS", "ADF (2)"]
    close(frame["value"], np.concatenate([result.stat for result in results]))
    assert frame["stars"].tolist() == [
        *stars(results[0].pvalue),
        *stars(results[1].pvalue),
        0,
        0,
        0,
    ]
    assert f"[{results[0].pvalue[0]:.3f}]" in repr(table)
    others = ju.zivot_andrews(SERIES["real_gnp"]), ju.vecm(MONEY).test_normality()
    assert line_of(table := ju.compare(others), "Break after").split()[-1] == "1929"
    assert line_of(table, "Statistic").split()[-1] == f"{others[1].stat:.3f}***"


@pytest.mark.parametrize(
    ("results", "message"),
    [
        (lambda: [], "at least one"),
        (lambda: [MONEY], "got a DataFrame"),
        (lambda: [ju.dynamic_ols(np.stack([MONEY, MONEY]))], "a batch of the shape"),
    ],
)
def test_what_a_comparison_refuses(results, message):
    with pytest.raises(ValueError, match=message):
        ju.compare(results())


@pytest.mark.slow
def test_size_stands_beside_size_adjusted_power(tmp_path):
    processes = {"i.i.d.": ju.LocalToUnity(), "MA": ju.LocalToUnity(ma=-0.5)}
    study = partial(ju.power_grid, {"DF": partial(ju.adf, lags=0)}, [40, 50], processes=processes)
    size = study(0, size_adjusted=False, reps=1000, key=7)
    power = study([0, -5, -10], reps=2000, key=7)
    table = ju.power_table(size, power)
    rates = [*size["power"][-1:], *power["power"][-2:]]
    last = repr(table).split("Panel B: MA\n")[1].splitlines()[1]
    assert last.split() == ["50", *(f"{100 * rate:.1f}" for rate in rates)]
    assert "1,000 to 2,000 paths, with the seed 7" in table.note
    largest = float(re.search(r"largest standard error is ([\d.]+)\.", table.note)[1])
    assert 0 <= largest - 100 * table.to_frame()["se"].max() < 0.01
    ju.save(power, tmp_path / "grid.npz")
    assert repr(ju.power_table(size, ju.load(tmp_path / "grid.npz"))) == repr(table)
    assert "T = 40: Size: c = 0" in ju.power_table(size, power, across="nobs").to_markdown()
    with pytest.raises(ValueError, match="two rates for 'DF'"):
        ju.power_table(power, power)
    with pytest.raises(ValueError, match="a frame that power_grid returned"):
        ju.power_table(MONEY)


def test_a_copy_prints_the_same_and_a_title_can_be_changed():
    table = ju.unit_root_table(SERIES).with_text(title="Table 1", note="Source: none.")
    assert repr(pickle.loads(pickle.dumps(table))) == repr(table)
    assert (table.title, table.note.endswith("Source: none.")) == ("Table 1", True)
