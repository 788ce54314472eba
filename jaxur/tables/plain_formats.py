"""A table as aligned text, HTML, Markdown and CSV."""

import csv
import html
import io
import textwrap
import unicodedata
from collections.abc import Sequence

from jaxur.inference.display import markdown_text
from jaxur.tables.layout import Cell, Layout, one_line

_GAP = "  "


def _width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(char) in "WF" for char in text)
    return len(text) + wide - sum(bool(unicodedata.combining(char)) for char in text)


def _padded(text: str, width: int, side: str) -> str:
    return format(text, f"{side}{width + len(text) - _width(text)}")


def _aligned(layout: Layout, cell: Cell, place: int) -> str:
    """Return a cell with room for its column's stars and brackets, so that figures line up."""
    stars, aside = layout.room_after(place)
    if layout.asides_below and cell.text.endswith((")", "]")) and cell.is_figure:
        return cell.text + " " * (max(stars, 1) - 1)
    stars = max(stars, layout.asides_below) * layout.has_figures(place)
    return cell.text + cell.stars.ljust(stars) + cell.bracketed.rjust(aside + bool(aside))


def text_body(layout: Layout) -> list[str]:
    """Return the lines of the header and of the rows, between their rules."""
    places, header = range(len(layout.headings)), layout.header()
    blocks = [
        [[_aligned(layout, row[i], i) for i in places] for row in layout.lines(block)]
        for block in layout.blocks
    ]
    widths = [max((_width(row[i]) for rows in blocks for row in rows), default=0) for i in places]
    sides = [">" if layout.has_figures(i) else "<" for i in places]

    def room(first: int, count: int) -> int:
        return sum(widths[first : first + count]) + len(_GAP) * (count - 1)

    for text, first, count in (span for spans in reversed(header) for span in spans):
        lack = max(_width(text) - room(first, count), 0)
        for i in range(count):
            widths[first + i] += (lack + i) // count
    lines = [rule := "-" * room(0, len(widths))]
    for spans in header:
        last = spans is header[-1]
        how = ("<" if last and sides[first] == "<" else "^" for _, first, _ in spans)
        cells = zip(spans, how, strict=True)
        lines.append(_GAP.join(_padded(s.text, room(*s[1:]), side) for s, side in cells))
        if not last:
            lines.append(_GAP.join(("-" if s.text else " ") * room(*s[1:]) for s in spans))
    lines.append(rule)
    for i, (block, rows) in enumerate(zip(layout.blocks, blocks, strict=True)):
        lines += [""] * bool(i) + [one_line(block.title)] * bool(block.title)
        lines += (_GAP.join(map(_padded, row, widths, sides)) for row in rows)
    return [line.rstrip() for line in (*lines, rule)]


def as_text(layout: Layout) -> str:
    body = text_body(layout)
    note = textwrap.wrap(layout.note, max(len(body[0]), 72), break_on_hyphens=False)
    return "\n".join([one_line(layout.title), *body, *note])


def in_full(cell: Cell) -> str:
    return f"{cell.text}{cell.stars} {cell.bracketed}".rstrip()


def as_html(layout: Layout, advice: Sequence[str]) -> str:
    count, line = len(layout.headings), "1px solid"
    sides = ["right" if layout.has_figures(i) else "left" for i in range(count)]

    def tag(name: str, text: str, style: str, width: int = 1) -> str:
        return f'<{name} colspan="{width}" style="{style}">{html.escape(text)}</{name}>'

    head = (
        "".join(
            tag(
                "th", s.text, "text-align:center" + f";border-bottom:{line}" * bool(s.text), s.width
            )
            for s in spans
        )
        for spans in layout.header()
    )
    body = []
    for block in layout.blocks:
        title = tag("td", one_line(block.title), "text-align:left;font-style:italic", count)
        body += [title] * bool(block.title)
        body += (
            "".join(tag("td", in_full(c), f"text-align:{sides[i]}") for i, c in enumerate(row))
            for row in layout.lines(block)
        )
    thead, tbody = ("".join(f"<tr>{row}</tr>" for row in rows) for rows in (head, body))
    # These classes keep a notebook's MathJax away from the names.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><table style="border-top:{line};'
        f'border-bottom:{line}"><caption>{html.escape(one_line(layout.title))}</caption>'
        f"<thead>{thead}</thead><tbody>{tbody}</tbody></table>"
        f"<p><small>{html.escape(layout.note)}</small></p>"
        f"{''.join(f'<p>{html.escape(line)}</p>' for line in advice)}</div>"
    )


def as_markdown(layout: Layout) -> str:
    count = len(layout.headings)
    rows = [list(map(markdown_text, layout.flat_headings()))]
    rows.append(["---:" if layout.has_figures(i) else "---" for i in range(count)])
    for block in layout.blocks:
        rows += [[f"*{markdown_text(block.title)}*"] + [""] * (count - 1)] * bool(block.title)
        rows += ([markdown_text(in_full(cell)) for cell in row] for row in layout.lines(block))
    table = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    parts = f"**{markdown_text(layout.title)}**", table, markdown_text(layout.note)
    return "\n\n".join(filter(None, parts))


def inert(text: str) -> str:
    """Mark text that a spreadsheet would run as a formula as plain text."""
    runs = text.startswith(("\t", "\r")) or text.lstrip().startswith(tuple("=+-@"))
    return "'" * runs + text


def as_csv(layout: Layout) -> str:
    """Give stars and brackets their own columns, so that a spreadsheet reads figures as numbers."""
    names, has_panels = layout.flat_headings(), any(block.title for block in layout.blocks)
    cells = [cell for i in range(len(names)) for cell in layout.column(i)]
    kinds = ["stars", "aside"] if any(cell.stars or cell.aside for cell in cells) else []
    extras = [kinds * layout.has_figures(i) for i in range(len(names))]
    head = ["panel"] * has_panels
    for name, fields in zip(names, extras, strict=True):
        head += [name, *(f"{name}: {f.replace('aside', layout.aside_name)}" for f in fields)]
    rows: list[Sequence[str]] = [list(map(inert, head))]
    for block in layout.blocks:
        for row in block.rows:
            line = [inert(one_line(block.title))] * has_panels
            for cell, fields in zip(row, extras, strict=True):
                line.append(cell.text if cell.is_figure else inert(cell.text * (cell.text != "-")))
                line += (getattr(cell, field) for field in fields)
            rows.append(line)
    rows.append(
        [inert(f"{one_line(layout.title)}. {layout.note}".strip())] + [""] * (len(head) - 1)
    )
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
    return text.getvalue().removesuffix("\n")
