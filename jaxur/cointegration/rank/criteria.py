"""Information criteria at every rank and lag order, on one sample (Chao and Phillips 1999)."""

from typing import NamedTuple

import numpy as np
from jax import Array

from jaxur.cointegration.rank.reduced_rank import Canonical, Terms
from jaxur.numerics.lags import LAG_RULES, Lags, in_search
from jaxur.numerics.least_squares.factor import Columns, factor
from jaxur.numerics.least_squares.redundant import without_redundant
from jaxur.numerics.masks import positive, step_function
from jaxur.numerics.status import Status, flag
from jaxur.numerics.system import System
from jaxur.runtime.aliases import Numeric
from jaxur.runtime.arrays import jnp, lax, vmap


class Grid(NamedTuple):
    """One system's information criteria, each indexed by lags and then by rank.

    They are infinite below ``min_lags`` and past the system's own ``max_lags``.
    """

    aic: Array
    bic: Array
    hqic: Array
    pic: Array
    nobs: Array
    status: Array


def highest_lags(terms: Terms, tuning: Lags, dim: int, length: Numeric) -> np.ndarray:
    """Return the fixed number of lags, or a rule's upper bound, at each of these lengths."""
    if tuning.value is not None and tuning.rule != "schwert":
        return np.full(np.shape(length), tuning.value)
    default = terms.default_max_lags(dim, np.asarray(length))
    default = default if tuning.value is None else np.minimum(default, tuning.value)
    return np.maximum(default, tuning.least)


def system_highest_lags(system: System, terms: Terms, tuning: Lags) -> tuple[Array, int]:
    """Return ``highest_lags`` at the system's length, and at its padded length as a bound."""
    dim, size = system.series.values.shape

    def rule(length: Numeric) -> np.ndarray:
        return highest_lags(terms, tuning, dim, length)

    return step_function(rule, system.length[None], size)[0], int(rule(size))


def _running(values: Array) -> Array:
    """Return the sums of the first 0, 1, ... values."""
    return jnp.cumsum(jnp.pad(values, (1, 0)))


def _leading_minors(vectors: Array) -> Array:
    """Return the log of the squared determinant of each top left block."""

    def minor(rank: Array) -> Array:
        inside = jnp.arange(len(vectors), dtype=jnp.int32) < rank
        noise = jnp.full(len(vectors), jnp.finfo(vectors.dtype).tiny, vectors.dtype)
        return factor(Columns(vectors, noise).over(inside).only(inside)).log_determinant()

    return vmap(minor)(jnp.arange(len(vectors) + 1, dtype=jnp.int32))


def criteria(system: System, terms: Terms, most: Array, bound: int, least: int = 0) -> Grid:
    """Compute the criteria at every lag order and rank, on the sample that ``most`` lags leave.

    Sums of squares are net of deterministic terms.
    """
    fixed, lagged, levels, changes = terms.regressors(system, most, bound)
    fixed = without_redundant(fixed, fixed.size - system.exog.size, system.exog.size)
    dim, dtype, whole = changes.size, changes.values.dtype, factor(fixed, lagged, levels, changes)
    nobs = system.length - 1 - most
    n, net = jnp.maximum(nobs, 3).astype(dtype), whole.after(fixed.size).upper
    tail = Columns(net.T[lagged.size :], jnp.append(levels.noise, changes.noise))
    ranks, restricted = jnp.arange(dim + 1, dtype=dtype), levels.size - dim

    # ln|Y2'Y2| at each rank, from the levels in reverse order after the restricted term.
    backward = jnp.diag(factor(tail.pick(slice(levels.size - 1, None, -1))).upper)[restricted:]
    of_trends = _running(2 * jnp.log(backward))[::-1]
    of_lags = _running(2 * jnp.log(jnp.diag(net)[: lagged.size]))[::dim]

    def at(lags: Array, of_lags: Array) -> Array:
        net_of_lags = factor(tail.over(jnp.arange(len(net), dtype=jnp.int32) >= lags * dim))
        correlations, k = Canonical.of(net_of_lags, dim), lags.astype(dtype)
        gains = _running(correlations.gains())
        fit = (
            net_of_lags.after(levels.size).log_determinant() - dim * jnp.log(n) + gains[-1] - gains
        )
        count = ranks * (2 * dim - ranks + restricted) + dim**2 * k
        # The vectors have unit sums of squares, so B'Omega^-1 B is diagonal before normalising.
        posterior = dim * of_lags - (ranks + dim * k) * fit + restricted * ranks * jnp.log(n)
        posterior += ranks * (of_trends - _leading_minors(correlations.vectors[:dim].T))
        posterior += (dim - ranks) * _running(jnp.log(positive(n * correlations.odds)))
        penalties = (2 * count, jnp.log(n) * count, 2 * jnp.log(jnp.log(n)) * count, posterior)
        fit = fit - 2 * jnp.log(system.scale).sum()
        return jnp.where(
            in_search(lags, least, most),
            jnp.stack([fit + penalty / n for penalty in penalties]),
            jnp.inf,
        )

    aic, bic, hqic, pic = vmap(at, out_axes=1)(jnp.arange(bound + 1, dtype=jnp.int32), of_lags)
    return Grid(aic, bic, hqic, pic, nobs, flag(system.status, whole.singular, Status.COLLINEAR))


def choose_lags(system: System, terms: Terms, tuning: Lags) -> tuple[Array, int]:
    """Return a system's lags and their bound. A rule compares the unrestricted VARs in levels."""
    most, bound = system_highest_lags(system, terms, tuning)
    if tuning.rule not in LAG_RULES:
        return most, bound
    grid = criteria(lax.stop_gradient(system), terms, most, bound, tuning.least)
    return jnp.argmin(getattr(grid, tuning.rule)[:, -1]).astype(jnp.int32), bound
