"""The short-run dynamics that robust p-values copy, chosen from a family of models.

    phi(L) x_t = (1 + theta L^s) e_t,    s = 1, 4 or 12

Under a null of a unit root x holds the changes, and otherwise the levels. Each part is kept only
if it adds its price to twice the log likelihood.

A stationary series can be fitted with a unit root and a moving average that nearly cancels it, and
its draws would then leave a test no power. So the fit may leave the root free, at a price that sets
power against size. Likewise a walk can be fitted as stationary with a root that a moving average
nearly cancels, so such fits are barred under a null of stationarity.
"""

from typing import NamedTuple

import numpy as np
from jax import Array

from jaxur.inference.resampling.fitting import (
    LAGS_IN_THE_SEARCH,
    STEP,
    THETAS,
    Sharing,
    lowest_theta,
    reversion,
    unmoved,
    with_factor,
)
from jaxur.inference.resampling.likelihoods import MA_LAGS, Likelihoods
from jaxur.numerics.least_squares.few import regress
from jaxur.numerics.masks import lagged, positive, rows
from jaxur.numerics.series import Series
from jaxur.numerics.sums import filtered, lagged_products
from jaxur.numerics.trend import ols_detrend
from jaxur.runtime.arrays import jnp

# These prices set size against power. They were chosen on ARMA(1, 1) errors and on stationary AR(1)
# series, of 100 observations.
_PRICE_OF_A_LAG = 4.6
_PRICES_OF_THETA = (3.0, 8.0, 8.0)  # at each of MA_LAGS
_PRICE_OF_A_FREE_ROOT = 3.7  # in each unit of a panel
# The first lag beside an MA(1) term is cheap. Without it, a root that the term partly cancels
# would be missed, and the long-run variance overstated.
_PRICE_OF_A_PAIRED_LAG = 1.0
# A panel has evidence enough, and its units' errors of order 1/T add up to a false gain. So a
# moving average costs it so many times more, and no lag is cheap.
_IN_A_PANEL = 3.0
_CANCELLED_ROOT = 5.0  # the search keeps such a root below 1 - this / sqrt(T)
_FEWEST_YEARS = 5  # for a seasonal term

_THETA = np.tile(THETAS, len(MA_LAGS))[:, None]
_IS_MA_1 = (np.repeat(MA_LAGS, len(THETAS)) == 1)[:, None] & (_THETA != 0)


def moved(u: Array, thetas: Array) -> Array:
    """Apply the moving averages 1 + theta L^s, for the ``thetas`` at each of ``MA_LAGS``."""
    u = u + sum(thetas[i][None] * lagged(u, s) for i, s in enumerate(MA_LAGS) if i)
    return u + thetas[0][None] * lagged(u, 1)


def undone(x: Series, thetas: Array) -> Series:
    """Undo ``moved``, with the likeliest values before the sample."""
    for i, s in enumerate(MA_LAGS):
        x = x._replace(values=unmoved(x, thetas[i], s)[0][s:])
    return x


def inflation(x: Series, sharing: Sharing) -> Array:
    """Return how much changing volatility surely inflates the variance of an autocorrelation."""
    columns = [x.with_values(lagged(x.values, j)).values for j in (1, 2)]
    squares, nobs = regress(x.values, columns).residuals ** 2, x.length.astype(x.values.dtype)
    each = lagged_products(squares, 4)[1:].mean(0) * nobs / positive(squares.sum(0) ** 2)
    return jnp.maximum(
        sharing.mean(each, nobs, len(nobs)) - 2 * jnp.sqrt(sharing.penalty(x, 1.0)), 1
    )


def _best_moving_average(heights: Array, length: Array, unit: Array) -> tuple[Array, Array]:
    """Return the best thetas ``(3, N)``, of which at most one is not zero, and their height."""
    heights = heights.reshape(len(MA_LAGS), len(THETAS), -1)
    options = [heights[0, len(THETAS) // 2]]
    for row, s, price in zip(heights, MA_LAGS, _PRICES_OF_THETA, strict=True):
        options.append(jnp.where(length >= _FEWEST_YEARS * s, row.min(0) + price * unit, np.inf))
    lowest = jnp.stack(options)
    chosen = rows(len(MA_LAGS)) + 1 == jnp.argmin(lowest, 0).astype(np.int32)[None]
    return jnp.where(chosen, jnp.stack([lowest_theta(row) for row in heights]), 0), lowest.min(0)


class Choice(NamedTuple):
    thetas: Array  # (3, N)
    is_free: Array
    rebate: Array  # on the first lag


class Selected(NamedTuple):
    ar: Array  # (lags, N)
    thetas: Array  # (3, N)
    residuals: Array  # (T, N)
    carried: Array  # (T, N), what the shocks before the sample add to its first rows


class Selector(NamedTuple):
    """A fitter of these models to a block of series."""

    terms: int  # the deterministic terms that were taken off x
    level_terms: int | None  # those of the level, if x holds its changes
    sharing: Sharing

    @property
    def is_walk(self) -> bool:
        return self.level_terms is not None

    def _choice(self, x: Series, series: Series, unit: Array) -> Choice:
        """Choose the moving average and whether the root is free. A price of 1 is ``unit``."""
        sharing, (most, bound), is_walk = self.sharing, self.sharing.lags(x), self.is_walk
        terms = max(self.level_terms or 0, self.terms + is_walk)
        usable = series._replace(length=jnp.where(x.length > 0, series.length, 0))
        likelihoods = Likelihoods.of(usable, terms, min(bound, LAGS_IN_THE_SEARCH))
        length = positive(sharing.mean(x.nobs, x.length.astype(unit.dtype), len(unit)))
        penalty, none = _PRICE_OF_A_LAG * unit[None], 0 * unit[None]
        room = _CANCELLED_ROOT * jnp.sqrt(sharing.penalty(x, 1.0) if is_walk else 1 / length)
        edge = jnp.where(_IS_MA_1 & (_THETA < 0), jnp.maximum(1 - room, 0.3)[None], 1)

        def best(unit_root: bool, most: Array, edge: Array, rebate: Array) -> tuple[Array, Array]:
            heights = likelihoods.heights(unit_root, sharing, most[None], penalty, edge, rebate)
            return _best_moving_average(
                heights, length, unit * (_IN_A_PANEL if sharing.pooled else 1)
            )

        if not is_walk:
            return Choice(best(False, most, edge, none)[0], unit < 0, none[0])
        rebate = none[0] if sharing.pooled else (_PRICE_OF_A_LAG - _PRICE_OF_A_PAIRED_LAG) * unit
        thetas, height = best(True, most, edge, jnp.where(_IS_MA_1, rebate[None], 0))
        others, lower = best(False, most + 1, 1 + none, penalty)  # whose first lag is the root
        is_free = lower + _PRICE_OF_A_FREE_ROOT * (1 / length if sharing.pooled else unit) < height
        if sharing.pooled:  # which pins theta down, so that one near -1 shows a root that cancels
            is_free |= thetas[0] < float(THETAS[0] + STEP / 2)
        rebate = jnp.where(~is_free & (thetas[0] != 0), rebate, 0)
        return Choice(jnp.where(is_free[None], others, thetas), is_free, rebate)

    def __call__(self, x: Series, series: Series) -> Selected:
        """Fit x, which holds the ``series`` or their changes, net of deterministic terms."""
        sharing = self.sharing
        unit = sharing.penalty(x, inflation(x, sharing))
        thetas, is_free, rebate = self._choice(x, series, unit)
        if self.level_terms is not None:
            level = x.with_values(ols_detrend(series, self.level_terms).values)
            gamma = reversion(undone(x, thetas).values, undone(level, thetas).values)
            x = x.with_values(x.values - jnp.where(is_free, gamma, 0)[None] * level.values)
        u, rounds = undone(x, thetas), 3 if sharing.pooled else 1
        ar = sharing.autoregression(
            u, sharing.lags(x), self.terms, _PRICE_OF_A_LAG * unit, rebate, rounds
        )
        if sharing.pooled:
            leftover = sharing.own_part(u.with_values(filtered(u.values, ar)), 1, uneven=True)
            if not self.is_walk:
                ar = with_factor(ar, leftover)
            else:
                first = jnp.clip(thetas[0] + leftover, float(THETAS[0]), float(THETAS[-1]))
                u = undone(x, thetas := jnp.vstack([first, thetas[1:]]))
        carried = x.with_values(x.values - moved(u.values, thetas)).values
        return Selected(ar, thetas, u.with_values(filtered(u.values, ar)).values, carried)
