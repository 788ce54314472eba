"""Sums of lagged products, the one long pass that lag searches and kernel estimators share."""

import functools
from collections.abc import Callable

import jax
from jax import Array

from jaxur.numerics.masks import rows, take
from jaxur.numerics.recursions import cumulative
from jaxur.runtime.aliases import AnyArray, PyTree
from jaxur.runtime.arrays import jnp, lax, with_derivative
from jaxur.runtime.platform import by_platform

# Rows a loop step handles. Eight keep the accumulator in cache and still fuse into one kernel.
_UNROLL = 8


# (y, first, since, extra) -> arrays with a row for each t in first + 1, ..., first + len(y) - 1,
# which are zero unless t > since.
Summands = Callable[[Array, Array | int, Array | int, Array], list[Array]]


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
    stepwise, plain = (functools.partial(sums, summands) for sums in (_stepwise_sums, _plain_sums))
    return by_platform(stepwise, plain, y, extra)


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


def _lagged_products_jvp(
    lags: int, primals: tuple[Array], tangents: tuple[Array]
) -> tuple[Array, Array]:
    # Transposing the stepwise loop would touch all T rows at each of its T / 8 steps.
    (x,), (dx,) = primals, tangents
    padded = jnp.pad(x, ((lags, lags), (0, 0)))

    @jax.checkpoint
    def derivative(lag: Array) -> Array:
        earlier = lax.dynamic_slice_in_dim(padded, lags - lag, x.shape[0])
        later = lax.dynamic_slice_in_dim(padded, lags + lag, x.shape[0])
        return (dx * (earlier + later)).sum(0)

    return lagged_products(x, lags), lax.map(derivative, jnp.arange(lags + 1))


@with_derivative(_lagged_products_jvp, static=(1,))
def lagged_products(x: Array, lags: int) -> Array:
    """Return the sums over t of x_t x_{t-j}, with a row for each j = 0, ..., lags.

    Memory is linear in T.
    """
    if lags == 0:
        return (x * x).sum(0, keepdims=True)

    def lag_by_lag(x: Array) -> Array:
        padded = jnp.pad(x, ((0, lags), (0, 0)))
        return lax.map(
            lambda lag: (x * lax.dynamic_slice_in_dim(padded, lag, len(x))).sum(0),
            jnp.arange(lags + 1),
        )

    return by_platform(lambda x: _stepwise_products(x, lags), lag_by_lag, x)


def _stepwise_products(x: Array, lags: int) -> Array:
    def add(source: Array, step: Array, total: Array) -> Array:
        window = lax.dynamic_slice_in_dim(source, step * _UNROLL, _UNROLL + lags)
        for t in range(_UNROLL):
            total = total + window[t : t + 1] * window[t : t + lags + 1]
        return total

    def run(source: Array, total: Array) -> Array:
        steps = (len(source) - lags) // _UNROLL
        return lax.fori_loop(0, steps, functools.partial(add, source), total)

    # In a long series only the last rows are padded, which saves a copy of it.
    total, done = jnp.zeros((lags + 1, x.shape[1]), x.dtype), 0
    if len(x) > 256 + lags:
        total, done = run(x, total), (len(x) - lags) // _UNROLL * _UNROLL
    return run(jnp.pad(x[done:], ((0, -len(x) % _UNROLL + lags), (0, 0))), total)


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
