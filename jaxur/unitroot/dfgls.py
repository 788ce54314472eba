"""The Dickey-Fuller test on GLS-detrended data."""

from typing import Any

from jax import Array

from jaxur.core import options
from jaxur.core.lags import Lags
from jaxur.core.series import Series
from jaxur.core.trend import CBAR, TERMS, gls_detrend
from jaxur.distributions.procedure import Estimate, Procedure
from jaxur.inference.apply import apply_test
from jaxur.inference.result import TestResult
from jaxur.unitroot.adf import STATISTICS, dickey_fuller


class GLSProcedure(Procedure):
    """A test that removes the trend by GLS first, and so has none in its regression."""

    cbar: float

    def order(self, length: Any) -> Any:
        return self.tuning.order(length, 0)

    def min_length(self, order: int) -> int:
        if isinstance(self.tuning, Lags):
            return order + 3 + max(order, self.terms)
        return super().min_length(order)


class DFGLS(GLSProcedure):
    name = "dfgls"
    title = "Dickey-Fuller GLS test"

    tuning: Lags
    statistic: str

    def compute(self, series: Series, order: Array, bound: int) -> Estimate:
        detrended = gls_detrend(series, self.terms, self.cbar)
        lags, fit = self.tuning.fit_detrended(series, detrended, self.terms, order, bound)
        return dickey_fuller(fit, lags, 0, self.statistic)


def parse_cbar(cbar: Any, trend: str) -> float:
    value = options.number("cbar", CBAR[trend] if cbar is None else cbar)
    options.require("cbar", cbar, value < 0, "negative, as in the root 1 + cbar/T")
    return value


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
        cbar: By default -7 for ``"n"`` and ``"c"``, -13.5 for ``"ct"`` and -18.5 for ``"ctt"``.

    The other arguments are those of ``adf``.

    >>> import numpy as np, jaxur as ju
    >>> gnp = np.log(ju.datasets.nelson_plosser()["real_gnp"])
    >>> print(f"{ju.dfgls(gnp, trend='ct', lags=1).stat:.2f}")
    -2.80
    """
    procedure = DFGLS(
        options.choice("trend", trend, TERMS),
        Lags.parse(lags, max_lags),
        parse_cbar(cbar, trend),
        options.choice("statistic", statistic, STATISTICS),
    )
    return apply_test(procedure, y, pvalue, axis)
