"""The DF-GLS test of Elliott, Rothenberg and Stock (1996).

With z_t the deterministic terms and a = 1 + cbar/T,

1. regress y_1, y_2 - a y_1, ..., y_T - a y_{T-1} on the same differences of z_t, which gives b;
2. detrend, as in x_t = y_t - b'z_t;
3. regress dx_t on x_{t-1} and dx_{t-1}, ..., dx_{t-p}, with no deterministic terms.

The statistic is the t-ratio of x_{t-1}. The null is a unit root, and a small value rejects it.
"""

from functools import partial
from typing import Any

import numpy as np
from jax import Array

from jaxur.data.batch import as_batch
from jaxur.data.regressors import Regressors
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import UNIT_ROOT, Null, stationary_around
from jaxur.distributions.tabulated import Tabulated
from jaxur.distributions.test import About, Extras, Key, Test, builder
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.inference.single_series import SERIES
from jaxur.numerics.autoregression import Fits
from jaxur.numerics.design_matrix import Design, dickey_fuller_design
from jaxur.numerics.lags import SEARCHES, Lags
from jaxur.numerics.moments import Moments
from jaxur.numerics.quadratic_forms import Basis, Ratio
from jaxur.numerics.regressors import detrended
from jaxur.numerics.series import Series
from jaxur.numerics.trend import CBAR, TERMS, gls_detrend
from jaxur.runtime import options
from jaxur.runtime.aliases import Numeric, SeriesLike
from jaxur.unitroot.adf import adf_test
from jaxur.unitroot.dickey_fuller import (
    STATISTICS,
    dickey_fuller,
    has_no_lags,
)
from jaxur.unitroot.with_regressors import with_regressors


def gls_regression(y: Moments, cbar: float, tuning: Lags, order: Array) -> tuple[Array, Fits]:
    """Return the lags and the regression of the GLS-detrended series (steps 1 to 3).

    A rule takes the lags that OLS-detrended data pick (Perron and Qu 2007).
    """
    searched = y.ols_detrended() if tuning.rule in SEARCHES else None
    return tuning.fit(y.gls_detrended(cbar), order, searched)


def gls_needs(tuning: Lags, terms: int) -> Needs:
    """Return the needs of a test that removes the trend first, and has none in its regression."""

    def order(length: np.ndarray) -> np.ndarray:
        """Cap a rule's lags to leave a degree of freedom to the trend and to the regression."""
        if tuning.value is None or tuning.rule == "schwert":
            return np.minimum(tuning.order(length, 0), np.maximum(length - 3 - terms, 0))
        return tuning.order(length, 0)

    # The regression loses p + 1 rows, and the rest must outnumber its p + 1 regressors.
    return Needs(lambda lags: lags + 3 + max(lags, terms), tuning, order, one_pass=terms)


def gls_extras(trend: str, cbar: float) -> Extras:
    """Return a GLS test's extras: its regression, and its nearest relative with an exact law."""

    def design(series: Series, estimate: Estimate, bound: int) -> Design:
        return dickey_fuller_design(
            gls_detrend(series, TERMS[trend], cbar), 0, estimate.lags, bound
        )

    return Extras(
        design=design, exact_sibling=lambda: dfgls_test(trend, Lags("fixed", 0), cbar, "rho")
    )


def parse_cbar(cbar: Numeric, trend: str) -> float:
    """Check cbar, or give the trend's usual one."""
    value = options.number("cbar", CBAR[trend] if cbar is None else cbar)
    options.require("cbar", cbar, value < 0, "negative, as in the root 1 + cbar/T")
    return value


def known_cbar(cbar: Numeric, trend: str) -> float:
    """Parse cbar and refuse a traced one, for a test that looks up tables at its cbar."""
    value = parse_cbar(cbar, trend)
    options.require("cbar", cbar, not options.is_traced(value), "a number that is not traced")
    return value


@builder("cbar")
def dfgls_test(trend: str, tuning: Lags, cbar: float, statistic: str = "t") -> Test:
    terms = TERMS[trend]

    def dfgls_statistic(series: Series, order: Array, bound: int) -> Estimate:
        lags, fit = gls_regression(Moments.of(series, terms, bound), cbar, tuning, order)
        return Estimate(dickey_fuller(fit, lags, 0, statistic), lags, fit.nobs, fit.status)

    def exact_form(basis: Basis) -> Ratio:
        return basis.normalised_bias(basis.innovations(cbar).apply(basis.trend(terms)))

    def with_no_trend() -> Test:
        """Return ADF with no trend, as removing a constant by GLS has no effect in the limit."""
        return adf_test("n", Lags("fixed"), statistic)

    return Test(
        Key("dfgls", trend=trend, **tuning.key, cbar=cbar, statistic=statistic),
        About("Dickey-Fuller GLS test", UNIT_ROOT, stationary_around(terms)),
        dfgls_statistic,
        SERIES,
        Null.unit_root(terms),
        gls_needs(tuning, terms),
        Tabulated(deep=True, same_limit_as=with_no_trend if terms <= 1 else None),
        gls_extras(trend, cbar)._replace(
            exact_form=exact_form if statistic == "rho" and has_no_lags(tuning) else None,
            follows_root=has_no_lags(tuning),
        ),
    )


@builder("cbar")
def dfgls_with_regressors(
    trend: str, tuning: Lags, cbar: float, statistic: str, regressors: Regressors
) -> Test:
    terms = TERMS[trend]

    def of_series(y: Series, z: Array, order: Array, bound: int) -> Estimate:
        def sums(c: float | None) -> Moments:
            return Moments.of(detrended(y, terms, z, c), 0, bound)

        lags, fit = tuning.fit(sums(cbar), order, sums(None) if tuning.rule in SEARCHES else None)
        return Estimate(dickey_fuller(fit, lags, 0, statistic), lags, fit.nobs, fit.status)

    plain = dfgls_test(trend, tuning, cbar, statistic)
    needs = gls_needs(tuning, terms + regressors.count)
    rebuilt = partial(dfgls_with_regressors, trend, tuning, cbar, statistic)
    return with_regressors(plain, regressors, of_series, needs, rebuilt)


def _parse(
    trend: str,
    lags: int | str,
    max_lags: int | None,
    min_lags: int,
    cbar: float | None,
    statistic: str,
    regressors: Any,
) -> Test:
    parsed = (
        options.choice("trend", trend, TERMS),
        Lags.parse(lags, max_lags, min_lags),
        parse_cbar(cbar, trend),
        options.choice("statistic", statistic, STATISTICS),
    )
    if regressors is None:
        return dfgls_test(*parsed)
    return dfgls_with_regressors(*parsed, Regressors.parse(regressors, trend))


@applies(_parse)
def dfgls(
    y: SeriesLike,
    *,
    trend: str = "c",
    lags: int | str = "aic",
    max_lags: int | None = None,
    min_lags: int = 0,
    cbar: float | None = None,
    statistic: str = "t",
    regressors: Any = None,
    pvalue: str | None = "finite",
    gaps: str | None = None,
    axis: int = -1,
) -> TestResult:
    """Test for a unit root by the DF-GLS test of Elliott, Rothenberg and Stock (1996).

    The trend is estimated by GLS as if the root were 1 + cbar/T, and the rest goes through the
    regression of ``adf`` with no deterministic terms. A lag search runs on OLS-detrended data
    (Perron and Qu 2007), as in arch.

    Args:
        statistic: ``"t"`` for the t-ratio, or ``"rho"`` for the normalised bias.
        cbar: The root of the GLS detrending is 1 + cbar/T. By default -7 for ``"c"``, -13.5 for
            ``"ct"`` and -18.5 for ``"ctt"``. ``optimal_cbar`` gives the one that suits
            ``regressors``.

    The other arguments are those of ``adf``.

    >>> import numpy as np, jaxur as ju
    >>> gnp = np.log(ju.datasets.nelson_plosser()["real_gnp"])
    >>> print(f"{ju.dfgls(gnp, trend='ct', lags=1).stat:.2f}")
    -2.80
    """
    test = _parse(trend, lags, max_lags, min_lags, cbar, statistic, regressors)
    return apply_test(test, as_batch(y, axis), pvalue, gaps=gaps)
