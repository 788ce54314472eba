"""The test of Dumitrescu and Hurlin (2012) that x Granger-causes y in no unit.

    y_it = z_t'a_i + sum over j = 1, ..., K of (g_ij y_{i,t-j} + b_ij'x_{i,t-j}) + e_it

Each unit's Wald statistic W_i of all its b is taken to be r times an F variable, where r counts
them. The panel's statistic is the sum of the W_i, centred and scaled by the moments of that law.
"""

from functools import partial
from typing import Any

from jax import Array

from jaxur.data.batch import Batch
from jaxur.data.panel_systems import as_panel_of_systems
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.test import About, Key, Test, builder
from jaxur.inference.assumptions import integrated_panel
from jaxur.inference.parsing import applies
from jaxur.numerics.least_squares.few import regress
from jaxur.numerics.masks import lagged, positive, rows
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.trend import TERMS, deterministics, subtract_rough_trend
from jaxur.panel.cointegration.system_panel import Figures
from jaxur.panel.cointegration.unit_wald_tests import (
    pooled_regressions,
    summed_over_units,
    unit_regression,
)
from jaxur.panel.panels import Panels
from jaxur.panel.pooled import STANDARDISED_SUM
from jaxur.panel.pooling import standardised
from jaxur.panel.preparation import apply_panel_test
from jaxur.panel.result import PanelResult
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Label, PanelLike
from jaxur.runtime.arrays import jnp
from jaxur.runtime.precision import namespace
from jaxur.simulation.dynamic_panel import DynamicPanel

_FEWEST_DOF = 7  # from which an F variable has its third moment


def _wald(series: list[Series], order: Array, bound: int, *, terms: int, lags: int) -> Figures:
    series = [subtract_rough_trend(variable, terms) for variable in series]
    y = series[0]
    used = y.inside & (rows(len(y.values)) >= lags)
    past = [(variable, lagged(variable.values, j + 1)) for variable in series for j in range(lags)]
    columns = [jnp.where(used, a, 0) for a in (*deterministics(y, terms), *(a for _, a in past))]
    target = jnp.where(used, y.values, 0)
    fit, without = regress(target, columns), regress(target, columns[: terms + lags])
    rss, status, nobs = (fit.residuals**2).sum(0), y.status, y.length - lags
    share = float(jnp.finfo(rss.dtype).eps) ** 0.75
    for (variable, _), pivot in zip(past, fit.pivots[terms:], strict=True):
        floor = share * variable.sum_of_squares() + variable.nobs * variable.noise**2
        status = flag(status, pivot <= floor, Status.COLLINEAR)
    exact = rss <= share * y.sum_of_squares() + y.nobs * y.noise**2
    status, dof = flag(status, exact, Status.DEGENERATE), (nobs - len(columns)).astype(rss.dtype)
    wald = ((without.residuals - fit.residuals) ** 2).sum(0) * dof / positive(rss)
    residuals = standardised(fit.residuals, y._replace(status=status), 0 * status + lags)
    return Estimate(wald, 0 * status + lags, nobs, status), [wald], residuals


@builder()
def _unit_test(trend: str, lags: int, dim: int) -> Test:
    terms = TERMS[trend]
    return unit_regression(
        Key("granger", trend=trend, order=lags, series=dim),
        About("Wald statistic of the lags of x", "x does not Granger-cause y", "it does"),
        partial(_wald, terms=terms, lags=lags),
        terms,
        dim,
        Needs(lambda order: lags * (dim + 1) + terms + _FEWEST_DOF),
    )


def _remarks(batch: Batch, result: Any, variables: tuple[str, ...]) -> list[str]:
    effect = "The test supposes stationary series, and then rejects too often. Pass their changes."
    direction = f"Here y is {variables[0]!r}, and x is {options.listing(variables[1:])}."
    return [direction] * (variables[0] != "y") + integrated_panel(batch, variables, effect)


@builder()
def dumitrescu_hurlin_test(trend: str, lags: int, panel: Panels) -> Test:
    unit, count = _unit_test(trend, lags, panel.dim or 2), lags * ((panel.dim or 2) - 1)

    def of_the_sum(lengths: AnyArray, used: AnyArray) -> list[AnyArray]:
        d = lengths - unit.needs.shortest + _FEWEST_DOF
        variance = 2 * count * d**2 * (count + d - 2) / ((d - 2) ** 2 * (d - 4))
        third = 4 * variance * d * (2 * count + d - 2) / ((d - 2) * (d - 6))
        return summed_over_units(used, count * d / (d - 2), variance, third)

    def constants(test: Test, lengths: AnyArray, longest: int) -> AnyArray:
        xp = namespace(lengths)
        sums = of_the_sum(xp.maximum(lengths, unit.needs.shortest).astype(float), lengths > 0)
        return xp.stack(sums[:2], -1)

    def cumulants(lengths: AnyArray, used: AnyArray) -> tuple[AnyArray, AnyArray, AnyArray]:
        _, variance, third = of_the_sum(lengths, used)
        return 0 * third, 1 + 0 * third, third / variance**1.5

    return pooled_regressions(
        unit,
        STANDARDISED_SUM._replace(constants=constants, shows_unadjusted=True),
        cumulants,
        panel,
        Key("dumitrescu_hurlin", trend=trend, order=lags, **panel.key),
        About("Dumitrescu-Hurlin test", "x Granger-causes y in no unit", "it does in some"),
        process=DynamicPanel(delay=1),
        net_of_x=False,
        assumptions=_remarks,
    )


def _parse(order: int, trend: str, demean: bool) -> Test:
    options.choice("trend", trend, ("n", "c", "ct"))
    panel = Panels.parse(demean, of_systems=True)
    return dumitrescu_hurlin_test(trend, options.integer("order", order, 1), panel)


@applies(_parse, unless=("x", "data"))
def dumitrescu_hurlin(
    y: PanelLike,
    x: PanelLike = None,
    *,
    order: int = 1,
    trend: str = "c",
    demean: bool = False,
    pvalue: str | None = "finite",
    gaps: str | None = None,
    data: PanelLike = None,
    unit: Label = None,
    time: Label = None,
) -> PanelResult:
    r"""Test that x Granger-causes y in no unit, as Dumitrescu and Hurlin (2012) do.

    Each unit's y is regressed on its own past and on that of x, with coefficients of its own.
    ``stat`` is the paper's $\tilde Z$, ``unadjusted`` is the mean Wald statistic $\bar W$, and
    ``units`` holds the Wald statistics. Several x are tested together. The series must be
    stationary. The test rejects for large values alone, where plm and Stata take both tails.

    Args:
        order: The lags of y and of x.
        trend, pvalue: As in ``pesaran_yamagata``.

    The other arguments are those of ``pedroni``.

    >>> import numpy as np, jaxur as ju
    >>> panel = np.asarray(ju.DynamicPanel(20, slope=0.3, delay=1).sample(0, 40))
    >>> ju.dumitrescu_hurlin(np.stack([panel, panel[..., ::-1]])).reject()
    array([ True, False])
    """
    batch, variables = as_panel_of_systems(y, x, data, unit, time)
    return apply_panel_test(_parse(order, trend, demean), batch, pvalue, variables, gaps=gaps)
