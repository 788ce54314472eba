"""Reduced-rank regression, by canonical correlations."""

from typing import NamedTuple

import numpy as np
from jax import Array

from jaxur.cointegration.rank.reduced_rank import Canonical
from jaxur.numerics.least_squares.factor import Columns, factor
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import jnp, vmap
from jaxur.runtime.boundary import public
from jaxur.runtime.pytree import Node
from jaxur.toolkit.running import array, as_series, require_length, run


class ReducedRankFit(NamedTuple):
    r"""The solution at every rank. At rank $r$, the estimates are the first $r$ columns.

    Attributes:
        eigenvalues: The squared canonical correlations from the largest down. There are as many as
            y or x has columns, whichever is fewer.
        vectors: $\beta$, with a row for each column of x. Each gives a combination of unit
            variance, net of the controls, and has a first weight that is not negative.
        loadings: $\alpha$, with a row for each column of y.
    """

    eigenvalues: AnyArray
    vectors: AnyArray
    loadings: AnyArray


class _ReducedRank(Node):
    controls: int
    regressors: int

    def _of_one(self, columns: Array) -> ReducedRankFit:
        series, first = as_series(columns), self.controls + self.regressors
        whole = factor(Columns(series.values.T, series.noise + jnp.finfo(columns.dtype).tiny))
        odds, vectors, loadings = Canonical.of(whole.after(self.controls), columns.shape[1] - first)
        size = jnp.where(vectors[:1] < 0, -1, 1) * len(columns) ** 0.5
        vectors = vectors * size * series.scale[self.controls : first, None]
        figures = odds / (1 + odds), vectors, loadings / size / series.scale[first:, None]
        return ReducedRankFit(*(jnp.where(whole.singular, jnp.nan, a) for a in figures))

    def __call__(self, *parts: Array) -> ReducedRankFit:
        block = max(part.shape[-1] for part in parts)
        columns = jnp.concatenate([jnp.broadcast_to(a, (*a.shape[:2], block)) for a in parts], 1)
        fit: ReducedRankFit = vmap(self._of_one, -1, -1)(columns)
        return fit


@public
def reduced_rank_regression(y: AnyArray, x: AnyArray, controls: AnyArray = None) -> ReducedRankFit:
    r"""Fit $y_t = \alpha \beta' x_t + \Gamma w_t + e_t$ by maximum likelihood (Anderson 1951).

    With the changes as y, the lagged levels as x and the lagged changes as controls, it is the
    regression of ``johansen``. The rows are paired by position, whatever their dates.

    Args:
        y: The dependent variables ``(T, m)``.
        x: The regressors ``(T, p)`` whose coefficients have a reduced rank.
        controls: The other regressors $w_t$, as ``(T, q)``. No constant is added.

    >>> import numpy as np, jaxur as ju
    >>> y = ju.datasets.danish_money().to_numpy()
    >>> fit = ju.toolkit.reduced_rank_regression(np.diff(y, axis=0), y[:-1], np.ones(len(y) - 1))
    >>> fit.eigenvalues.shape
    (4,)
    """
    y = array("y", y, columns=True)
    x = array("x", x, len(y), columns=True)
    w = np.zeros((len(y), 0)) if controls is None else array("controls", controls, len(y), True)
    require_length("y", len(y), y.shape[1] + x.shape[1] + w.shape[1] + 1)
    fit: ReducedRankFit = run(_ReducedRank(w.shape[1], x.shape[1]), w, x, y)
    return fit
