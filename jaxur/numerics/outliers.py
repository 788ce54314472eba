"""Outliers: values that dwarf the rest of a series, as typing errors or "missing" codes do."""

import itertools

import numpy as np

from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import jnp, on_given_arrays
from jaxur.runtime.blocks import by_slabs

FACTOR = 100  # how far such a value lies from the others, in their range
_FEWEST = 8  # other values, so that their range is not small by chance
_MOST = 3  # different ones on each side


def _highest(y: AnyArray) -> list[tuple[AnyArray, AnyArray]]:
    """Return the highest few distinct values, top first, each with the count of those above it."""
    rest, highest = jnp.isfinite(y), []
    seen = rest.sum(-1, keepdims=True)
    for _ in range(_MOST + 1):
        top = jnp.where(rest, y, -np.inf).max(-1, keepdims=True, initial=-np.inf)
        highest.append((top, seen - rest.sum(-1, keepdims=True)))
        rest = rest & (y < top)
    return highest


@on_given_arrays
def outliers(y: AnyArray) -> AnyArray:
    """Mark the entries of the series ``(..., T)`` that dwarf the rest.

    One such value may occur several times.
    """
    finite = jnp.isfinite(y)
    seen, is_outlier = finite.sum(-1, keepdims=True), finite & False
    tops, bottoms = _highest(y), _highest(-y)
    with np.errstate(invalid="ignore", over="ignore"):
        for (i, (high, above)), (j, (low, below)) in itertools.product(
            enumerate(tops), enumerate(bottoms)
        ):
            others, reach = seen - above - below, FACTOR * (high + low)
            apart = (reach > 0) & (others >= _FEWEST) & (4 * others > 3 * seen)
            apart = apart & (i == 0 or tops[i - 1][0] - high > reach)
            apart = apart & (j == 0 or bottoms[j - 1][0] - low > reach)
            is_outlier = is_outlier | (apart & finite & ((y > high) | (y < -low)))
    return is_outlier


def _on_host(y: np.ndarray) -> np.ndarray:
    """Return whether each series of a NumPy array has an outlier.

    Only a series with one step that dwarfs some of its others needs a closer look.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.subtract(y[..., 1:], y[..., :-1], order="C")  # so that time is the inner loop
        steps = np.abs(steps, out=steps)
        usual = np.partition(steps[..., :: steps.shape[-1] // _FEWEST], 2, -1)[..., 2]
        suspect = np.asarray(~(np.fmax.reduce(steps, -1) <= FACTOR * usual))
    if suspect.any():
        suspect[suspect] = outliers(y[suspect]).any(-1)
    return suspect


def has_outlier(y: AnyArray) -> AnyArray:
    """Return whether each series ``(..., T)`` has a value that dwarfs the rest."""
    if y.shape[-1] <= _FEWEST:
        return (y[..., :0] > 0).any(-1)
    return by_slabs(_on_host, y) if isinstance(y, np.ndarray) else outliers(y).any(-1)
