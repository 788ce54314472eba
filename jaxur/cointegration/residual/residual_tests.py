"""The tests of Engle and Granger and of Phillips and Ouliaris, from the user's data to a result."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxur.cointegration.residual.residual_statistics import (
    VARIANCE_RATIOS,
    EngleGranger,
    PhillipsOuliaris,
    ResidualProcedure,
)
from jaxur.cointegration.residual.static import Static, half_life, in_user_units
from jaxur.cointegration.system_jobs import SystemJob, over_systems
from jaxur.data.batch import Batch
from jaxur.data.matching import by_name
from jaxur.data.system_input import joined, labels_of, names_of_systems
from jaxur.distributions.procedure import Estimate
from jaxur.inference import display, evidence
from jaxur.inference.apply import Findings, apply_test, findings_of
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.numerics.lags import Lags
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.series import noise_of
from jaxur.numerics.status import silenced
from jaxur.numerics.system import System
from jaxur.numerics.trend import TERMS
from jaxur.runtime import options
from jaxur.runtime.arrays import jnp, vmap
from jaxur.runtime.precision import namespace
from jaxur.trends.ols import ols
from jaxur.unitroot.adf import adf
from jaxur.unitroot.lagged import STATISTICS
from jaxur.unitroot.phillips_perron import phillips_perron


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class ResidualResult(TestResult):
    """A ``TestResult`` with the cointegrating regression behind it.

    Attributes:
        vector: ``(..., m)``, the weights (1, -b) of the series, or the known vector.
        deterministic: ``(..., terms)``, the coefficients of $1$, $t$ and $t^2$, from $t = 0$.
        residuals: ``(..., T)``, the weighted series less those terms. NaN outside the sample.
        variables: The names of the m series.
    """

    vector: Any
    deterministic: Any
    residuals: Any
    variables: tuple[str, ...] = dataclasses.field(metadata={"static": True})

    def _report(self) -> display.Report:
        report = super()._report()
        if not display.readable(self) or np.ndim(self.status):
            return report
        weights = zip(display.figures(self.vector, "+.5g"), self.variables, strict=True)
        return report._replace(facts={**report.facts, "Vector": " ".join(map(" ".join, weights))})


class Found(NamedTuple):
    estimate: Estimate
    length: Array
    vector: Array
    deterministic: Array
    residuals: Array
    half_life: Array

    @property
    def status(self) -> Array:
        return self.estimate.status


class ResidualJob(SystemJob):
    runs_on_numpy = True

    procedure: ResidualProcedure

    @property
    def anchored(self) -> bool:
        return self.procedure.terms > 0

    @property
    def shortest(self) -> int:
        return self.procedure.shortest

    def _regression(self, system: System, fit: Static, found: Estimate) -> tuple[Array, ...]:
        terms, u = self.procedure.terms, fit.residuals
        own = jnp.where(found.status == 0, in_user_units(system, terms, fit.coefficients), jnp.nan)
        residuals = system.in_place(u / system.scale[0], system.since(0) & (found.status == 0))
        lagged = jnp.where(system.since(found.lags + 1), jnp.roll(u, 1), 0)
        life = half_life(lagged @ (u - lagged), lagged @ lagged)
        vector = jnp.append(
            jnp.where(found.status == 0, jnp.ones_like(own[:1]), jnp.nan), -own[terms:]
        )
        return vector, own[:terms], residuals, life

    def block(self, systems: System) -> Found:
        fit, found = self.procedure.fit(systems, *self.procedure.orders(systems))
        return Found(found.blanked(), systems.length, *vmap(self._regression)(systems, fit, found))


@findings_of.register
def _findings(test: ResidualProcedure, batch: Batch, pvalue: str | None, y: Any) -> Findings:
    length, dim = batch.values.shape[-2:]
    found = over_systems(ResidualJob(test := test.with_dim(dim)), batch)
    names = names_of_systems(y, found.status)
    build = partial(
        ResidualResult,
        vector=found.vector,
        deterministic=found.deterministic,
        residuals=found.residuals[..., :length],
        variables=labels_of(batch, "y"),
    )
    return Findings(test, found.estimate, found.length, length, names=names, build=build)


def _known(
    test: Callable[..., TestResult], batch: Batch, vector: Any, trend: str
) -> ResidualResult:
    weights = options.numbers("vector", by_name("vector", vector, labels_of(batch, "y"), -1))
    values = batch.values
    dim, xp = values.shape[-1], namespace(values, weights)
    options.require("vector", vector, weights.shape[-1:] == (dim,), f"{dim} weights, one a series")
    options.require("vector", vector, (weights != 0).any(-1), "not all zero")
    weights = xp.asarray(weights, batch.dtype)
    missing = xp.isnan(values)
    parts = xp.multiply(*xp.broadcast_arrays(xp.where(missing, 0, values), weights[..., None, :]))
    with np.errstate(invalid="ignore"):
        spread, rounding = parts.sum(-1), noise_of(abs(parts).sum(-1), batch.epsilon)
        # An identity among the series leaves only rounding error, which is no series to test.
        exact = ((abs(spread) <= rounding) & xp.isfinite(rounding)).all(-1, keepdims=True)
    spread = xp.where(
        xp.broadcast_to(missing.any(-1), spread.shape), xp.nan, xp.where(exact, 0, spread)
    )
    result, terms, residuals = test(spread), spread[..., :0], spread
    if trend != "n":
        with silenced():
            fit = ols(spread, trend=trend)
        terms, residuals = fit.coefficients, fit.residuals
    about = result._about._replace(
        title=f"{result._about.title} of a known vector",
        null="this combination of the series has a unit root",
        alternative="the series are cointegrated with this vector",
    )
    shared = {field.name: getattr(result, field.name) for field in dataclasses.fields(TestResult)}
    known = ResidualResult(
        **(shared | {"_about": about}),
        vector=xp.broadcast_to(weights, (*spread.shape[:-1], dim)),
        deterministic=terms,
        residuals=residuals,
        variables=labels_of(batch, "y"),
    )
    return evidence.carry_over(result, known)


def _engle_granger(
    trend: str, lags: int | str, max_lags: int | None, statistic: str
) -> EngleGranger:
    options.choice("trend", trend, TERMS)
    options.choice("statistic", statistic, STATISTICS)
    return EngleGranger(trend, Lags.parse(lags, max_lags), 2, statistic)


@applies(_engle_granger, unless=("x", "vector"))
def engle_granger(
    y: Any,
    x: Any = None,
    *,
    trend: str = "c",
    lags: int | str = "bic",
    max_lags: int | None = None,
    statistic: str = "t",
    vector: Any = None,
    paired: bool | None = None,
    pvalue: str | None = "finite",
) -> ResidualResult:
    """Test the null of no cointegration as Engle and Granger (1987) do.

    ``y`` is regressed on the trend and on ``x``, and the residuals get a Dickey-Fuller regression
    with no deterministic terms. The p-value supposes that the trend holds any drift in the series:
    use ``"ct"`` for series that grow.

    Args:
        y: The dependent series, or a batch ``(..., T)`` of them. With no ``x`` it is the whole
            system, a frame or ``(..., T, m)``, and its first series is the dependent one.
        x: ``(..., T, k)``, a frame, or one regressor in the shape of ``y``. Rows at either end
            where any series is NaN are padding.
        trend: The terms of the first regression: ``"n"``, ``"c"``, ``"ct"`` or ``"ctt"``.
        statistic: ``"t"`` for the t-ratio, or ``"rho"`` for the normalised bias.
        vector: Known weights for the series, such as (1, -1, -1). The test is then ``adf`` on
            their combination, which has more power than estimating them.
        paired: For two frames: ``True`` tests each column of ``y`` with the column of ``x`` that
            has its name. ``False`` regresses each on all the columns of ``x``. So does the default,
            with a warning if the frames have the same names.

    The other arguments are those of ``adf``. The statistic is arch's, and statsmodels' with
    ``lags="aic"``.

    >>> import jaxur as ju
    >>> data = ju.datasets.danish_money()
    >>> r = ju.engle_granger(data["money"], data[["income", "bond_rate"]], lags=1)
    >>> r.vector.round(2)
    array([ 1.  , -1.29,  2.4 ])
    """
    procedure = _engle_granger(trend, lags, max_lags, statistic)
    if vector is None:
        return apply_test(procedure, joined(y, x, paired), pvalue, y)
    test = partial(
        adf, trend=trend, lags=lags, max_lags=max_lags, statistic=statistic, pvalue=pvalue
    )
    return _known(test, joined(y, x, paired), vector, trend)


def _phillips_ouliaris(
    trend: str, bandwidth: int | str, kernel: str, statistic: str
) -> PhillipsOuliaris:
    options.choice("trend", trend, TERMS)
    options.choice("statistic", statistic, (*STATISTICS, *VARIANCE_RATIOS))
    return PhillipsOuliaris(trend, Bandwidth.parse(bandwidth, kernel), 2, statistic)


@applies(_phillips_ouliaris, unless=("x", "vector"))
def phillips_ouliaris(
    y: Any,
    x: Any = None,
    *,
    trend: str = "c",
    bandwidth: int | str = "newey-west",
    kernel: str = "bartlett",
    statistic: str = "t",
    vector: Any = None,
    paired: bool | None = None,
    pvalue: str | None = "finite",
) -> ResidualResult:
    r"""Test the null of no cointegration with the statistics of Phillips and Ouliaris (1990).

    Args:
        statistic: ``"t"`` for $Z_t$ and ``"rho"`` for $Z_\alpha$, which correct the residuals'
            first-order regression as ``phillips_perron`` does. Or the variance ratios ``"pu"`` and
            ``"pz"``, which reject when large. $P_z$ does not depend on which series comes first.
        bandwidth, kernel: As in ``phillips_perron``.
        vector: Known weights for the series. The test is then ``phillips_perron`` on their
            combination.

    The other arguments are those of ``engle_granger``. The statistics are arch's at any given
    bandwidth, and the Z statistics also under a rule. For the variance ratios arch applies the
    rule to the sum of the series, which depends on their units; jaxur's choice does not.

    >>> import jaxur as ju
    >>> r = ju.phillips_ouliaris(ju.datasets.danish_money(), statistic="pz")
    >>> bool(r.reject())
    False
    """
    procedure = _phillips_ouliaris(trend, bandwidth, kernel, statistic)
    if vector is None:
        return apply_test(procedure, joined(y, x, paired), pvalue, y)
    options.choice("with a vector, statistic", statistic, STATISTICS)
    test = partial(
        phillips_perron,
        trend=trend,
        bandwidth=bandwidth,
        kernel=kernel,
        statistic=statistic,
        pvalue=pvalue,
    )
    return _known(test, joined(y, x, paired), vector, trend)
