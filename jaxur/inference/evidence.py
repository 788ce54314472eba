"""What a result keeps for its notes: remarks on its data, and a little of the data themselves.

From those it can say, when it is printed, if its p-value is in doubt.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from jaxur.distributions.test import Test
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray

Result = TypeVar("Result")

LONGEST = 5000
_MOST_WORK = 2**18  # observations times their regressions


class Doubts(NamedTuple):
    """What a pickle keeps in the place of the evidence."""

    places: tuple[int, ...]  # of the series whose p-values are in doubt
    checked: int  # how many series were looked at


class Evidence(NamedTuple):
    """A copy of the first series of a batch, or of one system, or of a panel's first units."""

    test: Test
    values: np.ndarray
    answer: list[Doubts]  # empty until it is known
    source: Any = None  # the result that it is about, if that is not the one which holds it

    @classmethod
    def of(cls, test: Test, values: AnyArray) -> "Evidence | None":
        """Keep as much of the data as can be checked quickly, or return None if nothing can."""
        checks = test.needs.on_numpy and test.null.checks_errors
        if not checks or not values.size or options.is_traced(values):
            return None
        if (length := values.shape[test.kind.time_axis]) > LONGEST:
            return None
        effort = test.needs.effort(length)
        most = _MOST_WORK // (length * effort) if effort > 1 else values.size
        kept = test.kind.evidence(np.asarray(values), most) if most else None
        return None if kept is None else cls(test, np.array(kept, float), [])

    def doubts(self, result: Any) -> Doubts:
        """Check the size under the data's own errors, once."""
        if not self.answer:
            places = self.test.kind.oversized(self.test, self.values, self.source or result)
            self.answer.append(Doubts(tuple(places.tolist()), len(self.values)))
        return self.answer[0]


def doubts_of(result: Any) -> Doubts | None:
    """Return a result's doubts, which are worked out from its evidence when first needed."""
    kept = vars(result).get("_evidence")
    return kept.doubts(result) if isinstance(kept, Evidence) else kept


def remarks_of(result: Any) -> tuple[str, ...]:
    return tuple(vars(result).get("_remarks", ()))


def remark(result: Result, remarks: Sequence[str]) -> Result:
    """Add remarks to a result's notes. They are no part of its pytree."""
    if remarks:
        vars(result)["_remarks"] = (*remarks_of(result), *remarks)
    return result


def carry_over(source: Any, result: Result) -> Result:
    """Give a result the remarks and the doubts of the one that it was made from."""
    remark(result, remarks_of(source))
    if (kept := vars(source).get("_evidence")) is not None:
        inherited = (
            kept._replace(source=kept.source or source) if isinstance(kept, Evidence) else kept
        )
        vars(result)["_evidence"] = inherited
    return result


def notes(results: list[Any]) -> list[str]:
    """Return the notes of these results for the same data, each of them once."""
    remarks = dict.fromkeys(text for result in results for text in remarks_of(result))
    return [*remarks, *_advice(results)]


def _advice(results: list[Any]) -> list[str]:
    """Return a one-line note if any of these results for the same data is in doubt."""
    doubted = [
        (result, doubts) for result in results if (doubts := doubts_of(result)) and doubts.places
    ]
    if not doubted:
        return []
    places = sorted({i for _, doubts in doubted for i in doubts.places})
    result, doubts = doubted[0]
    whose = "these data"
    if np.ndim(result.status):
        named = result.names is not None and len(result.names) == np.size(result.status)
        whose = "series " + options.listing([result.names[i] if named else i for i in places], 60)
        whose += f" (of the first {doubts.checked})" * (doubts.checked < np.size(result.status))
    return [
        f"The serial correlation or changing volatility of {whose} would more than double a 5% "
        'test\'s size; use pvalue="robust".'
    ]
