"""The choice of algorithm for each platform.

With ``JAXUR_ALGORITHMS=gpu`` in the environment, a CPU runs the GPU's, so that they can be tested.
"""

import contextvars
import functools
import os
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from jax import lax

from jaxur.runtime import arrays, devices
from jaxur.runtime.aliases import PyTree
from jaxur.runtime.arrays import is_numpy

Value = TypeVar("Value")

FORCED = os.environ.get("JAXUR_ALGORITHMS") == "gpu"
MOST_UNROLLED = 32  # the steps of a loop over lags that a GPU takes as straight code


_ALONE = contextvars.ContextVar("jaxur runs one series", default=False)
_REORDERED = contextvars.ContextVar("jaxur's sums may be reordered", default=False)
_ON_A_CPU = contextvars.ContextVar("jaxur compiles for a CPU", default=False)


def _within(
    flag: contextvars.ContextVar[bool], function: Callable[..., Value], *given: Any
) -> Value:
    token = flag.set(True)
    try:
        return function(*given)
    finally:
        flag.reset(token)


def trace_for_one_series(function: Callable[..., Value], *arguments: Any) -> Value:
    """Trace a function for one series, on which a step of a loop costs as it does on a GPU."""
    return _within(_ALONE, function, *arguments)


def trace_for_reordered_sums(function: Callable[..., Value], *arguments: Any) -> Value:
    """Trace a function for a CPU's compiler that may reorder sums, and so vectorise them."""
    return _within(_REORDERED, function, *arguments)


def trace_for_a_cpu(function: Callable[..., Value], *arguments: Any) -> Value:
    """Trace a function that is known to run on a CPU, and so spare the GPU's long forms."""
    return _within(_ON_A_CPU, function, *arguments)


def trace_for_the_host(function: Callable[..., Value], *arguments: Any) -> Value:
    """Trace a function that only this process's devices will run."""
    return function(*arguments) if accelerated() else trace_for_a_cpu(function, *arguments)


class Forms(NamedTuple):
    """What decides the forms that a function is traced in, for a trace that is kept."""

    alone: bool
    reordered: bool
    on_a_cpu: bool
    forced: bool


def forms() -> Forms:
    return Forms(_ALONE.get(), _REORDERED.get(), _ON_A_CPU.get(), FORCED)


def trace_in(chosen: Forms, function: Callable[..., Value], *arguments: Any) -> Value:
    """Trace a function as it would have been where the forms were noted."""
    flags = _ALONE, _REORDERED, _ON_A_CPU
    tokens = [flag.set(value) for flag, value in zip(flags, chosen, strict=False)]
    try:
        return function(*arguments)
    finally:
        for flag, token in zip(flags, tokens, strict=True):
            flag.reset(token)


def reorders_sums() -> bool:
    return _REORDERED.get() and not accelerated()


def is_alone() -> bool:
    """Return whether the forms with the fewest steps are fastest: on one series, or on NumPy."""
    return is_numpy() or _ALONE.get()


def accelerated() -> bool:
    """Return whether work runs on an accelerator, or is forced to use its algorithms."""
    return FORCED or devices.platform() != "cpu"


def by_platform(
    on_cpu: Callable[..., Value], on_gpu: Callable[..., Value], *operands: PyTree
) -> Value:
    """Call ``on_cpu`` or ``on_gpu`` on the operands, whichever suits the platform.

    The choice is made when the code is lowered, so it also holds under ``jax.export``.
    """
    if FORCED or is_alone():
        return on_gpu(*operands)
    if _ON_A_CPU.get():
        return on_cpu(*operands)
    return lax.platform_dependent(*operands, cpu=on_cpu, default=on_gpu)


def short_scan(step: Callable[..., Any], state: PyTree, inputs: PyTree) -> tuple[PyTree, PyTree]:
    """Run ``lax.scan`` over a few steps.

    A CPU compiles and runs it fastest as a loop. On a GPU it is unrolled, so that XLA can fuse the
    steps, each of which would otherwise launch several kernels.
    """
    if is_alone():
        return arrays.lax.scan(step, state, inputs)
    looped, unrolled = (functools.partial(lax.scan, step, unroll=flag) for flag in (False, True))
    return by_platform(looped, unrolled, state, inputs)
