"""A value that dwarfs the rest of its series, as a typing error or a code for "missing" does."""

from typing import Any

import numpy as np

from jaxur.runtime.blocks import by_slabs
from jaxur.runtime.precision import namespace

FACTOR = 100  # how far such a value lies from the others, in their range
_FEWEST = 8  # other values, so that their range is not small by chance


def _above_the_rest(y: Any) -> Any:
    xp, seen = namespace(y), namespace(y).isfinite(y)
    top = xp.where(seen, y, -np.inf).max(-1, keepdims=True, initial=-np.inf)
    rest = seen & (y < top)
    high = xp.where(rest, y, -np.inf).max(-1, keepdims=True, initial=-np.inf)
    low = xp.where(rest, y, np.inf).min(-1, keepdims=True, initial=np.inf)
    others = rest.sum(-1, keepdims=True)
    few = (others >= _FEWEST) & (4 * others > 3 * seen.sum(-1, keepdims=True))
    return (y == top) & few & (high > low) & ((top - high) / FACTOR > high - low)


def outliers(y: Any) -> Any:
    """Which entries of the series ``(..., T)`` are such values. One may occur several times."""
    with np.errstate(invalid="ignore", over="ignore"):
        return _above_the_rest(y) | _above_the_rest(-y)


def _on_host(y: np.ndarray) -> np.ndarray:
    """Only a series that crosses nearly all its range in one step needs a closer look."""
    with np.errstate(invalid="ignore", over="ignore"):
        span = np.fmax.reduce(y, -1) - np.fmin.reduce(y, -1)
        suspect = np.asarray(np.fmax.reduce(np.abs(y[..., 1:] - y[..., :-1]), -1) > 0.98 * span)
    if suspect.any():
        suspect[suspect] = outliers(y[suspect]).any(-1)
    return suspect


def has_outlier(y: Any) -> Any:
    """Whether each series ``(..., T)`` has such a value."""
    if y.shape[-1] <= _FEWEST:
        return namespace(y).zeros(y.shape[:-1], bool)
    return by_slabs(_on_host, y) if isinstance(y, np.ndarray) else outliers(y).any(-1)
