"""Parquet and Stata files, whose columns have types."""

import collections
import io
import re
import struct
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from jaxur.data import frames
from jaxur.data.containers import as_pandas
from jaxur.data.files import numeric_dates, source
from jaxur.data.files.number_columns import Notation, without_codes
from jaxur.data.files.reading import Marks, Reading, counted
from jaxur.data.files.time_parts import EARLY
from jaxur.data.keys import is_text
from jaxur.data.time_names import holds_dates, part_of
from jaxur.runtime import options

Tables = dict[str, dict[int, str]]  # Stata's tables of value labels, by name


def is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1")


def is_stata(data: bytes) -> bool:
    old = data[:1] in (b"q", b"r", b"s") and data[1:3] in (b"\1\1", b"\2\1")
    return old or data.startswith(b"<stata_dta>")


def _of_parquet(data: bytes) -> pd.DataFrame:
    import pyarrow.parquet

    about = pyarrow.parquet.read_metadata(io.BytesIO(data))
    source.require_shape(about.num_rows, about.num_columns)
    return pd.read_parquet(io.BytesIO(data))


def _with_shared_labels(codes: pd.Series, tables: Tables) -> pd.Series:
    """Label a column in which two codes have one label, which pandas refuses to do.

    pandas does not say which table is the column's, so take the one that fits it best.
    """
    distinct = sorted(codes.dropna().unique())

    def fit(name: str) -> tuple[bool, bool, int]:
        labels = [tables[name][code] for code in distinct if code in tables[name]]
        return len(set(labels)) < len(labels), name == codes.name, len(labels)

    table = tables[max(tables, key=fit)]
    labels = [table.get(code, code) for code in distinct]
    counts = collections.Counter(labels)
    pairs = zip(labels, distinct, strict=True)
    names = [f"{label} ({code:.0f})" if counts[label] > 1 else label for label, code in pairs]
    return pd.Series(pd.Categorical(codes, distinct, ordered=True).rename_categories(names))


def _labels_of(data: bytes, codes: pd.DataFrame, tables: Tables) -> dict[str, pd.Series]:
    """Return those of these columns that have value labels, with labels for their codes."""
    names = list(codes.columns)
    try:
        frame = pd.read_stata(io.BytesIO(data), columns=names, convert_dates=False)
    except ValueError:
        if len(names) == 1:
            return {names[0]: _with_shared_labels(codes[names[0]], tables)}
        each = (_labels_of(data, codes[[name]], tables) for name in names)
        return {name: labels for one in each for name, labels in one.items()}
    return {name: column for name, column in frame.items() if column.dtype == "category"}


def _note_labelled_values(name: str, codes: pd.Series, labels: pd.Series, reading: Reading) -> None:
    """A series with few labelled values may use them for "refused" and the like."""
    words = [label for label in labels.cat.categories if isinstance(label, str)]
    if words and 2 * len(words) < len(labels.cat.categories) and reading.na is None:
        rows = labels == words[0]
        code, cells = codes[rows].iloc[0], counted(rows.sum(), "cell")
        reading.cautions[name] = (
            f"kept {code:g}, labelled {words[0]!r}, in {cells} of {name!r} (if it marks a missing "
            "value, give it as na=)"
        )


def _has_any(column: pd.Series, codes: list[int]) -> bool:
    values = column.to_numpy()
    return any(np.isin(part[part == np.floor(part)], codes).any() for part in (values[:9], values))


def _of_stata(data: bytes, reading: Reading) -> pd.DataFrame:
    """A column with value labels has them for now, as they may name the units or the periods."""
    with pd.io.stata.StataReader(io.BytesIO(data), convert_categoricals=False) as reader:
        frame = reader.read()
        tables = reader.value_labels()
    codes = list({code for labels in tables.values() for code in labels})
    numeric = [name for name, dtype in frame.dtypes.items() if codes and dtype.kind in "iuf"]
    names = [name for name in numeric if _has_any(frame[name], codes)]
    for name, labels in (_labels_of(data, frame[names], tables) if names else {}).items():
        if holds_dates(labels.cat.categories.astype(object)):
            frame[name] = labels
        elif part_of(name) is None:
            reading.codes[name], frame[name] = frame[name], labels
        elif all(re.fullmatch(r"[12]\d{3,7}", str(label)) for label in labels.cat.categories):
            frame[name] = pd.to_numeric(labels.astype(object))  # such as years coded from 1
    return frame


def with_codes(frame: pd.DataFrame, keys: Collection[Any], reading: Reading) -> pd.DataFrame:
    """Give back its numbers to each column with value labels that is none of the ``keys``."""
    for name, codes in reading.codes.items():
        if name in frame.columns and name not in keys:
            _note_labelled_values(name, codes, frame[name], reading)
            frame[name] = _without_marks(codes, reading)
    return frame


def _without_marks(column: pd.Series, reading: Reading) -> pd.Series:
    marks = reading.marks[column.name] = Marks()
    notation = Notation(".", reading.na or (), reading.zero or ())
    values = column.to_numpy(float, na_value=np.nan)
    changed = without_codes(values, notation, marks)
    return column if changed is values else pd.Series(changed, column.index)


def _numbers_in(column: pd.Series) -> np.ndarray | None:
    """Return a column's numbers, also if they are stored as text, as years often are."""
    if column.dtype.kind in "iuf":
        return column.to_numpy(float, na_value=np.nan)
    if not (is_text(column) and all(str(cell).strip().isdigit() for cell in column.iloc[:5])):
        return None
    return pd.to_numeric(column.astype(object), errors="coerce").to_numpy(float)


def _with_named_time(frame: pd.DataFrame, name: Any) -> pd.DataFrame:
    """Read a column of time whose text or numbers, such as 31012015, would not sort as dates."""
    if (values := _numbers_in(frame[name])) is None or np.isnan(values).any():
        return frame
    codes, distinct = pd.factorize(values, sort=True)
    periods = numeric_dates.as_time(str(name), distinct, in_order=True, known=True)
    if periods is None:
        return frame
    dotted = isinstance(periods, pd.PeriodIndex) and (distinct % 1).any()  # 1990.12 is no fraction
    if dotted or is_text(frame[name]) or not periods.is_monotonic_increasing:
        frame[name] = periods[codes]
    return frame


def _in_order(periods: pd.Index) -> bool:
    return bool(periods.is_monotonic_increasing or periods.is_monotonic_decreasing)


def _with_time(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Find a column of numbers that holds the periods, if no column is known to."""
    if reading.time == "none" or not frame.columns.is_unique:
        return frame
    known = frames.time_columns(frame)
    if (
        reading.time is not None
        and options.choice("time", reading.time, frame.columns) in known[:1]
    ):
        reading.time = None
    if known := [reading.time] if reading.time else known:
        return _with_named_time(frame, known[0]) if len(known) == 1 else frame
    if frames.is_time_index(frame.index) or frame.shape[1] < 2:
        return frame
    for place, name in enumerate(frame.columns[:EARLY]):
        if name in (reading.value, *reading.units) or (values := _numbers_in(frame[name])) is None:
            continue
        periods = numeric_dates.of_column(str(name), values, place)
        if periods is not None and (place == 0 or _in_order(periods.unique())):
            reading.source.append(f"time in {name!r}")
            frame = frame.drop(columns=name)
            frame.insert(place, "year" if periods.dtype.kind in "iuf" else "date", periods)
            break
    return frame


def frame_of(data: bytes, reading: Reading) -> pd.DataFrame:
    """Read a Parquet or a Stata file as a frame of numbers, labels and periods."""
    kind = "Parquet" if is_parquet(data) else "Stata"
    try:
        frame = _of_parquet(data) if kind == "Parquet" else _of_stata(data, reading)
    except (OSError, pa.ArrowException, struct.error, IndexError, StopIteration) as error:
        if isinstance(error, MemoryError):
            raise
        raise ValueError(f"it is a damaged {kind} file ({str(error).strip()})") from None
    if frame.empty:
        raise ValueError("it holds no numbers")
    reading.source.append(kind)
    frame = _with_time(as_pandas(frame), reading)
    for name in frame.select_dtypes("number") if reading.na or reading.zero else ():
        frame[name] = _without_marks(frame[name], reading)
    return frame
