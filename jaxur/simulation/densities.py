"""The likelihood of a path at many values of c, for innovations with any known density.

If a path was drawn at c0 from the shocks e, then at c it needs the shocks e + (c0 - c) b / T. Here
b holds its lagged levels, with the ARMA filter undone. The past of the ARMA errors is taken as
given, so the map from shocks to path has a Jacobian of one at every c.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.numerics.masks import lagged, rows
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.options import is_traced
from jaxur.runtime.platform import by_platform
from jaxur.runtime.precision import in_float64
from jaxur.runtime.pytree import Node
from jaxur.simulation import arma
from jaxur.simulation.draws import as_key, split
from jaxur.simulation.innovations import (
    GARCH,
    Gaussian,
    StudentT,
    VarianceBreak,
    draw,
    log_density_of,
)
from jaxur.simulation.processes import LocalToUnity, Process

_CHECKED_PATHS = 2048


def is_users(process: Process) -> bool:
    """Return whether the process has a ``sample`` and a ``log_density`` of the user's."""
    return process._has_own_sample and Process._density_fault(process, 0, True) is None


def fault(process: Process) -> str | None:
    """Say why a process that is not Gaussian has no likelihood here, or return None if it has."""
    if is_users(process):
        return None if "c" in vars(process) else "it has no field c"
    if type(process) is not LocalToUnity:
        return "of the rest only LocalToUnity, and your own with a log_density, can be weighted"
    if str(process.initial) == "stationary":
        return "with other innovations its start cannot be stationary"
    return process._density_fault(0, given=True)


def _earlier(x: Array) -> list[Array]:
    """Return some lags of centred series ``(B, T, ...)``, and the sum of all earlier values."""
    x = jnp.moveaxis(x - x.mean(0, keepdims=True), 1, 0)
    pasts = [lagged(x, j) for j in (1, 2, 3, 4) if j < len(x)] + [jnp.cumsum(x, 0) - x]
    return [jnp.moveaxis(past, 0, 1) for past in pasts]


def _fits(sample: Callable[[Array], Array], log_density: Callable[[Array], Array]) -> bool:
    """Check a user's density against its draws, since a wrong one would bias a study silently.

    For the true density f, each g(e) d log f / de + g'(e) has mean zero (Stein's identity), also
    times any function of the earlier shocks, which shows dependence that a density leaves out. It
    fails too for a density that jumps at the edge of its support, whose weights would be poor.
    """

    def residuals(keys: Array) -> Array:
        shocks = jax.vmap(sample)(keys)
        scores, size = jax.vmap(jax.grad(log_density))(shocks), jnp.median(jnp.abs(shocks))
        bent = jnp.tanh(shocks / size)
        terms = [scores, shocks * scores + 1, bent * scores + (1 - bent**2) / size]
        terms += [terms[i] * past for i, g in ((0, bent), (2, bent**2)) for past in _earlier(g)]
        return jnp.stack(terms).reshape(len(terms), len(keys), -1).sum(-1)

    def of_some_paths() -> np.ndarray:
        return np.asarray(jax.jit(residuals)(split(as_key(0), _CHECKED_PATHS)))

    each = in_float64(of_some_paths)
    return bool((np.abs(each.mean(1)) <= 5 * each.std(1) / _CHECKED_PATHS**0.5).all())


def innovations_fit(process: Any, nobs: int) -> bool:
    """Check the density of any innovations of the user's within one of jaxur's processes."""
    while hasattr(process, "unit") and not process._has_own_sample:
        process = process.unit
    law: Any = (
        Gaussian() if process._has_own_sample else getattr(process, "innovations", Gaussian())
    )
    innermost = law
    while type(innermost) in (GARCH, VarianceBreak):
        innermost = innermost.innovations
    if type(innermost) in (Gaussian, StudentT) or is_traced(law):
        return True
    return _fits(lambda key: draw(law, key, nobs), functools.partial(log_density_of, law))


def fits_its_paths(process: Process, nobs: int) -> bool:
    """Check the density of whole paths if that is the user's, and else that of the innovations."""
    if not is_users(process):
        return innovations_fit(process, nobs)

    def changes(key: Array) -> Array:
        return jnp.diff(Process._path(process, key, nobs).astype(float), axis=0, prepend=0)

    return _fits(changes, lambda steps: Process._log_density(process, jnp.cumsum(steps, 0)))


def fits_its_draws(process: Process, nobs: int, c: np.ndarray) -> bool:
    """Check the densities that are the user's. That of whole paths is tried at the ends of c."""
    ends = (c.min(), c.max()) if is_users(process) else c[:1]
    return all(fits_its_paths(process._replace(c=float(end)), nobs) for end in ends)


class OfPaths(Node):
    """A function from a block of paths to their log likelihoods, by the user's own density."""

    process: Process
    c: AnyArray

    def __call__(self, y: Array, *draws: Array) -> Array:
        def at(c: Array) -> Array:
            return jax.vmap(Process._log_density, (None, -1))(self.process._replace(c=c), y)

        return lax.map(at, jnp.asarray(self.c, y.dtype))


class OfShocks(Node):
    """A function from a block of paths, their shocks and their roots to their log likelihoods."""

    process: LocalToUnity
    c: AnyArray

    def __call__(self, y: Array, shocks: Array, drawn_at: Array) -> Array:
        process, shocks = self.process, shocks[:, 0]
        u = y - process.intercept - process.slope * (1 + rows(len(y))).astype(y.dtype)
        start = 0.0 if isinstance(process.initial, str) else process.initial
        b = jnp.where(rows(len(y)) == 0, start, lagged(u, 1)) / len(y)
        b = arma.innovations(*process._coefficients(), b)
        law = process.innovations
        density = law._log_kernel if type(law) is StudentT else law.log_density  # type: ignore[attr-defined]

        def at(c: Array) -> Array:
            return jax.vmap(density, 1)(shocks + (drawn_at - c)[None] * b)

        return by_platform(lambda c: lax.map(at, c), jax.vmap(at), jnp.asarray(self.c, y.dtype))
