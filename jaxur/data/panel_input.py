"""The user's panel, as an array with the units on the last axis but one."""

from jaxur.data import long_form
from jaxur.data.batch import Batch, as_batch, side_by_side
from jaxur.data.containers import as_pandas, is_frame
from jaxur.runtime.aliases import PanelLike


def with_some_periods(batch: Batch, time_axis: int) -> Batch:
    """Return the batch, or raise if it has fewer than two periods."""
    if (length := batch.values.shape[time_axis]) < 2:
        raise ValueError(f"y is too short: a panel needs several periods, and it has {length}")
    return batch


def as_panel(y: PanelLike) -> Batch:
    """Read a panel as ``(..., N, T)``, from an array, a wide frame or a long one."""
    if is_frame(y) and (wide := long_form.widened(as_pandas(y))) is not None:
        y = long_form.one_variable(wide)
    batch = side_by_side(as_batch(y, -1, panel=True))
    if batch.values.ndim < 2 or batch.values.shape[-2] < 2:
        raise ValueError(
            "y must be a panel of 2 or more units: an array (..., N, T), a frame with a column for "
            f"each unit, or a long frame; got the shape {batch.values.shape}"
        )
    return with_some_periods(batch, -1)
