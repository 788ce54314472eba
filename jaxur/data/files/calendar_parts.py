"""The ways in which a number divides a period, as a month does a year and an hour a day."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxur.data import dates
from jaxur.data.time_names import normalise_name, part_of


class Part(NamedTuple):
    """A way to divide a period."""

    name: str
    within: str
    full: range  # what the largest number may be, once a whole period has passed
    frequency: str
    start: Callable[[pd.DatetimeIndex, np.ndarray], pd.DatetimeIndex]  # NaT for no such part
    names: str  # what such a column is often called

    def is_called(self, name: Any) -> bool:
        return normalise_name(name) in self.names.split() or part_of(name) == self.name

    def starts(self, periods: pd.DatetimeIndex, numbers: np.ndarray) -> pd.DatetimeIndex | None:
        """Return when each row's part begins, or None if the numbers cannot count such parts."""
        first = 0 if self.name in ("hour", "minute") else 1
        if numbers.min() < first or numbers.max() >= self.full.stop:
            return None
        starts = self.start(periods, numbers)
        return None if starts.hasnans else starts


def _later(unit: str, first: int, size: int = 1) -> Callable[..., pd.DatetimeIndex]:
    return lambda starts, numbers: starts + (size * (numbers - first)).astype(f"m8[{unit}]")


def _day_of_year(years: pd.DatetimeIndex, numbers: np.ndarray) -> pd.DatetimeIndex:
    days = _later("D", 1)(years, numbers)
    return days.where(days.year == years.year)


PARTS = (
    Part(
        "month",
        "year",
        range(12, 13),
        "monthly",
        lambda years, numbers: dates.days(years.year, numbers),
        "m mm mo mon mn mth mes mese maand 月 월",
    ),
    Part(
        "quarter",
        "year",
        range(4, 5),
        "quarterly",
        lambda years, numbers: dates.days(years.year, 3 * numbers - 2),
        "q qq qu qrt trim kvartal kwartaal 季度",
    ),
    Part("day", "year", range(360, 367), "daily", _day_of_year, "d dd ddd doy jday yday"),
    Part("week", "year", range(52, 54), "weekly", _later("D", 1, 7), "w ww wk kw woche semaine"),
    Part(
        "day",
        "month",
        range(28, 32),
        "daily",
        lambda months, numbers: dates.days(months.year, months.month, numbers),
        "d dd dy da tag jour dia día giorno 日 일",
    ),
    Part("hour", "day", range(23, 25), "", _later("h", 0), "h hh hr hour he stunde heure hora"),
    Part("minute", "hour", range(30, 60), "", _later("m", 0), "mm mi mn min minute"),
)
DAY_OF_MONTH, MINUTE = PARTS[4], PARTS[6]


def fill_the_calendar(starts: pd.DatetimeIndex) -> bool:
    """Whether most periods are there, with about as many rows each, as ratings would not be."""
    periods, counts = np.unique(starts.asi8, return_counts=True)
    if len(steps := np.diff(periods)) and len(steps) * np.median(steps) < 0.6 * steps.sum():
        return False
    inner = counts[1:-1]  # the first and the last may be cut short
    return len(inner) < 2 or bool((np.abs(np.diff(inner)) <= 0.25 * inner[1:]).mean() > 0.7)
