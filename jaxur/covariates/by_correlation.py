"""The null laws of the tests with covariates, which depend on R^2.

The statistic is judged by a law that depends on its estimate of rho = sqrt(1 - R^2), which is its
``nuisance``. A table holds that law at each of ``NODES``. ``calibration.py`` fits it, and
``limits.py`` computes its limit.
"""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numpy as np
from jax import Array

from jaxur.cointegration.system_law import system_law
from jaxur.cointegration.systems import Systems
from jaxur.covariates.calibration import LEAST_RHO, NODES, fitted_knots, node_weights, true_rho
from jaxur.distributions import law
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.law import Law, Quantiles, Sample
from jaxur.distributions.normal_scores import OfAScore, score_of
from jaxur.distributions.test import Extras, Test, builder, varied
from jaxur.numerics.lags import Lags
from jaxur.numerics.system import System
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import jnp
from jaxur.runtime.options import is_traced
from jaxur.runtime.precision import namespace
from jaxur.simulation import draws
from jaxur.simulation.covariates import Covariates

_GRID = (*range(1, 21), 25, 32, 42, 54, 75, 110, 169)


class _AnyCorrelation(Covariates):
    """A process with covariates in which each path draws its own rho.

    The path holds that rho in one more column after the covariates.
    """

    def _shocks(self, key: Array, nobs: int) -> Any:
        rho_key, shock_key = draws.split(key, 2)
        rho = true_rho(draws.uniform(rho_key, 1)[0].astype(float))
        errors, x = Covariates._shocks(self._replace(r2=1 - rho**2), shock_key, nobs)
        return errors, jnp.concatenate([x, jnp.full_like(errors, rho)], 1)


@dataclasses.dataclass(frozen=True)
class ByCorrelation(Law):
    """A null distribution that depends on each system's estimate of rho.

    For a study's paths, it is that of useless covariates.
    """

    limit_quantiles: Callable[[float], np.ndarray]  # of rho^degree times the statistic, at a rho
    plainest: Callable[[], Test]  # the test with one covariate and no lags, which has its limit
    degree: int = 0  # the statistic grows as rho to minus this power

    def finite(self, test: Test, sample: Sample) -> Quantiles:
        of_table = sample._replace(traced=is_traced(sample.lengths))
        return self._picked(law.quantiles(table_of(test), "finite", of_table), sample)

    def limit(self, test: Test, sample: Sample | None = None) -> Quantiles:
        return self._picked(law.asymptotic(table_of(test)), sample)

    def _picked(self, table: Quantiles, sample: Sample | None) -> Quantiles:
        if sample is None or sample.nuisance is None:
            return table._replace(knots=table.knots[-1])
        return table._replace(knots=self.knots_at(table.knots, sample.nuisance))

    def knots_at(self, table: AnyArray, rho: AnyArray) -> AnyArray:
        """Return the statistic's knots. The table's leading axes broadcast with those of rho."""
        xp = namespace(table, rho)
        rho = xp.where(xp.isnan(rho), 1, rho)[..., None]
        table = xp.sinh(xp.asarray(table, rho.dtype))[(None,) * (rho.ndim + 1 - table.ndim)]
        weights = node_weights(rho[..., 0])
        return xp.arcsinh((weights[..., None] * table).sum(-2) / rho**self.degree)


def law_of(test: Test) -> ByCorrelation:
    return cast(ByCorrelation, test.law)


@builder()
def table_of(test: Test) -> Test:
    """Build the test whose table holds this test's law, with a label for each of the ``NODES``."""
    by_rho, kind, tuning = law_of(test), cast(Systems, test.kind), cast(Lags, test.needs.tuning)

    def figures(paths: Array, length: Array, order: Array, bound: int) -> Array:
        """Return the rescaled statistic, the estimate of rho, and the path's true rho."""
        estimate = kind.cell_estimate(test, paths[:, : kind.dim], length, order, bound)
        rho: AnyArray = estimate.nuisance
        return jnp.stack([estimate.usable() * rho**by_rho.degree, rho, paths[0, -1]])

    def grid(order: int) -> tuple[int, ...]:
        """Return the grid of lengths to simulate.

        A law with few regressors is linear in 1/T from the grid's end to its exact limit.
        """
        return _GRID if test.needs.min_length(order) <= 40 else (*_GRID, 300, 1000)

    tables = system_law(
        kind.dim,
        grid=grid,
        smooth_from=8,
        family=lambda: table_of(test.retuned(tuning.family())),
        same_limit_as=lambda: table_of(by_rho.plainest()),
        limit_formula=lambda: np.arcsinh(
            [by_rho.limit_quantiles(max(r, LEAST_RHO)) for r in NODES]
        ),
    )
    paths = tables.paths._replace(
        longest=lambda order: max(grid(order)[-1], 20 * (kind.dim + order)),
        figures=figures,
        curve=partial(fitted_knots, t_ratio=by_rho.degree == 0),
    )
    return varied(
        test,
        about=test.about._replace(labels=tuple(f"{rho:.2f}" for rho in NODES)),
        null=test.null._replace(process=_AnyCorrelation(count=kind.dim - 1)),
        law=dataclasses.replace(tables, paths=paths),
        extras=Extras(),
    )


@builder()
def scores_of(test: Test, pvalue: str) -> Test:
    """Build the test whose statistic is the normal score of the given test's p-value."""

    def score(systems: System, order: Array, bound: int) -> Estimate:
        estimate, length = test.statistic(systems, order, bound), systems.series.values.shape[-1]
        table = law.quantiles(table_of(test), pvalue, Sample.at(length)).knots
        knots = law_of(test).knots_at(table, estimate.nuisance)
        probability = test.null.sides.pvalue(knots, estimate.usable())
        return Estimate(score_of(probability), *estimate[1:4])

    extras = Extras(untuned=lambda: scores_of(law.untuned(test), pvalue))
    return varied(test, statistic=score, law=OfAScore(test), extras=extras)
