"""Engle-Granger regressions of many series on many others, from their cross moments.

The residual of a pair is y - b x - z'd. So its lagged level and its changes are the same
combination of those of y, x and the trend, and their Gram matrix follows from products of whole
blocks of series. A pair's sample is the rows that both have, which a zero elsewhere enforces.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.cointegration.residual.static import half_life
from jaxur.numerics.least_squares.nested import nested_from_gram
from jaxur.numerics.masks import lagged, positive
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.pytree import Node


class Pairs(NamedTuple):
    stat: Array
    hedge_ratio: Array
    half_life: Array
    lags: Array
    length: Array
    status: Array


def _product(a: Array, b: Array) -> Array:
    """Sum the products of ``(P, T, I)`` and ``(Q, T, J)`` over time, to give ``(P, Q, I, J)``."""
    return jnp.einsum("pti,qtj->pqij", a, b, precision="highest")


def _outer(a: Array, b: Array) -> Array:
    return jnp.stack([row * column for row in a for column in b])


class _Sample(NamedTuple):
    """The columns and rows that a block of series brings to one regression."""

    columns: Array  # (P, T, I), zero where a series does not have the row
    used: Array  # (1, T, I), or (1, T, 1) if all series have the same rows


def _gram(y: _Sample, x: _Sample, z: Array) -> tuple[Array, Array, Array, Array]:
    """Return each pair's sums of products: y by y and z; x by x and z; y by x; and z by z."""
    count, terms = len(y.columns), len(z)

    def with_itself(sample: _Sample, other: _Sample) -> Array:
        products = _outer(sample.columns, [*sample.columns, *z])  # type: ignore[arg-type]
        sums = _product(products, other.used)
        return sums.reshape(count, count + terms, *sums.shape[2:])

    trends = (z[:, None] * z[None]).reshape(terms**2, *z.shape[1:]) * y.used
    both = _product(trends, x.used)
    both = both.reshape(terms, terms, *both.shape[2:])
    return with_itself(y, x), with_itself(x, y).swapaxes(2, 3), _product(y.columns, x.columns), both


def _sum(terms: list[Array]) -> Array:
    return sum(terms[1:], terms[0])


def weighted_t_ratio(u: Array, weights: Array, lags: Array, bound: int) -> Array:
    """Compute what a ``Tile`` with weights does, for residuals ``(T, B)`` padded by NaN."""
    seen = ~jnp.isnan(u)
    u = jnp.where(seen, u, 0)
    u = u / positive(jnp.abs(u).max(0))[None]
    used, change = seen & (jnp.cumsum(seen, 0) > lags[None] + 1), u - lagged(u, 1)
    earlier = (jnp.where(j < lags[None], lagged(change, j + 1), 0) for j in range(bound))
    columns = jnp.stack([lagged(u, 1), *earlier, change]) * jnp.where(used, weights, 0)[None]
    gram = jnp.einsum("ptb,qtb->pqb", columns, columns, precision="highest")
    floors = jnp.zeros_like(gram[0, 1:])
    fits = nested_from_gram(gram, jnp.eye(bound + 2, dtype=u.dtype)[[0, 0], :, None], floors)
    variance = fits.rss[-1] * fits.variance[-1] / positive(used.sum(0) - lags - 1)
    return fits.contrasts[-1, 0] / jnp.sqrt(positive(variance))


class Tile(Node):
    """The job that regresses each series of one block ``(T, I)`` on each series of another.

    NaN marks padding.
    """

    terms: int
    lags: int
    balanced: bool  # whether no series has padding
    weights: AnyArray = None  # (T,), by which to multiply the Dickey-Fuller regression's rows

    def _samples(self, y: Array) -> tuple[_Sample, _Sample]:
        """Return the samples of the regression in levels and of the Dickey-Fuller regression."""
        seen = ~jnp.isnan(y)
        y, seen = jnp.where(seen, y, 0), seen[:, :1] if self.balanced else seen
        used, change = seen & lagged(seen, self.lags + 1), y - lagged(y, 1)
        columns = [lagged(y, 1), *(lagged(change, j + 1) for j in range(self.lags)), change]
        dynamic = _Sample(jnp.where(used[None], jnp.stack(columns), 0), used.astype(y.dtype)[None])
        return _Sample(y[None], seen.astype(y.dtype)[None]), dynamic

    def _trend_columns(self, size: int) -> np.ndarray:
        """Express the lags and changes of the trend terms z as combinations of those terms.

        Entry (a, p, q) is the weight of z_q in the regression's column a of z_p.
        """
        powers = range(self.terms)
        back = np.array(
            [[math.comb(p, q) * (-1 / size) ** (p - q) for q in powers] for p in powers]
        )
        shifts = [
            np.linalg.matrix_power(back.reshape(self.terms, self.terms), j)
            for j in range(self.lags + 2)
        ]
        changes = -np.diff(shifts, axis=0)
        return np.stack([shifts[1], *changes[1:], changes[0]])

    def _static(
        self, y: _Sample, x: _Sample, z: Array, trusted: float
    ) -> tuple[Array, list[Array], Array]:
        """Return the slope, the trend's coefficients, and whether too many digits were lost."""
        yy, xx, yx, zz = _gram(y, x, z)
        rows = [[*zz[p], xx[0, 1 + p], yy[0, 1 + p]] for p in range(self.terms)]
        rows += [[*xx[0, 1:], xx[0, 0], yx[0, 0]], [*yy[0, 1:], yx[0, 0], yy[0, 0]]]
        sizes, shaky = [row[i] for i, row in enumerate(rows)], jnp.zeros(yx.shape[2:], bool)
        for i in range(self.terms + 1):  # Gauss-Jordan
            shaky |= ~(rows[i][i] > trusted * sizes[i])
            pivot = [entry / positive(rows[i][i]) for entry in rows[i]]
            rows = [[a - row[i] * b for a, b in zip(row, pivot, strict=True)] for row in rows]
            rows[i] = pivot
        return (
            rows[-2][-1],
            [row[-1] for row in rows[:-2]],
            shaky | ~(rows[-1][-1] > trusted * sizes[-1]),
        )

    def __call__(self, y: Array, x: Array) -> tuple[Pairs, Array]:
        """Return the pairs' figures, and which pairs need a separate regression instead."""
        (size, _), count, dtype = y.shape, self.lags + 2, y.dtype
        trusted = float(jnp.finfo(dtype).eps) ** 0.375
        time = (jnp.arange(size, dtype=dtype) / size - 0.5)[:, None]
        z = jnp.stack([jnp.ones_like(time), time, time**2])[: self.terms]
        (y_levels, y_changes), (x_levels, x_changes) = self._samples(y), self._samples(x)
        slope, trend, shaky = self._static(y_levels, x_levels, z, trusted)

        if self.weights is not None:
            weights = jnp.asarray(self.weights, dtype)[None, :, None]
            y_changes, x_changes = (
                a._replace(columns=a.columns * weights) for a in (y_changes, x_changes)
            )
            z = z * weights
        yy, xx, yx, zz = _gram(y_changes, x_changes, z)
        b = slope[None, None]
        whole = yy[:, :count] + b**2 * xx[:, :count]
        gram = whole - b * (yx + yx.swapaxes(0, 1))
        weights = jnp.asarray(self._trend_columns(size)[..., None, None], dtype)
        trend_weights = [
            _sum([weights[:, p, q] * d[None] for p, d in enumerate(trend)])
            for q in range(self.terms)
        ]
        for q, d in enumerate(trend_weights):
            rest = yy[:, count + q] - b[0] * xx[:, count + q]
            rest = (
                rest - _sum([zz[q, s][None] * other for s, other in enumerate(trend_weights)]) / 2
            )
            gram = gram - d[:, None] * rest[None] - rest[:, None] * d[None]

        gram, whole = (a.reshape(count, count, -1) for a in (gram, whole))
        floors = trusted * jax.lax.stop_gradient(whole[np.arange(count), np.arange(count)])
        fits = nested_from_gram(gram, jnp.eye(count, dtype=dtype)[[0, 0], :, None], floors[:-1])
        lost = (fits.pivot <= floors[:-1]).any(0) | (fits.rss[-1] <= floors[-1])
        length = jnp.broadcast_to(_product(y_levels.used, x_levels.used)[0, 0], slope.shape)
        variance = fits.rss[-1] * fits.variance[-1] / positive(length.ravel() - 2 * self.lags - 2)
        stat, life = (
            fits.contrasts[-1, 0] / jnp.sqrt(positive(variance)),
            half_life(gram[0, -1], gram[0, 0]),
        )
        stat, life, lost = (a.reshape(slope.shape) for a in (stat, life, lost))
        length = jnp.round(length).astype(jnp.int32)
        return Pairs(stat, slope, life, 0 * length + self.lags, length, 0 * length), shaky | lost
