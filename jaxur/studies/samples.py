"""Quantiles and rejection counts of simulated statistics, whose last axis runs over the paths.

The samples are NumPy or JAX arrays, with NaN for a failed path. A count has no gradient and a
quantile a noisy one, so in JAX the values stay exact and the gradients are those of a version
smoothed by a normal kernel. Its width is reps^(-1/5) normal scores, and its bias is of the order
of that width squared. Given the paths' ``scores``, the gradient that they carry is added.
"""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.distributions.normal import special
from jaxur.runtime.aliases import AnyArray, Numeric
from jaxur.runtime.derivatives import held, slope_only
from jaxur.runtime.options import is_traced
from jaxur.runtime.precision import namespace

# The half-width, in normal scores, of the differences that measure a local slope.
SPREAD = 0.15


def failures_as_nan(sample: Array) -> Array:
    return jnp.where(jnp.isfinite(sample), sample, jnp.nan)


def neighbours(probability: AnyArray) -> AnyArray:
    """Stack the probabilities ``SPREAD`` normal scores below, at and above these on a last axis."""
    xp = namespace(probability)
    score = special(xp).ndtri(probability)
    below, above = (special(xp).ndtr(score + side * SPREAD) for side in (-1, 1))
    return xp.stack([below, probability, above], -1)


def score_se(probability: AnyArray, count: Numeric) -> AnyArray:
    """Return the standard error of a simulated probability, in normal scores."""
    xp = namespace(probability, count)
    density = xp.exp(-(special(xp).ndtri(probability) ** 2) / 2) / math.sqrt(2 * math.pi)
    return xp.sqrt(probability * (1 - probability) / xp.maximum(count, 1)) / density


def _around(sample: AnyArray, probability: AnyArray) -> AnyArray:
    """Return the quantiles at ``neighbours(probability)``, for probabilities ``(..., L)``."""
    ordered, xp = namespace(sample).sort(sample), namespace(sample, probability)
    last = xp.maximum((~xp.isnan(ordered)).sum(-1, keepdims=True) - 1, 0)
    wanted = xp.asarray(neighbours(probability), sample.dtype)
    wanted = xp.broadcast_to(wanted, (*sample.shape[:-1], *wanted.shape[-2:]))
    rank = wanted.reshape(*last.shape[:-1], -1) * last.astype(sample.dtype)
    below = rank.astype(last.dtype)
    low, high = (xp.take_along_axis(ordered, xp.minimum(below + i, last), -1) for i in (0, 1))
    return (low + (rank - xp.floor(rank)) * (high - low)).reshape(wanted.shape)


def slope(around: AnyArray) -> AnyArray:
    """Return the change in a quantile for each normal score, from its two neighbours."""
    return (around[..., 2] - around[..., 0]) / (2 * SPREAD)


def around_count(sample: AnyArray, count: AnyArray) -> AnyArray:
    """Return the quantiles around the point that has so many paths below it, or near that."""
    reps = sample.shape[-1]
    edge = min(20 / reps, 0.5)
    return _around(sample, namespace(count).clip(count / reps, edge, 1 - edge))


def kernel_width(reps: int, around: AnyArray) -> AnyArray:
    """Return reps^(-1/5) normal scores in the statistic's units. It is infinite at a tie."""
    width = reps**-0.2 * slope(around)
    return namespace(width).where(width > 0, width, np.inf)


def _local(sample: Array, points: AnyArray, around: AnyArray) -> tuple[AnyArray, Array]:
    """Estimate the paths' density at each point ``(..., L)``, and a mean of the paths near it.

    Only the mean has a gradient. It is that of a local linear regression: a plain kernel mean would
    be biased by any parameter that rescales the statistic.
    """
    values, points, around = held((sample[..., None, :], points, around))
    xp = namespace(values, points, around)
    failed, width = xp.isnan(values), kernel_width(sample.shape[-1], around)
    gap = xp.clip((points[..., None] - xp.where(failed, 0, values)) / width[..., None], -40, 40)
    kernel = xp.where(failed, 0, xp.exp(-(gap**2) / 2))
    mass = kernel.sum(-1, keepdims=True)
    share = kernel / xp.maximum(mass, 1e-30)
    centre = (share * gap).sum(-1, keepdims=True)
    spread = 1 + (kernel * (gap - centre) ** 2).sum(-1, keepdims=True)  # the 1 tames few paths
    weights = share - kernel * centre * (gap - centre) / spread
    moving = sample[..., None, :] if is_traced(sample) else values
    mean = (namespace(moving, failed).where(failed, 0, moving) * weights).sum(-1)
    return mass[..., 0] / (math.sqrt(2 * math.pi) * width), mean


def _by_scores(events: AnyArray, counted: AnyArray, scores: Array) -> Array:
    """Return zero, with the gradient of the number of events among the paths that are counted."""
    xp = namespace(events, counted)
    rate = events.sum(-1, keepdims=True) / xp.maximum(counted.sum(-1, keepdims=True), 1)
    centred = xp.where(counted, events - rate, 0)
    return (jnp.broadcast_to(scores, centred.shape) * centred).sum(-1)


def quantiles(
    sample: AnyArray, probability: AnyArray, scores: AnyArray = None
) -> tuple[AnyArray, AnyArray]:
    """Return the sample's quantiles with their neighbours ``(..., L, 3)``, and standard errors."""
    around = _around(fixed := held(sample), probability)
    xp = namespace(around)
    count = (~xp.isnan(fixed)).sum(-1, keepdims=True).astype(sample.dtype)
    wanted = xp.broadcast_to(xp.asarray(probability, sample.dtype), around.shape[:-1])
    se = slope(around) * score_se(wanted, count)
    if namespace(sample) is np:
        return around, se
    density, mean = _local(sample, around[..., 1], around)  # a quantile moves as its paths do
    moved = slope_only(mean) if is_traced(mean) else np.zeros(mean.shape, sample.dtype)
    if scores is not None:
        values = fixed[..., None, :]
        gained = _by_scores(values < held(around)[..., 1:2], values == values, scores)
        moved = moved - gained / namespace(density).where(density > 0, density, np.inf)
    return jnp.asarray(moved[..., None] + around), jnp.asarray(se)


def count_below(
    sample: AnyArray, points: AnyArray, smooth: bool, scores: AnyArray = None
) -> AnyArray:
    """Count the paths below the points ``(..., 3)``. If ``smooth``, the middle has a gradient."""
    fixed, fixed_points = held((sample, points))
    count = (fixed[..., None, :] < fixed_points[..., None]).sum(-1).astype(sample.dtype)
    if namespace(sample, points) is np or not smooth:
        return count
    density, mean = _local(sample, points[..., 1:2], around_count(fixed, count[..., 1:2]))
    moved = slope_only(points[..., 1:2] - mean) * density
    if scores is not None:
        below = fixed < fixed_points[..., 1:2]
        moved += _by_scores(below, below | True, scores)[..., None]
    return moved + count
