"""What a study runs, and on what: the user's ``test``, ``process`` and run options, parsed."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.cointegration.error_correction.vecm_result import VECMResult
from jaxur.distributions.simulated import LIMIT_LENGTH
from jaxur.inference.parsing import ParsedTest, parsed_test
from jaxur.inference.result import TestResult
from jaxur.inference.specification_test import SpecificationTest
from jaxur.runtime import options, portable
from jaxur.runtime.aliases import Numeric, ProcessLike, PyTree
from jaxur.runtime.lapack import batched
from jaxur.runtime.memory import require_memory
from jaxur.runtime.platform import trace_for_the_host
from jaxur.runtime.precision import in_float64
from jaxur.runtime.pytree import Node
from jaxur.simulation import engine
from jaxur.simulation.gaussian import Invariance
from jaxur.simulation.processes import ArmaDriven, LocalToUnity, Process
from jaxur.simulation.user_processes import as_process

Shape = tuple[int, ...]

BYTES_A_PERIOD = 256  # the least that any study takes, whether it is exact or simulated


class Subject(NamedTuple):
    """The statistic under study, with its label, its tail and its null process."""

    statistic: Callable[[Array], Array]  # a pytree, from paths (T, B) to values (..., B)
    label: str
    tail: str | tuple[str, ...] = "left"
    null_process: Process = LocalToUnity()
    parsed: ParsedTest | None = None  # for jaxur's own tests
    shallow: bool = False  # whether its own critical values leave out the deep tail
    begun_at: Numeric = (
        None  # a checkpoint's critical values, which a table may since have replaced
    )
    x64: bool = True  # the precision in which a user's function is tried
    resampling: Any = None  # from ``bootstrapped.py``, if the test rejects by its own draws

    @property
    def upper(self) -> np.ndarray:
        """Whether the test rejects for large ``decisive`` values: one flag, or one a statistic."""
        return np.array(self.tail) != "left"

    @property
    def invariance(self) -> Invariance | None:
        """The changes of a path that leave the statistic alone. None if yet to be shown."""
        terms = self.parsed.test.null.invariant_terms if self.parsed else None
        return None if terms is None else Invariance(terms, True)

    def for_simulation(self) -> "Subject":
        """Return a subject whose statistic rejects exactly when the test's p-value does.

        It differs from this one only where no one critical value tells the test's rejections.
        """
        if not self.parsed or not self.parsed.test.extras.for_simulation or self.resampling:
            return self
        test = self.parsed.test.extras.for_simulation(*self.parsed)
        return self._replace(statistic=test, parsed=self.parsed._replace(test=test))

    @property
    def decisive(self) -> Callable[[Array], Array]:
        """The statistic that is compared with the critical value: absolute, if two-sided."""
        return _Absolute(self.statistic) if self.tail == "both" else self.statistic


class _Absolute(Node):
    statistic: Callable[[Array], Array]

    def __call__(self, paths: Array) -> Array:
        return jnp.abs(self.statistic(paths))


class OfEachPath(Node):
    """A user's function of one path, applied to each path of a block."""

    function: Callable[[Array], Any]

    def __call__(self, paths: Array) -> Array:
        def value(path: Array) -> Array:
            output = self.function(path)
            is_result = isinstance(output, TestResult | SpecificationTest)
            return jnp.asarray(output.stat if is_result else output, float)

        return batched(functools.partial(portable.call, value), paths, last=True)


def jaxur_test(test: Any) -> ParsedTest | None:
    """Parse one of jaxur's tests, or a partial of one. None for any other function."""
    try:
        return parsed_test(test)
    except TypeError as error:
        raise ValueError(
            f"test cannot be called with data alone ({error}); give it its options with "
            "functools.partial, as in functools.partial(jaxur.hegy, period=4)"
        ) from error


def _built_in(parsed: ParsedTest, nobs: float, tail: str | None, shape: Shape | None) -> Subject:
    test = parsed.test
    try:
        test = test if shape is None else test.kind.for_paths(test, shape, _length(nobs))
    except ValueError as error:
        raise ValueError(
            f"{error}. With no process, {test.name} runs on {test.null.process}"
        ) from None
    test = test.for_data(np.broadcast_to(0.0, _length(nobs)))
    if nobs < test.needs.shortest:
        raise ValueError(f"nobs must be at least {test.needs.shortest} for {test}; got {nobs}")
    null = test.null
    return Subject(
        test, str(test), tail or null.sides.tail, null.process, parsed._replace(test=test)
    )


def _length(nobs: float) -> int:
    """Return the length of the paths, or raise before making any if they cannot fit in memory."""
    length = LIMIT_LENGTH if nobs == np.inf else int(nobs)
    require_memory(BYTES_A_PERIOD * length, f"a study at nobs={length:,}", "lower nobs")
    return length


def shape_of(work: Callable[[], PyTree], x64: bool) -> PyTree:
    """Return the shapes and dtypes of what ``work`` returns, without running it."""

    def probe() -> PyTree:
        with jax.enable_x64(x64):
            return trace_for_the_host(jax.eval_shape, lambda: work())

    return in_float64(probe)


def parse_test(
    test: Any, nobs: float, tail: str | None = None, shape: Shape | None = None, x64: bool = True
) -> Subject:
    """Parse a study's ``test``. ``shape`` is that of a path, if the user gave a process."""
    options.choice("tail", tail, ("left", "right", "both", None))
    if parsed := jaxur_test(test):
        return _built_in(parsed, nobs, tail, shape)._replace(x64=x64)

    try:
        output = shape_of(lambda: test(jnp.zeros(shape or _length(nobs))), x64)
    except jax.errors.JAXTypeError as error:
        error.add_note("jaxur compiles your test: use jax.numpy for numpy, and jnp.where for if.")
        raise
    if isinstance(output, TestResult):
        about = output._about
        label = f"{about.test}({about.options})"
        return Subject(
            OfEachPath(test), label, tail or about.sides.tail, about.null_process, x64=x64
        )
    if isinstance(output, SpecificationTest):
        return Subject(OfEachPath(test), output._title, tail or "right", x64=x64)
    if isinstance(output, dict) or len({part.shape for part in jax.tree.leaves(output)}) != 1:
        raise ValueError(
            f"test must return a number, an array or a test result; got a {type(output).__name__}. "
            "Give a function of the path that returns the one figure of it that you want"
        )
    return Subject(OfEachPath(test), options.name_of(test), tail or "left", x64=x64)


def parse_process(process: ProcessLike) -> Process:
    return process.model if isinstance(process, VECMResult) else as_process(process)


def path_shape(process: Process, nobs: float, x64: bool = True) -> Shape:
    length = _length(nobs)
    if isinstance(process, ArmaDriven) and type(process).__module__.startswith("jaxur.simulation"):
        return (length,)

    def block(model: Process) -> Array:
        return engine.draw_paths(
            model, jax.random.split(jax.random.key(0, impl="threefry2x32"), 1), length
        )

    shape = shape_of(lambda: block(process), x64).shape[:-1]
    if length not in shape or len(shape) > 3:
        raise ValueError(
            f"process must give a path of shape ({length},), a system ({length}, m), a panel "
            f"(N, {length}) or a panel of systems (N, {length}, m); got {shape}"
        )
    return tuple(shape)


def outputs_of(subject: Subject, process: Process, nobs: float) -> Shape:
    """Return the shape of one path's statistics."""
    if subject.parsed:
        labels = subject.parsed.test.about.labels
        return (len(labels),) if labels else ()
    shape = (*path_shape(process, nobs, subject.x64), 1)
    statistics = shape_of(lambda: subject.statistic(jnp.zeros(shape)), subject.x64)
    return tuple(statistics.shape[:-1])


def require_one_statistic(subject: Subject, process: Process, nobs: float) -> None:
    if (shape := outputs_of(subject, process, nobs)) != ():
        raise ValueError(
            f"test must have one statistic here, and {subject.label} has {math.prod(shape)}; "
            "power_curve and power_grid give the power of each at a finite nobs, and a function "
            "such as lambda y: test(y, pvalue=None).stat[0] picks one"
        )


def _with_its_null(test: Any, nobs: float, tail: str | None, x64: bool, name: str) -> Subject:
    """Parse a test that has no process given. A user's function must take its null's paths."""
    if jaxur_test(test):
        return parse_test(test, nobs, tail, x64=x64)
    single = (_length(nobs),)
    try:
        subject = parse_test(test, nobs, tail, x64=x64)
    except ValueError as error:
        if str(error).startswith(("test must", "tail must")):
            raise
        raise ValueError(
            f"{error}. With no {name}, your function gets one series, of shape {single}; if it "
            f"takes a system, a panel or a panel of systems, give {name}=RandomWalks(3), "
            f"{name}=Panel(20) or {name}=CointegratedPanel(20)"
        ) from error
    if (shape := path_shape(subject.null_process, nobs, x64)) != single:
        try:
            parse_test(test, nobs, tail, shape, x64)
        except ValueError as error:
            raise ValueError(
                f"your function takes one series, and its test's null, {subject.null_process}, "
                f"gives paths of shape {shape}; give {name}=LocalToUnity() to draw that series"
            ) from error
    return subject


def parse_study(
    test: Any,
    process: ProcessLike,
    nobs: float,
    tail: str | None = None,
    x64: bool = True,
    c: Numeric = None,
    name: str = "process",
) -> tuple[Subject, Process]:
    """Return the test, fitted to the process's paths, and the process: by default its null.

    ``c`` is what the study will put in the place of the process's own, and ``name`` is the
    argument that gave the process.
    """
    if process is None:
        subject = _with_its_null(test, nobs, tail, x64, name)
        process = subject.null_process
    else:
        process = parse_process(process)
        subject = parse_test(test, nobs, tail, path_shape(process, nobs, x64), x64)
    if nobs < math.inf or not isinstance(process, LocalToUnity):  # whose limit has exp(c / T)
        process._check_root(_length(nobs), c)
    return subject, process
