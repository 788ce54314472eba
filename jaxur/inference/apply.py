"""The one way from a procedure and the user's data, of any kind, to a result."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxur.data.batch import Batch
from jaxur.distributions import null
from jaxur.distributions.procedure import Estimate, Procedure
from jaxur.inference import batching, cautions
from jaxur.inference.evidence import Evidence
from jaxur.inference.parsing import parse_pvalue
from jaxur.inference.reports import remedy_for, report
from jaxur.inference.result import Description, TestResult
from jaxur.runtime import options
from jaxur.runtime.blocks import by_slabs
from jaxur.runtime.generic import singledispatch
from jaxur.runtime.precision import namespace


class Findings(NamedTuple):
    """What a procedure found in the data, which lacks only its p-values to be a result."""

    procedure: Procedure  # with what the data settled, such as the number of series
    estimate: Estimate
    length: Any = None  # of each series, and then the array's, to look the law up by
    longest: int = 0
    law: null.Null | None = None  # or else the law itself
    names: tuple[Any, ...] | None = None
    dates: tuple[Any, ...] | None = None
    build: Callable[..., Any] = TestResult  # or a subclass, given its own fields

    def _law(self, pvalue: str) -> null.Null:
        if self.law is not None:
            return self.law
        if pvalue == "asymptotic":
            return null.asymptotic(self.procedure)
        if options.is_traced(self.estimate.stat, self.estimate.status):
            dtype = self.estimate.stat.dtype
            return null.finite_traced(self.procedure, self.length, self.longest, dtype)
        length = np.asarray(self.length)
        if np.count_nonzero(status := np.asarray(self.estimate.status)):
            length = np.where(status == 0, length, length.max(initial=0, where=status == 0))
        return null.finite(self.procedure, length)

    def result(self, pvalue: str | None) -> Any:
        procedure, found = self.procedure, self.estimate
        probability, knots, source = None, None, None
        if pvalue is not None:
            xp, law = namespace(found.stat), self._law(pvalue)
            if xp is not np:
                law = law._replace(knots=xp.asarray(law.knots, found.stat.dtype))
            knots, source = null.masked(procedure, law, found.status == 0)
            probability = xp.asarray(procedure.sides.pvalue(knots, found.stat))
        about = Description.of(procedure, pvalue, self.names, self.dates)
        fields = found._asdict()
        del fields["sequence"]  # which only a result of its own kind holds
        return self.build(**fields, pvalue=probability, _knots=knots, _source=source, _about=about)


def estimate_and_report(procedure: Procedure, batch: Batch) -> tuple[Estimate, Any]:
    """Each series' estimate and length."""
    on_host = batch.on_host and procedure._is_concrete()
    found, length = batching.estimate(procedure, batch, on_host)
    if not options.is_traced(found.stat, found.status):
        length = np.asarray(length)
        if np.count_nonzero(found.status):
            needs = f" (it has {length.max()} observations; {procedure} needs {procedure.shortest})"
            report(batch, np.asarray(found.status), needs, remedy=remedy_for(procedure))
    return found, length


def starts_of(values: Any, xp: Any) -> Any:
    """Where each series' padding ends."""
    if not values.size:
        return xp.zeros(values.shape[:-1], np.int32)
    return by_slabs(lambda y: xp.argmax(~xp.isnan(xp.asarray(y)), -1), values).astype(np.int32)


def moved(index: Any, start: Any) -> Any:
    """Breaks counted from ``start`` rows earlier, which has the batch's shape."""
    start = start[(..., *[None] * (index.ndim - start.ndim))]
    return namespace(index).where(index < 0, index, index + start)


@singledispatch
def findings_of(procedure: Procedure, batch: Batch, pvalue: str | None, *more: Any) -> Findings:
    """Those on single series. The tests on systems and on panels register their own."""
    (found, length), dates = estimate_and_report(procedure, batch), None
    if (index := found.break_index) is not None:  # counted in the input, with its padding
        found = found._replace(break_index=moved(index, starts_of(batch.values, namespace(index))))
        dates = None if batch.dates is None else tuple(batch.dates)
    return Findings(procedure, found, length, batch.values.shape[-1], None, batch.names, dates)


def cautioned(findings: Findings, batch: Batch) -> bool:
    """Give any warnings, and say whether a stray value decides the result."""
    test, found = findings.procedure, findings.estimate
    if test.takes == "panel" or options.is_traced(found.stat, found.status):
        return False
    if findings.length is not None:
        length = np.asarray(findings.length)
        cautions.warn_of_few_degrees_of_freedom(test, found, length, findings.names)
    return cautions.warn_of_outliers(batch, found.status, test.time_axis, found.stat)


def apply_test(procedure: Procedure, batch: Batch, pvalue: str | None, *more: Any) -> Any:
    """``more`` is any further data that the procedure's ``findings_of`` takes."""
    procedure = procedure.for_data(batch.values)
    usual = None if parse_pvalue(pvalue) == "robust" else pvalue
    result = (findings := findings_of(procedure, batch, usual, *more)).result(usual)
    if usual != pvalue:
        from jaxur.inference.resampling.robust import with_robust_pvalues

        result = with_robust_pvalues(procedure, batch, result, *more)
    if batch.on_host:
        result = batch.like_input(result)
        if not cautioned(findings, batch) and usual is not None:
            vars(result)["_evidence"] = Evidence.of(findings.procedure, batch.values)
    return result
