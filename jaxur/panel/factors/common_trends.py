"""Bai and Ng's (2004) tests that the factors hold m stochastic trends, against fewer.

Y holds the m principal components of the detrended factors that vary most. With v the least
eigenvalue of sym(sum Y_t Y_{t-1}' - correction) (sum Y_{t-1} Y_{t-1}')^-1, MQ = T (v - 1).
MQ_c corrects by a Bartlett kernel, on the residuals of a VAR(1). MQ_f has no correction, and first
filters Y by a VAR(1) of its changes.

A panel has few factors, so these run on NumPy.
"""

import functools
from typing import Any

import numpy as np

from jaxur.distributions import curve, simulated, store
from jaxur.distributions.law import SIMULATED, Quantiles
from jaxur.numerics.lags import short_rule
from jaxur.numerics.trend import TERMS

STATISTICS = ("corrected", "filtered")
NAME = "common_trends"
TABLED_TRENDS, PATHS = 8, 20_000
LENGTHS = (20, 23, 27, 33, 41, 54, 55, 75, 110, 169, 170, 260, 418, 419)


def shortest(count: int) -> int:
    return 2 * count + 4


def detrended(y: np.ndarray, trend: str) -> np.ndarray:
    """Return the series ``(..., T, m)`` less their least-squares trends."""
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, y.shape[-2]), TERMS[trend]))[0]
    return np.asarray(y - basis @ (basis.T @ y))


def _slopes(y: np.ndarray, x: np.ndarray) -> np.ndarray:
    return np.asarray(np.linalg.solve(x.mT @ x, x.mT @ y))


def statistic(y: np.ndarray, kind: str) -> np.ndarray:
    """Compute MQ_c or MQ_f, as ``kind`` says, from detrended series ``(..., T, m)``."""
    length, bandwidth = y.shape[-2], int(short_rule(np.array(y.shape[-2])))
    if kind == "filtered":
        dy = np.diff(y, axis=-2)
        y = y[..., 1:, :] - y[..., :-1, :] @ _slopes(dy[..., 1:, :], dy[..., :-1, :])
    before, dy = y[..., :-1, :], np.diff(y, axis=-2)
    products = before.mT @ dy
    if kind == "corrected":
        errors = dy - before @ _slopes(dy, before)
        for j in range(1, bandwidth + 1):
            products -= (1 - j / (bandwidth + 1)) * (errors[..., :-j, :].mT @ errors[..., j:, :])
    root = np.linalg.inv(np.linalg.cholesky(before.mT @ before))
    return np.asarray(
        length * np.linalg.eigvalsh(root @ (products + products.mT) @ root.mT)[..., 0] / 2
    )


def simulate(count: int, trend: str, kind: str, length: int, reps: int) -> np.ndarray:
    rng, block = np.random.default_rng([simulated.SEED, length]), 250
    walks = (rng.standard_normal((block, length, count)).cumsum(1) for _ in range(reps // block))
    sample = np.concatenate([statistic(detrended(y, trend), kind) for y in walks])
    return curve.increasing(curve.knots_of(sample, False))


def entry_name(count: int, trend: str, kind: str) -> str:
    return f"{kind}, trend={trend}, trends={count}"


@functools.lru_cache(maxsize=1024)
def law(count: int, trend: str, kind: str, length: int) -> Quantiles:
    """Return the null quantiles of the statistic for ``count`` trends at this length.

    Past the table, its last length stands for all.
    """
    stored: Any = store.entry(NAME, entry_name(count, trend, kind))
    if stored is None or length < LENGTHS[0]:
        knots = simulate(count, trend, kind, min(length, max(LENGTHS[-1], 20 * count)), PATHS // 4)
        return Quantiles(knots, SIMULATED)
    places = -1 / np.array(LENGTHS)
    return Quantiles(
        np.array([np.interp(-1 / length, places, knot_by_length) for knot_by_length in stored.T]), 0
    )
