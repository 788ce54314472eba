"""The shapes that code is compiled for, and the cutting of batches into blocks."""

import functools
import math
from collections.abc import Callable, Hashable

import jax
import numpy as np

from jaxur.runtime import devices
from jaxur.runtime.aliases import AnyArray, PyTree
from jaxur.runtime.platform import accelerated

_SLAB = 2**22  # values
LARGE = 2**19  # the values in a batch that is worth programs of its own


@functools.cache
def _memory(platform: str) -> int:
    return int(
        (jax.local_devices(backend=platform)[0].memory_stats() or {}).get("bytes_limit", 2**29)
    )


def _block_values() -> int:
    """Return how many values an array of a block may hold.

    It is 1 MiB of float64 on a CPU, about a core's L2 cache. A GPU has room for 128 such arrays.
    """
    return min(_memory(devices.platform()) // (8 * 128), 2**25) if accelerated() else 2**17


def block_size(length: int, order: int = 0) -> int:
    """Return how many series of this length, with Gram matrices of this order, to run at once."""
    fitting = _block_values() // max(length, (1 if accelerated() else 2) * (order + 4) ** 2, 64)
    return 1 << max(fitting.bit_length() - 1, 0)


def path_block_size(length: int, order: int = 0) -> int:
    """Return how many simulated paths to run at once, leaving room for their draws."""
    size = block_size(length, order)
    return min(max(size // 4, 64 if order else 128), 4 * size)


def cut_for_calls(block: int, count: int, most: int = 2) -> tuple[int, int]:
    """Return the size of a block for so many items, and how many blocks make a call.

    On a CPU a large batch gets smaller blocks, which stay in one core's cache with all their
    work, and calls of ``most`` times the usual block.
    """
    if accelerated() or count < 4 * block:
        return block, 1
    return max(block // 2, 1), 2 * most


def by_columns(function: Callable[[PyTree], PyTree], width: int, tree: PyTree) -> PyTree:
    """Apply ``function`` to ``width`` series at a time.

    The last axis of each array in ``tree`` is the block or is 1.
    """
    leaves, structure = jax.tree.flatten(tree)
    block = max(leaf.shape[-1] for leaf in leaves)
    if block <= width:
        return function(tree)
    if more := -block % width:
        widen = [[(0, 0)] * (a.ndim - 1) + [(0, more * (a.shape[-1] > 1))] for a in leaves]
        leaves = [jax.numpy.pad(a, pads, "edge") for a, pads in zip(leaves, widen, strict=True)]

    def of_part(first: AnyArray) -> PyTree:
        cut = functools.partial(jax.lax.dynamic_slice_in_dim, start_index=first, slice_size=width)
        part = (leaf if leaf.shape[-1] == 1 else cut(leaf, axis=-1) for leaf in leaves)
        return function(jax.tree.unflatten(structure, part))

    outputs = jax.lax.map(of_part, np.arange(0, block, width, dtype=np.int32))
    joined = jax.tree.map(
        lambda a: jax.numpy.moveaxis(a, 0, -2).reshape(*a.shape[1:-1], -1), outputs
    )
    return jax.tree.map(lambda a: a[..., :block], joined)


def fitted_block(size: int, count: int) -> int:
    """Cut a block size to the least power of two that holds ``count`` series."""
    return min(size, 1 << max(count - 1, 0).bit_length())


_exact_lengths: dict[tuple[Hashable, int], int] = {}


def length_to_compile(job: Hashable, length: int, values: int) -> int:
    """Return the length that series are padded to, in a batch of so many values.

    Padding wastes time, and each new shape costs a compile, so a larger batch is padded less. The
    largest are read in place, unless the job has been compiled for a length nearby.
    """
    if values < LARGE:
        return padded_length(length)
    padded = padded_length(length, 8)
    if len(_exact_lengths) > 2**12:
        _exact_lengths.clear()
    return length if _exact_lengths.setdefault((job, padded), length) == length else padded


def padded_length(length: int, steps: int = 1) -> int:
    """Round a length up to one of ``steps`` values an octave, so that few are compiled."""
    octave = 1 << max(length - 1, 1).bit_length()
    unit = max(octave // (2 * steps), 1)
    return -(-length // unit) * unit


def slabs(values: AnyArray, axis: int = 0) -> list[AnyArray]:
    """Split a large NumPy array into views of about equal size along an axis.

    Any other array stays whole.

    Work that takes them in turn needs little memory, even if the array lies on disk.
    """
    if not isinstance(values, np.ndarray) or values.ndim < 2 or values.size <= _SLAB:
        return [values]
    return np.array_split(values, min(-(-values.size // _SLAB), values.shape[axis]), axis)


def by_slabs(function: Callable[[AnyArray], AnyArray], values: AnyArray) -> AnyArray:
    """Apply a function slab by slab. It must treat each entry of the first axis by itself."""
    parts = [function(slab) for slab in slabs(values)]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def rows_of(values: np.ndarray, start: int, stop: int, axes: int = -1) -> np.ndarray:
    """Return some items of a batch that has so many leading ``axes``, and copy no others.

    An empty batch gives one item of zeros.
    """
    shape, item = values.shape[:axes], values.shape[axes:]
    if not (count := math.prod(shape)):
        return np.zeros((1, *item), values.dtype)
    if len(shape) <= 1 or values.flags.c_contiguous:
        return values.reshape(count, *item)[start:stop]
    return values[np.unravel_index(np.arange(start, min(stop, count)), shape)]
