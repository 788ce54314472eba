"""Quantiles and rejection counts of simulated statistics, whose last axis runs over the paths.

The samples are NumPy or JAX arrays, with NaN for a failed path. A count has no gradient and a
quantile a noisy one, so in JAX the values stay exact and the gradients are those of a version
smoothed by a normal kernel. Its width is reps^(-1/5) normal scores, and its bias is of the order
of that width squared.
"""

import math
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.core.boundary import namespace
from jaxur.distributions.curve import special

# The half-width, in normal scores, of the differences that measure a local slope.
SPREAD = 0.15


def failures_as_nan(sample: Array) -> Array:
    return jnp.where(jnp.isfinite(sample), sample, jnp.nan)


def neighbours(probability: Any) -> Any:
    """The probabilities ``SPREAD`` normal scores below, at and above these, on a new last axis."""
    xp = namespace(probability)
    score = special(xp).ndtri(probability)
    below, above = (special(xp).ndtr(score + side * SPREAD) for side in (-1, 1))
    return xp.stack([below, probability, above], -1)


def score_se(probability: Any, count: Any) -> Any:
    """The standard error of a simulated probability, in normal scores."""
    xp = namespace(probability, count)
    density = xp.exp(-(special(xp).ndtri(probability) ** 2) / 2) / math.sqrt(2 * math.pi)
    return xp.sqrt(probability * (1 - probability) / xp.maximum(count, 1)) / density


def _around(sample: Any, probability: Any) -> Any:
    """The quantiles at ``neighbours(probability)``, for probabilities ``(..., L)``."""
    xp = namespace(sample)
    ordered = np.sort(sample) if xp is np else jnp.sort(lax.stop_gradient(sample))
    last = xp.maximum((~xp.isnan(sample)).sum(-1, keepdims=True) - 1, 0)
    wanted = xp.asarray(neighbours(probability), sample.dtype)
    wanted = xp.broadcast_to(wanted, (*sample.shape[:-1], *wanted.shape[-2:]))
    rank = wanted.reshape(*last.shape[:-1], -1) * last.astype(sample.dtype)
    below = rank.astype(last.dtype)
    low, high = (xp.take_along_axis(ordered, xp.minimum(below + i, last), -1) for i in (0, 1))
    return (low + (rank - xp.floor(rank)) * (high - low)).reshape(wanted.shape)


def _slope(around: Any) -> Any:
    """The change in the quantile for each normal score."""
    return (around[..., 2] - around[..., 0]) / (2 * SPREAD)


def _distances(sample: Array, points: Array, around: Array) -> Array:
    """``(..., L, reps)``: how many kernel widths each point lies above each path's value."""
    width = lax.stop_gradient(sample.shape[-1] ** -0.2 * _slope(around))
    failed = jnp.isnan(sample)[..., None, :]
    gap = points[..., None] - jnp.where(failed, 0, sample[..., None, :])
    return jnp.where(failed, -30, gap / jnp.where(width > 0, width, jnp.inf)[..., None])


def quantiles(sample: Any, probability: Any) -> tuple[Any, Any]:
    """The quantiles with their neighbours, ``(..., L, 3)``, and their standard errors."""
    xp = namespace(sample, probability)
    sample = xp.asarray(sample)
    around = _around(sample, probability)
    count = (~xp.isnan(sample)).sum(-1, keepdims=True).astype(sample.dtype)
    wanted = xp.broadcast_to(xp.asarray(probability, sample.dtype), around.shape[:-1])
    se = _slope(around) * score_se(wanted, count)
    if xp is not np:  # a quantile moves as the paths at it do, by a local linear regression
        d = lax.stop_gradient(_distances(sample, around[..., 1], around))
        kernel = jnp.exp(-(d**2) / 2)
        first, second = ((kernel * d**power).sum(-1, keepdims=True) for power in (1, 2))
        weights = kernel * (1e-3 + second - d * first)
        values = jnp.where(jnp.isnan(sample), 0, sample)[..., None, :]
        mean = (weights * values).sum(-1) / weights.sum(-1)
        around = around + (mean - lax.stop_gradient(mean))[..., None]
    return around, se


def count_below(sample: Any, points: Any) -> Any:
    """How many paths lie below each of the points ``(..., 3)``. The middle one has a gradient."""
    xp = namespace(sample, points)
    count = (sample[..., None, :] < points[..., None]).sum(-1).astype(sample.dtype)
    if xp is np:
        return count
    reps = sample.shape[-1]
    edge = min(20 / reps, 0.5)
    around = _around(sample, jnp.clip(count[..., 1:2] / reps, edge, 1 - edge))
    smooth = special(jnp).ndtr(_distances(sample, points[..., 1:2], around)).sum(-1)
    return count + (smooth - lax.stop_gradient(smooth))
