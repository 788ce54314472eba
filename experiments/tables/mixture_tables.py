"""The weights and the laws of ``nearly_optimal``, from the machinery of ``power_bound``."""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np

from experiments.tables.table_pieces import Keep
from jaxur.distributions import empirical
from jaxur.distributions.simulated import SEED
from jaxur.simulation.processes import LocalToUnity
from jaxur.studies.bounds import stages
from jaxur.studies.bounds.mixture_test import ignoring
from jaxur.studies.bounds.pool import Pool
from jaxur.studies.run_options import parse_run
from jaxur.unitroot.nearly_optimal import LENGTHS, Table

PATHS, SCRAMBLINGS = 600_000, 0

# The points lie closer where a small step moves the long-run variance most.
AR = (-0.3, -0.15, 0.0, 0.15, 0.285, 0.405, 0.51, 0.6, 0.675, 0.745, 0.8)
MA = (-0.8, -0.745, -0.675, -0.6, -0.51, -0.405, -0.285, -0.15, 0.0, 0.15, 0.3, 0.45, 0.6)

# Every second observation under the errors (-0.3, -0.8) has these, which lie just off the grid.
_THINNED = (0.09, -0.811)

# The alternatives' root is exp(rate / T). At T = 100 these are c = -15 and c = -22.
RATES = {"c": -16.25, "ct": -25.0}
_LEVEL, _STEPS = 0.05, 500


def models(trend: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the nulls, the alternatives and their weights.

    The nulls are twice as dense along the two edges at which the size is hardest to hold.

    Most weight is spread over the grid. Independent errors have a share of their own, and a coarser
    grid three times as far from the null keeps the power rising.
    """
    rate = RATES[trend]
    near, far = itertools.product([rate], AR, MA), itertools.product([3 * rate], AR[::2], MA[::2])
    groups = [(list(near), 0.6), (list(far), 0.1), ([(rate, 0.0, 0.0)], 0.3)]
    weights = np.concatenate([np.full(len(group), share / len(group)) for group, share in groups])
    between = [np.convolve(grid, [0.5, 0.5], "valid") for grid in (AR, MA)]
    edges = [*itertools.product(between[0], MA[:1]), *itertools.product(AR[-1:], between[1])]
    nulls = np.array([(0.0, *errors) for errors in (*itertools.product(AR, MA), *edges, _THINNED)])
    return nulls, np.concatenate([group for group, _ in groups]), weights


def processes(rows: np.ndarray, nobs: int) -> tuple[LocalToUnity, ...]:
    return tuple(LocalToUnity(nobs * np.expm1(rate / nobs), ar, ma) for rate, ar, ma in rows)


def _mixture(trend: str, nobs: int, paths: int) -> np.ndarray:
    """Return the nulls' weights, and after them the knots of the statistic's law."""
    *lists, weights = models(trend)
    nulls, alternatives = (processes(rows, nobs) for rows in lists)
    pool = Pool(ignoring(nulls + alternatives, nobs, trend), nulls, alternatives, weights)
    run = pool.run(parse_run(nobs, paths, SEED, None, False), paths, stream=nobs)
    fit = stages.fit(pool, _LEVEL, _STEPS, run)
    if not fit.converged:
        raise RuntimeError(f"the weights for trend={trend!r} at T = {nobs} have not converged")
    return np.r_[fit.test_weights, fit.knots]


def entries(keep: Keep) -> Iterator[tuple[str, str, np.ndarray]]:
    for trend in RATES:
        pieces = [(trend, nobs, PATHS) for nobs in LENGTHS]
        rows = np.array(
            [
                keep(("mixture", len(models(trend)[0]), *one), partial(_mixture, *one))
                for one in pieces
            ]
        )
        fitted = np.split(rows.astype(np.float32), [-len(empirical.SCORES)], 1)
        for name, values in Table(*models(trend), *fitted)._asdict().items():
            yield "nearly_optimal", f"{trend} {name}", values
