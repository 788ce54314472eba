"""The bootstrap of a test with covariates.

y and the partial sums of its covariates are redrawn as a system with no cointegration. Each draw
has its own estimate of R^2, so the draws are compared with the data by their p-values.
"""

from typing import Any

import numpy as np
from jax import Array

from jaxur.cointegration.system_procedure import SystemProcedure
from jaxur.covariates.procedure import CovariateProcedure, lengths_of
from jaxur.data.batch import Batch
from jaxur.distributions import curve
from jaxur.distributions.procedure import Estimate
from jaxur.inference.resampling.draws import draws_of, job_for, resampled, with_draws
from jaxur.inference.resampling.schemes import Scheme
from jaxur.numerics.system import System
from jaxur.runtime.arrays import jnp
from jaxur.runtime.memory import require_memory
from jaxur.runtime.precision import namespace
from jaxur.simulation import engine


class _OfSums(SystemProcedure):
    """The test's statistic and its rho, from y and the partial sums of x."""

    test: CovariateProcedure

    def order(self, length: Any) -> np.ndarray:
        return self.test.order(length)

    def min_length(self, order: int) -> int:
        return self.test.min_length(order)

    def measure(self, systems: System, order: Array, bound: int) -> Estimate:
        levels = systems.series.values
        x = jnp.diff(levels[:, 1:], axis=-1, prepend=0)
        inside = (
            jnp.arange(x.shape[-1], dtype=jnp.int32)[None, None] < systems.length[:, None, None]
        )
        values = jnp.concatenate([levels[:, :1], jnp.where(inside, x, 0)], 1)
        own = systems._replace(series=systems.series._replace(values=values))
        found = self.test.measure(own, order, bound)
        return found._replace(stat=jnp.stack([found.stat, found.ratio]))  # type: ignore[list-item]


def _with_sums(batch: Batch, terms: int) -> Batch:
    xp, x = namespace(batch.values), batch.values[..., 1:]
    seen = xp.isfinite(batch.values).all(-1, keepdims=True)
    x = xp.where(seen, x, 0)
    count = xp.maximum(seen.sum(-2, keepdims=True), 1).astype(x.dtype)
    time = xp.where(seen, xp.cumsum(seen, -2).astype(x.dtype) - (count + 1) / 2, 0)
    for term in (seen.astype(x.dtype), time)[:terms]:
        x = x - term * (term * x).sum(-2, keepdims=True) / xp.maximum(
            (term**2).sum(-2, keepdims=True), 1
        )
    values = xp.concatenate([batch.values[..., :1], xp.cumsum(x, -2)], -1)
    return batch._replace(values=xp.where(seen, values, np.nan))


@resampled.register
def _resampled(
    p: CovariateProcedure, scheme: Scheme, batch: Batch, found: Any, run: engine.Run, *more: Any
) -> Any:
    p, shape = p.with_dim(batch.values.shape[-1]), np.shape(found.stat)
    require_memory(4096 * np.size(found.stat) * run.reps, "the draws' laws", "use fewer reps")
    summed = _OfSums(p.trend, p.tuning, p.dim, p)
    job, size = job_for(summed, scheme, _with_sums(batch, p.terms), found, None)
    both = draws_of(job, size, run).reshape(*shape, 2, run.reps)
    stat, rho = both[..., 0, :], both[..., 1, :]
    table = p.table("finite", lengths_of(batch, found.status), batch.values.shape[-2]).knots
    pvalues = p.sides.pvalue(p.knots_at(table[..., None, :, :], rho), stat)
    xp = namespace(pvalues, found.r2)
    own = p.knots_at(table, xp.sqrt(1 - xp.asarray(found.r2, pvalues.dtype)))[..., None, :]
    limits = np.finfo(pvalues.dtype)
    usable = xp.clip(xp.where(xp.isnan(pvalues), 0.5, pvalues), limits.tiny, 1 - limits.eps)
    draws = xp.where(xp.isnan(pvalues), np.nan, curve.quantile(own, usable, False))
    return with_draws(found, draws, scheme.method)
