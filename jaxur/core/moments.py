"""Sums of lagged products, the one long pass that lag searches and kernel estimators share."""

import functools

import jax
import jax.numpy as jnp
from jax import Array, lax

# Rows a loop step handles. Eight keep the accumulator in cache and still fuse into one kernel.
_UNROLL = 8


@functools.partial(jax.custom_jvp, nondiff_argnums=(1,))
def lagged_products(x: Array, lags: int) -> Array:
    """Row j is the sum over t of x_t x_{t-j}, for j = 0, ..., lags. Memory is linear in T."""
    if lags == 0:
        return (x * x).sum(0, keepdims=True)
    steps = -(-x.shape[0] // _UNROLL)
    padded = jnp.pad(x, ((0, steps * _UNROLL + lags - x.shape[0]), (0, 0)))

    def add(step: Array, total: Array) -> Array:
        window = lax.dynamic_slice_in_dim(padded, step * _UNROLL, _UNROLL + lags)
        for t in range(_UNROLL):
            total = total + window[t : t + 1] * window[t : t + lags + 1]
        return total

    return lax.fori_loop(0, steps, add, jnp.zeros((lags + 1, x.shape[1]), x.dtype))


@lagged_products.defjvp
def _lagged_products_jvp(
    lags: int, primals: tuple[Array], tangents: tuple[Array]
) -> tuple[Array, Array]:
    # Transposing the loop above would touch all T rows at each of its T / 8 steps.
    (x,), (dx,) = primals, tangents
    padded = jnp.pad(x, ((lags, lags), (0, 0)))

    @jax.checkpoint
    def derivative(lag: Array) -> Array:
        earlier = lax.dynamic_slice_in_dim(padded, lags - lag, x.shape[0])
        later = lax.dynamic_slice_in_dim(padded, lags + lag, x.shape[0])
        return (dx * (earlier + later)).sum(0)

    return lagged_products(x, lags), lax.map(derivative, jnp.arange(lags + 1))


def all_lagged_products(x: Array) -> Array:
    """``lagged_products`` at all T lags, by FFT."""
    size = x.shape[0]
    spectrum = jnp.fft.rfft(x.T, 2 * size)
    return jnp.fft.irfft(spectrum.real**2 + spectrum.imag**2, 2 * size)[:, :size].T
