"""``read_table``: a file as a frame of series."""

import io
import logging
import os
import zipfile
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxur.data import frames, long_form
from jaxur.data.calendar import MissingPeriods, check_no_period_missing
from jaxur.data.containers import as_pandas
from jaxur.data.files import grid, missing, source, workbook
from jaxur.data.files.reading import FREQUENCIES, Reading, frequency_of
from jaxur.numerics.status import warn
from jaxur.runtime import options
from jaxur.runtime.boundary import public

if TYPE_CHECKING:
    import pandas as pd


def _of_columns(data: bytes, reading: Reading) -> Any:
    """A Parquet or a Stata file, whose columns have types. None for any other."""
    import pandas as pd

    from jaxur.data.files import numbers, numeric_dates

    if data.startswith(b"PAR1"):
        import pyarrow.parquet

        about = pyarrow.parquet.read_metadata(io.BytesIO(data))
        source.require_shape(about.num_rows, about.num_columns)
        frame, kind = pd.read_parquet(io.BytesIO(data)), "Parquet"
    elif data.startswith(b"<stata_dta>") or (
        data[:1] in b"qrs" and data[1:3] in (b"\1\1", b"\2\1")
    ):
        frame, kind = pd.read_stata(io.BytesIO(data)), "Stata"
    else:
        return None
    frame = as_pandas(frame)
    reading.source.append(kind)
    for name in frame.select_dtypes("number") if reading.na else ():
        frame[name] = numbers.without(frame[name], reading.na)
    timed = reading.time or frames.time_columns(frame) or frames.is_time_index(frame.index)
    if not timed and frame.shape[1] > 1 and (first := frame.iloc[:, 0]).dtype.kind in "iuf":
        codes, own = pd.factorize(first.to_numpy(float, na_value=np.nan), use_na_sentinel=False)
        in_order = first.is_monotonic_increasing or first.is_monotonic_decreasing
        if (index := numeric_dates.as_time(str(first.name), own, in_order)) is not None:
            name = "year" if index.dtype.kind in "iuf" else "date"
            frame = frame.iloc[:, 1:].assign(**{name: index[codes]})
    return frame


def _load(path: str | os.PathLike[str], reading: Reading) -> Any:
    """A frame that is wide or long, with its rows in the file's order."""
    from jaxur.data.files import across, frame, layout

    data = source.contents(path, reading)
    if (typed := _of_columns(data, reading)) is not None:
        return typed
    cells = (workbook.of_workbook if source.is_workbook(data) else grid.of_text)(data, reading)
    del data
    if (header := across.header_of_periods(cells, reading)) is not None:
        found = across.upright(cells, header, reading)
    else:
        found = frame.frame_of(layout.downward(cells, reading), cells.delimiter, reading)
    return across.seasons_in_line(found, reading)


def _of_long(wide: Any, reading: Reading) -> Any:
    """One level of names. A variable that never changes within a unit only describes the units."""
    from jaxur.data.files.frame import resolved

    variables = list(wide.columns.unique(0))
    if reading.relation:
        wanted = resolved(reading.relation, list(map(str, variables)))
        wide = wide[[options.choice("value and regressors", own, variables) for own in wanted]]
        if reading.columns:  # which are then units
            units = {str(own): own for own in wide.columns.unique(1)}
            kept = [units[options.choice("columns", own, units)] for own in reading.columns]
            wide, reading.columns = wide.loc[:, wide.columns.isin(kept, level=1)], None
        reading.source.append("a long table")
        reading.pairs = wide.columns
        return wide.set_axis([f"{unit} {name}" for name, unit in wide.columns], axis=1)
    if reading.columns and set(
        wanted := resolved(reading.columns, list(map(str, variables)))
    ) <= set(variables):
        wide, reading.columns = wide[wanted], None
    elif len(variables) > 1:
        fixed = [own for own in variables if not (wide[own].max() > wide[own].min()).any()]
        if len(fixed) < len(variables):
            reading.left_out(fixed, "constant for each unit")
            wide = wide.drop(columns=fixed, level=0) if fixed else wide
    if len(variables := wide.columns.unique(0)) > 1 and reading.one_variable:
        raise ValueError(f"value must name one of the columns {options.listing(variables)}")
    reading.source.append("a long table")
    names = [f"{unit} {name}" if len(variables) > 1 else str(unit) for name, unit in wide.columns]
    return wide.set_axis(names, axis=1)


def _wide(frame: Any, reading: Reading) -> Any:
    """The frame with time as its index."""
    time = reading.time
    if time == "none":
        return frame.reset_index(drop=True)
    if frames.is_time_index(frame.index) and frame.index.is_unique and not time:
        return frame
    wide = long_form.widened(frame, reading.unit, time, reading.value, reading.gaps == "drop")
    if wide is not None:
        return _of_long(wide, reading)
    if time is not None and time not in frames.time_columns(frame):
        frame = frame.drop(columns=frames.time_columns(frame)).rename(columns={time: "time"})
    return frames.indexed_by_time(frame)


def _chosen(frame: Any, reading: Reading) -> Any:
    from jaxur.data.files.frame import resolved

    words = list(frame.columns[[dtype.kind not in "biuf" for dtype in frame.dtypes.to_numpy()]])
    if reading.columns is not None:
        series = list(frame.columns.drop(words))
        wanted = resolved(reading.columns, list(map(str, series)))
        if unknown := [name for name in wanted if name not in series]:
            raise ValueError(f"columns must be among {options.listing(series)}; got {unknown[0]!r}")
        frame = frame[wanted]
    elif words:
        reading.words, frame = words, frame.drop(columns=words)
    if frame.shape[1] == 0:
        raise ValueError("it has no column of numbers besides its dates")
    return frame


def _series(frame: Any, reading: Reading) -> Any:
    """One column of floats for each series, oldest row first."""
    import pandas as pd

    frame = _chosen(frame, reading)
    index, order = frames.time_order(frame.index, whole=False)
    values = frame.to_numpy(float, na_value=np.nan)
    if order is not None and frames.moves(order):
        values, backward = values[order], (np.diff(order) < 0).all()
        reading.notes.insert(0, "reversed to oldest first" if backward else "sorted by date")
    frame = pd.DataFrame(missing.without_codes(values, reading), index, frame.columns, copy=False)
    frame = missing.with_gaps_settled(frame, reading)
    if reading.frequency and (found := frequency_of(index)) in FREQUENCIES:
        options.require(
            "frequency", reading.frequency, found == reading.frequency, f"the file's, {found}"
        )
    try:
        if order is not None:
            check_no_period_missing(frame.index)
    except MissingPeriods as error:
        if reading.gaps != "drop":
            raise ValueError(f"{error.where}; gaps=drop takes the rows as consecutive") from None
        reading.notes.append("took the rows as consecutive, without their dates")
        return frame.reset_index(drop=True)
    return frame


def read_series(path: str | os.PathLike[str], reading: Reading) -> Any:
    """``reading`` gets the notes of what was done."""
    try:
        return _series(_wide(_load(path, reading), reading), reading)
    except MissingPeriods as error:
        cause = f"{error.where}; gaps=drop takes the rows as consecutive"
    except (ValueError, EOFError, KeyError, zipfile.BadZipFile) as error:
        cause = str(error)
    except MemoryError:
        raise MemoryError(f"cannot read {os.fspath(path)}: there is not enough memory") from None
    cause = cause.replace("see to_wide for a long frame", "for a long table, give unit=")
    cause = cause if len(cause) <= 700 else f"{cause[:450]} ... {cause[-200:]}"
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
) -> "pd.DataFrame":
    """Read a file of series as a frame: a column for each series, and the oldest row first.

    It takes delimited text, Excel, OpenDocument, Stata and Parquet files, also within an archive,
    and ``"-"`` for standard input. The layout and the time axis are found from the file, as
    docs/files.md describes. A guess that changes the data is logged as a warning.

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

    Raises:
        ValueError: For a stray word among numbers, a repeated date, a missing period or a format
            that can be read in two ways. The message says where, and which argument settles it.
    """
    reading = Reading(
        columns, decimal, sheet, unit, time, value, encoding, header, na, frequency, gaps
    )
    frame = read_series(path, reading)
    if reading.words:
        warn(f"left out, as they hold text and not numbers: {options.listing(reading.words)}")
    if reading.doubts:
        logging.getLogger("jaxur").warning("jaxur: %s: %s", path, "; ".join(reading.doubts))
    return frame
