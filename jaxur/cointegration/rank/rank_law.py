"""The null distribution of the rank tests: that of no relation among pure random walks."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.cointegration.rank.reduced_rank import Terms, canonical
from jaxur.cointegration.system_procedure import TABLED_SERIES, SystemProcedure, affordable
from jaxur.distributions import formulas, null
from jaxur.distributions.curve import Sides
from jaxur.distributions.procedure import Estimate, Procedure
from jaxur.numerics.lags import Lags
from jaxur.numerics.masks import rows
from jaxur.numerics.status import Status, flag
from jaxur.numerics.system import System
from jaxur.simulation.processes import Process
from jaxur.simulation.walks import RandomWalks, TrendingWalks

TABLED_LAGS = 4

# The cells lie this far above the shortest length, which is about their degrees of freedom.
_SPARE = (0, 1, 2, 4, 6, 9, 13, 18, 25, 35, 50, 80, 140, 400)

# Other regressors raise the statistic's quantiles by about these powers of the ratio of the degrees
# of freedom without and with them. In simulations of up to 6 series the powers are good to 0.15,
# which moves a size of 5% by under half a point while series times regressors over degrees of
# freedom is below _FEW_REGRESSORS. Beyond that the law is simulated with the regressors in it.
_OF_SEASONS = (0.25, 0.5)  # up to 4 seasons, and more
_OF_EXOG = 0.7
_FEW_REGRESSORS = 0.3


def walks_under(trend: str, dim: int) -> Process:
    """An unrestricted term is taken to be there, and to make a trend of the next degree."""
    if trend in ("c", "ct"):
        return TrendingWalks(dim, degree=len(trend))
    return RandomWalks(dim)


class RankLaw(SystemProcedure):
    """The test of rank zero, with the degrees of freedom for a factor in place of the sample size.

    In that form its distribution changes least with the length.
    """

    name = "johansen"
    title = "Johansen test"
    sides = Sides("right", positive=True)

    statistic: str
    period: int = 1
    exog: int = 0

    @property
    def model(self) -> Terms:
        return Terms(self.trend, self.period, self.exog)

    def options(self) -> dict[str, Any]:
        usual = (("period", 1), ("exog", 0))
        return {
            name: value for name, value in super().options().items() if (name, value) not in usual
        }

    def limit(self) -> Procedure:
        return RankLaw(self.trend, Lags("fixed"), self.dim, self.statistic)

    def own_law(self, length: int | None) -> null.Null | None:
        """With few other regressors for its length, the law with none, rescaled."""
        if length is None or not self.model.extra:
            return None
        dof = self.model.dof(self.dim, int(self.order(length)), length)
        if self.dim * self.model.extra > _FEW_REGRESSORS * dof:
            return None
        plain = null.finite(self._replace(period=1, exog=0), np.asarray(length))
        seasons = (self.period - 1) * _OF_SEASONS[self.period > 4]
        power = (seasons + self.exog * _OF_EXOG) / self.model.extra
        return plain._replace(knots=plain.knots + (power - 1) * np.log1p(self.model.extra / dof))

    @property
    def null_process(self) -> Process:
        return walks_under(self.trend, self.dim)

    def measure(self, systems: System, order: Array, bound: int) -> Estimate:
        terms = self.model

        def one(system: System, lags: Array) -> Estimate:
            gap = (system.length - 1 - lags) // (self.exog + 1)  # impulses stand in for ``exog``
            impulses = system.time[None] == lags + gap * (rows(self.exog) + 1)
            system = system._replace(exog=system.exact(impulses.astype(system.scale.dtype)))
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
        return self.model.min_length(self.dim, order)

    def grid(self, order: int) -> tuple[int, ...]:
        return tuple(self.min_length(order) + spare for spare in _SPARE)

    def width(self, order: int) -> int:
        return self.dim * (order + 2)

    def affordable_reps(self, length: int, order: int) -> int | None:
        if self.dim <= TABLED_SERIES and order <= TABLED_LAGS and not self.model.extra:
            return None
        work = length * self.width(order) ** 2
        return max(affordable(work), 50_000 if self.dim <= 6 and work < 1e6 else 0)

    def longest_simulated(self, order: int) -> float:
        return self.grid(order)[-1]

    def known_limit(self, limit_of: Callable[[Procedure], np.ndarray]) -> np.ndarray | None:
        chi_squared = self.dim == 1 and self.trend in ("c", "ct")
        return 2 * formulas.absolute_normal() if chi_squared else None
