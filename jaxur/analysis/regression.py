"""The regression behind a test."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.analysis.regression_designs import design_of
from jaxur.data.batch import as_batch
from jaxur.distributions.procedure import Estimate, Procedure
from jaxur.inference.apply import Findings, cautioned, estimate_and_report
from jaxur.inference.parsing import parsed_test
from jaxur.numerics.design_matrix import Design
from jaxur.numerics.series import Span
from jaxur.numerics.status import first_fault
from jaxur.runtime import options
from jaxur.runtime.boundary import public
from jaxur.runtime.precision import in_float64
from jaxur.runtime.vectorise import PerSeries, vectorised
from jaxur.trends.ols import Figures, OLSResult, least_squares


class _Regression(PerSeries):
    procedure: Procedure
    bound: int

    def design(self, y: Array, lags: Array, break_index: Array) -> Design:
        lags, break_index = (a[None].astype(jnp.int32) for a in (lags, break_index))
        found = Estimate(lags, lags, lags, lags, break_index=break_index)
        return design_of(self.procedure, Span.of(y[:, None]).aligned(y), found, self.bound)

    def one(self, *arrays: Array) -> Figures:
        y, lags, break_index, status = arrays
        span, design = Span.of(y[:, None]), self.design(y, lags, break_index)
        x = jnp.concatenate(jnp.broadcast_arrays(*design.columns.values()), 1)
        time = jnp.arange(len(y), dtype=jnp.int32)
        used = (time >= design.first[0]) & (time < span.length) & (status == 0)
        fit = least_squares(jnp.where(used, design.y[:, 0], jnp.nan), x, ~jnp.isnan(x[0]))
        return fit._replace(
            residuals=span.in_place(fit.residuals),
            fitted=span.in_place(fit.fitted),
            status=first_fault(status.astype(jnp.int32), fit.status),
        )


@public
def regression_of(test: Callable[..., Any], y: Any, *, axis: int = -1) -> OLSResult:
    """The test regression of each series, at its own lags: coefficients, errors and residuals.

    The regressor
    ``"level"`` is $y_{t-1}$, and ``"lag j"`` the j-th lagged difference.

    Args:
        test: A unit-root test of jaxur's, or a ``functools.partial`` of one.
        y: As in ``adf``.

    >>> import functools, numpy as np, jaxur as ju
    >>> gnp = np.log(ju.datasets.nelson_plosser()["real_gnp"])
    >>> fit = ju.regression_of(functools.partial(ju.adf, trend="ct", lags=1), gnp)
    >>> fit.labels, fit.t[1:3].round(2)
    (('constant', 'trend', 'level', 'lag 1'), array([ 3.03, -2.99]))
    >>> bool(fit.ljung_box().pvalue > 0.05)
    True
    """
    if (parsed := parsed_test(test, "series")) is None:
        raise ValueError("test must be one of jaxur's tests, or a functools.partial of one")
    procedure = parsed.procedure
    batch = as_batch(y, axis)
    found, lengths = estimate_and_report(procedure.for_data(batch.values), batch)
    cautioned(Findings(procedure, found, lengths, names=batch.names), batch)
    length = batch.values.shape[-1]
    most = procedure.order(length) if options.is_traced(found) else np.max(found.lags, initial=0)
    job = _Regression(procedure, min(int(most), length))
    labels: list[str] = []

    def look() -> None:
        labels.extend(job.design(jnp.zeros(length), jnp.zeros(()), jnp.zeros(())).columns)

    in_float64(lambda: jax.eval_shape(look))
    break_index = 0 if found.break_index is None else found.break_index
    figures = vectorised(
        job, (batch.values, 1), (found.lags, 0), (break_index, 0), (found.status, 0)
    )
    lags = batch.like_input(found.lags)
    title = f"The regression of {procedure}"
    return OLSResult(
        **figures._asdict(), _lags=lags, labels=tuple(labels), names=batch.names, _title=title
    )
