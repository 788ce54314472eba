"""The default tabulated null distribution of a test on a system of series."""

import dataclasses
from typing import Any

import numpy as np

from jaxur.distributions.simulated import Paths
from jaxur.distributions.tabulated import Tabulated

TABLED_SERIES = 12
_GRID = (*range(1, 27), 28, 30, 34, 39, 44, 50, 60, 75, 100, 150, 260, 1000)


def affordable(work: float) -> int:
    """Return how many paths, each of this many multiplications, a few seconds can simulate."""
    return int(np.clip(1e10 / work, 4_000, 100_000))


def system_law(dim: int, **others: Any) -> Tabulated:
    """Return a law with a grid for up to a dozen series, and one length at a time for more."""

    def reps(length: int, order: int) -> int | None:
        return None if dim <= TABLED_SERIES else affordable(4 * length * dim**2)

    default = Tabulated(
        grid=lambda order: _GRID,
        smooth_from=100,
        paths=Paths(reps, longest=lambda order: max(_GRID[-1], 20 * (dim + order))),
        limit_reps=200_000 if dim <= 6 else 20_000,
    )
    return dataclasses.replace(default, **others)
