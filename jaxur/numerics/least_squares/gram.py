"""Cholesky factors of a batch of Gram matrices, for tests that need whole coefficient vectors."""

from jax import Array

from jaxur.runtime.arrays import is_numpy, jnp, lax, solve_triangular
from jaxur.runtime.lapack import batched


def cross(x: Array) -> Array:
    """The Gram matrices ``(B, M, M)`` of ``x``, which is ``(B, T, M)``."""
    return jnp.einsum("btm,btn->bmn", x, x, precision="highest")


def factor(gram: Array, used: Array) -> tuple[Array, Array]:
    """The lower factor, with the identity in place of the columns not ``used``, ``(B, M)``.

    Also whether some column is too nearly a combination of those before it to leave any digits.
    The factor of such a matrix is the identity, which keeps the gradients finite.
    """
    eye = jnp.eye(gram.shape[-1], dtype=gram.dtype)[None]
    gram = jnp.where(used[:, :, None] & used[:, None], gram, eye)
    seen = lax.stop_gradient(gram)
    pivots = jnp.diagonal(lower := batched(jnp.linalg.cholesky, seen), 0, 1, 2)
    share = pivots**2 / jnp.diagonal(seen, 0, 1, 2)
    singular = ~(share > float(jnp.finfo(gram.dtype).eps) ** 0.7).all(-1)
    if is_numpy():  # which has no gradients
        return jnp.where(singular[:, None, None], eye, lower), singular
    return batched(jnp.linalg.cholesky, jnp.where(singular[:, None, None], eye, gram)), singular


def inverse(lower: Array) -> Array:
    eye = jnp.eye(lower.shape[-1], dtype=lower.dtype)
    return batched(lambda one: solve_triangular(one, eye, lower=True), lower)
