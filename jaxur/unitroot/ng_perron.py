"""The M tests of Ng and Perron."""

from jax import Array

from jaxur.data.batch import as_batch
from jaxur.distributions import nulls
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.nulls import UNIT_ROOT, Null, stationary_around
from jaxur.distributions.tabulated import Tabulated, limit_family
from jaxur.distributions.test import About, Key, Test, builder
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.inference.single_series import SERIES
from jaxur.numerics.lags import Lags
from jaxur.numerics.long_run import autoregressive_variance
from jaxur.numerics.masks import positive
from jaxur.numerics.moments import Moments
from jaxur.numerics.series import Series
from jaxur.numerics.trend import TERMS
from jaxur.runtime import options
from jaxur.runtime.aliases import SeriesLike
from jaxur.runtime.arrays import jnp
from jaxur.unitroot.dfgls import dfgls_test, gls_extras, gls_needs, gls_regression, parse_cbar
from jaxur.unitroot.ers import ers_test

STATISTICS = ("mza", "mzt", "msb", "mpt")


def _m_statistics(x: Moments, variance: Array, terms: int, cbar: float) -> dict[str, Array]:
    """Return the four M statistics, from the GLS-detrended series and its long-run variance."""
    length, last = positive(x.length.astype(variance.dtype)), x.tail[0]
    area = positive(x.whole()[0, 0]) / length**2 / variance
    end = last**2 / length / variance
    mza, msb, c = (end - 1) / (2 * area), jnp.sqrt(area), jnp.asarray(cbar, variance.dtype)
    return {"mza": mza, "mzt": mza * msb, "msb": msb, "mpt": c**2 * area + (terms - 1 - c) * end}


@builder("cbar")
def ng_perron_test(trend: str, tuning: Lags, cbar: float, statistic: str) -> Test:
    terms = TERMS[trend]

    def m_statistic(series: Series, order: Array, bound: int) -> Estimate:
        y = Moments.of(series, terms, bound)
        lags, fit = gls_regression(y, cbar, tuning, order)
        by_name = _m_statistics(y.gls_detrended(cbar), autoregressive_variance(fit), terms, cbar)
        return Estimate(by_name[statistic], lags, fit.nobs, fit.status)

    def same_limit_as() -> Test:
        if statistic == "mpt":
            return ers_test(trend, Lags("fixed"), cbar)
        alike = "rho" if statistic == "mza" else "t"
        return limit_family(dfgls_test(trend, Lags("fixed"), cbar, alike))

    return Test(
        Key("ng_perron", trend=trend, **tuning.key, cbar=cbar, statistic=statistic),
        About("Ng-Perron test", UNIT_ROOT, stationary_around(terms)),
        m_statistic,
        SERIES,
        Null.unit_root(
            terms, nulls.LEFT if statistic in ("mza", "mzt") else nulls.LEFT_OF_POSITIVE
        ),
        gls_needs(tuning, terms),
        Tabulated(same_limit_as=None if statistic == "msb" else same_limit_as),
        gls_extras(trend, cbar),
    )


def _parse(
    trend: str,
    lags: int | str,
    max_lags: int | None,
    min_lags: int,
    cbar: float | None,
    statistic: str,
) -> Test:
    return ng_perron_test(
        options.choice("trend", trend, ("c", "ct")),
        Lags.parse(lags, max_lags, min_lags),
        parse_cbar(cbar, trend),
        options.choice(
            "statistic", statistic.lower() if isinstance(statistic, str) else statistic, STATISTICS
        ),
    )


@applies(_parse)
def ng_perron(
    y: SeriesLike,
    *,
    trend: str = "c",
    lags: int | str = "maic",
    max_lags: int | None = None,
    min_lags: int = 0,
    cbar: float | None = None,
    statistic: str = "mzt",
    pvalue: str | None = "finite",
    gaps: str | None = None,
    axis: int = -1,
) -> TestResult:
    r"""Test for a unit root by the M tests of Ng and Perron (2001), which withstand MA errors.

    With $y$ GLS-detrended, $s^2$ the long-run variance of ``ers``, and $k = \sum_{t<T} y_t^2 /
    T^2$,

    $$\text{MZa} = \frac{y_T^2 / T - s^2}{2 k}, \qquad \text{MSB} = \sqrt{\frac{k}{s^2}},
    \qquad \text{MZt} = \text{MZa} \cdot \text{MSB}$$

    $$\text{MPT} = \frac{\bar{c}^2 k - \bar{c} y_T^2 / T}{s^2}$$

    Under a trend, MPT has $1 - \bar{c}$ in place of $-\bar{c}$.

    Args:
        trend: ``"c"`` or ``"ct"``.
        statistic: ``"mza"``, ``"mzt"``, ``"msb"`` or ``"mpt"``. Each rejects when it is small.

    The other arguments are those of ``dfgls``.

    >>> import numpy as np, jaxur as ju
    >>> gnp = np.log(ju.datasets.nelson_plosser()["real_gnp"])
    >>> bool(ju.ng_perron(gnp, trend="ct").reject(0.05))
    False
    """
    test = _parse(trend, lags, max_lags, min_lags, cbar, statistic)
    return apply_test(test, as_batch(y, axis), pvalue, gaps=gaps)
