"""Whole columns as numbers. Typed cells keep their values, and only text is parsed."""

import collections
import functools
import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jaxur.data.files import numbers
from jaxur.data.files.cells import Column
from jaxur.data.files.reading import Marks, Reading
from jaxur.runtime.threads import cores, thread_map

_SWAP = str.maketrans(".,", ",.")
_NOTHING = pa.scalar(None, pa.string())


class Notation(NamedTuple):
    """How a file writes its numbers: the decimal mark, and the user's marks for other cells."""

    decimal: str
    na: tuple[str, ...] = ()
    zero: tuple[str, ...] = ()
    varies: bool = False  # whether a cell may show another mark, as text in a workbook does


def _marked_cells(column: Column) -> Sequence[str]:
    """Return cells of text among which are some with a point or a comma, if it has any."""
    if column.typed_numbers is not None:
        return column.text_cells.to_pylist()
    seen = any("." in cell or "," in cell for cell in column.ends)
    if seen or len(column.ends) == len(column.cells):
        return column.ends
    marked = pc.or_(pc.match_substring(column.cells, "."), pc.match_substring(column.cells, ","))
    return [cell.strip() for cell in column.cells.filter(marked)[:200].to_pylist()]


def _by_size(column: Column, cell: str) -> str | None:
    """Return the mark that brings a text such as 1,250 nearer to its column's typed numbers."""
    if (typed := column.typed_numbers) is None or not ((sizes := np.abs(typed)) > 0).any():
        return None
    usual = np.log(np.median(sizes[sizes > 0]))
    return min(".,", key=lambda mark: abs(np.log(abs(numbers.parse(cell, mark) or 1)) - usual))


def _shown_mark(column: Column) -> tuple[str | None, str | None]:
    """Return the mark of the first unambiguous text, or else the first text that is in doubt."""
    doubtful = None
    for cell in _marked_cells(column):
        if ("." in cell or "," in cell) and numbers.is_number(cell):
            if len(marks := [m for m in ".," if numbers.parse(cell, m) is not None]) == 1:
                return marks[0], None
            doubtful = doubtful or cell
    return None, doubtful


def _decimal_mark(columns: Sequence[Column], delimiter: str, reading: Reading) -> str:
    """Return the mark that the first unambiguous text shows, or else the likeliest."""
    doubtful: list[tuple[Column, str]] = []
    for column in columns:
        mark, cell = _shown_mark(column)
        if mark:
            return mark
        doubtful += [(column, cell)] if cell else []
    if not doubtful or delimiter == ",":
        return "."
    if mark := next(filter(None, itertools.starmap(_by_size, doubtful)), None):
        return mark
    name, cell = doubtful[0][0].name, doubtful[0][1]
    if ("," in cell) == (delimiter == ";"):
        return "," if "," in cell else "."
    doubt = f"column {name!r} has numbers such as {cell!r}, whose mark may set off decimals or "
    if any(c.typed_numbers is not None and (c.typed_numbers % 1 > 0).any() for c in columns):
        reading.losses.append(f"{doubt}thousands; took it for thousands (else give decimal=',')")
        return "."
    raise ValueError(f"{doubt}thousands; give decimal= as '.' or ','")


def notation_of(columns: Sequence[Column], delimiter: str, reading: Reading) -> Notation:
    """Return the notation that the user gave, or that these columns show."""
    decimal = reading.decimal or _decimal_mark(columns, delimiter, reading)
    if delimiter:
        reading.source.append(f"decimal mark {decimal!r}")
    varies = not delimiter and reading.decimal is None
    return Notation(decimal, reading.na or (), reading.zero or (), varies)


def _for_column(notation: Notation, column: Column) -> Notation:
    """Let a workbook's column overrule the mark that the other columns show."""
    mark, cell = _shown_mark(column) if notation.varies else (None, None)
    return notation._replace(decimal=mark or (cell and _by_size(column, cell)) or notation.decimal)


def _with_marks_swapped(chunk: pa.Array) -> pa.Array:
    """Put points for commas and commas for points, in one pass over the bytes."""
    valid, offsets, data = chunk.buffers()
    if data is None:
        return chunk
    swapped = pa.py_buffer(data.to_pybytes().translate(bytes.maketrans(b".,", b",.")))
    return pa.Array.from_buffers(chunk.type, len(chunk), [valid, offsets, swapped], 0, chunk.offset)


@functools.cache
def _missing_marks(notation: Notation) -> pa.Array:
    marks = {*notation.na, *numbers.MISSING, *map(str.upper, numbers.MISSING), "NaN", "None"}
    swap = _SWAP if notation.decimal == "," else {}
    return pa.array(sorted(mark.translate(swap) for mark in marks - set(notation.zero)))


def _cast(cells: pa.ChunkedArray, notation: Notation) -> tuple[np.ndarray, Marks] | None:
    """Read the cells with Arrow. Return None unless all are plain numbers or missing marks."""
    plain = _with_marks_swapped(cells.combine_chunks()) if notation.decimal == "," else cells
    absent = pc.is_in(plain, _missing_marks(notation))
    if any_absent := pc.any(absent).as_py():
        plain = pc.if_else(absent, _NOTHING, plain)
    try:
        values = np.asarray(pc.cast(plain, pa.float64()).to_numpy(zero_copy_only=False))
    except pa.ArrowInvalid:
        return None
    counts = cells.filter(absent).value_counts().to_pylist() if any_absent else []
    return values, collections.Counter({each["values"]: each["counts"] for each in counts})


def _value(text: str, notation: Notation) -> float | None:
    if text in notation.zero:
        return 0
    value = np.nan if text in notation.na else numbers.parse(text, notation.decimal)
    if value is None and notation.varies:
        return numbers.parse(text, notation.decimal.translate(_SWAP))
    return value


def _of_text(
    name: str, cells: pa.ChunkedArray, lines: np.ndarray, notation: Notation
) -> tuple[np.ndarray, Marks]:
    """Python reads only the cells that Arrow cannot."""
    if (cast := _cast(cells, notation)) is not None:
        return cast
    decimal, grouping = notation.decimal, "," if notation.decimal == "." else "."
    cells = pc.utf8_trim_whitespace(cells)
    pattern = rf"^-?(\d+|[1-9]\d?\d?([{grouping}]\d\d\d)+)([{decimal}]\d+)?$"
    usual = pc.match_substring_regex(cells, pattern)
    plain = pc.replace_substring(pc.if_else(usual, cells, "0"), grouping, "")
    values = pc.cast(pc.replace_substring(plain, decimal, "."), pa.float64()).to_numpy().copy()
    rows = np.flatnonzero(~usual.to_numpy())
    rest = cells.take(rows).combine_chunks().dictionary_encode()
    texts, codes = rest.dictionary.to_pylist(), rest.indices.to_numpy()
    parsed = [_value(text, notation) for text in texts]
    if None in parsed:
        stray = parsed.index(None)
        raise ValueError(
            f"column {name!r}, row {lines[rows[np.argmax(codes == stray)]]}: {texts[stray]!r} is "
            f"not a number with the decimal mark {decimal!r}; if it stands for a missing value, "
            "give it as na="
        )
    values[rows] = (distinct := np.array(parsed, float))[codes]
    counts = np.bincount(codes, minlength=len(texts))
    missing = np.flatnonzero(np.isnan(distinct))
    return values, collections.Counter({texts[i]: int(counts[i]) for i in missing})


def without_codes(values: np.ndarray, notation: Notation, marks: Marks) -> np.ndarray:
    """Apply the user's marks that are numbers, however the file spells them, and count them."""
    for text in (*notation.na, *notation.zero):
        code = numbers.parse(text, notation.decimal if "," in text else ".")
        if code is not None and (coded := values == code).any():
            values = np.where(coded, np.nan if text in notation.na else 0, values)
            marks[text] += int(coded.sum()) * (text in notation.na)
    return values


def values_of(column: Column, lines: np.ndarray, notation: Notation) -> tuple[np.ndarray, Marks]:
    """Return a column's numbers, and how often each mark made a cell missing."""
    if (typed := column.typed_numbers) is None:
        values, marks = _of_text(column.name, column.cells, lines, notation)
    else:
        values, marks, untyped = typed.copy(), Marks(), np.isnan(typed)
        if untyped.any():
            cells, notation = column.text_cells, _for_column(notation, column)
            values[untyped], marks = _of_text(column.name, cells, lines[untyped], notation)
    del marks[""]
    return without_codes(values, notation, marks), marks


def read_columns(
    columns: Sequence[Column], lines: np.ndarray, notation: Notation
) -> list[tuple[np.ndarray, Marks]]:
    """Call ``values_of`` for each column, on all cores."""

    def read(share: Iterable[Column]) -> list[tuple[np.ndarray, Marks]]:
        return [values_of(column, lines, notation) for column in share]

    if len(lines) <= 2000 or (threads := min(cores(), 8, len(columns))) < 2:
        return read(columns)
    size = -(-len(columns) // (4 * threads))
    shares = [columns[first : first + size] for first in range(0, len(columns), size)]
    return [each for share in thread_map(read, shares, threads) for each in share]
