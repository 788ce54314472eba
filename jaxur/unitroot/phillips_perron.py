"""The Phillips-Perron test."""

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
from jaxur.numerics.lags import Lags
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.masks import positive
from jaxur.numerics.residuals import first_order_fit
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.trend import TERMS
from jaxur.runtime import options
from jaxur.runtime.aliases import SeriesLike
from jaxur.runtime.arrays import jnp
from jaxur.unitroot.adf import adf_test
from jaxur.unitroot.dickey_fuller import (
    STATISTICS,
    plain_design,
)


@builder()
def phillips_perron_test(trend: str, tuning: Bandwidth, statistic: str) -> Test:
    terms = TERMS[trend]

    def corrected(series: Series, order: Array, bound: int) -> Estimate:
        fit = first_order_fit(series, terms)
        long_run, bandwidth = tuning.variance(fit.residuals, fit.nobs, order, bound)
        status = flag(fit.status, long_run <= 0, Status.DEGENERATE)
        n = fit.nobs.astype(long_run.dtype)
        long_run, short_run = positive(long_run), fit.rss / n
        excess = (long_run - short_run) / 2
        if statistic == "t":
            s_squared = fit.rss / positive(n - 1 - terms)
            t = fit.gamma * jnp.sqrt(fit.level_ss / s_squared)
            stat = jnp.sqrt(short_run / long_run) * t - n * excess / jnp.sqrt(
                long_run * fit.level_ss
            )
        else:
            stat = n * fit.gamma - n**2 * excess / fit.level_ss
        return Estimate(stat, jnp.zeros_like(order), fit.nobs, status, bandwidth)

    return Test(
        Key("phillips_perron", trend=trend, **tuning.key, statistic=statistic),
        About("Phillips-Perron test", UNIT_ROOT, stationary_around(terms)),
        corrected,
        SERIES,
        Null.unit_root(terms),
        Needs.of_kernel(tuning, terms, one_pass=terms),
        Tabulated(same_limit_as=lambda: adf_test(trend, Lags("fixed"), statistic)),
        Extras(design=plain_design(terms, tuning)),
    )


def _parse(trend: str, bandwidth: int | str, kernel: str, statistic: str) -> Test:
    return phillips_perron_test(
        options.choice("trend", trend, TERMS),
        Bandwidth.parse(bandwidth, kernel),
        options.choice("statistic", statistic, STATISTICS),
    )


@applies(_parse)
def phillips_perron(
    y: SeriesLike,
    *,
    trend: str = "c",
    bandwidth: int | str = "schwert",
    kernel: str = "bartlett",
    statistic: str = "t",
    pvalue: str | None = "finite",
    gaps: str | None = None,
    axis: int = -1,
) -> TestResult:
    r"""Test for a unit root by the corrected statistics of Phillips and Perron (1988).

    The Dickey-Fuller regression is run with no lags. With $n$ its observations, $s_0$ and $s$ the
    short-run and long-run variance of its residuals, and $M$ the sum of squares of $y_{t-1}$ net of
    the deterministic terms,

    $$Z_\rho = n \gamma - \frac{n^2 (s - s_0)}{2 M}, \qquad
    Z_t = \sqrt{\frac{s_0}{s}} \, t - \frac{n (s - s_0)}{2 \sqrt{s M}}$$

    Args:
        bandwidth: An integer $q$, which gives Bartlett weights $1 - j/(q + 1)$, or a rule:
            ``"schwert"`` for $\lceil 12 (T/100)^{1/4} \rceil$, ``"newey-west"``, ``"andrews"`` or
            ``"hobijn"``. arch calls this argument ``lags``.
        kernel: ``"bartlett"``, ``"parzen"`` or ``"quadratic-spectral"`` (``"qs"`` for short).
        statistic: ``"t"`` for $Z_t$ or ``"rho"`` for $Z_\rho$.

    The other arguments are those of ``adf``.

    >>> import numpy as np, jaxur as ju
    >>> gnp = np.log(ju.datasets.nelson_plosser()["real_gnp"])
    >>> r = ju.phillips_perron(gnp, trend="ct")
    >>> print(f"{r.stat:.2f} {r.bandwidth}")
    -1.89 11
    """
    test = _parse(trend, bandwidth, kernel, statistic)
    return apply_test(test, as_batch(y, axis), pvalue, gaps=gaps)
