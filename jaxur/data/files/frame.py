"""From a table of cells whose time runs down the rows to a frame of numbers, labels and periods."""

import contextlib
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxur.data.date_words import names_two_years
from jaxur.data.files import numbers, numeric_dates, time_axis, written_once
from jaxur.data.files.cells import Column, Table
from jaxur.data.files.names import made_distinct, resolved
from jaxur.data.files.number_columns import notation_of, read_columns, values_of
from jaxur.data.files.reading import Reading
from jaxur.data.files.time_axis import Time
from jaxur.data.files.time_parts import EARLY
from jaxur.data.keys import UNIT_NAMES
from jaxur.data.long_keys import is_key_name
from jaxur.data.time_names import hints_at_time, is_time_name, normalise_name, part_of
from jaxur.runtime import options


def _labels(column: Column, by_name: bool = True) -> Any:
    texts, codes = column.distinct
    if part_of(column.name, letters=True):  # seasons in words, which frames read
        return np.array(texts, object)[codes]
    found = pd.Categorical.from_codes(codes, pd.Index(texts, dtype=object))
    return found.reorder_categories(sorted(texts)) if by_name else found


def _names_units(column: Column, repeats: int, reading: Reading) -> bool:
    """Whether numbers such as 1.1 and 1.10 are names, in a table whose periods repeat."""
    named = column.name in reading.units or normalise_name(column.given) in UNIT_NAMES
    if repeats < 2 or not (named or column.place < 3) or column.name == reading.value:
        return False
    texts = column.distinct[0]
    if not named and not (
        repeats <= len(texts) <= 1.5 * repeats and len(texts) < len(column.cells) / 4
    ):
        return False
    whole = [re.fullmatch(r"(-?\d+)(\.0)?", text) for text in texts]
    return not all(whole) or len({int(own[1]) for own in whole if own}) < len(texts)


def _check_labels(table: Table, reading: Reading) -> None:
    """With no time found, a column of labels may still be dates, in a form that is not known."""
    column = table.columns[0]
    if (
        column.kind != "text"
        or reading.time == "none"
        or len(column.distinct[0]) < len(table.lines)
    ):
        return
    found = [re.search(r"(?<!\d)(1[89]|20)\d\d(?!\d)", text) for text in column.distinct[0]]
    if all(found) and (np.diff([int(own[0]) for own in found if own]) < 0).any():
        raise ValueError(
            f"column {column.name!r} has dates such as {column.sample[0]!r}, which are not "
            "understood and not oldest first; write them as year-month-day, or take the rows as "
            "they stand with time=none"
        )


def _own_dates(times: Sequence[Time], table: Table) -> list[tuple[Time, list[Column]]]:
    """Each column of dates with the series to its right, if several tables stand side by side."""
    first = times[0].index
    times = sorted((t for t in times if t.index.dtype == first.dtype), key=lambda t: t.column.place)
    places = [time.column.place for time in times]
    spans = zip(places, [*places[1:], None], strict=True)
    groups = [[c for c in table.columns[a + 1 : b] if c.kind == "number"] for a, b in spans]
    if len(times) < 2 or not all(groups) or all(time.index.equals(first) for time in times):
        return []
    if any(time.index.dropna().has_duplicates for time in times):
        return []
    words = [re.findall(r"[^\W\d_]+", normalise_name(time.column.given)) for time in times]
    paired = {"open", "close", "start", "end", "release", "next", "previous", "settlement"}
    alike = all(own == words[0] for own in words) or (
        all(len(own) > 1 and not paired & set(own) for own in words)
        and len(set(map(len, groups))) == 1
    )
    if alike:
        return list(zip(times, groups, strict=True))
    if times[1].index.isin(times[0].index).mean() > 0.3 or times[1].index.hasnans:
        names = " and ".join(repr(time.column.name) for time in times[:2])
        raise ValueError(
            f"the columns {names} hold different dates; if one holds for all series, name it with "
            "time=, and if each series has its own, give those columns one name"
        )
    return []


def _side_by_side(groups: Sequence[tuple[Time, list[Column]]], values: dict[str, Any]) -> Any:
    parts = []
    for time, columns in groups:
        part = pd.DataFrame({own.name: values[own.name] for own in columns}, time.index)
        if part[time.index.isna()].notna().any(axis=None):
            raise ValueError(f"column {time.column.name!r} lacks the date of a value beside it")
        part = part[time.index.notna()]
        parts.append(part.set_axis(part.index.astype(int)) if is_whole(part.index) else part)
    frame = pd.concat(parts, axis=1, sort=True)
    return frame.rename_axis("year" if frame.index.dtype.kind in "iuf" else "date")


def is_whole(index: Any) -> bool:
    return index.dtype.kind == "f" and not (index % 1).to_numpy().any()


def _rename_repeats(columns: Sequence[Column], reading: Reading) -> None:
    names = [column.name for column in columns]
    if len(set(names)) < len(names):
        for column, name in zip(columns, made_distinct(names), strict=True):
            column.name = name
        new = [column.name for column in columns if column.name not in names]
        reading.doubts.append(
            f"numbered the names that come twice, as {options.listing(new, 80)} (for the names in "
            "another row, give header=)"
        )


def _values(
    table: Table, columns: list[Column], delimiter: str, reading: Reading
) -> dict[str, Any]:
    """A fault in a column that is not asked for stops nothing."""
    names = [column.name for column in columns]
    wanted = set(resolved([*(reading.columns or ()), *reading.relation], names))
    if reading.value in names:
        wanted = {reading.value}
    elif not wanted or not wanted <= set(names):  # as they may be units
        wanted = set(names)
    wanted |= set(resolved(reading.units, names))
    notation = notation_of(columns, delimiter, reading)
    read = [column for column in columns if column.name in wanted or _is_key(column.name)]
    values = dict.fromkeys(names, np.full(len(table.lines), np.nan))
    for column, result in zip(read, read_columns(read, table.lines, notation), strict=True):
        values[column.name], reading.marks[column.name] = result
    for column in dict.fromkeys([*columns[:EARLY], *columns[-EARLY:]]):
        if column not in read and (column.place == 0 or _may_be_key(column)):
            with contextlib.suppress(ValueError):
                values[column.name] = values_of(column, table.lines, notation)[0]
    return values


def _is_key(name: str) -> bool:
    return is_time_name(name) or is_key_name(name)


def _may_be_key(column: Column) -> bool:
    return all(map(numbers.is_whole, column.sample))


def _more_dates(
    rest: Sequence[Column], times: Sequence[Time], axis: dict[str, Any]
) -> list[Column]:
    """Return the columns that plainly tell the time again. A frame's values show the others."""
    whole = len(axis) > 1 or any(index.dtype.kind not in "iuf" for index in axis.values())
    again = [time.column for time in times[1:] if _is_calendar(time, times[0])]
    if times and time_axis.has_fractions(times[0]):
        again += time_axis.named_parts(rest)
    return [
        column
        for column in rest
        if column.kind == "date"
        or column in again
        or column.name in axis
        or (is_time_name(column.name) and whole and column.kind == "text")
    ]


def _without_counter(data: dict[str, Any], first: Column, reading: Reading) -> dict[str, Any]:
    """Row numbers are no series. With no other time, they give the order."""
    values, timed = data[first.name], next(iter(data)) != first.name or reading.time == "none"
    if numeric_dates.counts_rows(first.given, values):
        del data[first.name]
        reading.left_out([first.name] * timed, "row numbers")
        return data if timed else {"time": values.astype(int), **data}
    if not timed and is_time_name(first.given) and (values % 1 > 0).any():
        raise ValueError(
            f"column {first.name!r} is named for time, but its values are no periods; name it "
            "with time= if it is time, or else give time=none"
        )
    return data


def frame_of(table: Table, delimiter: str, reading: Reading) -> Any:
    table = written_once.with_years_filled(time_axis.at_one_frequency(table, reading), reading)
    table = written_once.with_labels_filled(table, reading)
    times = time_axis.times_in(table, reading)
    if len(times) > 1 and (groups := _own_dates(times, table)):
        columns = [column for _, own in groups for column in own]
        reading.notes.append("matched the series by their own columns of dates")
        used = [*columns, *(time.column for time, _ in groups)]
        others = [column for column in table.columns if column not in used and column.sample]
        reading.left_out([column.name for column in others], "beside no dates", may_be_data=True)
        _rename_repeats(columns, reading)
        return _side_by_side(groups, _values(table, columns, delimiter, reading))
    data, used = time_axis.axis_of(times[0], table, reading) if times else ({}, [])
    if times:
        reading.source.append(f"time in {' and '.join(repr(own.name) for own in used)}")
        if times[0].index.dtype.kind in "iuf":
            reading.two_year_labels = names_two_years(times[0].column.sample[0])
        reading.time = None  # the frame's own columns now say so
    else:
        _check_labels(table, reading)
    rest = [own for own in table.columns if own not in used]
    spare = _more_dates(rest, times, data)
    reading.left_out([own.name for own in spare], "more dates")
    rest, repeats = [own for own in rest if own not in spare], _most_repeats(data)
    ids = [own for own in rest[:-1] if own.kind == "number" and _names_units(own, repeats, reading)]
    marks = (*(reading.na or ()), *(reading.zero or ()))
    numeric = [column for column in rest if column.holds_numbers(marks) and column not in ids]
    _rename_repeats(rest, reading)
    values = _values(table, numeric, delimiter, reading)
    for own in rest:
        data[own.name] = values[own.name] if own.name in values else _labels(own, own not in ids)
    if numeric and numeric[0].place == 0 and len(table.columns) > 1:
        data = _without_counter(data, numeric[0], reading)
    return pd.DataFrame(data, copy=len(data) > 90)


def _is_calendar(time: Time, axis: Time) -> bool:
    dated = time.index.dtype.kind not in "iuf" or time.index.equals(axis.index)
    return dated and hints_at_time(time.column.given)


def _is_plainly_unique(index: Any) -> bool:
    return bool(
        (index.is_monotonic_increasing or index.is_monotonic_decreasing) and index.is_unique
    )


def _most_repeats(times: dict[str, Any]) -> int:
    if not times or (len(times) == 1 and _is_plainly_unique(*times.values())):
        return 1
    columns = next(iter(times.values())) if len(times) == 1 else pd.DataFrame(times)
    return int(columns.value_counts().max())
