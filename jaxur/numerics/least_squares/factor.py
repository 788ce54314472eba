"""The two factorisations behind every regression on a system: triangular and spectral.

Both are written for one matrix. However often they are vmapped, their LAPACK calls go through
``batched``, and their derivatives are matrix products, so that no transform of them can hang.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxur.numerics.sums import fused_sums, symmetric
from jaxur.runtime.aliases import AnyArray, PyTree
from jaxur.runtime.arrays import is_numpy, jnp, lax, solve_triangular, vmap, with_derivative
from jaxur.runtime.lapack import batched
from jaxur.runtime.platform import is_alone, reorders_sums
from jaxur.runtime.settings import at_full_precision

_SUMS_A_PASS = 24


class Columns(NamedTuple):
    """The columns of a regression, stored as rows. They are zero outside its sample."""

    values: Array  # (K, T)
    noise: Array  # (K,), the rounding error of each entry. Zero marks a column that is left out.

    @classmethod
    def join(cls, *parts: "Columns") -> "Columns":
        return cls(*(jnp.concatenate(field) for field in zip(*parts, strict=True)))

    @property
    def size(self) -> int:
        return len(self.noise)

    def pick(self, index: AnyArray | slice) -> "Columns":
        return Columns(self.values[index], self.noise[index])

    def only(self, kept: Array | np.ndarray) -> "Columns":
        """Leave out the columns that are not ``kept``."""
        kept = jnp.broadcast_to(kept, self.noise.shape)
        return Columns(jnp.where(kept[:, None], self.values, 0), jnp.where(kept, self.noise, 0))

    def over(self, sample: Array) -> "Columns":
        return self._replace(values=jnp.where(sample[None], self.values, 0))

    def lagged(self, lag: int) -> "Columns":
        """Shift the columns, so that entry t holds entry t - lag, or zero.

        A negative lag is a lead.
        """
        return self._replace(
            values=lax.pad(self.values, self.values.dtype.type(0), [(0, 0, 0), (lag, -lag, 0)])
        )


class Factor(NamedTuple):
    """The triangular factor R of X = QR, with its inverse.

    Row j of R holds each column's part along column j, net of the columns before j.
    """

    upper: Array
    inverse: Array
    singular: Array  # if so, the other two are the identity

    def coefficients(self, count: int) -> Array:
        """Return the coefficients of the later columns on the first ``count``.

        There is a row for each regressor.
        """
        return self.inverse[:count, :count] @ self.upper[:count, count:]

    def after(self, count: int) -> "Factor":
        """Return the factor of the later columns, net of the first ``count``."""
        return Factor(self.upper[count:, count:], self.inverse[count:, count:], self.singular)

    def log_determinant(self) -> Array:
        """Return the log determinant of X'X."""
        return 2 * jnp.log(jnp.diag(self.upper)).sum()


def _of_one(on_block: Callable[..., Any]) -> Callable[..., Any]:
    """Turn a function of a block into a function of one entry, whose vmaps make up the block."""
    block = jax.custom_batching.custom_vmap(on_block)

    @block.def_vmap
    def merged(size: int, mapped: PyTree, *arrays: Array) -> PyTree:
        pairs = zip(arrays, mapped, strict=True)
        whole = [
            a if is_mapped else jnp.broadcast_to(a, (size, *a.shape)) for a, is_mapped in pairs
        ]
        inner = whole[0].shape[1]
        outputs = block(*(a.reshape(size * inner, *a.shape[2:]) for a in whole))
        outputs = jax.tree.map(lambda a: a.reshape(size, inner, *a.shape[1:]), outputs)
        return outputs, jax.tree.map(lambda _: True, outputs)

    def one(*arrays: Array) -> PyTree:
        outputs = (on_block if is_numpy() else block)(*(a[None] for a in arrays))
        return jax.tree.map(lambda a: a[0], outputs)

    return one


def _with_inverse(upper: Array) -> tuple[Array, Array]:
    return upper, solve_triangular(upper, jnp.eye(len(upper), dtype=upper.dtype))


def _by_cholesky(gram: Array) -> tuple[Array, Array]:
    return _with_inverse(jnp.linalg.cholesky(gram, symmetrize_input=False).T)


def _side_by_side(gram: Array) -> tuple[Array, Array]:
    """Return a block's Cholesky factors and their inverses, by elimination across the block.

    Small matrices cost LAPACK more to call.
    """
    size = gram.shape[-1]
    eye = jnp.broadcast_to(jnp.eye(size, dtype=gram.dtype), gram.shape)
    matrix = jnp.concatenate([gram, eye], 2).transpose(1, 2, 0)

    def eliminate(state: tuple[Array, Array], i: Array) -> tuple[tuple[Array, Array], Array]:
        matrix, row = state
        row = row / jnp.sqrt(row[i])[None]
        matrix = matrix - row[:size, None] * row[None]
        return (matrix, matrix[i + 1]), row

    eliminated = lax.scan(eliminate, (matrix, matrix[0]), jnp.arange(size))[1].transpose(2, 0, 1)
    return jnp.triu(eliminated[..., :size]), jnp.triu(eliminated[..., size:].mT)


def _fused_gram(x: Array) -> Array:
    """Return a block's Gram matrices from a few passes, each with its sums in vector registers."""
    pairs = [(i, j) for i in range(x.shape[1]) for j in range(i + 1)]

    def of_one(rows: Array) -> Array:
        groups = (pairs[k : k + _SUMS_A_PASS] for k in range(0, len(pairs), _SUMS_A_PASS))
        sums = [s for group in groups for s in fused_sums([rows[i] * rows[j] for i, j in group])]
        return jnp.stack(sums)

    return symmetric(vmap(of_one, 0, 1)(x), x.shape[1]).transpose(2, 0, 1)


def _by_reflections(x: Array, spare: Array) -> tuple[Array, Array]:
    upper = jnp.linalg.qr(jnp.vstack([x.T, spare]), "r")
    return _with_inverse(jnp.where(jnp.diag(upper)[:, None] < 0, -upper, upper))


@_of_one
def _factors(x: Array, noise: Array) -> tuple[Array, Array]:
    """Factor a block by Cholesky, and again by QR where the Gram matrix loses too many digits."""
    spare = vmap(jnp.diag)((noise == 0).astype(x.dtype))
    small = 0 < x.shape[1] <= 20 and not is_alone()
    fused = small and reorders_sums()
    gram = (
        _fused_gram(x) if fused else jnp.einsum("bit,bjt->bij", x, x, precision="highest")
    ) + spare
    cholesky = _side_by_side(gram) if small else batched(_by_cholesky, gram)
    inflation = (cholesky[1] ** 2 * jnp.diagonal(gram, 0, 1, 2)[:, :, None]).sum((1, 2))
    shaky = ~(inflation < float(jnp.finfo(x.dtype).eps) ** -0.45)

    def mended() -> tuple[Array, Array]:
        exact = batched(_by_reflections, x, spare)
        return jax.tree.map(lambda a, b: jnp.where(shaky[:, None, None], a, b), exact, cholesky)

    return lax.cond(shaky.any(), mended, lambda: cholesky)


@at_full_precision
def _triangle_jvp(primals: PyTree, tangents: PyTree) -> PyTree:
    upper, inverse, singular = outputs = _triangle(*primals)
    half = (1 - singular) * (inverse.T @ primals[0]) @ (inverse.T @ tangents[0]).T
    growth = jnp.triu(half + half.T) - jnp.diag(jnp.diag(half))
    return outputs, (growth @ upper, -inverse @ growth, jnp.zeros_like(singular))


@with_derivative(_triangle_jvp)
def _triangle(x: Array, noise: Array) -> tuple[Array, Array, Array]:
    upper, inverse = _factors(x, noise)
    # The share of each column's residual that could be the rounding error of the data.
    noise_share = x.shape[1] ** 0.5 * (noise @ jnp.abs(inverse))
    singular, eye = ~(noise_share < 1).all(), jnp.eye(len(x), dtype=x.dtype)
    return (
        jnp.where(singular, eye, upper),
        jnp.where(singular, eye, inverse),
        singular.astype(x.dtype),
    )


def factor(*parts: Columns) -> Factor:
    """Return the triangular factor of these columns, in order.

    One that is left out gets a row of the identity.
    """
    columns = Columns.join(*parts)
    upper, inverse, singular = _triangle(columns.values, lax.stop_gradient(columns.noise))
    return Factor(upper, inverse, singular > 0)


@_of_one
def _spectra(matrix: Array) -> tuple[Array, Array]:
    values, vectors = batched(lambda one: jnp.linalg.eigh(one, symmetrize_input=False), matrix)
    return values[:, ::-1], vectors[:, :, ::-1]


@at_full_precision
def _spectrum_jvp(primals: PyTree, tangents: PyTree) -> PyTree:
    values, vectors = outputs = spectrum(*primals)
    change, gaps = vectors.T @ tangents[0] @ vectors, values[None] - values[:, None]
    turns = jnp.where(gaps != 0, 1 / jnp.where(gaps != 0, gaps, 1), 0)
    return outputs, (jnp.diag(change), vectors @ (turns * change))


@with_derivative(_spectrum_jvp)
def spectrum(matrix: Array) -> tuple[Array, Array]:
    """Return the eigenvalues of a symmetric matrix from the largest down, and its eigenvectors."""
    return _spectra(matrix)


def inverse(matrix: Array) -> Array:
    """Return the inverse of a square matrix, or NaN if it is singular."""
    sizes = jnp.abs(matrix).max(0, initial=0) + jnp.finfo(matrix.dtype).tiny
    triangular = factor(Columns(matrix.T, jnp.finfo(matrix.dtype).eps * sizes))
    return jnp.where(
        triangular.singular, jnp.nan, triangular.inverse @ (matrix @ triangular.inverse).T
    )
