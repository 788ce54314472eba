"""Calls on little data, which cost far less to run than to compile.

The first ones run on NumPy. A job that goes on being called is then compiled, and if its calls are
on one series, with the least that JAX needs for a call: no thread, one array in and one array out.
"""

import collections
import functools
import math
from collections.abc import Callable, Hashable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxur.runtime import fork, platform
from jaxur.runtime.aliases import AnyArray, PyTree
from jaxur.runtime.arrays import on_numpy
from jaxur.runtime.memory import droppable
from jaxur.runtime.numpy_forms import flattened
from jaxur.runtime.precision import in_float64
from jaxur.runtime.threads import ON_ONE_CORE

MOST_VALUES = 2**16
_MOST_AFTER_A_FORK = 2**20
CALLS_ON_NUMPY = 100
_VALUES_A_CALL = 2**12  # so many cost NumPy about as much as the call itself
_WORK_A_CALL = 2**17  # for a test of many regressions, which also takes longer to compile
_SECONDS_A_CALL = 0.02  # for work that is counted by its time

spent: collections.Counter[Hashable] = collections.Counter()


def suits_numpy(job: Any, size: int, values: int, calls: int = 1, effort: int = 1) -> bool:
    """Decide whether to run a job on NumPy this time.

    ``size`` is the length that it would be compiled for.
    """
    if fork.backend_is_lost():  # so that there is no other route
        return bool(job.runs_on_numpy) and 0 < values <= _MOST_AFTER_A_FORK
    if platform.FORCED or not 0 < values <= MOST_VALUES or not job.runs_on_numpy:
        return False
    if len(spent) > 2**12:
        spent.clear()
    if (before := spent[job, size]) > CALLS_ON_NUMPY:
        return False
    spent[job, size] = total = before + max(
        calls, values // _VALUES_A_CALL, values * effort // _WORK_A_CALL
    )
    return total <= CALLS_ON_NUMPY


def is_sooner_on_numpy(program: Hashable, seconds: float, to_compile: float) -> bool:
    """Decide the same for a call that NumPy would take about so long over.

    The first call may take as long as compiling would. Those after it stop well short of that.
    """
    if fork.backend_is_lost():
        return True
    is_first = spent[program] == 0 < CALLS_ON_NUMPY
    spent[program] += math.ceil(seconds / _SECONDS_A_CALL)
    fits = spent[program] <= CALLS_ON_NUMPY or (is_first and seconds <= to_compile)
    return fits and not platform.FORCED


def run_with_numpy(function: Callable[..., Any], *arguments: Any) -> PyTree:
    """Run a function on NumPy, and cast integer outputs to int32, as compiled code gives them."""

    def typed(value: AnyArray) -> np.ndarray:
        return np.array(value, np.int32 if value.dtype.kind == "i" else None, order="C")

    return jax.tree.map(typed, on_numpy(function, *arguments))


def program_for_one(
    function: Callable[..., Any], shape: tuple[int, ...], *static: Hashable
) -> Callable[[np.ndarray], Any]:
    """Compile ``function(*static, array)`` for a float64 array, to return NumPy's arrays."""
    return _program(jax.config.jax_default_device, function, shape, *static)  # type: ignore[attr-defined]


@droppable
@functools.lru_cache(maxsize=256)
def _program(
    device: Any, function: Callable[..., Any], shape: tuple[int, ...], *static: Hashable
) -> Callable[[np.ndarray], Any]:
    outputs = []

    def packed(array: jax.Array) -> jax.Array:
        outputs.append(platform.trace_for_one_series(function, *static, array))
        return jnp.concatenate([a.ravel().astype(float) for a in jax.tree.leaves(outputs)])

    def build() -> Any:
        lowered = jax.jit(packed).lower(jax.ShapeDtypeStruct(shape, np.float64))
        return lowered.compile(ON_ONE_CORE)

    program, parts, start = in_float64(build), [], 0
    leaves, structure = flattened(outputs.pop())
    for leaf in leaves:
        parts.append((slice(start, start := start + math.prod(leaf.shape)), leaf.shape, leaf.dtype))

    def run(array: np.ndarray) -> PyTree:
        with jax.enable_x64(True):
            flat = np.asarray(program(array))
        return structure.unflatten(
            [flat[place].astype(dtype).reshape(leaf_shape) for place, leaf_shape, dtype in parts]
        )

    return run
