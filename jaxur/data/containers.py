"""Conversion of any library's frames to pandas ones, whose columns and index have NumPy's types."""

import sys
from typing import Any

from jaxur.data.time_names import holds_dates, is_time_name, part_of
from jaxur.runtime.aliases import DataLike, Label

# Narwhals knows the frames of these. Nothing is imported to find out that data are no frame.
_LIBRARIES = frozenset({"polars", "pyarrow", "modin", "cudf", "dask", "duckdb", "narwhals"})


def is_of(data: DataLike, library: str, *classes: str) -> bool:
    """Return whether the data are of one of a library's named classes, without importing it."""
    module = sys.modules.get(library)
    return module is not None and isinstance(data, tuple(getattr(module, c, ()) for c in classes))


def is_pandas(data: DataLike) -> bool:
    return is_of(data, "pandas", "DataFrame", "Series")


def _by_narwhals(data: DataLike) -> Any:
    """Wrap a frame or a series with Narwhals, or return None if Narwhals does not know it."""
    if not any(kind.__module__.partition(".")[0] in _LIBRARIES for kind in type(data).__mro__):
        return None
    import narwhals

    if is_of(data, "pyarrow", "RecordBatch"):
        data = sys.modules["pyarrow"].Table.from_batches([data])
    wrapped = narwhals.from_native(data, pass_through=True, allow_series=True)
    return wrapped if is_of(wrapped, "narwhals", "DataFrame", "LazyFrame", "Series") else None


def is_frame(data: DataLike) -> bool:
    """Return whether the data are a frame, a series or an xarray ``Dataset``."""
    return is_pandas(data) or is_of(data, "xarray", "Dataset") or _by_narwhals(data) is not None


def _is_special(dtype: Any) -> bool:
    import pandas as pd

    return isinstance(dtype, pd.ArrowDtype | pd.CategoricalDtype | pd.IntervalDtype)


def _holds_decimals(column: Any) -> bool:
    """Return whether a column has the ``Decimal`` objects that pandas makes of exact numbers.

    Such numbers come from databases.
    """
    from pandas.api.types import infer_dtype

    return bool(column.dtype == object and infer_dtype(column, skipna=True) == "decimal")


def _plain(values: Any, name: Label) -> Any:
    """Convert a column or an index to an index of plain type.

    Categories stay unless they are periods.
    """
    import pandas as pd

    index = pd.Index(values)
    if isinstance(index.dtype, pd.ArrowDtype):
        import pyarrow

        index = pd.Index(pyarrow.array(index.array).to_pandas(date_as_object=False))
    if _holds_decimals(index):
        index = pd.Index(pd.Series(index).fillna(float("nan")).astype(float))
    if isinstance(index, pd.CategoricalIndex):
        kinds = _plain(index.categories, name)
        if is_time_name(name) or (len(kinds) and holds_dates(kinds)):
            index = kinds.take(index.codes) if not index.hasnans else pd.Index(index.tolist())
    if isinstance(index, pd.IntervalIndex) and (is_time_name(name) or holds_dates(index.left)):
        index = index.left
    return index.rename(name)


def _with_plain_types(data: DataLike) -> Any:
    import pandas as pd

    index = data.index
    if index.nlevels == 1 and _is_special(index.dtype):
        data = data.set_axis(_plain(index, index.name))
    elif index.nlevels > 1 and any(_is_special(level.dtype) for level in index.levels):
        levels = [_plain(index.get_level_values(i), name) for i, name in enumerate(index.names)]
        data = data.set_axis(pd.MultiIndex.from_arrays(levels))
    if data.ndim == 1:
        special = _is_special(data.dtype)
        return pd.Series(_plain(data, data.name), data.index, name=data.name) if special else data
    if any(_is_special(dtype) or dtype == "object" for dtype in set(data.dtypes)):
        data = data.copy(deep=False)
        for i, (name, dtype) in enumerate(data.dtypes.items()):
            if _is_special(dtype) or (dtype == "object" and _holds_decimals(data.iloc[:, i])):
                data.isetitem(i, _plain(data.iloc[:, i], name).array)
    return data


def tells_time(coordinate: Any) -> bool:
    """Return whether an xarray coordinate holds whole dates or years."""
    whole = part_of(coordinate.name) in ("year", "date") or coordinate.dtype.kind == "M"
    return coordinate.ndim == 1 and whole


def as_pandas(data: DataLike) -> Any:
    """Convert anything that ``is_frame`` accepts to a pandas frame or series of plain types."""
    if is_of(data, "xarray", "Dataset"):
        dated = any(tells_time(data[name]) for name in data.indexes)
        others = [name for name in data.coords if name not in data.indexes]
        data = data.drop_vars(
            [n for n in others if dated or not tells_time(data[n])]
        ).to_dataframe()
    elif not is_pandas(data):
        wrapped = _by_narwhals(data)
        data = (
            wrapped.collect() if is_of(wrapped, "narwhals", "LazyFrame") else wrapped
        ).to_pandas()
        data = data.rename(None) if data.ndim == 1 and data.name == "" else data
    return _with_plain_types(data)
