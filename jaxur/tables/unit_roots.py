"""The table of unit-root tests in levels and in differences."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from jaxur.analysis.battery import DEFAULT_TESTS
from jaxur.analysis.verdicts import made_whole
from jaxur.data import long_form
from jaxur.data.batch import Batch, as_batch
from jaxur.data.containers import as_pandas, is_frame
from jaxur.data.panel_input import as_panel
from jaxur.data.time_names import format_period
from jaxur.inference.parsing import KINDS
from jaxur.inference.result import TestResult
from jaxur.panel import TESTS as PANEL_TESTS
from jaxur.runtime import options
from jaxur.runtime.aliases import DataLike, Label
from jaxur.runtime.boundary import public
from jaxur.tables import unit_root_runs
from jaxur.tables.figures import STARS, figure, from_to, in_words, panel_title, sources_note
from jaxur.tables.layout import Block, Cell, Layout, words
from jaxur.tables.names import TRENDS
from jaxur.tables.table import Table
from jaxur.tables.unit_root_runs import Column, Runs

USUAL_PANEL_TESTS = ("levin_lin_chu", "im_pesaran_shin", "fisher", "cips")
_STAGES = ("Levels", "First differences", "Second differences")


def _is_one_series(data: DataLike) -> bool:
    return np.ndim(data) == 1 and getattr(getattr(data, "index", None), "nlevels", 1) == 1


def _variables(data: DataLike, unit: Label, time: Label) -> dict[str, Any] | None:
    """Return the panel of each variable of a long frame or a dict, or None for other data."""
    if isinstance(data, Mapping):
        return {str(name): panel for name, panel in data.items()}
    wide = long_form.widened(as_pandas(data), unit, time) if is_frame(data) else None
    if wide is None and not (unit is None and time is None):
        raise ValueError("unit and time are for a long frame, with a row for each unit and period")
    return None if wide is None else {str(name): wide[name] for name in wide.columns.unique(0)}


def _order(found: Sequence[Mapping[str, Any]], differences: int, explosive: bool) -> str:
    """Return the first difference at which most tests find stationarity, or both sides of a tie."""
    if explosive:
        return "explosive"
    lowest = None
    for d in range(differences + 1):
        votes = [r["stationary"] for r in found if r["difference"] == d and r["status"] == "OK"]
        if not votes:
            return "-"
        if 2 * sum(votes) > len(votes):
            return (
                f"I({d})"
                if lowest is None
                else f"I({lowest}) {'or' if d == lowest + 1 else 'to'} I({d})"
            )
        if 2 * sum(votes) == len(votes) and lowest is None:
            lowest = d
    return f"above I({differences})" if lowest is None else f"I({lowest}) or higher"


def _cell(record: Mapping[str, Any], digits: int) -> Cell:
    aside = "; ".join(filter(None, (f"{record['lags']:.3g}", record.get("break"))))
    return figure(record["stat"], digits, record["stars"], aside)


def _sample(batches: Sequence[Batch], runs: Runs, columns: Sequence[Column]) -> str:
    of_panels, rules = columns[0].of_panels, {column.gaps for column in columns}
    if rules == {"longest"} and not of_panels:
        batches, rules = [made_whole(batches[0], "longest", None)], set()
    before = " That is before the rule for gaps is applied." * bool(rules - {None})
    seen = [~np.isnan(np.atleast_2d(batch.values)) for batch in batches]
    lengths = [n for one in seen for n in one.sum(1).tolist() if n] or [0]
    ends = [
        batch.time[i]
        for batch, one in zip(batches, seen, strict=True)
        if batch.time is not None and one.any()
        for i in np.flatnonzero(one.any(0))[[0, -1]]
    ]
    alike = len({type(end) for end in ends}) == 1
    span = f", from {format_period(min(ends))} to {format_period(max(ends))}" if alike else ""
    if not of_panels:
        return f"Each series has {from_to(lengths)} observations{span}.{before}"
    units = from_to(record["units"] for record in runs.records)
    return f"The tests use {units} units, of {from_to(lengths)} periods each{span}.{before}"


def _options(results: Sequence[TestResult]) -> list[str]:
    """Return a test's options but its trend. One that goes with the trend has all its values."""
    values: dict[str, dict[str, None]] = {}
    for result in results:
        for name, value in re.findall(r"(\w+)=(.*?)(?=, \w+=|$)", result._about.options):
            values.setdefault(name, {})[value] = None
    return [f"{name}={' or '.join(own)}" for name, own in values.items() if name != "trend"]


def _notes(columns: Sequence[Column], runs: Runs, trends: Sequence[str], level: float) -> list[str]:
    results, notes = dict(reversed(runs.results)), []
    for column in columns:
        given = _options([result for name, result in runs.results if name == column.name])
        notes.append(f"{column.name}: {', '.join([results[column.name]._about.title, *given])}.")
    steady = [column.name for column in columns if column.of_stationarity]
    rest = [column.name for column in columns if not column.of_stationarity]
    others = f", and that of {in_words(rest)} is a unit root" if rest else ""
    null = f"The null of {in_words(steady)} is stationarity{others}." if steady else None
    notes += [null or "The null of each test is a unit root.", f"Stars mark a rejection: {STARS}."]
    terms = TRENDS[trends[0]] if len(trends) == 1 else "the terms of their panel"
    notes.append(f"The tests have {terms}, in levels and in differences alike.")
    others_trend = [column.name for column in columns if not column.takes_the_trend]
    notes += (f"{name} always has the terms of its own model." for name in others_trend)
    broken = [n for n, r in results.items() if r.break_index is not None and n not in others_trend]
    if broken:
        notes.append(
            f"In {in_words(broken)} those are the terms that break, beside a linear trend."
        )
    inside = "the most lags of any unit" if columns[0].of_panels else "the lags"
    inside += " or the bandwidth" * any(r.bandwidth is not None for r in results.values())
    dated = ", and the last period before any break" * any("break" in r for r in runs.records)
    notes.append(f"Brackets hold {inside}{dated}.")
    if any(record["status"] != "OK" for record in runs.records):
        notes.append("A dash marks data that the test could not use.")
    notes.append(
        f"The order is the fewest differences after which most of the tests find stationarity at "
        f"{100 * level:g}%. It is a range where they are evenly split."
    )
    return notes + sources_note(runs.results)


@public
def unit_root_table(
    data: DataLike,
    *,
    tests: Sequence[Callable[..., Any]] | Mapping[str, Callable[..., Any]] | None = None,
    trends: str | Sequence[str] = "c",
    differences: int = 1,
    level: float = 0.05,
    pvalue: str | None = None,
    gaps: str | None = None,
    digits: int = 2,
    unit: Label = None,
    time: Label = None,
) -> Table:
    """Make the table of several unit-root tests on several series, in levels and in differences.

    It has the series down and the tests across, with stars, lags and each series' order of
    integration. The order is a summary by majority, and has no exact level.

    Args:
        data: A frame with a column for each series, a dict of series, or an array ``(series, T)``.
            Or panels, which get a row each: a long frame with a column for each variable, or a dict
            of panels.
        tests: jaxur's tests or partials of them, in a list or in a dict that names them. By default
            ``adf``, ``dfgls``, ``phillips_perron`` and ``kpss``, and for panels ``levin_lin_chu``,
            ``im_pesaran_shin``, ``fisher`` and ``cips``. Tests of panels take a frame with a column
            for each unit as one panel.
        trends: The deterministic terms, such as ``"ct"``. With several, each gets a panel of the
            table. The differences are tested with the same terms as the levels.
        differences: The highest difference to test: 0, 1 or 2.
        level: The level at which the tests decide the order.
        pvalue, gaps: If given, those of all the tests.
        digits: The decimals of a statistic.
        unit, time: The columns of a long frame, as in ``to_wide``.

    >>> import numpy as np, jaxur as ju
    >>> series = np.log(ju.datasets.nelson_plosser()[["real_gnp", "unemployment_rate"]])
    >>> ju.unit_root_table(series).to_frame()["order"].unique().tolist()
    ['I(1)', 'I(0)']
    """
    import pandas as pd

    if options.is_traced(data):
        raise ValueError("unit_root_table makes text, and so does not run under jit, vmap or grad")
    terms = list(
        dict.fromkeys(options.choice("trends", t, TRENDS) for t in np.ravel(trends).tolist())
    )
    options.require("trends", trends, len(terms) > 0, "at least one")
    differences, digits = (
        options.integer("differences", differences),
        options.integer("digits", digits),
    )
    options.require("differences", differences, differences <= 2, "0, 1 or 2")
    level = float(options.probabilities("level", level, 0))
    shared = {} if pvalue is None else {"pvalue": options.choice("pvalue", pvalue, KINDS)}
    if isinstance(data, Mapping) and data and all(map(_is_one_series, data.values())):
        data = pd.concat({name: pd.Series(y) for name, y in data.items()}, axis=1, sort=True)
    variables = _variables(data, unit, time)
    if tests is None:
        tests = [PANEL_TESTS[n] for n in USUAL_PANEL_TESTS] if variables else DEFAULT_TESTS
    columns = unit_root_runs.columns_of(tests, shared | ({} if gaps is None else {"gaps": gaps}))
    if of_panels := columns[0].of_panels:
        panels = {name: as_panel(panel) for name, panel in (variables or {"panel": data}).items()}
        batches, names = list(panels.values()), list(panels)
        shapes = [batch.values.shape for batch in batches]
        options.require("data", shapes, max(map(len, shapes)) == 2, "panels of the shape (N, T)")
        runs = unit_root_runs.on_panels(panels, columns, terms, differences, level)
    else:
        if variables and (len(variables) > 1 or isinstance(data, Mapping)):
            raise ValueError(
                "data holds several panels, and tests of single series can take only one; pass a "
                "frame with a column for each series, or tests of panels"
            )
        data = next(iter(variables.values())) if variables else data
        batches = [batch := as_batch(data, -1)]
        shape = batch.values.shape
        options.require("data", shape, len(shape) <= 2 and all(shape), "of the shape (series, T)")
        count = len(np.atleast_2d(batch.values))
        names = [str(name) for name in batch.names or (f"y{i + 1}" for i in range(count))]
        runs = unit_root_runs.on_series(data, batch, columns, terms, differences, level)

    found: dict[tuple[str, int], list[dict[str, Any]]] = {}
    for record in runs.records:
        found.setdefault((record["trend"], record["row"]), []).append(record)
    blocks: list[Block] = []
    records: list[dict[str, Any]] = []
    for place, trend in enumerate(terms):
        rows = []
        for i, name in enumerate(names):
            order = _order(found[trend, i], differences, runs.explosive[i])
            rows.append((*words(name), *(_cell(r, digits) for r in found[trend, i]), *words(order)))
            records += ({"series": name, **record, "order": order} for record in found[trend, i])
        blocks.append(Block(panel_title(place, len(terms), f"with {TRENDS[trend]}"), rows))
    across = [(stage, column.name) for stage in _STAGES[: differences + 1] for column in columns]
    layout = Layout(
        "Panel unit-root tests" if of_panels else "Unit-root tests",
        [("Variable" if of_panels else "Series",), *across, ("Order",)],
        blocks,
        [*_notes(columns, runs, terms, level), _sample(batches, runs, columns)],
        "lags",
    )
    frame = pd.DataFrame(records).drop(columns=["row", "stationary"])
    return Table(layout, frame, runs.advice)
