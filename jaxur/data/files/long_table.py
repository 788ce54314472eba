"""A file with a row for each unit and period, as a frame with a column for each series."""

from typing import Any

import pandas as pd

from jaxur.data import long_form, spelling
from jaxur.data.files.names import resolved
from jaxur.data.files.reading import Reading
from jaxur.data.long_keys import LongTable
from jaxur.runtime import options


def with_one_spelling(wide: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Merge the units whose names are the same text, and note those that are nearly so."""
    spellings = spelling.with_one_spelling(wide)
    if spellings.merged:
        reading.notes.append(f"merged the spellings of {options.listing(spellings.merged, 80)}")
    reading.losses += filter(None, [spellings.warning])
    return spellings.frame


def _of_relation(wide: pd.DataFrame, variables: list[Any], reading: Reading) -> pd.DataFrame:
    wanted = resolved(reading.relation, list(map(str, variables)))
    wide = wide[[options.choice("value and regressors", name, variables) for name in wanted]]
    if reading.columns:  # which are then units
        units = {str(unit): unit for unit in wide.columns.unique(1)}
        kept = [units[options.choice("columns", name, units)] for name in reading.columns]
        wide, reading.columns = wide.loc[:, wide.columns.isin(kept, level=1)], None
    reading.pairs = wide.columns
    return wide


def _of_variables(wide: pd.DataFrame, long: LongTable, reading: Reading) -> pd.DataFrame:
    """Keep those that were asked for, or else all that change within some unit."""
    variables = list(wide.columns.unique(0))
    if reading.relation:
        return _of_relation(wide, variables, reading)
    wanted = resolved(reading.columns or (), list(map(str, variables)))
    if wanted and set(wanted) <= set(variables):
        reading.columns = None
        return wide[wanted]
    if reading.value is None:
        reading.left_out_text(long.frame[long.text_columns], describe_units=True)
    fixed = [name for name in variables if not (wide[name].max() > wide[name].min()).any()]
    if 0 < len(fixed) < len(variables):
        reading.left_out(fixed, "constant for each unit")
        wide = wide.drop(columns=fixed, level=0)
    return wide


def widened(long: LongTable, reading: Reading) -> pd.DataFrame:
    """Return a column for each unit, or for each unit and variable, with one level of names."""
    wide = with_one_spelling(long_form.pivoted(long, reading.value, whole=False), reading)
    wide = _of_variables(wide, long, reading)
    variables = wide.columns.unique(0)
    if len(variables) > 1 and reading.one_variable and not reading.relation:
        raise ValueError(f"value must name one of the columns {options.listing(variables)}")
    reading.source.append("a long table")
    reading.keep_marks_of(variables)
    names = [f"{unit} {name}" if len(variables) > 1 else str(unit) for name, unit in wide.columns]
    return wide.set_axis(names, axis=1)
