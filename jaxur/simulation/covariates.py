"""A series with a root near one, beside stationary series that explain some of its errors."""

import jax.numpy as jnp
from jax import Array

from jaxur.numerics.recursions import first_order, quasi_differences
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, KeyLike, Numeric, PyTree
from jaxur.simulation import draws
from jaxur.simulation.innovations import Gaussian
from jaxur.simulation.processes import Process


class Covariates(Process):
    """A series y and its stationary covariates x, as a system ``(nobs, 1 + count)``.

    y has the root 1 + c/T and starts from zero. Its standard normal shock has the squared
    correlation ``r2`` with that of the first covariate. Any other covariate is independent of both.

    Args:
        c: The local parameter of y.
        r2: From 0 up to 1. It is also the squared long-run correlation.
        count: The number of covariates.
        ar: The first-order autoregressive coefficient of y's errors.
        covariate_ar: That of each covariate.

    >>> import jaxur as ju
    >>> ju.Covariates(c=-5, r2=0.5).sample(0, 100).shape
    (100, 2)
    """

    c: float = 0.0
    r2: float = 0.0
    count: int = 1
    ar: float = 0.0
    covariate_ar: float = 0.0

    def __post_init__(self) -> None:
        for name in ("c", "r2", "ar", "covariate_ar"):
            self._set(**{name: options.number(name, getattr(self, name))})
        self._set(count=options.integer("count", self.count, 1))
        options.require("r2", self.r2, (self.r2 >= 0) & (self.r2 < 1), "at least 0 and less than 1")
        for name in ("ar", "covariate_ar"):
            value = getattr(self, name)
            options.require(name, value, abs(value) < 1, "between -1 and 1")

    def sample(self, key: KeyLike, nobs: int) -> Array:
        return self._sample(key, nobs)

    def _shocks(self, key: Array, nobs: int) -> PyTree:
        steps = draws.normal(key, nobs * (1 + self.count)).reshape(nobs, -1)
        errors = (1 - self.r2) ** 0.5 * steps[:, :1] + self.r2**0.5 * steps[:, 1:2]
        return first_order(self.ar - 1, errors), first_order(self.covariate_ar - 1, steps[:, 1:])

    def _path(self, shocks: PyTree, nobs: int) -> Array:
        return jnp.concatenate([first_order(self.c / nobs, shocks[0]), shocks[1]], 1)

    def _coarse(self, paths: Array) -> Array:
        return jnp.concatenate([paths[1::2, :1], paths[::2, 1:] + paths[1::2, 1:]], 1)

    def _density_fault(self, nobs: int, given: bool) -> str | None:
        return None

    def _log_density(self, y: Array) -> Array:
        errors = quasi_differences(quasi_differences(y[:, 0], self.c / len(y)), self.ar - 1)
        steps, rest = quasi_differences(y[:, 1:], self.covariate_ar - 1), (1 - self.r2) ** 0.5
        shocks = jnp.append((errors - self.r2**0.5 * steps[:, 0]) / rest, steps)
        return Gaussian().log_density(shocks) - len(y) * jnp.log(rest)

    def log_density(self, y: Numeric) -> AnyArray:
        """The logarithm of the joint density of a path, or of each of a batch of systems.

        Args:
            y: The paths.
        """
        return self._log_densities(y, None, 1 + self.count)
