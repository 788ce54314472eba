"""The point-optimal test of stationarity (King 1980; Jansson 2004).

Noise plus cbar/T times a random walk has changes that are a moving average with the root theta,
where (1 - theta)^2 = theta (cbar/T)^2. So v_t = dy_t + theta v_{t-1} are its innovations. With S(0)
and S the residual sums of squares of the trend regression, before and after that filter, and s^2
and w^2 the variance and the long-run variance of the first one's residuals,

    Q = (S(0) - S - (1 - theta) T (w^2 - s^2)) / w^2.
"""

from jax import Array

from jaxur.data.batch import as_batch
from jaxur.distributions import nulls
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.nulls import UNIT_ROOT, Null, stationary_around
from jaxur.distributions.tabulated import Tabulated
from jaxur.distributions.test import About, Extras, Key, Test, builder
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.inference.single_series import SERIES
from jaxur.numerics.least_squares.few import regress
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.masks import lagged, positive
from jaxur.numerics.quadratic_forms import Basis, Form, Ratio, best_against_a_level
from jaxur.numerics.recursions import first_order
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.trend import TERMS, deterministics, ols_detrend
from jaxur.runtime import options
from jaxur.runtime.aliases import Numeric, SeriesLike
from jaxur.runtime.arrays import jnp
from jaxur.unitroot.kpss import kpss_needs

_CBAR = {"c": 7.0, "ct": 12.0}  # where the limiting envelope at 5% is near one half


def decay_of(cbar: Numeric, nobs: Numeric) -> Numeric:
    """Return theta - 1, where theta is the moving-average root of a local level at ``cbar``."""
    ratio = cbar / nobs
    return ratio * (ratio - (4 + ratio**2) ** 0.5) / 2


@builder("cbar")
def point_optimal_test(trend: str, tuning: Bandwidth, cbar: float) -> Test:
    terms = TERMS[trend]

    def gain(series: Series, order: Array, bound: int) -> Estimate:
        e = ols_detrend(series, terms)
        decay = decay_of(jnp.asarray(cbar, e.values.dtype), e.nobs)
        v, *z = (
            e.with_values(first_order(decay, x - lagged(x, 1))).values
            for x in (e.values, *deterministics(e, terms))
        )
        plain, left = e.sum_of_squares(), (regress(v, z).residuals ** 2).sum(0)
        long_run, bandwidth = tuning.variance(e.values, e.length, order, bound, fall_back=True)
        stat = (plain - left + decay * (e.nobs * long_run - plain)) / positive(long_run)
        status = flag(series.status, long_run <= series.noise**2, Status.DEGENERATE)
        return Estimate(stat, 0 * order, series.length, status, bandwidth)

    def exact_form(basis: Basis) -> Ratio:
        """Write the statistic as a ratio of quadratic forms.

        The filter's sum of squares is S(cbar) / theta.
        """
        best = best_against_a_level(basis, basis.rotate(basis.polynomials(terms)), cbar)
        decay = decay_of(cbar, basis.nobs)
        numerator = best.numerator.plus(Form.of(basis.nobs * decay * basis.ones))
        return best._replace(numerator=numerator.times(1 / (1 + decay)), positive=False)

    return Test(
        Key("stationarity_point_optimal", trend=trend, **tuning.key, cbar=cbar),
        About("Point-optimal test of stationarity", stationary_around(terms), UNIT_ROOT),
        gain,
        SERIES,
        Null.stationary(terms, nulls.RIGHT),
        kpss_needs(tuning, terms),
        Tabulated(),
        Extras(exact_form=exact_form if tuning.value == 0 else None),
    )


def _parse(trend: str, bandwidth: int | str, kernel: str, cbar: float | None) -> Test:
    options.choice("trend", trend, _CBAR)
    value = options.number("cbar", _CBAR[trend] if cbar is None else cbar)
    options.require("cbar", cbar, value > 0, "positive, as the c of LocalLevel")
    return point_optimal_test(trend, Bandwidth.parse(bandwidth, kernel), value)


@applies(_parse)
def stationarity_point_optimal(
    y: SeriesLike,
    *,
    trend: str = "c",
    bandwidth: int | str = "hobijn",
    kernel: str = "bartlett",
    cbar: float | None = None,
    pvalue: str | None = "finite",
    gaps: str | None = None,
    axis: int = -1,
) -> TestResult:
    """Test the null of stationarity by the test that is best against one local level.

    ``kpss`` is best against a level that barely drifts. This test is best against
    ``LocalLevel(c=cbar)``, and so stays nearer to ``stationarity_envelope``. With ``bandwidth=0``
    it is the exact test of King (1980). A kernel allows for serial correlation, as in Jansson
    (2004). It rejects when its statistic is large.

    Args:
        cbar: By default 7 for ``"c"`` and 12 for ``"ct"``.

    The other arguments are those of ``kpss``.

    >>> import numpy as np, jaxur as ju
    >>> gnp = np.log(ju.datasets.nelson_plosser()["real_gnp"])
    >>> bool(ju.stationarity_point_optimal(gnp).reject())
    True
    """
    return apply_test(_parse(trend, bandwidth, kernel, cbar), as_batch(y, axis), pvalue, gaps=gaps)
