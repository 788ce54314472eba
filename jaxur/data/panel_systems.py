"""The user's y and x in each unit of a panel, as one array ``(..., N, T, 1 + k)``."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxur.data import long_form
from jaxur.data.batch import Batch, as_batch, read_batch
from jaxur.data.containers import as_pandas, is_frame, is_of, is_pandas
from jaxur.data.frames import in_time_order, indexed_by_time
from jaxur.data.panel_input import as_panel, with_some_periods
from jaxur.data.time_names import format_period
from jaxur.numerics.status import REPORTING, warn
from jaxur.runtime import options
from jaxur.runtime.aliases import Label, PanelLike
from jaxur.runtime.precision import namespace

Variables = list[tuple[Any, Any]]  # each one's name, and its frame with a column for each unit


class Keys(NamedTuple):
    """The columns of a long frame that the user named."""

    unit: Label = None
    time: Label = None


def _names(x: object) -> list[str] | None:
    names = [x] if isinstance(x, str) else x if isinstance(x, list | tuple) else []
    return list(names) if names and all(isinstance(name, str) for name in names) else None


def _variables(
    data: PanelLike, keys: Keys, name: str, wanted: list[str] | None = None
) -> Variables:
    frame = as_pandas(data)
    if frame.ndim == 2 and frame.columns.nlevels == 2:  # as pivot gives it
        wide = in_time_order(frame)
    elif wanted and frame.ndim == 2:
        parts = [long_form.widened(frame, *keys, options.choice(name, n, frame)) for n in wanted]
        return [(variable, part[variable]) for variable, part in zip(wanted, parts, strict=True)]
    elif (wide := long_form.widened(frame, *keys)) is None:
        if frame.ndim == 1:
            raise ValueError(f"{name} must have a unit and a period for each value, as an index")
        return [(name, in_time_order(indexed_by_time(frame)))]
    given = list(wide.columns.unique(0))
    return [
        (variable, wide[options.choice(name, variable, given) if wanted else variable])
        for variable in wanted or given
    ]


def _regressors(x: PanelLike, keys: Keys) -> Variables | None:
    """Return the named frames of the regressors, or None unless they come in frames."""
    if is_of(x, "xarray", "DataArray") and x.ndim in (2, 3) and len(x.indexes) == x.ndim:
        x = x.to_dataset(dim=x.dims[-1]) if x.ndim == 3 else x.to_dataset(name=x.name or "x")
    if is_frame(x):
        return _variables(x, keys, "x")
    if isinstance(x, list | tuple):
        x = {f"x{i}": part for i, part in enumerate(x, 1)}
    if not (isinstance(x, Mapping) and x and all(map(is_frame, x.values()))):
        return None
    return [variable for name, part in x.items() for variable in _variables(part, keys, name)]


def _check_lined_up(y: Any, name: Label, x: Any) -> None:
    for frame, other, has, lacks in ((y, x, "y", name), (x, y, name, "y")):
        if frame.columns.has_duplicates:
            raise ValueError(
                f"{has} has the unit {frame.columns[frame.columns.duplicated()][0]!r} twice"
            )
        if len(extra := frame.columns.difference(other.columns, sort=False)):
            raise ValueError(
                f"y and x do not line up: {has} has the unit "
                f"{options.listing(extra.tolist(), 60)}, which {lacks} lacks"
            )
    if not len(y.index.intersection(x.index)):
        raise ValueError(
            f"y and x do not line up: unit {y.columns.tolist()[0]!r} has no period in common, nor "
            f"has any other; y starts at {format_period(y.index[0])} "
            f"and {name} at {format_period(x.index[0])}"
        )


def _of_frames(variables: Variables, same_rows: bool) -> tuple[Batch, tuple[str, ...]]:
    """Stack the variables' frames into one batch, matching units and periods by their labels."""
    first, periods = variables[0][1], variables[0][1].index
    for name, frame in variables[1:]:
        _check_lined_up(first, name, frame)
        periods = periods if periods.equals(frame.index) else periods.union(frame.index)
    parts = [
        as_panel((wide if wide.index.equals(periods) else wide.reindex(periods))[first.columns])
        for _, wide in variables
    ]
    values = np.stack([part.values for part in parts], -1)
    missing = np.isnan(values)
    if (
        REPORTING.get()
        and not same_rows
        and (uneven := (missing != missing[..., :1]).any((1, 2))).any()
    ):
        warn(
            f"y and x do not cover the same periods in unit "
            f"{options.listing(first.columns[uneven].tolist(), 60)}; those that they share are used"
        )
    return parts[0]._replace(values=values), tuple(str(name) for name, _ in variables)


def _of_arrays(y: PanelLike, x: PanelLike) -> Batch:
    if x is None:
        batch = read_batch(y)
        if batch.labelled or batch.values.ndim < 3 or min(batch.values.shape[-3::2]) < 2:
            raise ValueError(
                "x must be given, unless y holds it too: as a long frame with several columns of "
                f"values, or an array (..., N, T, 1 + k); got the shape {batch.values.shape}"
            )
        as_batch(batch.values[..., 0], -1, panel=True)  # which warns if it looks transposed
        return with_some_periods(batch, -2)
    panel = as_panel(y)
    first, others = panel.values, read_batch(x).values
    size = first.shape[-2:]
    if others.shape[-2:] == size and (others.ndim <= first.ndim or others.shape[-3:-1] != size):
        others = others[..., None]
    if others.shape[-3:-1] != size or not others.shape[-1]:
        short = others.ndim > 1 and size[1] in others.shape[1:] and others.shape[0] != size[0]
        unit = f"unit {min(others.shape[0], size[0])} is not in both; " * (
            short and first.ndim == 2
        )
        raise ValueError(
            f"y and x do not line up: {unit}x must have the shape (..., {size[0]}, {size[1]}), or "
            f"a last axis more for several regressors; got {others.shape}"
        )
    if panel.order is not None and panel.order.ndim == 1:  # x was given in y's order of rows
        others = others[..., panel.order, :]
    parts, xp = (first[..., None], others), namespace(first, others)
    try:
        shape = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
    except ValueError:
        shapes = f"{first.shape} and {others.shape}"
        raise ValueError(f"the batches of y and x must broadcast; got {shapes}") from None
    values = xp.concatenate(
        [xp.broadcast_to(piece, (*shape, piece.shape[-1])) for piece in parts], -1
    )
    return panel._replace(values=values)


def _labelled(
    y: PanelLike, x: PanelLike, data: PanelLike, keys: Keys
) -> tuple[Variables, bool] | None:
    """Return the variables and whether they came in the same rows, or None for arrays."""
    if data is not None or isinstance(y, str):
        if not (is_frame(data) and isinstance(y, str) and (names := _names(x))):
            raise ValueError("data must be a long frame, and y and x must then name its columns")
        return _variables(data, keys, "y", [y]) + _variables(data, keys, "x", names), True
    if is_of(y, "xarray", "DataArray") and y.ndim == len(y.indexes) == 2:
        y = y.to_dataset(name=y.name or "y")
    if not is_frame(y):
        return None
    y_variables = _variables(y, keys, "y")
    if x is None:
        return (y_variables, True) if len(y_variables) > 1 else None
    if names := _names(x):
        others, same_rows = _variables(y, keys, "x", names), True
        y_variables = [variable for variable in y_variables if variable[0] not in names]
    elif (others := _regressors(x, keys)) is None:  # type: ignore[assignment]
        return None
    else:
        same_rows = is_pandas(y) and is_pandas(x) and y.index.equals(x.index)
    if len(y_variables) != 1:
        raise ValueError(
            "y must have one column of values; "
            f"got {options.listing([n for n, _ in y_variables])}. "
            "Name it, as in y='name', data=frame"
        )
    return y_variables + others, same_rows


def as_panel_of_systems(
    y: PanelLike,
    x: PanelLike = None,
    data: PanelLike = None,
    unit: Label = None,
    time: Label = None,
) -> tuple[Batch, tuple[str, ...]]:
    """Read a panel's y and x as one batch, and return it with the names of the variables.

    The batch's own names are those of the units.
    """
    if (labelled := _labelled(y, x, data, Keys(unit, time))) is not None:
        return _of_frames(*labelled)
    if is_frame(x):
        x = np.stack(
            [frame.to_numpy(float).T for _, frame in _variables(x, Keys(unit, time), "x")], -1
        )
        warn("y has no labels, so its units and periods are matched with those of x by position")
    batch = _of_arrays(y, x)
    return batch, ("y", *(f"x{i}" for i in range(1, batch.values.shape[-1])))
