"""Seasonal frequencies and seasonal means. The first observation is always in the first season."""

from fractions import Fraction

import numpy as np
from jax import Array

from jaxur.runtime.arrays import jnp


def frequency_labels(period: int) -> list[str]:
    """The seasonal frequencies 2 pi j / period, rising to pi: "pi/2", "pi" for quarters."""
    multiples = (Fraction(2 * j, period).as_integer_ratio() for j in range(1, period // 2 + 1))
    return [f"{a if a > 1 else ''}pi{f'/{b}' if b > 1 else ''}" for a, b in multiples]


def waves(time: np.ndarray, period: int) -> np.ndarray:
    """``period - 1`` columns: a cosine and a sine at each frequency, and at pi the cosine alone."""
    angles = 2 * np.pi / period * (np.outer(time, np.arange(1, period // 2 + 1)) % period)
    return np.stack([np.cos(angles), np.sin(angles)], -1).reshape(len(time), -1)[:, : period - 1]


def net_of_seasons(x: Array, used: Array, period: int) -> Array:
    """``x``, ``(B, T, M)``, less each season's mean over the rows ``used``. Other rows are zero."""
    block, size, _ = x.shape

    def by_year(a: Array) -> Array:
        a = jnp.pad(a, ((0, 0), (0, -size % period), (0, 0)))
        return a.reshape(len(a), -1, period, a.shape[-1])

    x, inside = by_year(jnp.where(used[..., None], x, 0)), by_year(used[..., None].astype(x.dtype))
    means = x.sum(1, keepdims=True) / jnp.maximum(inside.sum(1, keepdims=True), 1)
    return (x - means * inside).reshape(block, -1, x.shape[-1])[:, :size]


def pair_inverse_form(matrix: Array, other: Array) -> Array:
    """The trace of A^-1 B for each 2 by 2 block on the diagonals of two ``(B, 2H, 2H)`` arrays."""
    i = np.arange(0, matrix.shape[-1], 2)
    (a, b, c), (x, y, z) = (
        (m[:, i, i], m[:, i, i + 1], m[:, i + 1, i + 1]) for m in (matrix, other)
    )
    determinant = a * c - b**2
    return (c * x - 2 * b * y + a * z) / jnp.where(determinant > 0, determinant, 1)


def by_season(x: Array, period: int) -> Array:
    """Each season's sum, ``(period, B)``, of ``x``, which is ``(T, B)``."""
    return jnp.pad(x, ((0, -len(x) % period), (0, 0))).reshape(-1, period, x.shape[1]).sum(0)
