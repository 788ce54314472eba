"""The null distributions of Johansen's statistics, put together from those of rank zero."""

from typing import Any

import numpy as np

from jaxur.cointegration.rank.rank_law import RankLaw
from jaxur.cointegration.rank.rank_statistic import Johansen
from jaxur.distributions import null
from jaxur.distributions.procedure import Estimate
from jaxur.numerics.lags import LAG_RULES, Lags
from jaxur.runtime import options
from jaxur.runtime.precision import namespace


def _at_lags(test: Johansen, lags: int, length: Any, longest: int, dtype: Any = None) -> null.Null:
    """At each rank r, that of m - r walks with these lags and the same degrees of freedom."""
    xp, shortest, parts = namespace(length), test.model.min_length(test.dim, lags), []
    length, longest = xp.maximum(length, shortest), max(longest, shortest)
    for rank in range(test.dim):
        walks = RankLaw(test.trend, Lags("fixed", lags), test.dim - rank, test.statistic)
        walks = walks._replace(period=test.model.period, exog=test.model.exog)
        lost = rank * (lags + 1)
        if xp is np:
            parts.append(null.finite(walks, np.asarray(length - lost)))
        else:
            parts.append(null.finite_traced(walks, length - lost, longest - lost, dtype))
    knots = xp.stack([part.knots for part in parts], -2)
    n, dof = (
        xp.asarray(a, knots.dtype)
        for a in (length - 1 - lags, test.model.dof(test.dim, lags, length))
    )
    source = xp.stack([part.source for part in parts]).max(0)
    return null.Null(knots + xp.log(n / dof)[..., None, None], source)


def of_each(test: Johansen, found: Estimate, length: Any, longest: int) -> null.Null:
    """Each system's, at the lags that it was given."""
    traced, xp = options.is_traced(found), namespace(found.stat)
    if traced:
        most = int(test.order(longest))
        orders = list(range(most + 1)) if test.tuning.rule != "fixed" else [most]
    else:
        xp, length = np, np.asarray(length)
        orders = np.unique(np.asarray(found.lags)[np.asarray(found.lags) >= 0]).tolist()
    law = null.Null(
        xp.full((*length.shape, *test.knot_shape), xp.nan, found.stat.dtype), 0 * length
    )
    for lags in orders:
        own = xp.asarray(found.lags) == lags
        lengths = length if traced else np.where(own, length, length[own].max())
        part = _at_lags(test, lags, lengths, longest, found.stat.dtype)
        knots = xp.where(own[..., None, None], part.knots, law.knots)
        law = null.Null(knots, xp.where(own, part.source, law.source))
    return law


@null.composite.register
def _of_every_rank(test: Johansen, length: int | None) -> null.Null:
    if length is None:
        laws = [
            null.asymptotic(RankLaw(test.trend, Lags("fixed", 0), dim, test.statistic))
            for dim in range(test.dim, 0, -1)
        ]
        return laws[0]._replace(knots=np.stack([law.knots for law in laws]))
    if test.tuning.rule in LAG_RULES:
        raise ValueError(
            "lags must be a number for the raw power of johansen, whose critical values follow "
            "the lags chosen; or simulate lambda y: johansen(y, lags=...).pvalue"
        )
    return _at_lags(test, int(test.order(length)), np.asarray(length), length)
