"""``regressors=``: the statistics, what they ignore, their simulated laws and their refusals."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
import term_references as plain
from reference import trend_terms

import jaxur as ju

T = 90
Y, TIME = plain.series(1), np.arange(1, T + 1) / T
TESTS = [ju.adf, ju.dfgls, ju.kpss]


def breaks(t):
    return np.c_[t > 0.4, np.maximum(t - 0.4, 0)]


def level(t):
    return t > 0.5


def stat(test, y, **options):
    return test(y, pvalue=None, **options).stat


@pytest.mark.parametrize("test", TESTS)
def test_a_trend_given_as_a_regressor_is_that_trend(test):
    cbar = {"cbar": -13.5} if test is ju.dfgls else {}
    given, usual = test(Y, regressors=TIME, pvalue=None, **cbar), test(Y, trend="ct", pvalue=None)
    assert (given.stat, given.lags) == (pytest.approx(usual.stat, 1e-9), usual.lags)


def test_the_statistics_are_those_of_plain_regressions():
    z = np.c_[trend_terms(T, "ct"), breaks(TIME)]
    options, x = {"trend": "ct", "regressors": breaks}, plain.gls_detrended(Y, z, 0)
    expected = plain.t_ratio(*plain.design(x, np.roll(z, 1, 0), 2))
    assert stat(ju.adf, Y, lags=2, **options) == pytest.approx(expected, 1e-9)
    x = plain.gls_detrended(Y, z, -20)
    expected = plain.t_ratio(*plain.design(x, z[:, :0], 2))
    assert stat(ju.dfgls, Y, lags=2, cbar=-20, **options) == pytest.approx(expected, 1e-9)
    e = plain.residuals(Y, z)
    assert stat(ju.kpss, Y, bandwidth=3, **options) == pytest.approx(plain.kpss(e, 3), 1e-9)
    np.testing.assert_allclose(ju.detrend(Y, **options), e, atol=1e-9)
    np.testing.assert_allclose(ju.detrend(Y, method="gls", cbar=-20, **options), x, atol=1e-9)


def test_seasonal_dummies_give_the_textbook_regression():
    dummies = np.arange(T)[:, None] % 4 == np.arange(3)
    z = np.c_[np.ones(T), dummies]
    lags = plain.chosen_lags(Y, z, np.log, 0, 6)
    result = ju.adf(Y, regressors=dummies, lags="bic", max_lags=6, pvalue=None)
    assert (result.lags, result.stat) == (
        lags,
        pytest.approx(plain.t_ratio(*plain.design(Y, z, lags))),
    )


@pytest.mark.parametrize("test", TESTS)
def test_any_multiple_of_the_terms_is_ignored(test):
    z = np.c_[breaks(TIME), 1 / (1 + np.exp(-20 * (TIME - 0.7))), np.arange(T) == 1]
    moved = 1e80 * (Y + 1e4 + z @ [500, -300, 200, 90])
    assert stat(test, moved, regressors=z * [1, 1e-9, 1e9, 1]) == pytest.approx(
        stat(test, Y, regressors=z), 1e-7
    )


@pytest.mark.parametrize("test", TESTS)
def test_a_padded_series_gets_its_own_rows_or_its_own_times(test):
    batch, z = np.stack([Y, np.r_[[np.nan] * 20, Y[20:]]]), breaks(TIME)
    alone = stat(test, Y, regressors=z), stat(test, Y[20:], regressors=z[20:])
    np.testing.assert_allclose(stat(test, batch, regressors=z), alone, 1e-9)
    alone = stat(test, Y, regressors=breaks), stat(test, Y[20:], regressors=breaks)
    np.testing.assert_allclose(stat(test, batch, regressors=breaks), alone, 1e-9)


def test_a_series_that_begins_after_the_break_is_flagged():
    late = np.r_[[np.nan] * 50, Y[50:]]
    with pytest.warns(ju.DataWarning, match="collinear"):
        result = ju.adf(np.stack([Y, late]), regressors=level(TIME), pvalue=None)
    assert result.status.tolist() == [ju.Status.OK, ju.Status.COLLINEAR]


def test_rows_follow_the_dates():
    dates = pd.period_range("1990", periods=T, freq="Q")
    y, z = pd.Series(Y, dates), pd.DataFrame(breaks(TIME), dates)
    expected = stat(ju.adf, Y, regressors=breaks)
    for given in (z, z[::-1], z.to_numpy()[::-1]):
        assert stat(ju.adf, y[::-1], regressors=given) == pytest.approx(expected)
    with pytest.raises(ValueError, match="same index"):
        ju.adf(y, regressors=z.shift(1, freq="Q"))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"regressors": np.ones(T)}, "column 0 follows from trend='c'"),
        ({"regressors": pd.DataFrame({"a": TIME, "b": 2 * TIME + 1})}, "column 'b' follows from"),
        ({"regressors": lambda t: t > 1}, "column 0 is zero throughout"),
        ({"regressors": lambda t: jnp.c_[jnp.sin(t) ** 2, jnp.cos(t) ** 2]}, "column 1 follows"),
        ({"regressors": pd.DataFrame({"q": pd.Categorical(np.arange(T) % 4)})}, "categorical"),
        ({"regressors": TIME[1:]}, r"must have shape \(90,\)"),
        ({"regressors": lambda t: breaks(t).T}, r"must have shape \(90,\) or \(90, k\)"),
        ({"regressors": np.r_[np.nan, TIME[1:]]}, "column 0 is nan at row 0"),
        ({"regressors": TIME, "statistic": "phi1"}, "with regressors, statistic"),
        ({"regressors": TIME, "pvalue": "asymptotic"}, "has no limit"),
        ({"regressors": TIME, "gaps": "skip"}, "gaps='longest'"),
    ],
)
def test_bad_regressors_are_named(options, words):
    with pytest.raises(ValueError, match=words):
        ju.adf(Y, **options)


def test_what_cannot_take_them_says_so():
    with pytest.raises(ValueError, match="cannot be an array here"):
        ju.rolling(ju.adf, Y, window=40, regressors=level(TIME)[:40])
    with pytest.raises(ValueError, match="adf with regressors has none"):
        ju.regression_of(partial(ju.adf, regressors=level), Y)


@pytest.mark.slow
@pytest.mark.parametrize("test", TESTS)
def test_it_compiles_and_differentiates(test):
    with jax.enable_x64():
        function = partial(stat, test, regressors=breaks)
        value, slope = jax.jit(jax.value_and_grad(function))(jnp.asarray(Y))
        assert value == pytest.approx(function(Y), 1e-9)
        step = 1e-6 * (np.arange(T) == 40)
        assert slope[40] == pytest.approx((function(Y + step) - function(Y - step)) / 2e-6, 1e-4)


@pytest.mark.slow
@pytest.mark.heavy
def test_the_simulated_law_of_a_trend_is_the_tabled_one():
    given, tabled = ju.adf(Y, lags=0, regressors=TIME), ju.adf(Y, lags=0, trend="ct")
    assert given.pvalue_source == "simulation"
    assert given.pvalue == pytest.approx(tabled.pvalue, abs=4 * np.sqrt(0.25 / 100_000))
    limit = ju.adf(Y, lags=0, regressors=lambda t: t, pvalue="asymptotic").critical_value()
    assert limit == pytest.approx(-3.41049, abs=0.02)  # MacKinnon's, within 4 standard errors


@pytest.mark.sweep
@pytest.mark.parametrize("pvalue", ["finite", "robust"])
@pytest.mark.parametrize("test", TESTS)
def test_a_known_break_leaves_the_size_alone(test, pvalue):
    null = ju.LocalLevel() if test is ju.kpss else ju.LocalToUnity()
    process = ju.TrendBreak(level=30, at=0.5, process=null)
    size = ju.size_curve(
        partial(test, regressors=level, pvalue=pvalue), 100, 0.05, process=process, reps=4000
    )
    # A bootstrap is exact only in the limit, and docs/robust.md finds errors of up to 0.02.
    assert size.size == pytest.approx(0.05, abs=4 * size.se + 0.02 * (pvalue == "robust"))
