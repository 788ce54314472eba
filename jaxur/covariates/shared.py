"""What the tests with covariates share."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from jax import Array

from jaxur.cointegration.systems import Systems
from jaxur.covariates.by_correlation import ByCorrelation, scores_of
from jaxur.covariates.resampling import bootstrap_by_pvalues
from jaxur.covariates.result import CovariateResult
from jaxur.data.batch import Batch
from jaxur.data.system_input import labels_of
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import UNIT_ROOT, Null, stationary_around
from jaxur.distributions.test import About, Extras, Key, Test
from jaxur.inference.assumptions import integrated_covariates
from jaxur.inference.findings import Findings
from jaxur.numerics.lags import LAG_RULES, Lags, short_rule
from jaxur.numerics.series import Series
from jaxur.numerics.system import System
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, DataLike
from jaxur.runtime.precision import namespace
from jaxur.simulation.covariates import Covariates

_MOST_LAGS = 5


def parse_lags(lags: Any, max_lags: Any, min_lags: Any) -> Lags:
    """Check the lags, which only an information criterion may choose."""
    options.require(
        "lags",
        lags,
        not isinstance(lags, str) or lags in LAG_RULES,
        "a number, 'aic', 'bic' or 'hqic'",
    )
    return Lags.parse(lags, max_lags, min_lags)


def covariate_needs(tuning: Lags, terms: int, dim: int, more: int = 0) -> Needs:
    """Return the needs of a regression on the lags of all series, and ``more`` regressors."""

    def min_length(lags: int) -> int:
        return (dim + 1) * lags + dim + terms + 8 + more

    def order(length: np.ndarray) -> np.ndarray:
        """Return the lags, or a rule's bound, whose default leaves half the degrees of freedom."""
        if tuning.value is not None:
            return np.full(length.shape, tuning.value)
        room = (length - min_length(0)) // (2 * dim + 2)
        return np.clip(room, 0, np.minimum(short_rule(length), _MOST_LAGS))

    return Needs(min_length, tuning, order, width=lambda lags: dim)


def _report(findings: Findings, batch: Batch, pvalue: str | None, y: DataLike) -> Findings:
    rho: AnyArray = findings.estimate.nuisance
    r2 = namespace(rho).asarray(1 - rho**2)
    return findings._replace(build=partial(CovariateResult, r2=r2, variables=labels_of(batch, "y")))


def with_covariates(
    key: Key,
    title: str,
    statistic: Callable[[list[Series], Array, int], Estimate],
    terms: int,
    dim: int,
    needs: Needs,
    law: ByCorrelation,
) -> Test:
    """Make a test from a statistic of y and then its covariates, whose ``nuisance`` is rho."""

    def of_systems(systems: System, order: Array, bound: int) -> Estimate:
        values, noise = systems.series
        each = (
            Series(values[:, j].T, systems.length, noise[:, j], systems.status) for j in range(dim)
        )
        return statistic(list(each), order, bound)

    def for_simulation(test: Test, pvalue: str | None) -> Test:
        return scores_of(test, "asymptotic" if pvalue == "asymptotic" else "finite")

    return Test(
        key,
        About(title, UNIT_ROOT, stationary_around(terms)),
        of_systems,
        Systems(dim, anchored=terms > 0, example="Covariates()"),
        Null.of(Covariates(count=dim - 1), terms, checks_errors=False),
        needs,
        law,
        Extras(
            report=_report,
            resample=bootstrap_by_pvalues,
            for_simulation=for_simulation,
            assumptions=lambda batch, *_: integrated_covariates(batch, terms),
        ),
    )
