"""``read_table``: a file as a frame of series."""

import logging
import os
import zipfile
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from jaxur.data.files.reading import Reading
from jaxur.numerics.status import warn
from jaxur.runtime.boundary import public

if TYPE_CHECKING:
    import pandas as pd


def read_series(path: str | os.PathLike[str], reading: Reading) -> "pd.DataFrame":
    """Read a file as ``reading`` asks, and leave there the notes of what was done."""
    from jaxur.data.files import missing, steps

    try:
        return steps.series_in(path, reading)
    except (ValueError, EOFError, KeyError, zipfile.BadZipFile) as error:
        cause = str(error)
    except MemoryError:
        raise MemoryError(f"cannot read {os.fspath(path)}: there is not enough memory") from None
    cause = cause.replace("see to_wide for a long frame", "for a long table, give unit=")
    cause = cause if len(cause) <= 700 else f"{cause[:450]} ... {cause[-200:]}"
    if reading.uncalculated:
        cause += f"; it also has formulas with no stored value ({missing.TO_CALCULATE})"
    raise ValueError(f"cannot read {os.fspath(path)}: {cause}")


@public
def read_table(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str] | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    unit: str | Sequence[str] | None = None,
    time: str | None = None,
    value: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    na: str | float | Sequence[str | float] | None = None,
    frequency: str | None = None,
    gaps: str | None = None,
    start: Any = None,
    end: Any = None,
    zero: str | float | Sequence[str | float] | None = None,
) -> "pd.DataFrame":
    """Read a file of series as a frame: a column for each series, and the oldest row first.

    It takes delimited text, Excel, OpenDocument, Stata and Parquet files, also within an archive,
    and ``"-"`` for standard input. The layout and the time axis are found from the file, as
    docs/files.md describes. A ``DataWarning`` tells of a row, a column or a cell that was left out
    and may be data. A guess that changes the data is logged as a warning.

    Args:
        path: The file, or ``"-"`` for standard input.
        columns: The series to read. All of them by default.
        decimal: ``"."`` or ``","``, for a file that leaves it in doubt.
        sheet: The sheet of a workbook, or the file of a zip archive, that has several tables.
        unit, value: The columns of a long file, as in ``to_wide``. With several columns of values
            and no ``value``, the series are named "unit column".
        time: The column of periods, or ``"none"`` to take the rows as they stand.
        encoding: That of a text file, such as ``"cp1250"``.
        header: The row with the names, counted from 1 as an editor does. 0 if there is none.
        na: Further marks of a missing value. With it, no number is guessed to be one.
        frequency: Such as ``"annual"`` or ``"quarterly"``, for a file that has several.
        gaps: For a value that is missing within a series: ``"error"``, or ``"drop"`` to leave out
            its row. By default it is NaN. A day that every series lacks is always left out.
        start, end: The first and the last period to keep, such as ``1950``, ``"1950Q2"`` or a
            date. ``end=1989`` keeps the whole of that year.
        zero: Marks that stand for zero, such as ``"-"`` in the tables of some statistical offices.

    Raises:
        ValueError: For a stray word among numbers, a repeated date, a missing period or a format
            that can be read in two ways. The message says where, and which argument settles it.
    """
    reading = Reading(
        *(columns, decimal, sheet, unit, time, value, encoding, header, na, frequency, gaps),
        *(start, end, zero),
    )
    frame = read_series(path, reading)
    if reading.losses:
        warn(f"{os.fspath(path)}: {'; '.join(reading.losses)}")
    if reading.doubts:
        logging.getLogger("jaxur").warning("jaxur: %s: %s", path, "; ".join(reading.doubts))
    return frame
