"""What a study runs, and on what: the user's ``test``, ``process`` and run options, parsed."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.core import options
from jaxur.core.blocks import path_block_size
from jaxur.core.boundary import in_float64
from jaxur.core.lapack import batched
from jaxur.core.node import Node
from jaxur.core.status import warn
from jaxur.distributions.simulated import LIMIT_LENGTH
from jaxur.inference.apply import Request
from jaxur.inference.result import TestResult
from jaxur.simulation import engine
from jaxur.simulation.draws import key_words
from jaxur.simulation.processes import LocalToUnity, Process
from jaxur.unitroot import TESTS


class Subject(NamedTuple):
    statistic: Callable[[Array], Array]  # a pytree, from paths (T, B) to values (..., B)
    label: str
    tail: str | tuple[str, ...] = "left"
    null_process: Process = LocalToUnity()
    request: Request | None = None  # for jaxur's own tests

    @property
    def upper(self) -> np.ndarray:
        """Whether it rejects for large values of ``decisive``: one flag, or one a statistic."""
        return np.array(self.tail) != "left"

    @property
    def decisive(self) -> Callable[[Array], Array]:
        """What is compared with the critical value."""
        return _Absolute(self.statistic) if self.tail == "both" else self.statistic


class _Absolute(Node):
    statistic: Callable[[Array], Array]

    def __call__(self, paths: Array) -> Array:
        return jnp.abs(self.statistic(paths))


class _OfEachPath(Node):
    function: Callable[[Array], Any]

    def __call__(self, paths: Array) -> Array:
        def value(path: Array) -> Array:
            found = self.function(path)
            return jnp.asarray(found.stat if isinstance(found, TestResult) else found, float)

        return batched(value, paths, last=True)


class _FromFunction(Process):
    function: Callable[..., Array]

    def sample(self, key: Any, nobs: int) -> Array:
        return self.function(key, nobs)

    def __str__(self) -> str:
        return _name(self.function)


class _FromFunctionOfC(_FromFunction):
    c: float

    def sample(self, key: Any, nobs: int) -> Array:
        return self.function(key, nobs, c=self.c)


def _unwrapped(function: Any) -> Any:
    return _unwrapped(function.func) if isinstance(function, functools.partial) else function


def _name(function: Any) -> str:
    return getattr(_unwrapped(function), "__name__", type(function).__name__)


def request_of(test: Any) -> Request | None:
    """The parsed options of a jaxur test, or of a partial of one."""
    if not callable(test):
        raise ValueError(
            "test must be a function of one path, such as jaxur.adf or "
            f"functools.partial(jaxur.adf, trend='ct'); got {type(test).__name__}"
        )
    return test(Request) if any(_unwrapped(test) is own for own in TESTS.values()) else None


def parse_test(test: Any, nobs: float, tail: str | None = None) -> Subject:
    options.choice("tail", tail, ("left", "right", "both", None))
    if request := request_of(test):
        p = request.procedure
        if nobs < p.shortest:
            raise ValueError(f"nobs must be at least {p.shortest} for {p}; got {nobs}")
        return Subject(p, str(p), tail or p.sides.tail, p.null_process, request)

    found = in_float64(
        lambda: jax.eval_shape(lambda: test(jnp.zeros(LIMIT_LENGTH if nobs == np.inf else nobs)))
    )
    if isinstance(found, TestResult):
        about = found._about
        label = f"{about.test}({about.options})"
        return Subject(_OfEachPath(test), label, tail or about.sides.tail, about.null_process)
    if isinstance(found, dict) or len({part.shape for part in jax.tree.leaves(found)}) != 1:
        raise ValueError(f"test must return a number, an array or a test result; got {found!r}")
    return Subject(_OfEachPath(test), _name(test), tail or "left")


def parse_process(process: Any, subject: Subject) -> Process:
    if process is None:
        return subject.null_process
    if isinstance(process, Process):
        return process
    if not callable(process) or isinstance(process, type):
        raise ValueError(
            "process must be a Process, such as LocalToUnity(), or a function "
            f"(key, nobs) -> path; got {process!r}"
        )
    c = inspect.signature(process).parameters.get("c")
    if c is None:
        return _FromFunction(process)
    return _FromFunctionOfC(process, options.number("c", 0 if c.default is c.empty else c.default))


def parse_run(nobs: int, reps: Any, key: Any, threads: Any, progress: Any) -> engine.Run:
    if isinstance(reps, float) and reps.is_integer():
        reps = int(reps)
    reps = options.integer("reps", reps, 1)
    options.require("reps", reps, reps <= engine.MAX_REPS, f"at most {engine.MAX_REPS:,}")
    if progress not in (True, False, None):
        raise ValueError(f"progress must be True, False or None; got {progress!r}")
    threads = None if threads is None else options.integer("threads", threads, 1)
    return engine.Run(key_words(key), reps, path_block_size(nobs), 0, threads, progress)


def report_failures(failed: Any, paths: int, consequence: str) -> None:
    if not options.is_traced(failed) and np.any(failed):
        warn(
            f"{int(np.max(failed)):,} of {paths:,} paths gave no statistic (see .failed); "
            + consequence
        )
