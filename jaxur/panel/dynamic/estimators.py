"""The estimators of a panel's long-run slopes from each unit's error-correction regression."""

from collections.abc import Sequence

from jaxur.data.panel_systems import as_panel_of_systems
from jaxur.panel.dynamic.fitting import estimate, specification
from jaxur.panel.dynamic.result import DynamicPanelResult
from jaxur.panel.dynamic.unit_models import EachUnit
from jaxur.runtime import options
from jaxur.runtime.aliases import Label, PanelLike
from jaxur.runtime.boundary import public


@public
def pooled_mean_group(
    y: PanelLike,
    x: PanelLike = None,
    *,
    order: int | Sequence[int] | str = 1,
    trend: str = "c",
    max_lags: int | None = None,
    min_lags: int = 0,
    covariance: str = "information",
    data: PanelLike = None,
    unit: Label = None,
    time: Label = None,
) -> DynamicPanelResult:
    r"""Estimate long-run slopes that all units share, as Pesaran, Shin and Smith (1999) do.

    $$\Delta y_{it} = b_i'z_t + \phi_i (y_{i,t-1} - \theta'x_{it})
    + \sum_{j=1}^{p-1} \psi_{ij} \Delta y_{i,t-j} + \sum_{j=0}^{q-1} \omega_{ij}' \Delta x_{i,t-j}
    + e_{it}$$

    Each unit has its own adjustment $\phi_i$, short run and error variance. The estimate is the
    highest maximum of the likelihood that a search from many starts finds. The short run is the
    mean of the units'. It supposes that the units are independent.

    Args:
        order, max_lags, min_lags: As in ``ardl``. A rule chooses for each unit.
        trend: Each unit's own terms: ``"n"``, ``"c"`` or ``"ct"``.
        covariance: ``"information"`` for the paper's standard errors, which are too small in a
            short panel or if the slopes differ. ``"units"`` takes them from the scatter of the
            units' scores, with N - 1 degrees of freedom.

    The other arguments are those of ``pedroni``.

    >>> import numpy as np, jaxur as ju
    >>> process = ju.DynamicPanel(30, slope=2, adjustment=-0.5, root=1)
    >>> fit = ju.pooled_mean_group(np.asarray(process.sample(0, 200)))
    >>> print(fit.coefficients.round(1), fit.adjustment.round(1))
    [2.] -0.5
    """
    options.choice("covariance", covariance, ("information", "units"))
    model = specification(trend, order, max_lags, min_lags)
    given = as_panel_of_systems(y, x, data, unit, time)
    job = EachUnit(model.for_series(len(given[1])))
    return estimate(job, given, "Pooled mean group", "pooled mean-group", covariance)


@public
def mean_group(
    y: PanelLike,
    x: PanelLike = None,
    *,
    order: int | Sequence[int] | str = 1,
    trend: str = "c",
    max_lags: int | None = None,
    min_lags: int = 0,
    data: PanelLike = None,
    unit: Label = None,
    time: Label = None,
) -> DynamicPanelResult:
    """Estimate the mean of the units' own long-run slopes, as Pesaran and Smith (1995) do.

    The model is that of ``pooled_mean_group``, with slopes that may differ. The standard errors
    come from the scatter of the units' estimates, with N - 1 degrees of freedom. A unit that barely
    adjusts has wild slopes, so look at ``units``.

    The arguments are those of ``pooled_mean_group``.

    >>> import numpy as np, jaxur as ju
    >>> process = ju.DynamicPanel(30, slope=2, adjustment=-0.5, root=1)
    >>> fit = ju.mean_group(np.asarray(process.sample(0, 200)))
    >>> print(fit.coefficients.round(1), fit.adjustment.round(1))
    [2.] -0.5
    """
    model = specification(trend, order, max_lags, min_lags)
    given = as_panel_of_systems(y, x, data, unit, time)
    job = EachUnit(model.for_series(len(given[1])))
    return estimate(job, given, "Mean group", "mean-group", "units")


@public
def dynamic_fixed_effects(
    y: PanelLike,
    x: PanelLike = None,
    *,
    order: int | Sequence[int] = 1,
    trend: str = "c",
    data: PanelLike = None,
    unit: Label = None,
    time: Label = None,
) -> DynamicPanelResult:
    """Estimate the model of ``pooled_mean_group`` with all its coefficients common but the trend.

    It is inconsistent if the units' dynamics differ, and its adjustment has a bias of order 1/T.
    The standard errors are clustered by unit, with N - 1 degrees of freedom. The constant and the
    trend are the means of the units', weighted by their lengths. Each unit must be long enough for
    a regression of its own, which is what the result's ``units`` show.

    Args:
        order: The lags in levels of y and of each x, or one number for all.

    The other arguments are those of ``pooled_mean_group``.

    >>> import numpy as np, jaxur as ju
    >>> process = ju.DynamicPanel(30, slope=2, adjustment=-0.5, root=1)
    >>> fit = ju.dynamic_fixed_effects(np.asarray(process.sample(0, 200)))
    >>> print(fit.coefficients.round(1), fit.adjustment.round(1))
    [2.] -0.5
    """
    shared = "numbers for dynamic_fixed_effects, whose units all share them"
    options.require("order", order, not isinstance(order, str), shared)
    model = specification(trend, order, None, 0)
    given = as_panel_of_systems(y, x, data, unit, time)
    job = EachUnit(model.for_series(len(given[1])))
    return estimate(job, given, "Dynamic fixed effects", "fixed-effects", "units")


@public
def cs_ardl(
    y: PanelLike,
    x: PanelLike = None,
    *,
    order: int | Sequence[int] | str = 1,
    trend: str = "c",
    max_lags: int | None = None,
    min_lags: int = 0,
    mean_lags: int | None = None,
    data: PanelLike = None,
    unit: Label = None,
    time: Label = None,
) -> DynamicPanelResult:
    """Estimate the mean long-run slopes of units that share factors, by CS-ARDL.

    This is ``mean_group`` with each period's means of y and x, and their lags, in each unit's
    regression (Chudik, Mohaddes, Pesaran and Raissi 2016). The means are those of
    ``common_correlated_effects``. It needs three units, and many periods.

    Args:
        mean_lags: The lags of the means. By default $T^{1/3}$ rounded down at each unit's own
            length, or fewer if that would leave it under five degrees of freedom.

    The other arguments are those of ``pooled_mean_group``.

    >>> import numpy as np, jaxur as ju
    >>> process = ju.DynamicPanel(30, slope=2, adjustment=-0.5, root=1, loading=1)
    >>> fit = ju.cs_ardl(np.asarray(process.sample(0, 200)))
    >>> print(fit.coefficients.round(1), fit.adjustment.round(1))
    [2.] -0.5
    """
    model = specification(trend, order, max_lags, min_lags)
    lags = None if mean_lags is None else options.integer("mean_lags", mean_lags)
    given = as_panel_of_systems(y, x, data, unit, time)
    dim, usual = len(given[1]), 3 if lags is None else lags
    job = EachUnit(model.for_series(dim, dim * (usual + 1)), lags)
    return estimate(job, given, "CS-ARDL, mean group", "mean-group", "units")
