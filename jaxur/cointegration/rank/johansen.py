"""Johansen's trace and maximum-eigenvalue tests of the cointegrating rank."""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.cointegration.rank.criteria import choose_lags, highest_lags
from jaxur.cointegration.rank.rank_law import RankLaw, walks_under
from jaxur.cointegration.rank.reduced_rank import Terms, canonical
from jaxur.cointegration.system_jobs import SystemJob, exogenous, over_systems
from jaxur.cointegration.system_procedure import SystemProcedure
from jaxur.data.system_input import as_system, labels_of
from jaxur.distributions import null
from jaxur.distributions.curve import Sides
from jaxur.distributions.procedure import Estimate
from jaxur.inference import display
from jaxur.inference.apply import Request, parse_pvalue, result_fields
from jaxur.inference.result import TestResult
from jaxur.numerics.lags import LAG_RULES, Lags
from jaxur.numerics.status import Status, flag
from jaxur.numerics.system import System
from jaxur.runtime import options
from jaxur.runtime.precision import namespace
from jaxur.simulation.processes import Process


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class JohansenResult(TestResult):
    """A ``TestResult`` whose ``stat[..., r]`` and ``pvalue[..., r]`` test that the rank is <= r.

    Attributes:
        eigenvalues: ``(..., m)``, the squared canonical correlations, from the largest down.
        vectors: ``(..., m, m)``, with a column for each. They give equilibrium errors of unit
            variance net of the other regressors, and the first series' weight is never negative.
        restricted: ``(..., 1, m)``, their weights on a restricted term; else ``(..., 0, m)``.
        loadings: ``(..., m, m)``, with a column for each vector.
        variables: The names of the m series.
    """

    eigenvalues: Any
    vectors: Any
    restricted: Any
    loadings: Any
    variables: tuple[str, ...] = dataclasses.field(metadata={"static": True})

    def rank(self, level: float = 0.05) -> Any:
        """The first r that is not rejected, or m if all are. -1 where there is no statistic."""
        rejected = self.reject(options.probabilities("level", level, 0))
        xp = namespace(rejected)
        return xp.where(self.status == 0, xp.cumprod(rejected.astype(np.int32), -1).sum(-1), -1)

    def _report(self) -> display.Report:
        report = super()._report()
        if not (display.readable(self) and self.labels) or np.ndim(self.status):
            return report
        facts = {"Series": ", ".join(self.variables), **report.facts}
        notes = [] if self.pvalue is None else [f"The rank chosen at 5% is {self.rank()}."]
        shown = list(report.columns.items())
        shown.insert(1, ("eigenvalue", display.figures(self.eigenvalues)))
        return display.Report(report.title, facts, dict(shown), notes)


class Found(NamedTuple):
    estimate: Estimate
    length: Array
    eigenvalues: Array
    vectors: Array
    loadings: Array

    @property
    def status(self) -> Array:
        return self.estimate.status


class Johansen(SystemProcedure, SystemJob):
    name = "johansen"
    title = "Johansen test"
    label_kind = "null"
    fewest = 1
    sides = Sides("right", positive=True)

    tuning: Lags
    statistic: str
    model: Terms

    @property
    def ignored_terms(self) -> int:
        return self.model.powers

    def one(self, system: System) -> Found:
        lags, bound = choose_lags(system, self.model, self.tuning)
        whole, found = canonical(self.model.regressors(system, lags, bound))
        nobs, gains = system.length - 1 - lags, found.gains()
        n = jnp.maximum(nobs, 1).astype(gains.dtype)
        stat = n * (jnp.cumsum(gains[::-1])[::-1] if self.statistic == "trace" else gains)
        status = flag(system.status, whole.singular, Status.COLLINEAR)
        figures = (-jnp.expm1(-gains), *found.in_user_units(system, self.model, n))
        shown = (jnp.where(status == 0, figure, jnp.nan) for figure in figures)
        return Found(Estimate(stat, lags, nobs, status).blanked(), system.length, *shown)

    def measure(self, systems: System, order: Array, bound: int) -> Estimate:
        found: Estimate = self.block(systems).estimate
        return found._replace(stat=found.stat.T)

    def law_at(self, lags: int, length: Any, longest: int, dtype: Any = None) -> null.Null:
        """At each rank r, that of m - r walks with these lags and the same degrees of freedom."""
        xp, shortest, parts = namespace(length), self.model.min_length(self.dim, lags), []
        length, longest = xp.maximum(length, shortest), max(longest, shortest)
        for rank in range(self.dim):
            walks = RankLaw(self.trend, Lags("fixed", lags), self.dim - rank, self.statistic)
            walks = walks._replace(period=self.model.period, exog=self.model.exog)
            lost = rank * (lags + 1)
            if xp is np:
                parts.append(null.finite(walks, np.asarray(length - lost)))
            else:
                parts.append(null.finite_traced(walks, length - lost, longest - lost, dtype))
        knots = xp.stack([part.knots for part in parts], -2)
        n, dof = (
            xp.asarray(a, knots.dtype)
            for a in (length - 1 - lags, self.model.dof(self.dim, lags, length))
        )
        source = xp.stack([part.source for part in parts]).max(0)
        return null.Null(knots + xp.log(n / dof)[..., None, None], source)

    def law_of(self, found: Estimate, length: Any, longest: int) -> null.Null:
        """Each system's, at the lags that it was given."""
        traced, xp = options.is_traced(found), namespace(found.stat)
        if traced:
            most = int(self.order(longest))
            orders = list(range(most + 1)) if self.tuning.rule != "fixed" else [most]
        else:
            xp, length = np, np.asarray(length)
            orders = np.unique(np.asarray(found.lags)[np.asarray(found.lags) >= 0]).tolist()
        law = null.Null(
            xp.full((*length.shape, *self.knot_shape), xp.nan, found.stat.dtype), 0 * length
        )
        for lags in orders:
            own = xp.asarray(found.lags) == lags
            lengths = length if traced else np.where(own, length, length[own].max())
            part = self.law_at(lags, lengths, longest, found.stat.dtype)
            knots = xp.where(own[..., None, None], part.knots, law.knots)
            law = null.Null(knots, xp.where(own, part.source, law.source))
        return law

    def own_law(self, length: int | None) -> null.Null:
        if length is None:
            laws = [
                null.asymptotic(RankLaw(self.trend, Lags("fixed", 0), dim, self.statistic))
                for dim in range(self.dim, 0, -1)
            ]
            return laws[0]._replace(knots=np.stack([law.knots for law in laws]))
        if self.tuning.rule in LAG_RULES:
            raise ValueError(
                "lags must be a number for the raw power of johansen, whose critical values follow "
                "the lags chosen; or simulate lambda y: johansen(y, lags=...).pvalue"
            )
        return self.law_at(int(self.order(length)), np.asarray(length), length)

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(f"rank <= {r}" for r in range(self.dim))

    @property
    def null_process(self) -> Process:
        return walks_under(self.trend, self.dim)

    @property
    def anchored(self) -> bool:
        return self.trend != "n"

    def order(self, length: Any) -> np.ndarray:
        return highest_lags(self.model, self.tuning, self.dim, length)

    def min_length(self, order: int) -> int:
        return self.model.min_length(self.dim, order)

    def width(self, order: int) -> int:
        return self.dim * (order + 2)

    def hypotheses(self) -> tuple[str, str]:
        more = "more than r" if self.statistic == "trace" else "r + 1"
        return "there are at most r cointegrating relations", f"there are {more}"

    def options(self) -> dict[str, Any]:
        own = {name: value for name, value in super().options().items() if name != "model"}
        period, exog = self.model.period, self.model.exog
        return own | ({"period": period} if period > 1 else {}) | ({"exog": exog} if exog else {})


def johansen(
    y: Any,
    *,
    trend: str = "c",
    lags: int | str = 1,
    max_lags: int | None = None,
    statistic: str = "trace",
    period: int | None = None,
    exog: Any = None,
    pvalue: str | None = "finite",
) -> JohansenResult:
    """Test the rank r of Pi = alpha beta' by the likelihood ratios of Johansen (1991).

    ::

        dy_t = Pi y_{t-1} + Gamma_1 dy_{t-1} + ... + Gamma_k dy_{t-k} + deterministic terms + e_t

    Args:
        y: A frame, or an array ``(..., T, m)``. Rows at either end where any series is NaN are
            padding.
        trend: ``"n"``; ``"rc"``, a constant in the relations only, for series with no drift;
            ``"c"``, a free constant, whose p-values suppose that the series do drift; ``"rt"``,
            which adds a trend in the relations, and holds with or without drift; or ``"ct"``, a
            free trend, whose p-values suppose a quadratic trend in the series.
        lags: k, which is one less than the order of the VAR in levels. Or ``"aic"``, ``"bic"`` or
            ``"hqic"``, which choose it for that VAR, or ``"schwert"`` for the default ``max_lags``.
        max_lags: A rule's upper bound. By default ceil(12 (T/100)^(1/4)), cut so that half of the
            observations remain as degrees of freedom.
        statistic: ``"trace"``, against full rank, or ``"max_eigen"``, against one more relation.
        period: Add centred seasonal dummies for this many seasons.
        exog: Stationary regressors or impulse dummies, ``(..., T, q)``, which enter unrestricted.
            A step dummy or a trending regressor would change the null distribution.
        pvalue: ``"finite"`` for the distribution under m - r pure random walks, fitted with the
            same lags and degrees of freedom; ``"asymptotic"``; or ``None``. With strong short-run
            dynamics in a small sample, use ``bootstrap``.

    >>> import jaxur as ju
    >>> r = ju.johansen(ju.datasets.danish_money(), trend="rc", lags=1, period=4)
    >>> r.stat.round(2)  # as in Johansen and Juselius (1990)
    array([49.14, 19.06,  8.69,  2.35])
    """
    model, tuning = Terms.parse(trend, period), Lags.parse(lags, max_lags, LAG_RULES)
    options.choice("statistic", statistic, ("trace", "max_eigen"))
    procedure = Johansen(trend, tuning, 2, statistic, model)
    parse_pvalue(pvalue)
    if y is Request:
        return Request(procedure, pvalue) if exog is None else None  # type: ignore[return-value]
    batch = as_system(y)
    others, (length, dim) = exogenous(exog, batch), batch.values.shape[-2:]
    procedure = procedure._replace(dim=dim, model=model._replace(exog=others.values.shape[-1]))
    found = over_systems(procedure, batch, others)
    law = procedure.law_of(found.estimate, found.length, length) if pvalue == "finite" else None
    return JohansenResult(
        **result_fields(procedure, found.estimate, found.length, length, pvalue, None, law),
        eigenvalues=found.eigenvalues,
        vectors=found.vectors[..., :dim, :],
        restricted=found.vectors[..., dim:, :],
        loadings=found.loadings,
        variables=labels_of(batch, "y"),
    )
