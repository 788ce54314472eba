"""JAX's settings change no answer, and jaxur changes nothing of the user's."""

import inspect
import os
import subprocess
import sys
from functools import partial

import chex
import jax
import jax.numpy as jnp
import on_a_mesh
import pytest
from reference import walks

import jaxur as ju
from jaxur.runtime import memory
from jaxur.simulation import draws

slow = pytest.mark.slow
DF, Y = partial(ju.adf, lags=0), walks(0, 2, 60)
SETTINGS = {
    "jax_debug_nans": True,
    "jax_debug_infs": True,
    "jax_transfer_guard": "disallow",
    "jax_threefry_partitionable": False,
    "jax_default_matmul_precision": "bfloat16",
    "jax_disable_jit": True,
}


@slow
@pytest.mark.parametrize("name", SETTINGS)
def test_a_setting_changes_no_answer(name):
    on_device = jnp.asarray(Y)

    def answers():
        one = DF(on_device)
        tests = DF(Y), one, one.critical_value(), len(str(one)), ju.ols(on_device)
        return tests, ju.simulate(DF, 40, reps=8).stat, ju.Panel(2).sample(0, 9)

    expected, before = answers(), jax.config.values[name]
    jax.config.update(name, SETTINGS[name])
    try:
        found = answers()
    finally:
        jax.config.update(name, before)
    chex.assert_trees_all_equal(found, expected)


def test_draws_are_those_of_jaxs_defaults_within_any_jit():
    def own(key):
        return jax.random.key_data(draws.split(key, 5)), draws.uniform(key, 5)

    key = jax.random.key(3)
    expected = jax.random.key_data(jax.random.split(key, 5)), jax.random.uniform(key, (5,))
    with jax.threefry_partitionable(False):
        chex.assert_trees_all_equal(jax.jit(own)(key), expected)


def test_every_public_function_that_computes_has_the_boundary():
    functions = {name for name in ju.__all__ if inspect.isfunction(getattr(ju, name))}
    bare = {name for name in functions if not hasattr(getattr(ju, name), "__wrapped__")}
    assert bare == {"custom_test"}


@slow
def test_placed_arrays_meshes_and_the_default_device():
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "2"}
    subprocess.run([sys.executable, on_a_mesh.__file__], env=environment, check=True, timeout=240)


@slow
def test_making_room_keeps_the_users_compiled_code(compiles):
    own, y = jax.jit(lambda y: y.sum()), jnp.ones(3)
    own(y), ju.detrend(Y)
    compiles.clear()
    memory.drop_compiled_code()
    own(y)
    assert not compiles
    ju.detrend(Y)
    assert len(compiles) == 1
