"""The Canova-Hansen test of seasonal stability."""

from typing import Any

import numpy as np
from jax import Array

from jaxur.data.batch import as_batch
from jaxur.distributions.procedure import Estimate
from jaxur.distributions.sides import Sides
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.numerics import seasons
from jaxur.numerics.least_squares import gram
from jaxur.numerics.least_squares.few import regress
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.masks import lagged, positive, rows, take
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.trend import anchor, deterministics
from jaxur.runtime import options
from jaxur.runtime.arrays import jnp
from jaxur.simulation.components import LocalLevel
from jaxur.simulation.processes import Process
from jaxur.unitroot.hegy import SeasonalProcedure


class CanovaHansen(SeasonalProcedure):
    name = "canova_hansen"
    title = "Canova-Hansen test of seasonal stability"
    sides = Sides("right", positive=True)

    tuning: Bandwidth  # with no value for the default rule
    lags: int

    @property
    def labels(self) -> tuple[str, ...]:
        return (*seasons.frequency_labels(self.period), "seasonal")

    @property
    def null_process(self) -> Process:
        return LocalLevel(period=self.period)

    def compute(self, series: Series, order: Array, bound: int) -> Estimate:
        series, period = anchor(series, self.terms), self.period
        y, size = series.values, len(series.values)
        used = series.inside & (rows(size) >= self.lags)
        columns = [y, *deterministics(series, self.terms)[1:], *[lagged(y, 1)] * self.lags]
        x = jnp.stack(jnp.broadcast_arrays(*columns), -1).swapaxes(0, 1)
        net, *others = seasons.net_of_seasons(x, used.T, period).T
        residuals, nobs = regress(net, others).residuals, series.length - self.lags
        area = seasons.products_of_sums(residuals, residuals, period)

        # The Bartlett estimate is the Gram matrix of the sums over windows, and the last sum is 0.
        back = rows(size) - order[None] - 1
        shifted = seasons.products_of_sums(
            residuals, jnp.where(back >= 0, take(residuals, back), 0), period
        )
        own_season = ((rows(period) + order[None] + 1) % period).T[:, None]
        shifted = jnp.take_along_axis(shifted, own_season, 2)
        long_run = 2 * area - shifted - shifted.mT

        lower, singular = gram.factor(
            seasons.contrasts(long_run), jnp.ones((len(area), period - 1), bool)
        )
        joint = (gram.cross(gram.inverse(lower)) * seasons.contrasts(area)).sum((1, 2))[:, None]
        below, above = seasons.at_frequencies(long_run), seasons.at_frequencies(area)
        end = (period - 1) // 2
        pairs = seasons.inverse_form(below, above)[:, :end]
        at_pi = (above[0] / positive(below[0]))[:, end:]
        count = positive(nobs.astype(y.dtype))
        stat = (
            jnp.concatenate([pairs, at_pi, joint], 1).T
            * ((order + 1).astype(y.dtype) / count)[None]
        )
        status = flag(
            series.status, (residuals**2).sum(0) <= count * series.noise**2, Status.DEGENERATE
        )
        lags = jnp.full_like(order, self.lags)
        return Estimate(stat, lags, nobs, flag(status, singular, Status.COLLINEAR), order)

    def order(self, length: Any) -> np.ndarray:
        if self.tuning.value is not None:
            return np.full(np.shape(length), self.tuning.value)
        return np.round(self.period * (np.asarray(length) / 100) ** 0.25).astype(int)

    def min_length(self, order: int) -> int:
        """Two years, and more observations than the bandwidth. The default's is always less."""
        return max(2 * self.period + self.terms + 2 * self.lags, order + 2 + self.lags)

    def width(self, order: int) -> int:
        return max(self.period, 8)

    def hypotheses(self) -> tuple[str, str]:
        return "the seasonal pattern is stable at the frequency, or at all", "it has a unit root"

    def options(self) -> dict[str, Any]:
        own = {"period": self.period, "trend": self.trend, "lags": self.lags}
        return own | {"bandwidth": self.tuning.value}


def _procedure(period: int, trend: str, lags: int, bandwidth: int | None) -> CanovaHansen:
    options.require("lags", lags, options.is_integer(lags) and lags in (0, 1), "0 or 1")
    value = None if bandwidth is None else options.integer("bandwidth", bandwidth)
    return CanovaHansen(
        options.choice("trend", trend, ("c", "ct")),
        Bandwidth("bartlett", "fixed", value),
        options.integer("period", period, 2),
        int(lags),
    )


@applies(_procedure)
def canova_hansen(
    y: Any,
    *,
    period: int,
    trend: str = "c",
    lags: int = 0,
    bandwidth: int | None = None,
    pvalue: str | None = "finite",
    axis: int = -1,
) -> TestResult:
    """Test for a stable seasonal pattern, by frequency and jointly (Canova and Hansen 1995).

    The series must have no unit root at frequency zero, so difference it first if it does. The
    result has one statistic for each of its ``labels``: each seasonal frequency, and ``"seasonal"``
    for all together. They reject when large.

    Args:
        period: As in ``hegy``.
        trend: ``"c"`` or ``"ct"``, besides the seasonal means.
        lags: 1 to put y_{t-1} in the regression, as the paper does, or 0.
        bandwidth: That of the Bartlett kernel. By default period (T/100)^(1/4), rounded, as in R's
            uroot.

    The other arguments are those of ``adf``.

    >>> import jaxur as ju
    >>> ju.canova_hansen(ju.LocalLevel().sample(0, 120), period=4).labels
    ('pi/2', 'pi', 'seasonal')
    """
    procedure = _procedure(period, trend, lags, bandwidth)
    return apply_test(procedure, as_batch(y, axis), pvalue)
