"""The header of a table whose time runs across: each column's period, and its variable."""

import collections
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxur.data import dates
from jaxur.data.date_words import names_two_years, season
from jaxur.data.files import layout, numbers, numeric_dates
from jaxur.data.files.grid import Grid, Row
from jaxur.data.files.header import carried, is_value
from jaxur.data.files.reading import Reading
from jaxur.data.periods import first_instants
from jaxur.data.time_names import format_period, hints_at_time

_MOST_LABELS = 40  # columns, before the first period
_YEAR = r"(?:1[5-9]|2[01])\d\d"
_NAME = r"(?:\D.*?)??"  # which may have digits, as co2 does
_WITH_A_NAME = re.compile(
    rf"(?P<before>{_NAME})[ _.,:(\[-]*(?P<period>{_YEAR}(?:[-_. ]?[qQmM]\d\d?|-\d\d(?!\d))?)"
    rf"(?!\d)[ _.,:)\]-]*(?P<after>\D*|[^\W\d].*)"
)


class PeriodHeader(NamedTuple):
    """Positions count the grid's rows. A column that has no period has an empty text."""

    at: int
    first: int  # the first row that belongs to the header
    stop: int  # and the first below it
    periods: list[str]
    variables: list[str]  # all empty if each period has one column
    by_seasons: bool = False  # whether a row of months or quarters stands under one of years


def period_in(cell: str) -> str:
    """Return the period that heads a column, without what programs put around it, or no text."""
    bare = re.sub(rf"^[^\W\d]+[ _.]?(?={_YEAR})|(?<=^\d{{4}})\.0$| \[\w+\]$", "", cell)
    if bare != cell or re.fullmatch(r"\d{6}", cell):  # as R turns 1971-01 into X1971.01
        bare = re.sub(r"^(\d{4})[._]?(0[1-9]|1[0-2])$", r"\1-\2", bare)
    for text in (cell, bare):
        written = dates.written(text)
        if written and (len(written.year) == 2 or 1500 <= int(written.year) <= 2150):
            return written.year if written.form == "year" else text
    return ""


def _of_numbers(cells: Sequence[str]) -> list[str] | None:
    """Read periods that are spelled as numbers, such as 2014.01, 2014.25 or 20140131."""
    numeric = r"[12]\d{3}([.,]\d+)?|\d\d?\.[12]\d{3}|\d{5,8}"
    first = next((i for i, cell in enumerate(cells[:_MOST_LABELS]) if numbers.is_number(cell)), 0)
    if not first or not re.fullmatch(numeric, cells[first]):
        return None
    places = [i for i in range(first, len(cells)) if re.fullmatch(numeric, cells[i])]
    codes, values = pd.factorize(np.array([cells[i].replace(",", ".") for i in places], float))
    steps = np.abs(np.diff(values))
    if len(values) < 8:
        return None
    serials = not (values % 1).any() and set(steps) <= {*range(28, 32), *range(90, 93)}
    index = numeric_dates.as_time("date" * bool(serials), values, in_order=True)
    if index is None or index.dtype.kind == "i":
        return None
    if not (index.is_monotonic_increasing or index.is_monotonic_decreasing):
        return None
    if index.dtype.kind == "f":
        if (starts := first_instants(index.rename("year"))) is None or steps.min() < 0.07:
            return None
        index = starts.to_period("Q" if abs(steps.min() - 0.25) < 0.01 else "M")
    texts = dict(zip(places, map(format_period, index[codes]), strict=True))
    return [texts.get(i, "") for i in range(len(cells))]


def _with_seasons(years: Row, below: Row) -> list[str] | None:
    """Return the periods of a header whose second row has the quarters or the months."""
    parts = [season(cell) if len(cell) < 20 else None for cell in below.cells]
    if sum(map(bool, parts)) < 4 or any(map(numbers.is_number, below.cells[1:])):
        return None
    labels = [period_in(cell) for cell in years.cells] + [""] * len(parts)
    cells = [re.sub(r"\D*(\d+).*", r"\1", c) if names_two_years(c) else c for c in labels]
    pairs = zip(carried(cells), parts, strict=False)
    return [f"{year}{part[0][0]}{part[1]}" if year and part else "" for year, part in pairs]


def with_names(cells: Sequence[str]) -> tuple[list[str], list[str]] | None:
    """Split cells such as gdp1990 or "2015 mean" into periods and the names that they repeat."""
    if not any(m and (m["before"] or m["after"]) for m in map(_name_in, cells[: _MOST_LABELS + 1])):
        return None
    matches = list(map(_name_in, cells))
    names = [f"{m['before']} {m['after']}".strip() if m else "" for m in matches]
    counts = collections.Counter(filter(None, names))
    if max(counts.values(), default=0) < 3:
        return None
    pairs = zip(matches, names, strict=True)
    periods = [m["period"] if m and counts[name] > 1 else "" for m, name in pairs]
    if {name.lower() for name in counts} >= {f"m{month}" for month in range(1, 13)}:
        months = zip(periods, names, strict=True)  # m1 alone is money, but m1 to m12 are months
        return [period_in(f"{year}{name}") for year, name in months], [""] * len(cells)
    return periods, names


def _name_in(cell: str) -> re.Match[str] | None:
    return _WITH_A_NAME.fullmatch(cell) if len(cell) < 300 else None


def _words(rows: Sequence[Row], at: int, first: int, width: int) -> list[str]:
    """Return a row's cells if it has only names from the column ``first`` on, or else blanks."""
    cells = rows[at].cells if 0 <= at < len(rows) else []
    named = not any(is_value(cell) or (cell and numbers.is_missing(cell)) for cell in cells[first:])
    return ([""] * first + cells[first:] * named + [""] * width)[:width]


def _of_periods(rows: Sequence[Row], at: int) -> tuple[list[str], bool]:
    """Return the period of each of a row's cells, and whether the next row has their seasons."""
    cells = rows[at].cells
    if (periods := _of_numbers(cells)) is not None:
        return periods, False
    if not any(map(period_in, cells[: _MOST_LABELS + 1])):
        return [], False
    if any(periods := _with_seasons(rows[at], rows[at + 1]) or []):
        return periods, True
    return list(map(period_in, cells)), False


def _with_variables(
    rows: Sequence[Row], at: int, periods: list[str], by_seasons: bool
) -> Iterator[PeriodHeader]:
    """Yield the header with its variables in the row below, in the row above, and with none."""
    cells, stop = rows[at].cells, at + 1 + by_seasons
    first = next(i for i, period in enumerate(periods) if period)
    width = max(len(periods), len(rows[min(stop, len(rows) - 1)].cells))
    periods, below = periods + [""] * (width - len(periods)), _words(rows, stop, first, width)
    cells = cells + [""] * (width - len(cells))
    spanned = zip(cells, periods, carried(periods), below, strict=False)
    spread = [last if word and (period or not cell) else "" for cell, period, last, word in spanned]
    yield PeriodHeader(at, at, stop + 1, spread, below, by_seasons)
    if any(above := carried(_words(rows, at - 1, first, width))):
        yield PeriodHeader(at, at - 1, stop, periods, above, by_seasons)
    yield PeriodHeader(at, at, stop, periods, [""] * width, by_seasons)


def _readings(rows: Sequence[Row], at: int) -> Iterator[PeriodHeader]:
    """Yield the ways in which this row may hold periods, the fullest first."""
    cells, (periods, by_seasons) = rows[at].cells, _of_periods(rows, at)
    split = with_names(cells)
    fuller = split and split[0].count("") < periods.count("") and not by_seasons
    if split and fuller and not any(map(dates.is_date, cells)):  # Q1 1990 is no variable's year
        yield PeriodHeader(at, at, at + 1, *split)
    if any(periods):
        yield from _with_variables(rows, at, periods, by_seasons)
    if split:
        yield PeriodHeader(at, at, at + 1, *split)


def _make_a_grid(header: PeriodHeader) -> bool:
    """Whether each variable has each period once, and most variables have most periods."""
    pairs = [pair for pair in zip(header.periods, header.variables, strict=True) if pair[0]]
    periods, variables = ({pair[i] for pair in pairs} for i in (0, 1))
    needless = header.stop - header.first > 1 and any(variables) and len(periods) == len(pairs)
    full = len(pairs) >= 0.6 * len(periods) * len(variables)
    return len(set(pairs)) == len(pairs) > 0 and full and not needless


def _are_periods(cells: Sequence[str], periods: Sequence[str]) -> bool:
    places = [i for i, period in enumerate(periods) if period]
    distinct, first = list(dict.fromkeys(periods[i] for i in places)), places[0]
    if len(distinct) < 3 or first > _MOST_LABELS or 3 * len(places) < sum(map(bool, cells[first:])):
        return False
    if not all(period.isdigit() for period in distinct):
        return True
    if any(numbers.is_number(c) and not period for c, period in zip(cells, periods, strict=False)):
        return False  # a row of data
    years = np.array(distinct, int)
    steps = np.diff(years if len(distinct) == len(places) else np.sort(years))
    even = len(set(steps)) == 1 and 0 < abs(steps[0]) <= 10
    close = np.abs(steps).max() <= 25 or (np.abs(steps) == 1).mean() > 0.7
    ordered = ((steps > 0).all() or (steps < 0).all()) and close
    named = first > 0 or cells[0] != distinct[0]
    return bool(
        (even and (named or len(distinct) > 5)) or (ordered and named and len(distinct) > 5)
    )


def _runs_down(header: Row, body: Sequence[Row], labels: int) -> bool:
    """Whether a column before the periods has periods of its own."""
    for place in range(labels):
        cells = [row.cells[place] for row in body[:50] if place < len(row.cells)]
        dated = [cell for cell in cells if dates.is_date(cell) or period_in(cell) == cell != ""]
        counted = hints_at_time(header.cells[place]) and all(map(is_value, cells))
        if len(set(cells)) > 2 and (2 * len(dated) > len(cells) or counted):
            return True
    return False


def header_of_periods(grid: Grid, reading: Reading) -> PeriodHeader | None:
    """Find such a header above the data. Return None if time does not run across."""
    rows, data = grid.rows, 0.0
    if reading.header == 0 or reading.time == "none":
        return None
    places = [layout.named_row(rows, reading.header)] if reading.header else range(len(rows) - 1)
    for i in places:
        cells = rows[i].cells
        for header in _readings(rows, i) if len(cells) >= 3 else ():
            seasonal = header.by_seasons and not any(header.variables)
            if _make_a_grid(header) and (seasonal or _are_periods(cells, header.periods)):
                labels = next(j for j, period in enumerate(header.periods) if period)
                return None if _runs_down(rows[i], rows[i + 1 :], labels) else header
        count = sum(map(numbers.is_number, cells[:50]))  # a title may have a number too
        data += 1 if count >= min(max(len(cells) - 1, 1), 3) else bool(count) / 20
        if data > 2 or i > 500:
            break
    return None
