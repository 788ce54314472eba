"""One error-correction model's recursion, and what follows from it."""

from typing import NamedTuple

import jax
from jax import Array

from jaxur.numerics.least_squares.factor import inverse
from jaxur.numerics.recursions import by_doubling
from jaxur.runtime.arrays import is_numpy, jnp, lax, vmap
from jaxur.runtime.platform import by_platform


def cholesky(covariance: Array) -> Array:
    """Compute the lower Cholesky factor, column by column.

    These matrices are tiny, and no vmap of this loop can hang.
    """
    columns = []
    for i in range(len(covariance)):
        column = jnp.where(jnp.arange(len(covariance)) >= i, covariance[:, i], 0)
        columns.append(column / jnp.sqrt(column[i]))
        covariance = covariance - jnp.outer(columns[-1], columns[-1])
    return jnp.stack(columns, 1)


def propagate(impact: Array, short_run: Array, start: Array, forcing: Array) -> Array:
    """Compute the levels ``(T, m)`` that an error-correction recursion generates.

    The recursion is dy_t = impact y_{t-1} + sum of short_run_j dy_{t-j} + forcing_t.

    ``start`` holds the lags + 1 levels before them, oldest first.
    """

    def step(state: tuple[Array, Array], push: Array) -> tuple[tuple[Array, Array], Array]:
        level, changes = state
        change = push + (impact * level[None]).sum(1) + (short_run * changes[:, None]).sum((0, 2))
        return (level + change, jnp.concatenate([change[None], changes])[:-1]), level + change

    def at_once(forcing: Array) -> Array:
        """Compute all steps by doubling, since a step is linear in the flattened state."""

        def flat(state: Array, push: Array) -> Array:
            level, changes = step((state[:dim], state[dim:].reshape(-1, dim)), push)[0]
            return jnp.append(level, changes)

        pushes = jax.vmap(flat, (None, 0))(0 * state, forcing).at[0].set(flat(state, forcing[0]))
        return by_doubling(jax.jacfwd(flat)(state, forcing[0]), pushes)[:, :dim]

    first, dim = (start[-1], jnp.diff(start, axis=0)[::-1]), len(impact)
    state = jnp.append(*first)

    def stepwise(forcing: Array) -> Array:
        return lax.scan(step, first, forcing)[1]

    return stepwise(forcing) if is_numpy() else by_platform(stepwise, at_once, forcing)


def responses(impact: Array, short_run: Array, impulses: Array, steps: int) -> Array:
    """Compute each series' response to each column of ``impulses``, as ``(steps + 1, m, m)``."""
    start = jnp.zeros((len(short_run) + 1, len(impact)), impact.dtype)

    def to(impulse: Array) -> Array:
        return propagate(impact, short_run, start, jnp.pad(impulse[None], ((0, steps), (0, 0))))

    return vmap(to, 1, 2)(impulses)


def long_run_impact(loadings: Array, vectors: Array, short_run: Array, covariance: Array) -> Array:
    """Compute the matrix C of Granger's representation.

    It is the top left block of the inverse of [[Gamma, a], [b', 0]].
    """
    dim, rank = loadings.shape
    unit = jnp.sqrt(jnp.diag(covariance))[:, None]  # so that no series' units cost digits
    total = jnp.eye(dim, dtype=unit.dtype) - short_run.sum(0) * unit.T / unit
    a, b = (
        x / jnp.linalg.norm(x, axis=0, keepdims=True) for x in (loadings / unit, vectors * unit)
    )
    bordered = jnp.block([[total, a], [b.T, jnp.zeros((rank, rank), unit.dtype)]])
    return inverse(bordered)[:dim, :dim] * unit / unit.T


class Deterministic(NamedTuple):
    intercept: Array
    slope: Array
    seasonal: Array  # (period, m)

    def at(self, time: Array) -> Array:
        trend = self.intercept[None] + jnp.outer(time.astype(self.slope.dtype), self.slope)
        return trend + self.seasonal[time % len(self.seasonal)]
