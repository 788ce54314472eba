"""The short-run dynamics that the bootstrap ``"arma-wild"`` copies.

    phi(L) x_t = (1 + theta L^s) e_t

Under a null of a unit root x holds the changes over s periods. Otherwise it holds the levels, and
theta is 0. An autoregression alone would need more lags than the data can bear when theta is near
-1, which is where unit-root tests go most wrong.
"""

from typing import NamedTuple

from jax import Array

from jaxur.inference.resampling.fitting import (
    LAGS_IN_THE_SEARCH,
    STEP,
    THETAS,
    Sharing,
    levinson,
    lowest_theta,
    reversion,
    unmoved,
    with_factor,
)
from jaxur.numerics.masks import positive
from jaxur.numerics.series import Series
from jaxur.numerics.sums import filtered, lagged_products
from jaxur.runtime.arrays import jnp

# What each choice must add to twice the log likelihood. A stationary series can be fitted with a
# unit root and a moving average that nearly cancels it, and its draws would then leave a test no
# power. A free root guards against that, and its price sets power against size. These prices were
# chosen on MA(1) errors and AR(1) series of 100 observations.
_PRICE_OF_A_LAG = 4.6
_PRICE_OF_THETA = 3.0
_PRICE_OF_A_FREE_ROOT = 8.0  # in each unit of a panel


def _residuals(x: Series, level: Array, theta: Array, period: int) -> tuple[Array, Array, Array]:
    """Apply ``unmoved`` to the changes, and to what the ``level`` leaves of them."""
    u, log_det = unmoved(x, theta, period)
    v = unmoved(x.with_values(level), theta, period)[0]
    return u, u - reversion(u, v)[None] * v, log_det


class Dynamics(NamedTuple):
    ar: Array  # (lags, N)
    ma: Array  # (N,)
    residuals: Array  # (s + T, N), from s periods before the sample


class Fitter(NamedTuple):
    """A fitter of these models to a block of series."""

    period: int
    terms: int  # the deterministic terms that were taken off x
    sharing: Sharing

    def _heights(self, x: Series, level: Array, most: Array, bound: int) -> Array:
        """Return the criterion ``(2, thetas, N)``, with the unit root imposed and with it free."""
        count, units, shared = len(THETAS), x.values.shape[1], self.sharing.mean

        def each(a: Array, times: int = count) -> Array:
            return jnp.concatenate([a] * times, -1)

        grid = jnp.repeat(jnp.asarray(THETAS, x.values.dtype), units)
        copies = x._replace(values=each(x.values), length=each(x.length))
        *both, log_det = _residuals(copies, each(level), grid, self.period)
        u, nobs = jnp.concatenate(both, 1), each(copies.length, 2).astype(level.dtype)
        products = lagged_products(u, bound)
        log_variance = jnp.log(positive(products[0])) + each(log_det, 2) / positive(nobs)
        correlations = shared(products / positive(products[:1]), nobs, units)
        penalty = each(self.sharing.penalty(x, _PRICE_OF_A_LAG), 2 * count)
        gain = levinson(correlations, each(most, 2 * count), penalty)[1]
        return (shared(log_variance, nobs, units) + gain).reshape(2, count, units)

    def _choice(self, x: Series, level: Array, most: Array, bound: int) -> tuple[Array, Array]:
        """Choose theta, on a grid and then between its points, and whether the root is free."""
        imposed, free = self._heights(x, level, most, bound)
        nobs = x.length.astype(level.dtype)
        free = (
            free + _PRICE_OF_A_FREE_ROOT / positive(self.sharing.mean(nobs, nobs, len(nobs)))[None]
        )

        def least(heights: Array) -> tuple[Array, Array]:
            height = heights.min(0) + self.sharing.penalty(x, _PRICE_OF_THETA)
            without = heights[len(THETAS) // 2]
            return jnp.where(height < without, lowest_theta(heights), 0), jnp.minimum(
                height, without
            )

        (theta, height), (other, lower) = least(imposed), least(free)
        is_free = lower < height
        if (
            self.sharing.pooled
        ):  # which pins theta down, so that one near -1 shows a root that cancels
            is_free |= theta < float(THETAS[0] + STEP / 2)
        return jnp.where(is_free, other, theta), is_free

    def __call__(self, x: Series, level: Array | None) -> Dynamics:
        sharing, theta = self.sharing, 0 * x.noise
        most, bound = lags = sharing.lags(x)
        if level is not None:
            theta, is_free = self._choice(x, level, most, min(bound, LAGS_IN_THE_SEARCH))

        def without(theta: Array) -> Series:
            if level is None:
                return x
            imposed, free, _ = _residuals(x, level, theta, self.period)
            length = jnp.where(x.length > 0, x.length + self.period, 0)
            return x._replace(values=jnp.where(is_free[None], free, imposed), length=length)

        u = without(theta)
        ar = sharing.autoregression(u, lags, self.terms, sharing.penalty(u, _PRICE_OF_A_LAG))
        if sharing.pooled:
            leftover = sharing.own_part(u.with_values(filtered(u.values, ar)), max(self.period, 1))
            if level is None:
                ar = with_factor(ar, leftover)
            else:
                theta = jnp.clip(theta + leftover, float(THETAS[0]), float(THETAS[-1]))
                u = without(theta)
        return Dynamics(ar, theta, u.with_values(filtered(u.values, ar)).values[: len(x.values)])
