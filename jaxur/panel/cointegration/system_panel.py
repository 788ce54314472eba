"""What the tests of no cointegration in a panel share. Their data are ``(..., N, T, m)``."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxur.cointegration.system_law import system_law
from jaxur.cointegration.systems import Systems
from jaxur.data.batch import Batch
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import Null
from jaxur.distributions.test import About, Extras, Key, Test
from jaxur.inference.assumptions import drift_of_panels
from jaxur.numerics import relations
from jaxur.numerics.lags import Lags
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.masks import rows, step_function, take
from jaxur.numerics.series import Series
from jaxur.numerics.trend import TERMS
from jaxur.panel import cumulants
from jaxur.panel.cointegration.left_out import report_systems
from jaxur.panel.dependence import by_period, cd_result
from jaxur.panel.from_cumulants import counts_of
from jaxur.panel.left_out import Demands
from jaxur.panel.panels import Panels
from jaxur.panel.pooled import OF_SERIES, pooled
from jaxur.panel.pooling import (
    Combine,
    Route,
    UnitFigures,
    Units,
    pooling_of,
    scorer_of,
    with_panel_fields,
)
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import jnp, on_given_arrays
from jaxur.runtime.blocks import padded_length
from jaxur.runtime.memory import require_memory
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node
from jaxur.runtime.small_calls import MOST_VALUES
from jaxur.runtime.vectorise import vectorised
from jaxur.simulation.panels import CointegratedPanel
from jaxur.simulation.walks import RandomWalks

Figures = tuple[Estimate, list[Any], Array]  # as in ``UnitFigures``, with the measures in a list
# From a block of units, each with y and then its regressors, and from their orders and the bound
OfSystems = Callable[[list[Series], Array, int], Figures]


def orders(
    rule: Callable[[AnyArray], AnyArray], series: Series, shortest: int
) -> tuple[Array, int]:
    """Return each unit's value of a rule of the length, and the bound on them."""
    size = len(series.values)
    bound = min(int(rule(np.array(size))), size - 1) if size >= shortest else 0
    return step_function(lambda n: np.minimum(rule(n), bound), series.length, size), bound


def long_run(window: Bandwidth, errors: Series, shortest: int) -> Array:
    """Return the long-run variance of errors that lack one period of their unit's."""
    whole = errors._replace(length=errors.length + 1)
    order, bound = orders(lambda n: window.order(n, 0), whole, shortest)
    return window.variance(errors.values, errors.length, order, bound)[0]


def standardised_by_moments(unadjusted: Callable[[AnyArray, AnyArray], AnyArray]) -> Combine:
    """Centre and scale a function of the sums by its own mean and deviation in this panel."""

    def constants(test: Test, lengths: AnyArray, longest: int) -> AnyArray:
        sums = cumulants.cumulants_of_sums(test, lengths, longest)
        xp, count = namespace(sums.mean), counts_of(lengths, sums)
        mean, variance, _ = cumulants.moments(lambda s: unadjusted(s, count[None]), sums)
        return xp.stack([mean, xp.sqrt(variance)], -1)

    def pool(sums: AnyArray, count: AnyArray, moments: AnyArray) -> AnyArray:
        return (unadjusted(sums, count) - moments[..., 0]) / moments[..., 1]

    return Combine(pool, unadjusted, constants, shows_unadjusted=True)


class _EachSystem(Node):
    runs_on_numpy = True

    test: Test
    dim: int
    epsilon: float
    whole: bool  # whether no unit is padded, so that they share one mask

    def __call__(self, block: Array) -> tuple[UnitFigures, Array]:
        y = block.T.reshape(-1, self.dim, len(block))
        y, length = (y, jnp.full(1, len(y), jnp.int32)) if self.whole else relations.aligned(y)
        figures = pooling_of(self.test).route.of_units(self.test, y, length, self.epsilon)
        return jax.tree.map(jnp.transpose, figures), jnp.broadcast_to(length, (len(block),))


def _one_by_one(test: Test, batch: Batch) -> tuple[UnitFigures, AnyArray]:
    """Return the units' figures, with the units' axis before any other, and their lengths."""
    values, (length, dim) = batch.values, batch.values.shape[-2:]
    on_host = isinstance(values, np.ndarray)
    if on_host and values.size <= MOST_VALUES:  # so that many lengths share their code
        widths = [(0, 0)] * (values.ndim - 2) + [(0, padded_length(length, 2) - length), (0, 0)]
        values = np.pad(values, widths, constant_values=np.nan)
    whole = on_host and length > 0 and not np.isnan(values[..., [0, -1], :]).any()
    flat = values.reshape(*values.shape[:-2], values.shape[-2] * dim)
    return vectorised(_EachSystem(scorer_of(test), dim, batch.epsilon, whole), (flat, 1))


class _Parts(Node):
    runs_on_numpy = True

    terms: int

    def __call__(self, block: Array) -> tuple[Array, Array]:
        y, length = relations.aligned(block.transpose(1, 2, 0))
        series = relations.screened(y, length, 0, 0.0)
        slopes = jnp.stack(relations.net_changes(series, self.terms)[1], -1)
        scales = jnp.stack([variable.scale for variable in series], -1)
        moved = (block[..., 1:] * (slopes * scales[:, 1:] / scales[:, :1])[:, None]).sum(-1)
        kept = jnp.concatenate([moved[..., None], block[..., 1:]], -1)
        return block[..., 0] - moved, jnp.where(jnp.isfinite(kept), kept, 0)


def split_off_x(test: Test, values: AnyArray, status: AnyArray) -> tuple[AnyArray, AnyArray]:
    """Return the part of y that a bootstrap redraws, and the rest of y beside x."""
    return vectorised(_Parts(test.null.terms), (values, 2))


def _rebuilt(test: Test, paths: Array, kept: AnyArray, start: Array) -> Array:
    (size, units, block), dim = paths.shape, kept.shape[-1]
    index = rows(size) + jnp.tile(start, dim)[None]
    kept = take(kept.transpose(1, 2, 0).reshape(kept.shape[1], -1), index)
    kept = jnp.broadcast_to(kept.reshape(size, -1, units, 1), (size, dim, units, block))
    return jnp.concatenate([kept[:, :1] + paths[:, None], kept[:, 1:]], 1)


def route_of(
    statistic: OfSystems,
    each_unit: Callable[[Test, Batch], tuple[UnitFigures, AnyArray]] = _one_by_one,
) -> Route:
    """Return the route by which a panel of systems reaches this statistic of its units.

    A bootstrap keeps x, and the part of y that moves with it in the same period.
    """

    def of_units(test: Test, y: Array, length: Array, epsilon: Array | float) -> UnitFigures:
        series = relations.screened(y, length, test.needs.shortest, epsilon)
        order, bound = orders(test.needs.order, series[0], test.needs.shortest)
        size = 100 * (len(series) * bound) ** 2
        require_memory(size, f"a regression with {bound:,} lags", "lower lags or max_lags")
        estimate, measure_list, residuals = statistic(series, order, bound)
        shape, ok = estimate.status.shape, estimate.status[None] == 0
        estimate = jax.tree.map(lambda a: jnp.broadcast_to(a, shape), estimate).mask_failed()
        measures = jnp.stack([jnp.broadcast_to(measure, shape) for measure in measure_list])
        return UnitFigures(estimate, jnp.where(ok, measures, jnp.nan), residuals)

    def of_data(test: Test, batch: Batch, variables: tuple[str, ...]) -> Units:
        longest, dim = batch.values.shape[-2:]
        if (shortest := test.needs.shortest) > 20 * max(longest, 10):  # before it sizes an array
            raise ValueError(f"y is too short for these options: it needs {shortest:,} periods")
        (estimate, measures, residuals), length = each_unit(test, batch)
        status = report_systems(batch, estimate.status, Demands.of(test), variables)
        lengths = namespace(length).where(status == 0, length, 0)
        lengths = lengths if options.is_traced(lengths) else np.asarray(lengths)
        marks = functools.reduce(lambda a, b: a + b, (batch.values[..., j] for j in range(dim)))
        dependence = cd_result([by_period(marks, residuals)])
        return Units(estimate._replace(status=status), measures, lengths, dependence)

    return Route(of_units, of_data, OF_SERIES.of_paths, split_off_x, _rebuilt)


def unit_test_without_pvalue(
    name: str, about: About, statistic: OfSystems, trend: str, lags: Lags, dim: int
) -> Test:
    """Describe a unit's t-ratio that only its panel test computes, and that has no p-value."""
    terms = TERMS[trend]
    return Test(
        Key(name, trend=trend, **lags.key, series=dim),
        about,
        statistic,
        Systems(dim, anchored=terms > 0),
        Null.of(RandomWalks(dim), terms),
        Needs.of_lags(lags, terms, width=lambda order: dim),
        system_law(dim),
    )


def pooled_systems(
    unit: Test,
    combine: Combine,
    panel: Panels,
    key: Key,
    about: About,
    needs: Needs,
    for_drift: str = 'Pass trend="ct".',
    **others: Any,
) -> Test:
    """Call ``pooled`` for a panel of systems, whose units get no p-values of their own.

    ``for_drift`` is the advice for series that drift, if the test has no trend.
    """
    dim = panel.dim or 2

    def drift(batch: Batch, result: Any, variables: tuple[str, ...]) -> list[str]:
        effect = f"This test's null distribution supposes that there is none. {for_drift}"
        return drift_of_panels(batch, variables, effect)

    return pooled(
        unit,
        combine,
        panel,
        key,
        about,
        unit_pvalue=lambda pvalue: None,
        process=CointegratedPanel(max(panel.units, 2), max(dim - 1, 1)),
        needs=needs.but(width=lambda order: dim),
        extras=Extras(
            for_data=with_its_regressors, assumptions=drift if unit.null.terms < 2 else None
        ),
        **others,
    )


def with_its_regressors(test: Test, values: AnyArray) -> Test:
    """Return the test for as many series as these panels of systems have."""
    return with_panel_fields(test, dim=values.shape[-1]) if values.ndim > 2 else test


def about_relations(title: str, alternative: str) -> About:
    """Word the hypotheses of a test that no unit is cointegrated."""
    return About(title, "no unit is cointegrated", alternative)


@on_given_arrays
def in_common_units(measures: AnyArray, ok: AnyArray) -> AnyArray:
    """Return the weights that put the units back in the data's own scale, for pooling.

    They are the squares of the last measure, which is the size of each unit's own scale, relative
    to the largest.
    """
    size = jnp.where(ok, measures[..., -1], 0)
    return (size / jnp.maximum(size.max(-1, keepdims=True), np.finfo(size.dtype).tiny)) ** 2


@on_given_arrays
def inflation(variances: AnyArray, dof: AnyArray, ok: AnyArray) -> AnyArray:
    """Return the factor by which unequal units raise the variance of a pooled ratio.

    It is 1 unless their ``variances`` scatter by more than chance explains.
    """
    count = ok.sum(-1).astype(variances.dtype)
    variances, chance = jnp.where(ok, variances, 0), jnp.where(ok, 2 / dof, 0).sum(-1) / count
    scatter = count * (variances**2).sum(-1) / variances.sum(-1) ** 2
    real = scatter > 1 + chance * (2 + 10 / jnp.sqrt(count))
    return jnp.where(real, scatter / (1 + chance), 1)
