"""Inputs that belong together: their rows are paired by date, and their columns by name."""

from collections.abc import Sequence
from typing import Any

from jaxur.data.batch import Batch
from jaxur.data.containers import as_pandas, is_frame
from jaxur.data.frames import reorders_rows
from jaxur.numerics.status import warn
from jaxur.runtime import options
from jaxur.runtime.aliases import Label, Numeric


def _following(batch: Batch, axis: int, dated: Batch, name: str) -> Batch:
    """Reorder the rows of ``batch``, which has no dates, as those of ``dated`` were reordered."""
    order, values = dated.order, batch.values
    if order is not None and order.ndim > 1:
        raise ValueError(
            f"y and {name} cannot be paired: one is a list of series that come in different "
            "orders, and the other has no dates; sort the series first"
        )
    if reorders_rows(order):
        values = values[(..., order, *[slice(None)] * (-1 - axis))]
    return batch._replace(values=values, dates=dated.dates, order=order)


def _differ(first: Any, second: Any) -> bool:
    return first is not None and second is not None and not first.equals(second)


def paired(y: Batch, axis: int, x: Batch, name: str) -> tuple[Batch, Batch]:
    """Pair the rows of two batches, and return both oldest first.

    Time is on ``axis`` of ``y``, and on the last axis but one of ``x``.

    If just one has dates, the rows stay paired as they were given.
    """
    one_dated = (y.order is None) != (x.order is None)
    alike = y.dates is not None and x.dates is not None and y.dates.equals(x.dates)
    as_given = one_dated or y.order is None
    by_date = _differ(y.dates, x.dates) or y.dates_differ or x.dates_differ
    if not alike and (_differ(y.index, x.index) if as_given else by_date):
        raise ValueError(f"{name} must have the same index as y; align them, as pd.concat does")
    if (length := y.values.shape[axis]) != (shape := x.values.shape)[-2]:
        raise ValueError(f"{name} must have shape ({length},) or (..., {length}, k); got {shape}")
    undated = y if y.order is None else x
    if not one_dated or (alike and undated.index is not None):
        return y, x
    return (_following(y, axis, x, name), x) if undated is y else (y, _following(x, -2, y, name))


def positions(
    name: str, given: Sequence[Label] | None, wanted: Sequence[Label]
) -> list[int] | None:
    """Return the position of each wanted name among those given, or None to match by position."""
    have, need = list(map(str, given or ())), list(map(str, wanted))
    if have == need or not have:
        return None
    if not set(have) & set(need):
        if all(isinstance(label, str) for label in given or ()) and not _are_defaults(need):
            warn(f"{name} has none of the names {options.listing(need)}, so it is taken in order")
        return None
    if any(have.count(label) != 1 for label in need) or len(set(need)) < len(need):
        raise ValueError(
            f"{name} must have each of the names {options.listing(need)} once; "
            f"got {options.listing(have)}"
        )
    return [have.index(label) for label in need]


def _are_defaults(names: Sequence[str]) -> bool:
    """Return whether these are the names that series get if they came with none."""
    return all(name.rstrip("0123456789") in ("", "y", "x", "exog") for name in names)


def by_name(name: str, weights: Numeric, wanted: Sequence[Label], axis: int) -> Numeric:
    """Return a frame or a series as an array, with its labels on ``axis`` in the wanted order.

    Any other labels follow. Weights that are no frame or series are returned as they are.
    """
    if not is_frame(weights):
        return weights
    weights = as_pandas(weights)
    labels = weights.axes[axis]
    if type(labels).__name__ == "RangeIndex" or not (
        order := positions(name, list(labels), wanted)
    ):
        return weights.to_numpy()
    return weights.to_numpy().take([*order, *sorted(set(range(len(labels))) - set(order))], axis)
