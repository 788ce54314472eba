"""The plots whose axis is time: of data, of statistics, of forecasts and of responses."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxur.data.time_names import format_period
from jaxur.inference.axes import axes_for, dashed, grid_for, legend, plain, time_axis
from jaxur.inference.display import places_among
from jaxur.runtime.aliases import AnyArray, Numeric, SeriesLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DATA: dict[str, Any] = {"color": "black", "linewidth": 1}
_FITTED: dict[str, Any] = {"linestyle": (0, (5, 2)), "linewidth": 1.3}


def one_series(what: str, values: SeriesLike) -> np.ndarray:
    if np.ndim(values) != 1:
        raise ValueError(f"plot takes the {what} of one series; got the shape {np.shape(values)}")
    return np.asarray(values)


def _mark_breaks(ax: "Axes", time: Any, dates: Any, breaks: Sequence[int]) -> None:
    when = ", ".join(format_period(i if dates is None else dates[i]) for i in breaks)
    for i, place in enumerate(breaks):
        label = "_" * i + f"break{'s' * (len(breaks) > 1)} after {plain(when)}"
        ax.axvline(time[place], color="0.4", linestyle=":", linewidth=1, label=label)


def over_time(
    dates: Any,
    stat: np.ndarray,
    thresholds: Mapping[str, np.ndarray],
    spans: Sequence[tuple[int, int]],
    ax: "Axes | None",
    style: Mapping[str, Any],
    band: tuple[str, np.ndarray, np.ndarray] | None = None,
) -> "Axes":
    """Plot a statistic over time, with its critical values or in a named band.

    Each (first, last) span is shaded.
    """
    time = time_axis(ax := axes_for(ax), dates, len(stat))
    (line,) = ax.plot(time, stat, **{"label": "statistic", "linewidth": 1.2, **style})
    if band:
        ax.fill_between(time, *band[1:], color=line.get_color(), alpha=0.2, lw=0, label=band[0])
    for (label, values), dashes in zip(thresholds.items(), ("--", ":"), strict=False):
        ax.plot(time, values, dashes, color="black", linewidth=1, label=label)
    for i, (first, last) in enumerate(spans):
        ax.axvspan(time[first], time[last], color="0.85", zorder=0, label="_" * i + "episode")
    ax.set_ylabel("statistic")
    legend(ax)
    return ax


def with_breaks(
    dates: Any,
    series: tuple[str, np.ndarray],
    fitted: tuple[str, np.ndarray],
    breaks: Sequence[int],
    ax: "Axes | None",
    style: Mapping[str, Any],
) -> "Axes":
    """Plot a named series and what was fitted to it, with a line at each break."""
    time = time_axis(ax := axes_for(ax), dates, len(series[1]))
    ax.plot(time, series[1], **{**_DATA, "label": plain(series[0]), **style})
    ax.plot(time, fitted[1], **_FITTED, label=fitted[0])
    _mark_breaks(ax, time, dates, breaks)
    ax.set_ylabel(plain(series[0]))
    legend(ax)
    return ax


def lines(
    dates: Any,
    named: Mapping[str, np.ndarray],
    what: str,
    ax: "Axes | None",
    style: Mapping[str, Any],
    breaks: Sequence[int] = (),
) -> "Axes":
    """Plot some series about zero, with ``what`` they are on the axis and a legend for several."""
    time = time_axis(ax := axes_for(ax), dates, len(next(iter(named.values()))))
    for name, values in named.items():
        ax.plot(time, values, **dashed(ax, {"linewidth": 1.2, "label": plain(name), **style}))
    ax.axhline(0, color="grey", linewidth=0.8, zorder=0)
    _mark_breaks(ax, time, dates, breaks)
    ax.set_ylabel(what)
    if len(ax.get_legend_handles_labels()[0]) > 1:
        legend(ax)
    return ax


def trend_and_cycle(trend: SeriesLike, cycle: SeriesLike, given: Any) -> "Sequence[Axes]":
    """Plot a series with its trend, and its cycle below unless only one Axes is given."""
    dates = getattr(trend, "index", None)
    trend, cycle = one_series("trend", trend), np.asarray(cycle)
    axes = grid_for(given, 1 if hasattr(given, "spines") else 2, 1)[:, 0]
    time = time_axis(axes[0], dates if hasattr(dates, "nlevels") else None, len(trend))
    axes[0].plot(time, trend + cycle, **_DATA, label="series")
    axes[0].plot(time, trend, **_FITTED, label="trend")
    legend(axes[0])
    for bottom in axes[1:]:
        time_axis(bottom, dates if hasattr(dates, "nlevels") else None, len(trend))
        bottom.axhline(0, color="grey", linewidth=0.8)
        bottom.plot(time, cycle, linewidth=1)
        bottom.set_ylabel("cycle")
    return tuple(axes)


def forecast(
    figures: Sequence[Numeric], past: np.ndarray, dates: Any, name: str, ax: "Axes | None"
) -> "Axes":
    """Plot a forecast's mean in its interval, after the ``past``. ``dates`` cover them both."""
    mean, lower, upper = figures
    ax, count = axes_for(ax), len(past) + len(one_series("forecast", mean))
    if dates is not None:  # of which some come twice, if the past includes the forecast's periods
        places = {date: i for i, date in enumerate(dict.fromkeys(dates))}
        time = time_axis(ax, list(places), len(places))[[places[date] for date in dates]]
    else:
        time = time_axis(ax, None, count) + 1
        ax.set_xlabel("period" if len(past) else "periods after the last observation")
    if len(past):
        ax.plot(time[: len(past)], past, **_DATA, label="observed")
    (line,) = ax.plot(ahead := time[len(past) :], mean, **_FITTED, label="forecast")
    ax.fill_between(ahead, lower, upper, color=line.get_color(), alpha=0.2, lw=0, label="interval")
    ax.set_ylabel(plain(name))
    ax.autoscale(axis="x")  # since a plot by pandas has fixed its limits
    legend(ax)
    return ax


def _chosen(name: str, given: Any, names: Sequence[str]) -> list[int]:
    return list(range(len(names))) if given is None else places_among(name, given, names)


def responses(
    values: AnyArray,
    names: Sequence[str],
    given: Any = None,
    series: Any = None,
    shock: Any = None,
    band: Sequence[AnyArray] = (),
) -> np.ndarray:
    """Plot impulse responses ``(steps, m, m)``, with a panel for each series and shock.

    On one given Axes they are lines with a legend.
    """
    if np.ndim(values) != 3:
        raise ValueError("plot takes the responses of one model, not of a batch")
    rows, columns = _chosen("series", series, names), _chosen("shock", shock, names)
    together = hasattr(given, "spines") and len(rows) * len(columns) > 1
    size = 2 + 2 * len(columns), 1.6 + 1.4 * len(rows)
    shape = (1, 1) if together else (len(rows), len(columns))
    axes, shown = grid_for(given, *shape, figsize=size), list(map(plain, names))
    for ax in axes.flat:
        ax.axhline(0, color="grey", linewidth=0.8)
        ax.locator_params(axis="x", integer=True, nbins=5)
    for row, column in np.ndindex(len(rows), len(columns)):
        i, j, ax = (
            rows[row],
            columns[column],
            axes.flat[0 if together else row * len(columns) + column],
        )
        style = dashed(ax, {"label": f"{shown[i]}, shock to {shown[j]}"}) if together else {}
        (line,) = ax.plot(np.asarray(values)[:, i, j], **style)
        if ends := [np.asarray(end)[:, i, j] for end in band]:
            ax.fill_between(line.get_xdata(), *ends, color=line.get_color(), alpha=0.2, lw=0)
        if not together:
            ax.set_title("" if row else f"shock to {shown[j]}", fontsize="medium")
            ax.set_ylabel("" if column else shown[i])
    if together:
        axes[0, 0].set_ylabel("response")
        legend(axes[0, 0])
    if given is None and len(columns) > 1:
        axes[0, 0].figure.supxlabel("periods after the shock", fontsize="medium")
    else:
        for ax in axes[-1]:
            ax.set_xlabel("periods after the shock")
    return axes
