"""The likelihood ratio of two mixtures, as a test like any other."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.cointegration.systems import Systems
from jaxur.custom.law import null_to_impose
from jaxur.data.batch import as_batch
from jaxur.data.spans import whole_lengths
from jaxur.data.system_input import join_y_and_x
from jaxur.distributions import law
from jaxur.distributions.empirical import EmpiricalSides
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.law import Quantiles, Sample
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import Null
from jaxur.distributions.tabulated import Tabulated
from jaxur.distributions.test import About, Extras, Key, Test, builder
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.inference.single_series import SERIES
from jaxur.numerics.mixtures import log_ratio
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.system import System
from jaxur.numerics.trend import TERMS
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, DataLike, SeriesLike
from jaxur.simulation.processes import Process
from jaxur.studies.bounds.pool import Mixtures
from jaxur.studies.envelopes.terms import deterministics
from jaxur.studies.invariant.densities import Ignored

SIDES = EmpiricalSides("right", positive=False)


def ignoring(processes: tuple[Process, ...], nobs: int, trend: str | None) -> Ignored:
    """Describe the tests that ignore the scale and this trend, or nothing if it is None."""
    return Ignored(processes, nobs, None if trend is None else deterministics(nobs, trend, None))


class Definition:
    """All that decides such a test. It equals itself alone."""

    def __init__(
        self,
        processes: tuple[Process, ...],
        mixtures: Mixtures,
        knots: np.ndarray,
        nobs: int,
        trend: str | None,
    ) -> None:
        ignored, self.log_weights = ignoring(processes, nobs, trend), mixtures.logs(len(processes))
        self.densities, self.dim = ignored.densities(processes), ignored.is_system * ignored.dim
        self.likeliest, self.mixtures = processes[int(mixtures.nulls.argmax())], mixtures
        self.knots, self.nobs, self.trend = knots, nobs, trend

    def __call__(self, paths: Array) -> Array:
        self.require_length(len(paths))
        return log_ratio(self.densities(paths), *self.log_weights).astype(paths.dtype)

    def require_length(self, length: int) -> None:
        if length != self.nobs:
            raise ValueError(
                f"this test was made for {self.nobs} observations; got {length}. Run power_bound "
                f"with nobs={length}, or use nearly_optimal, which takes any length"
            )


@dataclasses.dataclass(frozen=True)
class _AtOneLength(Tabulated):
    definition: Any = None

    def at_length(self, test: Test, length: int) -> Quantiles:
        self.definition.require_length(length)
        return Quantiles(self.definition.knots, law.SIMULATED)

    def is_interpolated(self, test: Test, length: int) -> bool:
        return False

    def finite(self, test: Test, sample: Sample) -> Quantiles:
        return super().finite(test, sample._replace(longest=self.definition.nobs))

    def limit(self, test: Test, sample: Sample | None = None) -> Quantiles:
        raise ValueError("pvalue must be 'finite' or None, since this test is for one length")


@builder()
def mixture_test(definition: Definition, dim: int = 0) -> Test:
    """Build the test. ``dim`` is the number of series in a system, and 0 for a single series."""
    nobs, terms = definition.nobs, TERMS[definition.trend or "n"]
    if dim != definition.dim:
        raise ValueError(f"this test was made for systems of {definition.dim} series; got {dim}")

    def estimate(y: Array, length: Array, status: Array) -> Estimate:
        """Test raw data ``(T, B)`` or ``(T, m, B)``. Flagged ones stand aside for a walk."""
        status = flag(status, length != nobs, Status.UNDEFINED)
        y = jnp.pad(y[:nobs], [(0, max(nobs - len(y), 0))] + [(0, 0)] * (y.ndim - 1))
        walk = np.random.default_rng(0).normal(size=(*y.shape[:-1], 1)).cumsum(0)
        stat = definition(
            jnp.where(jnp.broadcast_to(status == 0, y.shape), y, walk.astype(y.dtype))
        )
        status = flag(status, jnp.isnan(stat), Status.UNDEFINED)
        return Estimate(stat, 0 * status, length + 0 * status, status)

    def of_series(y: Series, order: Array, bound: int) -> Estimate:
        return estimate(y.values / y.scale[None], y.length, y.status)

    def of_systems(systems: System, order: Array, bound: int) -> Estimate:
        raw = (systems.series.values + systems.origin[..., None]) / systems.scale[..., None]
        return estimate(raw.T, systems.length, systems.status)

    def for_data(test: Test, values: AnyArray) -> Test:
        if not options.is_traced(values) and np.size(values):
            rows = np.asarray(values)  # a system lacks a period if any of its series does
            for length in whole_lengths(rows.max(-1) if dim and rows.ndim > 1 else rows):
                definition.require_length(length)
        return test

    null = Null.of(definition.likeliest, terms, SIDES, checks_errors=False)
    null = null._replace(shown=lambda: null_to_impose(mixture_test(definition, dim), nobs))
    counts = {name: len(weights) for name, weights in definition.mixtures._asdict().items()}
    return Test(
        Key("least_favourable_test", nobs=nobs, trend=definition.trend, **counts),
        About(
            "Test of a least favourable mixture",
            "one of the nulls holds",
            "one of the alternatives holds",
        ),
        of_systems if dim else of_series,
        Systems(dim, anchored=False, example=str(definition.likeliest)) if dim else SERIES,
        null if definition.trend else null._replace(invariant_terms=None),
        Needs(
            lambda order: nobs,
            width=lambda order: 1 + dim,
            on_numpy=False,
            needs_noise=bool(definition.trend),
        ),
        _AtOneLength(definition=definition),
        Extras(for_data=for_data, of_paths=definition, resample=_no_bootstrap if dim else None),
    )


def _no_bootstrap(*arguments: Any) -> Any:
    raise ValueError("this test of a system has no bootstrap; its p-value allows for its own nulls")


def function_for(definition: Definition) -> Callable[..., TestResult]:
    """Return the function that applies the test to data."""
    value = mixture_test(definition, definition.dim)

    def of_series(
        y: SeriesLike, *, pvalue: str | None = "finite", gaps: str | None = None, axis: int = -1
    ) -> TestResult:
        """Test each series. Its p-value is the largest under any of the nulls."""
        return apply_test(value, as_batch(y, axis), pvalue, gaps=gaps)

    def of_systems(
        y: DataLike,
        x: DataLike = None,
        *,
        paired: bool | None = None,
        pvalue: str | None = "finite",
        gaps: str | None = None,
    ) -> TestResult:
        """Test each system, given as to ``engle_granger``, with the largest p-value of any null."""
        return apply_test(value, join_y_and_x(y, x, paired), pvalue, y, gaps=gaps)

    test: Any = of_systems if definition.dim else of_series
    test.__name__ = test.__qualname__ = value.name
    return applies(lambda: value, ("x",) * bool(definition.dim))(test)
