"""Missing periods in a time index, which would make distant observations look adjacent."""

from typing import Any

import numpy as np


def _period_numbers(index: Any) -> np.ndarray | None:
    """Whole numbers that count years, quarters, months or weeks, for an index of such dates.

    Daily and finer data have weekends, holidays and nights, and so are taken as they come.
    """
    import pandas as pd

    if index.nlevels > 1:
        names = [str(name).strip().lower() for name in index.names]
        in_a_year = {"year quarter": 4, "year month": 12}.get(" ".join(names))
        year, part = (index.get_level_values(i) for i in (0, 1))
        whole = year.dtype.kind in "iuf" and part.dtype.kind in "iuf"
        return np.asarray(year * in_a_year + part) if in_a_year and whole else None
    if index.dtype.kind in "iuf":
        yearly = str(index.name).strip().lower() in ("year", "years")
        return np.asarray(index) if yearly and (index % 1 == 0).all() else None
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index.inferred_type in ("date", "datetime"):
        index = pd.to_datetime(index, utc=True)
    if not isinstance(index, pd.DatetimeIndex):
        return None
    months = np.asarray(index.year * 12 + index.month)
    if (np.diff(months) > 0).all():
        return months
    days = np.asarray((index.tz_localize(None).normalize() - pd.Timestamp(0)).days)
    return days if (np.diff(days) > 0).all() and not (np.diff(days) % 7).any() else None


def check_no_period_missing(index: Any) -> None:
    """``index`` is sorted and has no duplicates."""
    if len(index) < 3 or (numbers := _period_numbers(index)) is None:
        return
    steps = np.diff(numbers)
    if (steps > steps.min()).any():
        i = int(np.argmax(steps > steps.min()))
        before, after = (str(index[j]).removesuffix(" 00:00:00") for j in (i, i + 1))
        raise ValueError(
            f"periods are missing between the rows {before} and {after}; "
            "test one unbroken stretch, or drop the dates to treat the rows as consecutive"
        )
