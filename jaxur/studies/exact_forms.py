"""The tests that are ratios of quadratic forms, and so have exact laws under Gaussian errors."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxur.distributions.procedure import Procedure
from jaxur.numerics.long_run import KERNELS
from jaxur.numerics.quadratic_forms import Basis, Form, Ratio
from jaxur.runtime.generic import singledispatch
from jaxur.unitroot.adf import ADF
from jaxur.unitroot.dfgls import DFGLS
from jaxur.unitroot.ers import ERS, DrawnStart
from jaxur.unitroot.kpss import KPSS, StationarityProcedure
from jaxur.unitroot.stationarity_point_optimal import StationarityPointOptimal, decay_of


@singledispatch
def ratio_of(test: Procedure, basis: Basis) -> Ratio | None:
    """The statistic as a ratio of quadratic forms, if it is one."""
    return None


@singledispatch
def precision_of(test: Procedure, basis: Basis, c: Array, stationary: Any) -> Form:
    """That of the ratio's coordinates, whatever the trend, under the null process at c."""
    return basis.innovations(c, stationary).net_of(basis.trend(test.terms))


def has_exact_law(test: Procedure) -> bool:
    return jax.eval_shape(lambda: ratio_of(test, Basis(64))) is not None


@ratio_of.register
def _of_adf(test: ADF, basis: Basis) -> Ratio | None:
    if test.statistic != "rho" or not test.has_no_lags:
        return None
    # Detrend so that y_{t-1}, which leaves out the last observation, is orthogonal to z_t.
    lagged = basis.polynomials(test.terms).at[-1].set(0)
    return basis.normalised_bias(basis.of_functionals(lagged))


@ratio_of.register
def _of_dfgls(test: DFGLS, basis: Basis) -> Ratio | None:
    if test.statistic != "rho" or not test.has_no_lags:
        return None
    return basis.normalised_bias(basis.innovations(test.cbar).apply(basis.trend(test.terms)))


@ratio_of.register
def _of_ers(test: ERS, basis: Basis) -> Ratio | None:
    start = test.initial if isinstance(test, DrawnStart) else False
    return (
        basis.point_optimal(basis.trend(test.terms), test.cbar, start) if test.has_no_lags else None
    )


@ratio_of.register
def _of_kpss(test: KPSS, basis: Basis) -> Ratio | None:
    """The data are the basis's differences, so that their partial sums are its path."""
    kernel, nobs = KERNELS[test.tuning.kernel], basis.nobs
    if test.tuning.rule not in ("fixed", "schwert") or not kernel.bounded:
        return None
    lags = int(test.order(nobs))
    weights = kernel.weight(jnp.arange(lags + 1, dtype=float) / (lags + 1))
    variance = basis.toeplitz(weights).times(1 / nobs)
    constraints = basis.rotate(basis.polynomials(test.terms))
    return Ratio(constraints, Form.of(basis.levels / nobs**2), variance, positive=True)


def precision_of_a_level(basis: Basis, z: Array, c: Array) -> Form:
    """That of a level which drifts backward in time. The statistics are blind to the direction."""
    return Form.of(1 / (1 + (c / basis.nobs) ** 2 * basis.levels)).net_of(z)


def best_against_a_level(basis: Basis, z: Array, c: Array) -> Ratio:
    """T (1 - S(c) / S(0)), where S(c) is the form of that precision."""
    ratios = (c / basis.nobs) ** 2 * basis.levels
    gain = precision_of_a_level(basis, z, c).times(-1)._replace(diagonal=ratios / (1 + ratios))
    return Ratio(z, gain.times(basis.nobs), Form.of(basis.ones), positive=True)


@precision_of.register
def _of_a_level(test: StationarityProcedure, basis: Basis, c: Array, stationary: Any) -> Form:
    return precision_of_a_level(basis, basis.rotate(basis.polynomials(test.terms)), c)


@ratio_of.register
def _of_a_point_optimal_level(test: StationarityPointOptimal, basis: Basis) -> Ratio | None:
    """The filter's sum of squares is S(cbar) / theta."""
    if test.tuning.value != 0:
        return None
    best = best_against_a_level(basis, basis.rotate(basis.polynomials(test.terms)), test.cbar)  # type: ignore[arg-type]
    decay = decay_of(test.cbar, basis.nobs)
    numerator = best.numerator.plus(Form.of(basis.nobs * decay * basis.ones)).times(1 / (1 + decay))
    return best._replace(numerator=numerator, positive=False)
