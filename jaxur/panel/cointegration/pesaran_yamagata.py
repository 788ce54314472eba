"""The test of Pesaran and Yamagata (2008) that all units have the same slopes.

    y_it = z_t'a_i + b_i'x_it + e_it,    S = sum_i (b_i - b)' X_i'X_i (b_i - b) / s_i^2

The x are net of the trend. The variances s_i^2 are those of the fixed-effects residuals, and b is
the pooled estimate with the weights 1 / s_i^2. Each term of S is then about n_i times a beta
variable, where n_i is T_i less the trend terms.
"""

from functools import partial

import numpy as np
from jax import Array

from jaxur.data.batch import Batch
from jaxur.data.panel_systems import as_panel_of_systems
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.test import About, Key, Test, builder
from jaxur.inference.assumptions import correlated_errors
from jaxur.inference.parsing import applies
from jaxur.numerics import relations
from jaxur.numerics.least_squares.few import products, solve
from jaxur.numerics.masks import positive
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.trend import TERMS, ols_detrend
from jaxur.panel.cointegration.system_panel import Figures
from jaxur.panel.cointegration.unit_wald_tests import (
    pooled_regressions,
    redrawn_and_kept,
    summed_over_units,
    unit_regression,
)
from jaxur.panel.panels import Panels
from jaxur.panel.pooling import Combine, standardised
from jaxur.panel.preparation import apply_panel_test
from jaxur.panel.result import PanelResult
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Label, PanelLike
from jaxur.runtime.arrays import jnp, lax
from jaxur.simulation.dynamic_panel import DynamicPanel


def _own_regression(series: list[Series], order: Array, bound: int, *, terms: int) -> Figures:
    """Return the units' F statistics, and as measures n, RSS, the sizes, the slopes and X'X."""
    slopes, errors = relations.cointegrating_regression(series, terms)
    x = jnp.stack([ols_detrend(variable, terms).values for variable in series[1:]], 1)
    gram, b, rss = products(x, x), jnp.stack(slopes), errors.sum_of_squares()
    status = flag(errors.status, rss <= errors.nobs * errors.noise**2, Status.DEGENERATE)
    n, none = errors.nobs - terms, 0 * status
    stat = (b[:, None] * gram * b[None]).sum((0, 1)) / len(b) / positive(rss / positive(n - len(b)))
    sizes = [1 / variable.scale for variable in series]
    measures = [n, rss, *sizes, *slopes, *gram.reshape(len(b) ** 2, -1)]
    residuals = standardised(errors.values, errors._replace(status=status), none)
    return Estimate(stat, none, errors.length, status), measures, residuals


def _variance(n: AnyArray, count: int) -> AnyArray:
    return 2 * count * (n - count) / (n + 2)


def _dispersion(scores: Array, ok: Array, _: AnyArray, *, count: int) -> tuple[Array, Array]:
    """Return the adjusted statistic and the plain one, from the measures ``(..., N, K)``."""
    scores, ok = jnp.moveaxis(scores, -1, 0), jnp.broadcast_to(ok, scores.shape[:-1])
    n, rss, sizes, b, gram = jnp.split(scores, np.cumsum([1, 1, count + 1, count]))
    sizes = jnp.where(ok[None], lax.stop_gradient(sizes), 0)
    sizes = jnp.where(ok[None], sizes / positive(sizes.max(-1, keepdims=True)), 1)
    n, rss, b = jnp.where(ok, n[0], count + 1), rss[0] * sizes[0] ** 2, b * sizes[:1] / sizes[1:]
    gram = gram.reshape(count, *b.shape) * sizes[1:, None] * sizes[None, 1:]

    def distances(weights: Array) -> Array:
        weighted = gram * jnp.where(ok, weights, 0)[None, None]
        common = solve(weighted.sum(-1), (weighted * b[None]).sum((1, -1))[:, None])[0]
        apart = b - common[:, 0, ..., None]
        return (apart[:, None] * gram * apart[None]).sum((0, 1))

    precision = n / positive(rss + distances(jnp.ones_like(n)))
    excess = jnp.where(ok, precision * distances(precision) - count, 0)
    root = jnp.sqrt(positive(ok.sum(-1).astype(n.dtype)))
    adjusted = (excess / jnp.sqrt(_variance(n, count))).sum(-1) / root
    return adjusted, excess.sum(-1) / (2 * count) ** 0.5 / root


def _cumulants(
    lengths: AnyArray, used: AnyArray, *, terms: int, count: int
) -> tuple[AnyArray, ...]:
    """Those of the beta variables, less the one unit's worth that the pooled slopes take."""
    n = lengths - terms
    variance = _variance(n, count)
    skewness = 4 * (n - 2 * count) / (n + 4) / variance**0.5
    units, lost, skewness = summed_over_units(used, 1 + 0 * n, count / variance**0.5, skewness)
    left = (units - 1 + 1e-6) / units
    return -lost / units**1.5, left, left * skewness / units**1.5


def _persistence(terms: int, batch: Batch, result: PanelResult, _: tuple[str, ...]) -> list[str]:
    if result.draws is not None or batch.values.ndim > 3:
        return []
    effect = 'The test then rejects too often. Use pvalue="robust", and changes for any levels.'
    return correlated_errors(redrawn_and_kept(batch.values, terms, True)[0], terms, effect)


@builder()
def _unit_test(trend: str, dim: int) -> Test:
    terms = TERMS[trend]
    return unit_regression(
        Key("slopes", trend=trend, series=dim),
        About("F statistic of the unit's slopes", "they are zero", "they are not"),
        partial(_own_regression, terms=terms),
        terms,
        dim,
        Needs(lambda order: terms + 2 * dim),
    )


@builder()
def pesaran_yamagata_test(trend: str, panel: Panels) -> Test:
    count = (panel.dim or 2) - 1
    both = partial(_dispersion, count=count)
    return pooled_regressions(
        _unit_test(trend, count + 1),
        Combine(lambda sums, units, _: sums[..., 0], of_scores=both),
        partial(_cumulants, terms=TERMS[trend], count=count),
        panel,
        Key("pesaran_yamagata", trend=trend, **panel.key),
        About("Pesaran-Yamagata test", "all units have the same slopes", "the slopes differ"),
        process=DynamicPanel(),
        net_of_x=True,
        assumptions=partial(_persistence, TERMS[trend]),
    )


def _parse(trend: str, demean: bool) -> Test:
    options.choice("trend", trend, ("n", "c", "ct"))
    return pesaran_yamagata_test(trend, Panels.parse(demean, of_systems=True))


@applies(_parse, unless=("x", "data"))
def pesaran_yamagata(
    y: PanelLike,
    x: PanelLike = None,
    *,
    trend: str = "c",
    demean: bool = False,
    pvalue: str | None = "finite",
    gaps: str | None = None,
    data: PanelLike = None,
    unit: Label = None,
    time: Label = None,
) -> PanelResult:
    r"""Test that all units have the same slopes, as Pesaran and Yamagata (2008) do.

    ``stat`` is their $\tilde\Delta_{adj}$, and ``unadjusted`` their $\tilde\Delta$. The test
    rejects for large values alone, where Stata's ``xthst`` takes both tails. It supposes errors
    that are serially uncorrelated, and rejects nearly always if they are persistent, as those of
    a regression in levels usually are. Test the changes then, or use ``pvalue="robust"``.

    Args:
        trend: Each unit's own terms: ``"n"``, ``"c"`` or ``"ct"``.
        pvalue: ``"finite"`` for a formula with the statistic's mean, variance and skewness at these
            units and lengths, ``"asymptotic"`` for the standard normal, or ``None``. ``"robust"``
            allows for correlation over time and across units.

    The other arguments are those of ``pedroni``.

    >>> import numpy as np, jaxur as ju
    >>> panels = [np.asarray(ju.DynamicPanel(20, slope=1, c=c).sample(0, 40)) for c in (0, 2)]
    >>> ju.pesaran_yamagata(np.stack(panels)).reject()
    array([False,  True])
    """
    batch, variables = as_panel_of_systems(y, x, data, unit, time)
    return apply_panel_test(_parse(trend, demean), batch, pvalue, variables, gaps=gaps)
