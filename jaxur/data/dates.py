"""Dates as people write them."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_MONTH = "(" + "|".join(_MONTHS.split()) + r")[a-z]*\.?"
_CLOCK = r"([ t]\d\d?:\d\d.*)?"

_QUARTER = re.compile(r"(?P<year>\d{4})[-:/ ]?q(?P<part>[1-4])|q(?P<p>[1-4])[-/ ]?(?P<y>\d{4})")
_MONTHLY = re.compile(
    r"(?P<year>\d{4})(?:[-/:]|[- ]?m)(?P<part>\d\d?)|(?P<p>\d\d?)[-/](?P<y>\d{4})"
)
_YEAR_FIRST = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?" + _CLOCK)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)" + _CLOCK)
_NAMED = re.compile(rf"(?:(\d\d?)[- ]?)?{_MONTH}[- ]?(?:(\d\d?),? )?(\d{{4}}|\d\d)")
_YEAR_THEN_NAME = re.compile(rf"(\d{{4}})[- ]{_MONTH}")
_FORMS = (_QUARTER, _MONTHLY, _YEAR_FIRST, _YEAR_LAST, _NAMED, _YEAR_THEN_NAME)


def is_date(cell: str) -> bool:
    return any(form.fullmatch(cell.lower()) for form in _FORMS)


def season_number(cell: Any) -> float:
    text = str(cell).strip().lower()
    if found := re.fullmatch(r"(?:q|m|qtr|quarter)? ?(\d\d?)(?:\.0|q)?", text):
        return int(found[1])
    if found := re.fullmatch(_MONTH, text):
        return _MONTHS.index(found[1]) // 4 + 1
    return {"i": 1, "ii": 2, "iii": 3, "iv": 4}.get(text, np.nan)


def _full_years(years: Sequence[str]) -> np.ndarray:
    """Two-digit years, each in the century nearest the row before, and none in the future."""
    values = np.array(years, int)
    if all(len(year) == 4 for year in years):
        return values
    values = values[0] % 100 + np.cumsum((np.diff(values, prepend=values[0]) + 50) % 100 - 50)
    return values + (pd.Timestamp.now().year - values.max()) // 100 * 100


def _days(years: Any, months: Any, days: Any, clocks: Sequence[str | None] = ()) -> Any:
    """NaT where there is no such day."""
    texts = [
        f"{y:04d}-{int(m):02d}-{int(d):02d}" for y, m, d in zip(years, months, days, strict=True)
    ]
    if not any(clocks):
        return pd.to_datetime(texts, format="%Y-%m-%d", errors="coerce")
    valid = pd.to_datetime(texts, format="%Y-%m-%d", errors="coerce").notna()
    texts = [text + (clock or "").upper() for text, clock in zip(texts, clocks, strict=True)]
    return pd.to_datetime(texts, format="mixed", errors="coerce", utc=True).where(valid)


def _year_last(name: str, found: list[re.Match[str]]) -> Any:
    """Day first or month first, whichever is possible and then the more evenly spaced."""
    first, second, years, clocks = zip(*(match.groups() for match in found), strict=True)
    readings = [
        _days(_full_years(years), m, d, clocks) for m, d in ((second, first), (first, second))
    ]
    faults = [int(reading.isna().sum()) for reading in readings]
    if any(faults):
        return readings[int(np.argmin(faults))]
    ordered = [r for r in readings if r.is_monotonic_increasing or r.is_monotonic_decreasing]
    if not ordered and (readings[0].argsort() != readings[1].argsort()).any():
        raise ValueError(
            f"column {name!r} has unsorted dates such as {found[0][0]!r}, which may have the day "
            "or the month first; write them as year-month-day"
        )

    def unevenness(reading: Any) -> float:
        steps = np.diff(reading.sort_values().asi8)
        return steps.max(initial=1) / max(steps.min(initial=steps.max(initial=1)), 1)

    return min(ordered or readings, key=unevenness)


def _periods(found: list[re.Match[str]], quarterly: bool) -> Any:
    years = [int(match["year"] or match["y"]) for match in found]
    parts = np.array([int(match["part"] or match["p"]) for match in found])
    # 1960:1 to 1960:4, and never a fifth, counts quarters.
    quarterly |= parts.max() == 4 and len(set(years)) > 1 and ":" in found[0][0]
    months = 3 * parts if quarterly else parts
    return _days(years, months, [1] * len(years)).to_period("Q" if quarterly else "M")


def _read(name: str, form: re.Pattern[str], found: list[re.Match[str]]) -> Any:
    if form in (_QUARTER, _MONTHLY):
        return _periods(found, form is _QUARTER)
    if form is _YEAR_LAST:
        return _year_last(name, found)
    if form is _YEAR_FIRST:
        years, months, days = zip(*(re.findall(r"\d+", m[0])[:3] for m in found), strict=True)
        return _days(np.array(years, int), months, days, [match[1] for match in found])
    months = tuple(_MONTHS.index(match[2]) // 4 + 1 for match in found)
    if form is _YEAR_THEN_NAME:
        return _days([int(match[1]) for match in found], months, [1] * len(found)).to_period("M")
    days = tuple(match[1] or match[3] for match in found)
    stamps = _days(_full_years([match[4] for match in found]), months, [d or 1 for d in days])
    return stamps if any(days) else stamps.to_period("M")


def column(name: str, cells: Sequence[str], lines: Sequence[int]) -> Any:
    """A column of dates in one format, as a pandas index."""
    lowered = [cell.lower() for cell in cells]
    form = max(_FORMS, key=lambda form: sum(bool(form.fullmatch(cell)) for cell in lowered[:50]))
    found = [match for cell in lowered if (match := form.fullmatch(cell))]
    if len(found) == len(cells):
        index = _read(name, form, found)
        if not index.hasnans:
            return index
        i = int(np.argmax(index.isna()))
    else:
        i = next(i for i, cell in enumerate(lowered) if not form.fullmatch(cell))
    raise ValueError(f"column {name!r}, row {lines[i]}: {cells[i]!r} is not a date like the others")


def of_numbers(name: str, values: np.ndarray) -> Any:
    """A time column that holds numbers: whole ones as integers, and 196001 or 19600131 as dates."""
    if np.isnan(values).any() or (values % 1).any():
        return values
    whole = values.astype(np.int64)
    if name.strip().lower() == "date" and whole.min() > 22_004 and whole.max() < 60_000:
        return pd.to_datetime(whole, unit="D", origin="1899-12-30")  # as a spreadsheet counts days
    for low, layout in ((10**5, "%Y%m"), (10**7, "%Y%m%d")):
        if low <= whole.min() and whole.max() < 3 * low:
            stamps = pd.to_datetime(whole.astype(str), format=layout, errors="coerce")
            if not stamps.hasnans:
                return stamps.to_period("M") if layout == "%Y%m" else stamps
    return whole
