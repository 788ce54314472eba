"""Estimators or tests side by side."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxur.inference.result import TestResult
from jaxur.runtime import options
from jaxur.runtime.boundary import public
from jaxur.tables.entries import COEFFICIENTS, LONG_RUN, SECTIONS, TESTS, Entry, Listed, listed
from jaxur.tables.figures import STARS, figure, from_to, rounded, sources_note
from jaxur.tables.layout import Block, Cell, Layout, words
from jaxur.tables.names import told_apart
from jaxur.tables.table import Table


def _decimals(entries: Sequence[Entry], digits: int) -> int:
    """Return the decimals of a row, which show two digits of each of its standard errors."""
    least = min((entry.se for entry in entries if entry.se > 0), default=1.0)
    return max(digits, min(1 - math.floor(math.log10(least)), 12))


def _cell(entry: Entry | None, decimals: int, digits: int) -> Cell:
    if entry is None:
        return Cell()
    if entry.section != TESTS:
        aside = rounded(entry.se, decimals) if np.isfinite(entry.se) else ""
        return figure(entry.value, decimals, entry.stars, aside)
    floor = 10.0 ** -(places := max(digits, 2))
    pvalue = f"<{floor:.{places}f}" if entry.pvalue < floor else f"{entry.pvalue:.{places}f}"
    return figure(entry.value, digits, entry.stars, pvalue * (pvalue != "nan"), "[]")


def _by_label(column: Listed, section: str) -> dict[str, Entry]:
    entries = [entry for entry in column.entries if entry.section == section]
    return dict(zip(told_apart([entry.label for entry in entries]), entries, strict=True))


def _lined_up(columns: list[Listed]) -> list[Listed]:
    """Count a plain regression as a long run, if the others' long runs have all its regressors."""
    known = {e.label for column in columns for e in column.entries if e.section == LONG_RUN}
    return [
        column._replace(entries=[entry._replace(section=LONG_RUN) for entry in column.entries])
        if all(e.section == COEFFICIENTS and e.label in known for e in column.entries)
        else column
        for column in columns
    ]


def _blocks(columns: Sequence[Listed], digits: int) -> list[Block]:
    blocks = []
    for section in SECTIONS:
        each, rows = [_by_label(column, section) for column in columns], []
        for label in dict.fromkeys(label for entries in each for label in entries):
            row = [entries.get(label) for entries in each]
            decimals = _decimals([entry for entry in row if entry], digits)
            rows.append((*words(label), *(_cell(entry, decimals, digits) for entry in row)))
        blocks += [Block(section, rows)] * bool(rows)
    blocks = blocks if len(blocks) > 1 else [block._replace(title="") for block in blocks]

    def count(values: Any) -> Cell:
        if isinstance(values, str):
            return words(values)[0]
        used = [n for n in np.ravel(values).tolist() if n]
        return Cell(text := from_to(used, "d"), text.isdigit()) if used else Cell()

    names = dict.fromkeys(name for column in columns for name in column.counts)
    footer = [(*words(n), *(count(c.counts.get(n, 0)) for c in columns)) for n in names]
    return blocks + [Block("", footer)] * bool(footer)


@public
def compare(results: Sequence[Any] | Mapping[str, Any], *, digits: int = 3) -> Table:
    """Make a table of several estimators or tests, with a column for each.

    An estimate has its standard error below it in round brackets, and a test's statistic has its
    p-value in square ones. Rows of one name are lined up. The long run of a VECM is written as a
    regression of its first series, so that its signs agree with those of the other estimators.

    Args:
        results: A list of results, or a dict that names their columns. An estimator's result must
            be that of one model. A test's may hold many series, which get a row each.
        digits: The fewest decimals. A row gets more if its standard errors need them.

    >>> import jaxur as ju
    >>> data = ju.datasets.danish_money()
    >>> table = ju.compare([ju.dynamic_ols(data, lags=1), ju.fully_modified_ols(data)])
    >>> table.to_frame()["column"].unique().tolist()
    ['DOLS', 'FMOLS']
    """
    import pandas as pd

    is_named, digits = isinstance(results, Mapping), options.integer("digits", digits)
    given = list(results.values()) if isinstance(results, Mapping) else results
    given = given if type(given) in (list, tuple) else [given]
    options.require("results", results, len(given) > 0, "at least one result")
    columns = _lined_up(list(map(listed, given)))
    names = told_apart(list(map(str, results)) if is_named else [c.name for c in columns])
    notes = [
        f"{name}: {', '.join([column.title] * (column.title != name) + column.about)}."
        for name, column in zip(names, columns, strict=True)
    ]
    sections = {entry.section for column in columns for entry in column.entries}
    has_pvalues = any(e.section == TESTS and e.pvalue >= 0 for c in columns for e in c.entries)
    has_estimates = bool(sections - {TESTS})
    notes += ["Round brackets hold standard errors."] * has_estimates
    notes += ["Square brackets hold p-values."] * has_pvalues
    nulls = ["of a zero coefficient"] * has_estimates + ["of a test's null"] * has_pvalues
    notes += [f"Stars mark a rejection {' or '.join(nulls)}: {STARS}."] * bool(nulls)
    named = list(zip(names, given, strict=True))
    notes += sources_note((name, r) for name, r in named if isinstance(r, TestResult))
    inside = " or ".join(["se"] * has_estimates + ["p-value"] * (TESTS in sections))
    headings = [("",), *((name,) for name in names)]
    title = "Estimates" if has_estimates else "Tests"
    layout = Layout(title, headings, _blocks(columns, digits), notes, inside, asides_below=True)
    records = [
        {"column": name} | entry._asdict()
        for name, column in zip(names, columns, strict=True)
        for entry in column.entries
    ]

    def advice() -> list[str]:
        return [f"{name}: {note}" for name, r in named for note in getattr(r, "notes", ())]

    return Table(layout, pd.DataFrame(records), advice)
