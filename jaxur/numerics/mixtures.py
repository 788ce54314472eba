"""Likelihood ratios of mixtures."""

from jax import Array

from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import jnp, lax

_FAR = 1e6  # the log ratio where only one of the mixtures can give a path


def log_mixture(logs: Array, log_weights: AnyArray) -> Array:
    """Return the log density of a mixture, from those ``(M, B)`` of its parts."""
    terms = logs + jnp.asarray(log_weights, logs.dtype)
    top = lax.stop_gradient(terms.max(0))
    top = jnp.where(jnp.isfinite(top), top, 0)
    return top + jnp.log(jnp.exp(terms - top[None]).sum(0))


def log_ratio(logs: Array, above: AnyArray, below: AnyArray) -> Array:
    """Return the log of one mixture's density over another's. Their log weights are ``(M, 1)``."""
    return jnp.clip(log_mixture(logs, above) - log_mixture(logs, below), -_FAR, _FAR)
