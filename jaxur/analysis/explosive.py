"""Whether a series grows geometrically, which a test against stationarity takes for a unit root."""

import jax
import numpy as np

from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import jnp, on_given_arrays
from jaxur.runtime.blocks import by_slabs
from jaxur.runtime.memory import compiled

# Standard errors. docs/tests.md gives the shares of other series that pass it.
THRESHOLD = 6.0


@on_given_arrays
def excess(y: AnyArray) -> AnyArray:
    """Return by how many standard errors the modulus of a first-order root exceeds 1.

    ``y`` is ``(..., T)``.

    The regression has a constant and a trend. The error is the larger of the classical one and
    White's, and is widened for the residuals' autocorrelation, without which a series with two unit
    roots would pass.
    """

    def total(a: AnyArray) -> AnyArray:
        return a.sum(-1, keepdims=True)

    def ratio(a: AnyArray, b: AnyArray) -> AnyArray:
        return a / jnp.where(b > 0, b, 1)

    seen = jnp.isfinite(y)
    y, used = jnp.where(seen, y, 0), (seen[..., 1:] & seen[..., :-1]).astype(y.dtype)
    y, count = ratio(y, abs(y).max(-1, keepdims=True, initial=0)), total(used)
    time = jnp.cumsum(used, -1)
    time = used * (time - ratio(total(used * time), count))

    def detrended(a: AnyArray) -> AnyArray:
        a = used * (a - ratio(total(used * a), count))
        return a - time * ratio(total(a * time), total(time**2))

    level, change = detrended(y[..., :-1]), detrended(y[..., 1:] - y[..., :-1])
    squares = total(level**2)
    slope = ratio(total(level * change), squares)
    residuals = change - slope * level
    classical = ratio(total(residuals**2), (count - 3) * squares)
    variance = jnp.maximum(classical, ratio(total((level * residuals) ** 2), squares**2))
    variance = variance + (1000 * float(np.finfo(y.dtype).eps)) ** 2  # for an exact fit
    autocorrelation = abs(
        ratio(total(residuals[..., 1:] * residuals[..., :-1]), total(residuals**2))
    )
    return ratio(
        abs(1 + slope) - 1, jnp.sqrt(ratio(variance * (1 + autocorrelation), 1 - autocorrelation))
    )[..., 0]


_compiled = compiled(excess)


def is_explosive(y: AnyArray) -> AnyArray:
    """Return whether each series' root exceeds 1 in modulus by over ``THRESHOLD`` errors."""
    if isinstance(y, jax.Array):
        return _compiled(y) > THRESHOLD
    return by_slabs(lambda slab: excess(slab.astype(np.float64)), y) > THRESHOLD
