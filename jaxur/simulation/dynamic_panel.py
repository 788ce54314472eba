"""A panel in which each unit's y adjusts to its x, with slopes that may differ."""

import jax.numpy as jnp
from jax import Array

from jaxur.numerics.masks import lagged
from jaxur.numerics.recursions import first_order
from jaxur.runtime import options
from jaxur.runtime.aliases import KeyLike, PyTree
from jaxur.simulation import draws
from jaxur.simulation.processes import Process


class DynamicPanel(Process):
    r"""An error-correction model in each unit, as a panel ``(units, nobs, 1 + regressors)``.

    $$\Delta y_{it} = \phi (y_{i,t-1} - \theta_i'x_{i,t-d}) + e_{it}, \qquad
    x_{it} = \rho x_{i,t-1} + u_{it}$$

    The shocks are standard normal, and the series start from zero. By default y and x are unrelated
    white noise, which is the null of ``pesaran_yamagata`` and of ``dumitrescu_hurlin``.

    Args:
        units: The number of units.
        regressors: The number of x.
        c: Each of a unit's slopes is ``slope`` plus $c / \sqrt{T}$ times a standard normal draw.
        slope: The mean of the slopes.
        adjustment: $\phi$. At -1 the model is static.
        root: $\rho$.
        delay: $d$, the periods that x takes to reach y.
        loading: The mean loading of the shocks on one common shock. Each series of each unit draws
            its own, uniformly from zero to twice this.

    >>> import jaxur as ju
    >>> ju.DynamicPanel(20, regressors=2, slope=1, adjustment=-0.3, root=1).sample(0, 40).shape
    (20, 40, 3)
    """

    units: int = 10
    regressors: int = 1
    c: float = 0.0
    slope: float = 0.0
    adjustment: float = -1.0
    root: float = 0.0
    delay: int = 0
    loading: float = 0.0

    def __post_init__(self) -> None:
        for name, least in (("units", 1), ("regressors", 1), ("delay", 0)):
            self._set(**{name: options.integer(name, getattr(self, name), least)})
        names = ("c", "slope", "adjustment", "root", "loading")
        self._set(**{name: options.number(name, getattr(self, name)) for name in names})

    def sample(self, key: KeyLike, nobs: int) -> Array:
        return self._sample(key, nobs)

    def _root_rate(self) -> int:
        return 0

    def _coarse(self, paths: Array) -> Array:
        return paths[:, 1::2]

    def _shocks(self, key: Array, nobs: int) -> PyTree:
        keys, series = draws.split(key, 4), self.units * (1 + self.regressors)
        return (
            draws.normal(keys[0], nobs * series).reshape(nobs, self.units, -1),
            draws.normal(keys[1], nobs)[:, None, None],
            draws.uniform(keys[2], series).reshape(1, self.units, -1),
            draws.normal(keys[3], series - self.units).reshape(1, self.units, -1),
        )

    def _path(self, shocks: PyTree, nobs: int) -> Array:
        own, common, loadings, spread = shocks
        errors = own + 2 * self.loading * loadings * common
        x = first_order(self.root - 1, errors[..., 1:])
        target = (lagged(x, self.delay) * (self.slope + self.c * nobs**-0.5 * spread)).sum(-1)
        y = first_order(self.adjustment, errors[..., 0] - self.adjustment * target)
        return jnp.concatenate([y[..., None], x], -1).swapaxes(0, 1)
