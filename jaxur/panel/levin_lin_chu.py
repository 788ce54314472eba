"""The panel unit-root test of Levin, Lin and Chu."""

from typing import cast

import numpy as np
from jax import Array

from jaxur.data.panel_input import as_panel
from jaxur.distributions import curve, law
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.law import Quantiles, Sample
from jaxur.distributions.test import Key, Test, builder
from jaxur.inference.parsing import applies
from jaxur.numerics.autoregression import Autoregression
from jaxur.numerics.lags import Lags
from jaxur.numerics.long_run import bartlett_by_sums
from jaxur.numerics.masks import positive, step_function
from jaxur.numerics.series import Series
from jaxur.numerics.trend import TERMS, ols_detrend
from jaxur.panel import cumulants
from jaxur.panel.from_cumulants import FromCumulants
from jaxur.panel.panels import Panels
from jaxur.panel.pooled import about_panel, pooled
from jaxur.panel.pooling import (
    Combine,
    Scores,
    pooling_of,
)
from jaxur.panel.preparation import apply_panel_test
from jaxur.panel.result import PanelResult
from jaxur.panel.unit_tests import unit_adf
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Label, PanelLike
from jaxur.runtime.arrays import jnp
from jaxur.runtime.precision import namespace

_MOMENT_PATHS = 2**18

# The mean of the integral of a squared Brownian motion, net of no term, a constant, and a trend.
_LEVELS = (1 / 2, 1 / 6, 1 / 15)


def _bandwidth(length: AnyArray) -> AnyArray:
    return (3.21 * length ** (1 / 3)).round().astype(np.int32)


def _scores(terms: int, as_tabulated: bool) -> Scores:
    """Return the scores that each unit adds to the sums of the Levin-Lin-Chu statistic.

    With ``as_tabulated``, the design that gives the paper's Table 2, the changes lose one term
    fewer.
    """
    terms_in_changes = max(terms - as_tabulated, 0)

    def bandwidth_at(length: np.ndarray) -> np.ndarray:
        return np.asarray(_bandwidth(np.maximum(length - as_tabulated, 0)))

    def measure(series: Series, adf: Estimate, bound: int) -> list[Array]:
        """Return each unit's five measures.

        With e and v the changes and the levels, net of all else and over the regression's standard
        error, they are sum(ev), sum(v^2), nobs, the long-run over the short-run deviation, and
        sum(e^2) less nobs.
        """
        fit = Autoregression.of(series, terms, bound).fits(adf.lags).at(adf.lags)
        n = fit.nobs.astype(fit.rss.dtype)
        precision = n / fit.rss
        levels = precision / fit.gamma_variance

        dy = jnp.roll(series.differences(), -1, 0)
        changes = series._replace(values=dy, length=jnp.maximum(series.length - 1, 1))
        changes = ols_detrend(changes, terms_in_changes)
        bandwidth = step_function(bandwidth_at, series.length, len(series.values))
        long_run = bartlett_by_sums(changes.values, bandwidth) / changes.length.astype(n.dtype)
        extra = fit.gamma**2 * levels  # sum(e^2) less nobs
        return [fit.gamma * levels, levels, n, jnp.sqrt(positive(long_run * precision)), extra]

    def growth(length: int) -> np.ndarray:
        """Return how each measure grows with the length.

        The long-run deviation has a bias, which jumps with the bandwidth.
        """
        window = (bandwidth_at(np.asarray(length)) + 1) / length
        bias = window * (terms_in_changes / 2 + 1 / 6)
        return np.array([length, length**2, length, 1 - bias, 1])

    return Scores(measure, growth=growth)


def _parts(sums: AnyArray) -> tuple[AnyArray, AnyArray]:
    """Return the pooled t-ratio, and the pooled standard error over the residual variance."""
    cross, levels, n, _, extra = (sums[..., i] for i in range(5))
    scale = (levels * (n + extra - cross**2 / levels) / n) ** 0.5
    return cross / scale, 1 / scale


def _unadjusted(sums: AnyArray, count: AnyArray) -> AnyArray:
    return _parts(sums)[0]


def _adjusted(sums: AnyArray, count: AnyArray, constants: AnyArray) -> AnyArray:
    t, weight = _parts(sums)
    bias = sums[..., 2] * sums[..., 3] / count * weight * constants[..., 0]
    return (t - bias) / constants[..., 1]


def adjustments(trend: str, length: int, untabled: bool = False) -> tuple[float, float]:
    """Return the paper's mu* and sigma*, for regressions with no lags on so many observations."""
    design = levin_lin_chu_test(trend, Lags("fixed", 0), Panels(0, untabled=untabled), True)
    unit_cumulants = cumulants.of_one_unit(design, length + 1, _MOMENT_PATHS)
    cross, levels, n, ratio, extra = unit_cumulants.mean
    mean = cross / n / ratio
    weights = np.array([1, 0, 0, -mean * n, 0])
    scale = levels * (n + extra - cross**2 / levels) / n
    return mean, np.sqrt(weights @ unit_cumulants.covariance @ weights / scale)


class _WithShiftedLimit(FromCumulants):
    def limit(self, test: Test, sample: Sample | None = None) -> Quantiles:
        """Return a normal law, around the mean that t* owes to its kernel estimates.

        Each term taken off the changes lowers a long-run deviation by (q + 1) / 2T, and t* takes
        off one more than mu* allows for. That fades only as T^(-2/3), while N units add it up.
        """
        if sample is None or cast(Panels, test.kind).untabled:
            return super().limit(test)
        xp, terms = namespace(lengths := sample.lengths), test.null.terms
        nobs, used = xp.maximum(lengths, 1).astype(float), lengths > 0
        window = (_bandwidth(nobs) + 1) / nobs
        lost = xp.where(used, window / 2 * (terms > 0), 0).sum(-1) / xp.maximum(used.sum(-1), 1)
        nobs = xp.where(used, nobs, 0)
        spread = xp.sqrt(_LEVELS[terms] * xp.maximum((nobs**2).sum(-1), 1))
        constants = xp.asarray(
            pooling_of(test).constants(test, lengths, sample.longest), nobs.dtype
        )
        mean = lost * nobs.sum(-1) / spread * constants[..., 0] / constants[..., 1]
        scores = xp.asarray(curve.SCORES, nobs.dtype)[(None,) * mean.ndim]
        return Quantiles(xp.arcsinh(mean[..., None] + scores), np.int32(law.LIMIT))


@builder()
def levin_lin_chu_test(trend: str, tuning: Lags, panel: Panels, as_tabulated: bool = False) -> Test:
    key = Key("levin_lin_chu", trend=trend, **tuning.key, **panel.key)
    scores = _scores(TERMS[trend], as_tabulated)

    def constants(test: Test, lengths: AnyArray, longest: int) -> np.ndarray:
        """Return the adjustments at the length of each panel's longest unit."""
        traced = options.is_traced(lengths)
        most = np.full(lengths.shape[:-1], longest) if traced else np.max(lengths, -1)
        distinct, index = np.unique(np.maximum(most, test.needs.shortest), return_inverse=True)
        per_length = np.array([adjustments(trend, int(n), panel.untabled) for n in distinct])
        return np.asarray(per_length.reshape(-1, 2)[index.reshape(most.shape)])

    return pooled(
        unit_adf(trend, tuning),
        Combine(_adjusted, _unadjusted, constants),
        panel,
        key,
        about_panel("Levin-Lin-Chu test", "all units are stationary, with one root"),
        scores=scores._replace(table=f"adjustments {key}") if as_tabulated else scores,
        law=_WithShiftedLimit(),
    )


def _parse(trend: str, lags: int | str, max_lags: int | None, min_lags: int, demean: bool) -> Test:
    options.choice("trend", trend, ("n", "c", "ct"))
    return levin_lin_chu_test(trend, Lags.parse(lags, max_lags, min_lags), Panels.parse(demean))


@applies(_parse)
def levin_lin_chu(
    y: PanelLike,
    *,
    trend: str = "c",
    lags: int | str = "aic",
    max_lags: int | None = None,
    min_lags: int = 0,
    demean: bool = False,
    pvalue: str | None = "finite",
    data: PanelLike = None,
    unit: Label = None,
    time: Label = None,
    gaps: str | None = None,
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
    test = _parse(trend, lags, max_lags, min_lags, demean)
    return apply_panel_test(test, as_panel(y, data, unit, time), pvalue, gaps=gaps)
