"""The null distribution of the statistic of Bykhovskaya and Gorin, simulated on NumPy.

Their theorem gives the eigenvalues the law of a Jacobi ensemble, which is quick to draw. With few
series that law lies too far to the left: at 20 series of 200 observations a 5% test would reject 9%
of the time. So the statistic itself is simulated on random walks. Where those are too costly to
draw many of, they give the mean and the spread, and the ensemble gives the shape.
"""

import numpy as np

from jaxur.cointegration.rank.break_law import gains_of_grams
from jaxur.distributions.simulated import SEED, normal_blocks
from jaxur.runtime.aliases import AnyArray, Numeric
from jaxur.runtime.arrays import jnp

_IN_THE_LIMIT = 10**5  # rows
_LONGEST = 20  # observations for each regressor, beyond which the law hardly changes
_FEWEST_WALKS, _ENOUGH_WALKS = 400, 10_000


def standardised(logs: AnyArray, count: int, dim: int, lags: int, nobs: Numeric) -> AnyArray:
    """Centre and scale a sum of ``count`` logarithms of 1 - lambda."""
    q = nobs / dim - lags - 1
    low, high = (((2 * (q + 1)) ** 0.5 + sign * q**0.5) ** 2 / (q + 2) ** 2 for sign in (-1, 1))
    scale = (4 * high**2 / (1 - high) / (high - low) / (q + 2) ** 2 / dim**2) ** (1 / 3)
    log = np.log1p if isinstance(high, float) else jnp.log1p
    return (count * log(-high) - logs) / scale


def _leading_rows(size: int) -> int:
    """Return how many rows of a random tridiagonal matrix decide its ten largest eigenvalues."""
    return min(size, int(20 * size ** (1 / 3)))


def _largest(diagonal: np.ndarray, beside: np.ndarray, count: int) -> np.ndarray:
    from scipy.linalg import eigvalsh_tridiagonal

    places = len(diagonal) - count, len(diagonal) - 1
    return np.asarray(eigvalsh_tridiagonal(diagonal, beside, "i", places, False, 1e-10)[::-1])


def jacobi_statistics(dim: int, lags: int, length: int, count: int, reps: int) -> np.ndarray:
    """Draw the statistic from the ensemble, in its tridiagonal form (Edelman and Sutton 2008)."""
    random = np.random.default_rng([SEED, dim, length])
    i, spare = dim - np.arange(_leading_rows(dim)), length - 2 - (lags + 2) * dim
    logs = np.empty(reps)
    for rep in range(reps):
        c = random.beta((dim - 1 + i) / 2, (spare + i) / 2)
        d = random.beta(i[1:] / 2, (dim + spare + i[1:]) / 2)
        on, above = c * np.r_[1, 1 - d], (1 - c[:-1]) * d
        logs[rep] = np.log1p(-_largest(on + np.r_[0, above], np.sqrt(on[:-1] * above), count)).sum()
    return np.asarray(standardised(logs, count, dim, lags, float(length - 1)))


def airy_sums(count: int, reps: int) -> np.ndarray:
    """Draw the limits for 1, ..., ``count`` eigenvalues, as ``(count, reps)``.

    They are the edge of a large symmetric Gaussian matrix, in its tridiagonal form.
    """
    random, n = np.random.default_rng(SEED), _IN_THE_LIMIT
    dof, points = n - np.arange(1, _leading_rows(n)), np.empty((reps, count))
    for rep in range(reps):
        diagonal = random.normal(0, 2**0.5, len(dof) + 1)
        points[rep] = _largest(diagonal, np.sqrt(random.chisquare(dof)), count)
    return np.asarray((n ** (1 / 6) * (points - 2 * (n - 0.5) ** 0.5)).cumsum(1).T)


def walk_statistics(shocks: np.ndarray, lags: int, count: int) -> np.ndarray:
    """Return the statistics of a block of clean systems, from their changes ``(B, m, T - 1)``."""
    dim, nobs = shocks.shape[1:]
    changes = shocks - shocks.mean(-1, keepdims=True)
    levels = np.roll(changes.cumsum(-1), lags + 1, -1)
    lagged = (np.roll(changes, j + 1, -1) for j in range(lags))
    x = np.concatenate([*lagged, levels - levels.mean(-1, keepdims=True), changes], 1)
    gains = gains_of_grams(x @ x.mT, lags * dim, dim)
    return np.asarray(standardised(-gains[:, -count:].sum(1), count, dim, lags, float(nobs)))


def null_sample(dim: int, count: int, lags: int, length: int, order: int, reps: int) -> np.ndarray:
    """Draw the statistic of ``count`` eigenvalues, up to ``reps`` times."""
    width = (lags + 2) * dim
    length = min(length, max(_LONGEST * width, 400))
    affordable = int(np.clip(2.5e8 / (width * length * (1 + width / 200)), _FEWEST_WALKS, reps))
    blocks = normal_blocks((dim, length - 1), affordable, width * length)
    walks = np.concatenate([walk_statistics(shocks, lags, count) for shocks in blocks])
    if affordable >= _ENOUGH_WALKS:
        return walks
    ensemble = jacobi_statistics(dim, lags, length, count, _ENOUGH_WALKS)
    # The spreads differ by up to 5%, which a few hundred walks measure poorly.
    spread = (walks.std() / ensemble.std()) ** (affordable / (affordable + _FEWEST_WALKS))
    return np.asarray((ensemble - ensemble.mean()) * spread + walks.mean())
