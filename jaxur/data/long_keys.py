"""Whether a frame is long, and which of its columns are then the units and the periods."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jaxur.data import frames
from jaxur.data.keys import UNIT_NAMES, as_numbers, as_periods, is_text, keys_of, roles_of
from jaxur.data.time_names import (
    SEASON_LETTERS,
    holds_dates,
    is_time_name,
    look_like_years,
    normalise_name,
)
from jaxur.numerics.status import warn
from jaxur.runtime import options
from jaxur.runtime.aliases import Label, PanelLike

if TYPE_CHECKING:
    import pandas as pd


class LongTable(NamedTuple):
    """A frame with a row for each unit and period, and the columns that say which."""

    frame: "pd.DataFrame"
    unit: Label
    times: list[Label]

    def _others(self, numeric: bool) -> list[Label]:
        taken = [self.unit, *self.times, *frames.columns_about_time(self.frame)]
        others = ((n, dtype) for n, dtype in self.frame.dtypes.items() if n not in taken)
        return [name for name, dtype in others if (dtype.kind in "biuf") == numeric]

    @property
    def variables(self) -> list[Label]:
        return self._others(numeric=True)

    @property
    def text_columns(self) -> list[Label]:
        return self._others(numeric=False)


def is_key_name(name: Label) -> bool:
    return normalise_name(name) in {*UNIT_NAMES, *SEASON_LETTERS, "t"}


def period_columns(frame: Any) -> list[Label]:
    if named := frames.time_columns(frame):
        return named
    return [name for name in frame.columns if normalise_name(name) == "t"][:1]


def _has_time_first(frame: Any, first: Label, second: Label) -> bool:
    """Return whether the first of two index levels is time, if neither name nor dates show it."""
    one, other = frame[first], frame[second]
    if (
        normalise_name(first) in UNIT_NAMES
        or normalise_name(second) in UNIT_NAMES
        or normalise_name(first) == "t"
    ):
        return normalise_name(first) not in UNIT_NAMES
    if (roles := roles_of(frame, first, second)).certain:
        return bool(roles.time == first)
    years = look_like_years(one) and one.nunique() > other.nunique()
    return not is_text(one) and (is_text(other) or years)


def _without_index(data: PanelLike) -> tuple[Any, Label, Label]:
    """Return a frame of columns alone, and the unit and time columns of a two-level index."""
    frame = data.to_frame(data.name or "value") if data.ndim == 1 else data
    index = frame.index
    if index.nlevels == 1:
        dated = holds_dates(index) or is_time_name(index.name)
        useful = index.has_duplicates and (dated or index.name is not None or is_text(index))
        return frame.reset_index(drop=not useful or index.name in frame.columns), None, None
    names = [f"level {i}" if name is None else name for i, name in enumerate(index.names)]
    frame = frame.drop(columns=names, errors="ignore").rename_axis(names).reset_index()
    times = period_columns(frame[names])
    others = [name for name in names if name not in times]
    if len(names) > 2 or not others:
        return frame, None, None
    if not times and _has_time_first(frame, *names):
        others.reverse()
    return frame, others[0], (times or others)[-1]


def _codes(column: Any) -> tuple[np.ndarray, Any]:
    if column.dtype == "category" and not column.hasnans:
        return column.cat.codes.to_numpy(), column.cat.categories
    return column.factorize(use_na_sentinel=False)


def repeated_rows(frame: Any, names: list[Label]) -> int:
    """Count the rows whose labels in these columns are those of an earlier row."""
    if len(names) == 1 and frame[names[0]].dtype.kind == "M":
        stamps = frame[names[0]].array.asi8
        if (steps := np.diff(stamps)).min(initial=0) >= 0 or steps.max() <= 0:
            return int(np.count_nonzero(steps == 0))
    if len(names) != 2:
        return int(frame.duplicated(names).sum())
    (first, first_labels), (second, second_labels) = (_codes(frame[name]) for name in names)
    if len(first_labels) * len(second_labels) > 16 * len(frame):
        return int(frame.duplicated(names).sum())
    seen = np.zeros(
        (len(first_labels), len(second_labels)), bool
    )  # which takes far less than a hash table
    seen[first, second] = True
    return len(frame) - int(np.count_nonzero(seen))


def unit_column(frame: Any, times: list[Label]) -> Label:
    """Find the column that tells apart the rows of one period, if periods do repeat."""
    repeats = repeated_rows(frame, times) if times else 0
    if times and not repeats:
        return None
    candidates = []
    for name in frame.columns.drop(times):
        column = frame[name]
        labels = is_text(column) or normalise_name(name) in UNIT_NAMES
        whole = 3 * repeats >= len(frame) and column.dtype.kind in "iuf"
        whole = whole and all(
            (part == np.floor(part)).all() for part in (column.iloc[:100], column)
        )
        if (labels or whole) and 1 < (count := column.nunique()) <= len(frame) / 2:
            clashes = repeated_rows(frame, [name, *times]) if times else 0
            candidates.append((4 * clashes > repeats, not labels, count, name))
    best = min(candidates, key=lambda candidate: candidate[:3], default=None)
    return None if best is None or best[0] else best[-1]


def _are_ids(column: Any) -> bool:
    whole = column.dtype.kind in "iuf" and (column == np.floor(column)).all()
    return bool(whole and 1 < column.nunique() <= len(column) / 4)


def _key_columns(frame: Any, times: list[Label]) -> list[Label]:
    """Find columns of labels, none of them needless, that together tell apart a period's rows."""
    if not repeated_rows(frame, times):
        return []
    others = frame.columns.drop(times)
    keys = [n for n in others if is_text(frame[n]) or normalise_name(n) in UNIT_NAMES]
    keys = [name for name in keys if 1 < frame[name].nunique() <= len(frame) / 2]
    if frame.duplicated([*keys, *times]).any():
        if not frames.time_columns(frame):  # a mere t may be no time
            return []
        keys += [
            name
            for name in others[:8][: len(others) - 1]
            if name not in keys and _are_ids(frame[name])
        ]
        if not keys or frame.duplicated([*keys, *times]).any():
            return []
    for name in keys[::-1]:
        if not frame.duplicated([*(key for key in keys if key != name), *times]).any():
            keys.remove(name)
    if all(is_text(frame[name]) or normalise_name(name) in UNIT_NAMES for name in keys):
        return keys
    # Counts that happen to tell a few rows apart would leave most of the grid empty.
    cells = len(factorize_columns(frame, keys)[1]) * len(factorize_columns(frame, times)[1])
    return [name for name in others if name in keys] if cells < 1.5 * len(frame) else []


def _with_one_key(frame: Any, keys: list[Label]) -> tuple[Any, Label]:
    """Join these columns into the first of them, and return the frame and that column's name."""
    import pandas as pd

    if len(keys) < 2:
        return frame, keys[0] if keys else None
    codes, labels = factorize_columns(frame, keys)
    names = [" ".join(str(part).removesuffix(".0") for part in label) for label in labels]
    frame = frame.drop(columns=keys[1:])
    frame[keys[0]] = pd.Categorical.from_codes(codes, names)
    return frame, keys[0]


def factorize_columns(frame: Any, names: list[Label]) -> tuple[np.ndarray, Any]:
    """Return each row's place among the sorted labels that these columns make, and those labels."""
    import pandas as pd

    if len(names) > 1:
        groups = frame.groupby(names, observed=True, dropna=False)
        return groups.ngroup().to_numpy(), groups.size().index
    codes, labels = pd.factorize(frame[names[0]], sort=True)
    return codes, labels.rename(names[0])


def _with_numbered_periods(frame: Any, times: list[Label]) -> Any:
    """Replace periods such as w1, ..., w10, which would not sort as text, with their numbers.

    Dates and ordered categories do sort, and are left as they are.
    """
    column = frame[times[0]]
    ordered = getattr(column.dtype, "ordered", False)
    if len(times) > 1 or ordered or (numbers := as_numbers(column)) is None:
        return frame
    if holds_dates(column.drop_duplicates().astype(object)):
        return frame
    frame = frame.copy(deep=False)
    frame[times[0]] = numbers
    return frame


def _with_keys_by_value(frame: Any, unit: Label) -> tuple[Any, Label, list[Label]]:
    """Find the keys by their values, in a frame with no column that is named for time.

    Return the frame, its unit column and its time columns.
    """
    if (keys := keys_of(frame, unit)) is None:
        return frame, unit, []
    if not keys.certain:
        warn(
            f"the column {keys.unit!r} is taken as the units and {keys.time!r} as the periods, "
            "though they could be the other way round; to_wide(frame, unit=, time=) says which"
        )
    frame = _with_numbered_periods(frame.dropna(how="all"), [keys.time])
    codes, distinct = frame[keys.time].factorize(sort=True)
    if codes.min() >= 0 and (periods := as_periods(distinct)) is not None:
        frame = frame.copy(deep=False)
        frame[keys.time] = periods.take(codes)
    return frame, keys.unit, [keys.time]


def stacks_units(frame: Any) -> bool:
    """Return whether the values of two of a frame's columns make it a long frame."""
    if frame.ndim == 1 or frame.shape[1] > 200 or frames.is_time_index(frame.index):
        return False
    flat = _without_index(frame)[0] if frame.index.has_duplicates else frame
    return (keys := keys_of(flat)) is not None and period_columns(flat) in ([], [keys.time])


def long_table(
    data: PanelLike, unit: Label = None, time: Label = None, value: Label = None
) -> LongTable | None:
    """Find a long frame's unit and time columns, unless given. Return None if it is not long."""
    given = any(role is not None for role in (unit, time, value))
    if not given and data.index.nlevels == 1 and (data.ndim == 1 or data.shape[1] > 200):
        return None
    if not given and data.index.nlevels == 1 and not data.columns.is_unique:
        return None
    frame, *indexed = _without_index(data)
    if isinstance(unit, str) and unit not in frame.columns and "," in unit:
        unit = [name.strip() for name in unit.split(",")]
    if isinstance(unit, list | tuple) and tuple(unit) not in frame.columns:
        frame, unit = _with_one_key(frame, [options.choice("unit", n, frame.columns) for n in unit])
    for role, name in (("unit", unit), ("time", time), ("value", value)):
        if name is not None and name not in frame.columns:
            raise ValueError(
                f"{role} must be one of {options.listing(frame.columns)}; got {name!r}"
            )
    unit, time = (
        from_index if name is None else name
        for name, from_index in zip((unit, time), indexed, strict=True)
    )
    times = [name for name in period_columns(frame) if name != unit]
    times = times if time is None or time in times[:1] else [time]
    if not times:
        frame, unit, times = _with_keys_by_value(frame, unit)
    if unit is None and (unit := unit_column(frame, times)) is None and times:
        frame, unit = _with_one_key(frame, _key_columns(frame, times))
    if unit is None:
        if value is not None or (given and frame.duplicated(times or None).any()):
            raise ValueError("unit must name the column that tells the units apart")
        return None
    if not times:
        if not given and not any(normalise_name(name) in UNIT_NAMES for name in frame.columns):
            return None
        raise ValueError(
            f"the column {unit!r} makes this a long table, but none is known to hold its periods; "
            "name one with time="
        )
    return LongTable(_with_numbered_periods(frame, times), unit, times)
