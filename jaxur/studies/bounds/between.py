"""The processes that lie half way between neighbours in a list."""

import contextlib
from collections.abc import Hashable, Sequence

import jax
import numpy as np

from jaxur.runtime.aliases import Numeric
from jaxur.simulation import fields
from jaxur.simulation.family import are_among, layout_of, places_by
from jaxur.simulation.processes import Process


def _midpoints(points: np.ndarray) -> np.ndarray:
    """Return the middle of each pair of rows that no other row is nearer to than they are.

    On a rectangular grid those are the middles of its cells and of their sides.
    """
    points = np.unique(points, axis=0)
    scaled = points / np.where(np.ptp(points, 0) > 0, np.ptp(points, 0), 1)
    distances = ((scaled[:, None] - scaled[None]) ** 2).sum(-1)
    middles: dict[bytes, np.ndarray] = {}
    for i, row in enumerate(distances):
        # A point lies within the ball on a pair if it sees the two at an obtuse angle.
        are_neighbours = (row + distances[i + 1 :]).min(1) >= row[i + 1 :] * (1 - 1e-9)
        for middle in (points[i] + points[i + 1 :][are_neighbours]) / 2:
            tidy = np.array([float(f"{value:.12g}") for value in middle.round(14)]) + 0.0
            middles.setdefault(tidy.tobytes(), tidy)
    return np.reshape(list(middles.values()), (len(middles), points.shape[1]))


def _is_float(leaf: Numeric) -> bool:
    return np.asarray(leaf).dtype.kind == "f"


def _floats_and_rest(process: Process) -> tuple[np.ndarray, Hashable]:
    leaves = jax.tree.leaves(process)
    rest = tuple(np.asarray(leaf).tobytes() for leaf in leaves if not _is_float(leaf))
    floats = np.concatenate([[0.0], *(np.ravel(leaf) for leaf in leaves if _is_float(leaf))])
    return floats, (layout_of(process), rest)


def _with_floats(process: Process, floats: np.ndarray) -> Process:
    """Make the process anew from what ``_floats_and_rest`` gave, or raise if it refuses."""
    values = iter(floats[1:].tolist())

    def replaced(leaf: Numeric) -> Numeric:
        if not _is_float(leaf):
            return leaf
        return (
            np.fromiter(values, float, leaf.size).reshape(leaf.shape)
            if np.ndim(leaf)
            else next(values)
        )

    made: Process = fields.at_values(jax.tree.map(replaced, process), (), ())
    return made


def between(nulls: Sequence[Process], alternatives: Sequence[Process] = ()) -> list[Process]:
    """Return the processes half way between nulls that differ only in their float fields.

    A point that the process refuses, or that is one of the alternatives, is left out.
    """
    middles, parts = [], [_floats_and_rest(null) for null in nulls]
    for group in places_by(rest for _, rest in parts):
        for point in _midpoints(np.array([parts[i][0] for i in group])):
            with contextlib.suppress(ValueError):
                middles.append(_with_floats(nulls[group[0]], point))
    marks = are_among(middles, alternatives)
    return [
        middle for middle, is_alternative in zip(middles, marks, strict=True) if not is_alternative
    ]
