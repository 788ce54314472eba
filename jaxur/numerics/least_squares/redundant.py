"""Regressors that add nothing in a sample, such as a dummy for a period that the lags use up."""

from jaxur.numerics.least_squares.factor import Columns, factor
from jaxur.numerics.masks import positive
from jaxur.runtime.arrays import jnp


def without_redundant(columns: Columns, start: int, count: int) -> Columns:
    """Leave out each of ``count`` columns from ``start`` on that combines those before it.

    A search for the lags uses a shorter sample than the fit does. Such a column would make its
    regression singular, and all its criteria alike.
    """
    if not count:
        return columns
    known, doubtful = columns.pick(slice(start)), columns.pick(slice(start, start + count))
    net, eps = doubtful.values, float(jnp.finfo(columns.noise.dtype).eps)
    if start:
        basis = factor(known).inverse.T @ known.values
        for _ in range(2):  # since the first pass leaves its own rounding errors
            net = net - net @ basis.T @ basis
    squares = (net**2).sum(1)
    moves = squares > net.shape[1] * doubtful.noise**2
    net = jnp.where(moves[:, None], net / jnp.sqrt(positive(squares))[:, None], 0)
    ridged = jnp.hstack([net, eps**0.4 * jnp.eye(count, dtype=net.dtype)])
    pivots = jnp.diag(factor(Columns(ridged, jnp.full(count, eps**2, net.dtype))).upper)
    kept = jnp.pad(pivots > eps**0.25, (start, columns.size - start - count), constant_values=True)
    return columns.only(kept)
