"""Run a test over a batch, in blocks."""

import functools
import math
import threading
from typing import Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.sharding import NamedSharding, PartitionSpec

from jaxur.data.batch import Batch
from jaxur.distributions.needs import Needs
from jaxur.distributions.test import Test
from jaxur.numerics.series import align, align_on_host
from jaxur.runtime import devices, short_calls, small_calls
from jaxur.runtime.aliases import AnyArray, DTypeLike, PyTree
from jaxur.runtime.blocks import (
    Gatherer,
    aligned_zeros,
    block_size,
    fitted_block,
    padded_length,
    rows_of,
)
from jaxur.runtime.memory import compiled, is_on_disk
from jaxur.runtime.options import is_traced
from jaxur.runtime.placement import brought_to
from jaxur.runtime.platform import accelerated
from jaxur.runtime.threads import ON_ONE_CORE, busy_threads, for_each

# A batch of up to this many blocks of this many series shares its compiled code with one series.
_FEW = 8
_LARGE = 2**19  # values
_LONG = 2**22  # values in a block of a long search


class Blockwise(Protocol):
    """A test's work on a block of series. ``apply`` returns arrays with the block last."""

    @property
    def test(self) -> Test: ...
    @property
    def needs(self) -> Needs: ...
    @property
    def runs_on_numpy(self) -> bool: ...
    def __hash__(self) -> int: ...
    def apply(self, y: Array, length: Array, epsilon: Array | float) -> PyTree: ...


def _aligned(job: Blockwise, y: Array, length: Array, epsilon: Array) -> PyTree:
    return jax.tree.map(jnp.transpose, job.apply(y, length, epsilon))


_aligned_block = compiled(_aligned)
_one_of_many_blocks = compiled(_aligned, compiler_options=ON_ONE_CORE)


@compiled
def _block(job: Blockwise, rows: Array, epsilon: Array) -> tuple[PyTree, Array]:
    y, length = align(rows.T)
    return _aligned_block(job, y, length, epsilon), length


def _block_size(job: Blockwise, size: int) -> int:
    order = job.needs.bound(size)
    return block_size(size * job.needs.width(order), order)


def _of_one(job: Blockwise, epsilon: float, column: Array) -> tuple[PyTree, Array]:
    """Run the job on one series, given as a column whose last entry is its length."""
    length = column[-1].astype(np.int32)
    return jax.tree.map(lambda a: a[..., 0], (job.apply(column[:-1], length, epsilon), length))


def _small(job: Blockwise, values: np.ndarray, epsilon: float) -> PyTree:
    """Run a small batch through ``small_calls``, or return None if it does not suit them."""
    length = values.shape[-1]
    size = padded_length(max(length, 128))
    if small_calls.suits_numpy(job, size, values.size, effort=job.needs.effort(size)):
        rows = values.reshape(-1, length)
        # NumPy would sum a lone column in another order, and a series would then round
        # differently by itself and in a batch.
        y = np.empty((size, max(len(rows), 2)))
        lengths = align_on_host(rows, y)
        estimates = small_calls.run_with_numpy(job.apply, y, lengths, epsilon), lengths

        def shaped(a: np.ndarray) -> np.ndarray:
            return a.T[: len(rows)].reshape(values.shape[:-1] + a.shape[-2::-1])

        return jax.tree.map(shaped, estimates)
    if values.ndim > 1 or not 0 < length <= 2**12 or not job.runs_on_numpy:
        return None
    column = np.zeros((size + 1, 1))
    if math.isnan(values[0]) or math.isnan(values[-1]):
        column[-1] = align_on_host(values[None], column)
    else:
        column[:length, 0], column[-1] = values, length
    return small_calls.program_for_one(_of_one, column.shape, job, epsilon)(column)


def _has_padding(rows: np.ndarray) -> bool:
    """Return whether any series is padded with NaN.

    A batch on disk is taken to be, so that it is read only once.
    """
    return is_on_disk(rows) or bool(np.isnan(rows[..., [0, -1]]).any())


def _in_short_calls(
    job: Blockwise, search: short_calls.Search, rows: np.ndarray, dtype: DTypeLike, epsilon: float
) -> PyTree:
    """Run a job whose ``Search`` is too long for one call, in many short ones."""
    count, size = math.prod(rows.shape[:-1]), rows.shape[-1]
    lanes = min(search.lanes, 1 << max((_LONG // size).bit_length() - 1, 0))
    gathered, block = Gatherer(count), fitted_block(lanes, count)
    for first in range(0, count, block):
        y = np.empty((size, block))
        lengths = align_on_host(rows_of(rows, first, first + block), y)
        search.weigh(job.test, int(lengths.max()))
        # Series of about one length share their compiled code.
        y = y[: max(lengths.max(), 128)]
        y = np.pad(y, ((0, padded_length(len(y), 8) - len(y)), (0, 0)))
        estimates = short_calls.run(job.apply, y, lengths, epsilon)
        if (sequence := (estimates.details or {}).get("sequence")) is not None:
            more = ((0, max(size - len(y), 0)), (0, 0))
            estimates.details["sequence"] = np.pad(sequence[:size], more, constant_values=np.nan)
        estimates = jax.tree.map(
            lambda a: a.T.astype(dtype if a.dtype.kind == "f" else a.dtype), estimates
        )
        gathered.put(first, (estimates, lengths))
    return gathered.result()


def _on_host(
    job: Blockwise, rows: np.ndarray, dtype: DTypeLike, epsilon: float, most: int
) -> PyTree:
    """Run the job on NumPy data, in blocks of at most ``most`` series so that calls are short."""
    count, length = math.prod(rows.shape[:-1]), rows.shape[-1]
    # Padding wastes time, and each new shape costs a compile: pad less as the work grows.
    size = padded_length(
        max(length, 128 if count <= _FEW**2 else 16), 1 if rows.size < _LARGE else 8
    )
    block = _block_size(job, size)
    if count <= _FEW**2:
        block = min(block, _FEW)
    elif not accelerated():
        # A step of a loop over long series costs the same for a few as for a few dozen.
        block = max(
            block, min(64, 1 << max(2**21 // (size * job.needs.width(0)), 1).bit_length() - 1)
        )
    else:
        block = fitted_block(block, -(-count // len(devices.local())))
    block = min(block, most)
    # Series that share their length need one mask and one trend, not one each.
    whole = rows.size >= _LARGE and job.runs_on_numpy and not _has_padding(rows)
    run = _one_of_many_blocks if rows.size >= _LARGE and count > block else _aligned_block
    gathered, scratch = Gatherer(count), threading.local()

    def work(i: int) -> None:
        if not hasattr(scratch, "y"):
            scratch.y = aligned_zeros((size, block), dtype)
        lengths = align_on_host(rows_of(rows, i * block, (i + 1) * block), scratch.y)
        shared = lengths[:1] if whole else lengths
        estimates = run(job, scratch.y, shared, dtype.type(epsilon))
        gathered.put(i * block, (estimates, lengths))

    local_devices = devices.local()
    for_each(work, max(-(-count // block), 1), busy_threads(len(local_devices)), local_devices)
    return gathered.result()


def _on_device(job: Blockwise, rows: Array, epsilon: float) -> PyTree:
    count, length = rows.shape
    size = max(length, 4)
    block = max(min(_block_size(job, size), count), 1)
    blocks = max(-(-count // block), 1)
    rows = jnp.pad(rows, ((0, blocks * block - count), (0, size - length)), constant_values=jnp.nan)

    def work(chunk: Array) -> tuple[PyTree, Array]:
        return _block(job, chunk, jnp.asarray(epsilon, rows.dtype))

    if blocks == 1:
        return jax.tree.map(lambda a: a[:count], work(rows))
    estimates = lax.map(work, rows.reshape(blocks, block, size))
    return jax.tree.map(lambda a: a.reshape(-1, *a.shape[2:])[:count], estimates)


@functools.partial(compiled, static_argnums=(2, 3))
def _sharded(job: Blockwise, rows: Array, epsilon: float, split: NamedSharding) -> PyTree:
    specs = {"in_specs": (PartitionSpec(), split.spec), "out_specs": split.spec}
    run = functools.partial(_on_device, epsilon=epsilon)
    return jax.shard_map(run, mesh=split.mesh, check_vma=False, **specs)(job, rows)  # type: ignore[call-overload]


def _on_devices(job: Blockwise, rows: Array, epsilon: float) -> PyTree:
    """Run the job on a JAX array. One on a GPU stays there, shared out if there are several."""
    local_devices = () if is_traced(job, rows) else devices.local()
    if not 1 < len(local_devices) <= len(rows):
        return _on_device(job, rows, epsilon)
    split = NamedSharding(devices.in_a_row(local_devices), PartitionSpec(devices.AXIS))
    padded = jnp.pad(rows, ((0, -len(rows) % len(local_devices)), (0, 0)), constant_values=jnp.nan)
    estimates = _sharded(job, jax.device_put(padded, split), epsilon, split)
    return jax.tree.map(lambda a: brought_to(a[: len(rows)], rows), estimates)


def estimate(job: Blockwise, batch: Batch, on_host: bool) -> tuple[PyTree, AnyArray]:
    """Return each series' estimate and its length, in the batch's shape."""
    *shape, length = batch.values.shape
    most, search = 2**30, job.needs.search
    if on_host and search is not None and batch.values.size:
        most = search.series_in_a_call(length) if length >= job.needs.shortest else most
    plain = on_host and most and isinstance(batch.values, np.ndarray)
    if plain and (estimates := _small(job, batch.values, batch.epsilon)) is not None:
        return estimates
    flat = (math.prod(shape), length)
    if on_host:
        rows = np.asarray(batch.values)
        if rows.ndim < 2 or rows.flags.c_contiguous or rows.size < _LARGE:
            rows = rows.reshape(flat)
        if most or search is None:
            estimates = _on_host(job, rows, batch.dtype, batch.epsilon, most)
        else:
            estimates = _in_short_calls(job, search, rows, batch.dtype, batch.epsilon)
    else:
        estimates = _on_devices(job, jnp.asarray(batch.values).reshape(flat), batch.epsilon)
    return jax.tree.map(lambda a: a.reshape((*shape, *a.shape[1:])), estimates)
