"""The names of columns that tell the time, and how to print a period."""

from typing import Any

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


def plain(name: Any) -> str:
    return str(name).strip().lower()


def part_of(name: Any, letters: bool = False) -> str | None:
    return _PART_OF.get(plain(name), SEASON_LETTERS.get(plain(name)) if letters else None)


def is_time_name(name: Any) -> bool:
    return part_of(name) is not None


def shown(period: Any) -> str:
    parts = period if isinstance(period, tuple) else (period,)
    return ":".join(str(part).removesuffix(" 00:00:00").removesuffix(".0") for part in parts)
