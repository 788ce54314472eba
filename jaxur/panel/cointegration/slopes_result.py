"""The result of an estimator of a panel's slopes."""

import dataclasses
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from jaxur.inference import data_plots, display, evidence, plots
from jaxur.panel.cointegration.pooling import Slopes
from jaxur.panel.result import left_out
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Label
from jaxur.trends.ols import OLSResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class PanelRegression(display.WithNotes):
    """The slopes of a panel's regressions. It is a pytree.

    Attributes:
        labels: The names of the k regressors.
        coefficients, se, t, pvalue: ``(..., k)``. The p-value is that of a zero slope, two-sided.
        covariance: ``(..., k, k)``.
        count, nobs: The units that were used, and their observations.
        status: ``Status.TOO_SHORT`` for a panel with too few usable units, ``COLLINEAR`` if they do
            not identify the slopes, or ``DEGENERATE`` if their slopes have no scatter.
        units: Each unit's own slopes and residuals, ``(..., N)``. One whose status is not OK was
            left out. A slope that a unit does not identify by itself is NaN. They have no
            ``bias_correction``, which is too noisy for one unit.
    """

    coefficients: AnyArray
    se: AnyArray
    t: AnyArray
    pvalue: AnyArray
    covariance: AnyArray
    count: AnyArray
    nobs: AnyArray
    status: AnyArray
    units: OLSResult
    labels: tuple[str, ...] = dataclasses.field(metadata={"static": True})
    _title: str = dataclasses.field(metadata={"static": True})
    _errors: str = dataclasses.field(metadata={"static": True})

    def _table(self) -> OLSResult:
        shared = {name: getattr(self, name) for name in (*Slopes._fields, "nobs")}
        return dataclasses.replace(self.units, **shared, names=None, _title=self._title)

    def to_frame(self) -> Any:
        """Return a frame with one row for each regressor of each panel."""
        frame = self._table().to_frame()
        return frame if np.ndim(self.status) else frame.droplevel(0)

    def plot_slopes(
        self,
        ax: "Axes | None" = None,
        *,
        label: str | None = None,
        series: Label = (),
        **style: Any,
    ) -> "Axes":
        """Plot each unit's own slope in order, about the panel's, each within two standard errors.

        Args:
            label: The regressor whose slopes to draw. By default the first.
            series: Which panel of a batch to draw, by position.
        """
        label = self.labels[0] if label is None else options.choice("label", label, self.labels)
        at, place = data_plots.one_of(self, series, None)[0], self.labels.index(label)
        own, se, slope, error = (
            np.asarray(getattr(fit, name))[at][..., place]
            for fit in (self.units, self)
            for name in ("coefficients", "se")
        )
        options.require("label", label, np.isfinite(own).any(), "one that some unit identifies")
        names = list(map(str, self.units.names or range(len(own))))
        return plots.by_unit(names, (own, se), (slope, error), label, ax, style)

    def _notes(self, rows: int | None, level: float) -> list[str]:
        return [] if np.ndim(self.status) else [*left_out(self.units), *evidence.remarks_of(self)]

    def _report(self) -> display.Report:
        report = self._table()._report()
        if not display.readable(self) or np.ndim(self.status):
            return report
        facts = {"Panel": f"{self.count} units, {self.nobs} observations", "Errors": self._errors}
        facts = {**report.facts, **facts}
        return report._replace(facts=facts)
