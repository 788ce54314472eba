"""A workbook's dates before March 1900, which programs number in three ways.

A workbook stores a date as a count of days. Excel has no dates before 1900, and counts a 29th of
February 1900 that never was. So from that day back, the programs that do write such dates differ
by a day. The way that puts every date at the start or the end of its month is taken, and failing
that the way of the program that wrote the file.
"""

import datetime
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from jaxur.data.files.sheet_details import Cells, Details, Place

_AGREED = 61  # the count of 1 March 1900, from which on all programs agree
_EPOCH, _EPOCH_OF_1904 = np.datetime64("1899-12-30", "us"), np.datetime64("1904-01-01", "us")
_MIDNIGHT, _FIRST_SURE_MONTH = datetime.time(0), (1900, 3)

# Each way gives the true days since _EPOCH for a count, and those that a count of 0 may stand for.
Way = tuple[Callable[[np.ndarray], np.ndarray], tuple[int, ...]]
_EXCEL: Way = (lambda count: count + (count < _AGREED - 1), (1, 2))  # XlsxWriter and xlwt too
_OPENPYXL: Way = (lambda count: count + ((count >= 1) & (count < _AGREED - 1)), (0, 1))
_LIBREOFFICE: Way = (lambda count: count, (0,))


def _dates(days: np.ndarray, epoch: np.datetime64 = _EPOCH) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(epoch + np.round(days * 86400).astype("m8[s]"))


def _by_neighbours(counts: np.ndarray, way: Way) -> np.ndarray:
    """Return the days, with each count of 0 as the day that fits best between its neighbours."""
    days, zeros, rows = way[0](counts), counts == 0, np.arange(len(counts))
    if zeros.any() and not zeros.all():
        between = np.interp(rows[zeros], rows[~zeros], days[~zeros])
        days[zeros] = np.clip(np.round(between), way[1][0], way[1][-1])
    return days


def _readings(counts: np.ndarray, writer: str) -> Iterator[pd.DatetimeIndex]:
    """Yield the dates that the counts may be, the likeliest first."""
    usual = (
        _OPENPYXL if "openpyxl" in writer else _LIBREOFFICE if "libreoffice" in writer else _EXCEL
    )
    for way in (usual, _EXCEL, _OPENPYXL, _LIBREOFFICE):
        yield _dates(_by_neighbours(counts, way))
        yield from (_dates(np.where(counts == 0, zero, way[0](counts))) for zero in way[1])


def _resolved(counts: np.ndarray, details: Details) -> pd.DatetimeIndex:
    if details.counts_from_1904:
        return _dates(counts, _EPOCH_OF_1904)
    readings = list(_readings(counts, details.writer))
    aligned = (d for d in readings if d.is_month_start.all() or d.is_month_end.all())
    return next(aligned, readings[0])


def _is_doubtful(cell: object) -> bool:
    early = isinstance(cell, datetime.date) and (cell.year, cell.month) < _FIRST_SURE_MONTH
    return early or isinstance(cell, datetime.time)


def _count_of(date: datetime.date, details: Details) -> float:
    epoch = _EPOCH_OF_1904 if details.counts_from_1904 else _EPOCH
    return float((np.datetime64(date, "us") - epoch) / np.timedelta64(1, "D"))


def _restore_line(
    cells: Cells, line: Sequence[Place], serials: dict[Place, float], details: Details
) -> None:
    """Mend one column or row of dates. One that holds only times of day stays as it is."""
    line = [(i, j) for i, j in line if (i, j) in serials or isinstance(cells[i][j], datetime.date)]
    counts = [serials[p] if p in serials else _count_of(cells[p[0]][p[1]], details) for p in line]
    if not line or 2 * sum(abs(count) >= 1 for count in counts) < len(counts):
        return
    for (i, j), date in zip(line, _resolved(np.array(counts), details), strict=True):
        if serials.pop((i, j), None) is not None:
            cells[i][j] = date.to_pydatetime()


def restore(cells: Cells, details: Details) -> None:
    """Replace the cells in which calamine has lost or shifted an early date."""
    suspects = {datetime.time, datetime.date, datetime.datetime}
    places = [
        (i, j)
        for j, column in enumerate(zip(*cells, strict=True))
        if not suspects.isdisjoint(map(type, column))
        for i, cell in enumerate(column)
        if _is_doubtful(cell)
    ]
    if all(isinstance(cells[i][j], datetime.time) and cells[i][j] != _MIDNIGHT for i, j in places):
        return
    serials = details.serials(places)
    rows, columns = {i for i, _ in serials}, {j for _, j in serials}
    if len(rows) < len(columns):  # the dates run across
        lines = [[(i, j) for j in range(len(cells[i]))] for i in rows]
    else:
        lines = [[(i, j) for i in range(len(cells))] for j in columns]
    for line in lines:
        _restore_line(cells, line, serials, details)
