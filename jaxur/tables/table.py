"""The one kind of table, and how it is saved."""

import functools
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxur.runtime import archive
from jaxur.runtime.atomic import write_whole
from jaxur.runtime.boundary import public
from jaxur.tables import plain_formats, word
from jaxur.tables.latex import as_latex
from jaxur.tables.layout import Layout

if TYPE_CHECKING:
    import pandas as pd

_AS_TEXT = {".tex": as_latex, ".md": plain_formats.as_markdown, ".csv": plain_formats.as_csv}


def checked_path(name: str, path: archive.FilePath) -> Path:
    """Return the path of a table's file, or raise if its format cannot be written."""
    file = archive.as_path(name, path)
    if file.suffix.lower() not in (*_AS_TEXT, ".docx"):
        raise ValueError(
            f"{name} must end in .tex for LaTeX, .docx for Word, .md for Markdown or .csv; got "
            f"{str(file)!r}"
        )
    if file.suffix.lower() == ".docx":
        word.require_docx()
    return file


def save_layouts(layouts: Sequence[Layout], path: Path) -> None:
    """Write tables one after another to a file from ``checked_path``."""
    if (ending := path.suffix.lower()) == ".docx":
        return write_whole(path, word.as_word(layouts))
    text = "\n\n".join(map(_AS_TEXT[ending], layouts)) + "\n"
    # Excel takes a CSV file for UTF-8 only if it is marked so.
    write_whole(path, text.encode("utf-8" if ending != ".csv" or text.isascii() else "utf-8-sig"))


class Table:
    """A table for a paper, from ``unit_root_table``, ``compare`` or ``power_table``.

    It prints as text, shows in a notebook, and saves as LaTeX, Word, Markdown or CSV. The names of
    your series stay plain text in each.
    """

    def __init__(
        self, _layout: Layout, _frame: "pd.DataFrame", _advice: Callable[[], Iterable[str]] = tuple
    ) -> None:
        self._layout, self._frame, self._advice = _layout, _frame, _advice

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the advice, and not the results that it is worked out from."""
        return Table, (self._layout, self._frame, functools.partial(tuple, self.advice))

    @functools.cached_property
    def advice(self) -> tuple[str, ...]:
        """Any remarks of the results on the data. They print under the table, and are not saved."""
        return tuple(dict.fromkeys(public(lambda: list(self._advice()))()))

    @property
    def title(self) -> str:
        return self._layout.title

    @property
    def note(self) -> str:
        """The note under the table, with the options, the sample and the p-values' source."""
        return self._layout.note

    def with_text(self, *, title: str | None = None, note: str | None = None) -> "Table":
        """Return the table with another title, or with more in its note.

        Args:
            title: The new title.
            note: A sentence or more to add at the end of the note, such as the data's source.
        """
        layout = self._layout._replace(
            title=self.title if title is None else str(title),
            notes=[*self._layout.notes, *([] if note is None else [str(note)])],
        )
        return Table(layout, self._frame, lambda: self.advice)

    def to_frame(self) -> "pd.DataFrame":
        """Return the figures behind the table, unrounded, with a row for each."""
        return self._frame.copy()

    def to_latex(self) -> str:
        """Return a ``table`` environment, which needs the package booktabs."""
        return as_latex(self._layout)

    def to_markdown(self) -> str:
        """Return the table as Markdown, in which a spanning header is repeated in each column."""
        return plain_formats.as_markdown(self._layout)

    def save(self, path: archive.FilePath) -> None:
        """Write the table to a file, in the format that its ending names.

        Whatever goes wrong, a file that was there stays whole.

        Args:
            path: It ends in ``.tex``, ``.docx``, ``.md`` or ``.csv``. Word needs the package
                python-docx. In CSV the stars and the brackets have columns of their own.
        """
        save_layouts([self._layout], checked_path("path", path))

    def __repr__(self) -> str:
        advice = "\n".join(self.advice)
        return "\n\n".join(filter(None, (plain_formats.as_text(self._layout), advice)))

    def _repr_html_(self) -> str:
        return plain_formats.as_html(self._layout, self.advice)
