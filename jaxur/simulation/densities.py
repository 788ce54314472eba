"""The likelihood of a path at many values of c, for innovations with any known density.

If a path was drawn at c0 from the shocks e, then at c it needs the shocks e + (c0 - c) b / T. Here
b holds its lagged levels, with the ARMA filter undone. The past of the ARMA errors is taken as
given, so the map from shocks to path has a Jacobian of one at every c.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.numerics.masks import lagged, rows
from jaxur.numerics.recursions import autoregress
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.platform import by_platform
from jaxur.runtime.precision import in_float64
from jaxur.runtime.pytree import Node
from jaxur.simulation.draws import as_key, split
from jaxur.simulation.innovations import GARCH, Gaussian, StudentT, VarianceBreak, draw, has_density
from jaxur.simulation.processes import LocalToUnity, Process

_CHECKED_PATHS = 2048


def fault(process: Process) -> str | None:
    """Say why a process that is not Gaussian has no likelihood here, or return None if it has."""
    if type(process) is not LocalToUnity:
        return "only LocalToUnity itself can be weighted under other innovations"
    if not has_density(process.innovations):
        return "its innovations have no log_density"
    if str(process.initial) == "stationary":
        return "with other innovations its start cannot be stationary"
    if (np.abs(np.roots(np.r_[1, np.asarray(process.ma)])) > 1 + 1e-4).any():
        return "with other innovations its moving average must be invertible"
    return None


def fits_its_draws(process: LocalToUnity, nobs: int) -> bool:
    """Check a user's density against its draws, since a wrong one would bias a study silently.

    For the true density f, each g(e) d log f / de + g'(e) has mean zero (Stein's identity). That
    fails too for a density that jumps at the edge of its support, whose weights would be poor.
    """
    law: Any = process.innovations
    innermost = law
    while type(innermost) in (GARCH, VarianceBreak):
        innermost = innermost.innovations
    if type(innermost) in (Gaussian, StudentT):
        return True

    def residuals(keys: Array) -> Array:
        shocks = jax.vmap(lambda key: draw(law, key, nobs))(keys)
        scores, size = jax.vmap(jax.grad(law.log_density))(shocks), jnp.median(jnp.abs(shocks))
        bent = jnp.tanh(shocks / size)
        terms = scores, shocks * scores + 1, bent * scores + (1 - bent**2) / size
        return jnp.stack(terms).sum(-1)

    def of_some_paths() -> np.ndarray:
        return np.asarray(jax.jit(residuals)(split(as_key(0), _CHECKED_PATHS)))

    each = in_float64(of_some_paths)
    return bool((np.abs(each.mean(1)) <= 5 * each.std(1) / _CHECKED_PATHS**0.5).all())


class OfShocks(Node):
    """A function from a block of paths, their shocks and their roots to their log likelihoods."""

    process: LocalToUnity
    c: AnyArray

    def __call__(self, y: Array, shocks: Array, drawn_at: Array) -> Array:
        process, shocks = self.process, shocks[:, 0]
        u = y - process.intercept - process.slope * (1 + rows(len(y))).astype(y.dtype)
        start = 0.0 if isinstance(process.initial, str) else process.initial
        b = jnp.where(rows(len(y)) == 0, start, lagged(u, 1)) / len(y)
        ar, ma = process._coefficients()
        b = autoregress(-ma[:, None], b - sum(phi * lagged(b, j + 1) for j, phi in enumerate(ar)))
        law = process.innovations
        density = law._log_kernel if type(law) is StudentT else law.log_density  # type: ignore[attr-defined]

        def at(c: Array) -> Array:
            return jax.vmap(density, 1)(shocks + (drawn_at - c)[None] * b)

        return by_platform(lambda c: lax.map(at, c), jax.vmap(at), jnp.asarray(self.c, y.dtype))
