"""The cells of a table and their arrangement, which every format is written from."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from jaxur.inference.display import Report, visible

_NUMBER = re.compile(r"[-+<]?\d[\d,]*(\.\d+)?(e[-+]?\d+)?")


def one_line(text: object) -> str:
    """Return a name as one line, with nothing that a terminal would obey or XML would refuse."""
    return re.sub("[\ud800-\udfff\ufffe\uffff]", "\ufffd", " ".join(visible(str(text)).split()))


class Cell(NamedTuple):
    """A figure with its stars and what goes in brackets beside it, or else some text."""

    text: str = ""
    is_figure: bool = False
    stars: str = ""
    aside: str = ""
    brackets: str = "()"

    @property
    def bracketed(self) -> str:
        return self.aside and self.brackets[0] + self.aside + self.brackets[1]


def words(*texts: object) -> tuple[Cell, ...]:
    return tuple(Cell(one_line(text)) for text in texts)


class Block(NamedTuple):
    """Some rows, under a title if the table has several panels."""

    title: str
    rows: Sequence[Sequence[Cell]]


class Span(NamedTuple):
    text: str
    first: int
    width: int


class Layout(NamedTuple):
    """A table's content. Each column's heading runs from its outermost group to its own name."""

    title: str
    headings: Sequence[tuple[str, ...]]
    blocks: Sequence[Block]
    notes: Sequence[str]
    aside_name: str = ""  # what the brackets hold
    asides_below: bool = False

    @property
    def note(self) -> str:
        return " ".join(map(one_line, self.notes))

    def column(self, place: int) -> list[Cell]:
        return [row[place] for block in self.blocks for row in block.rows]

    def has_figures(self, place: int) -> bool:
        return any(cell.is_figure for cell in self.column(place))

    def header(self) -> list[list[Span]]:
        """Return the rows of the header, in which neighbours of one group share a span."""
        depth = max(map(len, self.headings))
        paths = [("",) * (depth - len(path)) + path for path in self.headings]
        rows = []
        for level in range(1, depth + 1):
            spans: list[Span] = []
            for i, path in enumerate(paths):
                if i and level < depth and path[level - 1] and path[:level] == paths[i - 1][:level]:
                    spans[-1] = spans[-1]._replace(width=spans[-1].width + 1)
                else:
                    spans.append(Span(one_line(path[level - 1]), i, 1))
            rows.append(spans)
        return rows

    def flat_headings(self) -> list[str]:
        """Return a name for each column, for a format that has no spans."""
        return [": ".join(map(one_line, filter(None, path))) for path in self.headings]

    def lines(self, block: Block) -> Iterator[Sequence[Cell]]:
        """Yield a block's rows as they are printed, with any that hold the brackets below."""
        for row in block.rows:
            if not (self.asides_below and any(cell.aside for cell in row)):
                yield row
                continue
            yield [cell._replace(aside="") for cell in row]
            yield [Cell(cell.bracketed, bool(cell.aside)) for cell in row]

    def room_after(self, place: int) -> tuple[int, int]:
        """Return the most characters of stars, and of brackets, after a figure of this column."""
        cells = self.column(place)
        asides = (0 if self.asides_below else len(cell.bracketed) for cell in cells)
        return max((len(cell.stars) for cell in cells), default=0), max(asides, default=0)


def of_report(report: Report) -> list[Layout]:
    """Lay out the tables of a printout. Its facts become the note of the first."""
    notes = [f"{name}: {fact}." for name, fact in report.facts.items()]
    parts = [layout for part in report.parts for layout in of_report(part)]
    if not report.columns and parts:
        first = parts[0]
        title, notes = f"{report.title}: {first.title}", [*notes, *first.notes, *report.notes]
        return [first._replace(title=title, notes=notes), *parts[1:]]
    named = ("series", "regressor", "panel", "statistic", "null", "shock")
    rows = [
        [
            Cell(one_line(text), name not in named and bool(_NUMBER.fullmatch(text)))
            for name, text in zip(report.columns, row, strict=True)
        ]
        for row in zip(*report.columns.values(), strict=True)
    ]
    headings = [(name,) for name in report.columns] or [("",)]
    return [Layout(report.title, headings, [Block("", rows)], [*notes, *report.notes]), *parts]
