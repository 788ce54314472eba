"""``read_table``: a file as a frame of series."""

import gzip
import io
import os
import sys
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxur.data import frames, long_form
from jaxur.data.containers import as_pandas
from jaxur.data.files import grid, numbers
from jaxur.data.time_names import is_time_name
from jaxur.numerics.status import warn
from jaxur.runtime import options

if TYPE_CHECKING:
    import pandas as pd


def _counts_time(name: str, values: np.ndarray) -> bool:
    """Whether a first column is years, or row numbers, though its name does not say so."""
    steps = np.diff(values)
    if len(steps) < 2 or not ((steps > 0).all() or (steps < 0).all()):
        return False
    step = np.median(np.abs(steps))
    if values.min() >= 1000 and values.max() <= 2200:
        regular = np.abs(steps / step - np.round(steps / step)).max() < 0.15
        return regular and any(abs(step - usual) < 0.005 for usual in (1, 1 / 4, 1 / 12))
    labels = ("", "t", "obs", "index", "id", "row", "rownames", "unnamed: 0")
    return name.lower() in labels and bool((np.abs(steps) == 1).all())


def _of_grid(cells: grid.Grid, wanted: Sequence[str] | None, decimal: str | None) -> Any:
    import pandas as pd

    from jaxur.data import dates
    from jaxur.data.files import layout

    columns, lines = layout.columns(layout.upright(cells.rows))
    names = [column.name or f"column {i}" for i, column in enumerate(columns, 1)]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"two columns are named {repeated[0]!r}")
    if wanted is not None and not set(wanted) <= set(names):
        wanted = None  # they may be the units of a long file
    numeric = [(c.name, c.cells) for c in columns if c.kind == "number"]
    decimal = decimal or numbers.decimal_mark(numeric, cells.delimiter)
    data: dict[str, Any] = {}
    for i, (name, column) in enumerate(zip(names, columns, strict=True)):
        timed = is_time_name(name)
        if column.kind == "date":
            data[name] = dates.column(name, column.cells, lines)
        elif column.kind == "text":
            data[name] = list(column.cells)
        elif wanted is None or name in wanted or timed or i == 0 or long_form.is_key_name(name):
            values = numbers.column(name, column.cells, lines, decimal)
            alone = not any(c.kind == "date" or is_time_name(c.name) for c in columns)
            if i == 0 and len(columns) > 1 and _counts_time(column.name, values):
                if not (alone or timed):
                    continue
                name, timed = name if timed else "year" if values.min() >= 1000 else "time", True
            data[name] = dates.of_numbers(name, values) if timed else values
        else:
            data[name] = np.nan  # not asked for, so a fault in it stops nothing
    return pd.DataFrame(data)


def _load(data: bytes, wanted: Sequence[str] | None, decimal: str | None, sheet: str | None) -> Any:
    import pandas as pd

    if data.startswith(b"\x1f\x8b"):
        data = gzip.decompress(data)
    if data.startswith(b"PAR1"):
        return as_pandas(pd.read_parquet(io.BytesIO(data)))
    if data.startswith(b"<stata_dta>") or (data[:1] in b"qrs" and data[1:3] in (b"\1\1", b"\2\1")):
        return as_pandas(pd.read_stata(io.BytesIO(data)))
    if data.startswith(b"PK\3\4"):
        return _of_grid(grid.of_workbook(data, sheet), wanted, decimal)
    return _of_grid(grid.of_text(data), wanted, decimal)


def _wide(
    frame: Any, wanted: Sequence[str] | None, roles: dict[str, str | None], one_variable: bool
) -> tuple[Any, Sequence[str] | None]:
    """The frame with time as its index, and the series that are yet to be picked from it."""
    if (wide := long_form.widened(frame, **roles)) is None:
        if (time := roles["time"]) is not None and time not in frames.time_columns(frame):
            frame = frame.drop(columns=frames.time_columns(frame)).rename(columns={time: "time"})
        return frames.indexed_by_time(frame), wanted
    if wanted is not None and set(wanted) <= set(wide.columns.unique(0)):
        wide, wanted = wide[list(wanted)], None
    if len(variables := wide.columns.unique(0)) > 1 and one_variable:
        raise ValueError(f"value must name one of the columns {options.listing(variables)}")
    names = [f"{unit} {name}" if len(variables) > 1 else str(unit) for name, unit in wide.columns]
    return wide.set_axis(names, axis=1), wanted


def _series(frame: Any, wanted: Sequence[str] | None) -> Any:
    """One column of floats for each series, oldest row first."""
    words = [name for name, column in frame.items() if column.dtype.kind not in "biuf"]
    if wanted is not None:
        series = [name for name in frame.columns if name not in words]
        if unknown := [name for name in wanted if name not in series]:
            raise ValueError(f"columns must be among {options.listing(series)}; got {unknown[0]!r}")
        frame = frame[list(dict.fromkeys(wanted))]
    elif words:
        warn(f"left out, as they hold text and not numbers: {options.listing(words)}")
        frame = frame.drop(columns=words)
    if frame.shape[1] == 0:
        raise ValueError("it has no column of numbers besides its dates")
    return frames.in_time_order(frame).astype(float)


def read_series(
    path: str | os.PathLike[str],
    wanted: Sequence[str] | None,
    decimal: str | None,
    sheet: str | None,
    roles: dict[str, str | None],
    one_variable: bool = False,
) -> Any:
    """With ``one_variable``, the units of a long file must not mix several columns of values."""
    options.choice("decimal", decimal, (".", ",", None))
    data = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    try:
        keys = [name for name in roles.values() if name is not None]
        frame = _load(data, wanted and [*wanted, *keys], decimal, sheet)
        return _series(*_wide(frame, wanted, roles, one_variable))
    except (ValueError, EOFError, KeyError, gzip.BadGzipFile, zipfile.BadZipFile) as error:
        raise ValueError(f"cannot read {os.fspath(path)}: {error}") from None


def read_table(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str] | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    unit: str | None = None,
    time: str | None = None,
    value: str | None = None,
) -> "pd.DataFrame":
    """Read a file of series as a frame: a column for each series, and the oldest row first.

    It takes delimited text, xlsx, Stata and Parquet files, and ``"-"`` for standard input. The
    encoding, the delimiter, the decimal mark, title rows and missing marks are found from the
    file. A date or year column becomes the index.

    Args:
        columns: The series to read. All of them by default.
        decimal: ``"."`` or ``","``, for a file that leaves it in doubt.
        sheet: The sheet of a workbook that has several tables.
        unit, time, value: The columns of a long file, as in ``to_wide``. With several columns of
            values and no ``value``, the series are named "unit column".

    Raises:
        ValueError: For a stray word among numbers, a repeated date, a missing period or a format
            that can be read in two ways. The message says where.
    """
    wanted = [columns] if isinstance(columns, str) else columns
    return read_series(path, wanted, decimal, sheet, {"unit": unit, "time": time, "value": value})
