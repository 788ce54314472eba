"""Each unit's own regression, also where its regressors are collinear with each other."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.cointegration.residual.corrections import Efficient, VectorEstimates
from jaxur.cointegration.system_jobs import SystemJob, over_systems
from jaxur.data.batch import Batch
from jaxur.numerics.least_squares.factor import Columns, factor
from jaxur.numerics.masks import inverse_above
from jaxur.numerics.status import Status, flag, silenced
from jaxur.numerics.system import System
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.precision import namespace


def _independent(trends: Columns, x: Columns) -> Array:
    """Return which columns of x add anything to the trends and to the columns before them."""
    columns, size = list(lax.stop_gradient(Columns.join(trends, x).values)), x.values.shape[1]
    floors = size * (10 * Columns.join(trends, x).noise) ** 2
    for i in range(len(columns)):
        weight = inverse_above(columns[i] @ columns[i], floors[i])
        for j in range(i + 1, len(columns)):
            columns[j] = columns[j] - (columns[i] @ columns[j]) * weight * columns[i]
    return ((jnp.stack(columns) ** 2).sum(1) > floors)[trends.size :]


class _OnIndependentRegressors(SystemJob):
    """A job on those regressors of a unit that are not collinear with the earlier ones.

    The regressors come as the first of the system's ``exog``, which may be constant.
    """

    job: Efficient

    @property
    def anchored(self) -> bool:
        return self.job.anchored

    @property
    def shortest(self) -> int:
        return self.job.shortest

    def one(self, system: System) -> VectorEstimates:
        count, sample = self.job.dim - 1, system.since(0)
        x, scale = system.exog.pick(slice(count)), system.exog_scale[:count]
        origin = lax.stop_gradient(x.values[:, 0]) * self.anchored
        x = x._replace(values=x.values - origin[:, None]).over(sample)
        trends = system.trends(self.job.terms).over(sample)
        kept = _independent(trends, x)
        basis = Columns.join(trends, x.only(kept))
        root = factor(basis).inverse
        loadings = (root @ (root.T @ (basis.values @ x.values.T)))[trends.size :]
        plain = jnp.abs(loadings) > float(jnp.finfo(loadings.dtype).eps) ** 0.4
        loadings = jnp.where(kept[None], jnp.eye(count, dtype=root.dtype), loadings * plain)
        estimates = self.job.one(
            system._replace(
                series=Columns.join(system.series, x.only(kept)),
                origin=jnp.concatenate([system.origin, origin]),
                scale=jnp.concatenate([system.scale, scale]),
                exog=system.exog.pick(slice(count, None)),
                status=flag(system.status, ~kept.any(), Status.DEGENERATE),
            )
        )
        return estimates._replace(identified=loadings * (scale[:, None] / scale[None]))


def fit_units(job: Efficient, batch: Batch, partly: bool, exog: AnyArray = None) -> VectorEstimates:
    """Fit the job's regression in each unit of a panel, with no warnings.

    If ``partly``, a unit need identify only some combinations of the slopes.
    """
    with silenced():
        if not partly:
            return over_systems(job, batch, None if exog is None else Batch(exog, None))
        values, xp = batch.values, namespace(batch.values)
        others = values[..., 1:]
        if exog is not None:
            exog = xp.broadcast_to(exog, (*values.shape[:-1], exog.shape[-1]))
            others = xp.concatenate([others, exog], -1)
        y = batch._replace(values=values[..., :1])
        return over_systems(_OnIndependentRegressors(job), y, Batch(others, None))


def lack_some_slopes(status: AnyArray) -> AnyArray:
    """Return whether half or more of a panel's units have a constant or collinear regressor."""
    lacking = ((status == Status.DEGENERATE.value) | (status == Status.COLLINEAR.value)).sum(-1)
    return (lacking > 0) & (lacking >= (status == 0).sum(-1))


def select_by_panel(
    condition: AnyArray, yes: VectorEstimates, no: VectorEstimates
) -> VectorEstimates:
    """Select ``yes`` or ``no`` for each panel of a batch, by ``condition``."""

    def pick(a: AnyArray, b: AnyArray) -> AnyArray:
        flags = condition[(..., *[None] * (a.ndim - np.ndim(condition)))]
        return namespace(a, b).where(flags, a, b)

    return jax.tree.map(pick, yes, no)
