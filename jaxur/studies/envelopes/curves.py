"""What the envelopes share: the point c = 0, and the result."""

from collections.abc import Callable

import numpy as np
from jax import lax

from jaxur.runtime.aliases import AnyArray, PyTree
from jaxur.runtime.precision import namespace
from jaxur.studies.results import PowerCurve, Study


def shift_off_null(c: AnyArray, near: float = 1e-6) -> tuple[AnyArray, AnyArray]:
    """Move c slightly off zero, and return it with a mask of the values that were moved.

    At c = 0 all tests are equally good, and the statistic is 0/0.
    """
    xp = namespace(c)
    beside = near if xp is np or c.dtype == np.float64 else 1e-2
    at_null = xp.abs(c) < beside
    return c + xp.where(at_null, -beside - (c if xp is np else lax.stop_gradient(c)), 0), at_null


def as_curve(
    study: Study,
    c: AnyArray,
    level: AnyArray,
    at_null: AnyArray,
    figures: tuple[AnyArray, AnyArray, AnyArray],
    curve: PyTree = None,
) -> PowerCurve:
    """Build an envelope's ``PowerCurve``, whose power at the null is the level.

    ``figures`` are the power, its standard error and the critical value.
    """
    power, se, value = figures
    xp = namespace(power)
    slope = 0 if xp is np else power - lax.stop_gradient(power)
    power, se = xp.where(at_null, level + slope, power), xp.where(at_null, 0, se)
    value = xp.where(at_null, 0, value)
    return PowerCurve(np.zeros(c.shape, int), study, c, power, se, value, level, curve)


def exact_curve(
    study: Study,
    c: AnyArray,
    level: AnyArray,
    compute: Callable[[AnyArray], AnyArray],
    near: float = 1e-6,
) -> PowerCurve:
    """Compute an exact envelope at each c, and return it as a ``PowerCurve``.

    ``compute(c)`` has the power and the critical value on its last axis.
    """
    shifted, at_null = shift_off_null(c, near)
    both = compute(shifted)
    xp = namespace(both)
    if xp is np and (lost := ~np.isfinite(both[..., 0]) & ~at_null).any():
        raise ValueError(
            f"c={np.asarray(c)[lost][0]:g} is too far from zero for this envelope to keep its "
            "digits; give a c nearer zero"
        )
    power = xp.clip(both[..., 0], 0, 1)
    return as_curve(study, c, level, at_null, (power, xp.zeros_like(power), both[..., 1]))
