"""The user's series as one array, in the precision that they are computed in."""

from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxur.data.frames import is_frame, read_frame
from jaxur.runtime import options, platform
from jaxur.runtime.precision import namespace, working_dtype

Value = TypeVar("Value")


class Batch(NamedTuple):
    values: Any  # (..., T), of a floating dtype
    names: tuple[Any, ...] | None
    dates: Any = None  # a frame's labels for its periods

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
        if not isinstance(self.values, jax.Array):
            return True
        if options.is_traced(self.values) or platform.FORCED:
            return False
        return all(device.platform == "cpu" for device in self.values.devices())

    def like_input(self, tree: Value) -> Value:
        """Results as the kind of array that came in."""
        if not isinstance(self.values, jax.Array):
            return tree

        def placed(a: Any) -> jax.Array:
            cast = a.dtype.kind == "f" and not isinstance(a, jax.Array)
            return jnp.asarray(a, self.dtype if cast else None)

        return jax.tree.map(placed, tree)


def _host_array(data: Any) -> np.ndarray:
    if isinstance(data, np.ma.MaskedArray):
        data = np.where(np.ma.getmaskarray(data), np.nan, data.data)
    try:
        array = np.asarray(data)
        if array.dtype.kind not in "biufO":
            raise TypeError
        return array if array.dtype == np.float32 else array.astype(np.float64, copy=False)
    except (TypeError, ValueError):
        raise ValueError(
            "y must be an array, list or data frame of real numbers, with series of unequal "
            f"length padded with NaN; got {type(data).__name__} that does not convert to one"
        ) from None


def as_batch(data: Any, axis: Any) -> Batch:
    """The user's data with time on the last axis."""
    if not options.is_integer(axis):
        raise ValueError(f"axis must be an integer; got {axis!r}")
    if is_frame(data):
        if axis not in (-1, 0):
            raise ValueError("axis does not apply to a data frame, whose columns are the series")
        return Batch(*read_frame(data))
    values: Any
    if isinstance(data, jax.Array) or (isinstance(data, list | tuple) and options.is_traced(data)):
        values = jnp.asarray(data)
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


def like_data(values: Any, batch: Batch, axis: int) -> Any:
    """Series ``(..., T)`` laid out as the data were: in a frame, or with time on ``axis``."""
    if values.shape != batch.values.shape:
        return values
    if batch.dates is None or options.is_traced(values):
        return namespace(values).moveaxis(values, -1, axis)
    import pandas as pd

    if values.ndim == 1:
        return pd.Series(values, batch.dates, name=batch.names and batch.names[0])
    return pd.DataFrame(values.T, batch.dates, list(batch.names or ()))
