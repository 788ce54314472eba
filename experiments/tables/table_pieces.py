"""What the generators of the tables share."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from jaxur.distributions import curve, simulated
from jaxur.distributions.needs import Tuning
from jaxur.distributions.tabulated import tables_of
from jaxur.distributions.test import Test
from jaxur.inference.parsing import parsed_test
from jaxur.simulation import engine
from jaxur.simulation.draws import key_words

# A cell's place is its length and order, or None for the limit.
Cell = tuple[Test, tuple[int, int] | None, np.ndarray]

# A test, the name of an entry in its file, and an array in a layout of that test's own.
Entry = tuple[str, str, np.ndarray]

# (name, make) -> make(), or what it gave in an earlier run.
Keep = Callable[[Any, Callable[[], np.ndarray]], np.ndarray]

FEW = 6  # up to this many series, the cells get the most paths


def applied_by(function: Callable[..., Any], **options: Any) -> Test:
    """Return the test that a public function applies with these options."""
    parsed = parsed_test(partial(function, **options))
    assert parsed is not None
    return parsed.test


def tuning_of(test: Test) -> Tuning:
    """Return the lags or the bandwidth of a test that is known to have them."""
    assert test.needs.tuning is not None
    return test.needs.tuning


def cell_knots(family: Test, length: int, order: int, reps: int) -> np.ndarray:
    """Simulate one cell, as jaxur does on demand."""
    return tables_of(family).paths.knots(family, length, order, reps)


def collect(job: Any, reps: int, block: int, stream: int) -> np.ndarray:
    run = engine.Run(key_words(simulated.SEED), reps, block, stream)
    return np.asarray(engine.collect(job, run))


def extrapolated(knots: np.ndarray) -> np.ndarray:
    """A limit, from the knots at full and at half resolution."""
    return curve.increasing(2 * knots[0] - knots[1])
