"""Cells that became missing, numbers that stand for a missing value, and gaps in a series."""

import re
from typing import Any

import numpy as np
import pandas as pd

from jaxur.data.files import numbers
from jaxur.data.files.reading import Marks, Reading, counted, frequency_of
from jaxur.data.time_names import format_period
from jaxur.runtime import options

TO_CALCULATE = "open the workbook in a spreadsheet and save it, so that they are calculated"


def _looks_like_a_code(value: float) -> bool:
    return bool(
        re.fullmatch(
            r"-99|-?(?=(\.?9){3})[9.]+|-999\.25|-9990{3,}|-?9\.9+\d*e\+\d\d|-?1e\+[23]\d",
            f"{value:.12g}",
        )
    )


def _stands_apart(series: np.ndarray, code: float) -> bool:
    """Whether the code, which is the series' least or greatest value, is too far out to be one."""
    others = series[np.isfinite(series) & (series != code)]
    if len(others) < 3:
        return not len(others) and code < 0
    gap, repeated = np.abs(others - code).min(), np.count_nonzero(series == code) > 1
    if code > 0:
        return bool(gap > 3 * np.ptp(others) and (repeated or code > 999))
    if repeated:
        return bool(gap > np.ptp(np.quantile(others, [0.25, 0.75])) / 2 or others.min() >= 0)
    return bool(gap > np.ptp(others) or (others.min() >= 0 and code <= -99))


def without_codes(frame: Any, inside: np.ndarray, reading: Reading) -> Any:
    """Put NaN for -99.99 and the like, and count those in the rows ``inside`` the span.

    The user's ``na`` turns this off.
    """
    if reading.na is not None or frame.empty:
        return frame
    values = frame.to_numpy()
    for ends in (np.fmin.reduce(values), np.fmax.reduce(values)):
        large = np.unique(ends[np.isfinite(ends) & (np.abs(ends) > 9.9)])
        large = large[(np.log10(np.abs(large)) % 1 > 0.9995) | (large == -99) | (abs(large) > 1e19)]
        for code in filter(_looks_like_a_code, large.tolist()):
            columns = np.flatnonzero(ends == code)
            if any(_stands_apart(values[:, i], code) for i in columns):
                marked = (values == code) & (ends == code)
                values = np.where(marked, np.nan, values)
                frame = pd.DataFrame(values, frame.index, frame.columns, copy=False)
                if count := marked[inside].sum():
                    reading.doubts.append(
                        f"took {code:g} for a missing value in {counted(count, 'cell')} "
                        "(to keep it, give na=NA)"
                    )
    return frame


def _gaps(absent: np.ndarray) -> np.ndarray:
    started, unfinished = (np.logical_or.accumulate(~own) for own in (absent, absent[::-1]))
    return absent & started & unfinished[::-1]


def with_gaps_settled(frame: Any, reading: Reading) -> Any:
    """A day that every series lacks is a holiday. ``gaps`` says what to do about the rest."""
    absent = np.isnan(frame.to_numpy())
    if not absent.any():
        return frame
    empty, frequency = absent.all(1), frequency_of(frame.index)
    if frequency == "daily" and _gaps(empty).any():
        reading.notes.append(f"left out {counted(empty.sum(), 'day')} that every series lacks")
        frame, absent = frame[~empty], absent[~empty]
    rows = (gaps := _gaps(absent)).any(1)
    if not rows.any():
        return frame
    if reading.gaps == "drop":
        reading.notes.append(f"left out {counted(rows.sum(), 'row')} with a gap")
        return frame[~rows]
    row = int(rows.argmax())
    where = (
        f"in row {row + 1} of the data"
        if frequency == "undated"
        else f"at {format_period(frame.index[row])}"
    )
    gap = f"series {frame.columns[gaps[row].argmax()]!r} has a gap {where}"
    if reading.gaps == "error":
        raise ValueError(f"{gap}; gaps=drop leaves out the {counted(rows.sum(), 'row')} with one")
    reading.notes.append(f"{gap} (gaps=drop leaves out such rows)")
    return frame


def _taken(marks: Marks, names: list[str], reading: Reading) -> str:
    cells = counted(sum(marks[name] for name in names), "cell")
    cells += " over all periods" * (reading.start is not None or reading.end is not None)
    return f"took {options.listing(names, 60)} for a missing value in {cells}"


def _advice_on(dashes: list[str], reading: Reading) -> str:
    marks = [*(reading.zero or ()), *dashes]
    if len(marks) == 1:
        return f"if it means zero, give zero={marks[0]!r}"
    return f"if they mean zero, give all of {options.listing(marks)} as zero="


def count_marked_cells(frame: Any, reading: Reading) -> None:
    """Note the cells that became missing, and as losses those that may have stood for a number."""
    marks = Marks()
    for counts in filter(None, reading.marks.values()):
        marks.update(+counts)
    unasked = [mark for mark in marks if mark not in (reading.na or ())]
    dashes = [mark for mark in unasked if mark in numbers.DASHES]
    errors = [mark for mark in unasked if numbers.is_error(mark)]
    if usual := [mark for mark in marks if mark not in dashes + errors]:
        reading.notes.append(_taken(marks, usual, reading))
    if dashes:  # a dash before a series starts is plainly missing, unless another mark means that
        doubtful = any(mark in unasked for mark in usual) or _gaps(frame.isna().to_numpy()).any()
        notes = reading.losses if doubtful else reading.notes
        notes.append(f"{_taken(marks, dashes, reading)} ({_advice_on(dashes, reading)})")
    if numbers.NO_RESULT in errors:
        formulas = counted(marks[numbers.NO_RESULT], "formula")
        reading.losses.append(f"took {formulas} with no stored value for missing ({TO_CALCULATE})")
        errors.remove(numbers.NO_RESULT)
    if errors:
        where = [
            n for n, counts in reading.marks.items() if n and not counts.keys().isdisjoint(errors)
        ]
        reading.losses.append(
            _taken(marks, errors, reading) + f" of {options.listing(where, 60)}" * bool(where)
        )
    reading.losses += reading.cautions.values()
