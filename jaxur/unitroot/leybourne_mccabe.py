"""The stationarity test of Leybourne and McCabe."""

from typing import Any

from jax import Array

from jaxur.data.batch import as_batch
from jaxur.distributions.procedure import Estimate
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.numerics.arma_likelihood import fit_arma
from jaxur.numerics.lags import Lags
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.trend import anchor
from jaxur.runtime import options
from jaxur.runtime.arrays import jnp
from jaxur.unitroot.kpss import StationarityProcedure, partial_sum_statistic


class LeybourneMcCabe(StationarityProcedure):
    """Its lags shape the model and cannot be traced, so they are an option and its order is 0."""

    name = "leybourne_mccabe"
    title = "Leybourne-McCabe test"
    runs_on_numpy = False  # its search takes derivatives

    lags: int

    def compute(self, series: Series, order: Array, bound: int) -> Estimate:
        series, p, status = anchor(series, self.terms), self.lags, series.status
        y = series.values
        filtered = jnp.roll(y, -p, 0)
        if 0 < p < len(y):
            change = series.differences()[1:]
            data = jnp.stack([*[jnp.ones_like(change)] * (self.terms - 1), change], 1)
            fit = fit_arma(data, series.length - 1, p, 1, status == 0)
            status = flag(status, ~fit.converged, Status.NOT_CONVERGED)
            filtered -= sum(a[None] * jnp.roll(y, j + 1 - p, 0) for j, a in enumerate(fit.ar))
        rest = series._replace(length=series.length - p, status=status).with_values(filtered)
        found = partial_sum_statistic(rest, self.terms, Bandwidth("bartlett", "fixed"), order, 0)
        return found._replace(lags=jnp.full_like(order, p), bandwidth=None)

    def min_length(self, order: int) -> int:
        return 2 * self.lags + self.terms + 3 + 4 * (self.lags > 0)

    def width(self, order: int) -> int:
        return 4  # and in a smaller block, fewer series wait for the slowest search

    def options(self) -> dict[str, Any]:
        return {"trend": self.trend, "lags": self.lags}


def _procedure(trend: str, lags: int) -> LeybourneMcCabe:
    options.choice("trend", trend, ("c", "ct"))
    options.require("lags", lags, options.integer("lags", lags) <= 12, "at most 12")
    return LeybourneMcCabe(trend, Lags("fixed", 0), int(lags))


@applies(_procedure)
def leybourne_mccabe(
    y: Any, *, trend: str = "c", lags: int = 1, pvalue: str | None = "finite", axis: int = -1
) -> TestResult:
    """Test the null of a stationary autoregression, as Leybourne and McCabe (1994) do.

    An ARIMA(lags, 1, 1) is fitted by exact likelihood, and its AR part filters the series. The
    statistic is that of ``kpss`` on the result, with bandwidth 0. A series whose fit does not
    converge gets ``Status.NOT_CONVERGED``.

    Args:
        trend: ``"c"`` or ``"ct"``.
        lags: The order of the autoregression.

    The other arguments are those of ``adf``. The statistic is statsmodels' with ``method="mle"``,
    except where that stops at a lower peak of the likelihood.

    >>> import numpy as np, jaxur as ju
    >>> gnp = np.log(ju.datasets.nelson_plosser()["real_gnp"])
    >>> bool(ju.leybourne_mccabe(gnp).reject(0.05))
    True
    """
    procedure = _procedure(trend, lags)
    return apply_test(procedure, as_batch(y, axis), pvalue)
