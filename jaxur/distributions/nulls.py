"""A test's null hypothesis: the process that stands for it, and which tail rejects it."""

from collections.abc import Callable
from typing import Any, NamedTuple

from jaxur.distributions.sides import Sides
from jaxur.numerics.series import Series
from jaxur.simulation.components import LocalLevel
from jaxur.simulation.processes import LocalToUnity, Process

LEFT, RIGHT = Sides("left", positive=False), Sides("right", positive=False)
# For statistics that are never negative, whose tables are on a logarithmic scale.
LEFT_OF_POSITIVE, RIGHT_OF_POSITIVE = Sides("left", positive=True), Sides("right", positive=True)
BOTH = Sides("both", positive=True)

UNIT_ROOT = "the series has a unit root"


def stationary_around(terms: int) -> str:
    """Word the hypothesis of stationarity around so many deterministic terms."""
    trend = ("zero", "a constant", "a linear trend", "a quadratic trend")[terms]
    return f"the series is stationary around {trend}"


class Null(NamedTuple):
    """What the tables, the studies and the bootstrap need to know of the null."""

    process: Process
    sides: Sides
    terms: int  # the deterministic terms of the levels
    invariant_terms: int | None  # the trend terms that leave the statistic alone; None if unknown
    drift_terms: int  # those of the changes, which a bootstrap keeps under a unit root
    allows_dynamics: bool = True  # whether the errors may be serially correlated
    checks_errors: bool = True  # whether a result's notes can tell if its errors distort the size
    shown: Callable[[], "Null"] | None = None  # the null to impose, if only trials can show it
    # Takes off any further deterministic terms, before a bootstrap fits its model.
    net_of_terms: Callable[[Series], Series] | None = None

    @classmethod
    def of(cls, process: Process, terms: int, sides: Sides = LEFT, **others: Any) -> "Null":
        """Describe the null of a statistic that ignores its own deterministic terms."""
        return cls(process, sides, terms, terms, max(terms - 1, 0))._replace(**others)

    @classmethod
    def unit_root(cls, terms: int, sides: Sides = LEFT, **others: Any) -> "Null":
        """Describe the null of a random walk."""
        return cls.of(LocalToUnity(), terms, sides, **others)

    @classmethod
    def stationary(cls, terms: int, sides: Sides = RIGHT_OF_POSITIVE) -> "Null":
        """Describe the null of white noise."""
        return cls.of(LocalLevel(), terms, sides)

    def to_impose(self) -> "Null":
        """Return the null as a bootstrap imposes it, or raise if it cannot."""
        return self if self.shown is None else self.shown()
