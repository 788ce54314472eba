"""The shipped cumulants of one unit's scores, by test and length.

An entry has a row for each length: the length, and then the arrays of ``Cumulants``, flattened.
Every length up to ``EVERY_LENGTH`` has a row. A longer unit's scores are divided by their known
growth, and interpolated in 1/T.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from jaxur.distributions import store
from jaxur.distributions.test import Test
from jaxur.panel.pooling import pooling_of
from jaxur.runtime.aliases import AnyArray, Numeric

EVERY_LENGTH = 65


class Cumulants(NamedTuple):
    """The first three cumulants of K scores, or of their sums over a panel's units."""

    mean: AnyArray  # (..., K)
    covariance: AnyArray  # (..., K, K)
    third: AnyArray  # (..., K, K, K)
    error_covariance: AnyArray  # (..., K, K), the covariance of the simulation's error in the mean
    simulated: Numeric = 1.0  # (...), positive if any part was simulated on demand

    @classmethod
    def of_powers(cls, raw: np.ndarray, reps: int) -> "Cumulants":
        """Compute the cumulants from ``powers`` summed over ``reps`` independent paths."""
        raw = raw / raw[0, 0, 0]
        centre = np.hstack([-raw[0, 0, 1:, None], np.eye(len(raw) - 1)])
        covariance = centre @ raw[0] @ centre.T
        third = np.einsum("ai,bj,ck,ijk->abc", centre, centre, centre, raw)
        return cls(raw[0, 0, 1:], covariance, third, covariance / reps)

    def times(self, factors: np.ndarray) -> "Cumulants":
        """Return the cumulants of the scores multiplied by these factors."""
        pairs = np.outer(factors, factors)
        scales = (factors, pairs, pairs[..., None] * factors, pairs, 1)
        return Cumulants(*(part * scale for part, scale in zip(self, scales, strict=True)))


def powers(scores: np.ndarray) -> np.ndarray:
    """Return the sums of all products of up to three of the scores, which are ``(K, paths)``."""
    x = np.vstack([np.ones(scores.shape[1]), scores])
    return np.asarray((x[:, None] * x[None]) @ x.T)


def as_row(length: int, cell: Cumulants) -> np.ndarray:
    """Return a table's row: the length, and then the cumulants, flattened."""
    return np.concatenate([[length], *map(np.ravel, cell[:4])])


def _of_row(row: np.ndarray, size: int) -> Cumulants:
    shapes = [(size,) * axes for axes in (1, 2, 3, 2)]
    parts = np.split(row[1:], np.cumsum([np.prod(shape) for shape in shapes])[:-1])
    return Cumulants(*map(np.reshape, parts, shapes))._replace(simulated=0.0)


@functools.cache
def _rows(test: str, name: str) -> np.ndarray | None:
    stored = store.entry(test, name)
    return None if stored is None else stored.astype(float)


def entry_of(scorer: Test) -> str:
    """Return the name of the table entry that holds the moments of a test's scores."""
    return pooling_of(scorer).scores.table or str(scorer.key)


def tabled(scorer: Test, length: int) -> Cumulants | None:
    """Return the cumulants of one unit of this length, if a table has them."""
    panel: Any = scorer.kind
    rows = None if panel.untabled else _rows(scorer.name, entry_of(scorer))
    growth_at = pooling_of(scorer).scores.growth
    if rows is None or not rows[0, 0] <= length <= rows[-1, 0] + 1:  # as LLC adds a period
        return None
    growth, i = growth_at(length), int(np.searchsorted(rows[:-1, 0], length))
    if rows[i, 0] == length:
        return _of_row(rows[i], len(growth))
    ends = rows[i - 1 : i + 1]
    weight = (1 / length - 1 / ends[0, 0]) / (1 / ends[1, 0] - 1 / ends[0, 0])
    lower, upper = (
        _of_row(row, len(growth)).times(growth / growth_at(int(row[0]))) for row in ends
    )
    return Cumulants(*(a + weight * (b - a) for a, b in zip(lower, upper, strict=True)))
