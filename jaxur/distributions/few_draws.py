"""Bootstraps with too few draws for a level.

The p-value from n draws is at least 1 / (n + 1). So at a lower level a test cannot reject, however
extreme its statistic is. If no draw is as extreme as the statistic, it has then decided nothing.
"""

import math

import numpy as np
from jax import Array

from jaxur.numerics.status import REPORTING, warn
from jaxur.runtime.options import is_traced

_USUAL_LEVEL = 0.05


def _needed(level: float) -> int:
    """Return the fewest draws that can reject at this level."""
    return math.ceil(min(1 / level, 1e300) * (1 - 1e-6)) - 1


def advice(draws: int, level: float, how: str = "use bootstrap with") -> str:
    """Say that so many draws cannot reject at this level, and how many could."""
    return (
        f"{draws:,} draws give no p-value below {1 / (draws + 1):.2g}, so they cannot reject at "
        f"{level * 100:g}%; {how} reps={_needed(level):,} at the least, and many more "
        "for good power"
    )


def undecided(
    pvalue: np.ndarray | Array, draws: np.ndarray | Array | None, level: float
) -> np.ndarray:
    """Mark where the statistic lies beyond every draw, and yet cannot reject at this level."""
    if draws is None or is_traced(pvalue, draws):
        return np.zeros(np.shape(pvalue), bool)
    pvalues = np.asarray(pvalue)
    valid = (~np.isnan(np.asarray(draws))).sum(-1)
    return np.asarray((pvalues * (1 + valid) < 1.5) & (pvalues > pvalues.dtype.type(level)))


def warn_of_reps(reps: int) -> None:
    """Warn of a number of draws that cannot reject at the level of the printout."""
    if reps < _needed(_USUAL_LEVEL):
        warn(advice(reps, _USUAL_LEVEL))


def warn_if_undecided(
    pvalue: np.ndarray | Array, draws: np.ndarray | Array | None, levels: np.ndarray | Array
) -> None:
    """Warn where "do not reject" at any of these levels would only reflect the number of draws."""
    if draws is None or is_traced(levels) or not REPORTING.get() or not np.size(levels):
        return
    if (where := undecided(pvalue, draws, level := float(np.min(levels)))).any():
        fewest = int((~np.isnan(np.asarray(draws)[where])).sum(-1).min())
        warn(f"a statistic lies beyond every draw, but {advice(fewest, level)}")
