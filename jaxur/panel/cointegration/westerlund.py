"""The four error-correction tests of Westerlund (2007).

Each unit's regression gives alpha, the sum of squares l of its level net of the other regressors,
and n degrees of freedom. a = 1 - phi_1 - ... - phi_p is estimated as the ratio of two long-run
standard deviations: that of the errors with the terms in dx, and that of dy.

    Gt = mean(alpha / se)     Pa = mean(n) sum(alpha l / a) / sum(l)
    Ga = mean(n alpha / a)    Pt = sum(alpha l / a) / sqrt(sum(l) sum(rss / a^2) / sum(n))

In a finite sample the law of that ratio depends on how much of dy moves with dx in the same period.
So the standardised statistic takes it from y less that part, which changes nothing else. Its
moments are simulated for a y that has no such part.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from jax import Array

from jaxur.data.panel_systems import as_panel_of_systems
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.test import About, Key, Test, builder
from jaxur.inference.parsing import applies
from jaxur.numerics import relations
from jaxur.numerics.error_correction import Fit, Orders, error_correction
from jaxur.numerics.lags import LAG_RULES, Lags, short_rule
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.masks import lagged, positive, rows
from jaxur.numerics.series import Series
from jaxur.numerics.sums import filtered
from jaxur.numerics.trend import TERMS, ols_detrend
from jaxur.panel.cointegration.several import one_or_all, parse_statistic
from jaxur.panel.cointegration.system_panel import (
    Figures,
    about_relations,
    in_common_units,
    inflation,
    long_run,
    orders,
    pooled_systems,
    route_of,
    standardised_by_moments,
    unit_test_without_pvalue,
)
from jaxur.panel.panels import Panels
from jaxur.panel.pooling import (
    Combine,
    Scores,
    standardised,
)
from jaxur.panel.preparation import apply_panel_test
from jaxur.panel.result import PanelResult
from jaxur.panel.unit_tests import FEWEST_DOF
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Label, Numeric, PanelLike
from jaxur.runtime.arrays import jnp

STATISTICS = ("Ga", "Pt", "Pa", "Gt")


@dataclass(frozen=True)
class _Regressions:
    """Each unit's regression, with two sets of t, n alpha / a, alpha l / a, l, rss / a^2 and n."""

    terms: int
    dim: int
    lags: Lags
    leads: Lags
    window: Bandwidth
    statistic: str

    def _needs(self, lags: Numeric, leads: Numeric) -> Numeric:
        regressors = self.terms + self.dim * (lags + 1) + (self.dim - 1) * (leads + 1)
        return regressors + lags + leads + FEWEST_DOF + 3

    def _most(self, tuning: Lags, length: Numeric) -> np.ndarray:
        """Return the number of lags or leads at each length, or a rule's bound on it.

        A rule's default bound leaves a unit half of its degrees of freedom.
        """
        if tuning.value is not None:
            return np.full(np.shape(length), tuning.value)
        lags, leads = (t.value or t.least for t in (self.lags, self.leads))
        cost = (self.dim + 1) * (self.lags.value is None) + self.dim * (self.leads.value is None)
        room = (np.asarray(length) - self._needs(lags, leads)) // (2 * cost)
        return np.maximum(
            np.minimum(room + tuning.least, short_rule(np.asarray(length))), tuning.least
        )

    def order(self, length: Numeric) -> np.ndarray:
        return self._most(self.lags, length)

    def min_length(self, order: int) -> int:
        return int(self._needs(order, self.leads.value or self.leads.least))

    @property
    def shortest(self) -> int:
        return self.min_length(int(self.order(0)))

    def _persistence(self, dy: Series, u: Array, lags: Array) -> Array:
        """Estimate a = 1 - phi_1 - ... - phi_p. Under a trend u loses its mean, as dy has."""
        time, count = rows(len(u)), positive((dy.length - lags).astype(u.dtype))
        used = (time > lags[None]) & (time <= dy.length[None])
        u = jnp.where(used, u, 0)
        u = jnp.where(used, u - (u.sum(0) / count)[None], 0) if self.terms > 1 else u
        part, whole = (
            long_run(self.window, dy._replace(values=v), self.shortest) for v in (u, dy.values)
        )
        return jnp.sqrt(positive(part * dy.nobs / count) / positive(whole))

    def _both_estimates(self, series: list[Series], fit: Fit) -> list[Numeric]:
        """Estimate a from y as it is, and from y less what moves with x."""
        if self.statistic == "Gt":
            return [1.0, 1.0]
        dy = ols_detrend(relations.changes(series[0]), self.terms // 2)
        net, u = relations.net_changes(series, self.terms)[0], fit.shocks.values
        rest = u - filtered(lagged(dy.values - net.values, 1), fit.phi)
        return [self._persistence(dy, u, fit.lags), self._persistence(net, rest, fit.lags)]

    def __call__(self, series: list[Series], order: Array, bound: int) -> Figures:
        ahead = orders(lambda n: self._most(self.leads, n), series[0], self.shortest)
        leads = Orders(self.leads.rule, *ahead, self.leads.least)
        lags = Orders(self.lags.rule, order, bound, self.lags.least)
        fit = error_correction(series, self.terms, lags, leads)
        dof, measures = fit.dof.astype(fit.rss.dtype), []
        t = fit.alpha * jnp.sqrt(fit.level_ss * dof / fit.rss)
        for a in self._both_estimates(series, fit):
            sums = [fit.alpha * fit.level_ss / a, fit.level_ss, fit.rss / a**2]
            measures += [t, dof * fit.alpha / a, *sums, dof, 1 / series[0].scale]
        span = fit.shocks._replace(length=fit.shocks.length - fit.leads, status=fit.status)
        errors = standardised(fit.residuals, span, fit.lags + 1)
        return Estimate(t, fit.lags, fit.nobs, fit.status), measures, errors


def _scores(measures: AnyArray, weights: AnyArray, statistic: str) -> AnyArray:
    """Return the scores from one of the two sets of measures."""
    if statistic.startswith("G"):
        return measures[..., :1] if statistic == "Gt" else measures[..., 1:2]
    sums = measures[..., 2:5] * weights[..., None]
    return jnp.concatenate([sums, measures[..., 5:6]], -1)


def _combine(statistic: str) -> Combine:
    """Return how the units' measures combine into one of the four statistics.

    The unadjusted statistic is from y as it is, and the other from y less what moves with x.
    """

    def unadjusted(sums: AnyArray, count: AnyArray) -> AnyArray:
        if statistic.startswith("G"):
            return sums[..., 0] / count
        cross, levels, rss, dof = (sums[..., i] for i in range(4))
        return (
            dof / count * cross / levels
            if statistic == "Pa"
            else cross / (levels * rss / dof) ** 0.5
        )

    usual = standardised_by_moments(unadjusted)

    def of_scores(
        measures: AnyArray, ok: AnyArray, constants: AnyArray
    ) -> tuple[AnyArray, AnyArray]:
        weights, halves = in_common_units(measures, ok), jnp.split(measures, 2, -1)
        plain, net = (_scores(half, weights, statistic) for half in halves)
        stat = usual.of_sums(net, ok, constants)[0]
        if statistic.startswith("P"):  # an estimate of a is about as noisy as three of a variance
            stat = stat / inflation(net[..., 2] / net[..., 3], net[..., 3] / 3, ok) ** 0.5
        return stat, usual.of_sums(plain, ok, constants)[1]

    return usual._replace(of_scores=of_scores)


@builder()
def _unit_test(regressions: _Regressions, trend: str) -> Test:
    null, alternative = (
        "the series are not cointegrated",
        "y corrects the errors of a relation with x",
    )
    about = About("Error-correction t-ratio", null, alternative)
    return unit_test_without_pvalue(
        "error_correction", about, regressions, trend, regressions.lags, regressions.dim
    )


@builder()
def westerlund_test(
    trend: str, tuning: Lags, statistic: str, leads: Lags, window: Bandwidth, panel: Panels
) -> Test:
    regressions = _Regressions(TERMS[trend], panel.dim or 2, tuning, leads, window, statistic)
    pools, ahead = statistic.startswith("P"), leads.key

    def key(statistic: str) -> Key:
        given = {"trend": trend, **tuning.key, "leads": ahead["lags"], "statistic": statistic}
        given |= panel.key | {name: bound for name, bound in ahead.items() if name != "lags"}
        given |= {} if statistic == "Gt" else {"bandwidth": window.key["bandwidth"]}
        return Key("westerlund", **given)

    return pooled_systems(
        _unit_test(regressions, trend),
        _combine(statistic),
        panel,
        key(statistic),
        about_relations(
            "Westerlund's error-correction test",
            f"{'all' if pools else 'some'} units are cointegrated",
        ),
        Needs(regressions.min_length, tuning, regressions.order),
        scores=Scores(
            growth=lambda length: float(length) ** np.array([1, 2, 1, 1] if pools else [0]),
            table=str(key(statistic.replace("Pa", "Pt"))),  # which has the same scores
            of_null=lambda measures: _scores(measures, measures[..., -1] ** 2, statistic),
        ),
        route=route_of(regressions),
    )


def _order(name: str, value: Any, max_lags: int | None, min_lags: int) -> Lags:
    if not options.is_integer(value):
        rule = options.choice(f"{name}, unless a number,", value, LAG_RULES)
        return Lags.parse(rule, max_lags, min_lags)
    return Lags("fixed", options.integer(name, value))


def _parse(
    statistic: str,
    trend: str,
    lags: int | str,
    leads: int | str,
    max_lags: int | None,
    min_lags: int,
    bandwidth: int | str | None,
    demean: bool,
) -> Test:
    behind, ahead = (
        _order("lags", lags, max_lags, min_lags),
        _order("leads", leads, max_lags, min_lags),
    )
    if "fixed" not in (behind.rule, ahead.rule):
        options.require("leads", leads, behind.rule == ahead.rule, "a number, or the rule of lags")
    return westerlund_test(
        options.choice("trend", trend, ("n", "c", "ct")),
        behind,
        parse_statistic(statistic, STATISTICS),
        ahead,
        Bandwidth.of_length(bandwidth),
        Panels.parse(demean, of_systems=True),
    )


@applies(_parse, unless=("x", "data"))
def westerlund(
    y: PanelLike,
    x: PanelLike = None,
    *,
    statistic: str = "Gt",
    trend: str = "c",
    lags: int | str = "aic",
    leads: int | str = 0,
    max_lags: int | None = None,
    min_lags: int = 0,
    bandwidth: int | str | None = None,
    demean: bool = False,
    pvalue: str | None = "finite",
    gaps: str | None = None,
    data: PanelLike = None,
    unit: Label = None,
    time: Label = None,
) -> PanelResult:
    r"""Test that no unit is cointegrated, by whether y corrects its errors (Westerlund 2007).

    Each unit has the regression below, and the null is that every $\alpha$ is zero. It supposes
    that x does not itself respond to the errors of the relation.

    $$\Delta y_t = b'z_t + \alpha y_{t-1} + \lambda'x_{t-1} + \sum_{j=1}^p \phi_j \Delta y_{t-j}
    + \sum_{j=-q}^p \gamma_j'\Delta x_{t-j} + e_t$$

    ``unadjusted`` is the paper's statistic, which Stata's xtwest prints as its value. ``stat`` is
    that of y less its immediate response to x, centred and scaled by its moments for these lengths
    and options. ``units`` holds each unit's t-ratio of $\alpha$, with no p-value. ``bootstrap``
    gives every unit the same random signs, which keeps any dependence among them, and
    ``pvalue="robust"`` does so if they show some.

    Args:
        statistic: ``"Gt"`` or ``"Ga"`` for the mean t-ratio or normalised $\alpha$, and ``"Pt"`` or
            ``"Pa"`` for those of one pooled $\alpha$. ``"all"`` gives the four in one result.
        lags: p, or ``"aic"``, ``"bic"`` or ``"hqic"`` to choose for each unit.
        leads: q, or the same rule.
        min_lags: The fewest lags and leads that a rule may pick.
        max_lags: A rule's bound on both. By default $4 (T/100)^{2/9}$, rounded, and cut so that
            half of the degrees of freedom remain.
        bandwidth: That of the Bartlett kernel in all statistics but Gt. By default
            ``"short"``, as in ``pedroni``.

    The other arguments are those of ``pedroni``.

    >>> import numpy as np, jaxur as ju
    >>> panel = np.asarray(ju.CointegratedPanel(20, c=-20, slope=1).sample(0, 60))
    >>> bool(ju.westerlund(panel[..., 0], panel[..., 1], lags=1).reject())
    True
    """
    batch, variables = as_panel_of_systems(y, x, data, unit, time)

    def run(name: str) -> PanelResult:
        test = _parse(name, trend, lags, leads, max_lags, min_lags, bandwidth, demean)
        return apply_panel_test(test, batch, pvalue, variables, gaps=gaps)

    return one_or_all(statistic, STATISTICS, run)
