"""Exact laws and the envelope, against dense eigenvalues, published limits and simulation."""

import math
from functools import partial

import jax
import numpy as np
import pytest
from reference import CBAR, trend_terms

import jaxur as ju
from experiments.benchmarks import dense

BIAS = partial(ju.adf, lags=0, statistic="rho")
POINT_OPTIMAL = partial(ju.ers, lags=0)


def residual_maker(z):
    return np.eye(len(z)) - z @ np.linalg.pinv(z)


def dense_forms(name, nobs, trend):
    """The statistic's numerator and denominator as matrices in y."""
    z, d, a = trend_terms(nobs, trend), dense.whitener(nobs, 0), dense.whitener(nobs, CBAR[trend])
    if name == "ers":
        s_a, s_1 = (w.T @ residual_maker(w @ z) @ w for w in (a, d))
        return nobs * (s_a - (1 + CBAR[trend] / nobs) * s_1), s_1
    if name == "adf":
        lagged, change = residual_maker(z[1:]) @ np.eye(nobs)[:-1], d[1:]
    else:
        detrend = np.eye(nobs) - z @ np.linalg.pinv(a @ z) @ a
        lagged, change = detrend[:-1], d[1:] @ detrend
    return (nobs - 1) * (lagged.T @ change + change.T @ lagged) / 2, lagged.T @ lagged


@pytest.mark.parametrize(
    ("name", "nobs", "trend", "initial"),
    [
        ("adf", 8, "c", "zero"),
        ("adf", 70, "n", "stationary"),
        ("adf", 300, "ctt", "zero"),
        ("dfgls", 40, "ct", "stationary"),
        ("ers", 150, "c", "stationary"),
    ],
)
def test_cdf_and_quantile_equal_the_dense_computation(name, nobs, trend, initial):
    test = partial(ju.ers if name == "ers" else partial(getattr(ju, name), statistic="rho"), lags=0)
    test = partial(test, trend=trend)
    c = np.array([3, 0, -0.01, -7, -nobs / 2, -1.5 * nobs])[:, None]
    probability = np.array([1e-4, 0.05, 0.5, 0.99])
    x = ju.exact_quantile(test, nobs, probability, c=c, initial=initial)
    found = ju.exact_cdf(test, nobs, x, c=c, initial=initial)
    np.testing.assert_allclose(found, np.broadcast_to(probability, x.shape), rtol=1e-6)
    a, b = dense_forms(name, nobs, trend)
    for row, local in zip(x, c[:, 0], strict=True):
        root = np.linalg.inv(dense.whitener(nobs, local, initial == "stationary"))
        expected = [dense.below_zero(np.linalg.eigvalsh(root.T @ (a - r * b) @ root)) for r in row]
        np.testing.assert_allclose(expected, probability, atol=1e-6)


def test_the_dense_forms_are_the_tests_own_statistics():
    y = np.random.default_rng(0).normal(size=60).cumsum()
    for name, test in [("adf", BIAS), ("dfgls", partial(ju.dfgls, lags=0, statistic="rho"))]:
        a, b = dense_forms(name, 60, "ct")
        assert test(y, trend="ct", pvalue=None).stat == pytest.approx(y @ a @ y / (y @ b @ y))


def test_cdf_is_0_and_1_outside_the_support_and_monotone_within():
    x = np.r_[-1e6, -1, np.geomspace(1e-3, 1e5, 60), 1e9]
    cdf = ju.exact_cdf(POINT_OPTIMAL, 150, x, initial="stationary")
    np.testing.assert_allclose(cdf[[0, 1, -1]], [0, 0, 1], atol=1e-12)
    assert (np.diff(cdf) >= -1e-12).all()


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("trend", "c", "power"), [("n", -7, 0.509406), ("c", -7, 0.445146), ("ct", -13.5, 0.493574)]
)
@pytest.mark.quick
def test_envelope_at_known_points(trend, c, power):
    found = ju.power_envelope(100, [0, c], trend=trend)
    assert found.power[0] == 0.05
    assert found.power[1] == pytest.approx(power, abs=1e-6)
    assert not found.se.any()
    simulated = ju.power_envelope(100, [0, c], trend=trend, method="simulate")
    assert simulated.power[0] == 0.05
    assert abs(simulated.power[1] - power) < 4 * simulated.se[1]
    assert simulated.critical_value[1] == pytest.approx(found.critical_value[1], rel=0.02)


def fourier(r):
    return np.column_stack([np.sin(2 * np.pi * r), np.cos(2 * np.pi * r), r > 0.3])


@pytest.mark.parametrize(
    ("nobs", "trend", "initial", "level", "regressors"),
    [
        (100, "ct", "zero", 0.01, None),
        (12, "c", "stationary", 0.10, None),
        (90, "n", "stationary", 0.05, None),
        (600, "ct", "stationary", 0.05, fourier),
    ],
)
def test_envelope_equals_the_dense_computation(nobs, trend, initial, level, regressors):
    c = np.array([2, -0.5, -5, -20, -min(nobs, 60)])
    z = trend_terms(nobs, trend)
    if regressors:
        z = np.column_stack([z, regressors(np.arange(1, nobs + 1) / nobs)])
    found = ju.power_envelope(
        nobs, c, trend=trend, level=level, initial=initial, regressors=regressors
    )
    expected = [dense.envelope(z, point, level, initial == "stationary") for point in c]
    np.testing.assert_allclose(found.power, expected, atol=1e-6)


def test_simulated_envelope_takes_regressors_and_a_stationary_start():
    shared = {"initial": "stationary", "regressors": np.arange(80) > 30, "trend": "c"}
    exact = ju.power_envelope(80, [-5, -15], **shared)
    simulated = ju.power_envelope(80, [-5, -15], method="simulate", **shared)
    assert (abs(simulated.power - exact.power) < 4 * simulated.se).all()


@pytest.mark.sweep
def test_limits_equal_bao_broda_and_kan():
    envelope = ju.power_envelope(math.inf, [-5, -10, -20], trend="ct")
    np.testing.assert_allclose(envelope.power, [0.114837, 0.310027, 0.855241], atol=1e-4)
    assert ju.optimal_cbar(math.inf, trend="ct") == pytest.approx(-13.3, abs=0.05)
    limit = ju.critical_values(BIAS, math.inf, 0.05, method="exact")
    assert limit.value == pytest.approx(-14.0936, abs=1e-3)


@pytest.mark.sweep
def test_the_point_optimal_test_touches_the_envelope_at_its_cbar_alone():
    cbar = ju.optimal_cbar(100, power=0.7)
    c = np.array([0, -3, cbar, -25])
    curve = ju.power_curve(partial(POINT_OPTIMAL, cbar=cbar), 100, c, method="exact")
    gap = ju.power_envelope(100, c).power - curve.power
    assert curve.power[2] == pytest.approx(0.7, abs=1e-6)
    np.testing.assert_allclose(gap[[0, 2]], 0, atol=1e-7)
    assert (gap[[1, 3]] > 1e-5).all()
    simulated = ju.power_curve(partial(POINT_OPTIMAL, cbar=cbar), 100, c)
    assert (abs(simulated.power - curve.power) < 4 * simulated.se + 1e-4).all()


@pytest.mark.usefixtures("x64")
def test_envelope_gradient_equals_a_finite_difference():
    slope = jax.jit(jax.vmap(jax.grad(lambda c: ju.power_envelope(100, c).power)))
    around = ju.power_envelope(100, [-7.001, -6.999, -1e-4]).power
    expected = [(around[1] - around[0]) / 0.002, (0.05 - around[2]) / 1e-4]
    np.testing.assert_allclose(slope(np.array([-7.0, 0.0])), expected, rtol=1e-3)


def test_envelope_in_float32():
    power = jax.jit(lambda c: ju.power_envelope(100, c, trend="ct").power)(np.array([0, -13.5]))
    assert power.dtype == np.float32
    np.testing.assert_allclose(power, [0.05, 0.493574], atol=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ju.exact_cdf(ju.adf, 100, -2), "ratio of quadratic forms"),
        (lambda: ju.exact_cdf(lambda y: y[0], 100, -2), "ratio of quadratic forms"),
        (lambda: ju.exact_quantile(BIAS, 100, 1.5), "probability"),
        (lambda: ju.power_envelope(100, 30), "c must be at most"),
        (lambda: ju.power_envelope(10, -25), "root is -1"),
        (lambda: ju.power_envelope(3, -1), "nobs must be at least 4"),
        (lambda: ju.power_envelope(100, -5, initial="random"), "initial"),
        (lambda: ju.power_envelope(100, -5, regressors=np.ones(100)), "collinear"),
        (lambda: ju.power_envelope(100, -5, regressors=np.ones(99)), "shape"),
        (lambda: ju.power_envelope(math.inf, -5, regressors=np.ones(99)), "function"),
        (lambda: ju.optimal_cbar(100, power=0.01), "above level"),
        (
            lambda: ju.power_curve(BIAS, 50, -5, method="exact", process=ju.LocalToUnity(ma=0.5)),
            "process must be",
        ),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
