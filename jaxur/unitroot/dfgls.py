"""The DF-GLS test of Elliott, Rothenberg and Stock (1996).

With z_t the deterministic terms and a = 1 + cbar/T,

1. regress y_1, y_2 - a y_1, ..., y_T - a y_{T-1} on the same differences of z_t, which gives b;
2. detrend, as in x_t = y_t - b'z_t;
3. regress dx_t on x_{t-1} and dx_{t-1}, ..., dx_{t-p}, with no deterministic terms.

The statistic is the t-ratio of x_{t-1}. The null is a unit root, and a small value rejects it.
"""

from typing import Any

import numpy as np
from jax import Array

from jaxur.data.batch import as_batch
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.numerics.autoregression import Fits
from jaxur.numerics.lags import Lags, Regression
from jaxur.numerics.series import Series
from jaxur.numerics.trend import CBAR, TERMS, gls_detrend, ols_detrend
from jaxur.runtime import options
from jaxur.runtime.pytree import Static
from jaxur.unitroot.lagged import STATISTICS, LaggedProcedure, dickey_fuller


class GLSProcedure(LaggedProcedure):
    """A test that removes the trend by GLS first, and so has none in its regression.

    Its lags are those that OLS-detrended data pick (Perron and Qu 2007).
    """

    cbar: float

    def regressions(self, series: Series) -> tuple[Regression, Regression]:
        if self.terms == 0:
            return super().regressions(series)
        x = gls_detrend(series, self.terms, self.cbar)  # steps 1 and 2
        for_lags = ols_detrend(series, self.terms)
        return Regression(x, terms=0), Regression(for_lags, terms=0)  # step 3

    def order(self, length: Any) -> Any:
        """A rule's most lags leave a degree of freedom to the trend, and to the regression."""
        order = self.tuning.order(np.asarray(length), 0)
        if isinstance(self.tuning, Lags) and (
            self.tuning.value is None or self.tuning.rule == "schwert"
        ):
            return np.minimum(order, np.maximum(np.asarray(length) - 3 - self.terms, 0))
        return order

    def min_length(self, order: int) -> int:
        """The regression loses p + 1 rows, and the rest must outnumber its p + 1 regressors."""
        if isinstance(self.tuning, Lags):
            return order + 3 + max(order, self.terms)
        return super().min_length(order)


def parse_cbar(cbar: Any, trend: str) -> float:
    value = options.number("cbar", CBAR[trend] if cbar is None else cbar)
    options.require("cbar", cbar, value < 0, "negative, as in the root 1 + cbar/T")
    return value


def known_cbar(cbar: Any, trend: str) -> Static:
    """For a test that looks up tables at its cbar even within a study, where floats are traced."""
    value = parse_cbar(cbar, trend)
    options.require("cbar", cbar, not options.is_traced(value), "a number that is not traced")
    return Static(value)


class DFGLS(GLSProcedure):
    name = "dfgls"
    title = "Dickey-Fuller GLS test"

    statistic: str

    def read(self, series: Series, fitted: Regression, fit: Fits, lags: Array, bound: int) -> Array:
        """The statistic, read off the regression of step 3."""
        return dickey_fuller(fit, lags, terms=0, statistic=self.statistic)


def _procedure(
    trend: str, lags: int | str, max_lags: int | None, cbar: float | None, statistic: str
) -> DFGLS:
    return DFGLS(
        options.choice("trend", trend, TERMS),
        Lags.parse(lags, max_lags),
        parse_cbar(cbar, trend),
        options.choice("statistic", statistic, STATISTICS),
    )


@applies(_procedure)
def dfgls(
    y: Any,
    *,
    trend: str = "c",
    lags: int | str = "aic",
    max_lags: int | None = None,
    cbar: float | None = None,
    statistic: str = "t",
    pvalue: str | None = "finite",
    axis: int = -1,
) -> TestResult:
    """Test for a unit root by the DF-GLS test of Elliott, Rothenberg and Stock (1996).

    The trend is estimated by GLS as if the root were 1 + cbar/T, and the rest goes through the
    regression of ``adf`` with no deterministic terms. A lag search runs on OLS-detrended data
    (Perron and Qu 2007), as in arch.

    Args:
        statistic: ``"t"`` for the t-ratio, or ``"rho"`` for the normalised bias.
        cbar: The root of the GLS detrending is 1 + cbar/T. By default -7 for ``"c"``, -13.5 for
            ``"ct"`` and -18.5 for ``"ctt"``.

    The other arguments are those of ``adf``.

    >>> import numpy as np, jaxur as ju
    >>> gnp = np.log(ju.datasets.nelson_plosser()["real_gnp"])
    >>> print(f"{ju.dfgls(gnp, trend='ct', lags=1).stat:.2f}")
    -2.80
    """
    procedure = _procedure(trend, lags, max_lags, cbar, statistic)
    return apply_test(procedure, as_batch(y, axis), pvalue)
