"""A column that runs through several units, given to a function of single series."""

from typing import Any

import numpy as np

from jaxur.data import frames
from jaxur.data.containers import as_pandas
from jaxur.data.keys import UNIT_NAMES, is_text
from jaxur.data.long_form import one_variable, widened
from jaxur.data.long_keys import period_columns, stacks_units, unit_column
from jaxur.data.time_names import (
    holds_dates,
    is_time_level,
    look_like_years,
    normalise_name,
    part_of,
)
from jaxur.numerics.status import warn
from jaxur.runtime import options
from jaxur.runtime.aliases import DataLike


def _part_of_a_period(index: Any) -> str | None:
    """Return the part of a period that an index's second level counts, such as "month", or None.

    Its values must be such that they may divide the periods of the first level.
    """
    from jaxur.data.dates import season_number

    if index.nlevels != 2 or normalise_name(index.names[1]) in UNIT_NAMES:
        return None
    first, second = (index.get_level_values(i) for i in (0, 1))
    parts = set(second.unique().map(season_number) if is_text(second) else second.unique())
    if holds_dates(first):
        return "hour" if parts in (set(range(24)), set(range(1, 25))) else None
    if part_of(first.name) == "year" or (first.name is None and look_like_years(first)):
        counts = {4: "quarter", 12: "month", 52: "week", 53: "week"}
        return counts.get(len(parts)) if parts == set(range(1, len(parts) + 1)) else None
    return None


def _as_one_unit(data: DataLike) -> DataLike:
    """Keep only the levels of the index that tell the time, or return None if units are stacked."""
    index = data.index
    if frames.is_time_index(index):
        return data
    if part := _part_of_a_period(index):
        name, in_words = index.names[1], is_text(index.get_level_values(1))
        if not in_words:
            warn(
                f"the index's second level is taken as the {part if name is None else 'unit'}; "
                f"name it {part!r} or 'unit' to say which it is"
            )
        if in_words or name is None:
            return data.rename_axis([index.names[0] if part == "hour" else "year", part])
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    timed = [
        i for i, labels in enumerate(levels) if is_time_level(labels.name) or holds_dates(labels)
    ]
    kept = timed or [i for i, level in enumerate(levels) if level.nunique() > 1] or [0]
    if len(kept) > 1 and not timed:
        return None
    data = data.droplevel([i for i in range(index.nlevels) if i not in kept])
    return None if data.index.has_duplicates else data


def may_stack_units(index: Any) -> bool:
    if index.nlevels > 1:
        return not frames.is_time_index(index)
    return normalise_name(index.name) in UNIT_NAMES and index.has_duplicates


def units_apart(data: DataLike, by_values: bool = True) -> tuple[DataLike, bool]:
    """Split stacked units into a column each. Return the frame, and whether any were stacked.

    Unless ``by_values``, only names can make a column a key. A regressor may well be an id.
    """
    index = data.index
    if index.nlevels > 1:
        if (single := _as_one_unit(data)) is not None:
            return single, False
    elif not (
        may_stack_units(index)
        or (data.ndim == 2 and _has_unit_and_t(data))
        or (by_values and stacks_units(data))
    ):
        return data, False
    if (wide := widened(data)) is None:
        raise ValueError(
            f"y stacks several units, by its index of {options.listing(index.names)}, but none of "
            "its labels is known to tell the time; use to_wide, with unit and time"
        )
    return one_variable(wide) if len(wide.columns.unique(0)) == 1 else wide, True


def stacked_again(values: np.ndarray, data: DataLike) -> DataLike:
    """Put the series of ``units_apart`` back in the rows of ``data``.

    Return None unless the index of ``data`` holds all the labels.
    """
    import pandas as pd

    numbers = data.ndim == 1 or all(dtype.kind in "biuf" for dtype in data.dtypes)
    if data.index.nlevels == 1 or not numbers or (data.ndim == 2 and period_columns(data)):
        return None
    rows = pd.Series(np.arange(len(data)), as_pandas(data).index)
    rows = one_variable(widened(rows)).to_numpy().T
    seen = ~np.isnan(rows)
    columns = values.reshape(-1, *rows.shape)[:, seen][:, np.argsort(rows[seen])]
    if data.ndim == 1:
        return pd.Series(columns[0], data.index, name=data.name)
    return pd.DataFrame(columns.T, data.index, data.columns)


def _has_unit_and_t(frame: Any) -> bool:
    """Return whether a frame has a column ``t`` that repeats, and a column named for its units.

    Any other name for time that repeats is refused where the dates are read.
    """
    if "t" not in frame.columns or frame["t"].ndim > 1 or not frame["t"].duplicated().any():
        return False
    units = [name for name in frame.columns if normalise_name(name) in UNIT_NAMES]
    return unit_column(frame, ["t"]) in units
