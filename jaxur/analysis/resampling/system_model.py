"""Systems with a cointegrating rank imposed (Cavaliere, Rahbek and Taylor 2012)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxur.analysis.resampling.null_model import null_model_of
from jaxur.analysis.resampling.schemes import Scheme
from jaxur.cointegration.error_correction.dynamics import propagate
from jaxur.cointegration.error_correction.vecm import GivenVectors
from jaxur.cointegration.rank.criteria import choose_lags
from jaxur.cointegration.rank.rank_statistic import Johansen
from jaxur.cointegration.rank.reduced_rank import Terms, canonical
from jaxur.cointegration.system_jobs import SystemJob
from jaxur.cointegration.system_procedure import SystemProcedure
from jaxur.numerics.lags import Lags
from jaxur.numerics.status import Status, flag
from jaxur.numerics.system import System
from jaxur.runtime.pytree import Node


class AtRank(NamedTuple):
    impact: Array
    short_run: Array
    forcing: Array  # (T, m): the fitted deterministic terms, and what gives the first observations
    residuals: Array  # (T, m)


class Model(NamedTuple):
    system: System
    ranks: AtRank  # with a first axis for each null hypothesis
    lags: Array
    status: Array


class Imposed(SystemJob):
    """Johansen's own model at each rank. For a residual test, a VAR of the changes."""

    procedure: SystemProcedure
    sieve: bool

    @property
    def anchored(self) -> bool:
        return self.procedure.trend != "n"

    @property
    def shortest(self) -> int:
        return self.procedure.shortest

    def _specification(self) -> tuple[Terms, Lags, int]:
        p = self.procedure
        if isinstance(p, Johansen):
            return p.model, p.tuning, p.dim
        tuning = Lags("aic") if self.sieve else Lags("fixed", 0)
        return Terms(("n", "c", "ct")[null_model_of(p).drift_terms]), tuning, 1

    def one(self, system: System) -> Model:
        (terms, tuning, nulls), dim = self._specification(), system.series.size
        lags, bound = choose_lags(system, terms, tuning)
        regressors, changes = terms.regressors(system, lags, bound), system.changes()
        vectors = canonical(regressors)[1].vectors

        def at(rank: Array) -> tuple[AtRank, Array]:
            beta = jnp.where(jnp.arange(dim, dtype=jnp.int32)[None] < rank, vectors, 0)
            given = GivenVectors.of(regressors, beta)
            gamma = given.coefficients[regressors.fixed.size : -dim].reshape(bound, dim, dim).mT
            impact = given.coefficients[-dim:].T @ beta[:dim].T
            forcing = changes.values - impact @ system.series.lagged(1).values - given.residuals
            for j in range(bound):
                forcing = forcing - gamma[j] @ changes.lagged(j + 1).values
            return AtRank(impact, gamma, forcing.T, given.residuals.T), given.fit.singular

        ranks, singular = jax.vmap(at)(jnp.arange(nulls, dtype=jnp.int32))
        return Model(system, ranks, lags, flag(system.status, singular.any(), Status.COLLINEAR))


class SystemDraws(Node):
    """One system's statistics ``(nulls, B)``, each on draws under its own null."""

    procedure: SystemProcedure
    scheme: Scheme

    def __call__(self, keys: Array, model: Model) -> Array:
        system, inside = model.system, model.system.since(0)
        bounds = (model.lags[None] + 1, system.length[None], jnp.zeros(1, jnp.int32))
        start = jnp.zeros((model.ranks.short_run.shape[1] + 1, system.series.size))

        def at(null: tuple[Array, AtRank]) -> Array:
            rank, own = null

            def draw(key: Array) -> System:
                forcing = own.forcing + self.scheme.redrawn(key, own.residuals, *bounds)
                path = propagate(own.impact, own.short_run, start.astype(forcing.dtype), forcing)
                series = system.series._replace(values=path.T).over(inside)
                return system._replace(series=series, status=model.status)

            systems = jax.vmap(draw)(keys)
            stat = self.procedure.measure(systems, *self.procedure.orders(systems)).usable()
            return stat.reshape(-1, len(keys))[rank]

        return jax.lax.map(at, (jnp.arange(len(model.ranks.impact)), model.ranks))
