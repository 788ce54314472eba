"""The result of a test."""

import dataclasses
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import numpy as np

from jaxur.core import options
from jaxur.core.boundary import namespace
from jaxur.core.status import Status
from jaxur.distributions import curve
from jaxur.distributions.null import SOURCES
from jaxur.distributions.procedure import Procedure
from jaxur.inference import display
from jaxur.simulation.processes import Process

if TYPE_CHECKING:
    import pandas as pd


class Description(NamedTuple):
    """The static part of a result."""

    test: str
    title: str
    null: str
    alternative: str
    options: str
    tail: str
    positive: bool
    null_process: Process
    pvalue: str | None
    names: tuple[Any, ...] | None

    @classmethod
    def of(cls, p: Procedure, pvalue: str | None, names: tuple[Any, ...] | None) -> "Description":
        shown = ", ".join(f"{name}={value}" for name, value in p.options().items())
        null, alternative = p.hypotheses()
        return cls(
            p.name,
            p.title,
            null,
            alternative,
            shown,
            p.tail,
            p.positive,
            p.null_process,
            pvalue,
            names,
        )


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class TestResult(display.Printable):
    """A test's figures for each series, as arrays with the batch's shape. It is a pytree.

    Attributes:
        stat: The statistic. NaN where ``status`` is not ``Status.OK``.
        pvalue: Its p-value, or ``None`` if the test ran with ``pvalue=None``.
        lags: The lagged differences in the regression. -1 where there is no statistic.
        nobs: The observations in the regression. 0 where there is no statistic.
        status: A ``Status`` code.
        bandwidth: The kernel's bandwidth, or ``None`` if the test uses no kernel.
    """

    __test__ = False  # for pytest, which would collect a class of this name

    stat: Any
    pvalue: Any
    lags: Any
    nobs: Any
    status: Any
    bandwidth: Any
    _knots: Any
    _source: Any
    _about: Description = dataclasses.field(metadata={"static": True})

    @property
    def names(self) -> tuple[Any, ...] | None:
        """The names of the series, if they came in a frame."""
        return self._about.names

    @property
    def pvalue_source(self) -> Any:
        """Where each p-value came from.

        ``"table"``, ``"simulation"`` (on demand), either of them ``" and limit"`` for a series
        longer than the tables' last length, ``"limit"`` for an asymptotic p-value, or ``"none"``.
        """
        if self._source is None:
            return np.full(np.shape(self.stat), "none")[()]
        return np.array(SOURCES)[np.asarray(self._source)]

    def _level(self, level: Any) -> Any:
        if self._knots is None:
            raise ValueError("this result has no null distribution: the test ran with pvalue=None")
        return options.probabilities("level", level)

    def critical_value(self, level: Any = 0.05) -> Any:
        """The critical value for each series, from the distribution that gave its p-value.

        The axes of an array of levels come after the batch's.
        """
        level = self._level(level)
        knots = self._knots[(..., *[None] * level.ndim, slice(None))]
        about = self._about
        value = curve.quantile(knots, level, about.positive, about.tail == "right")
        return namespace(value).asarray(value)

    def reject(self, level: Any = 0.05) -> Any:
        """Whether ``pvalue < level``. A series with no statistic never rejects."""
        level = self._level(level)
        xp = namespace(self.pvalue, level)
        pvalue = self.pvalue[(..., *[None] * level.ndim)]
        level = xp.asarray(level, pvalue.dtype)[(None,) * self.pvalue.ndim]
        return xp.asarray(pvalue < level)

    def to_frame(self) -> "pd.DataFrame":
        """One row for each series."""
        import pandas as pd

        shown = ("stat", "pvalue", "lags", "bandwidth", "nobs")
        columns = {name: np.ravel(v) for name in shown if (v := getattr(self, name)) is not None}
        columns["status"] = np.array([code.name for code in Status])[np.ravel(self.status)]
        if self.pvalue is not None:
            columns["pvalue_source"] = np.ravel(self.pvalue_source)
        return pd.DataFrame(columns, index=display.series_index(np.shape(self.stat), self.names))

    def _report(self, limit: int | None = display.MAX_ROWS) -> display.Report:
        about = self._about
        facts = {"Null": about.null, "Alternative": about.alternative, "Options": about.options}
        if not display.readable(self):
            return display.Report(about.title, facts | {"Statistic": repr(self.stat)}, {})
        shape = np.shape(self.stat)
        rows, notes = display.shown_rows(int(np.prod(shape)), limit)
        status = np.ravel(self.status)[rows]

        def cells(values: Any, spec: str | None = ".4f") -> list[str]:
            shown = np.ravel(values)[rows]
            text = display.pvalues(shown) if spec is None else display.figures(shown, spec)
            return [cell if code == 0 else "-" for cell, code in zip(text, status, strict=True)]

        columns: dict[str, list[str]] = {}
        if self.names is not None and len(self.names) == np.prod(shape):
            columns["series"] = [str(self.names[i]) for i in rows]
        elif shape:
            columns["series"] = [",".join(map(str, np.unravel_index(i, shape))) for i in rows]
        columns["stat"] = cells(self.stat)
        verdicts = [""] * len(rows)
        if self.pvalue is not None:
            sources = ", ".join(sorted(set(np.ravel(self.pvalue_source)) - {"none"}))
            finite = f"for this length and these options ({sources})"
            facts["P-value"] = finite if about.pvalue == "finite" else "asymptotic"
            columns["p-value"] = cells(self.pvalue, None)
            columns["5% value"] = cells(self.critical_value(0.05))
            verdicts = ["reject" if r else "do not reject" for r in np.ravel(self.reject())[rows]]
        if self.bandwidth is None:
            columns["lags"] = cells(self.lags, "d")
        else:
            columns["bandwidth"] = cells(self.bandwidth, ".4g")
        columns["nobs"] = cells(self.nobs, "d")
        faults = [Status(code).name.lower().replace("_", " ") for code in status]
        if self.pvalue is not None or status.any():
            heading = "status" if self.pvalue is None else "at 5%"
            columns[heading] = np.where(status == 0, verdicts, faults).tolist()
        return display.Report(about.title, facts, columns, notes)
