"""Several tests side by side, with a plain verdict for each series."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np

from jaxur.analysis.verdicts import (
    WORDS,
    Summary,
    code_of,
    made_whole,
    of_stationarity,
    run_each,
    titled,
    with_trend,
)
from jaxur.data.batch import as_batch
from jaxur.inference import display
from jaxur.inference.parsing import KINDS, parsed_test
from jaxur.inference.result import TestResult
from jaxur.inference.single_series import SERIES
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, SeriesLike
from jaxur.runtime.boundary import public
from jaxur.runtime.precision import namespace
from jaxur.unitroot.adf import adf
from jaxur.unitroot.dfgls import dfgls
from jaxur.unitroot.kpss import kpss
from jaxur.unitroot.phillips_perron import phillips_perron

DEFAULT_TESTS: tuple[Callable[..., TestResult], ...] = (adf, dfgls, phillips_perron, kpss)

_MEANINGS = (
    "neither null is rejected, so the data cannot tell",
    "the unit root is rejected, and stationarity is not",
    "stationarity is rejected, and the unit root is not",
    "both are rejected, as a break or long memory can cause",
    "its root is far outside the unit circle, so neither null holds; if it grows, test its log",
)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Battery(Summary):
    """What several tests say of each series.

    Attributes:
        results: Each test's result, in the order given.
        code: As in ``Verdict``.
    """

    results: tuple[TestResult, ...]
    code: AnyArray

    @property
    def verdict(self) -> Any:
        """As in ``Verdict``. A null is rejected if half or more of its tests reject it."""
        return WORDS[np.asarray(self.code)]

    def _tests(self) -> dict[str, TestResult]:
        return {f"{result._about.test}_pvalue": result for result in self.results}

    def _columns(self) -> dict[str, Any]:
        return super()._columns() | {"verdict": self.verdict}

    def _notes(self, rows: int | None, level: float) -> list[str]:
        return [
            *super()._notes(rows, level),
            *(f"{WORDS[i]}: {_MEANINGS[i]}." for i in np.unique(self.code) if i >= 0),
            "The figures are p-values. A null is rejected if half or more of its tests reject it.",
        ]

    def _report(self) -> display.Report:
        report = super()._report()
        if not display.readable(self):
            return report
        facts = {result._about.test: result._about.options for result in self.results}
        columns = {name.removesuffix("_pvalue"): cells for name, cells in report.columns.items()}
        return display.Report(report.title, facts, columns, report.notes)


@public
def battery(
    y: SeriesLike,
    *,
    tests: Sequence[Callable[..., TestResult]] = DEFAULT_TESTS,
    trend: str | None = None,
    level: float = 0.05,
    pvalue: str | None = None,
    gaps: str | None = None,
    axis: int = -1,
) -> Battery:
    """Run tests of both nulls on each series, and say in a word what they show.

    The verdict is a summary and not a test: it has no exact level.

    Args:
        y, gaps: As in ``adf``.
        tests: Different jaxur tests or partials of them, with one statistic each, of which at least
            one has each null. By default ``adf``, ``dfgls``, ``phillips_perron`` and ``kpss``.
        trend: If given, that of all the tests but those of ``custom_test``.
        pvalue: If given, that of all the tests, such as ``"robust"``.

    >>> import numpy as np, jaxur as ju
    >>> series = np.log(ju.datasets.nelson_plosser()[["real_gnp", "unemployment_rate"]])
    >>> ju.battery(series).verdict.tolist()
    ['unit root', 'stationary']
    """
    level, batch = float(options.probabilities("level", level, 0)), as_batch(y, axis)
    tests = [with_trend(test, trend) for test in tests]
    if pvalue is not None:
        tests = [
            functools.partial(t, pvalue=options.choice("pvalue", pvalue, KINDS)) for t in tests
        ]
    if gaps is not None:
        tests = [functools.partial(test, gaps=gaps) for test in tests]
    parsed = [parsed_test(test, SERIES) for test in tests]
    usable = [r.test for r in parsed if r and r.pvalue and not r.test.for_batch(batch).about.labels]
    steady = np.array([of_stationarity(p) for p in usable], bool)
    if len({p.name for p in usable}) < len(tests) or steady.all() or not steady.any():
        raise ValueError(
            "tests must be different jaxur tests with one statistic and a p-value each, among them "
            "a unit-root test such as adf and a stationarity test such as kpss"
        )
    calls: list[Any] = [functools.partial(test, y, axis=axis) for test in tests]
    results, status, explosive = run_each(calls, made_whole(batch, gaps, trend))
    xp = namespace(status)
    rejects = xp.stack([result.reject(level) for result in results])
    root, stationarity = (2 * rejects[kind].sum(0) >= kind.sum() for kind in (~steady, steady))
    code = code_of(root, stationarity, status, explosive)
    return Battery(status, batch.names, titled("Tests", level, pvalue), tuple(results), code)
