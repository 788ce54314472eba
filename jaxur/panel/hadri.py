"""The panel stationarity test of Hadri (2000), with a variance for each unit.

With LM the mean of the N units' KPSS statistics, and xi and zeta^2 the mean and the variance of one
such statistic as T grows,

    Z = sqrt(N) (LM - xi) / zeta.

The null is that every unit is stationary, and a large Z rejects it.
"""

from jax import Array

from jaxur.data.panel_input import as_panel
from jaxur.distributions import nulls
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.test import About, Extras, Key, Test, builder
from jaxur.inference.parsing import applies
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.series import Series
from jaxur.numerics.trend import TERMS
from jaxur.panel.notes import driving_units
from jaxur.panel.panels import Panels
from jaxur.panel.pooled import pooled
from jaxur.panel.pooling import (
    Combine,
    Scores,
)
from jaxur.panel.preparation import apply_panel_test
from jaxur.panel.result import PanelResult
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Label, PanelLike
from jaxur.unitroot.kpss import kpss_test

# xi and zeta^2, around a level and around a trend
_MOMENTS = {"c": (1 / 6, 1 / 45), "ct": (1 / 15, 11 / 6300)}


@builder()
def hadri_test(trend: str, tuning: Bandwidth, dof: bool, panel: Panels) -> Test:
    """Build Hadri's test. With ``dof``, each variance is over T less the deterministic terms."""
    xi, zeta_squared = _MOMENTS[trend]

    def measure(series: Series, kpss: Estimate, bound: int) -> list[Array]:
        return [kpss.stat * (1 - TERMS[trend] / series.nobs) if dof else kpss.stat]

    def z(sums: AnyArray, count: AnyArray, constants: AnyArray) -> AnyArray:
        return (sums[..., 0] - count * xi) / (count * zeta_squared) ** 0.5

    kind = "white noise" if tuning.value == 0 else "stationary"
    around = "a constant" if trend == "c" else "a linear trend"
    return pooled(
        kpss_test(trend, tuning),
        Combine(z),
        panel,
        Key("hadri", trend=trend, **tuning.key, **({"dof": True} if dof else {}), **panel.key),
        About("Hadri test", f"every unit is {kind} around {around}", "some units have a unit root"),
        scores=Scores(measure),
        sides=nulls.RIGHT,  # Z may have either sign
        extras=Extras(assumptions=driving_units),
    )


def _parse(trend: str, bandwidth: int | str, kernel: str, dof: bool, demean: bool) -> Test:
    trend, window = options.choice("trend", trend, _MOMENTS), Bandwidth.parse(bandwidth, kernel)
    return hadri_test(trend, window, options.flag("dof", dof), Panels.parse(demean))


@applies(_parse)
def hadri(
    y: PanelLike,
    *,
    trend: str = "c",
    bandwidth: int | str = 0,
    kernel: str = "bartlett",
    dof: bool = False,
    demean: bool = False,
    pvalue: str | None = "finite",
    data: PanelLike = None,
    unit: Label = None,
    time: Label = None,
    gaps: str | None = None,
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
    test = _parse(trend, bandwidth, kernel, dof, demean)
    return apply_panel_test(test, as_panel(y, data, unit, time), pvalue, gaps=gaps)
