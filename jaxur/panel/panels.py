"""Panels as the kind of data that a test takes: how they are read, tested and redrawn."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jaxur.data.batch import Batch
from jaxur.data.panel_input import as_panel
from jaxur.data.panel_systems import as_panel_of_systems
from jaxur.distributions.law import Sample
from jaxur.distributions.test import Test
from jaxur.inference.findings import Findings
from jaxur.inference.gaps import remedy_of
from jaxur.inference.resampling import size_check
from jaxur.inference.resampling.draws import Each
from jaxur.inference.resampling.schemes import Scheme
from jaxur.inference.resampling.series_model import Model
from jaxur.panel import resampling
from jaxur.panel.panel_findings import pooled_findings
from jaxur.panel.pooling import pooling_of, with_panel_fields
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, PanelLike
from jaxur.runtime.arrays import jnp

_CHECKED_UNITS, _CHECK_DRAWS = 100, 40


class Panels(NamedTuple):
    """Panels of series ``(..., N, T)``, or with a ``dim`` of systems ``(..., N, T, dim)``."""

    units: int = 10  # until the data say
    dim: int | None = None  # y and the regressors
    demean: bool = False  # whether each period's mean comes off
    # As in the studies that checkpoints of format 1 began: with all moments simulated, and with no
    # deep tail in the units' p-values.
    untabled: bool = False
    shallow: bool = False

    @classmethod
    def parse(cls, demean: bool, of_systems: bool = False) -> "Panels":
        """Return the kind of panel, after checking ``demean``, which every panel test takes."""
        return cls(dim=2 if of_systems else None, demean=options.flag("demean", demean))

    @property
    def key(self) -> dict[str, Any]:
        """The options that the panel adds to a test's ``Key``."""
        demean = {"demean": True} if self.demean else {}
        return demean | ({} if self.dim is None else {"regressors": self.dim - 1})

    @property
    def time_axis(self) -> int:
        return -1 if self.dim is None else -2

    def read(self, y: PanelLike, arguments: Mapping[str, Any]) -> tuple[Batch, tuple[Any, ...]]:
        if self.dim is None:
            return as_panel(y, *map(arguments.get, ("data", "unit", "time"))), ()
        batch, variables = as_panel_of_systems(
            y, *map(arguments.get, ("x", "data", "unit", "time"))
        )
        return batch, (variables,)

    def without_gaps(
        self, test: Test, batch: Batch, rule: str, *inputs: Any
    ) -> tuple[Batch, tuple[Any, ...]]:
        return remedy_of(test, rule, together=True)(batch), inputs

    def findings(self, test: Test, batch: Batch, pvalue: str | None, *inputs: Any) -> Findings:
        count, longest = batch.values.shape[self.time_axis - 1], batch.values.shape[self.time_axis]
        test = with_panel_fields(test, units=count)
        pooling = pooling_of(test)
        units = pooling.route.of_data(test, batch, *inputs)
        sample = Sample.of(units.estimate, units.lengths, longest)
        unit_findings = Findings(pooling.unit, units.estimate, sample, batch.names)
        sample = sample._replace(nuisance=units.measures)
        return pooled_findings(
            test, unit_findings.result(pooling.unit_pvalue(pvalue)), units, sample, pvalue
        )

    def warn(self, findings: Findings, batch: Batch) -> bool:
        return False  # a unit with a stray value was left out, with a warning

    def sample(self, length: int) -> Sample:
        return Sample.at(np.full(self.units, length))

    def for_paths(self, test: Test, shape: tuple[int, ...], length: int) -> Test:
        if self.dim is None:
            fits = len(shape) == 2 and shape[1] == length and shape[0] >= 2
            options.require("process", shape, fits, "a panel (N, nobs), such as Panel(20)")
            return with_panel_fields(test, units=shape[0])
        fits = len(shape) == 3 and shape[1] == length and min(shape) >= 2
        kind = "a panel of systems (N, nobs, m), such as CointegratedPanel(20)"
        options.require("process", shape, fits, kind)
        return with_panel_fields(test, units=shape[0], dim=shape[2])

    def quick_form(self, test: Test, length: AnyArray) -> None:
        return None

    def of_paths(self, test: Test, paths: Array) -> Array:
        paths = paths - paths.mean(0, keepdims=True) if self.demean else paths
        pooling, lengths = pooling_of(test), np.full(len(paths), paths.shape[1], np.int32)
        context = pooling.context(test, lengths, paths.shape[1])
        return pooling(test, jnp.moveaxis(paths, 0, -2), jnp.asarray(lengths), context)

    def bootstrap_job(
        self, test: Test, scheme: Scheme, batch: Batch, result: Any, *inputs: Any
    ) -> tuple[Each, int]:
        return resampling.bootstrap_job(test, scheme, batch, result)

    def describe_residuals(self, test: Test) -> str:
        allows_dynamics = pooling_of(test).unit.null.to_impose().allows_dynamics
        return "an ARMA model fitted to all units" if allows_dynamics else "the changes"

    def evidence(self, values: np.ndarray, most: int) -> np.ndarray | None:
        return None if values.ndim > 1 - self.time_axis else values[: min(most, _CHECKED_UNITS)]

    def oversized(self, test: Test, values: np.ndarray, result: Any) -> np.ndarray:
        return np.flatnonzero(result.status == 0 and _is_oversized(test, values, result))


def _is_oversized(test: Test, values: np.ndarray, result: Any) -> bool:
    """Return whether the test rejects too often, judged on the panel's first units, ``values``."""
    pooling, usable = pooling_of(test), np.asarray(result.units.status)[: len(values)] == 0
    if usable.sum() < 2:
        return False
    critical = result.critical_value()
    series, kept = pooling.route.parts(test, values[usable], 0 * usable[usable])
    if len(values) < result.units.status.size:
        if result.pvalue_source != "table":
            return False
        quantiles = test.law.finite(test, Sample.at(np.isfinite(series).sum(1), values.shape[1]))
        critical = test.null.sides.critical_value(quantiles.knots, 0.05)

    def statistics(draws: Any, model: Model) -> Array:
        paths = pooling.route.rebuilt(test, draws, kept, model.start)
        return pooling(test, paths, model.length, pooling.context(test, model.length, len(draws)))

    imposed = size_check.imposed_by(pooling.unit)._replace(pooled=True)
    excess = size_check.excess(test, imposed, series, critical, _CHECK_DRAWS, statistics)
    return excess is not None and size_check.normal_rejects_too_often(excess)
