"""A Dickey-Fuller regression that takes in one row at a time, by plane rotations."""

import functools
from typing import NamedTuple

from jax import Array

from jaxur.numerics.masks import (
    inverse_above,
    lagged,
    positive,
)
from jaxur.numerics.series import Series
from jaxur.runtime.arrays import jnp, lax


class WindowFit(NamedTuple):
    """The regression of the last variable on the others, of which the level is the last."""

    means: Array
    pivots: tuple[Array, ...]  # each regressor's sum of squares, net of those before it
    slopes: tuple[Array, ...]  # of the later variables on it
    rss: Array
    rounding: Array  # the sum of squares of the rows' rounding errors

    @classmethod
    def empty(cls, row: Array) -> "WindowFit":
        zero, count = jnp.zeros_like(row), len(row) - 1
        slopes = tuple(zero[i + 1 :] for i in range(count))
        return cls(zero, (zero[0],) * count, slopes, zero[0], zero[0])

    def with_row(self, row: Array, rounding: Array, nobs: Array) -> "WindowFit":
        """Update the fit with one more row. ``nobs`` counts the new row."""
        x = row - self.means
        fit = self._replace(means=self.means + x * (1 / nobs), rounding=self.rounding + rounding)
        return fit.rotated(x, 1 - 1 / nobs)

    def rotated(self, x: Array, weight: Array) -> "WindowFit":
        """Take in a weighted row that is net of the means. A short one lacks its leading zeros."""
        pivots, all_slopes = list(self.pivots), list(self.slopes)
        for k in range(len(self.means) - len(x), len(pivots)):
            pivot, slopes = pivots[k], all_slopes[k]
            pivots[k] = pivot + weight * x[0] ** 2
            inverse = inverse_above(pivots[k], float(jnp.finfo(x.dtype).tiny))
            kept = jnp.where(inverse > 0, pivot * inverse, 1)
            all_slopes[k] = kept[None] * slopes + (weight * x[0] * inverse)[None] * x[1:]
            x, weight = x[1:] - x[:1] * slopes, weight * kept
        rss = self.rss + weight * x[0] ** 2
        return self._replace(pivots=tuple(pivots), slopes=tuple(all_slopes), rss=rss)

    def t_squared(self, nobs: Array, wanted: Array) -> Array:
        """Return the squared t-ratio with the sign of t, or minus infinity if there is none."""
        least = functools.reduce(jnp.minimum, self.pivots, self.rss)
        ok, gamma = wanted & (least > self.rounding), self.slopes[-1][0]
        dof = nobs - (len(self.pivots) + 1)
        ratio = gamma * jnp.abs(gamma) * self.pivots[-1] * dof / jnp.where(ok, self.rss, 1)
        return jnp.where(ok, ratio, -jnp.inf)


class RegressionRows(NamedTuple):
    values: Array  # (rows, lags + 2, B): the lagged changes, y_{t-1} and the change
    rounding: Array  # (rows, B): the square of the rounding error in each
    total: Array  # the rows that each series has

    @classmethod
    def of(cls, series: Series, lags: int) -> "RegressionRows":
        y, dy = series.values, series.differences()
        values = jnp.stack([*(lagged(dy, j + 1) for j in range(lags)), lagged(y, 1), dy], 1)
        size = jnp.abs(lax.stop_gradient(y))
        precision = lax.stop_gradient(series.noise) * series.nobs / positive(size.sum(0))
        largest = functools.reduce(jnp.maximum, (lagged(size, j + 1) for j in range(lags + 1)))
        rounding = (precision[None] * (size + largest)) ** 2
        return cls(values[lags + 1 :], rounding[lags + 1 :], series.length - lags - 1)

    def in_whole(self, chunk: int) -> "RegressionRows":
        more = (0, -len(self.values) % chunk)
        values = jnp.pad(self.values, (more, (0, 0), (0, 0)))
        return RegressionRows(values, jnp.pad(self.rounding, (more, (0, 0))), self.total)


def from_level(row: Array, level: Array) -> Array:
    """Return the variables, on the first axis, with y_{t-1} measured from ``level``."""
    return jnp.concatenate([row[:-2], row[-2:-1] - level[None], row[-1:]])


def grow_window(
    fit: WindowFit, level: Array, fewest: Array, *more: Array
) -> tuple[WindowFit, Array]:
    """Return the fit after more rows, and each row's ``t_squared``.

    ``more`` holds the rows' values, rounding errors and counts.
    """

    def step(fit: WindowFit, observation: tuple[Array, ...]) -> tuple[WindowFit, Array]:
        row, rounding, count = observation
        nobs = count[0].astype(row.dtype)
        fit = fit.with_row(from_level(row, level), rounding, nobs)
        return fit, fit.t_squared(nobs, count >= fewest)

    return lax.scan(step, fit, more)
