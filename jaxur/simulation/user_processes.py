"""A user's function ``(key, nobs) -> path`` as a process."""

import inspect
from collections.abc import Callable

from jax import Array

from jaxur.runtime import options
from jaxur.runtime.aliases import KeyLike, ProcessLike
from jaxur.simulation.processes import Process


class _FromFunction(Process):
    function: Callable[..., Array]

    def sample(self, key: KeyLike, nobs: int) -> Array:
        return self.function(key, nobs)

    def _root_rate(self) -> int:
        return 0

    def __str__(self) -> str:
        return options.name_of(self.function)


class _FromFunctionOfC(_FromFunction):
    c: float

    def sample(self, key: KeyLike, nobs: int) -> Array:
        return self.function(key, nobs, c=self.c)


def as_process(process: ProcessLike, name: str = "process") -> Process:
    """Return a process as it is, or wrap a function ``(key, nobs) -> path`` as one."""
    if isinstance(process, Process):
        return process
    if not callable(process) or isinstance(process, type):
        raise ValueError(
            f"{name} must be a Process, such as LocalToUnity(), or a function "
            f"(key, nobs) -> path; got {process!r}"
        )
    c = inspect.signature(process).parameters.get("c")
    if c is None:
        return _FromFunction(process)
    return _FromFunctionOfC(process, options.number("c", 0 if c.default is c.empty else c.default))
