"""A fitted ARDL model, and its bounds test."""

import dataclasses
from typing import TYPE_CHECKING

import jax
import numpy as np

from jaxur.inference import display
from jaxur.inference.data_plots import WithEquilibriumError
from jaxur.inference.result import TestResult
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Numeric
from jaxur.runtime.precision import namespace
from jaxur.trends.ols import OLSResult

if TYPE_CHECKING:
    import pandas as pd

_DEGENERATE = {
    1: "F rejects and t does not, as when y has a unit root of its own that x does not explain.",
    2: "F rejects and F_x does not, as when y is stationary by itself.",
}


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class BoundsTest(display.Printable):
    """The three statistics of a bounds test, with their two null distributions. It is a pytree.

    Attributes:
        lower: Their result if every x is I(0). Its labels are ``"F"``, ``"t"`` and ``"F_x"``.
        upper: Their result if every x is I(1). With a bootstrap's p-values the two are the same.
    """

    lower: TestResult
    upper: TestResult

    @property
    def f(self) -> AnyArray:
        """The F statistic of all the lagged levels, with any restricted constant or trend."""
        return self.upper.stat[..., 0]

    @property
    def t(self) -> AnyArray:
        """The t-ratio of the lagged level of y."""
        return self.upper.stat[..., 1]

    @property
    def f_x(self) -> AnyArray:
        """The F statistic of the lagged levels of x alone (McNown, Sam and Goh 2018)."""
        return self.upper.stat[..., 2]

    @property
    def pvalues(self) -> AnyArray:
        """``(..., 3, 2)``: a row for each statistic, with the lower bound's p-value first."""
        if self.upper.pvalue is None:
            return None
        return namespace(self.upper.pvalue).stack([self.lower.pvalue, self.upper.pvalue], -1)

    def critical_values(self, level: Numeric = 0.05) -> AnyArray:
        """``(..., 3, 2)``: each statistic's two bounds. Any axes of ``level`` come last."""
        both = [side.critical_value(level) for side in (self.lower, self.upper)]
        return namespace(*both).stack(both, np.ndim(self.upper.stat))

    def _rejections(self, level: float) -> tuple[np.ndarray, np.ndarray]:
        """Return whether each statistic passes both of its bounds, and whether it passes either."""
        chosen = options.probabilities("level", level, 0)
        lower, upper = (np.asarray(side.reject(chosen)) for side in (self.lower, self.upper))
        return lower & upper, lower | upper

    def verdict_at(self, level: float = 0.05) -> AnyArray:
        """Whether there is a relation in levels, by all three statistics.

        It is ``"relation"`` if each passes both of its bounds, ``"no relation"`` if one passes
        neither, and else ``"inconclusive"``. It is ``"none"`` where there is no p-value.
        """
        both, either = self._rejections(level)
        cases = np.isnan(np.asarray(self.upper.pvalue)).any(-1), both.all(-1), ~either.all(-1)
        return np.select(cases, ["none", "relation", "no relation"], "inconclusive")

    @property
    def verdict(self) -> AnyArray:
        """The verdict at 5%."""
        return self.verdict_at()

    def to_frame(self) -> "pd.DataFrame":
        """One row for each statistic of each system, with both p-values and both 5% bounds."""
        frame = self.upper.to_frame()
        if self.upper.pvalue is None:
            return frame
        figures = {"pvalue": self.pvalues, "bound": self.critical_values()}
        for name, pair in figures.items():
            frame[[f"lower_{name}", f"upper_{name}"]] = np.reshape(pair, (-1, 2))
        return frame.assign(verdict=np.repeat(np.ravel(self.verdict), 3))

    def _report(self) -> display.Report:
        report, level = self.upper._report(), display.LEVEL.get()
        if not report.columns or self.upper.pvalue is None:
            return report
        count, columns = len(report.columns["stat"]), dict(report.columns)
        del columns["lags"]
        ok = np.array(columns["stat"]) != "-"
        verdict, (both, either) = self.verdict_at(level), self._rejections(level)
        if self.upper.draws is None:
            percent, nobs = f"{level * 100:g}%", columns.pop("nobs")
            said = np.where(
                ok & np.ravel(either & ~both)[:count], "between", [*columns.values()][-1]
            )
            columns = {k: v for k, v in columns.items() if k != "p-value" and percent not in k}
            pvalues, values = (np.reshape(a, (-1, 2))[:count].T for a in self._figures(level))
            for name, cells in (
                *((f"{percent} I({d})", display.figures(values[d], ".3f")) for d in (0, 1)),
                *((f"p-value I({d})", display.pvalues(pvalues[d])) for d in (0, 1)),
            ):
                columns[name] = np.where(ok, cells, "-").tolist()
            columns |= {"nobs": nobs, f"at {percent}": said.tolist()}
        if np.ndim(verdict):
            return report._replace(
                columns=columns | {"verdict": np.repeat(verdict, 3)[:count].tolist()}
            )
        notes = [why for i, why in _DEGENERATE.items() if both[0] and not either[i]]
        facts = {**report.facts, "Verdict": f"{verdict}, at {level * 100:g}%"}
        return display.Report(report.title, facts, columns, [*report.notes, *notes])

    def _figures(self, level: float) -> tuple[AnyArray, AnyArray]:
        return self.pvalues, self.critical_values(level)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class ARDLResult(TestResult, WithEquilibriumError):
    """A ``TestResult`` of the bounds test at its upper bound, with the fitted model.

    ``stat`` has a last axis for F, t and F_x. ``lags`` is one less than the highest order.

    Attributes:
        order: ``(..., m)``, the lags in levels of y and of each x.
        long_run: An ``OLSResult`` of the relation: its trend and the slopes of x, with standard
            errors by the delta method. Its ``residuals`` are the equilibrium errors, which keep any
            effect of ``exog``.
        adjustment, adjustment_se: The coefficient of the lagged equilibrium error, which is
            negative if y returns to the relation. ``bounds`` tests it, and Student's t does not.
        short_run: An ``OLSResult`` of the error-correction regression, with its residuals. The
            adjustment comes first, and has no p-value. A lag that a system does not have is NaN.
        variables: The names of y and of each x.
    """

    order: AnyArray
    long_run: OLSResult
    adjustment: AnyArray
    adjustment_se: AnyArray
    short_run: OLSResult
    _lower: TestResult
    variables: tuple[str, ...] = dataclasses.field(metadata={"static": True})

    @property
    def bounds(self) -> BoundsTest:
        """The bounds test, with ``f``, ``t``, ``f_x``, and both bounds and p-values of each."""
        upper = TestResult(*(getattr(self, f.name) for f in dataclasses.fields(TestResult)))
        return BoundsTest(self._lower if self.draws is None else upper, upper)

    @property
    def verdict(self) -> AnyArray:
        """``"relation"``, ``"no relation"`` or ``"inconclusive"``, as in ``bounds.verdict``."""
        return self.bounds.verdict

    def _equilibrium_errors(self) -> AnyArray:
        return self.long_run.residuals

    def to_frame(self) -> "pd.DataFrame":
        """The frame of ``bounds``. ``long_run`` and ``short_run`` have frames of their own."""
        return self.bounds.to_frame()

    def _report(self) -> display.Report:
        report = self.bounds._report()
        if not display.readable(self) or np.ndim(self.status):
            return report
        orders = zip(self.variables, np.asarray(self.order).tolist(), strict=True)
        facts = {"Order": ", ".join(f"{name} {n}" for name, n in orders), **report.facts}
        long_run, short_run = (part._report() for part in (self.long_run, self.short_run))
        pvalues = ["-", *short_run.columns["p-value"][1:]]
        short_run = short_run._replace(columns={**short_run.columns, "p-value": pvalues})
        return report._replace(facts=facts, parts=(long_run, short_run))
