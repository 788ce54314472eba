"""The residuals of a trend or of a first-order regression, which a kernel then weighs.

Where ``one_pass.py`` screened the series, the coefficients come from its sums. A second pass then
takes the residuals' lagged products straight from the raw rows, and never stores them.
"""

import functools
from typing import Any, NamedTuple

from jax import Array

from jaxur.numerics.least_squares.few import regress, regress_by_sums
from jaxur.numerics.masks import positive, rows
from jaxur.numerics.moments import Moments, trusted_share
from jaxur.numerics.one_pass import inside, sums_along_rows, values_at
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.sums import early_products, window_squares
from jaxur.numerics.trend import (
    RoughTrend,
    lags_of_terms,
    ols_detrend,
    polynomials,
    subtract_rough_trend,
)
from jaxur.runtime.aliases import PyTree
from jaxur.runtime.arrays import jnp, lax
from jaxur.runtime.platform import by_platform

_STRIDE = 32  # the periods that a step of a loop along the rows takes


class Residuals:
    """A block of residuals ``(T, B)``, which start in row 0 and are zero past their ends."""

    def __init__(self, values: Array) -> None:
        self.values = values

    def squared_partial_sums(self) -> Array:
        """Return the sum of S_t^2, for residuals whose own sum is zero."""
        return window_squares(self.values, None)


class _Filter(NamedTuple):
    """The residual x_t - b'z_t, or with a ``gamma``, dx_t - gamma x_{t-1} - b'z_t."""

    b: list[Array]
    gamma: Array | None
    length: Array

    @property
    def lost(self) -> int:
        """The number of first observations that have no residual."""
        return int(self.gamma is not None)

    def at(self, x: Array, before: Array, time: Array) -> Array:
        e = x if self.gamma is None else (x - before) - self.gamma[None] * before
        for b, z in zip(self.b, polynomials(time, self.length, len(self.b), x.dtype), strict=True):
            e = e - b[None] * z
        return e

    def of(self, x: Array) -> Array:
        """Return the residuals of the first rows of series less their rough trends."""
        time, ahead = self.lost + rows(len(x)), jnp.pad(x[self.lost :], ((0, self.lost), (0, 0)))
        return jnp.where(time < self.length[None], self.at(ahead, x, time), 0)


def _summands(lags: int, y: Array, scale: Array, trend: RoughTrend, rule: _Filter) -> list[Array]:
    """Return the products of the residual with each lag of x, and then with each of z_t."""
    first = lags + rule.lost
    time = first + rows(len(y) - first)
    t = time.astype(y.dtype)
    x = [trend.removed(y[first - j :][: len(t)] * scale[None], t - j) for j in range(first + 1)]
    e = jnp.where(inside(time, rule.length, len(y)), rule.at(x[0], x[rule.lost], time), 0)
    return [e * other for other in (*x, *polynomials(time, rule.length, len(rule.b), y.dtype))]


class Unstored(Residuals):
    """Residuals whose sums come from the raw rows, so that XLA drops their ``values``."""

    def __init__(self, series: Series, rule: _Filter) -> None:
        assert series.summary is not None
        self.rows, self.scale, self.rule = series.summary.rows, series.scale, rule
        self.trend = RoughTrend.through(self._at, rule.length, len(rule.b), self.rows.dtype)
        super().__init__(rule.of(subtract_rough_trend(series, len(rule.b)).values))

    def _at(self, time: Array) -> Array:
        return values_at(self.rows, time) * self.scale[None]

    def lagged_products(self, lags: int) -> Array:
        rule, first, summands = self.rule, rows(lags + 1), functools.partial(_summands, lags)
        sums = sums_along_rows(summands, self.rows, self.scale, self.trend, rule)
        with_x, with_z = jnp.stack(sums[: lags + 1 + rule.lost]), sums[lags + 1 + rule.lost :]
        # The earlier residual is linear in x and z, so its products follow from theirs.
        products = rule._replace(b=[]).at(with_x[: lags + 1], with_x[rule.lost :], first)
        for b, with_lags in zip(rule.b, lags_of_terms(with_z, rule.length, first), strict=True):
            products = products - b[None] * with_lags
        early = rule.of(self.trend.removed(self._at(first), first))[:lags]
        return products + early_products(early, early) if lags else products

    def squared_partial_sums(self) -> Array:
        y, scale, trend, rule = self.rows, self.scale, self.trend, self.rule

        def stepwise() -> Array:
            def add(state: PyTree, first: Array, width: int) -> PyTree:
                window, (partial_sum, total) = lax.dynamic_slice_in_dim(y, first, width, 1), state
                for i in range(width):
                    time = first + i + rows(1)
                    x = trend.removed((window[:, i] * scale)[None], time)
                    e = jnp.where(inside(time, rule.length, y.shape[1]), rule.at(x, x, time), 0)
                    partial_sum = partial_sum + e[0]
                    total = total + partial_sum**2
                return partial_sum, total

            state, (steps, rest) = (0 * scale, 0 * scale), divmod(y.shape[1], _STRIDE)
            if steps:
                firsts = _STRIDE * rows(steps)[:, 0]
                state = lax.scan(lambda s, first: (add(s, first, _STRIDE), None), state, firsts)[0]
            return add(state, jnp.int32(steps * _STRIDE), rest)[1]

        def at_once() -> Array:
            e = rule.of(trend.removed(y.T * scale[None], rows(y.shape[1])))
            return (jnp.cumsum(e.T, 1) ** 2).sum(1)

        return by_platform(stepwise, at_once)


def _was_summed(series: Series, terms: int) -> bool:
    return series.summary is not None and (series.summary.terms, series.summary.lags) == (terms, 0)


def trend_residuals(series: Series, terms: int) -> Residuals:
    """Return the residuals from the OLS trend."""
    if not _was_summed(series, terms):
        return Residuals(ols_detrend(series, terms).values)
    b = Moments.of(series, terms, 0).ols_trend().coefficients
    return Unstored(series, _Filter(b, None, series.length))


class FirstOrderFit(NamedTuple):
    gamma: Array
    level_ss: Array  # the sum of squares of y_{t-1}, net of z_t
    residuals: Any  # the ``Residuals``, unless only their sums were formed
    rss: Array
    nobs: Array
    status: Array


def _by_projection(series: Series, terms: int) -> tuple[Array, Array]:
    """Return the coefficients, then ``level_ss`` and the RSS, in one array; and the residuals."""
    series = subtract_rough_trend(series, terms)
    time, dtype = 1 + rows(len(series.values)), series.values.dtype
    regressors = *polynomials(time, series.length, terms, dtype), series.values
    change = jnp.pad(series.differences()[1:], ((0, 1), (0, 0)))
    fit = regress(change, [jnp.where(time < series.length[None], x, 0) for x in regressors])
    return jnp.stack([*fit.coefficients, fit.pivots[-1], (fit.residuals**2).sum(0)]), fit.residuals


def first_order_fit(series: Series, terms: int) -> FirstOrderFit:
    """Fit the Dickey-Fuller regression with no lags, and keep its residuals."""
    status = series.status
    residuals: Residuals
    if _was_summed(series, terms):
        gram = Moments.of(series, terms, 0).small
        b, pivots = regress_by_sums(lambda i, j: gram[i, j], terms + 1)
        trusted = trusted_share(gram.dtype)
        sound = (pivots[-2] > trusted * gram[-2, -2]) & (pivots[-1] > trusted * gram[-1, -1])
        figures = jnp.stack([*b, *pivots[-2:]])
        status = flag(status, ~sound, Status.COLLINEAR)
        residuals = Unstored(series, _Filter(list(figures[:terms]), figures[terms], series.length))
    else:
        figures, values = _by_projection(series, terms)
        residuals = Residuals(values)
    (gamma, level_ss, rss), nobs = figures[terms:], jnp.maximum(series.length - 1, 1)
    exact = jnp.minimum(level_ss, rss) <= nobs.astype(rss.dtype) * series.noise**2
    status = flag(status, exact, Status.DEGENERATE)
    return FirstOrderFit(gamma, positive(level_ss), residuals, positive(rss), nobs, status)
