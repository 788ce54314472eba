"""Missing periods in a time index, which would make distant observations look adjacent."""

from typing import Any

import numpy as np

from jaxur.data.periods import first_instants
from jaxur.data.time_names import IN_A_YEAR, format_period, part_of
from jaxur.numerics.status import warn

_LONGEST_HOLIDAY = 15  # in days


class MissingPeriods(ValueError):
    breaks: np.ndarray  # the rows after which periods are missing

    @property
    def where(self) -> str:
        return str(self).partition(";")[0]


def _of_numbers(numbers: np.ndarray, yearly: bool) -> np.ndarray | None:
    """Return numbers that count the periods of a numeric index, or None if it has no calendar.

    The index may hold years, years with fractions, or quarters and months such as 19601 and 196001.
    """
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


def _of_dates(dates: Any) -> np.ndarray | None:
    """Number dates that are a week or more apart, so that a missing period makes a longer step."""
    steps = np.diff(np.asarray(dates, "M8[s]")).astype(float) / 86400
    months = np.asarray(dates.year * 12 + dates.month)
    monthly, usual = (np.diff(months) > 0).all(), np.median(steps)
    if monthly and np.ptp(np.diff(months)) == 0:
        return months
    days = np.diff(np.asarray(dates, "M8[D]")).astype(int)
    if days.min() > 0 and not (days % 7).any():  # also months of 4, 4 and 5 weeks, and the like
        return np.cumsum([0, *(1 + (days > 1.5 * days.min()))])
    # Holidays, summer time and Stata's 52 weeks to a year each move a date by a few days.
    regular = np.abs(steps - usual) < 3.5
    if usual > 6.5 and (regular.all() or (regular.mean() > 0.75 and steps.max() > 1.7 * usual)):
        return np.cumsum([0, *(1 + (steps > 1.7 * usual))])
    return months if monthly else None


def _period_numbers(index: Any) -> np.ndarray | None:
    """Return whole numbers that count an index's years, quarters, months or weeks, or None.

    Daily and finer data have weekends, holidays and nights, and so are taken as they come.
    """
    if index.nlevels > 1:
        first, *rest = (part_of(name, letters=True) or "" for name in index.names)
        in_a_year = IN_A_YEAR.get(rest[0]) if first == "year" and len(rest) == 1 else None
        year, part = (index.get_level_values(i) for i in (0, 1))
        whole = year.dtype.kind in "iuf" and part.dtype.kind in "iuf"
        if first != "year" or rest != ["week"]:
            return np.asarray(year * in_a_year + part) if in_a_year and whole else None
    if index.dtype.kind in "iuf":
        return _of_numbers(np.asarray(index), part_of(index.name) == "year")
    dates = first_instants(index)
    if dates is None or dates.hasnans or (dates[2] - dates[0]).days < 1:
        return None
    return _of_dates(dates)


def _between(index: Any, i: int) -> str:
    return f"between the rows {format_period(index[i])} and {format_period(index[i + 1])}"


def _warn_of_a_long_break(index: Any) -> None:
    days = (index[1:] - index[:-1]).days.to_numpy()
    if np.median(days) <= 1 and days.max() > _LONGEST_HOLIDAY:
        where = _between(index, int(days.argmax()))
        warn(f"{days.max()} days pass {where}, which are taken as consecutive")


def check_no_period_missing(index: Any, counted: bool = False) -> None:
    """Raise ``MissingPeriods`` if a time index skips a period.

    ``index`` is sorted and has no duplicates. If ``counted``, any whole numbers are periods.
    """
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
        breaks = np.flatnonzero(steps > steps.min())
        error = MissingPeriods(
            f"periods are missing {_between(index, int(breaks[0]))}; "
            "test one unbroken stretch, or drop the dates to treat the rows as consecutive"
        )
        error.breaks = breaks
        raise error


def _step(dates: Any) -> Any:
    """Return what to add to a date for the next one, or None if the dates follow no calendar."""
    import pandas as pd

    if not isinstance(dates, pd.DatetimeIndex):
        steps = np.diff(dates.asi8 if isinstance(dates, pd.PeriodIndex) else dates)
        return steps[-1] if np.allclose(steps.astype(float), float(steps[-1]), 1e-9, 0) else None
    if frequency := dates.freq or pd.DatetimeIndex(dates, freq="infer").freq:
        return frequency
    months = np.diff(dates.year * 12 + dates.month)
    regular = (months == months[0]).all() and months[0] > 0 and dates.day.nunique() == 1
    return pd.DateOffset(months=int(months[0])) if regular else None


def future_dates(dates: Any, last: int, steps: int) -> Any:
    """Return the labels of the periods after row ``last``, or None if they cannot be known."""
    import pandas as pd

    known = dates[last + 1 : last + 1 + steps]
    if len(known) == steps:
        return known
    if dates.nlevels > 1:
        in_a_year = IN_A_YEAR.get(part_of(dates.names[1], letters=True) or "")
        if in_a_year is None or (numbers := _period_numbers(dates)) is None:
            return None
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
