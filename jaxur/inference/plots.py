"""Drawing with matplotlib, which is imported on first use."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxur.runtime.aliases import AnyArray, Numeric, SeriesLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _axes(ax: "Axes | None") -> "Axes":
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def curves(
    x: Numeric,
    y: Numeric,
    se: Numeric,
    labels: tuple[str, str],
    ax: "Axes | None",
    style: Mapping[str, Any],
) -> "Axes":
    """Plot a line for each row of ``y``, in a band of two standard errors."""
    ax = _axes(ax)
    order = np.argsort(np.ravel(x))
    x = np.ravel(x)[order]
    y, se = (np.reshape(a, (-1, len(x)))[:, order] for a in (y, se))
    for i, (row, error) in enumerate(zip(y, se, strict=True)):
        label = style["label"] if len(y) == 1 else f"{style['label']} [{i}]"
        (line,) = ax.plot(x, row, **{**style, "label": label})
        if error.any():
            band = (row - 2 * error, row + 2 * error)
            ax.fill_between(x, *band, color=line.get_color(), alpha=0.2, linewidth=0)
    ax.set(xlabel=labels[0], ylabel=labels[1])
    ax.legend(frameon=False, fontsize="small")
    return ax


def as_power_axes(ax: "Axes") -> "Axes":
    """Show power from 0 to 1, with the null at the left as in the literature."""
    ax.set_ylim(0, 1.02)
    if sum(ax.get_xlim()) < 0:
        ax.xaxis.set_inverted(True)
    return ax


def colour_map(
    axes: Mapping[str, AnyArray],
    values: AnyArray,
    label: str,
    ax: "Axes | None",
    style: Mapping[str, Any],
) -> "Axes":
    """Plot values ``(len(x), len(y))`` in colour, over the two named ``axes``."""
    ax = _axes(ax)
    (x_name, x), (y_name, y) = axes.items()
    across, up = np.argsort(x), np.argsort(y)
    style = {"shading": "nearest", "vmin": 0, **style}
    mesh = ax.pcolormesh(x[across], y[up], values[across][:, up].T, **style)
    ax.figure.colorbar(mesh, ax=ax, label=label)
    ax.set(xlabel=x_name, ylabel=y_name)
    return ax


def masses(
    axes: Mapping[str, AnyArray],
    weights: AnyArray,
    label: str,
    ax: "Axes | None",
    style: Mapping[str, Any],
) -> "Axes":
    """Plot the weights of points: as heights along one named axis, or as areas over two."""
    ax, (x_name, *y_name), (x, *y) = _axes(ax), axes, axes.values()
    if not y:
        (line,) = ax.plot(
            x, weights, **{"marker": "o", "linestyle": "none", "markersize": 4, **style}
        )
        ax.vlines(x, 0, weights, color=line.get_color())
        ax.set(xlabel=x_name, ylabel=label, ylim=(0, None))
        return ax
    ax.plot(x, y[0], "+", color="0.6", markersize=4)
    ax.scatter(
        x, y[0], **{"s": 500 * weights / weights.max(), "alpha": 0.7, "linewidths": 0, **style}
    )
    ax.set(xlabel=x_name, ylabel=y_name[0], title=f"The area shows the {label}")
    ax.margins(0.1)
    return ax


def estimates(
    names: Sequence[str],
    values: AnyArray,
    se: AnyArray,
    label: str,
    ax: "Axes | None",
    style: Mapping[str, Any],
) -> "Axes":
    """Plot named estimates one under another, within two standard errors."""
    ax, rows = _axes(ax), np.arange(len(names))
    ax.errorbar(values, rows, xerr=2 * se, **{"fmt": "o", "capsize": 3, **style})
    ax.set(xlabel=label, yticks=rows, yticklabels=names, ylim=(len(names) - 0.5, -0.5))
    return ax


def histogram(values: AnyArray, label: str, ax: "Axes | None", style: Mapping[str, Any]) -> "Axes":
    """Plot the density of each column, without the outermost thousandth on either side."""
    ax = _axes(ax)
    finite = values[np.isfinite(values)]
    span = tuple(np.quantile(finite, [0.001, 0.999])) if finite.size else None
    defaults = {"bins": 80, "range": span, "density": True, "histtype": "step", "label": label}
    ax.hist(values, **{**defaults, **style})
    ax.set(xlabel="statistic", ylabel="density")
    ax.legend(frameon=False, fontsize="small")
    return ax


def null_density(
    x: Numeric,
    density: Numeric,
    stat: float,
    rejecting: AnyArray,
    ax: "Axes | None",
    style: Mapping[str, Any],
) -> "Axes":
    """Plot a null density, with its critical region and the observed statistic.

    ``rejecting`` marks the points of ``x`` that lie in that region.
    """
    ax = _axes(ax)
    (line,) = ax.plot(x, density, **{"label": "under the null", **style})
    region = {"where": rejecting, "alpha": 0.25, "linewidth": 0, "label": "rejection region"}
    ax.fill_between(x, density, color=line.get_color(), **region)
    ax.axvline(stat, color="black", label=f"observed, {stat:.3g}")
    ax.set(xlabel="statistic", ylabel="density", ylim=(0, None))
    ax.legend(frameon=False, fontsize="small")
    return ax


def _one_series(what: str, values: SeriesLike) -> np.ndarray:
    if np.ndim(values) != 1:
        raise ValueError(f"plot takes the {what} of one series; got the shape {np.shape(values)}")
    return np.asarray(values)


def _times(series: SeriesLike) -> Any:
    """Return a pandas series' dates, or else its positions."""
    index: Any = getattr(series, "index", None)
    if not hasattr(index, "nlevels") or index.nlevels > 1:
        return np.arange(len(series))
    return index.to_timestamp() if hasattr(index, "to_timestamp") else index


def _on_an_axis(dates: Any) -> Any:
    """Return the dates in a form that matplotlib can place, or None if it cannot."""
    import pandas as pd

    index = pd.Index(dates, tupleize_cols=False)
    index = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    return index if index.dtype.kind in "iufM" or index.inferred_type == "date" else None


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
    ax, time = _axes(ax), np.arange(len(stat))
    if dates is not None and (placed := _on_an_axis(dates)) is not None:
        time = placed
    elif dates is not None:
        ax.xaxis.set_major_formatter(lambda x, _: str(dates[int(x)]) if x in time else "")
    (line,) = ax.plot(time, stat, **{"label": "statistic", "linewidth": 1.2, **style})
    if band:
        ax.fill_between(time, *band[1:], color=line.get_color(), alpha=0.2, lw=0, label=band[0])
    for (label, values), dashes in zip(thresholds.items(), ("--", ":"), strict=False):
        ax.plot(time, values, dashes, color="black", linewidth=1, label=label)
    for i, (first, last) in enumerate(spans):
        ax.axvspan(time[first], time[last], color="0.85", zorder=0, label="_" * i + "episode")
    ax.set_ylabel("statistic")
    ax.legend(frameon=False, fontsize="small")
    return ax


def _panels(rows: int, columns: int, **options: Any) -> np.ndarray:
    from matplotlib import pyplot

    axes = pyplot.subplots(
        rows, columns, layout="constrained", sharex=True, squeeze=False, **options
    )[1]
    return np.vectorize(_axes, [object])(axes)


def trend_and_cycle(
    trend: SeriesLike, cycle: SeriesLike, axes: "Sequence[Axes] | None"
) -> "Sequence[Axes]":
    time, trend, cycle = _times(trend), _one_series("trend", trend), np.asarray(cycle)
    top, bottom = _panels(2, 1)[:, 0] if axes is None else axes
    top.plot(time, trend + cycle, color="black", linewidth=1, label="series")
    top.plot(time, trend, label="trend")
    top.legend(frameon=False, fontsize="small")
    bottom.axhline(0, color="grey", linewidth=0.8)
    bottom.plot(time, cycle)
    bottom.set_ylabel("cycle")
    return top, bottom


def forecast(
    mean: Numeric, lower: Numeric, upper: Numeric, history: SeriesLike, ax: "Axes | None"
) -> "Axes":
    ax, ahead = _axes(ax), np.arange(1, len(_one_series("forecast", mean)) + 1)
    if history is not None:
        past = _one_series("history", history).astype(float)
        past = past[~np.isnan(past)]
        ax.plot(np.arange(1 - len(past), 1), past, color="black", linewidth=1, label="observed")
    (line,) = ax.plot(ahead, mean, label="forecast")
    ax.fill_between(ahead, lower, upper, color=line.get_color(), alpha=0.2, lw=0, label="interval")
    ax.set_xlabel("periods after the last observation")
    ax.legend(frameon=False, fontsize="small")
    return ax


def responses(values: AnyArray, names: Sequence[str], band: Sequence[AnyArray] = ()) -> np.ndarray:
    """Plot impulse responses ``(steps, m, m)``, with a panel for each series and shock."""
    if np.ndim(values) != 3:
        raise ValueError("plot takes the responses of one model, not of a batch")
    size = len(names)
    axes = _panels(size, size, sharey="row", figsize=(2 + 2 * size, 1.6 + 1.4 * size))
    for (i, j), ax in np.ndenumerate(axes):
        ax.axhline(0, color="grey", linewidth=0.8)
        (line,) = ax.plot(np.asarray(values)[:, i, j])
        if ends := [np.asarray(end)[:, i, j] for end in band]:
            ax.fill_between(line.get_xdata(), *ends, color=line.get_color(), alpha=0.2, lw=0)
        ax.locator_params(axis="x", integer=True)
        ax.set_title("" if i else f"shock to {names[j]}", fontsize="medium", parse_math=False)
        ax.set_ylabel("" if j else names[i], parse_math=False)
    axes[0, 0].figure.supxlabel("periods after the shock", fontsize="medium")
    return axes
