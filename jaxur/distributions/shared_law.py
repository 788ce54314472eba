"""P-values of statistics that share a distribution, whose spans are then worked out only once."""

import bisect
import functools
import math
from typing import Any, NamedTuple

import numpy as np

from jaxur.distributions import normal
from jaxur.distributions.curve import (
    DEEP,
    JOINT,
    SPANS,
    STEP,
    TAIL_SCORES,
    Span,
    part_of,
    score_at,
    span_of,
    to_scale,
)
from jaxur.runtime.aliases import AnyArray


class _Pieces(NamedTuple):
    """One distribution, ready for many look-ups."""

    edges: list[float]
    table: np.ndarray  # a column for each span: its fields, and its first score
    spans: list[tuple[Span, float]]

    def at_number(self, stat: float, positive: bool, upper: bool) -> float:
        x = math.log(max(stat, 1e-30)) if positive else math.asinh(stat)
        score = score_at(x, *self.spans[bisect.bisect_right(self.edges, x)], _pick)
        return normal.cdf_of_number(-score if upper else score)

    def at(self, stat: np.ndarray, positive: bool, upper: bool) -> np.ndarray:
        if stat.size <= 8:
            probabilities = [self.at_number(one, positive, upper) for one in stat.ravel().tolist()]
            return np.array(probabilities).reshape(stat.shape)
        x = to_scale(stat, positive)
        # A binary search would mispredict most of its branches.
        index = (x >= self.table[0, 1:].reshape(-1, *[1] * x.ndim)).sum(0, dtype=np.uint8)
        *span, first = self.table.take(index, 1)
        score = score_at(x, Span(*span), first, np.where)
        return np.asarray(normal.cdf(-score if upper else score))


def _pick(flag: bool, yes: float, no: float) -> float:
    return yes if flag else no


@functools.lru_cache(maxsize=1024)
def _pieces(stored: bytes) -> _Pieces:
    knots, index = np.frombuffer(stored), np.arange(SPANS)
    parts = [(False, index)]
    if len(knots) == DEEP:
        parts = [(True, index[: len(TAIL_SCORES)]), (False, index[JOINT:])]
    columns = []
    for low, indices in parts:
        part, first = part_of(knots, lambda _, low=low: np.array(low))  # type: ignore[misc]
        columns.append([*span_of(part[None], indices, np), first + STEP * indices])
    table = np.hstack(columns)
    spans = [(Span(*span), first) for *span, first in table.T.tolist()]
    return _Pieces(table[0, 1:].tolist(), table, spans)


def pvalues(knots: AnyArray, stat: AnyArray, tail: Any, positive: Any) -> AnyArray:
    """Return the p-values of statistics that share their distributions, or else None.

    The arrays must be NumPy's, with one distribution for all or for each label.
    """
    if not (type(knots) is np.ndarray and knots.dtype == float and knots.size):
        return None
    if type(stat) not in (np.ndarray, np.float64) or stat.dtype != float:
        return None
    if knots.shape[:-1] != stat.shape or not (isinstance(tail, str) and isinstance(positive, bool)):
        return None
    upper = tail != "left"
    if knots.ndim == 1:
        return _pieces(knots.tobytes()).at_number(float(stat), positive, upper)
    if any(step and size > 1 for step, size in zip(knots.strides, stat.shape[:-1], strict=False)):
        return None
    stat, laws = np.asarray(stat), knots[(0,) * (knots.ndim - 2)]
    if laws.strides[0] == 0:
        return _pieces(laws[0].tobytes()).at(stat, positive, upper)
    if len(laws) > 16:
        return None
    if stat.ndim == 1:
        pairs = zip(laws, stat.tolist(), strict=True)
        return np.array([_pieces(a.tobytes()).at_number(x, positive, upper) for a, x in pairs])
    probabilities = np.empty(stat.shape)
    for i, law in enumerate(laws):
        probabilities[..., i] = _pieces(law.tobytes()).at(stat[..., i], positive, upper)
    return probabilities
