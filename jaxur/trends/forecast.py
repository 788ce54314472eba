"""Forecasts, with the names of their series and the dates that they are for."""

from typing import TYPE_CHECKING, Any, NamedTuple, Self

import jax
import numpy as np
from jax.tree_util import GetAttrKey

from jaxur.data.batch import as_batch
from jaxur.data.calendar import future_dates
from jaxur.inference import display, plots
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
            history: The observed series, to draw before the forecasts.
            column: Which series of a system to draw, by name or position.
        """
        if isinstance(column, str):
            names = self.names if self._of_a_system and self.names else ()
            column = names.index(options.choice("column", column, names))
        mean, _, lower, upper = (a if column is None else a[..., column] for a in self)
        past = None if history is None else as_batch(history, -1).values
        return plots.forecast(mean, lower, upper, past, ax)


jax.tree_util.register_pytree_with_keys(
    Forecast,
    lambda forecast: (
        [(GetAttrKey(k), v) for k, v in forecast._asdict().items()],
        forecast._of_a_system,
    ),
    lambda system, figures: Forecast(*figures)._labelled(None, None, system),
)
