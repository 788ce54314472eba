"""A regression on a few regressors, with its residuals."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from jax import Array

from jaxur.numerics.masks import inverse_above
from jaxur.runtime.arrays import jnp


class Fit(NamedTuple):
    coefficients: list[Array]  # (B,) for each regressor
    residuals: Array  # (T, B)
    pivots: list[Array]  # each regressor's sum of squares, net of those before it


def _inner(a: Array, b: Array) -> Array:
    """Return the inner products of the columns of two arrays.

    A shared column takes a matrix product, since XLA would store a copy of it for each series, to
    multiply and then add.
    """
    if a.ndim == 2 and a.shape[1] == 1 < b.shape[1]:
        return jnp.matmul(a[:, 0], b, precision="highest")
    return (a * b).sum(0)


def regress(y: Array, regressors: Sequence[Array]) -> Fit:
    """Regress each column of ``y`` on a few ``(T, B)`` or ``(T, 1)`` arrays, by Gram-Schmidt.

    Rows outside the sample must be zero in all of them.
    """
    columns = [*regressors, y]
    count = len(regressors)
    pivots, loadings = [], {}
    for i in range(count):
        pivots.append((columns[i] ** 2).sum(0))
        inverse = inverse_above(pivots[i], 0)
        for j in range(i + 1, count + 1):
            loadings[i, j] = _inner(columns[i], columns[j]) * inverse
            columns[j] = columns[j] - loadings[i, j][None] * columns[i]
    return Fit(_back_substitute(loadings, count), columns[-1], pivots)


def _back_substitute(loadings: dict[tuple[int, int], Array], count: int) -> list[Array]:
    coefficients = [loadings[i, count] for i in range(count)]
    for j in reversed(range(count)):
        for i in range(j):
            coefficients[i] = coefficients[i] - loadings[i, j] * coefficients[j]
    return coefficients


def products(a: Array, b: Array) -> Array:
    """Return a'b for each of a block of matrices ``(T, k, ...)``, as ``(k, k, ...)``."""
    return (a[:, :, None] * b[:, None]).sum(0)


def inner(z: Array, y: Array) -> Array:
    """Return z'y as ``(k, B)``, for ``(T, k, B)`` and ``(T, B)``. Either block may be shared."""
    if z.shape[-1] == 1 < y.shape[-1]:
        return jnp.matmul(z[..., 0].T, y, precision="highest")
    return (z * y[:, None]).sum(0)


def solve(matrix: Array, right: Array) -> tuple[Array, Array]:
    """Solve a block of small systems, ``(k, k, ...)`` and ``(k, r, ...)``, and give the pivots.

    No rows are swapped, so a matrix should be positive definite or near it. An unknown whose pivot
    is zero gets zero.
    """
    whole, pivots = jnp.concatenate([matrix, right], 1), []
    for i in range(len(matrix)):
        pivots.append(pivot := whole[i, 0])
        row = whole[i, 1:] * (jnp.sign(pivot) * inverse_above(jnp.abs(pivot), 0))[None]
        whole = whole[:, 1:] - whole[:, :1] * row[None]
        whole = jnp.concatenate([whole[:i], row[None], whole[i + 1 :]])
    return whole, jnp.stack(pivots)


def regress_by_sums(
    inner: Callable[[int, int], Array], count: int
) -> tuple[list[Array], list[Array]]:
    """Regress variable ``count`` on those before it, given the ``inner`` product of any two.

    Return the coefficients, and the pivots followed by the residual sum of squares.
    """
    gram = {(i, j): inner(i, j) for j in range(count + 1) for i in range(j + 1)}
    loadings = {}
    for k in range(count):
        inverse = inverse_above(gram[k, k], 0)
        for i in range(k + 1, count + 1):
            loadings[k, i] = gram[k, i] * inverse
            for j in range(i, count + 1):
                gram[i, j] = gram[i, j] - loadings[k, i] * gram[k, j]
    return _back_substitute(loadings, count), [gram[k, k] for k in range(count + 1)]
