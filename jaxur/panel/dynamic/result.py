"""The result of an estimator of a dynamic panel."""

import dataclasses

import jax
import numpy as np

from jaxur.inference import display
from jaxur.panel.cointegration.slopes_result import PanelRegression
from jaxur.runtime.aliases import AnyArray


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class DynamicPanelResult(PanelRegression):
    """A ``PanelRegression`` of the long-run slopes, with the short run beside it.

    Its ``units`` are each unit's own long-run slopes, with the residuals of its own regression.
    Its ``status`` is ``NOT_CONVERGED`` if the likelihood has no maximum that could be found.

    Attributes:
        short_run: A ``PanelRegression`` of the adjustment, the trend and the changes. Its ``units``
            are each unit's coefficients, with the residuals of the panel's model.
        order: ``(..., N, m)``, each unit's lags in levels of y and of each x, or -1.
        mean_lags: ``(..., N)``, each unit's lags of the period means, or ``None`` with no means.
        log_likelihood: The Gaussian one, with a variance for each unit except under fixed effects.
    """

    short_run: PanelRegression
    order: AnyArray
    mean_lags: AnyArray
    log_likelihood: AnyArray
    _pulls: AnyArray  # (..., k, N), each unit's part in the error of the slopes
    _deviation: AnyArray  # the root mean square of all the residuals

    @property
    def adjustment(self) -> AnyArray:
        """The mean coefficient of the lagged equilibrium error, which is negative if y returns."""
        return self.short_run.coefficients[..., 0]

    @property
    def adjustment_se(self) -> AnyArray:
        return self.short_run.se[..., 0]

    def _report(self) -> display.Report:
        report = super()._report()
        if not display.readable(self) or np.ndim(self.status):
            return report
        long_run = display.Report("Long run", {}, report.columns)
        parts = long_run, self.short_run._report()._replace(title="Short run", facts={})
        facts = {**report.facts, "Log likelihood": f"{self.log_likelihood:.4f}"}
        if self.mean_lags is not None:
            used = np.unique(np.asarray(self.mean_lags)[np.asarray(self.mean_lags) >= 0])
            facts["Lags of means"] = " to ".join(map(str, dict.fromkeys(used[[0, -1]].tolist())))
        return display.Report(report.title, facts, {}, report.notes, parts)
