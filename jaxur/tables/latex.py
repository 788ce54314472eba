"""A table as a LaTeX float, which needs the package booktabs and no other."""

import re
import unicodedata

from jaxur.inference.display import LATEX_ESCAPES
from jaxur.tables.ascii_latex import in_ascii
from jaxur.tables.layout import Block, Cell, Layout, one_line
from jaxur.tables.plain_formats import text_body

_ESCAPES = str.maketrans(
    LATEX_ESCAPES
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\`{}", "]": "{]}"}
)
# Each size of type, the characters that fit a text 6.5 inches wide, and the rows that fit a page
_SIZES = (
    ("", 90, 36),
    (r"\footnotesize\setlength{\tabcolsep}{4pt}", 108, 44),
    (r"\scriptsize\setlength{\tabcolsep}{3pt}", 120, 52),
)


def _beyond_ascii(match: re.Match[str]) -> str:
    """Spell accents as commands. XeTeX and LuaTeX get other scripts, and pdfTeX their numbers."""
    spelled = in_ascii(match[0])
    if r"\textbackslash" not in spelled:
        return spelled
    return rf"{{\ifdefined\Umathchar {match[0]}\else {spelled}\fi}}"


def _text(text: str) -> str:
    escaped = unicodedata.normalize("NFC", one_line(text)).translate(_ESCAPES)
    return re.sub(r"[^\x00-\x7f]+", _beyond_ascii, re.sub(r"([-'])(?=\1)", r"\1{}", escaped))


def _cell(layout: Layout, cell: Cell, place: int) -> str:
    """Stars hang to the right of a figure, so that the decimal points line up."""
    stars, aside = layout.room_after(place)
    text = re.sub("[-<]", r"$\g<0>$", cell.text) if cell.is_figure else _text(cell.text)
    if cell.is_figure and text.endswith((")", "]")):
        text = f"{{{text[0]}}}{text[1:-1]}\\rlap{{{text[-1]}}}"
    text += rf"\rlap{{$^{{{cell.stars}}}$}}" if cell.stars else ""
    if aside and layout.has_figures(place):
        blank = "0" * (aside - max(len(cell.bracketed), 2)) + "()" * (not cell.aside)
        text += rf"\hspace{{{0.4 * stars + 0.3:.1f}em}}" + _text(cell.bracketed)
        text += rf"\phantom{{{blank}}}" * bool(blank)
    return text


def _height(layout: Layout) -> int:
    return sum(len([*layout.lines(block)]) + bool(block.title) for block in layout.blocks)


def _pages(layout: Layout, most: int) -> list[list[Block]]:
    """Cut the blocks into pages of so many rows, since a float that is too tall loses its end."""
    pages: list[list[Block]] = [[]]
    room = most
    for block in layout.blocks:
        begun = False
        for row in block.rows:
            need = len([*layout.lines(Block("", [row]))])
            if room < need + (not begun):
                pages.append([])
                room, begun = most, False
            if not begun:
                pages[-1].append(Block(block.title, []))
                room, begun = room - bool(block.title), True
            pages[-1][-1], room = Block(block.title, [*pages[-1][-1].rows, row]), room - need
    return pages


def as_latex(layout: Layout) -> str:
    """Choose the type, and put the brackets below their figures if that lets a wide table fit."""
    below, (_, widest, tallest) = layout._replace(asides_below=True), _SIZES[-1]
    if len(text_body(layout)[0]) > widest and _height(below) <= tallest:
        layout = below
    width = len(text_body(layout)[0]) * (0.9 if layout.asides_below else 1)  # as stars are narrow
    wide_enough = [size for size in _SIZES if min(width, widest) <= size[1]]
    size, _, rows = next((own for own in wide_enough if _height(layout) <= own[2]), wide_enough[0])
    pages, floats = _pages(layout, rows), []
    for i, blocks in enumerate(pages):
        title, notes = (
            layout.title + " (continued)" * bool(i),
            layout.notes if i == len(pages) - 1 else (),
        )
        page = layout._replace(title=title, blocks=blocks, notes=notes)
        floats.append(_float(page, size, continues=i > 0))
    return "\n\n".join(floats)


def _float(layout: Layout, size: str, continues: bool) -> str:
    count, header = len(layout.headings), layout.header()

    def kind(place: int) -> str:
        stars, aside = layout.room_after(place)
        overhang = rf"@{{\hspace{{{0.4 * stars:.1f}em}}\hspace{{\tabcolsep}}}}"
        return "l" if not layout.has_figures(place) else "r" + overhang * bool(stars and not aside)

    lines = [r"\toprule"]
    for spans in header:
        last = spans is header[-1]
        cells = (
            rf"\multicolumn{{{s.width}}}{{c}}{{{_text(s.text)}}}"
            if s.text and (not last or layout.room_after(s.first)[1])
            else _text(s.text)
            for s in spans
        )
        lines.append(" & ".join(cells) + r" \\")
        rules = (rf"\cmidrule(lr){{{s.first + 1}-{s.first + s.width}}}" for s in spans if s.text)
        lines.append(r"\midrule" if last else " ".join(rules))
    for i, block in enumerate(layout.blocks):
        lines += [r"\addlinespace"] * bool(i)
        if block.title:
            lines.append(rf"\multicolumn{{{count}}}{{l}}{{\emph{{{_text(block.title)}}}}} \\")
        for row in layout.lines(block):
            lines.append(" & ".join(_cell(layout, c, j) for j, c in enumerate(row)) + r" \\")
    note = rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize {_text(layout.note)}}}"
    parts = (
        *(r"\begin{table}[htbp]", r"\centering", r"\addtocounter{table}{-1}" * continues),
        rf"\caption{{{_text(layout.title)}}}",
        r"\smallskip" + size,
        r"\makebox[\linewidth]{%",  # which centres a table that is wider than the text
        rf"\begin{{tabular}}{{{''.join(map(kind, range(count)))}}}",
        *(*lines, r"\bottomrule", r"\end{tabular}}", note * bool(layout.note), r"\end{table}"),
    )
    return "\n".join(filter(None, parts))
