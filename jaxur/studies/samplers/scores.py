"""Gradients in a process's parameters by the likelihood ratio, for statistics that jump.

A lag search makes a statistic jump as a parameter moves, which its derivative along a path misses.
But the derivative of any probability is the covariance of the event with the *score*, the
derivative of the path's log density. That needs no smoothing, and nothing of the statistic.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.numerics.lags import SEARCHES
from jaxur.numerics.long_run import DATA_RULES
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, ProcessLike, PyTree
from jaxur.runtime.pytree import Node
from jaxur.runtime.settings import at_full_precision
from jaxur.simulation import engine, gaussian
from jaxur.simulation.components import DominantDrift
from jaxur.simulation.gaussian import Invariance
from jaxur.simulation.processes import Draws, Linear
from jaxur.simulation.walks import TrendingWalks
from jaxur.studies.studied_statistic import Subject, path_shape


class _Scores(Node):
    """A job whose values have the score, less a constant, as their derivative in the process.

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


def _has_no_mean(process: ProcessLike) -> bool:
    parts = [getattr(process, name, 0) for name in ("intercept", "slope", "drift", "initial")]
    zero = not options.is_traced(parts) and all(isinstance(p, str) or p == 0 for p in parts)
    return zero and not isinstance(process, TrendingWalks | DominantDrift)


def split_gradient(
    subject: Subject, process: ProcessLike, c: AnyArray, nobs: int, run: engine.Run
) -> tuple[ProcessLike, AnyArray, Array | None]:
    """Return the process and c to draw from, and any scores that take over their gradient.

    The scores are ``(len(c), reps)``.

    They are used if something of the process is traced, and the statistic may jump as that moves.
    With no ``c``, they are at the process's own.
    """
    jumps = True
    if subject.parsed and subject.invariance:
        tuning = subject.parsed.test.needs.tuning
        jumps = tuning is not None and tuning.rule in (*SEARCHES, *DATA_RULES)
    needs_scores = jumps and options.is_traced(process, c) and gaussian.is_gaussian(process)
    if not needs_scores or np.prod(path_shape(process, nobs, subject.x64)) > gaussian.MOST_DENSE:
        return process, c, None
    held = jax.tree.map(lambda a: lax.stop_gradient(a) if options.is_traced(a) else a, (process, c))
    at = jnp.stack([process.c]) if c is None else c
    return held[0], held[1], _scores(subject, process, at, nobs, run)


def _scores(
    subject: Subject, process: ProcessLike, c: AnyArray, nobs: int, run: engine.Run
) -> Array:
    """Return zeros whose derivatives are the scores. Only a derivative costs anything."""
    terms, scale = subject.invariance or Invariance()
    ignored = Invariance(terms, scale and _has_no_mean(process))
    first = np.eye(int(np.prod(path_shape(process, nobs, subject.x64))) // nobs, 1)
    kept = gaussian.complement(np.kron(gaussian.polynomials(nobs)[:, :terms], first))

    def at_each(process: Linear, c: Array, key: Array) -> Array:
        @jax.checkpoint
        def at(c: Array) -> Array:
            at_c = process._replace(c=c)
            q, r = jnp.linalg.qr(gaussian.loadings(lax.stop_gradient(at_c), nobs).T @ kept)
            back = kept @ jax.scipy.linalg.solve_triangular(r, jnp.eye(len(r)))
            job = _Scores(at_c, nobs, q, back, ignored.scale)
            return jnp.asarray(engine.total(job, run._replace(key=key), lambda s: s, traced=True))

        return lax.map(at, c)

    @jax.custom_jvp
    def zeros(process: Linear, c: Array, key: Array) -> Array:
        return jnp.zeros((len(c), run.reps))

    @zeros.defjvp
    @at_full_precision
    def derivative(primals: PyTree, tangents: PyTree) -> tuple[Array, Array]:
        moved = jax.jvp(lambda p, c: at_each(p, c, primals[2]), primals[:2], tangents[:2])[1]
        return jnp.zeros_like(moved), moved

    floats = jax.tree.map(lambda leaf: jnp.asarray(leaf, float), (process, c))
    return jnp.asarray(zeros(*floats, jnp.asarray(run.key)))
