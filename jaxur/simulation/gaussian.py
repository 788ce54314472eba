"""Processes whose paths are jointly normal, and what a statistic may ignore in a path."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.memory import compiled
from jaxur.simulation.components import DominantDrift, LocalLevel, SeasonalWalk
from jaxur.simulation.innovations import Gaussian
from jaxur.simulation.processes import Draws, Linear, LocalToUnity, Process
from jaxur.simulation.walks import RandomWalks, TrendingWalks

MOST_TERMS = 3

_KNOWN = (LocalToUnity, LocalLevel, SeasonalWalk, RandomWalks, TrendingWalks, DominantDrift)


class Invariance(NamedTuple):
    """The changes to a series that leave a statistic as it is.

    The statistic keeps its value when a polynomial of so many ``terms`` is added to the series.

    With ``scale`` it also does when the series is multiplied by a positive number. Both hold for
    any one series of a system.
    """

    terms: int = 0
    scale: bool = False


def is_gaussian(process: Process) -> bool:
    """Return whether a process is one of jaxur's whose paths are jointly normal.

    A subclass is not taken to be, since it may draw its paths in any way.
    """
    innovations = getattr(process, "innovations", Gaussian())
    return type(process) in _KNOWN and type(innovations) is Gaussian


def polynomials(nobs: int) -> np.ndarray:
    return np.linspace(-1, 1, nobs)[:, None] ** np.arange(MOST_TERMS)


def zero_draws(process: Linear, nobs: int) -> Draws:
    shapes = jax.eval_shape(lambda: process._draws(jax.random.key(0, impl="threefry2x32"), nobs))
    return Draws(*(jnp.zeros(part.shape) for part in shapes))


def flat(drawn: Draws) -> Array:
    return jnp.concatenate([drawn.steps.ravel(), drawn.start])


@functools.partial(compiled, static_argnames="nobs")
def loadings(process: Linear, nobs: int) -> Array:
    """Compute the effect of each of the ``flat`` draws (columns) on each value of a path (rows)."""
    steps, start = jax.jacfwd(lambda d: process._path_of(d).ravel())(zero_draws(process, nobs))
    return jnp.concatenate([steps.reshape(len(steps), -1), start], 1)


def complement(z: np.ndarray) -> AnyArray:
    """Return orthonormal columns that are orthogonal to ``z`` and with it span everything."""
    return np.linalg.qr(z, "complete")[0][:, z.shape[1] :]
