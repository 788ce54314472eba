"""The common point-optimal test of Moon, Perron and Phillips (2007, 2014).

It adds up the units' P_T statistics at one cbar, each over its own long-run variance.
"""

from jaxur.data.panel_input import as_panel
from jaxur.distributions.test import Key, Test, builder, varied
from jaxur.inference.parsing import applies
from jaxur.numerics.lags import LAG_RULES, FewLags, Lags
from jaxur.numerics.trend import TERMS
from jaxur.panel.panels import Panels
from jaxur.panel.pooled import STANDARDISED_SUM, about_panel, pooled
from jaxur.panel.preparation import apply_panel_test
from jaxur.panel.result import PanelResult
from jaxur.panel.unit_tests import FEWEST_DOF, with_min_length
from jaxur.runtime import options
from jaxur.runtime.aliases import Label, PanelLike
from jaxur.unitroot.dfgls import known_cbar
from jaxur.unitroot.ers import ers_test

_CBAR = {"n": -0.5, "c": -0.5, "ct": -3.0}


@builder()
def _unit_ers(trend: str, tuning: Lags, cbar: float) -> Test:
    """Build the ERS test of one unit, for series long enough that its statistic has moments.

    The inverse of a variance needs twice the degrees of freedom that a t-ratio does.
    """
    ers, least = ers_test(trend, tuning, cbar), TERMS[trend] + 2 * FEWEST_DOF
    return varied(ers, needs=with_min_length(ers.needs, lambda lags: 2 * lags + least))


@builder()
def point_optimal_test(trend: str, tuning: Lags, cbar: float, panel: Panels) -> Test:
    title = "Common point-optimal test of Moon, Perron and Phillips"
    return pooled(
        _unit_ers(trend, tuning, cbar),
        STANDARDISED_SUM,
        panel,
        Key("panel_point_optimal", trend=trend, **tuning.key, cbar=cbar, **panel.key),
        about_panel(title, "the units are stationary"),
        unit_pvalue=lambda pvalue: None,  # so near an alternative makes a poor test of one unit
    )


def _parse(
    trend: str,
    lags: int | str,
    max_lags: int | None,
    min_lags: int,
    cbar: float | None,
    demean: bool,
) -> Test:
    options.choice("trend", trend, _CBAR)
    checked_cbar = known_cbar(_CBAR[trend] if cbar is None else cbar, trend)
    tuning = FewLags.parse(lags, max_lags, min_lags, LAG_RULES)
    return point_optimal_test(trend, tuning, checked_cbar, Panels.parse(demean))


@applies(_parse)
def panel_point_optimal(
    y: PanelLike,
    *,
    trend: str = "c",
    lags: int | str = "bic",
    max_lags: int | None = None,
    min_lags: int = 0,
    cbar: float | None = None,
    demean: bool = False,
    pvalue: str | None = "finite",
    data: PanelLike = None,
    unit: Label = None,
    time: Label = None,
    gaps: str | None = None,
) -> PanelResult:
    """Test that every unit has a unit root by the test that is best against one common root.

    This is the test of Moon, Perron and Phillips (2007), which comes nearest to ``panel_envelope``.
    ``unadjusted`` is the mean of the units' ``ers`` statistics, and ``stat`` is that, centred and
    scaled by its moments for these lengths and options. Its power rests on units that start at
    their trends. If they may start far from them, use ``im_pesaran_shin``.

    Args:
        trend: Each unit's own terms: ``"n"``, ``"c"`` or ``"ct"``.
        lags, max_lags: Those of each unit's long-run variance, as in ``pedroni``.
        cbar: The test is best against the root 1 + cbar/T. By default it is -0.5, or -3 for
            ``"ct"``, where 20 to 50 units have power of one half. The paper's are -1 over the
            square root of N, or over its fourth root for ``"ct"``.

    The other arguments are those of ``im_pesaran_shin``.

    >>> import numpy as np, jaxur as ju
    >>> y = np.asarray(ju.Panel(20, c=-3).sample(0, 100))
    >>> bool(ju.panel_point_optimal(y).reject())
    True
    """
    return apply_panel_test(
        _parse(trend, lags, max_lags, min_lags, cbar, demean),
        as_panel(y, data, unit, time),
        pvalue,
        gaps=gaps,
    )
