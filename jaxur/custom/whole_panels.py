"""Panels as a kind of data for a statistic that sees all the units at once, as a system's does."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jaxur.cointegration.resampling import JointDraws
from jaxur.cointegration.systems import Systems
from jaxur.data.batch import Batch
from jaxur.data.panel_input import as_panel
from jaxur.distributions.law import Sample
from jaxur.distributions.test import Test
from jaxur.inference import display
from jaxur.inference.cautions import warn_of_outliers
from jaxur.inference.findings import Findings
from jaxur.inference.gaps import remedy_of
from jaxur.inference.resampling.draws import Each, fit_null_models, flatten_batch
from jaxur.inference.resampling.schemes import Scheme
from jaxur.numerics.status import REPORTING, warn
from jaxur.panel.dependence import cd_of_errors
from jaxur.panel.resampling import are_apart
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, PanelLike
from jaxur.runtime.precision import namespace
from jaxur.simulation.components import LocalLevel
from jaxur.simulation.panels import Panel
from jaxur.simulation.processes import Process


def _balanced(values: AnyArray) -> AnyArray:
    xp = namespace(values)
    return xp.where(xp.isnan(values).any(-2, keepdims=True), np.nan, values)


def _as_systems(batch: Batch) -> Batch:
    return batch._replace(values=batch.values.swapaxes(-1, -2))


class WholePanels(NamedTuple):
    """The kind of data that is panels ``(..., N, T)``, on the periods that all units have."""

    dim: int
    anchored: bool = False
    var: None = None

    @property
    def time_axis(self) -> int:
        return -1

    @property
    def _systems(self) -> Systems:
        return Systems(self.dim, self.anchored)

    def read(self, y: PanelLike, arguments: Mapping[str, Any]) -> tuple[Batch, tuple[Any, ...]]:
        return as_panel(y), ()

    def without_gaps(
        self, test: Test, batch: Batch, rule: str, *inputs: Any
    ) -> tuple[Batch, tuple[Any, ...]]:
        return _as_systems(remedy_of(test, rule)._replace(time_axis=-2)(_as_systems(batch))), inputs

    def findings(self, test: Test, batch: Batch, pvalue: str | None, *inputs: Any) -> Findings:
        findings = self._systems.findings(test, _as_systems(batch), pvalue)
        if not options.is_traced(batch.values, findings.estimate) and REPORTING.get():
            seen = ~np.isnan(np.asarray(batch.values))
            if (lost := (seen.any(-2) & ~seen.all(-2)).sum(-1)).any():
                warn(
                    f"{test.name} takes a balanced panel, so it leaves out the {lost.max():,} "
                    "periods that only some units have; drop the short units to keep them"
                )
        return findings

    def warn(self, findings: Findings, batch: Batch) -> bool:
        return warn_of_outliers(_as_systems(batch), findings.estimate.status, -2)

    def sample(self, length: int) -> Sample:
        return self._systems.sample(length)

    def for_paths(self, test: Test, shape: tuple[int, ...], length: int) -> Test:
        fits = len(shape) == 2 and shape[1] == length and shape[0] >= 2
        options.require("process", shape, fits, "a panel (N, nobs), such as Panel(20)")
        return test.with_options(dim=shape[0])

    def quick_form(self, test: Test, length: AnyArray) -> None:
        return None

    def of_paths(self, test: Test, paths: Array) -> Array:
        return self._systems.of_paths(test, paths.swapaxes(0, 1))

    def bootstrap_job(
        self, test: Test, scheme: Scheme, batch: Batch, result: Any, *inputs: Any
    ) -> tuple[Each, int]:
        status = namespace(result.status).repeat(result.status[..., None], self.dim, -1)
        units = batch._replace(values=_balanced(batch.values))
        model, period = fit_null_models(test, scheme, units, status, panel=True)
        apart = are_apart(model, cd_of_errors(model.residuals).pvalue) if scheme.arma else None
        panels = flatten_batch((model, apart), result.status.shape)
        return Each(JointDraws(test, scheme, period), panels), model.fixed.shape[-1] * self.dim

    def describe_residuals(self, test: Test) -> str:
        return "an ARMA model fitted to all units"

    def evidence(self, values: np.ndarray, most: int) -> None:
        return None

    def oversized(self, test: Test, values: np.ndarray, result: Any) -> np.ndarray:
        return np.zeros(0, int)


def dependence_note(null: Process, batch: Batch, result: Any) -> list[str]:
    """Say if one panel's units are correlated, where its p-value supposes that they are not."""
    supposes = type(null) is Panel and null.loading == 0 and result.draws is None
    if not supposes or result.pvalue is None or np.ndim(result.status) or result.status:
        return []
    assert isinstance(null, Panel)
    values = np.asarray(batch.values, float)
    values = values[:, ~np.isnan(values).any(0)]
    errors = values if isinstance(null.unit, LocalLevel) else np.diff(values)
    if not (pvalue := cd_of_errors(errors - errors.mean(1, keepdims=True)).pvalue) < 0.05:
        return []
    return [
        f"Pesaran's CD test finds the units correlated (p-value {display.pvalues(pvalue)[0]}), and "
        "this p-value supposes that they are not. Unless the statistic allows for that, use "
        "pvalue='robust'."
    ]
