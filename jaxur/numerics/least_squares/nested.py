"""The regressions on every leading set of many regressors, from one elimination."""

from collections.abc import Callable
from typing import NamedTuple

import jax
from jax import Array

from jaxur.numerics.masks import inverse_above, rows
from jaxur.runtime.arrays import checkpoint, jnp, lax
from jaxur.runtime.platform import MOST_UNROLLED, by_platform, is_alone


class Nested(NamedTuple):
    """The regressions on each leading set of regressors. Row i is that on regressors 0, ..., i.

    A contrast is a fixed linear combination of the coefficients.
    """

    pivot: Array  # (M, B), regressor i's sum of squares net of those before it
    rss: Array  # (M, B)
    contrasts: Array  # (M, C, B), their estimates
    variance: Array  # (M, B), the first contrast's variance over that of the errors


# Pivots eliminated before the matrix is cut down: fewer is faster to run and slower to compile.
_STAGE = 8


def nested_from_gram(gram: Array, contrasts: Array, floors: Array) -> Nested:
    """Fit all nested regressions by one Gaussian elimination of their Gram matrix.

    ``gram`` is ``(M + 1, M + 1, B)`` with the dependent variable last, and ``contrasts`` is
    ``(C, M + 1, B)``. The contrasts border the matrix, so that after each pivot the bottom right
    corner holds the residual sum of squares, the estimates and their variances. A regressor whose
    pivot is not above its entry in ``floors`` is left out.
    """
    side = jnp.broadcast_to(contrasts, (*contrasts.shape[:2], gram.shape[-1])).swapaxes(0, 1)
    return nested_from_parts([jnp.concatenate([gram, side], 1)[:-1]], gram[-1, -1], floors)


def nested_from_parts(parts: list[Array], total: Array, floors: Array) -> Nested:
    """Do the work of ``nested_from_gram`` on the regressors' rows, which come in a few parts.

    A row has the products with the regressors and with the dependent variable, and then the weights
    of the contrasts. ``total`` is the dependent variable's sum of squares.
    """
    count, width = len(floors), parts[0].shape[1]
    corner = width - count
    # Only the corner of the last rows is ever read.
    bottom = jnp.pad(total[None, None], ((0, corner - 1), (count, corner - 1), (0, 0)))
    matrix = jnp.concatenate([*parts, bottom])

    unrolled = _in_stages if is_alone() or count > MOST_UNROLLED else _pivot_by_pivot
    pivot, corners = by_platform(_in_stages, unrolled, matrix, floors)
    return Nested(pivot, corners[:, 0, 0], -corners[:, 0, 1:], -corners[:, 1, 1])


def _in_stages(matrix: Array, floors: Array) -> tuple[Array, Array]:
    """Return the pivots, and the first two rows of the corner after each, from a few loops."""
    corner = len(matrix) - len(floors)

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
    return jax.tree.map(lambda *parts: jnp.concatenate(parts), *stages)


def _pivot_by_pivot(matrix: Array, floors: Array) -> tuple[Array, Array]:
    """Do the work of ``_in_stages`` with no loop, so that a GPU needs one launch for each pivot."""
    corner, pivots, corners = len(matrix) - len(floors), [], []
    for k in range(len(floors)):
        pivots.append(matrix[0, 0])
        row = matrix[0, 1:]
        matrix = (
            matrix[1:, 1:] - (row * inverse_above(pivots[k], floors[k])[None])[:, None] * row[None]
        )
        corners.append(matrix[-corner : 2 - corner or None, -corner:])
    return jnp.stack(pivots), jnp.stack(corners)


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
