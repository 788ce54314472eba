"""A table of cells, by columns."""

import datetime
import functools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jaxur.data import dates
from jaxur.data.files import numbers
from jaxur.data.files.grid import Grid, Row


class Column:
    """A column's cells as text, and from a workbook with their types too."""

    def __init__(
        self,
        name: str,
        place: int,
        ends: Sequence[str],
        cells: Any = None,
        stored: Sequence[Any] | None = None,
    ) -> None:
        """``ends`` are the cells that Python has split, and ``cells`` all, if there are more."""
        self.given, self.name = name, name or f"column {place + 1}"
        self.place, self.ends, self.stored = place, ends, stored
        if cells is not None:
            self.cells = cells

    @functools.cached_property
    def cells(self) -> Any:
        """All of them, as an Arrow array of text."""
        return pa.chunked_array([self.ends], pa.string())

    @functools.cached_property
    def typed_numbers(self) -> np.ndarray | None:
        """The cells that a workbook stores as numbers, and NaN for its other cells."""
        if self.stored is None:
            return None
        return np.array([c if type(c) in (float, int) else np.nan for c in self.stored], float)

    @functools.cached_property
    def typed_dates(self) -> list[datetime.date | None]:
        """The cells that a workbook stores as dates, and None for its other cells."""
        return [c if isinstance(c, datetime.date) else None for c in self.stored or ()]

    @functools.cached_property
    def text_cells(self) -> Any:
        """The cells that are no typed numbers."""
        if self.typed_numbers is None:
            return self.cells
        rows = np.flatnonzero(np.isnan(self.typed_numbers)).tolist()
        return pa.chunked_array([[self.ends[row] for row in rows]], pa.string())

    @functools.cached_property
    def sample(self) -> list[str]:
        """Some twenty cells that are not missing, from all parts."""
        spread = self.ends[:: max(len(self.ends) // 40, 1)]
        present = [cell for cell in spread if not numbers.is_missing(cell)]
        if len(present) < 5 and len(present) < len(self.cells):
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

    def holds_numbers(self, marks: Sequence[str]) -> bool:
        """Whether it does, once the user's own marks are set aside."""
        if self.kind != "text" or not marks:
            return self.kind == "number"
        cells = [c for c in self.distinct[0][:200] if not (c in marks or numbers.is_missing(c))]
        marked = any(cell in marks for cell in self.sample)
        return marked and 2 * sum(map(numbers.is_number, cells)) >= len(cells)

    def take(self, rows: np.ndarray) -> "Column":
        if self.stored is not None:
            ends, stored = [self.ends[i] for i in rows], [self.stored[i] for i in rows]
            return Column(self.given, self.place, ends, stored=stored)
        cells = self.cells.take(rows)
        ends = cells.take(np.arange(0, len(cells), len(cells) // 2000 + 1)).to_pylist()
        return Column(self.given, self.place, [cell.strip() for cell in ends], cells)


def distinct(cells: Any) -> tuple[list[str], np.ndarray]:
    """The distinct cells in the order in which they first come, and which of them each row has."""
    coded = cells.dictionary_encode()
    texts = coded.chunk(coded.num_chunks - 1).dictionary
    if not (trimmed := pc.utf8_trim_whitespace(texts)).equals(texts):
        return distinct(pc.utf8_trim_whitespace(cells))
    return trimmed.to_pylist(), np.concatenate([own.indices.to_numpy() for own in coded.chunks])


def _by_columns(rows: Iterable[list[Any]], width: int) -> list[tuple[Any, ...]]:
    return list(
        zip(
            *(row if len(row) == width else (row + [""] * width)[:width] for row in rows),
            strict=True,
        )
    )


class Table(NamedTuple):
    columns: list[Column]
    lines: np.ndarray

    @classmethod
    def of(cls, names: Sequence[str], body: Sequence[Row], grid: Grid) -> "Table":
        """The rows of ``body``, and the grid's middle if it lies among them."""
        width, lines = len(names), np.array([row.line for row in body])
        ends = _by_columns((row.cells for row in body), width)
        if body[0].stored is not None:
            stored = _by_columns((row.stored or [] for row in body), width)
            return cls([Column(names[i], i, ends[i], None, stored[i]) for i in range(width)], lines)
        if grid.middle is None or lines[-1] < grid.middle_lines[0] - 1:
            return cls([Column(names[i], i, own) for i, own in enumerate(ends)], lines)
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
            columns.append(Column(names[i], i, own, cells))
        return cls(columns, np.insert(lines, cut, grid.middle_lines))

    def take(self, rows: np.ndarray) -> "Table":
        return Table([column.take(rows) for column in self.columns], self.lines[rows])
