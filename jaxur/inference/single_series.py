"""How a test on one series is run on data, on simulated paths and in a bootstrap.

Such a test's statistic is a function ``(series, order, bound) -> Estimate``. It gets a block of
screened series, the order of each, and a static bound on those orders.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from jax import Array

from jaxur.data.batch import Batch, as_batch
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.law import Sample
from jaxur.distributions.needs import Needs
from jaxur.distributions.test import Test
from jaxur.inference import batching, cautions
from jaxur.inference.findings import Findings, starts_of
from jaxur.inference.gaps import remedy_of
from jaxur.inference.reports import remedy_for, report_failed_series
from jaxur.inference.resampling import draws, size_check
from jaxur.inference.resampling.schemes import Scheme
from jaxur.inference.result import TestResult
from jaxur.numerics.one_pass import NO_SUMS, screen_alone, screen_and_sum
from jaxur.numerics.series import Rows, Series, screen
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, SeriesLike
from jaxur.runtime.arrays import jnp
from jaxur.runtime.blocks import rows_of
from jaxur.runtime.memory import require_memory
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node

_CHECKED_SERIES, _CHECK_DRAWS = 30, 400


def screened(
    needs: Needs, y: Array | Rows, length: Array, epsilon: Array | float, repairs: bool = True
) -> tuple[Series, Array, int]:
    """Return the arguments of a statistic for the first ``length`` values of each series.

    A plain array holds them in its columns. ``Rows`` are for a test that ``takes_one_pass``.
    """
    size = y.values.shape[1] if isinstance(y, Rows) else len(y)
    lags = needs.lags(size)
    require_memory(100 * lags**2, f"a regression with {lags:,} lags", "lower lags or max_lags")
    shortest, orders = min(needs.shortest, size + 1), needs.orders(length, size)
    if not isinstance(y, Rows):
        return screen(y, length, shortest, epsilon, repairs, needs.needs_noise), *orders
    assert needs.one_pass is not None
    if needs.one_pass == NO_SUMS:
        return screen_alone(y.values, length, shortest, epsilon), *orders
    return screen_and_sum(y.values, length, shortest, epsilon, needs.one_pass, lags), *orders


class EachSeries(Node):
    """A test's work on a block of series, in the form that ``batching`` runs."""

    test: Test

    @property
    def needs(self) -> Needs:
        return self.test.needs

    @property
    def runs_on_numpy(self) -> bool:  # type: ignore[override]
        return self.test.needs.on_numpy

    def apply(self, y: Array | Rows, length: Array, epsilon: Array | float) -> Estimate:
        """Test the first ``length`` rows of each column. A flagged series gets NaN."""
        estimate: Estimate = self.test.statistic(*screened(self.needs, y, length, epsilon))
        return estimate.mask_failed()


class _OfPaths(Node):
    """A test's statistics on simulated paths, with NaN for those that it flags."""

    test: Test
    length: AnyArray = None  # if given, the rows after so many are padding
    repairs: bool = True

    def __call__(self, paths: Array) -> Array:
        length = jnp.full(1, len(paths) if self.length is None else self.length, jnp.int32)
        epsilon = float(jnp.finfo(paths.dtype).eps)
        arguments = screened(self.test.needs, paths, length, epsilon, self.repairs)
        estimate: Estimate = self.test.statistic(*arguments)
        return estimate.mask_failed().stat

    def without_repairs(self) -> "_OfPaths":
        return self._replace(repairs=False)


class SingleSeries:
    """The ``Kind`` of tests on series ``(..., T)``. Their simulated paths are ``(T, B)``."""

    time_axis = -1

    def read(self, y: SeriesLike, arguments: Mapping[str, Any]) -> tuple[Batch, tuple[Any, ...]]:
        return as_batch(y, arguments.get("axis", -1)), ()

    def without_gaps(
        self, test: Test, batch: Batch, rule: str, *inputs: Any
    ) -> tuple[Batch, tuple[Any, ...]]:
        return remedy_of(test, rule)(batch), inputs

    def estimates(self, test: Test, batch: Batch) -> Findings:
        """Compute the statistics, with any break counted from its own series' start."""
        on_host = batch.on_host and test._is_concrete()
        estimate, lengths = batching.estimate(EachSeries(test), batch, on_host)
        if not options.is_traced(estimate.stat, estimate.status):
            lengths = np.asarray(lengths)
            if np.count_nonzero(estimate.status):
                needs = (
                    f" (it has {lengths.max()} observations; {test} needs {test.needs.shortest})"
                )
                report_failed_series(
                    batch, np.asarray(estimate.status), needs, remedy=remedy_for(test)
                )
        sample = Sample.of(estimate, lengths, batch.values.shape[-1])
        return Findings(test, estimate, sample, batch.names)

    def findings(self, test: Test, batch: Batch, pvalue: str | None, *inputs: Any) -> Findings:
        findings = self.estimates(test, batch)
        estimate = findings.estimate
        if "break_index" not in (estimate.details or ()):
            return findings
        return findings.with_breaks_from(
            starts_of(batch.values, namespace(estimate.stat)), batch.dates
        )

    def warn(self, findings: Findings, batch: Batch) -> bool:
        return cautions.warn_of(findings, batch)

    def sample(self, length: int) -> Sample:
        return Sample.at(np.asarray(length))

    def for_paths(self, test: Test, shape: tuple[int, ...], length: int) -> Test:
        options.require("process", shape, len(shape) == 1, "of shape (nobs,)")
        return test

    def of_paths(self, test: Test, paths: Array) -> Array:
        return _OfPaths(test)(paths)

    def quick_form(self, test: Test, length: AnyArray) -> Callable[[Array], Array] | None:
        return None if test.needs.one_pass is None else _OfPaths(test, length)

    def of_cell(self, test: Test, paths: Array, length: Array, order: Array, bound: int) -> Array:
        series = screen(paths, length[None], 0, float(jnp.finfo(paths.dtype).eps))
        estimate: Estimate = test.statistic(series, order[None], bound)
        return estimate.usable()

    def bootstrap_job(
        self, test: Test, scheme: Scheme, batch: Batch, result: TestResult, *inputs: Any
    ) -> tuple[draws.Each, int]:
        return draws.series_bootstrap_job(EachSeries(test), test, scheme, batch, result.status)

    def describe_residuals(self, test: Test) -> str:
        return "a fitted ARMA model" if test.null.to_impose().allows_dynamics else "the changes"

    def evidence(self, values: np.ndarray, most: int) -> np.ndarray | None:
        return values[None] if values.ndim == 1 else rows_of(values, 0, min(_CHECKED_SERIES, most))

    def oversized(self, test: Test, values: np.ndarray, result: TestResult) -> np.ndarray:
        status = np.ravel(result.status)
        critical = np.asarray(result.critical_value(), float).reshape(len(status), -1)
        imposed = size_check.imposed_by(test)

        def is_oversized(y: np.ndarray, value: np.ndarray) -> bool:
            excess = size_check.excess(
                test, imposed, y[None], value, _CHECK_DRAWS, lambda paths, _: test(paths[:, 0])
            )
            return excess is not None and size_check.rejects_too_often(excess)

        each = zip(values, status, critical, strict=False)
        return np.flatnonzero([not bad and is_oversized(y, value) for y, bad, value in each])


SERIES = SingleSeries()
