"""A unit-root test that is nearly optimal under ARMA(1,1) errors (Elliott, Müller and Watson 2015).

The nulls are Gaussian random walks whose errors' coefficients lie on a grid. The alternatives have
the same errors and a root below one. With f the density of the maximal invariant, the statistic is

    log sum_j w_j f(y | alternative j) - log sum_i m_i f(y | null i).

The m_i are the least favourable weights, which ``experiments/tables/mixture_tables.py`` finds at
some lengths. They and the statistic's law are interpolated between those.
"""

import dataclasses
import functools
from typing import NamedTuple

import numpy as np
from jax import Array

from jaxur.data.batch import Batch, as_batch
from jaxur.distributions import law, store
from jaxur.distributions.empirical import EmpiricalSides
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.law import Quantiles, Sample
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import UNIT_ROOT, Null, stationary_around
from jaxur.distributions.tabulated import Tabulated
from jaxur.distributions.test import About, Extras, Key, Test, builder
from jaxur.inference.apply import apply_test
from jaxur.inference.assumptions import longest_series
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.inference.single_series import SERIES
from jaxur.numerics.arma_forms import Models, quadratic_forms
from jaxur.numerics.masks import hats, rows, take
from jaxur.numerics.mixtures import log_mixture
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.trend import TERMS, deterministics, ols_detrend
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, SeriesLike
from jaxur.runtime.arrays import jnp, on_given_arrays

LENGTHS = (20, 25, 32, 40, 50, 64, 80, 100, 125, 160, 200, 250, 320, 400, 500)


class Table(NamedTuple):
    """What ships for one trend. A model is a row: the logarithm of its root times T, ar and ma."""

    nulls: np.ndarray
    alternatives: np.ndarray
    alternative_weights: np.ndarray
    null_weights: np.ndarray  # a row for each of the LENGTHS
    knots: np.ndarray  # likewise


@functools.cache
def table(trend: str) -> Table:
    parts = (store.entry("nearly_optimal", f"{trend} {name}") for name in Table._fields)
    return Table(*(np.asarray(part, float) for part in parts))


def _stride(length: AnyArray) -> AnyArray:
    """Return the least k for which every k-th observation makes a series that the table covers.

    Such a series has a unit root and ARMA(1,1) errors if the whole one has, and the same c.
    """
    return (length + (LENGTHS[-1] - 1) + (length == 0)) // LENGTHS[-1]


@on_given_arrays
def _shares(length: AnyArray) -> Array:
    """Return the weight of each of the ``LENGTHS``, on a last axis, at these lengths."""
    return hats(np.log(LENGTHS), jnp.log(jnp.maximum(-(-length // _stride(length)), 1) * 1.0))


def _log_ratio(series: Series, terms: int, shipped: Table) -> Estimate:
    stride, dtype = _stride(series.length), series.values.dtype
    y = series._replace(length=-(-series.length // stride))
    if len(y.values) > LENGTHS[-1]:
        picked = jnp.broadcast_to(rows(LENGTHS[-1]) * stride[None], y.values[: LENGTHS[-1]].shape)
        y = y._replace(values=take(y.values, picked))
    y = ols_detrend(y.with_values(y.values), terms)
    rate, ar, ma = jnp.asarray(np.r_[shipped.nulls, shipped.alternatives].T[..., None], dtype)
    models = Models(jnp.expm1(rate / y.nobs[None]), ar, ma)
    squares, log_det = quadratic_forms(models, y.values, deterministics(y, terms), y.inside)
    logs = -(log_det + (y.nobs - terms)[None] * jnp.log(squares / squares[:1])) / 2
    weights = jnp.asarray(shipped.null_weights.T, dtype) @ _shares(series.length).astype(dtype).T
    stat = log_mixture(logs[len(weights) :], np.log(shipped.alternative_weights)[:, None])
    stat = stat - log_mixture(logs[: len(weights)], jnp.log(weights))
    status = flag(y.status, y.sum_of_squares() <= y.nobs * y.noise**2, Status.DEGENERATE)
    return Estimate(stat, 0 * status, y.length + 0 * status, status)


@dataclasses.dataclass(frozen=True)
class _Shipped(Tabulated):
    """The largest tail probability under any of the nulls."""

    trend: str = "c"

    def at_length(self, test: Test, length: int) -> Quantiles:
        return Quantiles(_shares(np.array(length)) @ table(self.trend).knots, law.TABLE)

    def finite(self, test: Test, sample: Sample) -> Quantiles:
        if not sample.traced:
            return super().finite(test, sample)
        shares = _shares(jnp.asarray(sample.lengths)).astype(sample.dtype)
        source = jnp.full(shares.shape[:-1], law.TABLE, jnp.int32)
        return Quantiles(shares @ jnp.asarray(table(self.trend).knots, sample.dtype), source)

    def limit(self, test: Test, sample: Sample | None = None) -> Quantiles:
        return Quantiles(table(self.trend).knots[-1], np.int32(law.LIMIT))


def _of_thinning(batch: Batch, result: TestResult) -> list[str]:
    stride = _stride(longest := longest_series(batch))
    note = f"A series of {longest:,} observations is tested on one in every {stride} of them."
    return [note] * (stride > 1)


@builder()
def nearly_optimal_test(trend: str) -> Test:
    terms = TERMS[trend]
    return Test(
        Key("nearly_optimal", trend=trend),
        About("Nearly optimal test under ARMA(1,1) errors", UNIT_ROOT, stationary_around(terms)),
        lambda y, order, bound: _log_ratio(y, terms, table(trend)),
        SERIES,
        Null.unit_root(terms, EmpiricalSides("right", positive=False)),
        Needs(lambda order: LENGTHS[0], width=lambda order: 8, effort=lambda length: 64),
        _Shipped(trend=trend),
        Extras(assumptions=_of_thinning),
    )


def _parse(trend: str) -> Test:
    return nearly_optimal_test(options.choice("trend", trend, ("c", "ct")))


@applies(_parse)
def nearly_optimal(
    y: SeriesLike,
    *,
    trend: str = "c",
    pvalue: str | None = "finite",
    gaps: str | None = None,
    axis: int = -1,
) -> TestResult:
    """Test for a unit root, with a size that holds under a wide range of ARMA(1,1) errors.

    The range is AR coefficients from -0.3 to 0.8 and MA coefficients from -0.8 to 0.6. Among the
    tests that hold their size on all of it, this one has nearly the most weighted power (Elliott,
    Müller and Watson 2015). It has no lags to choose. Its statistic is a log likelihood ratio, a
    large value of which rejects, and its p-value is the largest in that range.

    It pays for this under independent errors. At T = 100 and c = -15 it rejects half the time,
    where a test that knows them to be independent rejects nine times in ten. Like ``dfgls``, it
    loses power if a series starts far from its trend.

    A series needs 20 observations, and the test has little power below 60. One of more than 500 is
    tested on every second, third or k-th observation, which keeps its c.

    Args:
        trend: ``"c"`` for a constant, or ``"ct"`` for a linear trend.

    The other arguments are those of ``adf``.

    >>> import numpy as np, jaxur as ju
    >>> data = np.log(ju.datasets.nelson_plosser()[["real_gnp", "unemployment_rate"]])
    >>> ju.nearly_optimal(data, trend="ct").reject(0.1)
    array([False,  True])
    """
    return apply_test(_parse(trend), as_batch(y, axis), pvalue, gaps=gaps)
