"""A figure as a file at the width of a journal's column."""

import contextlib
import copy
import io
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxur.runtime import archive, options
from jaxur.runtime.atomic import write_whole
from jaxur.runtime.boundary import public

_WIDTHS = {"column": 3.4, "page": 6.5}  # inches
_TYPE = 8.0  # points
_ENDINGS = ("pdf", "svg", "eps", "png")


def _legend_below(figure: Any) -> float:
    """Move a figure's only legend below it, where it hides nothing. Return its height in inches."""
    legends = [ax.get_legend() for ax in figure.axes if ax.get_legend()]
    if len(legends) != 1 or figure.legends or figure.get_supxlabel():
        return 0
    (old,), room = legends, figure.get_figwidth() * figure.dpi
    labels, title = [text.get_text() for text in old.get_texts()], old.get_title().get_text()
    style = {"frameon": False, "fontsize": _TYPE - 1, "columnspacing": 1.2, "title": title or None}
    handles, usual = old.axes.get_legend_handles_labels()
    handles = handles if usual == labels else old.legend_handles
    old.remove()
    for across in range(len(labels), 0, -1):
        new = figure.legend(handles, labels, loc="outside lower center", ncols=across, **style)
        if (box := new.get_window_extent()).width < 0.97 * room or across == 1:
            return float(box.height / figure.dpi)
        new.remove()
    return 0


@contextlib.contextmanager
def _resized(original: Any, width: float, height: float | None) -> Iterator[Any]:
    """Yield a copy of a figure at this size, with type that suits it."""
    from matplotlib import rcParams
    from matplotlib.text import Text

    figure, scale = copy.deepcopy(original), _TYPE / rcParams["font.size"]
    try:
        figure.draw_without_rendering()  # which makes the labels of its ticks
        for text in set(figure.findobj(Text)):
            text.set_fontsize(min(text.get_fontsize() * scale, _TYPE + 1))
        for ax in figure.axes:
            ax.title.set_wrap(True)
        in_shape = width * figure.get_figheight() / figure.get_figwidth()
        figure.set_size_inches(width, height or in_shape, forward=False)
        try:
            figure.set_layout_engine("constrained")
        except RuntimeError:  # as when it has a colour bar that another layout placed
            figure.set_layout_engine("tight")
        else:
            more = _legend_below(figure)
            figure.set_size_inches(width, height or in_shape + more, forward=False)
        yield figure
    finally:
        if figure.canvas.manager is not None:  # since pyplot has taken the copy as its own
            sys.modules["matplotlib.pyplot"].close(figure)


@public
def save_figure(
    figure: Any,
    path: archive.FilePath,
    *,
    width: str | float = "column",
    height: float | None = None,
) -> None:
    """Save a plot at the size at which a journal prints it, with type of 8 points.

    A single legend goes below the plot. The figure itself stays as it was, and whatever goes wrong,
    a file that was there stays whole.

    Args:
        figure: What one of jaxur's plots returned, or any matplotlib figure or axes.
        path: It ends in ``.pdf``, ``.svg`` or ``.eps`` for a vector file with its fonts in it, or
            in ``.png`` for 600 dots an inch. EPS has no transparency, so prefer PDF for bands.
        width: ``"column"`` for 3.4 inches, ``"page"`` for 6.5, or a number of inches.
        height: In inches. By default the figure keeps its shape.
    """
    from matplotlib import rc_context

    file, first = archive.as_path("path", path), np.ravel(np.asarray(figure, object))[:1].tolist()
    whole = getattr(first[0], "figure", None) if first else None
    if not hasattr(whole := getattr(whole, "figure", whole), "savefig"):
        raise ValueError(
            f"figure must be a matplotlib figure or axes, as in save_figure(result.plot(), path); "
            f"got a {type(figure).__name__}"
        )
    ending = file.suffix[1:].lower()
    options.require(
        "path", str(file), ending in _ENDINGS, "a file that ends in .pdf, .svg, .eps or .png"
    )
    if isinstance(width, str):
        width = _WIDTHS[options.choice("width, unless inches,", width, _WIDTHS)]
    sizes = [float(options.number("width", width))]
    sizes += [] if height is None else [float(options.number("height", height))]
    options.require("width and height", sizes, all(1 <= n <= 40 for n in sizes), "1 to 40 inches")
    # Publishers refuse the fonts of type 3 that matplotlib embeds by default.
    settings: Any = {"pdf.fonttype": 42, "ps.fonttype": 42, "savefig.bbox": "standard"}
    with _resized(whole, sizes[0], height and sizes[1]) as resized, rc_context(settings):
        resized.savefig(content := io.BytesIO(), format=ending, dpi=600)
    write_whole(file, content.getvalue())
