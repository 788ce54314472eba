"""Whether a column that counts from 1 to 12 in each year holds the months or twelve units.

The same holds for quarters, weeks, days and hours. One series runs on from December to January, and
twelve units do not. The column's name only breaks a tie.
"""

import enum
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxur.data.keys import UNIT_NAMES
from jaxur.data.time_names import normalise_name


class _Sign(enum.Enum):
    TIME, UNITS, NEITHER = range(3)


class Verdict(NamedTuple):
    is_time: bool
    is_clear: bool  # whether the values and the order of the rows both speak for it


def _sign_in_data(table: np.ndarray, margin: float = 0.75) -> _Sign:
    """Judge whether values in a row for each period and a column for each part are one series.

    One series moves less from part to part, also across a period's end, than in a whole period or,
    if it is seasonal, in half of one. Units move less in a period than they differ.
    """

    def usual(moves: np.ndarray) -> float:
        moves = np.abs(moves[~np.isnan(moves)])
        return float(moves.mean()) if len(moves) else np.nan

    seen, half = np.isfinite(table), table.shape[1] // 2
    table = np.where(seen, table, np.nan)
    if seen.sum() < 24:
        return _Sign.NEITHER
    at_an_end = np.diff(np.nonzero(seen)[0]) > 0
    within, across = usual(np.diff(table)), usual(np.diff(table[seen])[at_an_end])
    by_period, by_half = usual(np.diff(table, axis=0)), usual(table[:, half:] - table[:, :-half])
    if within < margin * by_period and across < margin * by_period:
        return _Sign.TIME
    if half > 2 and within < 0.7 * margin * by_half and across < 0.8 * margin * by_half:
        return _Sign.TIME
    return _Sign.UNITS if by_period < 0.7 * within else _Sign.NEITHER


def runs_as_one_series(table: np.ndarray) -> bool:
    """Whether the values plainly run on from the end of each row to the start of the next."""
    return _sign_in_data(table) is _Sign.TIME


def _tables(
    others: pd.DataFrame, starts: pd.DatetimeIndex, numbers: np.ndarray
) -> list[np.ndarray]:
    """Lay out the first unit's values by period and part, for the series that vary most often."""
    series = [others[name] for name in others.select_dtypes("number").columns[-8:]]
    rows, columns = (pd.factorize(codes, sort=True)[0] for codes in (starts, numbers))
    tables = []
    for each in sorted(series, key=lambda each: -each.nunique())[:3] or [pd.Series(numbers)]:
        tables.append(table := np.full((rows.max() + 1, columns.max() + 1), np.nan))
        table[rows[::-1], columns[::-1]] = each.to_numpy(float, na_value=np.nan)[::-1]
    return tables


def _has_ragged_ends(table: np.ndarray) -> bool:
    """Whether the parts start late in the first period, or stop early in the last, and only so."""
    seen = np.flatnonzero(np.isfinite(table))
    return bool(0 < len(seen) < table.size and np.ptp(seen) + 1 == len(seen))


def judge(
    name: Any, numbers: np.ndarray, starts: pd.DatetimeIndex, others: pd.DataFrame
) -> Verdict | None:
    """Judge a column whose ``numbers`` may divide the periods that begin at ``starts``.

    ``others`` has the frame's other columns. Return None if nothing speaks for either reading.
    """
    of_units, tables = normalise_name(name) in UNIT_NAMES, _tables(others, starts, numbers)
    signs = {_sign_in_data(table, 0.6 if of_units else 0.75) for table in tables} - {_Sign.NEITHER}
    sign = signs.pop() if len(signs) == 1 else _Sign.NEITHER
    # Rows that are sorted by the numbers first, and by time within them, are those of a panel.
    if np.count_nonzero(np.diff(numbers)) < np.count_nonzero(np.diff(starts.asi8)):
        return Verdict(False, sign is not _Sign.TIME)
    if sign is _Sign.TIME:
        return Verdict(len(tables[0]) > 8 or not of_units, not of_units)
    if of_units:
        return Verdict(False, True)
    if sign is _Sign.UNITS:
        return Verdict(False, False)  # as a strongly seasonal series looks like units too
    return Verdict(True, False) if _has_ragged_ends(tables[0]) or numbers.min() == 0 else None
