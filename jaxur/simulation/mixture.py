"""Paths from a mixture over c, each with its weight under every c of the mixture.

A weight is the path's likelihood at that c over its likelihood under the mixture. So it has mean
one, and is at most one over that c's share of the paths.
"""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtri

from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.pytree import Node
from jaxur.simulation import draws, gaussian, sobol
from jaxur.simulation.gaussian import Invariance
from jaxur.simulation.innovations import Gaussian, StudentT
from jaxur.simulation.likelihood import first_series
from jaxur.simulation.processes import Draws, Linear, Process

AUDITED = 8  # one path in so many

# The changes that an audit can make: adding each power of time, and then scaling.
EACH_CHANGE = np.eye(gaussian.MOST_TERMS + 1)


def changes_of(invariance: Invariance) -> np.ndarray:
    """Return the audit's changes, each of which makes all that an invariance allows at once."""
    allowed = np.r_[np.arange(gaussian.MOST_TERMS) < invariance.terms, invariance.scale]
    return np.ones_like(EACH_CHANGE) * allowed


@functools.lru_cache(maxsize=16)
def _components(nobs: int, count: int) -> AnyArray:
    """Return the directions of a walk's steps that matter most, as orthonormal rows.

    They are the steps of its leading principal components, and its first step.
    """
    angles = np.arange(1, 2 * count, 2) * np.pi / (2 * nobs + 1)
    columns = list(np.cos(np.outer(angles, np.arange(nobs) + 0.5)))
    columns.insert(6, np.arange(nobs) == 0)
    return np.linalg.qr(np.array(columns[:count]).T)[0].T


def _steered(drawn: Draws, normal: Array) -> Draws:
    """Put ``normal`` in place of those draws of a block that matter most."""
    nobs, series, block = drawn.steps.shape
    count = min((len(normal) - 1) // series, nobs)
    components = jnp.asarray(_components(nobs, count) if count else np.zeros((0, nobs)), float)
    steps = drawn.steps.reshape(nobs, -1)
    wanted = normal[: count * series].reshape(count, series * block)
    steps += components.T @ (wanted - components @ steps)
    start = jnp.concatenate([normal[-1:], drawn.start[1:]])[: len(drawn.start)]
    return Draws(steps.reshape(drawn.steps.shape), start)


class Mixture(Node):
    """A job whose rows are the statistics, the weights, the controls, and last the audit's flag.

    Attributes:
        seeds: Those of the Sobol points, or None for plain draws.
        control: From paths to indicators ``(L, B)``. Each gives a row for each weight: the product.
        changes: For a statistic whose invariance is not known, the changes that audited paths
            undergo in turn. The flag is set if one alters the statistic.
    """

    statistic: Callable[[Array], Array]
    process: Linear
    nobs: int
    c: AnyArray
    shares: AnyArray
    likelihood: Callable[[Array, Array, Array], Array]
    seeds: AnyArray = None
    control: Callable[[Array], Array] | None = None
    changes: AnyArray = None

    numbered = True

    def _draws(self, keys: Array, points: Array | None) -> Draws:
        """Draw what is random in the paths. Sobol ``points`` steer it where its law allows that."""

        def of(process: Linear) -> Draws:
            return jax.vmap(lambda key: process._draws(key, self.nobs), 0, -1)(keys)

        law = getattr(self.process, "innovations", Gaussian())
        if points is None or type(law) not in (Gaussian, StudentT):
            return of(self.process)
        if not isinstance(law, StudentT):
            return _steered(of(self.process), ndtri(points).astype(float))
        normal = _steered(
            of(self.process._replace(innovations=Gaussian())), ndtri(points).astype(float)
        )
        second = jax.vmap(
            lambda key: draws.normal(jax.random.fold_in(key, 2**32 - 5), self.nobs), 0, 1
        )
        return normal._replace(steps=law._of_normals(normal.steps, second(keys)[:, None]))

    def _paths(self, keys: Array, numbers: Array) -> tuple[Array, Array, Array]:
        """Return the paths, their shocks, and the c of each."""
        points = None if self.seeds is None else sobol.points(self.seeds, numbers)
        uniform = _uniform(keys, 3, 1)[0] if points is None else points[0]
        bounds = jnp.cumsum(self.shares)[:-1].astype(jnp.float32)
        c = jnp.asarray(self.c)[(uniform[None] > bounds[:, None]).sum(0)]
        if self.process._has_own_sample:
            sample = jax.vmap(
                lambda c, key: Process._path(self.process._replace(c=c), key, self.nobs), 0, -1
            )
            return sample(c, keys).astype(float), keys, c
        drawn = self._draws(keys, None if points is None else points[1:])
        path_of = jax.vmap(lambda c, own: self.process._replace(c=c)._path_of(own), -1, -1)
        return path_of(c, drawn), drawn.steps, c

    def _audited(self, paths: Array, keys: Array, numbers: Array) -> tuple[Array, Array]:
        """Compute the statistics, and whether a change to the paths altered them.

        One call serves both sets of paths.
        """
        block, copies, exact = len(keys), paths[..., ::AUDITED], paths.dtype == jnp.float64
        made = jnp.asarray(self.changes)[numbers[::AUDITED] // AUDITED % len(self.changes)].T
        sizes, signs = (2 * _uniform(keys[::AUDITED], 4, 8).astype(float) - 1).reshape(2, 4, -1)
        sizes = (1000.0 if exact else 5.0) ** sizes
        trend = jnp.asarray(gaussian.polynomials(self.nobs)) @ (made * sizes * jnp.sign(signs))[:-1]
        changed = (first_series(copies) + trend) * jnp.where(made[-1:] > 0, sizes[-1:], 1)
        copies = changed if paths.ndim == 2 else copies.at[:, 0].set(changed)
        both = self.statistic(jnp.concatenate([paths, copies], -1))
        both = both.reshape(-1, both.shape[-1])
        values, before, after = both[:, :block], both[:, :block:AUDITED], both[:, block:]
        finite = jnp.isfinite(before)
        typical = jnp.nanmedian(jnp.where(finite, jnp.abs(before), jnp.nan), 1, keepdims=True)
        close = jnp.abs(after - before) <= (1e-6 if exact else 1e-3) * (jnp.abs(before) + typical)
        altered = ~jnp.where(finite, close, ~jnp.isfinite(after)).all(0)
        return values, jnp.zeros(block, bool).at[::AUDITED].set(altered)

    def __call__(self, keys: Array, numbers: Array) -> Array:
        (paths, shocks, c), block = self._paths(keys, numbers), len(keys)
        seen = paths if self.process._has_own_sample else first_series(paths)
        logs = self.likelihood(seen, shocks, c)
        ratios = jnp.exp(logs - logs.max(0, keepdims=True))
        weights = ratios / (self.shares[:, None] * ratios).sum(0, keepdims=True)
        if self.changes is None:
            values, altered = self.statistic(paths).reshape(-1, block), jnp.zeros(block, bool)
        else:
            values, altered = self._audited(paths, keys, numbers)
        rows = [values, weights]
        if self.control is not None:
            products = jnp.where(self.control(paths)[:, None], weights[None], 0)
            rows.append(products.reshape(-1, block))
        return jnp.concatenate([*rows, altered[None].astype(weights.dtype)])


def _uniform(keys: Array, use: int, count: int) -> Array:
    """Draw uniforms ``(count, B)``, independent of the process's draws (the uses 1 and 2)."""

    def draw(key: Array) -> Array:
        return draws.uniform(jax.random.fold_in(key, 2**32 - use), count)

    return jax.vmap(draw, 0, 1)(keys)
