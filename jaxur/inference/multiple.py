"""P-values adjusted for the number of tests."""

import numpy as np
from jax import lax

from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.precision import namespace

METHODS = ("bh", "by", "holm")
_CHUNK = 2**20


def adjust_pvalues(pvalue: AnyArray, method: str) -> AnyArray:
    """Adjust p-values for the number of tests along the last axis.

    A NaN stays NaN, and does not count as a test.
    """
    options.choice("method", method, METHODS)
    xp = namespace(pvalue)
    if not pvalue.size:
        return pvalue
    order = xp.argsort(pvalue, axis=-1)  # with NaN last
    ranked = xp.take_along_axis(pvalue, order, -1)
    tested = ~xp.isnan(ranked)
    count = tested.sum(-1, keepdims=True).astype(pvalue.dtype)
    rank = xp.arange(1, pvalue.shape[-1] + 1, dtype=pvalue.dtype)[(None,) * (pvalue.ndim - 1)]
    ranked, last = xp.where(tested, ranked, 1), pvalue.ndim - 1
    if method == "holm":
        ranked = ranked * (count + 1 - rank)
        ranked = np.maximum.accumulate(ranked, -1) if xp is np else lax.cummax(ranked, last)
    else:
        if method == "by":
            count = count * xp.where(tested, 1 / rank, 0).sum(-1, keepdims=True)
        ranked = xp.where(tested, ranked * count / rank, 1)[..., ::-1]
        ranked = np.minimum.accumulate(ranked, -1) if xp is np else lax.cummin(ranked, last)
        ranked = ranked[..., ::-1]
    ranked = xp.where(tested, xp.minimum(ranked, 1), xp.nan)
    if xp is not np:
        return xp.take_along_axis(ranked, xp.argsort(order, axis=-1), -1)
    unsorted = np.empty_like(ranked)
    np.put_along_axis(unsorted, order, ranked, -1)
    return unsorted


def _harmonic(count: int) -> float:
    """Return 1 + 1/2 + ... + 1/count, which is Benjamini and Yekutieli's factor."""
    parts = (np.arange(first, min(first + _CHUNK, count)) + 1 for first in range(0, count, _CHUNK))
    return float(sum((1 / ranks).sum() for ranks in parts))


def adjust_smallest(ordered: np.ndarray, kept: int, method: str) -> np.ndarray:
    """Adjust the first of very many sorted p-values for them all, in little further memory."""
    count, ranks = len(ordered), np.arange(1, kept + 1)
    if method == "holm":
        return np.minimum(np.maximum.accumulate(ordered[:kept] * (count + 1 - ranks)), 1)
    rest = (
        (
            ordered[first : first + _CHUNK] / np.arange(first + 1, min(first + _CHUNK, count) + 1)
        ).min()
        for first in range(kept, count, _CHUNK)
    )
    rates = np.minimum.accumulate(np.append(ordered[:kept] / ranks, min(rest, default=1))[::-1])
    return np.minimum(rates[:0:-1] * count * (_harmonic(count) if method == "by" else 1), 1)
