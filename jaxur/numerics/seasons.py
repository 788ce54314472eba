"""Seasonal frequencies and seasonal means. The first observation is always in the first season."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from jax import Array

from jaxur.numerics.recursions import cumulative
from jaxur.runtime.arrays import jnp


def frequency_labels(period: int) -> list[str]:
    """Name the seasonal frequencies 2 pi j / period, rising to pi: "pi/2", "pi" for quarters."""
    multiples = (Fraction(2 * j, period).as_integer_ratio() for j in range(1, period // 2 + 1))
    return [f"{a if a > 1 else ''}pi{f'/{b}' if b > 1 else ''}" for a, b in multiples]


def waves(time: np.ndarray, period: int) -> np.ndarray:
    """Return a cosine and a sine at each seasonal frequency, and at pi the cosine alone.

    That makes ``period - 1`` columns.
    """
    angles = 2 * np.pi / period * (np.outer(time, np.arange(1, period // 2 + 1)) % period)
    return np.stack([np.cos(angles), np.sin(angles)], -1).reshape(len(time), -1)[:, : period - 1]


def net_of_seasons(x: Array, used: Array, period: int) -> Array:
    """Subtract from ``x``, ``(B, T, M)``, each season's mean over the rows ``used``.

    Other rows become zero.
    """
    block, size, _ = x.shape

    def by_year(a: Array) -> Array:
        a = jnp.pad(a, ((0, 0), (0, -size % period), (0, 0)))
        return a.reshape(len(a), -1, period, a.shape[-1])

    x, inside = by_year(jnp.where(used[..., None], x, 0)), by_year(used[..., None].astype(x.dtype))
    means = x.sum(1, keepdims=True) / jnp.maximum(inside.sum(1, keepdims=True), 1)
    return (x - means * inside).reshape(block, -1, x.shape[-1])[:, :size]


def inverse_form(matrix: Sequence[Array], other: Sequence[Array]) -> Array:
    """Return the trace of A^-1 B for symmetric 2 by 2 matrices, each given by its three entries."""
    (a, b, c), (x, y, z) = matrix, other
    determinant = a * c - b**2
    return (c * x - 2 * b * y + a * z) / jnp.where(determinant > 0, determinant, 1)


def pair_inverse_form(matrix: Array, other: Array) -> Array:
    """Return the trace of A^-1 B for each 2 by 2 diagonal block of two ``(B, 2H, 2H)`` arrays."""
    i = np.arange(0, matrix.shape[-1], 2)
    return inverse_form(
        *((m[:, i, i], m[:, i, i + 1], m[:, i + 1, i + 1]) for m in (matrix, other))
    )


def by_season(x: Array, period: int) -> Array:
    """Return each season's sum, ``(period, B)``, of ``x``, which is ``(T, B)``."""
    return jnp.pad(x, ((0, -len(x) % period), (0, 0))).reshape(-1, period, x.shape[1]).sum(0)


def products_of_sums(u: Array, v: Array, period: int) -> Array:
    """Return the sum over t of U_t V_t', ``(B, period, period)``, for ``(T, B)`` arrays.

    U_t holds each season's sum of ``u`` up to t, and must end at zero. An entry moves once a year,
    so the sum runs over the years alone, with weights for the stretches between two moves.
    """

    def by_year(x: Array) -> tuple[Array, Array]:
        years = jnp.pad(x, ((0, -len(x) % period), (0, 0))).reshape(-1, period, x.shape[1])
        now = cumulative(years)
        return now.transpose(2, 1, 0), (now - years).transpose(2, 1, 0)

    def products(a: Array, b: Array) -> Array:
        return jnp.matmul(a, b.mT, precision="highest")

    (u_now, u_before), (v_now, v_before) = by_year(u), by_year(v)
    season = jnp.arange(period, dtype=u.dtype)
    gap = season[None, None] - season[None, :, None]
    between = jnp.where(gap > 0, products(u_now, v_before), products(u_before, v_now))
    return (period - jnp.abs(gap)) * products(u_now, v_now) + jnp.abs(gap) * between


def at_frequencies(matrix: Array) -> tuple[Array, Array, Array]:
    """Return c'Mc, c'Ms and s'Ms for each frequency's cosine and sine, and symmetric matrices M."""
    block, period, _ = matrix.shape
    twice = jnp.concatenate([matrix, matrix], -1).reshape(block, -1)
    twice = jnp.concatenate([twice, twice[:, :period]], 1)

    def transformed(sign: int) -> Array:
        """Return half the sum of M_ij exp(-i angle (j - sign i)).

        Rows cut askew line up the diagonals.
        """
        width, start = 2 * period + sign, period * (sign < 0)
        askew = twice[:, start : start + period * width].reshape(block, period, width)
        return jnp.fft.rfft(askew[..., :period].sum(1))[:, 1:] / 2

    along, across = transformed(1).real, transformed(-1)
    return along + across.real, -across.imag, along - across.real


def contrasts(matrix: Array) -> Array:
    """Turn quadratic forms of the seasons into those of each season less the last."""
    return matrix[:, :-1, :-1] - matrix[:, :-1, -1:] - matrix[:, -1:, :-1] + matrix[:, -1:, -1:]
