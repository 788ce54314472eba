"""The likelihood-ratio test of Jansson and Nielsen (2012).

The series and the deterministic terms are filtered by the lag polynomial of the ADF regression,
from zeros before the sample. S(a) is then the residual sum of squares of the GLS trend regression
when the root is a, and s^2 is the error variance of the ADF regression.

    LR = (S(1) - min S(a)) / (2 s^2), over -1 <= a <= 1
"""

from jax import Array

from jaxur.data.batch import as_batch
from jaxur.distributions import nulls
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import UNIT_ROOT, Null, stationary_around
from jaxur.distributions.tabulated import Tabulated
from jaxur.distributions.test import About, Extras, Key, Test, builder
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.inference.single_series import SERIES
from jaxur.numerics.autoregression import Autoregression
from jaxur.numerics.lags import Lags
from jaxur.numerics.masks import inverse_above, lagged, rows, take
from jaxur.numerics.series import Series
from jaxur.numerics.sums import filtered
from jaxur.numerics.trend import TERMS, deterministics, gls_detrend
from jaxur.runtime import options
from jaxur.runtime.aliases import SeriesLike
from jaxur.runtime.arrays import jnp, lax
from jaxur.unitroot.dickey_fuller import (
    fit_with_lags,
    plain_design,
)

_GRID, _ZOOMS = 32, 8  # each zoom looks at nine points, a quarter as far apart as the last

Sums = dict[tuple[int, int], tuple[Array, Array, Array]]


def _sums(columns: list[Series]) -> Sums:
    """Return the product of each pair of columns' quasi-differences, as a quadratic in a - 1."""
    levels = [column.with_values(lagged(column.values, 1)).values for column in columns]
    changes = [column.values - level for column, level in zip(columns, levels, strict=True)]
    return {
        (i, j): (
            (changes[i] * changes[j]).sum(0),
            (changes[i] * levels[j] + levels[i] * changes[j]).sum(0),
            (levels[i] * levels[j]).sum(0),
        )
        for j in range(len(columns))
        for i in range(j + 1)
    }


def _excess(sums: Sums, decay: Array) -> Array:
    """Return S(1 + decay) less the last column's sum of squared changes, by row of ``decay``."""
    last = max(sums)[0]
    gram = {pair: decay * (decay * c[None] - b[None]) for pair, (_, b, c) in sums.items()}
    gram = {
        pair: product + sums[pair][0][None] * (pair[0] < last) for pair, product in gram.items()
    }
    for k in range(last):
        inverse = inverse_above(gram[k, k], 0)
        gram = {
            (i, j): g - gram[k, i] * gram[k, j] * inverse for (i, j), g in gram.items() if i > k
        }
    return gram[last, last]


def _likeliest(sums: Sums, nobs: Array) -> Array:
    """Find a - 1 where S is least, on a grid even in log(1 - c) and then on ever finer ones."""

    def decay(place: Array) -> Array:
        return -jnp.expm1(place * jnp.log1p(2 * nobs)[None]) / nobs[None]

    def best(places: Array) -> Array:
        heights = _excess(sums, decay(places))
        return take(jnp.broadcast_to(places, heights.shape), jnp.argmin(heights, 0))

    def zoom(place: Array, step: Array) -> tuple[Array, None]:
        return best(jnp.clip(place[None] + step * (rows(9) - 4).astype(step.dtype), 0, 1)), None

    steps = 0.25 ** jnp.arange(1, _ZOOMS + 1).astype(nobs.dtype) / _GRID
    return decay(lax.scan(zoom, best(rows(_GRID + 1).astype(nobs.dtype) / _GRID), steps)[0][None])


@builder()
def likelihood_ratio_test(trend: str, tuning: Lags) -> Test:
    terms = TERMS[trend]

    def ratio(series: Series, order: Array, bound: int) -> Estimate:
        lags, fit = fit_with_lags(series, terms, tuning, order, bound)
        y = gls_detrend(series, terms, 0.0)
        columns = [*deterministics(y, terms), y.values]
        if bound:
            phi = Autoregression.of(series, terms, bound).coefficients(lags)[terms + 1 :]
            columns = [filtered(column, phi) for column in columns]
        sums = _sums([y.with_values(column) for column in columns])
        decay = _likeliest(lax.stop_gradient(sums), y.nobs)
        gain = (_excess(sums, 0 * decay) - _excess(sums, decay))[0]
        gain = jnp.where(decay[0] < 0, jnp.maximum(gain, 0), 0)
        stat = gain / (2 * fit.rss / fit.nobs.astype(gain.dtype))
        return Estimate(stat, lags, fit.nobs, fit.status)

    return Test(
        Key("likelihood_ratio", trend=trend, **tuning.key),
        About("Likelihood-ratio test of Jansson and Nielsen", UNIT_ROOT, stationary_around(terms)),
        ratio,
        SERIES,
        Null.unit_root(terms, nulls.RIGHT),  # not of a positive statistic, since it is often zero
        Needs.of_lags(tuning, terms),
        Tabulated(),
        Extras(design=plain_design(terms, tuning)),
    )


def _parse(trend: str, lags: int | str, max_lags: int | None, min_lags: int) -> Test:
    return likelihood_ratio_test(
        options.choice("trend", trend, TERMS), Lags.parse(lags, max_lags, min_lags)
    )


@applies(_parse)
def likelihood_ratio(
    y: SeriesLike,
    *,
    trend: str = "c",
    lags: int | str = "bic",
    max_lags: int | None = None,
    min_lags: int = 0,
    pvalue: str | None = "finite",
    gaps: str | None = None,
    axis: int = -1,
) -> TestResult:
    r"""Test for a unit root by the likelihood ratio of Jansson and Nielsen (2012).

    It is as near to the power envelope as ``ers`` and ``dfgls`` are, and needs no ``cbar``, since
    it estimates the root a. With S(a) as in ``ers``, it rejects for large values of

    $$LR = \max_{-1 \le a \le 1} \frac{S(1) - S(a)}{2 s^2}$$

    The error variance $s^2$, and the lag polynomial that first filters the data, are those of the
    regression of ``adf``. The statistic is zero where the likeliest root is 1, as it is for about
    a third of random walks with a constant.

    The arguments are those of ``adf``.

    >>> import numpy as np, jaxur as ju
    >>> unemployment = np.log(ju.datasets.nelson_plosser()["unemployment_rate"])
    >>> bool(ju.likelihood_ratio(unemployment).reject())
    True
    """
    return apply_test(_parse(trend, lags, max_lags, min_lags), as_batch(y, axis), pvalue, gaps=gaps)
