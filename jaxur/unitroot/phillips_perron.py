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
from jaxur.numerics.least_squares.few import regress
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.masks import lagged, positive, rows
from jaxur.numerics.residuals import first_order_fit
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.trend import TERMS
from jaxur.runtime import options
from jaxur.runtime.aliases import SeriesLike
from jaxur.runtime.arrays import jnp
from jaxur.unitroot.adf import adf_test
from jaxur.unitroot.deterministic_terms import TRENDS, restrictions, terms_test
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


@builder()
def corrected_terms_test(trend: str, tuning: Bandwidth, statistic: str) -> Test:
    """Build a test on the deterministic terms, from the estimates less gamma's bias.

    Serial correlation adds n (s - s_0) / 2 to the product of y_{t-1} with the errors, and nothing
    to the other regressors' products. Taking that out gives every corrected statistic.
    """
    terms, plain = TERMS[trend], terms_test(trend, Lags("fixed"), statistic)

    def corrected(series: Series, order: Array, bound: int) -> Estimate:
        fit = first_order_fit(series, terms)
        long_run, bandwidth = tuning.variance(fit.residuals, fit.nobs, order, bound)
        status = flag(fit.status, long_run <= 0, Status.DEGENERATE)
        n, long_run = fit.nobs.astype(long_run.dtype), positive(long_run)
        gamma = fit.gamma - (n * long_run - fit.rss) / 2 / fit.level_ss
        variance = long_run * n / positive(n - 1 - terms)

        time = rows(len(series.values))
        used = series.inside & (time > 0)
        z = [used.astype(n.dtype), jnp.where(used, time.astype(n.dtype) / n[None], 0)][:terms]
        z = z[::-1] if "constant" in statistic else z  # so that the tested term comes last
        change = regress(dy := series.differences(), z)
        if statistic.startswith("phi"):
            free = z[: len(z) + 1 - restrictions(statistic)]
            explained = ((regress(dy, free).residuals - change.residuals) ** 2).sum(0)
            stat = (explained + gamma**2 * fit.level_ss) / variance / restrictions(statistic)
        else:
            on_level = regress(jnp.where(used, lagged(series.values, 1), 0), z).coefficients[-1]
            spread = 1 / positive(change.pivots[-1]) + on_level**2 / fit.level_ss
            stat = (change.coefficients[-1] - on_level * gamma) / jnp.sqrt(variance * spread)
        return Estimate(stat, jnp.zeros_like(order), fit.nobs, status, bandwidth)

    return Test(
        Key("phillips_perron", trend=trend, **tuning.key, statistic=statistic),
        plain.about._replace(title="Phillips-Perron test on the deterministic terms"),
        corrected,
        SERIES,
        plain.null,
        Needs.of_kernel(tuning, terms),
        Tabulated(same_limit_as=lambda: plain),
        Extras(design=plain_design(terms, tuning)),
    )


def _parse(trend: str, bandwidth: int | str, kernel: str, statistic: str) -> Test:
    trend, window = options.choice("trend", trend, TERMS), Bandwidth.parse(bandwidth, kernel)
    if options.choice("statistic", statistic, (*STATISTICS, *TRENDS)) in STATISTICS:
        return phillips_perron_test(trend, window, statistic)
    options.choice(f"with statistic={statistic!r}, trend", trend, TRENDS[statistic])
    return corrected_terms_test(trend, window, statistic)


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
        statistic: ``"t"`` for $Z_t$ or ``"rho"`` for $Z_\rho$. Or one of the F statistics and
            t-ratios of the constant and the trend that ``adf`` has, computed with
            $Z_\rho / n$ in the place of $\gamma$ and with $s$ in the place of $s_0$.

    The other arguments are those of ``adf``.

    >>> import numpy as np, jaxur as ju
    >>> gnp = np.log(ju.datasets.nelson_plosser()["real_gnp"])
    >>> r = ju.phillips_perron(gnp, trend="ct")
    >>> print(f"{r.stat:.2f} {r.bandwidth}")
    -1.89 11
    """
    test = _parse(trend, bandwidth, kernel, statistic)
    return apply_test(test, as_batch(y, axis), pvalue, gaps=gaps)
