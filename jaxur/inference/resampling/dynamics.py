"""The short-run dynamics of series under a test's null, for the draws to copy.

    phi(L) x_t = (1 + theta L^s) e_t

Under a null of a unit root x holds the changes over s periods. Otherwise it holds the levels, and
theta is 0. An autoregression alone would need more lags than the data can bear when theta is near
-1, which is where unit-root tests go most wrong.
"""

from typing import NamedTuple

import numpy as np
from jax import Array

from jaxur.numerics.lags import Lags
from jaxur.numerics.masks import positive, rows, step_function, take
from jaxur.numerics.recursions import first_order
from jaxur.numerics.series import Series
from jaxur.numerics.sums import filtered, lagged_products
from jaxur.runtime.arrays import jnp, lax

_LAGS_IN_THE_SEARCH = 4
_STEP = 0.1
_THETAS = _STEP * np.arange(-9, 10)

# What each choice must add to twice the log likelihood. A stationary series can be fitted with a
# unit root and a moving average that nearly cancels it, and its draws would then leave a test no
# power. A free root guards against that, and its price sets power against size. These prices were
# chosen on MA(1) errors and AR(1) series of 100 observations.
_PRICE_OF_A_LAG = 4.6
_PRICE_OF_THETA = 3.0
_PRICE_OF_A_FREE_ROOT = 8.0  # in each unit of a panel


def _most_lags(count: Array, size: int) -> Array:
    return step_function(lambda n: Lags("aic").order(n, 0), count, size)


def _levinson(
    products: Array, most: Array, penalty: Array, edge: float = np.inf
) -> tuple[Array, Array]:
    """Return the best autoregression, and its log variance plus ``penalty`` for each lag.

    Partial autocorrelations are kept within ``edge``.
    """
    lag = rows(len(products) - 1) + 1

    def step(state: tuple[Array, ...], k: Array) -> tuple[tuple[Array, ...], None]:
        """Add one lag. ``back`` holds the last order's coefficients in reverse."""
        phi, back, variance, best, least = state
        partial = (products[k] - (back * products[1:]).sum(0)) / variance
        partial = jnp.minimum(jnp.maximum(partial, -edge), edge)
        phi, back = phi - partial[None] * back, back - partial[None] * phi
        phi, back = jnp.where(lag == k, partial[None], phi), jnp.vstack([partial, back[:-1]])
        variance = positive(variance * (1 - partial**2))
        criterion = jnp.log(variance) + penalty * k.astype(variance.dtype)
        criterion = jnp.where(k <= most, criterion, jnp.inf)
        best = jnp.where((criterion < least)[None], phi, best)
        return (phi, back, variance, best, jnp.minimum(criterion, least)), None

    zero, variance = products[1:] * 0, positive(products[0])
    start: tuple[Array, ...] = (zero, zero, variance, zero, jnp.log(variance))
    final = lax.scan(step, start, lag[:, 0])[0] if len(lag) else start
    return final[3], final[4]


def yule_walker(x: Array, count: Array, bound: int) -> Array:
    """Return the Yule-Walker coefficients ``(bound, B)`` at the order that AIC picks.

    They are always stationary.
    """
    penalty = 2 / positive(count.astype(x.dtype))
    return _levinson(lagged_products(x, bound), _most_lags(count, len(x)), penalty)[0]


def _unmoved(x: Series, theta: Array, period: int) -> tuple[Array, Array]:
    """Undo a moving average: return x / (1 + theta L^s), and the log determinant.

    The likeliest s values before the sample come first.

    The result's sum of squares and the log determinant make up the exact likelihood.
    """
    size, block = x.values.shape
    padded, inside = (
        jnp.pad(a, ((0, -size % period), (0, 0))).reshape(-1, period, block)
        for a in (x.values, jnp.broadcast_to(x.inside, x.values.shape))
    )
    pulse = jnp.where(rows(len(padded))[..., None] == 0, theta[None, None], 0 * padded)
    u, echo = (jnp.where(inside, first_order(-1 - theta, a), 0) for a in (padded, pulse))
    precision = 1 + (echo**2).sum(0)
    before = (u * echo).sum(0) / precision
    u = (u - echo * before[None]).reshape(-1, block)[:size]
    return jnp.concatenate([before, u]), jnp.log(precision).sum(0)


def _residuals(x: Series, level: Array, theta: Array, period: int) -> tuple[Array, Array, Array]:
    """Apply ``_unmoved`` to the changes, and to what the ``level`` leaves of them."""
    u, log_det = _unmoved(x, theta, period)
    v = _unmoved(x.with_values(level), theta, period)[0]
    gamma = jnp.minimum((u * v).sum(0) / positive((v**2).sum(0)), 0)
    return u, u - gamma[None] * v, log_det


class Dynamics(NamedTuple):
    ar: Array  # (lags, N)
    ma: Array  # (N,)
    residuals: Array  # (s + T, N), from s periods before the sample


class Fitter(NamedTuple):
    """A fitter of ARMA models to series, each by itself or ``pooled``.

    Pooled series are the units of a panel, whose small biases would add up if each were fitted
    alone. They share their coefficients, but for one that differs among them.
    """

    period: int
    terms: int  # the deterministic terms that were taken off x
    pooled: bool

    def _shared(self, values: Array, weights: Array, units: int) -> Array:
        """Return the weighted mean over each panel of ``units`` adjacent columns, if pooled."""
        if not self.pooled:
            return values
        shape = (*values.shape[:-1], -1, units)
        weights = jnp.broadcast_to(weights, values.shape).reshape(shape)
        mean = (weights * values.reshape(shape)).sum(-1) / positive(weights.sum(-1))
        return jnp.repeat(mean, units, -1)

    def _penalty(self, x: Series, price: float) -> Array:
        """Return the penalty for each coefficient, on the scale of a log variance."""
        nobs = x.length.astype(x.values.dtype)
        return price / positive(nobs.sum() + 0 * nobs if self.pooled else nobs)

    def _heights(self, x: Series, level: Array, most: Array, bound: int) -> Array:
        """Return the criterion ``(2, thetas, N)``, with the unit root imposed and with it free."""
        count, units = len(_THETAS), x.values.shape[1]

        def each(a: Array, times: int = count) -> Array:
            return jnp.concatenate([a] * times, -1)

        grid = jnp.repeat(jnp.asarray(_THETAS, x.values.dtype), units)
        copies = x._replace(values=each(x.values), length=each(x.length))
        *both, log_det = _residuals(copies, each(level), grid, self.period)
        u, nobs = jnp.concatenate(both, 1), each(copies.length, 2).astype(level.dtype)
        products = lagged_products(u, bound)
        log_variance = jnp.log(positive(products[0])) + each(log_det, 2) / positive(nobs)
        correlations = self._shared(products / positive(products[:1]), nobs, units)
        penalty = each(self._penalty(x, _PRICE_OF_A_LAG), 2 * count)
        gain = _levinson(correlations, each(most, 2 * count), penalty)[1]
        return (self._shared(log_variance, nobs, units) + gain).reshape(2, count, units)

    def _choice(self, x: Series, level: Array, most: Array, bound: int) -> tuple[Array, Array]:
        """Choose theta, on a grid and then between its points, and whether the root is free."""
        imposed, free = self._heights(x, level, most, bound)
        nobs, count = x.length.astype(level.dtype), len(_THETAS)
        free = free + (_PRICE_OF_A_FREE_ROOT / positive(self._shared(nobs, nobs, len(nobs))))[None]

        def least(heights: Array) -> tuple[Array, Array]:
            best = jnp.minimum(jnp.maximum(jnp.argmin(heights, 0), 1), count - 2)
            left, middle, right = (take(heights, best + side) for side in (-1, 0, 1))
            bend = left - 2 * middle + right
            move = jnp.where(bend > 0, (left - right) / 2 / positive(bend), jnp.sign(left - right))
            theta = float(_THETAS[0]) + _STEP * (best.astype(level.dtype) + jnp.clip(move, -1, 1))
            height = heights.min(0) + self._penalty(x, _PRICE_OF_THETA)
            needed = height < heights[count // 2]
            return jnp.where(needed, theta, 0), jnp.minimum(height, heights[count // 2])

        (theta, height), (other, lower) = least(imposed), least(free)
        is_free = lower < height
        if self.pooled:  # which pins theta down, so that one near -1 shows a root that cancels
            is_free |= theta < float(_THETAS[0] + _STEP / 2)
        return jnp.where(is_free, other, theta), is_free

    def _autoregression(self, u: Series, most: Array, bound: int) -> Array:
        """Fit by Yule-Walker, less the biases of order 1/T in the autocovariances."""
        units, nobs = u.values.shape[1], u.length.astype(u.values.dtype)
        products, penalty = lagged_products(u.values, bound), self._penalty(u, _PRICE_OF_A_LAG)
        correlations = self._shared(products / positive(products[:1]), nobs, units)
        ar = _levinson(correlations, most, penalty)[0]
        squares = positive((u.with_values(filtered(u.values, ar)).values ** 2).sum(0))
        lag, n = rows(bound + 1).astype(nobs.dtype), positive(nobs)
        long_run = 1 / jnp.maximum((1 - ar.sum(0)) ** 2, 1 / n)
        whole = products / squares[None] * (n[None] / jnp.maximum(n[None] - lag, 1))
        whole = whole + (self.terms * long_run / n)[None]
        ar = _levinson(self._shared(whole, nobs, units), most, penalty, 0.98)[0]
        # A lone series' ratio of sums loses 2/T of its root besides.
        return ar if self.pooled else ar * jnp.where(ar.sum(0) > 0, 1 + 2 / n, 1)[None] ** lag[1:]

    def _own_part(self, e: Series) -> Array:
        """Return each unit's remaining autocorrelation, shrunk to scatter as the true ones do."""
        nobs, units = e.length.astype(e.values.dtype), e.values.shape[1]
        products = lagged_products(e.values, max(self.period, 1))
        r, noise = products[-1] / positive(products[0]), 1 / positive(nobs)
        r = r - self._shared(r, nobs, units)
        scatter, chance = self._shared(r**2, nobs, units), self._shared(noise, nobs, units)
        count = positive((nobs > 0).sum().astype(r.dtype))
        real = jnp.where(scatter > chance * (1 + 2 * jnp.sqrt(2 / count)), scatter - chance, 0)
        return r * jnp.sqrt(real / (real + noise))

    def __call__(self, x: Series, level: Array | None) -> Dynamics:
        size = len(x.values)
        bound = max(int(Lags("aic").order(np.array(size), 0)), 1)
        most, theta = _most_lags(x.length, size), 0 * x.noise
        if self.pooled:
            most = jnp.full_like(most, jnp.where(x.length > 0, most, bound).min())
        if level is not None:
            theta, is_free = self._choice(x, level, most, min(bound, _LAGS_IN_THE_SEARCH))

        def unmoved(theta: Array) -> Series:
            if level is None:
                return x
            imposed, free, _ = _residuals(x, level, theta, self.period)
            length = jnp.where(x.length > 0, x.length + self.period, 0)
            return x._replace(values=jnp.where(is_free[None], free, imposed), length=length)

        u = unmoved(theta)
        ar = self._autoregression(u, most, bound)
        if self.pooled:
            leftover = self._own_part(u.with_values(filtered(u.values, ar)))
            if level is None:
                ar = jnp.pad(ar, ((0, 1), (0, 0))) - leftover[None] * jnp.vstack(
                    [0 * leftover - 1, ar]
                )
            else:
                theta = jnp.clip(theta + leftover, float(_THETAS[0]), float(_THETAS[-1]))
                u = unmoved(theta)
        return Dynamics(ar, theta, u.with_values(filtered(u.values, ar)).values[:size])
