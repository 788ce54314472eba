"""The common point-optimal test of Moon, Perron and Phillips (2007, 2014).

It adds up the units' P_T statistics at one cbar, each over its own long-run variance.
"""

from typing import Any

from jaxur.data.panel_input import as_panel
from jaxur.inference.parsing import applies
from jaxur.numerics.lags import LAG_RULES, FewLags
from jaxur.panel.im_pesaran_shin import ImPesaranShin
from jaxur.panel.panel_procedure import FEWEST_DOF, WithinItsLength
from jaxur.panel.preparation import apply_panel_test
from jaxur.panel.result import PanelResult
from jaxur.runtime import options
from jaxur.runtime.pytree import Static
from jaxur.unitroot.dfgls import known_cbar
from jaxur.unitroot.ers import ERS

_CBAR = {"n": -0.5, "c": -0.5, "ct": -3.0}


class _UnitERS(WithinItsLength, ERS):
    def min_length(self, order: int) -> int:
        """The inverse of a variance needs twice the degrees of freedom that a t-ratio does."""
        return 2 * order + self.terms + 2 * FEWEST_DOF


class PanelPointOptimal(ImPesaranShin):
    name = "panel_point_optimal"
    title = "Common point-optimal test of Moon, Perron and Phillips"

    cbar: Static

    def options(self) -> dict[str, Any]:
        return super().options() | {"cbar": self.cbar.value}

    @property
    def unit(self) -> ERS:
        return _UnitERS(self.trend, self.tuning, self.cbar.value)

    def unit_pvalue(self, pvalue: str | None) -> str | None:
        """So near an alternative makes a poor test of one unit."""
        return None

    def hypotheses(self) -> tuple[str, str]:
        return super().hypotheses()[0], "the units are stationary"


def _procedure(
    trend: str, lags: int | str, max_lags: int | None, cbar: float | None, demean: bool
) -> PanelPointOptimal:
    options.choice("trend", trend, _CBAR)
    known = known_cbar(_CBAR[trend] if cbar is None else cbar, trend)
    return PanelPointOptimal(trend, FewLags.parse(lags, max_lags, LAG_RULES), known, demean=demean)


@applies(_procedure)
def panel_point_optimal(
    y: Any,
    *,
    trend: str = "c",
    lags: int | str = "bic",
    max_lags: int | None = None,
    cbar: float | None = None,
    demean: bool = False,
    pvalue: str | None = "finite",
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
    return apply_panel_test(_procedure(trend, lags, max_lags, cbar, demean), as_panel(y), pvalue)
