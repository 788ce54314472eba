"""What the tests built on a Dickey-Fuller regression share."""

from collections.abc import Callable

from jax import Array

from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Tuning
from jaxur.distributions.tabulated import GRID
from jaxur.numerics.autoregression import Fits
from jaxur.numerics.design_matrix import Design, dickey_fuller_design
from jaxur.numerics.lags import Lags
from jaxur.numerics.moments import Moments
from jaxur.numerics.series import Series
from jaxur.runtime.arrays import jnp

STATISTICS = ("t", "rho")

_FINER = tuple(sorted((*GRID, 135, 172, 228, 300)))


def fit_with_lags(
    series: Series, terms: int, tuning: Lags, order: Array, bound: int
) -> tuple[Array, Fits]:
    """Choose each series' lags, and fit its regression with so many deterministic terms."""
    return tuning.fit(Moments.of(series, terms, bound), order)


def dickey_fuller(fit: Fits, lags: Array, terms: int, statistic: str) -> Array:
    """Return the t-ratio or the normalised bias of a fitted regression."""
    dtype = fit.rss.dtype
    if statistic == "rho":
        return fit.nobs.astype(dtype) * fit.gamma / (1 - fit.lag_sum)
    dof = jnp.maximum(fit.nobs - lags - 1 - terms, 1).astype(dtype)
    return fit.gamma / jnp.sqrt(fit.rss / dof * fit.gamma_variance)


def adf_statistic(
    series: Series, order: Array, bound: int, *, terms: int, tuning: Lags, statistic: str = "t"
) -> Estimate:
    """Return the augmented Dickey-Fuller statistic of each series."""
    return adf_of_moments(Moments.of(series, terms, bound), tuning, order, statistic)


def adf_of_moments(sums: Moments, tuning: Lags, order: Array, statistic: str = "t") -> Estimate:
    lags, fit = tuning.fit(sums, order)
    return Estimate(dickey_fuller(fit, lags, sums.terms, statistic), lags, fit.nobs, fit.status)


def has_no_lags(tuning: Tuning) -> bool:
    """Return whether the regression is the plain one of Dickey and Fuller, with no lags."""
    return isinstance(tuning, Lags) and tuning.value == 0


def plain_design(terms: int, tuning: Tuning) -> Callable[[Series, Estimate, int], Design]:
    """Return a function that writes out the Dickey-Fuller regression, row by row.

    The regression behind a kernel has no lags.
    """
    return lambda series, estimate, bound: dickey_fuller_design(
        series, terms, estimate.lags, bound * isinstance(tuning, Lags)
    )


def grid_for_lag_sums(trend: str, tuning: Tuning) -> Callable[[int], tuple[int, ...]]:
    """Return the grid of a statistic that divides by one less the sum of the lags' coefficients.

    With many lags that sum nears 1 in some paths, which bends the law.
    """
    bends = tuning.rule == "fixed" and trend == "ctt"
    return lambda order: _FINER if bends and order >= 11 else GRID
