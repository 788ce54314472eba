"""Compile a job that holds the user's own functions once, but never run it stale.

A cache keyed on a function's identity misses for every new ``functools.partial``, and hits even
after a global that the function reads has changed. So such a job is traced afresh for each study,
which is cheap, and its compiled code is looked up by what the trace says.
"""

import contextvars
import functools
import hashlib
import re
from collections.abc import Callable, Iterable
from typing import Any, cast

import jax
import numpy as np
from jax import Array

from jaxur.runtime import jaxprs
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.derivatives import held
from jaxur.runtime.memory import compiled
from jaxur.runtime.options import is_traced
from jaxur.runtime.placement import untied
from jaxur.runtime.platform import Forms, forms, trace_for_the_host
from jaxur.runtime.precision import in_float64
from jaxur.runtime.pytree import Node, Tree
from jaxur.simulation.dispatch import Job, evaluate

_PROBES = 32
_IN_A_PROGRAM = contextvars.ContextVar("jaxur traces a job with user code", default=False)


def by_value(value: Any, dicts: bool = False) -> Any:
    """Return something hashable that is equal for equal values.

    ``dicts`` opens dicts and sets too, for a cache that keeps none which the user could change.
    """
    if isinstance(value, functools.partial):
        return by_value((value.func, value.args, sorted(value.keywords.items())), dicts)
    if isinstance(value, list | tuple):
        return tuple(by_value(item, dicts) for item in value)
    if dicts and isinstance(value, dict | set):
        items = value.items() if isinstance(value, dict) else value
        return type(value), by_value(list(items), dicts)
    if isinstance(value, np.ndarray | jax.Array) and isinstance(value.dtype, np.dtype):
        return value.shape, value.dtype, np.asarray(value).tobytes()
    try:
        hash(value)
    except TypeError:
        return object()  # equal to nothing else
    return type(value), value


def _digest(program: Any, arrays: Iterable[AnyArray]) -> bytes:
    """Hash a jaxpr's text, the arrays within it, which the text leaves out, and ``arrays``."""
    text = re.sub("0x[0-9a-f]+", "", jaxprs.text(program))  # the addresses of functions
    digest = hashlib.sha256(text.encode())
    for array in (*jaxprs.inner_arrays(program), *arrays):
        is_key = jax.dtypes.issubdtype(jax.typeof(array).dtype, jax.dtypes.prng_key)
        digest.update(np.asarray(jax.random.key_data(array) if is_key else array).tobytes())
    return digest.digest()


def _user_parts(value: Any) -> list[Any]:
    """Return the functions and the node classes within ``value`` that are not jaxur's."""
    if isinstance(value, tuple):
        return [part for item in value for part in _user_parts(item)]
    if isinstance(value, _Traced):
        return []
    if not isinstance(value, Tree):
        return [value] if callable(value) else []
    user_classes = [] if type(value).__module__.startswith("jaxur.") else [type(value)]
    return user_classes + _user_parts(value._parts())


class _Program:
    """A jaxpr that equals another of the same functions, text, arrays and callbacks."""

    def __init__(self, jaxpr: Any, functions: list[Any]) -> None:
        self.jaxpr = jaxpr
        parts = by_value(functions, dicts=True), by_value(jaxprs.callbacks(jaxpr))
        self.identity = (_digest(jaxpr, ()), parts)

    def __hash__(self) -> int:
        return hash(self.identity)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Program) and self.identity == other.identity

    def __call__(self, constants: list[AnyArray], *arguments: AnyArray) -> Array:
        return jax.core.eval_jaxpr(self.jaxpr, constants, *arguments)[0]


class _Traced(Node):
    program: _Program
    constants: list[AnyArray]
    parameters: list[AnyArray]

    numbered = True

    def __call__(self, keys: Array, numbers: Array) -> Array:
        return self.program(self.constants, *self.parameters, keys, numbers)


def has_user_code(job: Job) -> bool:
    """Return whether a job from ``for_host`` holds any code of the user's."""
    return isinstance(job, _Traced)


def has_user_parts(value: Any) -> bool:
    """Return whether a job or a process holds code of the user's that has not been traced."""
    return bool(_user_parts(value))


def _own_step(step: Callable[..., Any], forms: Forms, nobs: int, *arguments: Any) -> Any:
    return step(*arguments, nobs)


_own_step.__name__ = jaxprs.OWN_BLOCK
_traced_once = compiled(_own_step, static_argnums=(0, 1, 2))


def own_step(step: Callable[..., Any], process: Any, given: Any, nobs: int) -> Any:
    """Run a step of drawing paths. Where the user's code is traced afresh, jaxur's own is not."""
    if _IN_A_PROGRAM.get() and not has_user_parts(process):
        return _traced_once(step, forms(), nobs, process, given)
    return step(process, given, nobs)


def as_program(job: Job, block: int, x64: bool) -> Job:
    """Trace a job that holds the user's code. Whatever that code captures becomes its leaves."""
    functions, fixed = _user_parts(job), held(job)

    def trace() -> Job:
        keys = jax.random.split(jax.random.key(0, impl="threefry2x32"), block)
        with jax.enable_x64(x64):
            # Through a new function, since JAX would reuse a trace made before a global changed.
            run = jax.make_jaxpr(lambda *arguments: evaluate(*arguments))
            token = _IN_A_PROGRAM.set(True)
            try:
                closed = trace_for_the_host(run, fixed, keys, np.zeros(block, np.uint32))
            finally:
                _IN_A_PROGRAM.reset(token)
        return _Traced(_Program(closed.jaxpr, functions), list(closed.consts), jax.tree.leaves(job))

    return in_float64(trace)


class Traces:
    """The programs that one study has traced, which serve its jobs that differ only in numbers."""

    def __init__(self) -> None:
        self.known: list[tuple[Any, Any]] = []

    def program(self, job: Job, block: int, x64: bool) -> Job:
        leaves, structure = jax.tree.flatten(job)
        form = structure, [(type(a), np.shape(a), getattr(a, "dtype", 0)) for a in leaves]
        program = next((known for key, known in self.known if key == (form, block, x64)), None)
        if program is None:
            program = as_program(job, block, x64)
            self.known.append(((form, block, x64), program))
        return cast(Job, program._replace(parameters=leaves))  # type: ignore[union-attr]


def for_host(job: Job, block: int, x64: bool, traces: Traces | None = None) -> Job | None:
    """Return the job in a form that is safe to cache, or None if it depends on a traced value."""
    if is_traced(job):
        return None
    if has_user_code(job) or not has_user_parts(job := jax.tree.map(untied, job)):
        return job
    program = (traces or Traces()).program(job, block, x64)
    return None if is_traced(program) else program


def fingerprint(function: Callable[[Array], Any]) -> bytes | None:
    """Hash everything that a function of a key reads, or return None if some of it is traced.

    What a callback reads cannot be seen, so a function with one is also known by some values.
    """

    def digest() -> bytes | None:
        keys = jax.random.split(jax.random.key(0, impl="threefry2x32"), _PROBES)
        closed = trace_for_the_host(jax.make_jaxpr(lambda key: function(key)), keys[0])
        if is_traced(closed.consts):
            return None
        values = [jax.lax.map(lambda key: function(key), keys)] if jaxprs.callbacks(closed) else []
        return _digest(closed, [*closed.consts, *values])

    return in_float64(digest)
