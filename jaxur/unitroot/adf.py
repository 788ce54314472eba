"""The augmented Dickey-Fuller test."""

from functools import partial
from typing import Any

from jax import Array

from jaxur.data.batch import as_batch
from jaxur.data.regressors import Regressors
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import UNIT_ROOT, Null, stationary_around
from jaxur.distributions.tabulated import Tabulated
from jaxur.distributions.test import About, Extras, Key, Test, builder
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.inference.single_series import SERIES
from jaxur.numerics.lagged_regression import bordered
from jaxur.numerics.lags import Lags
from jaxur.numerics.masks import lagged
from jaxur.numerics.moments import Moments
from jaxur.numerics.quadratic_forms import Basis, Ratio
from jaxur.numerics.regressors import detrended
from jaxur.numerics.series import Series
from jaxur.numerics.trend import TERMS
from jaxur.runtime import options
from jaxur.runtime.aliases import SeriesLike
from jaxur.runtime.arrays import jnp
from jaxur.unitroot.deterministic_terms import TRENDS, drift_test, terms_test
from jaxur.unitroot.dickey_fuller import (
    STATISTICS,
    adf_statistic,
    dickey_fuller,
    grid_for_lag_sums,
    has_no_lags,
    plain_design,
)
from jaxur.unitroot.with_regressors import with_regressors


@builder()
def adf_test(trend: str, tuning: Lags, statistic: str = "t") -> Test:
    terms = TERMS[trend]
    is_exact = statistic == "rho" and has_no_lags(tuning)

    def exact_form(basis: Basis) -> Ratio:
        # Detrend so that y_{t-1}, which leaves out the last observation, is orthogonal to z_t.
        earlier = jnp.pad(basis.polynomials(terms)[:-1], ((0, 1), (0, 0)))
        return basis.normalised_bias(basis.of_functionals(earlier))

    grid = grid_for_lag_sums(trend, tuning) if statistic == "rho" else Tabulated.grid
    return Test(
        Key("adf", trend=trend, **tuning.key, statistic=statistic),
        About("Augmented Dickey-Fuller test", UNIT_ROOT, stationary_around(terms)),
        partial(adf_statistic, terms=terms, tuning=tuning, statistic=statistic),
        SERIES,
        Null.unit_root(terms),
        Needs.of_lags(tuning, terms, one_pass=terms),
        Tabulated(grid, deep=True),
        Extras(
            design=plain_design(terms, tuning),
            exact_form=exact_form if is_exact else None,
            follows_root=is_exact,
        ),
    )


@builder()
def adf_with_regressors(trend: str, tuning: Lags, statistic: str, regressors: Regressors) -> Test:
    """Build the ADF test whose regression also has the user's terms, at t - 1.

    The terms first come off the series, as estimated from its changes. That makes the statistic
    ignore them exactly, and changes nothing if their lags are combinations of them.
    """
    terms, count = TERMS[trend], TERMS[trend] + regressors.count

    def of_series(y: Series, z: Array, order: Array, bound: int) -> Estimate:
        sums = Moments.of(detrended(y, terms, z, 0.0), terms, bound)
        lags, fit = bordered(sums, lagged(z, 1)).fit(tuning, order)
        return Estimate(dickey_fuller(fit, lags, count, statistic), lags, fit.nobs, fit.status)

    plain, needs = adf_test(trend, tuning, statistic), Needs.of_lags(tuning, count)
    rebuilt = partial(adf_with_regressors, trend, tuning, statistic)
    return with_regressors(plain, regressors, of_series, needs, rebuilt)


def _parse(
    trend: str,
    lags: int | str,
    max_lags: int | None,
    min_lags: int,
    statistic: str,
    drift: bool,
    regressors: Any,
) -> Test:
    options.choice("trend", trend, TERMS)
    options.choice("statistic", statistic, (*STATISTICS, *TRENDS))
    tuning = Lags.parse(lags, max_lags, min_lags)
    if regressors is not None:
        options.require("drift", drift, not options.flag("drift", drift), "False with regressors")
        options.choice("with regressors, statistic", statistic, STATISTICS)
        return adf_with_regressors(trend, tuning, statistic, Regressors.parse(regressors, trend))
    if options.flag("drift", drift):
        options.choice("with drift=True, statistic", statistic, ("t",))
        return drift_test(options.choice("with drift=True, trend", trend, ("c", "ct")), tuning)
    if statistic in TRENDS:
        options.choice(f"with statistic={statistic!r}, trend", trend, TRENDS[statistic])
        return terms_test(trend, tuning, statistic)
    return adf_test(trend, tuning, statistic)


@applies(_parse)
def adf(
    y: SeriesLike,
    *,
    trend: str = "c",
    lags: int | str = "aic",
    max_lags: int | None = None,
    min_lags: int = 0,
    statistic: str = "t",
    drift: bool = False,
    regressors: Any = None,
    pvalue: str | None = "finite",
    gaps: str | None = None,
    axis: int = -1,
) -> TestResult:
    r"""Test for a unit root by the regression of Dickey and Fuller (1979).

    The null is $\gamma = 0$ in

    $$\Delta y_t = z_t'b + \gamma y_{t-1} + \sum_{j=1}^k \phi_j \Delta y_{t-j} + e_t$$

    Args:
        y: A series, a batch ``(..., T)`` or a frame. NaN at either end is padding.
        trend: The deterministic terms: ``"n"`` for none, ``"c"`` for a constant, ``"ct"`` to add a
            linear trend, or ``"ctt"`` to add a quadratic one too.
        lags: The number $k$ of lagged differences, or a rule: ``"aic"``, ``"bic"``, ``"hqic"``,
            ``"maic"``, ``"mbic"``, ``"t-stat"`` or ``"schwert"``. A search compares orders on one
            sample, then refits the best. ``lags=0`` is the plain Dickey-Fuller test.
        max_lags: The rule's upper bound. By default $\lceil 12 (T/100)^{1/4} \rceil$, cut so that
            degrees of freedom remain.
        statistic: ``"t"`` for the t-ratio of $\gamma$, or ``"rho"`` for the normalised bias
            $\text{nobs} \cdot \gamma / (1 - \phi_1 - \cdots - \phi_k)$. Or one of Dickey and Fuller
            (1981): the F statistics ``"phi1"`` ($\gamma$ and the constant, under ``"c"``),
            ``"phi2"`` ($\gamma$, the constant and the trend, under ``"ct"``) and ``"phi3"``
            ($\gamma$ and the trend), or the two-sided t-ratios ``"t_trend"`` and ``"t_constant"``.
            The last supposes that the series starts at zero. ``"phi_constant"`` is the F statistic
            of $\gamma$ and the constant under ``"ct"``, with the trend left free. Time counts from
            0 at the first observation.
        drift: Whether the highest term of ``"c"`` or ``"ct"`` is known not to be zero under the
            null. The t-ratio then has a normal limit, and the finite p-value is that of a drift
            which dwarfs the noise. With a weak drift it rejects too often.
        regressors: Further deterministic terms, such as a dummy for a known break: an array or a
            frame ``(T,)`` or ``(T, k)``, or a function from the times $t/T$ to one. The statistic
            ignores any multiple of them in the series, and its law is simulated for them.
        pvalue: ``"finite"`` for the null distribution at this length and these options,
            ``"robust"`` for that under the data's own serial correlation and volatility,
            ``"asymptotic"`` for its limit, or ``None`` to skip it.
        gaps: What to do with NaN between observations. ``"longest"`` tests the longest unbroken
            stretch, and ``"skip"`` closes the gaps up. By default such a series has no statistic.
        axis: The time axis of an array.

    The statistic and the lags are arch's. statsmodels differs only under ``"t-stat"``, where it
    corrects the search's error variance for degrees of freedom.

    >>> import numpy as np, jaxur as ju
    >>> gnp = np.log(ju.datasets.nelson_plosser()["real_gnp"])
    >>> r = ju.adf(gnp, trend="ct", lags=1)
    >>> print(f"{r.stat:.2f} {r.pvalue:.3f}")
    -2.99 0.145
    """
    test = _parse(trend, lags, max_lags, min_lags, statistic, drift, regressors)
    return apply_test(test, as_batch(y, axis), pvalue, gaps=gaps)
