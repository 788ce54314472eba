"""The names of a table's columns, from the rows above its body."""

import itertools
import re
from collections.abc import Sequence

from jaxur.data import dates
from jaxur.data.files import numbers
from jaxur.data.files.grid import Row
from jaxur.data.files.reading import Reading, counted
from jaxur.data.time_names import hints_at_time, is_time_name

# A row that starts so describes the series, and does not name them.
_DESCRIBES = re.compile(
    r"(pre)?units?\b|einheit|unit[eé]|unidad|transform|tcode|freq|source|scale|multiplier|currency"
    r"|notes?\b|release|next release|updated|last update|start|end\b",
    re.IGNORECASE,
)


def is_value(cell: str) -> bool:
    return numbers.is_number(cell) or dates.is_date(cell)


def names_in(row: Row, width: int) -> list[str]:
    names = [row.cells[0].lstrip("# "), *row.cells[1:]]
    if len(names) == width - 1:  # R writes no name over its row labels
        names = ["", *names]
    return names + [""] * (width - len(names))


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
        timed = any(map(is_time_name, names[:8])) or (hints_at_time(corner) and not describes)
        words = timed or not all(map(is_value, rest[:20]))
        title = corner.lower().rstrip(":") in ("title", "name", "series name")
        block = sum(row.line >= top for top in tops)
        place = (bool(corner), block, title, -row.line if width > 2 else row.line)
        return len(rest) * words, len(rest), timed, not describes, not _repeats(rest), *place

    return max(leading, key=merit)


def carried(cells: Sequence[str]) -> list[str]:
    """A name that spans several columns stands over the first of them alone."""
    found = list(cells)
    for i in range(1, len(found)):
        found[i] = found[i] or found[i - 1]
    return found


def _joined(rows: Sequence[list[str]]) -> list[str]:
    spread = [carried(row[1:]) for row in rows[:-1]]
    parts = zip(*spread, rows[-1][1:], strict=True)
    return [rows[-1][0] or rows[0][0], *(" ".join(filter(None, own)) for own in parts)]


def names_above(leading: Sequence[Row], width: int, reading: Reading) -> list[str]:
    """Several rows are joined if no one of them tells the columns apart."""
    if not leading:
        return [""] * width
    row = _best(leading, width)
    if sum(map(bool, row.cells)) == 1 and width > 2:
        return [""] * width  # only a title
    names, at = names_in(row, width), leading.index(row)
    reading.source.append(f"names in row {row.line}")
    for first, last in ((at, at + 1), (at - 1, at), (at, at + 2), (at - 1, at + 1), (at - 2, at)):
        if _repeats(names) and first >= 0 and last < len(leading):
            rows = [names_in(own, width)[:width] for own in leading[first : last + 1]]
            if not _repeats(joined := _joined(rows)):
                names, at = joined, last
    below = leading[at + 1 :]
    if below:
        reading.notes.append(f"left out {counted(len(below), 'row')} under the names")
    corners = (own.cells[0] for own in below if is_time_name(own.cells[0]))
    return [names[0] if is_time_name(names[0]) else next(corners, names[0]), *names[1:]]
