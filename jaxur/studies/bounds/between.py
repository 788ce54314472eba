"""The processes that lie half way between neighbours in a list."""

import contextlib
from collections.abc import Sequence

import numpy as np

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


def between(nulls: Sequence[Process], alternatives: Sequence[Process] = ()) -> list[Process]:
    """Return the processes half way between nulls that differ only in their float fields.

    A point that the process refuses, or that is one of the alternatives, is left out.
    """
    middles = []
    for group in places_by(map(layout_of, nulls)):
        varied = fields.every_field(first := nulls[group[0]])
        if len(group) < 2 or not varied:
            continue
        for point in _midpoints(np.array([[f.of(nulls[i]) for f in varied] for i in group])):
            with contextlib.suppress(ValueError):
                middles.append(fields.at_values(first, varied, point))
    marks = are_among(middles, alternatives)
    return [
        middle for middle, is_alternative in zip(middles, marks, strict=True) if not is_alternative
    ]
