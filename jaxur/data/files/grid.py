"""From the bytes of a text file to rows of cells.

Titles, headers and notes are at a file's ends, which Python splits. PyArrow splits the middle of a
large file, many times faster, if that is a plain table.
"""

import collections
import csv
import io
import re
from typing import Any, NamedTuple

import numpy as np

from jaxur.data.files import source
from jaxur.data.files.encodings import as_utf8
from jaxur.data.files.numbers import is_number
from jaxur.data.files.reading import Reading

_LARGE = 2**19  # bytes
_END = 2**14  # about so many bytes at each end go to Python


class Row(NamedTuple):
    line: int  # as an editor or a spreadsheet counts
    cells: list[str]
    stored: list[Any] | None = None  # the same cells with the types that a workbook gives them
    spans: dict[int, int] | None = None  # the last column of each cell that is merged across


class Grid(NamedTuple):
    rows: list[Row]  # without the empty ones, and without the middle
    delimiter: str
    middle: Any = None  # an Arrow table of text
    middle_lines: Any = None


def _split(lines: list[str], delimiter: str, before: int = 0) -> list[Row]:
    if delimiter == " ":
        lines = [line.strip() + "\n" for line in lines]
    reader, rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t"), []
    for cells in reader:
        row = Row(before + reader.line_num, list(map(str.strip, cells)))
        # In a file of one column, a quoted empty cell is a missing value and not an empty row.
        if any(row.cells) or lines[reader.line_num - 1].strip() == '""':
            rows.append(row)
    return rows


def _delimiter(lines: list[str]) -> str:
    """The first one that cuts most lines into the same number of cells."""
    sample = [line for line in lines if line.strip() and not line.startswith("#")][:200]
    # Titles have no delimiter, and may outnumber the rows of a wide table.
    counted = [line for line in sample if 3 * sum(map(str.isdigit, line[:200])) > len(line[:200])]
    if any(len(line) > 60 for line in counted) and 2 * len(counted) <= len(sample):
        sample = counted
    for delimiter in "\t;|, ":
        rows = _split(sample, delimiter)
        widths = collections.Counter(len(row.cells) for row in rows)
        if delimiter in ", " and max(widths, default=1) == 2 and len(rows[0].cells) == 1:
            # One name over pairs of digits is a single column, such as 12,5 or 1 250.
            body = [delimiter.join(row.cells) for row in rows[1:]]
            pattern = r"[-+]?\d+(,\d+)?" if delimiter == "," else r"[-+]?\d{1,3}( \d{3})?([.,]\d+)?"
            if all(re.fullmatch(pattern, line) for line in body):
                return ";"
        if 2 * widths[1] < len(rows):
            return delimiter
    return ","


def _lines(data: bytes) -> list[str]:
    return list(io.StringIO(data.decode(), newline=None))


def _ends(data: bytes) -> tuple[int, int]:
    """Where the middle starts and stops: at line ends outside quotes. (0, 0) if there is none."""
    if len(data) <= _LARGE:
        return 0, 0
    start, stop = data.find(b"\n", _END) + 1, data.rfind(b"\n", 0, len(data) - _END) + 1
    while start and (data.count(b"\n", 0, start) < 12 or data.count(b'"', 0, start) % 2):
        start = data.find(b"\n", start) + 1 if start < 256 * _END else 0
    while stop > max(len(data) - 64 * _END, 0) and data.count(b'"', stop) % 2:
        stop = data.rfind(b"\n", 0, stop - 1) + 1
    return (start, stop) if 0 < start < stop else (0, 0)


def _middle(data: bytes, start: int, stop: int, delimiter: str, width: int) -> tuple[Any, Any]:
    """The table and its rows' places among its lines. None if it is ragged, or has a break."""
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.csv

    quoted = data.find(b'"', start, stop) >= 0
    if delimiter == " " or (quoted and data.find(f'{delimiter} "'.encode(), start, stop) >= 0):
        return None, None
    names = list(map(str, range(width)))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[start:stop]),
            pyarrow.csv.ReadOptions(
                column_names=names, block_size=min(max(2**21, 2**13 * width), 2**24)
            ),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=quoted, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(
                check_utf8=False, column_types=dict.fromkeys(names, pa.string())
            ),
        )
    except pa.ArrowInvalid:
        return None, None
    filled = np.zeros(len(table), bool)
    for column in table.itercolumns():
        if (filled := filled | pc.not_equal(column, "").to_numpy()).all():
            return table, np.arange(len(table))
    spaced = len(table) - filled.sum() > 100  # a few empty rows may set off another table
    return (table.filter(filled), np.flatnonzero(filled)) if spaced else (None, None)


def _with_long_names(rows: list[Row], lines: list[str]) -> list[Row]:
    """Between spaced columns, a wider space may set off names that have spaces themselves."""
    width = len(rows[len(rows) // 2].cells) if rows else 0
    for i, row in enumerate(rows[:60]):
        if len(row.cells) > width > 1 and not any(map(is_number, row.cells[:2])):
            names = re.split(r"\s{2,}", lines[row.line - 1].strip())
            rows[i] = row._replace(cells=names) if len(names) == width else row
    return rows


def _of_text(data: bytes) -> Grid:
    start, stop = _ends(data)
    lines = _lines(data[:start] if start else data)
    widest = max((line.count(mark) for line in lines[:200] for mark in ",;\t|"), default=0)
    source.require_shape(1, widest + 1)
    if lines and (declared := re.fullmatch(r"sep=(.)\n", lines[0])):  # as Excel reads it
        delimiter, lines[0] = declared[1], "\n"
    else:
        delimiter = _delimiter(lines)
    rows, before = _split(lines, delimiter), len(lines)
    rows = _with_long_names(rows, lines) if delimiter == " " else rows
    if start:
        middle, places = _middle(data, start, stop, delimiter, len(rows[-1].cells) if rows else 1)
        if middle is None:
            return Grid(rows + _split(_lines(data[start:]), delimiter, before), delimiter)
        rows += _split(_lines(data[stop:]), delimiter, before + data.count(b"\n", start, stop))
        return Grid(rows, delimiter, middle, before + 1 + places)
    return Grid(rows, delimiter)


def of_text(data: bytes, reading: Reading) -> Grid:
    data = as_utf8(data, reading)
    if re.match(rb"\s*(<(!doctype|html|\?xml)|[\[{]\s*[\[{\"].*\":)", data[:400], re.I | re.S):
        raise ValueError("it is a web page, XML or JSON, and not a table; save it as CSV")
    try:
        grid = _of_text(data)
    except csv.Error as error:
        raise ValueError(f"it is not a table: {error}") from None
    reading.source.append(f"delimiter {grid.delimiter!r}")
    return grid
