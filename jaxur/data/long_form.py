"""Conversion of long frames, which have a row for each unit and period, to wide ones."""

from typing import TYPE_CHECKING, Any

import numpy as np

from jaxur.data import frames
from jaxur.data.calendar import check_no_period_missing
from jaxur.data.containers import as_pandas, is_frame
from jaxur.data.long_keys import LongTable, factorize_columns, long_table, repeated_rows
from jaxur.data.spelling import with_one_spelling
from jaxur.data.time_names import format_period
from jaxur.numerics.status import warn
from jaxur.runtime import options
from jaxur.runtime.aliases import Label, PanelLike
from jaxur.runtime.boundary import public
from jaxur.runtime.memory import require_memory

if TYPE_CHECKING:
    import pandas as pd


def _pivoted(frame: Any, times: list[Label], unit: Label, names: list[Label]) -> Any:
    import pandas as pd

    (rows, periods), (columns, units) = (
        factorize_columns(frame, times),
        factorize_columns(frame, [unit]),
    )
    size = 8 * len(names) * len(periods) * len(units)
    require_memory(size, f"{len(units):,} units by {len(periods):,} periods", "check the unit")
    parts = [frames.as_floats(name, frame[name]) for name in names]
    wide = np.full((len(names), len(units), len(periods)), np.nan, np.result_type(*parts))
    wide[:, columns, rows] = parts
    named = None if options.is_integer(unit) else unit  # which pandas would take for a position
    labels = pd.MultiIndex.from_product([names, units.astype(object)], names=[None, named])
    periods = as_pandas(pd.Series(0, periods)).index
    return pd.DataFrame(wide.reshape(-1, len(periods)).T, periods, labels, copy=False)


def _sorted_as_words(periods: Any, column: Any) -> bool:
    """Return whether the alphabet put unordered categories in another order than the rows have."""
    if periods.inferred_type != "categorical" or periods.ordered or periods.nlevels > 1:
        return False
    labels = list(map(str, periods))
    return labels == sorted(labels) != list(map(str, column.unique()))


def pivoted(long: LongTable, value: Label = None, whole: bool = True) -> Any:
    """Return a column for each (value, unit) and a row for each period.

    If the periods must be ``whole``, one that every unit lacks is an error.
    """
    (frame, unit, times), keys = long, [*long.times, long.unit]
    if (blank := frame[keys].isna()).any(axis=None):
        row = int(blank.any(axis=1).argmax())
        raise ValueError(f"row {row + 1} has no {blank.iloc[row].idxmax()}")
    if frame[unit].dtype.kind == "f" and not (frame[unit] % 1).any():
        frame = frame.astype({unit: "int64"})
    if repeated_rows(frame, keys):
        repeated = frame.duplicated(keys)
        *when, which = (frame[key][repeated].tolist()[0] for key in keys)
        raise ValueError(
            f"unit {which!r} appears more than once for the period {format_period(tuple(when))}"
        )
    names = [value] if value is not None else long.variables or long.text_columns
    if not names:
        raise ValueError(f"there is no column of values besides {options.listing(keys)}")
    wide = frames.in_time_order(_pivoted(frame, times, unit, names), whole)
    if wide.index.inferred_type == "string" or _sorted_as_words(wide.index, frame[times[0]]):
        raise ValueError(f"column {times[0]!r} must hold dates or numbers; got {wide.index[0]!r}")
    if whole:
        check_no_period_missing(wide.index, counted=True)
    return wide


def widened(data: PanelLike, unit: Label = None, time: Label = None, value: Label = None) -> Any:
    """Return a column for each (value, unit) and a row for each period, or None if not long."""
    if (long := long_table(data, unit, time, value)) is None:
        return None
    for name in long.text_columns if value is None and long.variables else ():
        if (word := frames.stray_word(long.frame[name])) and long.frame[
            name
        ].nunique() > long.frame[long.unit].nunique():
            warn(f"the column {name!r} is left out, as it holds text such as {word!r}")
    spellings = with_one_spelling(pivoted(long, value))
    if spellings.doubtful:
        warn(spellings.warning)
    return spellings.frame


@public
def to_wide(
    frame: PanelLike, *, unit: Label = None, time: Label = None, value: Label = None
) -> "pd.DataFrame":
    """A long frame as a wide one, with a column for each unit.

    The rows may come in any order. A period that a unit lacks is NaN. The panel tests do this
    themselves wherever the three columns need no naming.

    Args:
        frame: A frame with a row for each unit and period.
        unit: The column or index level that names the units, or a list of several. By default
            what tells apart the rows of a period, or the first level of a two-level index.
        time: That of the periods. By default the dates, a column such as ``year`` or ``time``, or
            the one whose values tell a unit's rows apart.
        value: The column to test, if several hold numbers.

    Raises:
        ValueError: For a repeated unit and period, or a period that every unit lacks.

    >>> import pandas as pd, jaxur as ju
    >>> long = pd.DataFrame({"firm": [1, 2, 2, 1], "year": [2001, 2001, 2000, 2000], "x": range(4)})
    >>> ju.to_wide(long)[1].tolist()
    [3.0, 0.0]
    """
    if not is_frame(frame):
        raise ValueError(f"frame must be a data frame; got {type(frame).__name__}")
    if (wide := widened(as_pandas(frame), unit, time, value)) is None:
        raise ValueError("frame must have several rows for each period; name its unit and time")
    return one_variable(wide)


def one_variable(wide: Any) -> Any:
    """Return a wide frame with a column for each unit, or raise if it has several variables."""
    if len(names := wide.columns.unique(0)) > 1:
        raise ValueError(
            f"the columns {options.listing(names)} all hold numbers; keep one of them, or name "
            "it, as in to_wide(frame, value=...) or a test's y='name', data=frame"
        )
    return wide.droplevel(0, axis=1)
