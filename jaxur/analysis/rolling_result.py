"""The result of a test on each window."""

import dataclasses
import math
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from jaxur.analysis import bands
from jaxur.analysis.by_window import ByWindow
from jaxur.analysis.moving_windows import Windows
from jaxur.inference import display, time_plots
from jaxur.inference.result import TestResult
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, KeyLike, Label, Numeric
from jaxur.runtime.precision import namespace
from jaxur.studies.run_options import parse_run

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_FOR_ONE_WINDOW = (
    "Each p-value is for one window, so some of many windows will reject a true null; band() holds "
    "over all of them."
)
_PADDED = "A window that begins or ends with missing values is tested on the rest; see nobs."


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class RollingResult(ByWindow):
    """A test's figures in each window. It is a pytree.

    ``stat[..., i]`` and ``pvalue[..., i]`` are those of the test on the i-th window, and so are
    ``lags``, ``nobs`` and ``status``. A p-value is for its window alone.

    Attributes:
        results: The test's own result, with the windows as the last axis of its batch. It has the
            rest, such as ``rank()``, ``vector`` or ``break_date``, but no residuals or sequences.
        names: Those of the series, if they came in a frame.
    """

    results: TestResult
    names: tuple[Any, ...] | None = dataclasses.field(metadata={"static": True})
    _dates: tuple[Any, ...] | None = dataclasses.field(metadata={"static": True})
    _windows: Windows = dataclasses.field(metadata={"static": True})
    _has_exog: bool = dataclasses.field(metadata={"static": True})
    _padded: Any  # whether the data have NaN

    def _after_labels(self, values: AnyArray) -> Any:
        if values is None or not self.labels:
            return values
        axis = np.ndim(self.status)
        return namespace(values).swapaxes(values, axis - 1, axis)

    @property
    def stat(self) -> AnyArray:
        return self._after_labels(self.results.stat)

    @property
    def pvalue(self) -> AnyArray:
        return self._after_labels(self.results.pvalue)

    @property
    def lags(self) -> AnyArray:
        return self.results.lags

    @property
    def nobs(self) -> AnyArray:
        return self.results.nobs

    @property
    def status(self) -> AnyArray:
        return self.results.status

    @property
    def labels(self) -> tuple[str, ...]:
        """The names of the statistics, if there are several. Their axis is before the windows'."""
        return self.results.labels

    def critical_value(self, level: Numeric = 0.05) -> AnyArray:
        """The critical value of each window alone."""
        return self._after_labels(self.results.critical_value(level))

    def reject(self, level: Numeric = 0.05) -> AnyArray:
        """Whether each window rejects, by its own p-value."""
        return self._after_labels(self.results.reject(level))

    def band(
        self,
        level: float = 0.05,
        *,
        reps: int = 2000,
        key: KeyLike = 0,
        progress: bool | None = None,
    ) -> Any:
        """Critical values, in the shape of ``stat``, that hold over all the windows of a series.

        If the null holds throughout, the chance that any window passes its value is ``level``. All
        windows get one smaller level, which is found by rolling the test over ``reps`` paths of its
        null with independent Gaussian errors. At 5% the default leaves a standard error of 0.5
        points. The other arguments are those of ``simulate``.
        """
        level, kind = float(options.probabilities("level", level, 0)), self.results._about.pvalue
        options.choice("for a band, pvalue", kind, ("finite",))
        if self._has_exog:
            raise ValueError("a band cannot be simulated for a test with exog")
        run = parse_run(self._windows.length, reps, key, 1, progress)
        options.integer("reps", run.reps, math.ceil(5 / level))
        known = vars(self).setdefault("_levels", {})
        if (which := (level, run.reps, np.asarray(run.key).tobytes())) not in known:
            known[which] = bands.levels_of_a_window(self._windows, level, run).tolist()
        levels = known[which]
        each = [self.results[label] for label in self.labels] or [self.results]
        values = [result.critical_value(alpha) for result, alpha in zip(each, levels, strict=True)]
        return namespace(*values).stack(values, -2) if self.labels else values[0]

    def to_frame(self) -> "pd.DataFrame":
        """One row for each window of each series, or for each of its statistics."""
        import pandas as pd

        return pd.DataFrame(self.results._columns(), self._index("statistic"))

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        series: Label = (),
        label: str | None = None,
        level: float = 0.05,
        band: bool = False,
        **style: Any,
    ) -> "Axes":
        """The statistic and its critical value at each window's last date.

        Args:
            label: Which of several statistics to draw. By default the first.
            band: Whether to add the critical values of ``RollingResult.band``.
        """
        series, whose = self._one_series(series)
        label = self.labels[0] if self.labels and label is None else label
        options.choice("label", label, self.labels or (None,))

        def picked(values: AnyArray) -> np.ndarray:
            one = np.asarray(values)[series]
            return np.asarray(one if label is None else one[self.labels.index(label)])

        lines = {}
        if self.pvalue is not None:
            lines[f"{level * 100:g}% value, for one window"] = picked(self.critical_value(level))
        if band:
            lines[f"{level * 100:g}% value, over all windows"] = picked(self.band(level))
        about = self.results._about
        ax = time_plots.over_time(
            tuple(self.dates), about.sides.folded(picked(self.stat)), lines, (), ax, style
        )
        ax.set_title(about.title + whose + (f", {label}" if label else ""), parse_math=False)
        ax.set_xlabel("end of the window")
        return ax

    def _notes(self, rows: int | None, level: float) -> list[str]:
        notes = self.results._notes(rows, level)
        notes += [_FOR_ONE_WINDOW] * (self.results.pvalue is not None)
        return notes + [_PADDED] * bool(np.any(self._padded))

    def _notes_follow_table(self) -> bool:
        return self.results._notes_follow_table()

    def _report(self) -> display.Report:
        report = self.results._report()
        facts = {**report.facts, **self._windows_fact()}
        if not report.columns:
            return report._replace(facts=facts)
        columns = self._first_columns(len(report.columns["stat"]))
        columns |= {name: list(cells) for name, cells in report.columns.items() if name != "series"}
        return display.Report(report.title, facts, columns, report.notes)
