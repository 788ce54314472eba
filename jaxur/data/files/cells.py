"""A table of text, by columns."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jaxur.data import dates
from jaxur.data.files import numbers
from jaxur.data.files.grid import Grid, Row


class Column:
    def __init__(self, name: str, place: int, cells: Any, ends: Sequence[str]) -> None:
        """``cells`` is an Arrow array, and ``ends`` those of them that Python has split."""
        self.given, self.name = name, name or f"column {place + 1}"
        self.place, self.cells, self.ends = place, cells, ends

    @functools.cached_property
    def sample(self) -> list[str]:
        """Some twenty cells that are not missing, from all parts."""
        spread = self.ends[:: max(len(self.ends) // 40, 1)]
        present = [cell for cell in spread if not numbers.is_missing(cell)]
        if len(present) < min(5, len(self.cells)):
            present = [cell for cell in self.distinct[0][:200] if not numbers.is_missing(cell)]
        return present[:: max(len(present) // 20, 1)]

    @functools.cached_property
    def kind(self) -> str:
        """What most of the sample are, so that a stray word does not hide a series."""
        if self.place == 0 and self.sample and all(map(dates.is_date, self.sample)):
            return "date"  # though 1990 (p) is also a number with a flag
        if 2 * sum(map(numbers.is_number, self.sample)) >= len(self.sample):
            return "number"
        return "date" if 2 * sum(map(dates.is_date, self.sample)) >= len(self.sample) else "text"

    @functools.cached_property
    def distinct(self) -> tuple[list[str], np.ndarray]:
        return distinct(self.cells)

    def take(self, rows: np.ndarray) -> "Column":
        cells = self.cells.take(rows)
        ends = cells.take(np.arange(0, len(cells), len(cells) // 2000 + 1)).to_pylist()
        return Column(self.given, self.place, cells, [cell.strip() for cell in ends])


def distinct(cells: Any) -> tuple[list[str], np.ndarray]:
    """The distinct cells in the order in which they first come, and which of them each row has."""
    coded = cells.dictionary_encode()
    texts = coded.chunk(coded.num_chunks - 1).dictionary
    if not (trimmed := pc.utf8_trim_whitespace(texts)).equals(texts):
        return distinct(pc.utf8_trim_whitespace(cells))
    return trimmed.to_pylist(), np.concatenate([own.indices.to_numpy() for own in coded.chunks])


def column_of(name: str, place: int, cells: Sequence[str]) -> Column:
    return Column(name, place, pa.chunked_array([cells], pa.string()), cells)


class Table(NamedTuple):
    columns: list[Column]
    lines: np.ndarray

    @classmethod
    def of(cls, names: Sequence[str], body: Sequence[Row], grid: Grid) -> "Table":
        """The rows of ``body``, and the grid's middle if it lies among them."""
        width, lines = len(names), np.array([row.line for row in body])
        padded = (row.cells[:width] + [""] * (width - len(row.cells)) for row in body)
        ends = list(zip(*padded, strict=True))
        if grid.middle is None or lines[-1] < grid.middle_lines[0] - 1:
            return cls([column_of(names[i], i, own) for i, own in enumerate(ends)], lines)
        middle, cut = grid.middle.columns, int(np.searchsorted(lines, grid.middle_lines[0]))
        for cells in middle[width:]:
            if (filled := pc.not_equal(pc.utf8_trim_whitespace(cells), "").to_numpy()).any():
                line = grid.middle_lines[filled.argmax()]
                raise ValueError(f"row {line} has {len(middle)} cells, and the rest {width}")
        middle += [pa.chunked_array([pa.repeat("", len(grid.middle))])] * (width - len(middle))
        columns = []
        for i, own in enumerate(ends):
            both = pa.array(own, pa.string())
            cells = pa.chunked_array([both[:cut], *middle[i].chunks, both[cut:]])
            columns.append(Column(names[i], i, cells, own))
        return cls(columns, np.insert(lines, cut, grid.middle_lines))

    def take(self, rows: np.ndarray) -> "Table":
        return Table([column.take(rows) for column in self.columns], self.lines[rows])

    def decimal_mark(self, columns: Sequence[Column], delimiter: str) -> str:
        """The one that these of its columns show."""

        def marked(column: Column) -> Sequence[str]:
            seen = any("." in cell or "," in cell for cell in column.ends)
            if seen or len(column.ends) == len(column.cells):
                return column.ends
            cells = column.cells
            found = pc.or_(pc.match_substring(cells, "."), pc.match_substring(cells, ","))
            return [cell.strip() for cell in cells.filter(found)[:200].to_pylist()]

        return numbers.decimal_mark(((own.name, marked(own)) for own in columns), delimiter)
