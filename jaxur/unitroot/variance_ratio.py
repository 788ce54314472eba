"""The variance-ratio test of Lo and MacKinlay."""

from functools import partial
from typing import ClassVar

import numpy as np
from jax import Array

from jaxur.data.batch import as_batch
from jaxur.distributions import formulas, nulls
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import Null
from jaxur.distributions.tabulated import Tabulated
from jaxur.distributions.test import About, Extras, Key, Test, builder
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.inference.single_series import SERIES
from jaxur.numerics.masks import positive, rows, take
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.sums import lagged_products
from jaxur.numerics.trend import TERMS, subtract_rough_trend
from jaxur.runtime import options
from jaxur.runtime.aliases import SeriesLike
from jaxur.runtime.arrays import jnp
from jaxur.runtime.pytree import Node


class Horizon(Node):
    """The periods in the longer change. The order is that less two, so that the least has 0."""

    value: int | None
    rule: str = "fixed"

    less: ClassVar[str] = "a shorter horizon"

    def family(self) -> "Horizon":
        return Horizon(None)


def _z_score(series: Series, order: Array, bound: int, *, drifts: bool, robust: bool) -> Estimate:
    y, time, horizon = subtract_rough_trend(series, 1).values, rows(len(series.values)), order + 2
    n, q = positive((series.length - 1).astype(y.dtype)), horizon.astype(y.dtype)
    if drifts:
        drift = (take(y, jnp.maximum(series.length - 1, 0)[None]) - y[:1]) / n[None]
        y = y - time.astype(y.dtype) * drift
    short = series._replace(values=y).differences() ** 2
    spanned = series.inside & (time >= horizon[None])
    long = jnp.where(spanned, y - take(y, time - horizon[None]), 0) ** 2
    total = positive(short.sum(0))
    ratio = long.sum(0) / positive(q * (n - q + 1) * (1 - q / n)) / (total / positive(n - 1))
    variance = 2 * (2 * q - 1) * (q - 1) / (3 * q)
    if robust:
        weights = 4 * jnp.maximum(1 - (rows(bound + 1) + 1).astype(y.dtype) / q[None], 0) ** 2
        variance = n * (weights * lagged_products(short / total[None], bound + 1)[1:]).sum(0)
    status = flag(series.status, variance <= 0, Status.DEGENERATE)
    stat = (ratio - 1) * jnp.sqrt(n / positive(variance))
    return Estimate(stat, jnp.zeros_like(order), series.length, status, details={"ratio": ratio})


@builder()
def variance_ratio_test(trend: str, tuning: Horizon, robust: bool) -> Test:
    terms, horizon = TERMS[trend], "fixed" if tuning.value is None else tuning.value + 2
    null = Null.unit_root(terms, nulls.BOTH, drift_terms=terms, allows_dynamics=False)
    return Test(
        Key("variance_ratio", trend=trend, horizon=horizon, robust=robust),
        About(
            "Variance-ratio test",
            null="the series is a random walk",
            alternative="its changes are serially correlated",
        ),
        partial(_z_score, drifts=terms > 0, robust=robust),
        SERIES,
        null._replace(invariant_terms=terms + 1),
        Needs(lambda order: order + 5, tuning, lambda n: np.full(n.shape, tuning.value or 0)),
        Tabulated(limit_formula=formulas.absolute_normal),
        Extras(untuned=lambda: variance_ratio_test(trend, tuning, robust)),
    )


def _parse(trend: str, horizon: int, robust: bool) -> Test:
    return variance_ratio_test(
        options.choice("trend", trend, ("n", "c")),
        Horizon(options.integer("horizon", horizon, 2) - 2),
        options.flag("robust", robust),
    )


@applies(_parse)
def variance_ratio(
    y: SeriesLike,
    *,
    trend: str = "c",
    horizon: int = 2,
    robust: bool = True,
    pvalue: str | None = "finite",
    gaps: str | None = None,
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
    test = _parse(trend, horizon, robust)
    return apply_test(test, as_batch(y, axis), pvalue, gaps=gaps)
