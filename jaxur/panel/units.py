"""The computation of each unit's estimate and measures, in a panel of series."""

import functools

import jax
import numpy as np
from jax import Array

from jaxur.data.batch import Batch
from jaxur.distributions.needs import Needs
from jaxur.distributions.test import Test
from jaxur.inference import batching
from jaxur.inference.single_series import screened
from jaxur.numerics.autoregression import Autoregression
from jaxur.numerics.lags import Lags
from jaxur.numerics.series import Rows
from jaxur.panel.dependence import by_period, cd_result
from jaxur.panel.left_out import Demands, report_units
from jaxur.panel.pooling import Context, UnitFigures, Units, pooling_of, scorer_of, standardised
from jaxur.runtime.arrays import jnp
from jaxur.runtime.blocks import slabs
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node


def of_units(test: Test, y: Array | Rows, length: Array, epsilon: Array | float) -> UnitFigures:
    """Test a block of units, and keep the residuals of their Dickey-Fuller regressions."""
    unit, measure = pooling_of(test).unit, pooling_of(test).scores.measure
    series, order, bound = screened(unit.needs, y, length, epsilon)
    estimate = unit.statistic(series, order, bound)
    estimate = estimate._replace(lags=jnp.broadcast_to(estimate.lags, estimate.status.shape))
    most_lags, ok = bound * isinstance(unit.needs.tuning, Lags), (estimate.status == 0)[None]
    measures = jnp.stack(jnp.broadcast_arrays(*measure(series, estimate, bound)))
    errors = Autoregression.of(series, unit.null.terms, most_lags).residuals(estimate.lags)
    errors = standardised(errors, series._replace(status=estimate.status), estimate.lags + 1)
    shown = estimate.mask_failed()
    if shown.details:  # a unit's result has no room for a whole sequence
        shown = shown._replace(details={k: v for k, v in shown.details.items() if k != "sequence"})
    return UnitFigures(shown, jnp.where(ok, measures, jnp.nan), errors)


class _EachUnit(Node):
    """A panel test's work on a block of units, in the form that ``batching`` runs."""

    test: Test

    @property
    def needs(self) -> Needs:
        needs = pooling_of(self.test).unit.needs
        return needs if needs.search is None else needs.but(search=None)

    @property
    def runs_on_numpy(self) -> bool:  # type: ignore[override]
        return self.needs.on_numpy

    def apply(self, y: Array | Rows, length: Array, epsilon: Array | float) -> UnitFigures:
        return pooling_of(self.test).route.of_units(self.test, y, length, epsilon)


def each_unit(test: Test, batch: Batch) -> Units:
    """Test the units of the user's panels in slabs, keeping only the sums of their residuals."""
    parts, totals, job = [], [], _EachUnit(scorer_of(test))
    for values in slabs(batch.values, -2):
        figures, length = batching.estimate(job, Batch(values, None), batch.on_host)
        parts.append((figures.estimate, figures.measures, length))
        totals.append(by_period(values, figures.residuals))
    joined = functools.partial(np.concatenate, axis=batch.values.ndim - 2)
    all_units = jax.tree.map(lambda *a: joined(a), *parts) if parts[1:] else parts[0]
    estimate, measures, length = all_units
    estimate = estimate._replace(status=report_units(batch, estimate.status, Demands.of(test)))
    lengths = namespace(length).where(estimate.status == 0, length, 0)
    return Units(estimate, measures, lengths, cd_result(totals))


def of_paths(test: Test, paths: Array, lengths: Array, context: Context) -> Array:
    """Compute the statistics of a block of panels of independent units."""
    pooling, (*each, units, block) = pooling_of(test), paths.shape
    measures = pooling.measured(test, paths.reshape(*each, -1), jnp.repeat(lengths, block))
    scores = pooling.scored(measures.reshape(-1, units, block).T, context.knots)
    return jnp.asarray(pooling.combine(scores, (lengths > 0)[None], context.constants[None])[0])
