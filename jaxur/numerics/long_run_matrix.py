"""The long-run covariance matrix of several series, by a kernel."""

from typing import NamedTuple

import numpy as np
from jax import Array

from jaxur.numerics.least_squares.factor import Columns, factor
from jaxur.numerics.long_run import DATA_RULES, Bandwidth
from jaxur.runtime.arrays import jnp


class LongRun(NamedTuple):
    """Long-run covariances as sums over the sample, which are yet to be divided by its size."""

    whole: Array
    one_sided: Array  # the weighted sum of u_t u_{t-j}' over j >= 0
    bandwidth: Array
    singular: Array


def long_run_matrix(
    u: Columns, nobs: Array, tuning: Bandwidth, order: Array, bound: int
) -> LongRun:
    """Estimate the long-run covariance matrix of the series ``u``, times the sample size.

    A rule sees the pooled autocovariances of the series once they are made orthonormal.
    So the bandwidth is the same in any units, and for any linear combinations of the series.
    """
    basis = factor(u)
    short = basis.upper.T @ basis.upper
    if bound == 0 and tuning.rule not in DATA_RULES:
        return LongRun(short, short, order, basis.singular)
    size = u.values.shape[1]
    waves = jnp.fft.rfft(basis.inverse.T @ u.values, 2 * size)
    bandwidth = order
    if tuning.rule in DATA_RULES:
        pooled = jnp.fft.irfft((waves.real**2 + waves.imag**2).sum(0), 2 * size)[:size, None]
        bandwidth = tuning.chosen(jnp.zeros_like(pooled), pooled, nobs[None])[0]
    weights = jnp.pad(tuning.weights(bandwidth[None], size, short.dtype)[:, 0], (1, 0))
    filtered = waves * jnp.fft.rfft(weights, 2 * size)[None]
    share = jnp.asarray(np.r_[0.5, np.ones(size - 1), 0.5][None] / size, short.dtype)  # Parseval
    lagged = (share * waves.real) @ filtered.real.T + (share * waves.imag) @ filtered.imag.T
    lagged = basis.upper.T @ lagged @ basis.upper
    return LongRun(short + lagged + lagged.T, short + lagged, bandwidth, basis.singular)
