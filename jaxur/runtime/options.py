"""Checks on options. Each error names the argument and what it takes."""

import functools
import math
from collections.abc import Collection, Iterable
from numbers import Integral
from typing import Any

import jax
import numpy as np

from jaxur.runtime.aliases import AnyArray, Numeric, PyTree

_PLAIN = frozenset({int, float, bool, str, type(None)})
_PLAIN_OR_NUMPY = _PLAIN | {np.ndarray, np.float64, np.int32}


def is_integer(value: Any) -> bool:
    """Return whether a value is a Python, NumPy or concrete JAX integer.

    An earlier result's ``lags`` is one.
    """
    if type(value) in _PLAIN:
        return type(value) is int
    if isinstance(value, np.ndarray | jax.Array) and not is_traced(value):
        return value.ndim == 0 and jax.dtypes.issubdtype(value.dtype, np.integer)
    return isinstance(value, Integral) and not isinstance(value, bool)


def is_traced(*trees: PyTree) -> bool:
    if are_plain(trees):
        return False
    kinds = set(map(type, jax.tree_util.tree_leaves(trees))) - _PLAIN_OR_NUMPY
    return bool(kinds) and any(issubclass(kind, jax.core.Tracer) for kind in kinds)


def are_plain(values: Iterable[Any]) -> bool:
    """Check quickly that all the values are of plain Python or NumPy types.

    It is true only if none of them is JAX's or holds anything.
    """
    return _PLAIN_OR_NUMPY.issuperset(map(type, values))


def listing(choices: Collection[Any], room: int = 300) -> str:
    """List as many of the choices as fit in about ``room`` characters."""
    shown: list[str] = []
    for choice in choices:
        if room <= 0:
            return f"{', '.join(shown)} and {len(choices) - len(shown):,} more"
        shown.append(text if len(text := repr(choice)) <= 60 else f"{text[:56]}...{text[-1]}")
        room -= len(shown[-1]) + 2
    return ", ".join(shown)


def choice(name: str, value: Any, choices: Collection[Any]) -> Any:
    """Return an option's value, or raise if it is not one of the choices."""
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise ValueError(f"{name} must be one of {listing(choices)}; got {value!r}")
    return value


def flag(name: str, value: object) -> bool:
    """Return an option as a ``bool``, or raise if it is not True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}")
    return bool(value)


def integer(name: str, value: Any, minimum: int = 0) -> int:
    """Return an option as an ``int``, or raise if it is not an integer of at least ``minimum``."""
    if not is_integer(value) or value < minimum:
        raise ValueError(f"{name} must be an integer of at least {minimum}; got {value!r}")
    return int(value)


def numbers(name: str, value: Numeric, max_ndim: int | None = None) -> AnyArray:
    """Check that an option holds finite numbers, and return them as a float64 array.

    Traced values pass as a JAX array, checked for shape.
    """
    kinds = {
        0: "a finite number",
        1: "a finite number or a list of them",
        2: "a matrix of finite numbers",
        None: "finite numbers",
    }
    problem = ValueError(f"{name} must be {kinds[max_ndim]}; got {value!r}")
    array: AnyArray
    if any(map(np.ma.is_masked, jax.tree.leaves(value))):
        raise problem
    if is_traced(value):
        array = jax.numpy.asarray(value)
        array = array if array.dtype.kind == "f" else array.astype(float)
    else:
        try:
            array = np.asarray(value)
        except ValueError:
            raise problem from None
        if array.dtype.kind not in "iuf" or not np.isfinite(array).all():
            raise problem
        array = array.astype(np.float64)
    if max_ndim is not None and array.ndim > max_ndim:
        raise problem
    return array


def number(name: str, value: Numeric) -> Numeric:
    """Check that an option is one finite number, and return a Python float or a traced scalar."""
    if type(value) is float and math.isfinite(value):
        return value
    array = numbers(name, value, 0)
    return array if is_traced(array) else float(array)


def start(initial: str | Numeric) -> Numeric:
    """Parse ``initial`` as the variance of a series' start, in multiples of the stationary one."""
    if isinstance(initial, str):
        return float(choice("initial, unless a number,", initial, ("zero", "stationary")) != "zero")
    multiple = number("initial", initial)
    require("initial", initial, multiple >= 0, "'zero', 'stationary' or a multiple of at least 0")
    return multiple


def probabilities(name: str, value: Numeric, max_ndim: int | None = None) -> AnyArray:
    array = numbers(name, value, max_ndim)
    if not is_traced(array) and not ((array > 0) & (array < 1)).all():
        usual = 0.95 if name == "coverage" else 0.05
        raise ValueError(
            f"{name} must lie strictly between 0 and 1, such as {usual}; got {value!r}"
        )
    return array


def require(name: str, value: object, holds: Numeric, requirement: str) -> None:
    """Raise unless ``holds``. A traced condition cannot be read, and passes."""
    if holds is not True and not is_traced(holds) and not np.all(holds):
        raise ValueError(f"{name} must be {requirement}; got {value!r}")


def unwrapped(function: Any) -> Any:
    return unwrapped(function.func) if isinstance(function, functools.partial) else function


def name_of(function: Any) -> str:
    return getattr(unwrapped(function), "__name__", type(function).__name__)
