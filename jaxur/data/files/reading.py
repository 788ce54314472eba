"""What the user asks of a file, and what was done to read it."""

import collections
import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxur.data.files.numbers import is_number
from jaxur.data.frames import stray_word
from jaxur.data.periods import first_instants
from jaxur.data.time_names import format_period
from jaxur.runtime import options

FREQUENCIES = ("annual", "half-yearly", "quarterly", "monthly", "weekly", "daily")
_SHORT = {own[0]: own for own in FREQUENCIES} | {"y": "annual", "yearly": "annual"}
_DAYS = dict(zip(FREQUENCIES, (365.25, 182.6, 91.3, 30.4, 7, 1), strict=True))

Marks = collections.Counter[str]  # how many cells each mark made missing


def _texts(value: Any) -> tuple[str, ...] | None:
    if value is None:
        return None
    return tuple(map(str, [value] if isinstance(value, str | float | int) else value))


@dataclasses.dataclass
class Reading:
    """The options are those of ``read_table``."""

    columns: Sequence[str] | None = None
    decimal: str | None = None
    sheet: str | None = None
    unit: Any = None
    time: str | None = None
    value: str | None = None
    encoding: str | None = None
    header: int | None = None
    na: Any = None
    frequency: str | None = None
    gaps: str | None = None
    start: Any = None
    end: Any = None
    zero: Any = None
    one_variable: bool = False  # whether a long file's units must not mix columns of values
    relation: Sequence[str] = ()  # the columns of a long file that hold y and its regressors

    source: list[str] = dataclasses.field(default_factory=list)  # the format and the layout
    notes: list[str] = dataclasses.field(default_factory=list)  # what was moved or left out
    doubts: list[str] = dataclasses.field(default_factory=list)  # the same, where it was a guess
    losses: list[str] = dataclasses.field(default_factory=list)  # the same, where it may be data
    marks: dict[Any, Marks] = dataclasses.field(default_factory=dict)  # for each column read
    cautions: dict[Any, str] = dataclasses.field(default_factory=dict)  # a loss, if it is kept
    codes: dict[Any, Any] = dataclasses.field(default_factory=dict)  # beneath Stata's value labels
    uncalculated: bool = False  # whether the sheet has formulas without their results
    two_year_labels: bool = False  # whether the file writes its years as 2010-11
    first_month: int = 1  # that with which the file's years start
    pairs: Any = None  # each series' variable and unit, if a relation was read

    def __post_init__(self) -> None:
        options.choice("decimal", self.decimal, (".", ",", None))
        options.choice("gaps", self.gaps, ("error", "drop", None))
        self.columns, self.na, self.zero = map(_texts, (self.columns, self.na, self.zero))
        if both := set(self.na or ()) & set(self.zero or ()):
            raise ValueError(f"zero must share no mark with na=; got {options.listing(both)}")
        self.header = None if self.header is None else options.integer("header", self.header)
        if self.frequency is not None:
            given = str(self.frequency).lower()
            self.frequency = options.choice("frequency", _SHORT.get(given, given), FREQUENCIES)

    @property
    def units(self) -> tuple[str, ...]:
        return _texts(self.unit) or ()

    def left_out(self, names: Sequence[Any], why: str, may_be_data: bool = False) -> None:
        """Note the columns, rows or sheets of these names."""
        if names:
            notes = self.losses if may_be_data else self.notes
            notes.append(f"left out {options.listing(names, 80)} ({why})")

    def left_out_beside(self, names: Sequence[Any], why: str, numeric: int) -> None:
        """Note the columns beside the periods. If many are ``numeric``, they may be data."""
        self.left_out(names, why, may_be_data=numeric >= 4)

    def left_out_text(self, columns: Any, describe_units: bool = False) -> None:
        """Note a frame's columns of text. Those that only ``describe_units`` are no loss."""
        plain = []
        for name, column in columns.items():
            if (word := stray_word(column)) is None or is_number(word):
                plain.append(name)
            else:
                why = f"numbers among text; if {word!r} is a missing value, give it as na="
                self.left_out([name], why, may_be_data=True)
        self.left_out(plain, "text", may_be_data=not describe_units)

    def keep_marks_of(self, columns: Any, under: str | None = None) -> None:
        """Forget the cells of the other columns, which are not returned.

        ``under`` is the name of a column that these now make together. Marks under the name None
        belong to every series.
        """
        self.marks = {n: m for n, m in self.marks.items() if m and (n is None or n in columns)}
        self.cautions = {name: text for name, text in self.cautions.items() if name in columns}
        if under is not None:
            self.marks = {under: sum(self.marks.values(), Marks())}

    def all_notes(self) -> list[str]:
        return [*self.losses, *self.doubts, *self.notes]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def frequency_of(index: Any) -> str:
    """In words, from the usual step of a sorted index."""
    import pandas as pd

    if index.nlevels > 1:
        finest = {"quarter": "quarterly", "month": "monthly", "week": "weekly", "day": "daily"}
        return finest.get(str(index.names[-1]).lower(), "dated")
    index = first_instants(index) if isinstance(index, pd.PeriodIndex) else index
    if index.dtype.kind in "mM" and len(index) > 1:
        days = pd.Series(index[1:] - index[:-1]).median() / pd.Timedelta(days=1)
    elif index.dtype.kind in "iuf" and len(index) > 1 and 1000 <= index[0] <= index[-1] <= 2200:
        days = 365.25 * np.median(np.diff(index)) * (index.name is not None)
    else:
        days = 0
    for name, usual in _DAYS.items():
        if abs(days / usual - 1) < 0.1:
            return name
    for unit, length in (("year", 365.25), ("day", 1), ("hour", 1 / 24), ("minute", 1 / 1440)):
        if days > 0.99 * length:
            count = round(days / length)
            return "hourly" if (count, unit) == (1, "hour") else f"every {counted(count, unit)}"
    return f"every {days * 86400:g} s" if days else "undated"


def extent(frame: Any) -> str:
    """Such as "2 series, 26 observations, annual, 1990 to 2015"."""
    index, size = frame.index, f"{frame.shape[1]:,} series, {counted(len(frame), 'observation')}"
    if index.name is None and index.nlevels == 1 and index.dtype.kind in "iu":
        return f"{size}, undated, in the file's order"
    return f"{size}, {frequency_of(index)}, {format_period(index[0])} to {format_period(index[-1])}"
