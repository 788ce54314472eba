"""Run an estimator over a batch whose arrays broadcast, in the precision of its input."""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.runtime import devices, small_calls
from jaxur.runtime.aliases import AnyArray, PyTree
from jaxur.runtime.blocks import Gatherer, block_size, fitted_block, in_parts, parts_of_a_call
from jaxur.runtime.lapack import batched
from jaxur.runtime.memory import compiled
from jaxur.runtime.options import is_traced
from jaxur.runtime.pytree import Node
from jaxur.runtime.threads import ON_ONE_CORE, busy_threads, for_each


class PerSeries(Node):
    """A job that is written for one series."""

    def one(self, *arrays: AnyArray) -> PyTree:
        raise NotImplementedError

    def __call__(self, *blocks: Array) -> PyTree:
        return batched(self.one, *blocks)


def _in_parts(job: Callable[..., Any], *blocks: Array, parts: int = 1) -> PyTree:
    return in_parts(job, parts, *blocks)


_run = compiled(_in_parts, static_argnames="parts")
_run_one_of_many = compiled(_in_parts, static_argnames="parts", compiler_options=ON_ONE_CORE)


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
) -> PyTree:
    """Run ``job`` on each series of a batch, whose arrays broadcast.

    Each argument is an array and how many of its last axes belong to one series.

    ``job`` takes blocks of series on a first axis. Everything it returns gets the batch's shape.
    NumPy input is spread over the devices ``on``, by default all of this process's. The job holds
    about ``width`` values for each of its input's, and puts each through ``effort`` regressions.
    """
    core_shapes = [np.shape(a)[np.ndim(a) - axes :] for a, axes in arguments]
    leading = [np.shape(a)[: np.ndim(a) - axes] for a, axes in arguments]
    try:
        shape = np.broadcast_shapes(*leading)
    except ValueError:
        raise ValueError(f"the batches' shapes must broadcast; got {leading}") from None
    count, arrays = math.prod(shape), [a for a, _ in arguments]
    if (given := [a for a in arrays if isinstance(a, jax.Array)]) or is_traced(job):
        dtype = jnp.result_type(float, *given)
        flat = (
            jnp.broadcast_to(jnp.asarray(a, dtype), shape + tail).reshape(count, *tail)
            for a, tail in zip(arrays, core_shapes, strict=True)
        )
        outputs = _run(job, *flat)
    elif _suits_numpy(job, core_shapes, count, effort):
        whole = (
            np.broadcast_to(np.asarray(a, float), shape + tail).reshape(count, *tail)
            for a, tail in zip(arrays, core_shapes, strict=True)
        )
        outputs = small_calls.run_with_numpy(job, *whole)
    else:
        block = fitted_block(block_size(width * max(map(math.prod, core_shapes))), count)
        block, split = parts_of_a_call(block, count)
        full = [
            np.broadcast_to(a, shape + tail) for a, tail in zip(arrays, core_shapes, strict=True)
        ]
        gathered, run = Gatherer(count), _run if split == 1 else _run_one_of_many

        def work(i: int) -> None:
            rows = np.minimum(np.arange(i * block, (i + 1) * block), count - 1)
            if len(shape) == 1 and (i + 1) * block <= count:  # no copy
                blocks = [a[i * block : (i + 1) * block].astype(float, copy=False) for a in full]
            elif count:
                blocks = [a[None][np.unravel_index(rows, (1, *shape))].astype(float) for a in full]
            else:
                blocks = [np.zeros((block, *tail)) for tail in core_shapes]
            gathered.put(i * block, run(job, *blocks, parts=split))

        on = on or devices.local()
        for_each(work, max(-(-count // block), 1), busy_threads(len(on)), on)
        outputs = gathered.result()
    return jax.tree.map(lambda a: a.reshape(shape + a.shape[1:]), outputs)
