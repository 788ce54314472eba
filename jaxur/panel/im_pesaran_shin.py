"""The panel unit-root test of Im, Pesaran and Shin."""

from typing import Any

from jaxur.data.panel_input import as_panel
from jaxur.inference.parsing import applies
from jaxur.numerics.lags import Lags
from jaxur.numerics.trend import TERMS
from jaxur.panel import cumulants
from jaxur.panel.pooled import Pooled
from jaxur.panel.preparation import apply_panel_test
from jaxur.panel.result import PanelResult
from jaxur.runtime import options
from jaxur.runtime.precision import namespace


class ImPesaranShin(Pooled):
    name = "im_pesaran_shin"
    title = "Im-Pesaran-Shin test"

    def constants(self, lengths: Any, longest: int) -> Any:
        """The mean and the variance of the sum of the t-ratios."""
        sums = cumulants.of_sums(self.scorer, lengths, longest)
        return namespace(sums.mean).concatenate([sums.mean, sums.covariance[..., 0]], -1)

    def pool(self, sums: Any, count: Any, constants: Any) -> Any:
        return (sums[..., 0] - constants[..., 0]) / constants[..., 1] ** 0.5


def _procedure(trend: str, lags: int | str, max_lags: int | None, demean: bool) -> ImPesaranShin:
    return ImPesaranShin(
        options.choice("trend", trend, TERMS), Lags.parse(lags, max_lags), demean=demean
    )


@applies(_procedure)
def im_pesaran_shin(
    y: Any,
    *,
    trend: str = "c",
    lags: int | str = "aic",
    max_lags: int | None = None,
    demean: bool = False,
    pvalue: str | None = "finite",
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

    >>> import numpy as np, jaxur as ju
    >>> r = ju.im_pesaran_shin(np.log(ju.datasets.nelson_plosser()), trend="ct", lags=1)
    >>> r.units.stat.shape, bool(r.dependence.reject())
    ((14,), True)
    """
    procedure = _procedure(trend, lags, max_lags, demean)
    return apply_panel_test(procedure, as_panel(y), pvalue)
