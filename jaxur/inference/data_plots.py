"""The plots of the data behind a result: a series with its break, and an equilibrium error.

A result keeps the dates of its data, and the result of a test with a break keeps the data too if
they are few. Neither is part of its pytree, and a pickle keeps only the dates.
"""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from jaxur.data.batch import Batch, as_batch
from jaxur.inference import display, time_plots
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Label, SeriesLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Result = TypeVar("Result")

_MOST_KEPT = 2**20  # values


def remember(result: Result, batch: Batch, time_axis: int) -> Result:
    """Give a result the dates of its data, and if it has a break the series that broke."""
    if batch.time is not None and batch.values.size and isinstance(batch.values, np.ndarray):
        vars(result)["_time"] = batch.time
        seen = ~np.isnan(batch.values) if time_axis == -1 else ~np.isnan(batch.values).any(-1)
        rows = np.flatnonzero(seen.reshape(-1, len(batch.time)).any(0))
        vars(result)["_span"] = tuple(batch.time[rows[[0, -1]]]) if len(rows) else ()
    has_break = vars(result).get("break_index") is not None
    if has_break and batch.values.size <= _MOST_KEPT and isinstance(batch.values, np.ndarray):
        vars(result)["_series"] = np.array(
            batch.values if time_axis == -1 else batch.values[..., 0]
        )
    return result


def dates_of(result: Any) -> Any:
    return vars(result).get("_time")


def one_of(result: Any, series: Label, names: Sequence[Any] | None) -> tuple[Any, str]:
    """Return the index of the one entry of a batch that is to be plotted, and its name if any."""
    shape = np.shape(result.status)
    index = display.place_of(series, names, shape)
    try:
        place = np.arange(math.prod(shape)).reshape(shape)[index]
    except IndexError:
        place = np.zeros(2)
    if np.ndim(place):
        known = f": {options.listing(names)}" if names else ""
        raise ValueError(f"series must pick one of the batch, by its name or position{known}")
    if np.asarray(result.status)[index]:
        raise ValueError("series must have a result to be plotted; see status")
    return index, str(names[place]) if names and len(names) == math.prod(shape) else ""


def _broken_trend(y: np.ndarray, breaks: Sequence[int], given: Mapping[str, str]) -> np.ndarray:
    """Fit a line by least squares, whose level or slope breaks as in the test's model."""
    time, seen = np.arange(len(y)), np.isfinite(y)
    kind = {"crash": "c", "break": "ct"}.get(given.get("model", ""), given.get("trend", "c"))
    columns: list[np.ndarray] = [np.ones(len(y)), time]
    for place in breaks:
        columns += [time > place] * ("c" in kind) + [np.maximum(time - place, 0)] * ("t" in kind)
    x = np.column_stack(columns)
    return np.where(seen, x @ np.linalg.lstsq(x[seen], y[seen], rcond=None)[0], np.nan)


def series_with_break(
    result: Any, series: Label, history: SeriesLike, ax: "Axes | None", style: Mapping[str, Any]
) -> "Axes":
    """Plot a series with its broken trend, or with the relation of a test of cointegration."""
    if result.break_index is None:
        raise ValueError(f"{result._about.test} finds no break, so there is none to plot")
    index, name = one_of(result, series, result.names)
    if history is not None:
        y = time_plots.one_series("history", as_batch(history, -1).values)
    elif "_series" in vars(result):
        y = vars(result)["_series"][index]
    else:
        raise ValueError("this result has not kept its data; give the series as history=")
    breaks, dates = np.ravel(np.asarray(result.break_index)[index]).tolist(), result._about.dates
    fits = len(y) > max(breaks) and (dates is None or len(y) == len(dates))
    options.require("history", len(y), fits, "as long as the data that were tested")
    if hasattr(result, "residuals"):
        name, fitted = result.variables[0], ("relation", y - np.asarray(result.residuals)[index])
    else:
        given = dict(part.partition("=")[::2] for part in result._about.options.split(", "))
        fitted = "broken trend", _broken_trend(np.asarray(y, float), breaks, given)
    return time_plots.with_breaks(dates, (name or "series", y), fitted, breaks, ax, style)


class WithEquilibriumError:
    """A result that has the errors of one cointegrating relation."""

    def _equilibrium_errors(self) -> AnyArray:
        return self.residuals  # type: ignore[attr-defined]

    def plot_equilibrium_error(
        self, ax: "Axes | None" = None, *, series: Label = (), **style: Any
    ) -> "Axes":
        """Plot the gap between y and its long-run relation, over time.

        ``series`` picks one of a batch, by name or position. ``style`` goes to matplotlib.
        """
        if (errors := self._equilibrium_errors()) is None:
            raise ValueError("the results of rolling keep no residuals; fit that window by itself")
        index = one_of(self, series, getattr(self, "names", None))[0]
        dates = getattr(self, "break_index", None)
        breaks = () if dates is None else np.ravel(np.asarray(dates)[index]).tolist()
        named = {"equilibrium error": np.asarray(errors)[index]}
        return time_plots.lines(dates_of(self), named, "equilibrium error", ax, style, breaks)
