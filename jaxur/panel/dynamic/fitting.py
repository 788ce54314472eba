"""From the user's panel to the result of a dynamic estimator."""

from typing import Any

import numpy as np

from jaxur.cointegration.distributed_lags.specification import Specification
from jaxur.cointegration.system_jobs import over_systems
from jaxur.data.batch import Batch
from jaxur.inference import display
from jaxur.inference.data_plots import remember
from jaxur.inference.evidence import remark
from jaxur.numerics.design_matrix import TREND_LABELS
from jaxur.numerics.status import silenced
from jaxur.panel.cointegration.estimators import check_panels
from jaxur.panel.cointegration.left_out import report_systems
from jaxur.panel.cointegration.period_means import common_series, period_means
from jaxur.panel.cointegration.slopes_result import PanelRegression
from jaxur.panel.dependence import cd_of_residuals
from jaxur.panel.dynamic.combining import Combined, Combining
from jaxur.panel.dynamic.result import DynamicPanelResult
from jaxur.panel.dynamic.unit_models import EachUnit, UnitFit
from jaxur.panel.left_out import Demands
from jaxur.panel.preparation import without_outliers
from jaxur.runtime import options
from jaxur.runtime.precision import namespace
from jaxur.runtime.vectorise import vectorised
from jaxur.trends.ols import Figures, OLSResult, inference_at

_ERRORS = {
    "units": "from the scatter of the units",
    "information": "from the information matrix, and for the short run from the units' scatter",
}


def _each_unit(job: EachUnit, batch: Batch) -> UnitFit:
    """Fit the units' regressions. Any period means are those of the units that can have one."""
    with silenced():
        if not job.model.exog:
            return UnitFit(*over_systems(job, batch))
        plain = EachUnit(job.model._replace(exog=0))
        means = period_means(batch, over_systems(plain, batch).status == 0, job.model.powers)
        return UnitFit(*over_systems(job, batch, Batch(means, None)))


def _wild_slopes(units: OLSResult) -> list[str]:
    """Name a unit that has most of the scatter of a slope, and so decides its mean."""
    usable, notes = np.flatnonzero(units.status == 0), []
    for label, slopes in zip(units.labels, np.asarray(units.coefficients)[usable].T, strict=True):
        squares = (slopes - slopes.mean()) ** 2
        if len(usable) >= 10 and squares.max() > 0.7 * squares.sum():
            place = usable[worst := squares.argmax()]
            whose = repr(units.names[place]) if units.names else place
            notes.append(
                f"Unit {whose} has a slope of {slopes[worst]:.3g} for {label!r}, which dominates "
                f"the mean and its error. The median of the units is {np.median(slopes):.3g}."
            )
    return notes


def _notes(result: DynamicPanelResult, has_means: bool) -> list[str]:
    """Name the units that never return to the relation, and say if the units are correlated."""
    units, notes = result.short_run.units, []
    phi = np.asarray(units.coefficients)[:, 0]
    if len(places := np.flatnonzero((phi >= 0) | (phi <= -2)).tolist()):
        whose = options.listing([units.names[i] if units.names else i for i in places], 60)
        which = f"Units {whose} do" if len(places) > 1 else f"Unit {whose} does"
        notes.append(f"{which} not return to a long run, which needs an adjustment of -2 to 0.")
    if not has_means and (pvalue := cd_of_residuals(np.asarray(units.residuals)).pvalue) < 0.05:
        notes.append(
            "Pesaran's CD test finds the residuals correlated (p-value "
            f"{display.pvalues(pvalue)[0]}), and this estimator supposes that they are not. "
            "cs_ardl allows for that."
        )
    return notes


def estimate(
    job: EachUnit, data: tuple[Batch, tuple[str, ...]], title: str, method: str, covariance: str
) -> DynamicPanelResult:
    """Fit each unit's regression, combine them by this method, and label the tables."""
    batch, variables, model = without_outliers(data[0], -2), data[1], job.model
    length, fewest = batch.values.shape[-2], 3 if model.exog else 2
    fits = _each_unit(job, batch)
    common = common_series(batch, variables) if model.exog else iter(())
    needs = Demands(job.shortest, job.remedy, fewest)
    status = report_systems(batch, fits.status, needs, variables, common)
    upper, inverse, columns, dof = fits.models
    pooling = Combining(method, model.dim, model.powers, covariance, fewest)
    found = Combined(
        *vectorised(pooling, (upper, 3), (inverse, 3), (columns[..., :length], 3), (dof, 1))
    )
    check_panels(found.status, iter(()))

    # A padded array has room for lags that these data are too short for.
    most, size = int(model.most(length)), upper.shape[-1] - 1
    rest = size - model.dim - model.powers
    changes = model.changes((rest + 1) // model.dim if model.searches else most)
    lagged = [place for place, (_, j) in enumerate(changes) if j < most]
    terms = 0 if model.exog else model.powers  # since the means have no level of their own
    kept = np.array([size - 1, *range(rest, rest + terms), *lagged])
    labels = ("adjustment", *TREND_LABELS[:terms], *model.change_labels(most, variables))

    given = model.key | ({"mean_lags": job.mean_lags} if model.exog else {})
    given |= {"covariance": covariance} if method == "pooled mean-group" else {}
    xp = namespace(status)

    def panel(table: Any, each: Any, which: int, names: tuple[str, ...]) -> dict[str, Any]:
        residuals = found.residuals[..., which, :, :]
        figures = (*each, residuals, fits.changes[..., :length] - residuals, fits.nobs, status)
        units = OLSResult(
            **Figures(*figures)._asdict(),
            _lags=0 * fits.nobs,
            labels=names,
            names=batch.names,
            _title=f"{('Long', 'Short')[which]} run in each unit",
            _options=display.as_text(given),
        )
        fields = dict(zip(("coefficients", "se", "t", "pvalue", "covariance"), table, strict=True))
        fields |= {
            "count": xp.asarray((status == 0).sum(-1)),
            "nobs": xp.asarray(fits.nobs.sum(-1)),
        }
        about = {"labels": names, "_title": title, "_errors": _ERRORS[covariance]}
        return fields | about | {"status": found.status, "units": units}

    short_run = inference_at(found.short_run, kept), inference_at(found.each, kept)
    result = DynamicPanelResult(
        **panel(found.long_run, fits.long_run, 0, variables[1:]),
        short_run=PanelRegression(**panel(*short_run, 1, labels)),
        order=fits.order,
        mean_lags=fits.mean_lags if model.exog else None,
        log_likelihood=found.log_likelihood,
        _pulls=found.pulls,
        _deviation=found.deviation,
    )
    vars(remember(result, batch, -2))["_variables"] = variables
    if batch.values.ndim > 3 or not batch.on_host or options.is_traced(result):
        return result
    wild = _wild_slopes(result.units) if method == "mean-group" else []
    return remark(result, wild + _notes(result, bool(model.exog)))


def specification(trend: str, order: Any, max_lags: Any, min_lags: Any) -> Specification:
    options.choice("trend", trend, ("n", "c", "ct"))
    return Specification.parse(trend, order, max_lags, min_lags)
