"""The names of series: those that a user asks for, and those that a file repeats."""

import re
from collections.abc import Sequence

from jaxur.data.spelling import normal_form


def _key(name: str) -> str:
    return re.sub(r"\s*,\s*", ",", normal_form(name)) if "," in name or not name.isascii() else name


def resolved(wanted: Sequence[str], names: Sequence[str]) -> list[str]:
    """Match texts to names. One that is no name is split at the commas that no name has."""
    if not wanted:
        return []
    known, matched = {_key(name): name for name in names}, []
    for text in wanted:
        if text in names:
            matched.append(text)
            continue
        pieces = [piece.strip() for piece in _key(text).split(",")]
        while pieces:
            count = next((n for n in range(len(pieces), 1, -1) if ",".join(pieces[:n]) in known), 1)
            matched.append(known.get(",".join(pieces[:count]), pieces[0]))
            pieces = pieces[count:]
    return list(dict.fromkeys(matched))


def made_distinct(names: Sequence[str]) -> list[str]:
    """Number the later ones of a repeated name, as pandas does: avg, avg.1, avg.2."""
    taken, counts, distinct = set(names), dict[str, int](), []
    for name in names:
        new = name
        while name in counts and new in taken:
            counts[name] += 1
            new = f"{name}.{counts[name]}"
        counts.setdefault(name, 0)
        taken.add(new)
        distinct.append(new)
    return distinct
