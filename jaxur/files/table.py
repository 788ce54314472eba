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

from jaxur.core import frames, options
from jaxur.core.status import warn
from jaxur.files import grid, numbers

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

    from jaxur.core import dates
    from jaxur.files import layout

    columns, lines = layout.columns(cells.rows)
    names = [column.name or f"column {i}" for i, column in enumerate(columns, 1)]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"two columns are named {repeated[0]!r}")
    numeric = [(c.name, c.cells) for c in columns if c.kind == "number"]
    decimal = decimal or numbers.decimal_mark(numeric, cells.delimiter)
    data: dict[str, Any] = {}
    for i, (name, column) in enumerate(zip(names, columns, strict=True)):
        timed = frames.is_time_name(name)
        if column.kind == "date":
            data[name] = dates.column(name, column.cells, lines)
        elif column.kind == "text":
            data[name] = list(column.cells)
        elif wanted is None or name in wanted or timed or i == 0:
            values = numbers.column(name, column.cells, lines, decimal)
            alone = not any(c.kind == "date" or frames.is_time_name(c.name) for c in columns)
            if i == 0 and len(columns) > 1 and _counts_time(column.name, values):
                if not (alone or timed):
                    continue
                name, timed = name if timed else "year" if values.min() >= 1000 else "time", True
            data[name] = dates.of_numbers(values) if timed else values
        else:
            data[name] = np.nan  # not asked for, so a fault in it stops nothing
    return pd.DataFrame(data)


def _load(data: bytes, wanted: Sequence[str] | None, decimal: str | None, sheet: str | None) -> Any:
    import pandas as pd

    if data.startswith(b"\x1f\x8b"):
        data = gzip.decompress(data)
    if data.startswith(b"PAR1"):
        return pd.read_parquet(io.BytesIO(data))
    if data.startswith(b"<stata_dta>") or (data[:1] in b"qrs" and data[1:3] in (b"\1\1", b"\2\1")):
        return pd.read_stata(io.BytesIO(data))
    if data.startswith(b"PK\3\4"):
        return _of_grid(grid.of_workbook(data, sheet), wanted, decimal)
    return _of_grid(grid.of_text(data), wanted, decimal)


def _series(frame: Any, wanted: Sequence[str] | None) -> Any:
    """One column of floats for each series, oldest row first."""
    frame = frames.indexed_by_time(frame)
    words = [name for name, column in frame.items() if column.dtype.kind not in "biuf"]
    labels = [name for name in words if frame[name].nunique() > 1]
    if frame.index.has_duplicates and len(labels) == 1:  # long: a row for each unit and date
        frame = frame.drop(columns=[name for name in words if name not in labels])
        frame, words = frame.set_index(labels, append=True), []
        if frame.index.has_duplicates:
            raise ValueError(f"{frame.index[frame.index.duplicated()][0]} appears more than once")
        single = frame.shape[1] == 1
        frame = frame.unstack()
        frame.columns = [str(unit) if single else f"{unit} {name}" for name, unit in frame.columns]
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


def read_table(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str] | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> "pd.DataFrame":
    """Read a file of series as a frame: a column for each series, and the oldest row first.

    It takes delimited text, xlsx, Stata and Parquet files, and ``"-"`` for standard input. The
    encoding, the delimiter, the decimal mark, title rows and missing marks are found from the
    file. A date or year column becomes the index.

    Args:
        columns: The series to read. All of them by default.
        decimal: ``"."`` or ``","``, for a file that leaves it in doubt.
        sheet: The sheet of a workbook that has several tables.

    Raises:
        ValueError: For a stray word among numbers, a repeated date, a missing period or a format
            that can be read in two ways. The message says where.
    """
    options.choice("decimal", decimal, (".", ",", None))
    wanted = [columns] if isinstance(columns, str) else columns
    data = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    try:
        return _series(_load(data, wanted, decimal, sheet), wanted)
    except (ValueError, EOFError, KeyError, gzip.BadGzipFile, zipfile.BadZipFile) as error:
        raise ValueError(f"cannot read {os.fspath(path)}: {error}") from None
