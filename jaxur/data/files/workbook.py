"""From an Excel or OpenDocument workbook to rows of typed cells."""

import datetime
import inspect
import io
import itertools
from collections.abc import Iterable
from typing import Any

from jaxur.data.files import early_dates, sheet_details
from jaxur.data.files.grid import Grid, Row
from jaxur.data.files.numbers import NO_RESULT, is_number
from jaxur.data.files.reading import Reading
from jaxur.data.files.sheet_details import Cells, Place
from jaxur.runtime import options

Merge = tuple[Place, Place]  # the first cell and the last

_NUMBERS = (float, int)


def _text(cell: Any) -> str:
    """Spell a cell, for finding the layout and for names. Its value is never read from this."""
    if type(cell) is float:
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return str(cell).strip()


def _is_number(cell: Any) -> bool:
    return type(cell) in _NUMBERS or (isinstance(cell, str) and is_number(cell.strip()))


def _has_a_table(cells: Cells) -> bool:
    filled = (row for row in cells if row.count("") < len(row))
    counts = [sum(map(_is_number, row[:100])) for row in itertools.islice(filled, 500)]
    return sum(map(bool, counts)) >= 3 or sum(counts) >= 12


def _fill_down(cells: Cells, merges: Iterable[Merge]) -> None:
    """Repeat a unit or a period in each row of data that its merged cell spans.

    A merged number is a label only in the leading columns. Elsewhere it is one observation.
    """
    tall = [(first, last[0]) for first, last in merges if first[0] < min(last[0], len(cells))]
    merged_columns = {column for (_, column), _ in tall}
    for (top, column), bottom in tall:
        if column >= len(cells[top]):
            continue
        label, before = cells[top][column], enumerate(cells[top][:column])
        leads = all(i in merged_columns or not _is_number(cell) for i, cell in before)
        after_a_date = any(isinstance(cell, datetime.date) for cell in cells[top][:column])
        if _is_number(label) and (not leads or after_a_date or _text(label).count(".")):
            continue
        for row in cells[top + 1 : bottom + 1]:
            if any(map(_is_number, row)):
                row[column] = label


def _rows(cells: Cells, merges: list[Merge]) -> list[Row]:
    _fill_down(cells, merges)
    spans: dict[int, dict[int, int]] = {}
    for (top, first), (_, last) in merges:
        if first < last:
            spans.setdefault(top, {})[first] = last
    rows = (Row(i + 1, list(map(_text, row)), row, spans.get(i)) for i, row in enumerate(cells))
    return [row for row in rows if any(row.cells)]


def _sheet(data: bytes, book: Any, name: str) -> tuple[Cells, list[Merge]]:
    """Return a sheet's cells, with those that calamine cannot read put right, and its merges."""
    details = sheet_details.of(data, name)
    # Recent releases of calamine must be asked for the merges, and refuse that for OpenDocument.
    asks = "load_merged_cells" in inspect.signature(book.get_sheet_by_name).parameters
    sheet = book.get_sheet_by_name(name, **({"load_merged_cells": details.merges} if asks else {}))
    cells = sheet.to_python(skip_empty_area=False)
    early_dates.restore(cells, details)
    sheet_details.mark_errors(cells, details)
    return cells, (details.merges and sheet.merged_cell_ranges) or []


def _candidates(book: Any, reading: Reading) -> list[list[str]]:
    """List the names of the sheets to try first, and then of the hidden ones."""
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    if reading.sheet is not None:
        return [[options.choice("sheet", reading.sheet, book.sheet_names)]]
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    return [visible, [sheet.name for sheet in sheets if sheet.name not in visible]]


def of_workbook(data: bytes, reading: Reading) -> Grid:
    """Read the named sheet, or else the only visible one that has a table."""
    import python_calamine

    sheets: dict[str, tuple[Cells, list[Merge]]] = {}
    tables: list[str] = []
    try:
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        for names in _candidates(book, reading):
            sheets |= {name: _sheet(data, book, name) for name in names}
            if tables := [name for name in names if _has_a_table(sheets[name][0])]:
                break
    except python_calamine.CalamineError as error:
        raise ValueError(f"it is a damaged or locked workbook ({error})") from None
    if len(tables) > 1:
        raise ValueError(
            f"several sheets hold tables; give sheet= as one of {options.listing(tables)}"
        )
    if not sheets:
        raise ValueError("the workbook has no sheet of cells")
    name = (tables or list(sheets))[0]
    reading.source.append(f"sheet {name!r} of a workbook")
    if reading.sheet is None:
        reading.left_out([other for other in book.sheet_names if other != name], "other sheets")
    reading.uncalculated = any(NO_RESULT in row for row in sheets[name][0])
    return Grid(_rows(*sheets[name]), "")
