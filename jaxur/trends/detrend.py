"""Detrending, and partial-sum processes."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.data.batch import as_batch, like_data
from jaxur.data.regressors import Regressors
from jaxur.inference.reports import report_failed_series
from jaxur.numerics.masks import positive
from jaxur.numerics.regressors import detrended
from jaxur.numerics.series import Span
from jaxur.numerics.trend import CBAR, TERMS, gls_detrend, ols_detrend
from jaxur.runtime import options
from jaxur.runtime.aliases import SeriesLike
from jaxur.runtime.boundary import public
from jaxur.runtime.pytree import Static
from jaxur.runtime.vectorise import PerSeries, vectorised


class _Detrend(PerSeries):
    terms: int
    cbar: float | None
    summed: bool = False
    regressors: Static | None = None

    def one(self, *arrays: Array) -> tuple[Array, Array]:
        span = Span.of(
            arrays[0][:, None],
            self.terms + 1 + (self.regressors.value.count if self.regressors else 0),
        )
        series = span.aligned(arrays[0])
        unit = positive(lax.stop_gradient(jnp.abs(series.values).max(initial=0)))
        unit = jnp.exp2(jnp.round(jnp.log2(unit)))
        series = series._replace(values=series.values / unit)
        if self.regressors is not None:
            series, z = self.regressors.value.of(series)
            span = span._replace(
                inside=span.inside & (series.status[0] == 0), status=series.status[0]
            )
            y = detrended(series, self.terms, z, self.cbar).values[:, 0] * unit
        elif self.cbar is None:
            y = ols_detrend(series, self.terms).values[:, 0] * unit
        else:
            y = gls_detrend(series, self.terms, self.cbar).values[:, 0] * unit
        if self.summed:
            y = jnp.cumsum(y) / jnp.sqrt(positive(span.length.astype(y.dtype)))
        return span.in_place(y), span.status


def _run(
    job: _Detrend, y: SeriesLike, axis: int, regressors: Regressors | None = None
) -> SeriesLike:
    batch = as_batch(y, axis)
    if regressors is not None:
        job = job._replace(regressors=Static(regressors.paired_with(batch).for_data(batch.values)))
    values, status = vectorised(job, (batch.values, 1))
    if not options.is_traced(status):
        report_failed_series(batch, np.asarray(status))
    return like_data(values, batch, y, axis)


@public
def detrend(
    y: SeriesLike,
    *,
    trend: str = "c",
    method: str = "ols",
    cbar: float | None = None,
    regressors: Any = None,
    axis: int = -1,
) -> SeriesLike:
    """Each series less its estimated trend, in the shape of ``y``. A frame gives a pandas frame.

    Args:
        y: As in ``adf``.
        trend: The terms to take off: ``"n"``, ``"c"``, ``"ct"`` or ``"ctt"``.
        method: ``"ols"``, or ``"gls"`` to estimate the trend as if the root were 1 + cbar/T.
        cbar: As in ``dfgls``. At 0 the trend is estimated from the differences.
        regressors: Further terms to take off, as in ``adf``.

    >>> import jaxur as ju
    >>> ju.detrend([1, 2, 6])
    array([-2., -1.,  3.])
    """
    terms = TERMS[options.choice("trend", trend, TERMS)]
    options.choice("method", method, ("ols", "gls") if cbar is None else ("gls",))
    local = options.number("cbar", CBAR[trend] if cbar is None else cbar)
    others = None if regressors is None else Regressors.parse(regressors, trend)
    return _run(_Detrend(terms, local if method == "gls" else None), y, axis, others)


@public
def partial_sums(y: SeriesLike, *, trend: str = "n", axis: int = -1) -> SeriesLike:
    r"""The partial sums of each detrended series over $\sqrt{T}$, in the shape of ``y``.

    For white noise of unit variance they tend to a Brownian motion, or under ``"c"`` to a bridge.

    Args:
        y: As in ``adf``.
        trend: The terms to take off: ``"n"``, ``"c"``, ``"ct"`` or ``"ctt"``.

    >>> import jaxur as ju
    >>> ju.partial_sums([1, 1, -1, 1])
    array([0.5, 1. , 0.5, 1. ])
    """
    return _run(_Detrend(TERMS[options.choice("trend", trend, TERMS)], None, summed=True), y, axis)
