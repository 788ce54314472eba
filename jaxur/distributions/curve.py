"""A distribution as a smooth, monotone curve through its quantiles.

The *knots* are the quantiles at the normal scores -3.75, -3.375, ..., 3.75, on a scale that tames
the tails: the logarithm of a positive statistic, else its inverse hyperbolic sine. Between knots
the score is a rational-quadratic spline of that scale (Gregory and Delbourgo 1982), which has a
continuous slope and an inverse in closed form, so p-values and critical values cannot disagree.
Beyond the knots it goes on as a straight line.

These functions take NumPy or JAX arrays, and give back the same kind.
"""

from typing import Any, NamedTuple

import jax.scipy.special
import numpy as np

from jaxur.core.boundary import namespace

STEP = 0.375
SCORES = STEP * np.arange(-10, 11)
_SPANS = len(SCORES) - 1


def special(xp: Any) -> Any:
    if xp is not np:
        return jax.scipy.special
    from scipy import special

    return special


def to_scale(stat: Any, positive: bool) -> Any:
    xp = namespace(stat)
    return xp.log(xp.maximum(stat, 1e-30)) if positive else xp.arcsinh(stat)


def knots_of(sample: np.ndarray, positive: bool) -> np.ndarray:
    """Knots from the simulated statistics on the last axis, which is sorted in place."""
    sample.sort(axis=-1)
    count = np.isfinite(sample).sum(-1, keepdims=True)  # failed paths are NaN, and sort last
    rank = special(np).ndtr(SCORES) * (count + 1) - 1
    below = np.clip(rank.astype(int), 0, np.maximum(count - 2, 0))
    low, high = (np.take_along_axis(sample, below + i, -1).astype(float) for i in (0, 1))
    return to_scale(low + (rank - below) * (high - low), positive)


def increasing(knots: np.ndarray) -> np.ndarray:
    """Knots made strictly increasing, which noise or rounding may have left them short of."""
    ramp = 1e-4 * np.arange(knots.shape[-1])
    return np.maximum.accumulate(knots - ramp, axis=-1) + ramp


class _Span(NamedTuple):
    start: Any
    width: Any
    left: Any  # the slopes at its ends, over its mean slope
    right: Any


def _span(knots: Any, index: Any, xp: Any) -> _Span:
    """The slope at a knot is the harmonic mean of the mean slopes on its two sides."""

    def knot(i: Any) -> Any:
        return xp.take_along_axis(knots, i[..., None], axis=-1)[..., 0]

    def width(i: Any) -> Any:
        i = xp.clip(i, 0, _SPANS - 1)
        return knot(i + 1) - knot(i)

    own = width(index)
    left, right = (2 * own / (own + width(index + side)) for side in (-1, 1))
    return _Span(knot(index), own, left, right)


def cdf(knots: Any, stat: Any, positive: bool, upper: bool = False) -> Any:
    """P(statistic <= stat), or P(statistic > stat) if ``upper``. ``knots`` is ``(..., 21)``."""
    xp = namespace(knots, stat)
    missing = xp.isnan(stat) | xp.isnan(knots[..., 0])
    knots = xp.where(
        missing[..., None], xp.asarray(SCORES, knots.dtype)[(None,) * missing.ndim], knots
    )
    x = to_scale(xp.where(missing, 1, stat), positive)
    index = (x[..., None] >= knots[..., 1:-1]).sum(-1)
    span = _span(knots, index, xp)
    position = (x - span.start) / span.width
    t = xp.where(position < 0, 0, xp.where(position > 1, 1, position))
    bend = t * (1 - t)
    rise = (t**2 + span.left * bend) / (1 + (span.left + span.right - 2) * bend)
    beyond = (position - t) * xp.where(position < 0, span.left, span.right)
    score = float(SCORES[0]) + STEP * (index.astype(x.dtype) + rise + beyond)
    return xp.where(missing, xp.nan, special(xp).ndtr(-score if upper else score))


def quantile(knots: Any, probability: Any, positive: bool, upper: bool = False) -> Any:
    """The inverse of ``cdf``. ``probability`` broadcasts against the knots' leading axes."""
    xp = namespace(knots, probability)
    score = special(namespace(probability)).ndtri(probability) * (-1 if upper else 1)
    shape = np.broadcast_shapes(np.shape(score), knots.shape[:-1])
    steps = xp.broadcast_to(xp.asarray((score - float(SCORES[0])) / STEP, knots.dtype), shape)
    index = xp.clip(xp.floor(steps), 0, _SPANS - 1)
    span = _span(xp.broadcast_to(knots, (*shape, len(SCORES))), index.astype(np.int32), xp)
    position = steps - index
    rise = xp.where(position < 0, 0, xp.where(position > 1, 1, position))
    b = span.left - rise * (span.left + span.right - 2)
    t = 2 * rise / (b + xp.sqrt(b**2 + 4 * (1 - b) * rise))
    beyond = (position - rise) / xp.where(position < 0, span.left, span.right)
    x = span.start + span.width * (t + beyond)
    return xp.exp(x) if positive else xp.sinh(x)
