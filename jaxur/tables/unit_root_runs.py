"""The tests behind a table of unit roots, on series or on panels, as one tidy frame."""

import functools
import inspect
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxur.analysis.verdicts import made_whole, of_stationarity, run_each
from jaxur.data.batch import Batch
from jaxur.data.time_names import format_period
from jaxur.distributions.test import Test
from jaxur.inference import evidence
from jaxur.inference.parsing import parsed_test
from jaxur.inference.result import TestResult
from jaxur.inference.single_series import SERIES
from jaxur.numerics.status import Status, silenced
from jaxur.panel.panels import Panels
from jaxur.tables.figures import in_words, stars_of
from jaxur.tables.names import short_name, told_apart

_TESTS = (
    "tests must be jaxur's tests of a unit root or of stationarity, or partials of them, with one "
    "statistic and a p-value each. They must be all of series or all of panels"
)


class Column(NamedTuple):
    """One of the table's tests."""

    name: str
    function: functools.partial[Any]
    test: Test

    @property
    def of_panels(self) -> bool:
        return isinstance(self.test.kind, Panels)

    @property
    def takes_the_trend(self) -> bool:
        """Whether it has that option, or hands its ``settings`` on to a test that does."""
        parameters = inspect.signature(self.function).parameters
        inner = parameters["test"].default if "settings" in parameters else self.function
        return "trend" in inspect.signature(inner).parameters

    def run(self, y: Any, trend: str) -> Any:
        try:
            return self.function(y, **({"trend": trend} if self.takes_the_trend else {}))
        except ValueError as error:
            raise ValueError(f"{self.name}: {error}") from None

    @property
    def gaps(self) -> str | None:
        return self.function.keywords.get("gaps")

    @property
    def of_stationarity(self) -> bool:
        return of_stationarity(getattr(self.test.statistic, "unit", self.test))


def columns_of(tests: Any, shared: Mapping[str, Any]) -> list[Column]:
    """Parse the user's tests, and give each the ``shared`` options."""
    given = list(
        tests.values() if isinstance(tests, Mapping) else np.ravel(np.array(tests, object))
    )
    if not (given and all(map(callable, given))):
        raise ValueError(_TESTS)
    if any("trend" in getattr(test, "keywords", ()) for test in given):
        raise ValueError("give the trend to unit_root_table as trends=, and not to its tests")
    functions = [functools.partial(test, **shared) for test in given]
    try:
        parsed = [parsed_test(function) for function in functions]
    except TypeError as error:
        raise ValueError(f"{_TESTS}; one of them cannot be called as it is ({error})") from None
    found = [one.test for one in parsed if one and one.pvalue and not one.test.about.labels]
    found = [test for test in found if test.null.sides.tail != "both"]
    of_series = all(test.kind is SERIES for test in found)
    of_panels = all(isinstance(test.kind, Panels) and not test.kind.dim for test in found)
    if len(found) < len(given) or not (of_series or of_panels):
        raise ValueError(_TESTS)
    usual = told_apart([short_name(test.name, test.about.title) for test in found])
    names = map(str, tests) if isinstance(tests, Mapping) else usual
    return list(map(Column, names, functions, found))


def _differenced(values: np.ndarray, times: int) -> np.ndarray:
    """Each change keeps the place of its later period."""
    for _ in range(times):
        with np.errstate(invalid="ignore"):
            values = np.diff(values, prepend=np.nan).astype(values.dtype)
    return values


def _records(column: Column, result: TestResult, dates: Any, level: float) -> list[dict[str, Any]]:
    """Return the figures of each series, or of the one panel."""
    tuning = result.lags if result.bandwidth is None else result.bandwidth
    rejects = result._rejects(np.asarray(level))
    figures = {
        **{name: getattr(result, name) for name in ("stat", "pvalue")},
        **{"stars": stars_of(result), "lags": tuning, "nobs": result.nobs},
        "stationary": (rejects != column.of_stationarity) & (result.status == 0),
        **({"units": getattr(result, "count", None)} if column.of_panels else {}),
    }
    rows = zip(*(np.ravel(values).tolist() for values in figures.values()), strict=True)
    records = [{"test": column.name} | dict(zip(figures, row, strict=True)) for row in rows]
    for i, (record, status) in enumerate(zip(records, np.ravel(result.status), strict=True)):
        record["status"] = Status(status).name
        if result.break_index is not None and not status:
            places = np.reshape(result.break_index, (len(records), -1))[i]
            record["break"] = ", ".join(
                format_period(p if dates is None else dates[p]) for p in places
            )
    return records


class Runs(NamedTuple):
    """All that the tests found."""

    records: list[dict[str, Any]]  # with the place of their series as "row"
    results: list[tuple[str, TestResult]]  # by the test's name
    explosive: Sequence[bool]
    in_levels: list[tuple[str, list[TestResult]]]  # of the same data, and whose if they are panels

    def advice(self) -> list[str]:
        """Return the remarks on the data in levels, each of them once."""
        whose: dict[str, list[str]] = {}
        for name, results in self.in_levels:
            for note in results[0].notes if name else evidence.notes(results):
                whose.setdefault(note, []).append(name)
        return [f"{in_words(names)}: {note}".removeprefix(": ") for note, names in whose.items()]


def on_series(
    data: Any,
    batch: Batch,
    columns: Sequence[Column],
    trends: Sequence[str],
    differences: int,
    level: float,
) -> Runs:
    """Run each test on all the series at once. Bad data are reported once, for the levels."""
    runs, values = Runs([], [], (), []), np.asarray(batch.values)
    for trend in trends:
        for d in range(differences + 1):
            y = _differenced(values, d) if d else data
            calls: list[Any] = [functools.partial(c.run, y, trend) for c in columns]
            if runs.results:
                with silenced():
                    results = [call() for call in calls]
            else:
                results, _, explosive = run_each(calls, made_whole(batch, columns[0].gaps, trend))
                runs = runs._replace(explosive=np.ravel(explosive).tolist())
            runs.in_levels.extend([] if d else [("", results)])
            for column, result in zip(columns, results, strict=True):
                runs.results.append((column.name, result))
                found = enumerate(_records(column, result, batch.dates, level))
                runs.records.extend(
                    {"row": i, "trend": trend, "difference": d} | r for i, r in found
                )
    return runs


def on_panels(
    panels: Mapping[str, Batch],
    columns: Sequence[Column],
    trends: Sequence[str],
    differences: int,
    level: float,
) -> Runs:
    """Run each test on each panel. The first test of a panel reports its bad units."""
    import pandas as pd

    runs = Runs([], [], [False] * len(panels), [])
    for row, (name, batch) in enumerate(panels.items()):
        for trend, d, column in (
            (t, d, c) for t in trends for d in range(differences + 1) for c in columns
        ):
            y: Any = _differenced(np.asarray(batch.values), d)[:, d:]
            if batch.names is not None:
                dates = None if batch.time is None else batch.time[d:]
                y = pd.DataFrame(y.T, dates, pd.Index(batch.names, tupleize_cols=False))
            try:
                with silenced(trend != trends[0] or d > 0 or column is not columns[0]):
                    result = column.run(y, trend)
            except ValueError as error:
                raise ValueError(f"cannot test {name!r} by {error}") from None
            runs.results.append((column.name, result))
            place = {"row": row, "trend": trend, "difference": d}
            runs.records.append(place | _records(column, result, None, level)[0])
            runs.in_levels.extend([] if d else [(f"{column.name} of {name}", [result])])
    return runs
