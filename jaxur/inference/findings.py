"""What a test found in the data, which lacks only its p-values to be a result."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxur.data.batch import Gaps
from jaxur.data.gaps import in_the_data, period_of
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.law import Sample, quantiles
from jaxur.distributions.test import Test
from jaxur.inference.result import Description, TestResult
from jaxur.runtime.aliases import AnyArray, ArrayLibrary, Label
from jaxur.runtime.blocks import by_slabs
from jaxur.runtime.precision import namespace


class Findings(NamedTuple):
    """The estimates of a batch, in its shape, with what their law and their labels need."""

    test: Test  # with what the data settled, such as the number of series
    estimate: Estimate  # whose ``details`` are further arguments of ``build``
    sample: Sample
    names: tuple[Label, ...] | None = None
    dates: tuple[Label, ...] | None = None
    build: Callable[..., Any] = TestResult  # or a subclass
    gaps: str | None = None  # the rule for them, if the user gave one

    def with_details(self, **details: Any) -> "Findings":
        """Add fields for the result, or replace some."""
        details = (self.estimate.details or {}) | details
        return self._replace(estimate=self.estimate._replace(details=details))

    def with_breaks_from(self, start: AnyArray, dates: Any) -> "Findings":
        """Count the breaks in the user's array, in which each series begins at ``start``."""
        index = (self.estimate.details or {})["break_index"]
        moved = self.with_details(break_index=counted_from(start, index))
        return moved._replace(dates=None if dates is None else tuple(dates))

    def of_data_with(self, gaps: Gaps | None) -> "Findings":
        """Record the rule for gaps, and move what has a date back to its period in the data."""
        if gaps is None:
            return self
        findings, details = self._replace(gaps=gaps.rule), self.estimate.details or {}
        moves = {"break_index": period_of, "residuals": in_the_data, "sequence": in_the_data}
        return findings.with_details(
            **{k: move(details[k], gaps.periods) for k, move in moves.items() if k in details}
        )

    def result(self, pvalue: str | None) -> Any:
        """Look up the p-values of this kind, if any, and make the result."""
        test, (stat, lags, nobs, status, bandwidth, details, _) = self.test, self.estimate
        probability, knots, source = None, None, None
        if pvalue is not None:
            xp, law = namespace(stat), quantiles(test, pvalue, self.sample)
            if xp is not np:
                law = law._replace(knots=xp.asarray(law.knots, stat.dtype))
            knots, source = law.masked(test, status == 0)
            probability = xp.asarray(test.null.sides.pvalue(knots, stat))
        return self.build(
            **{"break_index": None, "ratio": None} | (details or {}),
            stat=stat,
            pvalue=probability,
            lags=lags,
            nobs=nobs,
            status=status,
            bandwidth=bandwidth,
            _knots=knots,
            _source=source,
            _about=Description.of(test, pvalue, self.names, self.dates).with_gaps(self.gaps),
        )


def counted_from(start: AnyArray, index: AnyArray) -> AnyArray:
    """Count breaks from ``start`` rows earlier, which has the batch's shape."""
    start = start[(..., *[None] * (index.ndim - start.ndim))]
    return namespace(index).where(index < 0, index, index + start)


def starts_of(values: AnyArray, xp: ArrayLibrary) -> AnyArray:
    """Return the row in which each series' padding ends."""
    if not values.size:
        return xp.zeros(values.shape[:-1], np.int32)
    return by_slabs(lambda y: xp.argmax(~xp.isnan(xp.asarray(y)), -1), values).astype(np.int32)
