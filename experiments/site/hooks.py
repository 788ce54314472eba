"""MkDocs hooks: they write the pages of the reference, link names to it, and set equations."""

import functools
import html
import re
from pathlib import Path
from typing import Any

import griffe
from latex2mathml.converter import convert
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File

from experiments.site import markup
from experiments.site.docstrings import public_objects, shown_members
from experiments.site.families import FAMILIES, Family, family_of

ROOT = Path(__file__).parents[2]
INDEX = "<!-- every public name -->"
_EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


@functools.cache
def _public() -> dict[str, Any]:
    return public_objects(griffe.load("jaxur", search_paths=[ROOT], allow_inspection=False))


def _names(family: Family) -> list[str]:
    """Its functions, and then its classes."""
    names = [name for name, item in _public().items() if family_of(item.path) == family]
    return sorted(names, key=lambda name: (name[0].isupper(), name.lower()))


def _page(family: Family) -> str:
    lines = [f"# {family.title}", f"[The guide](../{family.guide}) shows these at work."]
    for name in _names(family):
        members = list(shown_members(_public()[name], _public())) or "false"
        options = f"{{members: {members}, inherited_members: {members}}}"
        lines.append(f"::: jaxur.{name}\n    options: {options}")
    return "\n\n".join(lines)


def _index() -> str:
    rows = ["| family | names |", "| --- | --- |"]
    for family in FAMILIES:
        names = ", ".join(f"`{name}`" for name in _names(family))
        rows.append(f"| [{family.title}](reference/{family.page}.md) | {names} |")
    return "\n".join(rows)


def on_config(config: Any) -> None:
    _public.cache_clear()
    (reference,) = (part["Reference"] for part in config.nav if "Reference" in part)
    reference += [f"reference/{family.page}.md" for family in FAMILIES]


def on_files(files: Any, config: Any) -> None:
    pages = {f"reference/{family.page}.md": _page(family) for family in FAMILIES}
    contributing = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
    pages["contributing.md"] = contributing.replace("](docs/", "](")
    for path, content in pages.items():
        files.append(File.generated(config, path, content=content))


def on_page_markdown(markdown: str, **_: Any) -> str:
    return markup.linked(markdown.replace(INDEX, _index()), _public())


def on_page_content(content: str, page: Any, **_: Any) -> str:
    """Each equation as MathML, which a browser draws with no script."""

    def mathml(equation: re.Match[str]) -> str:
        tag, latex = equation[1], html.unescape(equation[2])
        drawn = convert(latex, display="block" if tag == "div" else "inline")
        if "\\" in drawn:
            raise PluginError(f"{page.file.src_uri} has an unknown command in {latex}")
        return f'<{tag} class="equation">{drawn}</{tag}>'

    return _EQUATION.sub(mathml, content)
