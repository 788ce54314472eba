"""Fitting an ARMA model."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.data.batch import as_batch
from jaxur.inference.cautions import warn_of_outliers
from jaxur.inference.display import as_text
from jaxur.inference.reports import report_failed_series
from jaxur.numerics import arma_likelihood
from jaxur.numerics.least_squares.few import regress
from jaxur.numerics.masks import lagged, positive, rows
from jaxur.numerics.series import align, screen
from jaxur.numerics.status import Status, first_fault, flag
from jaxur.numerics.trend import TERMS
from jaxur.runtime import options
from jaxur.runtime.aliases import SeriesLike
from jaxur.runtime.boundary import as_scalar, public
from jaxur.runtime.lapack import batched
from jaxur.runtime.pytree import Node
from jaxur.runtime.vectorise import vectorised
from jaxur.trends.arma import ARMA
from jaxur.trends.ols import least_squares


class _Fit(Node):
    p: int
    q: int
    terms: int  # of the series that the ARMA model describes
    integrated: bool
    method: str
    epsilon: float

    def _likelihood(self, w: Array, nobs: Array, status: Array) -> tuple[Array, ...]:
        time = rows(len(w))
        used, count = time < nobs[None], positive(nobs.astype(w.dtype))
        z = [
            jnp.where(used, (time.astype(w.dtype) / count[None]) ** i, 0) for i in range(self.terms)
        ]
        plain = regress(w, z)  # what is left has no large level to cost digits
        spread = jnp.sqrt(positive(lax.stop_gradient(plain.residuals**2).sum(0) / count))
        data = jnp.stack([*z, plain.residuals / spread[None]], 1)
        fit = arma_likelihood.fit_arma(data, nobs, self.p, self.q, status == 0)
        b = [
            (plain.coefficients[i] + spread * fit.coefficients[i]) / count**i
            for i in range(self.terms)
        ]
        log_likelihood = fit.log_likelihood - count * jnp.log(spread)
        status = flag(status, ~fit.converged | fit.cancelled, Status.NOT_CONVERGED)
        return fit.ar.T, fit.ma.T, fit.variance * spread**2, log_likelihood, nobs, status, *b

    def _least_squares(self, w: Array, nobs: Array, status: Array) -> tuple[Array, ...]:
        time = jnp.arange(len(w), dtype=w.dtype)
        x = [*(time**i for i in range(self.terms)), *(lagged(w, j + 1) for j in range(self.p))]
        y = jnp.where((time >= self.p) & (time < nobs.astype(w.dtype)), w, jnp.nan)
        fit = least_squares(y, jnp.column_stack([*x, time]), jnp.arange(len(x) + 1) < len(x))
        c, count = jnp.nan_to_num(fit.coefficients), positive(fit.nobs.astype(w.dtype))
        ar, variance = (
            c[self.terms : -1],
            positive((jnp.nan_to_num(fit.residuals) ** 2).sum() / count),
        )
        # From the equation's deterministic terms to those of the series.
        slope = c[1] / (1 - ar.sum()) if self.terms == 2 else jnp.zeros_like(variance)
        mean = (c[0] - slope * (ar @ jnp.arange(1, self.p + 1, dtype=w.dtype))) / (1 - ar.sum())
        log_likelihood = -count * (jnp.log(2 * np.pi * variance) + 1) / 2
        return (
            ar,
            ar[:0],
            variance,
            log_likelihood,
            fit.nobs,
            first_fault(status, fit.status),
            *[mean, slope][: self.terms],
        )

    def __call__(self, block: Array) -> list[Array]:
        y, length = align(block.T)
        shortest = 2 * self.p + self.q + self.terms + self.integrated + 2
        series = screen(y, length, shortest, jnp.asarray(self.epsilon, y.dtype))
        levels = jnp.where(series.inside & (series.status == 0)[None], lax.stop_gradient(y), 0)
        unit = positive(jnp.abs(levels).max(0)) / positive(
            lax.stop_gradient(jnp.abs(series.values).max(0))
        )
        w = series.differences()[1:] if self.integrated else series.values
        arguments = (length - self.integrated, series.status)
        if self.method == "likelihood":
            fit = self._likelihood(w, *arguments)
        else:
            fit = batched(self._least_squares, w.T, *arguments)
        ar, ma, variance, log_likelihood, nobs, status, *b = fit
        status = flag(status, variance <= series.noise**2, Status.DEGENERATE)
        zero = jnp.zeros_like(variance)
        intercept, slope, *_ = [*[zero] * self.integrated, *b, zero, zero]
        scalars = (
            variance * unit**2,
            intercept * unit,
            slope * unit,
            log_likelihood - nobs.astype(y.dtype) * jnp.log(unit),
        )
        ok = status == 0
        return [
            *(jnp.where(ok[:, None], a, jnp.nan) for a in (ar, ma)),
            *(jnp.where(ok, a, jnp.nan) for a in scalars),
            jnp.where(ok, nobs, 0),
            status,
        ]


@public
def fit_arma(
    y: SeriesLike,
    *,
    ar: int = 0,
    ma: int = 0,
    integrated: bool = False,
    trend: str = "c",
    method: str = "likelihood",
    axis: int = -1,
) -> ARMA:
    """Fit an ``ARMA`` model to each series, which is given in levels.

    Args:
        y: As in ``adf``.
        ar: The order of the autoregression.
        ma: The order of the moving average.
        integrated: Whether the model is for the differences.
        trend: ``"n"``, ``"c"`` or ``"ct"``, in the levels. So an integrated series has a drift
            under ``"ct"`` alone.
        method: ``"likelihood"`` for the exact Gaussian likelihood, or ``"least-squares"`` for an
            autoregression, conditional on its first values. The variance is RSS / nobs in both.

    >>> import numpy as np, jaxur as ju
    >>> gnp = np.log(ju.datasets.nelson_plosser()["real_gnp"])
    >>> model = ju.fit_arma(gnp, ar=1, integrated=True, trend="ct", method="least-squares")
    >>> print(f"{model.slope:.3f} {model.long_run_effect:.2f}")
    0.030 1.52
    """
    p, q = options.integer("ar", ar), options.integer("ma", ma)
    integrated = options.flag("integrated", integrated)
    terms = max(TERMS[options.choice("trend", trend, ("n", "c", "ct"))] - integrated, 0)
    if options.choice("method", method, ("likelihood", "least-squares")) == "least-squares":
        options.require("ma", ma, q == 0, "0 for method='least-squares'")
    else:
        options.require("ar and ma", (ar, ma), max(p, q) <= 12, "at most 12 for the likelihood")
    batch = as_batch(y, axis)
    if batch.values.shape[-1] < 2 * p + q + terms + integrated + 2:
        raise ValueError(
            f"y is too short for ar={p} and ma={q}: its length is {batch.values.shape[-1]}"
        )
    job = _Fit(p, q, terms, integrated, method, batch.epsilon)
    model = ARMA._of(integrated, map(as_scalar, vectorised(job, (batch.values, 1))))
    given = {"ar": p, "ma": q, "integrated": integrated, "trend": trend, "method": method}
    vars(model).update(_names=batch.names, _options=as_text(given))
    if not options.is_traced(model):
        report_failed_series(batch, np.asarray(model.status))
        warn_of_outliers(batch, model.status)
    return model
