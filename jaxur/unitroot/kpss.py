"""The stationarity test of Kwiatkowski, Phillips, Schmidt and Shin (1992).

The series is a trend, a random walk and stationary errors. Under the null the walk is constant.
With e_t the residuals from the trend, and l the bandwidth,

    S_t = e_1 + ... + e_t,
    s^2(l) = sum e_t^2 / T + 2 sum_{j=1..l} w(j, l) sum_{t>j} e_t e_{t-j} / T,
    eta = sum S_t^2 / (T^2 s^2(l)).

The paper's weights are Bartlett's, w(j, l) = 1 - j / (l + 1). A large eta rejects.
"""

from typing import Any

import numpy as np
from jax import Array

from jaxur.data.batch import as_batch
from jaxur.distributions.procedure import Estimate, Procedure
from jaxur.distributions.sides import Sides
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.masks import positive
from jaxur.numerics.moments import window_squares
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.trend import ols_detrend
from jaxur.runtime import options
from jaxur.simulation.components import LocalLevel


class StationarityProcedure(Procedure):
    sides = Sides("right", positive=True)
    null_process = LocalLevel()

    def hypotheses(self) -> tuple[str, str]:
        unit_root, stationary = super().hypotheses()
        return stationary, unit_root


def partial_sum_statistic(
    y: Series, terms: int, window: Bandwidth, order: Array, bound: int
) -> Estimate:
    """``order`` is l, unless the ``window`` has a rule that picks l from the data.

    ``bound`` only sizes arrays.
    """
    e = ols_detrend(y, terms)
    s2, bandwidth = window.variance(e.values, e.length, order, bound, fall_back=True)
    squares = window_squares(e.values, None)  # of S_t, which is zero from the last row on
    eta = squares / e.nobs**2 / positive(s2)

    # A variance no larger than rounding error flags the series, and its eta is then dropped.
    status = flag(y.status, s2 <= y.noise**2, Status.DEGENERATE)
    return Estimate(eta, lags=0 * order, nobs=y.length, status=status, bandwidth=bandwidth)


class KPSS(StationarityProcedure):
    name = "kpss"
    title = "KPSS test"

    tuning: Bandwidth

    def compute(self, series: Series, order: Array, bound: int) -> Estimate:
        return partial_sum_statistic(series, self.terms, self.tuning, order, bound)

    def min_length(self, order: int) -> int:
        return max(3 + self.terms, order + 3)  # a wider window makes the statistic a constant

    def order(self, length: Any) -> np.ndarray:
        """A rule of T alone keeps to the windows that ``min_length`` allows."""
        order = super().order(length)
        given = self.tuning.value is not None
        return order if given else np.minimum(order, np.maximum(length - 3, 0))


def _procedure(trend: str, bandwidth: int | str, kernel: str) -> KPSS:
    return KPSS(options.choice("trend", trend, ("c", "ct")), Bandwidth.parse(bandwidth, kernel))


@applies(_procedure)
def kpss(
    y: Any,
    *,
    trend: str = "c",
    bandwidth: int | str = "hobijn",
    kernel: str = "bartlett",
    pvalue: str | None = "finite",
    axis: int = -1,
) -> TestResult:
    r"""Test the null of stationarity, as Kwiatkowski, Phillips, Schmidt and Shin (1992) do.

    With $S_t$ the partial sums of the detrended series and $s^2$ its long-run variance, it rejects
    for large values of

    $$\eta = \frac{1}{T^2 s^2} \sum_{t=1}^T S_t^2$$

    Args:
        trend: ``"c"`` for stationarity around a level, or ``"ct"`` around a linear trend.
        bandwidth: As in ``phillips_perron``. The default is the rule of Hobijn, Franses and Ooms
            (2004), as in arch and statsmodels. Where a rule asks for T - 2 lags or more, the
            peers' statistic is about 1/2 whatever the data; jaxur takes the rule's pilot lags.

    The other arguments are those of ``phillips_perron``.

    >>> import numpy as np, jaxur as ju
    >>> gnp = np.log(ju.datasets.nelson_plosser()["real_gnp"])
    >>> print(f"{ju.kpss(gnp, bandwidth=0).stat:.2f}")
    5.96
    """
    procedure = _procedure(trend, bandwidth, kernel)
    return apply_test(procedure, as_batch(y, axis), pvalue)
