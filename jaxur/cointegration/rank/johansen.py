"""Johansen's trace and maximum-eigenvalue tests of the cointegrating rank."""

import dataclasses
from collections.abc import Sequence
from functools import partial
from typing import Any, cast

import jax
import numpy as np

from jaxur.cointegration.rank.beside import Beside
from jaxur.cointegration.rank.breaks import steps_of, with_breaks
from jaxur.cointegration.rank.criteria import choose_lags, highest_lags
from jaxur.cointegration.rank.johansen_law import ByRank, Nuisance
from jaxur.cointegration.rank.rank_law import walks_under
from jaxur.cointegration.rank.reduced_rank import Terms, canonical
from jaxur.cointegration.systems import Systems, with_known_exog
from jaxur.data.batch import Batch
from jaxur.data.break_periods import as_printed, parse_breaks
from jaxur.data.system_input import as_system, labels_of
from jaxur.distributions import nulls
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import Null
from jaxur.distributions.test import About, Extras, Key, Test, builder
from jaxur.inference import display
from jaxur.inference.apply import apply_test
from jaxur.inference.assumptions import drift_of_systems
from jaxur.inference.findings import Findings
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.numerics.lags import LAG_RULES, Lags
from jaxur.numerics.status import Status, flag, silenced
from jaxur.numerics.system import SoundSystems, System
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Label, SystemLike
from jaxur.runtime.arrays import jnp, vmap
from jaxur.runtime.precision import namespace

_MANY, _FEW_FOR_EACH = 10, 50  # series, and observations for each, at which a result notes them


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class JohansenResult(TestResult):
    """A ``TestResult`` whose ``stat[..., r]`` and ``pvalue[..., r]`` test that the rank is <= r.

    Attributes:
        eigenvalues: ``(..., m)``, the squared canonical correlations, from the largest down.
        vectors: ``(..., m, m)``, with a column for each. They give equilibrium errors of unit
            variance net of the other regressors, and the first series' weight is never negative.
        restricted: ``(..., 1, m)``, their weights on a restricted term; else ``(..., 0, m)``.
            Each break adds a row, for the shift in that term.
        loadings: ``(..., m, m)``, with a column for each vector.
        variables: The names of the m series.
    """

    eigenvalues: AnyArray
    vectors: AnyArray
    restricted: Any
    loadings: AnyArray
    variables: tuple[str, ...] = dataclasses.field(metadata={"static": True})

    def rank(self, level: float = 0.05) -> AnyArray:
        """The first r that is not rejected, or m if all are. -1 where there is no p-value."""
        rejected = self.reject(options.probabilities("level", level, 0))
        xp = namespace(rejected)
        rank = xp.cumprod(rejected.astype(np.int32), -1).sum(-1)
        return xp.where(xp.isnan(self.pvalue[..., 0]), -1, rank)

    def _notes(self, rows: int | None, level: float) -> list[str]:
        notes = super()._notes(rows, level)
        if not self.labels or np.ndim(self.status) or self.pvalue is None:
            return notes
        return [f"The rank chosen at 5% is {self.rank()}.", *notes]

    def _report(self) -> display.Report:
        report = super()._report()
        if not (display.readable(self) and self.labels) or np.ndim(self.status):
            return report
        facts = {"Series": ", ".join(self.variables), **report.facts}
        shown = list(report.columns.items())
        eigenvalues = display.figures(self.eigenvalues)[: len(report.columns["stat"])]
        shown.insert(1, ("eigenvalue", eigenvalues))
        return display.Report(report.title, facts, dict(shown), report.notes)


def _at_every_rank(system: System, model: Terms, tuning: Lags, statistic: str) -> Estimate:
    """Return one system's likelihood ratios, with its eigenvalues, vectors and loadings."""
    lags, bound = choose_lags(system, model, tuning)
    if isinstance(system, SoundSystems) and tuning.rule not in LAG_RULES:
        whole, fit = canonical(model.sliced_regressors(system, bound))
    else:
        whole, fit = canonical(model.regressors(system, lags, bound))
    nobs, gains, dim = system.length - 1 - lags, fit.gains(), system.series.size
    n = jnp.maximum(nobs, 1).astype(gains.dtype)
    stat = n * (jnp.cumsum(gains[::-1])[::-1] if statistic == "trace" else gains)
    vectors, loadings = fit.in_user_units(system, model, n)
    details = {"eigenvalues": -jnp.expm1(-gains), "loadings": loadings}
    details |= {"vectors": vectors[:dim], "restricted": vectors[dim:]}
    status = flag(system.status, whole.singular, Status.COLLINEAR)
    return Estimate(stat, lags, nobs, status, details=details)


def _report(
    findings: Findings, batch: Batch, pvalue: str | None, _: Any, exog: SystemLike
) -> Findings:
    """Give the law the lags that were chosen, and any regressors."""
    test, estimate, sample = findings[:3]
    beside = None
    model = cast(ByRank, test.law).model
    if pvalue is not None and (exog is not None or model.breaks.value):
        with silenced():
            systems, others = with_known_exog(batch, exog)
        regressors, xp = others.values, namespace(others.values)
        if model.breaks.value:
            steps = steps_of(model, regressors.shape[-2]).astype(regressors.dtype)
            steps = xp.broadcast_to(steps, regressors.shape[:-2] + steps.shape)
            regressors = xp.concatenate([steps, regressors], -1)
        if regressors.shape[-1]:
            beside = Beside.of(test, sample, systems.values, regressors, bool(model.breaks.value))
            test = test.with_options(exog_in_law=beside.is_in_law)
    sample = sample._replace(nuisance=Nuisance(estimate.lags, beside))
    build = partial(JohansenResult, variables=labels_of(batch, "y"))
    return findings._replace(test=test, sample=sample, build=build)


def _remarks(model: Terms, batch: Batch, *_: Any) -> list[str]:
    effect = (
        'This trend allows none, and the test then overstates the rank. Pass trend="c" or "rt".'
    )
    if model.breaks.value:
        effect = 'This trend allows none, and the test then overstates the rank. Pass trend="rt".'
    notes = drift_of_systems(batch, effect) if model.trend in ("n", "rc") else []
    length, dim = batch.values.shape[-2:]
    many = (
        f"With {dim} series of {length:,} observations this test has little power, and its "
        "asymptotic p-values reject far too often. bykhovskaya_gorin is made for many series."
    )
    return notes + [many] * (dim >= _MANY and length < _FEW_FOR_EACH * dim)


@builder()
def johansen_test(
    model: Terms,
    tuning: Lags,
    statistic: str,
    dim: int = 2,
    exog_in_law: bool = False,
    dates: tuple[Label, ...] = (),
) -> Test:
    """Make Johansen's test.

    ``exog_in_law`` says whether the null distribution was simulated with the user's regressors.
    ``dates`` are the breaks as the user gave them, which the model gets once there are data.
    """
    others: dict[str, Any] = {"period": model.period} if model.period > 1 else {}
    if model.exog:
        others["exog"] = f"{model.exog} (in the null distribution)" if exog_in_law else model.exog
    if dates:
        others["breaks"] = as_printed(dates)

    def dated(test: Test, batch: Batch) -> Test:
        return test.with_options(model=with_breaks(model, tuning, dates, batch))

    def by_position(test: Test, values: AnyArray) -> Test:
        return test if model.breaks.value else dated(test, Batch(values[:, None], None))

    one = partial(_at_every_rank, model=model, tuning=tuning, statistic=statistic)
    process = walks_under(model.trend, dim)
    return Test(
        Key("johansen", trend=model.trend, **tuning.key, series=dim, statistic=statistic, **others),
        About(
            "Johansen test",
            null="there are at most r cointegrating relations",
            alternative=f"there are {'more than r' if statistic == 'trace' else 'r + 1'}",
            labels=tuple(f"rank <= {r}" for r in range(dim)),
            label_kind="null",
        ),
        lambda systems, order, bound: vmap(one)(systems),
        Systems(dim, anchored=model.trend != "n", var=model),
        Null.of(
            process,
            model.unrestricted,
            nulls.RIGHT_OF_POSITIVE,
            invariant_terms=model.powers,
            checks_errors=not dates,
        ),
        Needs(
            lambda lags: model.min_length(dim, lags),
            tuning,
            lambda length: highest_lags(model, tuning, dim, length),
            width=lambda lags: dim * (lags + 2),
            one_pass=None if dates else 0,
        ),
        ByRank(model, tuning, statistic, dim),
        Extras(
            report=_report,
            for_data=by_position if dates else None,
            paired=dated if dates else None,
            assumptions=partial(_remarks, model),
            nulls_by_label=lambda: [
                johansen_test(model, tuning, statistic, walks) for walks in range(dim, 0, -1)
            ],
        ),
    )


def _parse(
    trend: str,
    lags: int | str,
    max_lags: int | None,
    min_lags: int,
    statistic: str,
    period: int | None,
    breaks: Any,
) -> Test:
    model, tuning = Terms.parse(trend, period), Lags.parse(lags, max_lags, min_lags, LAG_RULES)
    options.choice("statistic", statistic, ("trace", "max_eigen"))
    return johansen_test(model, tuning, statistic, dates=parse_breaks(breaks))


@applies(_parse, unless=("exog",))
def johansen(
    y: SystemLike,
    *,
    trend: str = "c",
    lags: int | str = 1,
    max_lags: int | None = None,
    min_lags: int = 0,
    statistic: str = "trace",
    period: int | None = None,
    exog: SystemLike = None,
    breaks: Label | Sequence[Label] = None,
    pvalue: str | None = "finite",
    gaps: str | None = None,
) -> JohansenResult:
    r"""Test the number of cointegrating relations by the likelihood ratios of Johansen (1991).

    That number is the rank $r$ of $\Pi = \alpha \beta'$ in this model, where $d_t$ holds the
    deterministic terms:

    $$\Delta y_t = \Pi y_{t-1} + \sum_{j=1}^k \Gamma_j \Delta y_{t-j} + d_t + e_t$$

    Args:
        y: A frame, or an array ``(..., T, m)``. Rows at either end where any series is NaN are
            padding.
        trend: ``"n"``; ``"rc"``, a constant in the relations only, for series with no drift;
            ``"c"``, a free constant, whose p-values suppose that the series do drift; ``"rt"``,
            which adds a trend in the relations, and holds with or without drift; or ``"ct"``, a
            free trend, whose p-values suppose a quadratic trend in the series.
        lags: $k$, which is one less than the order of the VAR in levels. Or ``"aic"``, ``"bic"`` or
            ``"hqic"``, which choose it for that VAR, or ``"schwert"`` for the default ``max_lags``.
        max_lags: A rule's upper bound. By default $\lceil 12 (T/100)^{1/4} \rceil$, cut so that
            half of the observations remain as degrees of freedom.
        statistic: ``"trace"``, against full rank, or ``"max_eigen"``, against one more relation.
        period: Add centred seasonal dummies for this many seasons.
        exog: Regressors ``(..., T, q)``, which enter unrestricted. If one is a step, a trend or the
            like, the null distribution is simulated with them in the model, for common trends that
            they do not drive. Under ``jit`` such ``exog`` must be concrete, or the p-value is NaN.
        breaks: The last period before each known break, as in Johansen, Mosconi and Nielsen (2000).
            Give dates of a frame, or else positions from 0, as ``break_date`` has them. Under
            ``trend="rc"`` the relations' constant shifts. Under ``"rt"`` their trend and the
            series' drifts do. The null distribution is simulated for these dates, in a few seconds.
        pvalue: ``"finite"`` for the distribution under m - r pure random walks, fitted with the
            same lags and degrees of freedom; ``"asymptotic"``; or ``None``. With strong short-run
            dynamics in a small sample, use ``"robust"``.

    >>> import jaxur as ju
    >>> r = ju.johansen(ju.datasets.danish_money(), trend="rc", lags=1, period=4)
    >>> r.stat.round(2)  # as in Johansen and Juselius (1990)
    array([49.14, 19.06,  8.69,  2.35])
    """
    test = _parse(trend, lags, max_lags, min_lags, statistic, period, breaks)
    return apply_test(test, as_system(y), pvalue, None, exog, gaps=gaps)
