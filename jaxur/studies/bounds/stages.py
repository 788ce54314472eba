"""A bound's two sets of paths. One fits the mixture and its test, and the other measures them."""

from typing import NamedTuple

import numpy as np

from jaxur.distributions import empirical, normal
from jaxur.simulation import engine
from jaxur.simulation.checkpoint import Stage
from jaxur.studies.bounds.dual import Problem
from jaxur.studies.bounds.pool import Paths, Pool

_TINY = 1e-37  # about the least ratio that float32 holds
_LEAST = -50.0  # the statistics below this are not told apart


def _has_shapes(stage: Stage, *shapes: tuple[int, ...]) -> bool:
    has_them = [part.shape for part in stage.state] == list(shapes)
    return has_them and all(np.isfinite(part).all() for part in stage.state)


class Fit(NamedTuple):
    multipliers: np.ndarray  # of the bound
    converged: np.ndarray
    test_weights: np.ndarray
    knots: np.ndarray  # of the test's law


def _require_true_densities(pool: Pool, paths: Paths) -> None:
    """Raise unless each density has the integral one, as far as the pool shows.

    A term that all of them lack does no harm, and goes unseen.
    """
    if paths.failed > 1e-3 * paths.stat.size:
        raise ValueError(
            f"the processes' log densities are not finite on {paths.failed:,} of their own "
            f"{paths.stat.size:,} paths; look for an explosive root, or a log_density that is NaN"
        )
    totals = paths.rates(np.ones(paths.stat.shape))
    room = 6 * totals.std(1) / totals.shape[1] ** 0.5 + (0.01 if pool.densities.are_exact else 0.3)
    if (excess := np.abs(totals.mean(1) - 1) - room).max() > 0:
        process, total = pool.processes[excess.argmax()], totals[excess.argmax()].mean()
        raise ValueError(
            f"a log_density does not fit its process's draws: beside the others, that of {process} "
            f"is too {'large' if total > 1 else 'small'}. Each must keep every term that another "
            "has. Those of jaxur's own processes keep all their constants, such as log(2 pi) / 2"
        )


def knots_of(paths: Paths, stat: np.ndarray, count: int) -> np.ndarray:
    """Return the knots of a statistic's largest tail probability under the first processes."""
    order = np.argsort(-stat.ravel(), kind="stable")[: stat.size - paths.failed]
    worst = np.zeros(len(order))
    for i in range(count):
        worst = np.maximum(worst, np.cumsum(paths.of(i)[order], dtype=float))
    places = np.searchsorted(worst / stat.size, normal.cdf(empirical.SCORES))
    return np.asarray(-stat.ravel()[order[np.minimum(places, len(order) - 1)]], float)


def fit(pool: Pool, level: float, steps: int, run: engine.Run) -> Fit:
    """Find the least favourable mixture of the pool's nulls, and then the test.

    The fitted sizes have errors, so the test's weights are solved for again with some room under
    each null. That room leaves the null a chance of half its weight to be over the level. It is
    none for a single null, and greatest where it costs least power.
    """
    count = pool.null_count

    def solved(values: np.ndarray) -> tuple[np.ndarray, ...]:
        paths, weighted = pool.read(values), pool.read(values, weighted=True)
        _require_true_densities(pool, weighted)
        alternative = weighted.mixed(pool.weights, count)
        problem = Problem(weighted.ratios[:, :count].swapaxes(1, 2), alternative, steps)
        multipliers, converged = problem.solve(np.full(count, level))
        sizes = paths.rates(weighted.favour(pool.weights, multipliers))[:count]
        scores = -normal.quantile(np.maximum(multipliers / multipliers.sum() / 2, 1e-3))
        levels = np.maximum(level - scores * sizes.std(1) / sizes.shape[1] ** 0.5, level / 2)
        weights = problem.solve(levels, multipliers).multipliers
        null = weighted.mixed(weights := weights / weights.sum())
        stat = np.log(np.maximum(alternative, _TINY)) - np.log(np.maximum(null, _TINY))
        stat = np.where(paths.stat > -np.inf, np.maximum(stat, _LEAST), -np.inf)
        multipliers = problem.rescaled(multipliers, level)
        return multipliers, np.array(converged), weights, knots_of(paths, stat, count)

    def possible(stage: Stage) -> bool:
        if not _has_shapes(stage, (count,), (), (count,), empirical.SCORES.shape):
            return False
        return bool(np.min(stage.state[::2]) > 0 and np.diff(stage.state[-1]).min() >= 0)

    return Fit(*engine.summarise(pool.job(np.full(count, 1 / count)), run, solved, possible))


class Tally(NamedTuple):
    """Sums over rounds, for each process's rejection rate, the weighted power, and the bound.

    Each of those has a control, which is the same estimate of a probability that is one.
    """

    sums: np.ndarray  # (6, M + 2): of x, the control c, xx, xc and cc, and then the failed paths
    rounds: int

    def estimates(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the figures, each corrected by a regression on its control, and their errors."""
        x, control, xx, xc, cc = self.sums[:5] / self.rounds
        xx, xc, cc = xx - x**2, xc - x * control, cc - control**2
        slope = np.where(cc > 1e-10, xc / np.maximum(cc, 1e-10), 0)
        variance = np.maximum(xx - slope * xc, 0) / (self.rounds - 2)
        return np.clip(x - slope * control, 0, 1), np.sqrt(variance)

    @property
    def failed(self) -> int:
        return int(self.sums[5, 0])


def measure(pool: Pool, fit: Fit, level: float, cut: float, run: engine.Run) -> np.ndarray:
    """Return the sums of a ``Tally``, for the test that rejects above the ``cut``."""
    with_alternatives, multipliers = np.pad(pool.weights, (pool.null_count, 0)), fit.multipliers

    def add(sums: np.ndarray, values: np.ndarray, first: int) -> None:
        paths, best = pool.read(values), pool.read(values, True).favour(pool.weights, multipliers)
        rates, gains = paths.rates(paths.stat > cut), paths.rates(best)
        # This form of the bound is valid for any multipliers, so their errors can only raise it.
        bound = with_alternatives @ gains + multipliers @ (level - gains[: len(multipliers)])
        x = np.vstack([rates, with_alternatives @ rates, bound])
        control = paths.rates(np.ones(paths.stat.shape)) - 1
        control = np.vstack([control, *[with_alternatives @ control] * 2])
        sums[:5] += np.sum([x, control, x**2, x * control, control**2], -1)
        sums[5] += paths.failed

    def could_give(sums: np.ndarray, rounds: int) -> bool:
        return bool(np.isfinite(sums).all() and (sums[[2, 4, 5]] >= 0).all())

    job, shape = pool.job(fit.test_weights), (6, len(pool.processes) + 2)
    return engine.accumulate(job, run, shape, add, could_give)
