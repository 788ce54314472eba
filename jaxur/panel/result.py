"""The result of a panel test."""

import dataclasses
from typing import Any

import jax
import numpy as np

from jaxur.inference import display
from jaxur.inference.result import TestResult


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class PanelResult(TestResult):
    """A ``TestResult`` for each panel, with its units' own results.

    ``lags`` is the most that any unit has, and ``nobs`` the total over the units.

    Attributes:
        units: Each unit's own test, ``(..., N)``. One whose status is not OK was left out.
        count: The units that the statistic is made of.
        unadjusted: The statistic before it is centred and scaled, such as the mean t-ratio.
        dependence: Pesaran's CD test on the units' residuals, if the test supposes that the units
            are independent; else ``None``.
    """

    units: TestResult
    count: Any
    unadjusted: Any
    dependence: TestResult | None

    def _columns(self) -> dict[str, np.ndarray]:
        columns = super()._columns() | {"units": np.ravel(self.count)}
        if self.dependence is not None:
            columns["cd_pvalue"] = np.ravel(self.dependence.pvalue)
        return columns

    def _notes(self) -> list[str]:
        notes, out = [], np.flatnonzero(np.ravel(self.units.status))
        if len(out) and not np.ndim(self.status):
            names = [str(self.units.names[i] if self.units.names else i) for i in out[:10]]
            more = f" and {len(out) - 10} more" if len(out) > 10 else ""
            notes.append(f"Left out: {', '.join(names)}{more}; .units.to_frame() says why.")
        if self.dependence is None or self.draws is not None:
            return notes
        if (rejected := np.asarray(self.dependence.reject())).any():
            pvalue = display.pvalues(self.dependence.pvalue)[0]
            where = f"in {rejected.sum()} panels" if rejected.ndim else f"(p-value {pvalue})"
            notes.append(
                f"Pesaran's CD test finds the units correlated {where}, and this p-value supposes "
                "that they are not. Use cips, or pvalue='robust'."
            )
        return notes

    def _report(self) -> display.Report:
        report = super()._report()
        if not display.readable(self):
            return report
        columns = {"panel" if k == "series" else k: v for k, v in report.columns.items()}
        columns = {"most lags" if k == "lags" else k: v for k, v in columns.items()}
        counts = display.figures(np.ravel(self.count)[: len(columns["stat"])], "d")
        shown = list(columns.items())
        shown.insert(list(columns).index("nobs"), ("units", counts))
        return report._replace(columns=dict(shown), notes=[*report.notes, *self._notes()])
