"""Tables as a Word document, with the three rules of a journal's table."""

import io
from collections.abc import Sequence
from typing import Any

from jaxur.tables.layout import Cell, Layout, one_line
from jaxur.tables.plain_formats import text_body

_TEXT_WIDTH, _LANDSCAPE_WIDTH = 468, 648  # in points, on a letter page with margins of an inch
_EM_A_CHARACTER = 0.5
_FIGURE_SPACE = "\u2007"


def require_docx() -> Any:
    try:
        import docx
    except ImportError as error:
        raise ImportError(
            "a Word file needs the package python-docx; run pip install python-docx, or save to a "
            "file that ends in .tex, .md or .csv"
        ) from error
    return docx


def _element(tag: str, **attributes: object) -> Any:
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    return OxmlElement(f"w:{tag}", {qn(f"w:{k}"): str(v) for k, v in attributes.items()})


def _rule(cell: Any, *edges: tuple[str, int]) -> None:
    """Draw some edges of a cell, each so many eighths of a point thick."""
    borders = _element("tcBorders")
    borders.extend(_element(edge, val="single", sz=size, color="000000") for edge, size in edges)
    cell._tc.get_or_add_tcPr().append(borders)


def _write(paragraph: Any, text: str, size: float, side: int = 0, **font: bool) -> None:
    """Add a run to a paragraph, whose ``side`` is 0 for the left, 1 for the centre or 2."""
    from docx.shared import Pt

    paragraph.alignment, run = side, paragraph.add_run(text)
    paragraph.paragraph_format.space_before = paragraph.paragraph_format.space_after = Pt(1)
    paragraph.paragraph_format.line_spacing, run.font.size = 1, Pt(size)
    for name, value in font.items():
        setattr(run.font, name, value)


def _fill(layout: Layout, paragraph: Any, cell: Cell, place: int, size: float) -> None:
    """Blanks as wide as a digit stand in for missing stars, so that the figures line up."""
    stars, aside = layout.room_after(place)
    side = 2 * layout.has_figures(place)
    _write(paragraph, cell.text, size, side)
    hangs = cell.is_figure and cell.text.endswith((")", "]"))
    if stars and side:
        marks = cell.stars.ljust(stars - hangs, _FIGURE_SPACE)
        _write(paragraph, marks, size, side, superscript=True)
    if aside and side:
        _write(paragraph, "\xa0" + cell.bracketed.ljust(aside, _FIGURE_SPACE), size, side)


def _add_table(document: Any, layout: Layout, size: float, room: float) -> None:
    from docx.shared import Pt

    header, count = layout.header(), len(layout.headings)
    _write(title := document.add_paragraph(), one_line(layout.title), 11, bold=True)
    title.paragraph_format.keep_with_next = True
    table = document.add_table(0, count)
    table.autofit = False
    needs = []
    for i, span in enumerate(header[-1]):
        cells = (len(c.text) + sum(layout.room_after(i)) for c in layout.column(i))
        needs.append(max(len(span.text), 3, *cells) + 3)
    for column, need in zip(table.columns, needs, strict=True):
        column.width = Pt(need * min(room / sum(needs), 1.3 * _EM_A_CHARACTER * size))
    for spans in header:
        row = table.add_row()
        row._tr.get_or_add_trPr().append(_element("tblHeader"))
        cells, last = row.cells, spans is header[-1]
        for text, first, width in spans:
            cell = cells[first].merge(cells[first + width - 1]) if width > 1 else cells[first]
            _write(cell.paragraphs[0], text, size, int(not last or layout.has_figures(first)))
            _rule(cell, *[("top", 8)] * (spans is header[0]), *[("bottom", 4)] * bool(last or text))
    for block in layout.blocks:
        if block.title:
            cells = table.add_row().cells
            whole = cells[0].merge(cells[-1]) if count > 1 else cells[0]
            _write(whole.paragraphs[0], one_line(block.title), size, italic=True)
        for line in layout.lines(block):
            for i, (target, cell) in enumerate(zip(table.add_row().cells, line, strict=True)):
                _fill(layout, target.paragraphs[0], cell, i, size)
    for cell in table.rows[-1].cells if len(table.rows) > len(header) else ():
        _rule(cell, ("bottom", 8))
    _write(note := document.add_paragraph(), layout.note, 8)
    note.paragraph_format.space_before, note.paragraph_format.space_after = Pt(4), Pt(14)


def as_word(layouts: Sequence[Layout]) -> bytes:
    """Return a document in the largest type that fits, on a page turned sideways if none does."""
    document = require_docx().Document()
    from docx.enum.section import WD_ORIENT
    from docx.shared import Inches, Pt

    document.styles["Normal"].font.name, section = "Times New Roman", document.sections[0]
    about = document.core_properties
    about.author, about.comments, about.title = "", "", one_line(layouts[0].title)[:255]
    section.left_margin = section.right_margin = Inches(1)
    ems = max(len(text_body(layout)[0]) for layout in layouts) * _EM_A_CHARACTER
    room = _TEXT_WIDTH if 8 * ems <= _TEXT_WIDTH else _LANDSCAPE_WIDTH
    if room == _LANDSCAPE_WIDTH:
        section.orientation = WD_ORIENT.LANDSCAPE
        section.page_width, section.page_height = section.page_height, section.page_width
    size = min(max(int(room / ems), 6), 10)
    document.styles["Normal"].font.size = Pt(size)  # which sets the height of an empty cell
    for layout in layouts:
        _add_table(document, layout, size, room)
    document.save(file := io.BytesIO())
    return bytes(file.getvalue())
