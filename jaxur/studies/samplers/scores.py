"""Gradients in a process's parameters by the likelihood ratio, for whatever jumps.

A lag search makes a statistic jump as a parameter moves, and a discrete draw makes a path jump. A
derivative along the paths misses both. But the derivative of any probability is the covariance of
the event with the *score*, the derivative of the path's log density. That needs no smoothing, and
nothing of the statistic.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.numerics.lags import SEARCHES
from jaxur.numerics.long_run import DATA_RULES
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, ProcessLike, PyTree
from jaxur.runtime.arrays import solve_triangular
from jaxur.runtime.derivatives import as_given, held, is_staged, refusing_derivatives, slope_only
from jaxur.runtime.precision import in_float64, namespace
from jaxur.runtime.pytree import Node
from jaxur.runtime.threads import one_blas_thread
from jaxur.simulation import densities, engine, gaussian
from jaxur.simulation.components import DominantDrift
from jaxur.simulation.gaussian import Invariance
from jaxur.simulation.jumps import Captured
from jaxur.simulation.processes import MOST_DENSE, Draws, Linear, Process
from jaxur.simulation.user_code import has_user_parts
from jaxur.simulation.walks import TrendingWalks
from jaxur.studies.studied_statistic import Subject, path_shape

_BY_A_DENSITY = "A log_density of the process would count such jumps, and "


class _OfWhatIsSeen(Node):
    """A job whose values have a Gaussian process's score, less a constant, as their derivative.

    What the statistic sees of a path is B z, for the draws z. With B' = Q R, the least draws that
    explain it are Q Q' z, and the density's gradient in the path is -``back`` Q' z.
    """

    process: Linear
    nobs: int
    q: Array
    back: Array
    scale: bool

    def __call__(self, keys: Array) -> Array:
        def one(key: Array) -> Array:
            drawn = self.process._draws(key, self.nobs)
            seen = lax.stop_gradient(gaussian.flat(drawn)) @ self.q
            steps, start = jnp.split(self.q @ seen, [drawn.steps.size])
            path = self.process._path_of(Draws(steps.reshape(drawn.steps.shape), start))
            precision = len(seen) / (seen @ seen) if self.scale else 1
            return jnp.asarray(precision * (self.back @ seen) @ path.ravel())

        return jax.vmap(one)(keys)


def path_of(key: Array, process: Process, nobs: int) -> Array:
    steps = process._steps()
    return jnp.asarray(steps._path(process, steps._shocks(process, key, nobs), nobs), float)


def log_density_at(key: Array, process: Process, drawn_from: Process, nobs: int) -> Array:
    """Return the log density under one process of a path that another has drawn."""
    path = lax.stop_gradient(path_of(key, drawn_from, nobs))
    return jnp.asarray(process._steps()._log_density_given(process, path, key))


class _OfDensity(Node):
    """A job whose values are the paths' log densities, with the paths held fixed."""

    process: Process
    nobs: int

    def __call__(self, keys: Array) -> Array:
        at = functools.partial(log_density_at, drawn_from=lax.stop_gradient(self.process))
        return jax.vmap(lambda key: at(key, self.process, nobs=self.nobs))(keys)


def searches(subject: Subject) -> bool:
    """Return whether the statistic is known to jump, since the data choose its order."""
    if subject.parsed is None:
        return False
    needs = subject.parsed.test.needs
    rule = needs.tuning and needs.tuning.rule
    return needs.chooses or rule in (*SEARCHES, *DATA_RULES)


def is_smooth(subject: Subject) -> bool:
    """Return whether the statistic is known not to jump."""
    return subject.invariance is not None and not searches(subject)


def _is_dense(subject: Subject, process: Process, nobs: int) -> bool:
    if not gaussian.is_gaussian(process):
        return False
    return bool(np.prod(path_shape(process, nobs, subject.x64)) <= MOST_DENSE)


def fault_here(subject: Subject, process: Process, nobs: int) -> str | None:
    """Say why the process has no score at its values, or return None if it claims one."""
    if _is_dense(subject, process, nobs):
        return None
    reason: str | None = process._steps()._density_fault(as_given(process), nobs, True)
    return reason


def fault(subject: Subject, process: Process, nobs: int) -> str | None:
    """Say the same, or that the density of the user's innovations is not that of their draws."""
    reason = fault_here(subject, process, nobs)
    if reason is None and not densities.innovations_fit(as_given(process), nobs):
        return "its innovations' log_density is not a smooth density of their draws"
    return reason


def has_mean_zero(score: np.ndarray) -> bool:
    """Return whether some paths' scores could be those of their true density."""
    return bool(abs(score.mean()) <= 5 * score.std() / len(score) ** 0.5)


def _has_no_mean(process: ProcessLike) -> bool:
    parts = [getattr(process, name, 0) for name in ("intercept", "slope", "drift", "initial")]
    zero = not options.is_traced(parts) and all(isinstance(p, str) or p == 0 for p in parts)
    return zero and not isinstance(process, TrendingWalks | DominantDrift)


def score_job(subject: Subject, process: Any, nobs: int, moves_mean: bool = False) -> engine.Job:
    """Return a job whose values' derivative in its ``process`` is the score.

    A Gaussian process has that of what the statistic sees of it, which is the least noisy.
    """
    if not _is_dense(subject, process, nobs):
        return _OfDensity(process, nobs)
    terms, scale = subject.invariance or Invariance()
    first = np.eye(int(np.prod(path_shape(process, nobs, subject.x64))) // nobs, 1)
    unseen = np.kron(gaussian.polynomials(nobs)[:, :terms], first)
    loadings = functools.partial(gaussian.loadings, fixed := as_given(process), nobs)
    matrix = loadings() if options.is_traced(fixed) else in_float64(lambda: np.asarray(loadings()))
    with one_blas_thread():
        kept, xp = gaussian.complement(unseen), namespace(matrix)
        q, r = xp.linalg.qr(matrix.T @ kept)
        inverse = np.linalg.inv(r) if xp is np else solve_triangular(r, jnp.eye(len(r)))
        back = kept @ inverse
    return _OfWhatIsSeen(process, nobs, q, back, scale and not moves_mean and _has_no_mean(process))


class Route(NamedTuple):
    """How a study's figures get their gradient in the process: along its paths, or by scores."""

    subject: Subject
    nobs: int
    by_scores: bool

    def held(self, tree: PyTree) -> PyTree:
        """Return the parameters to draw from, which have no gradient if the scores carry it."""
        return as_given(tree) if self.by_scores else tree

    def scores(self, process: Process, c: AnyArray, run: engine.Run) -> Array | None:
        """Return zeros ``(len(c), reps)`` whose derivatives are the scores, if they are used.

        With no ``c``, they are at the process's own.
        """
        if not (self.by_scores and options.is_traced(process, c)):
            return None

        def at(c: AnyArray) -> Array:
            job = score_job(
                self.subject, process if c is None else process._replace(c=c), self.nobs
            )
            return jnp.asarray(engine.total(job, run, lambda values: values, traced=True))

        if c is not None and (is_staged() or options.is_traced(held((process, c)))):
            return slope_only(lax.map(jax.checkpoint(at), jnp.asarray(c, float)))
        each = [None] if c is None else c.tolist() if namespace(c) is np else c
        return slope_only(jnp.stack([at(one) for one in each]))


def _name_of(process: Process, value: AnyArray) -> str:
    for name, field in vars(process).items():
        if any(leaf is value for leaf in jax.tree.leaves(field)):
            return name
    return "a value that it captures"


def _refuse_jumps(captured: Captured, process: Process, what: str, remedy: str) -> None:
    def reason(value: AnyArray) -> str:
        return (
            f"the gradient would be wrong: the {what} of {type(process).__name__} jump as "
            f"{_name_of(process, value)} moves, as a discrete draw, a date or a rank does. {remedy}"
            "power_gradient takes differences in any float field"
        )

    captured.refuse_jumps(reason)


def _refuse_searches(subject: Subject, parameters: PyTree, why: str) -> None:
    if searches(subject):
        refusing_derivatives(
            parameters,
            f"the gradient would be wrong: {subject.label} jumps where its rule picks another "
            f"order, and {why}. Fix the lags or the bandwidth, or use power_gradient",
        )


def _captured_paths(process: Process, nobs: int) -> Captured | None:
    """Return the paths as a function of the traced values, if the user's code draws them."""
    is_users = has_user_parts(process)
    return Captured(lambda key: path_of(key, process, nobs)) if is_users else None


def guard_paths(process: Process, nobs: int) -> None:
    """Refuse a derivative along the paths if they jump."""
    if (paths := _captured_paths(process, nobs)) is not None:
        _refuse_jumps(paths, process, "paths", "")


def _guard_statistic(subject: Subject, process: Process, nobs: int) -> None:
    """Refuse a derivative along the paths if the user's statistic jumps as they move."""
    shape = (*path_shape(process, nobs, subject.x64), 1)
    own = Captured(lambda key: subject.decisive(jnp.zeros(shape))).point
    values = Captured(lambda key: subject.decisive(path_of(key, process, nobs)[..., None]), own)
    _refuse_jumps(values, process, f"values of {subject.label} on the paths", _BY_A_DENSITY)


def route_for(subject: Subject, process: Process, c: AnyArray, nobs: int) -> Route:
    """Choose the route of a gradient, and see to it that a wrong one would raise.

    ``c`` holds the values that will replace the process's own, if any will.
    """
    at_c = process if c is None else process._replace(c=c[-1])
    paths = _captured_paths(at_c, nobs)
    traced = [leaf for leaf in jax.tree.leaves(at_c) if options.is_traced(leaf)]
    may_jump = paths is not None and bool(paths.suspects)
    if not (traced or (paths and paths.point)) or (is_smooth(subject) and not may_jump):
        return Route(subject, nobs, False)
    captured = [a for a in paths.point if not any(a is b for b in traced)] if paths else []
    why = "the process captures a traced value that is none of its fields" if captured else None
    if (why := why or fault(subject, at_c, nobs)) is None:
        if paths is not None:
            fixed = held(at_c)
            density = Captured(lambda key: log_density_at(key, at_c, fixed, nobs))
            _refuse_jumps(density, at_c, "densities", "")
        return Route(subject, nobs, True)
    if paths is not None:
        _refuse_jumps(paths, at_c, "paths", _BY_A_DENSITY)
    if subject.invariance is None:
        _guard_statistic(subject, at_c, nobs)
    _refuse_searches(subject, (traced, captured), f"there is no score to count that, since {why}")
    return Route(subject, nobs, False)
