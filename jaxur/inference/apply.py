"""Apply a test to the user's data, of any kind, and make its result."""

from typing import Any

from jaxur.data.batch import Batch
from jaxur.distributions.test import Test
from jaxur.inference import data_plots, evidence
from jaxur.inference.gaps import without_gaps
from jaxur.inference.parsing import parse_pvalue
from jaxur.runtime import options


def apply_test(
    test: Test, batch: Batch, pvalue: str | None, *inputs: Any, gaps: str | None = None
) -> Any:
    """Return the test's result. ``inputs`` are any further data that its kind takes."""
    batch, inputs = without_gaps(test, given := batch, gaps, *inputs)
    test = test.for_batch(batch)
    usual = None if parse_pvalue(pvalue) == "robust" else pvalue
    findings = test.kind.findings(test, batch, usual, *inputs)
    if test.extras.report is not None:
        findings = test.extras.report(findings, batch, usual, *inputs)
    result = findings.of_data_with(batch.gaps).result(usual)
    if usual != pvalue:
        from jaxur.inference.resampling.robust import with_robust_pvalues

        result = with_robust_pvalues(test, batch, result, *inputs)
    if batch.on_host:
        result = batch.like_input(result)
        if not test.kind.warn(findings, batch) and usual is not None:
            vars(result)["_evidence"] = evidence.Evidence.of(findings.test, batch.values)
    evidence.remark(data_plots.remember(result, given, test.kind.time_axis), batch.notes)
    check = test.extras.assumptions
    if check and batch.on_host and batch.values.size and not options.is_traced(result.status):
        evidence.remark(result, check(batch, result, *inputs))
    return result
