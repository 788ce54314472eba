"""The null distributions of the mean of the CADF t-ratios, and of each of them.

Given the panel's mean the t-ratios are all but independent, and their law does not depend on N. So
beyond a few dozen units only the weights of the variation between panels and within them change.
"""

import functools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.core.blocks import path_block_size
from jaxur.core.node import Node
from jaxur.distributions import curve, formulas, null, simulated
from jaxur.panel.cadf import CADF
from jaxur.simulation import engine
from jaxur.simulation.draws import key_words
from jaxur.simulation.walks import RandomWalks

MOST_UNITS = 64
LONGEST = 500


class Knots(NamedTuple):
    panel: np.ndarray
    unit: np.ndarray


class _Ratios(Node):
    test: CADF
    units: int
    length: int

    def __call__(self, keys: Array) -> Array:
        paths = engine.draw_paths(RandomWalks(self.units), keys, self.length)
        found = self.test.of_panels(paths, jnp.full(self.units, self.length, jnp.int32))
        return found.astype(jnp.float32)


@functools.lru_cache(maxsize=16)
def _sample(test: CADF, units: int, length: int) -> np.ndarray:
    null.announce(test)
    reps = int(np.clip(1.6e8 / units / max(length, 200), 5_000, 50_000))
    block = max(path_block_size(length, 2 * int(test.order(length))) // units, 1)
    run = engine.Run(key_words(simulated.SEED), reps, block, length, progress=None)
    sample = engine.collect(_Ratios(test, units, length), run)
    return np.asarray(sample[:, np.isfinite(sample).all(0)])


def _of_more_units(sample: np.ndarray, units: int) -> np.ndarray:
    n, means = len(sample), sample.mean(0, dtype=float)
    between, within = means - means.mean(), sample - means
    variances = (within**2).sum(0) / (n - 1)
    third = (within**3).sum(0).mean() * n / ((n - 1) * (n - 2))
    coupling, change = (between * variances).mean() - third / n, 1 / units - 1 / n
    values = formulas.of_cumulants(
        means.mean(),
        between.var() + change * variances.mean(),
        (between**3).mean() + 3 * change * coupling + (units**-2 - n**-2) * third,
    )
    return np.arcsinh(values)


@functools.lru_cache(maxsize=1024)
def knots(test: CADF, units: int, length: int) -> Knots:
    """A panel longer than ``LONGEST`` is matched on lags over T."""
    if length > LONGEST:
        order = round(int(test.order(length)) * LONGEST / length)
        rule = "fixed" if test.tuning.rule == "schwert" else test.tuning.rule
        return knots(
            test._replace(tuning=test.tuning._replace(rule=rule, value=order)), units, LONGEST
        )
    sample = _sample(test, min(units, MOST_UNITS), length)
    unit = curve.knots_of(sample.flatten(), False)
    if units > MOST_UNITS:
        return Knots(_of_more_units(sample, units), unit)
    return Knots(curve.increasing(curve.knots_of(sample.mean(0), False)), unit)
