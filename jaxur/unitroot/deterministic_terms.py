"""Dickey and Fuller's (1981) tests on the constant and the trend, and the null with a drift."""

from jax import Array

from jaxur.distributions.sides import Sides
from jaxur.numerics.autoregression import Autoregression, Fits
from jaxur.numerics.lags import Regression
from jaxur.numerics.masks import take
from jaxur.numerics.series import Series
from jaxur.numerics.trend import time_step
from jaxur.runtime.arrays import jnp, lax
from jaxur.simulation.components import DominantDrift
from jaxur.simulation.processes import Process
from jaxur.unitroot.lagged import LaggedProcedure, dickey_fuller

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


class TermsTest(LaggedProcedure):
    name = "adf"
    title = "Dickey-Fuller test on the deterministic terms"

    statistic: str

    @property
    def sides(self) -> Sides:
        return Sides("right" if self.statistic.startswith("phi") else "both", positive=True)

    @property
    def ignored_terms(self) -> int:
        return {"t_constant": 0, "phi3": 2}.get(self.statistic, 1)

    def hypotheses(self) -> tuple[str, str]:
        return _NULLS[self.statistic], "that is not so"

    def read(self, series: Series, fitted: Regression, fit: Fits, lags: Array, bound: int) -> Array:
        if self.statistic.startswith("t_"):
            return self._t_ratio(series, lags, bound)
        kept = int(self.statistic == "phi3")
        restricted = Autoregression(series, kept, bound).fits(lags, level=False).at(lags)
        dof = jnp.maximum(fit.nobs - lags - 1 - self.terms, 1).astype(fit.rss.dtype)
        return (restricted.rss / fit.rss - 1) * dof / (self.terms + 1 - kept)

    def _t_ratio(self, series: Series, lags: Array, bound: int) -> Array:
        """The regression runs on y_t - a - b t, so the original coefficients are contrasts."""
        y, last = lax.stop_gradient(series.values), jnp.maximum(series.length - 1, 2)
        a, zero = y[0], jnp.zeros_like(y[0])
        b = (take(y, last) - a) / last.astype(y.dtype) if self.terms == 2 else zero
        if self.statistic == "t_trend":
            offset = zero
            contrast = [zero, zero + time_step(series.length, y.dtype), -b, *[zero] * bound]
        else:
            offset = b
            contrast = [*[zero + 1, zero - 0.5][: self.terms], b - a, *[-b] * bound]
        fit = Autoregression(series, self.terms, bound).fits(lags, jnp.stack(contrast)).at(lags)
        return dickey_fuller(fit._replace(gamma=fit.gamma + offset), lags, self.terms, "t")


class DriftTest(LaggedProcedure):
    """The t-ratio when the null's highest term is truly there, and makes the limit normal."""

    name = "adf"
    title = "Augmented Dickey-Fuller test, with a drift under the null"

    drift: bool = True

    @property
    def null_process(self) -> Process:
        return DominantDrift(self.terms)

    def hypotheses(self) -> tuple[str, str]:
        drift = ("a drift", "a trend in its drift")[self.terms - 1]
        return f"the series has a unit root and {drift}", super().hypotheses()[1]

    def read(self, series: Series, fitted: Regression, fit: Fits, lags: Array, bound: int) -> Array:
        return dickey_fuller(fit, lags, self.terms, "t")
