"""The nonlinear panel unit-root test of Ucar and Omay (2009).

With x_it the series of unit i less its OLS trend, each unit has a smooth transition of its own,

    dx_it = gamma_i x_{i,t-1} (1 - exp(-theta_i x_{i,t-1}^2)) + e_it.

The null is that every theta_i is zero, and the alternative that some are positive. Each unit gives
t_i, the t-ratio of delta_i in the regression of Kapetanios, Shin and Snell,

    dx_it = delta_i x_{i,t-1}^3 + phi_i1 dx_{i,t-1} + ... + phi_ik dx_{i,t-k} + e_it.

With t the mean of the t_i over N units of one length, the statistic is

    Z = sqrt(N) (t - E t_i) / sqrt(var t_i).

A small value rejects.
"""

from jaxur.data.panel_input import as_panel
from jaxur.distributions.test import Extras, Key, Test, builder
from jaxur.inference.parsing import applies
from jaxur.numerics.lags import Lags
from jaxur.panel.notes import driving_units
from jaxur.panel.panels import Panels
from jaxur.panel.pooled import STANDARDISED_SUM, about_panel, pooled
from jaxur.panel.preparation import apply_panel_test
from jaxur.panel.result import PanelResult
from jaxur.panel.unit_tests import with_moments
from jaxur.runtime import options
from jaxur.runtime.aliases import Label, PanelLike
from jaxur.unitroot.kss import kss_test


@builder()
def ucar_omay_test(trend: str, tuning: Lags, panel: Panels) -> Test:
    key = Key("ucar_omay", trend=trend, **tuning.key, **panel.key)
    alternative = "some units are stationary, and revert faster from further away"
    about = about_panel("Ucar-Omay test", alternative)
    return pooled(
        with_moments(kss_test(trend, tuning)),
        STANDARDISED_SUM,
        panel,
        key,
        about,
        extras=Extras(assumptions=driving_units),
    )


def _parse(trend: str, lags: int | str, max_lags: int | None, min_lags: int, demean: bool) -> Test:
    options.choice("trend", trend, ("n", "c", "ct"))
    return ucar_omay_test(trend, Lags.parse(lags, max_lags, min_lags), Panels.parse(demean))


@applies(_parse)
def ucar_omay(
    y: PanelLike,
    *,
    trend: str = "c",
    lags: int | str = "aic",
    max_lags: int | None = None,
    min_lags: int = 0,
    demean: bool = False,
    pvalue: str | None = "finite",
    data: PanelLike = None,
    unit: Label = None,
    time: Label = None,
    gaps: str | None = None,
) -> PanelResult:
    r"""Test a panel's unit roots against nonlinear mean reversion (Ucar and Omay 2009).

    It suits units that wander near their means and are pulled back from far away. With $t_i$ the
    statistic of ``kss`` for unit $i$, it rejects for small values of

    $$Z = \frac{\sum_i (t_i - \text{E} \, t_i)}{\sqrt{\sum_i \text{var} \, t_i}}$$

    and ``unadjusted`` is the mean of the $t_i$. The moments are those of each unit's whole
    procedure at its own length, with any lag search in it.

    Args:
        trend: What to remove from each unit first: ``"n"`` for nothing, ``"c"`` for its mean, or
            ``"ct"`` for its linear trend.

    The other arguments are those of ``im_pesaran_shin``.

    >>> import numpy as np, jaxur as ju
    >>> r = ju.ucar_omay(np.log(ju.datasets.nelson_plosser()), trend="ct", lags=1)
    >>> r.units.stat.shape, f"{r.unadjusted:.2f}"
    ((14,), '-2.71')
    """
    test = _parse(trend, lags, max_lags, min_lags, demean)
    return apply_panel_test(test, as_panel(y, data, unit, time), pvalue, gaps=gaps)
