"""Units whose name is spelled in two ways, which would cut one series in two."""

import collections
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

_INVISIBLE = dict.fromkeys(map(ord, "\N{SOFT HYPHEN}\N{ZERO WIDTH SPACE}\ufeff\u200e\u200f\u2060"))
_NOT_SPELLING = re.compile(r"[\s.,;:!*'\"`()\[\]_\-\u0300-\u036f\u2010-\u201f\u3002]+")


class Spellings(NamedTuple):
    """A wide frame after merging, with the names that were merged and those left in doubt."""

    frame: "pd.DataFrame"
    merged: list[str]
    doubtful: list[tuple[str, str]]

    @property
    def warning(self) -> str:
        """Describe the doubtful names, or return an empty text if there are none."""
        if not self.doubtful:
            return ""
        pairs = "; ".join(f"{first!r} and {second!r}" for first, second in self.doubtful[:3])
        more = f" and {len(self.doubtful) - 3:,} more pairs" * (len(self.doubtful) > 3)
        return f"{pairs}{more} are taken as two units; if they are one, spell its name in one way"


def normal_form(name: str) -> str:
    """Return the one spelling of all texts that Unicode counts as the same, with single spaces."""
    if not name.isascii():
        name = unicodedata.normalize("NFKC", name).translate(_INVISIBLE)
    return " ".join(name.split())


def _skeleton(name: str) -> str:
    """Return the name without its case, accents, spaces and punctuation."""
    letters = unicodedata.normalize("NFKD", name.translate(_INVISIBLE)).casefold()
    if re.search(r"\d\W\d|-\d", letters):  # 1.11 and 11.1 are different codes
        return letters.rstrip(". ")
    return _NOT_SPELLING.sub("", letters)


def _groups(names: Iterable[object], key: Callable[[str], str]) -> list[list[str]]:
    """Return the sets of two or more names that share a key."""
    groups = collections.defaultdict(list)
    for name in names:
        if isinstance(name, str):
            groups[key(name)].append(name)
    return [group for group in groups.values() if len(group) > 1]


def _values(wide: "pd.DataFrame", unit: str) -> np.ndarray:
    return np.asarray(wide.loc[:, wide.columns.get_level_values(-1) == unit])


def _agree(first: np.ndarray, second: np.ndarray) -> bool:
    return not (np.abs(first - second) > 0).any()


def _take_turns(first: np.ndarray, second: np.ndarray) -> bool:
    """Return whether two units have values mostly in different periods, as parts of one would."""
    seen = ~np.isnan(first).all(1), ~np.isnan(second).all(1)
    return bool(2 * (seen[0] & seen[1]).sum() < min(seen[0].sum(), seen[1].sum()))


def with_one_spelling(wide: "pd.DataFrame") -> Spellings:
    """Merge the units whose names are the same text in Unicode, unless their values clash.

    The units are the last level of the columns. Names that differ by more, such as by case or a
    full stop, may be different units, so they are only reported.
    """
    merged, doubtful = [], []
    for similar in _groups(wide.columns.unique(-1), _skeleton):
        for same in _groups(similar, normal_form):
            kept, *others = sorted(same, key=lambda name: name != normal_form(name))
            for other in others:
                first, second = _values(wide, kept), _values(wide, other)
                if not _agree(first, second):
                    doubtful.append((kept, other))
                    continue
                units, wide = wide.columns.get_level_values(-1), wide.copy()
                wide.loc[:, units == kept] = np.where(np.isnan(first), second, first)
                wide = wide.loc[:, units != other]
                merged.append(kept)
                similar.remove(other)
        for one, other in itertools.islice(itertools.combinations(similar, 2), 100):
            differ = normal_form(one) != normal_form(other)
            if differ and _take_turns(_values(wide, one), _values(wide, other)):
                doubtful.append((one, other))
    if merged and wide.columns.nlevels > 1:
        wide.columns = wide.columns.remove_unused_levels()
    return Spellings(wide, list(dict.fromkeys(merged)), doubtful)
