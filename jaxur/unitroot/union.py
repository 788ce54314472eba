"""The union of the rejections of ADF and DF-GLS."""

import numpy as np
from jax import Array

from jaxur.data.batch import as_batch
from jaxur.distributions import law
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import UNIT_ROOT, Null, stationary_around
from jaxur.distributions.tabulated import Tabulated
from jaxur.distributions.test import About, Key, Test, builder
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.inference.single_series import SERIES
from jaxur.numerics.lags import Lags
from jaxur.numerics.series import Series
from jaxur.numerics.status import first_fault
from jaxur.numerics.trend import CBAR, TERMS
from jaxur.runtime import options
from jaxur.runtime.aliases import SeriesLike
from jaxur.runtime.arrays import jnp
from jaxur.unitroot.adf import adf_test
from jaxur.unitroot.dfgls import dfgls_test


def _five_percent_point(test: Test) -> np.ndarray:
    return np.asarray(test.null.sides.critical_value(law.asymptotic(test).knots, np.array(0.05)))


@builder()
def union_test(trend: str, tuning: Lags) -> Test:
    terms, tests = TERMS[trend], (adf_test(trend, tuning), dfgls_test(trend, tuning, CBAR[trend]))

    def lesser(series: Series, order: Array, bound: int) -> Estimate:
        ols, gls = (test.statistic(series, order, bound) for test in tests)
        scale = float(_five_percent_point(tests[1]) / _five_percent_point(tests[0]))
        ols = ols._replace(stat=ols.stat * scale)
        stat, lags, nobs = (
            jnp.where(ols.stat < gls.stat, a, b) for a, b in zip(ols[:3], gls[:3], strict=True)
        )
        return Estimate(stat, lags, nobs, first_fault(ols.status, gls.status))

    return Test(
        Key("union_of_rejections", trend=trend, **tuning.key),
        About("Union of ADF and DF-GLS rejections", UNIT_ROOT, stationary_around(terms)),
        lesser,
        SERIES,
        Null.unit_root(terms),
        Needs.of_lags(tuning, terms),
        Tabulated(),
    )


def _parse(trend: str, lags: int | str, max_lags: int | None, min_lags: int) -> Test:
    return union_test(
        options.choice("trend", trend, ("c", "ct")), Lags.parse(lags, max_lags, min_lags)
    )


@applies(_parse)
def union_of_rejections(
    y: SeriesLike,
    *,
    trend: str = "c",
    lags: int | str = "aic",
    max_lags: int | None = None,
    min_lags: int = 0,
    pvalue: str | None = "finite",
    gaps: str | None = None,
    axis: int = -1,
) -> TestResult:
    """Reject a unit root if ``adf`` or ``dfgls`` does, at the right size for the two together.

    DF-GLS has more power when the series starts near its trend, and ADF when it starts far from
    it. The union has most of the better one's (Harvey, Leybourne and Taylor 2009). The statistic
    is the lesser of DF-GLS and of ADF rescaled to have the same 5% point in the limit. ``lags``
    and ``nobs`` are those of the one that gave it.

    The arguments are those of ``adf``, but ``trend`` is ``"c"`` or ``"ct"``.

    >>> import numpy as np, jaxur as ju
    >>> gnp = np.log(ju.datasets.nelson_plosser()["real_gnp"])
    >>> print(f"{ju.union_of_rejections(gnp, trend='ct', lags=1, pvalue=None).stat:.2f}")
    -2.80
    """
    test = _parse(trend, lags, max_lags, min_lags)
    return apply_test(test, as_batch(y, axis), pvalue, gaps=gaps)
