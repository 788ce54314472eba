"""The names of a table's columns, from the rows above its body."""

import itertools
import re
from collections.abc import Iterator, Sequence

from jaxur.data import dates
from jaxur.data.files import numbers
from jaxur.data.files.grid import Row
from jaxur.data.time_names import YEAR_LETTERS, hints_at_time, is_time_name, normalise_name

# A row that starts so describes the series, and does not name them.
_DESCRIBES = re.compile(
    r"(pre)?units?\b|einheit|unit[eé]|unidad|transform|tcode|freq|source|scale|multiplier|currency"
    r"|notes?\b|release|next release|updated|last update|start|end\b",
    re.IGNORECASE,
)
_OF_A_SENTENCE = re.compile(
    r"[^\W\d]{3,}[,:;]|[^\W\d]{6,}\.|the|of|and|for|from|with|are|is|was|were|has|have|this|these"
)
_MOST_JOINED = 8  # rows


def is_value(cell: str) -> bool:
    return numbers.is_number(cell) or dates.is_date(cell)


def _names_time(name: str) -> bool:
    return is_time_name(name) or normalise_name(name) in YEAR_LETTERS


def names_in(row: Row, width: int) -> list[str]:
    names = [row.cells[0].lstrip("# "), *row.cells[1:]]
    if row.cells[0] == "#" and len(names) == width + 1:
        names = names[1:]
    if len(names) == width - 1:  # R writes no name over its row labels
        names = ["", *names]
    return names + [""] * (width - len(names))


def without_prose(leading: Sequence[Row], width: int) -> list[Row]:
    """Drop the lines of a file of spaced columns that are sentences, whose words are no names."""
    comments = [row for row in leading if row.cells[0].startswith("#")]
    worded = [row for row in comments if any(map(str.isalpha, "".join(row.cells)))]

    def may_name(row: Row) -> bool:
        words = [cell for cell in row.cells if cell.strip("#%")]
        if any(map(_names_time, (word.lstrip("#") for word in words[:2]))) and len(words) == width:
            return True
        if len(words) > width or any(map(_OF_A_SENTENCE.fullmatch, words)):
            return False
        return row not in comments or (len(words) == width and row in worded[-1:])

    return list(filter(may_name, leading))


def _repeats(names: Sequence[str]) -> bool:
    named = [name for name in names if name and not hints_at_time(name)]
    return len(set(named)) < len(named)


def _best(leading: Sequence[Row], width: int) -> Row:
    """The fullest row of words. Of equals, one that names the time, or else a block's top."""
    tops = [row.line for above, row in itertools.pairwise(leading) if row.line > above.line + 1]

    def merit(row: Row) -> tuple[int, ...]:
        names = names_in(row, width)
        corner, rest = names[0], [name for name in names[width > 1 :] if name]
        describes = bool(_DESCRIBES.match(corner))
        uniform = width > 2 and len(set(rest)) == 1 and not is_time_name(corner)  # such as "Month"
        timed = any(map(_names_time, names[:8])) and not (uniform or (describes and width < 3))
        timed = timed or (hints_at_time(corner) and not describes and not uniform)
        words = timed or not all(map(is_value, rest[:20]))
        title = corner.lower().rstrip(":") in ("title", "name", "series name")
        block = sum(row.line >= top for top in tops)
        place = (bool(corner), block, title, -row.line if width > 2 else row.line)
        return len(rest) * words, len(rest), timed, not describes, not _repeats(rest), *place

    return max(leading, key=merit)


def carried(cells: Sequence[str]) -> list[str]:
    """Repeat each name over the empty cells after it, as one that spans columns implies."""
    filled = list(cells)
    for i in range(1, len(filled)):
        filled[i] = filled[i] or filled[i - 1]
    return filled


def _looks_spanning(upper: Sequence[str], lowest: Sequence[str]) -> bool:
    """Whether a row's names head blocks of columns, and are not the first words of long names."""
    heads = [i for i, name in enumerate(upper) if name]
    if len(heads) > 1 and len({tuple(lowest[i : i + 2]) for i in heads}) == 1:
        return True
    apart = sum(b > a + 1 for a, b in itertools.pairwise([*heads, len(upper)]))
    first = next((i for i, name in enumerate(lowest) if not hints_at_time(name)), 0)
    return bool(heads) and heads[0] <= first and 2 * apart >= len(heads)


def _joined(rows: Sequence[Row], width: int, spanning: bool) -> list[str]:
    """Join each column's words from the top down. ``spanning`` carries those of all upper rows."""
    *upper, lowest = (names_in(row, width)[:width] for row in rows)
    for row, names in zip(rows, upper, strict=False):
        if row.spans:
            for first, last in row.spans.items():
                names[first : last + 1] = names[first : first + 1] * len(names[first : last + 1])
        elif spanning or _looks_spanning(names[1:], lowest[1:]):
            names[1:] = carried(names[1:])
    columns = list(zip(*upper, lowest, strict=True))
    return [lowest[0] or upper[0][0], *(" ".join(filter(None, words)) for words in columns[1:])]


def _blocks(leading: Sequence[Row], at: int) -> Iterator[range]:
    """Yield the runs of two or more rows that have the row ``at``, the shortest first."""
    for size in range(2, _MOST_JOINED + 1):
        for first in range(at, at - size, -1):
            if first >= 0 and first + size <= len(leading):
                yield range(first, first + size)


def _with_blanks_named(names: list[str], leading: Sequence[Row], at: int) -> list[str]:
    """A name that spans two rows of the header stands in only one of them."""
    for row in (*leading[max(at - 1, 0) : at], *leading[at + 1 : at + 2]):
        if sum(map(bool, row.cells)) > 1 and abs(row.line - leading[at].line) == 1:
            other = names_in(row, len(names))[1:]
            words = (word if word not in names and not is_value(word) else "" for word in other)
            names = [names[0], *(a or b for a, b in zip(names[1:], words, strict=False))]
    return names


def names_above(leading: Sequence[Row], width: int) -> tuple[list[str], list[Row]]:
    """Return the names and their rows, which are joined if none alone tells the columns apart."""
    row = _best(leading, width) if leading else None
    if row is None or (sum(map(bool, row.cells)) == 1 and width > 2):  # only a title
        return [""] * width, []
    names, at = names_in(row, width), leading.index(row)
    used = range(at, at + 1)
    for block in _blocks(leading, at) if _repeats(names) else ():
        rows = [leading[i] for i in block]
        ways = (_joined(rows, width, spanning) for spanning in (False, True))
        if (joined := next((way for way in ways if not _repeats(way)), None)) is not None:
            names, used = joined, block
            break
    else:
        names = _with_blanks_named(names, leading, at)
    below = leading[used.stop :]
    keys = list(itertools.takewhile(bool, below[-1].cells)) if below else []
    if len(keys) < width and any(map(is_time_name, keys)) and not any(below[-1].cells[len(keys) :]):
        names = keys + names[len(keys) :]  # pandas names an index in a row of its own
    corners = (other.cells[0] for other in below if is_time_name(other.cells[0]))
    corner = names[0] if _names_time(names[0]) else next(corners, names[0])
    return [corner, *names[1:]], [leading[i] for i in used]
