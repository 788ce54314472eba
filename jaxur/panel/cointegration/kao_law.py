"""What the error in the pooled slopes adds to each quantile of Kao's statistic.

It is the gap between the statistic with k regressors and with none, on the same simulated panels.
Times the root of N it changes little with N, T or the lags, so a small table holds it.
"""

import functools
from typing import cast

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.distributions import curve, law, simulated, store
from jaxur.distributions.law import Quantiles, Sample
from jaxur.distributions.test import Test
from jaxur.numerics.lags import Lags
from jaxur.numerics.long_run import Bandwidth
from jaxur.panel.cointegration.system_panel import inflation
from jaxur.panel.from_cumulants import FromCumulants
from jaxur.panel.panels import Panels
from jaxur.panel.pooling import (
    with_panel_fields,
)
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.blocks import path_block_size
from jaxur.runtime.options import is_traced
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node
from jaxur.simulation import engine
from jaxur.simulation.draws import key_words

UNITS, LENGTHS = (2, 3, 5, 10, 30), (20, 60)
PANELS = 40_000


class _Both(Node):
    test: Test
    length: int

    def __call__(self, keys: Array) -> Array:
        paths = engine.draw_paths(self.test.null.process, keys, self.length)
        return jnp.stack([self.test(paths), with_panel_fields(self.test, dim=1)(paths[:, :, :1])])


def _plainest(test: Test) -> Test:
    tuned = test.with_options(tuning=Lags("fixed", 1), kernel=Bandwidth.or_short(None))
    return with_panel_fields(tuned, units=0, demean=False)


def gaps(test: Test, reps: int) -> np.ndarray:
    """Simulate the gaps in the quantiles, times the root of N, as ``(UNITS, LENGTHS, knots)``.

    Each is smoothed to a quadratic in the normal score.
    """
    test, dim = _plainest(test), cast(Panels, test.kind).dim or 2
    table = np.zeros((len(UNITS), len(LENGTHS), curve.BODY))
    for i, j in np.ndindex(table.shape[:2]):
        units, length = UNITS[i], max(LENGTHS[j], 2 * dim)
        block = max(path_block_size(length * dim) // units, 1)
        run = engine.Run(key_words(simulated.SEED), reps, block, length, progress=None)
        sample = np.array(engine.collect(_Both(with_panel_fields(test, units=units), length), run))
        gap = np.subtract(*np.sinh(curve.knots_of(sample, False))) * units**0.5
        weights = np.exp(-(curve.SCORES**2) / 4)
        table[i, j] = np.polynomial.Polynomial.fit(curve.SCORES, gap, 2, w=weights)(curve.SCORES)
    return table


def entry_name(dim: int) -> str:
    return f"slopes, regressors={dim - 1}"


@functools.cache
def _table(test: Test) -> tuple[np.ndarray, int]:
    if (stored := store.entry(test.name, entry_name(cast(Panels, test.kind).dim or 2))) is not None:
        return stored.astype(float), 0
    law.announce(test)
    return gaps(test, PANELS // 8), law.SIMULATED


def shift(test: Test, lengths: AnyArray, longest: int) -> tuple[AnyArray, int]:
    """Return the shift in each quantile, and its source, for units' ``lengths`` ``(..., N)``."""
    table, source = _table(_plainest(test))
    xp = jnp if is_traced(lengths) else namespace(lengths)
    n = xp.where(lengths.any(-1, keepdims=True), lengths, max(longest, 1)).astype(float)
    # Long units weigh most in the slopes, so that an unbalanced panel acts as a narrower one.
    count, length = (n**2).sum(-1) ** 2 / (n**4).sum(-1), (n**3).sum(-1) / (n**2).sum(-1)
    places = -1 / np.array(UNITS, float)
    across = xp.stack(
        [xp.interp(-1 / count, places, indicator) for indicator in np.eye(len(UNITS))], -1
    )
    far = (1 / LENGTHS[0] - 1 / length) / (1 / LENGTHS[0] - 1 / LENGTHS[1])
    along = xp.stack([1 - far, far], -1)
    gap = xp.einsum("...i,...j,ijk->...k", across, along, xp.asarray(table, float))
    return gap / xp.sqrt(count)[..., None], source


class WithEstimatedSlopes(FromCumulants):
    """The law for known slopes, shifted by their error, and widened if the units are unequal."""

    def finite(self, test: Test, sample: Sample) -> Quantiles:
        for_known_slopes = super().finite(test, sample)
        xp = namespace(for_known_slopes.knots)
        gap, source = shift(test, xp.asarray(sample.lengths), sample.longest)
        knots = curve.to_scale(
            xp.sinh(for_known_slopes.knots) + xp.asarray(gap, for_known_slopes.knots.dtype), False
        )
        if sample.nuisance is not None:
            knots = _widened(knots, sample.nuisance, sample.ok)
        return Quantiles(knots, for_known_slopes.source | source)


def _widened(knots: AnyArray, measures: AnyArray, ok: AnyArray) -> AnyArray:
    xp = namespace(measures)
    measures, ok = xp.where(ok[..., None], measures, 1), ok | ~ok.any(-1, keepdims=True)
    factor = inflation(measures[..., 3] / measures[..., 5], measures[..., 5], ok)[..., None]
    values = xp.sinh(xp.asarray(knots, measures.dtype))
    middle = values[..., curve.SPANS // 2, None]
    return xp.arcsinh(middle + (values - middle) * factor**0.5)
