"""The residual test of Kao (1999), for units that share their slopes.

e is the residual of the regression with fixed effects, and t the t-ratio of one pooled ADF
regression of e. With s^2 and w^2 the variance and the long-run variance of dy given dx,

    ADF = (t + sqrt(6N) s / (2w)) / sqrt(w^2 / (2 s^2) + 3 s^2 / (10 w^2)).
"""

from typing import Any, Self

import jax
import numpy as np
from jax import Array

from jaxur.cointegration.system_procedure import SystemProcedure
from jaxur.data.batch import Batch
from jaxur.data.panel_systems import as_panel_of_systems
from jaxur.distributions import curve, null
from jaxur.distributions.procedure import Estimate
from jaxur.inference.parsing import applies
from jaxur.numerics import relations
from jaxur.numerics.lags import Lags
from jaxur.numerics.least_squares.nested import solve_gram
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.masks import lagged, positive, rows
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.trend import ols_detrend
from jaxur.panel.cointegration import kao_law
from jaxur.panel.cointegration.system_panel import Figures, SystemPanel, inflation
from jaxur.panel.panel_procedure import FEWEST_DOF
from jaxur.panel.pooled import Context, UnitFigures, standardised
from jaxur.panel.preparation import apply_panel_test
from jaxur.panel.result import PanelResult
from jaxur.runtime import options
from jaxur.runtime.arrays import jnp, lax, vmap
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node
from jaxur.runtime.vectorise import vectorised


class _UnitTerms(SystemProcedure):
    name = "pooled_residuals"
    title = "Dickey-Fuller t-ratio, at the pooled slopes and lag coefficients"

    def hypotheses(self) -> tuple[str, str]:
        return "the residuals have a unit root", "they are stationary"


def _net(y: Array, x: list[Array], left: list[Array] | None = None) -> Array:
    """y less its regression on x over all units, with the instruments ``left`` if there are any."""
    if not x:
        return y
    flat = (jnp.stack(own).reshape(len(own), -1) for own in (left or x, [*x, y]))
    products = jnp.matmul(next(flat), next(flat).T, precision="highest")
    sizes = lax.stop_gradient(jnp.diagonal(products))[:, None]
    gram = jnp.pad(products, ((0, 1), (0, 0)))[..., None]
    b = solve_gram(gram, jnp.finfo(y.dtype).eps ** 0.75 * sizes)[:, 0]
    return y - sum(b[j] * own for j, own in enumerate(x))


class Kao(SystemPanel):
    """A block of units is one panel."""

    name = "kao"
    title = "Kao's panel cointegration test"
    implied = ("trend",)

    tuning: Lags
    kernel: Bandwidth

    @property
    def unit(self) -> _UnitTerms:
        return _UnitTerms(self.trend, self.tuning, self.dim)

    @property
    def scorer(self) -> Self:
        """In a wide panel the slopes are as good as known. ``kao_law`` adds their error."""
        return super().scorer._replace(dim=1)

    def min_length(self, order: int) -> int:
        return order + self.dim + FEWEST_DOF + 2

    def _smoothed(self, series: Series, order: Array, bound: int) -> Array:
        """The kernel's weighted sum of each entry's neighbours."""
        x, weights = series.values, self.kernel.weights(order, bound + 1, series.values.dtype)
        ahead = jnp.pad(x, ((0, bound), (0, 0)))
        near = (lagged(x, j) + ahead[j : j + len(x)] for j in range(1, bound + 1))
        return x + sum(weights[j][None] * own for j, own in enumerate(near))

    def of_systems(self, series: list[Series], order: Array, bound: int) -> Figures:
        own = relations.related(series, 1).errors
        exact = own.sum_of_squares() <= own.nobs * own.noise**2
        ok = (status := flag(own.status, exact, Status.DEGENERATE)) == 0
        least = [jnp.where(ok, each.scale, jnp.inf).min() for each in series]
        shared = [
            each._replace(
                values=jnp.where(ok[None], each.values, 0)
                * jnp.where(ok, low / each.scale, 1)[None]
            )
            for each, low in zip(series, least, strict=True)
        ]
        y, *x = (ols_detrend(each, 1) for each in shared)
        e = y._replace(values=_net(y.values, [each.values for each in x]), status=status)

        sample, de = e.inside & (rows(len(y.values)) > order[None]), e.differences()
        lags = [
            jnp.where(sample & (j <= order[None]), lagged(de, j), 0) for j in range(1, bound + 1)
        ]
        level, change = (_net(jnp.where(sample, a, 0), lags) for a in (lagged(e.values, 1), de))
        sums = [(a * b).sum(0) for a, b in ((level, change), (level, level), (change, change))]
        nobs = jnp.maximum(e.length - 1 - order, 1)

        dy, *dx = map(relations.changes, shared)
        window = self.orders(lambda n: self.kernel.order(n, 0), y)
        short = _net(dy.values, steps := [each.values for each in dx])
        long = _net(dy.values, steps, [self._smoothed(each, *window) for each in dx])
        variances = [
            (short**2).sum(0),
            (long * self._smoothed(dy._replace(values=long), *window)).sum(0),
        ]

        # The size of the unit, in which a simulation measures them all alike
        size = (1 / least[0]) ** 2 if self.dim == 1 else 1.0
        measures = [size * own for own in (*sums, *variances)] + [nobs.astype(de.dtype)]
        t = sums[0] / jnp.sqrt(
            positive(sums[1] * sums[2] - sums[0] ** 2) / positive(measures[-1] - 1)
        )
        found = Estimate(t, order, nobs, status, window[0])
        return found, measures, standardised(change, e, order + 1)

    def each_unit(self, batch: Batch) -> tuple[UnitFigures, Any]:
        return vectorised(_EachPanel(self._replace(units=0), batch.epsilon), (batch.values, 3))

    def of_panels(self, paths: Array, lengths: Array, context: Context) -> Array:
        measures = vmap(lambda panel: self.measured(panel, lengths).T, -1)(paths)
        return self.combined(measures, (lengths > 0)[None], context.constants[None])[0]

    def growth(self, length: int) -> np.ndarray:
        return float(length) ** np.array([1, 2, 1, 1, 1, 1])

    def constants(self, lengths: Any, longest: int) -> Any:
        return namespace(lengths).zeros((*lengths.shape[:-1], 0))

    def unadjusted(self, sums: Any, count: Any) -> Any:
        cross, levels, changes, _, _, nobs = (sums[..., i] for i in range(6))
        dof = nobs - 1 - (self.tuning.value or 0)
        return cross / ((levels * changes - cross**2) / dof) ** 0.5

    def pool(self, sums: Any, count: Any, constants: Any) -> Any:
        ratio = sums[..., 3] / sums[..., 4]
        centred = self.unadjusted(sums, count) + (1.5 * count * ratio) ** 0.5
        return centred / (0.5 / ratio + 0.3 * ratio) ** 0.5

    def law(self, lengths: Any, longest: int) -> null.Null:
        law = super().law(lengths, longest)
        xp = namespace(law.knots)
        shift, source = kao_law.shift(self, xp.asarray(lengths), longest)
        values = xp.sinh(law.knots) + xp.asarray(shift, law.knots.dtype)
        return null.Null(curve.to_scale(values, False), law.source | source)

    def widened(self, law: null.Null, measures: Any, ok: Any) -> null.Null:
        xp = namespace(measures)
        measures, ok = xp.where(ok[..., None], measures, 1), ok | ~ok.any(-1, keepdims=True)
        factor = inflation(measures[..., 3] / measures[..., 5], measures[..., 5], ok)[..., None]
        values = xp.sinh(xp.asarray(law.knots, measures.dtype))
        middle = values[..., curve.SPANS // 2, None]
        return law._replace(knots=xp.arcsinh(middle + (values - middle) * factor**0.5))

    def hypotheses(self) -> tuple[str, str]:
        return super().hypotheses()[0], "all units are cointegrated, with the same slopes"

    def options(self) -> dict[str, Any]:
        own = {name: value for name, value in super().options().items() if name != "kernel"}
        return own | {"bandwidth": self.kernel.describe()["bandwidth"]}


class _EachPanel(Node):
    runs_on_numpy = True

    test: Kao
    epsilon: float

    def __call__(self, panels: Array) -> tuple[UnitFigures, Array]:
        def one(panel: Array) -> tuple[UnitFigures, Array]:
            y, length = relations.aligned(panel.transpose(1, 2, 0))
            return jax.tree.map(jnp.transpose, self.test.of_units(y, length, self.epsilon)), length

        return vmap(one)(panels)


def _procedure(lags: int, bandwidth: int | str | None, demean: bool) -> Kao:
    tuning = Lags("fixed", options.integer("lags", lags))
    return Kao("c", tuning, Bandwidth.of_length(bandwidth), demean=demean)


@applies(_procedure, unless=("x", "data"))
def kao(
    y: Any,
    x: Any = None,
    *,
    lags: int = 1,
    bandwidth: int | str | None = None,
    demean: bool = False,
    pvalue: str | None = "finite",
    data: Any = None,
    unit: Any = None,
    time: Any = None,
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
    return apply_panel_test(_procedure(lags, bandwidth, demean), batch, pvalue, variables)
