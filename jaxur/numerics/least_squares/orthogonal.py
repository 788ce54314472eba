"""X = QR for one regression's ``(T, K)`` regressors, of which only some are used."""

from jax import Array

from jaxur.runtime.arrays import is_numpy, jnp, lax, solve_triangular
from jaxur.runtime.settings import with_precise_derivative


def _padded(x: Array, used: Array) -> Array:
    """Replace each column that is not used with a dummy for an extra row, where y is zero."""
    return jnp.vstack([jnp.where(used[None], x, 0), jnp.diag((~used).astype(x.dtype))])


def is_collinear(x: Array, used: Array) -> Array:
    seen = _padded(lax.stop_gradient(x), used)
    left = jnp.abs(jnp.diag(jnp.linalg.qr(seen, "r")))
    return (left <= float(jnp.finfo(x.dtype).eps) ** 0.85 * jnp.linalg.norm(seen, axis=0)).any()


_precise_qr = with_precise_derivative(lambda x: tuple(jnp.linalg.qr(x)))


def thin_qr(x: Array) -> tuple[Array, Array]:
    q, r = jnp.linalg.qr(x) if is_numpy() else _precise_qr(x)
    return q, r


def orthogonalise(x: Array, used: Array) -> tuple[Array, Array]:
    """Return Q and the inverse of R, where QR is ``x`` with only the columns ``used``."""
    q, r = thin_qr(_padded(x, used))
    return q[: len(x)], solve_triangular(r, jnp.eye(len(r), dtype=x.dtype))
