"""A table with a row for each year and a column for each month or quarter, as one series."""

import re
from typing import Any

import numpy as np
import pandas as pd

from jaxur.data import dates, frames
from jaxur.data.date_words import Seasons, middle_of_run, season, season_numbers
from jaxur.data.files.fiscal_years import calendar_years
from jaxur.data.files.parts_or_units import runs_as_one_series
from jaxur.data.files.reading import Reading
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
    grid = names, Seasons(part, list(range(1, 13, 12 // len(names))))
    if reading.frequency == f"{part}ly":
        return grid
    if plain and runs_as_one_series(frame.sort_values(year)[names].to_numpy()):
        reading.doubts.append(f"took the columns for {part}s (for series, give frequency=annual)")
        return grid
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


def _count_further(frame: pd.DataFrame, names: list[Any]) -> bool:
    """Whether the names go on, as those of quintiles do. A Q5 or M13 may be the year's figure."""
    if (first := season(names[0])) is None:
        return False
    parts = {name: season(name) for name in frame.select_dtypes("number").columns.drop(names)}
    further = [
        n for n, part in parts.items() if part and part[0] == first[0] and part[1] > len(names)
    ]
    if len(further) != 1:
        return bool(further)
    rows = frame[[*names, *further]].select_dtypes("number").dropna().to_numpy(float)
    seasons, last = rows[:, :-1], rows[:, -1]
    within = (seasons.min(1) <= last) & (last <= seasons.max(1))
    summarizes = within | np.isclose(last, seasons.sum(1), rtol=0.01)
    return bool(2 * summarizes.sum() < len(rows))


def _are_regressors(frame: pd.DataFrame, names: list[Any], year: Any, keys: list[Any]) -> bool:
    """Whether the rows are already months or quarters, as beside seasonal dummies."""
    if frame[year].is_unique:
        return False
    if frame[names].nunique().max() <= 2 and len(frame) > 2:
        return True
    return bool(frame.duplicated(keys).any() and len(frames.time_columns(frame)) > 1)


def _note_other_columns(others: pd.Index, part: str, reading: Reading) -> None:
    """Those that are named for a season or a run of months only sum up the grid."""
    unknown = [name for name in others if not (season(name) or middle_of_run(name))]
    reading.left_out_beside(list(others), f"no {part}s", len(unknown))


def _in_line(frame: pd.DataFrame, year: Any, keys: list[Any], grid: Grid, reading: Reading) -> Any:
    names, (part, months) = grid
    seasons = np.array(months) if part == "month" else (np.array(months) + 2) // 3
    two_rows = frame[year].min() + np.arange(2).repeat(len(names))
    years = calendar_years(two_rows, np.tile(seasons, 2), part, reading)
    shifts = np.repeat((years - two_rows)[: len(names)], len(frame))
    long = frame.sort_values(year, kind="stable").melt(keys, names, "season", "value")
    starts = dates.days(long.pop(year).to_numpy(int) + shifts, np.repeat(months, len(frame)))
    long = long.drop(columns="season")
    long.insert(0, "date", starts.to_period(part[0].upper()))
    long = long.sort_values("date", kind="stable")
    seen = long["date"][long["value"].notna()]
    return long[long["date"].between(seen.min(), seen.max())].reset_index(drop=True)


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
    names, part = grid[0], grid[1].part
    if words := [name for name in names if flat[name].dtype.kind not in "iuf"]:
        raise ValueError(f"column {words[0]!r} holds mostly text; give its missing marks as na=")
    keys = [name for name in flat.columns if name == year or flat[name].dtype.kind not in "iuf"]
    if _count_further(flat, names) or _are_regressors(flat, names, year, keys):
        return frame
    _note_other_columns(flat.columns.drop([*names, *keys]), part, reading)
    reading.source.append(f"a grid of years by {part}s")
    reading.keep_marks_of(names, under="value")
    return _in_line(flat, year, keys, grid, reading)
