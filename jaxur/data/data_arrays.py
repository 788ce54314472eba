"""An xarray ``DataArray``, whose own labels say which of its axes is time."""

from typing import Any

from jaxur.data.containers import as_pandas, is_of, tells_time
from jaxur.data.frames import time_order
from jaxur.data.time_names import holds_dates, is_time_name, part_of, plain
from jaxur.runtime import options


def _coordinate(data: Any, dim: Any) -> Any:
    """The name of a coordinate that tells the time along this dimension, or None."""
    own = [name for name, values in data.coords.items() if values.dims == (dim,)]
    timed = (name for name in sorted(own, key=lambda name: name != dim) if tells_time(data[name]))
    return next(timed, None)


def _is_named_for_time(data: Any, dim: Any) -> bool:
    """A short dimension of months or days may as well be a batch, with a series for each."""
    if part_of(dim) in (None, "year", "date"):
        return is_time_name(dim) or plain(dim) == "t"
    return bool(data.sizes[dim] == max(data.shape))


def time_dimension(data: Any, axis: int = -1) -> Any:
    """None for other data, for an array with no such dimension, or if ``axis`` names another."""
    if not is_of(data, "xarray", "DataArray") or not -data.ndim <= axis < data.ndim:
        return None
    found = [d for d in data.dims if _is_named_for_time(data, d) or holds_dates(data.get_index(d))]
    found = found or [d for d in data.dims if _coordinate(data, d) not in (None, d)]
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
    name = _coordinate(data, time) or time
    if name not in data.coords:
        return data.values, names, data.get_index(time).rename(None), None
    labels = data.indexes[name] if name == time else pd.Index(data[name].values, name=name)
    index = as_pandas(pd.Series(0, labels)).index
    dates, order = time_order(index.rename("time") if plain(name) == "t" else index)
    return data.values, names, dates, order


def like_data_array(values: Any, data: Any, time: Any, order: Any) -> Any:
    """Series ``(..., T)`` with the labels and the layout of ``data``, oldest first."""
    ordered = data if order is None else data.isel({time: order})
    return ordered.transpose(..., time).copy(data=values).transpose(*data.dims)
