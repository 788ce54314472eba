"""The pooled mean-group estimator of Pesaran, Shin and Smith (1999).

The long-run slopes theta are common. All else is each unit's own, its error variance too. Net of
the unit's short-run terms, dy_t = phi (y_{t-1} - theta'x_t) + e_t, so the likelihood of theta is

    -1/2 sum_i T_i log(RSS_i)

but for a constant. The last rows of a unit's triangular factor stand in for its T_i observations.
"""

from typing import NamedTuple

import numpy as np
from jax import Array

from jaxur.numerics.least_squares.few import solve
from jaxur.numerics.masks import positive
from jaxur.runtime.arrays import jnp, lax

_MOST_STEPS, _MOST_STARTS = 500, 32


def _solved(matrix: Array, right: Array) -> tuple[Array, Array]:
    """Solve systems ``(S, k, k)`` and ``(S, k)``, and say which matrices are positive definite."""
    solution, pivots = solve(jnp.moveaxis(matrix, 0, -1), right.T[:, None])
    return solution[:, 0].T, (pivots > 0).all(0)


class Likelihood(NamedTuple):
    """One panel's likelihood. Its methods take several values of the slopes, as ``(S, k)``."""

    levels: Array  # (N, m + 1, m), with y last
    changes: Array  # (N, m + 1)
    nobs: Array  # 0 for a unit that is left out

    def _errors(self, slopes: Array) -> Array:
        return self.levels[None, ..., -1] - jnp.einsum("nij,sj->sni", self.levels[..., :-1], slopes)

    def given(self, slopes: Array) -> tuple[Array, Array, Array]:
        """Return each unit's equilibrium errors, its adjustment and its residuals."""
        errors = self._errors(slopes)
        phi = (errors * self.changes[None]).sum(-1) / positive((errors**2).sum(-1))
        return errors, phi, self.changes[None] - phi[..., None] * errors

    def value(self, slopes: Array) -> Array:
        rss = positive((self.given(slopes)[2] ** 2).sum(-1))
        return -(self.nobs[None] * jnp.log(rss)).sum(-1) / 2

    def derivatives(self, slopes: Array) -> tuple[Array, Array, Array]:
        """Return each unit's score, the information, and the Hessian with its sign changed."""
        (errors, phi, residuals), x = self.given(slopes), self.levels[..., :-1]
        rss, size = (positive((a**2).sum(-1)) for a in (residuals, errors))
        with_errors, with_residuals = (
            jnp.einsum("nij,sni->snj", x, a) for a in (errors, residuals)
        )
        precision, pull = self.nobs[None] / rss, phi[..., None] * with_errors
        scores = -(precision * phi)[..., None] * with_residuals

        def squares(weights: Array, a: Array) -> Array:
            return jnp.einsum("sn,sni,snj->sij", weights, a, a)

        whole = jnp.einsum("sn,nij->sij", precision * phi**2, x.mT @ x)
        curvature = whole - squares(precision / size, pull - with_residuals)
        curvature -= squares(2 / positive(self.nobs)[None] + 0 * phi, scores)
        return scores, whole - squares(precision / size, pull), curvature

    def _step(self, slopes: Array, reach: Array) -> tuple[Array, Array, Array]:
        """Try a step from each start: Newton's where the likelihood is concave, and else scoring's.

        Return the slopes, how far the next step may reach, and what Newton's would gain.
        """
        scores, information, curvature = self.derivatives(slopes)
        score = scores.sum(1)
        (newton, is_concave), (scoring, _) = (_solved(a, score) for a in (curvature, information))
        tried = slopes + reach[:, None] * jnp.where(is_concave[:, None], newton, scoring)
        gain = jnp.where(is_concave, (newton * score).sum(-1), np.inf)
        better = (self.value(tried) > self.value(slopes)) | (gain < _tolerance(slopes) ** 0.5)
        reach = jnp.where(better, jnp.where(is_concave, 1, 2 * reach), reach / 2)
        return jnp.where(better[:, None], tried, slopes), reach, gain

    def maximum(self, own: Array) -> tuple[Array, Array]:
        """Return the slopes at the highest maximum found, and whether there is one.

        The likelihood may have several. So the search starts from two pooled regressions, and from
        the units' ``own`` slopes, or the likeliest of them if they are many.
        """
        fixed, own = lax.stop_gradient(self), lax.stop_gradient(own)
        gram = (fixed.levels.mT @ fixed.levels).sum(0)[None]
        moments = jnp.einsum("nij,ni->j", fixed.levels, fixed.changes)[None]
        dynamic = _solved(gram, moments)[0]
        pooled = _solved(gram[:, :-1, :-1], gram[:, :-1, -1])[0], -dynamic[:, :-1] / dynamic[:, -1:]
        if len(own) > _MOST_STARTS:
            own = own[jnp.argsort(-lax.map(lambda b: fixed.value(b[None])[0], own))[:_MOST_STARTS]]
        starts = jnp.nan_to_num(jnp.concatenate([*pooled, own]), posinf=0, neginf=0)
        tolerance, far = _tolerance(starts), 1 / _tolerance(starts) ** 0.5

        def goes_on(state: tuple[Array, ...]) -> Array:
            slopes, reach, gain, count = state
            alive = (gain > tolerance) & (reach > tolerance) & (jnp.abs(slopes).max(1) < far)
            return alive.any() & (count < _MOST_STEPS)

        ones = jnp.ones(len(starts), starts.dtype)
        slopes, _, gain, _ = lax.while_loop(
            goes_on,
            lambda state: (*fixed._step(*state[:2]), state[3] + 1),
            (starts, ones, np.inf * ones, jnp.int32(0)),
        )
        settled = (gain <= tolerance) & (jnp.abs(slopes).max(1) < far)
        best = slopes[jnp.argmax(jnp.where(settled, fixed.value(slopes), -np.inf))][None]
        # One more of Newton's steps moves nothing, and gives the slopes their derivative.
        scores, _, curvature = self.derivatives(best)
        return (best + _solved(curvature, scores.sum(1))[0])[0], settled.any()


def _tolerance(values: Array) -> float:
    return float(jnp.finfo(values.dtype).eps) ** 0.7
