"""One fused pass over series that lie along the last axis, as they do in the user's array.

The pass reads each value once and stores nothing. It rescales the series, checks them for bad
data, and takes the sums of ``moments.py``.

It serves the usual series, and holds none of the routes for rare ones. A series that it cannot
vouch for, or whose regression would lose digits, gets a status that is not OK. The caller then runs
that series again as a column, with every repair, and takes derivatives by that route too.
"""

import functools
from collections.abc import Callable

import jax
import numpy as np
from jax import Array

from jaxur.numerics.masks import rows, transposed
from jaxur.numerics.moments import end_rows, outer_products
from jaxur.numerics.series import Series, Summary, noise_of, plainly_usable, rescaled, scale_of
from jaxur.numerics.status import Status, flag
from jaxur.numerics.sums import fused_sums
from jaxur.numerics.trend import RoughTrend
from jaxur.runtime.aliases import AnyArray, PyTree
from jaxur.runtime.arrays import jnp, lax
from jaxur.runtime.platform import by_platform

NO_SUMS = -1  # in the place of a number of trend terms, for a pass that only screens
_VALUES_AGAIN = 2**22  # copied at a time
_MOST_MISJUDGED = 2.0**8  # a series' mean size, in the unit that a few of its values suggest


def sums_along_rows(
    summands: Callable[..., list[Array]], y: Array, *figures: PyTree
) -> list[Array]:
    """Sum the terms that ``summands(column, *figures)`` gives for each row of ``y``, ``(B, T)``.

    The summands see a block of one series. Each figure is ``(B,)``, or ``(1,)`` if it is shared.
    """

    def of_one(row: Array, *own_figures: PyTree) -> list[Array]:
        return fused_sums(summands(row[:, None], *own_figures))

    def row_after_row(y: Array) -> Array:
        """Keep XLA from summing a transposed array in place, which a GPU has no room to do."""
        return lax.optimization_barrier(y.ravel()).reshape(y.shape)

    y = by_platform(lambda y: y, row_after_row, y)
    axes = jax.tree.map(lambda a: None if len(a) == 1 else 0, figures)
    figures = jax.tree.map(lambda a: a if len(a) == 1 else a[:, None], figures)
    return [total[:, 0] for total in jax.vmap(of_one, (0, *axes))(y, *figures)]


def values_at(y: Array, time: Array) -> Array:
    """Return the entries ``time``, which is ``(R, B)`` or ``(R, 1)``, of each row of ``y``."""
    time = jnp.clip(time, 0, y.shape[1] - 1)
    return jnp.take_along_axis(y, time.T, 1, mode="promise_in_bounds").T


def inside(time: Array, length: AnyArray, size: int) -> Array:
    """Return whether each time is within its series. It is a constant if all fill their rows."""
    return jnp.asarray(
        (isinstance(length, np.ndarray) and length.min() == size) or time < length[None]
    )


def _summands(
    terms: int, lags: int, y: Array, scale: Array, length: Array, trend: RoughTrend, step: Array
) -> list[Array]:
    count = len(y) - 1 - lags
    time = lags + 1 + rows(count)
    used, t = inside(time, length, len(y)), time.astype(y.dtype)
    # Each lag has its own slice of the raw row, so that XLA stores no step of the way.
    raw = [y[lags + 1 - j :][:count] * scale[None] for j in range(lags + 2)]
    x = [trend.removed(lag, t - j) for j, lag in enumerate(raw)]
    change, raw_change = x[0] - x[1], raw[0] - raw[1]
    late = jnp.where(used, change, 0)
    products = [late * (x[j] - x[j + 1]) for j in range(1, lags + 1)]
    checks = [jnp.abs(raw[0]), (raw_change != 0).astype(y.dtype), jnp.abs(raw_change - step[None])]
    triangle = outer_products(x[1], change, time, used, length, terms)
    return triangle + products + [jnp.where(used, check, 0) for check in checks]


def _summary(
    y: Array, scale: Array, length: Array, terms: int, lags: int
) -> tuple[Summary, list[Array]]:
    """Take the pass. Also return the mean size, the number of changes, and their mean wobble."""

    def at(time: Array) -> Array:
        return values_at(y, time) * scale[None]

    trend, time = RoughTrend.through(at, length, terms, y.dtype), end_rows(length, lags)
    ends, step = at(time), y[:, 1] * scale - y[:, 0] * scale
    *sums, size, moves, wobble = sums_along_rows(
        functools.partial(_summands, terms, lags), y, scale, length, trend, step
    )
    share = 1 / jnp.maximum(length, 1).astype(y.dtype)
    size = (size + jnp.abs(ends[: lags + 1]).sum(0)) * share
    all_sums = jnp.concatenate([jnp.stack(sums), trend.removed(ends, time)])
    return Summary(y, terms, lags, all_sums), [size, moves, wobble * share]


def screen_and_sum(
    y: Array, length: Array, min_length: int, epsilon: Array | float, terms: int, lags: int
) -> Series:
    """Do the work of ``screen`` on rows ``(B, T)``, and keep the sums for these terms and lags."""
    few = jnp.abs(values_at(y, jnp.stack([0 * length, 0 * length + 1, length // 2, length - 1])))
    largest = functools.reduce(jnp.maximum, few)
    scale = scale_of(largest)

    summary, (size, moves, wobble) = _summary(y, scale, length, terms, lags)
    noise = noise_of(size, epsilon)
    # It is finite and in range, and is neither a line nor one step. NaN fails each comparison.
    is_plain = (size < _MOST_MISJUDGED) & (largest > 0) & (moves >= 2) & (wobble > noise)
    status = flag(jnp.zeros(len(y), jnp.int32), length < min_length, Status.TOO_SHORT)
    series = rescaled(
        transposed(y), length, noise, flag(status, ~is_plain, Status.DEGENERATE), scale
    )
    series.summary, series.repairs = summary, False
    return series


def screen_alone(y: Array, length: Array, min_length: int, epsilon: Array | float) -> Series:
    """Do the work of ``screen`` on rows ``(B, T)`` in one pass, for a test that needs no sums."""
    # Two sums, since XLA gives a lone one to a slower library.
    total, moves = sums_along_rows(lambda x: [jnp.abs(x[1:]), (x[1:] != x[:-1]).astype(y.dtype)], y)
    total = total + jnp.abs(y[:, 0])
    size = total / jnp.maximum(length, 1).astype(y.dtype)
    noise, scale = noise_of(size, epsilon), scale_of(size)
    status = flag(jnp.zeros(len(y), jnp.int32), length < min_length, Status.TOO_SHORT)
    is_plain = plainly_usable(y[:, :3].T, size, noise) & (moves >= 2)
    status = flag(status, ~is_plain, Status.DEGENERATE)
    series = rescaled(transposed(y), length, noise * scale, status, scale)
    series.summary, series.repairs = Summary(y, NO_SUMS, 0, y[:0]), False
    return series


def summed(series: Series, y: Array, terms: int, lags: int) -> Series:
    """Give screened series the sums of one pass over ``y``, which holds the same values as rows."""
    series = series._replace(scale=jnp.ones_like(series.noise))
    series.summary, _ = _summary(y, series.scale, series.length, terms, lags)
    series.repairs = False
    return series


def mend(
    outputs: PyTree, status: np.ndarray, again: Callable[[np.ndarray], PyTree], size: int
) -> None:
    """Overwrite the outputs of the items that one pass has flagged, which have ``size`` values.

    ``again`` gives the outputs at some places, by the route that has every repair.
    """
    doubtful = np.flatnonzero((status != 0) & (status != Status.TOO_SHORT))
    step = max(_VALUES_AGAIN // max(size, 1), 1)
    for first in range(0, len(doubtful), step):
        places = doubtful[first : first + step]
        for whole, mended in zip(*map(jax.tree.leaves, (outputs, again(places))), strict=True):
            # Outputs with a time axis may be padded to different lengths.
            shared = [slice(min(sizes)) for sizes in zip(whole.shape, mended.shape, strict=True)]
            whole[(places, *shared[1:])] = mended[(slice(None), *shared[1:])]
