"""What the tests of no cointegration in a panel share. Their data are ``(..., N, T, m)``."""

import dataclasses
import functools
from collections.abc import Iterable, Iterator
from typing import Any, Self

import jax
import numpy as np
from jax import Array

from jaxur.cointegration.system_jobs import culprit
from jaxur.data.batch import Batch
from jaxur.distributions import null
from jaxur.distributions.procedure import Estimate
from jaxur.inference.apply import Findings, findings_of
from jaxur.numerics import relations
from jaxur.numerics.masks import rows, step_function, take
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status
from jaxur.panel import cumulants
from jaxur.panel.dependence import by_period, cd_result
from jaxur.panel.pooled import Pooled, UnitFigures
from jaxur.panel.units import Needs, pooled_findings, report_units
from jaxur.runtime import options
from jaxur.runtime.arrays import jnp
from jaxur.runtime.blocks import padded_length
from jaxur.runtime.memory import require_memory
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node
from jaxur.runtime.small_calls import MOST_VALUES
from jaxur.runtime.vectorise import vectorised
from jaxur.simulation.panels import CointegratedPanel
from jaxur.simulation.processes import Process

Figures = tuple[Estimate, list[Any], Array]  # as in ``UnitFigures``, with the measures in a list


class SystemPanel(Pooled):
    """Its statistic is ``unadjusted``, centred and scaled by its moments in this panel."""

    time_axis = -2

    dim: int = dataclasses.field(default=2, kw_only=True)  # y and the regressors

    def of_systems(self, series: list[Series], order: Array, bound: int) -> Figures:
        """``order`` and ``bound`` are those of ``tuning``."""
        raise NotImplementedError

    def orders(self, rule: Any, series: Series) -> tuple[Array, int]:
        """Each unit's value of a rule of the length, and the bound on them."""
        size = len(series.values)
        bound = min(int(rule(np.array(size))), size - 1) if size >= self.shortest else 0
        return step_function(lambda n: np.minimum(rule(n), bound), series.length, size), bound

    def long_run(self, tuning: Any, errors: Series) -> tuple[Array, Array]:
        """The long-run variance of some errors, and the bandwidth. ``errors`` lack one period."""
        whole = errors._replace(length=errors.length + 1)
        order, bound = self.orders(lambda n: tuning.order(n, 0), whole)
        return tuning.variance(errors.values, errors.length, order, bound)

    def of_units(self, y: Array, length: Array, epsilon: Array | float) -> UnitFigures:
        series = relations.screened(y, length, self.shortest, epsilon)
        order, bound = self.orders(self.order, series[0])
        size = 100 * (self.dim * bound) ** 2
        require_memory(size, f"a regression with {bound:,} lags", "lower lags or max_lags")
        found, each, residuals = self.of_systems(series, order, bound)
        shape = found.status.shape
        found = jax.tree.map(lambda a: jnp.broadcast_to(a, shape), found).blanked()
        measures = jnp.stack([jnp.broadcast_to(own, shape) for own in each])
        return UnitFigures(found, jnp.where(found.status[None] == 0, measures, jnp.nan), residuals)

    def for_data(self, values: Any) -> Self:
        return self._replace(dim=values.shape[-1]) if values.ndim > 2 else self

    def for_paths(self, shape: tuple[int, ...], length: int) -> Self:
        fits = len(shape) == 3 and shape[1] == length and min(shape) >= 2
        kind = "a panel of systems (N, nobs, m), such as CointegratedPanel(20)"
        options.require("process", shape, fits, kind)
        return self._replace(units=shape[0], dim=shape[2])

    @property
    def null_process(self) -> Process:
        return CointegratedPanel(self.units, self.dim - 1)

    def width(self, order: int) -> int:
        return self.dim

    def unit_pvalue(self, pvalue: str | None) -> str | None:
        """No table has the units' own laws under these tests' options."""
        return None

    def hypotheses(self) -> tuple[str, str]:
        return "no unit is cointegrated", "some units are cointegrated"

    def options(self) -> dict[str, Any]:
        own = {name: value for name, value in super().options().items() if name != "dim"}
        return own | {"regressors": self.dim - 1}

    def constants(self, lengths: Any, longest: int) -> Any:
        """The mean and the standard deviation of ``unadjusted``."""
        sums = cumulants.of_sums(self.scorer, lengths, longest)
        xp = namespace(sums.mean)
        count = xp.maximum((xp.asarray(lengths) > 0).sum(-1), 1).astype(sums.mean.dtype)
        mean, variance, _ = cumulants.moments(lambda s: self.unadjusted(s, count[None]), sums)
        return xp.stack([mean, xp.sqrt(variance)], -1)

    def pool(self, sums: Any, count: Any, constants: Any) -> Any:
        return (self.unadjusted(sums, count) - constants[..., 0]) / constants[..., 1]

    def widened(self, law: null.Null, measures: Any, ok: Any) -> null.Null:
        """The law, given what the units' measures show."""
        return law

    def each_unit(self, batch: Batch) -> tuple[UnitFigures, Any]:
        """Their figures, with the units' axis before any other, and their lengths."""
        values = batch.values
        on_host = isinstance(values, np.ndarray)
        length = values.shape[-2]
        if on_host and values.size <= MOST_VALUES:  # so that many lengths share their code
            widths = [(0, 0)] * (values.ndim - 2) + [(0, padded_length(length, 2) - length), (0, 0)]
            values = np.pad(values, widths, constant_values=np.nan)
        whole = on_host and length > 0 and not np.isnan(values[..., [0, -1], :]).any()
        job = _EachSystem(self.scorer, batch.epsilon, whole)
        flat = values.reshape(*values.shape[:-2], values.shape[-2] * self.dim)
        return vectorised(job, (flat, 1))

    def parts(self, values: Any, status: Any) -> tuple[Any, Any]:
        """The bootstrap keeps x, and the part of y that moves with it in the same period."""
        return vectorised(_Parts(self.terms), (values, 2))

    def rebuilt(self, paths: Array, kept: Any, start: Array) -> Array:
        size, units, block = paths.shape
        index = rows(size) + jnp.tile(start, self.dim)[None]
        kept = take(kept.transpose(1, 2, 0).reshape(kept.shape[1], -1), index)
        kept = jnp.broadcast_to(kept.reshape(size, -1, units, 1), (size, self.dim, units, block))
        return jnp.concatenate([kept[:, :1] + paths[:, None], kept[:, 1:]], 1)


class _EachSystem(Node):
    runs_on_numpy = True

    test: SystemPanel
    epsilon: float
    whole: bool  # whether no unit is padded, so that they share one mask

    def __call__(self, block: Array) -> tuple[UnitFigures, Array]:
        y = block.T.reshape(-1, self.test.dim, len(block))
        y, length = (y, jnp.full(1, len(y), jnp.int32)) if self.whole else relations.aligned(y)
        found = self.test.of_units(y, length, self.epsilon)
        return jax.tree.map(jnp.transpose, found), jnp.broadcast_to(length, (len(block),))


class _Parts(Node):
    runs_on_numpy = True

    terms: int

    def __call__(self, block: Array) -> tuple[Array, Array]:
        y, length = relations.aligned(block.transpose(1, 2, 0))
        series = relations.screened(y, length, 0, 0.0)
        slopes = jnp.stack(relations.net_changes(series, self.terms)[1], -1)
        scales = jnp.stack([own.scale for own in series], -1)
        moved = (block[..., 1:] * (slopes * scales[:, 1:] / scales[:, :1])[:, None]).sum(-1)
        kept = jnp.concatenate([moved[..., None], block[..., 1:]], -1)
        return block[..., 0] - moved, jnp.where(jnp.isfinite(kept), kept, 0)


def in_common_units(measures: Any, ok: Any) -> Any:
    """For a statistic that pools the units in the data's own scale: the squares of the last
    measure, which is the size of each unit's own scale, beside the largest."""
    xp, size = namespace(measures), measures[..., -1]
    size = xp.where(ok, size, 0)
    return (size / xp.maximum(size.max(-1, keepdims=True), np.finfo(size.dtype).tiny)) ** 2


def inflation(variances: Any, dof: Any, ok: Any) -> Any:
    """By how much unequal units raise the variance of a pooled ratio. It is 1 unless their
    ``variances`` scatter by more than chance explains."""
    xp = namespace(variances)
    count = ok.sum(-1).astype(variances.dtype)
    variances, chance = xp.where(ok, variances, 0), xp.where(ok, 2 / dof, 0).sum(-1) / count
    scatter = count * (variances**2).sum(-1) / variances.sum(-1) ** 2
    real = scatter > 1 + chance * (2 + 10 / xp.sqrt(count))
    return xp.where(real, scatter / (1 + chance), 1)


def _causes(batch: Batch, status: Any, variables: tuple[str, ...]) -> Iterator[str]:
    status = np.asarray(status)
    for place in np.argwhere((status == Status.DEGENERATE) | (status == Status.COLLINEAR))[:3]:
        fault = Status(status[index := tuple(place.tolist())])
        if (column := culprit(np.asarray(batch.values[index]), fault)) is not None:
            name = batch.names[index[-1]] if batch.names else index if index[1:] else index[0]
            what = "is constant, a straight line or a single step"
            what = "is collinear with the other series" if fault == Status.COLLINEAR else what
            yield f"in unit {name!r}, {variables[column]!r} {what}"


def report_systems(
    batch: Batch, status: Any, needs: Needs, variables: tuple[str, ...], advice: Iterable[str] = ()
) -> Any:
    """``report_units`` for a panel of systems, which names the series that is at fault."""
    if options.is_traced(status) or not np.any(status):
        return report_units(batch, status, needs)
    marks = np.where(np.isnan(np.asarray(batch.values)).any(-1), np.nan, 0)
    causes = [*_causes(batch, status, variables), *advice]
    return report_units(batch._replace(values=marks), status, needs, causes)


@findings_of.register
def _findings(
    test: SystemPanel, batch: Batch, pvalue: str | None, variables: tuple[str, ...]
) -> Findings:
    count, longest, _ = batch.values.shape[-3:]
    test = test._replace(units=count)
    if test.shortest > 20 * max(longest, 10):  # before such options size an array
        raise ValueError(f"y is too short for these options: it needs {test.shortest:,} periods")
    (found, measures, residuals), length = test.each_unit(batch)
    found = found._replace(status=report_systems(batch, found.status, Needs.of(test), variables))
    ok = found.status == 0
    lengths = namespace(length).where(ok, length, 0)
    lengths = lengths if options.is_traced(lengths) else np.asarray(lengths)
    each = Findings(test.unit, found, lengths, longest, names=batch.names)
    units, law = each.result(test.unit_pvalue(pvalue)), None
    if pvalue is not None:
        law = (test.law if pvalue == "finite" else test.limit_at)(lengths, longest)
        law = test.widened(law, measures, ok) if pvalue == "finite" else law
    marks = functools.reduce(lambda a, b: a + b, (batch.values[..., j] for j in range(test.dim)))
    dependence = cd_result([by_period(marks, residuals)])
    constants = functools.partial(test.constants, lengths, longest)
    return pooled_findings(test, units, measures, constants, law, dependence)
