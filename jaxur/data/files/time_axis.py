"""Which columns of a table tell the time. Their values decide, and their names only hint."""

import collections
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxur.data import dates
from jaxur.data.files import numbers, numeric_dates
from jaxur.data.files.cells import Column, Table
from jaxur.data.files.date_columns import of_dates, of_numbers
from jaxur.data.files.reading import FREQUENCIES, Reading
from jaxur.data.files.time_parts import EARLY
from jaxur.data.files.written_once import seasons_in, with_years_filled
from jaxur.data.time_names import IN_A_YEAR, hints_at_time, is_time_name, normalise_name, part_of
from jaxur.runtime import options

_CLOCK = re.compile(r"(\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[ap]m)?)( ?- ?\d\d?:\d\d)?", re.IGNORECASE)
_OF_SEASON = {"half": "half-yearly", "quarter": "quarterly", "month": "monthly", "week": "weekly"}


class Time(NamedTuple):
    column: Column
    index: Any  # with NaN or NaT where a cell is empty


def _could_be_time(column: Column) -> bool:
    return column.place < EARLY or hints_at_time(column.given) or column.kind == "date"


def _frequencies(column: Column) -> list[str] | None:
    """That of each distinct cell. None if they cannot be several."""
    if (seasons := seasons_in(column)) is not None:
        whole = [own is None or own[1] > IN_A_YEAR.get(own[0], 53) for own in seasons]
        annual = r"|-|m13|q0?5|a(01)?|annual.*|year.*|total|jahr|\d{4}"
        return [
            _OF_SEASON[own[0]]
            if own and not a
            else "annual" * bool(re.fullmatch(annual, normalise_name(cell)))
            for own, a, cell in zip(seasons, whole, column.distinct[0], strict=True)
        ]
    timed = (
        column.kind == "date"
        or hints_at_time(column.given)
        or any(map(dates.is_date, column.sample))
    )
    if (
        not timed
        or any(":" in cell[8:] for cell in column.sample)
        or len(column.distinct[0]) > 10**5
    ):
        return None
    found = [dates.written(cell) for cell in column.distinct[0]]
    packed = [len(cell) == 6 and cell.isdigit() for cell in column.distinct[0]]
    return [own.frequency if own else "monthly" * p for own, p in zip(found, packed, strict=True)]


def at_one_frequency(table: Table, reading: Reading) -> Table:
    """The rows of the frequency that was asked for, if the table mixes several."""
    for column in table.columns:
        if reading.time not in (None, column.name) and column.kind != "text":
            continue
        if not _could_be_time(column) or (each := _frequencies(column)) is None:
            continue
        if len(counts := collections.Counter(each)) < 2:
            continue
        of_rows = np.array(each)[column.distinct[1]]
        present = [own for own in FREQUENCIES if counts[own] and (of_rows == own).sum() > 1]
        averages = "m13" in map(normalise_name, column.distinct[0]) and present in (
            ["annual", "monthly"],
            ["monthly"],
        )
        if len(present) < 2 and not averages:
            continue
        chosen = reading.frequency or "monthly" * averages
        if chosen not in present:
            raise ValueError(f"it has {' and '.join(present)} periods; choose with frequency=")
        kept = np.isin(of_rows, [chosen, ""])
        reading.notes.append(f"left out {(~kept).sum():,} periods that are not {chosen}")
        table = with_years_filled(table, reading).take(np.flatnonzero(kept))
        if chosen == "annual" and column.kind == "text":
            del table.columns[column.place]
        break
    return table


def _with_clock(time: Time, table: Table) -> tuple[Time, list[Column]]:
    """A column of times of day belongs to the dates."""
    if time.index.dtype.kind != "M" or not time.index.has_duplicates:
        return time, []
    for column in table.columns[:EARLY]:
        hours = re.fullmatch(
            r"\W*(time|hour|hr|he|hour.ending|stunde|heure|hora|uhrzeit)\W*",
            normalise_name(column.given),
        )
        if column is time.column or not column.sample:
            continue
        if all(map(_CLOCK.fullmatch, column.sample)):
            texts, codes = column.distinct
            clocks = [found[1] if (found := _CLOCK.fullmatch(text)) else "?" for text in texts]
            since = dates.since_midnight(clocks)[codes]
        elif hours and all(map(str.isdigit, column.distinct[0])):
            whole = np.array(column.distinct[0], int)
            scale = 10**4 if whole.max() <= 25 else 100 if whole.max() <= 2400 else 1
            since = numeric_dates.time_of_day(whole * scale)[column.distinct[1]]
        else:
            continue
        return time._replace(index=time.index + since), [column]
    return time, []


def _with_season(time: Time, table: Table, reading: Reading) -> tuple[dict[str, Any], list[Column]]:
    """A year's column of quarters or months, under the name by which frames know it."""
    for column in table.columns[: 2 * EARLY]:
        if column.name in reading.units:
            continue
        seasons = seasons_in(column)
        if (
            seasons is None
            and column is not time.column
            and normalise_name(column.given) in ("period", "per")
        ):
            counts = sorted(int(cell) for cell in column.distinct[0] if cell.isdigit())
            kind = {4: "quarter", 12: "month"}.get(max(counts, default=0))
            seasons = [(kind, int(c)) if kind and c.isdigit() else None for c in column.distinct[0]]
        kinds = {own[0] for own in seasons or () if own}
        if seasons is None or len(kinds) != 1 or part_of(column.given, letters=True) in IN_A_YEAR:
            continue
        kind, years = kinds.pop(), time.index.astype(str)
        if kind in IN_A_YEAR:
            parts = [
                own[1] if own else cell
                for own, cell in zip(seasons, column.distinct[0], strict=True)
            ]
            return {"year": time.index, kind: pd.Index(parts)[column.distinct[1]]}, [column]
        cells = years + " " + pd.Index(column.distinct[0])[column.distinct[1]]
        return {"date": of_dates(Column(column.name, 0, cells.tolist()), table.lines)}, [column]
    return {}, []


def has_fractions(time: Time) -> bool:
    """Whether it holds years with fractions, such as 2010.04."""
    index = time.index
    years = index.dtype.kind == "f" and 1000 <= index.min() <= index.max() <= 2200
    return bool(years and (index % 1 > 0).any())


def named_parts(columns: Sequence[Column]) -> list[Column]:
    """Return the columns that are named for a part of a date, and hold whole numbers."""
    named = (c for c in columns if part_of(c.given) in ("year", "quarter", "month", "week", "day"))
    return [column for column in named if all(map(numbers.is_whole, column.sample))]


def _is_spelled_out(time: Time, table: Table) -> bool:
    """Whether columns such as the year and the month say all that its fractions of years do."""
    parts = named_parts(table.columns) if has_fractions(time) else []
    if len(parts) < 2 or "year" not in (part_of(column.given) for column in parts):
        return False
    periods = pd.MultiIndex.from_arrays([column.distinct[1] for column in parts])
    return bool(periods.nunique() >= time.index.nunique())


def times_in(table: Table, reading: Reading) -> list[Time]:
    """The columns whose values are periods, the likeliest first."""
    if reading.time == "none":
        return []
    names, found = [column.name for column in table.columns], list[Time]()
    if reading.time is not None:
        options.choice("time", reading.time, names)
    dated = any(column.kind == "date" for column in table.columns)
    for column in table.columns:
        known, hinted = column.name == reading.time, hints_at_time(column.given)
        if (
            (reading.time and not known)
            or column.name in (reading.value, *reading.units)
            or not column.sample
        ):
            continue
        doubtful = (known or hinted) and all(dates.written(cell, True) for cell in column.sample)
        if column.kind == "date" or (column.kind == "text" and doubtful):
            try:
                index = of_dates(column, table.lines)
            except ValueError:
                if not found:
                    raise
                continue
        elif column.kind == "number" and (
            known or hinted or (column.place < EARLY and not (dated or found))
        ):
            if (
                part_of(column.given) in ("quarter", "month", "week", "day")
                and len(column.sample[0]) < 4
                and not known
            ):
                continue
            index = of_numbers(column, table.lines, known)
        else:
            continue
        if index is not None and (
            known or len(names) > 1 or is_time_name(column.given) or column.kind == "date"
        ):
            found.append(Time(column, index))

    def rank(time: Time) -> tuple[bool, bool, int]:
        counts = time.index.dtype.kind in "iuf"
        calendar = not counts or 1000 <= time.index.min() <= time.index.max() <= 2200
        return not calendar, counts, -(time.index.nunique() if len(found) > 1 else 0)

    return sorted([time for time in found if not _is_spelled_out(time, table)] or found, key=rank)


def axis_of(time: Time, table: Table, reading: Reading) -> tuple[dict[str, Any], list[Column]]:
    """The columns of a frame that tell its time, and the table's columns that they use up."""
    time, used = _with_clock(time, table)
    index, name = time.index, time.column.name
    if index.dtype.kind in "iuf":
        years = 1000 <= index.min() <= index.max() <= 2200
        if years and index.dtype.kind == "i" and index.has_duplicates:
            parts, seasons = _with_season(time, table, reading)
            if parts:
                return parts, [time.column, *seasons]
        if not is_time_name(name) or (years and index.has_duplicates and part_of(name) != "date"):
            name = name if part_of(name) == "year" else "year" if years else "time"
    return {name: index}, [time.column, *used]
