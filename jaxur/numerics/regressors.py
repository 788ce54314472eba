"""Detrending on further deterministic terms, and the waves that Fourier tests take as such.

The terms ``z`` are ``(T, k, B)``, or ``(T, k, 1)`` if the series share them.
"""

import math

from jax import Array

from jaxur.numerics.least_squares.few import inner, products, solve
from jaxur.numerics.least_squares.gram import least_share
from jaxur.numerics.masks import lagged, rows
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.trend import deterministics, subtract_rough_trend, time_step
from jaxur.runtime.aliases import Numeric
from jaxur.runtime.arrays import jnp


def detrended(series: Series, terms: int, z: Array, c: Numeric = None) -> Series:
    """Take off the trend and the terms ``z``: by OLS, or by GLS as if the root were 1 + c/T."""
    series, inside = subtract_rough_trend(series, terms), series.inside[:, None]
    y, z = series.values, jnp.where(inside, z, 0)
    trend = [jnp.broadcast_to(term, z[:, 0].shape) for term in deterministics(series, terms)]
    z = jnp.concatenate([*(term[:, None] for term in trend), z], 1)

    def transformed(x: Array) -> Array:
        if c is None:
            return x
        decay = jnp.asarray(c, y.dtype) * time_step(series.length, y.dtype)
        return jnp.where(inside, (x - lagged(x, 1)) - decay[None, None] * lagged(x, 1), 0)

    x, count = transformed(z), z.shape[1]
    gram = products(x, x)
    inverse, pivots = solve(
        gram, jnp.broadcast_to(jnp.eye(count, dtype=y.dtype)[..., None], gram.shape)
    )
    b = (inverse * inner(x, transformed(y[:, None])[:, 0])[None]).sum(1)
    singular = (pivots <= least_share(y.dtype) * (x**2).sum(0)).any(0)
    fitted = sum(z[:, i] * b[i][None] for i in range(count))
    return series._replace(
        values=y - fitted, status=flag(series.status, singular, Status.COLLINEAR)
    )


def waves(series: Series, frequencies: tuple[float, ...]) -> Array:
    """Return the sine and the cosine of 2 pi k t / T at each frequency k, as ``(F, T, 2, ...)``."""
    dtype = series.values.dtype
    share = (1 + rows(len(series.values))).astype(dtype) * time_step(series.length, dtype)[None]
    angle = 2 * math.pi * jnp.asarray(frequencies, dtype)[:, None, None] * share[None]
    return jnp.stack([jnp.sin(angle), jnp.cos(angle)], 2)
