"""The null distribution of the rank tests: that of no relation among pure random walks."""

from typing import Any

import numpy as np
from jax import Array

from jaxur.cointegration.null_laws import SystemLayout, SystemLimit, affordable
from jaxur.cointegration.rank.reduced_rank import Terms, canonical
from jaxur.cointegration.system_procedure import SystemProcedure
from jaxur.distributions import formulas, null
from jaxur.distributions.layout import layout_of
from jaxur.distributions.limit import Knots, limit_of
from jaxur.distributions.procedure import Estimate, Procedure
from jaxur.distributions.sides import Sides
from jaxur.numerics.lags import Lags
from jaxur.numerics.masks import rows
from jaxur.numerics.status import Status, flag
from jaxur.numerics.system import System
from jaxur.runtime.arrays import jnp, vmap
from jaxur.simulation.processes import Process
from jaxur.simulation.walks import RandomWalks, TrendingWalks

TABLED_WALKS = 16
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

    @property
    def null_process(self) -> Process:
        return walks_under(self.trend, self.dim)

    def others(self, system: System, lags: Array) -> Array:
        """Impulses stand in for ``exog``."""
        gap = (system.length - 1 - lags) // (self.exog + 1)
        return (system.time[None] == lags + gap * (rows(self.exog) + 1)).astype(system.scale.dtype)

    def measure(self, systems: System, order: Array, bound: int) -> Estimate:
        terms = self.model

        def one(system: System, lags: Array) -> Estimate:
            system = system._replace(exog=system.exact(self.others(system, lags)))
            whole, found = canonical(terms.regressors(system, lags, bound))
            gain = found.gains()[: None if self.statistic == "trace" else 1].sum()
            stat = terms.dof(self.dim, lags, system.length).astype(gain.dtype) * gain
            status = flag(system.status, whole.singular, Status.COLLINEAR)
            return Estimate(stat, lags, system.length - 1 - lags, status)

        return vmap(one)(systems, jnp.asarray(order))

    @property
    def terms(self) -> int:
        return Terms(self.trend).powers

    def min_length(self, order: int) -> int:
        return self.model.min_length(self.dim, order)

    def width(self, order: int) -> int:
        return self.dim * (order + 2)


@layout_of.register(RankLaw)
class _RankLayout(SystemLayout):
    def grid(self, order: int) -> tuple[int, ...]:
        return tuple(self.test.min_length(order) + spare for spare in _SPARE)

    def affordable_reps(self, length: int, order: int) -> int | None:
        test = self.test
        if test.dim <= TABLED_WALKS and order <= TABLED_LAGS and not test.model.extra:
            return None
        work = length * test.width(order) ** 2
        return max(affordable(work), 50_000 if test.dim <= 6 and work < 1e6 else 0)

    def longest_simulated(self, order: int) -> float:
        return self.grid(order)[-1]


@limit_of.register(RankLaw)
class _RankLimit(SystemLimit):
    def family(self) -> Procedure:
        return RankLaw(self.test.trend, Lags("fixed"), self.test.dim, self.test.statistic)

    def known(self, knots_of: Knots) -> np.ndarray | None:
        chi_squared = self.test.dim == 1 and self.test.trend in ("c", "ct")
        return 2 * formulas.absolute_normal() if chi_squared else None


@null.composite.register
def _rescaled(test: RankLaw, length: int | None) -> null.Null | None:
    """With few other regressors for its length, the law with none, rescaled."""
    if length is None or not test.model.extra:
        return None
    dof = test.model.dof(test.dim, int(test.order(length)), length)
    if test.dim * test.model.extra > _FEW_REGRESSORS * dof:
        return None
    plain = null.finite(test._replace(period=1, exog=0), np.asarray(length))
    seasons = (test.period - 1) * _OF_SEASONS[test.period > 4]
    power = (seasons + test.exog * _OF_EXOG) / test.model.extra
    return plain._replace(knots=plain.knots + (power - 1) * np.log1p(test.model.extra / dof))
