"""A series that the past of a persistent one may predict."""

import jax.numpy as jnp
from jax import Array

from jaxur.numerics.masks import lagged
from jaxur.numerics.recursions import first_order, quasi_differences
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, KeyLike, Numeric, PyTree
from jaxur.simulation import draws
from jaxur.simulation.innovations import Gaussian
from jaxur.simulation.processes import Process


class Predictive(Process):
    r"""A series y and its persistent predictors x, as a system ``(nobs, 1 + count)``.

    $$y_t = \text{slope} \cdot x_{t-1} + u_t$$

    $$x_t = \left(1 + \frac{c}{T}\right) x_{t-1} + e_t$$

    The shocks are standard normal, and $x_0 = 0$. The null is a ``slope`` of zero, at any c. So a
    ``power_curve`` of this process runs along a nuisance parameter, and is never size-adjusted.
    ``power_surface`` varies the slope too.

    Args:
        c: The local parameter of the predictors.
        slope: The coefficient of the first predictor. Power depends on it through slope times T.
        correlation: That of $u_t$ and the first predictor's $e_t$, between -1 and 1.
        count: The number of predictors. The others have the same root and independent shocks.

    >>> import jaxur as ju
    >>> ju.Predictive(c=-5, slope=0.05, correlation=-0.9).sample(0, 100).shape
    (100, 2)
    """

    c: float = 0.0
    slope: float = 0.0
    correlation: float = 0.0
    count: int = 1

    _tested = "slope"

    def __post_init__(self) -> None:
        for name in ("c", "slope", "correlation"):
            self._set(**{name: options.number(name, getattr(self, name))})
        self._set(count=options.integer("count", self.count, 1))
        is_proper = abs(self.correlation) < 1
        options.require("correlation", self.correlation, is_proper, "between -1 and 1")

    def sample(self, key: KeyLike, nobs: int) -> Array:
        return self._sample(key, nobs)

    def _shocks(self, key: Array, nobs: int) -> PyTree:
        steps = draws.normal(key, nobs * (1 + self.count)).reshape(nobs, -1)
        own = (1 - self.correlation**2) ** 0.5 * steps[:, :1]
        return own + self.correlation * steps[:, 1:2], steps[:, 1:]

    def _path(self, shocks: PyTree, nobs: int) -> Array:
        x = first_order(self.c / nobs, shocks[1])
        return jnp.concatenate([self.slope * lagged(x[:, :1], 1) + shocks[0], x], 1)

    def _coarse(self, paths: Array) -> Array:
        return jnp.concatenate([paths[::2, :1] + paths[1::2, :1], paths[1::2, 1:]], 1)

    def _density_fault(self, nobs: int, given: bool) -> str | None:
        return None

    def _log_density(self, y: Array) -> Array:
        steps, rest = quasi_differences(y[:, 1:], self.c / len(y)), (1 - self.correlation**2) ** 0.5
        own = y[:, 0] - self.slope * lagged(y[:, 1], 1) - self.correlation * steps[:, 0]
        return Gaussian().log_density(jnp.append(own / rest, steps)) - len(y) * jnp.log(rest)

    def log_density(self, y: Numeric) -> AnyArray:
        """The logarithm of the joint density of a path, or of each of a batch of systems.

        Args:
            y: The paths.
        """
        return self._log_densities(y, None, 1 + self.count)
