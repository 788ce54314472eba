"""Estimates of the slopes of a panel's regressions. ``pooling.py`` has the formulas."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxur.cointegration.residual.corrections import (
    Dynamic,
    Efficient,
    FullyModified,
    VectorEstimates,
)
from jaxur.data.batch import Batch
from jaxur.data.panel_systems import as_panel_of_systems
from jaxur.inference import display
from jaxur.inference.data_plots import remember
from jaxur.inference.evidence import remark
from jaxur.numerics.lags import LAG_RULES, Lags
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.status import REPORTING, Status, warn
from jaxur.numerics.trend import TERMS
from jaxur.panel.cointegration.left_out import report_systems
from jaxur.panel.cointegration.period_means import WithMeans, common_series
from jaxur.panel.cointegration.pooling import Pooling, Slopes
from jaxur.panel.cointegration.samples import JACKKNIFE, fits_of
from jaxur.panel.cointegration.slopes_notes import Symptoms
from jaxur.panel.cointegration.slopes_result import PanelRegression
from jaxur.panel.cointegration.unit_fits import lack_some_slopes
from jaxur.panel.left_out import Demands
from jaxur.panel.preparation import without_outliers
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Label, PanelLike
from jaxur.runtime.boundary import public
from jaxur.runtime.memory import require_memory
from jaxur.runtime.precision import namespace
from jaxur.runtime.vectorise import vectorised
from jaxur.trends.ols import OLSResult

METHODS = ("mean-group", "pooled")
_ERRORS = {
    "units": "from the scatter of the units' slopes",
    "long-run": "from long-run variances",
    "robust": "from the scatter of the units' slopes, and the shocks that they share",
}
_FAULTS = {
    Status.TOO_SHORT: "too few of its units are usable",
    Status.COLLINEAR: "its regressors are collinear in all units together; leave one out",
    Status.NOT_CONVERGED: (
        "no maximum of its likelihood was found, as when no unit adjusts to a relation; test for "
        "one first, or use mean_group"
    ),
    Status.DEGENERATE: (
        "its units' slopes have no scatter to give standard errors, as when units repeat each "
        "other or one unit alone has a regressor; leave the copies or that regressor out"
    ),
}


def _advice(
    job: Efficient,
    batch: Batch,
    variables: tuple[str, ...],
    status: AnyArray,
    pooled: bool,
    corrects: bool,
) -> Iterator[str]:
    if np.any(lack_some_slopes(status)):
        common = list(common_series(batch, variables)) if isinstance(job, WithMeans) else []
        yield from common
        if corrects:
            yield "bias_correction=True needs a regression in each half of a unit's periods"
        if not (common or pooled) and job.dim > 2:
            yield 'method="pooled" does not need each unit to identify every slope'


def _units(unit_fits: VectorEstimates, terms: int, length: int, **about: Any) -> OLSResult:
    figures, xp = unit_fits.figures, namespace(unit_fits.identified)
    alone = ((unit_fits.identified != 0).sum(-1) == 1) | (figures.status[..., None] != 0)
    fields = {
        name: xp.where(alone, getattr(figures, name)[..., terms:], np.nan)
        for name in Slopes._fields[:4]
    }
    both = alone[..., None] & alone[..., None, :]
    fields["covariance"] = xp.where(both, figures.covariance[..., terms:, terms:], np.nan)
    fields |= {name: getattr(figures, name)[..., :length] for name in ("residuals", "fitted")}
    return OLSResult(**figures._replace(**fields)._asdict(), _lags=0 * figures.nobs, **about)


def check_panels(status: AnyArray, common: Iterator[str]) -> None:
    """Raise for a single panel with no estimate. Its units' faults have been reported."""
    if options.is_traced(status) or not (status := np.asarray(status)).any():
        return
    fault = Status(status[status != 0].max())
    if status.ndim == 0:
        raise ValueError(f"cannot use y: {next(common, _FAULTS[fault])}")
    if fault != Status.TOO_SHORT and REPORTING.get():
        panels = f"{np.count_nonzero(status)} of {status.size} panels"
        warn(f"{panels} have no estimate (see .status); in one, {_FAULTS[fault]}")


def _pooled(job: Pooling, fits: list[VectorEstimates], terms: int, length: int) -> Slopes:
    """Combine the units' fits, which are of the whole sample and then of any halves."""
    xp, axis = namespace(fits[0].status), fits[0].status.ndim - 1

    def arrays(fit: VectorEstimates) -> list[AnyArray]:
        usable = (fits[0].status == 0)[..., None]
        b, se = (xp.where(usable, a[..., terms:], np.nan) for a in fit.figures[:2])
        more = [a[..., :length] for a in fit.influence or ()] if job.covariance == "robust" else []
        return [b, se, fit.correlation, fit.deviation, fit.identified, *more]

    stacked = [xp.stack(parts, axis) for parts in zip(*map(arrays, fits), strict=True)]
    shares = np.array(JACKKNIFE if len(fits) > 1 else [1.0])
    width = fits[0].status.shape[-1] // length + 1 if job.covariance == "robust" else 1
    slopes: Slopes = vectorised(
        job, (shares, 1), *((a, a.ndim - axis) for a in stacked), width=width
    )
    return slopes


def _estimate(
    job: Efficient,
    data: tuple[Batch, tuple[str, ...]],
    title: str,
    method: str,
    covariance: str,
    bias_correction: bool,
) -> PanelRegression:
    """Fit each unit's regression, and combine the units' slopes into the panel's."""
    pooled = options.choice("method", method, METHODS) == "pooled"
    has_means = isinstance(job, WithMeans)
    options.choice("covariance", covariance, ("units", "robust") if has_means else _ERRORS)
    if corrects := options.flag("bias_correction", bias_correction):
        options.choice("with bias_correction=True, covariance", covariance, ("units", "robust"))
    batch, variables = without_outliers(data[0], -2), data[1]
    count, length, dim = batch.values.shape[-3:]
    has_notes = batch.values.ndim == 3 and batch.on_host
    job = job._replace(dim=dim, with_influence=has_notes or covariance == "robust")
    if count < job.fewest_units:
        raise ValueError(
            f"y must have {job.fewest_units} or more units, since two are mirror images about "
            "their means; for two, use panel_dynamic_ols"
        )
    if covariance == "robust":
        size = 8 * (dim**2 + 6) * count**2
        require_memory(size, f"the covariances of {count:,} units", 'use covariance="units"')
    fits = fits_of(job, batch, pooled, corrects)
    advice = _advice(job, batch, variables, fits[0].status, pooled, corrects)
    remedy = job.remedy + ", or no bias_correction" * corrects
    needs = Demands(job.shortest * (1 + corrects), remedy, job.fewest_units)
    status = report_systems(batch, fits[0].status, needs, variables, advice)
    fits[0] = fits[0]._replace(figures=fits[0].figures._replace(status=status))
    given = {"method": method} | job.options()
    given |= {} if has_means and covariance == "units" else {"covariance": covariance}
    units = _units(
        fits[0],
        job.terms,
        length,
        labels=variables[1:],
        names=batch.names,
        _title=f"{title} in each unit",
        _options=display.as_text(given | ({"bias_correction": True} if corrects else {})),
    )
    slopes = _pooled(Pooling(pooled, covariance, job.fewest_units), fits, job.terms, length)
    check_panels(slopes.status, common_series(batch, variables) if has_means else iter(()))
    xp = namespace(units.status)
    result = PanelRegression(
        **slopes._asdict(),
        count=xp.asarray((units.status == 0).sum(-1)),
        nobs=xp.asarray(units.nobs.sum(-1)),
        units=units,
        labels=variables[1:],
        _title=f"{title}, {method}",
        _errors=_ERRORS[covariance],
    )
    vars(remember(result, batch, -2))["_variables"] = variables
    if not has_notes or options.is_traced(result):
        return result
    symptoms = Symptoms.of(batch, fits[0], units, isinstance(job, Dynamic))
    needed = 2 * (job._replace(dynamic=True) if has_means else job).shortest
    notes = [] if corrects else symptoms.of_bias(variables[1:], needed)
    return remark(result, notes + ([] if covariance == "robust" else symptoms.of_dependence()))


def _terms(trend: str) -> int:
    return TERMS[options.choice("trend", trend, ("n", "c", "ct"))]


@public
def panel_fully_modified_ols(
    y: PanelLike,
    x: PanelLike = None,
    *,
    method: str = "mean-group",
    trend: str = "c",
    bandwidth: int | str = "newey-west",
    kernel: str = "bartlett",
    covariance: str = "units",
    bias_correction: bool = False,
    data: PanelLike = None,
    unit: Label = None,
    time: Label = None,
) -> PanelRegression:
    """Estimate a panel's cointegrating slopes by fully modified OLS.

    Each unit gets the corrections of ``fully_modified_ols``, from its own long-run covariances.
    If the units' errors share a factor that also moves x, use ``common_correlated_effects``.

    Args:
        method: ``"mean-group"`` for the mean of the units' slopes (Pedroni 2000), or ``"pooled"``
            for the regression with common slopes (Phillips and Moon 1999; Kao and Chiang 2000).
            If half of the units or more have collinear regressors, as with x and x times a group's
            dummy, the pooled regression uses whatever each of them identifies.
        bandwidth, kernel: As in ``phillips_perron``.
        covariance: ``"units"`` takes the standard errors from the scatter of the units' slopes,
            with N - 1 degrees of freedom. They hold whether or not the true slopes differ.
            ``"long-run"`` takes them from the units' long-run variances, as those papers do. These
            need equal slopes, and are too small unless T is large. Both suppose that the units are
            independent. ``"robust"`` adds what their common shocks contribute to the first.
        bias_correction: Whether to remove the bias that each unit's slopes have in a short sample,
            which more units do not shrink. The estimate is then twice that of the whole sample,
            less the mean of those of its halves (Dhaene and Jochmans 2015). That widens the
            standard errors by a half or more.

    The other arguments are those of ``pedroni``.

    >>> import numpy as np, jaxur as ju
    >>> panel = np.asarray(ju.CointegratedPanel(20, c=-50, slope=2).sample(0, 100))
    >>> ju.panel_fully_modified_ols(panel[..., 0], panel[..., 1]).coefficients.round(1)
    array([2.])
    """
    job = FullyModified(_terms(trend), 2, Bandwidth.parse(bandwidth, kernel))
    given = as_panel_of_systems(y, x, data, unit, time)
    return _estimate(job, given, "Fully modified OLS", method, covariance, bias_correction)


@public
def panel_dynamic_ols(
    y: PanelLike,
    x: PanelLike = None,
    *,
    method: str = "mean-group",
    trend: str = "c",
    lags: int | str = 1,
    leads: int | None = None,
    max_lags: int | None = None,
    min_lags: int = 0,
    bandwidth: int | str = "newey-west",
    kernel: str = "bartlett",
    covariance: str = "units",
    bias_correction: bool = False,
    data: PanelLike = None,
    unit: Label = None,
    time: Label = None,
) -> PanelRegression:
    """Estimate a panel's cointegrating slopes by dynamic OLS.

    Each unit has the regression of ``dynamic_ols``, with leads and lags of its own.

    Args:
        method: ``"mean-group"`` for the mean of the units' slopes (Pedroni 2001), or ``"pooled"``
            for the regression with common slopes (Kao and Chiang 2000; Mark and Sul 2003).
        lags, leads, max_lags, min_lags: As in ``dynamic_ols``. A rule chooses for each unit.

    The other arguments are those of ``panel_fully_modified_ols``.

    >>> import numpy as np, jaxur as ju
    >>> panel = np.asarray(ju.CointegratedPanel(20, c=-50, slope=2).sample(0, 100))
    >>> ju.panel_dynamic_ols(panel, method="pooled").coefficients.round(1)
    array([2.])
    """
    tuning = Lags.parse(lags, max_lags, min_lags, LAG_RULES)
    leads = None if leads is None else options.integer("leads", leads)
    job = Dynamic(_terms(trend), 2, Bandwidth.parse(bandwidth, kernel), tuning, leads)
    given = as_panel_of_systems(y, x, data, unit, time)
    return _estimate(job, given, "Dynamic OLS", method, covariance, bias_correction)


@public
def common_correlated_effects(
    y: PanelLike,
    x: PanelLike = None,
    *,
    method: str = "mean-group",
    trend: str = "c",
    covariance: str = "units",
    bias_correction: bool = False,
    data: PanelLike = None,
    unit: Label = None,
    time: Label = None,
) -> PanelRegression:
    """Estimate a panel's slopes where the units share unobserved factors (Pesaran 2006).

    Each unit's regression also gets each period's means of y and x, which stand in for the
    factors. Those may have unit roots (Kapetanios, Pesaran and Yamagata 2011). The standard errors
    come from the scatter of the units' slopes, as in the paper, with N - 1 degrees of freedom.
    It needs three units. In an unbalanced panel the means are net of each unit's own terms, so that
    they do not jump where a unit enters or leaves.

    The units' residuals have been fitted to the means, and look stationary even where there is no
    relation. To test for one, use ``banerjee_carrion``.

    Args:
        method: ``"mean-group"`` for the mean of the units' slopes, or ``"pooled"`` for the
            regression with common slopes.
        covariance: ``"units"`` or ``"robust"``, as in ``panel_fully_modified_ols``.
        bias_correction: As in ``panel_fully_modified_ols``. Each regression then also gets the
            changes of x, as in dynamic OLS. They have one lead, and three lags for one regressor
            or else one.

    The other arguments are those of ``pedroni``.

    >>> import numpy as np, jaxur as ju
    >>> process = ju.CointegratedPanel(30, c=-50, slope=2, loading=1)
    >>> ju.common_correlated_effects(np.asarray(process.sample(0, 100))).coefficients.round(1)
    array([2.])
    """
    dynamic = options.flag("bias_correction", bias_correction)
    job = WithMeans(_terms(trend), 2, Bandwidth("bartlett", "fixed", 0), dynamic)
    given = as_panel_of_systems(y, x, data, unit, time)
    return _estimate(job, given, "Common correlated effects", method, covariance, bias_correction)
