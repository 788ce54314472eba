"""The ARDL model and the bounds test of Pesaran, Shin and Smith (2001).

    dy_t = z_t'b + phi (y_{t-1} - theta'x_{t-1}) + lags of dy + dx_t and its lags + w_t'g + e_t

There is no relation in levels if phi and phi theta are zero.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from jax import Array

from jaxur.cointegration.distributed_lags import bounds_law
from jaxur.cointegration.distributed_lags.regression import (
    about_zero,
    bounds_statistics,
    long_run,
    regression_of,
)
from jaxur.cointegration.distributed_lags.result import ARDLResult
from jaxur.cointegration.distributed_lags.specification import Specification, combinations
from jaxur.cointegration.rank.beside import Beside
from jaxur.cointegration.rank.reduced_rank import CASES
from jaxur.cointegration.systems import Systems, with_known_exog
from jaxur.data.batch import Batch
from jaxur.data.gaps import in_the_data
from jaxur.data.system_input import join_y_and_x, labels_of
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import Null
from jaxur.distributions.test import About, Extras, Key, Test, builder
from jaxur.inference.apply import apply_test
from jaxur.inference.assumptions import twice_integrated
from jaxur.inference.findings import Findings
from jaxur.inference.parsing import applies
from jaxur.numerics.design_matrix import TREND_LABELS
from jaxur.numerics.lags import Lags
from jaxur.numerics.status import silenced
from jaxur.numerics.system import System
from jaxur.runtime import options
from jaxur.runtime.aliases import DataLike, SystemLike
from jaxur.runtime.arrays import jnp, vmap
from jaxur.runtime.pytree import Static
from jaxur.simulation.walks import RandomWalks
from jaxur.trends.ols import Figures, OLSResult, inference_at, inference_on


def _bounds_test(system: System, model: Specification, detailed: bool) -> Estimate:
    """Return one system's three statistics, and if ``detailed`` its model in the user's units."""
    regression = regression_of(system, model, system.exog)
    stat, order = bounds_statistics(regression.fit.upper, regression.dof, model), regression.order
    estimate = Estimate(stat, order.max() - 1, regression.nobs, regression.status)
    if not detailed:
        return estimate
    dim, powers, unit = model.dim, model.powers, 1 / system.scale[0]
    b, root = (about_zero(system, model, a) for a in (regression.coefficients, regression.root))
    theta, theta_root = long_run(b, root, powers + dim - 1)
    of_levels = jnp.append(system.trend_scale(powers), system.scale[1:]) * unit

    # With x at t - 1, as in the paper, the current change of x gets its level's coefficient too.
    changes = model.changes(int(model.most(np.array(len(system.time)))))
    first, rest = system.exog.size, system.exog.size + len(changes)
    moved = np.eye(len(b))
    for place, (i, j) in enumerate(changes, first):
        moved[place, -1 - dim + i] += j == 0
    picked = np.r_[len(b) - 1, rest : rest + powers, :rest]
    to_paper, series = jnp.asarray(moved[picked], b.dtype), np.array([i for i, _ in changes], int)
    scales = system.scale[:1], system.trend_scale(powers), system.exog_scale, system.scale[series]
    used = regression.columns.noise[picked] > 0

    levels = system.series.values + system.origin[:, None]
    relation = theta @ jnp.concatenate([system.trends(powers).values, levels[1:]])
    dy, residuals = regression.columns.values[-1], regression.residuals
    over_time = (
        system.in_place(jnp.stack([levels[0] - relation, relation]) * unit, system.since(0)),
        system.in_place(jnp.stack([residuals, dy - residuals]) * unit, regression.sample),
    )
    short = to_paper @ b, to_paper @ root, jnp.concatenate(scales) * unit
    *figures, pvalue, covariance = inference_on(*short, regression.dof, used)
    pvalue = jnp.where(np.arange(len(picked)) == 0, np.nan, pvalue)  # which is not Student's
    tables = (
        inference_on(theta, theta_root, of_levels, regression.dof),
        (*figures, pvalue, covariance),
    )
    details = {"order": order}
    for name, table, pair in zip(("long", "short"), tables, over_time, strict=True):
        details |= {f"{name} {i}": figure for i, figure in enumerate((*table, *pair))}
    return estimate._replace(details=details)


def _report(
    findings: Findings, batch: Batch, pvalue: str | None, y: DataLike, exog: SystemLike = None
) -> Findings:
    """Give the law any regressors, look up the lower bound, and label the model's tables."""
    (test, estimate, sample), details = findings[:3], findings.estimate.details or {}
    law: Any = test.law
    with silenced():
        systems, others = with_known_exog(batch, exog)
    if pvalue == "finite" and others.values.size:
        sample = sample._replace(nuisance=Beside.of(test, sample, systems.values, others.values))
    model, variables, length = law.model, labels_of(batch, "y"), batch.values.shape[-2]
    trend, most = TREND_LABELS[: model.powers], int(model.most(length))

    def table(name: str, title: str, labels: Sequence[str], kept: np.ndarray) -> OLSResult:
        *columns, residuals, fitted = (details[f"{name} {i}"] for i in range(7))
        over_time = (in_the_data(a[..., :length], batch.periods) for a in (residuals, fitted))
        figures = (*inference_at(columns, kept), *over_time, estimate.nobs, estimate.status)
        return OLSResult(
            **Figures(*figures)._asdict(),
            _lags=0 * estimate.nobs,
            labels=tuple(labels),
            names=findings.names,
            _title=title,
        )

    # A padded array has room for lags that these data are too short for.
    fixed = (*trend, *labels_of(others, "exog"))
    room = (details["short 0"].shape[-1] - len(fixed)) // model.dim
    lags = [j for _, j in model.changes(room if model.searches else most)]
    kept = np.flatnonzero(np.array([0] * (1 + len(fixed)) + lags) < most)
    labels = (*trend, *variables[1:])
    plain = findings._replace(estimate=estimate._replace(details=None), sample=sample)
    build = partial(
        ARDLResult,
        order=details["order"],
        long_run=table("long", "Long run", labels, np.arange(len(labels))),
        adjustment=details["short 0"][..., 0],
        adjustment_se=details["short 1"][..., 0],
        short_run=table(
            "short",
            "Short run",
            ("adjustment", *fixed, *model.change_labels(most, variables)),
            kept,
        ),
        _lower=plain._replace(test=test.with_options(integrated=False)).result(pvalue),
        variables=variables,
    )
    return plain._replace(build=build)


@builder()
def ardl_test(given: Specification, dim: int = 2, exog: int = 0, integrated: bool = True) -> Test:
    model = given.for_series(dim, exog)

    def statistic(systems: System, order: Array, bound: int, detailed: bool = False) -> Estimate:
        estimate: Estimate = vmap(partial(_bounds_test, model=model, detailed=detailed))(systems)
        return estimate

    def width(most: int) -> int:
        return dim * (most + 1) + combinations(dim, most) // 16 * model.searches

    plain = given._replace(tuning=Lags("fixed", 1), each=Static(None))
    return Test(
        Key("ardl", **model.key, regressors=dim - 1, **({"exog": exog} if exog else {})),
        About(
            "ARDL bounds test",
            null="there is no relation in levels",
            alternative="y adjusts to a relation with x",
            labels=bounds_law.LABELS,
            label_kind="statistic",
        ),
        statistic,
        Systems(dim, anchored=model.powers > 0, exog=exog),
        Null.of(
            RandomWalks(dim),
            CASES[model.trend][0],
            bounds_law.SIDES,
            invariant_terms=model.powers - (model.trend == "rt"),
        ),
        Needs(model.min_length, order_at=model.most, width=width),
        bounds_law.AtBound(model, integrated),
        Extras(
            detailed=partial(statistic, detailed=True),
            report=_report,
            assumptions=lambda batch, *_: twice_integrated(batch, "The bounds do not hold for it."),
            untuned=lambda: ardl_test(plain, dim),
        ),
    )


def _parse(order: Any, trend: str, max_lags: int | None, min_lags: int) -> Test:
    model = Specification.parse(options.choice("trend", trend, CASES), order, max_lags, min_lags)
    return ardl_test(model, model.dim)


@applies(_parse, unless=("x", "exog"))
def ardl(
    y: DataLike,
    x: DataLike = None,
    *,
    order: int | Sequence[int] | str = "aic",
    trend: str = "c",
    exog: SystemLike = None,
    max_lags: int | None = None,
    min_lags: int = 0,
    paired: bool | None = None,
    pvalue: str | None = "finite",
    gaps: str | None = None,
) -> ARDLResult:
    r"""Fit an ARDL model, and apply the bounds test of Pesaran, Shin and Smith (2001).

    $$\Delta y_t = b'z_t + \phi (y_{t-1} - \theta'x_{t-1}) + \sum_{j=1}^{p-1} \psi_j \Delta y_{t-j}
    + \sum_{j=0}^{q-1} \omega_j' \Delta x_{t-j} + g'w_t + e_t$$

    The test asks whether y has a relation in levels with x, where each x may be I(0) or I(1). It
    supposes that y does not feed back into the long run of x. It warns of a series that looks I(2).

    Args:
        order: The lags in levels: $p$ for y and then $q$ for each x, or one number for all. An x
            of order 0 enters at $t$ alone. Or ``"aic"``, ``"bic"`` or ``"hqic"``, which compare
            every combination on one sample, and then refit the best on all that it leaves.
        trend: The paper's five cases in order, as in ``johansen``: ``"n"``, ``"rc"``, ``"c"``,
            ``"rt"`` or ``"ct"``. A restricted term is part of the F test.
        exog: Regressors $w_t$, such as dummies, which enter without lags and are not tested. If one
            is a step, a trend or the like, the bounds are simulated with them in the regression.
        max_lags: A rule's highest order. By default 4, or less if the sample is short or the series
            are more than five.
        min_lags: A rule's lowest order.
        pvalue: ``"finite"`` for the bounds at this length and these orders, or with this search.
            ``"asymptotic"`` for the paper's, which ignore ``exog``. ``"robust"`` for a bootstrap,
            which has one p-value in the place of two. Or ``None``.

    The other arguments are those of ``engle_granger``.

    >>> import jaxur as ju
    >>> fit = ju.ardl(ju.datasets.danish_money(), pvalue="asymptotic")
    >>> print(fit.order, f"{fit.bounds.f:.3f} {fit.bounds.t:.3f}", fit.verdict)
    [3 1 3 2] 6.206 -4.548 relation
    >>> fit.long_run.coefficients.round(2)
    array([ 6.29,  1.  , -4.54,  2.89])
    """
    test = _parse(order, trend, max_lags, min_lags)
    return apply_test(test, join_y_and_x(y, x, paired), pvalue, y, exog, gaps=gaps)
