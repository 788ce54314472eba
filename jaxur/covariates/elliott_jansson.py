"""The point-optimal test with covariates of Elliott and Jansson (2003).

With a = 1 + cbar/T, and w_t(r) the quasi-difference of y at the root r beside the k covariates,

1. a VAR of the detrended w(1) gives the long-run covariance W, and so R^2;
2. GLS with the weights W^-1 takes the deterministic terms off w(a) and off w(1);
3. a VAR of each has the residual covariance V(r).

    L = T (trace(V(1)^-1 V(a)) - k - a)
"""

from functools import partial
from typing import Any

import numpy as np
from jax import Array

from jaxur.covariates.by_correlation import ByCorrelation
from jaxur.covariates.calibration import LEAST_RHO
from jaxur.covariates.limits import point_optimal
from jaxur.covariates.result import CovariateResult
from jaxur.covariates.shared import covariate_needs, parse_lags, with_covariates
from jaxur.data.system_input import join_y_and_x
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.test import Key, Test, builder
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.numerics.lags import LAG_RULES, Lags
from jaxur.numerics.least_squares.nested import solve_gram
from jaxur.numerics.masks import positive
from jaxur.numerics.relations import changes
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.trend import (
    TERMS,
    deterministics,
    ols_detrend,
    quasi_difference,
    subtract_rough_trend,
)
from jaxur.numerics.vector_autoregression import VectorAutoregression, inverted, product
from jaxur.runtime import options
from jaxur.runtime.aliases import DataLike, Numeric
from jaxur.runtime.arrays import jnp, lax
from jaxur.unitroot.dfgls import known_cbar


def _of_changes(series: list[Series], terms: int, bound: int) -> VectorAutoregression:
    """Set up the VAR of step 1."""
    dy = ols_detrend(changes(series[0]), terms)
    x = (dy.with_values(jnp.roll(covariate.values, -1, 0)) for covariate in series[1:])
    w = jnp.stack([dy.values, *(ols_detrend(covariate, terms).values for covariate in x)], 1)
    return VectorAutoregression(w, dy.length, bound)


def _detrended(series: list[Series], terms: int, weights: Array, c: Numeric) -> Array:
    """Take the deterministic terms off by GLS, as in step 2."""
    y, *x = (subtract_rough_trend(variable, terms) for variable in series)
    w, z = (
        [quasi_difference(y.values, y, c), *(variable.values for variable in x)],
        deterministics(y, terms),
    )
    if not z:
        return jnp.stack(w, 1)
    each = [*(quasi_difference(term, y, c) for term in z), *z, *w]
    columns = jnp.stack(jnp.broadcast_arrays(*each), 1)
    sums = (columns[:, : 2 * terms, None] * columns[:, None]).sum(0)
    # Each coefficient's equation, and its regressor among those columns
    equation, term = np.divmod(np.arange(len(series) * terms), terms)
    place = term + terms * (equation > 0)
    gram = weights[equation][:, equation] * sums[place][:, place]
    right = (weights[equation] * sums[place, 2 * terms :]).sum(1, keepdims=True)
    gram = jnp.pad(jnp.concatenate([gram, right], 1), ((0, 1), (0, 0), (0, 0)))
    for b, i, j in zip(solve_gram(gram, 0 * right[:, 0]), equation, place, strict=True):
        w[i] = w[i] - b[None] * each[j]
    return jnp.stack(w, 1)


def _point_optimal(
    series: list[Series], order: Array, bound: int, *, terms: int, tuning: Lags, cbar: float
) -> Estimate:
    y, model = series[0], _of_changes(series, terms, bound)
    lags = model.best_order(tuning, order) if tuning.rule in LAG_RULES else order
    first = model.fit(lags)
    weights = product(
        first.impact.swapaxes(0, 1), product(inverted(first.products)[0], first.impact)
    )
    rho = lax.rsqrt(positive(weights[0, 0] * inverted(weights)[0][0, 0]))

    def fit(c: Array) -> Any:
        return VectorAutoregression(_detrended(series, terms, weights, c), y.length, bound).fit(
            lags
        )

    c = jnp.asarray(cbar, rho.dtype)
    (held, other), _, singular = lax.map(fit, jnp.stack([0 * c, c]))
    stat = y.nobs * (inverted(held)[0] * (other - held)).sum((0, 1)) - c
    status = flag(y.status, first.singular | singular.any(0), Status.COLLINEAR)
    return Estimate(stat, lags, y.length - lags, status, nuisance=jnp.clip(rho, LEAST_RHO, 1))


@builder()
def elliott_jansson_test(trend: str, tuning: Lags, cbar: float, dim: int = 2) -> Test:
    terms = TERMS[trend]
    return with_covariates(
        Key("elliott_jansson", trend=trend, **tuning.key, cbar=cbar, covariates=dim - 1),
        "Elliott-Jansson point-optimal test",
        partial(_point_optimal, terms=terms, tuning=tuning, cbar=cbar),
        terms,
        dim,
        covariate_needs(tuning, terms, dim),
        ByCorrelation(
            limit_quantiles=partial(point_optimal, terms, cbar),
            plainest=lambda: elliott_jansson_test(trend, Lags("fixed"), cbar),
            degree=2,
        ),
    )


def _parse(
    trend: str, lags: int | str, max_lags: int | None, min_lags: int, cbar: float | None
) -> Test:
    options.choice("trend", trend, ("n", "c", "ct"))
    return elliott_jansson_test(
        trend, parse_lags(lags, max_lags, min_lags), known_cbar(cbar, trend)
    )


@applies(_parse, unless=("x",))
def elliott_jansson(
    y: DataLike,
    x: DataLike = None,
    *,
    trend: str = "c",
    lags: int | str = "bic",
    max_lags: int | None = None,
    min_lags: int = 0,
    cbar: float | None = None,
    paired: bool | None = None,
    pvalue: str | None = "finite",
    gaps: str | None = None,
) -> CovariateResult:
    r"""Test for a unit root by the point-optimal test with covariates (Elliott and Jansson 2003).

    It is to ``covariate_adf`` what ``ers`` is to ``adf``, and comes nearest to
    ``power_envelope(r2=...)``. With V(a) the residual covariance of a VAR of the k covariates and
    the GLS-detrended y, differenced at the root a = 1 + cbar/T, it rejects for small values of

    $$\Lambda = T \left(\operatorname{tr}[V(1)^{-1} V(a)] - k - a\right)$$

    Its p-value is that at the estimated ``r2``. Like ``ers``, it loses power if y starts far from
    its trend.

    Args:
        trend: The terms of y and of each covariate. ``"n"``, ``"c"`` and ``"ct"`` are the paper's
            cases 1, 3 and 5.
        lags: Those of the VAR, or ``"aic"``, ``"bic"`` or ``"hqic"``.
        cbar: As in ``dfgls``.

    The other arguments are those of ``covariate_adf``.

    >>> import numpy as np, jaxur as ju
    >>> data = np.asarray(ju.Covariates(c=-8, r2=0.8).sample(0, 100))
    >>> bool(ju.elliott_jansson(data[:, 0], data[:, 1]).reject())
    True
    """
    return apply_test(
        _parse(trend, lags, max_lags, min_lags, cbar),
        join_y_and_x(y, x, paired),
        pvalue,
        y,
        gaps=gaps,
    )
