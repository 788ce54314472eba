"""Generic functions that one thread may call while another imports their implementations."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

Value = TypeVar("Value")


def singledispatch(default: Callable[..., Value]) -> "functools._SingleDispatchCallable[Value]":
    """Dispatch on the class of the first argument, as ``functools.singledispatch`` does.

    That one iterates over its registry in a call, and so fails if a class is registered meanwhile.
    """
    standard = functools.singledispatch(default)
    registry = standard.registry

    @functools.wraps(standard)  # which brings ``register`` along
    def generic(first: object, /, *arguments: Any, **keywords: Any) -> Value:
        for kind in type(first).__mro__:
            if kind in registry:
                break
        return registry[kind](first, *arguments, **keywords)

    return cast("functools._SingleDispatchCallable[Value]", generic)
