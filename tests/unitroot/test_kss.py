"""The nonlinear unit-root test of Kapetanios, Shin and Snell."""

from functools import partial

import jax
import numpy as np
import pytest
from reference import TERMS, binomial_se, walks
from scipy.signal import lfilter
from statsmodels.regression.linear_model import OLS

import jaxur as ju

close = np.testing.assert_allclose
kss = partial(ju.kss, pvalue=None)


def regression(y, trend, lags, skipped=None):
    """The paper's regression, on the changes after the first ``skipped``."""
    z = np.vander(np.arange(len(y), dtype=float), TERMS[trend])
    x = y - z @ np.linalg.lstsq(z, y, rcond=None)[0] if z.size else y
    dx = np.diff(x)
    t = np.arange(lags if skipped is None else skipped, len(dx))
    return OLS(dx[t], np.column_stack([x[t] ** 3, *(dx[t - j] for j in range(1, lags + 1))])).fit()


def chosen_lags(y, trend, rule, most):
    fits = [regression(y, trend, lags, most) for lags in range(most + 1)]
    n = fits[0].nobs
    if rule == "t-stat":
        ratios = [abs(fit.tvalues[-1]) * (n / fit.df_resid) ** 0.5 for fit in fits]
        return max([0] + [k for k in range(1, most + 1) if ratios[k] >= 1.6448536])
    penalty = {"aic": 2, "bic": np.log(n), "hqic": 2 * np.log(np.log(n))}[rule.removeprefix("m")]

    def criterion(k):
        fit, cube = fits[k], fits[k].model.exog[:, 0]
        tau = fit.params[0] ** 2 * (cube @ cube) / (fit.ssr / n) if rule[0] == "m" else 0
        return np.log(fit.ssr) + penalty * (k + tau) / n

    return min(range(most + 1), key=criterion)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("lags", [0, 3, "aic", "bic", "hqic", "maic", "mbic", "t-stat"])
def test_it_equals_statsmodels_ols(trend, lags):
    batch = lfilter([1, -0.5], [1, -0.95], np.random.default_rng(0).normal(size=(6, 90))) + 2
    result = kss(batch, trend=trend, lags=lags, max_lags=6)
    for y, stat, used, nobs in zip(batch, result.stat, result.lags, result.nobs, strict=True):
        expected = chosen_lags(y, trend, lags, 6) if isinstance(lags, str) else lags
        fit = regression(y, trend, expected)
        assert (used, nobs) == (expected, fit.nobs)
        close(stat, fit.tvalues[0], 1e-9)


@pytest.mark.parametrize(("trend", "published"), [("c", -2.93), ("ct", -3.40)])
def test_the_five_percent_points_are_the_papers(trend, published):
    """Each side's simulation has a standard error of about 0.008, and the paper rounds to 0.01."""
    for pvalue in ("finite", "asymptotic"):
        result = ju.kss(walks(0, 1000), trend=trend, lags=0, pvalue=pvalue)
        assert result.pvalue_source in ("table", "limit")
        close(result.critical_value(0.05), published, atol=0.03)


@pytest.mark.parametrize(("trend", "lags"), [("c", "aic"), ("ct", "aic"), ("c", 0), ("ct", 2)])
def test_size_between_the_lengths_of_the_table(trend, lags):
    result = ju.kss(walks(1, 8_000, 54), trend=trend, lags=lags)
    assert set(np.ravel(result.pvalue_source)) == {"table"}
    assert abs(result.reject(0.05).mean() - 0.05) < 4 * binomial_se(0.05, 8_000)


def test_it_has_more_power_than_adf_against_a_slow_transition():
    y = np.random.default_rng(2).normal(size=(200, 2_000))
    for t in range(1, len(y)):
        y[t] += y[t - 1] * np.exp(-0.002 * y[t - 1] ** 2)
    assert ju.kss(y.T, lags=0).reject().mean() > ju.adf(y.T, lags=0).reject().mean() + 0.05


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("seed", range(3))
def test_a_level_a_slope_and_a_scale_cost_no_digits(trend, seed):
    y = np.round(walks(seed, 3, 80) * 2**20) / 2**20  # to which a level adds no rounding error
    moved = y + 1e8 * (trend != "n") + 1024 * np.arange(80) * (trend == "ct")
    expected = kss(y, trend=trend)
    for other in (moved, -1e150 * y, 1e-150 * y, 2.0**500 * moved):
        result = kss(other, trend=trend)
        np.testing.assert_array_equal(result.lags, expected.lags)
        close(result.stat, expected.stat, 1e-8)


def test_padding_changes_nothing_and_bad_series_are_flagged():
    y, batch = walks(3, 50), np.full((4, 90), np.nan)
    batch[0, :50], batch[1, 30:80], batch[2], batch[3, :3] = y, y, np.arange(90), y[:3]
    with pytest.warns(ju.DataWarning):
        result = ju.kss(batch, trend="ct")
    alone = ju.kss(y, trend="ct")
    close(result.stat, [alone.stat, alone.stat, np.nan, np.nan], 1e-10)
    close(result.pvalue[:2], alone.pvalue, 1e-9)
    assert list(result.status[2:]) == [ju.Status.DEGENERATE, ju.Status.TOO_SHORT]


def test_a_small_call_compiles_nothing(compiles):
    ju.kss(walks(4, 70))
    assert not compiles


@pytest.mark.usefixtures("x64")
def test_jit_vmap_and_grad():
    def statistic(y):
        return kss(y, trend="ct", max_lags=2).stat

    batch, step = walks(5, 2, 40), 1e-6 * walks(6, 40)
    stat, gradient = jax.jit(jax.vmap(jax.value_and_grad(statistic)))(batch)
    close(stat, statistic(batch), 1e-10)
    close(
        np.asarray(gradient) @ step, (statistic(batch + step) - statistic(batch - step)) / 2, 1e-5
    )


def test_a_quadratic_trend_is_refused():
    with pytest.raises(ValueError, match="trend"):
        ju.kss(walks(0, 50), trend="ctt")
