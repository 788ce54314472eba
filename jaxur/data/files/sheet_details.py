"""What a workbook says of its cells that calamine does not pass on.

calamine gives an error value, and a formula with no stored result, as an empty cell, and a date
before 1900 as midnight. Such cells are rare, so a quick search of the bytes comes before any
second reading of the file.
"""

import io
import itertools
import posixpath
import re
import struct
import zipfile
from collections.abc import Collection, Iterator
from typing import Any
from xml.etree import ElementTree

from jaxur.data.files import source
from jaxur.data.files.numbers import NO_RESULT

Place = tuple[int, int]  # a row and a column, from 0
Cells = list[list[Any]]

_FORMULA, _END, _SHEET = 0x06, 0x0A, 0x85  # kinds of record in an xls file


class Details:
    """Those of one sheet. A format that has no class below tells nothing more."""

    writer = ""  # the program that saved the file, in lower case
    counts_from_1904 = False
    merges = True  # whether calamine can read its merged cells

    def errors(self) -> Iterator[tuple[Place, str]]:
        """Yield each error value, and ``NO_RESULT`` for each formula that was never calculated."""
        return iter(())

    def serials(self, places: Collection[Place]) -> dict[Place, float]:
        """Return the count of days that each of these cells stores."""
        return {}


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters))) - 1


def _letters(column: int) -> bytes:
    return b"" if column < 0 else _letters(column // 26 - 1) + bytes([65 + column % 26])


def _with_references(xml: bytes) -> bytes:
    """Give each cell its address. A program may leave those out where the cells run in order."""
    row = column = 0

    def addressed(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        given = re.search(rb'\br="([A-Z]*)(\d+)"', tag[2])
        if tag[1] == b"row":
            row, column = int(given[2]) if given else row + 1, -1
            return tag[0]
        column = _column_number(given[1]) if given else column + 1
        rest = tag[2].replace(given[0], b"") if given else tag[2]
        return b'<c r="%b%d"%b>' % (_letters(column), row, rest)

    return re.sub(rb"<(row|c)\b([^>]*)>", addressed, xml)


class _Xlsx(Details):
    def __init__(self, archive: zipfile.ZipFile, name: str) -> None:
        book = archive.read("xl/workbook.xml")
        self.counts_from_1904 = bool(re.search(rb'date1904="(1|true)"', book))
        self.asks_to_calculate = bool(re.search(rb'fullCalcOnLoad="(1|true)"', book))
        about = {"docProps/app.xml", "docProps/core.xml"} & set(archive.namelist())
        self.writer = b"".join(map(archive.read, about)).decode("latin-1").lower()
        xml = archive.read(self._member(archive, book, name))
        if prefix := re.search(rb"<(\w+:)worksheet\b", xml[:1000]):
            xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
        unaddressed = re.search(rb'<c(?:>| (?!r="))', xml)
        self.xml = _with_references(xml) if unaddressed else xml
        self._check_extent()

    @staticmethod
    def _member(archive: zipfile.ZipFile, book: bytes, name: str) -> str:
        sheets = ElementTree.fromstring(book).iterfind(".//{*}sheet")
        sheet = next(sheet for sheet in sheets if sheet.get("name") == name)
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
        return posixpath.normpath(posixpath.join("/xl", target))[1:]

    def _check_extent(self) -> None:
        """A sheet is loaded whole, so one stray cell far away could take all the memory."""
        if (last := max(self.xml.rfind(tag) for tag in (b"<v>", b"<is>"))) < 0:
            return
        rows = self._cell_at(last)[0][0] + 1
        fitting = len(_letters(source.MOST_CELLS // rows)) - 1  # so many letters are always safe
        far = re.findall(rb'<c r="([A-Z]{%d,})\d+"[^>/]*><[vif]' % (fitting + 1), self.xml)
        source.require_shape(rows, max(map(_column_number, set(far)), default=0) + 1)

    def _cell_at(self, position: int) -> tuple[Place, bytes]:
        """Return the place and the XML of the cell that holds this byte."""
        start = self.xml.rindex(b'<c r="', 0, position)
        cell = self.xml[start : self.xml.index(b"</c>", position)]
        address = cell[6 : cell.index(b'"', 6)]
        letters = address.rstrip(b"0123456789")
        return (int(address[len(letters) :]) - 1, _column_number(letters)), cell

    def errors(self) -> Iterator[tuple[Place, str]]:
        for match in re.finditer(rb' t="e"[^>/]*>', self.xml):
            place, cell = self._cell_at(match.start())
            error = re.search(rb"<v>([^<]+)", cell)
            yield place, error[1].decode() if error else NO_RESULT
        formula = rb"<(?:/f>|f\b[^>]*/>)\s*"
        result = rb"(?:<v ?/>|<v></v>)?\s*</c>"
        if self.asks_to_calculate and not re.search(formula + rb"<v>(?!0?<)", self.xml):
            result = rb"(?:<v ?/>|<v>0?</v>)?\s*</c>"  # XlsxWriter stores 0 for every formula
        for match in re.finditer(formula + result, self.xml):
            place, cell = self._cell_at(match.start())
            if b't="str"' not in cell or b"<v" not in cell:  # else its result is an empty text
                yield place, NO_RESULT

    def serials(self, places: Collection[Place]) -> dict[Place, float]:
        columns = b"|".join({_letters(column) for _, column in places})
        pattern = rb'<c r="(%b)(\d+)"[^>/]*>\s*(?:<f.*?(?:/>|</f>)\s*)?<v>(-?[\d.E+-]+)<' % columns
        cells = re.findall(pattern, self.xml)
        stored = {(int(row) - 1, _column_number(column)): value for column, row, value in cells}
        return {place: float(stored[place]) for place in places if place in stored}


def _records(stream: bytes, start: int) -> Iterator[tuple[int, bytes]]:
    """Yield the kind and the body of each record in one part of an xls file."""
    kind = 0
    while kind != _END and start + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, start)
        yield kind, stream[start + 4 : (start := start + 4 + size)]


class _Xls(Details):
    # The record of an error value, and that of a formula whose result is an error or is absent.
    _MAY_HAVE_ERRORS = re.compile(
        rb"\x05\x02[\x08\x09]\x00.{7}\x01|\x06\x00.{8}[\x02\x03]\x00.\x00{3}\xff\xff", re.DOTALL
    )

    def __init__(self, data: bytes, name: str) -> None:
        self.data, self.name = data, name

    def _sheet(self) -> Any:
        import xlrd

        book = xlrd.open_workbook(
            file_contents=self.data,
            logfile=io.StringIO(),
            on_demand=True,
            ignore_workbook_corruption=True,
        )
        self.counts_from_1904 = bool(book.datemode)
        return book.sheet_by_name(self.name)

    def _uncalculated(self) -> list[Place]:
        """Return the formulas of a sheet in which none has a result.

        A writer that cannot calculate stores an empty text for each. A formula that spells out an
        empty text may really give one.
        """
        import xlrd.compdoc

        document = xlrd.compdoc.CompDoc(self.data, io.StringIO(), ignore_workbook_corruption=True)
        stream, places = document.get_named_stream("Workbook") or b"", []
        sheets = (body for kind, body in _records(stream, 0) if kind == _SHEET)
        names = {b[8:].decode("utf-16-le" if b[7] else "latin-1", "replace"): b for b in sheets}
        start = (
            int.from_bytes(names[self.name][:4], "little") if self.name in names else len(stream)
        )
        for body in (body for kind, body in _records(stream, start) if kind == _FORMULA):
            if body[6:7] != b"\3" or body[12:14] != b"\xff\xff":
                return []
            if not re.search(rb"\x17\x00[\x00\x01]", body[22:]):
                places.append(struct.unpack_from("<HH", body))
        return places

    def errors(self) -> Iterator[tuple[Place, str]]:
        if not self._MAY_HAVE_ERRORS.search(self.data):
            return
        import xlrd

        yield from ((place, NO_RESULT) for place in self._uncalculated())
        sheet = self._sheet()
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    yield (row, column), xlrd.error_text_from_code[sheet.cell_value(row, column)]

    def serials(self, places: Collection[Place]) -> dict[Place, float]:
        sheet = self._sheet()
        return {place: sheet.cell_value(*place) for place in places}


def _attributes(element: ElementTree.Element) -> list[tuple[str, str]]:
    """Without their namespaces, so that two may have one name."""
    return [(key.rpartition("}")[2], value) for key, value in element.items()]


class _Ods(Details):
    merges = False
    _MAY_HAVE_ERRORS = re.compile(rb'value-type="error"|:formula="[^"]*"(?![^>]*value)')

    def __init__(self, archive: zipfile.ZipFile, name: str) -> None:
        self.xml, self.name = archive.read("content.xml"), name

    def errors(self) -> Iterator[tuple[Place, str]]:
        if not self._MAY_HAVE_ERRORS.search(self.xml):
            return
        tables = ElementTree.fromstring(self.xml).iterfind(".//{*}table")
        table = next(table for table in tables if ("name", self.name) in _attributes(table))
        row = 0
        for cells in table.iterfind(".//{*}table-row"):
            height, column = int(dict(_attributes(cells)).get("number-rows-repeated", 1)), 0
            for cell in cells:
                about = dict(pairs := _attributes(cell))
                width, text = int(about.get("number-columns-repeated", 1)), "".join(cell.itertext())
                error = text.strip() if ("value-type", "error") in pairs else ""
                if "formula" in about and "value-type" not in about and not len(cell):
                    error = NO_RESULT
                if error:
                    source.require_shape(row + height, column + width)
                    block = range(row, row + height), range(column, column + width)
                    yield from ((place, error) for place in itertools.product(*block))
                column += width
            row += height


def of(data: bytes, name: str) -> Details:
    """Return the details of the sheet of this name."""
    if not data.startswith(b"PK"):
        return _Xls(data, name)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" in archive.namelist():
            return _Xlsx(archive, name)
        return _Ods(archive, name) if "content.xml" in archive.namelist() else Details()


def mark_errors(cells: Cells, details: Details) -> None:
    """Put each error value in its cell, which may lie outside those that calamine gave."""
    if not (errors := list(details.errors())):
        return
    height, width = (max(place[axis] for place, _ in errors) + 1 for axis in (0, 1))
    width = max(width, len(cells[0]) if cells else 0)
    source.require_shape(height, width)
    cells.extend([] for _ in range(height - len(cells)))
    for row in cells:
        row.extend([""] * (width - len(row)))
    for (i, j), error in errors:
        cells[i][j] = error
