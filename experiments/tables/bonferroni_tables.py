"""The tables of ``jaxur/prediction/bonferroni.py``, from the limit of a near unit root.

With J an Ornstein-Uhlenbeck process, the DF-GLS statistic tends to int J dJ / sqrt(int J^2). Given
the path, a Q statistic at c' is normal, with the mean (c - c') kappa |d| / sqrt(1 - d^2). Here d <
0 is the correlation, and kappa^2 the variance of J over time. So only the paths are simulated.

The integrals are sums over 500 steps, which reproduces Campbell and Yogo's own intervals for c. The
exact limit would put those up to 2 lower at a statistic of -5, and reject more in short samples.
"""

from collections.abc import Iterator
from functools import partial

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr, ndtri

from experiments.tables.table_pieces import Keep
from jaxur.distributions.simulated import SEED
from jaxur.prediction.bonferroni import CORRELATIONS, LEVELS, SCORES, STATISTICS, Table
from jaxur.runtime.pytree import Node
from jaxur.simulation import engine
from jaxur.simulation.processes import LocalToUnity
from jaxur.studies.rejections import Statistics
from jaxur.studies.run_options import parse_run

PATHS, SCRAMBLINGS = 1_000_000, 0
_STEPS = 500
_C = np.r_[-260:-100:20, -100:-50:10, -50:-20:5, -20:-10:2, -10:-4:1, -4:6:0.5, 6:17:1]
_GUARDED = (_C >= -50) & (_C <= 5)


class _Functionals(Node):
    def __call__(self, paths: Array) -> Array:
        before = paths[:-1]
        stat = (before * jnp.diff(paths, axis=0)).sum(0) / jnp.sqrt((before**2).sum(0))
        return jnp.stack([stat, before.std(0) / len(paths) ** 0.5])


def _simulated(c: float, paths: int) -> np.ndarray:
    """Return the statistic and kappa of each path."""
    job = Statistics(_Functionals(), LocalToUnity(c=c), _STEPS)
    return np.asarray(engine.collect(job, parse_run(_STEPS, paths, SEED, None, False)), np.float32)


def _belt(samples: np.ndarray) -> np.ndarray:
    quantiles = np.array([np.quantile(statistics, ndtr(SCORES)) for statistics, _ in samples])
    rising = np.maximum.accumulate(np.arcsinh(quantiles)) + 1e-9 * np.arange(len(_C))[:, None]
    at = np.arcsinh(STATISTICS)
    return np.array([PchipInterpolator(q, _C)(np.clip(at, q[0], q[-1])) for q in rising.T]).T


def _largest_sizes(samples: np.ndarray, ends: np.ndarray, sign: int) -> np.ndarray:
    """Return the size ``(LEVELS, CORRELATIONS)`` of the test that uses this end, at its worst c."""
    edges = 0.01 * np.sinh(np.linspace(-9, 9, 1501))
    pulls = (CORRELATIONS / np.sqrt(1 - CORRELATIONS**2))[:, None] * (edges[1:] + edges[:-1]) / 2
    errors = (
        sign * (np.interp(statistics, STATISTICS, ends) - c) * kappa
        for c, (statistics, kappa) in zip(_C[_GUARDED], samples[_GUARDED], strict=True)
    )
    shares = [np.histogram(e.clip(edges[0], edges[-1]), edges)[0] / len(e) for e in errors]
    return np.asarray((ndtr(ndtri(LEVELS)[:, None, None] - pulls) @ np.transpose(shares)).max(-1))


def _bonferroni(paths: int) -> np.ndarray:
    samples = np.array([_simulated(c, paths) for c in _C])
    belt, scores = _belt(samples), np.zeros((2, len(LEVELS), len(CORRELATIONS)))
    for end, sign in enumerate((-1, 1)):
        tried = np.flatnonzero(sign * SCORES <= 0)[::sign]  # from the widest interval inwards
        sizes = ndtri([_largest_sizes(samples, belt[:, i], sign) for i in tried])
        for i, j in np.ndindex(scores.shape[1:]):
            scores[end, i, j] = np.interp(ndtri(LEVELS[i]), sizes[:, i, j], SCORES[tried])
        scores[end] = -sign * np.maximum.accumulate(np.abs(scores[end]))  # so that tests nest
    return np.r_[belt.ravel(), scores.ravel()]


def entries(keep: Keep) -> Iterator[tuple[str, str, np.ndarray]]:
    flat = keep(("bonferroni", PATHS, _STEPS), partial(_bonferroni, PATHS)).astype(np.float32)
    belt, scores = np.split(flat, [len(STATISTICS) * len(SCORES)])
    table = Table(belt.reshape(len(STATISTICS), -1), scores.reshape(2, len(LEVELS), -1))
    for name, values in table._asdict().items():
        yield "campbell_yogo", name, values
