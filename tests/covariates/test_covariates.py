"""The unit-root tests with covariates, against plain NumPy, and their p-values."""

from functools import partial

import covariate_references as plain
import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxur as ju
from jaxur.covariates import TESTS

close = np.testing.assert_allclose
slow, sweep = pytest.mark.slow, pytest.mark.sweep
TRENDS = list(enumerate(("n", "c", "ct")))


def sample(seed=0, length=80):
    e = np.random.default_rng(seed).normal(size=(length, 3))
    e[1:] += 0.6 * e[:-1]
    e[1:, 0] += 0.5 * e[:-1, 1] + e[1:, 2]
    return e[:, 0].cumsum() + 3, e[:, 1:] + 0.2


@pytest.mark.parametrize(("terms", "trend"), TRENDS)
def test_covariate_adf_is_its_regression(terms, trend):
    y, x = sample()
    for lags, leads in ((0, 0), (2, 1)):
        found = ju.covariate_adf(y, x, trend=trend, lags=lags, leads=leads, pvalue=None)
        close([found.stat, found.r2], plain.covariate_adf(y, x, terms, lags, leads), 1e-9)


@pytest.mark.parametrize(("terms", "trend"), TRENDS)
def test_elliott_jansson_is_the_papers_four_steps(terms, trend):
    y, x = sample()
    for lags, orders in ((0, [0]), (2, [2]), ("bic", range(5))):
        found = ju.elliott_jansson(y, x, trend=trend, lags=lags, cbar=-9, pvalue=None)
        expected = plain.elliott_jansson(y, x, terms, orders, -9)
        close([found.stat, found.r2, found.lags], expected, 1e-9)


@pytest.mark.parametrize("test", TESTS.values())
def test_scales_trends_padding_and_frames_change_nothing(test):
    (y, x), time = sample(1), np.arange(80.0)
    found = test(y, x[:, 0], trend="ct")
    moved = pd.DataFrame(np.c_[1e6 - 50 * y + time, 3e-3 * x[:, 0] + 7 - time])
    other = test(moved.reindex(range(-3, 85)), trend="ct")
    close([other.stat, other.r2, other.pvalue], [found.stat, found.r2, found.pvalue], 1e-6)
    mixed = (test(y, own, pvalue=None).stat for own in (x, x @ [[2, 1], [-1, 3e-3]]))
    close(*mixed, 1e-6)
    assert found.pvalue_source == "table"
    assert f"{found.r2:.2f}" in str(found)
    assert found.to_frame()["r2"].item() == found.r2
    assert bool(found.reject(0.3)) == (found.stat < found.critical_value(0.3))


@pytest.mark.parametrize("test", TESTS.values())
def test_a_bad_covariate_is_named(test):
    y, x = sample()
    with pytest.raises(ValueError, match=r"'flat'.*degenerate"):
        test(y, pd.DataFrame({"a": x[:, 0], "flat": 1.0}))
    with pytest.raises(ValueError, match=r"'twice'.*collinear"):
        test(y, pd.DataFrame({"a": x[:, 0], "twice": 2 * x[:, 0]}))
    with pytest.raises(ValueError, match="cannot use y"):
        test(y, np.diff(y, prepend=np.nan))
    with pytest.raises(ValueError, match="too short"):
        test(y[:8], x[:8])


def test_the_limit_is_hansens_mixture():
    """rho times the Dickey-Fuller variable, plus an independent normal one."""
    y, x = sample()
    found = ju.covariate_adf(y, x, lags=0, pvalue="asymptotic")
    levels = (np.arange(2000) + 0.5) / 2000
    dickey_fuller = ju.adf(y, pvalue="asymptotic").critical_value(levels)
    shifts = found.critical_value(0.05) - (1 - found.r2) ** 0.5 * dickey_fuller
    # Each of the table's five coefficients has about 20,000 paths.
    close(stats.norm.cdf(shifts / found.r2**0.5).mean(), 0.05, atol=3.5 * (0.0475 / 20_000) ** 0.5)


@sweep
@pytest.mark.parametrize("test", TESTS.values())
@pytest.mark.parametrize("trend", ["c", "ct"])
def test_size(test, trend):
    for r2 in (0.0, 0.3, 0.8):
        own = partial(test, trend=trend)
        found = ju.size_curve(own, 100, 0.05, process=ju.Covariates(r2=r2), reps=40_000)
        assert abs(found.size - 0.05) < 3.5 * np.hypot(found.se, (0.0475 / 20_000) ** 0.5)


@slow
def test_a_study_rejects_the_paths_that_the_test_does():
    test, process = partial(ju.covariate_adf, lags=0), ju.Covariates(r2=0.6)
    paths = ju.simulate(lambda y: y, 40, process=process, reps=50).stat
    levels = np.array([0.1, 0.3, 0.6])
    found = ju.size_curve(test, 40, levels, process=process, reps=50)
    close(found.size, test(paths).reject(levels).mean(0))


@sweep
@pytest.mark.usefixtures("x64")
@pytest.mark.parametrize("test", TESTS.values())
def test_jit_grad_rolling_and_the_bootstrap(test):
    (y, x), own = sample(2), partial(test, lags=0)
    x = x[:, 0]
    value, gradient = jax.jit(jax.value_and_grad(lambda y: own(y, x).pvalue))(jnp.asarray(y))
    step = 1e-6 * np.random.default_rng(0).normal(size=y.shape)
    close(value, own(y, x).pvalue, 1e-7)
    close(gradient @ step, (own(y + step, x).pvalue - own(y - step, x).pvalue) / 2, 1e-4)
    close(ju.rolling(own, y, x=x, window=60, step=10).pvalue[1], own(y[10:70], x[10:70]).pvalue)

    y, x = np.asarray(ju.Covariates(r2=0.5).sample(3, 200)).T
    usual = own(y, x)
    for found in (own(y, x, pvalue="robust"), ju.bootstrap(partial(own, x=x), y, reps=999)):
        assert found.stat == usual.stat
        close(found.pvalue, usual.pvalue, atol=4 * 0.5 / 999**0.5)
