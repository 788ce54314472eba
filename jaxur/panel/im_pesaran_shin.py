"""The panel unit-root test of Im, Pesaran and Shin."""

from jaxur.data.panel_input import as_panel
from jaxur.distributions.test import Extras, Key, Test, builder
from jaxur.inference.parsing import applies
from jaxur.numerics.lags import Lags
from jaxur.numerics.trend import TERMS
from jaxur.panel.notes import driving_units
from jaxur.panel.panels import Panels
from jaxur.panel.pooled import STANDARDISED_SUM, about_panel, pooled
from jaxur.panel.preparation import apply_panel_test
from jaxur.panel.result import PanelResult
from jaxur.panel.unit_tests import unit_adf
from jaxur.runtime import options
from jaxur.runtime.aliases import Label, PanelLike


@builder()
def im_pesaran_shin_test(trend: str, tuning: Lags, panel: Panels) -> Test:
    key = Key("im_pesaran_shin", trend=trend, **tuning.key, **panel.key)
    about = about_panel("Im-Pesaran-Shin test")
    return pooled(
        unit_adf(trend, tuning),
        STANDARDISED_SUM,
        panel,
        key,
        about,
        extras=Extras(assumptions=driving_units),
    )


def _parse(trend: str, lags: int | str, max_lags: int | None, min_lags: int, demean: bool) -> Test:
    options.choice("trend", trend, TERMS)
    return im_pesaran_shin_test(trend, Lags.parse(lags, max_lags, min_lags), Panels.parse(demean))


@applies(_parse)
def im_pesaran_shin(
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
    r"""Test that every unit has a unit root by the mean ADF t-ratio (Im, Pesaran and Shin 2003).

    With $t_i$ the t-ratio of unit $i$, the statistic is

    $$W = \frac{\sum_i (t_i - \text{E} \, t_i)}{\sqrt{\sum_i \text{var} \, t_i}}$$

    and ``unadjusted`` is the mean of the $t_i$. The moments are those of each unit's whole
    procedure at its own length, with any lag search in it. They come from a table, or else are
    simulated on first use.

    Args:
        y: An array ``(..., N, T)``, a frame with a column for each unit, or a long frame as in
            ``to_wide``. NaN at either end of a unit is padding. A unit with bad data is left out,
            with a warning.
        trend: Each unit's own terms: ``"n"``, ``"c"``, ``"ct"`` or ``"ctt"``.
        lags, max_lags: As in ``adf``. A rule chooses for each unit.
        demean: Whether to take each period's mean over the units off every series first, as
            Stata's option of that name does. It removes a shock that moves all units alike.
        pvalue: ``"finite"`` for the distribution with these units and lengths, ``"asymptotic"``
            for the standard normal, or ``None``. Both suppose that the units are independent:
            see ``.dependence``. ``"robust"`` allows for that, and for the units' own errors.
        data: A long frame. ``y`` is then the name of its column of values.
        unit, time: The columns of a long frame that hold the units and the periods, as in
            ``to_wide``, which finds them by default.
        gaps: What to do with a unit that has NaN between observations. ``"longest"`` keeps its
            longest unbroken stretch. ``"skip"`` takes those periods out of every unit, so that
            the units stay in step. By default it is left out.

    >>> import numpy as np, jaxur as ju
    >>> r = ju.im_pesaran_shin(np.log(ju.datasets.nelson_plosser()), trend="ct", lags=1)
    >>> r.units.stat.shape, bool(r.dependence.reject())
    ((14,), True)
    """
    test = _parse(trend, lags, max_lags, min_lags, demean)
    return apply_panel_test(test, as_panel(y, data, unit, time), pvalue, gaps=gaps)
