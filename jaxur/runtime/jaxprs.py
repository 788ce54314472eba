"""What a trace holds, at any depth. Its printed form leaves out arrays and callbacks."""

import functools
import hashlib
import importlib
import weakref
from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxur.runtime.aliases import AnyArray

# The name of the call to one of jaxur's blocks whose trace is kept. It holds nothing of the user's.
OWN_BLOCK = "jaxur_block"

_texts: "weakref.WeakKeyDictionary[Any, str]" = weakref.WeakKeyDictionary()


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
    """Yield a program's equations at any depth, but for those within jaxur's own blocks."""
    for equation in opened(program)[0].eqns:
        yield equation
        for subprogram in [] if _is_own(equation) else inner(equation):
            yield from equations(subprogram)


def _is_own(equation: Any) -> bool:
    return bool(equation.params.get("name") == OWN_BLOCK)


def _shortened(value: Any) -> Any:
    """Return a program or a parameter with a digest for each of jaxur's own blocks."""
    if type(value) is tuple:
        return tuple(map(_shortened, value))
    if not is_jaxpr(value) or not any(map(_is_own, equations(value))):
        return value
    jaxpr, shortened = opened(value)[0], []
    for equation in jaxpr.eqns:
        if not _is_own(equation):
            parameters = {name: _shortened(given) for name, given in equation.params.items()}
        else:
            if (block := equation.params["jaxpr"]) not in _texts:
                arrays = b"".join(np.asarray(a).tobytes() for a in inner_arrays(block))
                _texts[block] = hashlib.sha256(str(block).encode() + arrays).hexdigest()
            parameters = {"jaxpr": _texts[block]}
        shortened.append((equation.primitive.name, equation.invars, equation.outvars, parameters))
    numbers: dict[int, int] = {}

    def named(atoms: Any) -> list[str]:
        return [
            f"{a.val if isinstance(a, core().Literal) else numbers.setdefault(id(a), len(numbers))}"
            f":{a.aval}"
            for a in atoms
        ]

    lines = [named([*jaxpr.constvars, *jaxpr.invars])]
    for name, inputs, outputs, parameters in shortened:
        lines.append([name, *named(inputs), "->", *named(outputs)])
        lines.append([f"{key}={given}" for key, given in sorted(parameters.items())])
    return "{" + "\n".join(map(" ".join, [*lines, named(jaxpr.outvars)])) + "}"


def text(program: Any) -> str:
    """Return a text that tells a program from any other, but for the arrays within it.

    jaxur's own blocks are long and are traced only once, so they are printed only once too.
    """
    return str(_shortened(program))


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
