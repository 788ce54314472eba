"""What every public function and method does on the way in and on the way out."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

import jax
import numpy as np

from jaxur.runtime.memory import shortage
from jaxur.runtime.options import are_plain
from jaxur.runtime.placement import placed_call
from jaxur.runtime.settings import own_settings

Function = TypeVar("Function", bound=Callable[..., Any])


def as_scalar(value: Any) -> Any:
    """Turn an array with no axes, which ``round`` and ``json`` refuse, into a NumPy scalar."""
    if type(value) is np.ndarray:
        return value if value.ndim else value[()]
    plain_record = isinstance(value, tuple) and hasattr(value, "_fields")
    if plain_record and any(as_scalar(part) is not part for part in value):
        return type(value)(*map(as_scalar, value))
    return value


def public(function: Function) -> Function:
    """Wrap a function to give one answer, whatever JAX's settings and wherever its arrays lie.

    If it runs out of memory, it raises a ``ValueError`` that says what to do.
    """

    @functools.wraps(function)
    def entered(*arguments: Any, **keywords: Any) -> Any:
        def call(*values: Any) -> Any:
            named = dict(zip(keywords, values[len(arguments) :], strict=True))
            return function(*values[: len(arguments)], **named)

        try:
            with own_settings():
                plain = are_plain(arguments) and are_plain(keywords.values())
                if plain and jax.sharding.get_abstract_mesh().empty:
                    return as_scalar(function(*arguments, **keywords))
                return as_scalar(placed_call(call, [*arguments, *keywords.values()]))
        except (MemoryError, RuntimeError) as error:
            if (explained := shortage(error, function.__name__)) is None:
                raise
            raise explained from error

    return cast(Function, entered)


def public_members(cls: type) -> None:
    """Make ``public`` each method and property that the class defines under a public name."""
    for name, member in list(vars(cls).items()):
        if name.startswith("_") and name not in ("__getitem__", "__call__"):
            continue
        if isinstance(member, property) and member.fget:
            setattr(cls, name, property(public(member.fget)))
        elif isinstance(member, classmethod):
            setattr(cls, name, classmethod(public(member.__func__)))
        elif inspect.isfunction(member):
            setattr(cls, name, public(member))
