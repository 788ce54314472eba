"""The griffe extension that makes each public docstring a whole entry of the reference."""

import re
from collections.abc import Iterator
from typing import Any

import griffe
from mkdocs.exceptions import PluginError

from experiments.site import arguments, markup

_BY_NAME = griffe.ParameterKind.keyword_only


def public_objects(package: Any) -> dict[str, Any]:
    members = {str(name): package[str(name)] for name in package.exports}
    return {name: m.final_target if m.is_alias else m for name, m in members.items()}


def shown_members(owner: Any, public: dict[str, Any]) -> dict[str, Any]:
    """The documented members of a class or module, but for those that a public base shows."""
    if owner.is_function:
        return {}
    if owner.is_module and owner.exports and all(owner[str(n)].is_alias for n in owner.exports):
        return public_objects(owner)
    holders = [owner]
    for base in owner.mro() if owner.is_class else ():
        if base.name in public:
            break
        if base.name != "Printable":  # whose methods docs/reference.md describes once
            holders.append(base)
    members: dict[str, Any] = {}
    for holder in holders:
        members |= {name: m for name, m in holder.members.items() if name not in members}
    return {
        name: member
        for name, member in members.items()
        if not name.startswith("_") and not member.is_alias and member.docstring
    }


def _parameter(name: str, default: Any) -> Any:
    if only := re.fullmatch(r"dataclasses\.field\(default=(.*), kw_only=True\)", str(default)):
        return griffe.Parameter(name, default=only[1], kind=_BY_NAME)
    return griffe.Parameter(name, default=default, kind=griffe.ParameterKind.positional_or_keyword)


def _give_constructor(cls: Any) -> None:
    """Give a class that users build the signature of its fields. A result gets no signature."""
    lineage = [cls, *cls.mro()]
    is_built = "Args:" in cls.docstring.value or any(base.name == "Node" for base in lineage)
    fields = {
        name: _parameter(name, member.value)
        for base in reversed(lineage)
        for name, member in base.members.items()
        if is_built and not member.is_alias and member.is_attribute and _is_argument(member)
    }
    parameters = griffe.Parameters(*sorted(fields.values(), key=lambda p: p.kind is _BY_NAME))
    cls.set_member("__init__", griffe.Function("__init__", parameters=parameters))


def _is_argument(field: Any) -> bool:
    annotated = field.annotation is not None and "instance-attribute" in field.labels
    return annotated and not field.name.startswith("_") and "init=False" not in str(field.value)


def _entries(public: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, item in public.items():
        yield name, item
        for member_name, member in shown_members(item, public).items():
            yield f"{name}.{member_name}", member


def _parameters(item: Any) -> list[Any]:
    given = item.parameters if item.is_function or item.is_class else ()
    return [p for p in given if p.name not in ("self", "cls") and not p.name.startswith("_")]


def _sections(parts: arguments.Parts, described: dict[str, str], links: set[str]) -> list[Any]:
    def text(words: str) -> str:
        return markup.from_docstring(words, links)

    sections = [griffe.DocstringSectionText(text(parts.text))]
    tables = {"Arguments": described, **parts.sections}
    for title, entries in tables.items():
        rows = [
            f"| {', '.join(f'`{name}`' for name in names.split(', '))} | {_cell(text(words))} |"
            for names, words in entries.items()
        ]
        if rows:
            table = "\n".join([f"| {title} | |", "| --- | --- |", *rows])
            sections.append(griffe.DocstringSectionText(table))
    if parts.example:
        sections.append(griffe.DocstringSectionText(f"```pycon\n{parts.example}\n```"))
    return sections


def _cell(text: str) -> str:
    return text.replace("\n\n", "<br>").replace("\n", " ").replace("|", r"\|")


class CompleteDocstrings(griffe.Extension):
    """Fills in every argument, and stops the build if one has no description."""

    def on_package(self, *, pkg: Any, **_: Any) -> None:
        public = public_objects(pkg)
        if bare := [name for name, item in public.items() if not item.docstring]:
            raise PluginError(f"These public names have no docstring: {', '.join(bare)}")
        entries = dict(_entries(public))
        known = {name: arguments.parse(item.docstring.value) for name, item in entries.items()}
        for name, item in public.items():
            if item.is_class:
                _give_constructor(item)
                if shown := [base.name for base in item.mro() if base.name in public]:
                    known[name].text += f"\n\nIt also has the members of ``{shown[0]}``."
                for base in item.mro():
                    known[name].sources.append(base.name)
                    if base.docstring:
                        known.setdefault(base.name, arguments.parse(base.docstring.value))

        missing = []
        for name, item in entries.items():
            names = [p.name for p in _parameters(item)]
            described = {each: arguments.describe(each, name, known) or "" for each in names}
            missing += [f"{name}({each})" for each, words in described.items() if not words]
            links = {*entries} - {name, *names}
            item.docstring.parsed = _sections(known[name], described, links)
        if missing:
            raise PluginError(
                "Describe these arguments under Args: in their docstrings: " + ", ".join(missing)
            )
