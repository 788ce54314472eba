"""Find a description for every argument, wherever a docstring says that it is.

A docstring describes an argument under ``Args:``, alone or as in ``lags, max_lags: ...``. It
passes the rest on with "The other arguments are those of ``adf``". A class also has those of its
bases, and ``GLOSSARY`` has the few words that mean one thing everywhere.
"""

import re
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field

GLOSSARY = {
    "ax": "The matplotlib axes to draw on. By default it makes a new figure.",
    "axis": "The time axis of an array.",
    "coverage": "The probability that an interval holds the true value.",
    "gaps": (
        'What to do with NaN between observations. ``"longest"`` tests the longest unbroken '
        'stretch, and ``"skip"`` closes the gaps up. By default such data get no statistic.'
    ),
    "key": "An integer seed or a JAX key.",
    "level": "The significance level, such as 0.05.",
    "min_lags": "The fewest lags that a rule may pick. A default upper bound rises to meet it.",
    "nobs": "The length of the series.",
    "series": "Which series of a batch to draw, by name or position.",
    "style": "Options for matplotlib, such as ``color`` and ``label``.",
    "ar": "The autoregressive coefficients of the errors: one number, or one for each lag.",
    "ma": "The moving-average coefficients of the errors: one number, or one for each lag.",
    "innovations": (
        "The shocks: ``Gaussian``, ``StudentT``, ``GARCH``, ``VarianceBreak``, "
        "``StochasticVolatility``, or a function ``(key, nobs) -> array``."
    ),
}

_SECTION = re.compile(r"^(Args|Attributes|Returns|Raises):\n((?: {4}.*\n?)+)", re.MULTILINE)
_NAME = r"``([\w.]+)``"
_OTHERS = re.compile(
    r"The (?:other )?arguments are (?:those of|as in) NAME(?:(\.)|, but NAME is (.*?\.)(?!\S))?"
    .replace(" ", r"\s+")
    .replace("NAME", _NAME),
    re.DOTALL,
)  # fmt: skip
_AS_IN = re.compile(rf"\b[Aa]s\s+in\s+{_NAME}")
_THOSE_AFTER = re.compile(rf"arguments after it [^.]*as in {_NAME}")


@dataclass
class Parts:
    """A docstring taken apart. A section maps each entry's names, as written, to its text."""

    text: str
    sections: dict[str, dict[str, str]]
    example: str
    arguments: dict[str, str] = field(default_factory=dict)
    sources: list[str] = field(default_factory=list)  # where its other arguments are described


def parse(docstring: str) -> Parts:
    prose, prompt, example = docstring.partition(">>> ")
    sections = {title: _entries(body) for title, body in _SECTION.findall(prose)}
    parts = Parts(_SECTION.sub("", prose), sections, prompt + example)
    for names, text in sections.pop("Args", {}).items():
        parts.arguments |= {name.strip("* "): text for name in names.split(",")}

    def take(pointer: re.Match[str]) -> str:
        source, stop, excepted, text = pointer.groups()
        parts.sources.append(source)
        if excepted:
            parts.arguments[excepted] = text[0].upper() + text[1:]
        return "" if stop or excepted else pointer[0]

    parts.text = re.sub(r"^ (?=\S)", "", _OTHERS.sub(take, parts.text), flags=re.MULTILINE)
    parts.sources += _AS_IN.findall(parts.text)
    for text in parts.arguments.values():
        parts.sources += _THOSE_AFTER.findall(text)
    return parts


def _entries(body: str) -> dict[str, str]:
    entries = re.split(r"\n(?=\S)", textwrap.dedent(body).strip())
    split = (" ".join(entry.split()).partition(": ") for entry in entries)
    return {names: text for names, _, text in split}


def describe(name: str, owner: str, known: Mapping[str, Parts]) -> str | None:
    """What ``owner``'s argument ``name`` is, in full, or None if nothing says."""
    return _follow(name, owner, known, ()) or GLOSSARY.get(name)


def _follow(name: str, owner: str, known: Mapping[str, Parts], seen: tuple[str, ...]) -> str | None:
    if owner in seen or owner not in known:
        return None
    seen = (*seen, owner)
    own = known[owner].arguments.get(name)
    if own is None:
        found = (_follow(name, source, known, seen) for source in known[owner].sources)
        return next(filter(None, found), None)
    pointer = _AS_IN.search(_THOSE_AFTER.sub("", own))
    if not pointer:
        return own
    theirs = _follow(name, pointer[1], known, seen)
    if own == f"As in ``{pointer[1]}``.":
        return theirs
    return f"{own}\n\nIn ``{pointer[1]}``: {theirs}" if theirs else own
