"""Grids of size and power, as a journal prints them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxur.data.containers import is_pandas
from jaxur.runtime import options
from jaxur.runtime.boundary import public
from jaxur.tables.figures import figure, from_to, in_words, panel_title
from jaxur.tables.layout import Block, Cell, Layout, words
from jaxur.tables.table import Table

if TYPE_CHECKING:
    import pandas as pd

_FACTORS = {"process": "Process", "test": "Test", "nobs": "T"}
_SIZE, _RAW, _ADJUSTED = _KINDS = "Size", "Power", "Size-adjusted power"


def _tidy(grids: Sequence[Any]) -> "pd.DataFrame":
    """Join the grids, and say of each rate what kind it is."""
    import pandas as pd

    parts = []
    for grid in grids:
        is_grid = is_pandas(grid) and grid.attrs.get("study") == "Power grid"
        if not (is_grid and {*_FACTORS, "c", "power", "se", "reps"} <= set(grid.columns)):
            raise ValueError(
                "each of grids must be a frame that power_grid returned, or some of its rows. Pass "
                "several grids apart and not joined, and keep one with save and load, since its "
                f"attrs hold its settings; got a {type(grid).__name__} without them"
            )
        part = grid.copy()
        part.attrs = {}
        if "statistic" in part:
            part["test"] += part["statistic"].map(lambda name: name and f", {name}")
        usual = "size-adjusted" if grid.attrs["size_adjusted"] else "raw"
        rates = part["process"].map(grid.attrs.get("rates", {})).fillna(usual)
        at_null = ((rates == "raw") & (part["c"] == 0)) | (rates == "size")
        part["kind"] = np.select([rates == "size-adjusted", at_null], [_ADJUSTED, _SIZE], _RAW)
        # A size-adjusted rate at c = 0 is the level, by construction.
        parts.append(part[(part["kind"] != _ADJUSTED) | (part["c"] != 0)])
    frame = pd.concat(parts, ignore_index=True)
    if frame.empty:
        raise ValueError("there is no rate to show; a size needs power_grid(size_adjusted=False)")
    if len(twice := frame[frame.duplicated([*_FACTORS, "kind", "c"])]):
        first = twice.iloc[0]
        raise ValueError(
            f"the grids have two rates for {first['test']!r} at nobs={first['nobs']} and "
            f"c={first['c']:g}; give each test and process a name of its own, in a dict"
        )
    return frame[[*_FACTORS, "kind", "c", "power", "se", "reps", "failed"]]


def _named(factor: str, value: Any) -> str:
    return f"T = {value}" if factor == "nobs" else str(value)


def _seed(key: Sequence[int]) -> str:
    return str(key[1]) if len(key) == 2 and not key[0] else f"of the key {tuple(key)}"


def _notes(grids: Sequence[Any], frame: "pd.DataFrame", scale: int, digits: int) -> list[str]:
    level, kinds = f"{100 * grids[0].attrs['level']:g}%", set(frame["kind"])
    notes = [f"The figures are rejection rates{' in percent' * (scale > 1)}, at the {level} level."]
    for factor in ("test", "process"):
        shown = set(frame[factor])
        known = {
            k: v for grid in grids for k, v in grid.attrs.get(factor, {}).items() if k in shown
        }
        notes += (f"{name}: {label}." for name, label in known.items() if name != label)
    for factor, noun in (("test", "test"), ("process", "process"), ("nobs", "length")):
        if len(values := frame[factor].unique()) == 1:
            notes.append(f"The {noun} is {_named(factor, values[0])}.")
    if kinds & {_SIZE, _RAW}:
        given = any("critical_value" in grid.attrs for grid in grids)
        rule = "the critical values that were given" if given else "each test's own p-values"
        notes.append(f"{in_words(k for k in (_SIZE, _RAW) if k in kinds)}: by {rule}.")
    if _ADJUSTED in kinds:
        notes.append(
            f"{_ADJUSTED}: by critical values that were simulated for the process at c = 0."
        )
    seeds = in_words(_seed(grid.attrs["key"]) for grid in grids)
    notes.append(f"Each figure is from {from_to(frame['reps'])} paths, with the seed {seeds}.")
    if failed := int(frame["failed"].max()):
        notes.append(f"Up to {failed:,} paths gave no statistic, and do not count as rejections.")
    largest = np.ceil(frame["se"].max() * scale * 10 ** (digits + 1)) / 10 ** (digits + 1)
    return [*notes, f"The largest standard error is {largest:.{digits + 1}f}."]


@public
def power_table(
    *grids: "pd.DataFrame",
    panels: str | None = "process",
    across: str | None = None,
    percent: bool = True,
    digits: int | None = None,
) -> Table:
    """Make a table of size and power from the frames that ``power_grid`` returns.

    A grid with ``size_adjusted=False`` gives the size at c = 0, and the raw power at any other c. A
    size-adjusted grid gives that power beside them, but not at c = 0, where it is the level.
    The tests, the lengths and the processes run down the rows, unless ``panels`` or ``across``
    takes them.

    Args:
        grids: One or more such frames, at one level. You may first select some of their rows.
        panels: ``"process"``, ``"test"`` or ``"nobs"``, to give each its own panel. Or ``None``.
        across: One of the same, to give each its own group of columns.
        percent: Whether the rates are in percent.
        digits: The decimals of a rate. By default 1 in percent, and else 3.

    >>> from functools import partial
    >>> import jaxur as ju
    >>> study = partial(ju.power_grid, {"DF": partial(ju.adf, lags=0)}, 50, reps=2000)
    >>> table = ju.power_table(study(0, size_adjusted=False), study([-5, -10]))
    >>> table.to_frame()["kind"].tolist()
    ['Size', 'Size-adjusted power', 'Size-adjusted power']
    """
    options.choice("panels", panels, (*_FACTORS, None))
    options.choice("across", across, (*_FACTORS, None))
    options.require("grids", grids, len(grids) > 0, "at least one frame from power_grid")
    scale = 100 if options.flag("percent", percent) else 1
    digits = (1 if percent else 3) if digits is None else options.integer("digits", digits)
    frame = _tidy(grids)
    levels = sorted({grid.attrs["level"] for grid in grids})
    options.require("the grids' level", levels, len(levels) == 1, "the same in all")
    varies = [factor for factor in _FACTORS if frame[factor].nunique() > 1]
    across = across if across in varies else None
    panels = panels if panels in varies and panels != across else None
    down = [factor for factor in varies if factor not in (panels, across)] or ["test"]

    def values(factor: str | None) -> list[Any]:
        return [None] if factor is None else list(dict.fromkeys(frame[factor]))

    rates: dict[Any, dict[tuple[Any, ...], dict[tuple[Any, ...], float]]] = {}
    for record in frame.to_dict("records"):
        row = rates.setdefault(record.get(panels), {}).setdefault(tuple(map(record.get, down)), {})
        row[record.get(across), record["kind"], record["c"]] = record["power"]
    used = dict.fromkeys(key for rows in rates.values() for row in rows.values() for key in row)
    columns = sorted(used, key=lambda key: (values(across).index(key[0]), _KINDS.index(key[1])))
    blocks = []
    for place, (panel, rows) in enumerate(rates.items()):
        lines, last = [], (None,) * len(down)
        for key in sorted(
            rows, key=lambda key: [values(f).index(v) for f, v in zip(down, key, strict=True)]
        ):
            stubs = ("" if key[: i + 1] == last[: i + 1] else name for i, name in enumerate(key))
            cells = (
                figure(scale * rows[key][c], digits) if c in rows[key] else Cell() for c in columns
            )
            lines.append((*words(*stubs), *cells))
            last = key
        blocks.append(Block(panel_title(place, len(rates), _named(panels or "", panel)), lines))
    headings = [
        (*([_named(across, group)] if across else []), kind, f"c = {c:zg}")
        for group, kind, c in columns
    ]
    kinds = [kind.lower() for kind in _KINDS if kind in set(frame["kind"])]
    layout = Layout(
        in_words(kinds).capitalize(),
        [*((_FACTORS[factor],) for factor in down), *headings],
        blocks,
        _notes(grids, frame, scale, digits),
    )
    return Table(layout, frame)
