"""The user's systems and regressors, as arrays with the series on the last axis."""

from typing import Any

import numpy as np

from jaxur.data.batch import Batch, as_batch
from jaxur.data.frames import is_frame
from jaxur.runtime.precision import namespace


def _columns(data: Any) -> Batch:
    batch = as_batch(data, -1)
    values = batch.values.T if is_frame(data) else batch.values
    return batch._replace(values=values[:, None] if values.ndim == 1 else values)


def as_system(y: Any, fewest: int = 1) -> Batch:
    """``(..., T, m)``. The names are those of the m series."""
    batch = _columns(y)
    length, count = batch.values.shape[-2:]
    if not fewest <= count <= max(length, fewest):
        raise ValueError(
            f"y must be a system of {fewest} or more series, as a frame or an array (..., T, m) "
            f"with time down the rows; got T = {length} and m = {count}"
        )
    return batch


def as_regressors(name: str, x: Any, length: int, dates: Any) -> Batch:
    """``(..., T, k)``, for a series of this length and with these dates."""
    if x is None:
        return Batch(np.zeros((length, 0)), ())
    try:
        batch = _columns(x)
    except ValueError as error:
        raise ValueError(f"{name} must hold regressors, and is read as y is: {error}") from None
    if batch.dates is not None and dates is not None and not batch.dates.equals(dates):
        raise ValueError(f"{name} must have the same index as y; align them, as pd.concat does")
    if (shape := batch.values.shape)[-2] != length:
        raise ValueError(f"{name} must have shape ({length},) or (..., {length}, k); got {shape}")
    return batch


def labels_of(batch: Batch, prefix: str) -> tuple[str, ...]:
    count = batch.values.shape[-1]
    return tuple(map(str, batch.names or (f"{prefix}{i + 1}" for i in range(count))))


def joined(y: Any, x: Any) -> Batch:
    """The system whose first series is ``y`` and whose others are ``x``, or ``y`` if that is None.

    An array ``x`` with the shape of ``y`` holds one regressor for each of its series.
    """
    if x is None:
        return as_system(y, 2)
    own = as_batch(y, -1)
    first = own.values
    if first.ndim == 2 and first.shape[0 if is_frame(y) else 1] == 1:
        first = first.reshape(-1)
    if not is_frame(x) and first.ndim > 1 and np.shape(x) == first.shape:
        x = as_batch(x, -1).values[..., None]
    others = as_regressors("x", x, first.shape[-1], own.dates)
    parts, xp = (first[..., None], others.values), namespace(first, others.values)
    try:
        shape = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
    except ValueError:
        shapes = f"{first.shape} and {others.values.shape}"
        raise ValueError(f"the batches of y and x must broadcast; got {shapes}") from None
    values = xp.concatenate([xp.broadcast_to(p, (*shape, p.shape[-1])) for p in parts], -1)
    name = own.names[0] if own.names and first.ndim == 1 else "y"
    dates = others.dates if own.dates is None else own.dates
    return as_system(values, 2)._replace(names=(name, *labels_of(others, "x")), dates=dates)
