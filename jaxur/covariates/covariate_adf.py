"""The covariate-augmented Dickey-Fuller test of Hansen (1995).

    dy_t = z_t'b + gamma y_{t-1} + phi_1 dy_{t-1} + ... + phi_p dy_{t-p} + v_t
    v_t = beta_{-q}'x_{t+q} + ... + beta_p'x_{t-p} + e_t

The t-ratio of gamma tends to rho times Dickey and Fuller's, plus sqrt(1 - rho^2) times a standard
normal variable, where rho is the long-run correlation of v and e.
"""

import numpy as np
from jax import Array

from jaxur.covariates.by_correlation import ByCorrelation
from jaxur.covariates.calibration import LEAST_RHO
from jaxur.covariates.limits import hansen_mixture
from jaxur.covariates.result import CovariateResult
from jaxur.covariates.shared import covariate_needs, parse_lags, with_covariates
from jaxur.data.system_input import join_y_and_x
from jaxur.distributions import law
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.test import Key, Test, builder
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.numerics.error_correction import Fit, Orders, error_correction
from jaxur.numerics.lags import Lags
from jaxur.numerics.least_squares.few import regress
from jaxur.numerics.long_run import Bandwidth, bartlett_by_sums
from jaxur.numerics.masks import positive, rows
from jaxur.numerics.series import Series
from jaxur.numerics.sums import lagged_products
from jaxur.numerics.trend import TERMS, deterministics, ols_detrend
from jaxur.runtime import options
from jaxur.runtime.aliases import DataLike
from jaxur.runtime.arrays import jnp
from jaxur.unitroot.adf import adf_test


def _correlation(fit: Fit, terms: int) -> Array:
    """Estimate rho by the Bartlett kernel with the bandwidth that Andrews' rule gives v."""
    shocks, time = fit.shocks, rows(len(fit.residuals))
    used = (time > fit.lags[None]) & (time < (end := shocks.length - fit.leads)[None])
    e, v, *z = (
        jnp.where(used, x, 0)
        for x in (fit.residuals, shocks.values, *deterministics(shocks, terms))
    )
    v = regress(v, z).residuals
    bandwidth = Bandwidth("bartlett", "andrews").chosen(v, lagged_products(v, 1), end)
    of_e, of_v, of_both = (bartlett_by_sums(x, bandwidth.astype(jnp.int32)) for x in (e, v, e + v))
    return jnp.clip((of_both - of_e - of_v) / 2 / jnp.sqrt(positive(of_e * of_v)), LEAST_RHO, 1)


@builder()
def covariate_adf_test(trend: str, tuning: Lags, leads: int, dim: int = 2) -> Test:
    terms = TERMS[trend]

    def t_ratio(series: list[Series], order: Array, bound: int) -> Estimate:
        sums = [ols_detrend(x, terms).partial_sums() for x in series[1:]]
        behind = Orders(tuning.rule, order, bound, tuning.least)
        ahead = Orders("fixed", 0 * order + leads, leads)
        fit = error_correction([series[0], *sums], terms, behind, ahead, levels=False)
        t = fit.alpha * jnp.sqrt(fit.level_ss * fit.dof.astype(fit.rss.dtype) / fit.rss)
        return Estimate(t, fit.lags, fit.nobs, fit.status, nuisance=_correlation(fit, terms))

    def limit_quantiles(rho: float) -> np.ndarray:
        return hansen_mixture(law.asymptotic(adf_test(trend, Lags("fixed"))).knots, rho)

    return with_covariates(
        Key("covariate_adf", trend=trend, **tuning.key, leads=leads, covariates=dim - 1),
        "Covariate-augmented Dickey-Fuller test",
        t_ratio,
        terms,
        dim,
        covariate_needs(tuning, terms, dim, more=dim * leads),
        ByCorrelation(limit_quantiles, lambda: covariate_adf_test(trend, Lags("fixed"), 0)),
    )


def _parse(trend: str, lags: int | str, max_lags: int | None, min_lags: int, leads: int) -> Test:
    options.choice("trend", trend, ("n", "c", "ct"))
    return covariate_adf_test(
        trend, parse_lags(lags, max_lags, min_lags), options.integer("leads", leads)
    )


@applies(_parse, unless=("x",))
def covariate_adf(
    y: DataLike,
    x: DataLike = None,
    *,
    trend: str = "c",
    lags: int | str = "bic",
    max_lags: int | None = None,
    min_lags: int = 0,
    leads: int = 0,
    paired: bool | None = None,
    pvalue: str | None = "finite",
    gaps: str | None = None,
) -> CovariateResult:
    r"""Test for a unit root by an ADF regression with stationary covariates (Hansen 1995).

    $$\Delta y_t = b'z_t + \gamma y_{t-1} + \sum_{j=1}^p \phi_j \Delta y_{t-j}
    + \sum_{j=-q}^p \beta_j'x_{t-j} + e_t$$

    The statistic is the t-ratio of $\gamma$. Covariates that explain much of the errors give it far
    more power than ``adf`` has. Its p-value is that at the estimated ``r2``.

    Args:
        y: The series to test, or a batch ``(..., T)``. With no ``x`` it holds the covariates too,
            as the later columns of a frame or of an array ``(..., T, 1 + k)``.
        x: The covariates: ``(..., T, k)``, a frame, or one in the shape of ``y``. They must be
            stationary, as the changes of a related series are. With one that has a unit root the
            p-value is wrong. Rows at either end where any series is NaN are padding.
        trend: ``"n"``, ``"c"`` or ``"ct"``. Under ``"n"`` the covariates must have a mean of zero.
        lags: p, or ``"aic"``, ``"bic"`` or ``"hqic"``.
        max_lags: A rule's bound. By default $4 (T/100)^{2/9}$, rounded, and at most 5.
        leads: q. Give some if the changes of y help to predict x.
        paired: As in ``engle_granger``.
        pvalue: As in ``adf``.

    >>> import numpy as np, jaxur as ju
    >>> data = ju.datasets.nelson_plosser()
    >>> y, x = np.log(data["real_gnp"]), data["unemployment_rate"].diff()
    >>> round(float(ju.covariate_adf(y, x, trend="ct").r2), 2)
    0.76
    """
    return apply_test(
        _parse(trend, lags, max_lags, min_lags, leads),
        join_y_and_x(y, x, paired),
        pvalue,
        y,
        gaps=gaps,
    )
