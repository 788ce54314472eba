"""The bootstrap of a test with covariates.

y and the partial sums of its covariates are redrawn as a system with no cointegration. Each draw
has its own estimate of R^2, so the draws are compared with the data by their p-values.
"""

from typing import Any

import numpy as np
from jax import Array

from jaxur.covariates.by_correlation import law_of, table_of
from jaxur.data.batch import Batch
from jaxur.distributions import curve, law
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.test import Extras, Test, builder, varied
from jaxur.inference.resampling.draws import draws_of, job_for, with_draws
from jaxur.inference.resampling.schemes import Scheme
from jaxur.numerics.system import System
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import jnp
from jaxur.runtime.memory import require_memory
from jaxur.runtime.precision import namespace
from jaxur.simulation import engine


@builder()
def _of_sums(test: Test, dim: int) -> Test:
    """Build a test that computes the statistic and its rho from y and the partial sums of x."""

    def statistic(systems: System, order: Array, bound: int) -> Estimate:
        levels = systems.series.values
        x = jnp.diff(levels[:, 1:], axis=-1, prepend=0)
        inside = (
            jnp.arange(x.shape[-1], dtype=jnp.int32)[None, None] < systems.length[:, None, None]
        )
        values = jnp.concatenate([levels[:, :1], jnp.where(inside, x, 0)], 1)
        changes = systems._replace(series=systems.series._replace(values=values))
        estimate = test.statistic(changes, order, bound)
        return Estimate(jnp.stack([estimate.stat, estimate.nuisance], 1), *estimate[1:4])

    return varied(test, statistic=statistic, extras=Extras())


def _lengths(batch: Batch, status: AnyArray) -> AnyArray:
    """Return each system's length. A flagged system gets the longest length of the others."""
    xp = namespace(batch.values, status)
    length = xp.where(status == 0, (~xp.isnan(batch.values).any(-1)).sum(-1), 0).astype(np.int32)
    return xp.where(status == 0, length, length.max(initial=0))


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


def bootstrap_by_pvalues(
    test: Test, scheme: Scheme, batch: Batch, result: Any, run: engine.Run, *inputs: Any
) -> Any:
    """Bootstrap the test. Each draw becomes the statistic with its p-value in the data's law."""
    (longest, dim), shape = batch.values.shape[-2:], np.shape(result.stat)
    test = test.with_options(dim=dim)
    require_memory(4096 * np.size(result.stat) * run.reps, "the draws' laws", "use fewer reps")
    job, size = job_for(_of_sums(test, dim), scheme, _with_sums(batch, test.null.terms), result)
    both = draws_of(job, size, run).reshape(*shape, 2, run.reps)
    stat, rho, knots_at = both[..., 0, :], both[..., 1, :], law_of(test).knots_at
    table = law.finite(table_of(test), _lengths(batch, result.status), longest).knots
    pvalues = test.null.sides.pvalue(knots_at(table[..., None, :, :], rho), stat)
    xp = namespace(pvalues, result.r2)
    knots = knots_at(table, xp.sqrt(1 - xp.asarray(result.r2, pvalues.dtype)))[..., None, :]
    limits = np.finfo(pvalues.dtype)
    usable = xp.clip(xp.where(xp.isnan(pvalues), 0.5, pvalues), limits.tiny, 1 - limits.eps)
    draws = xp.where(xp.isnan(pvalues), np.nan, curve.quantile(knots, usable, False))
    return with_draws(result, draws, scheme.method)
