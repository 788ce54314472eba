"""The variance-ratio test of Lo and MacKinlay."""

from typing import Any

from jax import Array

from jaxur.data.batch import as_batch
from jaxur.distributions.procedure import Estimate, Procedure
from jaxur.distributions.sides import Sides
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.masks import positive, rows, take
from jaxur.numerics.moments import lagged_products
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.trend import anchor
from jaxur.runtime import options
from jaxur.runtime.arrays import jnp


class VarianceRatio(Procedure):
    """Its order is the horizon less two, so that the shortest horizon has order 0."""

    name = "variance_ratio"
    title = "Variance-ratio test"
    sides = Sides("both", positive=True)

    tuning: Bandwidth
    robust: bool

    def compute(self, series: Series, order: Array, bound: int) -> Estimate:
        y, time, horizon = anchor(series, 1).values, rows(len(series.values)), order + 2
        n, q = positive((series.length - 1).astype(y.dtype)), horizon.astype(y.dtype)
        if self.terms:
            drift = (take(y, jnp.maximum(series.length - 1, 0)[None]) - y[:1]) / n[None]
            y = y - time.astype(y.dtype) * drift
        short = series._replace(values=y).differences() ** 2
        spanned = series.inside & (time >= horizon[None])
        long = jnp.where(spanned, y - take(y, time - horizon[None]), 0) ** 2
        total = positive(short.sum(0))
        ratio = long.sum(0) / positive(q * (n - q + 1) * (1 - q / n)) / (total / positive(n - 1))
        variance = 2 * (2 * q - 1) * (q - 1) / (3 * q)
        if self.robust:
            weights = 4 * jnp.maximum(1 - (rows(bound + 1) + 1).astype(y.dtype) / q[None], 0) ** 2
            variance = n * (weights * lagged_products(short / total[None], bound + 1)[1:]).sum(0)
        status = flag(series.status, variance <= 0, Status.DEGENERATE)
        stat = (ratio - 1) * jnp.sqrt(n / positive(variance))
        return Estimate(stat, jnp.zeros_like(order), series.length, status, ratio=ratio)

    @property
    def ignored_terms(self) -> int:
        return self.terms + 1

    def min_length(self, order: int) -> int:
        return order + 5

    def hypotheses(self) -> tuple[str, str]:
        return "the series is a random walk", "its changes are serially correlated"

    def options(self) -> dict[str, Any]:
        horizon = "fixed" if self.tuning.value is None else self.tuning.value + 2
        return {"trend": self.trend, "horizon": horizon, "robust": self.robust}


def _procedure(trend: str, horizon: int, robust: bool) -> VarianceRatio:
    return VarianceRatio(
        options.choice("trend", trend, ("n", "c")),
        Bandwidth("bartlett", "fixed", options.integer("horizon", horizon, 2) - 2),
        options.flag("robust", robust),
    )


@applies(_procedure)
def variance_ratio(
    y: Any,
    *,
    trend: str = "c",
    horizon: int = 2,
    robust: bool = True,
    pvalue: str | None = "finite",
    axis: int = -1,
) -> TestResult:
    """Test for a random walk by the variance ratio of Lo and MacKinlay (1988).

    The result's ``ratio`` is the variance of the overlapping changes over ``horizon`` periods,
    over ``horizon`` times that of the changes over one, with the paper's corrections for bias.
    ``stat`` is its distance from 1 in standard errors. The test rejects on both sides, so the
    critical value is for the absolute value.

    Args:
        y: The levels, such as log prices.
        trend: ``"c"`` to allow a drift, or ``"n"``.
        horizon: The periods in the longer change, at least 2. arch calls this argument ``lags``.
        robust: Whether the standard error allows for heteroskedasticity.

    The other arguments are those of ``adf``.

    >>> import numpy as np, jaxur as ju
    >>> prices = np.log(ju.datasets.nelson_plosser()["consumer_prices"])
    >>> bool(ju.variance_ratio(prices, horizon=4).reject(0.05))
    True
    """
    procedure = _procedure(trend, horizon, robust)
    return apply_test(procedure, as_batch(y, axis), pvalue)
