"""Johansen's trace and maximum-eigenvalue tests of the cointegrating rank."""

import dataclasses
import functools
from typing import Any

import jax
import numpy as np

from jaxur.cointegration.rank import johansen_law
from jaxur.cointegration.rank.rank_statistic import Johansen
from jaxur.cointegration.rank.reduced_rank import Terms
from jaxur.cointegration.system_jobs import over_systems
from jaxur.data.batch import Batch
from jaxur.data.system_input import as_system, labels_of, with_exog
from jaxur.inference import display
from jaxur.inference.apply import Findings, apply_test, findings_of
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.numerics.lags import LAG_RULES, Lags
from jaxur.runtime import options
from jaxur.runtime.precision import namespace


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
        """The first r that is not rejected, or m if all are. -1 where there is no p-value."""
        rejected = self.reject(options.probabilities("level", level, 0))
        xp = namespace(rejected)
        rank = xp.cumprod(rejected.astype(np.int32), -1).sum(-1)
        return xp.where(xp.isnan(self.pvalue[..., 0]), -1, rank)

    def _report(self) -> display.Report:
        report = super()._report()
        if not (display.readable(self) and self.labels) or np.ndim(self.status):
            return report
        facts = {"Series": ", ".join(self.variables), **report.facts}
        notes = [] if self.pvalue is None else [f"The rank chosen at 5% is {self.rank()}."]
        shown = list(report.columns.items())
        shown.insert(1, ("eigenvalue", display.figures(self.eigenvalues)))
        return display.Report(report.title, facts, dict(shown), [*notes, *report.notes])


@findings_of.register
def _findings(test: Johansen, batch: Batch, pvalue: str | None, exog: Any) -> Findings:
    if (
        isinstance(exog, jax.Array)
        and not options.is_traced(exog)
        and options.is_traced(batch.values)
    ):
        exog = np.asarray(exog)  # which a trace leaves concrete
    batch, others = with_exog(batch, exog)
    length, dim = batch.values.shape[-2:]
    test = test._replace(dim=dim, model=test.model._replace(exog=others.values.shape[-1]))
    found, law = over_systems(test, batch, others), None
    if pvalue is not None and test.model.exog:
        data = (batch.values, others.values, found.length)
        law, in_law = johansen_law.with_exog(test, found.estimate, *data, pvalue == "finite")
        test = test._replace(exog_in_law=in_law)
    elif pvalue == "finite":
        law = johansen_law.of_each(test, found.estimate, found.length, length)
    build = functools.partial(
        JohansenResult,
        eigenvalues=found.eigenvalues,
        vectors=found.vectors[..., :dim, :],
        restricted=found.vectors[..., dim:, :],
        loadings=found.loadings,
        variables=labels_of(batch, "y"),
    )
    return Findings(test, found.estimate, found.length, length, law, build=build)


def _procedure(
    trend: str, lags: int | str, max_lags: int | None, statistic: str, period: int | None
) -> Johansen:
    model, tuning = Terms.parse(trend, period), Lags.parse(lags, max_lags, LAG_RULES)
    options.choice("statistic", statistic, ("trace", "max_eigen"))
    return Johansen(trend, tuning, 2, statistic, model)


@applies(_procedure, unless=("exog",))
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
        pvalue: ``"finite"`` for the distribution under m - r pure random walks, fitted with the
            same lags and degrees of freedom; ``"asymptotic"``; or ``None``. With strong short-run
            dynamics in a small sample, use ``"robust"``.

    >>> import jaxur as ju
    >>> r = ju.johansen(ju.datasets.danish_money(), trend="rc", lags=1, period=4)
    >>> r.stat.round(2)  # as in Johansen and Juselius (1990)
    array([49.14, 19.06,  8.69,  2.35])
    """
    procedure = _procedure(trend, lags, max_lags, statistic, period)
    return apply_test(procedure, as_system(y), pvalue, exog)
