"""The test of Banerjee and Carrion-i-Silvestre (2017), for cointegration beside a common factor.

The pooled CCE estimate b of the slopes is consistent whether or not there is a relation. The
statistic is then Pesaran's CIPS of y_it - b'x_it, which still holds the factor.
"""

import dataclasses
from functools import partial

import jax
import numpy as np
from jax import Array

from jaxur.data.batch import Batch
from jaxur.data.panel_systems import as_panel_of_systems
from jaxur.distributions.test import Key, Test, builder
from jaxur.inference import display
from jaxur.inference.parsing import applies
from jaxur.numerics import relations
from jaxur.numerics.lags import LAG_RULES, Lags
from jaxur.numerics.status import first_fault
from jaxur.panel import cadf
from jaxur.panel.cips import MEAN, cadf_of_units, cadf_test, mean_t_ratio
from jaxur.panel.cointegration.cce_residuals import AfterTheSlopes, pooled_slopes, residuals_of
from jaxur.panel.cointegration.left_out import report_systems
from jaxur.panel.cointegration.period_means import common_series
from jaxur.panel.cointegration.system_panel import about_relations, pooled_systems, split_off_x
from jaxur.panel.left_out import Demands
from jaxur.panel.panels import Panels
from jaxur.panel.pooled import OF_SERIES
from jaxur.panel.pooling import Context, Route, Units, pooling_of
from jaxur.panel.preparation import apply_panel_test
from jaxur.panel.result import PanelResult
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Label, PanelLike
from jaxur.runtime.arrays import jnp, on_given_arrays
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node
from jaxur.runtime.vectorise import vectorised

_FEWEST_UNITS = 3


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class CCETestResult(PanelResult):
    """A ``PanelResult`` with the slopes whose residuals it tests.

    Attributes:
        slopes: ``(..., k)``, the pooled CCE estimate.
        variables: The names of y and of each x.
    """

    slopes: AnyArray
    variables: tuple[str, ...] = dataclasses.field(metadata={"static": True})

    def _report(self) -> display.Report:
        report = super()._report()
        if not display.readable(self) or np.ndim(self.status):
            return report
        slopes = zip(self.variables[1:], display.figures(self.slopes, ".4g"), strict=True)
        return report._replace(facts={**report.facts, "Slopes": ", ".join(map(" ".join, slopes))})


class _Slopes(Node):
    """A job that screens the units of a block of panels, and fits the slopes to the usable ones."""

    runs_on_numpy = True

    test: Test
    epsilon: float

    def __call__(self, panels: Array) -> tuple[Array, Array]:
        paths = panels.T.swapaxes(0, 1)
        y, length = relations.aligned(paths.reshape(*paths.shape[:2], -1))
        series = relations.screened(y, length, self.test.needs.shortest, self.epsilon)
        status = series[0].status.reshape(paths.shape[2:])
        usable = jnp.where(status[None, None] == 0, paths, np.nan)
        return pooled_slopes(usable, self.test.null.terms).T, status.T


@on_given_arrays
def _less_x(values: AnyArray, slopes: AnyArray, status: AnyArray) -> AnyArray:
    usable = (status == 0)[..., None] & ~jnp.isnan(values).any(-1)
    values = jnp.where(usable[..., None], values, 0)
    errors = values[..., 0] - (values[..., 1:] * slopes[..., None, None, :]).sum(-1)
    return jnp.where(usable, errors, np.nan)


def _of_data(test: Test, batch: Batch, variables: tuple[str, ...]) -> Units:
    slopes, status = vectorised(_Slopes(test, batch.epsilon), (batch.values, 3))
    demands = Demands.of(test)._replace(units=_FEWEST_UNITS)
    enough = (status == 0).sum(-1) >= _FEWEST_UNITS
    if batch.values.shape[-3] < _FEWEST_UNITS:
        raise ValueError(
            "y must have 3 or more units, since two are mirror images about their means"
        )
    if status.ndim == 1 and not options.is_traced(slopes) and enough and np.isnan(slopes).any():
        cause = "its regressors are collinear with each other or with the means; leave one out"
        raise ValueError(f"cannot use y: {next(common_series(batch, variables), cause)}")
    slopes = namespace(slopes).where(enough[..., None], slopes, np.nan)
    errors = batch._replace(values=_less_x(batch.values, slopes, status))
    estimate, length = cadf_of_units(pooling_of(test).unit, errors)
    status = on_given_arrays(first_fault)(
        status, estimate.status * (enough[..., None] | (status.ndim > 1))
    )
    estimate = estimate._replace(status=report_systems(batch, status, demands, variables))
    build = partial(CCETestResult, slopes=slopes, variables=variables)
    return Units(estimate, estimate.stat[..., None], length * (estimate.status == 0), None, build)


def _of_paths(
    test: Test, paths: Array | cadf.Unbalanced, lengths: Array, context: Context
) -> Array:
    if not isinstance(paths, cadf.Unbalanced):
        return mean_t_ratio(test, residuals_of(paths, test.null.terms), lengths, context)
    usable = jnp.where((lengths > 0)[None, None, :, None], paths.paths, np.nan)
    errors = cadf.Unbalanced(residuals_of(usable, test.null.terms))
    return mean_t_ratio(test, errors, lengths, context)


def _parts(test: Test, values: AnyArray, status: AnyArray) -> tuple[AnyArray, AnyArray]:
    series, kept = split_off_x(test, values, status)
    xp = namespace(kept)
    return series, xp.where(xp.isfinite(series)[..., None], kept, np.nan)


def _rebuilt(test: Test, paths: Array, kept: AnyArray, start: Array) -> cadf.Unbalanced:
    y = cadf.in_their_periods(paths, start, ~jnp.isnan(kept[..., 0]))[:, None]
    kept = jnp.pad(kept.transpose(1, 2, 0), ((0, len(y) - kept.shape[1]), (0, 0), (0, 0)))[
        ..., None
    ]
    return cadf.Unbalanced(jnp.concatenate([kept[:, :1] + y, kept[:, 1:] + 0 * y], 1))


@builder()
def banerjee_carrion_test(trend: str, tuning: Lags, panel: Panels) -> Test:
    unit, dim = cadf_test(trend, tuning), panel.dim or 2
    return pooled_systems(
        unit,
        MEAN,
        panel,
        Key("banerjee_carrion", trend=trend, **tuning.key, **panel.key),
        about_relations("Banerjee-Carrion-i-Silvestre test", "some are, beside a common factor"),
        unit.needs.but(min_length=lambda lags: max(unit.needs.min_length(lags), 2 * dim + 4)),
        law=AfterTheSlopes(False, trend, dim),
        route=Route(OF_SERIES.of_units, _of_data, _of_paths, _parts, _rebuilt, share_signs=True),
    )


def _parse(trend: str, lags: int | str, max_lags: int | None, min_lags: int) -> Test:
    tuning = Lags.parse(lags, max_lags, min_lags, LAG_RULES)
    return banerjee_carrion_test(options.choice("trend", trend, ("c", "ct")), tuning, Panels(dim=2))


@applies(_parse, unless=("x", "data"))
def banerjee_carrion(
    y: PanelLike,
    x: PanelLike = None,
    *,
    trend: str = "c",
    lags: int | str = "aic",
    max_lags: int | None = None,
    min_lags: int = 0,
    pvalue: str | None = "finite",
    gaps: str | None = None,
    data: PanelLike = None,
    unit: Label = None,
    time: Label = None,
) -> CCETestResult:
    """Test for cointegration in units that share a factor (Banerjee and Carrion-i-Silvestre 2017).

    The slopes are common to all units, and come from the pooled CCE regression. The statistic is
    ``cips`` of y less the slopes times x, which is the paper's CADF_P with one factor. A rejection
    says that y, x and that factor are cointegrated, so y and x alone need not be.

    Args:
        trend: Each unit's own terms: ``"c"`` or ``"ct"``.
        lags, max_lags: As in ``cips``.
        pvalue: As in ``cips``, with the law moved for the fitted slopes.

    The other arguments are those of ``pedroni``.

    >>> import numpy as np, jaxur as ju
    >>> panel = np.asarray(ju.CointegratedPanel(20, c=-20, slope=1, loading=1).sample(0, 60))
    >>> bool(ju.banerjee_carrion(panel).reject())
    True
    """
    batch, variables = as_panel_of_systems(y, x, data, unit, time)
    test = _parse(trend, lags, max_lags, min_lags)
    return apply_panel_test(test, batch, pvalue, variables, gaps=gaps)
