"""The null distributions of Johansen's statistics, put together from those of rank zero."""

import functools
from typing import Any

import numpy as np

from jaxur.cointegration.rank import exog_law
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


@functools.lru_cache(maxsize=1024)
def _of_one(test: Johansen, lags: int, length: int) -> null.Null:
    return null.spread(_at_lags(test, lags, np.asarray(length), length), ())


def _possible_lags(test: Johansen, longest: int) -> list[int]:
    most = int(test.order(longest))
    return list(range(most + 1)) if test.tuning.rule != "fixed" else [most]


def of_each(test: Johansen, found: Estimate, length: Any, longest: int) -> null.Null:
    """Each system's, at the lags that it was given, if its ``exog`` is stationary."""
    traced, xp = options.is_traced(found.stat, found.status), namespace(found.stat)
    if xp is np and length.size and (lags := int(found.lags.item(0))) >= 0:
        if length.ndim == 0:
            return _of_one(test, lags, int(length))
        if not (np.ptp(found.lags) or np.ptp(length)):
            return null.spread(_of_one(test, lags, int(length.item(0))), length.shape)
    if traced:
        orders = _possible_lags(test, longest)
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


def _on_host(
    test: Johansen, law: null.Null, lags: Any, exog: np.ndarray, inside: np.ndarray, marked: Any
) -> null.Null:
    """``law``, but for the ``marked`` systems. ``lags`` is None for the limit."""
    knots, source = np.array(law.knots), np.array(law.source)
    exog = np.broadcast_to(exog, (*inside.shape, exog.shape[-1]))
    known: dict[Any, np.ndarray] = {}
    for i in map(tuple, np.argwhere(marked)):
        own, order = exog[i][inside[i]], None if lags is None else int(lags[i])
        if (key := (own.tobytes(), order)) not in known:
            known[key] = exog_law.beside(test, own, order)
        knots[i], source[i] = known[key], null.SIMULATED
    return null.Null(knots, source)


def with_exog(
    test: Johansen, found: Estimate, y: Any, exog: Any, length: Any, finite: bool
) -> tuple[null.Null, bool]:
    """Each system's distribution, and whether any has its regressors in it.

    Under a trace a system that needs them has none, unless they are concrete and ``y`` has no
    padding of its own.
    """
    traced, terms, shape = options.is_traced(found), test.model.unrestricted, found.status.shape
    xp = namespace(found.stat) if traced else np
    law = of_each(test, found, length, y.shape[-2]) if finite else null.asymptotic(test)
    knots = xp.broadcast_to(xp.asarray(law.knots), (*shape, *test.knot_shape))
    law = null.Null(knots, xp.broadcast_to(xp.asarray(law.source), shape))
    exog = exog if options.is_traced(exog) else np.asarray(exog, float)
    inside = namespace(exog).isfinite(exog).all(-1)
    if not traced:
        seen = np.broadcast_to(inside & np.isfinite(np.asarray(y)).all(-1), (*shape, y.shape[-2]))
        shared = exog.ndim == 2 and (seen == inside).all()
        marked = exog_law.tracks_a_walk(exog, inside if shared else seen, terms)
        marked = marked & (np.asarray(found.status) == 0)
        lags = np.asarray(found.lags) if finite else None
        return _on_host(test, law, lags, exog, seen, marked), bool(marked.any())

    marked = exog_law.tracks_a_walk(exog, inside, terms)
    knots = xp.where(xp.broadcast_to(marked, shape)[..., None, None], xp.nan, law.knots)
    if options.is_traced(exog) or not marked.any():
        return law._replace(knots=knots), False
    blank = null.Null(np.full((*marked.shape, *test.knot_shape), np.nan), marked.astype(np.int32))
    whole = xp.broadcast_to(marked, shape) & (length == xp.broadcast_to(inside.sum(-1), shape))
    for order in _possible_lags(test, int(inside.sum(-1).min())) if finite else [None]:
        lags = None if order is None else np.full(marked.shape, order)
        own = xp.asarray(_on_host(test, blank, lags, exog, inside, marked).knots, knots.dtype)
        chosen = whole if order is None else whole & (found.lags == order)
        knots = xp.where(chosen[..., None, None], xp.broadcast_to(own, knots.shape), knots)
    return null.Null(knots, xp.where(whole, null.SIMULATED, law.source)), True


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
