"""log det(P - s Q) on a subspace, in time linear in T and on the branch that is continuous in s.

P and Q are each a diagonal plus terms of rank one, and P is positive definite on the subspace. The
determinant is the diagonal's, times one pivot for each constraint and each term. Taken in an
order that keeps P positive definite, each step interlaces the eigenvalues of the last, so off the
real axis no pivot winds around zero and its principal logarithm is the right one.
"""

from typing import NamedTuple

import numpy as np
from jax import Array

from jaxur.numerics.quadratic_forms import Form, orthonormal
from jaxur.runtime.arrays import jnp, lax

_CHUNK = 256  # coordinates at a time, which keeps the work in cache


class Pencil(NamedTuple):
    """The pencil P - s (A - r B), laid out in chunks. Make one with ``Pencil.of``."""

    diagonals: Array  # (chunks, 2, size): those of A and B, over that of P
    products: Array  # (chunks, size, pairs): of each pair of vectors, over the diagonal of P
    weights: Array  # (4, m): each vector's in P, A and B, and 1 for a constraint
    bulk: Array  # (2,): the diagonals at the middle frequency

    @classmethod
    def of(cls, constraints: Array, p: Form, a: Form, b: Form) -> "Pencil":
        constraints, nobs = orthonormal(constraints), len(p.diagonal)
        order = jnp.argsort(-p.weights)  # positive terms first
        terms = jnp.concatenate([p.vectors[:, order], a.vectors, b.vectors], 1)
        terms = terms - constraints @ (constraints.T @ terms)
        vectors = jnp.concatenate([constraints, terms], 1)
        blocks = (jnp.ones(constraints.shape[1]), p.weights[order], a.weights, b.weights)
        kinds = np.repeat([3, 0, 1, 2], [len(block) for block in blocks])
        weights = jnp.where(kinds == np.arange(4)[:, None], jnp.concatenate(blocks)[None], 0)

        # Each chunk, and each group within it, takes coordinates from all frequencies alike.
        chunks = -(-nobs // _CHUNK)
        size = -(-nobs // (8 * chunks)) * 8

        def chunked(x: Array) -> Array:
            x = jnp.pad(x / p.diagonal[:, None], ((0, chunks * size - nobs), (0, 0)))
            return x.reshape(size, chunks, x.shape[1]).swapaxes(0, 1)

        i, j = np.tril_indices(vectors.shape[1])
        diagonals = jnp.stack([a.diagonal, b.diagonal], 1)
        return cls(
            chunked(diagonals).swapaxes(1, 2),
            chunked(vectors[:, i] * vectors[:, j]),
            weights,
            diagonals[nobs // 2] / p.diagonal[nobs // 2],
        )

    def _group(self) -> int:
        """Return how many factors to multiply for each logarithm.

        Their product winds around zero only when so many are large that the characteristic
        function is negligible.
        """
        chunks, _, size = self.diagonals.shape
        wide = self.diagonals.dtype == np.float64
        return next(g for g in (8, 4, 2, 1) if g == 1 or (wide and chunks * size >= 64 * g))

    def _over_the_diagonal(self, s: Array, r: Array) -> tuple[Array, Array, Array]:
        """Return the log determinant of the diagonal, and two things that ``with_terms`` needs.

        They are its count of negative entries, and the vectors' Gram matrix.
        """
        real = not jnp.iscomplexobj(s)

        def add(
            totals: tuple[Array, ...], chunk: tuple[Array, Array]
        ) -> tuple[tuple[Array, ...], None]:
            q, products = (chunk[0][0] - r * chunk[0][1])[None], chunk[1]
            parts = jnp.split(q, self._group(), 1)
            grouped = 1 - s[:, None] * parts[0]
            for part in parts[1:]:
                grouped = grouped * (1 - s[:, None] * part)
            x = 1 - s.real[:, None] * q
            if real:
                new = (
                    jnp.log(jnp.abs(grouped)).sum(1),
                    (x < 0).sum(1, jnp.int32),
                    (1 / x) @ products,
                )
            else:
                y = s.imag[:, None] * q
                norm = 1 / (x**2 + y**2)
                gram = lax.complex((x * norm) @ products, (y * norm) @ products)
                new = principal_log(grouped).sum(1), totals[1], gram
            return tuple(a + b for a, b in zip(totals, new, strict=True)), None

        pairs = jnp.zeros((len(s), self.products.shape[-1]), s.dtype)
        start: tuple[Array, ...] = (jnp.zeros_like(s), jnp.zeros(s.shape, jnp.int32), pairs)
        total, negative, pairs = lax.scan(add, start, (self.diagonals, self.products))[0]
        i, j = np.indices((self.weights.shape[1],) * 2)
        high, low = np.maximum(i, j), np.minimum(i, j)
        return total, negative, pairs.T[high * (high + 1) // 2 + low]

    def log_determinant(self, s: Array, r: Array) -> tuple[Array, Array]:
        """Return the log determinant at each ``s``, up to a constant.

        For real s, the second result says whether the pencil is definite.
        """
        return with_terms(*self._over_the_diagonal(s, r), self.weights, s, r)


def with_terms(
    total: Array, negative: Array, gram: Array, weights: Array, s: Array, r: Array
) -> tuple[Array, Array]:
    """Complete ``Pencil.log_determinant`` by adding the constraints and the rank-one terms.

    It starts from what ``_over_the_diagonal`` gives of a simpler pencil.
    """
    real = not jnp.iscomplexobj(s)

    def eliminate(state: tuple[Array, ...], i: Array) -> tuple[tuple[Array, ...], None]:
        total, negative, gram = state
        p, a, b, constraint = weights[:, i].astype(s.dtype)
        weight = p + constraint - s * (a - r.astype(s.dtype) * b)
        pivot = 1 - constraint + weight * gram[i, i]
        gram = gram - (gram[i] * (weight / pivot)[None])[:, None] * gram[i][None]
        if real:  # a term that flips the sign moves one eigenvalue across zero, its own way
            negative -= jnp.where(pivot < 0, jnp.sign(weight), 0).astype(jnp.int32)
        return (
            total + (jnp.log(jnp.abs(pivot)) if real else principal_log(pivot)),
            negative,
            gram,
        ), None

    if len(gram):
        state: tuple[Array, ...] = (total, negative, gram)
        total, negative, _ = lax.scan(eliminate, state, jnp.arange(len(gram)))[0]
    return total, negative == 0


def principal_log(z: Array) -> Array:
    """Return the principal logarithm, without the care for overflow that makes XLA's slow."""
    return lax.complex(jnp.log(z.real**2 + z.imag**2) / 2, jnp.arctan2(z.imag, z.real))
