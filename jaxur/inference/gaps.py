"""The option ``gaps`` of a test."""

from typing import Any

from jaxur.data.batch import Batch
from jaxur.data.gaps import Remedy, parse_gaps
from jaxur.distributions.test import Test


def remedy_of(test: Test, rule: str, together: bool = False) -> Remedy:
    """Return what this rule does for a test, or raise if the test cannot take it."""
    if rule == "skip" and (period := test.key.options.get("period", 1)) != 1:
        raise ValueError(
            f"gaps='skip' would put observations in the wrong one of the {period} seasons; use "
            "gaps='longest'"
        )
    null = test.null
    if rule == "skip" and null.net_of_terms is not None:
        raise ValueError(
            "gaps='skip' would move the observations against the deterministic terms; use "
            "gaps='longest'"
        )
    terms = max(null.terms, null.invariant_terms or 0, null.drift_terms + 1)
    return Remedy(rule, test.kind.time_axis, terms, together)


def without_gaps(
    test: Test, batch: Batch, gaps: Any, *inputs: Any
) -> tuple[Batch, tuple[Any, ...]]:
    """Return a test's data and its further inputs, with their gaps dealt with if that is asked."""
    if (rule := parse_gaps(gaps)) is None:
        return batch, inputs
    return test.kind.without_gaps(test, batch, rule, *inputs)
