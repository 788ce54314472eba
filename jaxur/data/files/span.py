"""The stretch of time that ``start`` and ``end`` ask for, and the periods that it lacks."""

import contextlib
import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from jaxur.data import dates
from jaxur.data.calendar import MissingPeriods, check_no_period_missing
from jaxur.data.date_words import names_two_years
from jaxur.data.files.numeric_dates import as_time
from jaxur.data.files.reading import Reading, counted
from jaxur.data.periods import first_instants
from jaxur.data.time_names import format_period

_LENGTHS = {
    "annual": pd.DateOffset(years=1),
    "half-yearly": pd.DateOffset(months=6),
    "quarterly": pd.DateOffset(months=3),
    "monthly": pd.DateOffset(months=1),
    "weekly": pd.DateOffset(weeks=1),
    "daily": pd.DateOffset(days=1),
}


def _text(bound: Any) -> str:
    if isinstance(bound, pd.Period) and not re.match("[AYQM]", bound.freqstr):
        bound = bound.start_time
    if isinstance(bound, np.datetime64) and np.datetime_data(bound.dtype)[0] not in "YM":
        bound = pd.Timestamp(bound)
    if isinstance(bound, datetime.datetime):
        bound = bound.replace(tzinfo=None)
    return format_period(bound).strip()


def _instants(name: str, bound: Any) -> tuple[pd.Timestamp, pd.Timestamp]:
    """Return when the period that the user wrote begins, and when the next one does."""
    text = _text(bound)
    if (
        re.fullmatch(r"\d{6}|\d{8}", text)
        and (packed := as_time(name, np.array([float(text)]), True, True)) is not None
    ):
        text = format_period(packed[0])
    if re.fullmatch(r"\d{1,4}", text) and int(text):
        return dates.days([int(text)], 1)[0], dates.days([int(text) + 1], 1)[0]
    if (written := dates.written(text)) and written.form != "year last":
        with contextlib.suppress(ValueError):
            periods = dates.column(name, [text], [1]).rename("year")
            if (starts := first_instants(periods)) is not None:
                length = pd.Timedelta(1, "us") if written.clock else _LENGTHS[written.frequency]
                return starts[0], starts[0] + length
    raise ValueError(
        f"{name} must be a period such as 1950, 1950Q2, 1950-06 or 1950-06-30; got {bound!r}"
    )


def _number(name: str, bound: Any, index: pd.Index) -> float:
    try:
        return float(bound)
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be a number, as the periods run from {format_period(index[0])} to "
            f"{format_period(index[-1])}; got {bound!r}"
        ) from None


def _bounds(name: str, bound: Any, annual: bool, reading: Reading) -> tuple[Any, Any]:
    """Do as ``_instants``, but take a label such as 1995-96 for the year that the file calls so.

    In data that are finer than annual, 2011-12 stays a month.
    """
    text = _text(bound)
    written = dates.written(text) if reading.two_year_labels and names_two_years(text) else None
    if written is None or (written.form == "month" and 1 <= written.a <= 12 and not annual):
        return _instants(name, bound)
    return tuple(dates.days(int(written.year) + np.arange(2), reading.first_month))


def rows_inside(index: pd.Index, reading: Reading) -> np.ndarray:
    """Mark the periods that begin from ``start`` to ``end``."""
    start, end, inside = reading.start, reading.end, np.ones(len(index), bool)
    if start is None and end is None:
        return inside
    if (starts := first_instants(index)) is not None:
        annual = bool(starts.is_year_start.all())
        inside &= start is None or starts >= _bounds("start", start, annual, reading)[0]
        inside &= end is None or starts < _bounds("end", end, annual, reading)[1]
    elif index.name is not None and index.dtype.kind in "iuf":
        inside &= start is None or index >= _number("start", start, index)
        inside &= end is None or index <= _number("end", end, index)
    else:
        raise ValueError(
            "start= and end= need periods, and it has none; name their column with time="
        )
    return inside


def _forget_marks_outside(frame: pd.DataFrame, dropped: pd.Index, reading: Reading) -> None:
    """Forget the marks of a missing value that no cell of the span can have had."""
    lacking = frame.isna().any().to_dict() | dict.fromkeys(dropped, False)
    any_lacking = any(lacking.values())
    reading.marks = {n: marks for n, marks in reading.marks.items() if lacking.get(n, any_lacking)}


def within_span(frame: pd.DataFrame, inside: np.ndarray, reading: Reading) -> pd.DataFrame:
    """Keep the rows ``inside`` the span, and the series with a value there."""
    if reading.start is None and reading.end is None:
        return frame
    if (empty := frame[inside].isna().all()).all():
        asked = (
            f"{n}={_text(v)}"
            for n, v in (("start", reading.start), ("end", reading.end))
            if v is not None
        )
        raise ValueError(
            f"{' and '.join(asked)} would leave no value, as it runs from "
            f"{format_period(frame.index[0])} to {format_period(frame.index[-1])}"
        )
    if not inside.all():
        reading.notes.append(f"left out {counted((~inside).sum(), 'period')} outside the span")
    empty &= reading.pairs is None and ~frame.columns.isin(reading.columns or ())
    reading.left_out(list(frame.columns[empty]), "no value in the span")
    kept = frame.loc[inside, ~empty]
    _forget_marks_outside(kept, frame.columns[empty], reading)
    return kept


def _way_out(index: pd.Index, error: MissingPeriods) -> str:
    """Name the bounds of the longest unbroken stretch."""
    edges = np.r_[0, error.breaks + 1, len(index)]
    longest = int(np.argmax(np.diff(edges)))
    first, last = index[edges[longest]], index[edges[longest + 1] - 1]
    if index.nlevels > 1 and (starts := first_instants(index)) is not None:
        first, last = starts[edges[longest]], starts[edges[longest + 1] - 1]
    bounds = [f"start={_text(first)}"] * (longest > 0)
    bounds += [f"end={_text(last)}"] * (longest < len(edges) - 2)
    return (
        f"{error.where}; {' with '.join(bounds)} keeps the longest unbroken stretch, and gaps=drop "
        "takes the rows as consecutive"
    )


def with_unbroken_periods(frame: pd.DataFrame, is_long: bool, reading: Reading) -> pd.DataFrame:
    """Stop at a period that no row has, unless the user takes the rows as consecutive."""
    try:
        check_no_period_missing(frame.index, counted=is_long and reading.gaps != "drop")
    except MissingPeriods as error:
        if reading.gaps != "drop":
            raise ValueError(_way_out(frame.index, error)) from None
        reading.notes.append("took the rows as consecutive, without their dates")
        return frame.reset_index(drop=True)
    return frame
