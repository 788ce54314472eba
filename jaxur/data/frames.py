"""The reading of a pandas frame: a column for each series, and the rows in the order of time."""

from typing import Any

import numpy as np

from jaxur.data.calendar import check_no_period_missing
from jaxur.data.date_words import could_be_day
from jaxur.data.time_names import (
    IN_A_YEAR,
    PARTS,
    format_period,
    holds_dates,
    is_time_level,
    is_time_name,
    look_like_years,
    part_of,
)
from jaxur.numerics.status import warn
from jaxur.runtime.aliases import DataLike, Label


def _holds_data(column: Any) -> bool:
    """Return whether a column's numbers rise and fall as a series does, and seldom repeat."""
    if column.ndim > 1 or column.dtype.kind not in "iuf" or len(column := column.dropna()) < 8:
        return False
    if not np.isfinite(values := column.to_numpy(float)[:1000]).all():
        return True
    steps, distinct = np.sign(np.diff(values)), np.unique(values)
    if (steps[1:] != steps[:-1]).mean() < 0.2 or 2 * len(distinct) <= len(values):
        return False
    spacing = np.diff(distinct)
    shuffled = (np.abs(spacing / np.median(spacing) - 1) < 0.1).mean() > 0.7
    return not shuffled and bool((values % 1).any() or values.max() > 366)


def _belies_its_name(name: Label, column: Any) -> bool:
    """Return whether a column that is named for days, months or quarters holds other words."""
    part = part_of(name)
    if part not in ("day", *IN_A_YEAR) or column.ndim > 1 or column.dtype.kind in "biuf":
        return False
    labels = column.iloc[:5000].dropna().astype(object).unique()
    fit = list(map(could_be_day, labels)) if part == "day" else _season_numbers(labels).notna()
    return bool(2 * sum(fit) <= len(labels))


def _about_time(frame: Any) -> tuple[list[Label], list[Label]]:
    """Return the columns that hold dates, and the others that are named for time."""
    others = (i for i, dtype in enumerate(frame.dtypes) if dtype.kind not in "biuf")
    dated = [frame.columns[i] for i in others if holds_dates(frame.iloc[:, i])]
    named = [name for name in frame.columns if is_time_name(name) and name not in dated]
    if named and (dated or len(named) > 1 or is_time_index(frame.index)):
        named = [name for name in named if not _holds_data(frame[name])]  # such as a lap time
    if len(named) > 1 and not dated:
        named = [name for name in named if not _belies_its_name(name, frame[name])]
    if [part_of(name) for name in named] == ["year"] and frame[named[0]].duplicated().any():
        for name, column in frame.items():
            most = IN_A_YEAR.get(part_of(name, letters=True) or "", 0)
            if most and _season_numbers(column).isin(range(1, most + 1)).all():
                return dated, [*named, name]
    return dated, named


def _season_numbers(values: Any) -> Any:
    """Convert quarters or months such as 3, Q3, M03, III or March to numbers, the rest to NaN."""
    import pandas as pd

    from jaxur.data.dates import season_number

    return pd.Index(values) if values.dtype.kind in "iuf" else pd.Index(values).map(season_number)


def _with_numbered_seasons(index: Any) -> Any:
    import pandas as pd

    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    for i, level in enumerate(levels):
        if part_of(level.name, letters=True) in IN_A_YEAR:
            levels[i] = _season_numbers(level)
        if levels[i].hasnans:
            row = int(np.argmax(levels[i].isna()))
            detail = "" if level.isna()[row] else f" that can be read, but {level[row]!r}"
            raise ValueError(f"row {row + 1} of the data has no {level.name}{detail}")
    return pd.MultiIndex.from_arrays(levels, names=index.names)


def time_columns(frame: Any) -> list[Label]:
    """Return the names of the columns that tell a row's period."""
    dated, named = _about_time(frame)
    words = [n for n in named if part_of(n) == "day" and frame[n].to_numpy().dtype.kind == "O"]
    others = [name for name in named if name not in words]
    if words and others and not dated and not frame.duplicated(others).any():
        named = others  # the days of the week count only where they are needed
    return dated[:1] or sorted(named, key=lambda name: PARTS.index(part_of(name, letters=True)))


def columns_about_time(frame: Any) -> list[Label]:
    """Return the names of the columns that tell a row's period, and of those that repeat it."""
    dated, named = _about_time(frame)
    return dated + named


def index_of(frame: Any, columns: list[Label]) -> Any:
    """Return the index that these columns make."""
    import pandas as pd

    if len(columns) > 1:
        return pd.MultiIndex.from_frame(frame[columns])
    return pd.Index(frame[columns[0]])


def indexed_by_time(frame: Any) -> Any:
    """Return the frame with its time columns moved to the index."""
    if not (index := time_columns(frame)):
        return frame
    spare = [name for name in columns_about_time(frame) if name not in index]
    return frame.set_index(index).drop(columns=spare)


def _tells_time(level: Any) -> bool:
    return holds_dates(level) or level.dtype.kind == "m"


def is_time_index(index: Any) -> bool:
    if index.nlevels == 1:
        return _tells_time(index) or is_time_name(index.name)
    pairs = zip(index.names, index.levels, strict=True)
    return all(is_time_level(name) or _tells_time(level) for name, level in pairs)


def _can_be_sorted(level: Any) -> bool:
    import pandas as pd

    other_calendar = type(level).__name__ == "CFTimeIndex"
    return _tells_time(level) or pd.api.types.is_numeric_dtype(level) or other_calendar


def _parsed(level: Any) -> Any:
    """Parse an index level whose text spells dates, and return any other as it is."""
    from jaxur.data import dates

    if not (level.inferred_type == "string" and holds_dates(level)):
        return level
    lines = range(1, len(level) + 1)
    parsed = dates.column(str(level.name), level.str.strip().tolist(), lines)
    return parsed.rename(level.name if holds_dates(parsed) or level.name else "year")


def time_order(index: Any, whole: bool = True) -> tuple[Any, np.ndarray | None]:
    """Return the index oldest first, and the order of the rows that makes it so.

    The order is None if the index does not tell the time.

    If it must be ``whole``, a missing period is an error.
    """
    import pandas as pd

    if not is_time_index(index):
        _warn_if_newest_first(index)
        return index, None
    if index.nlevels > 1:
        index = _with_numbered_seasons(index)
    elif index.hasnans:
        raise ValueError(f"row {int(np.argmax(index.isna())) + 1} has no date")
    levels = [_parsed(index.get_level_values(i)) for i in range(index.nlevels)]
    index = pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else levels[0]
    if index.has_duplicates:
        raise ValueError(
            f"the date {format_period(index[index.duplicated()][0])} appears more than once; "
            "each row must be one period and each column one series (see to_wide for a long frame)"
        )
    if not all(map(_can_be_sorted, levels)):
        return index, None
    order = np.arange(len(index))
    if not index.is_monotonic_increasing:
        order = np.asarray(index.argsort())
        index = index[order]
    if whole:
        check_no_period_missing(index)
    return index, order


def _warn_if_newest_first(index: Any) -> None:
    if index.is_monotonic_decreasing and look_like_years(index):
        warn(
            f"the index falls from {index[0]} to {index[-1]}, and the rows are taken in that "
            "order; if these are years, sort them, or name them with rename_axis('year')"
        )


def reorders_rows(order: np.ndarray | None) -> bool:
    """Return whether taking the rows in this order moves any of them."""
    return order is not None and bool((np.diff(order) != 1).any())


def in_time_order(frame: Any, whole: bool = True) -> Any:
    """Return the frame with its oldest row first, if its index tells the time."""
    index, order = time_order(frame.index, whole)
    return (frame.take(order) if reorders_rows(order) else frame).set_axis(index)


def as_floats(name: Label, column: Any) -> np.ndarray:
    import pandas as pd

    if column.dtype.kind in "cm":
        raise ValueError(f"column {name!r} must hold real numbers; got {column.dtype}")
    numeric = pd.to_numeric(column, errors="coerce")
    stray = (numeric.isna() & column.notna()).to_numpy()
    if stray.any():
        row = int(np.argmax(stray))
        raise ValueError(
            f"column {name!r} must hold numbers; row {column.index[row]} has {column.iloc[row]!r}"
        )
    dtype = np.float32 if str(column.dtype).lower() == "float32" else np.float64
    return numeric.to_numpy(dtype=dtype, na_value=np.nan)


def stray_word(column: Any) -> str | None:
    """Return the commonest word of a column of text that would otherwise be a series."""
    import pandas as pd

    from jaxur.data.files.numbers import is_missing, is_number

    counts = (
        pd.Series(column.iloc[:: len(column) // 5000 + 1], dtype=object)
        .dropna()
        .astype(str)
        .value_counts()
    )
    cells = [cell for cell in counts.index[:200] if not is_missing(cell.strip())]
    words = [cell for cell in cells if not is_number(cell.strip())]
    return (words or cells)[0] if len(cells) - len(words) >= max(2 * len(words), 3) else None


def _has_time_across(frame: Any) -> bool:
    names = frame.columns
    if len(names) < 4 or holds_dates(frame.index) or is_time_name(frame.index.name):
        return False
    if names.dtype.kind in "iu":
        return bool(1800 < names[0] < 2100 and (np.diff(names) == 1).all())
    return holds_dates(names)


def read_frame(
    data: DataLike,
) -> tuple[np.ndarray, tuple[Label, ...] | None, Any, np.ndarray | None]:
    """Return a frame's values, with time last, and their names, dates and order.

    The last two are what ``time_order`` gives.
    """
    if data.ndim == 1:
        if holds_dates(data):
            raise ValueError("y must hold numbers; got a series of dates")
        dates, order = time_order(data.index)
        values, names = as_floats(data.name, data), None if data.name is None else (data.name,)
    else:
        plain = all(dtype == np.float64 for dtype in set(data.dtypes))
        if not plain or any(map(is_time_name, data.columns)):
            data = indexed_by_time(data)
        if _has_time_across(data):
            warn(
                "a frame's columns are taken as the series, and these look like periods; "
                "pass frame.T"
            )
        dates, order = time_order(data.index)
        if data.shape[1] == 0:
            raise ValueError("y has no column of numbers besides its dates")
        names = tuple(data.columns)
        values = data.to_numpy().T if plain else np.stack([as_floats(*c) for c in data.items()])
    return values[..., order] if reorders_rows(order) else values, names, dates, order
