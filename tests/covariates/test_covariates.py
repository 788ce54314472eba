"""The unit-root tests with covariates, against plain NumPy, and their p-values."""

import math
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
from jaxur.covariates.by_correlation import table_of
from jaxur.distributions import curve, law
from jaxur.inference.parsing import parsed_test

close = np.testing.assert_allclose
slow, sweep = pytest.mark.slow, pytest.mark.sweep
TRENDS = list(enumerate(("n", "c", "ct")))
# A law at one R^2 is as precise as if it came from this share of its cell's paths.
TABLED, ON_DEMAND = 150_000 / 6, 100_000 / 6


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
    close(stats.norm.cdf(shifts / found.r2**0.5).mean(), 0.05, atol=3e-4)  # from interpolation


def limiting_points(test, r2, levels, **options):
    built = parsed_test(partial(test, **options)).test
    knots = built.law.knots_at(law.asymptotic(table_of(built)).knots, np.sqrt(1 - r2))
    return curve.quantile(knots, np.asarray(levels), False)


@pytest.mark.parametrize(
    ("trend", "published"),
    [("c", (-2.1158, -2.5842, -2.8075)), ("ct", (-2.3082, -2.9853, -3.3316))],
)
def test_the_limit_is_near_hansens_5_percent_points(trend, published):
    """Hansen (1995), as tspdlib transcribes it. His simulated points stray by 0.02 from a curve."""
    found = limiting_points(ju.covariate_adf, np.array([0.9, 0.5, 0.1]), 0.05, trend=trend)
    close(found, published, atol=0.02)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_with_a_useless_covariate_the_limit_is_that_of_ers(trend):
    """The table of the latter has 2 million paths or more."""
    levels, y = np.array([0.01, 0.05, 0.5]), sample()[0]
    points = limiting_points(ju.elliott_jansson, np.array(0.0), levels, trend=trend)
    shift = 3.5 * np.sqrt(levels * (1 - levels) / 2e6) * np.array([[-1], [1]])
    low, high = ju.ers(y, trend=trend, pvalue="asymptotic").critical_value(levels + shift)
    assert ((low < points) & (points < high)).all()


@sweep
@pytest.mark.parametrize(("trend", "cbar"), [("n", -7), ("c", -7), ("c", -12), ("ct", -13.5)])
def test_the_limit_has_the_critical_values_of_the_envelope(trend, cbar):
    """Two algorithms give one law, each from lengths whose extrapolation leaves up to 0.06%.

    Between its nodes the test's law is also interpolated, to 0.6%.
    """
    for r2 in (0.0, 0.3, 0.9):
        exact = ju.power_envelope(math.inf, cbar, trend=trend, r2=r2).critical_value
        found = limiting_points(ju.elliott_jansson, np.array(r2), 0.05, trend=trend, cbar=cbar)
        close(found, exact, rtol=6e-3 if r2 else 1e-3)


@pytest.mark.parametrize("length", [1000, 3000])
@pytest.mark.parametrize("lags", [0, "bic"])
def test_a_useless_covariate_leaves_a_long_series_the_critical_value_of_ers(length, lags):
    """It is 3.305 in the limit, and each statistic's is within 50/T of that."""
    steps = np.random.default_rng(0).normal(size=(2, length))
    y, x = steps[0].cumsum(), steps[1] - np.polyval(np.polyfit(*steps, 1), steps[0])
    found = ju.elliott_jansson(y, x, lags=lags)
    close(found.critical_value(0.05), 3.305, atol=50 / length)


def assert_level(test, length, r2, count, reps, paths, **options):
    """The size at 1% and 5% on NumPy's own draws, for a law that is as good as ``paths``."""
    rng, levels, rejected = np.random.default_rng(length), np.array([0.01, 0.05]), 0
    for _ in range(reps // 2000):
        data = rng.normal(size=(2000, length, 1 + count))
        data[..., 0] = ((1 - r2) ** 0.5 * data[..., 0] + r2**0.5 * data[..., 1]).cumsum(-1)
        rejected += test(data, **options).reject(levels).sum(0)
    se = np.sqrt(levels * (1 - levels) * (1 / reps + 1 / paths))
    np.testing.assert_array_less(abs(rejected / reps - levels), 3.5 * se)


@slow
def test_useless_covariates_keep_the_level_in_a_short_sample():
    assert_level(ju.covariate_adf, 30, 0.0, 2, 20_000, TABLED, trend="ct")


@sweep
@pytest.mark.heavy
@pytest.mark.parametrize("test", TESTS.values())
@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize(("length", "lags"), [(28, "bic"), (100, "bic"), (1000, 0)])
def test_size(test, trend, length, lags):
    for r2 in (0.0, 0.3, 0.9):
        assert_level(test, length, r2, 1, 30_000, TABLED, trend=trend, lags=lags)


@sweep
@pytest.mark.heavy
@pytest.mark.parametrize("test", TESTS.values())
@pytest.mark.parametrize(("trend", "count"), [("n", 1), ("c", 4)])
def test_size_off_the_tables(test, trend, count):
    for r2 in (0.0, 0.5):
        assert_level(test, 54, r2, count, 30_000, ON_DEMAND, trend=trend, lags=1)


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
