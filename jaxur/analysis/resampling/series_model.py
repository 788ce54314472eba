"""Single series and panels with a test's null imposed."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.analysis.resampling.null_model import null_model_of
from jaxur.analysis.resampling.schemes import Scheme
from jaxur.distributions.procedure import Procedure
from jaxur.numerics.lags import Lags, Regression
from jaxur.numerics.least_squares.few import regress
from jaxur.numerics.masks import lagged, positive, rows, step_function
from jaxur.numerics.moments import filtered, lagged_products
from jaxur.numerics.recursions import autoregress, cumulative
from jaxur.numerics.seasons import net_of_seasons
from jaxur.numerics.series import Series, align, screen
from jaxur.numerics.trend import ols_detrend
from jaxur.runtime.pytree import Node
from jaxur.simulation.components import LocalLevel


def yule_walker(x: Array, count: Array, bound: int) -> Array:
    """The coefficients ``(bound, B)`` at the order that AIC picks. They are always stationary."""
    products, lag = lagged_products(x, bound), rows(bound) + 1
    most = step_function(lambda n: Lags("aic").order(n, 0), count, len(x))
    penalty = 2 / positive(count.astype(x.dtype))

    def step(state: tuple[Array, ...], k: Array) -> tuple[tuple[Array, ...], None]:
        """Durbin and Levinson's. ``back`` holds the last order's coefficients in reverse."""
        phi, back, variance, best, least = state
        partial = (products[k] - (back * products[1:]).sum(0)) / variance
        phi, back = phi - partial[None] * back, back - partial[None] * phi
        phi, back = jnp.where(lag == k, partial[None], phi), jnp.vstack([partial, back[:-1]])
        variance = positive(variance * (1 - partial**2))
        criterion = jnp.where(k <= most, jnp.log(variance) + penalty * k.astype(x.dtype), jnp.inf)
        best = jnp.where((criterion < least)[None], phi, best)
        return (phi, back, variance, best, jnp.minimum(criterion, least)), None

    zero, variance = products[1:] * 0, positive(products[0])
    start: tuple[Array, ...] = (zero, zero, variance, zero, jnp.log(variance))
    return lax.scan(step, start, lag[:, 0])[0][3] if bound else zero


class Model(NamedTuple):
    """With s the period of the unit root, y_t - y_{t-s} = fixed_t + u_t, and u is an AR.

    Each series' figures have time or the lags on their last axis, and start at t = 0.
    """

    fixed: Any  # with the first s levels in its first rows
    residuals: Any
    ar: Any
    length: Any
    start: Any  # where the series starts in the user's array

    def draws(self, keys: Array, scheme: Scheme, period: int) -> Array:
        """For N series, ``(T, N, B)``."""
        units, size = self.fixed.shape
        bounds = (jnp.full(1, period, jnp.int32), self.length, self.start)
        shocks = jax.vmap(lambda key: scheme.redrawn(key, self.residuals.T, *bounds), 0, 2)(keys)
        changes = autoregress(self.ar.T[..., None], shocks) + self.fixed.T[..., None]
        if period == 0:
            return changes
        years = jnp.pad(changes, ((0, -size % period), (0, 0), (0, 0)))
        years = cumulative(years.reshape(-1, period, units, len(keys)))
        return years.reshape(-1, units, len(keys))[:size]


class Imposed(Node):
    """What a procedure's null says of the data."""

    period: int  # of its unit root, or 0 if it has none
    terms: int  # the deterministic terms of the stationary part
    seasons: int
    sieve: bool
    level_terms: int | None  # those of a unit root's own regression, if that gives the residuals
    epsilon: float

    @classmethod
    def of(cls, procedure: Procedure, scheme: Scheme, epsilon: float) -> "Imposed":
        process, kept = procedure.null_process, null_model_of(procedure)
        sieve = scheme.sieve and kept.allows_dynamics
        period = getattr(process, "period", 1)
        if isinstance(process, LocalLevel):
            return cls(0, kept.terms, period, sieve, None, epsilon)
        keeps_dynamics = kept.allows_dynamics and scheme.method != "wild"
        level_terms = kept.terms if keeps_dynamics and period == 1 else None
        return cls(period, kept.drift_terms, 1, sieve, level_terms, epsilon)

    def _reversion(self, series: Series, terms: int) -> Array:
        """gamma y_t from the ADF regression. The changes of a stationary series have an MA unit
        root, which the draws would copy at a cost in power (Paparoditis and Politis 2003).

        Taking it off costs a sieve some accuracy under the null. So there it is zero unless the
        t-ratio is past about its 0.2% point.
        """
        tuning, level = (
            Lags("aic" if self.sieve else "maic"),
            Regression(ols_detrend(series, terms), 0),
        )
        order = step_function(lambda n: tuning.order(n, terms), series.length, len(series.values))
        fit = tuning.fit(
            level, level, order, int(tuning.order(np.array(len(series.values)), terms))
        )[1]
        t = fit.gamma * lax.rsqrt(fit.rss / fit.nobs.astype(fit.rss.dtype) * fit.gamma_variance)
        used = (fit.status == 0) & ((t < -3.2 - 0.6 * terms) | (not self.sieve))
        return jnp.where(used, fit.gamma, 0)[None] * level.series.values

    def __call__(self, block: Array) -> Model:
        y, length = align(block.T)
        series, s = screen(y, length, 0, self.epsilon), self.period
        whole = series.with_values(series.values - lagged(series.values, s) * (s > 0)).values
        own = series._replace(values=jnp.roll(whole, -s, 0), length=jnp.maximum(length - s, 0))
        own = own.with_values(own.values)
        if self.seasons > 1:
            trend = own.with_values(rows(len(y)).astype(y.dtype) * (self.terms > 1)).values
            both = jnp.stack([own.values.T, trend.T], -1)
            x, trend = net_of_seasons(both, own.inside.T, self.seasons).T
            x = regress(x, [trend]).residuals
        else:
            x = ols_detrend(own, self.terms).values
        fixed = whole - lagged(x, s)
        if self.level_terms is not None:
            x = own.with_values(x - self._reversion(series, self.level_terms)).values
        bound = int(Lags("aic").order(np.array(len(y)), 0)) if self.sieve else 0
        ar = yule_walker(x, own.length, bound)
        residuals = own.with_values(filtered(x, ar)).values
        if s == 0:  # keep the root off 1, or the draws would copy the alternative (Kurozumi 2002)
            limit = 1 - lax.rsqrt(jnp.maximum(length, 2).astype(y.dtype))
            ar = ar * (limit / jnp.maximum(ar.sum(0), limit))[None] ** (rows(bound) + 1)
        fixed, residuals = (a / series.scale[None] for a in (fixed, lagged(residuals, s)))
        start = jnp.argmax(~jnp.isnan(block), 1).astype(jnp.int32)
        return Model(fixed.T, residuals.T, ar.T, length, start)
