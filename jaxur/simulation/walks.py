"""Several random walks side by side: the null of the cointegration tests."""

import jax.numpy as jnp
from jax import Array

from jaxur.numerics.recursions import first_order, quasi_differences
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Numeric
from jaxur.simulation import draws
from jaxur.simulation.innovations import Gaussian
from jaxur.simulation.processes import Draws, Linear


class RandomWalks(Linear):
    """``dim`` independent Gaussian walks from zero, as a system ``(nobs, dim)``.

    Args:
        dim: The number of series.
        c: The first series has the root 1 + c/T, so that a negative ``c`` gives a cointegrating
            rank of one.
        drift: The last series has the trend ``drift`` times $t$.

    >>> import jaxur as ju
    >>> ju.RandomWalks(3).sample(0, 100).shape
    (100, 3)
    """

    dim: int = 2
    c: float = 0.0
    drift: float = 0.0

    def __post_init__(self) -> None:
        self._set(dim=options.integer("dim", self.dim, 1), c=options.number("c", self.c))
        self._set(drift=options.number("drift", self.drift))

    def _draws(self, key: Array, nobs: int) -> Draws:
        return Draws(draws.normal(key, nobs * self.dim).reshape(nobs, self.dim), jnp.zeros(0))

    def _shocks_of(self, drawn: Draws) -> Array:
        return drawn.steps

    def _trend(self, time: Array) -> Array:
        return self.drift * time

    def _path(self, shocks: Array, nobs: int) -> Array:
        unit = jnp.eye(self.dim, dtype=shocks.dtype)
        walks = first_order(self.c / nobs * unit[0], shocks)
        return walks + jnp.outer(self._trend(jnp.arange(1, nobs + 1, dtype=unit.dtype)), unit[-1])

    def _density_fault(self, nobs: int, given: bool) -> str | None:
        return None

    def _log_density(self, y: Array) -> Array:
        walks = y - self._path(jnp.zeros_like(y), len(y))
        decay = self.c / len(y) * jnp.eye(1, self.dim, dtype=y.dtype)
        return Gaussian().log_density(quasi_differences(walks, decay).ravel())

    def log_density(self, y: Numeric) -> AnyArray:
        """The logarithm of the joint density of a path, or of each of a batch ``(..., nobs, dim)``.

        Args:
            y: The paths.
        """
        return self._log_densities(y, None, self.dim)


class TrendingWalks(RandomWalks):
    """Walks under a trend of this degree, so steep that a steeper one would change no test."""

    degree: int = 1

    def _trend(self, time: Array) -> Array:
        return 100 * self.degree**2 * len(time) ** 0.5 * (time / len(time)) ** self.degree
