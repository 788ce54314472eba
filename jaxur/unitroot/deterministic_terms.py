"""Dickey and Fuller's (1981) tests on the constant and the trend, and the null with a drift."""

from functools import partial

from jax import Array

from jaxur.distributions import formulas, nulls
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import UNIT_ROOT, Null, stationary_around
from jaxur.distributions.tabulated import Tabulated
from jaxur.distributions.test import About, Extras, Key, Test, builder
from jaxur.inference.single_series import SERIES
from jaxur.numerics.autoregression import Autoregression, Fits
from jaxur.numerics.lags import Lags
from jaxur.numerics.masks import take
from jaxur.numerics.series import Series
from jaxur.numerics.trend import TERMS, time_step
from jaxur.runtime.arrays import jnp, lax
from jaxur.simulation.components import DominantDrift
from jaxur.unitroot.dickey_fuller import (
    adf_statistic,
    dickey_fuller,
    fit_with_lags,
    plain_design,
)

# The trends that each statistic goes with.
TRENDS = {
    "phi1": ("c",),
    "phi2": ("ct",),
    "phi3": ("ct",),
    "phi_constant": ("ct",),
    "t_constant": ("c", "ct"),
    "t_trend": ("ct",),
}
_NULLS = {
    "phi1": "the series has a unit root and no drift",
    "phi2": "the series has a unit root, no drift and no trend in its drift",
    "phi3": "the series has a unit root and no trend in its drift",
    "phi_constant": "the series has a unit root and no constant, with the trend left free",
    "t_constant": "the constant is zero, given a unit root and a start at zero",
    "t_trend": "the trend's coefficient is zero, given a unit root",
}


def _term(
    series: Series, lags: Array, bound: int, terms: int, of_trend: bool, level: bool = True
) -> Fits:
    """Return the fit whose ``gamma`` is the coefficient of the trend or of the constant.

    The regression runs on y_t - a - b t, so the original coefficients are contrasts.
    """
    y, last = lax.stop_gradient(series.values), jnp.maximum(series.length - 1, 2)
    a, zero = y[0], jnp.zeros_like(y[0])
    b = (take(y, last) - a) / last.astype(y.dtype) if terms == 2 else zero
    if of_trend:
        offset = zero
        contrast = [zero, zero + time_step(series.length, y.dtype), -b, *[zero] * bound]
    else:
        offset = b
        contrast = [*[zero + 1, zero - 0.5][:terms], b - a, *[-b] * bound]
    fit = Autoregression.of(series, terms, bound).fits(lags, jnp.stack(contrast), level).at(lags)
    return fit._replace(gamma=fit.gamma + offset)


def _restricted_rss(series: Series, lags: Array, bound: int, statistic: str) -> Array:
    """Return the RSS of the regression with no level, and only the terms that the null keeps."""
    if statistic == "phi_constant":
        fit = _term(series, lags, bound, 2, of_trend=False, level=False)
        return fit.rss + fit.gamma**2 / fit.gamma_variance
    kept = int(statistic == "phi3")
    return Autoregression.of(series, kept, bound).fits(lags, level=False).at(lags).rss


def restrictions(statistic: str) -> int:
    return 3 if statistic == "phi2" else 2


@builder()
def terms_test(trend: str, tuning: Lags, statistic: str) -> Test:
    terms, is_f = TERMS[trend], statistic.startswith("phi")

    def of_terms(series: Series, order: Array, bound: int) -> Estimate:
        lags, fit = fit_with_lags(series, terms, tuning, order, bound)
        if is_f:
            dof = jnp.maximum(fit.nobs - lags - 1 - terms, 1).astype(fit.rss.dtype)
            gain = _restricted_rss(series, lags, bound, statistic) / fit.rss - 1
            stat = gain * dof / restrictions(statistic)
        else:
            term = _term(series, lags, bound, terms, of_trend=statistic == "t_trend")
            stat = dickey_fuller(term, lags, terms, "t")
        return Estimate(stat, lags, fit.nobs, fit.status)

    sides = nulls.RIGHT_OF_POSITIVE if is_f else nulls.BOTH
    return Test(
        Key("adf", trend=trend, **tuning.key, statistic=statistic),
        About("Dickey-Fuller test on the deterministic terms", _NULLS[statistic], "that is not so"),
        of_terms,
        SERIES,
        Null.unit_root(
            terms, sides, invariant_terms={"t_constant": 0, "phi3": 2}.get(statistic, 1)
        ),
        Needs.of_lags(tuning, terms),
        Tabulated(),
        Extras(design=plain_design(terms, tuning)),
    )


@builder()
def drift_test(trend: str, tuning: Lags) -> Test:
    """Build the ADF t test for a null whose highest term is not zero, so its limit is normal."""
    terms = TERMS[trend]
    drift = ("a drift", "a trend in its drift")[terms - 1]
    title = "Augmented Dickey-Fuller test, with a drift under the null"
    return Test(
        Key("adf", trend=trend, **tuning.key, drift=True),
        About(title, f"{UNIT_ROOT} and {drift}", stationary_around(terms)),
        partial(adf_statistic, terms=terms, tuning=tuning),
        SERIES,
        Null.of(DominantDrift(terms), terms, drift_terms=terms),
        Needs.of_lags(tuning, terms),
        Tabulated(limit_formula=formulas.normal),
        Extras(design=plain_design(terms, tuning)),
    )
