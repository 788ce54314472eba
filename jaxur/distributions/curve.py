"""A distribution as a smooth, monotone curve through its quantiles.

The *knots* are the quantiles at the normal scores -3.75, -3.375, ..., 3.75, on a scale that tames
the tails: the logarithm of a positive statistic, else its inverse hyperbolic sine. Between knots
the score is a rational-quadratic spline of that scale (Gregory and Delbourgo 1982), which has a
continuous slope and an inverse in closed form, so p-values and critical values cannot disagree.
Beyond the knots it goes on as a straight line.

A *deep* distribution has ten more numbers after those 21: its left tail's knots at the scores -6,
..., -3, which take over below -2.625, and then the least probability that they are good for.

These functions take NumPy or JAX arrays, and give back the same kind.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jaxur.distributions import normal
from jaxur.distributions.normal import special
from jaxur.runtime.aliases import AnyArray, ArrayLibrary, Numeric
from jaxur.runtime.precision import namespace

STEP = 0.375
SCORES = STEP * np.arange(-10, 11)
SPANS = len(SCORES) - 1
TAIL_SCORES = STEP * np.arange(-16, -7)
BODY = len(SCORES)
DEEP = BODY + len(TAIL_SCORES) + 1
FLOOR = 1e-4  # the least probability that the body is good for

JOINT = 3  # the body's knot that follows the tail's last


def _either(
    flags: Numeric,
    x: AnyArray,
    yes: Callable[[AnyArray], AnyArray],
    no: Callable[[AnyArray], AnyArray],
) -> AnyArray:
    """Return ``yes(x)`` or ``no(x)``, by one flag or by flags that broadcast against ``x``."""
    flags = np.asarray(flags)
    if flags.all() or not flags.any():
        return yes(x) if flags.all() else no(x)
    return namespace(x).where(flags[(None,) * (x.ndim - flags.ndim)], yes(x), no(x))


def to_scale(stat: AnyArray, positive: Numeric) -> AnyArray:
    """Put a statistic on the knots' scale: its logarithm if ``positive``, else its arcsinh."""
    xp = namespace(stat)
    return _either(positive, stat, lambda x: xp.log(xp.maximum(x, 1e-30)), xp.arcsinh)


def knots_of(sample: np.ndarray, positive: Numeric) -> np.ndarray:
    """Estimate knots from the simulated statistics on the last axis, which is sorted in place."""
    sample.sort(axis=-1)
    count = np.isfinite(sample).sum(-1, keepdims=True)  # failed paths are NaN, and sort last
    rank = special(np).ndtr(SCORES) * (count + 1) - 1
    below = np.clip(rank.astype(int), 0, np.maximum(count - 2, 0))
    low, high = (np.take_along_axis(sample, below + i, -1).astype(float) for i in (0, 1))
    knots = to_scale(low + (rank - below) * (high - low), np.expand_dims(positive, -1))
    # A knot with fewer than four paths beyond it continues the line of those within.
    thin = min(int((special(np).ndtr(SCORES) * sample.shape[-1] < 4).sum()), SPANS // 2 - 1)
    for ends in (knots, knots[..., ::-1]):
        step = (ends[..., thin, None] - ends[..., thin + 2, None]) / 2
        ends[..., :thin] = ends[..., thin, None] + step * np.arange(thin, 0, -1)
    return knots


def increasing(knots: np.ndarray) -> np.ndarray:
    """Make knots strictly increasing, which noise or rounding may have left them short of."""
    ramp = 1e-4 * np.arange(knots.shape[-1])
    return np.maximum.accumulate(knots - ramp, axis=-1) + ramp


def with_deep_tail(
    body: np.ndarray, tail: np.ndarray | None = None, floor: float = FLOOR
) -> np.ndarray:
    """Return the knots of a deep distribution. With no ``tail`` it is the body's curve alone."""
    if tail is None:
        steps = np.arange(JOINT - len(TAIL_SCORES), 0)
        tail = np.r_[body[0] + (body[1] - body[0]) * steps, body[:JOINT]]
    below = -increasing(-np.r_[tail, body[JOINT]][::-1])[:0:-1]
    return np.r_[body, below, floor]


def floor_of(knots: AnyArray) -> AnyArray:
    """Return the least probability that each distribution is good for."""
    return np.asarray(knots)[..., -1] if knots.shape[-1] == DEEP else FLOOR


def part_of(knots: AnyArray, is_low: Callable[[AnyArray], AnyArray]) -> tuple[AnyArray, Numeric]:
    """Return 21 knots and the first one's score, from the tail or from the body.

    The tail serves where ``is_low`` is true of the knot at the joint.
    """
    body = knots[..., :BODY]
    if knots.shape[-1] == BODY:
        return body, float(SCORES[0])
    low = is_low(knots[..., JOINT])
    xp = namespace(knots, low)
    if xp is np and not low.any():
        return body, float(SCORES[0])
    rest = knots[..., JOINT : JOINT + BODY - len(TAIL_SCORES)]
    tail = xp.concatenate([knots[..., BODY:-1], rest], -1)
    first = xp.where(low, float(TAIL_SCORES[0]), float(SCORES[0])).astype(knots.dtype)
    shape = (*low.shape, BODY)
    return xp.where(low[..., None], *(xp.broadcast_to(a, shape) for a in (tail, body))), first


class Span(NamedTuple):
    start: AnyArray
    width: AnyArray
    left: AnyArray  # the slopes at its ends, over its mean slope
    right: AnyArray


def span_of(knots: AnyArray, index: AnyArray, xp: ArrayLibrary) -> Span:
    """Return the piece of the spline between the knots ``index`` and ``index + 1``.

    The slope at a knot is the harmonic mean of the mean slopes on its two sides.
    """

    def knot(i: AnyArray) -> AnyArray:
        return xp.take_along_axis(knots, i[..., None], axis=-1)[..., 0]

    def width(i: AnyArray) -> AnyArray:
        i = xp.clip(i, 0, SPANS - 1)
        return knot(i + 1) - knot(i)

    span_width = width(index)
    left, right = (2 * span_width / (span_width + width(index + side)) for side in (-1, 1))
    return Span(knot(index), span_width, left, right)


def score_at(x: AnyArray, span: Span, first: Numeric, where: Callable[..., Any]) -> AnyArray:
    """Return the normal score at ``x``, in or beyond a span that starts at the score ``first``."""
    position = (x - span.start) / span.width
    t = where(position < 0, 0, where(position > 1, 1, position))
    bend = t * (1 - t)
    rise = (t * t + span.left * bend) / (1 + (span.left + span.right - 2) * bend)
    return first + STEP * (rise + (position - t) * where(position < 0, span.left, span.right))


def cdf(knots: AnyArray, stat: AnyArray, positive: Numeric, upper: Numeric = False) -> AnyArray:
    """Return P(statistic <= stat), or P(statistic > stat) if ``upper``."""
    xp = namespace(knots, stat)
    missing = xp.isnan(stat) | xp.isnan(knots[..., 0])
    x = to_scale(xp.where(missing, 1, stat), positive)
    knots, first = part_of(knots, lambda joint: x < joint)
    knots = xp.where(
        missing[..., None], xp.asarray(SCORES, knots.dtype)[(None,) * missing.ndim], knots
    )
    index = (x[..., None] >= knots[..., 1:-1]).sum(-1)
    score = score_at(x, span_of(knots, index, xp), first + STEP * index.astype(x.dtype), xp.where)
    return xp.where(missing, xp.nan, normal.cdf(_either(upper, score, xp.negative, xp.positive)))


def quantile(
    knots: AnyArray, probability: Numeric, positive: Numeric, upper: Numeric = False
) -> AnyArray:
    """Invert ``cdf``. ``probability`` broadcasts against the knots' leading axes."""
    xp = namespace(knots, probability)
    score = normal.quantile(probability)
    shape = np.broadcast_shapes(np.shape(score), knots.shape[:-1])
    score = xp.broadcast_to(xp.asarray(score, knots.dtype), shape)
    score = _either(upper, score, xp.negative, xp.positive)
    knots, first = part_of(knots, lambda _: score < float(SCORES[JOINT]))
    steps = (score - first) / STEP
    index = xp.clip(xp.floor(steps), 0, SPANS - 1)
    span = span_of(xp.broadcast_to(knots, (*shape, BODY)), index.astype(np.int32), xp)
    position = steps - index
    rise = xp.where(position < 0, 0, xp.where(position > 1, 1, position))
    b = span.left - rise * (span.left + span.right - 2)
    t = 2 * rise / (b + xp.sqrt(b**2 + 4 * (1 - b) * rise))
    beyond = (position - rise) / xp.where(position < 0, span.left, span.right)
    x = span.start + span.width * (t + beyond)
    return _either(positive, x, xp.exp, xp.sinh)


if not TYPE_CHECKING:

    def __getattr__(name: str) -> AnyArray:
        """Supply ``Sides``, which released pickles look for in this module."""
        if name != "Sides":
            raise AttributeError(name)
        from jaxur.distributions.sides import Sides

        return Sides
