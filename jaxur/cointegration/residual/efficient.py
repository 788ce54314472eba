"""Estimators of one cointegrating vector whose standard errors are valid."""

import dataclasses

import jax
import numpy as np

from jaxur.cointegration.residual.corrections import (
    CanonicalRegression,
    Dynamic,
    Efficient,
    FullyModified,
)
from jaxur.cointegration.system_jobs import over_systems
from jaxur.data.system_input import join_y_and_x, labels_of, names_of_systems, with_exog
from jaxur.inference.cautions import warn_of_outliers
from jaxur.inference.data_plots import WithEquilibriumError, remember
from jaxur.inference.display import Report, as_text, readable
from jaxur.numerics.design_matrix import TREND_LABELS
from jaxur.numerics.lags import LAG_RULES, Lags
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.trend import TERMS
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, DataLike, SystemLike
from jaxur.runtime.boundary import public
from jaxur.trends.ols import OLSResult


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class CointegratingRegression(OLSResult, WithEquilibriumError):
    """An ``OLSResult`` for the trend, the levels of ``x`` and any ``exog``, with normal p-values.

    ``residuals`` are the equilibrium errors over the whole sample. ``lags`` and ``leads`` are those
    of dynamic OLS, and ``bandwidth`` is that of the long-run variance.
    """

    lags: AnyArray
    leads: AnyArray
    bandwidth: AnyArray

    def _report(self) -> Report:
        report = super()._report()
        if not (self._options and readable(self)) or np.ndim(self.status):
            return report
        used = f"{self.nobs} observations, bandwidth {self.bandwidth:.4g}"
        used += f", {self.lags} lags and {self.leads} leads" * ("lags=" in self._options)
        return report._replace(facts={**report.facts, "Used": used})


def _run(
    job: Efficient, y: DataLike, x: DataLike, exog: SystemLike, paired: bool | None, title: str
) -> CointegratingRegression:
    batch, others = with_exog(join_y_and_x(y, x, paired), exog)
    length, dim = batch.values.shape[-2:]
    figures, lags, leads, bandwidth, *_ = over_systems(
        job._replace(dim=dim, exog=others.values.shape[-1]), batch, others
    )
    warn_of_outliers(batch, figures.status, -2)
    cut = {name: getattr(figures, name)[..., :length] for name in ("residuals", "fitted")}
    result = CointegratingRegression(
        **figures._replace(**cut)._asdict(),
        _lags=0 * lags,
        labels=(*TREND_LABELS[: job.terms], *labels_of(batch, "y")[1:], *labels_of(others, "exog")),
        names=names_of_systems(y, lags) if np.ndim(lags) else labels_of(batch, "y")[:1],
        _title=title,
        _options=as_text(job.options()),
        lags=lags,
        leads=leads,
        bandwidth=bandwidth,
    )
    return remember(result, batch, -2)


@public
def dynamic_ols(
    y: DataLike,
    x: DataLike = None,
    *,
    trend: str = "c",
    exog: SystemLike = None,
    lags: int | str = "bic",
    leads: int | None = None,
    max_lags: int | None = None,
    min_lags: int = 0,
    bandwidth: int | str = "newey-west",
    kernel: str = "bartlett",
    paired: bool | None = None,
) -> CointegratingRegression:
    r"""Estimate a cointegrating vector by dynamic OLS, as Stock and Watson (1993) do.

    $$y_t = b'z_t + \beta'x_t
    + \sum_{j=-\text{leads}}^{\text{lags}} \gamma_j' \Delta x_{t-j} + e_t$$

    Args:
        y, x, trend, paired: As in ``engle_granger``.
        exog: Further regressors of the relation, which get no leads or lags, such as a dummy for a
            shift. One that holds x, as a shift in its slope does, suits this estimator alone.
        lags: The lags of $\Delta x$, or ``"aic"``, ``"bic"`` or ``"hqic"``.
        leads: The leads of $\Delta x$. By default as many as a number of ``lags``, or chosen by its
            rule.
        min_lags: The fewest lags and leads that a rule may pick.
        max_lags: A rule's bound on both. By default $\lceil 12 (T/100)^{1/4} \rceil$, cut so that
            half of the observations remain as degrees of freedom.
        bandwidth, kernel: For the residuals' long-run variance, as in ``phillips_perron``.

    The estimates and standard errors are those of arch's ``DynamicOLS``.

    >>> import jaxur as ju
    >>> fit = ju.dynamic_ols(ju.datasets.danish_money(), lags=1)
    >>> fit.labels
    ('constant', 'income', 'bond_rate', 'deposit_rate')
    """
    terms = TERMS[options.choice("trend", trend, TERMS)]
    tuning = Lags.parse(lags, max_lags, min_lags, LAG_RULES)
    leads = None if leads is None else options.integer("leads", leads)
    job = Dynamic(terms, 2, Bandwidth.parse(bandwidth, kernel), tuning, leads)
    return _run(job, y, x, exog, paired, "Dynamic OLS")


@public
def fully_modified_ols(
    y: DataLike,
    x: DataLike = None,
    *,
    trend: str = "c",
    exog: SystemLike = None,
    bandwidth: int | str = "newey-west",
    kernel: str = "bartlett",
    paired: bool | None = None,
) -> CointegratingRegression:
    """Estimate a cointegrating vector with the kernel corrections of Phillips and Hansen (1990).

    The arguments are those of ``dynamic_ols``. At a given bandwidth the results are those of
    arch's ``FullyModifiedOLS``. A rule's bandwidth does not depend on the units, as arch's does.

    >>> import jaxur as ju
    >>> ju.fully_modified_ols(ju.datasets.danish_money(), bandwidth=3).se.shape
    (4,)
    """
    job = FullyModified(
        TERMS[options.choice("trend", trend, TERMS)], 2, Bandwidth.parse(bandwidth, kernel)
    )
    return _run(job, y, x, exog, paired, "Fully modified OLS")


@public
def canonical_cointegrating_regression(
    y: DataLike,
    x: DataLike = None,
    *,
    trend: str = "c",
    exog: SystemLike = None,
    bandwidth: int | str = "newey-west",
    kernel: str = "bartlett",
    paired: bool | None = None,
) -> CointegratingRegression:
    """Estimate a cointegrating vector by least squares on the transformed data of Park (1992).

    The arguments are those of ``dynamic_ols``. It has the limit of ``fully_modified_ols``, and
    takes its long-run covariances. At a given bandwidth the results are those of arch's
    ``CanonicalCointegratingReg``.

    >>> import jaxur as ju
    >>> ju.canonical_cointegrating_regression(ju.datasets.danish_money(), bandwidth=3).se.shape
    (4,)
    """
    terms = TERMS[options.choice("trend", trend, TERMS)]
    job = CanonicalRegression(terms, 2, Bandwidth.parse(bandwidth, kernel))
    return _run(job, y, x, exog, paired, "Canonical cointegrating regression")
