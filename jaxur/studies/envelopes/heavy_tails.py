"""The point-optimal statistic under Student's t errors, whose degrees of freedom are known.

The best invariant test integrates the likelihood over the trend's k coefficients and the scale. By
Laplace's approximation that is its maximum over them, with T - k for T in the power of the scale.
An error in a likelihood ratio costs power only by its square, and Gaussian errors leave none.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxur.numerics.least_squares.few import regress
from jaxur.numerics.masks import lagged
from jaxur.runtime.aliases import AnyArray, Numeric
from jaxur.runtime.pytree import Node

_STEPS = 8  # of reweighted least squares


class StudentPointOptimal(Node):
    """The point-optimal statistic against each c under Student's t errors, on the scale of P_T.

    Its values are ``(len(c), B)``.
    """

    z: AnyArray
    df: Numeric
    c: AnyArray

    def _deviance(self, y: Array, c: Array | float) -> Array:
        y, z = (x - (1 + c / len(y)) * lagged(x, 1) for x in (y, jnp.asarray(self.z, float)))
        columns, dof = [z[:, i, None] for i in range(z.shape[1])], len(y) - z.shape[1]

        def weights(errors: Array, variance: Array) -> Array:
            return (self.df + 1) / (self.df + errors**2 / variance[None])

        def step(state: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], None]:
            """Take one step of reweighted least squares.

            The sum of the weights, which ends up a known number, speeds the scale's steps.
            """
            errors, variance = state
            root = jnp.sqrt(error_weights := weights(errors, variance))
            errors = regress(root * errors, [root * x for x in columns]).residuals / root
            total = dof + (error_weights.sum(0) - len(y) - z.shape[1] / self.df)
            return (errors, (error_weights * errors**2).sum(0) / jnp.maximum(total, dof / 4)), None

        errors = regress(y, columns).residuals
        start = errors, jnp.exp(jnp.log(errors**2 + 1e-30).mean(0) + 1)
        errors, variance = lax.scan(step, start, None, _STEPS)[0]
        misfit = jnp.log1p(errors**2 / (self.df * variance)[None]).sum(0)
        return dof * jnp.log(variance) + (self.df + 1) * misfit

    def each(self, paths_at: Callable[[Array], Array]) -> Array:
        def at(c: Array) -> Array:
            y = paths_at(c)
            return self._deviance(y, c) - self._deviance(y, 0.0) - c

        return lax.map(jax.checkpoint(at), jnp.asarray(self.c, float))

    def __call__(self, paths: Array) -> Array:
        c = jnp.asarray(self.c, float)
        deviances = lax.map(jax.checkpoint(lambda c: self._deviance(paths, c)), c)
        return deviances - self._deviance(paths, 0.0)[None] - c[:, None]


def as_r2(df: Numeric) -> Numeric:
    """Return the R^2 of a covariate that gives the same limit as Student's t errors do.

    The covariate has a known mean, and its R^2 is 1 - 1 / information.
    """
    return 1 - (df + 3) * (df - 2) / (df * (df + 1))
