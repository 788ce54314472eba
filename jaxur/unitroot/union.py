"""The union of the rejections of ADF and DF-GLS."""

from typing import Any

import numpy as np
from jax import Array

from jaxur.data.batch import as_batch
from jaxur.distributions import null
from jaxur.distributions.procedure import Estimate, Procedure
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.numerics.lags import Lags
from jaxur.numerics.series import Series
from jaxur.numerics.status import first_fault
from jaxur.numerics.trend import CBAR
from jaxur.runtime import options
from jaxur.runtime.arrays import jnp
from jaxur.unitroot.adf import ADF
from jaxur.unitroot.dfgls import DFGLS


class Union(Procedure):
    name = "union_of_rejections"
    title = "Union of ADF and DF-GLS rejections"

    tuning: Lags

    def compute(self, series: Series, order: Array, bound: int) -> Estimate:
        tests = (
            ADF(self.trend, self.tuning, "t"),
            DFGLS(self.trend, self.tuning, CBAR[self.trend], "t"),
        )
        points = [t.sides.critical_value(null.asymptotic(t).knots, np.array(0.05)) for t in tests]
        ols, gls = (test.compute(series, order, bound) for test in tests)
        ols = ols._replace(stat=ols.stat * float(points[1] / points[0]))
        stat, lags, nobs = (
            jnp.where(ols.stat < gls.stat, a, b) for a, b in zip(ols[:3], gls[:3], strict=True)
        )
        return Estimate(stat, lags, nobs, first_fault(ols.status, gls.status))


def _procedure(trend: str, lags: int | str, max_lags: int | None) -> Union:
    return Union(options.choice("trend", trend, ("c", "ct")), Lags.parse(lags, max_lags))


@applies(_procedure)
def union_of_rejections(
    y: Any,
    *,
    trend: str = "c",
    lags: int | str = "aic",
    max_lags: int | None = None,
    pvalue: str | None = "finite",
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
    procedure = _procedure(trend, lags, max_lags)
    return apply_test(procedure, as_batch(y, axis), pvalue)
