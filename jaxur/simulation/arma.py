"""ARMA errors, v = theta(L) w with phi(L) w = e, started in their stationary distribution."""

import jax.numpy as jnp
from jax import Array, lax

from jaxur.numerics.masks import lagged
from jaxur.numerics.recursions import autoregress


def memory(ar: Array, ma: Array) -> int:
    """Return how many past values of w the ARMA recursion needs."""
    return max(len(ar), len(ma))


def _stationary_covariance(ar: Array, ma: Array, rho: Array | float) -> Array:
    """Compute the covariance of (w_0, ..., w_{1-r}, u_0), where u_t = rho u_{t-1} + v_t."""
    size = memory(ar, ma)
    phi, theta = (jnp.pad(x, (0, size + 1 - len(x))) for x in (ar, ma))
    transition = jnp.eye(size + 1, k=-1).at[0].set(phi).at[-1].set((phi + theta).at[-1].set(rho))
    impact = jnp.zeros(size + 1).at[0].set(1).at[-1].set(1)

    def double(_: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        power, covariance = state
        return power @ power, covariance + power @ covariance @ power.T

    return lax.fori_loop(0, 40, double, (transition, jnp.outer(impact, impact)))[1]


def errors(ar: Array, ma: Array, innovations: Array, start: Array) -> Array:
    """Compute the ARMA errors v_1, ..., v_T from their innovations.

    ``start`` holds ``memory`` standard normal draws for the past of w.
    """
    size, nobs = memory(ar, ma), len(innovations)
    if size == 0:
        return innovations
    past, w = start, innovations
    if len(ar):
        past = jnp.linalg.cholesky(_stationary_covariance(ar, ma, 0.0)[:-1, :-1]) @ start
        carried = jnp.stack([ar[t:] @ past[: len(ar) - t] for t in range(len(ar))])
        w = autoregress(ar, innovations + jnp.pad(carried, (0, nobs))[:nobs])
    history = jnp.concatenate([past[::-1], w])
    return w + sum(ma[j] * history[size - 1 - j :][:nobs] for j in range(len(ma)))


def innovations(ar: Array, ma: Array, errors: Array) -> Array:
    """Undo ``errors`` down the first axis, for a past of zeros."""
    errors = errors - sum(phi * lagged(errors, j + 1) for j, phi in enumerate(ar))
    return autoregress(-ma.reshape(len(ma), *[1] * (errors.ndim - 1)), errors)


def stationary_level(ar: Array, ma: Array, rho: Array, start: Array, draw: Array) -> Array:
    """Draw a stationary u_0, jointly with the past that ``errors`` makes of the same ``start``."""
    if memory(ar, ma) == 0:
        return draw / jnp.sqrt(1 - rho**2)
    covariance = _stationary_covariance(ar, ma, rho)
    loadings = jnp.linalg.solve(jnp.linalg.cholesky(covariance[:-1, :-1]), covariance[:-1, -1])
    remainder = jnp.maximum(covariance[-1, -1] - loadings @ loadings, 1e-30)
    return loadings @ start + jnp.sqrt(remainder) * draw
