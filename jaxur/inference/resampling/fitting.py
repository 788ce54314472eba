"""The steps that the bootstrap's fits of short-run dynamics share."""

from typing import NamedTuple

import numpy as np
from jax import Array

from jaxur.numerics.lags import Lags
from jaxur.numerics.masks import positive, rows, step_function, take
from jaxur.numerics.recursions import first_order
from jaxur.numerics.series import Series
from jaxur.numerics.sums import filtered, lagged_products
from jaxur.runtime.arrays import jnp, lax

LAGS_IN_THE_SEARCH = 4
STEP = 0.1
THETAS = STEP * np.arange(-9, 10)  # the moving averages that are tried


def most_lags(count: Array, size: int) -> Array:
    return step_function(lambda n: Lags("aic").order(n, 0), count, size)


def levinson(
    products: Array,
    most: Array,
    penalty: Array,
    edge: Array | float = np.inf,
    rebate: Array | float = 0.0,
) -> tuple[Array, Array]:
    """Return the best autoregression, and its log variance plus ``penalty`` for each lag.

    The first lag costs ``rebate`` less. Partial autocorrelations are kept within ``edge``.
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
        criterion = jnp.log(variance) + penalty * k.astype(variance.dtype) - rebate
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
    return levinson(lagged_products(x, bound), most_lags(count, len(x)), penalty)[0]


def unmoved(x: Series, theta: Array, period: int) -> tuple[Array, Array]:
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


def reversion(changes: Array, level: Array) -> Array:
    """Return the slope of the changes on the level, or zero if that is positive."""
    return jnp.minimum((changes * level).sum(0) / positive((level**2).sum(0)), 0)


def lowest_theta(heights: Array) -> Array:
    """Return where a parabola through the lowest of the heights at ``THETAS`` has its least."""
    best = jnp.minimum(jnp.maximum(jnp.argmin(heights, 0), 1), len(THETAS) - 2)
    left, middle, right = (take(heights, best + side) for side in (-1, 0, 1))
    bend = left - 2 * middle + right
    move = jnp.where(bend > 0, (left - right) / 2 / positive(bend), jnp.sign(left - right))
    return float(THETAS[0]) + STEP * (best.astype(heights.dtype) + jnp.clip(move, -1, 1))


def with_factor(ar: Array, root: Array) -> Array:
    """Multiply an autoregression's polynomial by 1 - root L."""
    return jnp.pad(ar, ((0, 1), (0, 0))) - root[None] * jnp.vstack([0 * root - 1, ar])


class Sharing(NamedTuple):
    """Whether series are fitted each by itself, or ``pooled`` as the units of one panel.

    The units' small biases would add up if each were fitted alone. So they share their
    coefficients, but for one that differs among them.
    """

    pooled: bool

    def mean(self, values: Array, weights: Array, units: int) -> Array:
        """Return the weighted mean over each panel of ``units`` adjacent columns, if pooled."""
        if not self.pooled:
            return values
        shape = (*values.shape[:-1], -1, units)
        weights = jnp.broadcast_to(weights, values.shape).reshape(shape)
        mean = (weights * values.reshape(shape)).sum(-1) / positive(weights.sum(-1))
        return jnp.repeat(mean, units, -1).reshape(values.shape)

    def penalty(self, x: Series, price: Array | float) -> Array:
        """Convert a price in twice the log likelihood to the scale of a log variance."""
        nobs = x.length.astype(x.values.dtype)
        return price / positive(nobs.sum() + 0 * nobs if self.pooled else nobs)

    def lags(self, x: Series) -> tuple[Array, int]:
        """Return the most lags of each series' autoregression, and a bound on them."""
        size = len(x.values)
        bound, most = max(int(Lags("aic").order(np.array(size), 0)), 1), most_lags(x.length, size)
        if self.pooled:
            most = jnp.full_like(most, jnp.where(x.length > 0, most, bound).min())
        return most, bound

    def autoregression(
        self,
        u: Series,
        lags: tuple[Array, int],
        terms: int,
        penalty: Array,
        rebate: Array | float = 0.0,
        rounds: int = 1,
    ) -> Array:
        """Fit by Yule-Walker, less the biases of order 1/T in the autocovariances.

        The bias from taking off so many ``terms`` depends on the fit. Further ``rounds`` take it
        from the corrected fit.
        """
        units, nobs, (most, bound) = u.values.shape[1], u.length.astype(u.values.dtype), lags
        products = lagged_products(u.values, bound)
        correlations = self.mean(products / positive(products[:1]), nobs, units)
        ar = levinson(correlations, most, penalty, rebate=rebate)[0]
        squares = positive((u.with_values(filtered(u.values, ar)).values ** 2).sum(0))
        lag, n = rows(bound + 1).astype(nobs.dtype), positive(nobs)
        whole = products / squares[None] * (n[None] / jnp.maximum(n[None] - lag, 1))
        for _ in range(rounds):
            long_run = 1 / jnp.maximum((1 - ar.sum(0)) ** 2, 1 / n)
            corrected = self.mean(whole + (terms * long_run / n)[None], nobs, units)
            ar = levinson(corrected, most, penalty, 0.98, rebate)[0]
        # A lone series' ratio of sums loses 2/T of its root besides.
        return ar if self.pooled else ar * jnp.where(ar.sum(0) > 0, 1 + 2 / n, 1)[None] ** lag[1:]

    def own_part(self, e: Series, lag: int, uneven: bool = False) -> Array:
        """Return each unit's remaining autocorrelation, shrunk to scatter as the true ones do.

        If the errors may be ``uneven``, chance is judged by their squares.
        """
        nobs, units = e.length.astype(e.values.dtype), e.values.shape[1]
        products = lagged_products(e.values, lag)
        r, noise = products[-1] / positive(products[0]), 1 / positive(nobs)
        if uneven:
            noise = positive(lagged_products(e.values**2, lag)[-1] / positive(products[0] ** 2))
        r = r - self.mean(r, nobs, units)
        scatter, chance = self.mean(r**2, nobs, units), self.mean(noise, nobs, units)
        count = positive((nobs > 0).sum().astype(r.dtype))
        real = jnp.where(scatter > chance * (1 + 2 * jnp.sqrt(2 / count)), scatter - chance, 0)
        return r * jnp.sqrt(real / (real + noise))
