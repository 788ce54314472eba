"""Robust p-values for a screen of pairs, from wild draws of the whole data set.

Each series is redrawn from its own model under a unit root, and all get the same random sign at
each date. That keeps their volatility, their correlations and their short-run dynamics, and leaves
no pair cointegrated. So the pairs of a draw that pass a threshold count the false discoveries to
expect there (Storey and Tibshirani 2003), and a draw's best pair gives a family-wise p-value
(Westfall and Young 1993).

A spell of high volatility gives the usual statistic a long tail, in which true pairs would be lost.
So the pairs are ranked by the t-ratio of a regression that weights each period by the volatility
that all the series share. The signs do not change those weights.
"""

from collections.abc import Iterator
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from jaxur.cointegration.screen.pair_moments import Pairs
from jaxur.cointegration.screen.tiles import Screen
from jaxur.data.batch import Batch
from jaxur.data.gaps import Remedy
from jaxur.distributions import law
from jaxur.distributions.test import Test
from jaxur.inference.resampling.draws import fit_null_models
from jaxur.inference.resampling.robust import SCHEME
from jaxur.inference.resampling.series_model import Model
from jaxur.runtime.pytree import Node
from jaxur.runtime.vectorise import vectorised

_VALUES_AT_ONCE = 2**22
_REACH, _CHANGES_IN_A_MEAN = 4, 100  # the least periods to each side, and changes, in a variance
_CALMEST = 0.02  # times the median variance
_EXACT, _COARSE = 2**12, 2**10  # thresholds: the best pairs' own scores, and then fewer


def weights_of(values: np.ndarray) -> np.ndarray:
    """Return the inverse of the volatility that series ``(N, T)`` share, in each period."""
    changes = np.diff(np.where(np.isfinite(values), values, np.nan), prepend=np.nan).astype(float)
    seen = ~np.isnan(changes)
    sizes = np.where(seen, np.abs(changes), 0)
    squares = (sizes / np.maximum(sizes.max(1, keepdims=True), 1e-300)) ** 2
    squares *= (seen.sum(1) / np.maximum(squares.sum(1), 1))[:, None]
    reach = max(_REACH, _CHANGES_IN_A_MEAN // (2 * len(values)))
    sums, counts = (
        np.convolve(a.sum(0), np.ones(2 * reach + 1))[reach:-reach] for a in (squares, seen)
    )
    variance = sums / np.maximum(counts, 1)
    usual = np.median(variance[variance > 0]) if variance.any() else 1
    return np.asarray(np.maximum(variance / usual, _CALMEST) ** -0.5)


def scores_of(test: Test, pairs: Pairs) -> np.ndarray:
    """Put the statistics of pairs of all lengths on one scale, by two points of their laws."""
    length = np.where(np.asarray(pairs.status) == 0, pairs.length, 0)
    lengths = np.flatnonzero(np.bincount(length.ravel()))
    points = test.null.sides.critical_value(law.finite(test, lengths).knots, np.array([0.5, 0.001]))
    middle, tail = np.ones((2, lengths[-1] + 1))
    middle[lengths], tail[lengths] = points.T
    with np.errstate(all="ignore"):
        return np.asarray((pairs.stat - middle[length]) / (middle - tail)[length])


class _Paths(Node):
    """The job that builds a block of series from their shocks and their models."""

    runs_on_numpy = True

    def __call__(self, shocks: Array, fixed: Array, ar: Array, moving: Array) -> Array:
        model = Model(fixed, None, ar, None, None, moving=moving)
        return model.paths(shocks.T[..., None], 1)[..., 0].T


def redrawn(
    test: Test, batch: Batch, status: np.ndarray, reps: int, key: np.ndarray
) -> Iterator[np.ndarray]:
    """Yield draws of the series ``(N, T)``, which have values where the data have."""
    values, size = batch.values, batch.values.shape[-1]
    closed = Remedy("skip", -1, test.null.terms)(batch)
    model = jax.tree.map(np.asarray, fit_null_models(test, SCHEME, closed, status)[0])
    places = (np.arange(size) + model.start[:, None]) % size  # of the models' rows
    periods = places if closed.periods is None else np.take_along_axis(closed.periods, places, 1)
    signs = np.random.default_rng(np.asarray(key).tolist()).choice([-1.0, 1.0], (reps, size))
    missing, step = np.isnan(values), min(max(_VALUES_AT_ONCE // values.size, 1), reps)
    back = np.argsort(periods, -1)
    for first in range(0, reps, step):
        shocks = signs[first : first + step, periods] * model.residuals[:, :size]
        parts = shocks, model.fixed[:, :size], model.ar, model.moving
        for paths in vectorised(_Paths(), *((part, 1) for part in parts)):
            yield np.where(missing, np.nan, np.take_along_axis(paths, back, 1))


class Counts(NamedTuple):
    """How many pairs score at or below each of some thresholds, in the data and in the draws."""

    thresholds: np.ndarray
    observed: np.ndarray
    drawn: np.ndarray  # over all draws
    best: np.ndarray  # each draw's lowest score, sorted

    @classmethod
    def of(cls, screen: Screen, draws: Iterator[np.ndarray], scores: np.ndarray) -> "Counts":
        """Count the pairs of the draws against the data's ``scores``, which are sorted."""
        coarse = np.geomspace(min(_EXACT, len(scores)), len(scores), _COARSE).round().astype(int)
        thresholds = np.unique(np.append(scores[:_EXACT], scores[coarse - 1]))
        drawn, best = np.zeros(len(thresholds)), []
        for values in draws:
            best.append(np.inf)
            for band in screen.bands(values, screen.ready(values)):
                ordered = np.sort(scores_of(screen.test, band.pairs), None)
                drawn += np.searchsorted(ordered, thresholds, "right")
                best[-1] = np.fmin(best[-1], ordered[0])
        return cls(thresholds, np.searchsorted(scores, thresholds, "right"), drawn, np.sort(best))

    def pvalues(self, scores: np.ndarray) -> np.ndarray:
        """Return the share of all the draws' pairs that are as extreme as each score."""
        shares = (1 + self.drawn) / (1 + len(self.best) * self.observed[-1])
        return np.asarray(np.interp(scores, self.thresholds, np.minimum(shares, 1)))

    def adjusted(self, scores: np.ndarray, method: str) -> np.ndarray:
        """Return each score's family-wise p-value under ``"holm"``, or its false discovery rate.

        That rate allows for the pairs' dependence as it is, so ``"by"`` has nothing to add.
        """
        if method == "holm":
            beaten = np.searchsorted(self.best, scores, "right")
            return np.where(np.isnan(scores), np.nan, (1 + beaten) / (1 + len(self.best)))
        # The data count as one more draw, as they do in any bootstrap's p-value.
        rates = (1 + self.drawn / self.observed) / (1 + len(self.best))
        rates = np.minimum.accumulate(np.minimum(rates, 1)[::-1])[::-1]
        return np.asarray(np.interp(scores, self.thresholds, rates))
