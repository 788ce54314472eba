"""Long frames, which have a row for each unit and period."""

from typing import TYPE_CHECKING, Any

import numpy as np

from jaxur.data import frames
from jaxur.data.calendar import check_no_period_missing
from jaxur.data.containers import as_pandas, is_frame
from jaxur.data.keys import UNIT_NAMES, as_numbers, as_periods, is_text, keys_of, roles_of
from jaxur.data.time_names import (
    SEASON_LETTERS,
    holds_dates,
    is_time_name,
    look_like_years,
    plain,
    shown,
)
from jaxur.numerics.status import warn
from jaxur.runtime import options
from jaxur.runtime.boundary import public
from jaxur.runtime.memory import require_memory

if TYPE_CHECKING:
    import pandas as pd


def is_key_name(name: Any) -> bool:
    return plain(name) in {*UNIT_NAMES, *SEASON_LETTERS, "t"}


def period_columns(frame: Any) -> list[Any]:
    if named := frames.time_columns(frame):
        return named
    return [name for name in frame.columns if plain(name) == "t"][:1]


def _has_time_first(frame: Any, first: Any, second: Any) -> bool:
    """For two levels of an index, of which neither is named for time or holds dates."""
    one, other = frame[first], frame[second]
    if plain(first) in UNIT_NAMES or plain(second) in UNIT_NAMES or plain(first) == "t":
        return plain(first) not in UNIT_NAMES
    if (roles := roles_of(frame, first, second)).certain:
        return bool(roles.time == first)
    years = look_like_years(one) and one.nunique() > other.nunique()
    return not is_text(one) and (is_text(other) or years)


def _without_index(data: Any) -> tuple[Any, Any, Any]:
    """A frame of columns alone, and those that a two-level index makes the unit and the time."""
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


def _repeats(frame: Any, names: list[Any]) -> int:
    """How many rows have the labels of an earlier one."""
    if len(names) == 1 and frame[names[0]].dtype.kind == "M":
        stamps = frame[names[0]].array.asi8
        if (steps := np.diff(stamps)).min(initial=0) >= 0 or steps.max() <= 0:
            return int(np.count_nonzero(steps == 0))
    if len(names) != 2:
        return int(frame.duplicated(names).sum())
    (first, own), (second, other) = (_codes(frame[name]) for name in names)
    if len(own) * len(other) > 16 * len(frame):
        return int(frame.duplicated(names).sum())
    seen = np.zeros((len(own), len(other)), bool)  # which takes far less than a hash table
    seen[first, second] = True
    return len(frame) - int(np.count_nonzero(seen))


def unit_column(frame: Any, times: list[Any]) -> Any:
    """The column that tells apart the rows of one period, if periods do repeat."""
    repeats = _repeats(frame, times) if times else 0
    if times and not repeats:
        return None
    candidates = []
    for name in frame.columns.drop(times):
        column = frame[name]
        labels = is_text(column) or plain(name) in UNIT_NAMES
        whole = 3 * repeats >= len(frame) and column.dtype.kind in "iuf"
        whole = whole and all((own % 1 == 0).all() for own in (column.iloc[:100], column))
        if (labels or whole) and 1 < (count := column.nunique()) <= len(frame) / 2:
            clashes = _repeats(frame, [name, *times]) if times else 0
            candidates.append((4 * clashes > repeats, not labels, count, name))
    best = min(candidates, key=lambda candidate: candidate[:3], default=None)
    return None if best is None or best[0] else best[-1]


def _key_columns(frame: Any, times: list[Any]) -> list[Any]:
    """Columns of labels, none of them needless, that together tell apart a period's rows."""
    if not _repeats(frame, times):
        return []
    others = frame.columns.drop(times)
    keys = [n for n in others if is_text(frame[n]) or plain(n) in UNIT_NAMES]
    keys = [name for name in keys if 1 < frame[name].nunique() <= len(frame) / 2]
    if frame.duplicated([*keys, *times]).any():
        return []
    for name in keys[::-1]:
        if not frame.duplicated([*(own for own in keys if own != name), *times]).any():
            keys.remove(name)
    return keys


def _with_one_key(frame: Any, keys: list[Any]) -> tuple[Any, Any]:
    """The frame with these columns joined as the first of them, and its name."""
    import pandas as pd

    if len(keys) < 2:
        return frame, keys[0] if keys else None
    codes, labels = _coded(frame, keys)
    names = [" ".join(str(part).removesuffix(".0") for part in label) for label in labels]
    frame = frame.drop(columns=keys[1:])
    frame[keys[0]] = pd.Categorical.from_codes(codes, names)
    return frame, keys[0]


def _coded(frame: Any, names: list[Any]) -> tuple[np.ndarray, Any]:
    """Each row's place among the sorted labels that these columns make, and those labels."""
    import pandas as pd

    if len(names) > 1:
        groups = frame.groupby(names, observed=True, dropna=False)
        return groups.ngroup().to_numpy(), groups.size().index
    codes, labels = pd.factorize(frame[names[0]], sort=True)
    return codes, labels.rename(names[0])


def _pivoted(frame: Any, times: list[Any], unit: Any, names: list[Any]) -> Any:
    import pandas as pd

    (rows, periods), (columns, units) = _coded(frame, times), _coded(frame, [unit])
    size = 8 * len(names) * len(periods) * len(units)
    require_memory(size, f"{len(units):,} units by {len(periods):,} periods", "check the unit")
    parts = [frames.as_floats(name, frame[name]) for name in names]
    wide = np.full((len(names), len(units), len(periods)), np.nan, np.result_type(*parts))
    wide[:, columns, rows] = parts
    named = None if options.is_integer(unit) else unit  # which pandas would take for a position
    labels = pd.MultiIndex.from_product([names, units.astype(object)], names=[None, named])
    periods = as_pandas(pd.Series(0, periods)).index
    return pd.DataFrame(wide.reshape(-1, len(periods)).T, periods, labels, copy=False)


def _sorted_as_words(periods: Any, column: Any) -> bool:
    """Whether the alphabet put unordered categories in another order than the rows have them."""
    if periods.inferred_type != "categorical" or periods.ordered or periods.nlevels > 1:
        return False
    labels = list(map(str, periods))
    return labels == sorted(labels) != list(map(str, column.unique()))


def _with_numbered_periods(frame: Any, times: list[Any]) -> Any:
    """Periods such as w1, ..., w10 would not sort as text. Dates and ordered categories do."""
    column = frame[times[0]]
    ordered = getattr(column.dtype, "ordered", False)
    if len(times) > 1 or ordered or (numbers := as_numbers(column)) is None:
        return frame
    if holds_dates(column.drop_duplicates().astype(object)):
        return frame
    frame = frame.copy(deep=False)
    frame[times[0]] = numbers
    return frame


def _with_keys_by_value(frame: Any, unit: Any) -> tuple[Any, Any, list[Any]]:
    """For a frame with no column that is named for time: it, its unit and its time columns."""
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
    """Whether two of its columns make it a long frame, by their values."""
    if frame.ndim == 1 or frame.shape[1] > 200 or frames.is_time_index(frame.index):
        return False
    flat = _without_index(frame)[0] if frame.index.has_duplicates else frame
    return (keys := keys_of(flat)) is not None and period_columns(flat) in ([], [keys.time])


def widened(
    data: Any, unit: Any = None, time: Any = None, value: Any = None, broken: bool = False
) -> Any:
    """A column for each (value, unit) and a row for each period, or None if it is not long.

    Unless it may be ``broken``, a period that every unit lacks is an error.
    """
    given = any(role is not None for role in (unit, time, value))
    if not given and data.index.nlevels == 1 and (data.ndim == 1 or data.shape[1] > 200):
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
        own if name is None else name for name, own in zip((unit, time), indexed, strict=True)
    )
    times = period_columns(frame)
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
        if not given and not any(plain(name) in UNIT_NAMES for name in frame.columns):
            return None
        raise ValueError(
            f"the column {unit!r} makes this a long table, but none is known to hold its periods; "
            "name one with time="
        )
    frame, keys = _with_numbered_periods(frame, times), [*times, unit]
    if (blank := frame[keys].isna()).any(axis=None):
        row = int(blank.any(axis=1).argmax())
        raise ValueError(f"row {row + 1} has no {blank.iloc[row].idxmax()}")
    if frame[unit].dtype.kind == "f" and not (frame[unit] % 1).any():
        frame = frame.astype({unit: "int64"})
    if _repeats(frame, keys):
        repeated = frame.duplicated(keys)
        *when, which = (frame[key][repeated].tolist()[0] for key in keys)
        raise ValueError(
            f"unit {which!r} appears more than once for the period {shown(tuple(when))}"
        )
    rest = frame.drop(columns=[n for n in frame.columns if n in keys or is_time_name(n)])
    numeric = [name for name, column in rest.items() if column.dtype.kind in "biuf"]
    names = [value] if value is not None else numeric or list(rest.columns)
    if not names:
        raise ValueError(f"there is no column of values besides {options.listing(keys)}")
    wide = frames.in_time_order(_pivoted(frame, times, unit, names), not broken)
    if wide.index.inferred_type == "string" or _sorted_as_words(wide.index, frame[times[0]]):
        raise ValueError(f"column {times[0]!r} must hold dates or numbers; got {wide.index[0]!r}")
    if not broken:
        check_no_period_missing(wide.index, counted=True)
    return wide


@public
def to_wide(frame: Any, *, unit: Any = None, time: Any = None, value: Any = None) -> "pd.DataFrame":
    """A long frame as a wide one, with a column for each unit.

    The rows may come in any order. A period that a unit lacks is NaN. The panel tests do this
    themselves wherever the three columns need no naming.

    Args:
        frame: A frame with a row for each unit and period.
        unit: The column or index level that names the units, or a list of several. By default
            what tells apart the rows of a period, or the first level of a two-level index.
        time: That of the periods. By default the dates, a column such as ``year`` or ``time``, or
            the one whose values tell a unit's rows apart.
        value: The column to test, if several hold numbers.

    Raises:
        ValueError: For a repeated unit and period, or a period that every unit lacks.

    >>> import pandas as pd, jaxur as ju
    >>> long = pd.DataFrame({"firm": [1, 2, 2, 1], "year": [2001, 2001, 2000, 2000], "x": range(4)})
    >>> ju.to_wide(long)[1].tolist()
    [3.0, 0.0]
    """
    if not is_frame(frame):
        raise ValueError(f"frame must be a data frame; got {type(frame).__name__}")
    if (wide := widened(as_pandas(frame), unit, time, value)) is None:
        raise ValueError("frame must have several rows for each period; name its unit and time")
    return one_variable(wide)


def one_variable(wide: Any) -> Any:
    if len(names := wide.columns.unique(0)) > 1:
        raise ValueError(
            f"the columns {options.listing(names)} all hold numbers; keep one of them, or pass "
            "to_wide(frame, value=...)"
        )
    return wide.droplevel(0, axis=1)
