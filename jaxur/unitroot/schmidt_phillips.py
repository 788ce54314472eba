"""The LM test of Schmidt and Phillips."""

from jax import Array

from jaxur.data.batch import as_batch
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import UNIT_ROOT, Null, stationary_around
from jaxur.distributions.tabulated import Tabulated
from jaxur.distributions.test import About, Extras, Key, Test, builder
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.inference.single_series import SERIES
from jaxur.numerics.design_matrix import Design, dickey_fuller_design
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.masks import positive
from jaxur.numerics.residuals import first_order_fit
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, first_fault, flag
from jaxur.numerics.trend import TERMS, gls_detrend
from jaxur.runtime import options
from jaxur.runtime.aliases import SeriesLike
from jaxur.runtime.arrays import jnp
from jaxur.unitroot.dickey_fuller import (
    STATISTICS,
)


@builder()
def schmidt_phillips_test(trend: str, tuning: Bandwidth, statistic: str) -> Test:
    terms = TERMS[trend]

    def lm_statistic(series: Series, order: Array, bound: int) -> Estimate:
        fit = first_order_fit(gls_detrend(series, terms, 0.0), terms - 1)
        levels = first_order_fit(series, terms)
        long_run, bandwidth = tuning.variance(levels.residuals, levels.nobs, order, bound)
        n = fit.nobs.astype(long_run.dtype)
        correction = positive(long_run) / (levels.rss / n)
        if statistic == "t":
            s_squared = fit.rss / positive(n - terms)
            stat = fit.gamma * jnp.sqrt(correction * fit.level_ss / s_squared)
        else:
            stat = (n + 1) * fit.gamma * correction
        status = flag(first_fault(fit.status, levels.status), long_run <= 0, Status.DEGENERATE)
        return Estimate(stat, jnp.zeros_like(order), fit.nobs, status, bandwidth)

    def design(series: Series, estimate: Estimate, bound: int) -> Design:
        return dickey_fuller_design(gls_detrend(series, terms, 0.0), terms - 1, estimate.lags, 0)

    return Test(
        Key("schmidt_phillips", trend=trend, **tuning.key, statistic=statistic),
        About("Schmidt-Phillips test", UNIT_ROOT, stationary_around(terms)),
        lm_statistic,
        SERIES,
        Null.unit_root(terms),
        Needs.of_kernel(tuning, terms),
        Tabulated(),
        Extras(design=design),
    )


def _parse(trend: str, bandwidth: int | str, kernel: str, statistic: str) -> Test:
    return schmidt_phillips_test(
        options.choice("trend", trend, ("ct", "ctt")),
        Bandwidth.parse(bandwidth, kernel),
        options.choice("statistic", statistic, STATISTICS),
    )


@applies(_parse)
def schmidt_phillips(
    y: SeriesLike,
    *,
    trend: str = "ct",
    bandwidth: int | str = "schwert",
    kernel: str = "bartlett",
    statistic: str = "t",
    pvalue: str | None = "finite",
    gaps: str | None = None,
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
    test = _parse(trend, bandwidth, kernel, statistic)
    return apply_test(test, as_batch(y, axis), pvalue, gaps=gaps)
