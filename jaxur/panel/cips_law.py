"""The null distributions of the mean of the CADF t-ratios, and of each of them.

Given the panel's mean the t-ratios are all but independent, and their law does not depend on N. So
beyond a few dozen units the statistic is a function of that mean, plus noise that shrinks with N.
The function is far from normal, and mostly one of how smooth the mean is.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import NamedTuple, cast

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.distributions import curve, law, simulated, store
from jaxur.distributions.law import Law, Quantiles, Sample
from jaxur.distributions.test import Test
from jaxur.numerics.lags import Lags
from jaxur.numerics.recursions import cumulative
from jaxur.numerics.series import Series
from jaxur.numerics.trend import ols_detrend
from jaxur.panel import cadf
from jaxur.panel.pooling import (
    pooling_of,
)
from jaxur.panel.unit_tests import FEWEST_DOF
from jaxur.runtime import options
from jaxur.runtime.blocks import path_block_size
from jaxur.runtime.pytree import Node
from jaxur.simulation import engine
from jaxur.simulation.draws import key_words
from jaxur.simulation.walks import RandomWalks

MOST_UNITS = 64
LONGEST = 500
TABLED_UNITS = (10, 12, 16, 21, 32, 64, 128, 512, 16384)


class Knots(NamedTuple):
    panel: np.ndarray
    unit: np.ndarray
    source: int


class _Ratios(Node):
    """A job that simulates panels' CADF t-ratios, and the smoothness and level of their mean."""

    test: Test
    units: int
    length: int

    def __call__(self, keys: Array) -> Array:
        paths = engine.draw_paths(RandomWalks(self.units), keys, self.length)
        t_ratios = cadf.panel_t_ratios(
            self.test, paths, jnp.full(self.units, self.length, jnp.int32)
        )
        length, zero = jnp.full(1, self.length, jnp.int32), jnp.zeros(len(keys))
        mean = ols_detrend(Series(paths.mean(1), length, zero, zero), self.test.null.terms).values
        sums, size = cumulative(mean, reverse=True) / self.length, (mean**2).mean(0)
        features = jnp.stack(
            [(sums**2).mean(0) / size, sums[0] ** 2 / size * (self.test.null.terms == 0)]
        )
        return jnp.concatenate([t_ratios, features]).astype(jnp.float32)


@functools.lru_cache(maxsize=16)
def sample(test: Test, units: int, length: int, reps: int) -> np.ndarray:
    """Simulate null panels: a row for each unit's t-ratio, and two for features of the mean."""
    law.announce(test)
    block = max(path_block_size(length, 2 * int(test.needs.order(length))) // units, 1)
    run = engine.Run(key_words(simulated.SEED), reps, block, length, progress=None)
    draws = engine.collect(_Ratios(test, units, length), run)
    return np.asarray(draws[:, np.isfinite(draws).all(0)])


def of_more_units(ratios: np.ndarray, features: np.ndarray, units: int) -> np.ndarray:
    """Return each panel's statistic, with its units' noise shrunk to that of ``units`` units."""
    smoothness, level = features.astype(float)
    x = np.stack([*(smoothness**i for i in range(5)), level, level * smoothness], 1)
    means, within = ratios.mean(0, dtype=float), ratios.var(0, float, ddof=1).mean()
    rest = means - x @ np.linalg.lstsq(x, means)[0]
    variance = max(rest.var() - within / len(ratios), 0) + within / units
    return np.asarray(means - rest * (1 - np.sqrt(variance / rest.var())))


def between(nodes: list[int], value: int) -> dict[int, float]:
    """Return the weights of the nodes, for interpolation in the inverse of ``value``."""
    places = -1 / np.array(nodes)
    return {n: np.interp(-1 / value, places, places == -1 / n) for n in nodes}


def _tabled(test: Test, units: int, length: int) -> Knots | None:
    cells = store.cells(test)
    lengths = sorted({n for n, _ in cells})
    if not cells or units < TABLED_UNITS[0] or length < lengths[0]:
        return None
    along = between(lengths, length).items()
    panel, unit = (
        np.sum([a * b * cells[n, count] for n, a in along for count, b in across.items()], 0)
        for across in (between(list(TABLED_UNITS), units), {1: 1.0})
    )
    return Knots(panel, unit, 0)


@functools.lru_cache(maxsize=1024)
def knots(test: Test, units: int, length: int) -> Knots:
    """Return the knots of the null laws of a panel's statistic and of one unit's t-ratio.

    A panel longer than ``LONGEST`` is matched on lags over T.
    """
    if length > LONGEST:
        order = round(int(test.needs.order(length)) * LONGEST / length)
        tuning = cast(Lags, test.needs.tuning)
        rule = "fixed" if tuning.rule == "schwert" else tuning.rule
        least = round(tuning.least * LONGEST / length)
        matched = tuning._replace(rule=rule, value=order, min_lags=least)
        return knots(test.retuned(matched), units, LONGEST)
    if (tabled := _tabled(test, units, length)) is not None:
        return tabled
    drawn = min(units, MOST_UNITS)
    reps = np.clip(1.6e8 / drawn / max(length, 100 if drawn == MOST_UNITS else 200), 5_000, 50_000)
    ratios, features = np.split(sample(test, drawn, length, int(reps)), [-2])
    means = of_more_units(ratios, features, units) if units > MOST_UNITS else ratios.mean(0)
    panel, unit = (curve.increasing(curve.knots_of(a.flatten(), False)) for a in (means, ratios))
    return Knots(panel, unit, law.SIMULATED)


def typical_length(lengths: np.ndarray, shortest: int) -> int:
    """Return the length of a balanced panel with about the law of one with these lengths."""
    origin = shortest - FEWEST_DOF  # since the law is about linear in 1 / dof
    return round(origin + 1 / np.mean(1 / (lengths - origin)))


def _of_units(test: Test, lengths: np.ndarray) -> tuple[np.ndarray, int]:
    """Return the knots of each unit's t-ratio. Of the lengths in no table, two are simulated."""
    units = len(lengths) if np.ptp(lengths) == 0 else TABLED_UNITS[0]
    distinct = np.unique(lengths).tolist()
    untabled = [n for n in distinct if _tabled(test, units, n) is None]
    nodes = [n for n in distinct if n not in untabled[1:-1]]
    each = {n: knots(test, units, n) for n in nodes}
    by_length = {
        length: sum(w * each[n].unit for n, w in between(nodes, length).items())
        for length in distinct
    }
    return np.array([by_length[n] for n in lengths.tolist()]), max(k.source for k in each.values())


def _at_each_size(
    sample: Sample, shortest: int, laws: Callable[[np.ndarray], tuple[np.ndarray, int]], each: bool
) -> Quantiles:
    """Find the law of each panel, or of ``each`` of its units, from their usable units' lengths.

    Under a trace only a whole panel has any.
    """
    traced, count = options.is_traced(sample.lengths), sample.lengths.shape[-1]
    lengths = np.full(count, sample.longest) if traced else np.asarray(sample.lengths)
    known, index = np.unique(lengths.reshape(-1, count), axis=0, return_inverse=True)
    found = np.full((len(known), count if each else 1, curve.BODY), np.nan)
    source = np.zeros(found.shape[:2], np.int32)
    for i, row in enumerate(known):
        if (used := row >= shortest).sum() >= 2:
            found[i, used if each else slice(None)], source[i] = laws(row[used])
    index = index.reshape(lengths.shape[:-1])
    result = (
        Quantiles(found[index], source[index])
        if each
        else Quantiles(found[index, 0], source[index, 0])
    )
    if not traced:
        return result
    whole, axes = (sample.lengths == sample.longest).all(-1), 1 + each
    spread = jnp.broadcast_to(result.knots, whole.shape + result.knots.shape)
    sources = jnp.broadcast_to(result.source, spread.shape[:-1])
    return Quantiles(jnp.where(whole[(..., *[None] * axes)], spread, np.nan), sources)


@dataclasses.dataclass(frozen=True)
class GivenTheMean(Law):
    """The law at a panel's N and T, of one unit's t-ratio or of their mean."""

    of_a_unit: bool

    def _at(self, unit: Test, lengths: np.ndarray) -> tuple[np.ndarray, int]:
        if self.of_a_unit:
            return _of_units(unit, lengths)
        whole = knots(unit, len(lengths), typical_length(lengths, unit.needs.shortest))
        return whole.panel, whole.source

    def _picked(self, test: Test, sample: Sample, limit: bool) -> Quantiles:
        unit = test if self.of_a_unit else pooling_of(test).unit

        def laws(lengths: np.ndarray) -> tuple[np.ndarray, int]:
            if not limit:
                return self._at(unit, lengths)
            return self._at(law.untuned(unit), np.full(len(lengths), LONGEST))[0], law.LIMIT

        return _at_each_size(sample, unit.needs.shortest, laws, self.of_a_unit)

    def finite(self, test: Test, sample: Sample) -> Quantiles:
        return self._picked(test, sample, limit=False)

    def limit(self, test: Test, sample: Sample | None = None) -> Quantiles:
        return self._picked(test, sample or test.kind.sample(LONGEST), limit=True)
