"""The KPSS test with a smooth break, of Becker, Enders and Lee (2006).

It is the KPSS statistic of the residuals from the trend, sin(2 pi k t / T) and cos(2 pi k t / T).
Under the null a true frequency is found with certainty as T grows, so the law is that at the chosen
frequency. A law that counted the search would reject too often where the wave is fast.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np
from jax import Array

from jaxur.data.batch import as_batch
from jaxur.distributions import law
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.law import Law, Quantiles, Sample
from jaxur.distributions.normal_scores import OfAScore, score_of
from jaxur.distributions.nulls import RIGHT, UNIT_ROOT, Null, stationary_around
from jaxur.distributions.tabulated import Tabulated
from jaxur.distributions.test import Extras, Key, Test, builder, varied
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.single_series import SERIES
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.series import Series
from jaxur.numerics.trend import TERMS
from jaxur.runtime import options
from jaxur.runtime.aliases import SeriesLike
from jaxur.runtime.arrays import jnp
from jaxur.runtime.precision import namespace
from jaxur.unitroot import fourier
from jaxur.unitroot.fourier import FourierResult, Frequencies
from jaxur.unitroot.kpss import kpss_needs, kpss_statistic


@dataclasses.dataclass(frozen=True)
class _AtTheChosenFrequency(Law):
    frequencies: Frequencies

    def picked(self, test: Test, pvalue: str, sample: Sample | None) -> Quantiles:
        """Return the law at each series' frequency, whose place is the sample's ``nuisance``."""
        place = np.int32(0) if sample is None or sample.nuisance is None else sample.nuisance
        xp = namespace(place) if options.is_traced(place) else np
        place, picked = xp.maximum(xp.asarray(place), 0), None
        for i in np.unique(place).tolist() or [0] if xp is np else range(len(self.frequencies)):
            fixed = test.with_options(frequencies=self.frequencies[i : i + 1])
            knots, source = law.quantiles(fixed, pvalue, sample).masked(fixed, place == i)
            picked = picked or Quantiles(knots, source)
            knots = xp.where((place == i)[..., None], knots, picked.knots)
            picked = Quantiles(knots, xp.where(place == i, source, picked.source))
        assert picked is not None
        return picked

    def finite(self, test: Test, sample: Sample) -> Quantiles:
        return self.picked(test, "finite", sample)

    def limit(self, test: Test, sample: Sample | None = None) -> Quantiles:
        return self.picked(test, "asymptotic", sample)


@builder()
def fourier_kpss_scores(test: Test, pvalue: str) -> Test:
    """Build the test whose statistic is large where the given test's p-value is small."""

    def score(y: Series, order: Array, bound: int) -> Estimate:
        estimate = test.statistic(y, order, bound)
        sample = Sample.at(np.asarray(len(y.values)))._replace(nuisance=estimate.nuisance)
        knots = jnp.asarray(law.quantiles(test, pvalue, sample).knots, y.values.dtype)
        return Estimate(-score_of(test.null.sides.pvalue(knots, estimate.usable())), *estimate[1:4])

    extras = Extras(untuned=lambda: fourier_kpss_scores(law.untuned(test), pvalue))
    null = test.null._replace(sides=RIGHT)
    return varied(test, statistic=score, null=null, law=OfAScore(test), extras=extras)


@builder()
def fourier_kpss_test(trend: str, tuning: Bandwidth, frequencies: Frequencies) -> Test:
    terms, chooses = TERMS[trend], len(frequencies) > 1

    def of_series(y: Series, order: Array, bound: int) -> Estimate:
        residuals, place = fourier.less_the_wave(y, terms, frequencies)
        estimate = kpss_statistic(residuals, order, bound, terms=0, window=tuning)
        estimate = estimate._replace(nuisance=place if chooses else None)
        return fourier.with_frequency(estimate, frequencies, place)

    def net(y: Series) -> Series:
        return fourier.less_the_wave(y, terms, frequencies)[0]

    def for_simulation(test: Test, pvalue: str | None) -> Test:
        return test if pvalue == "robust" else fourier_kpss_scores(test, pvalue or "finite")

    key = Key("fourier_kpss", trend=trend, **tuning.key, frequency=fourier.as_option(frequencies))
    return Test(
        key,
        fourier.about(
            key, "Fourier KPSS test", f"{stationary_around(terms)} and a wave", UNIT_ROOT
        ),
        of_series,
        SERIES,
        Null.stationary(terms)._replace(checks_errors=False, net_of_terms=net),
        fourier.with_waves(kpss_needs(tuning, terms + 2), frequencies),
        _AtTheChosenFrequency(frequencies) if chooses else Tabulated(),
        Extras(report=fourier.report, for_simulation=for_simulation if chooses else None),
    )


def _parse(
    trend: str, frequency: float | Sequence[float] | None, bandwidth: int | str, kernel: str
) -> Test:
    trend, window = options.choice("trend", trend, ("c", "ct")), Bandwidth.parse(bandwidth, kernel)
    return fourier_kpss_test(trend, window, fourier.parse_frequency(frequency))


@applies(_parse)
def fourier_kpss(
    y: SeriesLike,
    *,
    trend: str = "c",
    frequency: float | Sequence[float] | None = None,
    bandwidth: int | str = "hobijn",
    kernel: str = "bartlett",
    pvalue: str | None = "finite",
    gaps: str | None = None,
    axis: int = -1,
) -> FourierResult:
    r"""Test for stationarity around a trend with smooth breaks (Becker, Enders and Lee 2006).

    It is ``kpss`` with $\sin(2 \pi k t / T)$ and $\cos(2 \pi k t / T)$ added to the trend. As in
    the paper, the p-value is that at the chosen frequency $k$. It is too large if the series has no
    wave, since the search then takes off the largest of its chance ones.

    Args:
        frequency: The number $k$ of cycles in the sample, which need not be whole, or a list from
            which the best fit is chosen. By default the list is 1 to 5.

    The other arguments are those of ``kpss``.

    >>> import numpy as np, jaxur as ju
    >>> gnp = np.log(ju.datasets.nelson_plosser()["real_gnp"])
    >>> r = ju.fourier_kpss(gnp, trend="ct", bandwidth=4, pvalue=None)
    >>> print(f"{r.stat:.3f} {r.frequency:g}")
    0.043 1
    """
    test = _parse(trend, frequency, bandwidth, kernel)
    return apply_test(test, as_batch(y, axis), pvalue, gaps=gaps)
