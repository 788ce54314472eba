"""The Zivot-Andrews test.

The regression without a break is factored once. A break adds a step or a ramp, whose products
with the other regressors are sums from the break on, so all dates together cost one more pass.
"""

from functools import partial

import numpy as np
from jax import Array

from jaxur.data.batch import as_batch
from jaxur.distributions import break_search
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import UNIT_ROOT, Null
from jaxur.distributions.tabulated import Tabulated
from jaxur.distributions.test import About, Extras, Key, Test, builder
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.inference.single_series import SERIES
from jaxur.numerics.autoregression import Autoregression
from jaxur.numerics.break_dates import earliest_least, parse_trim
from jaxur.numerics.design_matrix import Design, dickey_fuller_design
from jaxur.numerics.lags import SEARCHES, Lags, best_order
from jaxur.numerics.least_squares import gram
from jaxur.numerics.masks import lagged, positive, rows, take
from jaxur.numerics.recursions import cumulative
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, first_fault, flag
from jaxur.numerics.trend import deterministics
from jaxur.runtime import options, short_calls
from jaxur.runtime.aliases import SeriesLike
from jaxur.runtime.arrays import jnp
from jaxur.runtime.memory import require_memory

_BREAKS = {"c": "level", "t": "slope", "ct": "level and slope"}

# A date needs this many rows of the regression up to it. arch's count, as are its last dates.
_ROWS_BEFORE = {"c": 1, "t": 2, "ct": 2}


def _products(series: Series, bound: int) -> tuple[Array, Array]:
    """Return the regression's products ``(B, T, M)`` with a step and a ramp from each row on.

    Its M columns are (z, lags, y_{t-1}, dy_t).
    """
    y, end, inside = series.values, series.length[None] - 1, series.inside
    left = (series.length[None] - rows(len(y))).astype(y.dtype)
    base = jnp.stack(
        jnp.broadcast_arrays(*deterministics(series, 2), jnp.where(inside, lagged(y, 1), 0)), 1
    )
    steps = cumulative(base, reverse=True)
    ramps = cumulative(steps, reverse=True)
    # The sums of lagged differences telescope.
    area = cumulative(y)
    lags = [*range(1, bound + 1), 0]
    step = [take(y, end - j) - lagged(y, j + 1) for j in lags]
    ramp = [left * take(y, end - j) - take(area, end - j - 1) + lagged(area, j + 2) for j in lags]

    def arranged(base_sums: Array, changes: list[Array]) -> Array:
        columns = [base_sums[:, 0], base_sums[:, 1], *changes[:-1], base_sums[:, 2], changes[-1]]
        return jnp.stack(columns, 1).transpose(2, 0, 1)

    return arranged(steps, step), arranged(ramps, ramp)


def _t_ratios(model: Autoregression, lags: Array, trend: str) -> tuple[Array, Array]:
    """Return gamma's t-ratio and its status ``(T, B)``, with the new regime from each row on."""
    series, bound = model.moments.series(), model.bound
    order = np.r_[0, 1, 3 : 3 + bound, 2, 3 + bound]
    lag = jnp.asarray(np.r_[0, 0, 1 : bound + 1, 0, 0], jnp.int32)
    used = jnp.broadcast_to(lag[None] <= lags[:, None], (len(series.status), len(lag)))
    moments = model.gram(lags)[order][:, order].transpose(2, 0, 1)
    # The matrix is what is left of the whole sample's sums, so it has their rounding errors.
    whole = np.array([0, 1, *[3] * bound, 2, 3])
    sizes = model.moments.sizes()[whole].T
    rounding = (series.nobs * series.noise**2)[:, None]
    lower, singular = gram.factor(moments, used, gram.floor_of(sizes) + rounding)
    whiten = jnp.where(used[..., None], gram.inverse(lower), 0)
    n = (series.length[None] - rows(len(series.values))).astype(lower.dtype).T
    break_gram = [[n, n * (n + 1) / 2], [n * (n + 1) / 2, n * (n + 1) * (2 * n + 1) / 6]]
    kinds = {"c": [0], "t": [1], "ct": [0, 1]}[trend]
    products = _products(series, bound)
    loadings = [jnp.matmul(products[i], whiten.mT, precision="highest") for i in kinds]

    # The Gram matrix of (the break's terms, y_{t-1}, the residual) net of z and the lags, with
    # the last two made orthonormal. Then the break's terms are eliminated.
    matrix = [
        [
            break_gram[i][j] - (a[..., :-2] * b[..., :-2]).sum(-1)
            for j, b in zip(kinds, loadings, strict=True)
        ]
        + [a[..., -2], a[..., -1]]
        for i, a in zip(kinds, loadings, strict=True)
    ]
    one = jnp.ones_like(matrix[0][0])
    matrix += [[*(a[..., -2] for a in loadings), one, 0 * one]]
    matrix += [[*(a[..., -1] for a in loadings), 0 * one, one]]
    for _ in kinds:
        top, pivot = matrix[0], positive(matrix[0][0])
        matrix = [
            [x - row[0] * t / pivot for x, t in zip(row[1:], top[1:], strict=True)]
            for row in matrix[1:]
        ]
    (level, both), (_, residual) = matrix
    rss = residual - both**2 / positive(level)
    slope = (lower[:, -1, -2] / lower[:, -1, -1])[:, None] * level + both
    dof = (series.length - 4 - 2 * lags - len(kinds)).astype(lower.dtype)
    t = slope * jnp.sqrt(positive(dof)[:, None] / positive(level * rss))

    # The break may take up all that was left of y_{t-1}, or of the residual.
    floors = gram.least_share(t.dtype) * sizes[:, -2:] + rounding
    floors = floors / jnp.diagonal(lower, 0, 1, 2)[:, -2:] ** 2
    lost = level <= floors[:, :1]
    # Rounding error in y_{t-1} reaches the residual through its coefficient.
    spread = floors[:, :1] * (both / positive(level)) ** 2
    status = flag(jnp.zeros(t.shape, jnp.int32), singular[:, None] | lost, Status.COLLINEAR)
    return t.T, flag(status, rss <= floors[:, 1:] + spread, Status.DEGENERATE).T


def _least_t_ratio(
    series: Series, order: Array, bound: int, *, trend: str, tuning: Lags, trim: float
) -> Estimate:
    if short_calls.is_active():
        what = f"the search of {len(series.values):,} dates with up to {bound} lags"
        require_memory(48 * series.values.size * (bound + 4), what, "lower lags or max_lags")
    model, lags, status = Autoregression.of(series, 2, bound), order, series.status
    if tuning.rule in SEARCHES:
        fits = model.fits(order)
        lags, status = best_order(tuning, fits, order), fits.status
    t, faults = _t_ratios(model, lags, trend)

    dtype, length = t.dtype, series.length
    nudge = 0 if dtype == np.float64 else 1e-3
    cut = (length.astype(dtype) * jnp.asarray(trim, dtype) + nudge).astype(jnp.int32)
    early = int(trend == "t")  # a ramp that starts in a row bends at the one before
    first = jnp.maximum(cut + 1 - early, lags + 1 + _ROWS_BEFORE[trend])
    last = jnp.maximum(length - jnp.maximum(cut, len(trend)) - early, first)
    searched = (rows(len(t)) >= first[None]) & (rows(len(t)) <= last[None])
    start = earliest_least(jnp.where(searched, t, jnp.inf))
    status = first_fault(status, jnp.where(searched, faults, 0).max(0))
    stat = jnp.where(status == 0, take(t, start), 0)
    return Estimate(stat, lags, length - 1 - lags, status, details={"break_index": start - 1})


@builder("trim")
def zivot_andrews_test(trend: str, tuning: Lags, trim: float) -> Test:
    """Build the Zivot-Andrews test.

    ``trend`` names the terms that break. The regression always has a linear trend.
    """

    def design(series: Series, estimate: Estimate, bound: int) -> Design:
        plain, date = dickey_fuller_design(series, 2, estimate.lags, bound), estimate.details or {}
        since = jnp.maximum(rows(len(plain.y)) - date["break_index"][None], 0).astype(plain.y.dtype)
        terms = {"c": ("level break", jnp.minimum(since, 1)), "t": ("slope break", since)}
        return plain._replace(columns=plain.columns | dict(terms[kind] for kind in trend))

    def seconds(length: int) -> float:
        """Estimate the seconds that a series of this length takes.

        The passes over all dates are each short, so NumPy runs a long series as it is.
        """
        return 3e-8 * length * (int(tuning.order(np.asarray(length), 2)) + 4)

    return Test(
        Key("zivot_andrews", trend=trend, **tuning.key, trim=trim),
        About(
            "Zivot-Andrews test",
            f"{UNIT_ROOT} and no break",
            f"the series is stationary around a trend with one break in its {_BREAKS[trend]}",
        ),
        partial(_least_t_ratio, trend=trend, tuning=tuning, trim=trim),
        SERIES,
        Null.unit_root(2),
        Needs.of_lags(tuning, 2).but(
            min_length=lambda lags: 2 * lags + 5 + len(trend),
            width=lambda lags: lags + 4,
            search=short_calls.Search(seconds),
        ),
        Tabulated(rate=break_search.RATE),
        Extras(design=design),
    )


def _parse(trend: str, lags: int | str, max_lags: int | None, min_lags: int, trim: float) -> Test:
    trim = parse_trim(trim)
    return zivot_andrews_test(
        options.choice("trend", trend, _BREAKS), Lags.parse(lags, max_lags, min_lags), trim
    )


@applies(_parse)
def zivot_andrews(
    y: SeriesLike,
    *,
    trend: str = "c",
    lags: int | str = "aic",
    max_lags: int | None = None,
    min_lags: int = 0,
    trim: float = 0.15,
    pvalue: str | None = "finite",
    gaps: str | None = None,
    axis: int = -1,
) -> TestResult:
    """Test for a unit root against a trend with one break, as Zivot and Andrews (1992) do.

    The statistic is the least t-ratio over all dates of the regression of ``adf`` with
    ``trend="ct"`` and the break's terms. The result's ``break_index`` and ``break_date`` are the
    last observation of the old regime, as in the paper: 1929 for the Great Crash. If the fit
    is exact or not unique at any date, as it can be for a few steps, the series is flagged.

    Args:
        trend: The terms that break: ``"c"`` the level, ``"t"`` the slope, or ``"ct"`` both.
        lags: As in ``adf``. A search runs once, without a break, as in arch.
        trim: The share of the dates at each end that is left out, at most 1/3. So are dates that
            the lags leave no observations before, where arch raises an error.

    The other arguments are those of ``adf``.

    >>> import numpy as np, jaxur as ju
    >>> r = ju.zivot_andrews(np.log(ju.datasets.nelson_plosser()["real_gnp"]), lags=8, pvalue=None)
    >>> print(f"{r.stat:.2f} {r.break_date}")
    -5.58 1929
    """
    test = _parse(trend, lags, max_lags, min_lags, trim)
    return apply_test(test, as_batch(y, axis), pvalue, gaps=gaps)
