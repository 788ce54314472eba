"""Run a procedure over a batch, in blocks."""

import functools
import math
from typing import Any, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.sharding import NamedSharding, PartitionSpec

from jaxur.data.batch import Batch
from jaxur.numerics.series import align, align_on_host
from jaxur.runtime import devices
from jaxur.runtime.blocks import block_size, fitted_block, padded_length
from jaxur.runtime.memory import compiled
from jaxur.runtime.options import is_traced
from jaxur.runtime.placement import brought_to
from jaxur.runtime.platform import accelerated
from jaxur.runtime.threads import for_each

# A batch of up to this many blocks of this many series shares its compiled code with one series.
_FEW = 8


class Blockwise(Protocol):
    """The part of a ``Procedure`` that runs it. ``apply`` returns arrays with the block last."""

    @property
    def shortest(self) -> int: ...
    def order(self, length: Any) -> np.ndarray: ...
    def width(self, order: int) -> int: ...
    def apply(self, y: Array, length: Array, epsilon: Array | float) -> Any: ...


@compiled
def _aligned_block(procedure: Blockwise, y: Array, length: Array, epsilon: Array) -> Any:
    return jax.tree.map(jnp.transpose, procedure.apply(y, length, epsilon))


@compiled
def _block(procedure: Blockwise, rows: Array, epsilon: Array) -> tuple[Any, Array]:
    y, length = align(rows.T)
    return _aligned_block(procedure, y, length, epsilon), length


def _block_size(procedure: Blockwise, size: int) -> int:
    order = int(procedure.order(size)) if size >= procedure.shortest else 0
    return block_size(size * procedure.width(order), order)


def _on_host(procedure: Blockwise, rows: np.ndarray, dtype: Any, epsilon: float) -> Any:
    count, length = rows.shape
    # Padding wastes time, and each new shape costs a compile: pad less as the work grows.
    size = padded_length(
        max(length, 128 if count <= _FEW**2 else 16), 1 if rows.size < 2**19 else 8
    )
    block = _block_size(procedure, size)
    if count <= _FEW**2:
        block = min(block, _FEW)
    elif accelerated():
        block = fitted_block(block, -(-count // len(devices.local())))
    parts: dict[int, Any] = {}

    def work(i: int) -> None:
        y = np.empty((size, block), dtype)
        lengths = align_on_host(rows[i * block : (i + 1) * block], y)
        found = _aligned_block(procedure, y, lengths, dtype.type(epsilon))
        parts[i] = jax.tree.map(np.asarray, found), lengths

    for_each(work, max(-(-count // block), 1), devices=devices.local())
    return jax.tree.map(lambda *p: np.concatenate(p)[:count], *(parts[i] for i in sorted(parts)))


def _on_device(procedure: Blockwise, rows: Array, epsilon: float) -> Any:
    count, length = rows.shape
    size = max(length, 4)
    block = max(min(_block_size(procedure, size), count), 1)
    blocks = max(-(-count // block), 1)
    rows = jnp.pad(rows, ((0, blocks * block - count), (0, size - length)), constant_values=jnp.nan)

    def work(chunk: Array) -> tuple[Any, Array]:
        return _block(procedure, chunk, jnp.asarray(epsilon, rows.dtype))

    if blocks == 1:
        return jax.tree.map(lambda a: a[:count], work(rows))
    found = lax.map(work, rows.reshape(blocks, block, size))
    return jax.tree.map(lambda a: a.reshape(-1, *a.shape[2:])[:count], found)


@functools.partial(compiled, static_argnums=(2, 3))
def _sharded(procedure: Blockwise, rows: Array, epsilon: float, split: NamedSharding) -> Any:
    specs = {"in_specs": (PartitionSpec(), split.spec), "out_specs": split.spec}
    run = functools.partial(_on_device, epsilon=epsilon)
    return jax.shard_map(run, mesh=split.mesh, check_vma=False, **specs)(procedure, rows)  # type: ignore[call-overload]


def _on_devices(procedure: Blockwise, rows: Array, epsilon: float) -> Any:
    """An array that is on a GPU stays there, and is shared out if there are several."""
    on = () if is_traced(procedure, rows) else devices.local()
    if not 1 < len(on) <= len(rows):
        return _on_device(procedure, rows, epsilon)
    split = NamedSharding(devices.in_a_row(on), PartitionSpec(devices.AXIS))
    padded = jnp.pad(rows, ((0, -len(rows) % len(on)), (0, 0)), constant_values=jnp.nan)
    found = _sharded(procedure, jax.device_put(padded, split), epsilon, split)
    return jax.tree.map(lambda a: brought_to(a[: len(rows)], rows), found)


def estimate(procedure: Blockwise, batch: Batch, on_host: bool) -> tuple[Any, Any]:
    """Each series' estimate and its length, in the batch's shape."""
    *shape, length = batch.values.shape
    flat = (math.prod(shape), length)
    if on_host:
        rows = np.asarray(batch.values).reshape(flat)
        found = _on_host(procedure, rows, batch.dtype, batch.epsilon)
    else:
        found = _on_devices(procedure, jnp.asarray(batch.values).reshape(flat), batch.epsilon)
    return jax.tree.map(lambda a: a.reshape((*shape, *a.shape[1:])), found)
