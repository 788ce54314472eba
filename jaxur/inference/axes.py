"""What all the plots share: their axes, their dashes, their legends and their dates.

matplotlib is imported on first use.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxur.data.time_names import format_period

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DASHES = ("-", (0, (5, 2)), (0, (1, 1.2)), (0, (6, 1.5, 1, 1.5)), (0, (2.5, 2.5)), (0, (9, 3)))


def axes_for(ax: "Axes | None") -> "Axes":
    """Return the user's axes or new ones, with no frame at the top or the right."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    if not hasattr(ax, "spines"):
        raise ValueError(f"ax must be one matplotlib Axes here; got a {type(ax).__name__}")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def grid_for(given: Any, rows: int, columns: int, **options: Any) -> np.ndarray:
    """Return the user's axes or new ones, as an array ``(rows, columns)``."""
    if given is None:
        from matplotlib import pyplot

        shared: dict[str, Any] = {"layout": "constrained", "sharex": True, "squeeze": False}
        given = pyplot.subplots(rows, columns, **shared, **options)[1]
    if np.size(given) != rows * columns:
        raise ValueError(
            f"ax must be one Axes, or {rows} by {columns} of them; got {np.size(given)}"
        )
    return np.vectorize(axes_for, [object])(np.reshape(given, (rows, columns)))


def dashed(ax: "Axes", style: Mapping[str, Any]) -> dict[str, Any]:
    """Give a line dashes that no other in the legend has, so that it can be told apart in grey."""
    if {"ls", "linestyle", "dashes"} & set(style):
        return dict(style)
    return {"linestyle": _DASHES[len(ax.get_legend_handles_labels()[0]) % len(_DASHES)], **style}


def plain(name: object) -> str:
    """Escape a name from the user's data, which matplotlib would take for mathematics or hide."""
    text = str(name).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def legend(ax: "Axes") -> None:
    ax.legend(frameon=False, fontsize="small")


def _placed(dates: Any) -> Any:
    """Return the dates in a form that matplotlib can place, or None if it cannot."""
    import pandas as pd

    index = pd.Index(dates, tupleize_cols=False)
    index = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    return index if index.dtype.kind in "iufM" or index.inferred_type == "date" else None


def time_axis(ax: "Axes", dates: Any, length: int) -> Any:
    """Return where each period goes on the axis, which is labelled with any dates."""
    from matplotlib import dates as ticks
    from matplotlib.ticker import MaxNLocator

    placed = None if dates is None else _placed(dates)
    if placed is not None and placed.dtype.kind not in "iuf":
        if not ax.xaxis.have_units():  # or else the user's own ticks are there
            ax.xaxis.update_units(np.asarray(placed))
            ax.xaxis.set_major_locator(locator := ticks.AutoDateLocator(minticks=3, maxticks=7))
            ax.xaxis.set_major_formatter(ticks.ConciseDateFormatter(locator))
        return placed
    steps = [1, 2, 5, 10]
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=steps))
    if placed is not None:
        return placed
    if dates is not None:
        names: dict[float, str] = dict(enumerate(plain(format_period(date)) for date in dates))
        ax.xaxis.set_major_formatter(lambda x, _: names.get(x, ""))
    return np.arange(length)
