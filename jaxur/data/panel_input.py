"""The user's panel, as an array with the units on the last axis but one."""

from jaxur.data import long_form
from jaxur.data.batch import Batch, as_batch, side_by_side
from jaxur.data.containers import as_pandas, is_frame
from jaxur.runtime import options
from jaxur.runtime.aliases import Label, PanelLike


def with_some_periods(batch: Batch, time_axis: int) -> Batch:
    """Return the batch, or raise if it has fewer than two periods."""
    if (length := batch.values.shape[time_axis]) < 2:
        raise ValueError(f"y is too short: a panel needs several periods, and it has {length}")
    return batch


def as_panel(y: PanelLike, data: PanelLike = None, unit: Label = None, time: Label = None) -> Batch:
    """Read a panel as ``(..., N, T)``, from an array, a wide frame or a long one.

    With a long frame as ``data``, ``y`` names its column.
    """
    value = None
    if data is not None or isinstance(y, str):
        if not (is_frame(data) and isinstance(y, str) and as_pandas(data).ndim == 2):
            raise ValueError("data must be a long frame, and y must then name one of its columns")
        y, value = data, options.choice("y", y, as_pandas(data).columns)
    wide = long_form.widened(as_pandas(y), unit, time, value) if is_frame(y) else None
    if wide is not None:
        y = long_form.one_variable(wide)
    elif not (value is None and unit is None and time is None):
        raise ValueError(
            "data, unit and time are for a long frame, which has a row for each unit and period"
        )
    batch = side_by_side(as_batch(y, -1, panel=True))
    if batch.values.ndim < 2 or batch.values.shape[-2] < 2:
        raise ValueError(
            "y must be a panel of 2 or more units: an array (..., N, T), a frame with a column for "
            f"each unit, or a long frame; got the shape {batch.values.shape}"
        )
    return with_some_periods(batch, -1)
