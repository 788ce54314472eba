"""Run a test over a batch, in blocks."""

import math
from typing import Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.data.batch import Batch
from jaxur.distributions.needs import Needs
from jaxur.distributions.test import Test
from jaxur.numerics.masks import transposed, where_needed
from jaxur.numerics.one_pass import mend
from jaxur.numerics.series import Rows, align, align_on_host
from jaxur.runtime import devices, executor, short_calls, small_calls
from jaxur.runtime.aliases import AnyArray, DTypeLike, PyTree
from jaxur.runtime.arrays import with_derivative
from jaxur.runtime.blocks import (
    LARGE,
    block_size,
    cut_for_calls,
    fitted_block,
    length_to_compile,
    padded_length,
    rows_of,
)
from jaxur.runtime.memory import is_on_disk
from jaxur.runtime.platform import accelerated
from jaxur.runtime.pytree import Node

# A batch of up to this many blocks of this many series shares its compiled code with one series.
_FEW = 8
_LANES = 64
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
    def apply(self, y: Array | Rows, length: Array, epsilon: Array | float) -> PyTree: ...


def _for_each_series(outputs: PyTree, count: int) -> PyTree:
    return jax.tree.map(lambda a: jnp.broadcast_to(a, (*a.shape[:-1], count)), outputs)


class _Aligned(Node):
    """A job on blocks of rows that start at entry 0, and fill the rows unless a length is given."""

    job: Blockwise
    epsilon: AnyArray
    shared_length: AnyArray  # which needs one mask and one trend, and not one for each series
    in_one_pass: bool

    def __call__(self, values: Array, length: AnyArray = None) -> tuple[PyTree, Array]:
        length = self.shared_length if length is None else length
        length = np.full(1, values.shape[1], np.int32) if length is None else length
        if self.in_one_pass:
            outputs = self.job.apply(Rows(values), length, self.epsilon), length
        else:
            outputs = self.job.apply(transposed(values), jnp.asarray(length), self.epsilon), length
        return jax.tree.map(jnp.transpose, _for_each_series(outputs, len(values)))


def _with_repairs(job: Blockwise, values: Array, epsilon: Array) -> tuple[PyTree, Array]:
    more = ((0, max(4 - values.shape[1], 0)), (0, 0))
    y, length = align(jnp.pad(values.T, more, constant_values=jnp.nan))
    outputs = job.apply(y, length, epsilon)
    return _for_each_series((outputs, length), len(values))


@with_derivative(lambda primals, tangents: jax.jvp(_with_repairs, primals, tangents))
def _one_pass_first(job: Blockwise, values: Array, epsilon: Array) -> tuple[PyTree, Array]:
    """Take the series to be whole and sound, and run the block again if one of them is not."""
    length: AnyArray = np.full(1, values.shape[1], np.int32)
    outputs = job.apply(Rows(values), length, epsilon)
    usual = _for_each_series((outputs, length), len(values))
    return where_needed(outputs.status != 0, lambda: _with_repairs(job, values, epsilon), usual)


class _Padded(Node):
    """A job on blocks of JAX's rows, of which nothing is known."""

    job: Blockwise
    epsilon: float

    def __call__(self, values: Array) -> tuple[PyTree, Array]:
        run = _one_pass_first if self.job.needs.takes_one_pass(values.shape[1]) else _with_repairs
        outputs = run(self.job, values, jnp.asarray(self.epsilon, values.dtype))
        return jax.tree.map(jnp.transpose, outputs)


def _block_size(job: Blockwise, size: int) -> int:
    order = job.needs.bound(size)
    gram_order = order if job.needs.one_pass is None else job.needs.lags(size)
    return block_size(size * job.needs.width(order), gram_order)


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
    gathered, block = executor.Gatherer(count), fitted_block(lanes, count)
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
        gathered(first, first + block, (estimates, lengths))
    return gathered.outputs


def _plan(job: Blockwise, count: int, size: int, most: int, in_one_pass: bool) -> executor.Plan:
    """Choose the blocks, with at most ``most`` series in a call so that calls are short."""
    block, local_devices = _block_size(job, size), devices.local()
    if count <= _FEW**2:
        block = min(block, _FEW)
    elif accelerated():
        block = fitted_block(block, -(-count // len(local_devices)))
    else:  # a step of a loop over long series costs the same for a few as for a few dozen
        fitting = 1 << max(2**21 // (size * job.needs.width(0)), 1).bit_length() - 1
        block = max(block, min(_LANES, fitting))
    blocks = 1
    if count * size >= LARGE and block < most:
        block, blocks = cut_for_calls(block, count, 8 if in_one_pass else 1)
    return executor.Plan(min(block, most), blocks, reorder=in_one_pass, devices=local_devices)


def _on_host(
    job: Blockwise, rows: np.ndarray, batch: Batch, most: int, again: bool = False
) -> PyTree:
    """Run the job on NumPy data, which it reads in place if they need no padding.

    The series that one pass flags are run ``again``, by a program that can repair them.
    """
    dtype = batch.dtype
    count, length = math.prod(rows.shape[:-1]), rows.shape[-1]
    size = length_to_compile(job, max(length, 128 if count <= _FEW**2 else 16), rows.size)
    shares_a_length = job.runs_on_numpy or job.needs.one_pass is not None
    whole = rows.size >= LARGE and shares_a_length and not _has_padding(rows)

    def items(first: int, stop: int) -> tuple[np.ndarray, ...]:
        part = rows_of(rows, first, stop)
        if whole and size == length:
            return (part.astype(dtype, copy=False),)
        aligned = np.empty((len(part), size), dtype)
        lengths = align_on_host(part, aligned.T)
        return (aligned,) if whole else (aligned, lengths)

    shared_length = np.full(1, length, np.int32) if whole and size > length else None
    in_one_pass = job.needs.takes_one_pass(size) and not again
    on_rows = _Aligned(job, dtype.type(batch.epsilon), shared_length, in_one_pass)
    outputs = executor.gathered(on_rows, _plan(job, count, size, most, in_one_pass), count, items)
    if in_one_pass:
        _doubtful_again(job, rows, batch, outputs)
    return outputs


def _doubtful_again(job: Blockwise, rows: np.ndarray, batch: Batch, outputs: PyTree) -> None:
    """Run the series that one pass has flagged, and mend their outputs."""

    def again(places: np.ndarray) -> PyTree:
        part = np.atleast_2d(rows)[np.unravel_index(places, rows.shape[:-1] or (1,))]
        few = _small(job, part, batch.epsilon) if batch.dtype == float else None
        return few or _on_host(job, part, batch, 2**30, again=True)

    mend(outputs, outputs[0].status, again, rows.shape[-1])


def estimate(job: Blockwise, batch: Batch, on_host: bool) -> tuple[PyTree, AnyArray]:
    """Return each series' estimate and its length, in the batch's shape."""
    *shape, length = batch.values.shape
    most, search = 2**30, job.needs.search
    if on_host and search is not None and batch.values.size:
        most = search.series_in_a_call(length) if length >= job.needs.shortest else most
    plain = on_host and most and isinstance(batch.values, np.ndarray)
    if plain and (estimates := _small(job, batch.values, batch.epsilon)) is not None:
        return estimates
    if on_host:
        rows = np.asarray(batch.values)
        if most or search is None:
            estimates = _on_host(job, rows, batch, most)
        else:
            estimates = _in_short_calls(job, search, rows, batch.dtype, batch.epsilon)
    else:
        flat = jnp.asarray(batch.values).reshape(math.prod(shape), length)
        estimates = executor.on_device(_Padded(job, batch.epsilon), _block_size(job, length), flat)
    return jax.tree.map(lambda a: a.reshape((*shape, *a.shape[1:])), estimates)
