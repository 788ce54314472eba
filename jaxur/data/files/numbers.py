"""Numbers as people write them. One decimal mark holds for a whole file."""

import functools
import re
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jaxur.runtime.threads import cores

MISSING = frozenset(
    {"", ".", "..", "...", "-", "--", ":", "\N{EN DASH}", "\N{EM DASH}", "na", "n/a", "n.a.", "nan"}
    | {"#n/a", "#na", "<na>", "nd", "null", "none", "missing", "\\n"}
    | {"\N{HORIZONTAL ELLIPSIS}", "***", "****", "/", "n.d.", "(na)", "#n/a n/a", "#nv"}
    | {f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"}  # Stata's extended marks
)

_SWAP = str.maketrans(".,", ",.")
_NOTHING = pa.scalar(None, pa.string())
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


# Such as b for a break and p for provisional. No letter that could mean thousands or billions.
_FLAG = re.compile(
    r"(?<=[\d:])( (?!bn)[bcdefinprsuz]{1,3}| ?[preP]| [RE]| ?\*+| ?[(\[][a-zA-Z]{1,2}[)\]])$"
)


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING or (cell.startswith(":") and _FLAG.sub("", cell) == ":")


def parse(cell: str, decimal: str) -> float | None:
    """The cell's value, NaN for a missing mark, or None if it is no number."""
    if is_missing(cell):
        return np.nan
    text = _FLAG.sub("", cell).lower().replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
    if text.endswith("-"):
        text = "-" + text[:-1]
    if text.startswith("(") and text.endswith(")"):  # an accountant's negative
        text = "-" + text[1:-1]
    text = "-" + text[1:].strip(_UNITS) if text.startswith("-") else text.strip(_UNITS)
    return float(text.translate(_PLAIN[decimal])) if _PATTERNS[decimal].fullmatch(text) else None


def is_number(cell: str) -> bool:
    if cell.removeprefix("-").replace(",", ".", 1).replace(".", "", 1).isdecimal():
        return True
    if cell[4:5] == "-" == cell[7:8]:  # as in a date
        return False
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
        "thousands; give decimal= as '.' or ','"
    )


def _with_marks_swapped(chunk: Any) -> Any:
    """Points for commas and commas for points, in one pass over its bytes."""
    valid, offsets, data = chunk.buffers()
    if data is None:
        return chunk
    swapped = pa.py_buffer(data.to_pybytes().translate(bytes.maketrans(b".,", b",.")))
    return pa.Array.from_buffers(chunk.type, len(chunk), [valid, offsets, swapped], 0, chunk.offset)


def _cast(cells: Any, na: tuple[str, ...], decimal: str) -> np.ndarray | None:
    """The values, if all cells are plain numbers or marks."""
    if decimal == ",":
        cells = _with_marks_swapped(cells.combine_chunks())
    absent = pc.is_in(cells, _marks(na, decimal))
    cells = pc.if_else(absent, _NOTHING, cells) if pc.any(absent).as_py() else cells
    try:
        return np.asarray(pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False))
    except pa.ArrowInvalid:
        return None


@functools.cache
def _marks(extra: tuple[str, ...], decimal: str) -> Any:
    marks = {*extra, *MISSING, *map(str.upper, MISSING), "NaN", "None"}
    return pa.array(sorted(mark.translate(_SWAP) if decimal == "," else mark for mark in marks))


def columns(own: Sequence[Any], lines: Any, decimal: str, na: tuple[str, ...]) -> list[np.ndarray]:
    """``column`` for each of a table's, on all cores."""
    found: dict[int, np.ndarray] = {}

    def read(share: range) -> None:
        for i in share:
            found[i] = column(own[i].name, own[i].cells, lines, decimal, na)

    count = min(cores(), 8) if len(lines) > 2000 else 1
    with ThreadPoolExecutor(count) as pool:
        list(pool.map(read, (range(first, len(own), count) for first in range(count))))
    return [found[i] for i in range(len(own))]


def column(name: str, cells: Any, lines: Any, decimal: str, na: tuple[str, ...] = ()) -> np.ndarray:
    """``cells`` is an Arrow array of text. Python reads only those that Arrow cannot."""
    values = _cast(cells, na, decimal)
    if values is None:
        cells, grouping = pc.utf8_trim_whitespace(cells), "," if decimal == "." else "."
        pattern = rf"^-?(\d+|[1-9]\d?\d?([{grouping}]\d\d\d)+)([{decimal}]\d+)?$"
        usual = pc.match_substring_regex(cells, pattern)
        plain = pc.replace_substring(pc.if_else(usual, cells, ""), grouping, "")
        values, rows = (
            np.array(_cast(plain, (), decimal)),
            np.flatnonzero(~usual.to_numpy()),
        )
        rest = cells.take(rows).combine_chunks().dictionary_encode()
        texts = rest.dictionary.to_pylist()
        found = [np.nan if text in na else parse(text, decimal) for text in texts]
        if None in found:
            i = found.index(None)
            raise ValueError(
                f"column {name!r}, row {lines[rows[np.argmax(rest.indices.to_numpy() == i)]]}: "
                f"{texts[i]!r} is not a number with the decimal mark {decimal!r}; if it stands for "
                "a missing value, give it as na="
            )
        values[rows] = np.array(found, float)[rest.indices.to_numpy()]
    return without(values, na, decimal)


def without(values: Any, na: Sequence[str], decimal: str = ".") -> Any:
    """With NaN for the marks in ``na`` that are numbers, however the file spells them."""
    codes = [parse(text, decimal if "," in text else ".") for text in na]
    codes = [code for code in codes if code is not None]
    return np.where(np.isin(values, np.array(codes)), np.nan, values) if codes else values
