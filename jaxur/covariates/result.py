"""The result of a test with covariates."""

import dataclasses

import jax
import numpy as np

from jaxur.inference import display
from jaxur.inference.result import TestResult
from jaxur.runtime.aliases import AnyArray


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class CovariateResult(TestResult):
    r"""A ``TestResult`` whose p-value is that at the estimated correlation.

    Attributes:
        r2: The share of the long-run variance of y's errors that the covariates explain. Hansen's
            $\rho^2$ is 1 less this.
        variables: The names of y and of the covariates.
    """

    r2: AnyArray
    variables: tuple[str, ...] = dataclasses.field(metadata={"static": True})

    def _columns(self) -> dict[str, np.ndarray]:
        return super()._columns() | {"r2": np.ravel(self.r2)}

    def _report(self) -> display.Report:
        report = super()._report()
        if not display.readable(self):
            return report
        shown = list(report.columns.items())
        r2 = np.ravel(self.r2)[display.shown_rows(np.size(self.r2))[0]]
        shown.insert(list(report.columns).index("nobs"), ("r2", display.figures(r2, ".2f")))
        facts = {
            **report.facts,
            "Series": self.variables[0],
            "Covariates": ", ".join(self.variables[1:]),
        }
        return report._replace(columns=dict(shown), facts=facts)
