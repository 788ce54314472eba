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
from jaxur.numerics.recursions import cumulative
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.trend import anchor, deterministics
from jaxur.runtime import options
from jaxur.runtime.arrays import jnp
from jaxur.simulation.components import LocalLevel
from jaxur.simulation.processes import Process
from jaxur.unitroot.hegy import SeasonalProcedure

_FEW_SEASONS = 12


def _of_waves(residuals: Array, used: Array, order: Array, period: int) -> list[Any]:
    """The Gram matrix of the partial sums of the residuals times each wave, and the Bartlett
    estimate, which is that of their sums over windows. Each comes with its 2 by 2 blocks."""
    size = len(residuals)
    waves = jnp.asarray(seasons.waves(np.arange(size), period), residuals.dtype)
    sums = cumulative(residuals[..., None] * waves[:, None])
    sums = jnp.where(used[..., None], sums, 0).swapaxes(0, 1)  # the last of which is zero
    back = (rows(size) - order[None] - 1).T[..., None]
    earlier = jnp.where(back >= 0, jnp.take_along_axis(sums, jnp.maximum(back, 0), 1), 0)
    area = gram.cross(sums)
    shifted = jnp.einsum("btm,btn->bmn", sums, earlier, precision="highest")
    i, j = np.arange(0, period - 1, 2), np.arange(1, period - 1, 2)
    both = (area, 2 * area - shifted - shifted.mT)
    return [(m, (m[:, i, i], m[:, j - 1, j], m[:, j, j])) for m in both]


def _of_seasons(residuals: Array, used: Array, order: Array, period: int) -> list[Any]:
    """The same in another basis, from each season's own partial sums. That divides the work by the
    period, but costs digits if the residuals are persistent."""
    back = rows(len(residuals)) - order[None] - 1
    earlier = jnp.where(back >= 0, take(residuals, back), 0)
    area, shifted = (seasons.products_of_sums(residuals, v, period) for v in (residuals, earlier))
    shifted = jnp.take_along_axis(
        shifted, ((rows(period) + order[None] + 1) % period).T[:, None], 2
    )
    both = (area, 2 * area - shifted - shifted.mT)
    return [(seasons.contrasts(m), seasons.at_frequencies(m)) for m in both]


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
        moments = _of_waves if period <= _FEW_SEASONS else _of_seasons
        (area, above), (long_run, below) = moments(residuals, used, order, period)

        rounding = series.nobs * (order + 1).astype(y.dtype) * series.noise**2
        floors = gram.floor_of(jnp.diagonal(area, 0, 1, 2).max(1)) + rounding
        lower, singular = gram.factor(long_run, jnp.ones(area.shape[:2], bool), floors[:, None])
        joint = (gram.cross(gram.inverse(lower)) * area).sum((1, 2))[:, None]
        end = (period - 1) // 2
        pairs = seasons.inverse_form(*([a[:, :end] for a in m] for m in (below, above)))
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
        return 2 * self.period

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
    r"""Test for a stable seasonal pattern, by frequency and jointly (Canova and Hansen 1995).

    The series must have no unit root at frequency zero, so difference it first if it does. The
    result has one statistic for each of its ``labels``: each seasonal frequency, and ``"seasonal"``
    for all together. They reject when large.

    Args:
        period: The observations in a cycle, such as 4, 12 or 52.
        trend: ``"c"`` or ``"ct"``, besides the seasonal means.
        lags: 1 to put $y_{t-1}$ in the regression, as the paper does, or 0.
        bandwidth: That of the Bartlett kernel. By default $\text{period} \cdot (T/100)^{1/4}$,
            rounded, as in R's uroot.

    The other arguments are those of ``adf``.

    >>> import jaxur as ju
    >>> ju.canova_hansen(ju.LocalLevel().sample(0, 120), period=4).labels
    ('pi/2', 'pi', 'seasonal')
    """
    procedure = _procedure(period, trend, lags, bandwidth)
    return apply_test(procedure, as_batch(y, axis), pvalue)
