"""Vector autoregressions with no deterministic terms, for a block ``(T, m, B)``.

The series are zero past their ``length``. Matrices have the block on their last axis.
"""

from typing import NamedTuple

import numpy as np
from jax import Array

from jaxur.numerics.lags import Lags, in_search, penalty_of
from jaxur.numerics.masks import inverse_above, positive, rows, take
from jaxur.numerics.sums import lagged_cross_products
from jaxur.runtime.arrays import jnp, lax


def product(a: Array, b: Array) -> Array:
    """Multiply matrices that have the block on their last axis."""
    return (a[:, :, None] * b[None]).sum(1)


def inverted(matrix: Array) -> tuple[Array, Array]:
    """Return the inverses of positive definite matrices, and their pivots ``(m, ...)``."""
    pivots, index = [], rows(len(matrix)).reshape(-1, *[1] * (matrix.ndim - 2))
    for i in range(len(matrix)):
        pivots.append(matrix[i, i])
        swept = jnp.where(index == i, -1, matrix[i])
        others = (index != i)[:, None] & (index != i)[None]
        matrix = (
            jnp.where(others, matrix, 0)
            - swept[:, None] * (swept / positive(pivots[-1])[None])[None]
        )
    return -matrix, jnp.stack(pivots)


class Fit(NamedTuple):
    products: Array  # of the residuals
    impact: Array  # A(1), which is the identity less the sum of the coefficient matrices
    singular: Array


class VectorAutoregression:
    def __init__(self, w: Array, length: Array, bound: int) -> None:
        _, self.dim, block = w.shape
        self.bound, self.length = bound, jnp.broadcast_to(length, (block,))
        lag = np.repeat(np.roll(np.arange(bound + 1), -1), self.dim)  # 1 to bound, and then 0
        (a, b), gap = (
            np.meshgrid(*[np.arange(len(lag)) % self.dim] * 2, indexing="ij"),
            lag - lag[:, None],
        )
        sums = lagged_cross_products(w, bound)
        self.whole = sums[abs(gap), np.where(gap < 0, b, a), np.where(gap < 0, a, b)]

        # The sums over all t hold rows before the sample and after it, which are taken out again.
        flat = jnp.pad(w, ((bound, bound), (0, 0), (0, 0))).reshape(-1, self.dim * block)
        tail = take(flat, rows(2 * bound) + jnp.tile(self.length, self.dim)[None])
        index = (np.arange(bound)[:, None] + bound - lag) * self.dim + b[:1]
        self.head, self.tail = (
            edge.reshape(-1, block)[index] for edge in (flat[: 2 * bound], tail)
        )

    def _corners(self, lags: Array) -> tuple[Array, Array]:
        """Return the residuals' products after each lag is eliminated, and any loss of a regressor.

        The products are bordered by minus the sum of the coefficients.
        """
        dim, count = self.dim, self.dim * self.bound
        ends = [*jnp.where((rows(self.bound) < lags[None])[:, None], self.head, 0), *self.tail]
        gram = self.whole - sum(row[:, None] * row[None] for row in ends)
        border = np.zeros((count + 2 * dim,) * 2)
        border[:count, -dim:] = np.tile(np.eye(dim), (self.bound, 1))
        matrix = jnp.pad(gram, ((0, dim), (0, dim), (0, 0)))
        matrix = matrix + jnp.asarray(border + border.T, gram.dtype)[..., None]
        sizes = lax.stop_gradient(self.whole[np.arange(count), np.arange(count)])
        used = rows(count) < dim * lags[None]
        floors = jnp.where(used, jnp.finfo(gram.dtype).eps ** 0.6 * sizes, jnp.inf)

        def eliminate(
            state: tuple[Array, Array], i: Array
        ) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
            matrix, row = state
            inverse = inverse_above(row[i], floors[i])
            matrix = matrix - (row * inverse[None])[:, None] * row[None]
            return (matrix, matrix[i + 1]), (matrix[count:, count:-dim], inverse > 0)

        first = matrix[None, count:, count:-dim]
        if not count:
            return first, self.length < 0
        corners, alive = lax.scan(eliminate, (matrix, matrix[0]), jnp.arange(count))[1]
        return jnp.concatenate([first, corners[dim - 1 :: dim]]), (used & ~alive).any(0)

    def fit(self, lags: Array) -> Fit:
        """Fit each autoregression with its ``lags``, on the rows from ``lags`` on."""
        corners, lost = self._corners(lags)
        products, eye = corners[-1, : self.dim], jnp.eye(self.dim, dtype=corners.dtype)
        sizes = self.whole[np.arange(-self.dim, 0), np.arange(-self.dim, 0)]
        exact = inverted(products)[1] <= jnp.finfo(eye.dtype).eps ** 0.6 * sizes
        singular = lost | exact.any(0)
        matrices = products, eye[..., None] + corners[-1, self.dim :].swapaxes(0, 1)
        return Fit(
            *(jnp.where(singular[None, None], eye[..., None], matrix) for matrix in matrices),
            singular,
        )  # type: ignore[call-arg]

    def best_order(self, tuning: Lags, most: Array) -> Array:
        """Return the order that a rule picks on the sample that ``most`` lags leave."""
        corners = lax.stop_gradient(self._corners(most)[0])[:, : self.dim]
        nobs, order = jnp.maximum(self.length - most, 3).astype(corners.dtype), rows(len(corners))
        criteria = jnp.log(positive(inverted(jnp.moveaxis(corners, 0, 2))[1])).sum(0)
        price = (penalty_of(tuning.rule, nobs) / nobs)[None] * self.dim**2
        criteria = criteria + price * order.astype(nobs.dtype)
        allowed = in_search(order, tuning.least, most[None])
        return jnp.argmin(jnp.where(allowed, criteria, jnp.inf), 0).astype(jnp.int32)
