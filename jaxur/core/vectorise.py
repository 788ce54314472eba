"""Run an estimator over a batch whose arrays broadcast, on the boundary's terms."""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.core import devices
from jaxur.core.blocks import block_size, fitted_block
from jaxur.core.boundary import for_each
from jaxur.core.lapack import batched
from jaxur.core.node import Node
from jaxur.core.options import is_traced


class PerSeries(Node):
    """A job that is written for one series."""

    def one(self, *arrays: Any) -> Any:
        raise NotImplementedError

    def __call__(self, *blocks: Array) -> Any:
        return batched(self.one, *blocks)


@jax.jit
def _run(job: Callable[..., Any], *blocks: Array) -> Any:
    with jax.default_matmul_precision("highest"):
        return job(*blocks)


def vectorised(
    job: Callable[..., Any], *arguments: tuple[Any, int], on: tuple[Any, ...] = ()
) -> Any:
    """Each argument is an array and how many of its last axes belong to one series.

    ``job`` takes blocks of series on a first axis. Everything it returns gets the batch's shape.
    NumPy input is spread over the devices ``on``, by default all of this process's.
    """
    own = [np.shape(a)[np.ndim(a) - axes :] for a, axes in arguments]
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
            for a, tail in zip(arrays, own, strict=True)
        )
        found = _run(job, *flat)
    else:
        block = fitted_block(block_size(max(map(math.prod, own))), count)
        full = [np.broadcast_to(a, shape + tail) for a, tail in zip(arrays, own, strict=True)]
        parts = {}

        def work(i: int) -> None:
            rows = np.minimum(np.arange(i * block, (i + 1) * block), count - 1)
            if count:
                blocks = [a[None][np.unravel_index(rows, (1, *shape))].astype(float) for a in full]
            else:
                blocks = [np.zeros((block, *tail)) for tail in own]
            parts[i] = jax.tree.map(np.asarray, _run(job, *blocks))

        for_each(work, max(-(-count // block), 1), devices=on or devices.local())
        found = jax.tree.map(lambda *p: np.concatenate(p)[:count], *map(parts.get, sorted(parts)))
    return jax.tree.map(lambda a: a.reshape(shape + a.shape[1:]), found)
