"""Results as text, HTML, Markdown, LaTeX and data frames."""

import contextvars
import functools
import html
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import jax
import numpy as np

from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Label
from jaxur.runtime.boundary import as_scalar, public, public_members
from jaxur.runtime.options import is_traced

ROW_LIMIT: contextvars.ContextVar[int | None] = contextvars.ContextVar("jaxur rows", default=30)
_USUAL_LEVEL = 0.05
LEVEL = contextvars.ContextVar("jaxur level of the verdicts", default=_USUAL_LEVEL)

LATEX_ESCAPES = {char: "\\" + char for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "[": "{[}",  # which would start an argument of the line break before it
    "*": "{*}",
    **{char: f"${char}$" for char in "<>|"},
}


_UNSEEN = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def visible(text: str) -> str:
    """Return a name as one line of plain text, with nothing that a terminal would obey."""
    text = re.sub(r"[\t\r\n]+", " ", text)
    return _UNSEEN.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def _latex(text: str) -> str:
    text = " ".join(visible(text).split()).translate(str.maketrans(LATEX_ESCAPES))
    return re.sub(r"^-(?=\d)", "$-$", text)


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<|&$~])", r"\\\1", " ".join(visible(text).split()))


class Report(NamedTuple):
    """A title, some labelled facts, a table of text, any further tables, and closing notes."""

    title: str
    facts: Mapping[str, str]
    columns: Mapping[str, Sequence[str]]
    notes: Sequence[str] = ()
    parts: Sequence["Report"] = ()

    def _rows(self) -> list[tuple[str, ...]]:
        return list(zip(*self.columns.values(), strict=True))

    def _words(self) -> list[bool]:
        """Whether each column is text, which is set to the left."""
        return [any(c[:1].isalpha() and c != "nan" for c in cs) for cs in self.columns.values()]

    def markdown(self) -> str:
        facts = [f"- {markdown_text(k)}: {markdown_text(v)}" for k, v in self.facts.items()]
        rows = [list(map(markdown_text, row)) for row in (tuple(self.columns), *self._rows())]
        rows.insert(1, ["---" if left else "---:" for left in self._words()])
        table = "\n".join(f"| {' | '.join(row)} |" for row in rows if row)
        parts = (
            f"**{markdown_text(self.title)}**",
            "\n".join(facts),
            table,
            *(part.markdown() for part in self.parts),
            *map(markdown_text, self.notes),
        )
        return "\n\n".join(filter(None, parts))

    def latex(self) -> str:
        about = [self.title, *(f"{k}: {v}" for k, v in self.facts.items()), *self.notes]
        head, *body = (
            " & ".join(map(_latex, r)) + r" \\" for r in (tuple(self.columns), *self._rows())
        )
        sides = "".join("l" if left else "r" for left in self._words()) or "l"
        table: Sequence[str] = (
            rf"\begin{{tabular}}{{{sides}}}",
            r"\hline",
            head,
            r"\hline",
            *body,
            r"\hline",
        )
        comments = (f"% {' '.join(visible(line).split())}" for line in about)
        table = (*table, r"\end{tabular}") if self.columns or not self.parts else ()
        own = "\n".join([*comments, *table])
        return "\n\n".join([own, *(part.latex() for part in self.parts)])

    def _visible(self) -> "Report":
        facts = {visible(name): visible(fact) for name, fact in self.facts.items()}
        columns = {visible(name): list(map(visible, cells)) for name, cells in self.columns.items()}
        notes = list(map(visible, self.notes))
        return Report(visible(self.title), facts, columns, notes, self.parts)

    def text(self) -> str:
        return self._visible()._text()

    def html(self) -> str:
        return self._visible()._html()

    def _text(self) -> str:
        indent = max(map(len, self.facts), default=0) + 1
        lines = [self.title, *(f"  {k + ':':<{indent}} {v}" for k, v in self.facts.items())]
        widths = [max(map(len, (name, *cells))) for name, cells in self.columns.items()]
        words = self._words()
        if self.columns:
            lines.append("")
        for row in (tuple(self.columns), *self._rows()) if self.columns else ():
            cells = zip(row, widths, words, strict=True)
            lines.append(
                "  ".join(c.ljust(w) if left else c.rjust(w) for c, w, left in cells).rstrip()
            )
        lines += [f"\n{part.text()}" for part in self.parts]
        return "\n".join([*lines, *([""] if self.notes else []), *self.notes])

    def _html(self) -> str:
        def row(tag: str, cells: Sequence[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(c)}</{tag}>" for c in cells) + "</tr>"

        facts = "".join(f"<br>{html.escape(k)}: {html.escape(v)}" for k, v in self.facts.items())
        head, body = row("th", list(self.columns)), "".join(row("td", r) for r in self._rows())
        parts = "".join(part.html() for part in self.parts)
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        return (
            f"<div><p><b>{html.escape(self.title)}</b>{facts}</p>"
            f"<table><thead>{head}</thead><tbody>{body}</tbody></table>{parts}{notes}</div>"
        )


_MAY_HOLD_SCALARS = (np.ndarray, tuple)


class Printable:
    """A result. It prints as its report, in a terminal and in a notebook."""

    def __init_subclass__(cls) -> None:
        public_members(cls)

    def __post_init__(self) -> None:
        fields = vars(self)
        for name, value in fields.items():
            if name != "_about" and isinstance(value, _MAY_HOLD_SCALARS):
                fields[name] = as_scalar(value)

    def _report(self) -> Report:
        raise NotImplementedError

    def _printed_notes(self, rows: int | None, level: float) -> Sequence[str]:
        """Return the notes that close a printout of up to so many rows, at this level."""
        return ()

    def _as_printed(self) -> Self:
        """Return the result, or a stand-in if some of its figures are yet to be worked out."""
        return self

    def __repr__(self) -> str:
        return report_of(self, ROW_LIMIT.get()).text()

    def _repr_html_(self) -> str:
        return report_of(self, ROW_LIMIT.get()).html()

    def to_markdown(self) -> str:
        """Return the printout, with all its rows, as Markdown."""
        return report_of(self).markdown()

    def to_latex(self) -> str:
        """Return the printout's table as a ``tabular`` that needs no package.

        The rest of the printout stands above it, as comments.
        """
        return report_of(self).latex()


class WithNotes(Printable):
    """A result whose remarks can be read as data. Its printout ends with them."""

    # This is no ``property``, which would be made ``public`` and so read every figure.
    @functools.cached_property
    def notes(self) -> tuple[str, ...]:
        """The remarks that the printout shows under the figures, as plain strings.

        They cover every series, and are worked out when they are first read or printed. A result
        that is being traced has none.
        """
        return _notes_of(self._as_printed(), None, _USUAL_LEVEL)

    def _notes(self, rows: int | None, level: float) -> list[str]:
        """Work out the remarks on a concrete result, for up to so many rows and at this level."""
        raise NotImplementedError

    def _notes_follow_table(self) -> bool:
        """Whether a remark may depend on the level of a table, or on which rows it shows."""
        return False

    def _printed_notes(self, rows: int | None, level: float) -> Sequence[str]:
        return _notes_of(self, rows, level) if self._notes_follow_table() else self.notes


@public
def _notes_of(result: WithNotes, rows: int | None, level: float) -> tuple[str, ...]:
    return tuple(result._notes(rows, level)) if readable(result) else ()


def report_of(result: Printable, rows: int | None = None, level: float = 0.05) -> Report:
    """Return a result's report, with up to this many rows or with all."""
    return _report_of(result._as_printed(), rows, level)


@public
def _report_of(result: Printable, rows: int | None, level: float) -> Report:
    tokens = ROW_LIMIT.set(rows), LEVEL.set(level)
    try:
        report = result._report()
        return report._replace(notes=[*report.notes, *result._printed_notes(rows, level)])
    finally:
        ROW_LIMIT.reset(tokens[0])
        LEVEL.reset(tokens[1])


def place_of(series: Label, names: Sequence[Any] | None, shape: tuple[int, ...]) -> Any:
    """Return the index of a series given by name or position. An only one needs neither."""
    if names and series in names:
        return names.index(series) if shape else ()
    return (
        (0,) * len(shape)
        if isinstance(series, tuple) and not series and math.prod(shape) == 1
        else series
    )


def places_among(name: str, given: Any, names: Sequence[str]) -> list[int]:
    """Return the positions of one series or several, which are given by name or by position."""
    places = [
        names.index(str(one)) if str(one) in names else one if options.is_integer(one) else -1
        for one in (given if np.ndim(given) else [given])
    ]
    known = bool(places) and all(0 <= place < len(names) for place in places)
    options.require(name, given, known, f"among {options.listing(names)}, or their positions")
    return list(map(int, places))


def readable(result: Any) -> bool:
    """Whether a result holds figures, and no tracers or placeholders of a tree operation."""
    kinds = (np.ndarray, np.generic, jax.Array, float, int)
    leaves = jax.tree.leaves(result)
    return not is_traced(leaves) and all(isinstance(leaf, kinds) for leaf in leaves)


def as_text(given: Mapping[str, Any]) -> str:
    """Write options as a printout names them, which is as their function takes them."""
    return ", ".join(f"{name}={value}" for name, value in given.items())


def figures(values: AnyArray, spec: str = ".4f") -> list[str]:
    return [format(value, spec) for value in np.ravel(values).tolist()]


def pvalues(values: AnyArray, floors: AnyArray = 1e-4) -> list[str]:
    """Format p-values down to the ``floors`` that their simulations reach, in whole decades."""

    def shown(p: float, floor: float) -> str:
        if not p < 1e-4:
            return f"{p:.4f}"
        floor = 10.0 ** math.ceil(math.log10(floor) - 0.01) if floor < 1e-4 else 1e-4
        return f"{p:.1e}" if p >= floor else f"<{floor:g}"

    return list(map(shown, *(a.ravel().tolist() for a in np.broadcast_arrays(values, floors))))


def shown_rows(count: int) -> tuple[np.ndarray, list[str]]:
    """Return the rows of a table to print, and a note if that is not all of them."""
    if (limit := ROW_LIMIT.get()) is None or count <= limit:
        return np.arange(count), []
    return np.arange(limit), [f"The first {limit} of {count:,} rows; to_frame() has them all."]


def series_index(shape: tuple[int, ...], names: Sequence[Any] | None) -> Any:
    """Return a pandas index with one entry for each series of a batch."""
    import pandas as pd

    if names is not None and len(shape) <= 1 and len(names) == np.prod(shape):
        return pd.Index(list(names), name="series", tupleize_cols=False)
    if len(shape) <= 1:
        return pd.RangeIndex(int(np.prod(shape)), name="series")
    return pd.MultiIndex.from_product([range(n) for n in shape])


def time_axis(dates: Any, name: str, numbers: range) -> dict[str, Any]:
    """Return an axis for ``tidy``: the dates, or else the periods' numbers under this name."""
    return {name: numbers} if dates is None else {"date": dates}


def tidy(columns: Mapping[str, Any], **axes: Sequence[Any]) -> Any:
    """Make a frame of arrays whose last axes have these labels, after a batch of systems."""
    import pandas as pd

    shape = np.shape(next(iter(columns.values())))[: -len(axes)]
    batch = {"system" if len(shape) == 1 else f"system {i}": range(n) for i, n in enumerate(shape)}
    levels = [
        labels.to_flat_index() if isinstance(labels, pd.Index) else labels
        for labels in axes.values()
    ]
    index = pd.MultiIndex.from_product([*batch.values(), *levels], names=[*batch, *axes])
    index = index if index.nlevels > 1 else index.get_level_values(0)
    return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()}, index)
