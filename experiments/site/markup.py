"""Turn the text of docstrings and pages into the site's Markdown."""

import re
from collections.abc import Collection

# What is passed over whole: a fenced block, a heading, a link, an equation, or a span of code.
_SPANS = re.compile(
    r"(^```.*?^```|^#[^\n]*|\[[^\]\n]*\][(\[][^)\]\n]*[)\]]|``.+?``|`[^`]+`|\$\$.+?\$\$|\$[^$]+\$)",
    re.DOTALL | re.MULTILINE,
)


def linked(text: str, public: Collection[str]) -> str:
    """The text with each public name that stands in backticks as a link to its entry."""

    def link(span: re.Match[str]) -> str:
        name = span[0].strip("`").removeprefix("ju.")
        is_public = span[0].startswith("`") and name in public
        return f"[{span[0]}][jaxur.{name}]" if is_public else span[0]

    return _SPANS.sub(link, text)


def from_docstring(text: str, public: Collection[str]) -> str:
    """A docstring's prose, in which a star is only a star and docs/NAME.md is a page."""
    pieces = _SPANS.split(re.sub(r" ?::$", ":", text, flags=re.MULTILINE))
    for i in range(0, len(pieces), 2):
        plain = pieces[i].replace("*", r"\*")
        pieces[i] = re.sub(r"docs/([\w-]+\.md)", r"[The manual](../\1)", plain)
    return linked("".join(pieces), public).strip()
