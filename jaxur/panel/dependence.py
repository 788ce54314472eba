"""Measures of cross-sectional dependence, in time linear in N."""

import numpy as np
from jax import Array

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
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import is_numpy, jnp, on_given_arrays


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


@on_given_arrays
def by_period(values: AnyArray, residuals: AnyArray) -> tuple[AnyArray, AnyArray]:
    """Return the sum of the units' residuals in each period, and their number.

    Each unit's residuals start where its data do.
    """
    length = values.shape[-1]
    values = jnp.asarray(values)
    residuals, start = residuals[..., :length], jnp.argmax(~jnp.isnan(values), -1)[..., None]
    if not is_numpy() or start.any():
        time = jnp.arange(length, dtype=start.dtype)[(None,) * (start.ndim - 1)]
        residuals = jnp.take_along_axis(residuals, (time - start) % length, -1)
    seen = ~jnp.isnan(residuals)
    return jnp.where(seen, residuals, 0).sum(-2), seen.sum(-2).astype(residuals.dtype)


@on_given_arrays
def _cd_statistic(sums: Array, counts: Array) -> Estimate:
    """Sum the products of all pairs of units' residuals, and divide by the root of their number."""
    pairs = (counts * (counts - 1)).sum(-1) / 2
    stat = (sums**2 - counts).sum(-1) / 2 / jnp.sqrt(jnp.maximum(pairs, 1))
    status = jnp.where(pairs > 0, 0, Status.TOO_SHORT.value).astype(np.int32)
    nobs = jnp.asarray(counts.sum(-1)).astype(np.int32)
    return Estimate(jnp.where(status, jnp.nan, stat), jnp.zeros_like(status), nobs, status)


def cd_result(totals: list[tuple[AnyArray, AnyArray]]) -> TestResult:
    """Return the CD test, from ``by_period`` for each of some groups of the units."""
    test, quantiles = _cd_test(), Quantiles(formulas.absolute_normal(), np.int32(law.LIMIT))
    findings = Findings(
        test,
        test.statistic(*(sum(part[1:], part[0]) for part in zip(*totals, strict=True))),
        Sample(None, 0, nuisance=quantiles),
    )
    return findings.result("asymptotic")


@on_given_arrays
def _totals(errors: AnyArray) -> tuple[AnyArray, AnyArray]:
    seen = (errors != 0).any(-2, keepdims=True)
    errors = errors / jnp.maximum(abs(errors).max(-1, keepdims=True), np.finfo(errors.dtype).tiny)
    count = jnp.maximum(seen.sum(-1, keepdims=True), 1).astype(errors.dtype)
    errors = errors * jnp.sqrt(count / jnp.maximum((errors**2).sum(-1, keepdims=True), 1))
    return errors.sum(-2), (errors.shape[-2] * seen[..., 0, :]).astype(errors.dtype)


def cd_of_errors(errors: AnyArray) -> TestResult:
    """Return the CD test of balanced errors ``(..., N, T)``, which are zero off their sample."""
    return cd_result([_totals(errors)])


def cd_of_residuals(residuals: np.ndarray) -> TestResult:
    """Return the CD test of one panel's residuals ``(N, T)``, which are NaN off their sample."""
    errors = residuals[(seen := ~np.isnan(residuals)).any(1)]
    errors = errors / np.nanmax(np.abs(errors), 1, keepdims=True)
    errors = errors / np.sqrt(np.nanmean(errors**2, 1, keepdims=True))
    return cd_result([(np.nansum(errors, 0), seen.sum(0).astype(errors.dtype))])


@on_given_arrays
def squared_correlations(residuals: AnyArray, start: AnyArray) -> AnyArray:
    """Sum the units' squared correlations, standardised as if their signs were random.

    Unlike CD it finds a factor whose loadings cancel. ``residuals`` are ``(..., N, T)``, each from
    its own ``start`` on, and zero past its end.
    """
    length = residuals.shape[-1]
    time = jnp.arange(length, dtype=start.dtype)[(None,) * start.ndim]
    e = jnp.take_along_axis(residuals, (time - start[..., None]) % length, -1)
    e = e / jnp.maximum(abs(e).max(-1, keepdims=True), np.finfo(e.dtype).tiny)
    e = e / jnp.sqrt(jnp.maximum((e**2).sum(-1, keepdims=True), 1))

    def over_pairs(x: AnyArray) -> AnyArray:
        """Return the sum of x_it x_jt x_is x_js over i != j and t != s."""
        gram, squares = (x @ x.mT if x.shape[-2] < length else x.mT @ x), x**2
        repeats = (squares.sum(-1) ** 2).sum(-1) + (squares.sum(-2) ** 2).sum(-1)
        return (gram**2).sum((-2, -1)) - repeats + (squares**2).sum((-2, -1))

    return over_pairs(e) / jnp.sqrt(jnp.maximum(4 * over_pairs(e**2), 1e-30))
