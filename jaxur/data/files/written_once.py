"""Years and units that a table writes only in the first of their rows."""

import itertools
from collections.abc import Sequence

import numpy as np

from jaxur.data import dates
from jaxur.data.date_words import season
from jaxur.data.files.cells import Column, Table
from jaxur.data.files.reading import Reading
from jaxur.data.files.time_parts import EARLY
from jaxur.data.time_names import IN_A_YEAR, hints_at_time, part_of


def seasons_in(column: Column) -> list[tuple[str, int] | None] | None:
    """What each distinct cell is, if the column holds parts of a year in words."""
    if column.kind != "text" or 2 * sum(map(bool, map(season, column.sample))) <= len(
        column.sample
    ):
        return None
    found = [season(cell) for cell in column.distinct[0]]
    if 2 * sum(map(bool, found)) <= sum(map(bool, column.distinct[0])):
        return None  # a word such as Outbound only begins like a month
    lettered = {own[0] for own in found if own} <= {"half", "week"}  # as units may be named too
    return None if lettered and not hints_at_time(column.given) else found


def with_years_filled(table: Table, reading: Reading) -> Table:
    """Where a year stands only at its first season, in that column or in its own."""
    for i, column in enumerate(table.columns[:EARLY]):
        ends = column.ends[:400]
        beside = (
            i + 1 < len(table.columns) and "" in ends and ends[0].isdigit() and len(ends[0]) == 4
        )
        if beside:
            following = table.columns[i + 1]
            beside = bool(
                seasons_in(following) or part_of(following.given, letters=True) in IN_A_YEAR
            )
            beside = beside and _starts_anew(ends, following.ends)
        within = dates.is_date(ends[0]) and 2 * sum(map(bool, map(season, ends))) > len(ends)
        if not (beside or within):
            continue
        cells, year = np.array(column.distinct[0], object)[column.distinct[1]].tolist(), ""
        for row, cell in enumerate(cells):
            if found := dates.written(cell):
                year = found.year
            elif (beside and not cell) or (within and season(cell)):
                cells[row] = f"{year} {cell}".strip()
        table.columns[i] = Column(column.given, column.place, cells)
        reading.source.append("each year written once")
    return table


def _starts_anew(years: Sequence[str], seasons: Sequence[str]) -> bool:
    """Whether no year is written twice running, so that the empty cells are no accident."""
    written = [year for year in years if year]
    return len(set(seasons)) > 1 and all(a != b for a, b in itertools.pairwise(written))


def _written(column: Column) -> np.ndarray:
    texts, codes = column.distinct
    return np.array(list(map(bool, texts)))[codes]


def _heads_blocks(column: Column, inner: Column) -> bool:
    """Whether the next column's labels come once under each of its own, and then again."""
    heads, rows = _written(column), np.flatnonzero(_written(inner))
    if not heads[0] or not 1 < heads.sum() <= len(heads) / 2 or not _written(inner)[heads].all():
        return False
    blocks, labels = np.cumsum(heads)[rows], inner.distinct[1][rows]
    once = len(np.unique(blocks * len(heads) + labels)) == len(rows)
    return once and len(np.unique(labels)) <= 0.7 * len(rows)


def with_labels_filled(table: Table, reading: Reading) -> Table:
    """Repeat the leading labels of a long table down their blocks, as merged cells imply."""
    columns = list(table.columns)
    for i, (column, inner) in enumerate(itertools.pairwise(columns[: min(5, len(columns) - 1)])):
        if "" in column.ends[:2000] and _heads_blocks(column, inner):
            heads = _written(column)
            table.columns[i] = column.take(np.flatnonzero(heads)[np.cumsum(heads) - 1])
            reading.source.append(f"each {column.name!r} written once")
        elif column.kind != "text":
            break
    return table
