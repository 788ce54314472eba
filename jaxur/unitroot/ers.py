"""The point-optimal test of Elliott, Rothenberg and Stock."""

from typing import Any

from jax import Array

from jaxur.data.batch import as_batch
from jaxur.distributions.procedure import Estimate
from jaxur.distributions.sides import Sides
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.numerics.autoregression import Fits
from jaxur.numerics.lags import Lags, Regression
from jaxur.numerics.least_squares.few import regress
from jaxur.numerics.long_run import KERNELS, Bandwidth, autoregressive_variance
from jaxur.numerics.masks import positive, rows
from jaxur.numerics.series import Series
from jaxur.numerics.trend import (
    TERMS,
    anchor,
    deterministics,
    gls_detrend,
    quasi_difference,
    start_variance,
)
from jaxur.runtime import options
from jaxur.runtime.arrays import jnp
from jaxur.unitroot.dfgls import GLSProcedure, parse_cbar
from jaxur.unitroot.phillips_perron import first_order_fit


class ERS(GLSProcedure):
    name = "ers"
    title = "Elliott-Rothenberg-Stock point-optimal test"
    sides = Sides("left", positive=True)

    def _gain(self, series: Series, detrended: Series) -> tuple[Array, Array]:
        """S(a) - a S(1), and S(1)/T."""
        under_null = gls_detrend(series, self.terms, 0.0)
        s_alternative = (quasi_difference(detrended.values, series, self.cbar) ** 2).sum(0)
        s_null = (quasi_difference(under_null.values, series, 0.0) ** 2).sum(0)
        length = positive(series.length.astype(s_null.dtype))
        root = 1 + jnp.asarray(self.cbar, s_null.dtype) / length
        return s_alternative - root * s_null, s_null / length

    def read(self, series: Series, fitted: Regression, fit: Fits, lags: Array, bound: int) -> Array:
        gain, plain = self._gain(series, fitted.series)
        return gain / positive(jnp.where(lags == 0, plain, autoregressive_variance(fit)))

    def compute(self, series: Series, order: Array, bound: int) -> Estimate:
        if isinstance(self.tuning, Lags):
            return super().compute(series, order, bound)
        gain, _ = self._gain(series, gls_detrend(series, self.terms, self.cbar))
        first = first_order_fit(series, self.terms)
        variance, bandwidth = self.tuning.variance(first.residuals, first.nobs, order, bound)
        stat = gain / positive(variance)
        return Estimate(stat, jnp.zeros_like(order), first.nobs, first.status, bandwidth)


class DrawnStart(ERS):
    """The test against a start with ``initial`` times the stationary variance."""

    sides = Sides("left", positive=False)

    initial: float

    def _gain(self, series: Series, detrended: Series) -> tuple[Array, Array]:
        y, cbar = anchor(series, self.terms), jnp.asarray(self.cbar, series.values.dtype)
        weight = (1 + start_variance(cbar, y.nobs, self.initial)) ** -0.5
        weights = jnp.where(rows(len(y.values)) == 0, weight[None], 1).astype(cbar.dtype)
        own, *z = (
            weights * quasi_difference(x, y, cbar)
            for x in (y.values, *deterministics(y, self.terms))
        )
        plain = super()._gain(series, detrended)[1]
        return (regress(own, z).residuals ** 2).sum(0) - (y.nobs + cbar) * plain, plain


# Müller and Elliott (2003) take -10 and -15, where the envelope is near one half.
_CBAR_OF_A_DRAWN_START = {"n": -10.0, "c": -10.0, "ct": -15.0, "ctt": -20.0}


def _procedure(
    trend: str,
    lags: int | str | None,
    max_lags: int | None,
    cbar: float | None,
    kernel: str,
    bandwidth: int | str | None,
    initial: str | float,
) -> ERS:
    tuning: Lags | Bandwidth
    if options.choice("kernel", kernel, ("autoregressive", *KERNELS, "qs")) == "autoregressive":
        if bandwidth is not None:
            raise ValueError("bandwidth needs a kernel, such as kernel='bartlett'")
        tuning = Lags.parse("bic" if lags is None else lags, max_lags)
    elif lags is not None or max_lags is not None:
        raise ValueError(f"lags and max_lags do not apply to kernel={kernel!r}; give a bandwidth")
    else:
        tuning = Bandwidth.parse("andrews" if bandwidth is None else bandwidth, kernel)
    trend, k = options.choice("trend", trend, TERMS), options.start(initial)
    if not options.is_traced(k) and k == 0:
        return ERS(trend, tuning, parse_cbar(cbar, trend))
    cbar = _CBAR_OF_A_DRAWN_START[trend] if cbar is None else cbar
    return DrawnStart(trend, tuning, parse_cbar(cbar, trend), k)


@applies(_procedure)
def ers(
    y: Any,
    *,
    trend: str = "c",
    lags: int | str | None = None,
    max_lags: int | None = None,
    cbar: float | None = None,
    kernel: str = "autoregressive",
    bandwidth: int | str | None = None,
    initial: str | float = "zero",
    pvalue: str | None = "finite",
    axis: int = -1,
) -> TestResult:
    r"""Test for a unit root by the point-optimal $P_T$ of Elliott, Rothenberg and Stock (1996).

    With a = 1 + cbar/T, and S(a) the residual sum of squares of the GLS trend regression when the
    root is a, the test rejects for small values of

    $$P_T = \frac{S(a) - a S(1)}{\omega^2}$$

    The long-run variance $\omega^2$ is $s^2 / (1 - \phi_1 - \cdots - \phi_k)^2$ from the regression
    of ``dfgls``, as in Ng and Perron (2001). With no lags it is S(1)/T: the test is then the exact
    Neyman-Pearson test against cbar, and has the critical values of the paper's Table I. urca's
    ``ur.ers`` estimates $\omega^2$ from data that are not detrended, and so differs.

    Args:
        lags: As in ``adf``, with ``"bic"`` by default, as in the paper.
        cbar: As in ``dfgls``. With an ``initial`` it is -10 by default, -15 for ``"ct"`` and -20
            for ``"ctt"``.
        initial: The start that the test is best against, as in ``power_envelope``. Any but
            ``"zero"`` gives a test of Müller and Elliott (2003), whose S(a) weighs the first
            observation less. It keeps its power when the series starts far from its trend.
        kernel: ``"autoregressive"``, or a kernel of ``phillips_perron`` to take $\omega^2$ from
            that test's residuals instead.
        bandwidth: As in ``phillips_perron``, for a kernel. ``"andrews"`` by default.

    The other arguments are those of ``adf``.

    >>> import numpy as np, jaxur as ju
    >>> unemployment = np.log(ju.datasets.nelson_plosser()["unemployment_rate"])
    >>> bool(ju.ers(unemployment).reject(0.05))
    True
    """
    procedure = _procedure(trend, lags, max_lags, cbar, kernel, bandwidth, initial)
    return apply_test(procedure, as_batch(y, axis), pvalue)
