"""What must be known of a statistic before it is traced: its least length, its order, its cost.

A test's *order* is the one integer that tunes it: its number of lags, the upper bound of its lag
search, or its bandwidth.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from jaxur.numerics.lags import Lags
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.masks import step_function
from jaxur.numerics.sums import MOST_FUSED_LAGS
from jaxur.runtime.short_calls import Search


class Tuning(Protocol):
    """The option that gives the order: a number, or a rule such as ``"aic"``."""

    less: ClassVar[str]  # how advice asks for a lower order

    @property
    def rule(self) -> str: ...
    @property
    def value(self) -> int | None: ...

    def family(self) -> "Tuning":
        """Return the same rule with its order left open, as a table knows it."""

    def _replace(self, **fields: Any) -> Self: ...


@dataclasses.dataclass(frozen=True)
class Needs:
    """The demands of a statistic on its data and on the machine."""

    min_length: Callable[[int], int]  # at an order: the least that leaves a degree of freedom
    tuning: Tuning | None = None
    order_at: Callable[[np.ndarray], np.ndarray] = lambda length: np.zeros(length.shape, int)
    width: Callable[[int], int] = lambda order: 1  # the values in memory for each observation
    effort: Callable[[int], int] = lambda length: 1  # the regressions that each one enters
    search: Search | None = None  # for a loop over dates or windows that may take long
    on_numpy: bool = True  # whether its code keeps to what ``runtime/arrays.py`` offers
    needs_noise: bool = True  # whether a series that is a line or a single step is degenerate
    chooses: bool = False  # whether the data pick a whole number besides the order, so it jumps
    # If set, large batches are screened by ``one_pass.py``, which also takes the sums of
    # ``Moments`` for so many trend terms. The statistic must pass on every status that it meets.
    one_pass: int | None = None

    @classmethod
    def of_lags(cls, lags: Lags, terms: int, **others: Any) -> "Needs":
        """Return the needs of a Dickey-Fuller regression with so many deterministic terms."""
        usual = cls(lambda order: 2 * order + 3 + terms, lags, lambda n: lags.order(n, terms))
        return usual.but(**others)

    @classmethod
    def of_kernel(cls, window: Bandwidth, terms: int, **others: Any) -> "Needs":
        """Return the needs of a kernel long-run variance, around so many deterministic terms."""
        usual = cls(lambda order: max(3 + terms, order + 1), window, lambda n: window.order(n, 0))
        return usual.but(**others)

    def but(self, **fields: Any) -> "Needs":
        """Return the same needs with some fields replaced."""
        return dataclasses.replace(self, **fields)

    def order(self, length: ArrayLike) -> np.ndarray:
        """Return the order for series of these lengths."""
        order = self.order_at(np.asarray(length))
        return np.maximum(order, self.tuning.least) if isinstance(self.tuning, Lags) else order

    @functools.cached_property
    def shortest(self) -> int:
        """The length of the shortest series that can be tested."""
        return self.min_length(int(self.order(0)))

    def bound(self, size: int) -> int:
        """Return the highest order in an array of so many rows, which sizes the work on it."""
        return int(self.order(size)) if size >= self.shortest else 0

    def lags(self, size: int) -> int:
        """Return that bound if it is one on lagged differences, and else 0."""
        return self.bound(size) if isinstance(self.tuning, Lags) else 0

    def takes_one_pass(self, size: int) -> bool:
        return self.one_pass is not None and size >= 4 and self.lags(size) <= MOST_FUSED_LAGS

    def orders(self, length: Array, size: int) -> tuple[Array, int]:
        """Return the order at each of these lengths, which may be traced, and their bound."""
        bound = self.bound(size)
        return step_function(lambda n: np.minimum(self.order(n), bound), length, size), bound
