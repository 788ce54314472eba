"""The Dickey-Fuller test on GLS-detrended data."""

from typing import Any

from jax import Array

from jaxur.data.batch import as_batch
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.numerics.autoregression import Fits
from jaxur.numerics.lags import Lags, Regression
from jaxur.numerics.series import Series
from jaxur.numerics.trend import TERMS
from jaxur.runtime import options
from jaxur.unitroot.lagged import STATISTICS, GLSProcedure, dickey_fuller, parse_cbar


class DFGLS(GLSProcedure):
    name = "dfgls"
    title = "Dickey-Fuller GLS test"

    statistic: str

    def read(self, series: Series, fitted: Regression, fit: Fits, lags: Array, bound: int) -> Array:
        return dickey_fuller(fit, lags, 0, self.statistic)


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
        cbar: By default -7 for ``"n"`` and ``"c"``, -13.5 for ``"ct"`` and -18.5 for ``"ctt"``.

    The other arguments are those of ``adf``.

    >>> import numpy as np, jaxur as ju
    >>> gnp = np.log(ju.datasets.nelson_plosser()["real_gnp"])
    >>> print(f"{ju.dfgls(gnp, trend='ct', lags=1).stat:.2f}")
    -2.80
    """
    procedure = _procedure(trend, lags, max_lags, cbar, statistic)
    return apply_test(procedure, as_batch(y, axis), pvalue)
