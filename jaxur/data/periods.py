"""The instant at which each period of an index begins, whatever the type of the index."""

from typing import TYPE_CHECKING

import numpy as np

from jaxur.data.time_names import part_of

if TYPE_CHECKING:
    import pandas as pd


def _of_parts(index: "pd.MultiIndex") -> "pd.DatetimeIndex | None":
    from jaxur.data.dates import days, season_number

    parts = {}
    for i, name in enumerate(index.names):
        level = index.levels[i]
        numbers = level if level.dtype.kind in "iuf" else level.map(season_number)
        values = np.append(np.asarray(numbers, float), np.nan)[index.codes[i]]
        parts[part_of(name, letters=True)] = np.nan_to_num(values, nan=-1).astype(int)
    if "year" not in parts or not set(parts) <= {"year", "quarter", "month", "week", "day"}:
        return None
    if "month" in parts:
        return days(parts["year"], parts["month"], parts.get("day", 1))
    if "quarter" in parts:
        return days(parts["year"], 3 * parts["quarter"] - 2)
    later = parts["day"] - 1 if "day" in parts else 7 * (parts.get("week", 1) - 1)
    return days(parts["year"], 1) + np.asarray(later).astype("m8[D]")


def _of_numbers(index: "pd.Index") -> "pd.DatetimeIndex | None":
    from jaxur.data.dates import days
    from jaxur.data.files.numeric_dates import as_time

    codes, values = index.factorize()
    if index.hasnans or index.name is None or not len(index):
        return None
    if part_of(index.name) == "year" or 1000 <= values.min() <= values.max() <= 2200:
        years, fraction = np.divmod(np.asarray(index, float), 1)
        if 0 < years.min() <= years.max() <= 2200:
            months, rest = np.divmod(12 * fraction + 0.05, 1)  # 1960.083 is February
            within = (30 * (rest - 0.05)).clip(0).astype(int).astype("m8[D]")
            return days(years.astype(int), months.clip(0, 11).astype(int) + 1) + within
    dates = as_time("date", np.asarray(values, float), in_order=True)
    return None if dates is None or dates.dtype.kind in "iuf" else first_instants(dates[codes])


def first_instants(index: "pd.Index") -> "pd.DatetimeIndex | None":
    """Return the local time at which each period begins, or None if they follow no calendar."""
    import pandas as pd

    from jaxur.data.dates import days

    if index.nlevels > 1:
        return _of_parts(index)
    if isinstance(index, pd.PeriodIndex):
        first = index.asfreq("s", "start")  # to_timestamp cannot go before 1677 in pandas 2
        seconds = first.hour * 3600 + first.minute * 60 + first.second
        starts = days(first.year, first.month, first.day) + np.asarray(seconds).astype("m8[s]")
        return starts.where(index.notna())
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None)
    if index.inferred_type in ("date", "datetime") and not index.hasnans:
        local = [d.replace(tzinfo=None) if hasattr(d, "tzinfo") else d for d in index]
        return pd.DatetimeIndex(np.array(local, "M8[us]"))
    return _of_numbers(index) if index.dtype.kind in "iuf" else None
