"""The user's series as one array, in the precision that they are computed in."""

from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxur.data import data_arrays
from jaxur.data.containers import as_pandas, is_frame, is_pandas
from jaxur.data.frames import read_frame, reorders_rows
from jaxur.data.keys import look_like_labels
from jaxur.data.orientation import looks_transposed
from jaxur.data.stacked_units import stacked_again, units_apart
from jaxur.numerics.status import REPORTING, warn
from jaxur.runtime import options, platform
from jaxur.runtime.aliases import AnyArray, DataLike, Label
from jaxur.runtime.precision import namespace, working_dtype

Value = TypeVar("Value")


class Outliers(NamedTuple):
    """The units of a panel whose data were taken out, because one value dwarfs the others."""

    units: AnyArray  # (..., N), true for each of them
    cause: str  # in the first


class Gaps(NamedTuple):
    """What was done about the missing values between a batch's observations."""

    rule: str
    periods: AnyArray = None  # (..., T): where each value was, if the series were closed up
    note: str = ""


class Batch(NamedTuple):
    """The user's series as one array, with their names and dates."""

    values: AnyArray  # (..., T), of a floating dtype
    names: tuple[Label, ...] | None
    dates: Any = None  # a frame's labels for its periods
    # If labels told the time: the row of the user's data that each period came from. It has a row
    # for each entry of a list, if those differ.
    order: np.ndarray | None = None
    index: Any = None  # a pandas frame's own, as it came
    stacked: bool = False  # whether the series were units of a long frame
    outliers: Outliers | None = None
    gaps: Gaps | None = None

    @property
    def periods(self) -> AnyArray:
        """Where each value was in the data, if gaps were closed up, and else None."""
        return None if self.gaps is None else self.gaps.periods

    @property
    def notes(self) -> list[str]:
        """What a result should say of the gaps that were dealt with, if there were any."""
        return [self.gaps.note] if self.gaps is not None and self.gaps.note else []

    @property
    def labelled(self) -> bool:
        """Whether the data themselves said which axis is time."""
        return self.dates is not None or self.order is not None

    @property
    def dates_differ(self) -> bool:
        """Whether the series have different dates, as those in a list can."""
        return self.order is not None and self.dates is None

    @property
    def time(self) -> Any:
        """The ``dates`` if they tell the time, or None if they merely label the rows."""
        return None if self.order is None else self.dates

    @property
    def dtype(self) -> np.dtype:
        """The precision to compute in."""
        return working_dtype(self.values)

    @property
    def epsilon(self) -> float:
        """The precision that the data arrived in."""
        return float(np.finfo(self.values.dtype).eps)

    @property
    def on_host(self) -> bool:
        """Whether the values can be read for free, and so be cut into blocks for host threads."""
        if namespace(self.values) is np:
            return True
        if options.is_traced(self.values) or platform.FORCED:
            return False
        return all(device.platform == "cpu" for device in self.values.devices())

    def like_input(self, tree: Value) -> Value:
        """Return the results as the kind of array that came in, NumPy or JAX."""
        if namespace(self.values) is np:
            return tree

        def placed(array: AnyArray) -> jax.Array:
            cast = array.dtype.kind == "f" and not isinstance(array, jax.Array)
            return jnp.asarray(array, self.dtype if cast else None)

        return jax.tree.map(placed, tree)


def _is_missing(value: object) -> bool:
    return value is np.ma.masked or type(value).__name__ == "NAType"


def _unmasked(data: DataLike) -> DataLike:
    """Replace whatever is masked with NaN, at any depth of a list."""
    if isinstance(data, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(data), np.nan, data.data)
    if isinstance(data, list | tuple) and not set(map(type, data)) <= {float, int}:
        return [_unmasked(part) for part in data]
    return data


def _host_array(data: DataLike) -> np.ndarray:
    try:
        array = np.asarray(_unmasked(data))
        if array.dtype.kind not in "biufO":
            raise TypeError
        if array.dtype.kind == "O":
            array = np.where(np.vectorize(_is_missing, [bool])(array), np.nan, array)
        return array if array.dtype == np.float32 else array.astype(np.float64, copy=False)
    except (TypeError, ValueError):
        raise ValueError(
            "y must be an array, list or data frame of real numbers, with series of unequal "
            f"length padded with NaN; got {type(data).__name__} that does not convert to one"
        ) from None


def _of_labelled(data: DataLike, axis: int, keys_by_value: bool = True) -> Batch | None:
    if is_frame(data):
        if axis not in (-1, 0):
            raise ValueError("axis does not apply to a data frame, whose columns are the series")
        frame, stacked = units_apart(as_pandas(data), keys_by_value)
        return Batch(*read_frame(frame), data.index if is_pandas(data) else None, stacked)
    if (time := data_arrays.time_dimension(data, axis)) is None:
        return None
    values, names, dates, order = data_arrays.read_data_array(data, time)
    values = _host_array(values)
    return Batch(values[..., order] if reorders_rows(order) else values, names, dates, order)


def _of_dated_parts(data: DataLike, axis: int) -> Batch | None:
    """Read a list of series or of frames, if any has dates, and otherwise return None.

    Each entry is put in its own order of time.
    """
    if not (isinstance(data, list | tuple) and data):
        return None
    if axis not in (-1, 1) and (axis, np.ndim(data[0])) != (-2, 2):
        return None
    plain = (float, int, np.generic, np.ndarray, jax.Array)
    parts = [None if isinstance(part, plain) else _of_labelled(part, -1) for part in data]
    dated = [part for part in parts if part is not None and part.order is not None]
    if not dated or (
        len(dated) < len(parts) and not any(reorders_rows(part.order) for part in dated)
    ):
        return None
    pairs = zip(data, parts, strict=True)
    values = _host_array(
        [
            _host_array(entry).T if part_batch is None else part_batch.values
            for entry, part_batch in pairs
        ]
    )
    undated = [np.arange(values.shape[-1])] * (len(dated) < len(parts))
    orders = np.unique([*(part.order for part in dated), *undated], axis=0)
    alike = all(part.dates.equals(dated[0].dates) for part in dated)
    return Batch(
        values, None, dated[0].dates if alike else None, orders[0] if len(orders) == 1 else orders
    )


def side_by_side(batch: Batch) -> Batch:
    """Return the batch, with a warning if its series have different dates.

    This is for functions that compare their series period by period.
    """
    if batch.dates_differ:
        warn(
            "the series of this list have different dates, and are set side by side by position; "
            "pd.concat(series, axis=1) aligns them"
        )
    return batch


def read_batch(data: DataLike, axis: Any = -1, keys_by_value: bool = True) -> Batch:
    """Read the user's data as one array, with time on the last axis.

    The data's labels, or else ``axis``, say where time is.
    """
    if type(data) is np.ndarray and data.dtype == float and data.ndim and type(axis) is int:
        if axis == -1:
            return Batch(data, None)
    elif not options.is_integer(axis):
        raise ValueError(f"axis must be an integer; got {axis!r}")
    if (
        batch := _of_labelled(data, axis, keys_by_value) or _of_dated_parts(data, axis)
    ) is not None:
        return batch
    values: AnyArray
    if isinstance(data, jax.Array) or (isinstance(data, list | tuple) and options.is_traced(data)):
        values = jnp.asarray(_unmasked(data))
        if jnp.iscomplexobj(values):
            raise ValueError(f"y must hold real numbers; got {values.dtype}")
        if not jnp.issubdtype(values.dtype, jnp.floating):
            values = values.astype(float)
        elif values.dtype.itemsize < 4:
            values = values.astype(jnp.float32)
    else:
        values = _host_array(data)
    if values.ndim == 0:
        raise ValueError("y must have a time axis; got a single number")
    if not -values.ndim <= axis < values.ndim:
        raise ValueError(f"axis must name one of y's {values.ndim} axes; got {axis}")
    return Batch(namespace(values).moveaxis(values, int(axis), -1), None)


def warn_of_labels(batch: Batch) -> None:
    """Warn of a frame's columns that run as ids or periods do, and are taken as series."""
    if batch.names is None or batch.stacked or not isinstance(batch.values, np.ndarray):
        return
    if batch.values.ndim != 2 or not REPORTING.get():
        return
    columns, names = batch.values, batch.names
    whole = np.flatnonzero((columns[:, :8] == np.floor(columns[:, :8])).all(1))[:16]
    labels = [names[i] for i in whole if len(names) > 1 and look_like_labels(columns[i])]
    if labels:
        warn(
            f"the column {options.listing(labels)} runs as ids or periods do, and is taken as a "
            "series; drop it, make it the index, or name it in to_wide(frame, unit=, time=)"
        )


def _time_axis(data: DataLike, axis: Any) -> Any:
    """Return the axis of the data that is time.

    It is ``axis``, unless that is left at its default for one of jaxur's arrays with time
    elsewhere.
    """
    declared_axis = getattr(data, "_time_axis", None) if isinstance(data, np.ndarray) else None
    return (
        declared_axis
        if declared_axis is not None and options.is_integer(axis) and axis == -1
        else axis
    )


def as_batch(data: DataLike, axis: Any, panel: bool = False) -> Batch:
    """Read the user's series with time on the last axis, and warn if they seem to be misread."""
    if type(data) is np.ndarray and data.ndim == 1:
        return read_batch(data, axis)
    batch = read_batch(data, axis := _time_axis(data, axis))
    warn_of_labels(batch)
    by_convention = axis == -1 and not batch.labelled and batch.on_host and REPORTING.get()
    if by_convention and looks_transposed(np.asarray(batch.values), short_noise=not panel):
        rows, length = batch.values.shape[-2:]
        noun = "units" if panel else "series"
        cure = "its transpose, or a frame" if panel else "axis=-2, or a frame"
        warn(
            f"the array looks transposed: it is taken as {rows:,} {noun} of {length:,} periods, "
            f"with time on its last axis; if time runs down its rows, pass {cure}"
        )
    return batch


def like_data(values: AnyArray, batch: Batch, data: DataLike, axis: int) -> DataLike:
    """Lay out series ``(..., T)`` as the data were: with labels, or with time on ``axis``."""
    if values.shape != batch.values.shape:
        return values
    if batch.dates is None or options.is_traced(values) or isinstance(data, list | tuple):
        return namespace(values).moveaxis(values, -1, _time_axis(data, axis))
    if (time := data_arrays.time_dimension(data, axis)) is not None:
        return data_arrays.like_data_array(np.asarray(values), data, time, batch.order)
    import pandas as pd

    index, given = batch.dates, batch.index
    if batch.stacked:
        if is_pandas(data) and (long := stacked_again(np.asarray(values), data)) is not None:
            return long
    elif given is not None and given.nlevels > index.nlevels:  # it also names the one unit
        index = given if batch.order is None else given[batch.order]
    if values.ndim == 1:
        return pd.Series(values, index, name=batch.names and batch.names[0])
    return pd.DataFrame(values.T, index, list(batch.names or ()))
