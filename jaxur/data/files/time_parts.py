"""Time that is spread over several columns, such as a year, a month and a day.

A column that counts from 1 to 12 within each year may hold the months or twelve units. The calendar
settles it where it can, as days end with their month. Then the data do, as one series runs on from
December to January and twelve units do not. The column's name only breaks a tie.
"""

import enum
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxur.data import dates, frames
from jaxur.data.date_words import season_numbers
from jaxur.data.files.reading import Reading
from jaxur.data.keys import UNIT_NAMES, is_text
from jaxur.data.periods import first_instants
from jaxur.data.time_names import part_of, plain

EARLY = 12  # a column with no telling name is time only among the first so many


class _Part(NamedTuple):
    """A way to divide a period."""

    name: str
    within: str
    full: range  # what the largest number may be, once a whole period has passed
    frequency: str
    start: Callable[[pd.DatetimeIndex, np.ndarray], pd.DatetimeIndex]  # NaT for no such part
    names: str  # what such a column is often called


def _later(unit: str, first: int, size: int = 1) -> Callable[..., pd.DatetimeIndex]:
    return lambda starts, numbers: starts + (size * (numbers - first)).astype(f"m8[{unit}]")


def _day_of_year(years: pd.DatetimeIndex, numbers: np.ndarray) -> pd.DatetimeIndex:
    days = _later("D", 1)(years, numbers)
    return days.where(days.year == years.year)


_PARTS = (
    _Part(
        "month",
        "year",
        range(12, 13),
        "monthly",
        lambda years, numbers: dates.days(years.year, numbers),
        "m mm mo mon mn mth mes mese maand 月 월",
    ),
    _Part(
        "quarter",
        "year",
        range(4, 5),
        "quarterly",
        lambda years, numbers: dates.days(years.year, 3 * numbers - 2),
        "q qq qu qrt trim kvartal kwartaal 季度",
    ),
    _Part("day", "year", range(360, 367), "daily", _day_of_year, "d dd ddd doy jday yday"),
    _Part("week", "year", range(52, 54), "weekly", _later("D", 1, 7), "w ww wk kw woche semaine"),
    _Part(
        "day",
        "month",
        range(28, 32),
        "daily",
        lambda months, numbers: dates.days(months.year, months.month, numbers),
        "d dd dy da tag jour dia día giorno 日 일",
    ),
    _Part("hour", "day", range(23, 25), "", _later("h", 0), "h hh hr hour he stunde heure hora"),
    _Part("minute", "hour", range(30, 60), "", _later("m", 0), "mm mi mn min minute"),
)


class _Clock(NamedTuple):
    """What is known of each row's time so far."""

    starts: pd.DatetimeIndex
    part: str  # the finest
    columns: list[Any]


class _Sign(enum.Enum):
    TIME, UNITS, NEITHER = range(3)


def _whole_numbers(column: pd.Series) -> np.ndarray | None:
    if column.dtype.kind not in "iuf":
        return None
    values = column.to_numpy(float, na_value=np.nan)
    for part in (values[:50], values):
        if not ((part == np.floor(part)) & (np.abs(part) < 1e4)).all():
            return None
    return values.astype(int)


def _first_clock(frame: pd.DataFrame) -> _Clock | None:
    """Start from the columns that are known to be time, or else from one that may hold years."""
    if not (columns := frames.time_columns(frame)):
        for name in frame.columns[:EARLY]:
            years = _whole_numbers(frame[name])
            if years is not None and 1600 < years.min() <= years.max() < 2200:
                gaps = np.diff(np.unique(years)) > 1
                return None if gaps.any() else _Clock(dates.days(years, 1), "year", [name])
        return None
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


def _fill_the_calendar(starts: pd.DatetimeIndex) -> bool:
    """Whether most periods are there, with about as many rows each, as ratings would not be."""
    periods, counts = np.unique(starts.asi8, return_counts=True)
    if len(steps := np.diff(periods)) and len(steps) * np.median(steps) < 0.6 * steps.sum():
        return False
    inner = counts[1:-1]  # the first and the last may be cut short
    return len(inner) < 2 or bool((np.abs(np.diff(inner)) <= 0.25 * inner[1:]).mean() > 0.7)


def _other_labels(frame: pd.DataFrame, *taken: Any) -> list[Any]:
    others = (name for name in frame.columns[:EARLY] if name not in taken)
    labels = (n for n in others if is_text(frame[n]) or _whole_numbers(frame[n]) is not None)
    return [name for name in labels if 1 < frame[name].nunique() <= len(frame) / 4]


def _is_needless(frame: pd.DataFrame, clock: _Clock, name: Any) -> bool:
    """Whether a column of names tells the rows of each period apart without this one."""
    labels = [n for n in _other_labels(frame, name, *clock.columns) if is_text(frame[n])]
    return any(not frame.duplicated([*clock.columns, label]).any() for label in labels)


def sign_in_data(table: np.ndarray, margin: float = 0.75) -> _Sign:
    """Judge whether values in a row for each period and a column for each part are one series.

    One series moves less from part to part, also across a period's end, than in a whole period or,
    if it is seasonal, in half of one. Units move less in a period than they differ.
    """

    def usual(moves: np.ndarray) -> float:
        moves = np.abs(moves[~np.isnan(moves)])
        return float(moves.mean()) if len(moves) else np.nan

    seen, half = np.isfinite(table), table.shape[1] // 2
    table = np.where(seen, table, np.nan)
    if seen.sum() < 24:
        return _Sign.NEITHER
    at_an_end = np.diff(np.nonzero(seen)[0]) > 0
    within, across = usual(np.diff(table)), usual(np.diff(table[seen])[at_an_end])
    by_period, by_half = usual(np.diff(table, axis=0)), usual(table[:, half:] - table[:, :-half])
    if within < margin * by_period and across < margin * by_period:
        return _Sign.TIME
    if half > 2 and within < 0.7 * margin * by_half and across < 0.8 * margin * by_half:
        return _Sign.TIME
    return _Sign.UNITS if by_period < 0.7 * within else _Sign.NEITHER


def runs_as_one_series(table: np.ndarray) -> bool:
    """Whether the values plainly run on from the end of each row to the start of the next."""
    return sign_in_data(table) is _Sign.TIME


def _tables(frame: pd.DataFrame, clock: _Clock, name: Any, numbers: np.ndarray) -> list[np.ndarray]:
    """Lay out the first unit's values by period and part, for the series that vary most often."""
    taken = [name, *clock.columns]
    series = [n for n, dtype in frame.dtypes.items() if n not in taken and dtype.kind in "iuf"]
    rows, columns = (pd.factorize(codes, sort=True)[0] for codes in (clock.starts, numbers))
    tables = []
    for each in sorted(series[-8:], key=lambda n: -frame[n].nunique())[:3] or [name]:
        tables.append(table := np.full((rows.max() + 1, columns.max() + 1), np.nan))
        table[rows[::-1], columns[::-1]] = frame[each].to_numpy(float, na_value=np.nan)[::-1]
    return tables


def _starts(clock: _Clock, part: _Part, numbers: np.ndarray) -> pd.DatetimeIndex | None:
    """Return when each row's part begins, or None if the numbers cannot count such parts."""
    first = 0 if part.name in ("hour", "minute") else 1
    if part.within != clock.part or numbers.min() < first or numbers.max() >= part.full.stop:
        return None
    starts = part.start(clock.starts, numbers)
    return None if starts.hasnans else starts


def _is_proved(frame: pd.DataFrame, finer: _Clock, part: _Part, numbers: np.ndarray) -> bool:
    """Whether the calendar itself shows it, as no set of units would."""
    if part.within == "month":
        return numbers.max() >= 30 and finer.starts.month.nunique() > 1
    if part.name == "month":
        others = (_whole_numbers(frame[n]) for n in frame.columns[:EARLY] if n not in finer.columns)
        days = (each for each in others if each is not None and each.max() >= 30)
        dated = (_starts(finer, _PARTS[4], each) for each in days)
        return any(each is not None and _fill_the_calendar(each) for each in dated)
    return False


def _has_ragged_ends(table: np.ndarray) -> bool:
    """Whether the parts start late in the first period, or stop early in the last, and only so."""
    seen = np.flatnonzero(np.isfinite(table))
    return bool(0 < len(seen) < table.size and np.ptp(seen) + 1 == len(seen))


def _divides(frame: pd.DataFrame, clock: _Clock, name: Any, reading: Reading) -> _Clock | None:
    """Return the finer clock if this column of numbers divides the periods, and not the units."""
    if (numbers := _whole_numbers(frame[name])) is None:
        return None
    for part in _PARTS:
        if (starts := _starts(clock, part, numbers)) is None or not _fill_the_calendar(starts):
            continue
        finer = _Clock(starts, part.name, [*clock.columns, name])
        named = plain(name) in part.names.split() or part_of(name) == part.name
        if _is_needless(frame, clock, name):
            return None
        if part.full.stop > 366 and numbers.max() <= 31:
            continue  # the days of a month, whose column is yet to be found
        if numbers.min() == numbers.max() and clock.starts.nunique() > 1:
            return None
        if named or _is_proved(frame, finer, part, numbers):
            return finer
        if numbers.max() not in part.full or numbers.min() == numbers.max():
            continue
        if reading.frequency == part.frequency:
            return finer
        tables, of_units = _tables(frame, clock, name, numbers), plain(name) in UNIT_NAMES
        signs = {sign_in_data(each, 0.6 if of_units else 0.75) for each in tables} - {_Sign.NEITHER}
        table, sign = tables[0], signs.pop() if len(signs) == 1 else _Sign.NEITHER
        if sign is _Sign.TIME and (len(table) > 8 or not of_units):
            return finer
        if of_units:
            return None
        if sign is _Sign.NEITHER and (_has_ragged_ends(table) or numbers.min() == 0):
            return finer
        if not part.frequency:
            return None
        follows = frame.columns.get_loc(name) == frame.columns.get_loc(clock.columns[-1]) + 1
        nameless = str(name).startswith("column ") and follows
        if nameless and (sign is _Sign.NEITHER or _other_labels(frame, *finer.columns)):
            reading.doubts.append(f"took {name!r} for the {part.name} (else give it as unit=)")
            return finer
        if (nameless or sign is _Sign.NEITHER) and frames.time_columns(frame):
            reading.doubts.append(
                f"took {name!r} for units (for {part.name}s, give frequency={part.frequency})"
            )
    return None


def _in_words(frame: pd.DataFrame, clock: _Clock, name: Any) -> _Clock | None:
    """Return the finer clock if this column names the months or the quarters of a year."""
    if clock.part != "year" or not is_text(frame[name]) or frame[name].hasnans:
        return None
    codes, labels = frame[name].factorize()
    if (seasons := season_numbers(list(map(str, labels)))) is None:
        return None
    months = np.array(seasons.months)[codes] - 1
    starts = dates.days(clock.starts.year + months // 12, months % 12 + 1)
    return _Clock(starts, seasons.part, [*clock.columns, name])


def _finer(frame: pd.DataFrame, clock: _Clock, reading: Reading) -> _Clock | None:
    if not clock.starts.has_duplicates:
        return None
    asked = (*clock.columns, *reading.units, reading.value, *reading.relation)
    for name in (name for name in frame.columns[:EARLY] if name not in asked):
        if finer := _in_words(frame, clock, name) or _divides(frame, clock, name, reading):
            return finer
    return None


def with_parts_joined(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Replace the columns that together tell the time by one, if their names do not say so."""
    if reading.time or frames.is_time_index(frame.index) or not frame.columns.is_unique:
        return frame
    if (clock := (first := _first_clock(frame))) is None:
        return frame
    while finer := _finer(frame, clock, reading):
        clock = finer
    if clock is first:
        return frame
    reading.source = [fact for fact in reading.source if not fact.startswith("time in ")]
    reading.source.append(f"time in {' and '.join(map(repr, clock.columns))}")
    seasonal = clock.part in ("month", "quarter")
    time = clock.starts.to_period(clock.part[0].upper()) if seasonal else clock.starts
    frame = frame.drop(columns=clock.columns)
    frame.insert(0, "date" if "date" not in frame.columns else "period ", time)
    return frame
