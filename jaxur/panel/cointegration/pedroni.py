"""The seven residual tests of Pedroni (1999, 2004).

Each unit has its own regression, with residuals e. L^2 is the long-run variance of what the changes
of x leave of those of y. A Dickey-Fuller regression of e gives the sums c of e_{t-1} de_t and l of
e_{t-1}^2, and an error variance s^2. Either a kernel corrects c and s^2, or lags are taken off.

    panel v    1 / mean(l / (T L)^2)
    panel rho  sum(T c / L^2) / sum(l / L^2)
    panel t    mean(c / L^2) / sqrt(mean(l / L^2) mean(s^2 / L^2))
    group rho  mean(T c / l)
    group t    mean(c / sqrt(l s^2))

The paper's statistics are these times the root of N.
"""

from functools import partial
from typing import Any

import numpy as np
from jax import Array

from jaxur.cointegration.residual.residual_tests import engle_granger_test, phillips_ouliaris_test
from jaxur.data.panel_systems import as_panel_of_systems
from jaxur.distributions import curve, law, nulls
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.law import Quantiles, Sample
from jaxur.distributions.test import Key, Test, builder
from jaxur.inference.parsing import applies
from jaxur.numerics import relations
from jaxur.numerics.lags import LAG_RULES, FewLags, Lags
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.masks import lagged, positive
from jaxur.numerics.residuals import first_order_fit
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.trend import TERMS
from jaxur.panel import cumulants
from jaxur.panel.cointegration.several import one_or_all, parse_statistic
from jaxur.panel.cointegration.system_panel import (
    Figures,
    about_relations,
    long_run,
    pooled_systems,
    route_of,
    standardised_by_moments,
)
from jaxur.panel.from_cumulants import FromCumulants, counts_of
from jaxur.panel.panels import Panels
from jaxur.panel.pooling import (
    Scores,
    pooling_of,
    standardised,
)
from jaxur.panel.preparation import apply_panel_test
from jaxur.panel.result import PanelResult
from jaxur.panel.unit_tests import FEWEST_DOF
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Label, Numeric, PanelLike
from jaxur.runtime.arrays import jnp
from jaxur.runtime.precision import namespace
from jaxur.unitroot.dickey_fuller import fit_with_lags

STATISTICS = ("panel-v", "panel-rho", "panel-t", "panel-adf", "group-rho", "group-t", "group-adf")


def _of_systems(
    series: list[Series],
    order: Array,
    bound: int,
    *,
    terms: int,
    tuning: Lags | Bandwidth,
    statistic: str,
    window: Bandwidth,
    shortest: int,
) -> Figures:
    """Return each unit's test, and its rho, t, c / L^2, l / L^2, s^2 / L^2 and T."""
    e = relations.cointegrating_regression(series, terms).errors
    first, bandwidth = first_order_fit(e, 0), None
    if isinstance(tuning, Lags):
        lags, fit = fit_with_lags(e, 0, tuning, order, bound)
        levels, nobs, status = 1 / fit.gamma_variance, fit.nobs, fit.status
        cross = fit.gamma * levels
        variance = fit.rss / jnp.maximum(nobs - lags - 1, 1).astype(cross.dtype)
    else:
        lags, levels, nobs = 0 * order, first.level_ss, first.nobs
        omega, bandwidth = tuning.variance(first.residuals, nobs, order, bound)
        status = flag(first.status, omega <= 0, Status.DEGENERATE)
        total = positive(omega) * nobs.astype(levels.dtype)
        cross, variance = first.gamma * levels - (total - first.rss) / 2, total / e.nobs
    weight: Numeric = 1.0
    if statistic.startswith("panel"):
        net = relations.net_changes(series, terms)[0]
        weight = 1 / positive(long_run(window, net, shortest))
    rho, t = e.nobs * cross / levels, cross / jnp.sqrt(levels * variance)
    estimate = Estimate(rho if statistic.endswith("rho") else t, lags, nobs, status, bandwidth)
    measures = [rho, t, weight * cross, weight * levels, weight * variance, e.nobs]
    errors = standardised(
        lagged(first.residuals.values, 1), e._replace(status=status), 0 * order + 1
    )
    return estimate, measures, errors


def _score(measures: AnyArray, pvalue: AnyArray, *, statistic: str) -> AnyArray:
    rho, t, cross, levels, variance, n = (measures[..., i] for i in range(6))
    special = {"group-rho": [rho], "panel-v": [levels / n**2], "panel-rho": [cross * n, levels]}
    usual = [cross, levels, variance] if statistic.startswith("panel") else [t]
    return jnp.stack(special.get(statistic, usual), -1)


def _unadjusted(sums: AnyArray, count: AnyArray, *, statistic: str) -> AnyArray:
    if statistic.startswith("group"):
        return sums[..., 0] / count
    if statistic == "panel-v":
        return count / sums[..., 0]
    if statistic == "panel-rho":
        return sums[..., 0] / sums[..., 1]
    return sums[..., 0] / (sums[..., 1] * sums[..., 2]) ** 0.5


class _OfOneSum(FromCumulants):
    """The law of panel v, which follows from that of its one sum with no expansion."""

    def finite(self, test: Test, sample: Sample) -> Quantiles:
        pooling, (lengths, longest) = pooling_of(test), sample[:2]
        sums = cumulants.cumulants_of_sums(test, lengths, longest)
        xp, constants = namespace(sums.mean), pooling.constants(test, lengths, longest)
        logs = cumulants.quantiles(lambda total: -xp.log(total[..., 0]), sums)
        count = counts_of(lengths, sums)[..., None]
        values = pooling.combine.pool(xp.exp(-logs)[..., None], count, constants[..., None, :])
        source = (sums.simulated > 0).astype(np.int32) * law.SIMULATED
        return Quantiles(curve.to_scale(values, False), source)


@builder()
def pedroni_test(
    trend: str, tuning: Lags | Bandwidth, statistic: str, window: Bandwidth, panel: Panels
) -> Test:
    """Build Pedroni's test with one of its seven statistics.

    ``tuning`` is the lags for the two ADF statistics, and the ``window`` for the rest.
    """
    terms, dim, pools = TERMS[trend], panel.dim or 2, statistic.startswith("panel")
    if isinstance(tuning, Lags):
        unit, tuned, per_lag = engle_granger_test(trend, tuning, "t", dim), tuning.key, 2
    else:
        unit = phillips_ouliaris_test(trend, tuning, "rho" if "rho" in statistic else "t", dim)
        tuned, per_lag = {"bandwidth": tuning.key["bandwidth"]}, 0
    needs = unit.needs.but(
        min_length=lambda order: max(dim + terms + per_lag * order + FEWEST_DOF + 2, order + 2)
    )
    settings: dict[str, Any] = {
        "terms": terms,
        "tuning": tuning,
        "statistic": statistic,
        "window": window,
    }
    powers = {"panel-rho": [2, 2], "panel-t": [1, 2, 0], "panel-adf": [1, 2, 0]}.get(statistic, [0])
    given = {"trend": trend, **tuned, "statistic": statistic, **panel.key}
    return pooled_systems(
        unit,
        standardised_by_moments(partial(_unadjusted, statistic=statistic)),
        panel,
        Key("pedroni", **given | (window.key if pools or window == tuning else {})),
        about_relations(
            "Pedroni's panel cointegration test",
            f"{'all' if pools else 'some'} units are cointegrated",
        ),
        needs,
        scores=Scores(
            score=partial(_score, statistic=statistic),
            growth=lambda n: float(n) ** np.array(powers),
        ),
        sides=nulls.RIGHT if statistic == "panel-v" else nulls.LEFT,
        law=_OfOneSum() if statistic == "panel-v" else FromCumulants(),
        route=route_of(partial(_of_systems, **settings, shortest=needs.shortest)),
    )


def _parse(
    statistic: str,
    trend: str,
    lags: int | str,
    max_lags: int | None,
    min_lags: int,
    bandwidth: int | str | None,
    kernel: str,
    demean: bool,
) -> Test:
    statistic = parse_statistic(statistic, STATISTICS)
    options.choice("trend", trend, ("n", "c", "ct"))
    order, window = (
        FewLags.parse(lags, max_lags, min_lags, LAG_RULES),
        Bandwidth.or_short(bandwidth, kernel),
    )
    tuning = order if statistic.endswith("adf") else window
    return pedroni_test(trend, tuning, statistic, window, Panels.parse(demean, of_systems=True))


@applies(_parse, unless=("x", "data"))
def pedroni(
    y: PanelLike,
    x: PanelLike = None,
    *,
    statistic: str = "group-adf",
    trend: str = "c",
    lags: int | str = "aic",
    max_lags: int | None = None,
    min_lags: int = 0,
    bandwidth: int | str | None = None,
    kernel: str = "bartlett",
    demean: bool = False,
    pvalue: str | None = "finite",
    gaps: str | None = None,
    data: PanelLike = None,
    unit: Label = None,
    time: Label = None,
) -> PanelResult:
    """Test that no unit is cointegrated, with each unit's own slopes (Pedroni 1999, 2004).

    Each unit's y is regressed on its x, and the residuals are tested for a unit root. A panel
    statistic pools those tests' sums, and a group statistic averages the tests. ``unadjusted`` is
    Pedroni's statistic over the root of N, such as the mean t-ratio. ``stat`` is that, centred and
    scaled by its moments for these lengths and options. ``units`` holds each unit's
    ``engle_granger`` or ``phillips_ouliaris`` statistic. For their p-values, call those tests.

    Args:
        y: An array ``(..., N, T)``, a frame with a column for each unit, a long frame, or the name
            of a column of ``data``. With no ``x`` it holds the regressors too, as an array
            ``(..., N, T, 1 + k)`` or as the later columns of a long frame.
        x: An array ``(..., N, T, k)``, or ``(..., N, T)`` for one regressor. Or a frame as for
            ``y``, a list or a dict of frames, or names of columns. Frames are matched by unit and
            period. A unit runs over the periods in which it has all its series. One with a gap,
            or with a constant or collinear regressor, is left out with a warning.
        statistic: ``"panel-v"``, which rejects when large, ``"panel-rho"``, ``"panel-t"``,
            ``"panel-adf"``, ``"group-rho"``, ``"group-t"`` or ``"group-adf"``. ``"all"`` gives the
            seven in one result.
        trend: Each unit's own terms: ``"n"``, ``"c"`` or ``"ct"``. Series that grow need the last.
        lags: Those of the ADF statistics: a number, or ``"aic"``, ``"bic"`` or ``"hqic"`` to choose
            for each unit.
        max_lags: A rule's bound. By default $4 (T/100)^{2/9}$, rounded.
        bandwidth, kernel: As in ``phillips_perron``. The default bandwidth is the rule ``"short"``,
            which is the default of ``max_lags``.
        demean, gaps: As in ``im_pesaran_shin``.
        pvalue: ``"finite"`` for the distribution with these units and lengths, ``"asymptotic"``
            for the standard normal, or ``None``. Both suppose that the units are independent:
            see ``.dependence``. ``"robust"`` allows for that, and for serial correlation.
        data: A long frame, whose columns ``y`` and ``x`` name.
        unit, time: The columns of a long frame that hold the units and the periods, if in doubt.

    >>> import numpy as np, jaxur as ju
    >>> panel = np.asarray(ju.CointegratedPanel(20, c=-20, slope=1).sample(0, 60))
    >>> bool(ju.pedroni(panel[..., 0], panel[..., 1]).reject())
    True
    """
    batch, variables = as_panel_of_systems(y, x, data, unit, time)

    def run(name: str) -> PanelResult:
        test = _parse(name, trend, lags, max_lags, min_lags, bandwidth, kernel, demean)
        return apply_panel_test(test, batch, pvalue, variables, gaps=gaps)

    return one_or_all(statistic, STATISTICS, run)
