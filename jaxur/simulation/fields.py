"""The float fields of a process, by the names that a study takes: "ma", "df" or "ar[1]"."""

import dataclasses
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxur.runtime import options
from jaxur.runtime.aliases import Numeric
from jaxur.runtime.derivatives import refusing_derivatives
from jaxur.runtime.pytree import Node

_REPLACED = ("unit", "c"), ("process", "c")  # by the c of the process that holds them


def in_whole_steps(node: Node, name: str, steps: str) -> Numeric:
    """Return one of a node's ``_stepwise`` fields, which counts whole periods or units."""
    return refusing_derivatives(
        getattr(node, name),
        f"{name} has no derivative, since it moves a {type(node).__name__}'s paths by whole "
        f"{steps}. power_gradient(..., wrt={name!r}) gives the slope across those steps",
    )


def _entries(node: Node, name: str) -> Any:
    """Return a field's value. jaxur's empty ``ar`` and ``ma`` are the same as a single zero."""
    value = getattr(node, name)
    return (0.0,) if name in ("ar", "ma") and isinstance(value, tuple) and not value else value


class Field(NamedTuple):
    """One number of a process, which may lie in its innovations or its unit, and in an array."""

    route: tuple[str, ...]
    entry: tuple[int, ...] = ()

    def _owner(self, process: Node) -> Any:
        for name in self.route[:-1]:
            process = getattr(process, name)
        return process

    def of(self, process: Node) -> float:
        return float(np.asarray(_entries(self._owner(process), self.route[-1]))[self.entry])

    def put(self, node: Any, value: float) -> Any:
        """Return the process with this value, which is not checked."""
        name, *rest = self.route
        if rest:
            new = Field(tuple(rest), self.entry).put(getattr(node, name), value)
        elif self.entry:
            new = np.array(old := _entries(node, name), float)
            new[self.entry] = value
            if name in getattr(node, "_symmetric", ()):
                new[self.entry[::-1]] = value
            new = type(old)(new.tolist()) if isinstance(old, tuple | list) else new
        else:
            new = float(value)
        return node._replace(**{name: new})

    def moved_to(self, process: Node, value: float) -> Any:
        """Return the process made anew with this value, or else just given it if it refuses."""
        try:
            return at_values(process, [self], [value])
        except ValueError:
            return self.put(process, value)

    def has_dependants(self, process: Node) -> bool:
        """Return whether a process that is made with another value differs in more than that."""
        values = (self.of(process) + step for step in (-1e-6, 1e-6))
        pairs = [(self.moved_to(process, value), self.put(process, value)) for value in values]
        made, given = (jax.tree.leaves(each) for each in zip(*pairs, strict=True))
        return len(made) != len(given) or not all(map(np.array_equal, made, given))

    def steps(self, process: Node, nobs: int) -> int | None:
        """Return the number of whole steps from 0 to 1, if the field moves in such steps."""
        owner = self._owner(process)
        if self.route[-1] not in getattr(owner, "_stepwise", ()):
            return None
        return int(getattr(owner, "units", nobs))


def _fields(node: Any, route: tuple[str, ...] = ()) -> Iterator[tuple[str, list[Field]]]:
    for field in dataclasses.fields(node):
        value, here = _entries(node, field.name), (*route, field.name)
        if not field.init or here[-2:] in _REPLACED:
            continue
        if isinstance(value, Node):
            yield from _fields(value, here)
        elif isinstance(value, int | float | tuple | list) or hasattr(value, "dtype"):
            kinds = "fiu" if "float" in str(field.type) and "int" not in str(field.type) else "f"
            if (array := np.asarray(value, object)).size and all(
                np.asarray(entry).dtype.kind in kinds and not np.ndim(entry) for entry in array.flat
            ):
                yield ".".join(here), [Field(here, index) for index in np.ndindex(array.shape)]


def plain_fields(process: Node) -> list[Field]:
    """Return each float field that is a number or in a tuple, as ``ar`` is, and not in an array."""
    each = []
    for _, fields in _fields(process):
        value = getattr(fields[0]._owner(process), fields[0].route[-1])
        each += fields if (isinstance(value, tuple) and value) or np.isscalar(value) else []
    return each


def with_floats(process: Any) -> Any:
    """Return the process with a float for each integer in a float field, which JAX then traces."""
    for field in plain_fields(process):
        process = field.put(process, field.of(process))
    return process


def _by_name(process: Node) -> dict[str, list[Field]]:
    """Return each float field under its shortest name that no other has."""
    whole = dict(_fields(process))
    ends = [name.rpartition(".")[2] for name in whole]
    pairs = zip(ends, whole.items(), strict=True)
    return {end if ends.count(end) == 1 else name: fields for end, (name, fields) in pairs}


def _entry_names(name: str, fields: list[Field]) -> list[str]:
    return [f"{name}[{', '.join(map(str, field.entry))}]" for field in fields if field.entry]


def named(process: Node, argument: str, name: Any) -> dict[str, Field]:
    """Return the numbers that a name stands for, each under a name of its own.

    It raises for any other name, and lists those that ``argument`` may hold.
    """
    known = _by_name(process)
    wanted = name.replace(" ", "").replace(",", ", ") if isinstance(name, str) else None
    for short, fields in (*known.items(), *_fields(process)):
        entries = dict(zip(_entry_names(short, fields), fields, strict=False))
        if wanted == short:
            return entries if len(fields) > 1 else {name: fields[0]}
        if wanted in entries:
            return {name: entries[wanted]}
    if (base := str(wanted).partition("[")[0]) in known:
        names = options.listing(_entry_names(base, known[base]) or [base])
        raise ValueError(f"{argument} must name an entry that {base} has: {names}; got {name!r}")
    has = f"which has {options.listing(known)}" if known else "which has none"
    has += "" if known else "; make it a subclass of Process, with a field for each parameter"
    raise ValueError(f"{argument} must name float fields of {process}, {has}; got {name!r}")


def one_each(process: Node, argument: str, given: Any) -> dict[str, Field]:
    """Return the field for each key of a mapping, which must stand for one number."""
    if not hasattr(given, "keys") or not len(given.keys()):
        raise ValueError(
            f"{argument} must be a dict with the names of fields as keys; got {given!r}"
        )
    fields: dict[str, Field] = {}
    for name in given:
        if len(entries := named(process, argument, name)) > 1:
            raise ValueError(
                f"{argument} must name single numbers, and {name!r} has {len(entries)}: "
                f"{options.listing(entries)}"
            )
        if entries[name] in fields.values():
            raise ValueError(f"{argument} names the field {name!r} twice")
        fields |= entries
    return fields


def _rebuilt(node: Any) -> Any:
    parts = {
        field.name: getattr(node, field.name) for field in dataclasses.fields(node) if field.init
    }
    return type(node)(**{k: _rebuilt(v) if isinstance(v, Node) else v for k, v in parts.items()})


def at_values(process: Any, fields: Iterable[Field], values: Iterable[float]) -> Any:
    """Return the process with all these values, checked together as a new one would be."""
    for field, value in zip(fields, values, strict=True):
        process = field.put(process, value)
    return _rebuilt(process)
