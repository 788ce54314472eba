"""What a trace holds, at any depth. Its printed form leaves out arrays and callbacks."""

import functools
import importlib
from collections.abc import Iterator
from typing import Any

from jaxur.runtime.aliases import AnyArray


@functools.cache
def core() -> Any:
    """Import and return ``jax.extend.core``, which takes longer than a test takes to run."""
    return importlib.import_module("jax.extend.core")


def is_jaxpr(value: object) -> bool:
    return isinstance(value, core().Jaxpr | core().ClosedJaxpr)


def opened(program: Any) -> tuple[Any, list[AnyArray]]:
    """Return the plain jaxpr of a program, closed or not, and its constants."""
    return getattr(program, "jaxpr", program), list(getattr(program, "consts", ()))


def inner(equation: Any) -> list[Any]:
    """Return the programs among an equation's parameters."""
    groups = (
        parameter if isinstance(parameter, tuple) else (parameter,)
        for parameter in equation.params.values()
    )
    return [value for group in groups for value in group if is_jaxpr(value)]


def equations(program: Any) -> Iterator[Any]:
    for equation in opened(program)[0].eqns:
        yield equation
        for subprogram in inner(equation):
            yield from equations(subprogram)


def inner_arrays(program: Any) -> Iterator[AnyArray]:
    """Yield the arrays that a program has captured, but for its own constants."""
    for equation in equations(program):
        yield from (atom.val for atom in equation.invars if isinstance(atom, core().Literal))
        for subprogram in inner(equation):
            jaxpr, constants = opened(subprogram)
            yield from constants
            yield from (out.val for out in jaxpr.outvars if isinstance(out, core().Literal))


def callbacks(program: Any) -> list[Any]:
    return [
        equation.params["callback"]
        for equation in equations(program)
        if "callback" in equation.params
    ]
