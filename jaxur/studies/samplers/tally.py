"""Rejection rates and critical values from weighted paths, in memory that does not grow with them.

The first paths, the *pilot*, place fine bins around each critical value. All paths' weights are
then added up by bin, for each of the independent replicates of ``sobol``. The weights have a known
mean, as any further controls have, and a regression on them takes out the noise that they explain.
Each half of the replicates uses the coefficients of the other half's pilot, which leaves no bias.

An estimate is a *stack*: its value, and then one error for each replicate, whose squares add up to
its variance. A linear function of stacks is the stack of that function.
"""

from typing import NamedTuple

import numpy as np

from jaxur.distributions.normal import special
from jaxur.runtime.aliases import AnyArray
from jaxur.simulation.sobol import REPLICATES
from jaxur.studies import samples
from jaxur.studies.samplers.bins import Bins

_EDGES = 0.05 * np.sinh(0.1 * np.arange(-32, 33))  # in normal scores from the level
_MOST_SUMS = 2**24
_RIDGE = 1e-6


class Unsuited(Exception):
    """Weighted paths cannot serve this study. The message says why."""


class Cuts(NamedTuple):
    """Where each of O statistics is cut, L times: at ``points``, or else at the null's ``levels``.

    The null is the first weight that a statistic is ``counted`` under.
    """

    upper: np.ndarray  # (O,)
    counted: np.ndarray  # (O, K), the numbers of weights
    levels: np.ndarray  # (L,)
    points: np.ndarray | None  # (O, L)

    def blank_bins(self) -> Bins:
        """Return bins with no edges yet, so that the pilot can share the later paths' program."""
        shape = len(self.upper), len(self.levels), len(_EDGES) if self.points is None else 1
        if REPLICATES * np.prod(shape[:2]) * (shape[2] + 2) * self.counted.shape[1] > _MOST_SUMS:
            raise Unsuited("there are too many statistics and levels")
        return Bins(np.ones((shape[0], 1)), np.zeros(shape), self.counted)


class Estimates(NamedTuple):
    rates: np.ndarray  # a stack of (O, L, K)
    points: np.ndarray  # a stack of (O, L)
    rate_variance: np.ndarray  # what one plain path at each c would have
    point_variance: np.ndarray
    failed: np.ndarray  # (O,)


def standard_error(stack: AnyArray) -> AnyArray:
    """Return the standard error of an estimate that is held as a stack."""
    return (stack[1:] ** 2).sum(0) ** 0.5


def _edges(values: np.ndarray, weights: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Return the pilot's weighted quantiles around each level, as ``(L, E)``."""
    order = np.argsort(values)[: np.isfinite(values).sum()]
    if 2 * len(order) < len(values):
        raise Unsuited("most paths give no statistic")
    tied, values, weights = max(len(values) // 1024, 4), values[order], weights[order]
    wanted = special(np).ndtr(special(np).ndtri(levels)[:, None] + _EDGES)
    edges = np.interp(wanted * weights.sum(), weights.cumsum() - weights / 2, values)
    atoms = values[tied:][values[tied:] == values[:-tied]]
    if ((atoms >= edges[:, :1]) & (atoms <= edges[:, -1:])).any():
        raise Unsuited("the statistic has ties near the critical value")
    return np.asarray(edges)


class Tally:
    """The bins in which the paths' weights are added up, and the estimates from those sums.

    The rows of a block are those of a ``Mixture``. ``means`` are those of its weights and controls.
    """

    def __init__(self, pilot: np.ndarray, cuts: Cuts, means: np.ndarray) -> None:
        self.cuts, self.means, self.sign = cuts, means, np.where(cuts.upper, -1.0, 1.0)[:, None]
        outputs, counted = cuts.counted.shape
        bins = 2 + (len(_EDGES) if cuts.points is None else 1)  # the last is for failed paths
        self.layout = (outputs, len(cuts.levels), bins, counted)
        self.shape = (REPLICATES, int(np.prod(self.layout)) + len(means) + outputs + 2)
        values, controls = self._split(pilot)
        if cuts.points is None:
            nulls = zip(values, controls[cuts.counted[:, 0]], strict=True)
            self.edges = np.array([_edges(*null, cuts.levels) for null in nulls])
        else:
            self.edges = (self.sign * cuts.points)[..., None]
        self.bins = Bins(self.sign, self.edges, cuts.counted)
        beyond = values[:, None] < self.edges[..., bins // 2 - 1, None]
        explained = (beyond[:, :, None] * controls[cuts.counted][:, None]).reshape(-1, len(pilot.T))
        self.slopes = [_slopes(controls[:, i::2], explained[:, i::2]) for i in (1, 0)]

    def _split(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Split rows into the statistics, turned to reject on the left, and the controls.

        The controls include the weights.
        """
        values, controls = np.split(rows[:-1].astype(float, copy=False), [len(self.sign)])
        return np.where(np.isfinite(values), self.sign * values, np.nan), controls

    def could_give(self, sums: np.ndarray, paths: int) -> bool:
        """Return whether so many paths could give these sums. Each weight falls in one bin."""
        size, count = int(np.prod(self.layout)), sums[:, -1:]
        binned, controls, counts = np.split(sums, [size, size + len(self.means)], 1)
        if count.sum() != paths or not ((counts >= 0) & (counts <= count)).all():
            return False
        if not np.isfinite(controls).all():  # which ``estimates`` reports
            return True
        in_bins = binned.reshape(-1, *self.layout).sum(-2)
        whole = controls[:, self.cuts.counted][:, :, None]
        return bool((sums >= 0).all() and np.allclose(in_bins, whole, 1e-6, 1e-9))

    @staticmethod
    def flagged(sums: np.ndarray) -> bool:
        return bool(sums[:, -2].any())

    def estimates(self, sums: np.ndarray) -> Estimates:
        size, count = int(np.prod(self.layout)), sums[:, -1]
        binned, controls, failed = np.split(sums[:, :-2], [size, size + len(self.means)], 1)
        if not np.isfinite(controls).all():
            raise Unsuited("some weights are not finite")

        def stack(totals: np.ndarray) -> np.ndarray:
            mean = totals.sum(0) / count.sum()
            errors = (totals - np.multiply.outer(count, mean)) / count.sum()
            return np.concatenate([mean[None], errors * (1 - 1 / REPLICATES) ** -0.5])

        binned, excess = binned.reshape(-1, *self.layout), controls - count[:, None] * self.means
        below, failed = binned[..., :-2, :].cumsum(-2), failed.sum(0).astype(int)
        for i, slopes in enumerate(self.slopes):
            below[i::2] -= (excess[i::2] @ slopes).reshape(below[i::2, ..., :1, :].shape)
        if self.cuts.points is not None:
            rates, none = stack(below[..., 0, :]), np.zeros((REPLICATES, *self.layout[:2]))
            points = np.concatenate([self.cuts.points[None], none])
            return Estimates(rates, points, rates[0] * (1 - rates[0]), none[0], failed)

        # Failed paths are left out of the null's quantile, and do not reject.
        levels, lost = self.cuts.levels, stack(binned[..., -1, 0])
        null = below[..., 0].sum(0) / count.sum() / (1 - lost[0, ..., None])
        mix = _interpolation(null, samples.neighbours(levels))
        rates, around = stack(mix @ below), (mix @ self.edges[..., None])[..., 0]
        change, rates = rates[0, :, :, 2] - rates[0, :, :, 0], rates[:, :, :, 1]
        relative, error = change / change[..., :1], rates[1:, ..., 0] + levels * lost[1:]
        rates[1:] -= relative * error[..., None]
        rates[0, ..., 0] = levels * (1 - lost[0])
        spread = levels * (1 - levels)
        slope = samples.slope(around) * samples.score_se(levels, 1) / spread**0.5
        points = self.sign * np.concatenate([around[None, ..., 1], -slope * error / (1 - lost[0])])
        variance = rates[0] * (1 - rates[0]) + relative**2 * spread[:, None]
        return Estimates(rates, points, variance, slope**2 * spread, failed)


def _slopes(controls: np.ndarray, explained: np.ndarray) -> np.ndarray:
    """Fit a ridge regression on the controls, as neighbouring roots have nearly equal weights."""
    if not np.isfinite(controls).all():
        raise Unsuited("some weights are not finite")
    centred = controls - controls.mean(1, keepdims=True)
    ridge = _RIDGE * centred.shape[1] * np.eye(len(centred))
    return np.linalg.solve(centred @ centred.T + ridge, centred @ explained.T)


def _interpolation(below: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Return the mixes of edges ``(O, L, 3, E)`` at which ``below`` is ``wanted``, ``(L, 3)``."""
    edges = np.arange(below.shape[-1])
    at = [
        [np.interp(w, row, edges, np.nan, np.nan) for w, row in zip(wanted, rows, strict=True)]
        for rows in below
    ]
    if np.isnan(at).any():
        raise Unsuited("the weighted paths do not reach the critical value")
    return np.maximum(1 - np.abs(np.array(at)[..., None] - edges), 0)
