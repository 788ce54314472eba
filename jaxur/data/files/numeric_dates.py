"""Dates that are written as numbers, and so could be data."""

import re
from typing import Any

import numpy as np
import pandas as pd

from jaxur.data import dates
from jaxur.data.time_names import hints_at_time, is_time_name, normalise_name, part_of

_COUNTERS = ("", "t", "obs", "index", "id", "row", "rownames", "unnamed: 0")
_PROOF = 8  # so many distinct numbers are not all valid dates by chance


def _share_of_usual_steps(numbers: Any) -> float:
    steps = np.diff(np.sort(np.asarray(numbers, float)))
    return float(np.mean(np.abs(steps / np.median(steps) - 1) < 0.12)) if len(steps) > 1 else 0


def _sound(index: Any) -> Any:
    return (
        None if index.hasnans or not 1500 < index.year.min() <= index.year.max() < 2200 else index
    )


def _packed(name: str, whole: np.ndarray) -> Any:
    """196001, 19600131, 31011960 and 196001312359, or None."""
    digits = len(str(whole.max()))
    if digits == 6:
        found = _sound(dates.days(whole // 100, whole % 100))
        found = _sound(dates.days(whole % 10**4, whole // 10**4)) if found is None else found
        return None if found is None else found.to_period("M")
    if digits in (8, 10, 12, 14):
        day, clock = np.divmod(whole * 10 ** (14 - digits), 10**6)
        found = _sound(dates.days(day // 10**4, day // 100 % 100, day % 100))
        if found is not None and digits == 8:
            return found
        if found is not None and clock.max() <= 240000 and (clock // 100 % 100).max() < 60:
            return found + time_of_day(clock)
    if digits in (7, 8):
        year, first, second = whole % 10**4, whole // 10**6, whole // 10**4 % 100
        readings = [dates.days(year, second, first), dates.days(year, first, second)]
        if any(_sound(own) is not None for own in readings):
            return dates.likelier(name, str(whole[0]), readings)
    return None


def time_of_day(packed: np.ndarray) -> Any:
    """From numbers such as 235900."""
    return pd.to_timedelta(packed // 10**4 * 3600 + packed // 100 % 100 * 60 + packed % 100, "s")


def in_seconds(stamps: np.ndarray) -> np.ndarray:
    """Return times since 1970 in seconds, where some count milliseconds or smaller units."""
    thousands = np.searchsorted([1e11, 1e14, 1e17], stamps)
    return np.asarray(stamps / 1000.0**thousands)


def _since_an_epoch(name: str, whole: np.ndarray) -> Any:
    low, high = whole.min(), whole.max()
    if (
        "dat" in normalise_name(name) and low > 22_004 and high < 60_000
    ):  # as a spreadsheet counts days
        return pd.to_datetime(whole, unit="D", origin="1899-12-30")
    if 0 < 100 * float(low) < high and (np.abs(in_seconds(whole) - 2e9) < 1.7e9).all():
        return pd.to_datetime((1000 * in_seconds(whole)).round().astype(np.int64), unit="ms")
    for power, unit in enumerate(("s", "ms", "us", "ns")):
        if 3e8 * 1000**power < high < 4e9 * 1000**power:
            return pd.to_datetime(whole, unit=unit)
    return None


def _dotted_months(values: np.ndarray) -> Any:
    """1871.01 to 1871.12, of which October may be written 1871.1; or 01.2015."""
    whole = np.floor(values).astype(int)
    year_first = whole.min() > 1000
    rest = (values - whole) * (100 if year_first else 10**4)
    if np.abs(rest - rest.round()).max() > 0.007:  # as far off as single precision is
        return None
    parts = [whole, rest.round().astype(int)]
    if year_first and set(parts[1].tolist()) == {10, 20, 30, 40}:
        return dates.days(whole, parts[1] // 10 * 3).to_period("Q")
    found = _sound(dates.days(*parts[:: 1 if year_first else -1]))
    return None if found is None else found.to_period("M")


def _are_years(values: np.ndarray) -> bool:
    """Whole or with fractions, at steps of a week, a month, a quarter, a half or up to ten."""
    if len(values) < 3 or values.min() < 1000 or values.max() > 2200:
        return False
    steps = np.diff(np.sort(values))
    step = np.median(steps)
    regular = np.abs(steps / step - np.round(steps / step)).max() < 0.15
    if step in (2, 5, 10):
        return bool(regular and values.min() > 1500 and (steps == step).mean() > 0.9)
    return bool(regular and np.abs(step - 1 / np.array([1, 2, 4, 12, 52])).min() < 0.005)


def counts_rows(name: str, values: np.ndarray) -> bool:
    steps = np.diff(values)
    return (
        normalise_name(name) in _COUNTERS
        and len(steps) > 1
        and abs(steps[0]) == 1 == len(set(steps))
    )


def as_time(name: str, values: np.ndarray, in_order: bool, known: bool = False) -> Any:
    """An index for a column's distinct values, or None if they are data.

    A column that is ``known`` or named to hold time needs only to be readable as such. Any other
    must prove it, by many valid dates, or by even steps ``in_order``.
    """
    if not len(values) or not np.isfinite(values).all() or np.abs(values).max() > 4e18:
        return None
    named = known or is_time_name(name)
    hinted, many = named or hints_at_time(name), len(values) >= _PROOF
    if (values % 1).any():
        found = _dotted_months(values)
        if found is not None and (hinted or (many and _share_of_usual_steps(found.asi8) > 0.6)):
            return found
        even = _share_of_usual_steps(values) > 0.6
        timed = (_are_years(values) and (in_order or hinted)) or (named and (in_order or even))
        return pd.Index(values) if timed or known else None
    whole = values.astype(np.int64)
    weeks = re.search("week|wk|ww", normalise_name(name))
    if (hinted or many) and not weeks and (found := _packed(name, whole)) is not None:
        return found
    even = many and in_order and _share_of_usual_steps(whole) > 0.6
    if (named or even or (hinted and in_order)) and (
        found := _since_an_epoch(name, whole)
    ) is not None:
        return found
    if part_of(name) == "year" and whole.min() == 0 and whole.max() == 99 and len(whole) < 100:
        return pd.Index(dates.full_years([f"{year:02d}" for year in whole]))
    quarters = many and in_order and _are_years(whole // 10 + (whole % 10 - 1) / 4)
    quarters = quarters and set((whole % 10).tolist()) == {1, 2, 3, 4}
    if quarters and not named:
        return dates.days(whole // 10, whole % 10 * 3).to_period("Q")
    return pd.Index(whole) if named or (_are_years(values) and (in_order or hinted)) else None


def spread(index: Any, codes: np.ndarray) -> Any:
    """Give each row its period from an index of the distinct ones. A code of -1 has none."""
    return index[codes] if codes.min() >= 0 else pd.Index(pd.Series(index).reindex(codes))


def of_column(name: str, values: np.ndarray, place: int, known: bool = False) -> Any:
    """Return each row's period, or None if the column, which has this place, holds data."""
    hinted = known or hints_at_time(name)
    if not (hinted or (np.abs(values[:20]) >= 1).all()):
        return None
    codes, distinct = pd.factorize(values)
    steps = np.diff(distinct)
    in_order = bool((steps > 0).all() or (steps < 0).all())
    repeats = 2 * len(distinct) <= len(values)
    if not hinted and (codes.min() < 0 or not (place == 0 or repeats or in_order)):
        return None
    if not hinted and repeats and 1000 <= distinct.min() <= distinct.max() < 1500:
        return None  # ids often start at 1001
    index = as_time(name, distinct, in_order or repeats, known)
    return None if index is None else spread(index, codes)
