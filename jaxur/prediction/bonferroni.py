"""The interval for a predictor's local parameter c that Campbell and Yogo's test uses.

It inverts the limit law of the DF-GLS statistic. Each of its two ends has a level of its own, which
depends on the correlation of the shocks. That level is the highest at which the test of the slope
keeps its size for every c from -50 to 5. ``experiments/tables/bonferroni_tables.py`` simulates
both.
"""

import functools
from typing import NamedTuple

import numpy as np
from jax import Array

from jaxur.distributions import store
from jaxur.numerics.masks import hats
from jaxur.runtime.arrays import jnp

# The one-sided levels of the test of the slope, and the absolute correlations.
LEVELS = np.array([0.25, 0.1, 0.05, 0.025, 0.01, 0.005, 0.001])
CORRELATIONS = np.r_[np.arange(1, 40) / 40, 0.99, 0.999]
# The DF-GLS statistics, and the normal scores of their probabilities.
STATISTICS = np.sinh(np.linspace(np.arcsinh(-8), np.arcsinh(200), 220))
SCORES = np.linspace(-3.5, 3.5, 57)


class Table(NamedTuple):
    belt: np.ndarray  # (STATISTICS, SCORES): the c at which the statistic has that score
    scores: np.ndarray  # (2, LEVELS, CORRELATIONS): those of the interval's lower and upper ends


@functools.cache
def table() -> Table:
    return Table(*(np.asarray(store.entry("campbell_yogo", n), float) for n in Table._fields))


def c_at(dfgls: Array, scores: Array) -> Array:
    """Return the c at which each of the statistics ``(B,)`` has its normal scores ``(..., B)``."""
    belt = hats(STATISTICS, dfgls) @ jnp.asarray(table().belt, dfgls.dtype)
    spread = (None,) * (scores.ndim - 1)
    c = (hats(SCORES, scores) * belt[spread]).sum(-1)
    # Far from a unit root the statistic is -sqrt(-c / 2), plus noise that does not depend on c.
    beyond = jnp.maximum(STATISTICS[0].item() - dfgls, 0)[spread]
    return c - 2 * beyond * (beyond + jnp.sqrt(2 * jnp.maximum(-c, 1)))


def ends(dfgls: Array, correlation: Array) -> Array:
    """Return the lower and the upper end of the interval for c, as ``(2, LEVELS, B)``."""
    shares = hats(CORRELATIONS, jnp.abs(correlation))
    return c_at(dfgls, jnp.asarray(table().scores, dfgls.dtype) @ shares.T)
