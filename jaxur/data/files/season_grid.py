"""A table with a row for each year and a column for each month or quarter, as one series."""

import re
from typing import Any

import numpy as np
import pandas as pd

from jaxur.data import dates
from jaxur.data.date_words import Seasons, middle_of_run, season, season_numbers
from jaxur.data.files.reading import Reading
from jaxur.data.files.time_parts import runs_as_one_series
from jaxur.data.time_names import IN_A_YEAR, part_of

Grid = tuple[list[Any], Seasons]  # the columns, and the part of the year that each is


def _numbered(frame: pd.DataFrame, year: Any, reading: Reading) -> Grid | None:
    """Numbered or nameless columns are seasons if the user or their values say so."""
    names = [name for name in frame.columns if re.fullmatch(r"(column )?\d\d?", name)]
    if len(names) not in (4, 12):
        return None
    part = "month" if len(names) == 12 else "quarter"
    plain = len(frame) > 8 and frame[year].is_unique and not (reading.frequency or reading.columns)
    plain = plain and all(dtype.kind == "f" for dtype in frame.dtypes[names])
    if reading.frequency == f"{part}ly" or (
        plain and runs_as_one_series(frame.sort_values(year)[names].to_numpy())
    ):
        return names, Seasons(part, list(range(1, 13, 12 // len(names))))
    if names[0] in ("1", "01") or part == "month":
        reading.doubts.append(f"took the columns for series (for {part}s, give frequency={part}ly)")
    return None


def _named(frame: pd.DataFrame, reading: Reading) -> Grid | None:
    """Single months come before quarters, where a table has both and the user does not choose."""
    runs = [name for name in frame.columns if middle_of_run(name)]
    parts = {name: part for name in frame.columns if name not in runs and (part := season(name))}
    months, quarters = (
        [name for name, (part, number) in parts.items() if part == kind and number <= count]
        for kind, count in sorted(IN_A_YEAR.items())
    )
    in_threes = [name for name in runs if len(name.replace("-", "")) > 2]
    for names in (months, quarters, runs, in_threes):
        if (seasons := season_numbers(names)) is None:
            continue
        if reading.frequency is None and not set(reading.columns or ()) & set(names):
            return names, seasons
        if reading.frequency == f"{seasons.part}ly":
            return names, seasons
        if reading.frequency is None:
            return None
    return None


def seasons_in_line(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Return a row for each month or quarter of such a table, and any other frame as it is."""
    if frame.shape[1] > 40 or reading.frequency == "annual":
        return frame
    flat = frame.reset_index() if frame.index.name == "year" else frame
    years = (n for n, dtype in flat.dtypes.items() if part_of(n) == "year" and dtype.kind == "i")
    if (year := next(years, None)) is None or not all(isinstance(n, str) for n in flat.columns):
        return frame
    if (grid := _named(flat, reading) or _numbered(flat, year, reading)) is None:
        return frame
    names, (part, months) = grid
    if words := [name for name in names if flat[name].dtype.kind not in "iuf"]:
        raise ValueError(f"column {words[0]!r} holds mostly text; give its missing marks as na=")
    keys = [name for name in flat.columns if name == year or flat[name].dtype.kind not in "iuf"]
    reading.left_out([n for n in flat.columns if n not in names and n not in keys], f"no {part}s")
    reading.source.append(f"a grid of years by {part}s")
    if max(months) > 12:
        reading.notes.append(
            f"dated each row's {names[0]!r} in the row's year, and the rest after it"
        )
    reading.keep_marks_of(names, under="value")
    long = flat.sort_values(year, kind="stable").melt(keys, names, "season", "value")
    later, month = np.divmod(np.repeat(months, len(flat)) - 1, 12)
    starts = dates.days(long.pop(year).to_numpy(int) + later, month + 1)
    long = long.drop(columns="season")
    long.insert(0, "date", starts.to_period(part[0].upper()))
    long = long.sort_values("date", kind="stable")
    seen = long["date"][long["value"].notna()]
    return long[long["date"].between(seen.min(), seen.max())].reset_index(drop=True)
