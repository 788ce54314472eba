"""Years that start in another month than January, and so lie in two calendar years."""

from typing import Any

import numpy as np
import pandas as pd

from jaxur.data import dates, frames
from jaxur.data.date_words import MONTHS, season_numbers
from jaxur.data.files.reading import Reading
from jaxur.data.files.time_parts import EARLY
from jaxur.data.keys import UNIT_NAMES, is_text
from jaxur.data.time_names import IN_A_YEAR, normalise_name, part_of


def _first_season(years: np.ndarray, seasons: np.ndarray, count: int) -> int:
    """Return the season, from 1 to ``count``, at which the order of the rows starts each year."""
    steps, year_steps = np.diff(seasons) % count, np.abs(np.diff(years))
    adjacent = (steps == 1) | (steps == count - 1)
    later = np.where(steps == 1, seasons[1:], seasons[:-1])
    firsts = np.unique(later[adjacent & (year_steps == 1)])
    runs_over = (later[adjacent & (year_steps == 0)] == 1).any()  # from December to January
    in_turn = adjacent.sum() > 0.8 * np.count_nonzero(steps)
    return int(firsts[0]) if len(firsts) == 1 and runs_over and in_turn else 1


def calendar_years(years: Any, seasons: Any, part: str, reading: Reading) -> np.ndarray:
    """Return the calendar year of each month or quarter, which come in the file's order.

    A label such as 2010-11 starts in 2010. A single year is the one that has most of the seasons,
    or the later of two that have half.
    """
    years, seasons, count = np.asarray(years), np.asarray(seasons), IN_A_YEAR[part]
    if (first := _first_season(years, seasons, count)) == 1:
        if reading.two_year_labels and part == "month":
            reading.doubts.append(
                "dated all months in the first of their label's two years, as their order does not "
                "show where a year starts"
            )
        return years
    reading.first_month = (first - 1) * 12 // count + 1
    earlier = not reading.two_year_labels and 2 * (first - 1) >= count
    year = int(years.min())
    start = f"{MONTHS[first - 1].title()} " if part == "month" else f"quarter {first} of "
    if reading.two_year_labels:
        reading.notes.append(f"took {year}-{(year + 1) % 100:02d} to start in {start}{year}")
    else:
        reading.doubts.append(
            f"took the year {year} to start in {start}{year - earlier} (to settle it, write the "
            f"years as {year - 1}-{year % 100:02d} or {year}-{(year + 1) % 100:02d})"
        )
    return years + (seasons < first) - earlier


def in_calendar_years(periods: pd.PeriodIndex, reading: Reading) -> pd.PeriodIndex:
    """Move months or quarters from the years under which they stand to their calendar years."""
    part = "quarter" if periods.freqstr.startswith("Q") else "month"
    years = calendar_years(periods.year, getattr(periods, part), part, reading)
    return dates.days(years, periods.month).to_period(periods.freq)


def _seasons(name: Any, column: pd.Series) -> tuple[str, np.ndarray] | None:
    """Return each row's month or quarter, if the column has all those of a year."""
    if len(column.iloc[:200].unique()) > 12 or column.hasnans or normalise_name(name) in UNIT_NAMES:
        return None
    codes, labels = column.factorize()
    if is_text(column) and (seasons := season_numbers(list(map(str, labels)))):
        months = np.array(seasons.months)[codes]
        return seasons.part, months if seasons.part == "month" else (months + 2) // 3
    part = "quarter" if part_of(name, letters=True) == "quarter" else "month"
    if len(labels) != IN_A_YEAR[part]:
        return None
    numbers = np.array(list(map(dates.season_number, labels)))
    return (
        (part, numbers.astype(int)[codes]) if set(numbers) == {*range(1, len(labels) + 1)} else None
    )


def with_calendar_years(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Give calendar years to a frame whose rows have a fiscal year and a month or a quarter."""
    early = frame.iloc[:, :EARLY]
    year = next((name for name in early.columns if part_of(name) == "year"), None)
    if year is None or reading.time or not frame.columns.is_unique:
        return frame
    if frame[year].dtype.kind not in "iuf" or frame[year].hasnans or frame[year].is_unique:
        return frame
    if frames.time_columns(early)[:1] != [year]:
        return frame
    for name in early.columns.drop([year, reading.value, *reading.units], errors="ignore"):
        if (seasons := _seasons(name, frame[name])) is not None:
            years = calendar_years(frame[year], seasons[1], seasons[0], reading)
            if reading.first_month > 1:
                frame[year] = years
                break
    return frame
