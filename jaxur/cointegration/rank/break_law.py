"""The null distribution of the rank tests with breaks, which depends on where the breaks are.

It is simulated on NumPy, for all the numbers of walks at once.
"""

import functools

import numpy as np

from jaxur.cointegration.rank.rank_law import rank_zero_test
from jaxur.cointegration.rank.reduced_rank import Terms
from jaxur.distributions import curve, law
from jaxur.distributions.simulated import normal_blocks
from jaxur.numerics.lags import Lags
from jaxur.runtime.pytree import Static

LONGEST = 400  # a longer sample is simulated at this length, with its breaks in proportion


def gains_of_grams(gram: np.ndarray, others: int, dim: int) -> np.ndarray:
    """Return -log(1 - lambda), ascending, from Gram matrices of others, levels and changes."""
    lower = np.linalg.cholesky(gram)
    ratio = np.linalg.solve(lower[:, -dim:, -dim:], lower[:, -dim:, others:-dim])
    return np.asarray(np.log1p(np.linalg.eigvalsh(ratio @ ratio.mT)))


def null_statistics(model: Terms, lags: int, exog: np.ndarray, shocks: np.ndarray) -> np.ndarray:
    """Return the trace and the maximum gain ``(2, m, B)`` of the first 1, ..., m walks.

    ``shocks`` are the changes ``(B, m, T)``, and ``exog`` is ``(q, T)``.
    """
    (block, dim, length), time = shocks.shape, np.arange(shocks.shape[-1])
    since = time - np.array([-1, *model.breaks.value])[:, None]
    used = np.flatnonzero(((since <= 0) | (since > lags + 1)).all(0))
    steps, seasons = since > 0, time % model.period == np.arange(model.period - 1)[:, None]
    is_trend = model.trend == "rt"
    tied = (np.maximum(since, 0) / length if is_trend else steps)[:, used]
    free = np.vstack([steps[: len(steps) * is_trend], seasons - 1 / model.period, exog])[:, used]
    parts = [*(shocks[..., used - j] for j in range(1, lags + 1)), shocks.cumsum(-1)[..., used - 1]]
    x = np.concatenate([*parts, shocks[..., used], np.broadcast_to(tied, (block, *tied.shape))], 1)
    basis, sizes, _ = np.linalg.svd(free.T, full_matrices=False)
    explained = x @ basis[:, sizes > 1e-9]
    gram, found = x @ x.mT - explained @ explained.mT, []
    for walks in range(1, dim + 1):
        *before, changes = (j * dim + np.arange(walks) for j in range(lags + 2))
        order = np.concatenate([*before, np.arange(-len(tied), 0), changes])
        gains = gains_of_grams(gram[:, order[:, None], order], lags * walks, walks)
        found.append([gains.sum(1), gains[:, -1]])
    return np.array(found).swapaxes(0, 1)


@functools.lru_cache(maxsize=256)
def _knots(model: Terms, dim: int, lags: int, exog: bytes, length: int) -> np.ndarray:
    """Simulate both statistics of rank zero, scaled as ``rank_zero_test`` scales them."""
    others, values = np.frombuffer(exog).reshape(-1, length), dim * (lags + 2) * length
    reps = int(np.clip(1e8 / values, 4_000, 40_000))
    blocks = normal_blocks((dim, length), reps, values)
    gains = np.concatenate([null_statistics(model, lags, others, one) for one in blocks], -1)
    dof = model.dof(np.arange(1, dim + 1), lags, length)
    return curve.knots_of(gains * dof[:, None], True)


def shifts(
    model: Terms, statistic: str, dim: int, lags: int, steps: np.ndarray, exog: np.ndarray
) -> np.ndarray:
    """Return how far the breaks move the knots of 1, ..., ``dim`` walks.

    ``steps`` are a sample's rows of ``steps_of``. ``exog`` is ``(q, T)`` at the length to simulate.
    """
    length, ends = exog.shape[1], np.round((1 - steps).mean(0) * exog.shape[1]).astype(int) - 1
    if length != len(steps):  # which must leave each regime long enough
        room = (lags + 4) * np.arange(1, len(ends) + 1)
        ends = np.maximum.accumulate(np.maximum(ends - room, -1)) + room
        ends = np.minimum(ends, length - 1 - room[::-1])
    model = model._replace(breaks=Static(tuple(ends.tolist())), first=0, exog=len(exog))
    law.announce(rank_zero_test(model, Lags("fixed", lags), statistic, dim))
    knots = _knots(model, dim, lags, np.ascontiguousarray(exog).tobytes(), length)
    plain = Terms(model.trend, model.period), Lags("fixed", lags), statistic
    usual = [law.finite(rank_zero_test(*plain, walks), length).knots for walks in range(1, dim + 1)]
    return np.asarray(knots[int(statistic != "trace")] - np.stack(usual))
