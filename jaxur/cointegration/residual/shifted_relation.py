"""The relation that the test of Gregory and Hansen found, at the date of its shift."""

import dataclasses
from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from jaxur.cointegration.residual.shift_search import LeastOverDates
from jaxur.cointegration.residual.static import in_user_units
from jaxur.cointegration.system_jobs import SystemJob, over_systems
from jaxur.data.batch import Batch
from jaxur.data.system_input import labels_of
from jaxur.inference import display
from jaxur.inference.data_plots import WithEquilibriumError
from jaxur.inference.findings import Findings
from jaxur.inference.result import TestResult
from jaxur.numerics.design_matrix import TREND_LABELS
from jaxur.numerics.least_squares.factor import Columns, factor
from jaxur.numerics.status import silenced
from jaxur.numerics.system import System
from jaxur.runtime.aliases import AnyArray, DataLike
from jaxur.runtime.arrays import jnp
from jaxur.runtime.precision import namespace


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class ShiftResult(TestResult, WithEquilibriumError):
    """A ``TestResult`` with the least-squares relation at the date of its shift.

    Attributes:
        coefficients: ``(..., len(regressors))``: those of the first regime, and then the shifts
            that the second adds to them. Time counts from 0 at the first observation. They are NaN
            if a regressor whose slope shifts is flat in one regime. For standard errors, give
            ``dynamic_ols`` the shifting regressors as ``exog``.
        residuals: ``(..., T)``, the equilibrium errors.
        variables: The names of y and of each x.
    """

    coefficients: AnyArray
    residuals: AnyArray
    variables: tuple[str, ...] = dataclasses.field(metadata={"static": True})
    _terms: int = dataclasses.field(metadata={"static": True})

    @property
    def regressors(self) -> tuple[str, ...]:
        """The names of the ``coefficients``."""
        first = (*TREND_LABELS[: self._terms], *self.variables[1:])
        shifting = first[: np.shape(self.coefficients)[-1] - len(first)]
        return (*first, *(f"shift in {name}" for name in shifting))

    def _report(self) -> display.Report:
        report = super()._report()
        if not display.readable(self) or np.ndim(self.status):
            return report
        count, values = self._terms + len(self.variables) - 1, np.asarray(self.coefficients)
        after = values[:count] + np.pad(values[count:], (0, 2 * count - len(values)))
        regimes = {"up to the break": values[:count], "after it": after}
        columns = {name: display.figures(regime, ".6g") for name, regime in regimes.items()}
        table = {"regressor": self.regressors[:count], **columns}
        return report._replace(
            parts=[display.Report(f"Relation for {self.variables[0]}", {}, table)]
        )


class _Relation(NamedTuple):
    coefficients: Array
    residuals: Array
    status: Array


class _AtTheDate(SystemJob):
    """The job that fits the relation. The system's ``exog`` is 1 after the shift."""

    terms: int
    shifting: int

    anchored, shortest, runs_on_numpy = True, 3, True

    def one(self, system: System) -> _Relation:
        y, x = system.series.pick(slice(1)), system.series.pick(slice(1, None))
        first = Columns.join(system.trends(self.terms), x).over(system.since(0))
        later = first.pick(slice(self.shifting)).over(system.exog.values[0] > 0)
        fit = factor(columns := Columns.join(first, later, y))
        b = fit.coefficients(columns.size - 1)[:, 0]
        of_shifts = system._replace(origin=jnp.pad(system.origin[1:], (1, 0)))
        shifts = jnp.pad(b[first.size :], (0, first.size - self.shifting))
        both = in_user_units(system, self.terms, b), in_user_units(of_shifts, self.terms, shifts)
        residuals = system.in_place(jnp.append(-b, 1) @ columns.values, system.since(0))
        figures = jnp.concatenate(both)[: len(b)], residuals / system.scale[0]
        sound = (system.status == 0) & ~fit.singular
        return _Relation(*(jnp.where(sound, a, np.nan) for a in figures), system.status)  # type: ignore[call-arg]


def with_relation(
    search: LeastOverDates, findings: Findings, batch: Batch, pvalue: str | None, y: DataLike
) -> Findings:
    """Add the relation at each system's own date to the findings."""
    length, dim = batch.values.shape[-2:]
    date = (findings.estimate.details or {})["break_index"][..., None]
    search = search._replace(dim=dim)
    xp = namespace(date)
    time = xp.arange(length, dtype=date.dtype)[(None,) * (date.ndim - 1)]
    after = xp.where(date < 0, np.nan, xp.asarray(time > date, batch.dtype))[..., None]
    with silenced():
        found = over_systems(_AtTheDate(search.terms, search.shifting), batch, Batch(after, None))
    build = partial(ShiftResult, variables=labels_of(batch, "y"), _terms=search.terms)
    return findings._replace(build=build).with_details(
        coefficients=found.coefficients, residuals=found.residuals[..., :length]
    )
