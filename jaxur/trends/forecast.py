"""Forecasts, with the names of their series and the dates that they are for."""

from typing import TYPE_CHECKING, Any, NamedTuple, Self

import jax
import numpy as np
from jax.tree_util import GetAttrKey

from jaxur.data.batch import as_batch
from jaxur.data.calendar import future_dates
from jaxur.data.containers import is_frame
from jaxur.inference import display, time_plots
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Label, SeriesLike

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def dates_after(dates: Any, values: AnyArray, steps: int) -> Any:
    """Return the ``steps`` dates after the last observation of the series ``(..., T)``.

    Return None unless all of the series end in one period.
    """
    if dates is None or options.is_traced(values):
        return None
    seen = ~np.isnan(np.asarray(values)).reshape(-1, len(dates))
    ends = np.unique(len(dates) - 1 - seen[seen.any(1), ::-1].argmax(1))
    return future_dates(dates, int(ends[0]), steps) if len(ends) == 1 else None


class _Figures(NamedTuple):
    mean: AnyArray
    se: AnyArray
    lower: AnyArray
    upper: AnyArray


class Forecast(_Figures):
    """Forecasts with their intervals, for 1, 2, ... periods after a series' last observation.

    It holds four arrays ``(..., steps)``.

    A system's are ``(..., steps, m)``. It is a pytree, whose operations drop the names and dates.

    Attributes:
        mean, se: The forecast and its standard error.
        lower, upper: The ends of its interval.
        names: Those of the series, or ``None``.
        dates: The periods that are forecast, if the data had dates that follow a calendar and all
            series end in one period. Else ``None``.
    """

    names: tuple[Label, ...] | None = None
    dates: Any = None
    _of_a_system = False

    def _labelled(self, names: tuple[Label, ...] | None, dates: Any, system: bool = False) -> Self:
        self.names, self.dates, self._of_a_system = names, dates, system
        return self

    def _replace(self, **figures: AnyArray) -> Self:
        return super()._replace(**figures)._labelled(self.names, self.dates, self._of_a_system)

    def to_frame(self) -> "pd.DataFrame":
        """Return a frame with one row for each period of each series.

        With no ``dates`` the periods count from 1.
        """
        shape, figures = np.shape(self.mean), self._asdict()
        steps = shape[-1 - self._of_a_system]
        time = display.time_axis(self.dates, "step", range(1, steps + 1))
        if self._of_a_system:
            return display.tidy(figures, **time, series=self.names or range(shape[-1]))
        if len(shape) == 1:
            return display.tidy(figures, **time)
        each = {name: np.reshape(values, (-1, steps)) for name, values in figures.items()}
        return display.tidy(each, series=display.series_index(shape[:-1], self.names), **time)

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        history: SeriesLike = None,
        column: int | str | None = None,
    ) -> "Axes":
        """The forecasts of one series in their intervals, after its observed ``history``.

        Args:
            history: The observed series to draw before the forecasts, or a frame that has it.
            column: Which series of a system or a batch to draw, by name or position.
        """
        axis, shape = -1 if self._of_a_system else 0, np.shape(self.mean)
        names = list(map(str, self.names or range(shape[axis] if len(shape) > 1 else 1)))
        if len(shape) > 2:
            raise ValueError(
                f"plot takes the forecast of one series or system; got the shape {shape}"
            )
        if column is None and len(names) > 1:
            raise ValueError(f"column must pick one of the series {options.listing(names)}")
        column = int(column) % len(names) if options.is_integer(column) and column < 0 else column  # type: ignore[arg-type, operator]
        place = 0 if column is None else display.places_among("column", column, names)[0]
        figures = [a if len(shape) == 1 else np.take(a, place, axis) for a in self]
        name, steps = names[place] if self.names else "", len(figures[0])
        past, dates = np.zeros(0), self.dates
        if history is not None:
            past, before, after = _history(history, self, place, steps)
            after = after if self.dates is None else self.dates
            dates = None if before is None or after is None else [*before, *after]
        return time_plots.forecast([figures[0], *figures[2:]], past, dates, name, ax)


def _history(
    history: SeriesLike, forecast: Forecast, place: int, steps: int
) -> tuple[np.ndarray, Any, Any]:
    """Return a series' observations, their dates, and those of the ``steps`` that follow them."""
    is_array = np.ndim(history) == 2 and not is_frame(history)
    batch = as_batch(history, -2 if is_array and forecast._of_a_system else -1)
    values = np.atleast_2d(np.asarray(batch.values, float))
    names, known = (list(map(str, own or ())) for own in (forecast.names, batch.names))
    name, count = names[place] if names else None, np.size(forecast.mean) // steps
    is_another = bool(set(known) & set(names)) if len(values) == 1 else bool(known and names)
    fits = values.ndim == 2 and (name in known or (len(values) in (1, count) and not is_another))
    options.require(
        "history", known or values.shape, fits, f"data that hold the series {name or place!r}"
    )
    series = values[known.index(name) if name in known else place * (len(values) > 1)]
    if not len(seen := np.flatnonzero(~np.isnan(series))):
        raise ValueError("history has no observations")
    rows, time = slice(seen[0], seen[-1] + 1), batch.time
    if time is None:
        return series[rows], None, None
    return series[rows], time[rows], future_dates(time, int(seen[-1]), steps)


jax.tree_util.register_pytree_with_keys(
    Forecast,
    lambda forecast: (
        [(GetAttrKey(k), v) for k, v in forecast._asdict().items()],
        forecast._of_a_system,
    ),
    lambda system, figures: Forecast(*figures)._labelled(None, None, system),
)
