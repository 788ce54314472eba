"""The seasonal unit-root test of Hylleberg, Engle, Granger and Yoo."""

from dataclasses import dataclass

import numpy as np
from jax import Array

from jaxur.data.batch import as_batch
from jaxur.distributions import curve
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import Null
from jaxur.distributions.sides import Sides
from jaxur.distributions.simulated import SEED, Paths
from jaxur.distributions.tabulated import GRID, Tabulated, limit_knots
from jaxur.distributions.test import About, Extras, Key, Test, builder
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.inference.single_series import SERIES
from jaxur.numerics import seasons
from jaxur.numerics.autoregression import Fits
from jaxur.numerics.design_matrix import (
    Design,
    lag_columns,
    lagged,
    trend_columns,
)
from jaxur.numerics.lags import SEARCHES, Lags, best_order
from jaxur.numerics.least_squares import gram
from jaxur.numerics.masks import positive, rows
from jaxur.numerics.seasonal_gram import LagGram
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.trend import TERMS, subtract_rough_trend
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, SeriesLike
from jaxur.runtime.arrays import jnp
from jaxur.simulation.components import SeasonalWalk

FEW_SEASONS = 12  # up to which tables and grids serve


@dataclass(frozen=True)
class _Regression:
    """The regression of the change over a year on the filtered levels, and its statistics."""

    terms: int
    tuning: Lags
    period: int
    seasonal_dummies: bool

    @property
    def deterministic(self) -> int:
        return self.terms + (self.period - 1) * self.seasonal_dummies

    def filters(self) -> np.ndarray:
        """Return columns that each keep one frequency of y_{t-1}, ..., y_{t-period}."""
        return np.c_[
            np.ones(self.period), seasons.waves(np.arange(1, self.period + 1), self.period)
        ]

    def _regressors(self, bound: int) -> np.ndarray:
        """Map (t, y_t, y_{t-1}, ...) to the trend, the filtered levels, the lags, the change."""
        period, eye = self.period, np.eye(self.period + bound + 2)
        changes = eye[:, 1 : bound + 2] - eye[:, period + 1 :]
        levels = eye[:, 2 : period + 2] @ self.filters()
        return np.c_[eye[:, : int(self.terms == 2)], levels, changes[:, 1:], changes[:, 0]]

    def __call__(self, series: Series, order: Array, bound: int) -> Estimate:
        series, period, block = (
            subtract_rough_trend(series, self.terms),
            self.period,
            len(series.status),
        )
        means = period if self.seasonal_dummies else min(self.terms, 1)
        if self.seasonal_dummies:  # a strong seasonal pattern would cost the Gram matrix digits
            y = series.values
            series = series.with_values(y - y[np.arange(len(y)) % period])
        moments, regressors = LagGram(series, period + bound, means), self._regressors(bound)
        z = int(self.terms == 2)
        lag = np.r_[np.zeros(z + period), 1 : bound + 1, 0].astype(np.int32)
        # The products of the levels, and the data themselves, pass their rounding errors on.
        rounding = gram.floor_of(series.sum_of_squares()) + series.nobs * series.noise**2
        gains = (regressors[1:] ** 2).sum(0)

        def factor(lags: Array, columns: np.ndarray) -> tuple[Array, Array]:
            used = jnp.broadcast_to(lag[None, columns] <= lags[:, None], (block, len(lag)))
            turn = jnp.asarray(regressors[:, columns], series.values.dtype)
            matrix = jnp.einsum(
                "mi,bmn,nj->bij", turn, moments.since(period + lags), turn, precision="highest"
            )
            floors = rounding[:, None] * jnp.asarray(gains[None, columns], turn.dtype)
            return gram.factor(matrix, used, floors)

        lags, status = order, series.status
        if self.tuning.rule in SEARCHES:
            lower, singular = factor(order, np.arange(len(lag)))
            rss = jnp.cumsum(lower[:, -1, ::-1] ** 2, 1)[:, bound::-1].T
            nobs = jnp.maximum(series.length - period - order, 2)
            lags = best_order(self.tuning, Fits(rss, rss, rss, rss, rss, nobs, status), order)
            status = flag(status, singular, Status.COLLINEAR)

        lower, singular = factor(lags, np.r_[:z, z + period : len(lag) - 1, z : z + period, -1])
        nobs = series.length - period - lags
        dof = positive((nobs - period - lags - self.deterministic).astype(lower.dtype))
        effects = lower[:, -1, -period - 1 : -1] * (jnp.sqrt(dof) / lower[:, -1, -1])[:, None]
        inverse = gram.inverse(lower[:, -period - 1 : -1, -period - 1 : -1])
        b, covariance = (inverse * effects[..., None]).sum(1), gram.cross(inverse)
        t = b / jnp.sqrt(jnp.diagonal(covariance, 0, 1, 2))
        pairs = slice(1, period - 1 + period % 2)
        outer = b[:, pairs, None] * b[:, None, pairs]
        f = seasons.pair_inverse_form(covariance[:, pairs, pairs], outer) / 2
        joint = [(effects[:, skip:] ** 2).mean(1, keepdims=True) for skip in (1, 0)]
        stat = jnp.concatenate([t[:, :1], f, t[:, pairs.stop :], *joint], 1).T
        return Estimate(stat, lags, nobs, flag(status, singular, Status.COLLINEAR))

    def design(self, series: Series, estimate: Estimate, bound: int) -> Design:
        """Write the regression out, row by row."""
        y, period = series.values, self.period
        change, columns = y - lagged(y, period), trend_columns(y, self.terms)
        for season in range(1, period * self.seasonal_dummies):
            columns[f"season {season + 1}"] = (rows(len(y)) % period == season).astype(y.dtype)
        year = jnp.stack([lagged(y, j + 1).T for j in range(period)], -1)
        levels = year @ jnp.asarray(self.filters(), y.dtype)[None]
        waves = (f"{w} {f}" for f in seasons.frequency_labels(period) for w in ("cos", "sin"))
        names = ["0", *waves][:period]
        columns |= {f"level {name}": levels[..., i].T for i, name in enumerate(names)}
        lags = lag_columns(change, estimate.lags, bound)
        return Design(change, columns | lags, period + estimate.lags)


def _limit_from_quarters(quarterly: Test, period: int) -> np.ndarray:
    """Return the knots of the limits for any period, from those of the quarterly test.

    The frequencies are independent in the limit, with laws that no period changes.
    """
    zero, pair, pi = limit_knots(quarterly)[:3]
    pairs, even = (period - 1) // 2, period % 2 == 0
    rng, grid = np.random.default_rng(SEED), (np.arange(2**16) + 0.5) / 2**16

    def draws(knots: np.ndarray, is_f: bool, count: int) -> AnyArray:
        values = curve.quantile(knots, grid, is_f)
        return sum(rng.choice(2 * values if is_f else values**2, 400_000) for _ in range(count))

    seasonal = draws(pair, True, pairs) + draws(pi, False, even)
    joint = np.stack([seasonal / (period - 1), (seasonal + draws(zero, False, 1)) / period])
    return np.stack([zero, *[pair] * pairs, *[pi] * even, *curve.knots_of(joint, True)])


@builder()
def hegy_test(trend: str, tuning: Lags, period: int, seasonal_dummies: bool) -> Test:
    regression = _Regression(TERMS[trend], tuning, period, seasonal_dummies)
    labels = ("0", *seasons.frequency_labels(period), "seasonal", "all")
    is_f = tuple(label not in ("0", "pi") for label in labels)
    sides = Sides(tuple("right" if f else "left" for f in is_f), is_f)

    def min_length(lags: int) -> int:
        return 2 * (period + lags) + regression.deterministic + 1

    def order(length: np.ndarray) -> np.ndarray:
        """Cap a rule's lags so that they take at most half of the degrees of freedom."""
        if tuning.value is not None and tuning.rule != "schwert":
            return tuning.order(length, 0)
        return np.minimum(tuning.order(length, 0), np.maximum(length - min_length(0), 0) // 4)

    def reps(length: int, lags: int) -> int | None:
        affordable = int(np.clip(4e10 / (length * period**2), 4_000, 100_000))
        return None if period <= FEW_SEASONS else affordable

    def limit() -> np.ndarray | None:
        quarterly = hegy_test(trend, tuning, 4, seasonal_dummies)
        return None if period == 4 else _limit_from_quarters(quarterly, period)

    grid = tuple(sorted((*GRID, 41, 44, 48, 53))) if period > 4 else GRID
    return Test(
        Key("hegy", trend=trend, **tuning.key, period=period, seasonal_dummies=seasonal_dummies),
        About(
            "HEGY seasonal unit-root test",
            null="the series has a unit root at the frequency, or at all of the group",
            alternative="it has not",
            labels=labels,
        ),
        regression,
        SERIES,
        Null.of(SeasonalWalk(period=period), TERMS[trend], sides),
        Needs(min_length, tuning, order, width=lambda lags: max((period + lags) ** 2 // 128, 2)),
        Tabulated(lambda lags: grid, paths=Paths(reps), limit_formula=limit),
        Extras(design=regression.design),
    )


def _parse(
    period: int,
    trend: str,
    seasonal_dummies: bool,
    lags: int | str,
    max_lags: int | None,
    min_lags: int,
) -> Test:
    options.choice("trend", trend, ("n", "c", "ct"))
    if options.flag("seasonal_dummies", seasonal_dummies) and trend == "n":
        raise ValueError("trend='n' needs seasonal_dummies=False, as the dummies hold a constant")
    tuning = Lags.parse(lags, max_lags, min_lags)
    options.require("lags", lags, tuning.rule not in ("maic", "mbic"), "no modified criterion here")
    return hegy_test(trend, tuning, options.integer("period", period, 2), bool(seasonal_dummies))


@applies(_parse)
def hegy(
    y: SeriesLike,
    *,
    period: int,
    trend: str = "c",
    seasonal_dummies: bool = True,
    lags: int | str = "aic",
    max_lags: int | None = None,
    min_lags: int = 0,
    pvalue: str | None = "finite",
    gaps: str | None = None,
    axis: int = -1,
) -> TestResult:
    r"""Test for unit roots at frequency zero and each seasonal frequency (Hylleberg et al. 1990).

    $y_t - y_{t-\text{period}}$ is regressed on its own lags, the deterministic terms, and filters
    of the past year's levels that each keep one frequency. The result has one statistic for each of
    its ``labels``, on a last axis, and ``result["pi"]`` picks one:

    - ``"0"`` and ``"pi"``: t-ratios, which reject when small;
    - the frequencies between, such as ``"pi/2"``: F statistics;
    - ``"seasonal"`` for all frequencies but zero, and ``"all"``: F statistics.

    Args:
        period: The observations in a cycle, such as 4, 12 or 52. Above 12 the null is simulated at
            each length, which under ``jit`` leaves a padded series without a finite p-value.
        trend: ``"n"``, ``"c"`` or ``"ct"``.
        seasonal_dummies: Whether each season has its own mean. They need a constant.
        lags: As in ``adf``, but ``"maic"`` and ``"mbic"`` are not allowed. By default ``max_lags``
            is cut so that the lags take at most half of the degrees of freedom.

    The other arguments are those of ``adf``.

    >>> import jaxur as ju
    >>> ju.hegy(ju.SeasonalWalk().sample(0, 120), period=4).labels
    ('0', 'pi/2', 'pi', 'seasonal', 'all')
    """
    test = _parse(period, trend, seasonal_dummies, lags, max_lags, min_lags)
    return apply_test(test, as_batch(y, axis), pvalue, gaps=gaps)
