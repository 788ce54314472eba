"""From a table of text whose time runs down the rows to a frame of numbers, labels and periods."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxur.data import long_form
from jaxur.data.files import numbers, numeric_dates, time_axis
from jaxur.data.files.cells import Column, Table
from jaxur.data.files.reading import Reading
from jaxur.data.files.time_axis import Time
from jaxur.data.keys import UNIT_NAMES
from jaxur.data.time_names import hints_at_time, is_time_name, part_of, plain


def resolved(wanted: Sequence[str], names: Sequence[str]) -> list[str]:
    """A text that is no name is split at its commas, but not at those within a name."""
    known, found = {re.sub(r"\s*,\s*", ",", name): name for name in names}, []
    for text in wanted:
        pieces = [text] if text in names else [piece.strip() for piece in text.split(",")]
        while pieces:
            count = next((n for n in range(len(pieces), 1, -1) if ",".join(pieces[:n]) in known), 1)
            found.append(known[",".join(pieces[:count])] if count > 1 else pieces[0])
            pieces = pieces[count:]
    return list(dict.fromkeys(found))


def _labels(column: Column, by_name: bool = True) -> Any:
    texts, codes = column.distinct
    if part_of(column.name, letters=True):  # seasons in words, which frames read
        return np.array(texts, object)[codes]
    found = pd.Categorical.from_codes(codes, pd.Index(texts, dtype=object))
    return found.reorder_categories(sorted(texts)) if by_name else found


def _names_units(column: Column, repeats: int, reading: Reading) -> bool:
    """Whether numbers such as 1.1 and 1.10 are names, in a table whose periods repeat."""
    named = column.name in reading.units or plain(column.given) in UNIT_NAMES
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
    words = [re.findall(r"[^\W\d_]+", plain(time.column.given)) for time in times]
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


def _values(
    table: Table, columns: list[Column], delimiter: str, reading: Reading
) -> dict[str, Any]:
    """A column that is not asked for is not read, so a fault in it stops nothing."""
    names = [column.name for column in columns]
    if len(set(names)) < len(names):
        repeated = pd.Index(names)[pd.Index(names).duplicated()][0]
        raise ValueError(f"two columns are named {repeated!r}; name another row with header=")
    wanted = set(resolved(reading.columns or (), names))
    wanted = wanted if wanted and wanted <= set(names) else set(names)  # else they may be units
    wanted |= {*resolved(reading.units, names), reading.value or ""}
    decimal = reading.decimal or table.decimal_mark(columns, delimiter)
    reading.source.append(f"decimal mark {decimal!r}")
    keys = [own.name for own in columns if own.place == 0 or _is_key(own.name)]
    read = [own for own in columns if own.name in wanted or own.name in keys]
    found = numbers.columns(read, table.lines, decimal, reading.na or ())
    unread = dict.fromkeys(names, np.full(len(table.lines), np.nan))
    return unread | {own.name: values for own, values in zip(read, found, strict=True)}


def _is_key(name: str) -> bool:
    return is_time_name(name) or long_form.is_key_name(name)


def _more_dates(
    rest: Sequence[Column], times: Sequence[Time], axis: dict[str, Any]
) -> list[Column]:
    """The columns that tell the time again, such as a year beside a date."""
    whole = len(axis) > 1 or any(index.dtype.kind not in "iuf" for index in axis.values())
    again = [time.column for time in times[1:] if _is_calendar(time, times[0])]
    return [
        own
        for own in rest
        if own.kind == "date"
        or own in again
        or (is_time_name(own.name) and (whole or own.name in axis))
    ]


def _without_counter(data: dict[str, Any], first: Column, reading: Reading) -> dict[str, Any]:
    """Row numbers are no series. With no other time, they give the order."""
    values, timed = data[first.name], next(iter(data)) != first.name or reading.time == "none"
    if numeric_dates.counts_rows(first.given, values):
        del data[first.name]
        return data if timed else {"time": values.astype(int), **data}
    if not timed and is_time_name(first.given) and (values % 1 > 0).any():
        raise ValueError(
            f"column {first.name!r} is named for time, but its values are no periods; name it "
            "with time= if it is time, or else give time=none"
        )
    return data


def frame_of(table: Table, delimiter: str, reading: Reading) -> Any:
    table = time_axis.with_years_filled(time_axis.at_one_frequency(table, reading), reading)
    times = time_axis.times_in(table, reading)
    if len(times) > 1 and (groups := _own_dates(times, table)):
        columns = [column for _, own in groups for column in own]
        reading.notes.append("matched the series by their own columns of dates")
        return _side_by_side(groups, _values(table, columns, delimiter, reading))
    data, used = time_axis.axis_of(times[0], table) if times else ({}, [])
    if times:
        reading.source.append(f"time in {' and '.join(repr(own.name) for own in used)}")
        reading.time = None  # the frame's own columns now say so
    else:
        _check_labels(table, reading)
    rest = [own for own in table.columns if own not in used]
    spare = _more_dates(rest, times, data)
    reading.left_out([own.name for own in spare], "more dates")
    rest, repeats = [own for own in rest if own not in spare], _most_repeats(data)
    ids = [own for own in rest[:-1] if own.kind == "number" and _names_units(own, repeats, reading)]
    numeric = [own for own in rest if own.kind == "number" and own not in ids]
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
