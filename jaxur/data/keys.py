"""The columns of a frame that hold its units and its periods, found by their values."""

import itertools
import re
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jaxur.data.orientation import time_runs_down
from jaxur.data.time_names import hints_at_time, holds_dates, normalise_name
from jaxur.runtime.aliases import Label

if TYPE_CHECKING:
    import pandas as pd

UNIT_NAMES = frozenset(
    {"unit", "id", "i", "entity", "firm", "country", "state", "region", "group", "individual"}
    | {"series", "symbol", "ticker", "code", "panel", "permno", "gvkey"}
)
_HINTS_AT_UNITS = re.compile(r"(^id|id$|code$)")
_HINTS_AT_PERIODS = frozenset({"t", "wave", "round", "step", "visit"})
_NUMBERED = re.compile(r"(\D*)(\d{1,15})(\D*)")
_SEASONS = (4, 5, 7, 12, 24, 52, 53)
_AT_EACH_END = 8  # the columns of a frame that are tried as its keys


class Keys(NamedTuple):
    """The names of a long frame's unit column and time column.

    Unless ``certain``, they may have each other's roles.
    """

    unit: Label
    time: Label
    certain: bool


class _Labels(NamedTuple):
    name: Label
    codes: np.ndarray  # each row's place among the distinct values
    distinct: "pd.Index"
    in_words: bool  # whether they are text, even if that spells numbers

    @classmethod
    def of(cls, frame: "pd.DataFrame", name: Label) -> "_Labels | None":
        """Encode a column's values, or return None unless they repeat and can be put in order."""
        numbers = as_numbers(column := frame[name])
        try:
            codes, distinct = (column if numbers is None else numbers).factorize(sort=True)
        except TypeError:
            return None
        repeat = 1 < len(distinct) <= len(codes) / 2 and (codes < 0).mean() < 0.1
        return cls(name, codes, distinct, is_text(column)) if repeat else None


def is_text(column: "pd.Series | pd.Index") -> bool:
    from pandas.api.types import infer_dtype

    return infer_dtype(column, skipna=True) in ("string", "categorical")


def as_numbers(column: "pd.Series") -> "pd.Series | None":
    """Return the numbers in labels such as "1970", "w12" or "YR1970", or None for other columns."""
    if not is_text(column):
        return None
    labels = column.dropna().unique()
    parts = [_NUMBERED.fullmatch(str(label).strip()) for label in labels]
    if not (parts and all(parts)) or len({(match[1], match[3]) for match in parts if match}) > 1:
        return None
    numbers = {label: int(match[2]) for label, match in zip(labels, parts, strict=True) if match}
    return column.astype(object).map(numbers) if len({*numbers.values()}) == len(labels) else None


def as_periods(distinct: "pd.Index") -> "pd.Index | None":
    """Return the years or dates that sorted numbers such as 196001 spell, or else None."""
    from jaxur.data.files.numeric_dates import as_time

    if distinct.dtype.kind not in "iuf" or distinct[0] < 1600:  # ids often start at 1001
        return None
    return as_time("", distinct.to_numpy(float), in_order=True)


def _index_the_rows(first: _Labels, second: _Labels) -> bool:
    """Return whether two columns repeat hardly any pair of values, as data would repeat many."""
    rows, cells = len(first.codes), len(first.distinct) * len(second.distinct)
    if cells < 0.9 * rows:
        return False
    repeats = rows - len(np.unique(first.codes * (len(second.distinct) + 1) + second.codes))
    by_chance = rows + cells * np.expm1(-rows / cells)
    return bool((rows == cells >= 12 and not repeats) or 10 * repeats + 12 < by_chance)


def _table(values: np.ndarray, down: _Labels, across: _Labels) -> np.ndarray:
    """Arrange the values with a row for each label of ``down`` and a column for each of ``across``.

    Only the first few hundred labels of each are kept.
    """
    table = np.full([min(len(labels.distinct), 500) for labels in (down, across)], np.nan)
    kept = (down.codes < len(table)) & (across.codes < table.shape[1])
    table[down.codes[kept], across.codes[kept]] = values[kept]
    return table


def _are_one_clock(values: np.ndarray, outer: _Labels, inner: _Labels) -> bool:
    """Return whether two columns count the parts of one date, such as years and months.

    The data then run on from one label of ``outer`` to the next.
    """
    if len(inner.distinct) not in _SEASONS or outer.in_words:
        return False
    order = np.lexsort((inner.codes, outer.codes))
    order = order[np.isfinite(values[order])]
    series = values[order] / (np.abs(values[order]).max(initial=0) or 1)
    steps, crossing = np.diff(series) ** 2, np.diff(outer.codes[order]) != 0
    if crossing.all() or not crossing.any():
        return False
    within, unrelated = steps[~crossing].mean(), 2 * series.var()
    return bool(4 * within < unrelated and steps[crossing].mean() ** 2 < within * unrelated / 4)


def _signs_of_time(labels: _Labels) -> tuple[bool, int, bool]:
    """Return whether a column holds dates, what its name suggests, and whether it holds numbers."""
    name, distinct = normalise_name(labels.name), labels.distinct
    named = (hints_at_time(name) or name in _HINTS_AT_PERIODS) - (name in UNIT_NAMES)
    return holds_dates(distinct), named, not is_text(distinct)


def _guess_of_time(labels: _Labels) -> tuple[bool, int]:
    numbers = labels.distinct.dtype.kind in "iuf"
    return numbers and len(set(np.diff(labels.distinct))) == 1, len(labels.distinct)


def _with_roles(values: np.ndarray, first: _Labels, second: _Labels) -> Keys:
    def by(first_has: Any, second_has: Any, certain: bool = True) -> Keys | None:
        unit, time = (second, first) if first_has > second_has else (first, second)
        return None if first_has == second_has else Keys(unit.name, time.name, certain)

    table, both = _table(values, first, second), (first, second)
    return (
        by(_signs_of_time(first), _signs_of_time(second))
        or by(time_runs_down(table), time_runs_down(table.T))
        or by(*(as_periods(labels.distinct) is not None for labels in both))
        or by(*(not _HINTS_AT_UNITS.search(normalise_name(labels.name)) for labels in both))
        or by(time_runs_down(table, False), time_runs_down(table.T, False), certain=False)
        or by(not first.in_words, not second.in_words, certain=False)
        or by(_guess_of_time(first), _guess_of_time(second), certain=False)
        or Keys(first.name, second.name, certain=False)
    )


def _values(frame: "pd.DataFrame", *keys: Label) -> np.ndarray | None:
    """Return the values of the numeric column that varies most often, besides the keys."""
    others = [n for n, dtype in frame.dtypes.items() if n not in keys and dtype.kind in "biuf"]
    name = max(others[-_AT_EACH_END:], key=lambda n: frame[n].nunique(), default=None)
    return None if name is None else frame[name].to_numpy(float, na_value=np.nan)


def roles_of(frame: "pd.DataFrame", first: Label, second: Label) -> Keys:
    """Decide which of two key columns holds the units and which the periods."""
    one, other = (_Labels.of(frame, name) for name in (first, second))
    if one is None or other is None or (values := _values(frame, first, second)) is None:
        return Keys(first, second, certain=False)
    return _with_roles(values, one, other)


def _may_have_keys(frame: "pd.DataFrame") -> bool:
    """Check quickly whether a frame has a column of text or of whole numbers."""
    if frame.shape[1] < 3 or len(frame) < 12:
        return False
    if any(dtype != np.float64 for dtype in set(frame.dtypes)):
        return frame.columns.is_unique
    head = frame.to_numpy()[:8]
    return bool(((head == np.floor(head)).sum(0) > len(head) / 2).any() and frame.columns.is_unique)


def keys_of(frame: "pd.DataFrame", unit: Label = None) -> Keys | None:
    """Find the two columns whose values tell the rows apart, if the frame is a long one.

    ``unit`` is one of them, if it is known.
    """
    if not _may_have_keys(frame):
        return None
    names = dict.fromkeys([*frame.columns[:_AT_EACH_END], *frame.columns[-_AT_EACH_END:]])
    names |= {} if unit is None else {unit: None}
    candidates = filter(None, (_Labels.of(frame, name) for name in names))
    pairs = sorted(  # the fullest grid first
        itertools.combinations(candidates, 2),
        key=lambda pair: len(pair[0].distinct) * len(pair[1].distinct),
    )
    for first, second in pairs:
        if unit not in (None, first.name, second.name) or not _index_the_rows(first, second):
            continue
        if (values := _values(frame, first.name, second.name)) is None:
            continue
        if unit is not None:
            return Keys(unit, second.name if unit == first.name else first.name, certain=True)
        if _are_one_clock(values, first, second) or _are_one_clock(values, second, first):
            return None
        return _with_roles(values, first, second)
    return None


def look_like_labels(values: np.ndarray) -> bool:
    """Return whether numbers run as ids or periods do: in blocks, rounds or dates like 196001."""
    if len(values) < 12 or not (np.isfinite(values).all() and (values == np.floor(values)).all()):
        return False
    steps = np.diff(values)
    if (steps > 0).all():
        import pandas as pd

        return len(set(steps)) > 1 and as_periods(pd.Index(values)) is not None
    if (steps >= 0).all():
        blocks = np.diff(np.flatnonzero(steps))
        even = len(set(blocks)) == 1 and blocks[0] > 1 and len(blocks) > 1
        return bool(even or (len(blocks) and blocks.min() >= 4 and steps.max() == 1))
    return bool(((steps == 1) | (steps < -1)).all() and (steps == 1).mean() >= 0.7)
