"""Checks of arrays that the user has placed, for a process with two devices."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import PartitionSpec

import jaxur as ju
from jaxur.runtime import executor

DF = partial(ju.adf, lags=0)
Y = np.random.default_rng(0).normal(size=(4, 40)).cumsum(1).astype(np.float32)
assert_close = partial(np.testing.assert_allclose, rtol=1e-3, atol=1e-5)


def study(weights):
    helper = jax.jit(lambda y: y @ weights)
    return ju.simulate(lambda y: helper(y) + (weights * y).std(), 40, reps=8).stat


def check():
    expected, weights, second = DF(Y).pvalue, np.ones(40, np.float32), jax.devices()[1]
    simulated = study(weights)
    for found in (DF(jax.device_put(Y, second)).pvalue, ju.detrend(jax.device_put(Y, second))):
        assert found.devices() == {second}
    assert_close(study(jax.device_put(weights, second)), simulated)
    fit = ju.ols(*(jax.device_put(y, device) for y, device in zip(Y, jax.devices(), strict=False)))
    assert_close(fit.coefficients[::-1], np.polyfit(Y[1], Y[0], 1))

    with jax.set_mesh(jax.make_mesh((2,), ("x",))):
        sharded = jax.device_put(Y, PartitionSpec("x"))
        assert_close(DF(sharded).pvalue, expected)
        assert_close(jax.jit(DF)(sharded).pvalue, expected)
        assert_close(DF(jax.device_put(Y, second)).pvalue, expected)
        assert_close(study(jnp.ones(40)), simulated)
    assert_close(jax.jit(ju.detrend)(sharded), ju.detrend(Y))

    used, fetched = set(), executor.fetched
    executor.fetched = lambda values: used.update(values.devices()) or fetched(values)
    with jax.default_device(second):
        assert_close(study(weights), simulated)
    assert used == {second}


if __name__ == "__main__":
    check()
