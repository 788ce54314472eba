"""How a block of the toolkit checks its arrays, and runs on NumPy or in JAX."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxur.data.containers import is_frame, is_pandas
from jaxur.data.frames import reorders_rows
from jaxur.data.regressors import refuse_categories, require_independent
from jaxur.data.system_input import read_regressors
from jaxur.numerics.series import Series, screen
from jaxur.runtime import merged_vmap, options
from jaxur.runtime.aliases import AnyArray, PyTree
from jaxur.runtime.arrays import jnp, on_numpy
from jaxur.runtime.boundary import as_scalar


def require_same_index(y: Any, **others: Any) -> None:
    for name, other in others.items():
        if is_pandas(y) and is_pandas(other) and not other.index.equals(y.index):
            raise ValueError(f"{name} must have the same index as y; align them, as pd.concat does")


def array(
    name: str, given: Any, length: int | None = None, columns: bool = False, first: int = 0
) -> AnyArray:
    """Check one series ``(T,)``, or with ``columns`` several, which then become ``(T, k)``.

    The rows before ``first`` will not be read, and may hold anything.
    """
    if is_frame(given):
        refuse_categories(name, given)
        if reorders_rows(read_regressors(name, given).order):
            raise ValueError(f"{name} must run from old to new; sort it by its dates")
    if not any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(given)):
        try:
            values: AnyArray = np.asarray(given, float)
        except (TypeError, ValueError):
            raise ValueError(f"{name} must be an array of numbers; got {given!r}") from None
    else:
        values = jax.numpy.asarray(given)
    if values.ndim not in (1, 1 + columns) or length not in (None, len(values)) or not len(values):
        rows = length or "T"
        shape = f"({rows},) or ({rows}, k)" if columns else f"({rows},)"
        raise ValueError(
            f"{name} must have shape {shape}; got {values.shape}. Time runs down the rows, and "
            "jax.vmap makes a batch"
        )
    if first and len(values) > first:
        values = values[np.maximum(np.arange(len(values)), first)]
    if not options.is_traced(values) and not np.isfinite(np.asarray(values, float)).all():
        raise ValueError(f"{name} must be finite, with no padding; drop its missing values first")
    return values.reshape(len(values), -1) if columns else values


def regressors_for(regressors: Any, length: int, trend: str, first: int = 0) -> AnyArray:
    """Check the regressors, and return them as ``(T, k)``. A function gets the times t/T."""
    if regressors is None:
        return np.zeros((length, 0))
    given = regressors(np.arange(1, length + 1) / length) if callable(regressors) else regressors
    columns = array("regressors", given, length, True, first)
    if not options.is_traced(columns) and columns.shape[1] + 3 < length:
        names = list(given.columns) if hasattr(given, "columns") else None
        require_independent(np.asarray(columns, float), trend, names)
    return columns


def require_length(name: str, length: int, needed: int) -> None:
    if length < needed:
        raise ValueError(f"{name} has {length} observations, and these options need {needed}")


def as_series(y: Array, needs_noise: bool = False) -> Series:
    """Screen a block of whole series ``(T, B)``."""
    length, epsilon = jnp.full(1, len(y), jnp.int32), float(jnp.finfo(y.dtype).eps)
    return screen(y, length, 0, epsilon, True, needs_noise)


def run(on_block: Callable[..., PyTree], *arrays: AnyArray) -> PyTree:
    """Run a job for a block on one series: on NumPy, unless one of the arrays is JAX's."""
    if given := [a for a in arrays if isinstance(a, jax.Array)]:
        dtype = jax.numpy.result_type(float, *given)
        return merged_vmap.of_one(on_block, *(jax.numpy.asarray(a, dtype) for a in arrays))
    outputs = on_numpy(on_block, *(np.asarray(a, float)[..., None] for a in arrays))
    return jax.tree.map(lambda a: as_scalar(a[..., 0]), outputs)
