"""Drawing with matplotlib, which is imported on first use."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _axes(ax: "Axes | None") -> "Axes":
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def curves(
    x: Any, y: Any, se: Any, labels: tuple[str, str], ax: "Axes | None", style: Mapping[str, Any]
) -> "Axes":
    """A line for each row of ``y``, in a band of two standard errors."""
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
    """Power from 0 to 1, with the null at the left as in the literature."""
    ax.set_ylim(0, 1.02)
    if sum(ax.get_xlim()) < 0:
        ax.xaxis.set_inverted(True)
    return ax


def histogram(values: Any, label: str, ax: "Axes | None", style: Mapping[str, Any]) -> "Axes":
    """The density of each column, without the outermost thousandth on either side."""
    ax = _axes(ax)
    finite = values[np.isfinite(values)]
    span = tuple(np.quantile(finite, [0.001, 0.999])) if finite.size else None
    own = {"bins": 80, "range": span, "density": True, "histtype": "step", "label": label}
    ax.hist(values, **{**own, **style})
    ax.set(xlabel="statistic", ylabel="density")
    ax.legend(frameon=False, fontsize="small")
    return ax
