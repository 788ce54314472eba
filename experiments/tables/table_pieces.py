"""What the generators of the system and panel tables share."""

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxur.distributions import curve, simulated
from jaxur.distributions.procedure import Procedure
from jaxur.simulation import engine
from jaxur.simulation.draws import key_words

# A cell's place is its length and order, or None for the limit.
Cell = tuple[Procedure, tuple[int, int] | None, np.ndarray]

# A test, the name of an entry in its file, and an array in a layout of that test's own.
Entry = tuple[str, str, np.ndarray]

# (name, make) -> make(), or what it gave in an earlier run.
Keep = Callable[[Any, Callable[[], np.ndarray]], np.ndarray]

FEW = 6  # up to this many series, the cells get the most paths


def collect(job: Any, reps: int, block: int, stream: int) -> np.ndarray:
    run = engine.Run(key_words(simulated.SEED), reps, block, stream)
    return np.asarray(engine.collect(job, run))


def extrapolated(knots: np.ndarray) -> np.ndarray:
    """A limit, from the knots at full and at half resolution."""
    return curve.increasing(2 * knots[0] - knots[1])
