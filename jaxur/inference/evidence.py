"""The little of its data that a result keeps, to say in its printout if its p-value is in doubt."""

from typing import Any, NamedTuple

import numpy as np

from jaxur.distributions.procedure import Procedure
from jaxur.runtime import options
from jaxur.runtime.blocks import rows_of

LONGEST = 5000
_MOST = {"series": 30, "panel": 100}
_MOST_WORK = 2**18  # observations times their regressions


class Evidence(NamedTuple):
    procedure: Procedure
    values: np.ndarray
    found: list[np.ndarray]  # the answer, once it is known

    @classmethod
    def of(cls, p: Procedure, values: Any) -> "Evidence | None":
        """A copy of the first series of a batch, or of one system, or of a panel's first units."""
        if (
            not (p.runs_on_numpy and p.checks_errors)
            or not values.size
            or options.is_traced(values)
        ):
            return None
        values = np.asarray(values)
        if p.takes == "series" and values.ndim == 1:
            values = values[None]
        elif p.takes == "series":
            values = rows_of(values, 0, _MOST["series"])
        if values.ndim > (2 if p.takes == "system" else 1 - p.time_axis):
            return None
        if (length := values.shape[p.time_axis]) > LONGEST:
            return None
        kept = values if p.takes == "system" else values[: _MOST[p.takes]]
        if (effort := p.effort(length)) > 1:
            if not (count := _MOST_WORK // (length * effort)):
                return None
            kept = kept if p.takes == "system" else kept[:count]
        return cls(p, np.array(kept, float), [])

    def doubted(self, result: Any) -> np.ndarray:
        from jaxur.inference.resampling import doubt

        if not self.found:
            self.found.append(doubt.doubted(self.procedure, self.values, result))
        return self.found[0]


def notes(results: list[Any]) -> list[str]:
    """One line, if any of these results for the same data is in doubt."""
    kept = [(result, own) for result in results if (own := vars(result).get("_evidence"))]
    places = sorted({int(i) for result, own in kept for i in own.doubted(result)})
    if not places:
        return []
    result, own = kept[0]
    whose = "these data"
    if np.ndim(result.status):
        named = result.names is not None and len(result.names) == np.size(result.status)
        whose = "series " + options.listing([result.names[i] if named else i for i in places], 60)
        whose += f" (of the first {len(own.values)})" * (len(own.values) < np.size(result.status))
    return [
        f"The serial correlation or changing volatility of {whose} would more than double a 5% "
        'test\'s size; use pvalue="robust".'
    ]
