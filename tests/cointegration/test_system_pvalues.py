"""The null distributions of the cointegration tests: their size, their limits, and their reach."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxur as ju
from jaxur.cointegration.rank.exog_law import tracks_a_walk

slow = pytest.mark.slow
REPS = 20_000

# The 5% points of MacKinnon, Haug and Michelis (1999), for m - r = 1, 2, 6 and 12.
MHM = {
    ("n", "trace"): (4.1299, 12.3209, 83.9371, 311.1288),
    ("rc", "trace"): (9.1645, 20.2618, 103.8473, 348.9784),
    ("c", "trace"): (3.8415, 15.4947, 95.7537, 334.9837),
    ("rt", "trace"): (12.5180, 25.8721, 117.7082, 374.9076),
    ("ct", "trace"): (3.8415, 18.3977, 107.3466, 358.7184),
    ("c", "max_eigen"): (3.8415, 14.2646, 40.0776, 76.5784),
}


def system(dim, length=200):
    return np.random.default_rng(dim).normal(size=(length, dim)).cumsum(0)


def assert_nominal(rate, level=0.05, table_reps=50_000):
    se = np.sqrt(level * (1 - level) * (1 / REPS + 1 / table_reps))
    assert abs(rate - level) < 3.5 * se


@slow
@pytest.mark.parametrize(("trend", "statistic"), MHM)
def test_the_limits_are_within_half_a_percent_of_the_published(trend, statistic):
    found = ju.johansen(system(12), trend=trend, lags=0, statistic=statistic, pvalue="asymptotic")
    np.testing.assert_allclose(
        found.critical_value(0.05)[[-1, -2, -6, 0]], MHM[trend, statistic], 0.005
    )


@slow
def test_the_residual_limits_are_mackinnons():
    from statsmodels.tsa.adfvalues import mackinnoncrit

    for dim, trend in [(2, "c"), (4, "ct")]:
        found = ju.engle_granger(system(dim), trend=trend, lags=0, pvalue="asymptotic")
        # Four standard errors of a quantile extrapolated from 40,000 paths.
        assert found.critical_value(0.05) == pytest.approx(mackinnoncrit(dim, trend)[1], abs=0.04)


@pytest.mark.parametrize(
    ("test", "dim", "nobs"),
    [
        (partial(ju.johansen, trend="rc"), 4, 50),
        pytest.param(
            partial(ju.johansen, trend="n", lags=0, statistic="max_eigen"), 2, 83, marks=slow
        ),
        pytest.param(partial(ju.johansen, trend="rt", lags=2, period=12), 2, 71, marks=slow),
        pytest.param(partial(ju.johansen, trend="rc", period=4), 4, 55, marks=slow),
        pytest.param(ju.engle_granger, 2, 54, marks=slow),
        pytest.param(partial(ju.engle_granger, trend="ct", lags="aic"), 5, 67, marks=slow),
        pytest.param(partial(ju.phillips_ouliaris, trend="n"), 3, 120, marks=slow),
        pytest.param(partial(ju.phillips_ouliaris, statistic="pz"), 4, 55, marks=slow),
    ],
)
def test_size(test, dim, nobs):
    found = ju.power_curve(
        test, nobs, 0, process=ju.RandomWalks(dim), size_adjusted=False, reps=REPS
    )
    assert_nominal(np.ravel(found.power)[0])


@slow
def test_size_at_a_true_rank_of_one_with_drift():
    model = ju.VECM([-1.0, 0, 0], [1, -1, 0.5], intercept=[0, 3, -2])
    found = ju.power_curve(
        ju.johansen, 100, [0, -60], process=model, size_adjusted=False, reps=REPS
    )
    assert found.power[0, 0] > 0.99
    assert_nominal(found.power[1, 0])
    assert found.power[1, 1] > 0.9  # c adds a relation


@pytest.mark.sweep
def test_a_large_system_gets_a_pvalue():
    assert ju.johansen(system(16)).pvalue_source == "table"
    for found in (
        ju.johansen(system(17, 80), lags=0),
        ju.engle_granger(system(14, 80), trend="n", lags=0),
    ):
        assert found.pvalue_source == "simulation"
        assert ((found.pvalue > 0) & (found.pvalue < 1)).all()


def test_a_study_needs_a_process_of_the_right_shape():
    with pytest.raises(ValueError, match="process must be a system"):
        ju.simulate(ju.johansen, 100, process=ju.LocalToUnity())
    with pytest.raises(ValueError, match="process must be of shape"):
        ju.simulate(ju.adf, 100, process=ju.RandomWalks())


TIME = np.arange(120)
STEP = 1.0 * (TIME >= 60)


@pytest.mark.parametrize(
    ("exog", "unrestricted", "expected"),
    [
        (STEP, 1, True),
        (np.maximum(TIME - 80, 0), 2, True),
        (np.sin(2 * np.pi * TIME / 120), 1, True),
        (TIME % 4 == 0, 0, True),
        (system(1, 120).cumsum(), 1, True),
        (TIME % 4 == 0, 1, False),
        (TIME == 118, 1, False),
        (np.diff(system(1, 121)[:, 0]), 1, False),
    ],
)
def test_which_regressors_enter_the_null_law(exog, unrestricted, expected):
    padded = np.r_[np.nan, exog][:, None]
    assert tracks_a_walk(padded, np.isfinite(padded[:, 0]), unrestricted) == expected


@slow
@pytest.mark.heavy
@pytest.mark.parametrize("trend", ["c", pytest.param("rc", marks=pytest.mark.sweep)])
def test_johansen_keeps_its_size_beside_a_step_dummy(trend):
    y = np.random.default_rng(0).normal(trend == "c", size=(REPS, 120, 2)).cumsum(1)
    test = partial(ju.johansen, trend=trend, exog=STEP)
    found = test(y)
    assert_nominal(found.reject()[:, 0].mean())
    assert "exog=1 (in the null distribution)" in str(test(y[0]))


@slow
def test_a_step_dummy_under_jit_has_its_law_or_no_pvalue(x64):
    y, step, test = system(1, 120), jnp.asarray(STEP), partial(ju.johansen, trend="rc", lags=0)
    found = jax.jit(lambda y: test(y, exog=step).pvalue)(y)
    np.testing.assert_allclose(found, test(y, exog=STEP).pvalue)
    assert jax.jit(lambda y, x: test(y, exog=x).rank())(y, step) == -1


@pytest.mark.sweep
def test_a_constant_among_the_regressors_gives_the_limit_of_dickey_and_fuller():
    found = ju.johansen(system(1), trend="n", exog=np.ones(200), pvalue="asymptotic")
    assert found.critical_value()[0] == pytest.approx(8.18, abs=0.15)  # Osterwald-Lenum (1992)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("test", "dim", "length", "paths"),
    [
        (partial(ju.phillips_ouliaris, bandwidth=4), 3, 180, 50_000),
        (partial(ju.phillips_ouliaris, trend="ct", bandwidth=11, statistic="rho"), 5, 68, 50_000),
        (partial(ju.johansen, trend="rc"), 14, 120, 6_000),
        (partial(ju.johansen, trend="n", lags=2, statistic="max_eigen"), 16, 200, 6_000),
    ],
)
def test_size_from_the_tables_of_fixed_bandwidths_and_wide_systems(test, dim, length, paths):
    found = test(np.random.default_rng(5).normal(size=(8000, length, dim)).cumsum(1))
    assert set(found.pvalue_source) == {"table"}
    size = found.reject().reshape(8000, -1)[:, 0].mean()
    assert abs(size - 0.05) < 3.5 * (0.05 * 0.95 * (1 / 8000 + 1 / paths)) ** 0.5
