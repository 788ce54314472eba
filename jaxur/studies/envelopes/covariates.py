"""The exact envelope with a stationary covariate, in time linear in T.

The error of u_t = a u_{t-1} + e_t is R v_t + s n_t, where v is the covariate, n is independent of
it, and R^2 + s^2 = 1. S(a) is the least sum of squares of n, and of the part of v along its own
trend, over the coefficients of both trends. The test rejects for small T (S(a) - a S(1)) / S(1).

The products of v with the lagged u have no diagonal form. So the determinant of the pencil comes
from a Riccati recursion backward in time, with u_{t-1} as its state. The trends and the start
then enter as terms of rank one, as in ``distributions/determinant.py``.
"""

from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jaxur.distributions.determinant import principal_log, with_terms
from jaxur.distributions.inversion import RatioLaw
from jaxur.numerics.masks import lagged, rows
from jaxur.numerics.quadratic_forms import orthonormal
from jaxur.numerics.trend import start_variance
from jaxur.runtime.aliases import AnyArray, Numeric, PyTree
from jaxur.runtime.arrays import jnp, lax
from jaxur.runtime.pytree import Node

# The limit, as weights on four lengths that cancel the terms up to 1/T^3.
LIMIT = {125: -1 / 21, 250: 2 / 3, 500: -8 / 3, 1000: 64 / 21}


class _Pencil(NamedTuple):
    """The test's pencil of quadratic forms, in the coordinates n and v of the null.

    ``terms`` are each rank-one term's weights on n_t, v_t and u_{t-1}, as ``(T, 3, m)``.
    """

    terms: Array
    weights: Array  # as in ``Pencil``
    true_c: Array
    c: Array
    shares: Array  # R and s
    bulk: Array  # as in ``Pencil``: at high frequencies the numerator has no trace

    def log_determinant(self, s: Array, r: Array) -> tuple[Array, Array]:
        real, nobs = not jnp.iscomplexobj(s), len(self.terms)
        explained, rest = self.shares.astype(s.dtype)
        true, c = (a.astype(s.dtype) for a in (self.true_c, self.c))
        # A period's form is diagonal n^2 - 2 cross n u + level u^2 + v^2.
        diagonal, cross = 1 + s * (c + r.astype(s.dtype)), (true / nobs - s * c) / rest
        level = ((true / nobs) ** 2 - s * c**2 / nobs) / rest**2

        def step(state: tuple[Array, Array], terms: Array) -> tuple[PyTree, PyTree]:
            """Eliminate v_t and then n_t, given the form p u_t^2 and the terms' weights on u_t."""
            (p, carried), (on_n, on_v, on_level) = state, terms.astype(s.dtype)[:, None]
            first, of_v = 1 + p * explained**2, on_v + explained * carried
            carried, p = carried - (p * explained / first)[:, None] * of_v, p / first
            second, of_n, link = diagonal + p * rest**2, on_n + rest * carried, p * rest - cross
            carried = carried + on_level - (link / second)[:, None] * of_n
            state = level + p - link**2 / second, carried
            return state, (jnp.stack([first, second]), jnp.stack([of_v, of_n]))

        start = jnp.zeros_like(s), jnp.zeros((len(s), self.terms.shape[-1]), s.dtype)
        pivots, loads = lax.scan(step, start, self.terms, reverse=True)[1]
        pivots, loads = pivots.reshape(2 * nobs, -1), loads.reshape(2 * nobs, *start[1].shape)
        total = (jnp.log(jnp.abs(pivots)) if real else principal_log(pivots)).sum(0)
        gram = jnp.einsum("tsi,tsj->ijs", loads / pivots[..., None], loads, precision="highest")
        return with_terms(total, (pivots.real < 0).sum(0, jnp.int32), gram, self.weights, s, r)


class WithCovariate(Node):
    """A job that computes the exact envelope at one c, when the test also sees a covariate."""

    z: AnyArray  # the deterministic terms of y
    w: AnyArray  # and of the covariate
    stationary: Numeric
    r2: Numeric

    seconds_a_period = 1.2e-3  # of a point on NumPy, which takes the periods one by one

    def _fitted(self, c: Array, shares: Array, first: Array) -> Array:
        """Return the terms whose squares the trends take off S(1 + c/T). ``first`` weights n_1."""
        z, w = jnp.asarray(self.z, float), orthonormal(jnp.asarray(self.w, float))
        (nobs, count), (explained, rest) = w.shape, shares
        weights = jnp.where(rows(nobs) == 0, first, 1.0)
        of_n = (
            jnp.concatenate([z - (1 + c / nobs) * lagged(z, 1), -explained * w], 1) * weights / rest
        )
        basis = orthonormal(jnp.concatenate([of_n, jnp.eye(count, of_n.shape[1], z.shape[1])]))
        on_n = basis[:nobs] * weights
        return jnp.stack([on_n, w @ basis[nobs:], -c / nobs / rest * on_n], 1)

    def __call__(self, c: Array, level: Array) -> Array:
        """Compute the point-optimal test's exact power and critical value at ``c``."""
        nobs, w = len(self.z), orthonormal(jnp.asarray(self.w, float))
        # Everything is even in R, so a slight offset gives the derivative at zero.
        shares = jnp.sqrt(jnp.array([self.r2 + 1e-14, 1 - self.r2], float))
        first = 1 / (1 + start_variance(c, nobs, self.stationary) / shares[1] ** 2)
        n_1, nothing = jnp.eye(3 * nobs, 1).reshape(nobs, 3, 1), 0 * w
        groups: list[tuple[Array, tuple[Any, Any]]] = [
            (self._fitted(c, shares, jnp.sqrt(first)), (-nobs, 0)),
            (self._fitted(0 * c, shares, 1 + 0 * c), (nobs + c, -1)),
            (jnp.stack([nothing, w, nothing], 1), (-c, 1)),
        ]
        drawn = self.stationary is not False
        groups += [(n_1, (nobs * (first - 1), 0))] * drawn

        def law(true: Array, of_start: Numeric) -> RatioLaw:
            each = [(n_1, (of_start, 0, 0))] * drawn + [(group, (0, *w)) for group, w in groups]
            weights = [
                jnp.array([*w, 0], float) for group, w in each for _ in range(group.shape[-1])
            ]
            terms = jnp.concatenate([group for group, _ in each], -1)
            table = jnp.stack(weights, 1) if weights else np.zeros((4, 0))
            return RatioLaw(_Pencil(terms, table, true, c, shares, jnp.arange(2.0)), nobs)  # type: ignore[arg-type]

        value = law(0 * c, 0.0).quantile(level)
        return jnp.stack([law(c, first - 1).tails(value)[0], value])
