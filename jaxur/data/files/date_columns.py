"""One column of a table as an index of periods, with NaN or NaT where a cell is empty."""

import contextlib
import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jaxur.data import dates
from jaxur.data.files import numeric_dates
from jaxur.data.files.cells import Column, distinct
from jaxur.data.files.number_columns import Notation, values_of
from jaxur.data.periods import first_instants
from jaxur.data.time_names import hints_at_time, is_time_name


def _of_iso_stamps(cells: Any) -> Any:
    """Read dates with times of day by Arrow, or return None if it cannot."""

    def stamps(texts: Any, zone: str | None) -> Any:
        return pd.DatetimeIndex(pc.cast(texts, pa.timestamp("us", zone)).to_numpy())

    with contextlib.suppress(pa.ArrowInvalid):
        return stamps(cells, None).tz_localize("UTC")
    with contextlib.suppress(pa.ArrowInvalid):
        instants = stamps(cells, "UTC").tz_localize("UTC")
        offset = re.search(dates.OFFSET, first := cells[0].as_py())
        if offset and pc.all(pc.ends_with(cells, offset[0])).as_py():
            shift = pd.Timestamp(first).utcoffset()
            return dates.in_local_time(instants.tz_localize(None) + shift, instants)
        for part in (cells[:200], cells):  # a few rows show most data to be finer than daily
            local = stamps(pc.replace_substring_regex(part, dates.OFFSET, ""), None)
            if not dates.is_daily_at_most(local):
                return instants
        return dates.in_local_time(local, instants)
    return None


def _of_typed_dates(column: Column, lines: np.ndarray) -> Any:
    """Read a workbook's dates, or return None if some are text that may have been misread.

    A spreadsheet leaves dates before 1900 as text. Later ones as text beside typed ones are a sign
    that it took the day for the month.
    """
    typed = column.typed_dates
    if not any(typed):
        return None
    index = pd.DatetimeIndex(pd.array(typed, "M8[us]"))
    if rows := [i for i, date in enumerate(typed) if date is None and column.ends[i]]:
        texts = dates.column(column.name, [column.ends[i] for i in rows], lines[rows].tolist())
        early = first_instants(texts.rename("year"))
        if early is None or early.year.max() >= 1900:
            return None
        stamps = index.to_numpy().copy()
        stamps[rows] = early
        index = pd.DatetimeIndex(stamps)
    return index if index.dropna().is_normalized else index.tz_localize("UTC")


def of_dates(column: Column, lines: np.ndarray) -> Any:
    """Read a column of dates. Times of day are read apart, as few of each make many of both."""
    if (typed := _of_typed_dates(column, lines)) is not None:
        return typed
    cells, clocks = column.cells, None
    if any(re.search(r"\d[ T]\d\d?:\d\d", cell) for cell in column.sample):
        if re.match(r"\d{4}-", column.sample[0]) and (iso := _of_iso_stamps(cells)) is not None:
            return iso
        parts = pc.extract_regex(cells, r"^(?P<day>.*?)(?P<clock>[ T]\d\d?:\d\d.*|)$")
        cells, clocks = (
            pc.struct_field(parts, "day").fill_null("?"),
            pc.struct_field(parts, "clock"),
        )
    texts, codes = column.distinct if clocks is None else distinct(cells)
    first = lines[np.searchsorted(np.maximum.accumulate(codes), np.arange(len(texts)))]
    filled = np.array([bool(text) for text in texts])
    index = dates.column(column.name, [t.rstrip(",") for t in texts if t], first[filled].tolist())
    index = numeric_dates.spread(index, np.where(filled, np.cumsum(filled) - 1, -1)[codes])
    return index if clocks is None else dates.at_clocks(index, *distinct(clocks.fill_null("")))


def of_numbers(column: Column, lines: np.ndarray, known: bool) -> Any:
    """Read a column of numbers as periods, or return None if it holds data."""
    named = known or is_time_name(column.given)
    if not (named or hints_at_time(column.given) or all(map(_long_enough, column.sample))):
        return None
    try:
        mark = "," if any("," in cell for cell in column.sample) else "."
        values = values_of(column, lines, Notation(mark))[0]
    except ValueError:
        if named and sum(map(bool, map(dates.written, column.sample))) > len(column.sample) / 2:
            return of_dates(column, lines)
        if named:
            raise
        return None
    return numeric_dates.of_column(column.given, values, column.place, known)


def _long_enough(cell: str) -> bool:
    return bool(re.fullmatch(r"\d{4,}([.,]\d+)?|\d\d?\.[12]\d{3}", cell))
