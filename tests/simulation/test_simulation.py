"""The processes and the engine."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from reference import binomial_se
from scipy import stats
from statsmodels.tsa.arima_process import arma_acovf

import jaxur as ju

DICKEY_FULLER = partial(ju.adf, lags=0)


def paths(process, nobs=6, reps=100_000):
    return ju.simulate(lambda y: y, nobs, process=process, reps=reps).stat


def assert_mean(values, expected):
    se = values.std(0) / np.sqrt(len(values))
    np.testing.assert_array_less(abs(values.mean(0) - expected), 4 * se + 1e-12)


def shocks(innovations, **how):
    return np.diff(paths(ju.LocalToUnity(innovations=innovations), **how), prepend=0)


def test_gaussian_and_student_draws_have_their_distributions():
    normal = shocks(ju.Gaussian())
    assert stats.kstest(normal.ravel(), "norm").pvalue > 1e-3
    assert_mean((normal**2)[:, :1] * (normal**2)[:, 1:], 1)  # Box-Muller pairs are independent
    assert stats.kstest(shocks(ju.StudentT(5)).ravel() / 0.6**0.5, stats.t(5).cdf).pvalue > 1e-3


def test_garch_and_a_variance_break_have_their_variances():
    squares = shocks(ju.GARCH(0.2, 0.5)) ** 2
    assert_mean(squares, 1)
    assert_mean((squares[:, 0] - 1) * (squares[:, 1] - 1), 2 * 0.2)
    assert_mean(shocks(ju.VarianceBreak(3, at=0.5)) ** 2, [1, 1, 1, 9, 9, 9])


def test_a_stationary_start_gives_the_arma_autocovariances_from_the_first_period():
    y = paths(ju.LocalToUnity(c=-1.2, ar=(0.5, -0.3), ma=0.4, initial="stationary"))
    expected = arma_acovf(np.convolve([1, -0.8], [1, -0.5, 0.3]), [1, 0.4], 6)
    assert_mean(y[:, :1] * y, expected)
    assert_mean(y**2, expected[0])


def test_deterministic_parts():
    quiet = ju.LocalToUnity(
        c=-3, innovations=lambda key, n: jnp.zeros(n), initial=8, intercept=1, slope=2, drift=1
    )
    t = np.arange(1, 7)
    np.testing.assert_allclose(paths(quiet, reps=1)[0], 1 + 2 * t + 2 + 6 * 0.5**t)


def test_a_key_fixes_the_draws_whatever_the_threads_and_the_number_of_paths():
    run = partial(ju.simulate, DICKEY_FULLER, 100)
    first = run(reps=50_000, key=7, threads=1).stat
    np.testing.assert_array_equal(run(reps=50_000, key=jax.random.key(7), threads=3).stat, first)
    np.testing.assert_allclose(run(reps=777, key=7).stat, first[:777], rtol=1e-12)
    assert len(np.intersect1d(run(reps=50_000, key=8).stat, first)) == 0


@pytest.mark.heavy
def test_a_study_runs_the_same_statistic_as_the_test():
    test = partial(ju.dfgls, trend="ct")
    expected = test(paths(None, 100, 64)).stat
    np.testing.assert_allclose(ju.simulate(test, 100, reps=64).stat, expected, rtol=1e-9)
    np.testing.assert_allclose(ju.simulate(lambda y: test(y), 100, reps=64).stat, expected, 1e-9)


def scaled_end(y, scale):
    return scale * y[-1]


def test_an_equal_partial_or_new_parameters_compile_nothing(compiles):
    def run(c):
        ju.critical_values(partial(ju.adf, lags=0), 100, process=ju.LocalToUnity(c=c), key=int(-c))
        ju.simulate(partial(scaled_end, scale=2.0), 10, reps=100)

    run(0.0)
    compiles.clear()
    run(-3.0)
    assert not compiles


def test_a_function_whose_state_changed_is_not_run_stale():
    state = {"scale": 1.0}

    def function(y):
        return state["scale"] * y[-1]

    first = ju.simulate(function, 10, reps=100).stat
    state["scale"] = 2.0
    np.testing.assert_allclose(ju.simulate(function, 10, reps=100).stat, 2 * first)


@pytest.mark.slow
@pytest.mark.heavy
def test_standard_errors_match_the_scatter_over_keys():
    runs = 60
    values = [ju.critical_values(DICKEY_FULLER, 100, reps=10_000, key=k) for k in range(runs)]
    curves = [
        ju.power_curve(DICKEY_FULLER, 100, [-5, -15], reps=10_000, key=k) for k in range(runs)
    ]
    for found, field in ((values, "value"), (curves, "power")):
        scatter = np.std([getattr(r, field) for r in found], 0, ddof=1)
        ratio = scatter / np.mean([r.se for r in found], 0)
        np.testing.assert_allclose(ratio, 1, atol=3.5 / np.sqrt(2 * runs))


def test_power_of_a_users_test_and_process_is_the_normal_one():
    def shifted(key, nobs, c):
        return jax.random.normal(key, (nobs,)) + c / nobs**0.5

    c = np.array([0, 1, 2.5])
    run = partial(ju.power_curve, lambda y: y.sum() / 4, 16, c, process=shifted, tail="right")
    expected = stats.norm.sf(stats.norm.isf(0.05) - c)
    for found in (run(), run(critical_value=stats.norm.isf(0.05))):
        np.testing.assert_array_less(abs(found.power - expected), 4 * found.se)


def test_values_of_c_share_their_draws():
    power = ju.power_curve(DICKEY_FULLER, 100, [-10, -10.001], reps=10_000).power
    assert abs(power[1] - power[0]) <= 3 / 10_000


@pytest.mark.slow
def test_raw_power_shows_the_size_distortion_that_adjustment_removes():
    run = partial(ju.power_curve, DICKEY_FULLER, 100, 0, process=ju.LocalToUnity(ma=-0.5))
    assert run(size_adjusted=False).power > 0.4
    assert abs((adjusted := run()).power - 0.05) < 4 * adjusted.se


def test_failed_paths_are_counted_and_never_reject():
    def half(y):
        return jnp.log(y[-1])

    with pytest.warns(ju.DataWarning, match="paths gave no statistic"):
        found = ju.power_curve(half, 5, 0, critical_value=1e9, reps=10_000)
    assert found.power + found.failed / 10_000 == pytest.approx(1)
    assert abs(found.power - 0.5) < 4 * binomial_se(0.5, 10_000)
    with pytest.warns(ju.DataWarning):
        assert np.isfinite(ju.critical_values(half, 5, reps=10_000).value).all()


def test_results_print_plot_and_convert(capsys):
    curve = ju.power_curve(DICKEY_FULLER, 100, [-5, -15], reps=10_000, progress=True)
    assert "paths" in capsys.readouterr().err
    assert list(curve.to_frame()) == ["c", "power", "se", "failed"]
    np.testing.assert_array_equal(curve.plot().lines[0].get_ydata(), curve.power[::-1])
    for study in (ju.critical_values, ju.simulate):
        found = study(DICKEY_FULLER, 100, reps=10_000)
        assert "10,000 paths" in str(found)
        assert "<table>" in found._repr_html_()
        assert found.plot().has_data()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ju.simulate("adf", 100), "test must be a function"),
        (lambda: ju.simulate(ju.adf, 2), "nobs must be at least"),
        (lambda: ju.simulate(ju.adf, 100, reps=10**15), "reps must be at most"),
        (lambda: ju.simulate(ju.adf, 100, key="a"), "key must be"),
        (lambda: ju.simulate(ju.adf, 100, process=ju.LocalToUnity), "process must be"),
        (lambda: ju.critical_values(ju.adf, 100, 5), "between 0 and 1"),
        (lambda: ju.critical_values(ju.adf, 100, 1e-4, reps=100), "reps must be at least"),
        (lambda: ju.power_curve(ju.adf, 100, [np.nan]), "c must be"),
        (
            lambda: ju.power_curve(jnp.sum, 9, 0, size_adjusted=False),
            "critical_value must be given",
        ),
        (lambda: ju.LocalToUnity(ar=1.0), "stationary autoregression"),
        (lambda: ju.GARCH(0.5, 0.6), "sum below 1"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
