"""The covariate-augmented Dickey-Fuller test of Hansen (1995).

    dy_t = z_t'b + gamma y_{t-1} + phi_1 dy_{t-1} + ... + phi_p dy_{t-p} + v_t
    v_t = beta_{-q}'x_{t+q} + ... + beta_p'x_{t-p} + e_t

The t-ratio of gamma tends to rho times Dickey and Fuller's, plus sqrt(1 - rho^2) times a standard
normal variable, where rho is the long-run correlation of v and e.
"""

from typing import Any

import numpy as np
from jax import Array

from jaxur.covariates.calibration import LEAST_RHO
from jaxur.covariates.limits import hansen_mixture
from jaxur.covariates.procedure import CovariateProcedure, CovariateResult
from jaxur.data.system_input import joined
from jaxur.distributions import null
from jaxur.distributions.procedure import Estimate
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.numerics.error_correction import Fit, Orders, error_correction
from jaxur.numerics.lags import LAG_RULES, Lags
from jaxur.numerics.least_squares.few import regress
from jaxur.numerics.long_run import Bandwidth, bartlett_by_sums
from jaxur.numerics.masks import positive, rows
from jaxur.numerics.moments import lagged_products
from jaxur.numerics.series import Series
from jaxur.numerics.trend import deterministics, ols_detrend
from jaxur.runtime import options
from jaxur.runtime.arrays import jnp
from jaxur.unitroot.adf import ADF


def _correlation(fit: Fit, terms: int) -> Array:
    """rho, by the Bartlett kernel with the bandwidth that Andrews' rule gives v."""
    own, time = fit.shocks, rows(len(fit.residuals))
    used = (time > fit.lags[None]) & (time < (end := own.length - fit.leads)[None])
    e, v, *z = (
        jnp.where(used, x, 0) for x in (fit.residuals, own.values, *deterministics(own, terms))
    )
    v = regress(v, z).residuals
    bandwidth = Bandwidth("bartlett", "andrews").chosen(v, lagged_products(v, 1), end)
    of_e, of_v, of_both = (bartlett_by_sums(x, bandwidth.astype(jnp.int32)) for x in (e, v, e + v))
    return jnp.clip((of_both - of_e - of_v) / 2 / jnp.sqrt(positive(of_e * of_v)), LEAST_RHO, 1)


class CovariateADF(CovariateProcedure):
    name = "covariate_adf"
    title = "Covariate-augmented Dickey-Fuller test"

    leads: int

    def min_length(self, order: int) -> int:
        return super().min_length(order) + self.dim * self.leads

    def limit_quantiles(self, rho: float) -> np.ndarray:
        return hansen_mixture(null.asymptotic(ADF(self.trend, Lags("fixed"), "t")).knots, rho)

    def of_series(self, series: list[Series], order: Array, bound: int) -> Estimate:
        sums = [ols_detrend(x, self.terms).partial_sums() for x in series[1:]]
        lags = Orders(self.tuning.rule, order, bound)
        leads = Orders("fixed", 0 * order + self.leads, self.leads)
        fit = error_correction([series[0], *sums], self.terms, lags, leads, levels=False)
        t = fit.alpha * jnp.sqrt(fit.level_ss * fit.dof.astype(fit.rss.dtype) / fit.rss)
        return Estimate(t, fit.lags, fit.nobs, fit.status, ratio=_correlation(fit, self.terms))


def parse_lags(lags: Any, max_lags: Any) -> Lags:
    options.require(
        "lags",
        lags,
        not isinstance(lags, str) or lags in LAG_RULES,
        "a number, 'aic', 'bic' or 'hqic'",
    )
    return Lags.parse(lags, max_lags)


def _procedure(trend: str, lags: int | str, max_lags: int | None, leads: int) -> CovariateADF:
    options.choice("trend", trend, ("n", "c", "ct"))
    return CovariateADF(trend, parse_lags(lags, max_lags), 2, options.integer("leads", leads))


@applies(_procedure, unless=("x",))
def covariate_adf(
    y: Any,
    x: Any = None,
    *,
    trend: str = "c",
    lags: int | str = "bic",
    max_lags: int | None = None,
    leads: int = 0,
    paired: bool | None = None,
    pvalue: str | None = "finite",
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
    return apply_test(_procedure(trend, lags, max_lags, leads), joined(y, x, paired), pvalue, y)
