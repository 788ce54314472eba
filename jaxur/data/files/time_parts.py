"""Time that is spread over several columns, such as a year, a month and a day.

A column of numbers divides the periods if its name says so, or if the calendar shows it, as days
end with their month. Any other is judged by the values beside it, in ``parts_or_units``.
"""

import dataclasses
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxur.data import dates, frames
from jaxur.data.date_words import season_numbers
from jaxur.data.files.calendar_parts import DAY_OF_MONTH, MINUTE, PARTS, Part, fill_the_calendar
from jaxur.data.files.parts_or_units import Verdict, judge
from jaxur.data.files.reading import Reading
from jaxur.data.keys import UNIT_NAMES, is_text
from jaxur.data.periods import first_instants
from jaxur.data.time_names import YEAR_LETTERS, normalise_name, part_of

EARLY = 12  # a column with no telling name is time only among the first so many


class _Clock(NamedTuple):
    """What is known of each row's time so far."""

    starts: pd.DatetimeIndex
    part: str  # the finest
    columns: list[Any]


def _whole_numbers(column: pd.Series) -> np.ndarray | None:
    if column.dtype.kind not in "iuf":
        return None
    values = column.to_numpy(float, na_value=np.nan)
    for part in (values[:50], values):
        if not ((part == np.floor(part)) & (np.abs(part) < 1e4)).all():
            return None
    return values.astype(int)


def _of_years(frame: pd.DataFrame) -> _Clock | None:
    """Start from a column that may hold years, though its name does not say so."""
    for name in frame.columns[:EARLY]:
        years = _whole_numbers(frame[name])
        if years is not None and 1600 < years.min() <= years.max() < 2200:
            gaps = np.diff(np.unique(years)) > 1
            return None if gaps.any() else _Clock(dates.days(years, 1), "year", [name])
    return None


def _of_short_years(frame: pd.DataFrame, columns: list[Any]) -> _Clock | None:
    """Start from years of two digits. Without a name, they must be too large to be days."""
    named = [name for name in columns if part_of(name) == "year"]
    for name in named or frame.columns[:4].drop(columns, errors="ignore"):
        years = _whole_numbers(frame[name])
        if years is None or not 0 <= years.min() <= years.max() <= 99:
            continue
        if part_of(name) == "year" or normalise_name(name) in YEAR_LETTERS or years.max() > 31:
            codes, distinct = pd.factorize(years)
            full = dates.full_years([f"{year:02d}" for year in distinct])
            if np.ptp(full) < len(full):
                return _Clock(dates.days(full[codes], 1), "year", [name])
    return None


def _of_time_columns(frame: pd.DataFrame, columns: list[Any]) -> _Clock | None:
    """Start from the columns that are known to be time, if their periods repeat."""
    if frame[columns].isna().any(axis=None):
        return None
    starts = first_instants(frames.index_of(frame, columns))
    if starts is None or starts.hasnans or (starts.is_monotonic_increasing and starts.is_unique):
        return None
    distinct = starts.unique()
    if not distinct.is_normalized:
        return None if distinct.minute.any() else _Clock(starts, "hour", columns)
    if not distinct.is_month_start.all() or part_of(columns[-1]) == "day":
        return _Clock(starts, "day", columns)
    yearly = distinct.is_year_start.all() and len(columns) == 1
    return _Clock(starts, "year" if yearly else "month", columns)


def _other_labels(frame: pd.DataFrame, *taken: Any) -> list[Any]:
    others = (name for name in frame.columns[:EARLY] if name not in taken)
    labels = (n for n in others if is_text(frame[n]) or _whole_numbers(frame[n]) is not None)
    return [name for name in labels if 1 < frame[name].nunique() <= len(frame) / 4]


def _follows(frame: pd.DataFrame, clock: _Clock, name: Any) -> bool:
    return bool(frame.columns.get_loc(name) == frame.columns.get_loc(clock.columns[-1]) + 1)


def _tell_rows_apart(frame: pd.DataFrame, clock: _Clock, labels: Iterable[Any]) -> bool:
    """Whether one of these columns alone tells apart the rows of each period."""
    return any(not frame.duplicated([*clock.columns, label]).any() for label in labels)


def _starts(clock: _Clock, part: Part, numbers: np.ndarray) -> pd.DatetimeIndex | None:
    return part.starts(clock.starts, numbers) if part.within == clock.part else None


def _is_proved(frame: pd.DataFrame, finer: _Clock, part: Part, numbers: np.ndarray) -> bool:
    """Whether the calendar itself shows it, as no set of units would."""
    if part.within == "month":
        return numbers.max() >= 30 and finer.starts.month.nunique() > 1
    if part.name == "month":
        others = (_whole_numbers(frame[n]) for n in frame.columns[:EARLY] if n not in finer.columns)
        days = (each for each in others if each is not None and each.max() >= 30)
        dated = (_starts(finer, DAY_OF_MONTH, each) for each in days)
        return any(each is not None and fill_the_calendar(each) for each in dated)
    return False


def _counts_parts(
    frame: pd.DataFrame, clock: _Clock, name: Any, part: Part, reading: Reading
) -> bool:
    """Judge a column that neither its name nor the calendar settles, and note what was taken."""
    labels, numbers = _other_labels(frame, name, *clock.columns), frame[name].to_numpy(int)
    verdict = judge(name, numbers, clock.starts, frame.drop(columns=[name, *clock.columns]))
    nameless = str(name).startswith("column ")
    undecided = verdict is None or (labels and not any(verdict))  # as other units blur the values
    if nameless and undecided and part.frequency and _follows(frame, clock, name):
        verdict = Verdict(is_time=True, is_clear=False)
    is_time, is_clear = verdict or Verdict(False, False)
    notes = reading.notes if is_clear and (nameless or not is_time) else reading.doubts
    if is_time:
        notes.append(f"took {name!r} for the {part.name} (for units, give unit={name!r})")
        return True
    in_doubt = part.frequency and not (is_clear and normalise_name(name) in UNIT_NAMES)
    if in_doubt and frames.time_columns(frame) and not _tell_rows_apart(frame, clock, labels):
        notes.append(f"took {name!r} for units (for {part.name}s, give frequency={part.frequency})")
    return False


def _divides(frame: pd.DataFrame, clock: _Clock, name: Any, reading: Reading) -> _Clock | None:
    """Return the finer clock if this column of numbers divides the periods, and not the units."""
    if (numbers := _whole_numbers(frame[name])) is None:
        return None
    for part in PARTS:
        if (starts := _starts(clock, part, numbers)) is None or not fill_the_calendar(starts):
            continue
        finer = _Clock(starts, part.name, [*clock.columns, name])
        words = (n for n in _other_labels(frame, *finer.columns) if is_text(frame[n]))
        if _tell_rows_apart(frame, clock, words):
            return None
        if part.full.stop > 366 and numbers.max() <= 31:
            continue  # the days of a month, whose column is yet to be found
        if numbers.min() == numbers.max() and clock.starts.nunique() > 1:
            return None
        if part.is_called(name) or _is_proved(frame, finer, part, numbers):
            return finer
        if numbers.max() in part.full and numbers.min() < numbers.max():
            asked = reading.frequency == part.frequency
            return finer if asked or _counts_parts(frame, clock, name, part, reading) else None
    return None


def _in_words(frame: pd.DataFrame, clock: _Clock, name: Any) -> _Clock | None:
    """Return the finer clock if this column names the months or the quarters of a year."""
    if clock.part != "year" or not is_text(frame[name]) or frame[name].hasnans:
        return None
    codes, labels = frame[name].factorize()
    if (seasons := season_numbers(list(map(str, labels)))) is None:
        return None
    starts = dates.days(clock.starts.year, np.array(seasons.months)[codes])
    return _Clock(starts, seasons.part, [*clock.columns, name])


def _with_minutes(frame: pd.DataFrame, clock: _Clock, name: Any) -> _Clock | None:
    """Add the minutes that stand right after the hour, though the rows differ without them."""
    if not (MINUTE.is_called(name) and _follows(frame, clock, name)):
        return None
    numbers = _whole_numbers(frame[name])
    if numbers is None or (
        normalise_name(name) == "min" and np.ptp(numbers)
    ):  # which may be a minimum
        return None
    starts = _starts(clock, MINUTE, numbers)
    return None if starts is None else _Clock(starts, MINUTE.name, [*clock.columns, name])


def _finest(frame: pd.DataFrame, clock: _Clock, reading: Reading) -> _Clock:
    """Divide the periods by one column after another, for as long as any does."""
    asked = (*clock.columns, *reading.units, reading.value, *reading.relation)
    repeats = clock.starts.has_duplicates
    names = [name for name in frame.columns[:EARLY] if name not in asked]
    for name in sorted(names, key=lambda name: not any(part.is_called(name) for part in PARTS)):
        finer = _with_minutes(frame, clock, name)
        if finer is None and repeats:
            finer = _in_words(frame, clock, name) or _divides(frame, clock, name, reading)
        if finer is not None:
            return _finest(frame, finer, reading)
    return clock


def _with_short_years(frame: pd.DataFrame, columns: list[Any], reading: Reading) -> _Clock | None:
    """Return the clock of two-digit years, if months and days beside them show what they are."""
    if (first := _of_short_years(frame, columns)) is None:
        return None
    trial = dataclasses.replace(reading, notes=[], doubts=[])
    clock, year = _finest(frame, first, trial), first.columns[0]
    enough = 2 if normalise_name(year) in YEAR_LETTERS else 3
    if len(clock.columns) < enough or not set(columns) < set(clock.columns):
        return None
    reading.notes += trial.notes
    reading.doubts += trial.doubts
    reading.notes.append(f"took {year!r} for the years from {clock.starts.year.min()}")
    return clock


def _clock(frame: pd.DataFrame, reading: Reading) -> _Clock | None:
    """Return the time that several columns tell together, unless their names already say so."""
    columns = [name for name in frames.time_columns(frame) if name not in reading.units]
    first = _of_time_columns(frame, columns) if columns else _of_years(frame)
    may_be_short = all(part_of(name) in ("year", "month", "day") for name in columns)
    if may_be_short and (first is None or first.starts[0].year < 100):
        short = _with_short_years(frame, columns, reading)
        if short is not None:
            return short
    if first is None:
        return None
    return None if (clock := _finest(frame, first, reading)) is first else clock


def with_parts_joined(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Replace the columns that together tell the time by one, if their names do not say so."""
    if reading.time or frames.is_time_index(frame.index) or not frame.columns.is_unique:
        return frame
    if (clock := _clock(frame, reading)) is None:
        return frame
    reading.source = [fact for fact in reading.source if not fact.startswith("time in ")]
    reading.source.append(f"time in {' and '.join(map(repr, clock.columns))}")
    seasonal = clock.part in ("month", "quarter")
    time = clock.starts.to_period(clock.part[0].upper()) if seasonal else clock.starts
    frame = frame.drop(columns=clock.columns)
    frame.insert(0, "date" if "date" not in frame.columns else "period ", time)
    return frame
