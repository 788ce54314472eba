"""The result of a test."""

import dataclasses
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import numpy as np

from jaxur.distributions import few_draws
from jaxur.distributions.curve import FLOOR, floor_of
from jaxur.distributions.empirical import EmpiricalSides
from jaxur.distributions.law import SOURCES
from jaxur.distributions.sides import Sides
from jaxur.distributions.test import Test
from jaxur.inference import data_plots, display, evidence, multiple, plots
from jaxur.numerics.status import Status
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Label, Numeric, SeriesLike
from jaxur.runtime.boundary import public
from jaxur.runtime.precision import namespace
from jaxur.simulation.processes import Process

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Description(NamedTuple):
    """The static part of a result."""

    test: str
    title: str
    null: str
    alternative: str
    options: str
    sides: Sides
    labels: tuple[str, ...]
    label_kind: str
    null_process: Process
    pvalue: str | None
    names: tuple[Any, ...] | None
    dates: tuple[Any, ...] | None  # of a frame's rows, if the test finds a break
    how: str = ""  # what a robust p-value's draws come from

    @classmethod
    def of(cls, test: Test, *of_the_call: Any) -> "Description":
        """Describe a test, with the kind of p-value, the names and the dates of one call."""
        title, null, alternative, labels, label_kind, printed = test.about
        shown = display.as_text(test.key.options if printed is None else printed)
        words = test.name, title, null, alternative, shown
        return cls(*words, test.null.sides, labels, label_kind, test.null.process, *of_the_call)

    def with_gaps(self, rule: str | None) -> "Description":
        """Add the rule for gaps to the options, if there is one."""
        shown = ", ".join(filter(None, (self.options, rule and f"gaps={rule}")))
        return self._replace(options=shown)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class TestResult(display.WithNotes):
    """A test's figures for each series, as arrays with the batch's shape. It is a pytree.

    Attributes:
        stat: The statistic. NaN where ``status`` is not ``Status.OK``.
        pvalue: Its p-value, or ``None`` if the test ran with ``pvalue=None``.
        lags: The lagged differences in the regression. -1 where there is no statistic.
        nobs: The observations in the regression. 0 where there is no statistic.
        status: A ``Status`` code.
        bandwidth: The kernel's bandwidth, or ``None`` if the test uses no kernel.
        break_index: The position on the time axis of the last observation before a break, or
            ``None`` if the test has no break. -1 where there is no statistic. Two breaks
            have a last axis.
        ratio: The variance ratio, or ``None`` for other tests.

    If the result has ``labels``, then ``stat`` and ``pvalue`` have a last axis with one entry for
    each, and ``result[label]`` is the result for that one.
    """

    __test__ = False  # for pytest, which would collect a class of this name

    stat: AnyArray
    pvalue: AnyArray
    lags: AnyArray
    nobs: AnyArray
    status: AnyArray
    bandwidth: AnyArray
    break_index: AnyArray
    ratio: AnyArray
    _knots: AnyArray  # or a bootstrap's draws
    _source: AnyArray
    _about: Description = dataclasses.field(metadata={"static": True})

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds none of the data, but what they showed of the p-values."""
        state = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        doubts = public(evidence.doubts_of)(self)
        state |= {
            name: vars(self)[name] for name in ("_remarks", "_time", "_span") if name in vars(self)
        }
        return state | ({"_evidence": doubts} if doubts and doubts.places else {})

    @property
    def names(self) -> tuple[Any, ...] | None:
        """The names of the series, if they came in a frame."""
        return self._about.names

    @property
    def labels(self) -> tuple[str, ...]:
        """The names of the statistics, if each series has several."""
        return self._about.labels

    def __getitem__(self, label: str) -> "TestResult":
        if not self.labels:
            raise TypeError("this result has one statistic; index its fields, as in result.stat[0]")
        i, about = self.labels.index(options.choice("label", label, self.labels)), self._about
        own: list[Any] = [side[i] if isinstance(side, tuple) else side for side in about.sides]
        shown = f"{about.options}, {about.label_kind}={label}"
        shared = {field.name: getattr(self, field.name) for field in dataclasses.fields(TestResult)}
        picked = dataclasses.replace(
            TestResult(**shared),
            stat=self.stat[..., i],
            pvalue=None if self.pvalue is None else self.pvalue[..., i],
            _knots=None if self._knots is None else self._knots[..., i, :],
            _about=about._replace(sides=type(about.sides)(*own), labels=(), options=shown),
        )
        return evidence.carry_over(self, picked)

    @property
    def break_date(self) -> AnyArray:
        """The frame's own label at ``break_index``, or that index if the data had no labels."""
        if self._about.dates is None or self.break_index is None:
            return self.break_index
        dates = np.fromiter((*self._about.dates, None), object)
        return dates[np.asarray(self.break_index)]

    @property
    def pvalue_source(self) -> AnyArray:
        """Where each p-value came from.

        ``"table"``, ``"simulation"`` (on demand), either of them ``" and limit"`` for a series
        longer than the tables' last length, ``"limit"`` for an asymptotic p-value,
        ``"formula"``, ``"bootstrap"``, or ``"none"``.
        """
        if self._source is None:
            return np.full(np.shape(self.status), "none")[()]
        return np.array(SOURCES)[np.asarray(self._source)]

    @property
    def draws(self) -> AnyArray:
        """A bootstrap's statistics, on one last axis more than ``stat`` has. Else ``None``."""
        return self._knots if self._about.pvalue in ("bootstrap", "robust") else None

    def _floors(self) -> np.ndarray:
        """The least p-value that each distribution is good for."""
        floors = floor_of(self._knots) if self.draws is None else FLOOR
        return np.broadcast_to(floors, np.shape(self.stat)).ravel()

    def _level(self, level: Numeric) -> AnyArray:
        if self._knots is None:
            raise ValueError("this result has no null distribution: the test ran with pvalue=None")
        return options.probabilities("level", level)

    def critical_value(self, level: Numeric = 0.05) -> AnyArray:
        """The critical value for each series, from the distribution that gave its p-value.

        The axes of an array of levels come last. For a two-sided test it bounds the absolute value.
        """
        level = self._level(level)
        sides = self._about.sides
        rule = sides.critical_value if self.draws is None else sides.order_statistic
        value = rule(self._knots, level)
        return namespace(value).asarray(value)

    def reject(self, level: Numeric = 0.05) -> AnyArray:
        """Whether ``pvalue < level``, or ``<=`` for a bootstrap. With no statistic it is False.

        It warns if a statistic lies beyond all of a bootstrap's draws, and they are too few to
        reject at this level.
        """
        few_draws.warn_if_undecided(self.pvalue, self.draws, level := self._level(level))
        return self._rejects(level)

    def _rejects(self, level: Numeric) -> AnyArray:
        xp = namespace(self.pvalue, level)
        pvalue = self.pvalue[(..., *[None] * level.ndim)]
        level = xp.asarray(level, pvalue.dtype)[(None,) * self.pvalue.ndim]
        return xp.asarray(pvalue < level if self.draws is None else pvalue <= level)

    def adjusted_pvalue(self, method: str = "bh") -> AnyArray:
        """The p-values adjusted for testing every series of the batch, each label by itself.

        Args:
            method: ``"bh"`` (Benjamini and Hochberg 1995) bounds the expected share of false
                rejections when the series are independent or positively dependent, and ``"by"``
                (Benjamini and Yekutieli 2001) under any dependence. ``"holm"`` (Holm 1979) bounds
                the chance of any false one.
        """
        self._level(0.05)
        each = self.pvalue.reshape(-1, len(self.labels) or 1).T
        return multiple.adjust_pvalues(each, method).T.reshape(self.pvalue.shape)

    def _one(self, series: Label) -> AnyArray:
        """The position of the series to be plotted."""
        series = display.place_of(series, self.names, np.shape(self.status))
        if self.labels or isinstance(series, str) or np.ndim(stat := np.asarray(self.stat)[series]):
            labels = f": {options.listing(self.labels)}" if self.labels else ""
            raise ValueError(
                f"series must pick one series, and result[label] one of its statistics{labels}"
            )
        if np.isnan(stat):
            raise ValueError("series must have a statistic to be plotted")
        return series

    def plot(
        self, ax: "Axes | None" = None, *, series: Label = (), level: float = 0.05, **style: Any
    ) -> "Axes":
        """The null density, with the rejection region and the observed statistic.

        ``series`` picks one of a batch, by name or position. A two-sided test is folded.
        """
        level, sides = float(options.probabilities("level", level, 0)), self._about.sides
        value, knots = np.asarray(self.critical_value(level)), np.asarray(self._knots, float)
        stat = np.asarray(self.stat)[series := self._one(series)]
        series_knots = (
            knots[series]
            if self.draws is None
            else sides.curve(knots[series][~np.isnan(knots[series])])
        )
        x, density = sides.density(series_knots)
        rejecting = x > value[series] if sides.upper else x < value[series]
        ax = plots.null_density(x, density, float(sides.folded(stat)), rejecting, ax, style)
        ax.set_title(f"{self._about.title}, at {100 * level:g}%")
        return ax

    def plot_break(
        self,
        ax: "Axes | None" = None,
        *,
        series: Label = (),
        history: SeriesLike = None,
        **style: Any,
    ) -> "Axes":
        """Plot the series with a line at each break, and the broken trend or the shifted relation.

        The trend is fitted by least squares, with the terms that break in the test's model.

        Args:
            history: The series itself, which a result needs only after it was pickled, or if its
                data were a JAX array or over a million values.
        """
        return data_plots.series_with_break(self, series, history, ax, style)

    def _columns(self) -> dict[str, np.ndarray]:
        """One row for each statistic of each series."""
        repeats = len(self.labels) or 1
        columns = {
            name: np.ravel(v)
            for name in ("stat", "pvalue")
            if (v := getattr(self, name)) is not None
        }
        dated = "break_index" if self._about.dates is None else "break_date"
        for name in ("ratio", dated, "lags", "bandwidth", "nobs", "status"):
            if (values := getattr(self, name)) is None:
                continue
            if np.ndim(values) > np.ndim(self.status):
                each = enumerate(np.moveaxis(np.asarray(values), -1, 0), 1)
                columns |= {f"{name}_{i}": np.ravel(column) for i, column in each}
            else:
                columns[name] = np.repeat(np.ravel(values), repeats)
        columns["status"] = np.array([code.name for code in Status])[columns["status"]]
        if self.pvalue is not None:
            columns["pvalue_source"] = np.repeat(np.ravel(self.pvalue_source), repeats)
        return columns

    def to_frame(self) -> "pd.DataFrame":
        """One row for each series, or for each of its statistics if the result has ``labels``."""
        import pandas as pd

        index = display.series_index(np.shape(self.status), self.names)
        frame = pd.DataFrame(self._columns(), index=index.repeat(len(self.labels) or 1))
        if self.labels:
            return frame.set_index(
                pd.Index(self.labels * len(index), name="statistic"), append=True
            )
        return frame

    def _stopped_early(self) -> bool:
        """Whether the last few draws of a robust p-value were not made for some statistic."""
        is_robust = self._about.pvalue == "robust"
        return is_robust and bool(
            (np.isnan(self.draws[..., -8:]).all(-1) & ~np.isnan(self.stat)).any()
        )

    def _notes(self, rows: int | None, level: float) -> list[str]:
        notes = evidence.notes([self])
        if few_draws.undecided(self.pvalue, self.draws, level).ravel()[:rows].any():
            return [f"{few_draws.advice(self.draws.shape[-1], level)}.", *notes]
        return notes

    def _notes_follow_table(self) -> bool:
        return self.draws is not None

    def _report(self) -> display.Report:
        about = self._about
        facts = {"Null": about.null, "Alternative": about.alternative, "Options": about.options}
        if not display.readable(self):
            return display.Report(about.title, facts | {"Statistic": repr(self.stat)}, {})
        shape, data = np.shape(self.status), self._columns()
        rows, notes = display.shown_rows(len(data["stat"]))
        series, statistic = np.divmod(rows, len(self.labels) or 1)
        status = data["status"][rows]

        def cells(values: AnyArray, spec: str | None = ".4f") -> list[str]:
            shown = np.ravel(values)[rows]
            if spec is None:
                text = display.pvalues(shown, self._floors()[rows])
            else:
                text = display.figures(shown, spec)
            return [cell if code == "OK" else "-" for cell, code in zip(text, status, strict=True)]

        columns: dict[str, list[str]] = {}
        if self.names is not None and len(self.names) == np.prod(shape):
            columns["series"] = [str(self.names[i]) for i in series]
        elif shape:
            columns["series"] = [",".join(map(str, np.unravel_index(i, shape))) for i in series]
        if self.labels:
            columns[about.label_kind] = [self.labels[i] for i in statistic]
        columns["stat"] = cells(self.stat)
        verdicts, level = [""] * len(rows), display.LEVEL.get()
        if self.pvalue is not None:
            sources = ", ".join(sorted(set(data["pvalue_source"]) - {"none"}))
            finite = f"for this length and these options ({sources})"
            facts["P-value"] = finite if about.pvalue == "finite" else str(about.pvalue)
            if about.pvalue == "finite" and sources == "limit":
                facts["P-value"] = "asymptotic"
            if self.draws is not None:
                fewer = self._stopped_early()
                facts["P-value"] += f", from {'up to ' * bool(fewer)}{self.draws.shape[-1]:,} draws"
                facts["P-value"] += (
                    about.how and f" with random signs on the residuals of {about.how}"
                )
                if fewer:
                    facts["Draws"] = "fewer for a p-value above 0.2, whose critical value is rough"
            columns["p-value"] = cells(self.pvalue, None)
            columns[f"{level * 100:g}% value"] = cells(self.critical_value(level))
            rejected = np.ravel(self._rejects(self._level(level)))[rows]
            verdicts = ["reject" if r else "do not reject" for r in rejected]
            if (few := few_draws.undecided(self.pvalue, self.draws, level).ravel()[rows]).any():
                verdicts = np.where(few, "too few draws", verdicts).tolist()
        users = isinstance(about.sides, EmpiricalSides)
        lagless = self.bandwidth is not None or self.ratio is not None or users
        specs = {"ratio": ".4f"} | {name: "" for name in data if name.startswith("break")}
        specs |= {"lags": "d", "min_window": "d", "frequency": "g", "bandwidth": ".4g", "nobs": "d"}
        for name, spec in specs.items():
            if name in data and not (name == "lags" and lagless):
                text = cells(data[name], spec)
                columns[name.replace("_", " ")] = [t.removesuffix(" 00:00:00") for t in text]
        faults = [code.lower().replace("_", " ") for code in status]
        if self.pvalue is not None or (status != "OK").any():
            heading = "status" if self.pvalue is None else f"at {level * 100:g}%"
            columns[heading] = np.where(status == "OK", verdicts, faults).tolist()
        return display.Report(about.title, facts, columns, notes)
