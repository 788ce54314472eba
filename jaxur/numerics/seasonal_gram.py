"""The Gram matrix of a series' own lags, net of seasonal means, without writing the lags out.

Over all t, with zeros outside the series, that matrix is Toeplitz. The few rows before and after
the sample are then taken out again.
"""

import numpy as np
from jax import Array

from jaxur.numerics.least_squares import gram
from jaxur.numerics.masks import rows, take
from jaxur.numerics.seasons import by_season
from jaxur.numerics.series import Series
from jaxur.numerics.sums import lagged_products
from jaxur.numerics.trend import time_step
from jaxur.runtime.arrays import jnp


class LagGram:
    """The Gram matrix of (t/T, y_t, ..., y_{t-lags}), net of seasonal means.

    There are ``seasons`` of those means, or none.
    """

    def __init__(self, series: Series, lags: int, seasons: int) -> None:
        self.series, self.lags, self.seasons = series, lags, max(seasons, 1)
        self.centred = seasons > 0
        y, lag = series.values, np.arange(lags + 1)
        self.step = time_step(series.length, y.dtype)[None]
        self.tau = rows(len(y)).astype(y.dtype) * self.step
        self.products = lagged_products(y, lags).T[:, abs(lag[:, None] - lag)]
        shifts = jnp.asarray(lag[:, None], y.dtype) * self.step
        self.with_trend = (
            (self.tau * y).sum(0, keepdims=True) + shifts * y.sum(0, keepdims=True)
        ).T
        self.sums = by_season(y, self.seasons).T[
            :, (np.arange(self.seasons)[:, None] - lag) % self.seasons
        ]

    def since(self, first: Array) -> Array:
        """Return the Gram matrices ``(B, lags + 2, lags + 2)`` of the rows from ``first`` on.

        ``first`` is at most ``lags``.
        """
        y, length, lags = self.series.values, self.series.length, self.lags
        block, edge = y.shape[1], rows(lags)
        window = np.arange(lags)[:, None] + lags - np.arange(lags + 1)
        head = jnp.pad(y[:lags], ((lags, max(lags - len(y), 0)), (0, 0))).T[:, window]
        end = length[None] - lags + edge
        tail = jnp.pad(jnp.where(end >= 0, take(y, end), 0), ((0, lags), (0, 0))).T[:, window]
        outside = jnp.concatenate([jnp.where((edge < first[None]).T[..., None], head, 0), tail], 1)
        time = jnp.concatenate(jnp.broadcast_arrays(edge, length[None] + edge))

        used = self.series.inside & (rows(len(y)) >= first[None])
        tau = jnp.broadcast_to(jnp.where(used, self.tau, 0), y.shape)
        with_trend = self.with_trend - (
            (time.astype(y.dtype) * self.step).T[..., None] * outside
        ).sum(1)
        top = jnp.concatenate([(tau**2).sum(0)[:, None], with_trend], 1)
        rest = jnp.concatenate([with_trend[..., None], self.products - gram.cross(outside)], 2)
        matrix = jnp.concatenate([top[:, None], rest], 1)
        if not self.centred:
            return matrix
        season = (time.T % self.seasons)[..., None] == np.arange(self.seasons, dtype=np.int32)[
            None, None
        ]
        season = jnp.broadcast_to(season.astype(y.dtype), (block, *season.shape[1:]))
        sums = self.sums - jnp.einsum("bts,btm->bsm", season, outside, precision="highest")
        sums = jnp.concatenate([by_season(tau, self.seasons).T[..., None], sums], 2)
        counts = jnp.maximum(by_season(used.astype(y.dtype), self.seasons), 1)
        return matrix - gram.cross(sums / jnp.sqrt(counts).T[..., None])
