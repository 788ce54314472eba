"""The user's dates of breaks, as rows of the data."""

from typing import Any

import numpy as np

from jaxur.data.time_names import format_period
from jaxur.runtime import options
from jaxur.runtime.aliases import Label


def parse_breaks(breaks: Any) -> tuple[Label, ...]:
    """Return one date or several as a tuple."""
    if breaks is None:
        return ()
    if options.is_traced(breaks) or np.ndim(breaks) > 1:
        raise ValueError(
            f"breaks must be a date or a list of dates, and not traced; got {breaks!r}"
        )
    given = list(breaks) if np.ndim(breaks) else [breaks]
    plain = (one[()] if isinstance(one, np.ndarray) else one for one in given)
    return tuple(int(one) if options.is_integer(one) else one for one in plain)


def as_printed(breaks: tuple[Label, ...]) -> tuple[int | str, ...]:
    return tuple(date if isinstance(date, int) else format_period(date) for date in breaks)


def _within(date: Label, index: Any) -> Any:
    """Return an index into the rows that lie within this date."""
    import pandas as pd

    if index.inferred_type not in ("datetime64", "datetime", "date"):
        return index.get_loc(date)
    times = pd.DatetimeIndex(index)
    if not isinstance(date, str | pd.Period):
        return times.get_loc(pd.Timestamp(date))
    # pandas itself would read "1983Q1" as a fiscal quarter, by the frequency of the index.
    period, times = pd.Period(date), times.tz_localize(None)
    return (times >= period.start_time) & (times <= period.end_time)


def _row_of(date: Label, dates: Any) -> int:
    import pandas as pd

    index = pd.Index(dates, tupleize_cols=False)
    is_numbered = index.dtype.kind in "iuf"
    if options.is_integer(date) and not is_numbered:
        return int(date)
    try:
        rows = np.ravel(np.arange(len(index))[_within(float(date) if is_numbered else date, index)])
    except (KeyError, TypeError, ValueError, pd.errors.InvalidIndexError):
        rows = np.zeros(0, int)
    span = f"from {format_period(index[0])} to {format_period(index[-1])}"
    options.require("breaks", date, len(rows) == 1, f"single periods of the data, which run {span}")
    return int(rows[0])


def rows_of_breaks(breaks: tuple[Label, ...], dates: Any, length: int) -> tuple[int, ...]:
    """Return the rows of these dates, in order.

    An integer is a label if the data are labelled by numbers, such as years, and else a position.
    """
    if dates is None:
        positions = all(map(options.is_integer, breaks))
        options.require("breaks", breaks, positions, "positions from 0, since y has no dates")
    rows = sorted(date if dates is None else _row_of(date, dates) for date in breaks)
    inside = rows[0] >= 0 and rows[-1] < length
    options.require("breaks", breaks, inside, f"dates, or positions from 0 to {length - 1}")
    options.require("breaks", breaks, len(set(rows)) == len(rows), "distinct")
    return tuple(rows)
