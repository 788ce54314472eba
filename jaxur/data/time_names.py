"""The names and the values of columns that tell the time, and how to print a period."""

import functools
import re
from typing import Any

from jaxur.runtime.aliases import Label

# From the coarsest part of a date to the finest, and then the names of whole dates.
_NAMES = {
    "year": "year years yr fyear fyearq jahr année annee año anno",
    "quarter": "quarter qtr fqtr quartal trimestre",
    "month": "month monat mois",
    "week": "week",
    "day": "day",
    "date": "date dates datetime observation_date period time timestamp datum fecha "
    "yyyymm yyyymmdd yearmonth yearmon qdate mdate",
}
PARTS = tuple(_NAMES)
_PART_OF = {name: part for part, names in _NAMES.items() for name in names.split()}

# These are series' names too, so they count only beside a year and with the values of a season.
SEASON_LETTERS = {"q": "quarter", "m": "month"}
IN_A_YEAR = {"quarter": 4, "month": 12}
YEAR_LETTERS = ("yy", "yyyy")  # these count only beside the other parts of a date

_HINT = re.compile(
    r"(date|time|stamp|datum|epoch)\d*($|[\W_])|^(p[eé]riod[eo]?|zeit\w*|ts|dt|mes|ano|jour|temps)$"
    r"|(^|[\W_])(year|jahr|month|quarter|week|period)\d*($|[\W_])|日期|时间|月份|年月|年份|^年度?$|시점|\u0434\u0430\u0442\u0430|^\u0433\u043e\u0434$"
)

# These count only as levels of an index.
_OF_AN_INDEX = frozenset(
    {"half", "semester", "season", "mon", "mo", "wk", "weekday", "dayofweek", "dayofyear", "doy"}
    | {"hour", "hr", "minute", "min", "second", "sec"}
)


def normalise_name(name: Label) -> str:
    """Return a name as text in lower case, with no space around it."""
    return str(name).strip().lower()


def part_of(name: Label, letters: bool = False) -> str | None:
    """Return the part of a date that a name stands for, such as "year", or None."""
    return _PART_OF.get(
        normalise_name(name), SEASON_LETTERS.get(normalise_name(name)) if letters else None
    )


def is_time_name(name: Label) -> bool:
    return part_of(name) is not None


@functools.lru_cache(maxsize=2**14)
def hints_at_time(name: Label) -> bool:
    """Return whether a name suggests time, as ``trade_date`` and ``TIME_PERIOD`` do.

    Only the column's values can settle it.
    """
    return is_time_name(name) or bool(_HINT.search(normalise_name(name)))


def is_time_level(name: Label) -> bool:
    return part_of(name, letters=True) is not None or normalise_name(name) in _OF_AN_INDEX


def look_like_years(values: Any) -> bool:
    """Return whether the distinct values of an index or a column are 4 or more years in a row."""
    if values.dtype.kind not in "iu" or values.hasnans or not len(values):
        return False
    first, last = values.min(), values.max()
    return bool(1800 < first <= last - 3 and last < 2100 and values.nunique() == last - first + 1)


def holds_dates(values: Any) -> bool:
    from pandas.api.types import infer_dtype

    from jaxur.data.dates import is_date

    kind = infer_dtype(values, skipna=True)
    if kind == "string":
        return all(is_date(text.strip()) for text in values.dropna().array[:3].tolist() or [""])
    return kind in ("date", "datetime", "datetime64", "period")


def format_period(period: Label) -> str:
    """Format a period for a message."""
    parts = period if isinstance(period, tuple) else (period,)
    return ":".join(
        str(part).removesuffix("+00:00").removesuffix(" 00:00:00").removesuffix(".0")
        for part in parts
    )
