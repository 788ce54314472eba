"""What the envelopes share: the point c = 0, and the result."""

from collections.abc import Callable
from typing import Any

import numpy as np
from jax import lax

from jaxur.runtime.precision import namespace
from jaxur.studies.results import PowerCurve, Study


def beside_null(c: Any, near: float = 1e-6) -> tuple[Any, Any]:
    """At c = 0 all tests are equally good, and the statistic is 0/0: c moved off it, and where."""
    xp = namespace(c)
    beside = near if xp is np or c.dtype == np.float64 else 1e-2
    at_null = xp.abs(c) < beside
    return c + xp.where(at_null, -beside - (c if xp is np else lax.stop_gradient(c)), 0), at_null


def as_curve(
    study: Study, c: Any, level: Any, at_null: Any, figures: tuple[Any, Any, Any], curve: Any = None
) -> PowerCurve:
    """``figures`` are the power, its standard error and the critical value."""
    power, se, value = figures
    xp = namespace(power)
    slope = 0 if xp is np else power - lax.stop_gradient(power)
    power, se = xp.where(at_null, level + slope, power), xp.where(at_null, 0, se)
    value = xp.where(at_null, 0, value)
    return PowerCurve(np.zeros(c.shape, int), study, c, power, se, value, level, curve)


def exact_curve(
    study: Study, c: Any, level: Any, compute: Callable[[Any], Any], near: float = 1e-6
) -> PowerCurve:
    """``compute(c)`` has the power and the critical value on its last axis."""
    shifted, at_null = beside_null(c, near)
    both = compute(shifted)
    xp = namespace(both)
    if xp is np and (lost := ~np.isfinite(both[..., 0]) & ~at_null).any():
        raise ValueError(
            f"c={np.asarray(c)[lost][0]:g} is too far from zero for this envelope to keep its "
            "digits; give a c nearer zero"
        )
    power = xp.clip(both[..., 0], 0, 1)
    return as_curve(study, c, level, at_null, (power, xp.zeros_like(power), both[..., 1]))
