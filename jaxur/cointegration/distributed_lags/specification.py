"""Which lags and deterministic terms an ARDL regression has."""

from typing import Any

import numpy as np

from jaxur.cointegration.rank.reduced_rank import CASES
from jaxur.numerics.lags import LAG_RULES, Lags
from jaxur.runtime import options
from jaxur.runtime.aliases import Numeric
from jaxur.runtime.pytree import Node, Static

USUAL_MOST = 4
_USUAL_COMBINATIONS, _MOST_COMBINATIONS = 5_000, 3_000_000


def combinations(dim: int, most: int) -> int:
    """Return how many orders a search compares, with up to ``most`` lags of each series."""
    return int(most * (most + 1) ** (dim - 1))


def _is_plain_vector(order: Any) -> bool:
    """Return whether this is a vector with no labels, which would not be matched by name."""
    return np.ndim(order) == 1 and not hasattr(order, "index")


class Specification(Node):
    """An ARDL model's trend and its lags in levels, which are given or left to a search."""

    trend: str
    tuning: Lags  # a rule with its bounds, or the one order of all series
    each: Static = Static(None)  # the order of y and of each x, if those were given
    dim: int = 2
    exog: int = 0

    @classmethod
    def parse(cls, trend: str, order: Any, max_lags: Any, min_lags: Any) -> "Specification":
        if isinstance(order, str):
            options.choice("order, unless numbers,", order, LAG_RULES)
            most = None if max_lags is None else options.integer("max_lags", max_lags, 1)
            return cls(trend, Lags.parse(order, most, min_lags, LAG_RULES))
        unbounded = max_lags is None and options.integer("min_lags", min_lags) == 0
        options.require("order", order, unbounded, "a rule such as 'aic' with max_lags or min_lags")
        if options.is_integer(order):
            return cls(trend, Lags("fixed", options.integer("order", order, 1)))
        given = list(order) if isinstance(order, tuple | list) or _is_plain_vector(order) else []
        sound = len(given) > 1 and all(map(options.is_integer, given))
        options.require(
            "order",
            order,
            sound and min(given) >= 0 < given[0],
            "the lags in levels of y, at least 1, and of each x, as in (2, 1, 0); or one number "
            f"for all; or one of {options.listing(LAG_RULES)}",
        )
        each = tuple(map(int, given))
        return cls(trend, Lags("fixed", max(each)), Static(each), len(each))

    def for_series(self, dim: int, exog: int = 0) -> "Specification":
        """Return the specification for so many series and further regressors, or raise."""
        each, most = self.each.value, max(self.tuning.value or 1, self.tuning.least)
        fits = each is None or len(each) == dim
        options.require("order", each, fits, f"{dim} numbers, one for y and one for each x")
        if self.searches and (count := combinations(dim, most)) > _MOST_COMBINATIONS:
            raise ValueError(
                f"a search of {dim} series with up to {most} lags compares {count:,} orders; lower "
                "max_lags, or give the order as numbers"
            )
        return self._replace(dim=dim, exog=exog)

    @property
    def searches(self) -> bool:
        return self.tuning.rule != "fixed"

    @property
    def powers(self) -> int:
        """How many powers of t the regression has."""
        return CASES[self.trend][1]

    @property
    def restricted(self) -> int:
        """How many of those belong to the relation, and so to the F test."""
        return self.powers - CASES[self.trend][0]

    @property
    def key(self) -> dict[str, Any]:
        given = self.tuning.key
        order = given.pop("lags")
        return {"trend": self.trend, "order": self.each.value or order} | given

    def most(self, length: Numeric) -> np.ndarray:
        """Return the highest order at each length.

        A search by default stops at 4, or where half of the sample is left as degrees of freedom,
        or where it would compare more than a few thousand orders.
        """
        if self.tuning.value is not None:
            return np.full(np.shape(length), self.tuning.value)
        few = [n for n in range(USUAL_MOST + 1) if combinations(self.dim, n) <= _USUAL_COMBINATIONS]
        room = (length - 2 * (self.dim - 1 + self.powers + self.exog)) // (2 * self.dim + 1)
        return np.asarray(np.maximum(np.minimum(room, few[-1]), max(self.tuning.least, 1)))

    def highest(self, most: int) -> tuple[int, ...]:
        """Return each series' highest order, where ``most`` is that of them all."""
        return tuple(self.each.value or (most,) * self.dim)

    def changes(self, most: int) -> list[tuple[int, int]]:
        """Return the series and the lag of each change that the regression may have.

        It has those whose lag is below their series' order.
        """
        return [(i, j) for i, n in enumerate(self.highest(most)) for j in range(i == 0, n)]

    def change_labels(self, most: int, names: tuple[str, ...]) -> list[str]:
        return [f"d {names[i]}" + f" lag {j}" * (j > 0) for i, j in self.changes(most)]

    def min_length(self, most: int) -> int:
        """Return the shortest length that leaves a degree of freedom."""
        return most + sum(self.highest(most)) + self.dim + self.powers + self.exog
