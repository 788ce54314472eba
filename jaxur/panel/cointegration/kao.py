"""The residual test of Kao (1999), for units that share their slopes.

e is the residual of the regression with fixed effects, and t the t-ratio of one pooled ADF
regression of e. With s^2 and w^2 the variance and the long-run variance of dy given dx,

    ADF = (t + sqrt(6N) s / (2w)) / sqrt(w^2 / (2 s^2) + 3 s^2 / (10 w^2)).
"""

from functools import partial

import jax
import numpy as np
from jax import Array

from jaxur.data.batch import Batch
from jaxur.data.panel_systems import as_panel_of_systems
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.test import About, Key, Test, builder
from jaxur.inference.parsing import applies
from jaxur.numerics import relations
from jaxur.numerics.lags import Lags
from jaxur.numerics.least_squares.nested import solve_gram
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.masks import lagged, positive, rows
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.trend import ols_detrend
from jaxur.panel.cointegration.kao_law import WithEstimatedSlopes
from jaxur.panel.cointegration.system_panel import (
    Figures,
    about_relations,
    orders,
    pooled_systems,
    route_of,
    unit_test_without_pvalue,
)
from jaxur.panel.panels import Panels
from jaxur.panel.pooling import (
    Combine,
    Context,
    Scores,
    UnitFigures,
    pooling_of,
    standardised,
    with_panel_fields,
)
from jaxur.panel.preparation import apply_panel_test
from jaxur.panel.result import PanelResult
from jaxur.panel.unit_tests import FEWEST_DOF
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Label, PanelLike
from jaxur.runtime.arrays import jnp, lax, vmap
from jaxur.runtime.pytree import Node
from jaxur.runtime.vectorise import vectorised


def _net(y: Array, x: list[Array], left: list[Array] | None = None) -> Array:
    """Return y less its regression on x over all units, with any instruments ``left``."""
    if not x:
        return y
    flat = (jnp.stack(columns).reshape(len(columns), -1) for columns in (left or x, [*x, y]))
    products = jnp.matmul(next(flat), next(flat).T, precision="highest")
    sizes = lax.stop_gradient(jnp.diagonal(products))[:, None]
    gram = jnp.pad(products, ((0, 1), (0, 0)))[..., None]
    b = solve_gram(gram, jnp.finfo(y.dtype).eps ** 0.75 * sizes)[:, 0]
    return y - sum(b[j] * regressor for j, regressor in enumerate(x))


def _smoothed(series: Series, kernel: Bandwidth, order: Array, bound: int) -> Array:
    """Return the kernel's weighted sum of each entry's neighbours."""
    x, weights = series.values, kernel.weights(order, bound + 1, series.values.dtype)
    ahead = jnp.pad(x, ((0, bound), (0, 0)))
    near = (lagged(x, j) + ahead[j : j + len(x)] for j in range(1, bound + 1))
    return x + sum(weights[j][None] * neighbours for j, neighbours in enumerate(near))


def _of_one_panel(
    series: list[Series], order: Array, bound: int, *, kernel: Bandwidth, shortest: int
) -> Figures:
    """Return the figures of a block of units that are one panel."""
    unit_errors = relations.cointegrating_regression(series, 1).errors
    exact = unit_errors.sum_of_squares() <= unit_errors.nobs * unit_errors.noise**2
    ok = (status := flag(unit_errors.status, exact, Status.DEGENERATE)) == 0
    least = [jnp.where(ok, each.scale, jnp.inf).min() for each in series]
    shared = [
        each._replace(
            values=jnp.where(ok[None], each.values, 0) * jnp.where(ok, low / each.scale, 1)[None]
        )
        for each, low in zip(series, least, strict=True)
    ]
    y, *x = (ols_detrend(each, 1) for each in shared)
    e = y._replace(values=_net(y.values, [each.values for each in x]), status=status)

    sample, de = e.inside & (rows(len(y.values)) > order[None]), e.differences()
    lags = [jnp.where(sample & (j <= order[None]), lagged(de, j), 0) for j in range(1, bound + 1)]
    level, change = (_net(jnp.where(sample, a, 0), lags) for a in (lagged(e.values, 1), de))
    sums = [(a * b).sum(0) for a, b in ((level, change), (level, level), (change, change))]
    nobs = jnp.maximum(e.length - 1 - order, 1)

    dy, *dx = map(relations.changes, shared)
    window = orders(lambda n: kernel.order(n, 0), y, shortest)
    short = _net(dy.values, steps := [each.values for each in dx])
    long = _net(dy.values, steps, [_smoothed(each, kernel, *window) for each in dx])
    variances = [
        (short**2).sum(0),
        (long * _smoothed(dy._replace(values=long), kernel, *window)).sum(0),
    ]

    # The size of the unit, in which a simulation measures them all alike
    size = (1 / least[0]) ** 2 if len(series) == 1 else 1.0
    measures = [size * unit_sum for unit_sum in (*sums, *variances)] + [nobs.astype(de.dtype)]
    t = sums[0] / jnp.sqrt(positive(sums[1] * sums[2] - sums[0] ** 2) / positive(measures[-1] - 1))
    estimate = Estimate(t, order, nobs, status, window[0])
    return estimate, measures, standardised(change, e, order + 1)


class _EachPanel(Node):
    runs_on_numpy = True

    test: Test
    epsilon: float

    def __call__(self, panels: Array) -> tuple[UnitFigures, Array]:
        def one(panel: Array) -> tuple[UnitFigures, Array]:
            y, length = relations.aligned(panel.transpose(1, 2, 0))
            figures = pooling_of(self.test).route.of_units(self.test, y, length, self.epsilon)
            return jax.tree.map(jnp.transpose, figures), length

        return vmap(one)(panels)


def _each_panel(test: Test, batch: Batch) -> tuple[UnitFigures, AnyArray]:
    return vectorised(
        _EachPanel(with_panel_fields(test, units=0), batch.epsilon), (batch.values, 3)
    )


def _of_paths(test: Test, paths: Array, lengths: Array, context: Context) -> Array:
    pooling = pooling_of(test)
    measures = vmap(lambda panel: pooling.measured(test, panel, lengths).T, -1)(paths)
    return jnp.asarray(pooling.combine(measures, (lengths > 0)[None], context.constants[None])[0])


def _combine(lags: int) -> Combine:
    def t_ratio(sums: AnyArray, count: AnyArray) -> AnyArray:
        cross, levels, changes, _, _, nobs = (sums[..., i] for i in range(6))
        return cross / ((levels * changes - cross**2) / (nobs - 1 - lags)) ** 0.5

    def adf(sums: AnyArray, count: AnyArray, constants: AnyArray) -> AnyArray:
        ratio = sums[..., 3] / sums[..., 4]
        centred = t_ratio(sums, count) + (1.5 * count * ratio) ** 0.5
        return centred / (0.5 / ratio + 0.3 * ratio) ** 0.5

    return Combine(adf, t_ratio)


@builder()
def _unit_test(tuning: Lags, kernel: Bandwidth, dim: int) -> Test:
    title = "Dickey-Fuller t-ratio, at the pooled slopes and lag coefficients"
    about = About(title, "the residuals have a unit root", "they are stationary")
    shortest = (tuning.value or 0) + dim + FEWEST_DOF + 2
    statistic = partial(_of_one_panel, kernel=kernel, shortest=shortest)
    return unit_test_without_pvalue("pooled_residuals", about, statistic, "c", tuning, dim)


@builder()
def kao_test(tuning: Lags, kernel: Bandwidth, panel: Panels) -> Test:
    dim = panel.dim or 2
    unit = _unit_test(tuning, kernel, dim)
    given = {**tuning.key, **panel.key, "bandwidth": kernel.key["bandwidth"]}
    alternative = "all units are cointegrated, with the same slopes"
    return pooled_systems(
        unit,
        _combine(tuning.value or 0),
        panel,
        Key("kao", trend="c", **given),
        about_relations("Kao's panel cointegration test", alternative)._replace(options=given),
        unit.needs.but(min_length=lambda lags: lags + dim + FEWEST_DOF + 2),
        scores=Scores(
            growth=lambda length: float(length) ** np.array([1, 2, 1, 1, 1, 1]),
            # In a wide panel the slopes are as good as known. The law adds their error.
            scorer=lambda: kao_test(tuning, kernel, panel._replace(units=0, dim=1, demean=False)),
        ),
        for_drift='Use pedroni or westerlund with trend="ct".',
        law=WithEstimatedSlopes(),
        route=route_of(unit.statistic, _each_panel)._replace(of_paths=_of_paths),
    )


def _parse(lags: int, bandwidth: int | str | None, demean: bool) -> Test:
    tuning = Lags("fixed", options.integer("lags", lags))
    return kao_test(tuning, Bandwidth.of_length(bandwidth), Panels.parse(demean, of_systems=True))


@applies(_parse, unless=("x", "data"))
def kao(
    y: PanelLike,
    x: PanelLike = None,
    *,
    lags: int = 1,
    bandwidth: int | str | None = None,
    demean: bool = False,
    pvalue: str | None = "finite",
    gaps: str | None = None,
    data: PanelLike = None,
    unit: Label = None,
    time: Label = None,
) -> PanelResult:
    """Test that no unit is cointegrated, where all have the same slopes (Kao 1999).

    The units have their own constants and no trends. ``stat`` is Kao's ADF statistic, and
    ``unadjusted`` the t-ratio of the pooled regression of the residuals. Kao's statistic is not
    centred at zero in a short, narrow or unbalanced panel, so read it against ``critical_value``.
    The p-value that other packages print is that of ``pvalue="asymptotic"``. If the slopes may
    differ or the series drift, use ``pedroni``.

    Args:
        lags: Those of the pooled regression. With none, the statistic is Kao's $DF^*_t$.
        bandwidth: That of the Bartlett kernel. By default ``"short"``, as in ``pedroni``.

    The other arguments are those of ``pedroni``.

    >>> import numpy as np, jaxur as ju
    >>> panel = np.asarray(ju.CointegratedPanel(20, c=-20, slope=1).sample(0, 60))
    >>> bool(ju.kao(panel[..., 0], panel[..., 1]).reject())
    True
    """
    batch, variables = as_panel_of_systems(y, x, data, unit, time)
    return apply_panel_test(_parse(lags, bandwidth, demean), batch, pvalue, variables, gaps=gaps)
