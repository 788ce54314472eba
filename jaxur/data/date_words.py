"""The words in dates, in several languages, reduced to one spelling."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

# How a month's name begins in English, German, French, Spanish, Italian, Portuguese and Dutch.
_BEGINNINGS = (
    "jan|ene|gen",
    "feb|fev",
    "mar|mrz|maer|maa|mrt",
    "apr|avr|abr",
    "may|mai|mag|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|dic",
)
_MONTH = re.compile(
    r"(?<![a-z])(?:" + "|".join(f"({start})" for start in _BEGINNINGS) + r")[a-z]*\.?"
)
_DAYS = (
    r"(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|mo|di|mi|do|fr|sa|so"
    r"|(?:mon|diens|donners|frei|sams|sonn)tag|mittwoch|(?:lun|mar|mercre|jeu|vendre|same)di"
    r"|dimanche|lunes|martes|miercoles|jueves|viernes|sabado|domingo"
    r"|lun|mar|mer|mie|jeu|jue|ven|vie|sam|sab|dim|dom)\.?"
)
_WEEKDAY = re.compile(rf"^{_DAYS},? +|,? +\(?{_DAYS}\)?$")
_FOOTNOTE = re.compile(r" ?(\*+|\[\w+\]|\(\w{1,4}\.?\)|(?<=[\d ])[pre]\)?| \d\))$")
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}

_EAST_ASIAN = (
    (r"^(\d{4}) ?[年년] ?第?([1-4]) ?(?:季度?|분기|四半期)", r"\1q\2"),
    (r"^(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일](?: ?\(.\)| ?星期.)?", r"\1-\2-\3"),
    (r"^(\d{4}) ?[年년] ?(\d\d?) ?[月월]份?", r"\1m\2"),
    (r"^(\d{4}) ?(?:年度?|년)", r"\1"),
    (r"^(\d\d?) ?[月월]份?", r"m\1"),
)
_SPELLINGS = (
    (r"(?<=\d)(?:st|nd|rd|th|er|eme|e|o)\.?(?= )", ""),
    (r" (?:del?|of) ", " "),
    (r"(?<![a-z])(?:quarter|quartal|qtr|trimestre|trim|vierteljahr|vj|kv)\b\.?", "q"),
    (r"(?<![a-z])(?:week|woche|semaine|semana|kw|wk)(?![a-z])", "w"),
    (r"^(?:fy|cy) ?(?=\d)", ""),
    (r"(?<=\d)\. (?=\D)", " "),
)


def simplified(cell: str) -> str:
    """Return a cell's text in lower case, with no accent or footnote mark, and English months."""
    text = " ".join(cell.lower().split())
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(
            str.maketrans("一二三四\u2013", "1234-")
        )
        for pattern, replacement in _EAST_ASIAN:
            text = re.sub(pattern, replacement, text)
        text = "".join(
            c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c)
        )
    text = _FOOTNOTE.sub("", text)
    if not re.search("[a-z]", text):
        return text
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text)
    text = re.sub(r"\b(iv|i{1,3})\b\.?( q)?", lambda match: f"q{_ROMAN[match[1]]}", text)
    if (
        len(re.findall(r"\d+", shorter := _WEEKDAY.sub("", text))) + bool(_MONTH.search(shorter))
        > 2
    ):
        text = shorter
    return _MONTH.sub(lambda match: MONTHS[(match.lastindex or 1) - 1], text)


def could_be_day(label: object) -> bool:
    """Return whether a label has a number, or is the name or initial of a day of the week."""
    return bool(re.fullmatch(rf".*\d.*|..?|{_DAYS}", simplified(str(label))))


def names_two_years(label: str) -> bool:
    """Return whether a label could name a year that spans two calendar years, as 2010-11 does."""
    years = re.fullmatch(r"(\d{4}|\d\d) ?[-/] ?(\d{4}|\d\d)", simplified(label))
    return years is not None and (int(years[2]) - int(years[1])) % 100 == 1


def season(cell: object) -> tuple[str, int] | None:
    """Read a cell as a part of the year and its number, or return None.

    Q3 and III give ("quarter", 3), and M03 and March give ("month", 3).
    """
    text = simplified(str(cell))
    if text in MONTHS:
        return "month", MONTHS.index(text) + 1
    if match := re.fullmatch(r"([qtmshw]) ?(\d\d?)|(\d) ?([qt])", text):
        kinds = {"q": "quarter", "t": "quarter", "m": "month", "w": "week"}
        return kinds.get(match[1] or match[4], "half"), int(match[2] or match[3])
    return None


class Seasons(NamedTuple):
    """The parts of a whole year, each with a month that lies in it."""

    part: str
    months: list[int]


def middle_of_run(label: str) -> int | None:
    """Return the middle month of a run such as DJF, DECJAN or Jan-Mar, or the later of two."""
    text = re.sub(r"[\W_]+", "", label.lower())
    initials = "".join(month[0] for month in MONTHS) * 2
    if len(text) in (2, 3) and text in initials and text not in MONTHS:
        return (initials.index(text) + len(text) // 2) % 12 + 1
    words = re.findall("..." if label.isalpha() else r"[^\W\d_]+", label)
    months = [MONTHS.index(month) for word in words if (month := simplified(word)) in MONTHS]
    if len(months) < max(len(words), 2) or (length := (months[-1] - months[0]) % 12) > 2:
        return None
    return (months[0] + (length + 1) // 2) % 12 + 1


def season_numbers(labels: Sequence[str]) -> Seasons | None:
    """Read the labels of all 12 months or all 4 quarters, which may be runs of months."""
    if len(labels) not in (4, 12):
        return None
    part, size = ("month", 1) if len(labels) == 12 else ("quarter", 3)
    months = list(filter(None, map(middle_of_run, labels)))
    if len(months) < len(labels):
        seasons = filter(None, map(season, labels))
        months = [
            number * (size if kind == "quarter" else 1)
            for kind, number in seasons
            if kind in (part, "month")
        ]
    if len(months) < len(labels) or sorted((m - 1) // size for m in months) != list(
        range(len(labels))
    ):
        return None
    return Seasons(part, months)
