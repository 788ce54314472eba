"""Deterministic terms, and their removal by OLS and by GLS."""

from collections.abc import Sequence

from jax import Array

from jaxur.numerics.least_squares.few import regress
from jaxur.numerics.masks import rows, take
from jaxur.numerics.series import Series
from jaxur.runtime.aliases import DTypeLike, Numeric
from jaxur.runtime.arrays import jnp, lax

TERMS = {"n": 0, "c": 1, "ct": 2, "ctt": 3}

# Where the asymptotic power envelope at 5% is near one half: Elliott, Rothenberg and Stock (1996),
# and Ayat and Burridge (2000) for the quadratic.
CBAR = {"n": -7.0, "c": -7.0, "ct": -13.5, "ctt": -18.5}


def time_step(length: Array, dtype: DTypeLike) -> Array:
    return 1 / jnp.maximum(length, 1).astype(dtype)


def polynomials(time: Array, length: Array, terms: int, dtype: DTypeLike) -> list[Array]:
    """Return the deterministic terms at the rows ``time``, centred to be far from collinear.

    From one row to the next, each grows by ``time_step`` times the term before it.
    """
    step = time_step(length, dtype)[None]
    tau = time.astype(dtype) * step - 0.5
    return [jnp.ones_like(tau), tau, tau * (tau - step) / 2][:terms]


def deterministics(series: Series, terms: int) -> list[Array]:
    y = series.values
    z = polynomials(rows(y.shape[0]), series.length, terms, y.dtype)
    return [jnp.where(series.inside, term, 0) for term in z]


def subtract_rough_trend(series: Series, terms: int) -> Series:
    """Subtract the polynomial through the first, the last and the middle observation.

    No statistic that allows for these terms changes, but a large level or slope no longer costs
    digits. Unlike OLS detrending this needs no pass over the data. The polynomial has no gradient,
    so it cannot stand in for an estimate of the trend.
    """
    y = series.values
    time = rows(y.shape[0]).astype(y.dtype)
    last = jnp.maximum(series.length - 1, 2)
    end = last.astype(y.dtype)[None]
    if terms >= 1:
        y = y - lax.stop_gradient(y[:1])
    if terms >= 2:
        y = y - time / end * lax.stop_gradient(take(y, last[None]))
    if terms >= 3:
        middle = jnp.floor(end / 2)
        arch = time * (end - time) / (middle * (end - middle))
        y = y - arch * lax.stop_gradient(take(y, last[None] // 2))
    return series.with_values(y)


def ols_detrend(series: Series, terms: int) -> Series:
    series = subtract_rough_trend(series, terms)
    return series._replace(values=regress(series.values, deterministics(series, terms)).residuals)


def start_variance(c: Numeric, nobs: Numeric, k: Numeric) -> Numeric:
    """Return what u_0 adds to the variance of u_1, if it has k times the stationary variance.

    Where the root 1 + c/T allows no stationary start, it is zero.
    """
    decay = c / nobs
    stable = (c < -1e-9) & (decay > -2)
    return jnp.where(stable, k * (1 + decay) ** 2 / jnp.where(stable, -decay * (2 + decay), 1), 0)


def quasi_difference(x: Array, series: Series, c: Array | float) -> Array:
    """Return the quasi-differences: x_1, then x_t - (1 + c/T) x_{t-1}."""
    lagged = jnp.pad(x[:-1], ((1, 0), (0, 0)))
    decay = jnp.asarray(c, x.dtype) * time_step(series.length, x.dtype)
    return jnp.where(series.inside, (x - lagged) - decay[None] * lagged, 0)


def gls_residuals(series: Series, z: Sequence[Array], c: Array | float) -> Series:
    """Return y - z b, where b is the GLS estimate when the root is 1 + c/T."""
    y = series.values
    fit = regress(quasi_difference(y, series, c), [quasi_difference(x, series, c) for x in z])
    for term, coefficient in zip(z, fit.coefficients, strict=True):
        y = y - term * coefficient[None]
    return series._replace(values=y)


def gls_detrend(series: Series, terms: int, c: Array | float) -> Series:
    return gls_residuals(subtract_rough_trend(series, terms), deterministics(series, terms), c)
