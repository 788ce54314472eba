"""Numbers as people write them. One decimal mark holds for a whole file."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

MISSING = frozenset(
    {"", ".", "..", "...", "-", "--", ":", "\N{EN DASH}", "\N{EM DASH}", "na", "n/a", "n.a.", "nan"}
    | {"#n/a", "#na", "<na>", "nd", "null", "none", "missing", "\\n"}
    | {f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"}  # Stata's extended marks
)

_SPACES = (
    " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\N{RIGHT SINGLE QUOTATION MARK}"
)
_UNITS = "$€£¥% \N{NO-BREAK SPACE}"


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{grouping}{_SPACES}]\d{{3}})+)"
    return re.compile(rf"[-+]?(({whole}([{decimal}]\d*)?|[{decimal}]\d+)(e[-+]?\d+)?|inf(inity)?)")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {
    ".": str.maketrans("", "", "," + _SPACES),
    ",": str.maketrans(",", ".", "." + _SPACES),
}


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def parse(cell: str, decimal: str) -> float | None:
    """The cell's value, NaN for a missing mark, or None if it is no number."""
    if is_missing(cell):
        return np.nan
    text = cell.lower().replace("\N{MINUS SIGN}", "-")
    if text.startswith("(") and text.endswith(")"):  # an accountant's negative
        text = "-" + text[1:-1]
    text = "-" + text[1:].strip(_UNITS) if text.startswith("-") else text.strip(_UNITS)
    return float(text.translate(_PLAIN[decimal])) if _PATTERNS[decimal].fullmatch(text) else None


def is_number(cell: str) -> bool:
    return not is_missing(cell) and any(parse(cell, mark) is not None for mark in _PATTERNS)


def decimal_mark(columns: Iterable[tuple[str, Sequence[str]]], delimiter: str) -> str:
    """The mark that the first unambiguous cell shows, or else that the delimiter implies."""
    doubtful: tuple[str, str] | None = None
    for name, cells in columns:
        marked = [cell for cell in cells if ("." in cell or "," in cell) and is_number(cell)]
        for cell in marked:
            readings = [mark for mark in _PATTERNS if parse(cell, mark) is not None]
            if len(readings) == 1:
                return readings[0]
        if marked and doubtful is None:
            doubtful = name, marked[0]
    if doubtful is None or delimiter == ",":
        return "."
    name, cell = doubtful
    if ("," in cell) == (delimiter == ";"):
        return "," if "," in cell else "."
    raise ValueError(
        f"column {name!r} has numbers such as {cell!r}, whose mark may set off decimals or "
        "thousands; give decimal as '.' or ','"
    )


def column(name: str, cells: Sequence[str], lines: Sequence[int], decimal: str) -> np.ndarray:
    if decimal == "." and "_" not in "".join(cells):
        try:
            return np.array([cell or "nan" for cell in cells], float)
        except ValueError:
            pass
    values = [parse(cell, decimal) for cell in cells]
    if None in values:
        i = values.index(None)
        cause = f"is not a number with the decimal mark {decimal!r}"
        raise ValueError(f"column {name!r}, row {lines[i]}: {cells[i]!r} {cause}")
    return np.array(values, float)
