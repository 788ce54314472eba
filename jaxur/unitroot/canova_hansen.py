"""The Canova-Hansen test of seasonal stability."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from jax import Array

from jaxur.data.batch import as_batch
from jaxur.distributions import curve, formulas, nulls
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import Null
from jaxur.distributions.simulated import SEED, Paths
from jaxur.distributions.tabulated import GRID, Tabulated
from jaxur.distributions.test import About, Key, Test, builder
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.inference.single_series import SERIES
from jaxur.numerics import seasons
from jaxur.numerics.least_squares import gram
from jaxur.numerics.least_squares.few import regress
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.masks import lagged, positive, rows, take
from jaxur.numerics.recursions import cumulative
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.trend import TERMS, deterministics, subtract_rough_trend
from jaxur.runtime import options
from jaxur.runtime.aliases import SeriesLike
from jaxur.runtime.arrays import jnp, on_numpy
from jaxur.runtime.threads import numpy_map
from jaxur.simulation.components import LocalLevel
from jaxur.unitroot.hegy import FEW_SEASONS

_MORE_LENGTHS = (165, 182, 220, 240, 290, 320, 400, 450, 590, 700, 840)


def _of_waves(residuals: Array, used: Array, order: Array, period: int) -> list[Any]:
    """Compute the two moment matrices of the residuals times each seasonal wave.

    They are the Gram matrix of the partial sums, and the Bartlett estimate, which is that of the
    sums over windows. Each comes with its 2 by 2 blocks.
    """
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
    """Compute the matrices of ``_of_waves`` in another basis, from each season's partial sums.

    That divides the work by the period, but costs digits if the residuals are persistent.
    """
    back = rows(len(residuals)) - order[None] - 1
    earlier = jnp.where(back >= 0, take(residuals, back), 0)
    area, shifted = (seasons.products_of_sums(residuals, v, period) for v in (residuals, earlier))
    shifted = jnp.take_along_axis(
        shifted, ((rows(period) + order[None] + 1) % period).T[:, None], 2
    )
    both = (area, 2 * area - shifted - shifted.mT)
    return [(seasons.contrasts(m), seasons.at_frequencies(m)) for m in both]


def _lm_statistics(
    series: Series, order: Array, bound: int, *, terms: int, period: int, lags: int
) -> Estimate:
    """Return the statistic of each seasonal frequency, and the joint one."""
    series = subtract_rough_trend(series, terms)
    y, size = series.values, len(series.values)
    used = series.inside & (rows(size) >= lags)
    columns = [y, *deterministics(series, terms)[1:], *[lagged(y, 1)] * lags]
    x = jnp.stack(jnp.broadcast_arrays(*columns), -1).swapaxes(0, 1)
    net, *others = seasons.net_of_seasons(x, used.T, period).T
    residuals, nobs = regress(net, others).residuals, series.length - lags
    moments = _of_waves if period <= FEW_SEASONS else _of_seasons
    (area, above), (long_run, below) = moments(residuals, used, order, period)

    rounding = series.nobs * (order + 1).astype(y.dtype) * series.noise**2
    floors = gram.floor_of(jnp.diagonal(area, 0, 1, 2).max(1)) + rounding
    lower, singular = gram.factor(long_run, jnp.ones(area.shape[:2], bool), floors[:, None])
    joint = (gram.cross(gram.inverse(lower)) * area).sum((1, 2))[:, None]
    end = (period - 1) // 2
    pairs = seasons.inverse_form(*([a[:, :end] for a in m] for m in (below, above)))
    at_pi = (above[0] / positive(below[0]))[:, end:]
    count = positive(nobs.astype(y.dtype))
    stat = jnp.concatenate([pairs, at_pi, joint], 1).T * ((order + 1).astype(y.dtype) / count)[None]
    status = flag(
        series.status, (residuals**2).sum(0) <= count * series.noise**2, Status.DEGENERATE
    )
    status = flag(status, singular, Status.COLLINEAR)
    return Estimate(stat, jnp.full_like(order, lags), nobs, status, order)


def _knots_from_few_paths(sample: np.ndarray, period: int) -> np.ndarray:
    """Estimate the null distributions' knots from the few paths that many seasons allow.

    The inner frequencies have one law. The joint statistic is then all but normal, and three
    cumulants give its law with half the noise of its quantiles.
    """
    to_knots, pairs = nulls.RIGHT_OF_POSITIVE.curve, (period - 1) // 2
    knots = to_knots(sample.copy())
    if period > 24:
        knots[2 : pairs - 2] = to_knots(sample[2 : pairs - 2].ravel())
    if sample.shape[-1] < 5_000:
        joint = sample[-1, np.isfinite(sample[-1])]
        moments = joint.mean(), joint.var(ddof=1), ((joint - joint.mean()) ** 3).mean()
        knots[-1] = curve.increasing(np.log(formulas.of_cumulants(*map(np.asarray, moments))))
    return knots


def _paths(test: Callable[[], Test], period: int) -> Paths:
    """Return how the null is simulated, which is on NumPy if there are many seasons.

    The work is then LAPACK's, which compiling does not speed up.
    """

    def reps(length: int, order: int) -> int:
        work = period**3 + 100 * period**2 + 10 * period * length
        return int(np.clip(7e9 / work, 1_000, 50_000))

    def sample(length: int, order: int, reps: int) -> np.ndarray:
        block, cell = (
            max(2**17 // max(period**2, 4 * length), 1),
            (np.int32(length), np.int32(order)),
        )

        def draw(i: int) -> np.ndarray:
            noise = np.random.default_rng([SEED, length, i]).standard_normal((length, block))
            return np.asarray(on_numpy(SERIES.of_cell, test(), noise, *cell, order))

        return np.hstack(numpy_map(draw, -(-reps // block)))

    few = Paths(curve=partial(_knots_from_few_paths, period=period))
    return few if period <= FEW_SEASONS else few._replace(reps=reps, on_numpy=sample)


@builder()
def canova_hansen_test(trend: str, tuning: Bandwidth, period: int, lags: int) -> Test:
    """Build the Canova-Hansen test. A ``tuning`` with no value stands for the default rule."""
    terms, labels = TERMS[trend], (*seasons.frequency_labels(period), "seasonal")

    def order(length: np.ndarray) -> np.ndarray:
        if tuning.value is not None:
            return np.full(length.shape, tuning.value)
        return np.round(period * (length / 100) ** 0.25).astype(int)

    def min_length(bandwidth: int) -> int:
        """Require two years, and more observations than the bandwidth.

        The default bandwidth is always less.
        """
        return max(2 * period + terms + 2 * lags, bandwidth + 2 + lags)

    def limit() -> np.ndarray:
        df = {"pi": 1, "seasonal": period - 1}
        return np.stack([formulas.cramer_von_mises(df.get(label, 2)) for label in labels])

    # With many seasons, the joint statistic is far from linear in 1/T.
    grid = tuple(sorted((*GRID, *_MORE_LENGTHS))) if period > 4 else GRID
    return Test(
        Key("canova_hansen", period=period, trend=trend, lags=lags, bandwidth=tuning.value),
        About(
            "Canova-Hansen test of seasonal stability",
            null="the seasonal pattern is stable at the frequency, or at all",
            alternative="it has a unit root",
            labels=labels,
        ),
        partial(_lm_statistics, terms=terms, period=period, lags=lags),
        SERIES,
        Null.of(LocalLevel(period=period), terms, nulls.RIGHT_OF_POSITIVE),
        Needs(min_length, tuning, order, width=lambda bandwidth: 2 * period),
        Tabulated(
            lambda bandwidth: grid,
            uneven_until=150 if period > 4 else 0,
            paths=_paths(lambda: canova_hansen_test(trend, tuning, period, lags), period),
            limit_formula=limit,
        ),
    )


def _parse(period: int, trend: str, lags: int, bandwidth: int | None) -> Test:
    options.require("lags", lags, options.is_integer(lags) and lags in (0, 1), "0 or 1")
    value = None if bandwidth is None else options.integer("bandwidth", bandwidth)
    return canova_hansen_test(
        options.choice("trend", trend, ("c", "ct")),
        Bandwidth("bartlett", "fixed", value),
        options.integer("period", period, 2),
        int(lags),
    )


@applies(_parse)
def canova_hansen(
    y: SeriesLike,
    *,
    period: int,
    trend: str = "c",
    lags: int = 0,
    bandwidth: int | None = None,
    pvalue: str | None = "finite",
    gaps: str | None = None,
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
    test = _parse(period, trend, lags, bandwidth)
    return apply_test(test, as_batch(y, axis), pvalue, gaps=gaps)
