"""The option ``gaps``."""

import json
import pickle
from functools import partial

import jax
import numpy as np
import pandas as pd
import pytest

import jaxur as ju
from experiments.figures.gaps import CASES, PATTERNS, size
from jaxur import cointegration, covariates, panel, prediction, unitroot
from jaxur.cli import main
from jaxur.panel import cointegration as relations

slow = pytest.mark.slow
HOLES = [7, 20, 21]
TESTS = (
    unitroot.TESTS
    | cointegration.TESTS
    | covariates.TESTS
    | prediction.TESTS
    | panel.TESTS
    | relations.TESTS
)
SEASONAL = ("hegy", "canova_hansen")


def walks(*shape):
    return np.random.default_rng(0).normal(size=shape).cumsum(-1)


def holed(y, holes=HOLES):
    y = np.array(y)
    y[..., holes] = np.nan
    return y


def data_for(name):
    """Return whole data, the same with gaps in one series, and their time axis."""
    shape = (2, 80) if name in cointegration.TESTS | covariates.TESTS | prediction.TESTS else (80,)
    shape = (6, 80) if name in panel.TESTS else (6, 2, 80) if name in relations.TESTS else shape
    whole = walks(*shape)
    gapped = whole.copy()
    gapped[(-1,) * (whole.ndim - 1)][HOLES] = np.nan
    is_system = name in cointegration.TESTS | covariates.TESTS | prediction.TESTS | relations.TESTS
    return (whole.mT, gapped.mT, -2) if is_system else (whole, gapped, -1)


def light(name):
    return (
        name
        if name in ("adf", "kpss", "engle_granger", "hadri")
        else pytest.param(name, marks=slow)
    )


@pytest.mark.parametrize("name", [light(name) for name in TESTS])
def test_every_test_takes_its_longest_stretch(name):
    whole, gapped, axis = data_for(name)
    test = partial(TESTS[name], pvalue=None, **({"period": 4} if name in SEASONAL else {}))
    if name == "panic":  # which needs a balanced panel
        gapped = holed(whole)
    expected = np.where(np.isnan(gapped), np.nan, whole)
    early = np.moveaxis(expected, axis, -1)
    early[np.isnan(early).any(-1), :22] = np.nan
    found = test(gapped, gaps="longest")
    np.testing.assert_allclose(found.stat, test(expected).stat, rtol=1e-9)
    assert "gaps=longest" in str(found)
    assert "19 observations" in found.notes[0]


@pytest.mark.parametrize("name", [light(name) for name in TESTS if name not in SEASONAL])
def test_every_test_skips(name):
    whole, gapped, axis = data_for(name)
    if name.startswith("fourier"):  # whose waves would be out of step with the data
        with pytest.raises(ValueError, match="gaps='longest'"):
            TESTS[name](gapped, gaps="skip")
        return
    test, closed = partial(TESTS[name], pvalue=None), np.delete(whole, HOLES, axis)
    found = test(gapped, gaps="skip")
    if name in (
        "johansen",
        "bykhovskaya_gorin",
        "variance_ratio",
        "schmidt_phillips",
        "lee_strazicich",
        "zivot_andrews",
    ):
        # These allow for a drift, which is taken off across the gaps.
        series = np.moveaxis(closed, axis, 0).reshape(77, -1)
        time = np.delete(np.arange(80), HOLES)
        series = series - np.outer(time - np.arange(77), np.polyfit(time, series, 1)[0])
        closed = series.reshape(closed.shape)
    np.testing.assert_allclose(found.stat, test(closed).stat, rtol=1e-7)
    assert "skips 3 periods" in found.notes[0]


@pytest.mark.parametrize(("trend", "power"), [("ct", 1), ("ctt", 2)])
def test_skipping_leaves_a_test_invariant_to_its_trend(trend, power):
    y, test = holed(walks(80)), partial(ju.adf, trend=trend, lags=1, gaps="skip")
    assert test(y + 50 * np.arange(80) ** power).stat == pytest.approx(test(y).stat, rel=1e-7)


def test_the_default_stays_and_whole_series_are_left_alone():
    y = np.stack([holed(walks(80)), walks(2, 80)[1], holed(walks(80), [0, 79])])
    with pytest.warns(ju.DataWarning, match="gaps='skip'"):
        plain = ju.adf(y)
    for rule in ("skip", "longest"):
        found = ju.adf(y, gaps=rule)
        np.testing.assert_array_equal(found.pvalue[1:], plain.pvalue[1:])
        assert "in series 0," in found.notes[0]
        assert pickle.loads(pickle.dumps(found)).notes == found.notes
        assert not ju.adf(y[1], gaps=rule).notes
    assert np.isnan(y[0, 7])


def test_of_equal_stretches_the_latest_is_taken():
    y = holed(walks(81), [40])
    assert ju.adf(y, gaps="longest").stat == ju.adf(y[41:]).stat


def test_dates_are_those_of_the_data():
    index = pd.period_range("1990Q1", periods=80, freq="Q")
    y = pd.Series(holed(np.diff(walks(81)) + 12 * (np.arange(80) > 50)), index)
    assert ju.zivot_andrews(y, gaps="skip", lags=0, pvalue=None).break_date == index[50]
    pair = np.stack([holed(walks(80)), walks(2, 80)[1]], -1)
    for vector in (None, [1, -1]):
        found = ju.engle_granger(pair, gaps="skip", vector=vector)
        np.testing.assert_allclose(found.residuals, pair @ found.vector - found.deterministic[0])
        np.testing.assert_array_equal(np.flatnonzero(np.isnan(found.residuals)), HOLES)


def test_a_gap_does_not_split_a_bubble():
    y = walks(100) + np.r_[np.zeros(70), 1.15 ** np.arange(30)]
    found = ju.gsadf(holed(y, [10, 92]), gaps="skip")
    last, closed = found.episodes().iloc[-1], ju.gsadf(np.delete(y, [10, 92]))
    assert (last["start"], last["end"]) == (closed.episodes().iloc[-1]["start"] + 1, 99)
    assert (last["ongoing"], last["direction"]) == (True, "rising")
    np.testing.assert_array_equal(
        np.delete(found.critical_sequence(), [10, 92]), closed.critical_sequence()
    )


def test_regressors_lose_the_same_periods():
    whole, exog = walks(2, 80).T, np.diff(walks(3, 81)[2:]).T
    test = partial(ju.johansen, trend="rc", pvalue=None)
    found = test(holed(whole.T, [7]).T, exog=holed(exog.T, [20, 21]).T, gaps="skip")
    closed = test(np.delete(whole, HOLES, 0), exog=np.delete(exog, HOLES, 0))
    np.testing.assert_allclose(found.stat, closed.stat)


def test_summaries_take_it():
    y, closed = holed(walks(80)), np.delete(walks(80), HOLES)
    for summary in (ju.verdict, ju.battery, ju.integration_order):
        found = summary(y, gaps="skip")
        pd.testing.assert_frame_equal(found.to_frame(), summary(closed).to_frame())
        assert sum("skips 3 periods" in note for note in found.notes) == 1
    units = np.vstack([y, walks(4, 80)[1:]])
    expected = ju.pesaran_cd(np.delete(units, HOLES, 1)).stat
    assert ju.pesaran_cd(units, gaps="skip").stat == pytest.approx(expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (partial(ju.adf, gaps="fill"), "gaps must be one of"),
        (partial(ju.hegy, period=4, gaps="skip"), "wrong one of the 4 seasons"),
        (partial(ju.canova_hansen, period=4, gaps="skip"), "wrong one of the 4 seasons"),
    ],
)
def test_what_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call(holed(walks(80)))


@slow
@pytest.mark.parametrize("rule", ["skip", "longest"])
def test_it_is_the_same_traced_and_in_a_bootstrap(rule):
    y, test = holed(walks(2, 80)), partial(ju.adf, trend="ct", lags=1, gaps=rule)
    with jax.enable_x64(True):
        np.testing.assert_allclose(jax.jit(lambda y: test(y).pvalue)(y), test(y).pvalue)
        assert np.isfinite(jax.grad(lambda y: test(y).stat.sum())(y)).all()
    drawn = ju.bootstrap(test, y, method="auto-wild", reps=999)
    np.testing.assert_array_equal(drawn.pvalue, test(y, pvalue="robust").pvalue)
    assert drawn.notes == test(y, pvalue="robust").notes
    np.testing.assert_allclose(ju.regression_of(test, y).t[:, 2], test(y).stat)


def test_the_command_line_takes_it(tmp_path, capsys):
    y = holed(walks(80))
    pd.DataFrame({"year": range(1920, 2000), "a": y, "b": walks(2, 80)[1]}).to_csv(
        file := tmp_path / "y.csv", index=False
    )
    assert main(["test", str(file), "--gaps", "skip", "--format", "json"]) == 0
    record = json.loads(capsys.readouterr().out)[0]
    assert record["stat"] == pytest.approx(ju.adf(y, gaps="skip").stat)
    assert "in series 'a'" in record["notes"][0]


@pytest.mark.sweep
@pytest.mark.parametrize("rule", ["skip", "longest"])
@pytest.mark.parametrize("name", CASES)
def test_size_with_a_few_missing_values(name, rule):
    count = int(4000 * CASES[name].share)
    assert size(name, next(iter(PATTERNS)), rule, 4000) == pytest.approx(
        0.05, abs=3.3 * (0.0475 / count) ** 0.5
    )


def test_a_panel_says_when_skipping_takes_most_of_it():
    y = walks(30, 40)
    y[np.arange(30), 2 + np.arange(30)] = y[0, 33:38] = np.nan
    with (
        pytest.warns(ju.DataWarning, match="35 of the 40"),
        pytest.raises(ValueError, match="skips 35"),
    ):
        ju.im_pesaran_shin(y, gaps="skip")
