"""Single series and panels with a test's null imposed."""

from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from jaxur.distributions.test import Test
from jaxur.inference.resampling.dynamics import Fitter
from jaxur.inference.resampling.fitting import Sharing, yule_walker
from jaxur.inference.resampling.schemes import Scheme
from jaxur.inference.resampling.selection import Selector, moved
from jaxur.numerics.lags import Lags
from jaxur.numerics.least_squares.few import regress
from jaxur.numerics.masks import lagged, rows, step_function
from jaxur.numerics.moments import Moments
from jaxur.numerics.recursions import autoregress, cumulative
from jaxur.numerics.seasons import net_of_seasons
from jaxur.numerics.series import Series, align, screen
from jaxur.numerics.sums import filtered
from jaxur.numerics.trend import ols_detrend
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import jnp, lax, vmap
from jaxur.runtime.pytree import Node
from jaxur.simulation.components import LocalLevel


class Model(NamedTuple):
    """A model of series under the null: y_t - y_{t-s} = fixed_t + u_t, where u is an ARMA.

    Here s is the period of the unit root.

    Each series' figures have time or the lags on their last axis, and start at t = 0.
    """

    fixed: AnyArray  # with the first s levels in its first rows
    residuals: AnyArray
    ar: AnyArray
    length: AnyArray
    start: AnyArray  # where the series starts in the user's array
    # The coefficient of e_{t-s}. With one, the residuals begin before the changes.
    ma: AnyArray = None
    moving: AnyArray = None  # or else the coefficients that ``selection.moved`` takes

    def draws(self, keys: Array, scheme: Scheme, period: int, apart: Array | None = None) -> Array:
        """Draw B bootstrap paths of each of N series, as ``(T, N, B)``."""
        bounds = (jnp.full(1, period * (self.ma is None), jnp.int32), self.length, self.start)
        shocks = jax.vmap(lambda key: scheme.redrawn(key, self.residuals.T, *bounds, apart), 0, 2)
        return self.paths(shocks(keys), period)

    def own_draws(self, keys: Array, scheme: Scheme, period: int) -> Array:
        """Draw one path of each series from a key of its own, as ``(T, N)``."""
        first = jnp.full(1, period * (self.ma is None), jnp.int32)
        shocks = scheme.redrawn_apart(keys, self.residuals.T, first, self.length)
        return self.paths(shocks[..., None], period)[..., 0]

    def paths(self, shocks: Array, period: int) -> Array:
        size, units, block = shocks.shape
        if self.ma is not None and period:
            both = shocks + self.ma[None, :, None] * lagged(shocks, period)
            shocks = jnp.where(rows(size)[..., None] >= period, both, 0)
        if self.moving is not None:
            shocks = moved(shocks, self.moving.T[..., None])
        changes = autoregress(self.ar.T[..., None], shocks) + self.fixed.T[..., None]
        if period == 0:
            return changes
        years = jnp.pad(changes, ((0, -size % period), (0, 0), (0, 0)))
        years = cumulative(years.reshape(-1, period, units, block))
        return years.reshape(-1, units, block)[:size]


class Imposed(Node):
    """What a test's null says of the data. A call fits such a ``Model`` to a block of series."""

    period: int  # of its unit root, or 0 if it has none
    terms: int  # the deterministic terms of the stationary part
    seasons: int
    sieve: bool
    level_terms: int | None  # those of a unit root's own regression, if that gives the residuals
    epsilon: float
    arma: bool = False
    pooled: bool = False  # whether the block is one panel
    selects: bool = False  # whether ``selection`` chooses the ARMA model
    with_terms: Test | None = None  # the test, if its null has ``net_of_terms``

    runs_on_numpy = True

    @classmethod
    def of(cls, test: Test, scheme: Scheme, epsilon: float) -> "Imposed":
        kept = test.null.to_impose()
        process, sieve = kept.process, scheme.sieve and kept.allows_dynamics
        period = getattr(process, "period", 1)
        arma = scheme.arma and sieve
        selects = arma and scheme.selects and period == 1
        rest = epsilon, arma, False, selects, test if kept.net_of_terms else None
        if isinstance(process, LocalLevel):
            return cls(0, kept.terms, period, sieve, None, *rest)
        keeps_dynamics = kept.allows_dynamics and (scheme.sieve or not scheme.wild)
        level_terms = kept.terms if keeps_dynamics and (period == 1 or arma) else None
        return cls(period, kept.drift_terms, 1, sieve, level_terms, *rest)

    def _reversion(self, series: Series, terms: int) -> Array:
        """Return the mean reversion gamma y_t that the ADF regression estimates.

        The changes of a stationary series have an MA unit root, which the draws would copy at a
        cost in power (Paparoditis and Politis 2003).

        Taking it off costs a sieve some accuracy under the null. So there it is zero unless the
        t-ratio is past about its 0.2% point.
        """
        tuning, level = Lags("aic" if self.sieve else "maic"), ols_detrend(series, terms)
        order = step_function(lambda n: tuning.order(n, terms), series.length, len(series.values))
        bound = int(tuning.order(np.array(len(series.values)), terms))
        fit = tuning.fit(Moments.of(level, 0, bound), order)[1]
        t = fit.gamma * lax.rsqrt(fit.rss / fit.nobs.astype(fit.rss.dtype) * fit.gamma_variance)
        used = (fit.status == 0) & ((t < -3.2 - 0.6 * terms) | (not self.sieve))
        return jnp.where(used, fit.gamma, 0)[None] * level.values

    def _level(self, series: Series) -> Array | None:
        """Return the detrended level, which would revert if there were no unit root."""
        if self.level_terms is None:
            return None
        level = ols_detrend(series, self.level_terms).values
        if self.period == 1:
            return level
        return net_of_seasons(level.T[..., None], series.inside.T, self.period)[..., 0].T

    def __call__(self, block: Array) -> Model:
        y, length = align(block.T)
        series, s = screen(y, length, 0, self.epsilon), self.period
        given = series.values
        if self.with_terms is not None and (net := self.with_terms.null.net_of_terms):
            series = net(series)
        whole = series.with_values(series.values - lagged(series.values, s) * (s > 0)).values
        changes = series._replace(values=jnp.roll(whole, -s, 0), length=jnp.maximum(length - s, 0))
        changes = changes.with_values(changes.values)
        if self.seasons > 1:
            trend = changes.with_values(rows(len(y)).astype(y.dtype) * (self.terms > 1)).values
            both = jnp.stack([changes.values.T, trend.T], -1)
            x, trend = net_of_seasons(both, changes.inside.T, self.seasons).T
            x = regress(x, [trend]).residuals
        else:
            x = ols_detrend(changes, self.terms).values
        fixed = (whole if s else given) - lagged(x, s)
        if self.level_terms is not None and not self.arma:
            x = changes.with_values(x - self._reversion(series, self.level_terms)).values
        usable = changes._replace(values=x, length=jnp.where(series.status == 0, changes.length, 0))
        sharing, ma, moving = Sharing(self.pooled), None, None
        if self.selects:
            selector = Selector(self.terms, self.level_terms, sharing)
            ar, moving, residuals, carried = selector(usable, series)
            fixed, residuals, moving = fixed + lagged(carried, s), lagged(residuals, s), moving.T
        elif self.arma:
            ar, ma, residuals = Fitter(s, self.terms, sharing)(usable, self._level(series))
        else:
            bound = int(Lags("aic").order(np.array(len(y)), 0)) if self.sieve else 0
            ar = yule_walker(x, changes.length, bound)
            residuals = lagged(changes.with_values(filtered(x, ar)).values, s)
        if s == 0:  # keep the root off 1, or the draws would copy the alternative (Kurozumi 2002)
            limit = 1 - lax.rsqrt(jnp.maximum(length, 2).astype(y.dtype))
            ar = ar * (limit / jnp.maximum(ar.sum(0), limit))[None] ** (rows(len(ar)) + 1)
        fixed, residuals = (a / series.scale[None] for a in (fixed, residuals))
        start = jnp.argmax(~jnp.isnan(block), 1).astype(jnp.int32)
        return Model(fixed.T, residuals.T, ar.T, length, start, ma, moving)


class OfPanels(Node):
    """A fitter that applies ``Imposed`` to each panel of a block ``(B, N, T)``."""

    runs_on_numpy = True

    imposed: Imposed

    def __call__(self, panels: Array) -> Model:
        return vmap(self.imposed._replace(pooled=True))(panels)
