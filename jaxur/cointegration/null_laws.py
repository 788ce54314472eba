"""The tables and the limits of the tests on a system."""

import numpy as np

from jaxur.cointegration.residual.gregory_hansen import GregoryHansen
from jaxur.cointegration.residual.residual_statistics import (
    EngleGranger,
    PhillipsOuliaris,
    ResidualProcedure,
)
from jaxur.cointegration.system_procedure import SystemProcedure
from jaxur.distributions.layout import BreakLayout, Layout, layout_of
from jaxur.distributions.limit import Limit, limit_of
from jaxur.distributions.procedure import Procedure
from jaxur.numerics.break_dates import MOST_LAGS
from jaxur.numerics.lags import Lags
from jaxur.numerics.long_run import Bandwidth

TABLED_SERIES, TABLED_WITH_A_SHIFT = 12, 3
_GRID = (*range(1, 27), 28, 30, 34, 39, 44, 50, 60, 75, 100, 150, 260, 1000)


def affordable(work: float) -> int:
    """How many paths, each of this many multiplications, a few seconds can simulate."""
    return int(np.clip(1e10 / work, 4_000, 100_000))


@layout_of.register(SystemProcedure)
class SystemLayout(Layout):
    smooth_from = 100

    def grid(self, order: int) -> tuple[int, ...]:
        return _GRID

    def affordable_reps(self, length: int, order: int) -> int | None:
        dim = self.test.dim
        return None if dim <= TABLED_SERIES else affordable(4 * length * dim**2)

    def longest_simulated(self, order: int) -> float:
        return max(self.grid(order)[-1], 20 * (self.test.dim + order))


@layout_of.register(EngleGranger)
class _EngleGrangerLayout(SystemLayout):
    deep = True


@limit_of.register(SystemProcedure)
class SystemLimit(Limit):
    def reps(self) -> int:
        return 200_000 if self.test.dim <= 6 else 20_000


@limit_of.register(ResidualProcedure)
class _ResidualLimit(SystemLimit):
    def family(self) -> Procedure:
        test, plain = self.test, Bandwidth("bartlett", "fixed")
        return PhillipsOuliaris(test.trend, plain, test.dim, test.statistic)


@layout_of.register(GregoryHansen)
class _ShiftLayout(BreakLayout):
    def is_tabled(self, order: int) -> bool:
        test = self.test
        usual = test.tuning == Lags("bic") and order <= MOST_LAGS and test.trim == 0.15
        return usual and test.dim <= TABLED_WITH_A_SHIFT

    def seconds(self, length: int, order: int) -> float:
        return 2e-9 * length**2 * (2 + self.test.dim + min(order, MOST_LAGS))


@limit_of.register(GregoryHansen)
class _ShiftLimit(Limit):
    rate = 0.5  # as for the extreme of any process that is seen at T points

    def family(self) -> Procedure:
        """Z_t has the limit of the t-ratio."""
        if self.test.statistic == "za":
            return self.test._replace(tuning=Bandwidth("bartlett", "fixed"))
        return self.test._replace(tuning=Lags("fixed"), statistic="adf")

    def reps(self) -> int:
        return 10_000
