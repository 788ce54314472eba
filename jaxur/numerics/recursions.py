"""Linear recursions down the first axis.

A CPU runs them fastest step by step. On a GPU each step would be a launch of its own, so there the
span that a row has absorbed is doubled instead, which takes log T passes.
"""

import functools

from jax import Array

from jaxur.numerics.masks import lagged
from jaxur.runtime.arrays import is_numpy, jnp, lax
from jaxur.runtime.platform import by_platform


def _spans(count: int) -> list[int]:
    return [1 << i for i in range(max(count - 1, 0).bit_length())]


def cumulative(x: Array, reverse: bool = False) -> Array:
    """Return partial sums down the rows.

    On a CPU a scan is several times faster than ``cumsum``.
    """

    def stepwise(x: Array) -> Array:
        zero = jnp.zeros_like(x[0])
        return lax.scan(lambda total, row: (total + row,) * 2, zero, x, reverse=reverse)[1]

    return by_platform(stepwise, functools.partial(lax.cumsum, reverse=reverse), x)


def first_order(decay: Array | float, x: Array, start: Array | float = 0.0) -> Array:
    """Run y_t = (1 + decay) y_{t-1} + x_t from ``start``. ``decay`` broadcasts against a row."""

    def stepwise(decay: Array, x: Array, start: Array) -> Array:
        return lax.scan(lambda y, row: (y + (decay * y + row),) * 2, start, x)[1]

    def doubling(decay: Array, x: Array, start: Array) -> Array:
        x = jnp.concatenate([(x[0] + (start + decay * start))[None], x[1:]])
        for span in _spans(len(x)):
            before = lagged(x, span)
            x, decay = x + before + decay[None] * before, decay * (2 + decay)
        return x

    decay, start = jnp.asarray(decay, x.dtype), jnp.full(x.shape[1:], start, x.dtype)
    return by_platform(stepwise, doubling, decay[(None,) * (x.ndim - 1 - decay.ndim)], x, start)


def quasi_differences(y: Array, decay: Array | float, lag: int = 1) -> Array:
    """Return y_t - (1 + decay) y_{t-lag}, which undoes ``first_order`` from zero."""
    before = lagged(y, lag)
    return y - before - decay * before


def by_doubling(transition: Array, x: Array) -> Array:
    """Run y_t = transition y_{t-1} + x_t from zero, for ``(..., k, k)`` and ``(T, ..., k)``."""
    for span in _spans(len(x)):
        x = x + jnp.einsum("...ij,t...j->t...i", transition, lagged(x, span), precision="highest")
        transition = jnp.matmul(transition, transition, precision="highest")
    return x


def autoregress(phi: Array, x: Array) -> Array:
    """Run the recursion y_t = phi_1 y_{t-1} + ... + x_t from zero.

    Each phi_j has a row's axes, and broadcasts.
    """

    def stepwise(phi: Array, x: Array) -> Array:
        def step(recent: tuple[Array, ...], row: Array) -> tuple[tuple[Array, ...], Array]:
            value = row + sum(phi[j] * earlier for j, earlier in enumerate(recent))
            return (value, *recent[:-1]), value

        return lax.scan(step, (jnp.zeros_like(x[0]),) * len(phi), x)[1]

    def by_convolution(phi: Array, x: Array) -> Array:
        first = jnp.moveaxis(phi, 0, -1)[..., None, :]
        shift = jnp.eye(len(phi) - 1, len(phi), dtype=x.dtype)
        shift = jnp.broadcast_to(shift, phi.shape[1:] + shift.shape)
        impulse = jnp.zeros((len(x), *phi.shape[1:], len(phi)), x.dtype).at[0, ..., 0].set(1)
        response = by_doubling(jnp.concatenate([first, shift], -2), impulse)[..., 0]
        waves = jnp.fft.rfft(response, 2 * len(x), 0) * jnp.fft.rfft(x, 2 * len(x), 0)
        return jnp.fft.irfft(waves, 2 * len(x), 0)[: len(x)]

    if not len(phi):
        return x
    return stepwise(phi, x) if is_numpy() else by_platform(stepwise, by_convolution, phi, x)
