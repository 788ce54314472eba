"""Estimates of the slopes of a panel's regressions.

Each unit has slopes b_i, whose covariance is its error variance v_i over H_i, the sums of products
of its x net of all its other regressors. The mean-group estimate is the mean of the b_i. The pooled
one, which is the regression with common slopes and all else each unit's own, is

    sum(H_i)^-1 sum(H_i b_i).
"""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import betainc, ndtr

from jaxur.cointegration.residual.efficient import Dynamic, Efficient, Found, FullyModified
from jaxur.cointegration.system_jobs import over_systems
from jaxur.data.batch import Batch
from jaxur.data.panel_systems import as_panel_of_systems
from jaxur.inference import display
from jaxur.numerics.lags import LAG_RULES, Lags
from jaxur.numerics.least_squares.factor import Columns, factor, inverse
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.masks import positive
from jaxur.numerics.status import Status, flag, silenced
from jaxur.numerics.system import System
from jaxur.numerics.trend import TERMS
from jaxur.panel.cointegration.system_panel import report_systems
from jaxur.panel.result import left_out
from jaxur.runtime import options
from jaxur.runtime.boundary import public
from jaxur.runtime.precision import namespace
from jaxur.runtime.vectorise import PerSeries, vectorised
from jaxur.trends.ols import OLSResult

METHODS = ("mean-group", "pooled")


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class PanelRegression(display.Printable):
    """The slopes of a panel's regressions. It is a pytree.

    Attributes:
        labels: The names of the k regressors.
        coefficients, se, t, pvalue: ``(..., k)``. The p-value is that of a zero slope, two-sided.
        covariance: ``(..., k, k)``.
        count, nobs: The units that were used, and their observations.
        status: ``Status.TOO_SHORT`` for a panel with fewer than two usable units.
        units: Each unit's own slopes and residuals, ``(..., N)``. One whose status is not OK was
            left out.
    """

    coefficients: Any
    se: Any
    t: Any
    pvalue: Any
    covariance: Any
    count: Any
    nobs: Any
    status: Any
    units: OLSResult
    labels: tuple[str, ...] = dataclasses.field(metadata={"static": True})
    _title: str = dataclasses.field(metadata={"static": True})
    _errors: str = dataclasses.field(metadata={"static": True})

    def _table(self) -> OLSResult:
        shared = {name: getattr(self, name) for name in (*_Slopes._fields, "nobs", "status")}
        return dataclasses.replace(self.units, **shared, names=None, _title=self._title)

    def to_frame(self) -> Any:
        """One row for each regressor of each panel."""
        frame = self._table().to_frame()
        return frame if np.ndim(self.status) else frame.droplevel(0)

    def _report(self) -> display.Report:
        report = self._table()._report()
        if not display.readable(self) or np.ndim(self.status):
            return report
        facts = {"Panel": f"{self.count} units, {self.nobs} observations", "Errors": self._errors}
        return report._replace(facts=facts, notes=[*report.notes, *left_out(self.units)])


class _Slopes(NamedTuple):
    coefficients: Array
    se: Array
    t: Array
    pvalue: Array
    covariance: Array


class _Combined(PerSeries):
    pooled: bool
    by_scatter: bool

    def one(self, *arrays: Array) -> _Slopes:
        """From one panel's b_i, their covariances, and the v_i. All are NaN for a bad unit."""
        b, covariance, variance = arrays
        ok, eye = ~jnp.isnan(b[:, 0]), jnp.eye(b.shape[1], dtype=b.dtype)[None]
        count = jnp.maximum(ok.sum(), 2).astype(b.dtype)
        b, covariance = jnp.where(ok[:, None], b, 0), jnp.where(ok[:, None, None], covariance, eye)
        weights = jnp.broadcast_to(eye / count, covariance.shape)
        if self.pooled:
            spread = jax.lax.stop_gradient(jnp.sqrt(jnp.diagonal(covariance, 0, 1, 2)))
            scales = spread[:, :, None] * spread[:, None]
            sizes = jnp.where(ok, variance, 0)[:, None, None] / scales
            weights = jax.vmap(inverse)(covariance / scales) * sizes
            root = jax.lax.stop_gradient(jnp.sqrt(positive(jnp.diag(total := weights.sum(0)))))
            weights = (inverse(total / jnp.outer(root, root)) / jnp.outer(root, root))[
                None
            ] @ weights
        weights = jnp.where(ok[:, None, None], weights, 0)
        estimate = jnp.einsum("nij,nj->i", weights, b)
        if self.by_scatter:
            pulls = jnp.einsum("nij,nj->ni", weights, b - b.sum(0, keepdims=True) / count)
            covariance = pulls.T @ pulls * count / (count - 1)
        else:
            covariance = (weights @ covariance @ weights.mT).sum(0)
        se = jnp.sqrt(positive(jnp.diag(covariance)))
        t, dof = estimate / se, count - 1
        pvalue = 2 * ndtr(-jnp.abs(t))
        if self.by_scatter:
            pvalue = betainc(
                dof / 2, jnp.asarray(0.5, t.dtype), dof / (dof + jnp.maximum(t**2, 1e-12))
            )
        figures = (estimate, se, t, pvalue, covariance)
        return _Slopes(*(jnp.where(ok.sum() >= 2, own, jnp.nan) for own in figures))


def _estimate(
    job: Efficient,
    data: tuple[Batch, tuple[str, ...]],
    method: str,
    covariance: str,
    title: str,
    exog: Batch | None = None,
) -> PanelRegression:
    options.choice("method", method, METHODS)
    by_scatter = options.choice("covariance", covariance, ("units", "long-run")) == "units"
    batch, variables = data
    length, dim = batch.values.shape[-2:]
    with silenced():
        figures, *_, variance = over_systems(job._replace(dim=dim), batch, exog)
    report_systems(batch, figures.status, variables)
    own = {name: getattr(figures, name)[..., job.terms :] for name in _Slopes._fields}
    own["covariance"] = own["covariance"][..., job.terms :, :]
    own |= {name: getattr(figures, name)[..., :length] for name in ("residuals", "fitted")}
    units = OLSResult(
        **figures._replace(**own)._asdict(),
        _lags=0 * figures.nobs,
        labels=variables[1:],
        names=batch.names,
        _title=f"{title} in each unit",
    )
    arrays = (units.coefficients, 2), (units.covariance, 3), (variance, 1)
    slopes = vectorised(_Combined(method == "pooled", by_scatter), *arrays)
    xp = namespace(units.status)
    count = xp.asarray((units.status == 0).sum(-1))
    return PanelRegression(
        **slopes._asdict(),
        count=count,
        nobs=xp.asarray(units.nobs.sum(-1)),
        status=xp.where(count < 2, Status.TOO_SHORT.value, 0).astype(np.int32),
        units=units,
        labels=variables[1:],
        _title=f"{title}, {method}",
        _errors="from the scatter of the units' slopes"
        if by_scatter
        else "from long-run variances",
    )


def _terms(trend: str) -> int:
    return TERMS[options.choice("trend", trend, ("n", "c", "ct"))]


@public
def panel_fully_modified_ols(
    y: Any,
    x: Any = None,
    *,
    method: str = "mean-group",
    trend: str = "c",
    bandwidth: int | str = "newey-west",
    kernel: str = "bartlett",
    covariance: str = "units",
    data: Any = None,
    unit: Any = None,
    time: Any = None,
) -> PanelRegression:
    """Estimate a panel's cointegrating slopes by fully modified OLS.

    Each unit gets the corrections of ``fully_modified_ols``, from its own long-run covariances.
    The standard errors suppose that the units are independent. If they share a factor, use
    ``common_correlated_effects``.

    Args:
        method: ``"mean-group"`` for the mean of the units' slopes (Pedroni 2000), or ``"pooled"``
            for the regression with common slopes (Phillips and Moon 1999; Kao and Chiang 2000).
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
    return _estimate(job, given, method, covariance, "Fully modified OLS")


@public
def panel_dynamic_ols(
    y: Any,
    x: Any = None,
    *,
    method: str = "mean-group",
    trend: str = "c",
    lags: int | str = 1,
    leads: int | None = None,
    max_lags: int | None = None,
    bandwidth: int | str = "newey-west",
    kernel: str = "bartlett",
    covariance: str = "units",
    data: Any = None,
    unit: Any = None,
    time: Any = None,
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
    return _estimate(job, given, method, covariance, "Dynamic OLS")


class _WithMeans(Efficient):
    """Least squares with the panel's means as further regressors."""

    @property
    def shortest(self) -> int:
        return 2 * self.dim + self.terms + 1

    def one(self, system: System) -> Found:
        columns = Columns.join(self._long_run_regressors(system), system.exog)
        columns = Columns.join(columns, system.series.pick(slice(1))).over(system.since(0))
        fit, nobs = factor(columns), system.length
        b = fit.coefficients(columns.size - 1)[:, 0]
        variance = fit.upper[-1, -1] ** 2 / positive((nobs - len(b)).astype(b.dtype))
        status = flag(system.status, fit.singular, Status.COLLINEAR)
        figures = self._figures(system, b, fit.inverse[:-1, :-1] * jnp.sqrt(variance), nobs, status)
        common = b[-system.exog.size :] @ system.exog.values / system.scale[0]
        common = system.in_place(common, system.since(0))
        figures = figures._replace(
            residuals=figures.residuals - common, fitted=figures.fitted + common
        )
        return Found(figures, 0 * nobs, 0 * nobs, 0 * nobs, variance / system.scale[0] ** 2)


def _means(batch: Batch, terms: int) -> Batch:
    """Those of each period, over the units that have it and whose own regression is sound."""
    values, xp = batch.values, namespace(batch.values)
    plain = Dynamic(terms, values.shape[-1], Bandwidth("bartlett", "fixed", 0), Lags("fixed", 0), 0)
    with silenced():
        sound = over_systems(plain, batch).status == 0
    used = (sound[..., None] & ~xp.isnan(values).any(-1))[..., None]
    means = xp.where(used, values, 0).sum(-3, keepdims=True)
    return Batch(means / xp.maximum(used.sum(-3, keepdims=True), 1).astype(values.dtype), None)


@public
def common_correlated_effects(
    y: Any,
    x: Any = None,
    *,
    method: str = "mean-group",
    trend: str = "c",
    data: Any = None,
    unit: Any = None,
    time: Any = None,
) -> PanelRegression:
    """Estimate a panel's slopes where the units share unobserved factors (Pesaran 2006).

    Each unit's regression also gets each period's means of y and x, which stand in for the
    factors. Those may have unit roots (Kapetanios, Pesaran and Yamagata 2011). The standard errors
    come from the scatter of the units' slopes, as in the paper, with N - 1 degrees of freedom. To
    test that the relation is a cointegrating one, pass ``.units.residuals`` to ``cips``.

    Args:
        method: ``"mean-group"`` for the mean of the units' slopes, or ``"pooled"`` for the
            regression with common slopes.

    The other arguments are those of ``pedroni``.

    >>> import numpy as np, jaxur as ju
    >>> process = ju.CointegratedPanel(30, c=-50, slope=2, loading=1)
    >>> ju.common_correlated_effects(np.asarray(process.sample(0, 100))).coefficients.round(1)
    array([2.])
    """
    job = _WithMeans(_terms(trend), 2, Bandwidth("bartlett", "fixed", 0))
    given = as_panel_of_systems(y, x, data, unit, time)
    means = _means(given[0], job.terms)
    return _estimate(job, given, method, "units", "Common correlated effects", means)
