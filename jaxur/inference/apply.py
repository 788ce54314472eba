"""Apply a test to the user's data, of any kind, and make its result."""

from typing import Any

from jaxur.data.batch import Batch
from jaxur.distributions.test import Test
from jaxur.inference.evidence import Evidence
from jaxur.inference.parsing import parse_pvalue


def apply_test(test: Test, batch: Batch, pvalue: str | None, *inputs: Any) -> Any:
    """Return the test's result. ``inputs`` are any further data that its kind takes."""
    test = test.for_data(batch.values)
    usual = None if parse_pvalue(pvalue) == "robust" else pvalue
    findings = test.kind.findings(test, batch, usual, *inputs)
    if test.extras.report is not None:
        findings = test.extras.report(findings, batch, usual, *inputs)
    result = findings.result(usual)
    if usual != pvalue:
        from jaxur.inference.resampling.robust import with_robust_pvalues

        result = with_robust_pvalues(test, batch, result, *inputs)
    if batch.on_host:
        result = batch.like_input(result)
        if not test.kind.warn(findings, batch) and usual is not None:
            vars(result)["_evidence"] = Evidence.of(findings.test, batch.values)
    return result
