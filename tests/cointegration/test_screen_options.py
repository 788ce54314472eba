"""A screen of pairs with robust p-values, groups, a least overlap, gaps, or only its best pairs."""

import pickle

import jax
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import jaxur as ju
from experiments.figures.screens import outcomes, prices
from jaxur.cointegration.residual.residual_tests import engle_granger_test
from jaxur.cointegration.screen import tiles, wild
from jaxur.data.batch import Batch
from jaxur.inference import multiple
from jaxur.numerics.lags import Lags

slow, sweep = pytest.mark.slow, pytest.mark.sweep
SECTORS = list("abc" * 4)


def walks(count=12, length=120):
    rng = np.random.default_rng(0)
    y = rng.normal(size=(count, length)).cumsum(1)
    y[3] = y[0] + rng.normal(size=length)
    return y


def ragged():
    y = walks()
    y[1, :70], y[2, 90:], y[5, :30] = np.nan, np.nan, np.nan
    return y


def test_the_overlap_is_given_and_can_be_demanded():
    y = ragged()
    seen = np.isfinite(y).astype(int)
    every, long = ju.screen_pairs(y), ju.screen_pairs(y, min_overlap=60)
    np.testing.assert_array_equal(long.overlap, seen @ seen.T)
    np.testing.assert_array_equal(long.stat, np.where(every.overlap >= 60, every.stat, np.nan))
    assert long.status[1, 0] == ju.Status.TOO_SHORT
    np.testing.assert_allclose(
        long.adjusted_pvalue.ravel(), multiple.adjust_pvalues(long.pvalue.ravel(), "bh")
    )
    assert "overlap" in str(every)


def test_groups_keep_the_pairs_within_them():
    frame = pd.DataFrame(walks().T, columns=list("ABCDEFGHIJKL"))
    by_name = pd.Series(SECTORS, frame.columns)[::-1]
    same = np.equal.outer(SECTORS, SECTORS)
    for groups in (SECTORS, np.array(SECTORS), by_name, by_name.to_dict(), pd.Series(SECTORS)):
        found = ju.screen_pairs(frame, groups=groups)
        np.testing.assert_allclose(found.stat, np.where(same, ju.screen_pairs(frame).stat, np.nan))
    assert (found.status[~same] == ju.Status.NOT_TESTED).all()
    assert len(found.to_frame()) == 36
    assert "36 tested within 3 groups" in str(found)


@pytest.mark.parametrize("adjust", multiple.METHODS)
@pytest.mark.parametrize(
    "more", [{}, {"groups": SECTORS}, pytest.param({"pvalue": "robust"}, marks=slow)]
)
def test_the_best_pairs_are_those_of_the_whole_screen(adjust, more):
    whole = ju.screen_pairs(ragged(), adjust=adjust, **more)
    for top in (1, 9, 1000):
        found = ju.screen_pairs(ragged(), adjust=adjust, top=top, **more)
        i, j = found.pairs.T
        for name in ("stat", "pvalue", "adjusted_pvalue", "hedge_ratio", "overlap"):
            np.testing.assert_allclose(getattr(found, name), getattr(whole, name)[i, j])
        np.testing.assert_allclose(found.to_frame().pvalue, whole.to_frame(top).pvalue)
    assert str(pickle.loads(pickle.dumps(found))) == str(found)


@slow
def test_bands_change_nothing(monkeypatch):
    y, groups = walks(300, 40), np.arange(300) % 2
    whole = ju.screen_pairs(y, groups=groups)
    monkeypatch.setattr(tiles, "_PAIRS_IN_A_BAND", 1)
    monkeypatch.setattr(multiple, "_CHUNK", 1000)
    np.testing.assert_array_equal(ju.screen_pairs(y, groups=groups).stat, whole.stat)
    pd.testing.assert_frame_equal(
        ju.screen_pairs(y, groups=groups, top=50).to_frame(), whole.to_frame(50)
    )


def test_too_few_pairs_leave_blanks_and_a_batch_has_its_own_best():
    y = np.stack([walks(), ragged()])
    found = ju.screen_pairs(y, top=100, min_overlap=100)
    assert found.pairs.shape == (2, 100, 2)
    assert (found.pairs[1, 72:] == -1).all()
    assert found.to_frame()["group 0"].value_counts().to_dict() == {0: 100, 1: 72}


@slow
@pytest.mark.parametrize("rule", ["skip", "longest"])
def test_a_pair_with_gaps_is_that_of_engle_granger(rule):
    y = ragged()
    y[0, [50, 100]], y[3, 20] = np.nan, np.nan
    found = ju.screen_pairs(y, gaps=rule, trend="ct")
    for i, j in ((0, 3), (5, 0), (4, 6), (3, 2)):
        alone = ju.engle_granger(y[i], y[j], lags=1, gaps=rule, trend="ct")
        assert (found.stat[i, j], found.pvalue[i, j]) == pytest.approx((alone.stat, alone.pvalue))
        assert found.nobs[i, j] == alone.nobs
    assert "gaps in series 0, 3," in found.notes[0]
    assert ju.screen_pairs(y, gaps=rule, pvalue="robust").reject()[3, 0]


@slow
def test_the_options_hold_under_jit():
    options = {"groups": SECTORS, "min_overlap": 60}
    with jax.enable_x64(True):
        traced = jax.jit(lambda y: ju.screen_pairs(y, **options).adjusted_pvalue)(ragged())
        with pytest.raises(ValueError, match="outside jit"):
            jax.jit(lambda y: ju.screen_pairs(y, top=3))(ragged())
    np.testing.assert_allclose(traced, ju.screen_pairs(ragged(), **options).adjusted_pvalue, 1e-6)


@slow
@pytest.mark.parametrize("gap", [False, True])
def test_the_weighted_t_ratio_is_that_of_statsmodels(gap):
    y, weights = ragged(), np.linspace(0.5, 2, 120)
    y[5, 60] = np.nan if gap else y[5, 60]
    test = engle_granger_test("c", Lags("fixed", 1))
    screen = tiles.Screen(test, 2e-16, "skip", 0, np.zeros(12, int), (), weights)
    found = next(screen.bands(y, screen.ready(y))).pairs.stat[5, 2]
    seen = np.isfinite(y[5] + y[2])
    u = sm.OLS(y[5, seen], sm.add_constant(y[2, seen])).fit().resid
    fit = sm.WLS(np.diff(u)[1:], np.c_[u[1:-1], np.diff(u)[:-1]], weights[seen][2:] ** 2).fit()
    assert found == pytest.approx(fit.tvalues[0])


def test_the_draws_give_all_series_one_sign_for_each_date():
    y = walks()[[0, 1, 1, 1]]
    y[2, :30], y[3, 50] = np.nan, np.nan
    test, key = engle_granger_test("c", Lags("fixed", 1)), np.zeros(2, int)
    for draw in wild.redrawn(test, Batch(y, None), np.zeros(4, int), 3, key):
        np.testing.assert_array_equal(np.isnan(draw), np.isnan(y))
        changes = np.diff(draw)[:, 55:]
        assert np.corrcoef(changes)[1, 1:].min() > 0.9
        assert abs(np.corrcoef(changes[1], np.diff(y[1])[55:])[0, 1]) < 0.7


@slow
def test_a_robust_screen_keeps_its_statistics_and_ignores_level_and_scale():
    y = walks()
    found, rescaled = (
        ju.screen_pairs(a, pvalue="robust") for a in (y, 7 + y * np.logspace(-3, 3, 12)[:, None])
    )
    np.testing.assert_array_equal(found.stat, ju.screen_pairs(y).stat)
    np.testing.assert_allclose(found.adjusted_pvalue, rescaled.adjusted_pvalue, rtol=1e-6)
    assert found.adjusted_pvalue[3, 0] == found.adjusted_pvalue[0, 3] == 1 / 40
    assert "robust, from 39 wild draws" in str(found)
    assert not found.notes
    assert ju.screen_pairs(y, pvalue="robust", adjust="by").reject()[3, 0]
    with pytest.warns(ju.DataWarning, match="pass reps=99"):
        found.reject(0.01)
    assert ju.screen_pairs(y, pvalue="robust", reps=99, key=1).reject(0.01)[3, 0]


def test_the_plain_screen_says_when_it_is_in_doubt():
    def notes(y):
        return " ".join(ju.screen_pairs(y[:12]).notes)

    assert all("changing volatility" in notes(prices(seed, 0.15, 0)[0]) for seed in range(5))
    assert np.mean([bool(notes(prices(seed, 0, 0)[0])) for seed in range(40)]) <= 0.05
    y = prices(0, 0, 0)[0]
    assert "serial correlation" in notes(y + 2 * np.random.default_rng(1).normal(size=y.shape))
    assert 'pvalue="robust"' in str(ju.screen_pairs(prices(0, 0.15, 0)[0][:12]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": SECTORS[1:]}, "each of 12 series; got 11"),
        ({"groups": "sector"}, "a label for each series"),
        ({"groups": dict.fromkeys(range(11), 0)}, "no entry for series 11"),
        ({"groups": [None, *SECTORS[1:]]}, "missing label for series 0"),
        ({"groups": range(12)}, "leaves no pair"),
        ({"min_overlap": 121}, "at most the 120 periods"),
        ({"top": 0}, "top must be"),
        ({"gaps": "fill"}, "gaps must be one of"),
    ],
)
def test_what_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        ju.screen_pairs(walks(), **options)


@sweep
@pytest.mark.parametrize(("planted", "adjust"), [(0, "bh"), (10, "bh"), (10, "holm")])
def test_false_discoveries_and_power_under_changing_volatility(planted, adjust):
    false, power = outcomes(0.15, planted, 40, pvalue="robust", adjust=adjust).T
    false = false > 0 if adjust == "holm" else false
    assert false.mean() <= 0.07 + 2 * max(false.std(), 0.05) / 40**0.5
    assert power.mean() >= (0.75 if adjust == "bh" else 0.5) * bool(planted)
