"""The options with which XLA compiles the executor's programs for a CPU.

They hold only for an outermost ``jit``, so code under the user's own has none of them.
"""

import functools
from typing import Any

import jax
import numpy as np

from jaxur.runtime.threads import ON_ONE_CORE

# For a program that runs on every core at once: wide vectors, and no threads for matrix products.
_ONE_OF_MANY = {"xla_cpu_prefer_vector_width": 512, "xla_cpu_multi_thread_eigen": False}
# YNNPACK is good at matrix products, but its other kernels wait for threads that are busy.
_PRODUCTS_ALONE = {"xla_cpu_experimental_ynn_fusion_type": "individual_dot"}
# Lets LLVM reorder a sum, and so vectorise it along a row. NaN and infinity still come through.
_REORDER = {"xla_cpu_enable_fast_math": True} | {
    f"xla_cpu_fast_math_honor_{kind}": True for kind in ("nans", "infs", "division", "functions")
}


@functools.cache
def _is_known(*options: tuple[str, Any]) -> bool:
    """Return whether this release of XLA takes these options. They change speed alone."""
    try:
        jax.jit(lambda x: x).lower(np.float32(0)).compile(dict(options))
    except jax.errors.JaxRuntimeError:
        return False
    return True


def options_for(one_of_many: bool, reorder: bool) -> dict[str, Any]:
    groups = [ON_ONE_CORE, _ONE_OF_MANY, _PRODUCTS_ALONE] * one_of_many + [_REORDER] * reorder
    return {k: v for group in groups if _is_known(*group.items()) for k, v in group.items()}
