"""The result of a panel test."""

import dataclasses
from collections.abc import Callable
from typing import Any, Self

import jax
import numpy as np

from jaxur.inference import display
from jaxur.inference.result import TestResult
from jaxur.runtime.aliases import AnyArray
from jaxur.simulation.dynamic_panel import DynamicPanel
from jaxur.simulation.panels import CointegratedPanel

_BOTH = "unadjusted is the paper's statistic, and stat is its standardised score"
_UNADJUSTED_ALONE = "no table has the moments that standardise it; reading .stat simulates them"


def left_out(units: Any) -> list[str]:
    """Return a note on the units of one panel that have no result, if there are any."""
    out = np.flatnonzero(np.ravel(units.status))
    names = [str(units.names[i] if units.names else i) for i in out[:10]]
    more = f" and {len(out) - 10} more" if len(out) > 10 else ""
    return [f"Left out: {', '.join(names)}{more}; .units.status says why."] * bool(names)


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
            are independent and does not demean them; else ``None``.

    With ``pvalue=None`` a test simulates nothing. If ``stat`` is centred and scaled by moments that
    no table has, they are simulated when it is first read.
    """

    units: TestResult
    count: Any
    unadjusted: AnyArray
    dependence: TestResult | None
    # Whether the unadjusted statistic is the one that papers report
    _shows_unadjusted: bool = dataclasses.field(
        default=False, kw_only=True, metadata={"static": True}
    )

    def __getattr__(self, name: str) -> Any:
        if name != "stat" or (standardise := vars(self).get("_standardise")) is None:
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return vars(self).setdefault("stat", standardise())

    def _deferred(self, standardise: Callable[[], Any] | None) -> Self:
        """Leave ``stat`` to be computed by this function, if there is one, when it is read."""
        if standardise is not None:
            del vars(self)["stat"]
            vars(self)["_standardise"] = standardise
        return self

    def _is_deferred(self) -> bool:
        return "stat" not in vars(self)

    def _as_printed(self) -> Self:
        if not self._is_deferred():
            return self
        stand_in = object.__new__(type(self))
        vars(stand_in).update(vars(self), stat=self.unadjusted, _unadjusted_alone=True)
        return stand_in

    def _columns(self) -> dict[str, np.ndarray]:
        repeats = len(self.labels) or 1
        columns = super()._columns() | {"units": np.repeat(np.ravel(self.count), repeats)}
        if self.dependence is not None:
            columns["cd_pvalue"] = np.repeat(np.ravel(self.dependence.pvalue), repeats)
        if self._shows_unadjusted:
            columns["unadjusted"] = np.ravel(self.unadjusted)
        return columns

    def _notes(self, rows: int | None, level: float) -> list[str]:
        notes = super()._notes(rows, level)
        notes += [] if np.ndim(self.status) else left_out(self.units)
        if self.dependence is None or self.draws is not None:
            return notes
        if (rejected := np.asarray(self.dependence.reject())).any():
            pvalue = display.pvalues(self.dependence.pvalue)[0]
            where = f"in {rejected.sum()} panels" if rejected.ndim else f"(p-value {pvalue})"
            of_systems = isinstance(self._about.null_process, CointegratedPanel | DynamicPanel)
            others = "" if of_systems else "cips or panic, or "
            what = "test" if self.pvalue is None else "p-value"
            notes.append(
                f"Pesaran's CD test finds the units correlated {where}, and this {what} supposes "
                f"that they are not. Use {others}pvalue='robust'."
            )
        return notes

    def _report(self) -> display.Report:
        report = super()._report()
        if not display.readable(self):
            return report
        columns = {"panel" if k == "series" else k: v for k, v in report.columns.items()}
        columns = {"most lags" if k == "lags" else k: v for k, v in columns.items()}
        counts = display.figures(self._columns()["units"][: len(columns["stat"])], "d")
        shown = list(columns.items())
        shown.insert(list(columns).index("nobs"), ("units", counts))
        facts, alone = report.facts, "_unadjusted_alone" in vars(self)
        if alone or self._shows_unadjusted:
            place, figures = list(columns).index("stat"), np.ravel(self.unadjusted)[: len(counts)]
            cells = ["-" if cell == "nan" else cell for cell in display.figures(figures)]
            shown[place : place + alone] = [("unadjusted", cells)]
            facts = {**facts, "Figures": _UNADJUSTED_ALONE if alone else _BOTH}
        return display.Report(report.title, facts, dict(shown), report.notes)
