"""The statistics of Johansen's tests, at every rank."""

from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jaxur.cointegration.rank.criteria import choose_lags, highest_lags
from jaxur.cointegration.rank.rank_law import walks_under
from jaxur.cointegration.rank.reduced_rank import Terms, canonical
from jaxur.cointegration.system_jobs import SystemJob
from jaxur.cointegration.system_procedure import SystemProcedure
from jaxur.distributions.procedure import Estimate
from jaxur.distributions.sides import Sides
from jaxur.numerics.lags import Lags
from jaxur.numerics.status import Status, flag
from jaxur.numerics.system import System
from jaxur.runtime.arrays import jnp
from jaxur.simulation.processes import Process


class Found(NamedTuple):
    estimate: Estimate
    length: Array
    eigenvalues: Array
    vectors: Array
    loadings: Array

    @property
    def status(self) -> Array:
        return self.estimate.status


class Johansen(SystemProcedure, SystemJob):
    name = "johansen"
    title = "Johansen test"
    label_kind = "null"
    fewest = 1
    sides = Sides("right", positive=True)

    tuning: Lags
    statistic: str
    model: Terms
    exog_in_law: bool = False  # whether the null distribution was simulated with the user's own

    @property
    def ignored_terms(self) -> int:
        return self.model.powers

    def one(self, system: System) -> Found:
        lags, bound = choose_lags(system, self.model, self.tuning)
        whole, found = canonical(self.model.regressors(system, lags, bound))
        nobs, gains = system.length - 1 - lags, found.gains()
        n = jnp.maximum(nobs, 1).astype(gains.dtype)
        stat = n * (jnp.cumsum(gains[::-1])[::-1] if self.statistic == "trace" else gains)
        status = flag(system.status, whole.singular, Status.COLLINEAR)
        figures = (-jnp.expm1(-gains), *found.in_user_units(system, self.model, n))
        shown = (jnp.where(status == 0, figure, jnp.nan) for figure in figures)
        return Found(Estimate(stat, lags, nobs, status).blanked(), system.length, *shown)

    def measure(self, systems: System, order: Array, bound: int) -> Estimate:
        found: Estimate = self.block(systems).estimate
        return found._replace(stat=found.stat.T)

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(f"rank <= {r}" for r in range(self.dim))

    @property
    def null_process(self) -> Process:
        return walks_under(self.trend, self.dim)

    @property
    def anchored(self) -> bool:
        return self.trend != "n"

    def order(self, length: Any) -> np.ndarray:
        return highest_lags(self.model, self.tuning, self.dim, length)

    def min_length(self, order: int) -> int:
        return self.model.min_length(self.dim, order)

    def width(self, order: int) -> int:
        return self.dim * (order + 2)

    def hypotheses(self) -> tuple[str, str]:
        more = "more than r" if self.statistic == "trace" else "r + 1"
        return "there are at most r cointegrating relations", f"there are {more}"

    def options(self) -> dict[str, Any]:
        own = {k: v for k, v in super().options().items() if k not in ("model", "exog_in_law")}
        period, count = self.model.period, self.model.exog
        exog = f"{count} (in the null distribution)" if self.exog_in_law else count
        return own | ({"period": period} if period > 1 else {}) | ({"exog": exog} if exog else {})
