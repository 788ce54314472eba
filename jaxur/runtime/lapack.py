"""Batches of LAPACK calls that cannot hang.

On a CPU, JAX 0.10 shares a batched factorisation out to its thread pool and then blocks a thread
of that pool to wait for it. When as many run at once as there are cores, none ends. JAX 0.12 does
not do this, and no version does for one matrix at a time.
"""

import re
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxur.runtime import devices, jaxprs
from jaxur.runtime.aliases import PyTree
from jaxur.runtime.arrays import is_numpy, vmap

_MAY_HANG = jax.__version_info__ < (0, 12)
_PRIMITIVES = re.compile(
    r"(cholesky|eigh?|geqp3|geqrf|hessenberg|householder_product|lu|ormqr|qr|schur|svd"
    r"|triangular_solve|tridiagonal|tridiagonal_solve)"
)


def _calls_lapack(function: Callable[..., Any], blocks: tuple[Array, ...], last: bool) -> bool:
    one = (jax.ShapeDtypeStruct(b.shape[:-1] if last else b.shape[1:], b.dtype) for b in blocks)
    # Through a new function, since JAX would reuse a trace made before a global changed.
    program = jax.make_jaxpr(lambda *a: function(*a))(*one)
    return any(_PRIMITIVES.fullmatch(step.primitive.name) for step in jaxprs.equations(program))


def batched(function: Callable[..., Any], *blocks: Array, last: bool = False) -> PyTree:
    """Map ``function`` over the blocks' first axis, or their last, as ``vmap`` does."""
    axis = -1 if last else 0
    may_hang = _MAY_HANG and not is_numpy() and devices.platform() == "cpu"
    if not (may_hang and _calls_lapack(function, blocks, last)):
        return vmap(function, axis, axis)(*blocks)
    outputs = lax.map(lambda entry: function(*entry), [jnp.moveaxis(b, axis, 0) for b in blocks])
    return jax.tree.map(lambda a: jnp.moveaxis(a, 0, axis), outputs)
