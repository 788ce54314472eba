"""Bootstrap draws of systems at a given rank (Cavaliere, Rahbek and Taylor 2012)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.cointegration import each_system
from jaxur.cointegration.error_correction.dynamics import propagate
from jaxur.cointegration.error_correction.vecm import GivenVectors
from jaxur.cointegration.prewhitening import Filters, prewhitened
from jaxur.cointegration.rank.criteria import choose_lags
from jaxur.cointegration.rank.reduced_rank import Regressors, Terms, canonical
from jaxur.cointegration.system_jobs import SystemJob, over_systems
from jaxur.data.batch import Batch
from jaxur.distributions.test import Test
from jaxur.inference.resampling import series_model
from jaxur.inference.resampling.draws import Each, fit_null_models, flatten_batch
from jaxur.inference.resampling.schemes import Scheme
from jaxur.numerics.lags import Lags
from jaxur.numerics.status import Status, flag, silenced, warn
from jaxur.numerics.system import System
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node


class AtRank(NamedTuple):
    impact: Array
    short_run: Array
    forcing: Array  # (T, m): the fitted deterministic terms, and what gives the first observations
    residuals: Array  # (T, m)

    @classmethod
    def of(
        cls, system: System, regressors: Regressors, vectors: Array, bound: int
    ) -> tuple["AtRank", Array]:
        """Fit the model with these vectors, and say whether its regressors are collinear."""
        given, changes = GivenVectors.of(regressors, vectors), system.changes()
        dim, first = changes.size, regressors.fixed.size
        gamma = given.coefficients[first : first + bound * dim].reshape(bound, dim, dim).mT
        impact = given.coefficients[first + bound * dim :].T @ vectors[:dim].T
        forcing = changes.values - impact @ system.series.lagged(1).values - given.residuals
        for j in range(bound):
            forcing = forcing - gamma[j] @ changes.lagged(j + 1).values
        return cls(impact, gamma, forcing.T, given.residuals.T), given.fit.singular


def redrawn_system(key: Array, scheme: Scheme, system: System, fit: AtRank, lags: Array) -> Array:
    """Draw a path ``(T, m)`` of a fitted model, from the system's own starting values."""
    bounds = (lags[None] + 1, system.length[None], jnp.zeros(1, jnp.int32))
    forcing = fit.forcing + scheme.redrawn(key, fit.residuals, *bounds)
    start = jnp.zeros((len(fit.short_run) + 1, system.series.size), forcing.dtype)
    return propagate(fit.impact, fit.short_run, start, forcing)


class Model(NamedTuple):
    system: System
    ranks: AtRank  # with a first axis for each null hypothesis
    lags: Array
    status: Array
    filters: Filters | None = None  # if the system is the data with these undone


class Imposed(SystemJob):
    """The job that fits a system's model under each null hypothesis.

    The model is the test's ``var`` at each rank. With no ``var``, as for a residual test, it is a
    VAR of the changes.
    """

    test: Test
    var: Terms | None
    sieve: bool
    selects: bool = False  # whether the data choose the lags, and a filter for each series

    @property
    def anchored(self) -> bool:
        return each_system.is_anchored(self.test)

    @property
    def shortest(self) -> int:
        return self.test.needs.shortest

    def _specification(self) -> tuple[Terms, Lags, int]:
        """Return the model's terms and lags, and how many ranks are tested."""
        if self.var is not None and isinstance(tuning := self.test.needs.tuning, Lags):
            return self.var, tuning, len(self.test.about.labels)
        lags = Lags("aic") if self.sieve else Lags("fixed", 0)
        return Terms(("n", "c", "ct")[self.test.null.to_impose().drift_terms]), lags, 1

    def one(self, system: System) -> Model:
        (terms, tuning, nulls), dim = self._specification(), system.series.size
        if self.selects:
            system, filters, lags, bound = prewhitened(system, terms, tuning)
        else:
            filters, (lags, bound) = None, choose_lags(system, terms, tuning)
        regressors = terms.regressors(system, lags, bound)
        vectors = canonical(regressors)[1].vectors

        def at(rank: Array) -> tuple[AtRank, Array]:
            beta = jnp.where(jnp.arange(dim, dtype=jnp.int32)[None] < rank, vectors, 0)
            return AtRank.of(system, regressors, beta, bound)

        ranks, singular = jax.vmap(at)(jnp.arange(nulls, dtype=jnp.int32))
        status = flag(system.status, singular.any(), Status.COLLINEAR)
        return Model(system, ranks, lags, status, filters)


class SystemDraws(Node):
    """One system's bootstrap statistics ``(nulls, B)``, each from draws under its null."""

    test: Test
    scheme: Scheme

    def __call__(self, keys: Array, model: Model) -> Array:
        system, inside = model.system, model.system.since(0)
        has_ranks = getattr(self.test.kind, "var", None) is not None

        def at(null: tuple[Array, AtRank]) -> Array:
            rank, fit = null

            def draw(key: Array) -> Array:
                return redrawn_system(key, self.scheme, system, fit, model.lags)

            def as_system(path: Array) -> System:
                series = system.series._replace(values=path.T).over(inside)
                return system._replace(series=series, status=model.status)

            paths = jax.vmap(draw)(keys)
            if model.filters is not None:
                paths = model.filters.recoloured(paths, system)
            stat = each_system.statistics(self.test, jax.vmap(as_system)(paths))
            return stat[rank] if stat.ndim > 1 and has_ranks else stat

        return jax.lax.map(at, (jnp.arange(len(model.ranks.impact)), model.ranks))


class JointDraws(Node):
    """The bootstrap statistics of a test that sees several series, each with its own model.

    The series share their random signs, unless they are ``apart``.
    """

    test: Test
    scheme: Scheme
    period: int = 1

    def __call__(self, keys: Array, fitted: tuple[series_model.Model, AnyArray]) -> Array:
        (model, apart), shortest = fitted, self.test.needs.shortest
        paths = model.draws(keys, self.scheme, self.period, apart)
        systems = each_system.systems_from_paths(self.test, paths, model.length[0], shortest)
        return each_system.statistics(self.test, systems)


def walk_bootstrap_job(
    test: Test, scheme: Scheme, batch: Batch, status: AnyArray
) -> tuple[Each, int]:
    """Return a job that draws unrelated walks with ARMA errors, and the size of one draw."""
    dim = batch.values.shape[-1]
    xp = namespace(batch.values)
    missing = xp.isnan(batch.values).any(-1, keepdims=True)
    series = batch._replace(values=xp.where(missing, np.nan, batch.values).swapaxes(-1, -2))
    model = fit_null_models(
        test, scheme, series, namespace(status).repeat(status[..., None], dim, -1)
    )[0]
    job = Each(JointDraws(test, scheme), flatten_batch((model, None), status.shape))
    return job, model.fixed.shape[-1] * dim


def _check_roots(model: Model) -> None:
    """Warn of a fitted model whose draws explode, since the bootstrap is not valid for it."""
    impact, short_run = np.nan_to_num(model.ranks.impact), np.nan_to_num(model.ranks.short_run)
    dim, zero = impact.shape[-1], 0 * impact[..., None, :, :]
    gammas = np.concatenate([-(np.eye(dim) + impact)[..., None, :, :], short_run, zero], -3)
    levels = np.moveaxis(np.diff(gammas, axis=-3), -3, -2)  # the coefficients of the VAR in levels
    size = levels.shape[-2] * dim
    companion = np.broadcast_to(np.eye(size, k=-dim), (*impact.shape[:-2], size, size)).copy()
    companion[..., :dim, :] = levels.reshape(*impact.shape[:-1], size)
    largest = np.abs(np.linalg.eigvals(companion)).max(-1)
    # A root within 1/T of the circle cannot be told from a unit root.
    edge = 1 + 1 / np.maximum(model.system.length, 1)
    if (explosive := (largest > edge[..., None]) & (model.status == 0)[..., None]).any():
        ranks = options.listing(
            np.flatnonzero(explosive.reshape(-1, largest.shape[-1]).any(0)).tolist()
        )
        where = f" in {explosive.any(-1).sum()} of {model.status.size} systems" * (largest.ndim > 1)
        warn(
            f"the model fitted at rank {ranks}{where} has an explosive root, of modulus up to "
            f"{largest[explosive].max():.3f}, so the bootstrap's p-value for that rank is not "
            "valid; try other lags or another trend, or the logs of series that grow"
        )


def var_bootstrap_job(
    test: Test, var: Terms | None, scheme: Scheme, batch: Batch, exog: Batch
) -> tuple[Each, int]:
    """Return a job that draws from the VAR fitted under each null, and the size of one draw."""
    with silenced():
        model = over_systems(Imposed(test, var, scheme.sieve, scheme.selects), batch, exog)
    if not options.is_traced(model):
        _check_roots(model)
    size = model.system.series.values.shape[-1]
    job = Each(SystemDraws(test, scheme), flatten_batch(model, model.status.shape))
    return job, size * test.needs.width(int(test.needs.order(size)))
