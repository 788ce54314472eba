"""Cholesky factors of a batch of Gram matrices, for tests that need whole coefficient vectors."""

import numpy as np
from jax import Array

from jaxur.runtime.arrays import is_numpy, jnp, lax, solve_triangular
from jaxur.runtime.lapack import batched


def cross(x: Array) -> Array:
    """Return the Gram matrices ``(B, M, M)`` of ``x``, which is ``(B, T, M)``."""
    return jnp.einsum("btm,btn->bmn", x, x, precision="highest")


def floor_of(size: Array) -> Array:
    """Return the rounding error of a sum of squares that is a difference of terms of this size."""
    return 16 * float(jnp.finfo(size.dtype).eps) * lax.stop_gradient(size)


def least_share(dtype: np.dtype) -> float:
    """Return the share of a column's sum of squares below which its residual has no digits."""
    return float(float(jnp.finfo(dtype).eps) ** 0.7)


def factor(gram: Array, used: Array, floors: Array) -> tuple[Array, Array]:
    """Return the lower Cholesky factors, with the identity for columns not ``used``, ``(B, M)``.

    Also say whether some column is too nearly a combination of those before it to leave any digits.
    The factor of such a matrix is the identity, which keeps the gradients finite. ``floors``,
    ``(B, M)`` or ``(B, 1)``, are the rounding errors that the diagonal came with. Without them, a
    column that is nothing but rounding error would look independent of the others.
    """
    eye = jnp.eye(gram.shape[-1], dtype=gram.dtype)[None]
    gram = jnp.where(used[:, :, None] & used[:, None], gram, eye)
    seen = lax.stop_gradient(gram)
    pivots = jnp.diagonal(lower := batched(jnp.linalg.cholesky, seen), 0, 1, 2)
    least = least_share(gram.dtype) * jnp.diagonal(seen, 0, 1, 2) + jnp.where(used, floors, 0)
    singular = ~(pivots**2 > least).all(-1)
    if is_numpy():  # which has no gradients
        return jnp.where(singular[:, None, None], eye, lower), singular
    return batched(jnp.linalg.cholesky, jnp.where(singular[:, None, None], eye, gram)), singular


def inverse(lower: Array) -> Array:
    """Return the inverses of a batch of lower triangular factors."""
    eye = jnp.eye(lower.shape[-1], dtype=lower.dtype)
    return batched(lambda one: solve_triangular(one, eye, lower=True), lower)
