"""Processes in a saved result, which are stored as their classes' names and their fields."""

import dataclasses
import sys
from collections.abc import Iterator
from typing import Any

import jax

from jaxur.runtime import options
from jaxur.runtime.pytree import Node


def _subclasses(base: type[Node]) -> Iterator[type[Node]]:
    for subclass in base.__subclasses__():
        yield subclass
        yield from _subclasses(subclass)


@jax.tree_util.register_static
@dataclasses.dataclass(frozen=True, eq=False)
class Unknown:
    """A stored process whose class, or one of whose functions, has not been defined here."""

    name: str  # a public name of jaxur's, or else that of the user's class with its module
    text: str
    fields: dict[str, Any] | None  # None for a function

    @classmethod
    def of(cls, value: Any) -> "Unknown":
        """Describe a process, its innovations or a function, for storing."""
        if isinstance(value, Unknown):
            return value
        if not isinstance(value, Node):
            return cls(options.name_of(value), options.name_of(value), None)
        kind = type(value)
        name = (
            kind.__name__
            if kind.__module__.startswith("jaxur.")
            else f"{kind.__module__}.{kind.__qualname__}"
        )
        given = [field.name for field in dataclasses.fields(value) if field.init]  # type: ignore[arg-type]
        return cls(name, str(value), {field: getattr(value, field) for field in given})

    def __str__(self) -> str:
        return self.text

    def found(self) -> Any:
        """Return the process if its classes have already been defined, and else this."""
        known = {f"{kind.__module__}.{kind.__qualname__}": kind for kind in _subclasses(Node)}
        package = sys.modules["jaxur"]  # whose public names stay, wherever their classes move
        kind = getattr(package, self.name) if self.name in package.__all__ else known.get(self.name)
        if self.fields is None or not (isinstance(kind, type) and issubclass(kind, Node)):
            return self
        given = {k: v.found() if isinstance(v, Unknown) else v for k, v in self.fields.items()}
        return self if any(isinstance(v, Unknown) for v in given.values()) else kind(**given)

    @staticmethod
    def resolved(process: Any) -> Any:
        """Return a stored process, or raise if it is still unknown."""
        if isinstance(process, Unknown) and isinstance(process := process.found(), Unknown):
            raise ValueError(
                f"the test needs the code of {process}, which a file does not hold. Define its "
                f"classes as they were when it was saved ({process.name}), or if it holds a plain "
                "function, run the study again"
            )
        return process
