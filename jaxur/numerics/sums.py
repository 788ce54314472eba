"""Sums down the columns of a block, such as those of lagged products.

A CPU takes them a few rows at a step, with the block in its vector units. On a GPU each step would
be a launch of its own, so there they are fused reductions.
"""

import functools
from collections.abc import Callable

import jax
import numpy as np
from jax import Array

from jaxur.numerics.masks import rows, take
from jaxur.numerics.recursions import cumulative
from jaxur.runtime.aliases import AnyArray, PyTree
from jaxur.runtime.arrays import is_numpy, jnp, lax, with_derivative
from jaxur.runtime.platform import by_platform, is_alone

# Rows a loop step handles. Eight keep the accumulator in cache and still fuse into one kernel.
_UNROLL = 8
MOST_FUSED_LAGS = 48  # each adds to the code, and wants a register
# The most sums down columns that fit a GPU's shared memory. XLA fails to compile more at once.
_A_GPU_KERNEL = 5


# (y, first, since, extra) -> arrays with a row for each t in first + 1, ..., first + len(y) - 1,
# which are zero unless t > since.
Summands = Callable[[Array, Array | int, Array | int, Array], list[Array]]


def fused_sums(terms: list[Array]) -> list[Array]:
    """Sum several arrays over their first axis, in one loop that stores none of them.

    JAX's derivative of this is very slow, so each caller has a rule of its own.
    """

    def add(totals: list[Array], row: list[Array]) -> list[Array]:
        return [lax.add(total, term) for total, term in zip(totals, row, strict=True)]

    zeros = [np.zeros((), term.dtype) for term in terms]
    return list(lax.reduce(list(jnp.broadcast_arrays(*terms)), zeros, add, (0,)))


def symmetric(triangle: Array, size: int) -> Array:
    """Return the matrices whose lower triangles these are, row by row."""
    i, j = np.indices((size, size))
    high, low = np.maximum(i, j), np.minimum(i, j)
    return triangle[high * (high + 1) // 2 + low]


def _down_columns(terms: list[Array]) -> list[Array]:
    if is_numpy():
        return [term.sum(0) for term in terms]
    groups = (terms[i : i + _A_GPU_KERNEL] for i in range(0, len(terms), _A_GPU_KERNEL))
    totals = (total for group in groups for total in fused_sums(group))
    return [total[: term.shape[1]] for total, term in zip(totals, terms, strict=True)]


def _plain_sums(summands: Summands, y: Array, extra: Array) -> list[Array]:
    return [x.sum(0) for x in summands(y, 0, 0, extra)]


def _column_sums_jvp(
    summands: Summands, primals: tuple[Array, Array], tangents: tuple[Array, Array]
) -> tuple[list[Array], list[Array]]:
    return jax.jvp(lambda y: _plain_sums(summands, y, primals[1]), primals[:1], tangents[:1])


@with_derivative(_column_sums_jvp, static=(0,))
def column_sums(summands: Summands, y: Array, extra: Array) -> list[Array]:
    """Sum functions of y_{t-1} and y_t over t, in one pass that stores none of their terms.

    ``extra`` is an integer array for the summands.
    """
    if len(y) <= 4 * _UNROLL:
        return _plain_sums(summands, y, extra)

    def fused(y: Array, extra: Array) -> list[Array]:
        return _down_columns(summands(y, 0, 0, extra))

    return by_platform(functools.partial(_stepwise_sums, summands), fused, y, extra)


def _stepwise_sums(summands: Summands, y: Array, extra: Array) -> list[Array]:
    def add(step: Array, totals: list[Array]) -> list[Array]:
        since = step.astype(jnp.int32) * _UNROLL
        first = jnp.minimum(since, len(y) - 1 - _UNROLL)
        window = lax.dynamic_slice_in_dim(y, first, _UNROLL + 1)
        for t in range(_UNROLL):
            terms = summands(window[t : t + 2], first + t, since, extra)
            totals = [total + term[0] for total, term in zip(totals, terms, strict=True)]
        return totals

    zeros = [jnp.zeros(x.shape[1:], x.dtype) for x in summands(y[:2], 0, 0, extra)]
    return lax.fori_loop(jnp.int32(0), jnp.int32(-(-(len(y) - 1) // _UNROLL)), add, zeros)


def _products_jvp(lags: int, primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    # Transposing the stepwise loop would touch all T rows at each of its T / 8 steps.
    (x,), (dx,) = primals, tangents
    late, late_change = x[lags:], dx[lags:]

    @jax.checkpoint
    def derivative(first: Array) -> Array:
        early, early_change = (lax.dynamic_slice_in_dim(a, first, len(late)) for a in (x, dx))
        return (late_change * early + late * early_change).sum(0)

    return products_after(x, lags), lax.map(derivative, lags - jnp.arange(lags + 1))


@with_derivative(_products_jvp, static=(1,))
def products_after(x: Array, lags: int) -> Array:
    """Return the sums of x_t x_{t-j} over t >= lags, with a row for each j = 0, ..., lags.

    Memory is linear in T.
    """
    count = len(x) - lags

    def at_once(x: Array) -> Array:
        if lags <= MOST_FUSED_LAGS and not is_numpy():
            return jnp.stack(
                _down_columns([x[lags:] * x[lags - j :][:count] for j in range(lags + 1)])
            )
        return lax.map(
            lambda first: (x[lags:] * lax.dynamic_slice_in_dim(x, first, count)).sum(0),
            lags - jnp.arange(lags + 1),
        )

    return by_platform(lambda x: _stepwise_products(x, lags), at_once, x)


def lagged_products(x: Array, lags: int) -> Array:
    """Return the sums over all t of x_t x_{t-j}, with a row for each j = 0, ..., lags."""
    if lags == 0:
        return (x * x).sum(0, keepdims=True)
    return products_after(jnp.pad(x, ((lags, 0), (0, 0))), lags)


def early_products(late: Array, x: Array) -> Array:
    """Return the sums of late_t x_{t-j} over a few rows, for j = 0 to their number."""
    count = len(x)
    # Row i is x at count - 1 - i. As a gather it is stored, and so the sum can be vectorised.
    backwards = jnp.pad(x, ((0, 1), (0, 0)))[np.maximum(count - 1 - np.arange(2 * count), -1)]
    if is_alone() or count > MOST_FUSED_LAGS:
        windows = backwards[np.arange(count - 1, -1, -1)[:, None] + np.arange(count + 1)]
        return (late[:, None] * windows).sum(0)
    terms = (late[t : t + 1] * backwards[count - 1 - t :][: count + 1] for t in range(count))
    return functools.reduce(jnp.add, terms)


def _stepwise_products(x: Array, lags: int) -> Array:
    def add(source: Array, step: Array, total: Array) -> Array:
        window = lax.dynamic_slice_in_dim(source, step * _UNROLL, _UNROLL + lags)
        for t in range(_UNROLL):
            total = total + window[t + lags : t + lags + 1] * window[t : t + lags + 1]
        return total

    def run(source: Array, total: Array) -> Array:
        steps = (len(source) - lags) // _UNROLL
        return lax.fori_loop(0, steps, functools.partial(add, source), total) if steps else total

    # In a long series only the last rows are padded, which saves a copy of it.
    total, done = jnp.zeros((lags + 1, x.shape[1]), x.dtype), 0
    if len(x) > 256 + lags:
        total, done = run(x, total), (len(x) - lags) // _UNROLL * _UNROLL
    return run(jnp.pad(x[done:], ((0, (lags - len(x)) % _UNROLL), (0, 0))), total)[::-1]


def lagged_cross_products(x: Array, lags: int) -> Array:
    """Return the sums of x_t x_{t-j}' for j = 0, ..., lags: ``(J, m, m, B)`` from ``(T, m, B)``."""

    def stepwise(x: Array) -> Array:
        steps = jnp.arange(0, len(x), _UNROLL)
        x = jnp.pad(x, ((0, -len(x) % _UNROLL + lags), (0, 0), (0, 0)))

        def add(total: Array, first: Array) -> tuple[Array, None]:
            window = lax.dynamic_slice_in_dim(x, first, _UNROLL + lags)
            for t in range(_UNROLL):
                total = total + window[t : t + lags + 1, :, None] * window[t][None, None]
            return total, None

        return lax.scan(add, jnp.zeros((lags + 1, x.shape[1], *x.shape[1:]), x.dtype), steps)[0]

    def lag_by_lag(x: Array) -> Array:
        size, x = len(x), jnp.pad(x, ((0, lags), (0, 0), (0, 0))).transpose(2, 0, 1)
        by_lag = [
            jnp.matmul(x[:, j : j + size].mT, x[:, :size], precision="highest")
            for j in range(lags + 1)
        ]
        return jnp.stack(by_lag).transpose(0, 2, 3, 1)

    return by_platform(stepwise, lag_by_lag, x)


def _plain_windows(x: Array, width: Array | None) -> Array:
    sums, time = cumulative(x), rows(len(x))
    if width is None:
        return (sums**2).sum(0)
    within = sums - jnp.where(time >= width[None], take(sums, time - width[None]), 0)
    overhang = (time >= len(x) - width[None]) & (time < len(x) - 1)
    whole = jnp.maximum(width - len(x), 0).astype(x.dtype) * sums[-1] ** 2
    return (within**2 + jnp.where(overhang, sums[-1:] - sums, 0) ** 2).sum(0) + whole


def _stepwise_windows(x: Array, width: Array | None) -> Array:
    def entries(time: Array) -> Array:
        return jnp.where((time >= 0) & (time < len(x)), take(x, time), 0)

    def add(step: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        (window, total), time = state, step * _UNROLL + rows(_UNROLL)
        change = entries(time) if width is None else entries(time) - entries(time - width[None])
        for t in range(_UNROLL):
            window = window + change[t]
            total = total + window**2
        return window, total

    zero = jnp.zeros(x.shape[1], x.dtype)
    if width is None:
        window, total = lax.fori_loop(jnp.int32(0), -(-len(x) // _UNROLL), add, (zero, zero))
        return total - (-len(x) % _UNROLL) * window**2
    steps = (len(x) + width.max() + _UNROLL - 1) // _UNROLL
    return lax.fori_loop(jnp.int32(0), steps.astype(jnp.int32), add, (zero, zero))[1]


def _window_squares_jvp(
    primals: tuple[Array, AnyArray], tangents: tuple[Array, AnyArray]
) -> PyTree:
    return jax.jvp(lambda x: _plain_windows(x, primals[1]), primals[:1], tangents[:1])


@with_derivative(_window_squares_jvp)
def window_squares(x: Array, width: Array | None) -> Array:
    """Add up the squared sums of ``x`` over each window of ``width`` rows, in one pass.

    Windows that hang over either end count too. With no ``width`` they are the partial sums.
    """
    return by_platform(_stepwise_windows, _plain_windows, x, width)


def all_lagged_products(x: Array) -> Array:
    """Compute ``lagged_products`` at all T lags, by FFT."""
    size = x.shape[0]
    spectrum = jnp.fft.rfft(x.T, 2 * size)
    return jnp.fft.irfft(spectrum.real**2 + spectrum.imag**2, 2 * size)[:, :size].T


def filtered(x: Array, phi: Array) -> Array:
    """Return x_t - phi_1 x_{t-1} - ... - phi_k x_{t-k}, with zeros before the first row."""
    padded, lags = jnp.pad(x, ((len(phi), 0), (0, 0))), len(phi)
    return x - sum(phi[j][None] * padded[lags - 1 - j :][: len(x)] for j in range(lags))
