"""The regressions on every leading set of many regressors, from one elimination."""

from collections.abc import Callable
from typing import NamedTuple

import jax
from jax import Array

from jaxur.numerics.masks import inverse_above, rows
from jaxur.runtime.arrays import checkpoint, jnp, lax


class Nested(NamedTuple):
    """The regressions on each leading set of regressors. Row i is that on regressors 0, ..., i.

    A contrast is a fixed linear combination of the coefficients.
    """

    pivot: Array  # (M, B), regressor i's sum of squares net of those before it
    rss: Array  # (M, B)
    contrasts: Array  # (M, C, B), their estimates
    variance: Array  # (M, B), the first contrast's variance over that of the errors


# Pivots eliminated before the matrix is cut down: fewer is faster to run and slower to compile.
_STAGE = 12


def nested_from_gram(gram: Array, contrasts: Array, floors: Array) -> Nested:
    """Fit all nested regressions by one Gaussian elimination of their Gram matrix.

    ``gram`` is ``(M + 1, M + 1, B)`` with the dependent variable last, and ``contrasts`` is
    ``(C, M + 1, B)``. The contrasts border the matrix, so that after each pivot the bottom right
    corner holds the residual sum of squares, the estimates and their variances. A regressor whose
    pivot is not above its entry in ``floors`` is left out.
    """
    corner, block = contrasts.shape[0] + 1, gram.shape[-1]
    border = jnp.pad(contrasts, ((0, 0), (0, corner - 1), (0, 0)))
    border = jnp.broadcast_to(border, (*border.shape[:2], block))
    side = border[:, : gram.shape[0]].swapaxes(0, 1)
    matrix = jnp.concatenate([jnp.concatenate([gram, side], 1), border])

    def eliminate(
        state: tuple[Array, Array], step: tuple[Array, Array]
    ) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        # Carrying the pivot row apart lets XLA update the matrix in place, ten times faster.
        (matrix, row), (i, floor) = state, step
        matrix = matrix - (row * inverse_above(row[i], floor)[None])[:, None] * row[None]
        return (matrix, matrix[i + 1]), (row[i], matrix[-corner : 2 - corner or None, -corner:])

    stages = []
    while remaining := floors.shape[0]:
        count = remaining if remaining < 1.5 * _STAGE else max(_STAGE, remaining // 3)
        steps = (jnp.arange(count), floors[:count])
        (matrix, _), stage = lax.scan(eliminate, (matrix, matrix[0]), steps)
        stages.append(stage)
        matrix, floors = matrix[count:, count:], floors[count:]
    pivot, corners = jax.tree.map(lambda *parts: jnp.concatenate(parts), *stages)
    return Nested(pivot, corners[:, 0, 0], -corners[:, 0, 1:], -corners[:, 1, 1])


def solve_gram(gram: Array, floors: Array) -> Array:
    """Return the coefficients ``(M, B)`` of the last variable on the others, by Gauss-Jordan.

    A regressor whose pivot is not above its floor gets zero.
    """
    index = rows(len(floors))

    def eliminate(state: tuple[Array, Array], i: Array) -> tuple[tuple[Array, Array], Array]:
        matrix, row = state
        inverse = inverse_above(row[i], floors[i])
        weights = jnp.where(index == i, row[i][None] - 1, matrix[:, i])
        matrix = matrix - weights[:, None] * (row * inverse[None])[None]
        return (matrix, matrix[jnp.minimum(i + 1, len(matrix) - 1)]), inverse > 0

    (matrix, _), alive = lax.scan(eliminate, (gram[:-1], gram[0]), index[:, 0])
    return jnp.where(alive, matrix[:, -1], 0)


def nested_from_rows(
    design: Callable[[Array], Array], chunks: int, contrasts: Array, floors: Array
) -> Nested:
    """Fit all nested regressions by modified Gram-Schmidt, keeping digits a Gram matrix loses.

    ``design(i)`` is the i-th chunk of rows, ``(rows, M + 1, B)``. Each is stacked under the
    triangular factor of the chunks before it, so memory does not grow with the sample.
    """
    size, block = floors.shape[0] + 1, floors.shape[1]
    floors = jnp.concatenate([floors, floors[-1:]])
    zero = jnp.zeros(block, floors.dtype)
    weights = jnp.broadcast_to(contrasts, (*contrasts.shape[:2], block))

    def project(
        state: tuple[Array, Array, Array], i: Array
    ) -> tuple[tuple[Array, Array, Array], tuple[Array, Nested]]:
        x, weights, variance = state
        products = (x[:, i, None] * x).sum(0)
        inverse = inverse_above(products[i], floors[i])
        variance = variance + weights[0, i] ** 2 * inverse
        loadings = (products * inverse[None])[None]
        x, weights = x - x[:, i, None] * loadings, weights - weights[:, i, None] * loadings
        factor_row = products * jnp.sqrt(jnp.where(inverse > 0, inverse, 1))[None]
        fit = Nested(products[i], (x[:, -1] ** 2).sum(0), -weights[:, -1], variance)
        return (x, weights, variance), (jnp.where(inverse[None] > 0, factor_row, 0), fit)

    @checkpoint
    def absorb(state: tuple[Array, Nested], chunk: Array) -> tuple[tuple[Array, Nested], None]:
        x = jnp.concatenate([state[0], design(chunk)])
        return lax.scan(project, (x, weights, zero), jnp.arange(size))[1], None

    flat = jnp.zeros((size, block), floors.dtype)
    empty = Nested(flat, flat, jnp.zeros_like(weights).swapaxes(0, 1), flat)
    factor = jnp.zeros((size, size, block), floors.dtype)
    (_, fits), _ = lax.scan(absorb, (factor, empty), jnp.arange(chunks, dtype=jnp.int32))
    return jax.tree.map(lambda a: a[:-1], fits)
