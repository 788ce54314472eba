"""The belts that ship with the package, and their interpolation in the root and the length.

An entry has a cell for each length and each root of that length's grid. The lengths are spread in
the degrees of freedom, and hold both ends of each range over which a search has the same bound.
"""

import bisect
import functools
import math

import numpy as np

from jaxur.analysis.belts import grid_of
from jaxur.distributions import curve, store
from jaxur.distributions.test import Test

NAME = "root_interval"
SHORTEST, LONGEST = 25, 1000
_RATIO = 1.35  # at most, between the degrees of freedom of neighbouring lengths


def entry_name(pivot: Test, method: str) -> str:
    return f"{method} {pivot.key}"


def _freedom(pivot: Test, length: int) -> int:
    return length + 1 - pivot.needs.min_length(int(pivot.needs.order(length)))


def lengths_of(pivot: Test) -> list[int]:
    """Return the lengths that a pivot's table is to have."""
    every, lengths = np.arange(SHORTEST, LONGEST + 1), set[int]()
    for order in np.unique(orders := pivot.needs.order(every)):
        first, last = every[orders == order][[0, -1]].tolist()
        least, most = _freedom(pivot, first), _freedom(pivot, last)
        spread = np.geomspace(least, most, 1 + math.ceil(math.log(most / least, _RATIO)))
        lengths |= {round(freedom) + first - least for freedom in spread}
    return sorted(lengths)


@functools.cache
def _table(name: str) -> dict[int, np.ndarray]:
    """Return the knots ``(roots, 21)`` at each length, or nothing if there is no such entry."""
    stored = store.entry(NAME, name)
    cells = {} if stored is None else store.decode(stored, (curve.BODY,))
    lengths = sorted({length for length, _ in cells})
    return {n: np.stack([cells[n, i] for i in range(len(grid_of(n)))]) for n in lengths}


def _moved(knots: np.ndarray, tabled: int, length: int) -> np.ndarray:
    """Return one length's knots at the roots that are like those of another length's grid.

    Near 1 and -1, a like root has the same distance from them in units of 1/T. At 0 it is the same
    root. The explosive roots of every grid are alike already.
    """
    from scipy.interpolate import PchipInterpolator

    theirs, ours = (-grid[grid < 0] for grid in map(grid_of, (tabled, length)))
    known, wanted = (np.log(distance / (2 - distance)) for distance in (theirs, ours))
    wanted = np.clip(wanted + math.log(tabled / length) * (ours - 1), known[0], known[-1] + 0.5)
    stationary = PchipInterpolator(known, knots[-len(known) :])(wanted)
    return np.concatenate([knots[: -len(known)], stationary])


def knots_at(pivot: Test, method: str, length: int) -> np.ndarray | None:
    """Return the pivot's knots at each root of a length's grid, or None if no table has them."""
    lengths = list(table := _table(entry_name(pivot, method)))
    if length in table:
        return table[length]
    if not table or not SHORTEST < length < LONGEST:
        return None
    i = bisect.bisect(lengths, length)
    low, high = (_moved(table[n], n, length) for n in lengths[i - 1 : i + 1])
    below, here, above = (
        math.log(_freedom(pivot, n)) for n in (lengths[i - 1], length, lengths[i])
    )
    return curve.increasing(low + (here - below) / (above - below) * (high - low))
