"""What the results of ``rolling`` share: their dates, their index, and the choice of a series."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxur.analysis.moving_windows import Windows
from jaxur.data.time_names import format_period
from jaxur.inference import display
from jaxur.runtime.aliases import AnyArray, Label

if TYPE_CHECKING:
    import pandas as pd


class ByWindow(display.WithNotes):
    """A result with the windows as the last axis of its batch."""

    names: tuple[Any, ...] | None
    _dates: tuple[Any, ...] | None
    _windows: Windows

    if TYPE_CHECKING:

        @property
        def status(self) -> AnyArray: ...

        @property
        def labels(self) -> tuple[str, ...]: ...

    @property
    def dates(self) -> "pd.Index":
        """Each window's last date, or its last position if the data had no labels."""
        import pandas as pd

        every = pd.Index(self._dates or range(self._windows.length), tupleize_cols=False)
        return every[self._windows.ends].rename("date")

    def _index(self, label_name: str) -> "pd.Index":
        """Return an index of the series, the windows and any labels."""
        import pandas as pd

        shape, axes = np.shape(self.status)[:-1], {"date": self.dates}
        if shape:
            axes = {"series": display.series_index(shape, self.names).to_flat_index()} | axes
        axes |= {label_name: self.labels} if self.labels else {}
        index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
        return index if len(axes) > 1 else self.dates

    def _one_series(self, series: Label) -> tuple[Any, str]:
        """Return the index of the series to plot, and the words that name it in a title."""
        shape = np.shape(self.status)[:-1]
        index = display.place_of(series, self.names, shape)
        if isinstance(index, str) or np.ndim(
            place := np.arange(math.prod(shape)).reshape(shape)[index]
        ):
            raise ValueError("series must pick one series")
        return index, f" of {self.names[place]}" if self.names else ""

    def _windows_fact(self) -> dict[str, str]:
        windows = self._windows
        size = f"{'at least ' * windows.expanding}{windows.window:,} observations"
        return {"Windows": f"{len(windows.ends):,} of {size}, in steps of {windows.step}"}

    def _first_columns(self, count: int) -> dict[str, list[str]]:
        """Name the series and the window in each of a printout's first rows."""
        rows = np.arange(count) // (len(self.labels) or 1)
        series, window = np.divmod(rows, len(self._windows.ends))
        ends = list(map(format_period, self.dates[window]))
        columns = {"last date" if self._dates else "last row": ends}
        if shape := np.shape(self.status)[:-1]:
            names = display.series_index(shape, self.names)[series]
            columns = {"series": list(map(str, names))} | columns
        return columns
