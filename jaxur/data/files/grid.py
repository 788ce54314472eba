"""From the bytes of a text file or a workbook to rows of text cells."""

import codecs
import collections
import csv
import datetime
import io
import re
from typing import Any, NamedTuple

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


class Row(NamedTuple):
    line: int  # as an editor or a spreadsheet counts
    cells: list[str]


class Grid(NamedTuple):
    rows: list[Row]  # without the empty ones
    delimiter: str


def decode(data: bytes) -> str:
    encodings = [name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:400]:
        encodings = ["utf-16-be" if data[:400:2].count(0) > data[1:400:2].count(0) else "utf-16-le"]
    for encoding in encodings or ("utf-8", "cp1252", "latin-1"):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if not re.search(r"[\x00-\x08]", text):
            return text.rstrip("\x1a")
    raise ValueError("it is not a text table, an xlsx workbook, a Stata file or a Parquet file")


def _split(lines: list[str], delimiter: str) -> list[Row]:
    if delimiter == " ":
        lines = [line.strip() + "\n" for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    rows = [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    # In a file of one column, a quoted empty cell is a missing value and not an empty row.
    return [row for row in rows if any(row.cells) or lines[row.line - 1].strip() == '""']


def _delimiter(lines: list[str]) -> str:
    """The first one that cuts most lines into the same number of cells."""
    sample = [line for line in lines if line.strip() and not line.startswith("#")][:200]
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


def of_text(data: bytes) -> Grid:
    lines = list(io.StringIO(decode(data), newline=None))
    try:
        if lines and (declared := re.fullmatch(r"sep=(.)\n", lines[0])):  # as Excel reads it
            delimiter, lines[0] = declared[1], "\n"
        else:
            delimiter = _delimiter(lines)
        return Grid(_split(lines, delimiter), delimiter)
    except csv.Error as error:
        raise ValueError(f"it is not a table: {error}") from None


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return "" if cell is None else str(cell).strip()


def of_workbook(data: bytes, sheet: str | None) -> Grid:
    """The named sheet, or else the only one that has a table."""
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
    sheets = {}
    for page in book.worksheets:
        cells = ([_text(cell) for cell in row] for row in page.iter_rows(values_only=True))
        sheets[page.title] = [Row(i, row) for i, row in enumerate(cells, 1) if any(row)]
    if sheet is None:
        tables = [
            name
            for name, rows in sheets.items()
            if sum(any(re.fullmatch(r"-?[\d.,]+", c) for c in row.cells) for row in rows) >= 3
        ]
        if len(tables) > 1:
            raise ValueError(f"several sheets hold tables; give sheet as one of {tables}")
        sheet = (tables or list(sheets))[0]
    if sheet not in sheets:
        raise ValueError(f"sheet must be one of {list(sheets)}; got {sheet!r}")
    return Grid(sheets[sheet], "")
