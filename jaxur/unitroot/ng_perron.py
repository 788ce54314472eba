"""The M tests of Ng and Perron."""

from typing import Any

from jax import Array

from jaxur.data.batch import as_batch
from jaxur.distributions.sides import Sides
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.numerics.autoregression import Fits
from jaxur.numerics.lags import Lags, Regression
from jaxur.numerics.long_run import autoregressive_variance
from jaxur.numerics.masks import positive, take
from jaxur.numerics.series import Series
from jaxur.runtime import options
from jaxur.runtime.arrays import jnp
from jaxur.unitroot.dfgls import GLSProcedure, parse_cbar

STATISTICS = ("mza", "mzt", "msb", "mpt")


class NgPerron(GLSProcedure):
    name = "ng_perron"
    title = "Ng-Perron test"

    statistic: str

    @property
    def sides(self) -> Sides:
        return Sides("left", positive=self.statistic in ("msb", "mpt"))

    def read(self, series: Series, fitted: Regression, fit: Fits, lags: Array, bound: int) -> Array:
        y, variance = fitted.series.values, autoregressive_variance(fit)
        length, last = positive(series.length.astype(y.dtype)), take(y, series.length - 1)
        area = positive((y**2).sum(0) - last**2) / length**2 / variance
        end = last**2 / length / variance
        mza, msb, cbar = (end - 1) / (2 * area), jnp.sqrt(area), jnp.asarray(self.cbar, y.dtype)
        mpt = cbar**2 * area + (self.terms - 1 - cbar) * end
        return {"mza": mza, "mzt": mza * msb, "msb": msb, "mpt": mpt}[self.statistic]


def _procedure(
    trend: str, lags: int | str, max_lags: int | None, cbar: float | None, statistic: str
) -> NgPerron:
    return NgPerron(
        options.choice("trend", trend, ("c", "ct")),
        Lags.parse(lags, max_lags),
        parse_cbar(cbar, trend),
        options.choice(
            "statistic", statistic.lower() if isinstance(statistic, str) else statistic, STATISTICS
        ),
    )


@applies(_procedure)
def ng_perron(
    y: Any,
    *,
    trend: str = "c",
    lags: int | str = "maic",
    max_lags: int | None = None,
    cbar: float | None = None,
    statistic: str = "mzt",
    pvalue: str | None = "finite",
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
    procedure = _procedure(trend, lags, max_lags, cbar, statistic)
    return apply_test(procedure, as_batch(y, axis), pvalue)
