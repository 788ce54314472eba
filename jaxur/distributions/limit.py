"""What is known of a test's null distribution as T grows."""

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxur.distributions.procedure import Procedure
from jaxur.numerics.lags import Lags
from jaxur.runtime.generic import singledispatch

Knots = Callable[[Procedure], np.ndarray]


class Limit:
    """One to be simulated. A test that knows more registers a subclass with ``limit_of``."""

    rate: float = 1  # the distribution nears the limit as T to minus this power

    def __init__(self, test: Any) -> None:
        self.test = test

    def family(self) -> Procedure:
        """The simplest family with the same limit, at order 0."""
        return self.test._replace(tuning=Lags("fixed"))

    def untuned(self) -> Any:
        """The test at order 0, which has the same local power in the limit."""
        return self.test._replace(tuning=self.test.tuning._replace(rule="fixed", value=0))

    def known(self, knots_of: Knots) -> np.ndarray | None:
        """Its knots, if a formula or the limits of other tests give them."""
        return None

    def reps(self) -> int:
        """How many paths give it, if no table has it."""
        return 500_000


@singledispatch
def limit_of(test: Procedure) -> Limit:
    return Limit(test)
