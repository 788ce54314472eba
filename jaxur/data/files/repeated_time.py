"""Columns that tell the time a second way, such as seconds since 1970 beside a date."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from jaxur.data import frames
from jaxur.data.files.numeric_dates import in_seconds
from jaxur.data.files.reading import Reading
from jaxur.data.files.time_parts import EARLY
from jaxur.data.periods import first_instants
from jaxur.data.time_names import hints_at_time

_SAMPLE, _FEWEST = 200, 8  # the periods that are compared; fewer could match by chance
# The number that each system gives to 1 January 1970, and what it adds in a day.
_COUNTS = (
    *((0, 86400 * 1000**power) for power in range(4)),  # Unix
    (0, 1),  # R
    (25569, 1),  # spreadsheets
    (3653, 1),  # Stata and SAS
    (719529, 1),  # MATLAB
    (2440587.5, 1),  # Julian days
    (40587, 1),  # modified Julian days
    (1970, 1 / 365.2425),  # years with fractions
    (120, 12 / 365.2425),  # Stata's months
    (40, 4 / 365.2425),  # Stata's quarters
)


def _spellings(starts: pd.DatetimeIndex) -> Iterator[np.ndarray]:
    """Yield the year, the parts of a date that come round again, and dates packed as numbers."""
    year, month, day = (np.asarray(p, np.int64) for p in (starts.year, starts.month, starts.day))
    quarter, weekday = np.asarray(starts.quarter), np.asarray(starts.day_of_week)
    yield from (year, 100 * year + month, 10 * year + quarter, (100 * year + month) * 100 + day)
    yield from (year + month / 100, year + quarter / 10)
    weeks = starts.isocalendar().week
    parts = [month, quarter, day, starts.day_of_year, weeks, starts.hour, starts.minute]
    for part in (*parts, weekday, weekday + 1, (weekday + 1) % 7, (weekday + 1) % 7 + 1):
        if (np.diff(part := np.asarray(part, float)) < 0).any():
            yield part


def _repeating(table: np.ndarray, starts: pd.DatetimeIndex, step: float) -> np.ndarray:
    """Mark the columns that follow the sorted ``starts``, whose usual step is so many days."""
    days = np.asarray(starts, "M8[ms]").astype(float)[:, None] / 86400e3
    repeats = np.zeros(table.shape[1], bool)
    with np.errstate(all="ignore"):
        for spelling in _spellings(starts):
            repeats |= (np.abs(table - spelling[:, None]) < 1e-6).all(0)
        rises = (np.diff(table, axis=0) >= 0).all(0) & (table[-1] > table[0])
        for origin, per_day in _COUNTS:
            error = (table - origin) / per_day - days
            near = (np.abs(error) < 1.1 * step + 4).all(0) & (np.ptp(error, 0) < 0.2 * step + 4)
            spans = np.abs(error[-1] - error[0]) < 0.2 * (days[-1] - days[0])
            repeats |= rises & near & spans
    return repeats


def _by_values(frame: pd.DataFrame, time: pd.Index, names: list[Any]) -> list[Any]:
    rows = np.r_[: min(len(frame), _SAMPLE), : len(frame) : len(frame) // _SAMPLE + 1]
    if not names or (starts := first_instants(time[rows])) is None or starts.hasnans:
        return []
    order = np.unique(starts.asi8, return_index=True)[1]
    if len(order) < _FEWEST:
        return []
    starts, rows = starts[order], rows[order]
    table = np.stack([frame[name].iloc[rows].to_numpy(float, na_value=np.nan) for name in names], 1)
    step = np.median(np.diff(np.asarray(starts, "M8[ms]")).astype(float)) / 86400e3
    repeats = _repeating(table, starts, step)
    if (table > 1e11).any():  # a provider may change from seconds to milliseconds
        repeats |= _repeating(in_seconds(table), starts, step)
    return [name for name, again in zip(names, repeats, strict=True) if again]


def without_repeated_time(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Leave out such columns. One that only its values give away stays if the user asks for it."""
    if reading.time or not frame.columns.is_unique:
        return frame
    ends = frame if frame.shape[1] <= 400 else frame.iloc[:, np.r_[:200, -200:0]]
    columns = [name for name in frames.time_columns(ends) if name not in reading.units]
    if not (columns or frames.is_time_index(frame.index)):
        return frame
    named = [name for name in frames.columns_about_time(ends) if name not in columns]
    asked = {*columns, *named, *reading.units, reading.value, *reading.relation}
    asked |= set(reading.columns or ())
    hinted = (name for name in ends.columns if hints_at_time(name))
    names = dict.fromkeys([*frame.columns[:EARLY], *hinted, *frame.columns[-EARLY:]])
    numeric = [name for name in names if name not in asked and frame[name].dtype.kind in "iuf"]
    time = frames.index_of(frame, columns) if columns else frame.index
    spare = [name for name in named if name not in reading.units] + _by_values(frame, time, numeric)
    reading.left_out(spare, "more dates")
    return frame.drop(columns=spare) if spare else frame
