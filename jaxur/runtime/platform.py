"""The choice of algorithm for each platform.

With ``JAXUR_ALGORITHMS=gpu`` in the environment, a CPU runs the GPU's, so that they can be tested.
"""

import os
from collections.abc import Callable
from typing import Any, TypeVar

from jax import lax

from jaxur.runtime import devices

Value = TypeVar("Value")

FORCED = os.environ.get("JAXUR_ALGORITHMS") == "gpu"


def accelerated() -> bool:
    return FORCED or devices.platform() != "cpu"


def by_platform(on_cpu: Callable[..., Value], on_gpu: Callable[..., Value], *arrays: Any) -> Value:
    """The choice is made when the code is lowered, so it also holds under ``jax.export``."""
    if FORCED:
        return on_gpu(*arrays)
    return lax.platform_dependent(*arrays, cpu=on_cpu, default=on_gpu)
