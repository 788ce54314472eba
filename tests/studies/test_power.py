"""Limiting power, gradients of simulated results, test design and sample sizes."""

import math
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from reference import binomial_se
from scipy import stats

import jaxur as ju

BIAS = partial(ju.adf, lags=0, statistic="rho")


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("test", "initial", "published"),
    [
        (partial(ju.dfgls, trend="ct"), "zero", [0.114122, 0.309043, 0.855128]),
        (ju.phillips_perron, "stationary", [0.124964, 0.325142, 0.858829]),
    ],
)
def test_limiting_power_equals_bao_broda_and_kan(test, initial, published):
    process = ju.LocalToUnity(initial=initial)
    found = ju.power_curve(test, 100, [-5, -10, -20], method="asymptotic", process=process)
    assert found.nobs == math.inf
    np.testing.assert_array_less(abs(found.power - published), 4 * found.se)


@pytest.mark.sweep
@pytest.mark.usefixtures("x64")
def test_simulated_gradients_match_the_exact_ones():
    def figures(c, cbar, method, key=0):
        test, how = partial(ju.ers, lags=0, cbar=cbar), {"method": method, "key": key}
        value = ju.critical_values(test, 50, 0.05, process=ju.LocalToUnity(c=c), reps=20_000, **how)
        return jnp.stack([ju.power_curve(test, 50, c, reps=20_000, **how).power, value.value])

    def slopes(method, key=0):
        return jnp.stack(jax.jacfwd(figures, (0, 1))(-10.0, -3.0, method, key))

    exact, run = jax.jit(partial(slopes, "exact"))(), jax.jit(partial(slopes, "simulate"))
    found = np.array([run(jax.random.key(i)) for i in range(12)])
    # The kernel is 20,000^(-1/5) normal scores wide, and its relative bias is about that squared.
    allowed = 4 * found.std(0, ddof=1) / np.sqrt(12) + 20_000**-0.4 * abs(exact)
    np.testing.assert_array_less(abs(found.mean(0) - exact), allowed)


@pytest.mark.sweep
@pytest.mark.usefixtures("x64")
def test_reverse_mode_in_the_process_matches_differences_on_common_draws():
    def power(parameters):
        ar, ma, initial = parameters
        process = ju.LocalToUnity(ar=ar, ma=ma, initial=initial)
        return ju.power_curve(BIAS, 50, -8, process=process, critical_value=-13.0).power

    at, steps = np.array([0.2, -0.3, 3.0]), np.array([0.03, 0.03, 0.4])
    gradient = jax.jit(jax.grad(power))(at)
    changes = np.array([power(at + step) - power(at - step) for step in np.diag(steps)])
    # Only the paths that cross the critical value add noise to a difference.
    allowed = 4 * np.sqrt(np.maximum(abs(changes), 0.03) / 100_000) + 0.02 * abs(changes)
    np.testing.assert_array_less(abs(2 * steps * gradient - changes), allowed)


def test_design_finds_the_neyman_pearson_test():
    class Shift(ju.Process):
        first: float = 0.0
        second: float = 0.0

        def sample(self, key, nobs):
            return jax.random.normal(key, (nobs,)) + jnp.array([self.first, self.second])

    def projection(params, y):
        return y[0] + params["weight"] * y[1]

    alternatives = [Shift(1.0, 2.0), Shift(2.0, -4.0)]
    found = ju.design_test(
        projection, {"weight": 0.0}, 2, alternatives, weights=[1, 0], null=Shift(), tail="right"
    )
    best = stats.norm.sf(stats.norm.isf(0.05) - 5**0.5)
    assert found.params["weight"] == pytest.approx(2, abs=0.3)
    assert abs(found.weighted_power - best) < 4 * found.se[0]
    assert abs(found.size - 0.05) < 4 * found.size_se
    assert found.history[-20:].mean() > found.history[:3].mean()
    assert "Weighted power" in str(found)


@pytest.mark.sweep
def test_sample_size_has_the_exact_power():
    found = ju.sample_size(BIAS, 0.9, power=0.8)
    exact = ju.power_curve(BIAS, found.nobs, -0.1 * found.nobs, method="exact").power
    assert abs(exact - 0.8) < 4 * 2 * binomial_se(0.8, 20_000)  # the critical value doubles the se
    assert 0 < found.se < 0.02 * found.nobs
