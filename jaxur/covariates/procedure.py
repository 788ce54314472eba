"""What the tests with covariates share. Their null laws depend on R^2, which they estimate.

The statistic is judged by a law that depends on its estimate of rho = sqrt(1 - R^2). A table holds
that law at each of ``NODES``. ``calibration.py`` fits it, and ``limits.py`` computes its limit.
"""

import dataclasses
import functools
from typing import Any, ClassVar, Self

import jax
import numpy as np
from jax import Array

from jaxur.cointegration.null_laws import SystemLayout
from jaxur.cointegration.system_jobs import SystemJob, over_systems
from jaxur.cointegration.system_procedure import SystemProcedure
from jaxur.covariates.calibration import LEAST_RHO, NODES, fitted_knots, node_weights, true_rho
from jaxur.data.batch import Batch
from jaxur.data.system_input import labels_of, names_of_systems
from jaxur.distributions import formulas, normal, null
from jaxur.distributions.layout import layout_of
from jaxur.distributions.limit import Knots, Limit, limit_of
from jaxur.distributions.procedure import Estimate
from jaxur.inference import display
from jaxur.inference.apply import Findings, findings_of
from jaxur.inference.result import TestResult
from jaxur.numerics.lags import Lags, short_rule
from jaxur.numerics.series import Series
from jaxur.numerics.system import System
from jaxur.runtime import options
from jaxur.runtime.arrays import jnp
from jaxur.runtime.precision import namespace
from jaxur.simulation import draws
from jaxur.simulation.covariates import Covariates
from jaxur.simulation.processes import Process

_GRID = (*range(1, 21), 25, 32, 42, 54, 75, 110, 169)
_MOST_LAGS = 5


class _AnyCorrelation(Covariates):
    """Each path has its own rho, which it holds in one more column after the covariates."""

    def _shocks(self, key: Array, nobs: int) -> Any:
        own, rest = draws.split(key, 2)
        rho = true_rho(draws.uniform(own, 1)[0].astype(float))
        errors, x = Covariates._shocks(self._replace(r2=1 - rho**2), rest, nobs)
        return errors, jnp.concatenate([x, jnp.full_like(errors, rho)], 1)


class CovariateProcedure(SystemProcedure):
    """Its estimates hold rho in the place of a ``ratio``.

    Its ``role`` is "test", or "table" for the family that a table holds. Or it is a kind of
    p-value, whose normal score then stands for the statistic.
    """

    checks_errors = False
    example = "Covariates()"
    degree: ClassVar[int] = 0  # the statistic grows as rho to minus this power

    tuning: Lags
    role: str = dataclasses.field(default="test", kw_only=True)

    def of_series(self, series: list[Series], order: Array, bound: int) -> Estimate:
        """y comes first."""
        raise NotImplementedError

    def limit_quantiles(self, rho: float) -> np.ndarray:
        """The limiting quantiles of rho^degree times the statistic, at ``curve.SCORES``."""
        raise NotImplementedError

    def limit_knots(self) -> np.ndarray:
        """The limiting laws at all ``NODES``."""
        return np.arcsinh([self.limit_quantiles(max(rho, LEAST_RHO)) for rho in NODES])

    def measure(self, systems: System, order: Array, bound: int) -> Estimate:
        values, noise = systems.series
        each = [
            Series(values[:, j].T, systems.length, noise[:, j], systems.status)
            for j in range(self.dim)
        ]
        return self.of_series(each, order, bound)

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(f"{rho:.2f}" for rho in NODES) * (self.role == "table")

    @property
    def null_process(self) -> Process:
        return (_AnyCorrelation if self.role == "table" else Covariates)(count=self.dim - 1)

    def order(self, length: Any) -> np.ndarray:
        """A rule's default bound leaves half of the degrees of freedom."""
        length = np.asarray(length)
        if self.tuning.value is not None:
            return np.full(length.shape, self.tuning.value)
        room = (length - self.min_length(0)) // (2 * self.dim + 2)
        return np.clip(room, 0, np.minimum(short_rule(length), _MOST_LAGS))

    def min_length(self, order: int) -> int:
        return (self.dim + 1) * order + self.dim + self.terms + 8

    def options(self) -> dict[str, Any]:
        own = {k: v for k, v in super().options().items() if k not in ("role", "series")}
        return own | {"covariates": self.dim - 1}

    def as_run(self, pvalue: str | None) -> Self:
        return self._replace(role="asymptotic" if pvalue == "asymptotic" else "finite")

    def table(self, pvalue: str, length: Any, longest: int, dtype: Any = float) -> null.Null:
        """The laws at all ``NODES``."""
        family = self._replace(role="table")
        if pvalue == "asymptotic":
            return null.asymptotic(family)
        if options.is_traced(length):
            return null.finite_traced(family, length, longest, dtype)
        return null.finite(family, np.asarray(length))

    def knots_at(self, table: Any, rho: Any) -> Any:
        """Those of the statistic. The table's leading axes broadcast with those of ``rho``."""
        xp = namespace(table, rho)
        rho = xp.where(xp.isnan(rho), 1, rho)[..., None]
        table = xp.sinh(xp.asarray(table, rho.dtype))[(None,) * (rho.ndim + 1 - table.ndim)]
        weights = node_weights(rho[..., 0])
        return xp.arcsinh((weights[..., None] * table).sum(-2) / rho**self.degree)

    def scores(self, found: Estimate, table: Any) -> Array:
        """The normal scores of the p-values."""
        pvalue = self.sides.pvalue(self.knots_at(table, found.ratio), found.usable())
        limits = np.finfo(pvalue.dtype)
        return normal.quantile(jnp.clip(pvalue, limits.tiny, 1 - limits.eps))

    def of_paths(self, paths: Array, length: Array, order: Array, bound: int) -> Array:
        systems = self._prepared(paths[:, : self.dim], length, 0)
        found = self.measure(systems, jnp.broadcast_to(order, systems.length.shape), bound)
        if self.role != "table":
            return found.usable()
        rho: Any = found.ratio
        return jnp.stack([found.usable() * rho**self.degree, rho, paths[0, -1]])

    def __call__(self, paths: Array) -> Array:
        systems = self._prepared(paths, jnp.int32(len(paths)), self.shortest)
        found = self.measure(systems, *self.orders(systems))
        if self.role == "test":
            return found.usable()
        return self.scores(found, self.table(self.role, len(paths), len(paths)).knots)


@null.composite.register
def _of_a_role(test: CovariateProcedure, length: int | None) -> null.Null | None:
    if test.role == "table":
        return None
    knots, source = test.table("asymptotic" if length is None else "finite", length, length or 0)
    return null.Null(knots[-1] if test.role == "test" else formulas.normal(), source)


@layout_of.register(CovariateProcedure)
class _Layout(SystemLayout):
    smooth_from = 8

    def grid(self, order: int) -> tuple[int, ...]:
        """A law with few regressors is linear in 1/T from the grid's end to its exact limit."""
        return _GRID if self.test.min_length(order) <= 40 else (*_GRID, 300, 1000)

    def curve(self, sample: np.ndarray) -> np.ndarray:
        return fitted_knots(sample, t_ratio=self.test.degree == 0)


@limit_of.register(CovariateProcedure)
class _Limit(Limit):
    def family(self) -> CovariateProcedure:
        plain = {"leads": 0} if hasattr(self.test, "leads") else {}
        return self.test._replace(tuning=Lags("fixed"), dim=2, role="table", **plain)

    def known(self, knots_of: Knots) -> np.ndarray:
        return np.asarray(self.test.limit_knots())


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class CovariateResult(TestResult):
    r"""A ``TestResult`` whose p-value is that at the estimated correlation.

    Attributes:
        r2: The share of the long-run variance of y's errors that the covariates explain. Hansen's
            $\rho^2$ is 1 less this.
        variables: The names of y and of the covariates.
    """

    r2: Any
    variables: tuple[str, ...] = dataclasses.field(metadata={"static": True})

    def _columns(self) -> dict[str, np.ndarray]:
        return super()._columns() | {"r2": np.ravel(self.r2)}

    def _report(self) -> display.Report:
        report = super()._report()
        if not display.readable(self):
            return report
        shown = list(report.columns.items())
        r2 = np.ravel(self.r2)[display.shown_rows(np.size(self.r2))[0]]
        shown.insert(list(report.columns).index("nobs"), ("r2", display.figures(r2, ".2f")))
        facts = {
            **report.facts,
            "Series": self.variables[0],
            "Covariates": ", ".join(self.variables[1:]),
        }
        return report._replace(columns=dict(shown), facts=facts)


class _Job(SystemJob):
    runs_on_numpy = True

    procedure: CovariateProcedure

    @property
    def anchored(self) -> bool:
        return self.procedure.terms > 0

    @property
    def shortest(self) -> int:
        return self.procedure.shortest

    def block(self, systems: System) -> Estimate:
        return self.procedure.measure(systems, *self.procedure.orders(systems)).blanked()


def lengths_of(batch: Batch, status: Any) -> Any:
    """Those of its systems. One that is flagged has the longest that is not."""
    xp = namespace(batch.values, status)
    length = xp.where(status == 0, (~xp.isnan(batch.values).any(-1)).sum(-1), 0).astype(np.int32)
    return xp.where(status == 0, length, length.max(initial=0))


@findings_of.register
def _findings(test: CovariateProcedure, batch: Batch, pvalue: str | None, y: Any) -> Findings:
    longest, dim = batch.values.shape[-2:]
    found, law = over_systems(_Job(test := test.with_dim(dim)), batch), None
    if pvalue is not None:
        knots, source = test.table(
            pvalue, lengths_of(batch, found.status), longest, found.stat.dtype
        )
        law = null.Null(test.knots_at(knots, found.ratio), source)
    build = functools.partial(
        CovariateResult,
        r2=namespace(found.ratio).asarray(1 - found.ratio**2),
        variables=labels_of(batch, "y"),
    )
    names = names_of_systems(y, found.status)
    return Findings(test, found._replace(ratio=None), law=law, names=names, build=build)
