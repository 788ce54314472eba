"""Values without their derivatives, and derivatives that are refused where they would be wrong."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.runtime import jaxprs
from jaxur.runtime.aliases import AnyArray, PyTree
from jaxur.runtime.options import is_traced

_FIRST_ONLY = (
    "a simulated probability or quantile has first derivatives only; take differences of those "
    "with one key, or use method='exact' where the test has it"
)


def is_staged() -> bool:
    """Return whether the caller is under ``jit`` or a loop, where no value can be read."""
    return is_traced(jax.device_put(np.float32(0)))


def held(tree: PyTree) -> PyTree:
    """Stop the gradient of each array. Those that are then concrete become NumPy's."""

    def of_leaf(leaf: Any) -> Any:
        leaf = lax.stop_gradient(leaf) if is_traced(leaf) else leaf
        return np.asarray(leaf) if isinstance(leaf, jax.Array) and not is_traced(leaf) else leaf

    return jax.tree.map(of_leaf, tree)


def as_given(tree: PyTree) -> PyTree:
    """Hold what ``grad`` traces, in the form that an option has: a Python float or float64.

    The code that was compiled for plain values then serves it too.
    """

    def of_leaf(leaf: Any) -> Any:
        if not isinstance(leaf, jax.Array) or is_traced(leaf := held(leaf)):
            return leaf
        if (array := np.asarray(leaf)).dtype.kind != "f":
            return leaf
        return array.astype(float) if array.ndim else float(array)

    return jax.tree.map(of_leaf, tree)


@functools.partial(jax.custom_jvp, nondiff_argnums=(1,))
def _refusing(value: Array, reason: str) -> Array:
    return value


@_refusing.defjvp
def _refuse(reason: str, primals: PyTree, tangents: PyTree) -> tuple[Array, Array]:
    raise ValueError(reason)


def refusing_derivatives(tree: PyTree, reason: str) -> PyTree:
    """Return the same values, whose derivative raises a ``ValueError`` with this reason."""
    return jax.tree.map(lambda leaf: _refusing(leaf, reason) if is_traced(leaf) else leaf, tree)


@jax.custom_jvp
def slope_only(x: AnyArray) -> Array:
    """Return zero, with the first derivative of ``x``. A second derivative raises."""
    return jnp.zeros_like(x)


@slope_only.defjvp
def _slope(primals: PyTree, tangents: PyTree) -> tuple[Array, Array]:
    return jnp.zeros_like(refusing_derivatives(primals[0], _FIRST_ONLY)), tangents[0]


@functools.cache
def _lost_slope() -> Any:
    """Return a linear primitive that gives NaN, and whose transpose raises."""
    from jax.interpreters import ad, batching, mlir

    def nan(tangent: Array, reason: str) -> Array:
        return jnp.full_like(tangent, np.nan)

    def refuse(*_: Any, reason: str) -> None:
        raise ValueError(reason)

    primitive = jaxprs.core().Primitive("lost_slope")
    primitive.def_impl(nan)
    primitive.def_abstract_eval(lambda tangent, reason: tangent)
    mlir.register_lowering(primitive, mlir.lower_fun(nan, multiple_results=False))
    batching.defvectorized(primitive)
    ad.deflinear2(primitive, refuse)  # which JAX calls only for a gradient that reaches it
    return primitive


def with_no_slope(value: AnyArray, source: AnyArray, reason: str) -> AnyArray:
    """Return a value that moves in steps as ``source`` does, which has its shape and dtype.

    The figures beside it keep their derivatives, so only a gradient that reaches it raises. In
    forward mode, which cannot know whether it is wanted, its derivative is NaN.
    """
    if not is_traced(source):
        return value
    joined = jax.custom_jvp(lambda value, source: value)
    joined.defjvp(lambda at, moves: (at[0], _lost_slope().bind(moves[1], reason=reason)))
    return joined(value, source)
