"""The two null distributions of each statistic of the bounds test.

Under both, y is a Gaussian random walk. At the lower bound each x is white noise, and at the upper
one it is a walk too. They are simulated on NumPy, which is sooner than compiling would be.
"""

import dataclasses
import functools
from typing import Any

import numpy as np

from jaxur.cointegration.distributed_lags.regression import bounds_statistics
from jaxur.cointegration.distributed_lags.search import best_orders
from jaxur.cointegration.distributed_lags.specification import (
    USUAL_MOST,
    Specification,
    combinations,
)
from jaxur.cointegration.system_law import system_law
from jaxur.cointegration.systems import Systems
from jaxur.distributions import curve, law
from jaxur.distributions.law import Law, Quantiles, Sample
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import Null
from jaxur.distributions.sides import Sides
from jaxur.distributions.simulated import Paths, normal_blocks
from jaxur.distributions.test import About, Key, Test, builder
from jaxur.numerics.lags import Lags
from jaxur.numerics.least_squares.factor import Columns
from jaxur.numerics.least_squares.redundant import without_redundant
from jaxur.runtime.arrays import on_numpy
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Static
from jaxur.simulation.walks import RandomWalks

LABELS = ("F", "t", "F_x")
SIDES = Sides(("right", "left", "right"), (True, False, True))
_BOTH = Sides(SIDES.tail * 2, SIDES.positive * 2)  # type: ignore[arg-type]

TABLED_RULES, TABLED_SERIES, TABLED_LIMITS = ("aic", "bic"), 5, 11
_SPARE = (0, 1, 2, 4, 7, 12, 20, 35, 70, 160, 400)  # the cells' degrees of freedom, less one
_LIMIT_LENGTH = 500


def null_statistics(
    model: Specification, most: int, levels: np.ndarray, exog: np.ndarray
) -> np.ndarray:
    """Return the statistics ``(B, 3)`` of clean systems ``(B, m, T)``, with ``exog`` before them.

    This is ``regression_of`` for a whole block, by its Gram matrices.
    """
    (block, dim, length), changes = levels.shape, model.changes(most)
    first = exog.shape[-2]
    short_run, rest = np.arange(len(changes)) + first, first + len(changes)
    x, steps = np.zeros((block, rest + model.powers + dim + 1, length)), np.diff(levels)
    for place, (i, j) in zip(short_run, changes, strict=True):
        x[:, place, j + 1 :] = steps[:, i, : length - 1 - j]
    x[:, :first], x[:, -1 - dim : -2] = exog, levels[:, 1:]
    x[:, rest : -1 - dim] = np.linspace(-1, 1, length) ** np.arange(model.powers)[:, None]
    x[:, -2, 1:], x[:, -1, 1:] = levels[:, 0, :-1], steps[:, 0]
    gram, size = x[..., most:] @ x[..., most:].mT, x.shape[1]
    dof = np.full(block, length - most - size + 1)
    if model.searches:
        by_need = np.r_[:first, rest : size - 1, short_run, size - 1]
        net = np.linalg.cholesky(gram[:, by_need[:, None], by_need])
        net = net[:, -len(changes) - 1 :, -len(changes) - 1 :]
        sums = np.ascontiguousarray((net @ net.mT).transpose(1, 2, 0))
        bounds = np.array([most]), np.array([max(length - most, 3)])
        order = on_numpy(best_orders, sums, dim, model.tuning, *bounds).T
        early = x[..., :most] * (np.arange(most) >= order.max(1)[:, None, None])
        kept = np.ones((block, size), bool)
        for place, (i, j) in zip(short_run, changes, strict=True):
            kept[:, place] = j < order[:, i]
        gram = np.where(kept[:, None] & kept[..., None], gram + early @ early.mT, np.eye(size))
        dof = length - order.max(1) - kept.sum(1) + 1
    return np.asarray(on_numpy(bounds_statistics, np.linalg.cholesky(gram).mT, dof, model))


def _at_both_bounds(
    model: Specification, most: int, shocks: np.ndarray, exog: np.ndarray
) -> np.ndarray:
    walks = shocks.cumsum(-1)
    beside_noise = np.concatenate([walks[:, :1], shocks[:, 1:]], 1)
    return np.hstack([null_statistics(model, most, y, exog) for y in (beside_noise, walks)]).T


def _values_in_a_path(model: Specification, length: int, most: int, passes: int = 1) -> int:
    """Count the values of its regressors and of its search, which takes so many passes."""
    width = model.min_length(most) - most
    return width * length + 3 * passes * combinations(model.dim, most) * model.searches


def simulate(
    model: Specification, length: int, most: int, reps: int, exog: np.ndarray | None = None
) -> np.ndarray:
    """Simulate the six statistics. White noise stands in for ``exog`` that are not given."""
    shape, parts = (model.dim + model.exog, length), []
    for shocks in normal_blocks(shape, reps, _values_in_a_path(model, length, most)):
        others = shocks[:, model.dim :] if exog is None else exog
        parts.append(_at_both_bounds(model, most, shocks[:, : model.dim], others))
    return np.hstack(parts)


def simulate_limit(model: Specification, reps: int) -> np.ndarray:
    """Return the limit's knots, by extrapolation from the same paths at two resolutions."""
    plain = model._replace(each=Static((1,) + (0,) * (model.dim - 1)))
    fine: list[np.ndarray] = []
    coarse: list[np.ndarray] = []
    for shocks in normal_blocks((model.dim, _LIMIT_LENGTH), reps):
        for parts, steps in ((fine, shocks), (coarse, shocks[..., ::2] + shocks[..., 1::2])):
            parts.append(_at_both_bounds(plain, 1, steps, steps[0, :0]))
    return curve.increasing(2 * _BOTH.knots(np.hstack(fine)) - _BOTH.knots(np.hstack(coarse)))


def _affordable(model: Specification, length: int, most: int) -> int:
    return int(np.clip(1.2e8 / _values_in_a_path(model, length, most, 2), 2_000, 40_000))


@builder()
def both_bounds(model: Specification) -> Test:
    """Describe the six statistics as a test, which is what the tables hold."""
    tuning, dim = model.tuning, model.dim

    def grid(most: int) -> tuple[int, ...]:
        return tuple(model.min_length(most) + spare for spare in _SPARE)

    def reps(length: int, most: int) -> int | None:
        is_usual = tuning.rule in TABLED_RULES and not tuning.least and not model.exog
        is_tabled = is_usual and dim <= TABLED_SERIES and most <= USUAL_MOST
        return None if is_tabled else _affordable(model, length, most)

    plain = Specification(model.trend, Lags("fixed", 1), dim=dim)
    tables = system_law(
        dim,
        grid=grid,
        smooth_from=0,
        family=lambda: both_bounds(model._replace(tuning=tuning.family())),
        paths=Paths(reps, lambda most: grid(most)[-1], on_numpy=functools.partial(simulate, model)),
        same_limit_as=lambda: both_bounds(plain),
        limit_formula=lambda: simulate_limit(plain, 20_000),
    )
    return Test(
        Key(
            "ardl", **model.key, regressors=dim - 1, **({"exog": model.exog} if model.exog else {})
        ),
        About("Bounds test", "there is no relation in levels", "there is one", LABELS * 2),
        null_statistics,
        Systems(dim, anchored=model.powers > 0),
        Null.of(RandomWalks(dim), model.powers, _BOTH),
        Needs(model.min_length, order_at=model.most),
        tables,
    )


@functools.lru_cache(maxsize=256)
def _beside(model: Specification, exog: bytes, length: int) -> np.ndarray:
    """Simulate the knots with the user's own regressors in the regression."""
    columns, most = np.frombuffer(exog).reshape(length, -1).T, int(model.most(length))
    law.announce(both_bounds(model))
    columns = columns / np.abs(columns).max(1, keepdims=True)
    trend = np.linspace(-1, 1, length) ** np.arange(model.powers)[:, None]
    rows: Any = np.vstack([trend, columns])[:, most:]
    searched = Columns(rows, 1e-14 + 0 * rows[:, 0])
    kept = on_numpy(without_redundant, searched, len(trend), len(columns)).noise > 0
    columns = columns[kept[len(trend) :]]
    return _BOTH.curve(simulate(model, length, most, _affordable(model, length, most), columns))


@dataclasses.dataclass(frozen=True)
class AtBound(Law):
    """The law of the three statistics where every x is I(1), or where every x is I(0)."""

    model: Specification
    integrated: bool

    def _own(self, knots: np.ndarray) -> np.ndarray:
        return knots[..., 3:, :] if self.integrated else knots[..., :3, :]

    def _plain(self, sample: Sample) -> Quantiles:
        if self.model.searches and not self.integrated:
            # A search moves this bound however long the sample is, so it never nears the limit.
            longest = self.model.min_length(int(self.model.most(sample.longest))) + _SPARE[-1]
            lengths = namespace(sample.lengths).minimum(sample.lengths, longest)
            sample = sample._replace(lengths=lengths, longest=min(sample.longest, longest))
        both = law.quantiles(both_bounds(self.model), "finite", sample)
        return both._replace(knots=self._own(both.knots))

    def finite(self, test: Test, sample: Sample) -> Quantiles:
        if sample.nuisance is None:
            return self._plain(sample)

        def with_these(exog: np.ndarray, lags: None) -> np.ndarray:
            return self._own(_beside(self.model, np.ascontiguousarray(exog).tobytes(), len(exog)))

        return sample.nuisance.in_the_law(test, sample, lambda: self._plain(sample), with_these)

    def limit(self, test: Test, sample: Sample | None = None) -> Quantiles:
        both = law.asymptotic(both_bounds(self.model))
        return both._replace(knots=self._own(both.knots))

    def is_interpolated(self, test: Test, length: int) -> bool:
        both = both_bounds(self.model)
        return both.law.is_interpolated(both, length)
