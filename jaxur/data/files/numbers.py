"""Numbers as people write them. One decimal mark holds for a whole text file."""

import re

import numpy as np

MISSING = frozenset(
    {"", ".", "..", "...", "-", "--", ":", "\N{EN DASH}", "\N{EM DASH}", "na", "n/a", "n.a.", "nan"}
    | {"#n/a", "#na", "<na>", "nd", "null", "none", "missing", "\\n"}
    | {"\N{HORIZONTAL ELLIPSIS}", "---", "***", "****", "/", "n.d.", "(na)", "#n/a n/a", "#nv"}
    | {f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"}  # Stata's extended marks
)

# A spreadsheet's error values in any language, such as #DIV/0!, #WERT! and #NAME?.
_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/]*[!?]|#{3,}|Err:\d{3}")
NO_RESULT = "#UNCALCULATED!"  # stands for a formula whose result the workbook does not store
DASHES = ("-", "--", "\N{EN DASH}", "\N{EM DASH}")

_SPACES = (
    " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\N{RIGHT SINGLE QUOTATION MARK}"
)
_ASCII = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\uff0d\uff0e\uff0c", "---.,")  # some full-width
_UNITS = "$€£¥% \N{NO-BREAK SPACE}"


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{grouping}{_SPACES}]\d{{3}})+)"
    return re.compile(rf"[-+]?(({whole}([{decimal}]\d*)?|[{decimal}]\d+)(e[-+]?\d+)?|inf(inity)?)")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {
    ".": str.maketrans("", "", "," + _SPACES),
    ",": str.maketrans(",", ".", "." + _SPACES),
}


# Such as b for a break and p for provisional. No letter that could mean thousands or billions.
_FLAG = re.compile(
    r"(?<=[\d:])( (?!bn)[bcdefinprsuz]{1,3}| ?[preP]| [RE]| ?\*+|\*?#\*?"
    r"| ?[(\[][a-zA-Z]{1,2}[)\]])$"
)


def is_error(cell: str) -> bool:
    return cell.startswith(("#", "Err:")) and bool(_ERROR.fullmatch(cell))


def is_missing(cell: str) -> bool:
    flagged = cell.startswith(":") and _FLAG.sub("", cell) == ":"
    return cell.lower() in MISSING or flagged or is_error(cell)


def parse(cell: str, decimal: str) -> float | None:
    """The cell's value, NaN for a missing mark, or None if it is no number."""
    if is_missing(cell):
        return np.nan
    text = _FLAG.sub("", cell).lower().translate(_ASCII)
    if text.endswith("-"):
        text = "-" + text[:-1]
    if text.startswith("(") and text.endswith(")"):  # an accountant's negative
        text = "-" + text[1:-1]
    text = "-" + text[1:].strip(_UNITS) if text.startswith("-") else text.strip(_UNITS)
    return float(text.translate(_PLAIN[decimal])) if _PATTERNS[decimal].fullmatch(text) else None


def is_whole(cell: str) -> bool:
    return cell.removesuffix(".0").isdigit()


def is_number(cell: str) -> bool:
    if cell.removeprefix("-").replace(",", ".", 1).replace(".", "", 1).isdecimal():
        return True
    if cell[4:5] == "-" == cell[7:8]:  # as in a date
        return False
    return not is_missing(cell) and any(parse(cell, mark) is not None for mark in _PATTERNS)
