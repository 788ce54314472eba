"""The LM test of Schmidt and Phillips."""

from typing import Any

from jax import Array

from jaxur.data.batch import as_batch
from jaxur.distributions.procedure import Estimate, Procedure
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.masks import positive
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, first_fault, flag
from jaxur.numerics.trend import gls_detrend
from jaxur.runtime import options
from jaxur.runtime.arrays import jnp
from jaxur.unitroot.lagged import STATISTICS
from jaxur.unitroot.phillips_perron import first_order_fit


class SchmidtPhillips(Procedure):
    name = "schmidt_phillips"
    title = "Schmidt-Phillips test"

    tuning: Bandwidth
    statistic: str

    def compute(self, series: Series, order: Array, bound: int) -> Estimate:
        fit = first_order_fit(gls_detrend(series, self.terms, 0.0), self.terms - 1)
        levels = first_order_fit(series, self.terms)
        long_run, bandwidth = self.tuning.variance(levels.residuals, levels.nobs, order, bound)
        n = fit.nobs.astype(long_run.dtype)
        correction = positive(long_run) / (levels.rss / n)
        if self.statistic == "t":
            s_squared = fit.rss / positive(n - self.terms)
            stat = fit.gamma * jnp.sqrt(correction * fit.level_ss / s_squared)
        else:
            stat = (n + 1) * fit.gamma * correction
        status = flag(first_fault(fit.status, levels.status), long_run <= 0, Status.DEGENERATE)
        return Estimate(stat, jnp.zeros_like(order), fit.nobs, status, bandwidth)


def _procedure(trend: str, bandwidth: int | str, kernel: str, statistic: str) -> SchmidtPhillips:
    return SchmidtPhillips(
        options.choice("trend", trend, ("ct", "ctt")),
        Bandwidth.parse(bandwidth, kernel),
        options.choice("statistic", statistic, STATISTICS),
    )


@applies(_procedure)
def schmidt_phillips(
    y: Any,
    *,
    trend: str = "ct",
    bandwidth: int | str = "schwert",
    kernel: str = "bartlett",
    statistic: str = "t",
    pvalue: str | None = "finite",
    axis: int = -1,
) -> TestResult:
    r"""Test for a unit root by the LM test of Schmidt and Phillips (1992).

    The trend is estimated from the differences, as the null implies, and $S_t$ is what is left.
    $\Delta S_t$ is regressed on $S_{t-1}$ and the differenced deterministic terms. With $w$ the
    long-run over the short-run variance of the residuals of ``phillips_perron``, the statistic is
    $T w$ times the slope, or $\sqrt{w}$ times its t-ratio.

    Args:
        trend: ``"ct"`` or ``"ctt"``.
        statistic: ``"t"`` for the corrected t-ratio, or ``"rho"`` for the corrected slope.

    The other arguments are those of ``phillips_perron``. urca's ``ur.sp`` has the same regressions,
    but weights the autocovariances by $(2 (q - j) / q)^2$, which is no kernel.

    >>> import numpy as np, jaxur as ju
    >>> gnp = np.log(ju.datasets.nelson_plosser()["real_gnp"])
    >>> bool(ju.schmidt_phillips(gnp).reject(0.05))
    False
    """
    procedure = _procedure(trend, bandwidth, kernel, statistic)
    return apply_test(procedure, as_batch(y, axis), pvalue)
