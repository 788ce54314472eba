"""The cointegrating regression: the first series on deterministic terms and on the others."""

import math
from typing import NamedTuple

from jax import Array

from jaxur.numerics.least_squares.factor import Columns, factor
from jaxur.numerics.masks import positive
from jaxur.numerics.one_pass import summed
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.system import SoundSystems, System
from jaxur.runtime.arrays import jnp


class Static(NamedTuple):
    """A fitted cointegrating regression, in the units of the prepared system."""

    coefficients: Array  # of the deterministic terms, then of the other series
    residuals: Array
    noise: Array
    status: Array

    def as_series(self, length: Array) -> Series:
        """Return the residuals of a block of these regressions as a block of series."""
        ok = self.status == 0
        values = jnp.where(ok[None], self.residuals.T, 0)
        return Series(values, length, jnp.where(ok, self.noise, 0), self.status)

    def for_test(self, systems: System, lags: int) -> Series:
        """Return that block, with its sums for so many lags if the systems take one pass."""
        series = self.as_series(systems.length)
        return (
            summed(series, self.residuals, 0, lags) if isinstance(systems, SoundSystems) else series
        )


def static_regression(system: System, fixed: Columns) -> Static:
    """Regress the first series of a system on the ``fixed`` terms and on the other series."""
    series, sample = system.series, system.since(0)
    columns = Columns.join(fixed.over(sample), series.pick(slice(1, None)), series.pick(slice(1)))
    fit = factor(columns)
    coefficients = fit.coefficients(columns.size - 1)[:, 0]
    vector = jnp.append(-coefficients, 1)
    status = flag(system.status, fit.singular, Status.COLLINEAR)
    return Static(coefficients, vector @ columns.values, jnp.abs(vector) @ columns.noise, status)


def in_user_units(system: System, terms: int, coefficients: Array) -> Array:
    """Convert the coefficients of the trend and of the other series to the user's units.

    They must come first, in the static regression's order. Any later ones are dropped.
    """
    count = terms + system.series.size - 1
    leading = coefficients[:count]
    if terms:
        leading = jnp.append(
            leading[0] + (system.origin[0] - leading[terms:] @ system.origin[1:]), leading[1:]
        )
    return (
        leading * jnp.concatenate([system.trend_scale(terms), system.scale[1:]]) / system.scale[0]
    )


def half_life(product: Array, squares: Array) -> Array:
    """Compute the half-life of an AR(1), from the sums of u_{t-1} du_t and of u_{t-1}^2."""
    decay = product / positive(squares)
    inside = (decay < 0) & (decay > -1)
    life = -math.log(2) / jnp.log1p(jnp.where(inside, decay, -0.5))
    return jnp.where(inside, life, jnp.where(decay < 0, 0, jnp.inf))
