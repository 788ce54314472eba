"""How a test's null distribution is cut into cells, which tables hold or the engine simulates."""

import functools
import math
from typing import Any

import numpy as np

from jaxur.distributions.procedure import Procedure

GRID = (*range(1, 35), 36, 39, 42, 46, 50, 57, 65, 75, 87, 100, 120, 150, 200, 260, 350, 500, 1000)


class Layout:
    """The usual one. A test that needs another registers a subclass with ``layout_of``."""

    deep = False  # whether its tables reach far into the left tail
    smooth_from: float = math.inf  # the degrees of freedom past which its grid is enough

    def __init__(self, test: Any) -> None:
        self.test = test

    def family(self) -> Any:
        """The test with its order left open. A table holds its quantiles by length and order."""
        return self.test._replace(tuning=self.test.tuning.family())

    def grid(self, order: int) -> tuple[int, ...]:
        """The lengths between which its distribution is interpolated."""
        return GRID

    def uneven_until(self) -> int:
        """Up to this length its distribution is too uneven in T to be interpolated."""
        return 0

    def affordable_reps(self, length: int, order: int) -> int | None:
        """For a test that is too costly for the grid, the paths to draw at each length asked."""
        return None

    def longest_simulated(self, order: int) -> float:
        """Past this length, a test with ``affordable_reps`` is interpolated to its limit."""
        return math.inf

    def sample_on_numpy(self, length: int, order: int, reps: int) -> np.ndarray | None:
        """A cell's statistics, if NumPy gives them sooner than the engine would."""
        return None

    def curve(self, sample: np.ndarray) -> np.ndarray:
        """A cell's knots, from its simulated statistics."""
        return np.asarray(self.test.sides.curve(sample))


@functools.singledispatch
def layout_of(test: Procedure) -> Layout:
    return Layout(test)
