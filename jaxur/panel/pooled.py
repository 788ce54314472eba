"""First-generation tests, whose statistic is a function of sums over independent units."""

import dataclasses
from typing import Any, ClassVar, NamedTuple

import numpy as np
from jax import Array

from jaxur.distributions import null
from jaxur.distributions.procedure import Estimate
from jaxur.numerics.autoregression import Autoregression
from jaxur.numerics.lags import Lags
from jaxur.numerics.masks import positive, rows
from jaxur.numerics.series import Series
from jaxur.panel import cumulants
from jaxur.panel.panel_procedure import PanelProcedure
from jaxur.runtime.arrays import jnp
from jaxur.runtime.options import is_traced
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node


class Context(NamedTuple):
    constants: Any  # (..., C), the simulated moments in the statistic
    knots: Any  # (..., N, 21), each unit's null distribution, if the scores need it


class Pooled(PanelProcedure):
    """A unit gives K *measures*. Its *scores* are those, unless they are made from its p-value."""

    needs_pvalues: ClassVar[bool] = False

    # With all its moments simulated, as in the studies that checkpoints of format 1 began.
    untabled: bool = dataclasses.field(default=False, kw_only=True)

    def measures(self, series: Series, found: Estimate, bound: int) -> list[Array]:
        return [found.stat]

    def scores(self, measures: Any, pvalue: Any) -> Any:
        """Both have the K figures on their last axis."""
        return measures

    def growth(self, length: int) -> np.ndarray:
        """What each score is to be divided by, for its moments to be about linear in 1/T."""
        return np.ones(1)

    def table_entry(self) -> str | None:
        """The name that the moments of its scores would have in a table."""
        return str(self)

    def constants(self, lengths: Any, longest: int) -> Any:
        return namespace(lengths).zeros((*lengths.shape[:-1], 0))

    def pool(self, sums: Any, count: Any, constants: Any) -> Any:
        """The statistic."""
        raise NotImplementedError

    def unadjusted(self, sums: Any, count: Any) -> Any:
        """The statistic before it is centred and scaled."""
        return sums[..., 0] / count

    def combined(self, scores: Any, ok: Any, constants: Any) -> tuple[Any, Any]:
        """The statistic and its unadjusted form, from the scores ``(..., N, K)`` that are ok.

        With no ``constants``, the second stands for both.
        """
        xp = namespace(scores)
        sums, count = xp.where(ok[..., None], scores, 0).sum(-2), ok.sum(-1).astype(scores.dtype)
        with np.errstate(all="ignore"):
            unadjusted = self.unadjusted(sums, count)
            if constants is None:
                return unadjusted, unadjusted
            return self.pool(sums, count, xp.asarray(constants, sums.dtype)), unadjusted

    def of_units(self, y: Array, length: Array, epsilon: Array | float) -> "UnitFigures":
        series, order, bound = self.unit.screened(y, length, epsilon)
        found = self.unit.compute(series, order, bound)
        found = found._replace(lags=jnp.broadcast_to(found.lags, found.status.shape))
        bound_of_lags, ok = bound * isinstance(self.tuning, Lags), (found.status == 0)[None]
        measures = jnp.stack(jnp.broadcast_arrays(*self.measures(series, found, bound)))
        errors = Autoregression(series, self.unit.terms, bound_of_lags).residuals(found.lags)
        errors = standardised(errors, series._replace(status=found.status), found.lags + 1)
        return UnitFigures(found.blanked(), jnp.where(ok, measures, jnp.nan), errors)

    def measured(self, y: Array, length: Array) -> Array:
        return self.of_units(y, length, float(jnp.finfo(y.dtype).eps)).measures

    def unit_pvalue(self, pvalue: str | None) -> str | None:
        """The kind of p-value that the units get, when the panel gets this kind."""
        return pvalue

    def _unit_knots(self, lengths: Any, longest: int) -> Any:
        if is_traced(lengths):
            return null.finite_traced(self.unit, lengths, longest, float).knots
        return null.finite(self.unit, np.asarray(lengths)).knots

    def _scored(self, measures: Any, knots: Any) -> Any:
        if not self.needs_pvalues:
            return self.scores(measures, None)
        xp, stat = namespace(measures), measures[..., 0]
        knots = xp.broadcast_to(xp.asarray(knots, stat.dtype), (*stat.shape, knots.shape[-1]))
        return self.scores(measures, self.unit.sides.pvalue(knots, stat))

    def null_scores(self, measures: np.ndarray, length: int) -> np.ndarray:
        knots = self._unit_knots(np.asarray(length), length) if self.needs_pvalues else None
        return np.asarray(self._scored(measures.T, knots).T)

    def context(self, lengths: Any, longest: int) -> Context:
        knots = self._unit_knots(lengths, longest) if self.needs_pvalues else None
        return Context(self.constants(lengths, longest), knots)

    def of_panels(self, paths: Array, lengths: Array, context: Context) -> Array:
        *each, units, block = paths.shape
        measures = self.measured(paths.reshape(*each, -1), jnp.repeat(lengths, block))
        scores = self._scored(measures.reshape(-1, units, block).T, context.knots)
        return self.combined(scores, (lengths > 0)[None], context.constants[None])[0]

    def limit_at(self, lengths: Any, longest: int) -> null.Null:
        """The distribution behind an asymptotic p-value."""
        return self.limit_law((lengths > 0).sum(-1))

    def law(self, lengths: Any, longest: int) -> null.Null:
        sums = cumulants.of_sums(self.scorer, lengths, longest)
        xp = namespace(sums.mean)
        count = xp.maximum((xp.asarray(lengths) > 0).sum(-1), 1).astype(sums.mean.dtype)
        constants = xp.asarray(self.constants(lengths, longest), sums.mean.dtype)
        values = cumulants.quantiles(lambda s: self.pool(s, count[None], constants[None]), sums)
        return null.Null(xp.arcsinh(values), (sums.simulated > 0).astype(np.int32) * null.SIMULATED)


class UnitFigures(NamedTuple):
    estimate: Estimate
    measures: Array  # (K, B)
    residuals: Array  # (T, B), as from ``standardised``


def standardised(errors: Array, series: Series, first: Array) -> Array:
    """With mean 0 and mean square 1 from the row ``first`` to the end, and NaN elsewhere."""
    used = series.inside & (rows(len(errors)) >= first[None]) & (series.status == 0)[None]
    count = positive(used.sum(0, keepdims=True).astype(errors.dtype))
    errors = jnp.where(used, errors - jnp.where(used, errors, 0).sum(0)[None] / count, 0)
    return jnp.where(used, errors / jnp.sqrt(positive((errors**2).sum(0)[None] / count)), jnp.nan)


class EachUnit(Node):
    """A pooled test's work on a block of units, in the form that ``batching`` runs."""

    test: Pooled

    @property
    def runs_on_numpy(self) -> bool:  # type: ignore[override]
        return self.test.unit.runs_on_numpy

    @property
    def shortest(self) -> int:
        return self.test.shortest

    def order(self, length: Any) -> np.ndarray:
        return self.test.order(length)

    def width(self, order: int) -> int:
        return self.test.unit.width(order)

    def effort(self, length: int) -> int:
        return self.test.unit.effort(length)

    def apply(self, y: Array, length: Array, epsilon: Array | float) -> UnitFigures:
        return self.test.of_units(y, length, epsilon)
