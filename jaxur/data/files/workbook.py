"""From an Excel or OpenDocument workbook to rows of cells."""

import datetime
import io
import re
import zipfile
from typing import Any

from jaxur.data.files import source
from jaxur.data.files.grid import Grid, Row
from jaxur.data.files.reading import Reading
from jaxur.runtime import options


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell).strip()


def _check_extent(data: bytes) -> None:
    """A sheet is loaded whole, so one stray cell far away could take all the memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                cells = re.findall(rb'<c r="([A-Z]+)(\d+)"[^>/]*><[vif]', archive.read(name))
                letters = max((own for own, _ in cells), key=lambda c: (len(c), c), default=b"")
                columns = sum((c - 64) * 26**i for i, c in enumerate(reversed(letters)))
                source.require_shape(int(cells[-1][1]) if cells else 0, columns)


def _rows(book: Any, name: str) -> list[Row]:
    cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    rows = (Row(i, list(map(_text, row))) for i, row in enumerate(cells, 1))
    return [row for row in rows if any(row.cells)]


def _has_a_table(rows: list[Row]) -> bool:
    counts = [sum(bool(re.fullmatch(r"-?[\d.,]+", c)) for c in row.cells) for row in rows[:500]]
    return sum(map(bool, counts)) >= 3 or sum(counts) >= 12


def of_workbook(data: bytes, reading: Reading) -> Grid:
    """The named sheet, or else the only one that has a table."""
    import python_calamine

    if data.startswith(b"PK"):
        _check_extent(data)
    try:
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names
        if reading.sheet is not None:
            names = [options.choice("sheet", reading.sheet, names)]
        sheets = {name: _rows(book, name) for name in names}
    except python_calamine.CalamineError as error:
        raise ValueError(f"it is a damaged or locked workbook ({error})") from None
    tables = [name for name, rows in sheets.items() if _has_a_table(rows)] or names[:1]
    if len(tables) != 1:
        raise ValueError(
            f"several sheets hold tables; give sheet= as one of {options.listing(tables)}"
        )
    reading.source.append(f"sheet {tables[0]!r} of a workbook")
    return Grid(sheets[tables[0]], "")
