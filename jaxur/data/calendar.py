"""Missing periods in a time index, which would make distant observations look adjacent."""

from typing import Any

import numpy as np

from jaxur.data.time_names import IN_A_YEAR, part_of, shown
from jaxur.numerics.status import warn

_LONGEST_HOLIDAY = 15  # in days


class MissingPeriods(ValueError):
    @property
    def where(self) -> str:
        return str(self).partition(";")[0]


def _of_numbers(numbers: np.ndarray, yearly: bool) -> np.ndarray | None:
    """From years, years with fractions, or quarters and months such as 19601 and 196001."""
    if (numbers % 1).any():
        months = 12 * (numbers - numbers[0])
        dated = (
            numbers[0] > 1000
            and numbers[-1] < 2200
            and np.abs(months - months.round()).max() < 0.15
        )
        return months.round() if dated else None
    for base, parts in ((10, 4), (100, 12)):
        year, part = np.divmod(numbers, base)
        if year[0] > 1000 and year[-1] < 2200 and ((part >= 1) & (part <= parts)).all():
            return np.asarray(year * (4 if part.max() <= 4 else 12) + part)
    return numbers if yearly else None


def _period_numbers(index: Any) -> np.ndarray | None:
    """Whole numbers that count years, quarters, months or weeks, for an index of such dates.

    Daily and finer data have weekends, holidays and nights, and so are taken as they come.
    """
    import pandas as pd

    if index.nlevels > 1:
        first, *rest = (part_of(name, letters=True) or "" for name in index.names)
        in_a_year = IN_A_YEAR.get(rest[0]) if first == "year" and len(rest) == 1 else None
        year, part = (index.get_level_values(i) for i in (0, 1))
        whole = year.dtype.kind in "iuf" and part.dtype.kind in "iuf"
        return np.asarray(year * in_a_year + part) if in_a_year and whole else None
    if index.dtype.kind in "iuf":
        return _of_numbers(np.asarray(index), part_of(index.name) == "year")
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index.inferred_type in ("date", "datetime"):
        index = pd.to_datetime(index, utc=True)
    if not isinstance(index, pd.DatetimeIndex):
        return None
    if index[2] - index[0] < pd.Timedelta(days=1):
        return None
    months = np.asarray(index.year * 12 + index.month)
    if (np.diff(months) > 0).all():
        return months
    days = np.asarray((index.tz_localize(None).normalize() - pd.Timestamp(0)).days)
    return days if (np.diff(days) > 0).all() and not (np.diff(days) % 7).any() else None


def _between(index: Any, i: int) -> str:
    return f"between the rows {shown(index[i])} and {shown(index[i + 1])}"


def _warn_of_a_long_break(index: Any) -> None:
    days = (index[1:] - index[:-1]).days.to_numpy()
    if np.median(days) <= 1 and days.max() > _LONGEST_HOLIDAY:
        where = _between(index, int(days.argmax()))
        warn(f"{days.max()} days pass {where}, which are taken as consecutive")


def check_no_period_missing(index: Any, counted: bool = False) -> None:
    """``index`` is sorted and has no duplicates. If ``counted``, any whole numbers are periods."""
    if len(index) < 3:
        return
    numbers = _period_numbers(index)
    if numbers is None and counted and index.dtype.kind in "iuf":
        whole = not (index % 1).to_numpy().any() and index[-1] < 10**7  # not days such as 19600131
        numbers = np.asarray(index) if whole else None
    if numbers is None:
        if index.dtype.kind == "M" and not counted:
            _warn_of_a_long_break(index)
    elif ((steps := np.diff(numbers)) > steps.min()).any():
        raise MissingPeriods(
            f"periods are missing {_between(index, int(np.argmax(steps > steps.min())))}; "
            "test one unbroken stretch, or drop the dates to treat the rows as consecutive"
        )


def _step(dates: Any) -> Any:
    """What to add to a date for the next one, or None if they follow no calendar."""
    import pandas as pd

    if not isinstance(dates, pd.DatetimeIndex):
        steps = np.diff(dates.asi8 if isinstance(dates, pd.PeriodIndex) else dates)
        return steps[-1] if np.allclose(steps.astype(float), float(steps[-1]), 1e-9, 0) else None
    if frequency := dates.freq or pd.DatetimeIndex(dates, freq="infer").freq:
        return frequency
    months = np.diff(dates.year * 12 + dates.month)
    regular = (months == months[0]).all() and months[0] > 0 and dates.day.nunique() == 1
    return pd.DateOffset(months=int(months[0])) if regular else None


def continued(dates: Any, last: int, steps: int) -> Any:
    """The labels of the periods after row ``last``, or None if they cannot be known."""
    import pandas as pd

    known = dates[last + 1 : last + 1 + steps]
    if len(known) == steps:
        return known
    if dates.nlevels > 1:
        if (numbers := _period_numbers(dates)) is None:
            return None
        in_a_year = IN_A_YEAR[part_of(dates.names[1], letters=True) or ""]
        year, part = np.divmod(
            numbers[last] + np.diff(numbers)[-1] * np.arange(1, steps + 1) - 1, in_a_year
        )
        return pd.MultiIndex.from_arrays([year, part + 1], names=dates.names)
    if dates.inferred_type in ("date", "datetime"):
        dates = pd.DatetimeIndex(pd.to_datetime(dates, utc=dates.inferred_type == "datetime"))
    counted = dates.dtype.kind in "iufmM" or isinstance(dates, pd.PeriodIndex)
    if len(dates) < 3 or not counted or (step := _step(dates)) is None:
        return None
    return pd.Index([dates[last] + step * i for i in range(1, steps + 1)], name=dates.name)
