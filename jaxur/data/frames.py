"""pandas and Polars input: the columns are series, and a date column is the index."""

import sys
from typing import Any

import numpy as np

from jaxur.data.calendar import check_no_period_missing
from jaxur.data.time_names import IN_A_YEAR, PARTS, is_time_name, part_of, shown
from jaxur.numerics.status import warn


def is_frame(data: Any) -> bool:
    """True for a pandas or Polars frame or series. Neither library is imported to find out."""
    modules = (sys.modules.get(name) for name in ("pandas", "polars"))
    return any(module and isinstance(data, module.DataFrame | module.Series) for module in modules)


def holds_dates(values: Any) -> bool:
    from pandas.api.types import infer_dtype

    from jaxur.data.dates import is_date

    kind = infer_dtype(values, skipna=True)
    if kind == "string":
        return all(is_date(text.strip()) for text in values.dropna().array[:3].tolist() or [""])
    return kind in ("date", "datetime", "datetime64", "period")


def _about_time(frame: Any) -> tuple[list[Any], list[Any]]:
    """The columns that hold dates, and the others that are named for time."""
    dated = [name for name, column in frame.items() if holds_dates(column)]
    named = [name for name in frame.columns if is_time_name(name) and name not in dated]
    if [part_of(name) for name in named] == ["year"] and frame[named[0]].duplicated().any():
        for name, column in frame.items():
            most = IN_A_YEAR.get(part_of(name, letters=True) or "", 0)
            if most and _season_numbers(column).isin(range(1, most + 1)).all():
                return dated, [*named, name]
    return dated, named


def _season_numbers(values: Any) -> Any:
    """Quarters or months as numbers, from such as 3, Q3, M03, III or March. NaN for the rest."""
    import pandas as pd

    from jaxur.data.dates import season_number

    return pd.Index(values) if values.dtype.kind in "iuf" else pd.Index(values).map(season_number)


def _with_numbered_seasons(index: Any) -> Any:
    import pandas as pd

    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    for i, level in enumerate(levels):
        if part_of(level.name, letters=True) in IN_A_YEAR:
            levels[i] = _season_numbers(level)
        if levels[i].hasnans:
            row = int(np.argmax(levels[i].isna()))
            found = "" if level.isna()[row] else f" that can be read, but {level[row]!r}"
            raise ValueError(f"row {row + 1} of the data has no {level.name}{found}")
    return pd.MultiIndex.from_arrays(levels, names=index.names)


def time_columns(frame: Any) -> list[Any]:
    """Those that tell a row's period."""
    dated, named = _about_time(frame)
    return dated[:1] or sorted(named, key=lambda name: PARTS.index(part_of(name, letters=True)))


def indexed_by_time(frame: Any) -> Any:
    """The frame with its time columns moved to the index."""
    if not (index := time_columns(frame)):
        return frame
    dated, named = _about_time(frame)
    return frame.set_index(index).drop(columns=[n for n in dated + named if n not in index])


def in_time_order(frame: Any) -> Any:
    """The frame with its oldest row first, if its index tells the time."""
    import pandas as pd

    from jaxur.data import dates

    index = frame.index
    if not (holds_dates(index) or all(part_of(name, index.nlevels > 1) for name in index.names)):
        return frame
    if index.nlevels > 1:
        frame = frame.set_axis(index := _with_numbered_seasons(index))
    if index.nlevels == 1 and index.hasnans:
        raise ValueError(f"row {int(np.argmax(index.isna())) + 1} has no date")
    if index.inferred_type == "string" and holds_dates(index):
        lines = range(1, len(index) + 1)
        index = dates.column(str(index.name), index.str.strip().tolist(), lines).rename(index.name)
        frame = frame.set_axis(index)
    if index.has_duplicates:
        raise ValueError(
            f"the date {shown(index[index.duplicated()][0])} appears more than once; "
            "each row must be one period and each column one series (see to_wide for a long frame)"
        )
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    if all(holds_dates(level) or pd.api.types.is_numeric_dtype(level) for level in levels):
        frame = frame.sort_index()
        check_no_period_missing(frame.index)
    return frame


def as_floats(name: Any, column: Any) -> np.ndarray:
    import pandas as pd

    if column.dtype.kind in "cm":
        raise ValueError(f"column {name!r} must hold real numbers; got {column.dtype}")
    numeric = pd.to_numeric(column, errors="coerce")
    stray = (numeric.isna() & column.notna()).to_numpy()
    if stray.any():
        row = int(np.argmax(stray))
        raise ValueError(
            f"column {name!r} must hold numbers; row {column.index[row]} has {column.iloc[row]!r}"
        )
    dtype = np.float32 if str(column.dtype).lower() == "float32" else np.float64
    return numeric.to_numpy(dtype=dtype, na_value=np.nan)


def as_pandas(data: Any) -> Any:
    """A Polars frame or series is converted without needing pyarrow."""
    import pandas as pd

    if isinstance(data, pd.DataFrame | pd.Series):
        return data
    if data.__class__.__name__ == "Series":
        return pd.Series(data.to_numpy(), name=data.name or None)
    return pd.DataFrame({column.name: column.to_numpy() for column in data})


def _has_time_across(frame: Any) -> bool:
    names = frame.columns
    if len(names) < 4 or holds_dates(frame.index) or is_time_name(frame.index.name):
        return False
    if names.dtype.kind in "iu":
        return bool(1800 < names[0] < 2100 and (np.diff(names) == 1).all())
    return holds_dates(names)


def read_frame(data: Any) -> tuple[np.ndarray, tuple[Any, ...] | None, Any]:
    """The values, with time last, the names of the series, and the labels of the periods."""
    data = as_pandas(data)
    if data.ndim == 1:
        if holds_dates(data):
            raise ValueError("y must hold numbers; got a series of dates")
        names = None if data.name is None else (data.name,)
        data = in_time_order(data)
        return as_floats(data.name, data), names, data.index

    plain = all(dtype == np.float64 for dtype in set(data.dtypes))
    if not plain or any(map(is_time_name, data.columns)):
        data = indexed_by_time(data)
    if _has_time_across(data):
        warn("a frame's columns are taken as the series, and these look like periods; pass frame.T")
    data = in_time_order(data)
    if data.shape[1] == 0:
        raise ValueError("y has no column of numbers besides its dates")
    if plain:
        return data.to_numpy().T, tuple(data.columns), data.index
    return np.stack([as_floats(*item) for item in data.items()]), tuple(data.columns), data.index
