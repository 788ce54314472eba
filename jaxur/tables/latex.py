"""A table as a LaTeX float, which needs the package booktabs and no other."""

import re
import unicodedata

from jaxur.inference.display import LATEX_ESCAPES
from jaxur.tables.ascii_latex import in_ascii
from jaxur.tables.layout import Cell, Layout, one_line
from jaxur.tables.plain_formats import text_body

_ESCAPES = str.maketrans(
    LATEX_ESCAPES
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\`{}", "]": "{]}"}
)
# The most characters across that fit a text block of 6.5 inches, and the size for them
_SIZES = {
    90: "",
    108: r"\footnotesize\setlength{\tabcolsep}{4pt}",
    120: r"\scriptsize\setlength{\tabcolsep}{3pt}",
}
_LINES_A_PAGE = 52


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


def _fitted(layout: Layout) -> tuple[Layout, str]:
    """Choose the type, and put the brackets below their figures if that lets a wide table fit."""
    below = layout._replace(asides_below=True)
    if len(text_body(layout)[0]) > max(_SIZES) and len(text_body(below)) <= _LINES_A_PAGE:
        layout = below
    width = len(text_body(layout)[0]) * (0.9 if layout.asides_below else 1)  # as stars are narrow
    width = min(width, max(_SIZES))
    return layout, next(size for most, size in _SIZES.items() if width <= most)


def as_latex(layout: Layout) -> str:
    layout, size = _fitted(layout)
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
        *(r"\begin{table}[htbp]", r"\centering", rf"\caption{{{_text(layout.title)}}}"),
        r"\smallskip" + size,
        r"\makebox[\linewidth]{%",  # which centres a table that is wider than the text
        rf"\begin{{tabular}}{{{''.join(map(kind, range(count)))}}}",
        *(*lines, r"\bottomrule", r"\end{tabular}}", note * bool(layout.note), r"\end{table}"),
    )
    return "\n".join(filter(None, parts))
