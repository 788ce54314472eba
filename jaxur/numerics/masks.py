"""Small helpers that keep traced code cheap and its gradients finite."""

from collections.abc import Callable
from typing import TypeVar

import jax
import numpy as np
from jax import Array

from jaxur.runtime.aliases import PyTree
from jaxur.runtime.arrays import checkpoint, is_numpy, jnp, lax
from jaxur.runtime.platform import by_platform

Tree = TypeVar("Tree")


@jax.custom_batching.custom_vmap
def _any_of(flags: Array) -> Array:
    return jnp.any(flags)


@_any_of.def_vmap
def _any_across_vmap(size: int, batched: PyTree, flags: Array) -> tuple[Array, bool]:
    return _any_of(flags), False


def any_of(flags: Array) -> Array:
    """Return whether any flag is set, as one answer for the whole batch under ``vmap`` too."""
    return flags.any() if is_numpy() else _any_of(flags)


def if_any(needed: Array, work: Callable[[], Tree], otherwise: Tree) -> Tree:
    """Run ``work()`` for all series if any needs it, and else skip it, even under ``vmap``."""
    return lax.cond(any_of(needed), work, lambda: otherwise)


def where_needed(needed: Array, repair: Callable[[], Tree], usual: Tree) -> Tree:
    """Return ``repair()`` for the series that need it, and ``usual`` for the rest.

    The repair runs only if some series needs it. That stays true under ``vmap``, which would turn
    a plain ``cond`` into a select that always pays for both branches.
    """

    def select(repaired: Array, kept: Array) -> Array:
        return jnp.where(jnp.broadcast_to(needed, kept.shape), repaired, kept)

    def mended() -> Tree:
        return jax.tree.map(select, checkpoint(repair)(), usual)

    return if_any(needed, mended, usual)


def transposed(y: Array) -> Array:
    """Swap the last two axes of an array once, and store the result.

    On a CPU, XLA would otherwise gather the entries again for each use. Nothing but a branch whose
    outcome it cannot foresee makes it keep them.
    """

    def stored(y: Array) -> Array:
        entry = y.ravel()[:1]
        always = any_of((entry > 0) | (entry <= 0) | jnp.isnan(entry))
        flat = lax.cond(always, lambda: y.mT.ravel(), lambda: jnp.zeros(y.size, y.dtype))
        return flat.reshape(y.mT.shape)

    return by_platform(stored, lambda y: y.mT, y)


def positive(x: Array) -> Array:
    """Return ``x`` where it is positive, else 1: a safe divisor for series flagged anyway."""
    return jnp.where(x > 0, x, 1)


def inverse_above(x: Array, floor: Array | float) -> Array:
    """Return ``1 / x``, or 0 where ``x`` does not exceed the floor, to drop a dead regressor."""
    alive = x > floor
    return jnp.where(alive, 1 / jnp.where(alive, x, 1), 0)


def rows(count: int) -> Array:
    """Return the column 0, 1, ..., count - 1."""
    return jnp.arange(count, dtype=jnp.int32)[:, None]


def lagged(x: Array, lag: int) -> Array:
    """Shift an array down, so that row t holds row t - lag, or zero."""
    return jnp.pad(x, ((lag, 0), *[(0, 0)] * (x.ndim - 1)))[: len(x)]


def take(x: Array, index: Array) -> Array:
    """Return ``x[index[..., b], b]`` for each series b. Indices outside the array are clipped."""
    if index.ndim == 1:
        return take(x, index[None])[0]
    index = jnp.minimum(jnp.maximum(index, 0), x.shape[0] - 1)
    return jnp.take_along_axis(x, index, axis=0, mode="promise_in_bounds")


def hats(grid: np.ndarray, x: Array) -> Array:
    """Return the weights, on a new last axis, that interpolate linearly on a rising grid.

    A point beyond the grid gets the value at its end.
    """
    lows, widths = (jnp.asarray(a, x.dtype)[(None,) * x.ndim] for a in (grid[:-1], np.diff(grid)))
    passed = jnp.clip((x[..., None] - lows) / widths, 0, 1)
    ends = jnp.ones_like(passed[..., :1])
    return jnp.concatenate([ends, passed], -1) - jnp.concatenate([passed, 0 * ends], -1)


def step_function(rule: Callable[[np.ndarray], np.ndarray], length: Array, longest: int) -> Array:
    """Evaluate a non-decreasing integer ``rule`` of the length at traced lengths.

    The steps are found in float64 while tracing, so a rule such as ceil(12 (T/100)^(1/4)) gives
    the same integer in every precision.
    """
    values = rule(np.arange(longest + 1))
    steps = np.searchsorted(values, np.arange(values[0], values[-1]), side="right")
    passed = length[None] >= jnp.asarray(steps[:, None], jnp.int32)
    return int(values[0]) + passed.sum(0, dtype=jnp.int32)
