"""Deterministic terms, and their removal by OLS and by GLS."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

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


def lags_of_terms(sums: list[Array], length: Array, lag: Array) -> list[Array]:
    """Turn the sums of e_t z_t, one for each term, into those of e_t z_{t-j} at these lags j."""
    if not sums:
        return []
    step, (a, b, c) = time_step(length, sums[0].dtype)[None], [s[None] for s in (sums * 3)[:3]]
    back = lag.astype(step.dtype) * step
    return [a, b - back * a, c - back * b + back * (back + step) / 2 * a][: len(sums)]


def deterministics(series: Series, terms: int) -> list[Array]:
    y = series.values
    z = polynomials(rows(y.shape[0]), series.length, terms, y.dtype)
    return [jnp.where(series.inside, term, 0) for term in z]


class RoughTrend(NamedTuple):
    """The polynomial through the first, the last and the middle observation of each series.

    No statistic that allows for its terms changes if it is taken off, but a large level or slope
    no longer costs digits. Unlike OLS detrending it needs no pass over the data. It has no
    gradient, so it cannot stand in for an estimate of the trend.
    """

    coefficients: tuple[Array, ...]  # of 1, t and t (end - t)
    end: Array

    @classmethod
    def through(
        cls, at: Callable[[Array], Array], length: Array, terms: int, dtype: DTypeLike
    ) -> "RoughTrend":
        """Fit so many terms to the series whose values at the rows ``time`` are ``at(time)``."""
        last = jnp.maximum(length - 1, 2)
        end, middle = last.astype(dtype), (last // 2).astype(dtype)
        if terms == 0:
            return cls((), end)
        y = lax.stop_gradient(at(jnp.stack([0 * last, last, last // 2][:terms])))
        coefficients = [y[0]]
        if terms >= 2:
            coefficients.append((y[1] - y[0]) / end)
        if terms >= 3:
            arch = middle * (end - middle)
            coefficients.append(((y[2] - y[0]) - middle * coefficients[1]) / arch)
        return cls(tuple(coefficients), end)

    def removed(self, y: Array, time: Array) -> Array:
        """Take the polynomial off the observations ``y`` of the rows ``time``."""
        for power, coefficient in enumerate(self.coefficients):
            t = time.astype(y.dtype)
            term = 1 if power == 0 else t if power == 1 else t * (self.end[None] - t)
            y = y - term * coefficient[None]
        return y


def subtract_rough_trend(series: Series, terms: int) -> Series:
    y = series.values
    trend = RoughTrend.through(lambda time: take(y, time), series.length, terms, y.dtype)
    return series.with_values(trend.removed(y, rows(len(y))))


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
