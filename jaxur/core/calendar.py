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


def _counted(index: Any) -> np.ndarray | None:
    """Whole numbers as they are, or as months and quarters if they are such as 196001 or 19601."""
    if index.nlevels > 1 or index.dtype.kind not in "iuf" or (index % 1 != 0).any():
        return None
    numbers = np.asarray(index)
    for base, parts in ((10, 4), (100, 12), (100, 4)):
        year, part = np.divmod(numbers, base)
        if (year > 1000).all() and (year < 2200).all() and ((part >= 1) & (part <= parts)).all():
            return np.asarray(year * part.max() + part)
    return numbers if numbers.max() < 10**7 else None  # not days such as 19600131


def check_no_period_missing(index: Any, counted: bool = False) -> None:
    """``index`` is sorted and has no duplicates. If ``counted``, any whole numbers are periods."""
    numbers = None if len(index) < 3 else _period_numbers(index)
    if numbers is None and (len(index) < 3 or not counted or (numbers := _counted(index)) is None):
        return
    steps = np.diff(numbers)
    if (steps > steps.min()).any():
        i = int(np.argmax(steps > steps.min()))
        before, after = (str(index[j]).removesuffix(" 00:00:00") for j in (i, i + 1))
        raise ValueError(
            f"periods are missing between the rows {before} and {after}; "
            "test one unbroken stretch, or drop the dates to treat the rows as consecutive"
        )
