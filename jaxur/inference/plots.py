"""The plots of distributions, of studies and of estimates."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxur.inference.axes import axes_for, dashed, legend, plain
from jaxur.runtime.aliases import AnyArray, Numeric

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 60  # units


def curves(
    x: Numeric,
    y: Numeric,
    se: Numeric,
    labels: tuple[str, str],
    ax: "Axes | None",
    style: Mapping[str, Any],
) -> "Axes":
    """Plot a line for each row of ``y``, in a band of two standard errors."""
    ax = axes_for(ax)
    order = np.argsort(np.ravel(x))
    x = np.ravel(x)[order]
    y, se = (np.reshape(a, (-1, len(x)))[:, order] for a in (y, se))
    for i, (row, error) in enumerate(zip(y, se, strict=True)):
        label = style["label"] if len(y) == 1 else f"{style['label']} [{i}]"
        (line,) = ax.plot(x, row, **dashed(ax, {**style, "label": label}))
        if error.any():
            band = (row - 2 * error, row + 2 * error)
            ax.fill_between(x, *band, color=line.get_color(), alpha=0.2, linewidth=0)
    ax.set(xlabel=labels[0], ylabel=labels[1])
    legend(ax)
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
    ax = axes_for(ax)
    (x_name, x), (y_name, y) = axes.items()
    across, up = np.argsort(x), np.argsort(y)
    style = {"shading": "nearest", "vmin": 0, "edgecolors": "face", "linewidth": 0.2, **style}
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
    ax, (x_name, *y_name), (x, *y) = axes_for(ax), axes, axes.values()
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
    ax, rows = axes_for(ax), np.arange(len(names))
    ax.errorbar(values, rows, xerr=2 * se, **{"fmt": "o", "capsize": 3, **style})
    ax.set(
        xlabel=label, yticks=rows, yticklabels=[*map(plain, names)], ylim=(len(names) - 0.5, -0.5)
    )
    return ax


def histogram(values: AnyArray, label: str, ax: "Axes | None", style: Mapping[str, Any]) -> "Axes":
    """Plot the density of each column, without the outermost thousandth on either side."""
    ax = axes_for(ax)
    finite = values[np.isfinite(values)]
    span = tuple(np.quantile(finite, [0.001, 0.999])) if finite.size else None
    defaults = {"bins": 80, "range": span, "density": True, "histtype": "step", "label": label}
    for i, column in enumerate(np.reshape(values, (len(values), -1)).T):
        own = {"label": f"{label} [{i}]"} if np.size(values) > len(values) else {}
        ax.hist(column, **dashed(ax, {**defaults, **own, **style}))
    ax.set(xlabel="statistic", ylabel="density")
    legend(ax)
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
    ax = axes_for(ax)
    (line,) = ax.plot(x, density, **{"label": "under the null", **style})
    region = {"where": rejecting, "alpha": 0.25, "linewidth": 0, "label": "rejection region"}
    ax.fill_between(x, density, color=line.get_color(), **region)
    ax.axvline(stat, color="black", linestyle="--", label=f"observed, {stat:.3g}")
    ax.set(xlabel="statistic", ylabel="density", ylim=(0, None))
    legend(ax)
    return ax


def by_unit(
    names: Sequence[str],
    figures: tuple[np.ndarray, np.ndarray],
    pooled: tuple[float, float],
    label: str,
    ax: "Axes | None",
    style: Mapping[str, Any],
) -> "Axes":
    """Plot the units' estimates in order, each within two standard errors, about the panel's.

    The axis leaves out the ends of intervals that would dwarf the rest.
    """
    order = [i for i in np.argsort(-figures[0]) if np.isfinite(figures[0][i])]
    values, se = (figure[order] for figure in figures)
    named = len(order) <= _MOST_NAMED
    if ax is None:
        (ax := axes_for(ax)).figure.set_figheight(max(4.8, 1.2 + 0.26 * len(order) * named))  # type: ignore[union-attr]
    style = {"markersize": 3 if named else 1, "capsize": 0, "elinewidth": 0.8, **style}
    estimates([names[i] for i in order], values, se, plain(label), ax, {"label": "unit", **style})
    ax.axvline(pooled[0], color="black", linestyle="--", linewidth=1, label="panel")
    ax.axvspan(pooled[0] - 2 * pooled[1], pooled[0] + 2 * pooled[1], color="0.88", zorder=0)
    usual = 3 * np.median(np.nan_to_num(se))
    low, high = min(values.min(), pooled[0]) - usual, max(values.max(), pooled[0]) + usual
    ax.set_xlim(*np.clip(ax.get_xlim(), low - 0.05 * (high - low), high + 0.05 * (high - low)))
    if not named:
        ax.set(yticks=[], ylabel=f"{len(order):,} units, in order")
    legend(ax)
    return ax
