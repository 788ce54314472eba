"""Tables whose time runs across the header, wholly or in its seasons."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxur.data import dates
from jaxur.data.date_words import season
from jaxur.data.files import layout, numbers, source, time_axis
from jaxur.data.files.cells import Column, Table, column_of
from jaxur.data.files.frame import resolved
from jaxur.data.files.grid import Grid, Row
from jaxur.data.files.header import carried, is_value
from jaxur.data.files.reading import Reading
from jaxur.data.time_names import IN_A_YEAR, hints_at_time
from jaxur.runtime import options

_MOST_LABELS = 40  # columns, before the first period


def _period(cell: str) -> str:
    """The period that heads a column, without what programs put around it. Empty for none."""
    bare = re.sub(r"^[^\W\d]+[ _.]?(?=(1[5-9]|2[01])\d\d)|(?<=^\d{4})\.0$| \[\w+\]$", "", cell)
    if bare != cell or re.fullmatch(r"\d{6}", cell):  # as R turns 1971-01 into X1971.01
        bare = re.sub(r"^(\d{4})[._]?(0[1-9]|1[0-2])$", r"\1-\2", bare)
    for text in (cell, bare):
        found = dates.written(text)
        if found and (len(found.year) == 2 or 1500 <= int(found.year) <= 2150):
            return found.year if found.form == "year" else text
    return ""


def _with_seasons(years: Row, below: Row) -> list[str] | None:
    """The periods of a header whose second row has the quarters or the months."""
    parts = [season(cell) if len(cell) < 20 else None for cell in below.cells]
    if sum(map(bool, parts)) < 4 or any(map(numbers.is_number, below.cells[1:])):
        return None
    cells = [_period(cell) for cell in years.cells] + [""] * len(parts)
    pairs = zip(carried(cells), parts, strict=False)
    return [f"{year}{part[0][0]}{part[1]}" if year and part else "" for year, part in pairs]


def _are_periods(cells: Sequence[str], periods: Sequence[str]) -> bool:
    found = [own for own in periods if own]
    first = periods.index(found[0]) if found else 0
    if len(found) < 3 or first > _MOST_LABELS or 3 * len(found) < sum(map(bool, cells[first:])):
        return False
    if not all(own.isdigit() for own in found):
        return len(set(found)) == len(found)
    steps = np.diff(np.array(found, int))
    if any(numbers.is_number(cell) and not own for cell, own in zip(cells, periods, strict=False)):
        return False  # a row of data
    even = len(set(steps)) == 1 and 0 < abs(steps[0]) <= 10
    ordered = ((steps > 0).all() or (steps < 0).all()) and np.abs(steps).max() <= 25
    named = first > 0 or cells[0] != found[0]
    return bool((even and (named or len(found) > 5)) or (ordered and named and len(found) > 5))


def _runs_down(header: Row, body: Sequence[Row], labels: int) -> bool:
    """Whether a column before the periods has periods of its own."""
    for place in range(max(labels, 1)):
        cells = [row.cells[place] for row in body[:50] if place < len(row.cells)]
        dated = [own for own in cells if dates.is_date(own) or _period(own) == own != ""]
        counted = hints_at_time(header.cells[place]) and all(map(is_value, cells))
        if labels and len(set(cells)) > 2 and (2 * len(dated) > len(cells) or counted):
            return True
    return False


def header_of_periods(grid: Grid, reading: Reading) -> tuple[int, int, list[str]] | None:
    """The position of such a header, that of the first row below it, and each column's period."""
    rows, data = grid.rows, 0.0
    if reading.header == 0 or reading.time == "none":
        return None
    places = [layout.named_row(rows, reading.header)] if reading.header else range(len(rows) - 1)
    for i in places:
        cells = rows[i].cells
        if len(cells) < 3 or not any(map(_period, cells[: _MOST_LABELS + 1])):
            periods = []
        elif (periods := _with_seasons(rows[i], rows[i + 1]) or []) and any(periods):
            return i, i + 2, periods
        else:
            periods = [_period(cell) for cell in cells]
        if periods and _are_periods(cells, periods):
            labels = next(j for j, own in enumerate(periods) if own)
            return None if _runs_down(rows[i], rows[i + 1 :], labels) else (i, i + 1, periods)
        count = sum(map(numbers.is_number, cells[:50]))  # a title may have a number too
        data += 1 if count >= min(max(len(cells) - 1, 1), 3) else bool(count) / 20
        if data > 2 or i > 500:
            break
    return None


def _names(labels: Sequence[Column], count: int, unit: Sequence[str]) -> list[str]:
    """From a column that tells all rows apart, or else from all of them."""
    if unit:
        known = {column.name: column for column in labels}
        labels = [
            known[options.choice("unit", name, known)] for name in resolved(unit, list(known))
        ]
    texts = [np.array(own.distinct[0], object)[own.distinct[1]] for own in labels]
    ranked = sorted(range(len(labels)), key=lambda i: labels[i].kind == "number")
    for i in ranked:
        if len(labels[i].distinct[0]) == count and not (unit and len(labels) > 1):
            return list(texts[i])
    names = list(map(" ".join, zip(*texts, strict=True))) or [f"row {i + 1}" for i in range(count)]
    if len(set(names)) < count:
        raise ValueError(f"two rows are named {pd.Index(names)[pd.Index(names).duplicated()][0]!r}")
    return names


def _body(rows: Sequence[Row], periods: Sequence[str], reading: Reading) -> list[Row]:
    places, body = [i for i, own in enumerate(periods) if own], list[Row]()
    for row in rows:
        cells = [row.cells[i] for i in places if i < len(row.cells)]
        if body and list(map(_period, cells[:3])) == [periods[i] for i in places[:3]]:
            reading.doubts.append(f"left out a second table, from row {row.line}")
            break
        if any(numbers.is_number(cell) or (cell and numbers.is_missing(cell)) for cell in cells):
            body.append(row)
        elif sum(map(bool, cells)) > 1:
            reading.notes.append(f"left out row {row.line} (text)")
    if not body:
        raise ValueError("it holds no numbers under its header of periods")
    return body


def upright(grid: Grid, found: tuple[int, int, list[str]], reading: Reading) -> Any:
    """A frame with a column of time, and one for each of the file's rows."""
    at, start, periods = found
    header = [*grid.rows[at].cells, *[""] * len(periods)]
    body = _body(grid.rows[start:], periods, reading)
    width = max(
        len(periods), *(len(row.cells) for row in body), grid.middle.shape[1] if grid.middle else 0
    )
    table = Table.of((header + [""] * width)[:width], body, grid)
    places = np.flatnonzero(periods)
    others = [header[i] for i in range(places[0], len(periods)) if not periods[i] and header[i]]
    reading.left_out(others, "no periods")
    reading.source.append(f"time across row {grid.rows[at].line}")
    cells = [periods[i] for i in places]
    name = "year" if all(map(str.isdigit, cells)) else "date"
    times = time_axis.at_one_frequency(Table([column_of(name, 0, cells)], places + 1), reading)
    columns = [table.columns[place - 1] for place in times.lines]
    decimal = reading.decimal or table.decimal_mark(columns, grid.delimiter)
    source.require_shape(len(columns), len(table.lines))
    values = np.array(numbers.columns(columns, table.lines, decimal, reading.na or ()))
    labels = [own for own in table.columns[: places[0]] if any(own.distinct[0])]
    names, reading.unit = _names(labels, len(table.lines), reading.units), None
    index = dates.column(name, times.columns[0].ends, times.lines.tolist())
    index = index.rename("year" if index.dtype.kind == "i" else "date")
    return pd.DataFrame(values, index, names, copy=False)


def seasons_in_line(frame: Any, reading: Reading) -> Any:
    """A frame of years by months or quarters, with a row for each of those. Any other as it is."""
    if frame.shape[1] > 40 or reading.frequency == "annual":
        return frame
    flat = frame.reset_index() if frame.index.name == "year" else frame
    year = next((name for name in flat.columns if time_axis.is_year(flat[name])), None)
    parts = {name: found for name in flat.columns if (found := season(name))}
    numbered = [name for name in flat.columns if re.fullmatch(r"(column )?\d\d?", name)]
    if year is not None and len(numbered) in (4, 12) and not parts:
        kind = "month" if len(numbered) == 12 else "quarter"
        if reading.frequency == f"{kind}ly":
            parts = {name: (kind, i) for i, name in enumerate(numbered, 1)}
        elif numbered[0] in ("1", "01") or kind == "month":
            reading.doubts.append(
                f"took the columns for series (for {kind}s, give frequency={kind}ly)"
            )
    for kind, count in IN_A_YEAR.items() if year is not None else ():
        own = {name: n for name, (part, n) in parts.items() if part == kind and n <= count}
        wanted = reading.frequency == f"{kind}ly" or (
            reading.frequency is None and (kind == "month" or len(parts) < 12)
        )
        if not wanted or sorted(own.values()) != list(range(1, count + 1)):
            continue
        if reading.frequency is None and set(reading.columns or ()) & set(own):
            continue
        keys = [name for name in flat.columns if name == year or flat[name].dtype.kind not in "iuf"]
        reading.left_out([n for n in flat.columns if n not in own and n not in keys], f"no {kind}s")
        reading.source.append(f"a grid of years by {kind}s")
        long = flat.sort_values(year, kind="stable").melt(keys, list(own), "season", "value")
        months = long.pop("season").map(own).to_numpy(int) * (12 // count)
        long.insert(
            0, "date", dates.days(long.pop(year).to_numpy(int), months).to_period(kind[0].upper())
        )
        long = long.sort_values("date", kind="stable")
        seen = long["date"][long["value"].notna()]
        return long[long["date"].between(seen.min(), seen.max())].reset_index(drop=True)
    return frame
