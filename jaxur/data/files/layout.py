"""Find the table within a grid of cells: its header, its body and what each column holds."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from jaxur.data import dates
from jaxur.data.files import numbers
from jaxur.data.files.grid import Row
from jaxur.data.time_names import is_time_name


class Column(NamedTuple):
    name: str  # empty if the file gives none
    cells: Sequence[str]
    kind: str  # "number", "date" or "text"


def _is_value(cell: str) -> bool:
    return numbers.is_number(cell) or dates.is_date(cell)


def _kind(cells: Sequence[str]) -> str:
    """What most of a sample of the cells are, so that a stray word does not hide a series."""
    present = [cell for cell in cells if not numbers.is_missing(cell)]
    sample = present[:: max(len(present) // 20, 1)]
    if 2 * sum(map(numbers.is_number, sample)) >= len(sample):
        return "number"
    return "date" if 2 * sum(map(dates.is_date, sample)) >= len(sample) else "text"


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _is_note(row: Row, width: int) -> bool:
    """A title, a comment or a footnote."""
    first = next((cell for cell in row.cells if cell), "")
    if _is_value(first) or numbers.is_missing(first):
        return False
    return first.startswith("#") or (width > 1 and not any(map(_is_value, row.cells)))


def _starts_the_body(row: Row, key: int, rest: Sequence[Row]) -> bool:
    """``key`` is the first column of numbers or dates."""
    cells = row.cells
    if len(cells) > 1 and cells == [str(i) for i in range(len(cells))]:
        return False  # the names that pandas gives to unnamed columns
    cell = cells[key] if key < len(cells) else ""
    if not numbers.is_missing(cell):
        return _is_value(cell)
    unnamed_index = not cell and all(key < len(r.cells) and r.cells[key] for r in rest)
    words = any(not (_is_value(c) or numbers.is_missing(c)) for c in cells[key:])
    return not (unnamed_index or words)


def _header(leading: Sequence[Row], width: int) -> list[str]:
    """The fullest of the rows above the body. Of equals, one that names a date, else the last."""
    if not leading:
        return [""] * width
    row = max(leading, key=lambda r: (_filled(r), any(map(is_time_name, r.cells)), r.line))
    if _filled(row) == 1 and width > 2:
        return [""] * width  # only a title
    names = [row.cells[0].lstrip("# "), *row.cells[1:]]
    if len(names) == width - 1:  # R writes no name over its row labels
        names = ["", *names]
    return names + [""] * (width - len(names))


def _are_periods(cells: Sequence[str]) -> bool:
    if len(cells) < 4 or all(map(dates.is_date, cells)):
        return len(cells) >= 4
    years = [
        int(cell[:4]) for cell in cells if re.fullmatch(r"(1[5-9]|20)\d\d(\.0| \[\w+\])?", cell)
    ]
    return len(years) == len(cells) and {b - a for a, b in itertools.pairwise(years)} in ({1}, {-1})


def upright(rows: Sequence[Row]) -> Sequence[Row]:
    """The table with time down its rows, if it has time across a header, as the World Bank's do."""
    for i, header in enumerate(rows[:10]):
        last = max((j for j, cell in enumerate(header.cells) if cell), default=0) + 1
        first = next((j for j, cell in enumerate(header.cells) if _is_value(cell)), 0)
        if first and _are_periods(periods := header.cells[first:last]):
            body = [(r.cells + [""] * last)[:last] for r in rows[i + 1 :] if any(r.cells[first:])]
            labels = list(zip(*body, strict=True))[:first]
            if not body or any(map(is_time_name, header.cells)) or _are_periods(labels[0]):
                return rows
            names = next((own for own in labels if len(set(own)) == len(own)), None)
            names = names or tuple(" ".join(row[:first]) for row in body)
            periods = [cell if dates.is_date(cell) else cell[:4] for cell in periods]
            table = list(zip(periods, *(row[first:] for row in body), strict=True))
            heading = ["date" if dates.is_date(periods[0]) else "year", *names]
            return [
                Row(first, heading),
                *(Row(first + 1 + j, list(c)) for j, c in enumerate(table)),
            ]
    return rows


def columns(rows: Sequence[Row]) -> tuple[list[Column], list[int]]:
    """The table's columns, and the line of each of its rows."""
    valued = [row for row in rows if any(map(_is_value, row.cells))]
    if not valued:
        raise ValueError("it holds no numbers")
    typical = valued[len(valued) // 4 :: max(len(valued) // 40, 1)]
    width = sorted(len(row.cells) for row in typical)[len(typical) // 2]
    key = next(
        (i for i in range(width) if any(any(map(_is_value, r.cells[i : i + 1])) for r in typical)),
        0,
    )
    # Short rows above a full header describe the file, even if they hold a date or a number.
    full = next((i for i, row in enumerate(rows[:20]) if _filled(row) >= max(width, 3)), 0)
    named = not any(
        _is_value(cell) or numbers.is_missing(cell) for cell in rows[full].cells[:width]
    )
    later = enumerate(rows[full * named :], full * named)
    start = next((i for i, row in later if _starts_the_body(row, key, rows[i + 1 :])), 0)
    body = [row for row in rows[start:] if not row.cells[0].startswith("# ")]
    while len(body) > 1 and _is_note(body[-1], width) and _filled(body[-1]) <= max(width - 1, 1):
        body.pop()
    names = _header(rows[:start], width)
    for row in body:
        if any(row.cells[len(names) :]):
            raise ValueError(
                f"row {row.line} has {len(row.cells)} cells, and the rest {len(names)}"
            )
    padded = (row.cells[: len(names)] + [""] * (len(names) - len(row.cells)) for row in body)
    found = zip(names, zip(*padded, strict=True), strict=True)
    kept = [Column(name, cells, _kind(cells)) for name, cells in found if name or any(cells)]
    return kept, [row.line for row in body]
