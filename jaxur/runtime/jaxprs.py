"""What a trace holds, at any depth. Its printed form leaves out arrays and callbacks."""

import functools
import importlib
from collections.abc import Iterator
from typing import Any


@functools.cache
def core() -> Any:
    """``jax.extend.core``, which takes longer to import than a test takes to run."""
    return importlib.import_module("jax.extend.core")


def is_jaxpr(value: Any) -> bool:
    return isinstance(value, core().Jaxpr | core().ClosedJaxpr)


def opened(program: Any) -> tuple[Any, list[Any]]:
    """A jaxpr, closed or not, and its constants."""
    return getattr(program, "jaxpr", program), list(getattr(program, "consts", ()))


def inner(equation: Any) -> list[Any]:
    """The programs among its parameters."""
    values = (own if isinstance(own, tuple) else (own,) for own in equation.params.values())
    return [value for group in values for value in group if is_jaxpr(value)]


def equations(program: Any) -> Iterator[Any]:
    for equation in opened(program)[0].eqns:
        yield equation
        for own in inner(equation):
            yield from equations(own)


def inner_arrays(program: Any) -> Iterator[Any]:
    """The arrays that it has captured, but for its own constants."""
    for equation in equations(program):
        yield from (own.val for own in equation.invars if isinstance(own, core().Literal))
        for own in inner(equation):
            jaxpr, constants = opened(own)
            yield from constants
            yield from (out.val for out in jaxpr.outvars if isinstance(out, core().Literal))


def callbacks(program: Any) -> list[Any]:
    return [own.params["callback"] for own in equations(program) if "callback" in own.params]
