"""Estimates of the slopes of a panel's regressions. ``pooling.py`` has the formulas."""

import dataclasses
import functools
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

from jaxur.cointegration.residual.efficient import (
    Dynamic,
    Efficient,
    FullyModified,
    VectorEstimates,
)
from jaxur.data.batch import Batch
from jaxur.data.panel_systems import as_panel_of_systems
from jaxur.inference import display
from jaxur.numerics.lags import LAG_RULES, Lags
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.status import Status, warn
from jaxur.numerics.trend import TERMS
from jaxur.panel.cointegration.left_out import report_systems
from jaxur.panel.cointegration.period_means import WithMeans, common_series
from jaxur.panel.cointegration.pooling import Pooling, Slopes
from jaxur.panel.cointegration.unit_fits import fit_units, lack_some_slopes, select_by_panel
from jaxur.panel.left_out import Demands
from jaxur.panel.preparation import without_outliers
from jaxur.panel.result import left_out
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Label, PanelLike
from jaxur.runtime.boundary import public
from jaxur.runtime.precision import namespace
from jaxur.runtime.vectorise import vectorised
from jaxur.trends.ols import OLSResult

METHODS = ("mean-group", "pooled")
_FAULTS = {
    Status.TOO_SHORT: "too few of its units are usable",
    Status.COLLINEAR: "its regressors are collinear in all units together; leave one out",
    Status.DEGENERATE: (
        "its units' slopes have no scatter to give standard errors, as when units repeat each "
        "other or one unit alone has a regressor; leave the copies or that regressor out"
    ),
}


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class PanelRegression(display.Printable):
    """The slopes of a panel's regressions. It is a pytree.

    Attributes:
        labels: The names of the k regressors.
        coefficients, se, t, pvalue: ``(..., k)``. The p-value is that of a zero slope, two-sided.
        covariance: ``(..., k, k)``.
        count, nobs: The units that were used, and their observations.
        status: ``Status.TOO_SHORT`` for a panel with too few usable units, ``COLLINEAR`` if they do
            not identify the slopes, or ``DEGENERATE`` if their slopes have no scatter.
        units: Each unit's own slopes and residuals, ``(..., N)``. One whose status is not OK was
            left out. A slope that a unit does not identify by itself is NaN.
    """

    coefficients: AnyArray
    se: AnyArray
    t: AnyArray
    pvalue: AnyArray
    covariance: AnyArray
    count: AnyArray
    nobs: AnyArray
    status: AnyArray
    units: OLSResult
    labels: tuple[str, ...] = dataclasses.field(metadata={"static": True})
    _title: str = dataclasses.field(metadata={"static": True})
    _errors: str = dataclasses.field(metadata={"static": True})

    def _table(self) -> OLSResult:
        shared = {name: getattr(self, name) for name in (*Slopes._fields, "nobs")}
        return dataclasses.replace(self.units, **shared, names=None, _title=self._title)

    def to_frame(self) -> Any:
        """Return a frame with one row for each regressor of each panel."""
        frame = self._table().to_frame()
        return frame if np.ndim(self.status) else frame.droplevel(0)

    def _report(self) -> display.Report:
        report = self._table()._report()
        if not display.readable(self) or np.ndim(self.status):
            return report
        facts = {"Panel": f"{self.count} units, {self.nobs} observations", "Errors": self._errors}
        facts = {**report.facts, **facts}
        return report._replace(facts=facts, notes=[*report.notes, *left_out(self.units)])


def _each_unit(job: Efficient, batch: Batch, pooled: bool) -> VectorEstimates:
    """Fit each unit's regression.

    The pooled estimate takes units that lack some slopes, if half of them or more do.
    """
    fit = job.on_panel if isinstance(job, WithMeans) else functools.partial(fit_units, job)
    unit_fits = fit(batch, False)
    if not pooled or job.dim == 2:
        return unit_fits
    partly = lack_some_slopes(unit_fits.status)
    return (
        select_by_panel(partly, fit(batch, True), unit_fits)
        if options.is_traced(partly) or partly.any()
        else unit_fits
    )


def _advice(
    job: Efficient, batch: Batch, variables: tuple[str, ...], status: AnyArray, pooled: bool
) -> Iterator[str]:
    if np.any(lack_some_slopes(status)):
        common = list(common_series(batch, variables)) if isinstance(job, WithMeans) else []
        yield from common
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


def _check(slopes: Slopes, common: Iterator[str]) -> None:
    """Raise for a single panel with no estimate. Its units' faults have been reported."""
    if options.is_traced(slopes.status) or not (status := np.asarray(slopes.status)).any():
        return
    fault = Status(status[status != 0].max())
    if status.ndim == 0:
        raise ValueError(f"cannot use y: {next(common, _FAULTS[fault])}")
    if fault != Status.TOO_SHORT:
        panels = f"{np.count_nonzero(status)} of {status.size} panels"
        warn(f"{panels} have no estimate (see .status); in one, {_FAULTS[fault]}")


def _estimate(
    job: Efficient,
    data: tuple[Batch, tuple[str, ...]],
    method: str,
    covariance: str | None,
    title: str,
) -> PanelRegression:
    """Fit each unit's regression, and combine the units' slopes into the panel's.

    ``covariance`` is ``None`` for an estimator with no such option, which takes the units' scatter.
    """
    pooled = options.choice("method", method, METHODS) == "pooled"
    batch, variables = without_outliers(data[0], -2), data[1]
    count, length, dim = batch.values.shape[-3:]
    job = job._replace(dim=dim)
    if count < job.fewest_units:
        raise ValueError(
            f"y must have {job.fewest_units} or more units, since two are mirror images about "
            "their means; for two, use panel_dynamic_ols"
        )
    unit_fits = _each_unit(job, batch, pooled)
    advice = _advice(job, batch, variables, unit_fits.status, pooled)
    needs = Demands(job.shortest, job.remedy, job.fewest_units)
    status = report_systems(batch, unit_fits.status, needs, variables, advice)
    unit_fits = unit_fits._replace(figures=unit_fits.figures._replace(status=status))
    given = {"method": method} | job.options() | ({"covariance": covariance} if covariance else {})
    units = _units(
        unit_fits,
        job.terms,
        length,
        labels=variables[1:],
        names=batch.names,
        _title=f"{title} in each unit",
        _options=display.as_text(given),
    )
    slopes = vectorised(
        Pooling(pooled, covariance != "long-run", job.fewest_units),
        *(
            (per_unit[..., job.terms :], 2)
            for per_unit in (unit_fits.figures.coefficients, unit_fits.figures.se)
        ),
        *((unit_fits.correlation, 3), (unit_fits.deviation, 1), (unit_fits.identified, 3)),
    )
    _check(slopes, common_series(batch, variables) if isinstance(job, WithMeans) else iter(()))
    xp = namespace(units.status)
    return PanelRegression(
        **slopes._asdict(),
        count=xp.asarray((units.status == 0).sum(-1)),
        nobs=xp.asarray(units.nobs.sum(-1)),
        units=units,
        labels=variables[1:],
        _title=f"{title}, {method}",
        _errors="from long-run variances"
        if covariance == "long-run"
        else "from the scatter of the units' slopes",
    )


def _covariance(covariance: str) -> str:
    return str(options.choice("covariance", covariance, ("units", "long-run")))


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
    data: PanelLike = None,
    unit: Label = None,
    time: Label = None,
) -> PanelRegression:
    """Estimate a panel's cointegrating slopes by fully modified OLS.

    Each unit gets the corrections of ``fully_modified_ols``, from its own long-run covariances.
    The standard errors suppose that the units are independent. If they share a factor, use
    ``common_correlated_effects``.

    Args:
        method: ``"mean-group"`` for the mean of the units' slopes (Pedroni 2000), or ``"pooled"``
            for the regression with common slopes (Phillips and Moon 1999; Kao and Chiang 2000).
            If half of the units or more have collinear regressors, as with x and x times a group's
            dummy, the pooled regression uses whatever each of them identifies.
        bandwidth, kernel: As in ``phillips_perron``.
        covariance: ``"units"`` takes the standard errors from the scatter of the units' slopes,
            with N - 1 degrees of freedom. They hold whether or not the true slopes differ.
            ``"long-run"`` takes them from the units' long-run variances, as those papers do. These
            need equal slopes, and are too small unless T is large.

    The other arguments are those of ``pedroni``.

    >>> import numpy as np, jaxur as ju
    >>> panel = np.asarray(ju.CointegratedPanel(20, c=-50, slope=2).sample(0, 100))
    >>> ju.panel_fully_modified_ols(panel[..., 0], panel[..., 1]).coefficients.round(1)
    array([2.])
    """
    job = FullyModified(_terms(trend), 2, Bandwidth.parse(bandwidth, kernel))
    given = as_panel_of_systems(y, x, data, unit, time)
    return _estimate(job, given, method, _covariance(covariance), "Fully modified OLS")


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
    bandwidth: int | str = "newey-west",
    kernel: str = "bartlett",
    covariance: str = "units",
    data: PanelLike = None,
    unit: Label = None,
    time: Label = None,
) -> PanelRegression:
    """Estimate a panel's cointegrating slopes by dynamic OLS.

    Each unit has the regression of ``dynamic_ols``, with leads and lags of its own.

    Args:
        method: ``"mean-group"`` for the mean of the units' slopes (Pedroni 2001), or ``"pooled"``
            for the regression with common slopes (Kao and Chiang 2000; Mark and Sul 2003).
        lags, leads, max_lags: As in ``dynamic_ols``. A rule chooses for each unit.

    The other arguments are those of ``panel_fully_modified_ols``.

    >>> import numpy as np, jaxur as ju
    >>> panel = np.asarray(ju.CointegratedPanel(20, c=-50, slope=2).sample(0, 100))
    >>> ju.panel_dynamic_ols(panel, method="pooled").coefficients.round(1)
    array([2.])
    """
    tuning = Lags.parse(lags, max_lags, LAG_RULES)
    leads = None if leads is None else options.integer("leads", leads)
    job = Dynamic(_terms(trend), 2, Bandwidth.parse(bandwidth, kernel), tuning, leads)
    given = as_panel_of_systems(y, x, data, unit, time)
    return _estimate(job, given, method, _covariance(covariance), "Dynamic OLS")


@public
def common_correlated_effects(
    y: PanelLike,
    x: PanelLike = None,
    *,
    method: str = "mean-group",
    trend: str = "c",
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
    relation. To test for one, use ``westerlund`` or ``pedroni`` with ``pvalue="robust"``.

    Args:
        method: ``"mean-group"`` for the mean of the units' slopes, or ``"pooled"`` for the
            regression with common slopes.

    The other arguments are those of ``pedroni``.

    >>> import numpy as np, jaxur as ju
    >>> process = ju.CointegratedPanel(30, c=-50, slope=2, loading=1)
    >>> ju.common_correlated_effects(np.asarray(process.sample(0, 100))).coefficients.round(1)
    array([2.])
    """
    job = WithMeans(_terms(trend), 2, Bandwidth("bartlett", "fixed", 0))
    given = as_panel_of_systems(y, x, data, unit, time)
    return _estimate(job, given, method, None, "Common correlated effects")
