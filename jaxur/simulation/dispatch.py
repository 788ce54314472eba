"""The running of a job's paths: on host threads for one device, or by ``shard_map`` over many.

A job is a pytree that maps a block of keys, one for each path, to an array whose last axis is the
block. Path i always gets the key ``fold_in(key, i)``, so that no draw depends on the size of a
block or on where it runs. A job that is ``numbered`` gets the paths' numbers i after their keys.
"""

import functools
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.sharding import Mesh, PartitionSpec

from jaxur.runtime import devices
from jaxur.runtime.aliases import AnyArray, Numeric
from jaxur.runtime.blocks import fitted_block
from jaxur.runtime.memory import compiled
from jaxur.runtime.platform import accelerated
from jaxur.runtime.precision import in_float64
from jaxur.runtime.settings import at_full_precision
from jaxur.runtime.threads import for_each
from jaxur.simulation.checkpoint import Checkpoint
from jaxur.simulation.draws import as_key

Job = Callable[..., Array]

# A call from Python costs as much as a small block, in memory to map and threads to wake.
_BLOCKS_IN_A_CALL = 16


class Run(NamedTuple):
    """Which paths to draw, and how."""

    key: AnyArray  # two words, from draws.key_words
    reps: int
    block: int
    stream: Numeric = 0  # different streams of one key are independent
    threads: int | None = None
    progress: bool | None = False  # None shows a bar once a run proves long
    devices: tuple[Any, ...] = ()  # by default one of this process's
    x64: bool = True
    checkpoint: Checkpoint | None = None
    first: int = 0  # the paths before this one were drawn earlier
    blocks_in_a_call: int | None = None  # if given, runs of every size share their compiled code
    outlook: tuple[int, str] | None = None  # the bar's total and note, on the way to a target


def evaluate(job: Job, keys: Array, numbers: Array) -> Array:
    return job(keys, numbers) if getattr(job, "numbered", False) else job(keys)


def blocks(
    job: Job, key: AnyArray, stream: Numeric, first: Numeric, size: int, count: int
) -> Array:
    """Compute a job's values for ``count`` blocks of paths.

    Reverse mode redraws a block instead of storing its paths.
    """

    @jax.checkpoint
    @at_full_precision
    def block(offset: Array) -> Array:
        numbers = first + offset + jnp.arange(size, dtype=jnp.uint32)
        root = jax.random.fold_in(as_key(key), stream)
        return evaluate(job, jax.vmap(jax.random.fold_in, (None, 0))(root, numbers), numbers)

    values = jnp.moveaxis(lax.map(block, size * jnp.arange(count, dtype=jnp.uint32)), 0, -2)
    return values.reshape(*values.shape[:-2], -1)


@functools.partial(compiled, static_argnames=("size", "count", "mesh"))
def call(
    job: Job,
    key: AnyArray,
    stream: Numeric,
    first: Numeric,
    size: int,
    count: int,
    mesh: Mesh | None,
) -> Array:
    """Compute ``count`` blocks on each device. The result's first axis is the devices."""
    if mesh is None:
        return blocks(job, key, stream, first, size, count)[None]

    def on_one_device(job: Job, key: Array, stream: Array, first: Array) -> Array:
        first += lax.axis_index(devices.AXIS).astype(jnp.uint32) * (size * count)
        return blocks(job, key, stream, first, size, count)[None]

    everywhere, each = PartitionSpec(), PartitionSpec(devices.AXIS)
    return jax.shard_map(
        on_one_device,
        mesh=mesh,
        in_specs=everywhere,
        out_specs=each,
        check_vma=False,
    )(job, key, stream, first)


def _fetched(values: Array) -> np.ndarray:
    """Gather the values of all devices in every process.

    The exchange waits for the work: on a CPU it would hold threads that the work still needs.
    """
    if not values.is_fully_addressable:
        from jax.experimental.multihost_utils import process_allgather

        values = process_allgather(values.block_until_ready(), tiled=True)
    return np.asarray(values)


def block_of(run: Run) -> int:
    """Return the number of paths in a block. A GPU's are large, and are cut down to a small run."""
    share = -(-run.reps // max(len(run.devices), 1))
    return fitted_block(run.block, share) if accelerated() else run.block


def values_of_a_path(job: Job, run: Run) -> int:
    def count() -> int:
        with jax.enable_x64(run.x64):
            zero, block = np.uint32(0), block_of(run)
            return int(call.eval_shape(job, run.key, zero, zero, block, 1, None).size) // block

    return in_float64(count)


def in_order(
    job: Job, run: Run, start: int, stop: int, consume: Callable[[np.ndarray], None]
) -> None:
    """Hand ``consume`` the values of the paths from ``start`` to ``stop``, a call at a time."""
    mesh = devices.in_a_row(run.devices) if len(run.devices) > 1 else None
    at_once = block_of(run) * max(len(run.devices), 1)
    count = _BLOCKS_IN_A_CALL if run.reps >= 2 * _BLOCKS_IN_A_CALL * at_once else 1
    count = run.blocks_in_a_call or count
    lock, paths, waiting = threading.Lock(), at_once * count, dict[int, np.ndarray]()
    arguments, following = [job, run.key, np.uint32(run.stream)], start

    def work(i: int) -> None:
        nonlocal following
        if i == 0 and mesh is None:  # copy the parameters to the device once, not for every call
            arguments[:] = jax.device_put(arguments)
        first = start + i * paths
        by_device = _fetched(call(*arguments, np.uint32(first), block_of(run), count, mesh))
        with lock:
            waiting[first] = np.concatenate(by_device, -1)[..., : stop - first]
            while following in waiting:
                consume(waiting.pop(following))
                following += paths

    # All devices of a mesh must get their calls in one order, so those come from one thread.
    threads, on = (run.threads, run.devices) if mesh is None else (1, ())
    for_each(work, -(-(stop - start) // paths), threads, on, run.x64)
