"""The shapes that code is compiled for, and the cutting of batches into blocks."""

import functools
import math
import threading
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxur.runtime import devices
from jaxur.runtime.aliases import AnyArray, DTypeLike, PyTree
from jaxur.runtime.platform import accelerated

_SLAB = 2**22  # values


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
    fitting = _block_values() // max(length, (order + 4) ** 2, 64)
    return 1 << max(fitting.bit_length() - 1, 0)


def path_block_size(length: int, order: int = 0) -> int:
    """Return how many simulated paths to run at once, leaving room for their draws."""
    size = block_size(length, order)
    return min(max(size // 4, 64 if order else 128), 4 * size)


def parts_of_a_call(block: int, count: int) -> tuple[int, int]:
    """Return how many series a call takes, and in how many blocks.

    On a CPU a large batch gets calls of several smaller blocks, which stay in one core's cache.
    """
    if accelerated() or block < 8 or count < 16 * block:
        return block, 1
    return 2 * block, 8


def in_parts(function: Callable[..., Any], parts: int, *arrays: AnyArray) -> PyTree:
    """Apply ``function`` to equal parts of the arrays' first axis, one after another."""
    if parts == 1:
        return function(*arrays)
    split = [array.reshape(parts, len(array) // parts, *array.shape[1:]) for array in arrays]
    outputs = jax.lax.map(lambda part: function(*part), split)
    return jax.tree.map(lambda a: a.reshape(parts * a.shape[1], *a.shape[2:]), outputs)


def by_columns(function: Callable[[PyTree], PyTree], width: int, tree: PyTree) -> PyTree:
    """Apply ``function`` to ``width`` series at a time.

    The last axis of each array in ``tree`` is the block or is 1.
    """
    leaves, structure = jax.tree.flatten(tree)
    block = max(leaf.shape[-1] for leaf in leaves)
    if block <= width or block % width:
        return function(tree)

    def of_part(first: AnyArray) -> PyTree:
        cut = functools.partial(jax.lax.dynamic_slice_in_dim, start_index=first, slice_size=width)
        part = (leaf if leaf.shape[-1] == 1 else cut(leaf, axis=-1) for leaf in leaves)
        return function(jax.tree.unflatten(structure, part))

    outputs = jax.lax.map(of_part, np.arange(0, block, width, dtype=np.int32))
    return jax.tree.map(lambda a: jax.numpy.moveaxis(a, 0, -2).reshape(*a.shape[1:-1], -1), outputs)


def fitted_block(size: int, count: int) -> int:
    """Cut a block size to the least power of two that holds ``count`` series."""
    return min(size, 1 << max(count - 1, 0).bit_length())


def padded_length(length: int, steps: int = 1) -> int:
    """Round a length up to one of ``steps`` values an octave, so that few are compiled."""
    octave = 1 << max(length - 1, 1).bit_length()
    unit = max(octave // (2 * steps), 1)
    return -(-length // unit) * unit


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Allocate zeros at a multiple of 64 bytes, where JAX on a CPU reads them without a copy."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    return raw[-raw.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


class Gatherer:
    """The results of a batch's blocks, which threads write straight into their places."""

    def __init__(self, count: int) -> None:
        self.count, self.lock = count, threading.Lock()
        self.arrays: list[np.ndarray] = []

    def put(self, start: int, block: PyTree) -> None:
        """Store a block's results from row ``start`` on, dropping rows past the batch's end."""
        leaves, self.structure = jax.tree.flatten(block)
        leaves = [np.asarray(leaf)[: self.count - start] for leaf in leaves]
        with self.lock:
            self.arrays = self.arrays or [
                np.empty((self.count, *a.shape[1:]), a.dtype) for a in leaves
            ]
        for whole, leaf in zip(self.arrays, leaves, strict=True):
            whole[start : start + len(leaf)] = leaf

    def result(self) -> PyTree:
        return jax.tree.unflatten(self.structure, self.arrays)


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


def rows_of(values: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Return some of the series of a batch ``(..., T)``, without a copy of the others."""
    if values.ndim == 2:
        return values[start:stop]
    places = np.arange(start, min(stop, math.prod(values.shape[:-1])))
    return values[np.unravel_index(places, values.shape[:-1])]
