"""Measures of cross-sectional dependence, in time linear in N."""

from typing import Any

import numpy as np

from jaxur.distributions import formulas, law, nulls
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.law import Given, Quantiles, Sample
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import Null
from jaxur.distributions.test import About, Key, Test, builder
from jaxur.inference.findings import Findings
from jaxur.inference.result import TestResult
from jaxur.inference.single_series import SERIES
from jaxur.numerics.status import Status
from jaxur.runtime.precision import namespace


@builder()
def _cd_test() -> Test:
    return Test(
        Key("pesaran_cd", on="residuals"),
        About(
            "Pesaran's CD test",
            null="the units' errors are uncorrelated",
            alternative="they are correlated on average",
        ),
        _cd_statistic,
        SERIES,
        Null.unit_root(1, nulls.BOTH),
        Needs(min_length=lambda order: 1),
        Given(),
    )


def by_period(values: Any, residuals: Any) -> tuple[Any, Any]:
    """The sum of the residuals in each period, and their number. They start where the data do."""
    xp, length = namespace(residuals), values.shape[-1]
    values = xp.asarray(values)
    residuals, start = residuals[..., :length], xp.argmax(~xp.isnan(values), -1)[..., None]
    if xp is not np or start.any():
        time = xp.arange(length, dtype=start.dtype)[(None,) * (start.ndim - 1)]
        residuals = xp.take_along_axis(residuals, (time - start) % length, -1)
    seen = ~xp.isnan(residuals)
    return xp.where(seen, residuals, 0).sum(-2), seen.sum(-2).astype(residuals.dtype)


def _cd_statistic(totals: list[tuple[Any, Any]]) -> Estimate:
    """Sum the products of all pairs of units' residuals, and divide by the root of their number."""
    sums, counts = (sum(part[1:], part[0]) for part in zip(*totals, strict=True))
    xp = namespace(sums)
    pairs = (counts * (counts - 1)).sum(-1) / 2
    stat = (sums**2 - counts).sum(-1) / 2 / xp.sqrt(xp.maximum(pairs, 1))
    status = xp.where(pairs > 0, 0, Status.TOO_SHORT.value).astype(np.int32)
    nobs = xp.asarray(counts.sum(-1)).astype(np.int32)
    return Estimate(xp.where(status, xp.nan, stat), xp.zeros_like(status), nobs, status)


def cd_result(totals: list[tuple[Any, Any]]) -> TestResult:
    """Return the CD test, from ``by_period`` for each of some groups of the units."""
    test, quantiles = _cd_test(), Quantiles(formulas.absolute_normal(), np.int32(law.LIMIT))
    findings = Findings(test, test.statistic(totals), Sample(None, 0, nuisance=quantiles))
    return findings.result("asymptotic")


def squared_correlations(residuals: Any, start: Any) -> Any:
    """The units' squared correlations, summed and standardised as if their signs were random.

    Unlike CD it finds a factor whose loadings cancel. ``residuals`` are ``(..., N, T)``, each from
    its own ``start`` on, and zero past its end.
    """
    xp, length = namespace(residuals, start), residuals.shape[-1]
    time = xp.arange(length, dtype=start.dtype)[(None,) * start.ndim]
    e = xp.take_along_axis(residuals, (time - start[..., None]) % length, -1)
    e = e / xp.maximum(abs(e).max(-1, keepdims=True), np.finfo(e.dtype).tiny)
    e = e / xp.sqrt(xp.maximum((e**2).sum(-1, keepdims=True), 1))

    def over_pairs(x: Any) -> Any:
        """The sum of x_it x_jt x_is x_js over i != j and t != s."""
        gram, squares = (x @ x.mT if x.shape[-2] < length else x.mT @ x), x**2
        repeats = (squares.sum(-1) ** 2).sum(-1) + (squares.sum(-2) ** 2).sum(-1)
        return (gram**2).sum((-2, -1)) - repeats + (squares**2).sum((-2, -1))

    return over_pairs(e) / xp.sqrt(xp.maximum(4 * over_pairs(e**2), 1e-30))
