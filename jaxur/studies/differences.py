"""The values of a field at which to take a difference, and their weights."""

import contextlib
import itertools
from collections.abc import Callable

import numpy as np

from jaxur.simulation import fields
from jaxur.simulation.fields import Field
from jaxur.simulation.processes import Process

_STEP_SHARE, _STEP_AT_ZERO = 0.05, 0.02
_NUDGE = 0.01  # of a whole step, so that no value lies on the edge between two

Stencil = list[tuple[float, float]]  # a field's values, each with its weight in the difference
Probe = Callable[[float], np.ndarray]  # some paths' statistics at a value of the field


def _are_same(a: np.ndarray, b: np.ndarray) -> bool:
    return np.array_equal(a, b, equal_nan=True)


def _whole_steps(probe: Probe, value: float, nobs: int) -> int | None:
    """Return how many steps a unit has, if the field is a date as a share or in periods.

    A date leaves all paths alone for a while, and then moves them.
    """
    for whole in (nobs, 1):
        samples = [probe(value + (i + 0.5) / (4 * whole)) for i in range(-4, 4)]
        still = sum(itertools.starmap(_are_same, itertools.pairwise(samples)))
        if still < len(samples) - 1:
            return whole if still > len(samples) / 2 else None
    return None


def stencil(
    process: Process, nobs: int, field: Field, step: float | None, probe: Probe | None = None
) -> Stencil:
    """Return a central difference, or a one-sided one at the edge of a field's range.

    The user's process says nothing of its dates and ranges, so a ``probe`` finds them.
    """
    value, whole = field.of(process), field.steps(process, nobs)
    if probe is not None and not whole:
        whole = _whole_steps(probe, value, nobs)
    if whole:
        step = max(round((step or 0) * whole), 1) / whole
    step = step or _STEP_SHARE * abs(value) or _STEP_AT_ZERO
    forward = [(0, -1.0), (1, 1.0)] if whole else [(0, -1.5), (1, 2.0), (2, -0.5)]
    kinds = {0: [(-1, -0.5), (1, 0.5)], 1: forward, -1: [(-i, -w) for i, w in forward]}
    if probe is not None and not whole:
        here, beside = probe(value), {side: probe(value + side * step) for side in (-1, 1)}
        sides = [k for k, at in beside.items() if not (_are_same(at, here) or np.isnan(at).all())]
        kinds = {sides[0]: kinds[sides[0]]} if len(sides) == 1 else kinds
    for side, weights in kinds.items():
        nudge = (side or 1) * _NUDGE / whole if whole else 0
        points = [(value + nudge + i * step, weight / step) for i, weight in weights]
        with contextlib.suppress(ValueError):
            for point, _ in points:
                fields.at_values(process, [field], [point])._check_root(nobs)
            return points
    raise ValueError(f"step must keep {field.route[-1]} within its range; got {step:g}")
