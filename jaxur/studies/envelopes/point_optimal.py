"""The point-optimal tests behind an envelope: their exact power, and their simulation."""

from collections.abc import Callable

import jax
from jax import Array

from jaxur.distributions.inversion import RatioLaw
from jaxur.numerics.quadratic_forms import Basis, Form, orthonormal
from jaxur.numerics.trend import start_variance
from jaxur.runtime.aliases import Numeric
from jaxur.runtime.arrays import jnp, lax
from jaxur.runtime.pytree import Node
from jaxur.simulation import engine
from jaxur.simulation.innovations import Innovations
from jaxur.simulation.processes import LocalToUnity
from jaxur.studies.envelopes.heavy_tails import StudentPointOptimal


def null_process(stationary: Numeric, innovations: Innovations) -> LocalToUnity:
    """Return the random walk with these innovations, and with the start of ``parse_initial``."""
    if stationary is False:
        return LocalToUnity(innovations=innovations)
    start = {"initial": "stationary", "initial_variance": 1.0 * stationary}
    return LocalToUnity(innovations=innovations, **start)


class ExactPower(Node):
    z: Array
    stationary: Numeric
    units: Numeric = 1.0

    def __call__(self, c: Array, level: Array) -> Array:
        """Compute the point-optimal test's exact power and critical value at ``c``."""
        basis = Basis(len(self.z))
        z = basis.of_paths(jnp.asarray(self.z, float))
        ratio = basis.point_optimal(z, c, self.stationary)
        value = RatioLaw.of(ratio, Form.of(basis.ones), self.units).quantile(level)
        power = RatioLaw.of(
            ratio, basis.innovations(c, self.stationary).net_of(z), self.units
        ).tails(value)[0]
        return jnp.stack([power, value])


class GaussianPointOptimal(Node):
    """The Gaussian point-optimal statistic against each c, as ``(len(c), B)``."""

    z: Array
    stationary: Numeric
    c: Array

    def _rss(self, y: Array, c: Array | float) -> Array:
        root = 1 + c / len(y)
        first = (1 + start_variance(c, len(y), self.stationary)) ** -0.5

        def whitened(x: Array) -> Array:
            return jnp.concatenate([first * x[:1], x[1:] - root * x[:-1]])

        y, q = whitened(y), orthonormal(whitened(jnp.asarray(self.z, float)))
        return ((y - q @ (q.T @ y)) ** 2).sum(0)

    def each(self, paths_at: Callable[[Array], Array]) -> Array:
        def at(c: Array) -> Array:
            y = paths_at(c)
            return len(y) * (self._rss(y, c) / self._rss(y, 0.0) - 1) - c

        return lax.map(jax.checkpoint(at), jnp.asarray(self.c, float))

    def __call__(self, paths: Array) -> Array:
        return self.each(lambda _: paths)


class SimulatedStatistics(Node):
    """A job that simulates the point-optimal statistics, as ``(len(c), 1, B)``.

    The paths are those of the null, or else those at each statistic's own c.
    """

    statistic: GaussianPointOptimal | StudentPointOptimal
    process: LocalToUnity
    under_null: bool

    def __call__(self, keys: Array) -> Array:
        nobs = len(self.statistic.z)
        shocks = engine.draw_shocks(self.process, keys, nobs)
        if self.under_null:
            return self.statistic(engine.build_paths(self.process, shocks, nobs))[:, None]
        return self.statistic.each(
            lambda c: engine.build_paths(self.process._replace(c=c), shocks, nobs)
        )[:, None]
