"""The law of a search over break dates, whose paths are costly."""

from collections.abc import Callable

import numpy as np

from jaxur.distributions.simulated import Paths
from jaxur.distributions.tabulated import Tabulated
from jaxur.distributions.test import Test

RATE = 0.5  # as for the extreme of any process that is seen at T points
_GRID = (*range(1, 21), 23, 27, 32, 38, 46, 60, 75, 100, 130, 180, 250)


def of_break_search(
    is_tabled: Callable[[int], bool],
    seconds: Callable[[int, int], float],
    same_limit_as: Callable[[], Test],
    limit_reps: int,
) -> Tabulated:
    """Return a law with a coarse grid for the orders that are tabled, and none for the others.

    ``seconds`` is about what a path of a length and an order takes on one core.
    """

    def longest(order: int) -> float:
        return max(_GRID[-1], 25 * order)

    def reps(length: int, order: int) -> int | None:
        if is_tabled(order):
            return None
        return int(np.clip(25 / seconds(int(min(length, longest(order))), order), 2_000, 50_000))

    return Tabulated(
        grid=lambda order: _GRID,
        smooth_from=12,
        paths=Paths(reps, longest, seconds, padded=True),
        same_limit_as=same_limit_as,
        limit_reps=limit_reps,
        rate=RATE,
    )
