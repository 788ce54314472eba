"""Run an estimator over a batch whose arrays broadcast, in the precision of its input."""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.runtime import devices, executor, small_calls
from jaxur.runtime.aliases import AnyArray, PyTree
from jaxur.runtime.blocks import block_size, cut_for_calls, fitted_block, rows_of
from jaxur.runtime.lapack import batched
from jaxur.runtime.options import is_traced
from jaxur.runtime.pytree import Node


class PerSeries(Node):
    """A job that is written for one series."""

    def one(self, *arrays: AnyArray) -> PyTree:
        raise NotImplementedError

    def __call__(self, *blocks: Array) -> PyTree:
        return batched(self.one, *blocks)


def _suits_numpy(job: Any, core_shapes: list[tuple[int, ...]], count: int, effort: int) -> bool:
    """Decide whether to run a job on NumPy, which takes systems singly and series all at once."""
    size, calls = math.prod(core_shapes[0]), count if len(core_shapes[0]) > 1 else 1
    return isinstance(job, Node) and small_calls.suits_numpy(job, size, size * count, calls, effort)


def vectorised(
    job: Callable[..., Any],
    *arguments: tuple[AnyArray, int],
    on: tuple[Any, ...] = (),
    width: int = 1,
    effort: int = 1,
    reorder: bool = False,
) -> PyTree:
    """Run ``job`` on each series of a batch, whose arrays broadcast.

    Each argument is an array and how many of its last axes belong to one series.

    ``job`` takes blocks of series on a first axis. Everything it returns gets the batch's shape.
    NumPy input is spread over the devices ``on``, by default all of this process's. The job holds
    about ``width`` values for each of its input's, and puts each through ``effort`` regressions.
    With ``reorder``, the compiler may reorder its sums over NumPy's arrays.
    """
    core_shapes = [np.shape(a)[np.ndim(a) - axes :] for a, axes in arguments]
    leading = [np.shape(a)[: np.ndim(a) - axes] for a, axes in arguments]
    try:
        shape = np.broadcast_shapes(*leading)
    except ValueError:
        raise ValueError(f"the batches' shapes must broadcast; got {leading}") from None
    count, arrays = math.prod(shape), [a for a, _ in arguments]
    block = block_size(width * max(map(math.prod, core_shapes)))
    if (given := [a for a in arrays if isinstance(a, jax.Array)]) or is_traced(job):
        dtype = jnp.result_type(float, *given)
        flat = (
            jnp.broadcast_to(jnp.asarray(a, dtype), shape + tail).reshape(count, *tail)
            for a, tail in zip(arrays, core_shapes, strict=True)
        )
        outputs = executor.on_device(job, block, *flat)
    elif _suits_numpy(job, core_shapes, count, effort):
        whole = (
            np.broadcast_to(np.asarray(a, float), shape + tail).reshape(count, *tail)
            for a, tail in zip(arrays, core_shapes, strict=True)
        )
        outputs = small_calls.run_with_numpy(job, *whole)
    else:
        full = [
            np.broadcast_to(a, shape + tail) if np.shape(a) != shape + tail else np.asarray(a)
            for a, tail in zip(arrays, core_shapes, strict=True)
        ]

        def items(first: int, stop: int) -> list[np.ndarray]:
            return [rows_of(a, first, stop, len(shape)).astype(float, copy=False) for a in full]

        cut = cut_for_calls(fitted_block(block, count), count, 8 if reorder else 2)
        plan = executor.Plan(*cut, reorder=reorder, devices=on or devices.local())
        outputs = executor.gathered(job, plan, count, items)
    return jax.tree.map(lambda a: a.reshape(shape + a.shape[1:]), outputs)
