"""The panel stationarity test of Hadri (2000), with a variance for each unit.

With LM the mean of the N units' KPSS statistics, and xi and zeta^2 the mean and the variance of one
such statistic as T grows,

    Z = sqrt(N) (LM - xi) / zeta.

The null is that every unit is stationary, and a large Z rejects it.
"""

from typing import Any

from jax import Array

from jaxur.data.panel_input import as_panel
from jaxur.distributions.procedure import Estimate, Procedure
from jaxur.distributions.sides import Sides
from jaxur.inference.parsing import applies
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.series import Series
from jaxur.panel.pooled import Pooled
from jaxur.panel.preparation import apply_panel_test
from jaxur.panel.result import PanelResult
from jaxur.runtime import options
from jaxur.unitroot.kpss import KPSS

# xi and zeta^2, around a level and around a trend
_MOMENTS = {"c": (1 / 6, 1 / 45), "ct": (1 / 15, 11 / 6300)}


class Hadri(Pooled):
    name = "hadri"
    title = "Hadri test"
    sides = Sides("right", positive=False)  # Z may have either sign

    tuning: Bandwidth
    dof: bool = False  # whether each variance is divided by T less the deterministic terms

    @property
    def unit(self) -> Procedure:
        return KPSS(self.trend, self.tuning)

    def measures(self, series: Series, found: Estimate, bound: int) -> list[Array]:
        return [found.stat * (1 - self.terms / series.nobs) if self.dof else found.stat]

    def pool(self, sums: Any, count: Any, constants: Any) -> Any:
        """Z for ``count`` units. Each gives one figure to ``sums``, and no constants are needed."""
        xi, zeta_squared = _MOMENTS[self.trend]
        total = sums[..., 0]  # of the units' statistics, which is N times LM
        return (total - count * xi) / (count * zeta_squared) ** 0.5

    def hypotheses(self) -> tuple[str, str]:
        kind = "white noise" if self.tuning.value == 0 else "stationary"
        around = "a constant" if self.trend == "c" else "a linear trend"
        return f"every unit is {kind} around {around}", "some units have a unit root"

    def options(self) -> dict[str, Any]:
        return {name: value for name, value in super().options().items() if value is not False}


def _procedure(trend: str, bandwidth: int | str, kernel: str, dof: bool, demean: bool) -> Hadri:
    trend, window = options.choice("trend", trend, _MOMENTS), Bandwidth.parse(bandwidth, kernel)
    return Hadri(trend, window, options.flag("dof", dof), demean=demean)


@applies(_procedure)
def hadri(
    y: Any,
    *,
    trend: str = "c",
    bandwidth: int | str = 0,
    kernel: str = "bartlett",
    dof: bool = False,
    demean: bool = False,
    pvalue: str | None = "finite",
) -> PanelResult:
    """Test that every unit is stationary by the mean KPSS statistic (Hadri 2000).

    The statistic is that mean, ``unadjusted``, standardised by the moments of its limit. Each unit
    has its own variance.

    Args:
        trend: ``"c"`` or ``"ct"``.
        bandwidth, kernel: As in ``kpss``. The default, as in plm and Stata, allows no serial
            correlation. A kernel removes only part of it, and the rest adds up over the units, so
            with persistent units a large panel rejects too often at any bandwidth.
        dof: Whether each unit's variance is divided by T less the deterministic terms, as in
            Stata's ``xtunitroot hadri, robust``, and not by T as in the paper and in plm.

    The other arguments are those of ``im_pesaran_shin``.

    >>> import numpy as np, jaxur as ju
    >>> bool(ju.hadri(np.log(ju.datasets.nelson_plosser()), trend="ct", bandwidth=8).reject())
    True
    """
    procedure = _procedure(trend, bandwidth, kernel, dof, demean)
    return apply_panel_test(procedure, as_panel(y), pvalue)
