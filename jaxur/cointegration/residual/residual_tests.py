"""The tests of Engle and Granger and of Phillips and Ouliaris, from the user's data to a result."""

import dataclasses
from collections.abc import Callable
from functools import partial

import jax
import numpy as np
from jax import Array

from jaxur.cointegration.residual import statistics
from jaxur.cointegration.residual.static import Static, static_regression
from jaxur.cointegration.residual.statistics import VARIANCE_RATIOS
from jaxur.cointegration.system_law import system_law
from jaxur.cointegration.systems import Systems
from jaxur.data.batch import Batch
from jaxur.data.gaps import Remedy, in_the_data
from jaxur.data.matching import by_name
from jaxur.data.system_input import join_y_and_x, labels_of
from jaxur.distributions import nulls
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.law import Law
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import Null
from jaxur.distributions.sides import Sides
from jaxur.distributions.test import About, Extras, Key, Test, builder
from jaxur.inference import display, evidence
from jaxur.inference.apply import apply_test
from jaxur.inference.data_plots import WithEquilibriumError, remember
from jaxur.inference.findings import Findings
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.numerics.lags import Lags
from jaxur.numerics.least_squares.factor import Columns
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.series import noise_of
from jaxur.numerics.status import silenced
from jaxur.numerics.system import System
from jaxur.numerics.trend import TERMS
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, DataLike, Numeric
from jaxur.runtime.arrays import jnp, on_given_arrays, vmap
from jaxur.runtime.precision import namespace
from jaxur.simulation.walks import RandomWalks
from jaxur.trends.ols import ols
from jaxur.unitroot.adf import adf
from jaxur.unitroot.dickey_fuller import STATISTICS, adf_statistic
from jaxur.unitroot.phillips_perron import phillips_perron


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class ResidualResult(TestResult, WithEquilibriumError):
    """A ``TestResult`` with the cointegrating regression behind it.

    Attributes:
        vector: ``(..., m)``, the weights (1, -b) of the series, or the known vector.
        deterministic: ``(..., terms)``, the coefficients of $1$, $t$ and $t^2$, from $t = 0$.
        residuals: ``(..., T)``, the weighted series less those terms. NaN outside the sample.
        variables: The names of the m series.
    """

    vector: Numeric
    deterministic: AnyArray
    residuals: AnyArray
    variables: tuple[str, ...] = dataclasses.field(metadata={"static": True})

    def _report(self) -> display.Report:
        report = super()._report()
        if not display.readable(self) or np.ndim(self.status):
            return report
        weights = zip(display.figures(self.vector, "+.5g"), self.variables, strict=True)
        return report._replace(facts={**report.facts, "Vector": " ".join(map(" ".join, weights))})


OfFit = Callable[[System, Columns, Static, Array, int], Estimate]


def _report(findings: Findings, batch: Batch, pvalue: str | None, y: DataLike) -> Findings:
    details = dict(findings.estimate.details or {})
    details["residuals"] = details["residuals"][..., : batch.values.shape[-2]]
    del details["half_life"]  # which only a screen of pairs shows
    build = partial(ResidualResult, variables=labels_of(batch, "y"))
    return findings._replace(estimate=findings.estimate._replace(details=details), build=build)


def _of_residuals(
    key: Key, title: str, of_fit: OfFit, trend: str, dim: int, sides: Sides, needs: Needs, law: Law
) -> Test:
    """Make the test that fits the cointegrating regression, and applies ``of_fit`` to that."""
    terms = TERMS[trend]

    def statistic(systems: System, order: Array, bound: int, detailed: bool = False) -> Estimate:
        fixed = vmap(lambda system: system.trends(terms))(systems)
        fit = vmap(static_regression)(systems, fixed)
        estimate = of_fit(systems, fixed, fit, order, bound)
        if not detailed:
            return estimate
        describe = partial(statistics.regression_details, terms=terms)
        return estimate._replace(details=vmap(describe)(systems, fit, estimate))

    return Test(
        key,
        About(title, "the series are not cointegrated", "the series are cointegrated"),
        statistic,
        Systems(dim, anchored=terms > 0),
        Null.of(RandomWalks(dim), terms, sides),
        needs.but(width=lambda order: dim, one_pass=0),
        law,
        Extras(detailed=partial(statistic, detailed=True), report=_report),
    )


def _limit_family(trend: str, statistic: str, dim: int) -> Callable[[], Test]:
    return lambda: phillips_ouliaris_test(trend, Bandwidth("bartlett", "fixed"), statistic, dim)


@builder()
def engle_granger_test(trend: str, tuning: Lags, statistic: str = "t", dim: int = 2) -> Test:
    def of_fit(systems: System, fixed: Columns, fit: Static, order: Array, bound: int) -> Estimate:
        u = fit.for_test(systems, bound)
        return adf_statistic(u, order, bound, terms=0, tuning=tuning, statistic=statistic)

    return _of_residuals(
        Key("engle_granger", trend=trend, **tuning.key, series=dim, statistic=statistic),
        "Engle-Granger test",
        of_fit,
        trend,
        dim,
        nulls.LEFT,
        Needs.of_lags(tuning, 0, min_length=lambda lags: max(2 * lags + 3, dim + TERMS[trend] + 3)),
        system_law(dim, deep=True, same_limit_as=_limit_family(trend, statistic, dim)),
    )


@builder()
def phillips_ouliaris_test(trend: str, tuning: Bandwidth, statistic: str, dim: int = 2) -> Test:
    is_ratio = statistic in VARIANCE_RATIOS
    regressors = TERMS[trend] + dim * (2 if is_ratio else 1)

    def of_fit(systems: System, fixed: Columns, fit: Static, order: Array, bound: int) -> Estimate:
        if not is_ratio:
            u = fit.for_test(systems, 0)
            return statistics.phillips_z_statistic(u, tuning, statistic, order, bound)
        one = partial(statistics.variance_ratio, bound=bound, tuning=tuning, statistic=statistic)
        return vmap(one)(systems, fixed, fit, order)

    return _of_residuals(
        Key("phillips_ouliaris", trend=trend, **tuning.key, series=dim, statistic=statistic),
        "Phillips-Ouliaris test",
        of_fit,
        trend,
        dim,
        nulls.RIGHT_OF_POSITIVE if is_ratio else nulls.LEFT,
        Needs.of_kernel(tuning, regressors),
        system_law(dim, same_limit_as=_limit_family(trend, statistic, dim)),
    )


@on_given_arrays
def _spread(values: AnyArray, weights: AnyArray, epsilon: float) -> AnyArray:
    """Return the weighted sum of each system's series, with NaN where one of them is missing."""
    missing = jnp.isnan(values)
    parts = jnp.multiply(
        *jnp.broadcast_arrays(jnp.where(missing, 0, values), weights[..., None, :])
    )
    spread, rounding = parts.sum(-1), noise_of(abs(parts).sum(-1), epsilon)
    # An identity among the series leaves only rounding error, which is no series to test.
    exact = ((abs(spread) <= rounding) & jnp.isfinite(rounding)).all(-1, keepdims=True)
    gaps = jnp.broadcast_to(missing.any(-1), spread.shape)
    return jnp.where(gaps, jnp.nan, jnp.where(exact, 0, spread))


def _known(
    test: Callable[..., TestResult], batch: Batch, vector: Numeric, trend: str, gaps: str | None
) -> ResidualResult:
    weights = options.numbers("vector", by_name("vector", vector, labels_of(batch, "y"), -1))
    dim = batch.values.shape[-1]
    options.require("vector", vector, weights.shape[-1:] == (dim,), f"{dim} weights, one a series")
    options.require("vector", vector, (weights != 0).any(-1), "not all zero")
    weights = weights.astype(batch.dtype)
    spread = _spread(batch.values, weights, batch.epsilon)
    result, whole = test(spread), Batch(spread, None)
    whole = whole if gaps is None else Remedy(gaps, -1, TERMS[trend])(whole)
    terms, residuals = spread[..., :0], whole.values
    if trend != "n":
        with silenced():
            fit = ols(whole.values, trend=trend)
        terms, residuals = fit.coefficients, fit.residuals
    about = result._about._replace(
        title=f"{result._about.title} of a known vector",
        null="this combination of the series has a unit root",
        alternative="the series are cointegrated with this vector",
    )
    shared = {field.name: getattr(result, field.name) for field in dataclasses.fields(TestResult)}
    known = ResidualResult(
        **(shared | {"_about": about}),
        vector=namespace(spread).broadcast_to(weights, (*spread.shape[:-1], dim)),
        deterministic=terms,
        residuals=in_the_data(residuals, whole.periods),
        variables=labels_of(batch, "y"),
    )
    return evidence.carry_over(result, remember(known, batch, -2))


def _engle_granger(
    trend: str, lags: int | str, max_lags: int | None, min_lags: int, statistic: str
) -> Test:
    options.choice("trend", trend, TERMS)
    options.choice("statistic", statistic, STATISTICS)
    return engle_granger_test(trend, Lags.parse(lags, max_lags, min_lags), statistic)


@applies(_engle_granger, unless=("x", "vector"))
def engle_granger(
    y: DataLike,
    x: DataLike = None,
    *,
    trend: str = "c",
    lags: int | str = "bic",
    max_lags: int | None = None,
    min_lags: int = 0,
    statistic: str = "t",
    vector: Numeric = None,
    paired: bool | None = None,
    pvalue: str | None = "finite",
    gaps: str | None = None,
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
    test = _engle_granger(trend, lags, max_lags, min_lags, statistic)
    if vector is None:
        return apply_test(test, join_y_and_x(y, x, paired), pvalue, y, gaps=gaps)
    of_one = partial(
        adf,
        trend=trend,
        lags=lags,
        max_lags=max_lags,
        min_lags=min_lags,
        statistic=statistic,
        pvalue=pvalue,
        gaps=gaps,
    )
    return _known(of_one, join_y_and_x(y, x, paired), vector, trend, gaps)


def _phillips_ouliaris(trend: str, bandwidth: int | str, kernel: str, statistic: str) -> Test:
    options.choice("trend", trend, TERMS)
    options.choice("statistic", statistic, (*STATISTICS, *VARIANCE_RATIOS))
    return phillips_ouliaris_test(trend, Bandwidth.parse(bandwidth, kernel), statistic)


@applies(_phillips_ouliaris, unless=("x", "vector"))
def phillips_ouliaris(
    y: DataLike,
    x: DataLike = None,
    *,
    trend: str = "c",
    bandwidth: int | str = "newey-west",
    kernel: str = "bartlett",
    statistic: str = "t",
    vector: Numeric = None,
    paired: bool | None = None,
    pvalue: str | None = "finite",
    gaps: str | None = None,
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
    test = _phillips_ouliaris(trend, bandwidth, kernel, statistic)
    if vector is None:
        return apply_test(test, join_y_and_x(y, x, paired), pvalue, y, gaps=gaps)
    options.choice("with a vector, statistic", statistic, STATISTICS)
    of_one = partial(
        phillips_perron,
        trend=trend,
        bandwidth=bandwidth,
        kernel=kernel,
        statistic=statistic,
        pvalue=pvalue,
        gaps=gaps,
    )
    return _known(of_one, join_y_and_x(y, x, paired), vector, trend, gaps)
