"""An xarray ``DataArray``, whose own labels say which of its axes is time."""

from typing import Any

from jaxur.data.containers import as_pandas, is_of
from jaxur.data.frames import time_order
from jaxur.data.time_names import holds_dates, is_time_name, plain
from jaxur.runtime import options


def time_dimension(data: Any, axis: int = -1) -> Any:
    """None for other data, for an array with no such dimension, or if ``axis`` names another."""
    if not is_of(data, "xarray", "DataArray") or not -data.ndim <= axis < data.ndim:
        return None
    found = [
        dim
        for dim in data.dims
        if is_time_name(dim) or plain(dim) == "t" or holds_dates(data.get_index(dim))
    ]
    if data.dims[axis] in found:
        return data.dims[axis]
    if axis != -1 or not found:
        return None
    if len(found) > 1:
        raise ValueError(f"axis must say which of {options.listing(found)} is y's time")
    return found[0]


def read_data_array(data: Any, time: Any) -> tuple[Any, tuple[Any, ...] | None, Any, Any]:
    """As ``frames.read_frame``, except that the values are not yet converted or put in order."""
    import pandas as pd

    data = data.transpose(..., time)
    if data.ndim == 1:
        names = None if data.name is None else (data.name,)
    else:
        named = data.ndim == 2 and data.dims[0] in data.indexes
        names = tuple(data.indexes[data.dims[0]]) if named else None
    index = as_pandas(pd.Series(0, data.get_index(time))).index
    if time not in data.indexes:
        return data.values, names, index.rename(None), None
    dates, order = time_order(index.rename("time") if plain(time) == "t" else index)
    return data.values, names, dates, order


def like_data_array(values: Any, data: Any, time: Any, order: Any) -> Any:
    """Series ``(..., T)`` with the labels and the layout of ``data``, oldest first."""
    ordered = data if order is None else data.isel({time: order})
    return ordered.transpose(..., time).copy(data=values).transpose(*data.dims)
