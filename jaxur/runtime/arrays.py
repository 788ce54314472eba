"""The array library that a statistic runs on: JAX, or NumPy within ``on_numpy``.

A statistic imports ``jnp`` and ``lax`` from here, and is written once, as plain JAX. To run on
NumPy too it must keep its indices in bounds, and use neither ``.at`` nor a derivative.
"""

import functools
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import jax
import numpy as np

from jaxur.runtime import numpy_forms
from jaxur.runtime.aliases import AnyArray, ArrayLibrary

Value = TypeVar("Value")


class _InUse(threading.local):
    numpy = False


_in_use = _InUse()


def _either(of_jax: ArrayLibrary, of_numpy: ArrayLibrary) -> ArrayLibrary:
    class Library:
        def __getattribute__(self, name: str) -> Any:
            return getattr(of_numpy if _in_use.numpy else of_jax, name)

    return Library()


if TYPE_CHECKING:
    from jax import lax as lax
    from jax import numpy

    jnp = numpy
else:
    jnp, lax = _either(jax.numpy, numpy_forms.numpy), _either(jax.lax, numpy_forms.lax)


def is_numpy() -> bool:
    return _in_use.numpy


def on_numpy(function: Callable[..., Value], *arguments: Any) -> Value:
    """Call a function with ``jnp`` and ``lax`` standing for their NumPy forms.

    As in JAX, an overflow or a NaN on the way draws no warning.
    """
    before, _in_use.numpy = _in_use.numpy, True
    try:
        with np.errstate(all="ignore"):
            return function(*arguments)
    finally:
        _in_use.numpy = before


def on_given_arrays(function: Callable[..., Value]) -> Callable[..., Value]:
    """Decorate a step of a statistic, to run on NumPy unless one of its arguments is JAX's."""

    @functools.wraps(function)
    def run(*arguments: Any) -> Value:
        is_jax = any(isinstance(argument, jax.Array) for argument in arguments)
        return function(*arguments) if is_jax else on_numpy(function, *arguments)

    return run


def vmap(function: Callable[..., Any], in_axes: int = 0, out_axes: int = 0) -> Callable[..., Any]:
    return (numpy_forms.vmap if _in_use.numpy else jax.vmap)(function, in_axes, out_axes)


def checkpoint(function: Callable[..., Any]) -> Callable[..., Any]:
    return function if _in_use.numpy else jax.checkpoint(function)


def add_at(array: AnyArray, index: tuple[AnyArray, ...], values: AnyArray) -> AnyArray:
    """Return the array with the values added at the index, once for each time that it occurs."""
    if not _in_use.numpy:
        return array.at[index].add(values)
    places = np.arange(array.size).reshape(array.shape)[index]
    return array + np.bincount(places.ravel(), values.ravel(), array.size).reshape(array.shape)


def solve_triangular(matrix: AnyArray, right: AnyArray, lower: bool = False) -> AnyArray:
    if _in_use.numpy:
        return numpy_forms.solve_triangular(matrix, right, lower)
    return jax.lax.linalg.triangular_solve(matrix, right, left_side=True, lower=lower)


def conjugate_gradients(
    times: Callable[[AnyArray], AnyArray], right: AnyArray, diagonal: AnyArray, tolerance: float
) -> AnyArray:
    """Solve a positive definite system, given its product with a vector and about its diagonal."""
    if not _in_use.numpy:
        options: dict[str, Any] = {"tol": tolerance, "maxiter": 1000, "M": lambda r: r / diagonal}
        return jax.scipy.sparse.linalg.cg(times, right, **options)[0]
    from scipy.sparse.linalg import LinearOperator, cg

    matrix, rough = (LinearOperator(right.shape * 2, f) for f in (times, lambda r: r / diagonal))
    return cg(matrix, right, rtol=tolerance, maxiter=1000, M=rough)[0]


def with_derivative(rule: Callable[..., Any], static: tuple[int, ...] = ()) -> Any:
    """Return a decorator that applies ``jax.custom_jvp``, which a call on NumPy passes by."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        wrapped = jax.custom_jvp(function, nondiff_argnums=static)
        wrapped.defjvp(rule)
        return functools.wraps(function)(lambda *a: (function if _in_use.numpy else wrapped)(*a))

    return decorate
