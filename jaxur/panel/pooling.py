"""The statistic of a panel test, which is a function of sums over the units.

Each unit gives K *measures*. Its *scores* are those, unless they are made from its p-value. The
statistic *combines* the sums of the scores, with any constants that the units' lengths decide.
Like a test of one series, each of these steps is written with the ``jnp`` of ``runtime/arrays.py``.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np
from jax import Array

from jaxur.distributions.estimate import Estimate
from jaxur.distributions.test import Test
from jaxur.inference.result import TestResult
from jaxur.numerics.masks import positive, rows
from jaxur.numerics.series import Series
from jaxur.panel.result import PanelResult
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import jnp, on_given_arrays, on_numpy
from jaxur.runtime.precision import namespace


class Scores(NamedTuple):
    """What each unit adds to the sums. By default that is its own statistic."""

    # From a block of series, their estimates and the bound on their orders, to the K measures.
    measure: Callable[[Series, Estimate, int], list[Array]] = lambda y, estimate, _: [estimate.stat]
    # From the measures and the p-values to the scores, each with its figures on the last axis.
    score: Callable[[AnyArray, AnyArray], AnyArray] = lambda measures, pvalue: measures
    # For scores that need p-values: each unit's knots, from the lengths and the longest of them.
    unit_knots: Callable[[AnyArray, int], AnyArray] | None = None
    # What each score is to be divided by at a length, for its moments to be about linear in 1/T.
    growth: Callable[[int], np.ndarray] = lambda length: np.ones(1)
    table: str | None = None  # the entry with their moments, if it is not named by the test's key
    # The scores of simulated units, from their measures, if those are not made as the data's are.
    of_null: Callable[[np.ndarray], np.ndarray] | None = None
    scorer: Callable[[], Test] | None = None  # a simpler test with the same scores


class Combine(NamedTuple):
    """How the statistic follows from the sums of the scores and the number of units."""

    pool: Callable[[AnyArray, AnyArray, AnyArray], AnyArray]  # (sums, count, constants)
    unadjusted: Callable[[AnyArray, AnyArray], AnyArray] = lambda sums, count: sums[..., 0] / count
    constants: Callable[[Test, AnyArray, int], AnyArray] | None = None  # (test, lengths, longest)
    # Both statistics from (scores, ok, constants), for a test that needs more than their sums.
    of_scores: Callable[[AnyArray, AnyArray, AnyArray], tuple[AnyArray, AnyArray]] | None = None
    shows_unadjusted: bool = False  # whether that is the figure which papers report

    @on_given_arrays
    def of_sums(
        self, scores: AnyArray, ok: AnyArray, constants: AnyArray
    ) -> tuple[AnyArray, AnyArray]:
        """Return the statistic and its unadjusted form, from the scores ``(..., N, K)`` that count.

        With no ``constants``, the second stands for both.
        """
        sums, count = jnp.where(ok[..., None], scores, 0).sum(-2), ok.sum(-1).astype(scores.dtype)
        unadjusted = self.unadjusted(sums, count)
        if constants is None:
            return unadjusted, unadjusted
        return self.pool(sums, count, jnp.asarray(constants, sums.dtype)), unadjusted

    @on_given_arrays
    def __call__(
        self, scores: AnyArray, ok: AnyArray, constants: AnyArray
    ) -> tuple[AnyArray, AnyArray]:
        return (self.of_scores or self.of_sums)(scores, ok, constants)


class UnitFigures(NamedTuple):
    """The estimates, measures and residuals of a block of B units."""

    estimate: Estimate
    measures: Array  # (K, B)
    residuals: Array  # (T, B), as from ``standardised``

    @property
    def status(self) -> Array:
        return self.estimate.status


class Units(NamedTuple):
    """The estimates, measures and lengths of the units of the user's panels.

    The units' axis comes last, except in the measures, where the K measures follow it.
    """

    estimate: Estimate
    measures: AnyArray
    lengths: AnyArray  # 0 for a unit that is left out
    dependence: TestResult | None
    build: Callable[..., PanelResult] = PanelResult
    given: Callable[[AnyArray], AnyArray] = lambda constants: (
        constants
    )  # with what else the data showed


class Context(NamedTuple):
    """What the statistic of simulated panels needs besides their paths."""

    constants: AnyArray  # (..., C)
    knots: AnyArray  # (..., N, 21), each unit's null distribution, if the scores need it


class Route(NamedTuple):
    """How the data reach the units' measures. Each function takes the panel test first."""

    of_units: Callable[..., UnitFigures]  # (y, length, epsilon), for a block of units
    of_data: Callable[..., Units]  # (batch, *inputs), with a report of the units left out
    of_paths: Callable[..., Array]  # (paths, lengths, context): the statistics of a block
    # For a bootstrap. From (values, status) to the series that it redraws and what it keeps of the
    # data, and from (draws, what was kept, each unit's start) back to paths.
    parts: Callable[..., tuple[AnyArray, AnyArray]] = lambda test, values, status: (values, None)
    rebuilt: Callable[..., Any] = lambda test, paths, kept, start: paths
    share_signs: bool = False  # whether the units always do, since a factor is part of the null


@dataclass(frozen=True)
class Pooling:
    """A panel test's statistic."""

    unit: Test
    scores: Scores
    combine: Combine
    route: Route
    unit_pvalue: Callable[[str | None], str | None]  # the kind that the units get, from the panel's

    def __call__(self, test: Test, paths: Array, lengths: Array, context: Context) -> Array:
        """Compute the statistics of a block of panels ``(T, N, B)``, whose units start in row 0."""
        return self.route.of_paths(test, paths, lengths, context)

    def constants(self, test: Test, lengths: AnyArray, longest: int) -> AnyArray:
        if self.combine.constants is None:
            return namespace(lengths).zeros((*lengths.shape[:-1], 0))
        return self.combine.constants(test, lengths, longest)

    def context(self, test: Test, lengths: AnyArray, longest: int) -> Context:
        knots = self.scores.unit_knots and self.scores.unit_knots(lengths, longest)
        return Context(self.constants(test, lengths, longest), knots)

    def measured(self, test: Test, y: Array, length: Array) -> Array:
        """Return the measures ``(K, B)`` of a block of simulated units."""
        return self.route.of_units(test, y, length, float(jnp.finfo(y.dtype).eps)).measures

    @on_given_arrays
    def scored(self, measures: AnyArray, knots: AnyArray) -> AnyArray:
        """Return the scores of measures ``(..., K)``. Any p-values come from these knots."""
        if knots is None:
            return self.scores.score(measures, None)
        stat = measures[..., 0]
        knots = jnp.broadcast_to(jnp.asarray(knots, stat.dtype), (*stat.shape, knots.shape[-1]))
        return self.scores.score(measures, self.unit.null.sides.pvalue(knots, stat))

    def null_scores(self, measures: np.ndarray, length: int) -> np.ndarray:
        """Return the scores ``(K, paths)`` of simulated units of one length."""
        if self.scores.of_null is not None:
            return np.asarray(on_numpy(self.scores.of_null, measures.T).T)
        knots = self.scores.unit_knots and self.scores.unit_knots(np.asarray(length), length)
        return np.asarray(self.scored(measures.T, knots).T)


def pooling_of(test: Test) -> Pooling:
    """Return the statistic of a test that is known to be one of panels."""
    return cast(Pooling, test.statistic)


def with_panel_fields(test: Test, **shape: Any) -> Test:
    """Return a panel test with other fields in its ``Panels``."""
    panel: Any = test.kind
    return test.with_options(panel=panel._replace(**shape))


def scorer_of(test: Test) -> Test:
    """Return the test for any number of units, so that panels share code and simulations."""
    simpler = pooling_of(test).scores.scorer
    return with_panel_fields(test, units=0, demean=False) if simpler is None else simpler()


def standardised(errors: Array, series: Series, first: Array) -> Array:
    """Give the errors mean 0 and mean square 1 from the row ``first`` on, and NaN elsewhere."""
    used = series.inside & (rows(len(errors)) >= first[None]) & (series.status == 0)[None]
    count = positive(used.sum(0, keepdims=True).astype(errors.dtype))
    errors = jnp.where(used, errors - jnp.where(used, errors, 0).sum(0)[None] / count, 0)
    return jnp.where(used, errors / jnp.sqrt(positive((errors**2).sum(0)[None] / count)), jnp.nan)
