"""The steps from a file's bytes to a frame of series, in their order."""

import os

import numpy as np
import pandas as pd

from jaxur.data import frames, long_keys
from jaxur.data.files import (
    across,
    fiscal_years,
    framed_grid,
    grid,
    layout,
    long_table,
    missing,
    source,
    span,
    typed_files,
    workbook,
)
from jaxur.data.files.frame import frame_of
from jaxur.data.files.names import resolved
from jaxur.data.files.period_header import header_of_periods
from jaxur.data.files.reading import FREQUENCIES, Reading, frequency_of
from jaxur.data.files.repeated_time import without_repeated_time
from jaxur.data.files.season_grid import seasons_in_line
from jaxur.data.files.time_parts import with_parts_joined
from jaxur.runtime import options


def _load(path: str | os.PathLike[str], reading: Reading) -> pd.DataFrame:
    """Return a frame that is wide or long, with its rows in the file's order."""
    data = source.contents(path, reading)
    if typed_files.is_parquet(data) or typed_files.is_stata(data):
        return typed_files.frame_of(data, reading)
    cells = (workbook.of_workbook if source.is_workbook(data) else grid.of_text)(data, reading)
    del data
    cells = framed_grid.with_named_months(cells, reading)
    if (header := header_of_periods(cells, reading)) is not None:
        return across.upright(cells, header, reading)
    return frame_of(layout.downward(cells, reading), cells.delimiter, reading)


def _wide(frame: pd.DataFrame, reading: Reading) -> tuple[pd.DataFrame, bool]:
    """Return the frame with time as its index, and whether it was long."""
    time = reading.time
    indexed = frames.is_time_index(frame.index) and frame.index.is_unique and not time
    if time != "none" and not indexed:
        long = long_keys.long_table(frame, reading.unit, time, reading.value)
        if long is not None:
            frame = typed_files.with_codes(long.frame, [long.unit, *long.times], reading)
            return long_table.widened(long._replace(frame=frame), reading), True
    frame = typed_files.with_codes(frame, (), reading)
    if time == "none" or indexed:
        return frame if indexed else frame.reset_index(drop=True), False
    if time is not None and time not in frames.time_columns(frame):
        reading.left_out(spare := frames.columns_about_time(frame), "more dates")
        frame = frame.drop(columns=spare).rename(columns={time: "time"})
    return frames.indexed_by_time(frame), False


def _chosen(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    words = list(frame.columns[[dtype.kind not in "biuf" for dtype in frame.dtypes.to_numpy()]])
    if reading.columns is not None:
        series = list(frame.columns.drop(words))
        wanted = resolved(reading.columns, list(map(str, series)))
        if unknown := [name for name in wanted if name not in series]:
            raise ValueError(f"columns must be among {options.listing(series)}; got {unknown[0]!r}")
        frame = frame[wanted]
    elif words:
        reading.left_out_text(frame[words])
        frame = frame.drop(columns=words)
    if frame.shape[1] == 0:
        raise ValueError(
            "; ".join(["it has no column of numbers besides its dates", *reading.losses])
        )
    return frame


def _in_order(frame: pd.DataFrame, reading: Reading) -> tuple[pd.DataFrame, bool]:
    """Return floats with the oldest row first, and whether the index tells the time."""
    index, order = frames.time_order(frame.index, whole=False)
    values = frame.to_numpy(float, na_value=np.nan)
    if order is not None and frames.reorders_rows(order):
        values, backward = values[order], (np.diff(order) < 0).all()
        reading.notes.insert(0, "reversed to oldest first" if backward else "sorted by date")
    values = np.require(values, requirements="W")  # pandas may have given a read-only view
    return pd.DataFrame(values, index, frame.columns, copy=False), order is not None


def _in_span(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Keep the periods that were asked for. All of them show which numbers mark a missing value."""
    inside = span.rows_inside(frame.index, reading)
    return span.within_span(missing.without_codes(frame, inside, reading), inside, reading)


def series_in(path: str | os.PathLike[str], reading: Reading) -> pd.DataFrame:
    """Return one column of floats for each series, with the oldest row first."""
    frame = seasons_in_line(_load(path, reading), reading)
    frame = fiscal_years.with_calendar_years(frame, reading)
    frame = without_repeated_time(with_parts_joined(frame, reading), reading)
    frame, is_long = _wide(frame, reading)
    frame, dated = _in_order(_chosen(frame, reading), reading)
    if not is_long:
        reading.keep_marks_of(frame.columns)
    frame = missing.with_gaps_settled(_in_span(frame, reading), reading)
    missing.count_marked_cells(frame, reading)
    if reading.frequency and (found := frequency_of(frame.index)) in FREQUENCIES:
        options.require(
            "frequency", reading.frequency, found == reading.frequency, f"the file's, {found}"
        )
    return span.with_unbroken_periods(frame, is_long, reading) if dated or is_long else frame
