"""The test of a unit's idiosyncratic part, and how estimated factors affect the pooled test.

The residual changes are orthogonal to the estimated factors over time, and to the loadings over
the units. The first shifts the mean of each unit's score by order 1/T, which N units add up. That
shift is predicted from a few *features*, which are ratios of quadratic forms in the changes: their
means in the space that is left are known exactly, and a table holds the score's regression on them.
The second correlates the units, and so widens the law of the sum.
"""

import numpy as np
from jax import Array

from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import Null
from jaxur.distributions.tabulated import Tabulated
from jaxur.distributions.test import About, Key, Test, builder
from jaxur.inference.single_series import SERIES
from jaxur.numerics.lags import Lags
from jaxur.numerics.least_squares.nested import solve_gram
from jaxur.numerics.masks import positive, rows, take
from jaxur.numerics.recursions import first_order
from jaxur.numerics.series import Series
from jaxur.numerics.trend import TERMS
from jaxur.panel.moment_tables import Cumulants
from jaxur.panel.unit_tests import FEWEST_DOF, with_min_length
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import jnp, on_numpy
from jaxur.runtime.precision import namespace
from jaxur.unitroot.dickey_fuller import adf_statistic

_DENSE = 64  # the most units whose correlations are summed pair by pair


def summed(series: Series, terms: int) -> Series:
    """Return the sums of the changes, less their mean if there is a trend."""
    y, length = series.values - series.values[:1], jnp.maximum(series.length - 1, 1)
    shorter = series._replace(length=length)
    y = jnp.pad(y[1:], ((0, 1), (0, 0)))
    if terms > 1:
        y = y - (rows(len(y)) + 1).astype(y.dtype) * (take(y, length - 1) / shorter.nobs)[None]
    return shorter.with_values(y)


@builder()
def idiosyncratic_test(trend: str, tuning: Lags) -> Test:
    """Build the ADF test with no deterministic terms, on the sums of a unit's changes."""
    terms = TERMS[trend]

    def t_ratio(series: Series, order: Array, bound: int) -> Estimate:
        return adf_statistic(summed(series, terms), order, bound, terms=0, tuning=tuning)

    return Test(
        Key("idiosyncratic_adf", trend=trend, **tuning.key),
        About(
            "ADF test of a unit's own part",
            null="the unit's own part has a unit root",
            alternative="it is stationary",
        ),
        t_ratio,
        SERIES,
        Null.unit_root(terms),
        with_min_length(Needs.of_lags(tuning, terms), lambda k: 2 * k + terms + FEWEST_DOF + 2),
        Tabulated(),
    )


def features(series: Series, terms: int) -> list[Array]:
    """Measure how much of the changes lies at the lowest frequencies, and at some higher ones."""
    sums = summed(series, terms)
    dy = jnp.concatenate([sums.values[:1], sums.differences()[1:]])
    total, n = positive((dy**2).sum(0)), sums.nobs

    def share(x: Array) -> Array:
        return sums.with_values(x).sum_of_squares() / total

    shares = [share(sums.values) / n, share(first_order(-8 / (n + 8), dy)) * 16 / (n + 16)]
    shares.append(share(first_order(-0.5, dy)))
    return shares + [take(sums.values, sums.length - 1) ** 2 / total] * (terms < 2)


def regression_on_features(sums: Cumulants, count: AnyArray) -> AnyArray:
    """Regress the sum of the scores on the features, using their joint cumulants.

    The last axis of the result holds the cumulants of the sum of the scores, the share of their
    variance that the features explain, the slopes on those, and the features' means.
    """
    xp, size = namespace(sums.mean), sums.mean.shape[-1]
    last = np.roll(np.arange(size), -1)
    gram = xp.moveaxis(sums.covariance.reshape(-1, size, size), 0, -1)[last][:, last]
    floors = 1e-6 * gram[last[:-1] - 1, last[:-1] - 1]
    slopes = on_numpy(solve_gram, gram, floors) if xp is np else solve_gram(gram, floors)
    slopes, variance = slopes.T.reshape(*count.shape, size - 1), sums.covariance[..., 0, 0]
    explained = (slopes * sums.covariance[..., 0, 1:]).sum(-1) / variance
    score_moments = [
        sums.mean[..., 0],
        variance + sums.error_covariance[..., 0, 0],
        sums.third[..., 0, 0, 0],
        explained,
    ]
    return xp.concatenate(
        [xp.stack(score_moments, -1), slopes, sums.mean[..., 1:] / count[..., None]], -1
    )


def correlations(loadings: Array, count: Array, units: Array) -> Array:
    """Return the mean unit's sums of squared and fourth-power correlations with the others.

    These arise when independent errors have lost their parts along the loadings.
    """
    if len(loadings) > _DENSE:
        return jnp.stack([count / positive(units - count), 0 * count])
    basis = loadings / jnp.sqrt(positive((loadings**2).sum(0)))[None]
    basis = basis / jnp.sqrt(jnp.maximum(1 - (basis**2).sum(1), 1e-6))[:, None]
    squares = jnp.matmul(basis, basis.T, precision="highest") ** 2
    squares = squares * (1 - jnp.eye(len(basis), dtype=basis.dtype))
    return jnp.stack([squares.sum(), (squares**2).sum()]) / positive(units)


def cumulants_given(
    table: AnyArray, count: AnyArray, features: AnyArray, correlated: AnyArray, dof: AnyArray
) -> AnyArray:
    """Return the cumulants of the sum of the scores, given the estimated factors.

    There are ``count`` factors, whose ``features`` have these sums.

    ``table`` is from ``regression_on_features``, and ``dof`` holds each unit's changes.
    """
    xp = namespace(table, features)
    slopes, means = xp.split(table[..., 4:], 2, -1)
    reach = xp.where(dof > 0, 1 / xp.maximum(dof - count[..., None], 1), 0).sum(-1)
    shift = reach * (slopes * (count[..., None] * means - features)).sum(-1)
    wider = 1 + table[..., 3] * correlated[..., 0] + (1 - table[..., 3]) * correlated[..., 1]
    return xp.stack([table[..., 0] + shift, table[..., 1] * wider, table[..., 2] * wider**2], -1)
