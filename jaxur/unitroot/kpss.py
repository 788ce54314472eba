"""The stationarity test of Kwiatkowski, Phillips, Schmidt and Shin (1992).

The series is a trend, a random walk and stationary errors. Under the null the walk is constant.
With e_t the residuals from the trend, and l the bandwidth,

    S_t = e_1 + ... + e_t,
    s^2(l) = sum e_t^2 / T + 2 sum_{j=1..l} w(j, l) sum_{t>j} e_t e_{t-j} / T,
    eta = sum S_t^2 / (T^2 s^2(l)).

The paper's weights are Bartlett's, w(j, l) = 1 - j / (l + 1). A large eta rejects.
"""

from functools import partial
from typing import Any

import numpy as np
from jax import Array

from jaxur.data.batch import as_batch
from jaxur.data.regressors import Regressors
from jaxur.distributions import formulas
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import UNIT_ROOT, Null, stationary_around
from jaxur.distributions.tabulated import Tabulated
from jaxur.distributions.test import About, Extras, Key, Test, builder
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.inference.single_series import SERIES
from jaxur.numerics.long_run import KERNELS, Bandwidth
from jaxur.numerics.masks import positive
from jaxur.numerics.quadratic_forms import Basis, Form, Ratio
from jaxur.numerics.regressors import detrended
from jaxur.numerics.residuals import trend_residuals
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.trend import TERMS
from jaxur.runtime import options
from jaxur.runtime.aliases import SeriesLike
from jaxur.runtime.arrays import jnp
from jaxur.unitroot.with_regressors import with_regressors


def kpss_statistic(
    y: Series, order: Array, bound: int, *, terms: int, window: Bandwidth
) -> Estimate:
    """Return the KPSS statistic eta.

    ``order`` is the bandwidth l, unless the ``window`` has a rule that picks l from the data.
    """
    e = trend_residuals(y, terms)
    s2, bandwidth = window.variance(e, y.length, order, bound, fall_back=True)
    squares = e.squared_partial_sums()
    eta = squares / y.nobs**2 / positive(s2)

    # A variance no larger than rounding error flags the series, and its eta is then dropped.
    status = flag(y.status, s2 <= y.noise**2, Status.DEGENERATE)
    return Estimate(eta, lags=0 * order, nobs=y.length, status=status, bandwidth=bandwidth)


def kpss_needs(window: Bandwidth, terms: int) -> Needs:
    """Return the needs of a KPSS test, whose window must stay under T - 2 lags.

    From there on the statistic is a constant.
    """

    def order(length: np.ndarray) -> np.ndarray:
        lags = window.order(length, terms)
        return lags if window.value is not None else np.minimum(lags, np.maximum(length - 3, 0))

    return Needs(lambda lags: max(3 + terms, lags + 3), window, order, one_pass=terms)


@builder()
def kpss_test(trend: str, tuning: Bandwidth) -> Test:
    terms, kernel = TERMS[trend], KERNELS[tuning.kernel]
    needs = kpss_needs(tuning, terms)

    def exact_form(basis: Basis) -> Ratio:
        """Write the statistic as a ratio of quadratic forms.

        The data are the basis's differences, so that their partial sums are its path.
        """
        lags = int(needs.order(basis.nobs))
        weights = kernel.weight(jnp.arange(lags + 1, dtype=float) / (lags + 1))
        variance = basis.toeplitz(weights).times(1 / basis.nobs)
        constraints = basis.rotate(basis.polynomials(terms))
        return Ratio(constraints, Form.of(basis.levels / basis.nobs**2), variance, positive=True)

    is_exact = tuning.rule in ("fixed", "schwert") and kernel.bounded
    return Test(
        Key("kpss", trend=trend, **tuning.key),
        About("KPSS test", null=stationary_around(terms), alternative=UNIT_ROOT),
        partial(kpss_statistic, terms=terms, window=tuning),
        SERIES,
        Null.stationary(terms),
        needs,
        Tabulated(limit_formula=lambda: formulas.cramer_von_mises(1, terms == 2)),
        Extras(exact_form=exact_form if is_exact else None),
    )


@builder()
def kpss_with_regressors(trend: str, tuning: Bandwidth, regressors: Regressors) -> Test:
    terms = TERMS[trend]

    def of_series(y: Series, z: Array, order: Array, bound: int) -> Estimate:
        return kpss_statistic(detrended(y, terms, z), order, bound, terms=0, window=tuning)

    plain, needs = kpss_test(trend, tuning), kpss_needs(tuning, terms + regressors.count)
    rebuilt = partial(kpss_with_regressors, trend, tuning)
    return with_regressors(plain, regressors, of_series, needs, rebuilt, c=None)


def _parse(trend: str, bandwidth: int | str, kernel: str, regressors: Any) -> Test:
    trend, window = options.choice("trend", trend, ("c", "ct")), Bandwidth.parse(bandwidth, kernel)
    if regressors is None:
        return kpss_test(trend, window)
    return kpss_with_regressors(trend, window, Regressors.parse(regressors, trend))


@applies(_parse)
def kpss(
    y: SeriesLike,
    *,
    trend: str = "c",
    bandwidth: int | str = "hobijn",
    kernel: str = "bartlett",
    regressors: Any = None,
    pvalue: str | None = "finite",
    gaps: str | None = None,
    axis: int = -1,
) -> TestResult:
    r"""Test the null of stationarity, as Kwiatkowski, Phillips, Schmidt and Shin (1992) do.

    With $S_t$ the partial sums of the detrended series and $s^2$ its long-run variance, it rejects
    for large values of

    $$\eta = \frac{1}{T^2 s^2} \sum_{t=1}^T S_t^2$$

    Args:
        trend: ``"c"`` for stationarity around a level, or ``"ct"`` around a linear trend.
        bandwidth: As in ``phillips_perron``. The default is the rule of Hobijn, Franses and Ooms
            (2004), as in arch and statsmodels. Where a rule asks for T - 2 lags or more, the
            peers' statistic is about 1/2 whatever the data; jaxur takes the rule's pilot lags.
        regressors: As in ``adf``.

    The other arguments are those of ``phillips_perron``.

    >>> import numpy as np, jaxur as ju
    >>> gnp = np.log(ju.datasets.nelson_plosser()["real_gnp"])
    >>> print(f"{ju.kpss(gnp, bandwidth=0).stat:.2f}")
    5.96
    """
    test = _parse(trend, bandwidth, kernel, regressors)
    return apply_test(test, as_batch(y, axis), pvalue, gaps=gaps)
