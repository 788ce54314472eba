"""What several tests say together: the order of integration, and ADF beside KPSS."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from jaxur.analysis.explosive import is_explosive
from jaxur.data.batch import Batch, as_batch
from jaxur.data.gaps import Remedy, parse_gaps
from jaxur.distributions.curve import FLOOR
from jaxur.distributions.test import Test
from jaxur.inference import display, evidence
from jaxur.inference.parsing import KINDS, parsed_test
from jaxur.inference.reports import report_failed_series
from jaxur.inference.result import TestResult
from jaxur.inference.single_series import SERIES
from jaxur.numerics.status import Status, silenced
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, SeriesLike
from jaxur.runtime.boundary import public
from jaxur.runtime.precision import namespace
from jaxur.simulation.bubbles import Bubble
from jaxur.simulation.components import LocalLevel
from jaxur.unitroot.adf import adf
from jaxur.unitroot.kpss import kpss

if TYPE_CHECKING:
    import pandas as pd

WORDS = np.array(["uninformative", "stationary", "unit root", "conflicting", "explosive", "none"])
EXPLOSIVE = 4


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Summary(display.WithNotes):
    status: AnyArray
    names: tuple[Any, ...] | None = dataclasses.field(metadata={"static": True})
    _title: str = dataclasses.field(metadata={"static": True})
    _options: str = dataclasses.field(default="", kw_only=True, metadata={"static": True})

    def _columns(self) -> dict[str, Any]:
        return {name: test.pvalue for name, test in self._tests().items()}

    def _tests(self) -> dict[str, TestResult]:
        """The results behind its columns of p-values, if it keeps them."""
        return {}

    def to_frame(self) -> "pd.DataFrame":
        """One row for each series."""
        import pandas as pd

        columns = {name: np.ravel(values) for name, values in self._columns().items()}
        columns["status"] = np.array([code.name for code in Status])[np.ravel(self.status)]
        return pd.DataFrame(columns, index=display.series_index(np.shape(self.status), self.names))

    def _notes(self, rows: int | None, level: float) -> list[str]:
        return evidence.notes([self, *self._tests().values()])

    def _report(self) -> display.Report:
        if not display.readable(self):
            return display.Report(self._title, {}, {})
        frame = self.to_frame()
        rows, notes = display.shown_rows(len(frame))
        columns = {"series": list(map(str, frame.index[rows]))}
        floors = {name: result._floors()[rows] for name, result in self._tests().items()}
        for name, values in frame.iloc[rows].items():
            if values.dtype.kind == "f":
                columns[name] = display.pvalues(values, floors.get(name, FLOOR))
            elif name != "status" or np.any(self.status):
                columns[name] = list(map(str, values))
        facts = {"Options": self._options} if self._options else {}
        return display.Report(self._title, facts, columns, notes)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class IntegrationOrder(Summary):
    """The order of integration of each series.

    Attributes:
        order: The differences that it needs. ``max_order`` means at least that many, and -1 that
            it is ``explosive`` or that ``status`` is not ``OK``.
        pvalues: ``(..., max_order)``, of the test on the levels, the differences, and so on.
    """

    order: AnyArray
    pvalues: AnyArray

    @property
    def explosive(self) -> Any:
        """Whether it has a root far outside the unit circle, which no differencing removes."""
        return (self.order < 0) & (self.status == 0)

    def _columns(self) -> dict[str, Any]:
        pvalues = np.moveaxis(np.asarray(self.pvalues), -1, 0)
        columns = {"order": self.order} | {f"pvalue_{d}": p for d, p in enumerate(pvalues)}
        return columns | ({"explosive": self.explosive} if np.any(self.explosive) else {})


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Verdict(Summary):
    """What ADF and KPSS together say of each series.

    Attributes:
        adf, kpss: The two tests' results.
        code: The position of ``verdict`` among its five words, for use under ``jit``, or -1.
    """

    adf: TestResult
    kpss: TestResult
    code: AnyArray

    @property
    def verdict(self) -> Any:
        """By which of the tests reject.

        ``"uninformative"`` (neither), ``"stationary"`` (ADF), ``"unit root"`` (KPSS) or
        ``"conflicting"`` (both). Whatever they say, it is ``"explosive"`` for a root far outside
        the unit circle, and ``"none"`` where ``status`` is not ``OK``.
        """
        return WORDS[np.asarray(self.code)]

    def _tests(self) -> dict[str, TestResult]:
        return {"adf_pvalue": self.adf, "kpss_pvalue": self.kpss}

    def _columns(self) -> dict[str, Any]:
        return super()._columns() | {"verdict": self.verdict}


def of_stationarity(test: Test) -> bool:
    """Whether the test's null is stationarity. Raise if it tests for a bubble."""
    if isinstance(test.null.process, Bubble):
        raise ValueError(
            f"{test.name} tests for a bubble, and says nothing of stationarity; run it alone"
        )
    return isinstance(test.null.process, LocalLevel)


def titled(what: str, level: float, pvalue: str | None) -> str:
    return f"{what} at level {level:g}" + f", with {pvalue} p-values" * (pvalue in KINDS[1:])


def with_trend(test: Any, trend: str | None) -> Any:
    """Give a test this trend, unless it is a custom one, which has no such option."""
    if trend is None or "trend" not in inspect.signature(test).parameters:
        return test
    return functools.partial(test, trend=trend)


def made_whole(batch: Batch, gaps: str | None, trend: str | None) -> Batch:
    """Return the series as a test with this trend sees them, under a rule for their gaps."""
    rule = parse_gaps(gaps)
    return batch if rule is None else Remedy(rule, -1, 1 + (trend == "ct"))(batch)


def _shown(gaps: str | None) -> dict[str, str]:
    return {} if gaps is None else {"gaps": gaps}


def run_each(
    tests: list[Callable[[], TestResult]], batch: Batch
) -> tuple[list[TestResult], Any, Any]:
    """Run the tests, and return their results, each series' first fault and whether it explodes."""
    with silenced():
        results = [test() for test in tests]
    xp, explosive = namespace(results[0].status), is_explosive(batch.values)
    status = functools.reduce(lambda a, b: xp.where(a == 0, b, a), (r.status for r in results))
    # Growth that has swamped its own noise is an exact fit to the tests, and still has a verdict.
    swamped = (status == Status.DEGENERATE.value) | (status == Status.COLLINEAR.value)
    status = xp.where(explosive & swamped, 0 * status, status)
    if not options.is_traced(status):
        report_failed_series(batch, np.asarray(status))
    return results, status, explosive


def code_of(root: AnyArray, stationarity: AnyArray, status: AnyArray, explosive: AnyArray) -> Any:
    """Return the position among ``WORDS``, from whether each of the two nulls is rejected."""
    xp, code = namespace(status), root.astype(int) + 2 * stationarity.astype(int)
    return xp.where(status == 0, xp.where(explosive, EXPLOSIVE, code), -1)


@public
def integration_order(
    y: SeriesLike,
    *,
    test: Callable[..., TestResult] = adf,
    trend: str = "c",
    max_order: int = 2,
    level: float = 0.05,
    gaps: str | None = None,
    axis: int = -1,
) -> IntegrationOrder:
    """How many times each series must be differenced to be stationary.

    A unit-root test starts from the highest difference and steps down while it rejects (Dickey and
    Pantula 1987). A stationarity test starts from the levels and steps up while it rejects.

    Args:
        y, gaps: As in ``adf``.
        max_order: The highest order to tell apart. A result of this order means at least that.
        test: A jaxur test with one statistic, or a ``functools.partial`` of one.
        trend: ``"c"`` or ``"ct"``, for the levels. The differences are tested with a constant. A
            ``custom_test`` treats trends in its own way.

    >>> import numpy as np, jaxur as ju
    >>> series = np.log(ju.datasets.nelson_plosser()[["real_gnp", "unemployment_rate"]])
    >>> ju.integration_order(series).order
    array([1, 0])
    """
    parsed, batch = parsed_test(test, SERIES), as_batch(y, axis)
    if parsed is None or parsed.pvalue is None or parsed.test.about.labels:
        raise ValueError("test must be a jaxur test with one statistic and a p-value")
    options.choice("trend", trend, ("c", "ct"))
    if getattr(test, "keywords", {}).get("trend", trend) != trend:
        raise ValueError("trend must be given to integration_order itself, and not to its test")
    level, xp = float(options.probabilities("level", level, 0)), namespace(batch.values)
    batch = made_whole(batch, gaps, trend)
    values, tests = batch.values, []
    for d in range(options.integer("max_order", max_order, 1)):
        tests.append(functools.partial(with_trend(test, "c" if d else trend), values))
        with np.errstate(invalid="ignore"):  # a NaN in front keeps the shape that was compiled
            values = xp.diff(values, axis=-1, prepend=np.nan).astype(values.dtype)
    results, status, explosive = run_each(list(tests), batch)
    pvalues = xp.stack([result.pvalue for result in results], -1)
    rejects = (pvalues < level).astype(int)
    if of_stationarity(parsed.test):
        order = xp.cumprod(rejects, -1).sum(-1)
    else:
        order = max_order - xp.cumprod(rejects[..., ::-1], -1).sum(-1)
    title = f"Order of integration, by {parsed.test.name} at level {level:g}"
    order = xp.where((status == 0) & ~explosive, order, -1)
    test_options = {k: v for k, v in getattr(test, "keywords", {}).items() if k != "trend"}
    name = parsed.test.name + f"({display.as_text(test_options)})" * bool(test_options)
    given = display.as_text({"test": name, "trend": trend, "max_order": max_order} | _shown(gaps))
    result = IntegrationOrder(status, batch.names, title, order, pvalues, _options=given)
    return evidence.remark(result, batch.notes)


@public
def verdict(
    y: SeriesLike,
    *,
    trend: str = "c",
    lags: int | str = "aic",
    bandwidth: int | str = "hobijn",
    level: float = 0.05,
    pvalue: str = "finite",
    gaps: str | None = None,
    axis: int = -1,
) -> Verdict:
    """Run ``adf`` and ``kpss``, whose nulls are opposite, and say what they show together.

    Args:
        y, gaps: As in ``adf``.
        trend: ``"c"`` or ``"ct"``, for both tests.
        lags: As in ``adf``.
        bandwidth: As in ``kpss``.
        pvalue: ``"finite"``, ``"robust"`` or ``"asymptotic"``, for both tests.

    >>> import numpy as np, jaxur as ju
    >>> series = np.log(ju.datasets.nelson_plosser()[["real_gnp", "unemployment_rate"]])
    >>> ju.verdict(series).verdict.tolist()
    ['unit root', 'stationary']
    """
    options.choice("trend", trend, ("c", "ct"))
    options.choice("pvalue", pvalue, KINDS)
    level, batch = float(options.probabilities("level", level, 0)), as_batch(y, axis)
    (root, steady), status, explosive = run_each(
        [
            lambda: adf(y, trend=trend, lags=lags, pvalue=pvalue, gaps=gaps, axis=axis),
            lambda: kpss(y, trend=trend, bandwidth=bandwidth, pvalue=pvalue, gaps=gaps, axis=axis),
        ],
        made_whole(batch, gaps, trend),
    )
    code = code_of(root.reject(level), steady.reject(level), status, explosive)
    title = titled("ADF and KPSS", level, pvalue)
    given = display.as_text({"trend": trend, "lags": lags, "bandwidth": bandwidth} | _shown(gaps))
    return Verdict(status, batch.names, title, root, steady, code, _options=given)
