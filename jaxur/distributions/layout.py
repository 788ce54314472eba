"""How a test's null distribution is cut into cells, which tables hold or the engine simulates."""

import math
from typing import Any

import numpy as np

from jaxur.distributions.procedure import Procedure
from jaxur.runtime.generic import singledispatch

GRID = (*range(1, 35), 36, 39, 42, 46, 50, 57, 65, 75, 87, 100, 120, 150, 200, 260, 350, 500, 1000)


class Layout:
    """The usual one. A test that needs another registers a subclass with ``layout_of``."""

    deep = False  # whether its tables reach far into the left tail
    smooth_from: float = math.inf  # the degrees of freedom past which its grid is enough
    pads_own_lengths = False  # whether those with ``affordable_reps`` share their compiled code

    def __init__(self, test: Any) -> None:
        self.test = test

    def family(self) -> Any:
        """The test with its order left open. A table holds its quantiles by length and order."""
        return self.test._replace(tuning=self.test.tuning.family())

    def grid(self, order: int) -> tuple[int, ...]:
        """The lengths between which its distribution is interpolated."""
        return GRID

    def uneven_until(self) -> float:
        """Up to this length its distribution is too uneven in T to be interpolated."""
        return 0

    def affordable_reps(self, length: int, order: int) -> int | None:
        """For a test that is too costly for the grid, the paths to draw at each length asked."""
        return None

    def seconds(self, length: int, order: int) -> float:
        """About what a path takes on one core, if that is much."""
        return 0

    def longest_simulated(self, order: int) -> float:
        """Past this length, a test with ``affordable_reps`` is interpolated to its limit."""
        return math.inf

    def sample_on_numpy(self, length: int, order: int, reps: int) -> np.ndarray | None:
        """A cell's statistics, if NumPy gives them sooner than the engine would."""
        return None

    def curve(self, sample: np.ndarray) -> np.ndarray:
        """A cell's knots, from its simulated statistics."""
        return np.asarray(self.test.sides.curve(sample))


class BreakLayout(Layout):
    """For a search over dates, whose paths are costly. Options off its tables get no grid."""

    smooth_from = 12
    pads_own_lengths = True

    def is_tabled(self, order: int) -> bool:
        raise NotImplementedError

    def grid(self, order: int) -> tuple[int, ...]:
        return (*range(1, 21), 23, 27, 32, 38, 46, 60, 75, 100, 130, 180, 250)

    def affordable_reps(self, length: int, order: int) -> int | None:
        if self.is_tabled(order):
            return None
        simulated = int(min(length, self.longest_simulated(order)))
        return int(np.clip(25 / self.seconds(simulated, order), 2_000, 50_000))

    def longest_simulated(self, order: int) -> float:
        return max(self.grid(order)[-1], 25 * order)


@singledispatch
def layout_of(test: Procedure) -> Layout:
    return Layout(test)
