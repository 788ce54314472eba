"""The short-run dynamics of a system, for the robust p-values of a test of its rank.

A few lags cannot copy a moving average, and many cost too much in a VAR. So each series may first
go through the inverse of its own ARMA model. Such a filter changes the cointegrating vectors, but
not their number. Akaike's criterion then chooses the lags of the VAR, and whether it is fitted to
the filtered series or to the data as they are.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxur.cointegration.rank.criteria import criteria, system_highest_lags
from jaxur.cointegration.rank.reduced_rank import Terms
from jaxur.inference.resampling.fitting import Sharing
from jaxur.inference.resampling.selection import Selector, inflation, moved, undone
from jaxur.numerics.lags import Lags
from jaxur.numerics.recursions import autoregress, cumulative
from jaxur.numerics.series import Series
from jaxur.numerics.sums import filtered
from jaxur.numerics.system import System
from jaxur.numerics.trend import ols_detrend

_SEARCH = Lags("aic", 3)  # or up to the test's own lags, if it has more
_PRICE = 4.0  # of a filter's coefficient, which is above Akaike's 2 because a search has found it


class Filters(NamedTuple):
    """The ARMA model of each of a system's m series, with the data that it was fitted to."""

    ar: Array  # (lags, m)
    thetas: Array  # (3, m)
    data: Array  # (T, m)

    def recoloured(self, paths: Array, whitened: System) -> Array:
        """Turn draws ``(B, T, m)`` of the whitened system into draws of the data."""
        departures = paths.transpose(1, 2, 0) - whitened.series.values.T[..., None]
        coloured = autoregress(self.ar[..., None], moved(departures, self.thetas[..., None]))
        return (coloured + self.data[..., None]).transpose(2, 0, 1)


def _whitened(system: System, drift_terms: int) -> tuple[System, Filters, Array]:
    """Filter each series. Also return the factor by which changing volatility inflates a test."""
    data, noise = system.series.values.T, system.series.noise
    length = jnp.full(len(noise), jnp.where(system.status == 0, system.length, 0))
    series = Series(data, length, noise, 0 * length)
    changes = series._replace(length=jnp.maximum(length - 1, 0))
    changes = changes.with_values(jnp.roll(data, -1, 0) - data)
    x = ols_detrend(changes, drift_terms)
    ar, thetas, *_ = Selector(drift_terms, drift_terms + 1, Sharing(False))(x, series)
    gain = (1 - ar.sum(0)) / (1 + thetas.sum(0))
    white = filtered(undone(x, thetas).values, ar) + gain[None] * (changes.values - x.values)
    levels = cumulative(jnp.concatenate([data[:1], white[:-1]]))
    whitened = system._replace(series=system.series._replace(values=levels.T).over(system.since(0)))
    return whitened, Filters(ar, thetas, data), inflation(x, Sharing(True))[0]


def prewhitened(system: System, terms: Terms, tuning: Lags) -> tuple[System, Filters, Array, int]:
    """Return the system to fit, the filters that give the data back, its lags and their bound."""
    whitened, filters, factor = _whitened(system, max(terms.powers - 1, terms.unrestricted))
    (own, own_bound), (usual, bound) = (
        system_highest_lags(system, terms, t) for t in (tuning, _SEARCH)
    )
    most, bound, dim = jnp.maximum(own, usual), max(own_bound, bound), system.series.size

    def heights(candidate: System, coefficients: Array | int) -> Array:
        grid = criteria(candidate, terms, most, bound)
        in_lags = dim**2 * jnp.arange(bound + 1, dtype=factor.dtype)
        extra = 2 * (factor - 1) * in_lags + _PRICE * factor * coefficients
        aic = grid.aic[:, -1] + extra / grid.nobs.astype(factor.dtype)
        return jnp.where(grid.status == 0, aic, jnp.inf)

    count = ((filters.ar != 0).sum() + (filters.thetas != 0).sum()).astype(factor.dtype)
    plain, white = heights(system, 0), heights(whitened, count)
    helps = white.min() < plain.min()
    lags = jnp.where(jnp.isfinite(plain[0]), jnp.argmin(jnp.where(helps, white, plain)), own)
    values = jnp.where(helps, whitened.series.values, system.series.values)
    filters = Filters(helps * filters.ar, helps * filters.thetas, filters.data)
    return (
        system._replace(series=system.series._replace(values=values)),
        filters,
        lags.astype(jnp.int32),
        bound,
    )
