"""The null distribution of the rank tests: that of no relation among pure random walks."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.cointegration.procedure import TABLED_SERIES, SystemProcedure, affordable
from jaxur.cointegration.reduced_rank import Terms, canonical
from jaxur.core.status import Status, flag
from jaxur.core.system import System
from jaxur.distributions import formulas
from jaxur.distributions.curve import Sides
from jaxur.distributions.procedure import Estimate, Procedure
from jaxur.simulation.processes import Process
from jaxur.simulation.walks import RandomWalks, TrendingWalks

TABLED_LAGS = 4

# The cells lie this far above the shortest length, which is about their degrees of freedom.
_SPARE = (0, 1, 2, 4, 6, 9, 13, 18, 25, 35, 50, 80, 140, 400)


def walks_under(trend: str, dim: int) -> Process:
    """An unrestricted term is taken to be there, and to make a trend of the next degree."""
    if trend in ("c", "ct"):
        return TrendingWalks(dim, degree=len(trend))
    return RandomWalks(dim)


class RankLaw(SystemProcedure):
    """The test of rank zero, with the degrees of freedom for a factor in place of the sample size.

    In that form its distribution changes least with the length, and carries over to a system
    which has other regressors too.
    """

    name = "johansen"
    title = "Johansen test"
    sides = Sides("right", positive=True)

    statistic: str

    @property
    def null_process(self) -> Process:
        return walks_under(self.trend, self.dim)

    def measure(self, systems: System, order: Array, bound: int) -> Estimate:
        terms = Terms(self.trend)

        def one(system: System, lags: Array) -> Estimate:
            whole, found = canonical(terms.regressors(system, lags, bound))
            gain = found.gains()[: None if self.statistic == "trace" else 1].sum()
            stat = terms.dof(self.dim, lags, system.length).astype(gain.dtype) * gain
            status = flag(system.status, whole.singular, Status.COLLINEAR)
            return Estimate(stat, lags, system.length - 1 - lags, status)

        return jax.vmap(one)(systems, jnp.asarray(order))

    @property
    def terms(self) -> int:
        return Terms(self.trend).powers

    def min_length(self, order: int) -> int:
        return Terms(self.trend).min_length(self.dim, order)

    def grid(self, order: int) -> tuple[int, ...]:
        return tuple(self.min_length(order) + spare for spare in _SPARE)

    def width(self, order: int) -> int:
        return self.dim * (order + 2)

    def affordable_reps(self, length: int, order: int) -> int | None:
        if self.dim <= TABLED_SERIES and order <= TABLED_LAGS:
            return None
        work = length * self.width(order) ** 2
        return max(affordable(work), 50_000 if self.dim <= 6 and work < 1e6 else 0)

    def longest_simulated(self, order: int) -> float:
        return self.grid(order)[-1]

    def known_limit(self, limit_of: Callable[[Procedure], np.ndarray]) -> np.ndarray | None:
        chi_squared = self.dim == 1 and self.trend in ("c", "ct")
        return 2 * formulas.absolute_normal() if chi_squared else None
