"""The test of Bykhovskaya and Gorin (2022), for cointegration among many series.

It is Johansen's regression with two changes. The levels lose the line through their two ends, and
lags are cyclic, so that the last periods come before the first. For m series, the statistic is

    (log(1 - lambda_1) + ... + log(1 - lambda_r) - r c_1) / (m^(-2/3) c_2),

where c_1 and c_2 depend on T / m. As both grow it tends to the sum of the first r points of the
Airy process.
"""

import dataclasses
from functools import partial

from jaxur.cointegration.rank.many_series_law import airy_sums, null_sample, standardised
from jaxur.cointegration.rank.reduced_rank import Canonical
from jaxur.cointegration.system_law import system_law
from jaxur.cointegration.systems import Systems
from jaxur.data.system_input import as_system
from jaxur.distributions import nulls
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import Null
from jaxur.distributions.simulated import Paths
from jaxur.distributions.test import About, Key, Test, builder
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.numerics.least_squares.factor import Columns, factor
from jaxur.numerics.status import Status, flag
from jaxur.numerics.system import System
from jaxur.runtime import options
from jaxur.runtime.aliases import SystemLike
from jaxur.runtime.arrays import jnp, vmap
from jaxur.simulation.walks import RandomWalks

MOST_EIGENVALUES = 10


def _of_one(system: System, lags: int, count: int) -> Estimate:
    (dim, size), y, nobs = system.series.values.shape, system.series, system.length - 1
    span = jnp.maximum(nobs, (lags + 2) * dim + 1)

    def cyclic(columns: Columns, lag: int) -> Columns:
        index = jnp.minimum((system.time - 1 - lag) % span + 1, size - 1)
        return columns._replace(values=columns.values[:, index]).over(system.since(1))

    changes, n = system.changes().over(system.since(1)), span.astype(y.values.dtype)
    line = changes.values.sum(1, keepdims=True) * ((system.time - 1).astype(n.dtype) / n)[None]
    levels = y._replace(values=y.lagged(1).values - line)
    others = [cyclic(system.trends(1), 0), *(cyclic(changes, j + 1) for j in range(lags))]
    whole = factor(*others, cyclic(levels, lags), changes)
    gains = Canonical.of(whole.after(1 + lags * dim), dim).gains()
    stat = standardised(-gains[:count].sum(), count, dim, lags, n)
    return Estimate(
        stat, 0 * nobs + lags, nobs, flag(system.status, whole.singular, Status.COLLINEAR)
    )


@builder()
def bykhovskaya_gorin_test(lags: int, eigenvalues: int, dim: int = MOST_EIGENVALUES) -> Test:
    options.require("eigenvalues", eigenvalues, eigenvalues <= dim, f"at most the {dim} series")

    tables = system_law(
        dim,
        paths=Paths(lambda *_: 20_000, on_numpy=partial(null_sample, dim, eigenvalues, lags)),
        same_limit_as=lambda: bykhovskaya_gorin_test(0, eigenvalues),
    )
    return Test(
        Key("bykhovskaya_gorin", lags=lags, eigenvalues=eigenvalues, series=dim),
        About(
            "Bykhovskaya-Gorin test", "there is no cointegrating relation", "there is one or more"
        ),
        lambda systems, *_: vmap(partial(_of_one, lags=lags, count=eigenvalues))(systems),
        Systems(dim, anchored=True, example="RandomWalks(20)"),
        Null.of(RandomWalks(dim), 2, nulls.RIGHT, checks_errors=False),
        Needs(lambda order: (lags + 2) * dim + 4, width=lambda order: dim * (lags + 2)),
        dataclasses.replace(
            tables, limit_formula=lambda: nulls.RIGHT.curve(airy_sums(eigenvalues, 10_000)[-1])
        ),
    )


def _parse(lags: int, eigenvalues: int) -> Test:
    count = options.integer("eigenvalues", eigenvalues, 1)
    options.require("eigenvalues", count, count <= MOST_EIGENVALUES, f"at most {MOST_EIGENVALUES}")
    return bykhovskaya_gorin_test(options.integer("lags", lags), count)


@applies(_parse)
def bykhovskaya_gorin(
    y: SystemLike,
    *,
    lags: int = 0,
    eigenvalues: int = 1,
    pvalue: str | None = "finite",
    gaps: str | None = None,
) -> TestResult:
    """Test that none of many series are cointegrated, as Bykhovskaya and Gorin (2022) do.

    Johansen's test rejects too often if the series are many for their length. This one is made for
    that case. It allows a drift in each series, and needs over ``lags`` + 2 observations for each.

    Args:
        y: As in ``johansen``.
        lags: The lagged differences, which are one fewer than the order of the VAR.
        eigenvalues: How many of the largest squared canonical correlations enter, up to 10. One has
            the most power against a single relation.
        pvalue: ``"finite"`` for the law with this many series and observations, which is simulated
            in a few seconds. ``"asymptotic"`` for the paper's, ``"robust"``, or ``None``.

    >>> import numpy as np, jaxur as ju
    >>> walks = [np.asarray(ju.RandomWalks(20, c=c).sample(0, 200)) for c in (0, -200)]
    >>> ju.bykhovskaya_gorin(np.stack(walks)).reject()
    array([False,  True])
    """
    return apply_test(_parse(lags, eigenvalues), as_system(y, 2), pvalue, y, gaps=gaps)
