"""The Dickey-Fuller t-ratio with a constant, on every window of rows of the regression.

Differences of running sums are the fastest way to it. They lose the digits of a series that
explodes or falls quiet, and such a series takes a second route. There a window grows by plane
rotations without square roots (Gentleman 1973), which only ever add to a sum of squares.

A window whose fit is exact or not unique, as on a flat or an interpolated stretch, has no t-ratio.
It is known by a sum of squares that the rounding errors of its own rows could account for.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from jaxur.numerics import merged_windows
from jaxur.numerics.growing_window import RegressionRows, WindowFit, from_level, grow_window
from jaxur.numerics.masks import (
    any_of,
    if_any,
    lagged,
    positive,
    rows,
    take,
    where_needed,
)
from jaxur.numerics.recursions import cumulative
from jaxur.numerics.series import Series
from jaxur.runtime import short_calls
from jaxur.runtime.aliases import AnyArray, PyTree
from jaxur.runtime.arrays import checkpoint, jnp, lax, with_derivative
from jaxur.runtime.blocks import by_columns
from jaxur.runtime.memory import compiled
from jaxur.runtime.platform import by_platform, is_alone
from jaxur.runtime.threads import ON_ONE_CORE

# The last rows, the first rows and the series that one kernel takes, within a core's first cache.
_CHUNK, _STARTS, SERIES = 16, 8, 32
MOST_LAGS_BY_SUMS = 2


def _t_ratios(t_squared: Array, series: Series, lags: int) -> Array:
    """Turn signed squares on the regression's rows into t-ratios on the series' own rows."""
    signed_squares = jnp.pad(t_squared, ((lags + 1, 0), (0, 0)), constant_values=-jnp.inf)
    ok = series.inside & (signed_squares > -jnp.inf)
    signed_squares = jnp.where(ok, signed_squares, 1)
    return jnp.where(
        ok, jnp.sign(signed_squares) * jnp.sqrt(positive(jnp.abs(signed_squares))), -jnp.inf
    )


_part_grown = compiled(grow_window, compiler_options=ON_ONE_CORE)


def forward_seconds(length: int, lags: int) -> float:
    """Estimate the seconds that ``forward`` takes on one core, for each of ``SERIES`` series."""
    return 5e-9 * length * (2 + lags) ** 2


def forward(series: Series, lags: int, fewest: Array) -> Array:
    """Return the t-ratio ``(T, B)`` of all the rows up to each, once they are ``fewest`` or more.

    It is minus infinity where there is none.
    """
    values, rounding, _ = data = RegressionRows.of(series, lags)
    fit, level, size = WindowFit.empty(values[0]), values[0, -2], len(values)
    all_rows = values, rounding, 1 + rows(size)
    if not short_calls.is_active():
        t_squared = by_platform(
            lambda: grow_window(fit, level, fewest, *all_rows)[1],
            lambda: merged_windows.from_the_start(data, fewest),
        )
        return _t_ratios(t_squared, series, lags)

    def work(first: np.int32, count: int) -> Array:
        nonlocal fit
        part_rows = np.minimum(first + np.arange(count), size - 1)
        fit, t_squared = _part_grown(fit, level, fewest, *(a[part_rows] for a in all_rows))
        return t_squared

    parts = short_calls.in_parts(work, size, SERIES * forward_seconds(size, lags), in_order=True)
    return _t_ratios(jnp.concatenate(parts)[:size], series, lags)


def _chunks(size: int, chunk: int = _CHUNK) -> Array:
    """Return the first row of each chunk."""
    return chunk * rows(-(-size // chunk))[:, 0]


def _row_by_row(data: RegressionRows, fewest: Array, firsts: Array, chunk: int = _CHUNK) -> Array:
    """Return the largest signed squared t-ratio of the windows that end in each row, by rotations.

    The windows that end in a chunk grow backwards together. ``firsts`` are the chunks wanted.
    """
    size, data = len(data.values), data.in_whole(chunk)
    padded = jnp.pad(data.values, ((chunk, 0), (0, 0), (0, 0)))
    roundings = jnp.pad(data.rounding, ((chunk, 0), (0, 0)))

    def of_chunk(first: Array) -> Array:
        def earlier(by: Array | int) -> Array:
            return lax.dynamic_slice_in_dim(padded, first + chunk - by, chunk).swapaxes(0, 1)

        last = earlier(0)

        def grow(state: tuple[WindowFit, Array], by: Array) -> tuple[tuple[WindowFit, Array], None]:
            nobs = (by + 1).astype(last.dtype)
            rounding = lax.dynamic_slice_in_dim(roundings, first + chunk - by, chunk)
            fit = state[0].with_row(from_level(earlier(by), last[-2]), rounding, nobs)
            wanted = (by + 1 >= fewest[None]) & (first + rows(chunk) >= by)
            return (fit, jnp.maximum(state[1], fit.t_squared(nobs, wanted))), None

        def stride(state: PyTree, by: Array) -> tuple[PyTree, None]:
            work = checkpoint(lambda: lax.scan(grow, state, by + rows(_CHUNK)[:, 0])[0])
            needed = (by < first + chunk) & (jnp.maximum(first, by) < data.total)
            return if_any(needed, work, state), None

        start = (WindowFit.empty(last), jnp.full_like(last[0], -jnp.inf))
        return jnp.asarray(lax.scan(stride, start, _chunks(size))[0][1])

    largest = lax.map(checkpoint(of_chunk), firsts)
    return jnp.asarray(largest.reshape(-1, largest.shape[-1])[:size])


def _eliminated(sums: Array, share: Array, count: int) -> Iterator[tuple[Array, list[Array]]]:
    """Yield the first row of the centred Gram matrix, again after each variable is taken out.

    ``sums`` holds those of the variables and then of their products. To save a division, each step
    leaves the matrix multiplied by its pivot, and the product of those comes with each row.
    """
    pairs = list(itertools.combinations_with_replacement(range(count), 2))
    gram = {(i, j): sums[count + k] - share * sums[i] * sums[j] for k, (i, j) in enumerate(pairs)}
    factor = jnp.ones_like(share)
    for k in range(count):
        yield factor, [gram[k, j] for j in range(k, count)]
        factor = factor * (pivot := gram[k, k])
        gram = {(i, j): g * pivot - gram[k, i] * gram[k, j] for (i, j), g in gram.items() if i > k}


class _Sums(NamedTuple):
    """The running sums of the variables and of their products, over whole chunks of rows."""

    after: Array  # (rows, sums, B): up to each row
    before: Array  # the same, without that row
    rounding: Array
    total: Array

    @classmethod
    def of(cls, data: RegressionRows) -> "_Sums":
        values, rounding, total = data.in_whole(_CHUNK)
        dtype, inside = values.dtype, rows(len(values)) < total[None]
        middle = jnp.where(inside, values[:, -2], 0).sum(0) / positive(total.astype(dtype))
        x = jnp.where(inside[None], from_level(values.swapaxes(0, 1), middle[None]), 0)
        scale = lax.rsqrt(positive((x[-1] ** 2).sum(0)))
        x = x * scale[None, None]
        products = (a * b for a, b in itertools.combinations_with_replacement(list(x), 2))
        after = cumulative(jnp.stack([*x, *products], 1))
        return cls(after, lagged(after, 1), cumulative(rounding) * scale[None] ** 2, total)

    @property
    def variables(self) -> int:
        """The number of variables, which is the k that has k (k + 3) / 2 sums."""
        return math.isqrt(2 * self.after.shape[1]) - 1

    def largest(self, fewest: Array, firsts: Array) -> Array:
        """Return the largest signed squared t-ratio of the windows that end in each row.

        It covers the chunks that begin in the rows ``firsts``.
        """
        after, before, _, total = self
        count, dtype = self.variables, after.dtype
        least = fewest.astype(dtype)[None]

        def of_chunk(first: Array) -> Array:
            ends = lax.dynamic_slice_in_dim(after, first, _CHUNK).swapaxes(0, 1)

            def reach(step: Array, best: Array) -> Array:
                start = step * _STARTS
                nobs = first + 1 - start + rows(_CHUNK)[None] - rows(_STARTS)[..., None]
                nobs = nobs.astype(dtype)
                dof = jnp.where(nobs >= least[None], nobs - count, 0)
                by_start = lax.dynamic_slice_in_dim(before, start, _STARTS), 1 / nobs, dof
                for starts, share, dof in zip(*lax.optimization_barrier(by_start), strict=True):
                    stages = _eliminated(ends - starts[:, None], share, count)
                    *_, (_, (_, both)), (_, (rss,)) = stages
                    t_squared = jnp.where(dof > 0, dof * both * jnp.abs(both) / rss, -jnp.inf)
                    best = jnp.where(t_squared > best, t_squared, best)
                return best

            steps = (first + _CHUNK - fewest.min() + _STARTS) // _STARTS * any_of(first < total)
            none = jnp.full_like(ends[0], -jnp.inf)
            return jnp.asarray(lax.fori_loop(0 * steps, steps, reach, none))

        return jnp.asarray(lax.map(of_chunk, firsts).reshape(-1, after.shape[-1]))

    def lost_digits(self, fewest: Array, best: Array) -> Array:
        """Return whether each series' result from ``largest`` has lost too many digits."""
        after, before, rounding, total = self
        count, least = self.variables, fewest.astype(after.dtype)[None]
        # No window has smaller sums of squares than the shortest one with the same end.
        start = rows(len(after)) + 1 - fewest[None]
        sums = jnp.stack([after[:, k] - take(before[:, k], start) for k in range(after.shape[1])])
        room = float(jnp.finfo(after.dtype).eps) ** 0.375 * (1 + jnp.abs(best) / least)
        sound = inside = rows(len(after)) < total[None]
        for k, (factor, row) in enumerate(_eliminated(sums, 1 / least, count)):
            whole = after[:, count + k * (2 * count + 1 - k) // 2]
            sound = sound & (row[0] > factor * (room * whole + rounding))
        return (inside & (start >= 0) & ~sound).any(0)


def _in_chunks(data: RegressionRows, fewest: Array) -> Array:
    return _row_by_row(data, fewest, _chunks(len(data.values)))


def _sums_first_jvp(
    primals: tuple[RegressionRows, Array, Array],
    tangents: tuple[RegressionRows, AnyArray, AnyArray],
) -> PyTree:
    data, fewest, _ = primals
    return jax.jvp(
        lambda x: _in_chunks(data._replace(values=x), fewest), (data.values,), (tangents[0].values,)
    )


@with_derivative(_sums_first_jvp)
def _sums_first(data: RegressionRows, fewest: Array, usable: Array) -> Array:
    sums, size = _Sums.of(data), len(data.values)
    largest = sums.largest(fewest, _chunks(size))
    shaky = sums.lost_digits(fewest, largest)
    return where_needed(shaky & usable, lambda: _in_chunks(data, fewest), largest[:size])


_part_by_sums = compiled(_Sums.largest, compiler_options=ON_ONE_CORE)
_part_by_rotations = compiled(_row_by_row, compiler_options=ON_ONE_CORE)


def backward_seconds(length: int, lags: int, by_sums: bool) -> float:
    """Estimate the seconds that ``backward`` takes for one series on one core."""
    return 8e-10 * length**2 * (1 + lags) * (1 if by_sums else 16)


def _in_short_calls(data: RegressionRows, fewest: Array, usable: Array, lags: int) -> Array:
    """Run the backward search on NumPy's arrays, a few chunks of last rows to a compiled call."""
    size, _, block = data.values.shape
    data, fewest = data._replace(total=data.total.astype(np.int32)), fewest.astype(np.int32)
    chunks = -(-size // _CHUNK)

    def over_chunks(
        part: Callable[..., Array], source: RegressionRows | _Sums, by_sums: bool
    ) -> Array:
        def work(first: np.int32, count: int) -> Array:
            return part(source, fewest, _CHUNK * (first + np.arange(count, dtype=np.int32)))

        # The last chunks have twice the mean number of windows.
        seconds = 2 * block * backward_seconds(size, lags, by_sums)
        parts = short_calls.in_parts(work, chunks, seconds)
        return jnp.concatenate(parts)[: chunks * _CHUNK]

    def by_rotations() -> Array:
        return over_chunks(_part_by_rotations, data.in_whole(_CHUNK), False)[:size]

    if lags > MOST_LAGS_BY_SUMS:
        return by_rotations()
    sums = _Sums.of(data)
    largest = over_chunks(_part_by_sums, sums, True)
    return where_needed(sums.lost_digits(fewest, largest) & usable, by_rotations, largest[:size])


def backward(series: Series, lags: int, fewest: Array) -> Array:
    """Return the largest t-ratio of the windows of ``fewest`` or more rows that end in each row.

    The result is ``(T, B)``, and minus infinity where there is none. The time is O(T^2), and the
    memory O(T).
    """

    def of_a_few(arguments: tuple[RegressionRows, Array, Array]) -> Array:
        if lags > MOST_LAGS_BY_SUMS or arguments[0].values.dtype != np.float64:
            return _in_chunks(*arguments[:2])
        return jnp.asarray(_sums_first(*arguments))

    def on_a_cpu(*arguments: PyTree) -> Array:
        return jnp.asarray(by_columns(of_a_few, SERIES, arguments))

    def all_ends_at_once(data: RegressionRows, fewest: Array, usable: Array) -> Array:
        if not is_alone():
            return merged_windows.ending_at_each_row(data, fewest)
        chunk = len(data.values) + -len(data.values) % _CHUNK
        return _row_by_row(data, fewest, _chunks(len(data.values), chunk), chunk)

    data, usable = RegressionRows.of(series, lags), series.status == 0
    if short_calls.is_active():
        t_squared = _in_short_calls(data, fewest, usable, lags)
    else:
        t_squared = by_platform(on_a_cpu, all_ends_at_once, data, fewest, usable)
    return _t_ratios(t_squared, series, lags)
