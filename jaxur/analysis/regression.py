"""The regression behind a test."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.data.batch import as_batch
from jaxur.data.gaps import in_the_data
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.test import Test
from jaxur.inference.gaps import without_gaps
from jaxur.inference.parsing import parsed_test
from jaxur.inference.single_series import SERIES
from jaxur.numerics.design_matrix import Design
from jaxur.numerics.series import Span
from jaxur.numerics.status import first_fault
from jaxur.runtime import options
from jaxur.runtime.aliases import SeriesLike
from jaxur.runtime.boundary import public
from jaxur.runtime.precision import in_float64
from jaxur.runtime.vectorise import PerSeries, vectorised
from jaxur.trends.ols import Figures, OLSResult, least_squares


class _Regression(PerSeries):
    test: Test
    bound: int

    def design(self, y: Array, lags: Array, break_index: Array) -> Design:
        lags, break_index = (a[None].astype(jnp.int32) for a in (lags, break_index))
        estimate = Estimate(lags, lags, lags, lags, details={"break_index": break_index})
        assert self.test.extras.design is not None
        return self.test.extras.design(Span.of(y[:, None]).aligned(y), estimate, self.bound)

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
def regression_of(test: Callable[..., Any], y: SeriesLike, *, axis: int = -1) -> OLSResult:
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
    if (parsed := parsed_test(test, SERIES)) is None:
        raise ValueError("test must be one of jaxur's tests, or a functools.partial of one")
    if parsed.test.extras.design is None:
        with_terms = " with regressors" * ("regressors" in parsed.test.key.options)
        raise ValueError(
            f"test must have a test regression, and {parsed.test.name}{with_terms} has none to show"
        )
    gaps = getattr(test, "keywords", {}).get("gaps")
    batch = without_gaps(parsed.test, as_batch(y, axis), gaps)[0]
    findings = SERIES.estimates(parsed.test.for_batch(batch), batch)
    SERIES.warn(findings, batch)
    estimate, length = findings.estimate, batch.values.shape[-1]
    traced = options.is_traced(estimate)
    most = parsed.test.needs.order(length) if traced else np.max(estimate.lags, initial=0)
    job = _Regression(parsed.test, min(int(most), length))
    labels: list[str] = []

    def look() -> None:
        labels.extend(job.design(jnp.zeros(length), jnp.zeros(()), jnp.zeros(())).columns)

    in_float64(lambda: jax.eval_shape(look))
    break_index = (estimate.details or {}).get("break_index", 0)
    figures = vectorised(
        job, (batch.values, 1), (estimate.lags, 0), (break_index, 0), (estimate.status, 0)
    )
    dated = {k: in_the_data(getattr(figures, k), batch.periods) for k in ("residuals", "fitted")}
    figures = figures._replace(**dated)
    lags = batch.like_input(estimate.lags)
    title = f"The regression of {parsed.test}"
    return OLSResult(
        **figures._asdict(), _lags=lags, labels=tuple(labels), names=batch.names, _title=title
    )
