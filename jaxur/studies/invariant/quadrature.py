"""The invariant density of any process with a ``log_density``, by numerical integration.

A path x is moved to (1 + a) x + Z g, for a few numbers a and g. Fisher's information about those is
the same wherever x is, so it is estimated once for each process, from its own paths. A few steps of
scoring then find the peak of the integrand, and a rule with that information's shape integrates
around it. No second derivative is needed, so the density may have kinks.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import logsumexp

from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.pytree import Node
from jaxur.simulation.family import in_turn
from jaxur.simulation.processes import Process

_MOST_STEPS = 60  # of scoring
_NEAR = 0.1  # a step of so few standard errors ends it


class Geometry(NamedTuple):
    """Where a process's paths lie among their rescaled and shifted copies."""

    size: AnyArray  # (m,): that of ``size_of``
    weights: AnyArray  # (k m, T m): a regression on Z that suits the process
    centre: AnyArray  # (k m,): the usual coefficients in that regression
    root: AnyArray  # a square root of the inverse information about (a, g)


def size_of(paths: Array) -> Array:
    """Measure the changes of each series of paths ``(T, m, B)``, in a way that allows outliers."""
    return jnp.sqrt(jnp.abs(jnp.diff(paths, axis=0))).mean(0) ** 2


def heights_of(process: Process, paths: Array, is_system: bool) -> Array:
    """Return the process's own log density at each of the paths ``(T, m, B)``."""
    own = process._steps()._log_density
    return jax.vmap(lambda y: own(process, y if is_system else y[:, 0]), -1)(paths)


class _Orbit(NamedTuple):
    process: Process
    z: Array  # (T m, k m)
    is_system: bool

    def slopes(self, x: Array) -> tuple[Array, Array]:
        """Return the log density of each path, and its gradient."""
        heights, pull_back = jax.vjp(lambda x: heights_of(self.process, x, self.is_system), x)
        return heights, pull_back(jnp.ones_like(heights))[0]

    def dof(self, x: Array) -> int:
        return len(x) - self.z.shape[1] // x.shape[1]

    def score(self, x: Array, gradient: Array) -> Array:
        along_z = self.z.T @ gradient.reshape(len(self.z), -1)
        return jnp.concatenate([self.dof(x) - 1 + (x * gradient).sum(0), along_z])

    def shifted(self, x: Array, coefficients: Array) -> Array:
        return x + (self.z @ coefficients).reshape(*x.shape[:2], -1)

    def moved(self, x: Array, step: Array) -> tuple[Array, Array]:
        """Take a step (a, g), and return the paths with the sum of log(1 + a)."""
        scales = jnp.maximum(1 + step[: x.shape[1]], 1e-3)
        return self.shifted(scales[None] * x, step[x.shape[1] :]), jnp.log(scales).sum(0)


def geometry_of(process: Process, z: Array, paths: Array) -> Geometry:
    """Estimate a process's geometry from its own paths, ``(T, B)`` or ``(T, m, B)``."""
    orbit = _Orbit(process, z, paths.ndim == 3)
    x = paths if orbit.is_system else paths[:, None]
    flat, scores = x.reshape(len(z), -1), orbit.score(x, orbit.slopes(x)[1])
    scores = scores - scores.mean(1, keepdims=True)
    information = scores @ scores.T / scores.shape[1]

    def curvature(unit: Array) -> Array:
        """Return the mean Hessian times a column of Z, from a difference of gradients."""
        ends = (orbit.slopes(orbit.shifted(x, side * unit[:, None]))[1] for side in (-1, 1))
        return jnp.subtract(*ends).mean(-1).ravel()

    weights = z.T
    if z.shape[1]:
        weights = lax.map(curvature, jnp.diag(jnp.diag(information)[x.shape[1] :] ** -0.5 / 2))
        weights = jnp.linalg.solve(weights @ z, weights)
    size = jnp.median(size_of(orbit.shifted(x, -z.T @ flat)), -1)
    root = jnp.linalg.inv(jnp.linalg.cholesky(information)).T
    return Geometry(size, weights, jnp.median(weights @ flat, -1), root)


def _rule(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes and log weights that integrate a nearly standard normal function.

    They are the three Gauss-Hermite nodes on each axis and their products, or in many dimensions
    the centre and two nodes on each axis.
    """
    if count <= 3:
        nodes = 3**0.5 * (np.indices((3,) * count).reshape(count, -1).T - 1.0)
        weights = np.where(nodes == 0, 2 / 3, 1 / 6).prod(1)
    else:
        nodes = (count + 1) ** 0.5 * np.r_[np.zeros((1, count)), np.eye(count), -np.eye(count)]
        weights = np.where(nodes.any(1), 0.5, 1) / (count + 1)
    return nodes, np.log(weights) + (nodes**2 + np.log(2 * np.pi)).sum(1) / 2


class _Climb(NamedTuple):
    x: Array
    log_scale: Array
    height: Array
    score: Array  # in standard errors
    pace: Array  # the next step, over that of plain scoring

    def goes_on(self) -> Array:
        return jnp.maximum(self.pace, self.pace**2) * (self.score**2).sum(0) > _NEAR**2


def _peak(orbit: _Orbit, root: Array, x: Array, log_scale: Array) -> _Climb:
    """Climb to the integrand's peak. The slopes at a step's two ends set the next one's pace."""

    def at(x: Array, log_scale: Array, pace: Array) -> _Climb:
        height, gradient = orbit.slopes(x)
        height = height + (orbit.dof(x) - 1) * log_scale
        return _Climb(x, log_scale, height, root.T @ orbit.score(x, gradient), pace)

    def climb(state: tuple[int, _Climb]) -> tuple[int, _Climb]:
        count, old = state
        step = root @ old.score
        pace = jnp.minimum(old.pace, 0.5 / jnp.abs(step[: x.shape[1]]).max(0))
        tried, growth = orbit.moved(old.x, pace[None] * step)
        new = at(tried, old.log_scale + growth, pace)
        left = (new.score * old.score).sum(0) / (old.score**2).sum(0)
        new = new._replace(pace=pace / jnp.clip(1 - left, 1 / 4, 4))
        is_better = old.goes_on() & (new.height > old.height)

        def kept(new: Array, old: Array) -> Array:
            return jnp.where(jnp.broadcast_to(is_better, new.shape), new, old)

        return count + 1, jax.tree.map(kept, new, old._replace(pace=pace / 3))

    def goes_on(state: tuple[int, _Climb]) -> Array:
        return (state[0] < _MOST_STEPS) & state[1].goes_on().any()

    return lax.while_loop(goes_on, climb, (0, at(x, log_scale, jnp.ones_like(log_scale))))[1]


class Quadrature(Node):
    """The log densities ``(M, B)`` of detrended paths ``(T, m, B)``, under M stacked processes."""

    processes: Process
    geometries: Geometry
    z: AnyArray
    is_system: bool

    def _of_one(self, process: Process, geometry: Geometry, y: Array, size: Array) -> Array:
        orbit, root = _Orbit(process, self.z, self.is_system), geometry.root
        dof, scales = orbit.dof(y), geometry.size[:, None] / size
        x = scales[None] * y
        fitted = geometry.weights @ x.reshape(len(self.z), -1)
        x = orbit.shifted(x, geometry.centre[:, None] - fitted)
        peak = _peak(orbit, root, x, jnp.log(scales).sum(0))

        def at(node: Array) -> Array:
            moved, growth = orbit.moved(peak.x, root @ node[:, None])
            return heights_of(process, moved, self.is_system) + (dof - 1) * growth

        nodes, log_weights = _rule(len(root))
        total = logsumexp(in_turn(at, nodes) + log_weights[:, None], 0)
        return jnp.asarray(total + dof * peak.log_scale + jnp.log(jnp.diag(root)).sum())

    def __call__(self, y: Array) -> Array:
        size, rows = size_of(y), (self.processes, self.geometries)
        return jnp.asarray(lax.map(lambda row: self._of_one(row[0], row[1], y, size), rows))
