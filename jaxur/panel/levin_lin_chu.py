"""The panel unit-root test of Levin, Lin and Chu."""

from typing import Any

import numpy as np
from jax import Array

from jaxur.data.panel_input import as_panel
from jaxur.distributions import curve, null
from jaxur.distributions.procedure import Estimate
from jaxur.inference.parsing import applies
from jaxur.numerics.autoregression import Autoregression
from jaxur.numerics.lags import Lags
from jaxur.numerics.long_run import bartlett_by_sums
from jaxur.numerics.masks import positive, step_function
from jaxur.numerics.series import Series
from jaxur.numerics.trend import ols_detrend
from jaxur.panel import cumulants
from jaxur.panel.pooled import Pooled
from jaxur.panel.preparation import apply_panel_test
from jaxur.panel.result import PanelResult
from jaxur.runtime import options
from jaxur.runtime.arrays import jnp
from jaxur.runtime.precision import namespace

_MOMENT_PATHS = 2**18

# The mean of the integral of a squared Brownian motion, net of each trend.
_LEVELS = {"n": 1 / 2, "c": 1 / 6, "ct": 1 / 15}


class LevinLinChu(Pooled):
    name = "levin_lin_chu"
    title = "Levin-Lin-Chu test"

    @property
    def _terms_in_changes(self) -> int:
        return self.terms

    def _bandwidth(self, length: np.ndarray) -> np.ndarray:
        return (3.21 * length ** (1 / 3)).round().astype(np.int32)

    def measures(self, series: Series, found: Estimate, bound: int) -> list[Array]:
        """With e and v the changes and the levels, net of all else and over the regression's
        standard error: sum(ev), sum(v^2), nobs, and the long-run over the short-run deviation."""
        fit = Autoregression(series, self.terms, bound).fits(found.lags).at(found.lags)
        n = fit.nobs.astype(fit.rss.dtype)
        precision = n / fit.rss
        levels = precision / fit.gamma_variance

        dy = jnp.roll(series.differences(), -1, 0)
        changes = series._replace(values=dy, length=jnp.maximum(series.length - 1, 1))
        changes = ols_detrend(changes, self._terms_in_changes)
        bandwidth = step_function(self._bandwidth, series.length, len(series.values))
        long_run = bartlett_by_sums(changes.values, bandwidth) / changes.length.astype(n.dtype)
        extra = fit.gamma**2 * levels  # sum(e^2) less nobs
        return [fit.gamma * levels, levels, n, jnp.sqrt(positive(long_run * precision)), extra]

    def growth(self, length: int) -> np.ndarray:
        """The long-run deviation has a bias, which jumps with the bandwidth."""
        window = (self._bandwidth(np.asarray(length)) + 1) / length
        bias = window * (self._terms_in_changes / 2 + 1 / 6)
        return np.array([length, length**2, length, 1 - bias, 1])

    def _parts(self, sums: Any) -> tuple[Any, Any]:
        """The pooled t-ratio, and the pooled standard error over the residual variance."""
        cross, levels, n, _, extra = (sums[..., i] for i in range(5))
        scale = (levels * (n + extra - cross**2 / levels) / n) ** 0.5
        return cross / scale, 1 / scale

    def unadjusted(self, sums: Any, count: Any) -> Any:
        return self._parts(sums)[0]

    def pool(self, sums: Any, count: Any, constants: Any) -> Any:
        t, weight = self._parts(sums)
        bias = sums[..., 2] * sums[..., 3] / count * weight * constants[..., 0]
        return (t - bias) / constants[..., 1]

    def constants(self, lengths: Any, longest: int) -> Any:
        """The adjustments at the length of each panel's longest unit."""
        traced = options.is_traced(lengths)
        most = np.full(lengths.shape[:-1], longest) if traced else np.max(lengths, -1)
        distinct, index = np.unique(np.maximum(most, self.shortest), return_inverse=True)
        found = np.array(
            [adjustments(self.trend, int(n), self.untabled) for n in distinct]
        ).reshape(-1, 2)
        return found[index.reshape(most.shape)]

    def limit_at(self, lengths: Any, longest: int) -> null.Null:
        """A normal law, around the mean that t* owes to its kernel estimates.

        Each term taken off the changes lowers a long-run deviation by (q + 1) / 2T, and t* takes
        off one more than mu* allows for. That fades only as T^(-2/3), while N units add it up.
        """
        if self.untabled:
            return super().limit_at(lengths, longest)
        xp = namespace(lengths)
        nobs, used = xp.maximum(lengths, 1).astype(float), lengths > 0
        window = (self._bandwidth(nobs) + 1) / nobs
        lost = xp.where(used, window / 2 * (self.terms > 0), 0).sum(-1) / xp.maximum(
            used.sum(-1), 1
        )
        nobs = xp.where(used, nobs, 0)
        spread = xp.sqrt(_LEVELS[self.trend] * xp.maximum((nobs**2).sum(-1), 1))
        constants = xp.asarray(self.constants(lengths, longest), nobs.dtype)
        mean = lost * nobs.sum(-1) / spread * constants[..., 0] / constants[..., 1]
        scores = xp.asarray(curve.SCORES, nobs.dtype)[(None,) * mean.ndim]
        return null.Null(xp.arcsinh(mean[..., None] + scores), np.int32(null.LIMIT))

    def hypotheses(self) -> tuple[str, str]:
        return super().hypotheses()[0], "all units are stationary, with one root"


class AsTabulated(LevinLinChu):
    """The design that gives the paper's Table 2, where the changes lose one term fewer."""

    def table_entry(self) -> str:
        return f"adjustments {self}"

    @property
    def _terms_in_changes(self) -> int:
        return max(self.terms - 1, 0)

    def _bandwidth(self, length: np.ndarray) -> np.ndarray:
        return super()._bandwidth(np.maximum(length - 1, 0))


def adjustments(trend: str, length: int, untabled: bool = False) -> tuple[float, float]:
    """The paper's mu* and sigma*, for regressions with no lags on ``length`` observations."""
    one = cumulants.of_one_unit(
        AsTabulated(trend, Lags("fixed", 0), units=0, untabled=untabled), length + 1, _MOMENT_PATHS
    )
    cross, levels, n, ratio, extra = one.mean
    mean = cross / n / ratio
    weights = np.array([1, 0, 0, -mean * n, 0])
    scale = levels * (n + extra - cross**2 / levels) / n
    return mean, np.sqrt(weights @ one.covariance @ weights / scale)


def _procedure(trend: str, lags: int | str, max_lags: int | None, demean: bool) -> LevinLinChu:
    options.choice("trend", trend, ("n", "c", "ct"))
    return LevinLinChu(trend, Lags.parse(lags, max_lags), demean=demean)


@applies(_procedure)
def levin_lin_chu(
    y: Any,
    *,
    trend: str = "c",
    lags: int | str = "aic",
    max_lags: int | None = None,
    demean: bool = False,
    pvalue: str | None = "finite",
) -> PanelResult:
    """Test that every unit has a unit root by the pooled regression of Levin, Lin and Chu (2002).

    The statistic is their adjusted t*, as plm computes it, and ``unadjusted`` is the pooled
    t-ratio. Long-run variances have the Bartlett kernel and the bandwidth $3.21 T^{1/3}$. That t*
    is not centred at zero, and drifts further off as N grows, so read it against ``critical_value``
    and not against a normal table. ``pvalue="asymptotic"`` allows for that; the p-value that plm
    and gretl print is ``scipy.stats.norm.cdf(result.stat)``. ``units`` holds the ADF tests.

    The arguments are those of ``im_pesaran_shin``, but ``trend`` is ``"n"``, ``"c"`` or ``"ct"``.

    >>> import numpy as np, jaxur as ju
    >>> y = np.asarray(ju.Panel(20, c=-20).sample(0, 100))
    >>> bool(ju.levin_lin_chu(y, lags=0).reject())
    True
    """
    procedure = _procedure(trend, lags, max_lags, demean)
    return apply_panel_test(procedure, as_panel(y), pvalue)
