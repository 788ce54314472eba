"""Checks on options. Each error names the argument and what it takes."""

import functools
import math
from collections.abc import Collection, Iterable
from numbers import Integral
from typing import Any

import jax
import numpy as np

_PLAIN = frozenset({int, float, bool, str, type(None)})
_PLAIN_OR_NUMPY = _PLAIN | {np.ndarray, np.float64, np.int32}


def is_integer(value: Any) -> bool:
    """True for Python, NumPy and concrete JAX integers, such as an earlier result's ``lags``."""
    if type(value) in _PLAIN:
        return type(value) is int
    if isinstance(value, np.ndarray | jax.Array) and not is_traced(value):
        return value.ndim == 0 and jax.dtypes.issubdtype(value.dtype, np.integer)
    return isinstance(value, Integral) and not isinstance(value, bool)


def is_traced(*trees: Any) -> bool:
    if are_plain(trees):
        return False
    kinds = set(map(type, jax.tree_util.tree_leaves(trees))) - _PLAIN_OR_NUMPY
    return bool(kinds) and any(issubclass(kind, jax.core.Tracer) for kind in kinds)


def are_plain(values: Iterable[Any]) -> bool:
    """A quick look, which is true only if none of them is JAX's or holds anything."""
    return _PLAIN_OR_NUMPY.issuperset(map(type, values))


def listing(choices: Collection[Any], room: int = 300) -> str:
    """As many as fit in about this many characters."""
    shown: list[str] = []
    for choice in choices:
        if room <= 0:
            return f"{', '.join(shown)} and {len(choices) - len(shown):,} more"
        shown.append(text if len(text := repr(choice)) <= 60 else f"{text[:56]}...{text[-1]}")
        room -= len(shown[-1]) + 2
    return ", ".join(shown)


def choice(name: str, value: Any, choices: Collection[Any]) -> Any:
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise ValueError(f"{name} must be one of {listing(choices)}; got {value!r}")
    return value


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}")
    return bool(value)


def integer(name: str, value: Any, minimum: int = 0) -> int:
    if not is_integer(value) or value < minimum:
        raise ValueError(f"{name} must be an integer of at least {minimum}; got {value!r}")
    return int(value)


def numbers(name: str, value: Any, max_ndim: int | None = None) -> Any:
    """Finite numbers as a float64 array. Traced values pass as a JAX array, checked for shape."""
    kinds = {
        0: "a finite number",
        1: "a finite number or a list of them",
        2: "a matrix of finite numbers",
        None: "finite numbers",
    }
    problem = ValueError(f"{name} must be {kinds[max_ndim]}; got {value!r}")
    array: Any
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


def number(name: str, value: Any) -> Any:
    """One finite number as a Python float, or a traced scalar."""
    if type(value) is float and math.isfinite(value):
        return value
    array = numbers(name, value, 0)
    return array if is_traced(array) else float(array)


def start(initial: Any) -> Any:
    """The variance of a series' start, as a multiple of the stationary one."""
    if isinstance(initial, str):
        return float(choice("initial, unless a number,", initial, ("zero", "stationary")) != "zero")
    k = number("initial", initial)
    require("initial", initial, k >= 0, "'zero', 'stationary' or a multiple of at least 0")
    return k


def probabilities(name: str, value: Any, max_ndim: int | None = None) -> Any:
    array = numbers(name, value, max_ndim)
    if not is_traced(array) and not ((array > 0) & (array < 1)).all():
        raise ValueError(f"{name} must lie strictly between 0 and 1, such as 0.05; got {value!r}")
    return array


def require(name: str, value: Any, holds: Any, requirement: str) -> None:
    """Raise unless ``holds``. A traced condition cannot be read, and passes."""
    if holds is not True and not is_traced(holds) and not np.all(holds):
        raise ValueError(f"{name} must be {requirement}; got {value!r}")


def unwrapped(function: Any) -> Any:
    return unwrapped(function.func) if isinstance(function, functools.partial) else function


def name_of(function: Any) -> str:
    return getattr(unwrapped(function), "__name__", type(function).__name__)
