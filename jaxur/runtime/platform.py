"""The choice of algorithm for each platform.

With ``JAXUR_ALGORITHMS=gpu`` in the environment, a CPU runs the GPU's, so that they can be tested.
"""

import contextvars
import os
from collections.abc import Callable
from typing import Any, TypeVar

from jax import lax

from jaxur.runtime import devices
from jaxur.runtime.arrays import is_numpy

Value = TypeVar("Value")

FORCED = os.environ.get("JAXUR_ALGORITHMS") == "gpu"


_ALONE = contextvars.ContextVar("jaxur runs one series", default=False)


def alone(function: Callable[..., Value], *arguments: Any) -> Value:
    """Trace it for one series, on which a step of a loop costs as it does on a GPU."""
    token = _ALONE.set(True)
    try:
        return function(*arguments)
    finally:
        _ALONE.reset(token)


def is_alone() -> bool:
    """Whether the forms with the fewest steps are the fastest, as they also are on NumPy."""
    return is_numpy() or _ALONE.get()


def accelerated() -> bool:
    return FORCED or devices.platform() != "cpu"


def by_platform(on_cpu: Callable[..., Value], on_gpu: Callable[..., Value], *arrays: Any) -> Value:
    """The choice is made when the code is lowered, so it also holds under ``jax.export``."""
    if FORCED or is_alone():
        return on_gpu(*arrays)
    return lax.platform_dependent(*arrays, cpu=on_cpu, default=on_gpu)
