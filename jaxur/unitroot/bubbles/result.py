"""The result of a sup ADF test, and the dating of its episodes."""

import dataclasses
import math
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from jaxur.data.gaps import in_the_data
from jaxur.distributions import curve
from jaxur.distributions.test import Test
from jaxur.inference import display, time_plots
from jaxur.inference.result import TestResult
from jaxur.runtime import options
from jaxur.runtime.aliases import Numeric
from jaxur.unitroot.bubbles import laws

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class BubbleResult(TestResult):
    """A ``TestResult`` with the sequence whose largest value is the statistic.

    Attributes:
        sequence: ``(..., T)``, oldest first: the statistic of the windows that end in each period.
            It is NaN until the first window is full, and where no window has a t-ratio.
        min_window: The rows of each series' smallest regression.
    """

    sequence: Any
    min_window: Any
    _start: Any  # where each series' padding ends
    _still: Any  # whether it has a long flat or interpolated stretch
    _test: Test = dataclasses.field(metadata={"static": True})
    _sequence_knots: Any = None  # a bootstrap's, (..., T, 21)
    _rising: Any = None  # whether the series has lately risen, (..., T)
    _periods: Any = None  # where each tested value lies in the data, if gaps were skipped

    @property
    def dates(self) -> tuple[Any, ...] | None:
        """The frame's labels for the periods of ``sequence``."""
        return self._about.dates

    @property
    def _lags(self) -> int:
        return laws.statistic_of(self._test).lags

    def _places(self) -> np.ndarray:
        """Return the period in the data of each value that was tested, ``(..., T)``."""
        given = np.arange(self.sequence.shape[-1]) if self._periods is None else self._periods
        return np.broadcast_to(np.asarray(given), self.sequence.shape)

    def _pointwise(self, level: float) -> np.ndarray:
        if self.draws is not None:
            if self._sequence_knots is None:
                raise ValueError(
                    "a bootstrap under jit, or of fewer than 19 draws, has no critical value for "
                    "each period; use familywise=True"
                )
            return np.asarray(curve.quantile(np.asarray(self._sequence_knots), level, False, True))
        test, values = self._test, np.full((np.size(self.status), self.sequence.shape[-1]), np.nan)
        lengths, starts = np.ravel(self.nobs) + 1 + self._lags, np.ravel(self._start)
        for length in np.unique(lengths[(ok := np.ravel(self.status) == 0)]).tolist():
            reaches = np.arange(laws.statistic_of(test).last_reach(length) + 1)
            knots = laws.laws_at(test, length, reaches, self._about.pvalue == "asymptotic").knots
            of_length = np.flatnonzero(ok & (lengths == length))[:, None]
            periods = starts[of_length] + length - len(reaches) + reaches
            values[of_length, periods] = curve.quantile(knots[:, 1], level, False, True)
        return values.reshape(self.sequence.shape)

    def critical_sequence(self, level: float = 0.05, *, familywise: bool = False) -> np.ndarray:
        """The critical value for each point of ``sequence``, in its shape.

        Under the null each point passes its own with probability ``level``, so a long series will
        pass some. The result must be concrete, and the array is NumPy.

        Args:
            familywise: Whether ``level`` is instead the probability that any point passes. The
                value is then the test's own in every period.
        """
        level = float(options.probabilities("level", self._level(level), 0))
        if options.is_traced(self):
            raise ValueError("critical_sequence needs a concrete result; return it from jit first")
        if options.flag("familywise", familywise):
            values = np.asarray(self.critical_value(level))[..., None]
        else:
            values = in_the_data(self._pointwise(level), self._places())
        return np.where(np.isnan(np.asarray(self.sequence)), np.nan, values)

    def _runs(self, critical: np.ndarray, min_duration: Numeric) -> list[tuple[int, ...]]:
        """Return each episode's series, and its first, highest and last period."""
        sequence = np.asarray(self.sequence).reshape(np.size(self.status), critical.shape[-1])
        if min_duration is None:
            least = np.log(np.maximum(np.ravel(self.nobs) + 1 + self._lags, 1)).round()
        else:
            least = np.full(len(sequence), options.integer("min_duration", min_duration))
        places = self._places().reshape(sequence.shape)
        above = np.take_along_axis(sequence > critical.reshape(sequence.shape), places, 1)
        sequence = np.take_along_axis(sequence, places, 1)
        series, edges = np.nonzero(np.diff(above, prepend=False, append=False))
        runs = zip(series[::2].tolist(), edges[::2].tolist(), edges[1::2].tolist(), strict=True)
        return [
            (i, *places[i, [first, first + sequence[i, first:stop].argmax(), stop - 1]].tolist())
            for i, first, stop in runs
            if stop - first >= least[i]
        ]

    def _directions(self, places: np.ndarray) -> np.ndarray:
        """Say which way the series move at these positions of the flattened ``sequence``."""
        if self._rising is None:  # as in a pickle that has no such field
            return np.full(len(places), "unknown")
        return np.where(np.ravel(self._rising)[places], "rising", "falling")

    def episodes(
        self, level: float = 0.05, *, min_duration: int | None = None, familywise: bool = False
    ) -> "pd.DataFrame":
        """One row for each stretch in which ``sequence`` is above ``critical_sequence``.

        ``start`` and ``end`` are its first and last period, and ``peak`` is that of its largest
        statistic, ``stat``. They are the frame's own dates, or else positions. An episode is
        ``ongoing`` if it lasts to the series' last observation. Its ``direction`` is
        ``"rising"`` for a bubble and ``"falling"`` for a collapse, which the test finds too.

        Args:
            min_duration: The fewest periods that count. By default it is log T, rounded.
            familywise: Whether the chance of any false episode in a series is to be at most
                ``level``. Otherwise ``level`` holds for each period alone.
        """
        import pandas as pd

        critical = self.critical_sequence(level, familywise=familywise)
        runs = np.array(self._runs(critical, min_duration), int).reshape(-1, 4)
        series, first, peak, last = runs.T
        dates = pd.Index(self.dates or range(self.sequence.shape[-1]), tupleize_cols=False)
        ends = np.ravel(self._start) + np.ravel(self.nobs) + self._lags
        ends = np.ravel(self._places())[series * len(dates) + ends[series]]
        columns = {
            "series": display.series_index(np.shape(self.status), self.names)[
                series
            ].to_flat_index(),
            "start": dates[first],
            "peak": dates[peak],
            "end": dates[last],
            "duration": last - first + 1,
            "stat": np.ravel(self.sequence)[series * len(dates) + peak],
            "ongoing": last == ends,
            "direction": self._directions(series * len(dates) + peak),
        }
        return pd.DataFrame(columns)

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        series: Any = (),
        level: float = 0.05,
        min_duration: int | None = None,
        familywise: bool = False,
        **style: Any,
    ) -> "Axes":
        """The sequence and its critical values, with the episodes shaded.

        The other arguments are those of ``BubbleResult.episodes``.
        """
        series, shape = self._one(series), np.shape(self.status)
        place = np.arange(math.prod(shape)).reshape(shape)[series]
        lines, spans = {}, []
        if self.pvalue is not None:
            critical = self.critical_sequence(level, familywise=familywise)
            runs = self._runs(critical, min_duration)
            spans = [(first, last) for i, first, _, last in runs if i == place]
            name = f"{level * 100:g}% value, {'over all dates' if familywise else 'for each date'}"
            lines[name] = critical[series]
        ax = time_plots.over_time(
            self.dates, np.asarray(self.sequence)[series], lines, spans, ax, style
        )
        name = f" of {self.names[place]}" if self.names and len(self.names) > place else ""
        ax.set_title(self._about.title + name, parse_math=False)
        return ax

    def _columns(self) -> dict[str, np.ndarray]:
        return super()._columns() | {"min_window": np.ravel(self.min_window)}

    def _whose(self, marked: np.ndarray) -> str:
        """Name the marked series, as the subject of "has"."""
        if not np.ndim(self.status):
            return "The series has"
        index = display.series_index(np.shape(self.status), self.names)[np.ravel(marked)]
        return f"Series {options.listing(index.tolist(), 60)} {'have' if len(index) > 1 else 'has'}"

    def _notes(self, rows: int | None, level: float) -> list[str]:
        notes = super()._notes(rows, level)
        if self.pvalue is not None and np.any(rejected := self._rejects(self._level(level))):
            size = self.sequence.shape[-1]
            peaks = np.nan_to_num(np.asarray(self.sequence), nan=-np.inf).argmax(-1).ravel()
            falls = self._directions(size * np.arange(len(peaks)) + peaks) == "falling"
            if (falls := falls & np.ravel(rejected)).any():
                notes.append(
                    f"{self._whose(falls)} the largest statistic in a fall, which is a collapse "
                    "and no bubble; episodes() gives the direction of each episode."
                )
        if self.draws is None and np.any(self._still):
            notes.append(
                f"{self._whose(self._still)} a flat or interpolated stretch, after which ordinary "
                'moves look explosive; leave it out, or use pvalue="robust".'
            )
        return notes
