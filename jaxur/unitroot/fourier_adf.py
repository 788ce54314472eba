"""The Dickey-Fuller test with a smooth break, of Enders and Lee (2012).

    dy_t = z_t'b + a_1 sin(2 pi k t / T) + a_2 cos(2 pi k t / T) + gamma y_{t-1} + lags of dy + e_t

The statistic is the t-ratio of gamma, or the F ratio of a_1 and a_2.
"""

from collections.abc import Sequence

from jax import Array

from jaxur.data.batch import as_batch
from jaxur.distributions import nulls
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import UNIT_ROOT, Null, stationary_around
from jaxur.distributions.tabulated import Tabulated
from jaxur.distributions.test import Extras, Key, Test, builder
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.single_series import SERIES
from jaxur.numerics.autoregression import Autoregression, Fits
from jaxur.numerics.lagged_regression import bordered
from jaxur.numerics.lags import SEARCHES, Lags, in_search, penalty_of
from jaxur.numerics.masks import rows
from jaxur.numerics.moments import Moments
from jaxur.numerics.series import Series
from jaxur.numerics.trend import TERMS
from jaxur.runtime import options
from jaxur.runtime.aliases import SeriesLike
from jaxur.runtime.arrays import jnp
from jaxur.unitroot import fourier
from jaxur.unitroot.dickey_fuller import dickey_fuller
from jaxur.unitroot.fourier import FourierResult, Frequencies


def _misfit(fits: Fits, tuning: Lags, most: Array) -> Array:
    """Return what a frequency is chosen by: the least BIC among the orders that may be used.

    The fit with the most lags would not do. Many lags can stand in for a wave, so the wrong
    frequency often wins, and the test then rejects a quarter of random walks with a wave.
    """
    if tuning.rule not in SEARCHES:
        return fits.at(most).rss
    order, nobs = rows(len(fits.rss)), fits.nobs.astype(fits.rss.dtype)[None]
    bic = jnp.log(fits.rss) + penalty_of("bic", nobs) * order.astype(nobs.dtype) / nobs
    return jnp.where(in_search(order, tuning.least, most[None]), bic, jnp.inf).min(0)


@builder()
def fourier_adf_test(trend: str, tuning: Lags, frequencies: Frequencies, statistic: str) -> Test:
    terms = TERMS[trend]

    def of_series(y: Series, order: Array, bound: int) -> Estimate:
        sums, most = Moments.of(y, terms, bound), jnp.broadcast_to(order, y.status.shape)
        place, z = fourier.best_wave(
            y, frequencies, lambda z: _misfit(bordered(sums, z).fits(most), tuning, most)
        )
        regression = bordered(sums, z)
        lags, fit = regression.fit(tuning, order)
        if statistic == "t":
            stat = dickey_fuller(fit, lags, terms + 2, "t")
        else:
            without = Autoregression(sums).fits(lags).at(lags)
            stat = jnp.maximum(without.rss / fit.rss - 1, 0) * regression.dof(fit, lags) / 2
        estimate = Estimate(stat, lags, fit.nobs, fit.status)
        return fourier.with_frequency(estimate, frequencies, place)

    def net(y: Series) -> Series:
        return fourier.less_the_wave(y, terms, frequencies, 0.0)[0]

    if statistic == "t":
        null = Null.unit_root(terms, net_of_terms=net)
        hypotheses = UNIT_ROOT, f"{stationary_around(terms)} and a wave"
    else:
        null = Null.unit_root(terms, nulls.RIGHT_OF_POSITIVE)
        hypotheses = "the series has no wave, given a unit root", "it has one"
    frequency = fourier.as_option(frequencies)
    key = Key("fourier_adf", trend=trend, **tuning.key, frequency=frequency, statistic=statistic)
    return Test(
        key,
        fourier.about(key, "Fourier Dickey-Fuller test", *hypotheses),
        of_series,
        SERIES,
        null._replace(checks_errors=False),
        fourier.with_waves(Needs.of_lags(tuning, terms + 2), frequencies),
        Tabulated(),
        Extras(report=fourier.report),
    )


def _parse(
    trend: str,
    frequency: float | Sequence[float] | None,
    lags: int | str,
    max_lags: int | None,
    min_lags: int,
    statistic: str,
) -> Test:
    return fourier_adf_test(
        options.choice("trend", trend, ("c", "ct")),
        Lags.parse(lags, max_lags, min_lags),
        fourier.parse_frequency(frequency),
        options.choice("statistic", statistic, ("t", "f")),
    )


@applies(_parse)
def fourier_adf(
    y: SeriesLike,
    *,
    trend: str = "c",
    frequency: float | Sequence[float] | None = None,
    lags: int | str = "aic",
    max_lags: int | None = None,
    min_lags: int = 0,
    statistic: str = "t",
    pvalue: str | None = "finite",
    gaps: str | None = None,
    axis: int = -1,
) -> FourierResult:
    r"""Test for a unit root around a trend with smooth breaks, as Enders and Lee (2012) do.

    The regression of ``adf`` gains the terms $\sin(2 \pi k t / T)$ and $\cos(2 \pi k t / T)$. If
    the frequency $k$ is chosen, the p-value counts that search. The paper's tables do not, and at
    the chosen frequency they reject too often.

    Args:
        trend: ``"c"`` or ``"ct"``.
        frequency: The number $k$ of cycles in the sample, which need not be whole, or a list to
            choose from. By default the list is 1 to 5. With fixed lags the choice has the least
            sum of squared residuals. With a search it has the least BIC over the orders searched,
            and the rule then picks the lags.
        statistic: ``"t"`` for the t-ratio of the lagged level, or ``"f"`` for the F ratio of the
            sine and the cosine, whose null is a unit root and no wave.

    The other arguments are those of ``adf``.

    >>> import numpy as np, jaxur as ju
    >>> gnp = np.log(ju.datasets.nelson_plosser()["real_gnp"])
    >>> r = ju.fourier_adf(gnp, trend="ct", lags=1, pvalue=None)
    >>> print(f"{r.stat:.2f} {r.frequency:g}")
    -3.65 1
    """
    test = _parse(trend, frequency, lags, max_lags, min_lags, statistic)
    return apply_test(test, as_batch(y, axis), pvalue, gaps=gaps)
