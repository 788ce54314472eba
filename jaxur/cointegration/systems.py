"""How a test on a system of series reads, simulates and resamples its data."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxur.cointegration import each_system, resampling
from jaxur.cointegration.rank.reduced_rank import Terms
from jaxur.data.batch import Batch
from jaxur.data.system_input import as_system, join_y_and_x, names_of_systems, with_exog
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.law import Sample
from jaxur.distributions.test import Test
from jaxur.inference import cautions
from jaxur.inference.findings import Findings
from jaxur.inference.gaps import remedy_of
from jaxur.inference.resampling import size_check
from jaxur.inference.resampling.draws import Each
from jaxur.inference.resampling.schemes import Scheme
from jaxur.inference.resampling.series_model import Imposed
from jaxur.inference.result import TestResult
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, SystemLike
from jaxur.runtime.arrays import jnp
from jaxur.runtime.precision import namespace

_CHECK_DRAWS = 150


def with_known_exog(batch: Batch, exog: SystemLike) -> tuple[Batch, Batch]:
    """Match the regressors to the systems. Concrete ones stay so, though the systems are traced."""
    concrete = isinstance(exog, jax.Array) and not options.is_traced(exog)
    return with_exog(
        batch, np.asarray(exog) if concrete and options.is_traced(batch.values) else exog
    )


class Systems(NamedTuple):
    """The kind of data that is systems ``(..., T, dim)``, with simulated paths ``(T, dim, B)``.

    A test of them has a builder with the option ``dim``. Its further inputs are the user's ``y``,
    for the names of a batch, and ``exog``.
    """

    dim: int
    anchored: bool  # whether the regressions have a constant
    # For a VAR, in which no series is the dependent one: its other terms, which are the builder's
    # option ``model``.
    var: Terms | None = None
    example: str = "RandomWalks(3)"  # of a process that it takes
    # For one equation that takes further regressors: their number, the builder's option ``exog``.
    exog: int | None = None

    @property
    def time_axis(self) -> int:
        return -2

    def read(self, y: SystemLike, arguments: Mapping[str, Any]) -> tuple[Batch, tuple[Any, ...]]:
        if self.var is None:
            inputs = (y,) if self.exog is None else (y, arguments.get("exog"))
            return join_y_and_x(y, arguments.get("x"), arguments.get("paired")), inputs
        return as_system(y), (None, arguments.get("exog"))

    def without_gaps(
        self, test: Test, batch: Batch, rule: str, y: SystemLike = None, exog: SystemLike = None
    ) -> tuple[Batch, tuple[Any, ...]]:
        remedy = remedy_of(test, rule)
        if self.var is not None:  # whose free terms accumulate in the levels
            remedy = remedy._replace(terms=max(remedy.terms, self.var.unrestricted + 1))
        if exog is None:
            return remedy(batch), (y,) if self.var is None else (y, None)
        batch, others = with_known_exog(batch, exog)
        xp, dim = namespace(batch.values, others.values), batch.values.shape[-1]
        shape = np.broadcast_shapes(batch.values.shape[:-1], others.values.shape[:-1])
        parts = [xp.broadcast_to(a, (*shape, a.shape[-1])) for a in (batch.values, others.values)]
        both = batch._replace(values=xp.concatenate(parts, -1))
        whole, regressors = remedy(both), remedy._replace(terms=0)(both).values[..., dim:]
        return whole._replace(values=whole.values[..., :dim]), (y, regressors)

    def _sized(self, test: Test, batch: Batch, exog: Batch) -> Test:
        dim, count = batch.values.shape[-1], exog.values.shape[-1]
        if self.var is not None and count:
            return test.with_options(dim=dim, model=self.var._replace(exog=count))
        if self.exog is not None:
            return test.with_options(dim=dim, exog=count)
        return test if dim == self.dim else test.with_options(dim=dim)

    def findings(
        self,
        test: Test,
        batch: Batch,
        pvalue: str | None,
        y: SystemLike = None,
        exog: SystemLike = None,
    ) -> Findings:
        batch, others = with_known_exog(batch, exog)
        test = self._sized(test, batch, others)
        estimate, lengths, first = each_system.estimate_systems(test, batch, others)
        names = None if y is None else names_of_systems(y, estimate.status)
        sample = Sample.of(estimate, lengths, batch.values.shape[-2])
        if "break_index" not in (estimate.details or ()):
            return Findings(test, estimate, sample, names)
        names = batch.names[:1] if batch.names and not np.ndim(estimate.status) else names
        return Findings(test, estimate, sample, names).with_breaks_from(first, batch.dates)

    def warn(self, findings: Findings, batch: Batch) -> bool:
        return cautions.warn_of(findings, batch)

    def sample(self, length: int) -> Sample:
        return Sample.at(np.asarray(length))

    def for_paths(self, test: Test, shape: tuple[int, ...], length: int) -> Test:
        fits = len(shape) == 2 and shape[0] == length and shape[1] >= (2 if self.var is None else 1)
        options.require("process", shape, fits, f"a system (nobs, m), such as {self.example}")
        return test.with_options(dim=shape[1])

    def quick_form(self, test: Test, length: AnyArray) -> None:
        return None

    def of_paths(self, test: Test, paths: Array) -> Array:
        systems = each_system.systems_from_paths(
            test, paths, jnp.int32(len(paths)), test.needs.shortest
        )
        return each_system.statistics(test, systems)

    def cell_estimate(
        self, test: Test, paths: Array, length: Array, order: Array, bound: int
    ) -> Estimate:
        """Test the first ``length`` rows of simulated paths, at one traced order."""
        systems = each_system.systems_from_paths(test, paths, length, 0)
        orders = jnp.broadcast_to(order, systems.length.shape)
        estimate: Estimate = test.statistic(systems, orders, bound)
        return estimate

    def of_cell(self, test: Test, paths: Array, length: Array, order: Array, bound: int) -> Array:
        return self.cell_estimate(test, paths, length, order, bound).usable(block_axis=0).T

    def bootstrap_job(
        self,
        test: Test,
        scheme: Scheme,
        batch: Batch,
        result: Any,
        y: SystemLike = None,
        exog: SystemLike = None,
    ) -> tuple[Each, int]:
        batch, others = with_exog(batch, exog)
        test = self._sized(test, batch, others)
        if self.var is None and scheme.arma and not others.values.shape[-1]:
            return resampling.walk_bootstrap_job(test, scheme, batch, result.status)
        var = self.var and self.var._replace(exog=others.values.shape[-1])
        return resampling.var_bootstrap_job(test, var, scheme, batch, others)

    def describe_residuals(self, test: Test) -> str:
        return "an ARMA model of each series" if self.var is None else "a VECM fitted at each rank"

    def evidence(self, values: np.ndarray, most: int) -> np.ndarray | None:
        return values if values.ndim == 2 else None

    def oversized(self, test: Test, values: np.ndarray, result: TestResult) -> np.ndarray:
        # Each series is a walk, with the drift that the null may rest on.
        walks = Imposed(
            1, int(test.null.terms > 0), 1, True, 1, size_check.EPSILON, True, selects=True
        )
        whole, excess = values[np.isfinite(values).all(1)].T, None
        if not result.status:
            critical = np.asarray(result.critical_value(), float)
            excess = size_check.excess(
                test, walks, whole, critical, _CHECK_DRAWS, lambda y, _: test(y)
            )
        # The draws have no relation, which is the null of the first statistic alone.
        return np.flatnonzero(excess is not None and size_check.rejects_too_often(excess[:1]))
