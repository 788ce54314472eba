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
    "t_constant": ("c", "ct"),
    "t_trend": ("ct",),
}
_NULLS = {
    "phi1": "the series has a unit root and no drift",
    "phi2": "the series has a unit root, no drift and no trend in its drift",
    "phi3": "the series has a unit root and no trend in its drift",
    "t_constant": "the constant is zero, given a unit root and a start at zero",
    "t_trend": "the trend's coefficient is zero, given a unit root",
}


def _f_ratio(series: Series, fit: Fits, lags: Array, bound: int, terms: int, kept: int) -> Array:
    """Return the F ratio against a regression with no level and only ``kept`` of the terms."""
    restricted = Autoregression.of(series, kept, bound).fits(lags, level=False).at(lags)
    dof = jnp.maximum(fit.nobs - lags - 1 - terms, 1).astype(fit.rss.dtype)
    return (restricted.rss / fit.rss - 1) * dof / (terms + 1 - kept)


def _t_ratio(series: Series, lags: Array, bound: int, terms: int, of_trend: bool) -> Array:
    """Return the t-ratio of the trend or of the constant.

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
    fit = Autoregression.of(series, terms, bound).fits(lags, jnp.stack(contrast)).at(lags)
    return dickey_fuller(fit._replace(gamma=fit.gamma + offset), lags, terms, "t")


@builder()
def terms_test(trend: str, tuning: Lags, statistic: str) -> Test:
    terms, is_f = TERMS[trend], statistic.startswith("phi")

    def of_terms(series: Series, order: Array, bound: int) -> Estimate:
        lags, fit = fit_with_lags(series, terms, tuning, order, bound)
        if is_f:
            stat = _f_ratio(series, fit, lags, bound, terms, kept=int(statistic == "phi3"))
        else:
            stat = _t_ratio(series, lags, bound, terms, of_trend=statistic == "t_trend")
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
