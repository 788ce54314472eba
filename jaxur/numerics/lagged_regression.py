"""Regressions with one regressor to be tested, and lags that a rule may choose.

``explicit`` takes any regressors. ``bordered`` is faster, and adds a few to the Dickey-Fuller
regression.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from jax import Array

from jaxur.numerics.autoregression import Autoregression, Fits
from jaxur.numerics.lags import SEARCHES, Lags, best_order
from jaxur.numerics.least_squares.few import inner, products
from jaxur.numerics.least_squares.gram import cross
from jaxur.numerics.least_squares.nested import nested_from_gram, solve_gram
from jaxur.numerics.masks import lagged, positive, rows, take
from jaxur.numerics.moments import Moments
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.trend import polynomials
from jaxur.runtime.arrays import jnp, lax


class LaggedRegression(NamedTuple):
    """A block's regressions from the second row on, whose lags follow the tested regressor."""

    series: Series  # for the lengths and the statuses
    columns: list[Array]  # the regressors and then the target, each (T, B) or (T, 1)
    gram: Callable[[Array], Array]  # theirs, over the rows after each series' start
    tested: int
    per_lag: int = 1
    optional: int = 0  # so many first regressors are left out if they add nothing in the sample

    def _floors(self, gram: Array) -> Array:
        diagonal = np.arange(len(gram))
        return jnp.finfo(gram.dtype).eps ** 0.6 * lax.stop_gradient(gram[diagonal, diagonal])

    def fits(self, start: Array, status: Array | None = None) -> Fits:
        """Fit every order at once, on the sample that ``start`` lags leave.

        The sum of the lags' coefficients is that of the last series with lags.
        """
        tested, per_lag, gram = self.tested, self.per_lag, self.gram(start)
        floors, column = self._floors(gram), rows(len(gram) - 1)
        contrasts = np.zeros((2, len(gram), 1))
        contrasts[0, tested], contrasts[1, tested + per_lag : -1 : per_lag] = 1, 1
        nested = nested_from_gram(gram, jnp.asarray(contrasts, gram.dtype), floors[:-1])
        last = tested + per_lag * start
        needed = (column >= self.optional) & (column <= last[None])
        lost = ((nested.pivot <= floors[:-1]) & needed).any(0)
        lost |= take(nested.rss, last) <= floors[-1]
        _, rss, estimates, variance = (part[tested::per_lag] for part in nested)
        return Fits(
            rss=positive(rss),
            gamma=estimates[:, 0],
            gamma_variance=positive(variance),
            lag_sum=estimates[:, 1],
            level_ss=nested.pivot[tested],
            nobs=jnp.maximum(self.series.length - 1 - start, 1),
            status=flag(self.series.status if status is None else status, lost, Status.COLLINEAR),
        )

    def fit(self, tuning: Lags, order: Array) -> tuple[Array, Fits]:
        """Return each series' lags and its regression with them, as ``Lags.fit`` does."""
        lags = jnp.broadcast_to(order, self.series.status.shape)
        fits = self.fits(lags)
        if tuning.rule in SEARCHES:
            lags = best_order(tuning, fits, lags, self.per_lag)
            fits = self.fits(lags, fits.status)
        return lags, fits.at(lags)

    def dof(self, fit: Fits, lags: Array) -> Array:
        count = self.tested + 1 + self.per_lag * lags
        return jnp.maximum(fit.nobs - count, 1).astype(fit.rss.dtype)

    def residuals(self, lags: Array) -> Array:
        """Return the residuals of each series' fit with its ``lags``, zero outside its sample."""
        gram, (*regressors, target) = self.gram(lags), self.columns
        used = rows(len(regressors)) <= self.tested + self.per_lag * lags[None]
        b = solve_gram(gram, jnp.where(used, self._floors(gram)[:-1], jnp.inf))
        errors = target - sum(b[i][None] * x for i, x in enumerate(regressors))
        return jnp.where(self.series.inside & (rows(len(target)) > lags[None]), errors, 0)


def _after(series: Series, bound: int, sums: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """Turn ``sums`` over some of the first rows into sums over all the rows after any start.

    Only the few rows that the most lags would lose are summed again for each start.
    """
    time = rows(len(series.values))
    late, inside = sums(series.inside & (time > bound)), series.inside[: bound + 1]
    if bound == 0:
        return lambda start: late
    return lambda start: late + sums(inside & (time[: bound + 1] > start[None]))


def explicit(
    series: Series,
    target: Array,
    regressors: Sequence[Array],
    with_lags: Sequence[Array],
    bound: int,
) -> LaggedRegression:
    """Regress the target on ``regressors``, whose last is tested, and lags of ``with_lags``."""
    lags = (lagged(x, j) for j in range(1, bound + 1) for x in with_lags)
    columns = [*regressors, *lags, target]
    x = jnp.stack(jnp.broadcast_arrays(*columns), -1)

    def gram(used: Array) -> Array:
        part = jnp.where(used[..., None], x[: len(used)], 0)
        return cross(part.swapaxes(0, 1)).transpose(1, 2, 0)

    after = _after(series, bound, gram)
    return LaggedRegression(series, columns, after, len(regressors) - 1, len(with_lags))


def bordered(sums: Moments, z: Array) -> LaggedRegression:
    """Add the regressors ``z``, ``(T, k, B)`` or ``(T, k, 1)``, to a Dickey-Fuller regression."""
    series, count, block = sums.series(), z.shape[1], len(sums.status)
    y, dy = series.values, series.differences()
    trend = polynomials(rows(len(y)), series.length, sums.terms, y.dtype)
    usual = [*trend, lagged(y, 1), *(lagged(dy, j) for j in range(1, sums.lags + 1)), dy]

    def border(used: Array) -> Array:
        part = jnp.where(used[:, None], z[: len(used)], 0)
        parts = products(part, part), *(inner(part, x[: len(used)])[None] for x in usual)
        return jnp.concatenate([jnp.broadcast_to(a, (len(a), count, block)) for a in parts])

    after = _after(series, sums.lags, border)

    def gram(start: Array) -> Array:
        left = after(start)
        right = [left[count:].swapaxes(0, 1), Autoregression(sums).gram(start)]
        return jnp.concatenate([left, jnp.concatenate(right)], 1)

    tested = count + sums.terms
    return LaggedRegression(series, [*z.swapaxes(0, 1), *usual], gram, tested, optional=tested)


def t_ratio(
    regression: LaggedRegression, tuning: Lags, order: Array
) -> tuple[Array, Array, Array, Array]:
    """Return the t-ratio of the tested regressor, with the lags, nobs and status."""
    lags, fit = regression.fit(tuning, order)
    variance = fit.rss / regression.dof(fit, lags) * fit.gamma_variance
    return fit.gamma / jnp.sqrt(variance), lags, fit.nobs, fit.status
