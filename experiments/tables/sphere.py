"""The mean of exp(-v'Mv / 2) over unit vectors v: the constant of Bingham's distribution."""

import itertools
import math

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

# The lower triangle of a symmetric matrix, whose entries are arrays of one shape.
Triangle = dict[tuple[int, int], Array]

_NODES = 14  # on Weideman and Trefethen's parabola, for an error of about 2.85 to minus this


def _eigenvalues(matrix: Triangle, size: int) -> list[Array]:
    """By Jacobi's rotations, which run across all the matrices at once."""

    def sweep(_: Array, a: Triangle) -> Triangle:
        a = dict(a)
        for q, p in itertools.combinations(range(size), 2):
            gap, off = a[p, p] - a[q, q], 2 * a[p, q]
            tangent = (
                off * jnp.where(gap < 0, -1, 1) / (abs(gap) + jnp.sqrt(gap**2 + off**2) + 1e-100)
            )
            cosine = lax.rsqrt(1 + tangent**2)
            a[p, p], a[q, q] = a[p, p] + tangent * a[p, q], a[q, q] - tangent * a[p, q]
            a[p, q] = 0 * off
            for i in set(range(size)) - {p, q}:
                x, y = (max(i, p), min(i, p)), (max(i, q), min(i, q))
                a[x], a[y] = cosine * (a[x] + tangent * a[y]), cosine * (a[y] - tangent * a[x])
        return a

    diagonal = lax.fori_loop(0, min(2 * size - 3, 4), sweep, matrix)
    return [diagonal[i, i] for i in range(size)]


def log_mean(matrix: Triangle, size: int) -> Array:
    """Its logarithm. The mean inverts the Laplace transform det(s + M / 2)^(-1/2) at 1."""
    values = jnp.stack(_eigenvalues(matrix, size)) / 2
    least = values.min(0)
    angle = (np.arange(_NODES // 2) + 0.5) * 2 * np.pi / _NODES
    nodes = _NODES * (0.1309 - 0.1194 * angle**2 + 0.25j * angle)
    total = jnp.zeros_like(least)
    for s, factor in zip(nodes, 2 * np.exp(nodes) * (0.25 + 0.2388j * angle), strict=True):
        real, imaginary = factor.real, factor.imag
        for value in values:
            x = s.real + value - least
            modulus = jnp.sqrt(x**2 + s.imag**2)
            a = jnp.sqrt((modulus + x) / 2)
            a, b = a / modulus, -s.imag / (2 * a * modulus)
            real, imaginary = real * a - imaginary * b, real * b + imaginary * a
        total = total + real
    return jnp.log(total) - least + math.lgamma(size / 2)
