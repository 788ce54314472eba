"""What a test of one series needs in order to allow for the user's own deterministic terms.

Its statistic must not change when a multiple of a term is added to the series. Its law then depends
on the terms alone, and is simulated for them at each length.
"""

import dataclasses
from collections.abc import Callable

import numpy as np
from jax import Array

from jaxur.data.batch import Batch
from jaxur.data.regressors import Regressors
from jaxur.distributions import law
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.law import Quantiles, Sample
from jaxur.distributions.needs import Needs
from jaxur.distributions.simulated import LIMIT_LENGTH, Paths
from jaxur.distributions.tabulated import Tabulated
from jaxur.distributions.test import Extras, Key, Test, varied
from jaxur.inference.single_series import SERIES
from jaxur.numerics.regressors import detrended
from jaxur.numerics.series import Series
from jaxur.runtime.aliases import Numeric

_PATHS = Paths(reps=lambda length, order: law.ON_DEMAND_REPS)


@dataclasses.dataclass(frozen=True)
class _ForTheTerms(Tabulated):
    paths: Paths = _PATHS
    has_a_limit: bool = False

    def at_length(self, test: Test, length: int) -> Quantiles:
        return super().at_length(test.for_data(np.zeros(length)), length)

    def limit(self, test: Test, sample: Sample | None = None) -> Quantiles:
        if not self.has_a_limit:
            raise ValueError(
                "pvalue must be 'finite', 'robust' or None with an array of regressors, which has "
                "no limit; a function of t/T has one"
            )
        return super().limit(test.for_data(np.zeros(LIMIT_LENGTH)), sample)


def with_regressors(
    plain: Test,
    regressors: Regressors,
    statistic: Callable[[Series, Array, Array, int], Estimate],
    needs: Needs,
    rebuilt: Callable[[Regressors], Test],
    c: Numeric = 0.0,
) -> Test:
    """Return a test like ``plain``, whose statistic takes ``(series, z, order, bound)``.

    ``rebuilt`` makes it again for other regressors, which its builder takes under that name. A
    bootstrap estimates the terms by GLS at ``c``, or by OLS if that is None.
    """

    def of_series(series: Series, order: Array, bound: int) -> Estimate:
        return statistic(*regressors.of(series), order, bound)

    def of_paths(paths: Array) -> Array:
        return SERIES.of_paths(rebuilt(regressors.for_data(np.zeros(len(paths)))), paths)

    def net(series: Series) -> Series:
        return detrended(series, plain.null.terms, regressors.of(series)[1], c)

    def with_terms(hypothesis: str) -> str:
        return hypothesis + " and the regressors" * ("stationary" in hypothesis)

    about = plain.about
    return varied(
        plain,
        key=Key(plain.name, **plain.key.options, regressors=str(regressors)),
        about=about._replace(
            null=with_terms(about.null), alternative=with_terms(about.alternative)
        ),
        statistic=of_series,
        null=plain.null._replace(checks_errors=False, net_of_terms=net),
        needs=needs.but(one_pass=None, width=lambda order: 2 + regressors.count),
        law=_ForTheTerms(has_a_limit=not isinstance(regressors.source, Batch)),
        extras=Extras(
            for_data=lambda test, values: rebuilt(regressors.for_data(values)),
            paired=lambda test, batch: rebuilt(regressors.paired_with(batch)),
            of_paths=of_paths,
        ),
    )
