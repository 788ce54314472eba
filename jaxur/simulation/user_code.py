"""Compile a job that holds the user's own functions once, but never run it stale.

A cache keyed on a function's identity misses for every new ``functools.partial``, and hits even
after a global that the function reads has changed. So such a job is traced afresh for each study,
which is cheap, and its compiled code is looked up by what the trace says.
"""

import functools
import hashlib
import re
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxur.runtime.options import is_traced
from jaxur.runtime.precision import in_float64
from jaxur.runtime.pytree import Node
from jaxur.simulation.dispatch import Job, evaluate


def _by_value(value: Any) -> Any:
    if isinstance(value, functools.partial):
        return _by_value((value.func, value.args, sorted(value.keywords.items())))
    if isinstance(value, list | tuple):
        return tuple(map(_by_value, value))
    if isinstance(value, np.ndarray | jax.Array) and isinstance(value.dtype, np.dtype):
        return value.shape, value.dtype, np.asarray(value).tobytes()
    try:
        hash(value)
    except TypeError:
        return object()  # equal to nothing else
    return type(value), value


def _user_parts(value: Any) -> list[Any]:
    """The functions and the node classes within ``value`` that are not jaxur's."""
    if isinstance(value, tuple):
        return [part for item in value for part in _user_parts(item)]
    if not isinstance(value, Node):
        return [value] if callable(value) else []
    own = [] if type(value).__module__.startswith("jaxur.") else [type(value)]
    return own + _user_parts(tuple(vars(value).values()))


class _Program:
    """A jaxpr that equals another with the same text, traced from the same functions."""

    def __init__(self, jaxpr: Any, functions: list[Any]) -> None:
        self.jaxpr, self.identity = jaxpr, (str(jaxpr), _by_value(functions))

    def __hash__(self) -> int:
        return hash(self.identity)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Program) and self.identity == other.identity

    def __call__(self, constants: list[Any], *arguments: Any) -> Array:
        return jax.core.eval_jaxpr(self.jaxpr, constants, *arguments)[0]


class _Traced(Node):
    program: _Program
    constants: list[Any]
    parameters: list[Any]

    numbered = True

    def __call__(self, keys: Array, numbers: Array) -> Array:
        return self.program(self.constants, *self.parameters, keys, numbers)


def for_host(job: Job, block: int, x64: bool) -> Job | None:
    """The job in a form that is safe to cache, or None if it depends on a traced value."""
    if is_traced(job):
        return None
    functions = _user_parts(job)
    if not functions or isinstance(job, _Traced):
        return job

    def trace() -> Any:
        keys = jax.random.split(jax.random.key(0, impl="threefry2x32"), block)
        with jax.enable_x64(x64), jax.default_matmul_precision("highest"):
            # Through a new function, since JAX would reuse a trace made before a global changed.
            return jax.make_jaxpr(lambda *a: evaluate(*a))(job, keys, np.zeros(block, np.uint32))

    closed = in_float64(trace)
    if is_traced(closed.consts):
        return None
    return _Traced(_Program(closed.jaxpr, functions), list(closed.consts), jax.tree.leaves(job))


def fingerprint(function: Callable[[], Any]) -> Any:
    """A value that changes with anything that ``function`` reads. None if some of it is traced."""
    closed = in_float64(lambda: jax.make_jaxpr(lambda: function())())
    if is_traced(closed.consts):
        return None
    text = re.sub("0x[0-9a-f]+", "", str(closed.jaxpr))  # the addresses of derivative rules
    keys = [c for c in closed.consts if jax.dtypes.issubdtype(c.dtype, jax.dtypes.prng_key)]
    arrays = [c for c in closed.consts if not any(c is key for key in keys)]
    digest = hashlib.sha256(text.encode())
    for array in (*arrays, *map(jax.random.key_data, keys)):
        digest.update(np.asarray(array).tobytes())
    return digest.digest()
