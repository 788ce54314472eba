"""Run a job over many paths, in blocks.

A job is a pytree that maps a block of keys, one for each path, to an array whose last axis is the
block. Path i always gets the key ``fold_in(key, i)``, so that neither the block size nor the
number of threads changes a draw.
"""

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.core.boundary import for_each
from jaxur.core.options import is_traced
from jaxur.simulation.draws import as_key
from jaxur.simulation.processes import Process
from jaxur.simulation.user_code import for_host

Job = Callable[[Array], Array]

MAX_REPS = 2**32 - 2**20  # a path's number is one 32-bit word

# A call from Python costs as much as a small block, in memory to map and threads to wake.
_BLOCKS_IN_A_CALL = 16


class Run(NamedTuple):
    """Which paths to draw, and how."""

    key: Any  # two words, from draws.key_words
    reps: int
    block: int
    stream: Any = 0  # different streams of one key are independent
    threads: int | None = None
    progress: bool | None = False  # None shows a bar once a run proves long


def draw_shocks(process: Process, keys: Array, nobs: int) -> Any:
    return jax.vmap(lambda key: process._shocks(key, nobs))(keys)


def build_paths(process: Process, shocks: Any, nobs: int) -> Array:
    """A block of paths on the last axis: ``(nobs, B)`` for single series."""
    return jax.vmap(lambda shock: jnp.asarray(process._path(shock, nobs), float), 0, -1)(shocks)


def draw_paths(process: Process, keys: Array, nobs: int) -> Array:
    return build_paths(process, draw_shocks(process, keys, nobs), nobs)


def _keys(key: Any, stream: Any, first: Any, size: int) -> Array:
    root = jax.random.fold_in(as_key(key), stream)
    return jax.vmap(jax.random.fold_in, (None, 0))(root, first + jnp.arange(size, dtype=jnp.uint32))


def _blocks(job: Job, key: Any, stream: Any, first: Any, size: int, count: int) -> Array:
    """The values of ``count`` blocks. Reverse mode redraws a block instead of storing its paths."""

    @jax.checkpoint
    def block(offset: Array) -> Array:
        return job(_keys(key, stream, first + offset, size))

    values = jnp.moveaxis(lax.map(block, size * jnp.arange(count, dtype=jnp.uint32)), 0, -2)
    return values.reshape(*values.shape[:-2], -1)


_compiled_blocks = jax.jit(_blocks, static_argnames=("size", "count"))


@contextlib.contextmanager
def _progress(run: Run) -> Iterator[Callable[[int], Any]]:
    if run.progress is False:
        yield lambda paths: None
        return
    from tqdm import tqdm

    delay = 0 if run.progress else 5
    with tqdm(total=run.reps, unit=" paths", unit_scale=True, delay=delay, leave=False) as bar:
        yield bar.update


def _on_host(job: Job, run: Run, consume: Callable[[int, np.ndarray], None]) -> None:
    """Hand ``consume`` each block's first path number and values, one at a time in any order."""
    count = _BLOCKS_IN_A_CALL if run.reps >= 2 * _BLOCKS_IN_A_CALL * run.block else 1
    lock, paths = threading.Lock(), run.block * count
    placed: list[Any] = []

    with _progress(run) as advance:

        def work(i: int) -> None:
            if i == 0:  # copy the parameters to the device once, not for every block
                placed.extend(jax.device_put((job, run.key, np.uint32(run.stream))))
            first = i * paths
            found = _compiled_blocks(*placed, np.uint32(first), run.block, count)
            values = np.asarray(found)[..., : run.reps - first]
            with lock:
                consume(first, values)
                advance(values.shape[-1])

        for_each(work, -(-run.reps // paths), run.threads)


def _in_trace(job: Job, run: Run) -> Array:
    count = -(-run.reps // run.block)
    return _blocks(job, run.key, jnp.uint32(run.stream), 0, run.block, count)[..., : run.reps]


def collect(job: Job, run: Run) -> Any:
    """The job's values for all paths, ``(..., reps)``: NumPy, unless the job or key is traced."""
    if is_traced(run) or (ready := for_host(job, run.block)) is None:
        return _in_trace(job, run)
    store: list[np.ndarray] = []

    def keep(first: int, values: np.ndarray) -> None:
        if not store:
            store.append(np.empty((*values.shape[:-1], run.reps), values.dtype))
        store[0][..., first : first + values.shape[-1]] = values

    _on_host(ready, run, keep)
    return store[0]


def total(job: Job, run: Run, count: Callable[[Any], Any], traced: bool = False) -> Any:
    """The sum over blocks of ``count(values)``, in memory that does not grow with ``reps``.

    Within a trace, which ``traced`` insists on, ``count`` gets all paths at once.
    """
    if traced or is_traced(run) or (ready := for_host(job, run.block)) is None:
        return count(_in_trace(job, run))
    sums: list[Any] = [0]

    def add(_: int, values: np.ndarray) -> None:
        sums[0] = sums[0] + count(values)

    _on_host(ready, run, add)
    return sums[0]
