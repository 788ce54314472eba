"""A table whose time runs across the header, as a frame whose time runs down."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from jaxur.data import dates
from jaxur.data.date_words import names_two_years
from jaxur.data.files import fiscal_years, numbers, source, time_axis
from jaxur.data.files.cells import Column, Table
from jaxur.data.files.grid import Grid, Row
from jaxur.data.files.names import resolved
from jaxur.data.files.number_columns import Notation, notation_of, read_columns
from jaxur.data.files.period_header import PeriodHeader, period_in, with_names
from jaxur.data.files.reading import Marks, Reading, counted
from jaxur.runtime import options


def _texts(column: Column) -> np.ndarray:
    return np.array(column.distinct[0], object)[column.distinct[1]]


def _filled_down(texts: np.ndarray) -> np.ndarray:
    return texts[np.maximum.accumulate(np.where(texts != "", np.arange(len(texts)), 0))]


def _names(labels: Sequence[Column], count: int, reading: Reading) -> list[str]:
    """Name the rows by a column that tells them all apart, or else by all columns together."""
    used, unit = list(labels), reading.units
    if unit:
        known = {column.name: column for column in labels}
        used = [known[options.choice("unit", name, known)] for name in resolved(unit, list(known))]
    ranked = sorted(used, key=lambda column: column.kind == "number")
    if not unit:
        used = [column for column in ranked if len(column.distinct[0]) == count][:1] or used
    spare = [column for column in labels if column not in used]
    measured = [c for c in spare if c.kind == "number" and not all(map(numbers.is_whole, c.sample))]
    reading.left_out_beside([column.name for column in spare], "more labels", len(measured))
    texts = [_texts(column) for column in used]
    for parts in (texts, [*map(_filled_down, texts[:-1]), *texts[-1:]]):
        names = list(map(" ".join, zip(*parts, strict=True))) or [
            f"row {i + 1}" for i in range(count)
        ]
        if not (repeated := pd.Index(names).duplicated()).any():
            return names
    raise ValueError(f"two rows are named {names[int(repeated.argmax())]!r}")


def _body(rows: Sequence[Row], periods: Sequence[str], reading: Reading) -> list[Row]:
    places, body, words = [i for i, period in enumerate(periods) if period], list[Row](), []
    for row in rows:
        cells = [row.cells[i] for i in places if i < len(row.cells)]
        if body and list(map(period_in, cells[:3])) == [periods[i] for i in places[:3]]:
            reading.doubts.append(f"left out a second table, from row {row.line}")
            break
        named = any(row.cells[: places[0]]) or not places[0]
        if any(numbers.is_number(c) or (named and c and numbers.is_missing(c)) for c in cells):
            body.append(row)
        else:
            words.append(row.line)
    if not body:
        raise ValueError("it holds no numbers under its header of periods")
    if words:
        reading.notes.append(f"left out {counted(len(words), 'row')} of text, from row {words[0]}")
    return body


def _note_other_columns(table: Table, header: PeriodHeader, reading: Reading) -> None:
    """A column of numbers without a heading may be a period whose heading was lost."""
    first = next(i for i, period in enumerate(header.periods) if period)
    periods = header.periods + [""] * len(table.columns)
    others = [column for column in table.columns[first:] if not periods[column.place]]
    others = [column for column in others if column.given or column.sample]
    numeric = [column for column in others if column.sample and column.kind == "number"]
    lost = [column for column in numeric if not any(map(str.isalpha, column.given))]
    named = [column.name for column in others if column not in lost]
    reading.left_out_beside(named, "no periods", len(numeric) - len(lost))
    reading.left_out([column.name for column in lost], "numbers under no period", may_be_data=True)


def _check_value(table: Table, value: str, variable: str, reading: Reading) -> None:
    """Check ``value`` against a header with one variable, which its periods may name."""
    if not variable and (split := with_names([column.given for column in table.columns])):
        names = {name for period, name in zip(*split, strict=True) if period}
        variable = names.pop() if len(names) == 1 else ""
    if variable:
        options.choice("value", value, [variable])
    else:
        reading.losses.append(f"made no use of value={value!r}, as the header names no variable")


def _variables(table: Table, header: PeriodHeader, reading: Reading) -> dict[str, list[int]]:
    """Return the columns of each variable that holds numbers, as flags beside them do not."""
    variables: dict[str, list[int]] = {}
    for i in np.flatnonzero(header.periods).tolist():
        variables.setdefault(header.variables[i], []).append(i)
    if len(variables) == 1:
        if reading.value is not None:
            _check_value(table, reading.value, next(iter(variables)), reading)
        return variables
    if reading.value is not None:
        return {"": variables[options.choice("value", reading.value, variables)]}
    numeric = {
        name: places
        for name, places in variables.items()
        if any(table.columns[i].sample and table.columns[i].kind == "number" for i in places)
    }
    reading.left_out([name for name in variables if name not in numeric], "no numbers")
    if len(numeric) > 1 and reading.one_variable:
        raise ValueError(f"value must name one of the columns {options.listing(numeric)}")
    return numeric


def _of_variable(
    table: Table, periods: Table, notation: Notation, reading: Reading
) -> tuple[pd.DataFrame, Marks]:
    """``periods`` has a row for each of the variable's columns, whose number is its line."""
    periods = time_axis.at_one_frequency(periods, reading)
    columns = [table.columns[line - 1] for line in periods.lines]
    source.require_shape(len(columns), len(table.lines))
    values, marks = zip(*read_columns(columns, table.lines, notation), strict=True)
    index = dates.column(periods.columns[0].name, periods.columns[0].ends, periods.lines.tolist())
    index = index.rename("year" if index.dtype.kind == "i" else "date")
    return pd.DataFrame(np.array(values), index, copy=False), sum(marks, Marks())


def _side_by_side(parts: list[pd.DataFrame], rows: list[str], variables: list[str]) -> pd.DataFrame:
    """Join the variables' frames, with the series of each of the file's rows together."""
    if len(parts) == 1:
        return parts[0].set_axis(rows, axis=1)
    by_rows = np.arange(len(parts) * len(rows)).reshape(len(parts), -1).T.ravel()
    names = [f"{row} {variable}".strip() for row in rows for variable in variables]
    return pd.concat(parts, axis=1, sort=False).iloc[:, by_rows].set_axis(names, axis=1)


def upright(grid: Grid, header: PeriodHeader, reading: Reading) -> pd.DataFrame:
    """Return a frame with a column for each of the file's rows, and for each variable."""
    body = _body(grid.rows[header.stop :], header.periods, reading)
    middle = grid.middle.shape[1] if grid.middle else 0
    width = max(len(header.periods), middle, *(len(row.cells) for row in body))
    table = Table.of((grid.rows[header.at].cells + [""] * width)[:width], body, grid)
    reading.source.append(f"time across row {grid.rows[header.at].line}")
    if header.first:
        reading.notes.append(f"left out {counted(header.first, 'row')} above the table")
    _note_other_columns(table, header, reading)
    variables = _variables(table, header, reading)
    first = min(np.flatnonzero(header.periods))
    labels = [column for column in table.columns[:first] if any(column.distinct[0])]
    rows = _names(labels, len(table.lines), reading)
    reading.unit = reading.value = None
    columns = [table.columns[i] for places in variables.values() for i in places]
    notation = notation_of(columns, grid.delimiter, reading)
    asked = resolved(reading.columns or (), rows) if len(variables) == 1 else []
    if asked and set(asked) <= set(rows):  # so that a fault in another row stops nothing
        table, rows = table.take(pd.Index(rows).get_indexer(asked)), asked
    parts = []
    for places in variables.values():
        cells = [header.periods[i] for i in places]
        name = "year" if all(map(str.isdigit, cells)) else "date"
        periods = Table([Column(name, 0, cells)], np.array(places) + 1)
        part, marks = _of_variable(table, periods, notation, reading)
        reading.marks.setdefault(None, Marks()).update(marks)
        parts.append(part)
    frame = _side_by_side(parts, rows, list(variables))
    if header.by_seasons or frame.index.dtype.kind == "i":
        reading.two_year_labels = any(map(names_two_years, grid.rows[header.at].cells))
    if header.by_seasons and isinstance(frame.index, pd.PeriodIndex):
        frame.index = fiscal_years.in_calendar_years(frame.index, reading).rename("date")
    return frame
