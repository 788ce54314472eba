"""The point-optimal test of Elliott, Rothenberg and Stock."""

from jax import Array

from jaxur.data.batch import as_batch
from jaxur.distributions import nulls
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import UNIT_ROOT, Null, stationary_around
from jaxur.distributions.tabulated import Tabulated
from jaxur.distributions.test import About, Key, Test, builder
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.inference.single_series import SERIES
from jaxur.numerics.lags import Lags
from jaxur.numerics.long_run import KERNELS, Bandwidth, autoregressive_variance
from jaxur.numerics.masks import positive
from jaxur.numerics.moments import Moments
from jaxur.numerics.quadratic_forms import Basis, Ratio
from jaxur.numerics.residuals import first_order_fit
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.trend import (
    TERMS,
    start_variance,
)
from jaxur.runtime import options
from jaxur.runtime.aliases import SeriesLike
from jaxur.runtime.arrays import jnp
from jaxur.unitroot.dfgls import gls_extras, gls_needs, gls_regression, parse_cbar
from jaxur.unitroot.dickey_fuller import (
    grid_for_lag_sums,
    has_no_lags,
    plain_design,
)


def _gain(y: Moments, cbar: float, initial: float | None) -> tuple[Array, Array]:
    """Return S(a) - a S(1), and S(1)/T. An ``initial`` variance weighs the first row less."""
    s_null = y.gls_trend(0.0).rss
    length, c = positive(y.length.astype(s_null.dtype)), jnp.asarray(cbar, s_null.dtype)
    weight = 1.0 if initial is None else (1 + start_variance(c, length, initial)) ** -0.5
    s_alternative = y.gls_trend(c, jnp.asarray(weight, c.dtype)).rss
    return s_alternative - (1 + c / length) * s_null, s_null / length


@builder("cbar", "initial")
def ers_test(
    trend: str, tuning: Lags | Bandwidth, cbar: float, initial: float | None = None
) -> Test:
    """Build the point-optimal test of Elliott, Rothenberg and Stock.

    With an ``initial``, the test is against a start of so many stationary variances.
    """
    terms = TERMS[trend]

    def ers_statistic(series: Series, order: Array, bound: int) -> Estimate:
        if isinstance(tuning, Lags):
            y = Moments.of(series, terms, bound)
            lags, fit = gls_regression(y, cbar, tuning, order)
            gain, plain = _gain(y, cbar, initial)
            variance = jnp.where(lags == 0, plain, autoregressive_variance(fit))
            return Estimate(gain / positive(variance), lags, fit.nobs, fit.status)
        gain, _ = _gain(Moments.of(series, terms, 0), cbar, initial)
        first = first_order_fit(series, terms)
        variance, bandwidth = tuning.variance(first.residuals, first.nobs, order, bound)
        stat = gain / positive(variance)
        status = flag(first.status, variance <= 0, Status.DEGENERATE)
        return Estimate(stat, jnp.zeros_like(order), first.nobs, status, bandwidth)

    def exact_form(basis: Basis) -> Ratio:
        return basis.point_optimal(basis.trend(terms), cbar, False if initial is None else initial)

    extras = gls_extras(trend, cbar)._replace(
        exact_form=exact_form if has_no_lags(tuning) else None
    )
    if isinstance(tuning, Lags):
        needs = gls_needs(tuning, terms)
    else:
        needs = Needs.of_kernel(tuning, terms, one_pass=terms)
        extras = extras._replace(design=plain_design(terms, tuning))
    start = {} if initial is None else {"initial": initial}
    return Test(
        Key("ers", trend=trend, **tuning.key, cbar=cbar, **start),
        About("Elliott-Rothenberg-Stock point-optimal test", UNIT_ROOT, stationary_around(terms)),
        ers_statistic,
        SERIES,
        Null.unit_root(terms, nulls.LEFT_OF_POSITIVE if initial is None else nulls.LEFT),
        needs,
        Tabulated(
            grid_for_lag_sums(trend, tuning),
            same_limit_as=lambda: ers_test(trend, Lags("fixed"), cbar, initial),
        ),
        extras,
    )


# Müller and Elliott (2003) take -10 and -15, where the envelope is near one half.
_CBAR_OF_A_DRAWN_START = {"n": -10.0, "c": -10.0, "ct": -15.0, "ctt": -20.0}


def _parse(
    trend: str,
    lags: int | str | None,
    max_lags: int | None,
    min_lags: int,
    cbar: float | None,
    kernel: str,
    bandwidth: int | str | None,
    initial: str | float,
) -> Test:
    tuning: Lags | Bandwidth
    if options.choice("kernel", kernel, ("autoregressive", *KERNELS, "qs")) == "autoregressive":
        if bandwidth is not None:
            raise ValueError("bandwidth needs a kernel, such as kernel='bartlett'")
        tuning = Lags.parse("bic" if lags is None else lags, max_lags, min_lags)
    elif lags is not None or max_lags is not None or min_lags:
        raise ValueError(
            f"min_lags, lags and max_lags do not apply to kernel={kernel!r}; give a bandwidth"
        )
    else:
        tuning = Bandwidth.parse("andrews" if bandwidth is None else bandwidth, kernel)
    trend, k = options.choice("trend", trend, TERMS), options.start(initial)
    if not options.is_traced(k) and k == 0:
        return ers_test(trend, tuning, parse_cbar(cbar, trend))
    cbar = _CBAR_OF_A_DRAWN_START[trend] if cbar is None else cbar
    return ers_test(trend, tuning, parse_cbar(cbar, trend), k)


@applies(_parse)
def ers(
    y: SeriesLike,
    *,
    trend: str = "c",
    lags: int | str | None = None,
    max_lags: int | None = None,
    min_lags: int = 0,
    cbar: float | None = None,
    kernel: str = "autoregressive",
    bandwidth: int | str | None = None,
    initial: str | float = "zero",
    pvalue: str | None = "finite",
    gaps: str | None = None,
    axis: int = -1,
) -> TestResult:
    r"""Test for a unit root by the point-optimal $P_T$ of Elliott, Rothenberg and Stock (1996).

    With a = 1 + cbar/T, and S(a) the residual sum of squares of the GLS trend regression when the
    root is a, the test rejects for small values of

    $$P_T = \frac{S(a) - a S(1)}{\omega^2}$$

    The long-run variance $\omega^2$ is $s^2 / (1 - \phi_1 - \cdots - \phi_k)^2$ from the regression
    of ``dfgls``, as in Ng and Perron (2001). With no lags it is S(1)/T: the test is then the exact
    Neyman-Pearson test against cbar, and has the critical values of the paper's Table I. urca's
    ``ur.ers`` estimates $\omega^2$ from data that are not detrended, and so differs.

    Args:
        lags: As in ``adf``, with ``"bic"`` by default, as in the paper.
        cbar: As in ``dfgls``. With an ``initial`` it is -10 by default, -15 for ``"ct"`` and -20
            for ``"ctt"``.
        initial: The start that the test is best against, as in ``power_envelope``. Any but
            ``"zero"`` gives a test of Müller and Elliott (2003), whose S(a) weighs the first
            observation less. It keeps its power when the series starts far from its trend.
        kernel: ``"autoregressive"``, or a kernel of ``phillips_perron`` to take $\omega^2$ from
            that test's residuals instead.
        bandwidth: As in ``phillips_perron``, for a kernel. ``"andrews"`` by default.

    The other arguments are those of ``adf``.

    >>> import numpy as np, jaxur as ju
    >>> unemployment = np.log(ju.datasets.nelson_plosser()["unemployment_rate"])
    >>> bool(ju.ers(unemployment).reject(0.05))
    True
    """
    test = _parse(trend, lags, max_lags, min_lags, cbar, kernel, bandwidth, initial)
    return apply_test(test, as_batch(y, axis), pvalue, gaps=gaps)
