"""The parsing of dates as people write them."""

import collections
import datetime
import functools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxur.data.date_words import MONTHS, season, simplified
from jaxur.runtime.aliases import Numeric

_Y, _ANY_Y, _NAME = r"(?P<y>\d{4})", r"(?P<y>\d{4}|\d\d)", f"(?P<a>{'|'.join(MONTHS)})"
_A, _B, _TO = r"(?P<a>\d\d?)", r"(?P<b>\d\d?)", r"[-/.:_ ]?"
_CLOCK = r"(?P<clock>,?[ t]\d\d?:\d\d.*)?"
_UNTIL = rf"(?: ?[-/] ?| to )(?P<b>{'|'.join(MONTHS)})"

# Each form, with its frequency. a is a month or another part of the year, and b is a day or the
# last month of a run.
_FORMS = [
    (name, frequency, re.compile(pattern))
    for name, frequency, *patterns in (
        ("year", "annual", r"(?P<y>[12]\d{3})"),
        ("year", "annual", _Y + r" ?[-/] ?(?P<b>\d{4})"),
        (
            "quarter",
            "quarterly",
            rf"{_Y}{_TO}[qtk] ?0?(?P<a>[1-4])",
            r"(?P<y>\d\d)[-: ]?q(?P<a>[1-4])",
        ),
        (
            "quarter",
            "quarterly",
            rf"[qt] ?(?P<a>[1-4]){_TO}{_Y}",
            r"[qt](?P<a>[1-4])[-/' ]+(?P<y>\d\d)",
        ),
        ("quarter", "quarterly", rf"(?P<a>[1-4]) ?[qt]{_TO}{_ANY_Y}", rf"{_Y}[-/ ](?P<a>[1-4]) ?q"),
        ("quarter", "quarterly", rf"{_Y}[. ] ?(?P<a>[1-4])/4"),
        ("half", "half-yearly", rf"{_Y}[. ] ?(?P<a>[12])/2"),
        ("half", "half-yearly", rf"{_Y}{_TO}[sh](?P<a>[12])", rf"[sh](?P<a>[12])[-/ ]{_Y}"),
        ("week", "weekly", rf"{_Y}{_TO}w ?{_A}", rf"w ?{_A}[-/ ]{_Y}"),
        ("month", "monthly", rf"{_Y}(?:[-/:]|[-_ ]?m){_A}", rf"{_A}[-/]{_Y}"),
        ("month", "monthly", rf"{_NAME}[-/,' ]*{_ANY_Y}", rf"{_Y}[-/ ]?{_NAME}"),
        ("run", "monthly", rf"{_NAME}(?: \d{{4}})?{_UNTIL},? ?{_Y}", rf"{_Y}[- ]{_NAME}{_UNTIL}"),
        ("day", "daily", rf"{_Y}[-/.] ?{_A}[-/.] ?{_B}\.?{_CLOCK}"),
        ("day", "daily", rf"{_B}[-/. ]?{_NAME}[-/, ]*{_ANY_Y}{_CLOCK}"),
        (
            "day",
            "daily",
            rf"{_NAME}[-/ ]?{_B}[-/, ]+{_ANY_Y}{_CLOCK}",
            rf"{_Y}[-/ ]{_NAME}[-/ ]{_B}",
        ),
        ("year last", "daily", rf"{_A}[-/.]{_B}[-/.]{_ANY_Y}{_CLOCK}"),
    )
    for pattern in patterns
]
OFFSET = r"(?i) ?(?:z|utc|gmt|(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?)$"  # at the end of a time
_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_PLAINLY_NONE = re.compile(r"\D*\d?\D*|-?\d*[.,]\d*|-\d+|(?![QqTt])[A-Za-z]\d+")
# These could be much else, so they count only in a column that is known to hold time.
_DOUBTFUL = [
    ("month", "monthly", re.compile(pattern))
    for pattern in (r"(?P<a>\d\d?)[-/](?P<y>\d\d)", rf"(?P<y>\d\d)[- ]{_NAME}")
]


class Written(NamedTuple):
    form: str
    frequency: str
    year: str
    a: int
    b: int
    clock: str


def _number(text: str) -> int:
    return MONTHS.index(text) + 1 if text in MONTHS else int(text)


@functools.lru_cache(maxsize=2**14)
def written(cell: str, doubtful: bool = False) -> Written | None:
    """Split the text of a date into its parts, or return None if it is in no known form."""
    if _ISO.fullmatch(cell):
        return Written("day", "daily", cell[:4], int(cell[5:7]), int(cell[8:]), "")
    if len(cell) > 60 or _PLAINLY_NONE.fullmatch(cell):
        return None
    text = simplified(cell)
    for form, frequency, pattern in _FORMS + _DOUBTFUL * doubtful:
        if match := pattern.fullmatch(text):
            parts = match.groupdict("")
            a, b = (_number(parts.get(name) or "1") for name in "ab")
            if form == "year" and "b" in parts and b != int(parts["y"]) + 1:
                return None
            if form == "run" and (b - a) % 12 not in (1, 2):
                return None
            return Written(form, frequency, parts["y"], a, b, parts.get("clock", ""))
    return None


def is_date(cell: str) -> bool:
    """Return whether a cell is a date. A plain number is not, though it may be a year."""
    return not cell.replace(".", "", 1).isdigit() and written(cell) is not None


def season_number(cell: object) -> float:
    """Return the number of a quarter, month or other part of the year, or NaN if it has none."""
    if match := re.fullmatch(r"(\d\d?)(?:\.0)?", str(cell).strip()):
        return int(match[1])
    return (season(cell) or ("", np.nan))[1]


def full_years(years: Sequence[str]) -> np.ndarray:
    """Convert years to whole numbers of four digits.

    Two-digit years are each put in the century nearest the row before, and none in the future.
    """
    values = np.array(years, int)
    if all(len(year) == 4 for year in years):
        return values
    values = values[0] % 100 + np.cumsum((np.diff(values, prepend=values[0]) + 50) % 100 - 50)
    return values + (pd.Timestamp.now().year - values.max()) // 100 * 100


def days(years: Numeric, months: Numeric, numbers: Numeric = 1) -> Any:
    """Build an index of dates from years, months and days, with NaT where there is no such day."""
    years, months, numbers = np.broadcast_arrays(years, months, numbers)
    month = (12 * (years - 1970) + months - 1).astype("M8[M]")
    day = month.astype("M8[D]") + (numbers - 1)
    sound = (months >= 1) & (months <= 12) & (day.astype("M8[M]") == month) & (years > 0)
    return pd.DatetimeIndex(np.where(sound, day, np.datetime64("NaT", "D")).astype("M8[us]"))


def since_midnight(clocks: Sequence[str]) -> Any:
    """Convert times of day to lengths of time, in UTC if they name a zone.

    Text that is no time gives NaT.
    """
    codes, distinct = pd.factorize(np.array(clocks, object))
    texts = [clock.lstrip(", tT").upper() or "00:00" for clock in distinct]
    ends = np.array([text.startswith("24:00") for text in texts], int)
    texts = [
        "2000-01-01 " + text.replace("24:00", "00:00", end)
        for text, end in zip(texts, ends, strict=True)
    ]
    instants = pd.to_datetime(texts, format="mixed", errors="coerce", utc=True)
    return (instants - pd.Timestamp("2000-01-01", tz="UTC") + pd.to_timedelta(ends, "D"))[codes]


def is_daily_at_most(stamps: Any) -> bool:
    """Return whether no day has two different time stamps."""
    return bool(stamps.dropna().unique().normalize().is_unique)


def in_local_time(local: Any, instants: Any) -> Any:
    """Return stamps that have offsets from UTC on the days on which they were written.

    ``local`` has them without their offsets, and ``instants`` in UTC. Daily and coarser data lose
    the offsets. Finer data keep one that never changes, and are otherwise in UTC, since a local
    hour comes twice when summer time ends.
    """
    offsets = (local - instants.tz_localize(None)).dropna().unique()
    if not offsets.asi8.any():
        return instants
    if is_daily_at_most(local):
        return local
    return instants.tz_convert(datetime.timezone(offsets[0])) if len(offsets) == 1 else instants


def at_clocks(dates: Any, clocks: Sequence[str], codes: Any = slice(None)) -> Any:
    """Add times of day to dates. ``codes`` says which of the ``clocks`` each date has."""
    instants = dates.tz_localize("UTC") + since_midnight(clocks)[codes]
    local = [re.sub(OFFSET, "", clock) for clock in clocks]
    if local == list(clocks):
        return instants
    return in_local_time(dates + since_midnight(local)[codes], instants)


def likelier(name: str, example: str, readings: Sequence[Any]) -> Any:
    """Choose between the day-first and the month-first reading of a column of dates.

    The choice is whichever is possible, and then the more evenly spaced.
    """
    faults = [int(reading.isna().sum()) for reading in readings]
    if any(faults):
        return readings[int(np.argmin(faults))]

    def unevenness(reading: Any) -> float:
        steps = np.diff(np.unique(reading.asi8))
        return steps.max(initial=1) / steps.min(initial=steps.max(initial=1))

    ordered = [
        candidate
        for candidate in readings
        if candidate.is_monotonic_increasing or candidate.is_monotonic_decreasing
    ]
    best = min(ordered or readings, key=lambda dates: (unevenness(dates), np.ptp(dates.asi8)))
    differ = (readings[0].argsort() != readings[1].argsort()).any()
    if not ordered and differ and unevenness(best) > 1.2:
        raise ValueError(
            f"column {name!r} has unsorted dates such as {example!r}, which may have the day "
            "or the month first; write them as year-month-day"
        )
    return best


def _weeks(years: np.ndarray, weeks: np.ndarray) -> Any:
    """Return weekly periods as ISO 8601 counts them: the first has the 4th of January."""
    fourth = days(years, 1, 4)
    mondays = fourth + pd.to_timedelta(7 * (weeks - 1) - fourth.day_of_week.to_numpy(), "D")
    return mondays.where((mondays + pd.Timedelta(days=3)).year == years).to_period("W")


def _runs(years: np.ndarray, first: np.ndarray, last: np.ndarray) -> Any:
    """Date runs such as Jan-Mar as quarters if they all are, and else by their middle months.

    The year of Nov-Jan may be that of any of its months, so the order of the rows settles it.
    """
    length = (last - first) % 12
    if (length == 2).all() and (last % 3 == 0).all():
        return days(years, last).to_period("Q")
    middle = (last - length // 2 - 1) % 12 + 1
    shifts = (-1 * (middle > last), 0, 1 * (middle < first))
    readings = [days(years + shift, middle).to_period("M") for shift in shifts]
    return max(readings, key=lambda months: (np.abs(np.diff(months.asi8)) <= 3).sum())


def _read(name: str, example: str, parsed: Sequence[Written]) -> Any:
    forms, _, texts, *numbers, clocks = zip(*parsed, strict=True)
    form, years, (a, b) = forms[0], full_years(texts), np.array(numbers)
    if form == "month" and len(set(texts)) > 1 and not re.search("[a-z]", simplified(example)):
        if (a == (years + 1) % 100).all():  # 1971-72
            return pd.Index(years)
        if (a == (years - 1) % 100).all():  # 71-72
            return pd.Index(years - 1)
        if a.max() == 4 and ":" in example:  # 1960:1 to 1960:4, and never a fifth
            form = "quarter"
    if form == "year":
        return pd.Index(years)
    if form == "week":
        return _weeks(years, a)
    if form == "run":
        return _runs(years, a, b)
    if form == "half":
        return days(years, 6 * a - 5)
    if form in ("quarter", "month"):
        return days(years, a * (3 if form == "quarter" else 1)).to_period(form[0].upper())
    readings = [days(years, b, a), days(years, a, b)][form == "day" :]
    if any(clocks):
        readings = [at_clocks(reading, clocks) for reading in readings]
    return readings[0] if form == "day" else likelier(name, example, readings)


def column(name: str, cells: Sequence[str], lines: Sequence[int]) -> Any:
    """Parse a column of dates in one format as a pandas index. Years are whole numbers."""
    parsed = [written(cell, True) for cell in cells]
    forms = collections.Counter(date.form for date in parsed[:50] if date)
    form = max(forms, key=forms.__getitem__, default="")
    strays = [i for i, date in enumerate(parsed) if date is None or date.form != form]
    if not strays:
        index = _read(name, cells[0], [date for date in parsed if date])
        if not index.hasnans:
            return index
    i = strays[0] if strays else int(np.argmax(index.isna()))
    raise ValueError(f"column {name!r}, row {lines[i]}: {cells[i]!r} is not a date like the others")
