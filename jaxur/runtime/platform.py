"""The choice of algorithm for each platform.

With ``JAXUR_ALGORITHMS=gpu`` in the environment, a CPU runs the GPU's, so that they can be tested.
"""

import contextvars
import os
from collections.abc import Callable
from typing import Any, TypeVar

from jax import lax

from jaxur.runtime import devices
from jaxur.runtime.aliases import PyTree
from jaxur.runtime.arrays import is_numpy

Value = TypeVar("Value")

FORCED = os.environ.get("JAXUR_ALGORITHMS") == "gpu"


_ALONE = contextvars.ContextVar("jaxur runs one series", default=False)


def trace_for_one_series(function: Callable[..., Value], *arguments: Any) -> Value:
    """Trace a function for one series, on which a step of a loop costs as it does on a GPU."""
    token = _ALONE.set(True)
    try:
        return function(*arguments)
    finally:
        _ALONE.reset(token)


def is_alone() -> bool:
    """Return whether the forms with the fewest steps are fastest: on one series, or on NumPy."""
    return is_numpy() or _ALONE.get()


def accelerated() -> bool:
    """Return whether work runs on an accelerator, or is forced to use its algorithms."""
    return FORCED or devices.platform() != "cpu"


def by_platform(
    on_cpu: Callable[..., Value], on_gpu: Callable[..., Value], *arrays: PyTree
) -> Value:
    """Call ``on_cpu`` or ``on_gpu`` on the arrays, whichever suits the platform.

    The choice is made when the code is lowered, so it also holds under ``jax.export``.
    """
    if FORCED or is_alone():
        return on_gpu(*arrays)
    return lax.platform_dependent(*arrays, cpu=on_cpu, default=on_gpu)
