"""The precision that work is done in, which is decided here and nowhere else.

NumPy, pandas and list input is computed in float64 and comes back as NumPy. JAX input keeps its
dtype and stays JAX. ``jax.enable_x64`` is per thread and safe only outside every trace, so host
work always runs on threads of its own.
"""

from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxur.runtime.aliases import AnyArray, ArrayLibrary
from jaxur.runtime.options import are_plain
from jaxur.runtime.threads import for_each

Value = TypeVar("Value")


def working_dtype(values: AnyArray) -> np.dtype:
    """Return the dtype that these values are computed in."""
    return values.dtype if namespace(values) is jnp else np.dtype(np.float64)


def namespace(*arrays: AnyArray) -> ArrayLibrary:
    """Return ``jax.numpy`` if any of the arrays is JAX's, and otherwise ``numpy``.

    It keeps input, quantiles and results in the library that they came in. It never runs a step of
    a statistic, which takes its ``jnp`` from ``arrays.py``.
    """
    return jnp if not are_plain(arrays) and any(isinstance(a, jax.Array) for a in arrays) else np


def in_float64(work: Callable[[], Value]) -> Value:
    """Run ``work`` outside any trace, with x64 on. It must return NumPy, not JAX, arrays."""
    results: list[Value] = []
    for_each(lambda _: results.append(work()), 1)
    return results[0]
