"""A test's statistic on blocks of systems.

Such a statistic is a function ``(systems, order, bound) -> Estimate``. Each of its figures has the
block on its first axis.
"""

from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxur.cointegration.system_jobs import Gathered, SystemJob, over_systems, report_faults
from jaxur.data.batch import Batch
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.test import Test
from jaxur.numerics.system import System, prepare
from jaxur.runtime import short_calls
from jaxur.runtime.arrays import jnp


class Figures(NamedTuple):
    """A system's estimate, its length, and the row of the user's array in which it starts."""

    estimate: Estimate
    length: Array
    first: Array

    @property
    def status(self) -> Array:
        return self.estimate.status


def is_anchored(test: Test) -> bool:
    """Return whether the test's regressions have a constant."""
    kind: Any = test.kind
    return bool(kind.anchored)


def systems_from_paths(test: Test, paths: Array, length: Array, min_length: int) -> System:
    """Screen the first ``length`` rows of simulated paths ``(T, m, B)``."""
    return prepare(paths, length, min_length, float(jnp.finfo(paths.dtype).eps), is_anchored(test))


def statistics(test: Test, systems: System) -> Array:
    """Compute the statistics ``(..., B)``, each system at its own order, with NaN for a bad one."""
    orders = test.needs.orders(systems.length, systems.series.values.shape[-1])
    estimate: Estimate = test.statistic(systems, *orders)
    return estimate.usable(block_axis=0).T


class EachSystem(SystemJob):
    """The job that computes a test's estimate on a block of the user's systems."""

    test: Test

    @property
    def runs_on_numpy(self) -> bool:  # type: ignore[override]
        return self.test.needs.on_numpy

    @property
    def needs_noise(self) -> bool:
        return self.test.needs.needs_noise

    @property
    def anchored(self) -> bool:
        return is_anchored(self.test)

    @property
    def shortest(self) -> int:
        return self.test.needs.shortest

    def takes_one_pass(self, length: int) -> bool:
        return self.test.needs.takes_one_pass(length)

    def effort(self, length: int) -> int:
        return self.test.needs.effort(length)

    def block(self, systems: System) -> Figures:
        orders = self.test.needs.orders(systems.length, systems.series.values.shape[-1])
        estimate = (self.test.extras.detailed or self.test.statistic)(systems, *orders)
        return Figures(estimate.mask_failed(block_axis=0), systems.length, systems.first)


def _in_short_calls(job: EachSystem, search: short_calls.Search, batch: Batch) -> Figures:
    values, parts = np.asarray(batch.values), []
    for index in np.ndindex(values.shape[:-2]):
        y = values[index].astype(float)[None]
        search.weigh(job.test, int(np.count_nonzero(~np.isnan(y).any(-1))))
        parts.append(short_calls.run(Gathered(job, batch.epsilon), y, y[..., :0]))

    def stacked(*figures: np.ndarray) -> np.ndarray:
        whole = np.concatenate(figures).reshape(values.shape[:-2])
        return whole.astype(batch.dtype) if whole.dtype.kind == "f" else whole

    figures: Figures = jax.tree.map(stacked, *parts)
    return figures


def estimate_systems(test: Test, batch: Batch, exog: Batch) -> Figures:
    """Compute the test's estimate for each of the user's systems.

    A search that is too long for one call is split into several.
    """
    job, search, length = EachSystem(test), test.needs.search, batch.values.shape[-2]
    on_host = batch.on_host and batch.values.size and test._is_concrete()
    if search and on_host and length >= job.shortest and not search.series_in_a_call(length):
        figures = _in_short_calls(job, search, batch)
        report_faults(batch, exog, np.asarray(figures.status), job)
        return figures
    return Figures(*over_systems(job, batch, exog))
