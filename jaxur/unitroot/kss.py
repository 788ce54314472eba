"""The nonlinear unit-root test of Kapetanios, Shin and Snell (2003).

With x_t the series less its OLS trend, the alternative is an exponential smooth transition,

    dx_t = gamma x_{t-1} (1 - exp(-theta x_{t-1}^2)) + e_t,

which reverts the faster the further it is from zero. The null is theta = 0, a unit root, and leaves
gamma unidentified. To first order in theta, and with k lags for serial correlation,

    dx_t = delta x_{t-1}^3 + phi_1 dx_{t-1} + ... + phi_k dx_{t-k} + e_t.

The statistic is the t-ratio of delta. A small value rejects.
"""

from functools import partial

from jax import Array

from jaxur.data.batch import as_batch
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import UNIT_ROOT, Null, stationary_around
from jaxur.distributions.tabulated import Tabulated
from jaxur.distributions.test import About, Key, Test, builder
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.inference.single_series import SERIES
from jaxur.numerics.lagged_regression import explicit, t_ratio
from jaxur.numerics.lags import Lags
from jaxur.numerics.masks import lagged, positive
from jaxur.numerics.series import Series
from jaxur.numerics.trend import TERMS, ols_detrend
from jaxur.runtime import options
from jaxur.runtime.aliases import SeriesLike


def kss_statistic(y: Series, order: Array, bound: int, *, terms: int, tuning: Lags) -> Estimate:
    """Return the t-ratio of delta. ``order`` is k, or the most lags that a rule may pick."""
    x = ols_detrend(y, terms)
    size = positive(x.sum_of_squares() / x.nobs) ** 0.5
    x = x.with_values(x.values / size[None])  # which keeps x^6 in range, and changes no t-ratio
    dx, cube = x.differences(), lagged(x.values, 1) ** 3
    return Estimate(*t_ratio(explicit(x, dx, [cube], [dx], bound), tuning, order))


@builder()
def kss_test(trend: str, tuning: Lags) -> Test:
    terms = TERMS[trend]
    alternative = f"{stationary_around(terms)}, and reverts faster from further away"
    return Test(
        Key("kss", trend=trend, **tuning.key),
        About("Kapetanios-Shin-Snell test", UNIT_ROOT, alternative),
        partial(kss_statistic, terms=terms, tuning=tuning),
        SERIES,
        Null.unit_root(terms),
        Needs.of_lags(tuning, terms, width=lambda lags: lags + 2),
        Tabulated(),
    )


def _parse(trend: str, lags: int | str, max_lags: int | None, min_lags: int) -> Test:
    return kss_test(
        options.choice("trend", trend, ("n", "c", "ct")), Lags.parse(lags, max_lags, min_lags)
    )


@applies(_parse)
def kss(
    y: SeriesLike,
    *,
    trend: str = "c",
    lags: int | str = "aic",
    max_lags: int | None = None,
    min_lags: int = 0,
    pvalue: str | None = "finite",
    gaps: str | None = None,
    axis: int = -1,
) -> TestResult:
    r"""Test a unit root against nonlinear mean reversion (Kapetanios, Shin and Snell 2003).

    It suits a series that wanders near its mean and is pulled back from far away. With $x_t$ the
    series less its OLS trend, it rejects for small values of the t-ratio of $\delta$ in

    $$\Delta x_t = \delta x_{t-1}^3 + \sum_{j=1}^k \phi_j \Delta x_{t-j} + e_t$$

    Args:
        trend: What to remove first: ``"n"`` for nothing, ``"c"`` for the mean, or ``"ct"`` for a
            linear trend.
        lags, max_lags: As in ``adf``. A rule compares the orders of this regression.

    The other arguments are those of ``adf``.

    >>> import numpy as np, jaxur as ju
    >>> gnp = np.log(ju.datasets.nelson_plosser()["real_gnp"])
    >>> print(f"{ju.kss(gnp, trend='ct', lags=1).stat:.2f}")
    -2.09
    """
    test = _parse(trend, lags, max_lags, min_lags)
    return apply_test(test, as_batch(y, axis), pvalue, gaps=gaps)
