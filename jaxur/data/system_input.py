"""The user's systems and regressors, as arrays with the series on the last axis."""

import numpy as np

from jaxur.data.batch import Batch, as_batch, read_batch, warn_of_labels
from jaxur.data.containers import is_frame, is_of, is_pandas
from jaxur.data.matching import paired, positions
from jaxur.data.stacked_units import may_stack_units
from jaxur.numerics.status import warn
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, DataLike, Label, SystemLike
from jaxur.runtime.precision import namespace


def _columns(batch: Batch) -> Batch:
    if batch.stacked:
        raise ValueError(
            "y stacks several units in each column; take one unit at a time, as groupby does, or "
            "make each unit a series with to_wide"
        )
    values = batch.values
    if values.ndim == 1:
        return batch._replace(values=values[:, None])
    if batch.dates_differ and values.ndim == 2:
        raise ValueError("the series of y have different dates; align them, as pd.concat does")
    return batch._replace(values=values.swapaxes(-1, -2)) if batch.labelled else batch


def as_system(y: SystemLike, fewest: int = 1) -> Batch:
    """Read a system as ``(..., T, m)``. The batch's names are those of the m series."""
    warn_of_labels(batch := read_batch(y))
    batch = _columns(batch)
    length, count = batch.values.shape[-2:]
    if not fewest <= count <= max(length, fewest):
        raise ValueError(
            f"y must be a system of {fewest} or more series, as a frame or an array (..., T, m) "
            f"with time down the rows; got T = {length} and m = {count}"
        )
    return batch


def read_regressors(name: str, x: SystemLike) -> Batch:
    try:
        return _columns(read_batch(x, keys_by_value=False))
    except ValueError as error:
        raise ValueError(f"{name} must hold regressors, and is read as y is: {error}") from None


def with_regressors(y: Batch, axis: int, name: str, x: SystemLike) -> tuple[Batch, Batch]:
    """Read ``x`` as ``(..., T, k)``, and return ``y`` and it with their rows paired.

    Time is on ``axis`` of ``y``.
    """
    if x is None:
        return y, Batch(np.zeros((y.values.shape[axis], 0)), ())
    return paired(y, axis, read_regressors(name, x), name)


def with_exog(y: Batch, exog: SystemLike) -> tuple[Batch, Batch]:
    return with_regressors(y, -2, "exog", exog)


def future_exog(exog: SystemLike, steps: int, names: tuple[str, ...]) -> Batch:
    """Read future regressors as ``(..., steps, q)``, with the columns in the order of ``names``."""
    batch = with_exog(Batch(np.zeros((steps, 0)), None), exog)[1]
    if names and (order := positions("exog", batch.names, names)):
        batch = batch._replace(values=batch.values[..., order])
    if batch.values.shape[-1] != len(names):
        raise ValueError(f"exog must be {steps} rows of {len(names)} values; got {exog!r}")
    return batch


def pooled(y: DataLike, x: SystemLike) -> tuple[DataLike, SystemLike]:
    """Drop an index that stacks units from ``y`` and ``x``, so that the units stay stacked.

    This is for a regression in which the order of the rows is of no account.
    """
    indexes = [data.index for data in (y, x) if is_pandas(data)]
    if x is None or not indexes or np.shape(x)[:1] != np.shape(y)[:1]:
        return y, x
    if not (may_stack_units(indexes[0]) and indexes[0].equals(indexes[-1])):
        return y, x
    y, x = (data.reset_index(drop=True) if is_pandas(data) else data for data in (y, x))
    return y, x


def labels_of(batch: Batch, prefix: str) -> tuple[str, ...]:
    """Return the names of a system's series as text, or else ``prefix`` numbered from 1."""
    count = batch.values.shape[-1]
    return tuple(map(str, batch.names or (f"{prefix}{i + 1}" for i in range(count))))


def _one_each(y: DataLike, y_batch: Batch, x: SystemLike) -> Batch | None:
    """Read ``x`` as ``(..., T, 1)`` if it has one regressor for each series of ``y``."""
    if is_frame(x) or y_batch.values.ndim == 1:
        return None
    labelled = is_of(x, "xarray", "DataArray") and is_of(y, "xarray", "DataArray")
    if set(x.dims) != set(y.dims) if labelled else np.shape(x) != y_batch.values.shape:
        return None
    batch = read_batch(x.transpose(*y.dims) if labelled else x)
    values = batch.values
    if labelled and y_batch.names and (order := positions("x", batch.names, y_batch.names)):
        values = values[order]
    return batch._replace(values=values[..., None], names=None)


def _in_pairs(y: Batch, x: SystemLike, wanted: bool | None) -> Batch | None:
    """Read a frame ``x`` as ``(n, T, 1)`` if each column is to go with one series of ``y``."""
    if wanted is False or y.values.ndim != 2 or not is_frame(x):
        return None
    batch = read_batch(x, keys_by_value=False)
    if wanted is None:
        if (
            not batch.stacked
            and y.names
            and len(y.names) > 1
            and set(y.names) <= set(batch.names or ())
        ):
            warn(
                "y and x have the same column names, and each series of y is regressed on all "
                "those of x; pass paired=True for one pair for each name, or paired=False for this"
            )
        return None
    if batch.values.ndim != 2 or len(batch.values) < len(y.values):
        return None
    order = positions("x", batch.names, y.names) if y.names else None
    if order is None and len(batch.values) > len(y.values):
        return None
    return batch._replace(values=batch.values[order or slice(None), :, None], names=None)


def regressors_of(
    y: DataLike, y_batch: Batch, x: SystemLike, pairs: bool | None
) -> tuple[Batch, Batch]:
    """Return ``y_batch``, read from ``y``, and the regressors of its series, with paired rows."""
    pairs = None if pairs is None else options.flag("paired", pairs)
    others = _in_pairs(y_batch, x, pairs) or _one_each(y, y_batch, x)
    if others is None:
        others = read_regressors("x", x)
        if pairs and not (y_batch.values.ndim == 1 == others.values.shape[-1]):
            raise ValueError(
                "with paired=True, x must have one series for each of y: a frame with as many "
                "columns, or an array of the same shape"
            )
    return paired(y_batch, -1, others, "x")


def join_y_and_x(y: DataLike, x: SystemLike, pairs: bool | None = None) -> Batch:
    """Build the system whose first series is ``y`` and whose others are ``x``.

    If ``x`` is None, ``y`` is the whole system.

    An array ``x`` with the shape of ``y`` holds one regressor for each of its series, and so does a
    frame if ``pairs`` is true.
    """
    if x is None:
        options.require("paired", pairs, not pairs, "left out if there is no x")
        return as_system(y, 2)
    y_batch = as_batch(y, -1)
    if y_batch.values.ndim == 2 and y_batch.values.shape[0 if y_batch.labelled else 1] == 1:
        y_batch = y_batch._replace(values=y_batch.values.reshape(-1))
    y_batch, others = regressors_of(y, y_batch, x, pairs)
    first = y_batch.values
    parts, xp = (first[..., None], others.values), namespace(first, others.values)
    try:
        shape = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
    except ValueError:
        shapes = f"{first.shape} and {others.values.shape}"
        raise ValueError(f"the batches of y and x must broadcast; got {shapes}") from None
    values = xp.concatenate(
        [xp.broadcast_to(piece, (*shape, piece.shape[-1])) for piece in parts], -1
    )
    name = y_batch.names[0] if y_batch.names and first.ndim == 1 else "y"
    dates = others.dates if y_batch.dates is None else y_batch.dates
    names = (name, *labels_of(others, "x"))
    return as_system(values, 2)._replace(names=names, dates=dates, order=y_batch.order)


def names_of_systems(y: DataLike, status: AnyArray) -> tuple[Label, ...] | None:
    """Return the names of the series of ``y``, if each was the first of a system of its own."""
    names = read_batch(y).names if np.ndim(status) == 1 else None
    return names if names and len(names) == len(status) else None
