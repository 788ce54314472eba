"""Frozen dataclasses that are also pytrees."""

import dataclasses
from typing import Any, ClassVar, Self, dataclass_transform

import jax

from jaxur.runtime.options import is_traced


@dataclasses.dataclass(frozen=True)
class Static:
    """A hashable value that stays concrete within a node, whatever it holds."""

    value: Any


class Tree:
    """A pytree of jaxur's own. A node traces its numbers, even though it may be callable."""

    def _is_concrete(self) -> bool:
        """Return whether none of the tree's numbers is traced."""
        raise NotImplementedError

    def _parts(self) -> tuple[Any, ...]:
        """Return the values that the tree was made from."""
        return tuple(vars(self).values())


def _is_static(value: object) -> bool:
    if isinstance(value, Tree):
        return False
    return isinstance(value, str | int | Static) or callable(value)


@dataclass_transform(frozen_default=True, field_specifiers=(dataclasses.field,))
class Node(Tree):
    """Base class whose subclasses are frozen dataclasses and pytrees.

    Strings, Python integers and functions are static. Floats, arrays and other nodes are traced,
    so a new value of one of them reuses the compiled code and can carry a gradient.
    """

    runs_on_numpy: ClassVar[bool] = False  # whether its code keeps to what ``arrays.py`` offers

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(frozen=True)(cls)
        jax.tree_util.register_pytree_node(cls, cls._flatten, cls._unflatten)

    def _flatten(self) -> tuple[list[Any], Any]:
        items = sorted(vars(self).items())
        traced = {name: value for name, value in items if not _is_static(value)}
        static = tuple((name, value) for name, value in items if name not in traced)
        return list(traced.values()), (tuple(traced), static)

    @classmethod
    def _unflatten(cls, structure: Any, children: Any) -> Self:
        # JAX rebuilds trees around placeholders, which __post_init__ would refuse.
        node = object.__new__(cls)
        names, static = structure
        vars(node).update(zip(names, children, strict=True), **dict(static))
        return node

    def _is_concrete(self) -> bool:
        """Return the opposite of ``is_traced``, more quickly for a node of plain options."""
        return all(
            value._is_concrete() if isinstance(value, Tree) else not is_traced(value)
            for value in vars(self).values()
            if type(value) not in (str, int)
        )

    def __str__(self) -> str:
        """Show the call that would make the node, without arguments that have their defaults."""
        shown = []
        for field in dataclasses.fields(self):  # type: ignore[arg-type]
            value = getattr(self, field.name)
            if is_traced(value) and not isinstance(value, Node):
                shown.append(f"{field.name}=traced")
            elif str(value) != str(field.default):
                shown.append(f"{field.name}={repr(value) if isinstance(value, str) else value}")
        return f"{type(self).__name__}({', '.join(shown)})"

    def _set(self, **fields: Any) -> None:
        """Store cleaned-up fields from within ``__post_init__``."""
        vars(self).update(fields)

    def _replace(self, **fields: Any) -> Self:
        """Return a copy with some fields changed, which are not validated again."""
        node = object.__new__(type(self))
        vars(node).update(vars(self) | fields)
        return node
