"""An xarray ``DataArray``, whose own labels say which of its axes is time."""

from typing import Any

from jaxur.data.containers import as_pandas, is_of, tells_time
from jaxur.data.frames import time_order
from jaxur.data.time_names import holds_dates, is_time_name, normalise_name, part_of
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, DataLike, Label


def _coordinate(data: DataLike, dim: Label) -> Label:
    """Return the name of a coordinate that tells the time along this dimension, or None."""
    along_dim = [name for name, values in data.coords.items() if values.dims == (dim,)]
    timed = (
        name for name in sorted(along_dim, key=lambda name: name != dim) if tells_time(data[name])
    )
    return next(timed, None)


def _is_named_for_time(data: DataLike, dim: Label) -> bool:
    """Return whether a dimension's name says that it is time.

    A short dimension of months or days may as well be a batch, with a series for each.
    """
    if part_of(dim) in (None, "year", "date"):
        return is_time_name(dim) or normalise_name(dim) == "t"
    return bool(data.sizes[dim] == max(data.shape))


def time_dimension(data: DataLike, axis: int = -1) -> Label:
    """Return the name of the time dimension of a ``DataArray``.

    Return None for other data, for an array with no such dimension, or if ``axis`` names another.
    """
    if not is_of(data, "xarray", "DataArray") or not -data.ndim <= axis < data.ndim:
        return None
    time_dims = [
        dim
        for dim in data.dims
        if _is_named_for_time(data, dim) or holds_dates(data.get_index(dim))
    ]
    time_dims = time_dims or [dim for dim in data.dims if _coordinate(data, dim) not in (None, dim)]
    if data.dims[axis] in time_dims:
        return data.dims[axis]
    if axis != -1 or not time_dims:
        return None
    if len(time_dims) > 1:
        raise ValueError(f"axis must say which of {options.listing(time_dims)} is y's time")
    return time_dims[0]


def read_data_array(
    data: DataLike, time: Label
) -> tuple[AnyArray, tuple[Label, ...] | None, Any, AnyArray]:
    """Return the values of a ``DataArray``, with time last, and their names, dates and order.

    They are as in ``frames.read_frame``, except that the values are not yet converted or put in
    order.
    """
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
    dates, order = time_order(index.rename("time") if normalise_name(name) == "t" else index)
    return data.values, names, dates, order


def like_data_array(values: AnyArray, data: DataLike, time: Label, order: AnyArray) -> DataLike:
    """Give series ``(..., T)`` the labels and the layout of ``data``, oldest first."""
    ordered = data if order is None else data.isel({time: order})
    return ordered.transpose(..., time).copy(data=values).transpose(*data.dims)
