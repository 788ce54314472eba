"""What the tests built on a Dickey-Fuller regression share."""

from jax import Array

from jaxur.distributions.procedure import Estimate, Procedure
from jaxur.numerics.autoregression import Fits
from jaxur.numerics.lags import Lags, Regression
from jaxur.numerics.series import Series
from jaxur.runtime.arrays import jnp

STATISTICS = ("t", "rho")


def dickey_fuller(fit: Fits, lags: Array, terms: int, statistic: str) -> Array:
    """The t-ratio or the normalised bias of a fitted regression."""
    dtype = fit.rss.dtype
    if statistic == "rho":
        return fit.nobs.astype(dtype) * fit.gamma / (1 - fit.lag_sum)
    dof = jnp.maximum(fit.nobs - lags - 1 - terms, 1).astype(dtype)
    return fit.gamma / jnp.sqrt(fit.rss / dof * fit.gamma_variance)


class LaggedProcedure(Procedure):
    """Choose the lags, fit the regression, and read the statistic off it."""

    def regressions(self, series: Series) -> tuple[Regression, Regression]:
        """The regression to fit, and the one to choose its lags by. They have the same terms."""
        return Regression(series, self.terms), Regression(series, self.terms)

    @property
    def has_no_lags(self) -> bool:
        return isinstance(self.tuning, Lags) and self.tuning.value == 0

    def read(self, series: Series, fitted: Regression, fit: Fits, lags: Array, bound: int) -> Array:
        raise NotImplementedError

    def compute(self, series: Series, order: Array, bound: int) -> Estimate:
        assert isinstance(self.tuning, Lags)
        fitted, searched = self.regressions(series)
        lags, fit = self.tuning.fit(fitted, searched, order, bound)
        return Estimate(self.read(series, fitted, fit, lags, bound), lags, fit.nobs, fit.status)
