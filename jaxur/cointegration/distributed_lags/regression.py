"""The ARDL regression of one system, in its error-correction form.

    dy_t = w_t'g + changes of y and x + z_t'b + beta'x_t + phi y_{t-1} + e_t

The columns come in that order, where w is ``exog`` and z is the trend. With x at t, an order of 0
needs no regression of its own. The long-run slopes are -beta / phi.
"""

from typing import NamedTuple

import numpy as np
from jax import Array

from jaxur.cointegration.distributed_lags.search import best_orders
from jaxur.cointegration.distributed_lags.specification import Specification
from jaxur.numerics.least_squares.factor import Columns, Factor, factor
from jaxur.numerics.least_squares.redundant import without_redundant
from jaxur.numerics.masks import positive, step_function
from jaxur.numerics.status import Status, flag
from jaxur.numerics.system import System
from jaxur.runtime.arrays import jnp, lax


class Regression(NamedTuple):
    """A system's fitted regression, in the units of the prepared system."""

    columns: Columns  # with dy last
    fit: Factor
    order: Array  # (m,)
    sample: Array  # (T,)
    status: Array

    @property
    def nobs(self) -> Array:
        return self.sample.sum(dtype=np.int32)

    @property
    def dof(self) -> Array:
        count = (self.columns.noise[:-1] > 0).sum(dtype=np.int32)
        return jnp.maximum(self.nobs - count, 1).astype(self.fit.upper.dtype)

    @property
    def coefficients(self) -> Array:
        return self.fit.coefficients(self.columns.size - 1)[:, 0]

    @property
    def root(self) -> Array:
        """A matrix whose product with its transpose is the coefficients' covariance."""
        return self.fit.inverse[:-1, :-1] * (self.fit.upper[-1, -1] / jnp.sqrt(self.dof))

    @property
    def residuals(self) -> Array:
        return jnp.append(-self.coefficients, 1) @ self.columns.values


def regression_of(
    system: System, model: Specification, exog: Columns, earliest: Array | int = 0
) -> Regression:
    """Choose the orders if a rule is to, and fit the regression from the row ``earliest`` on.

    A search compares the orders on the sample that the highest leaves. The fit then uses all the
    sample that the best one leaves.
    """
    size, changes = len(system.time), system.changes()
    bound = int(model.most(np.array(size)))
    series, lags = np.array(model.changes(bound), np.int32).reshape(-1, 2).T
    each = (changes.pick(slice(i, i + 1)).lagged(j) for i, j in model.changes(bound))
    short_run, dy = Columns.join(changes.pick(slice(0)), *each), changes.pick(slice(1))
    y, x = system.series.pick(slice(1)), system.series.pick(slice(1, None))
    levels = Columns.join(system.trends(model.powers), x, y.lagged(1))
    order, status = jnp.asarray(model.highest(bound), np.int32), system.status
    if model.searches:
        most = step_function(model.most, system.length[None], size)
        sample = system.since(jnp.maximum(most[0], earliest))
        columns = Columns.join(levels, exog, short_run.only(lags < most), dy).over(sample)
        widest = factor(without_redundant(lax.stop_gradient(columns), levels.size, exog.size))
        net = widest.after(exog.size + levels.size).upper
        nobs = jnp.maximum(sample.sum(dtype=np.int32), 3)[None]
        order = best_orders((net.T @ net)[..., None], model.dim, model.tuning, most, nobs)[:, 0]
        status = flag(status, widest.singular, Status.COLLINEAR)
    sample = system.since(jnp.maximum(order.max(), earliest))
    columns = Columns.join(exog, short_run.only(lags < order[series]), levels, dy).over(sample)
    fit = factor(columns)
    return Regression(columns, fit, order, sample, flag(status, fit.singular, Status.COLLINEAR))


def bounds_statistics(upper: Array, dof: Array, model: Specification) -> Array:
    """Return F, t and the F of x alone on a last axis, from triangular factors ``(..., K, K)``."""
    count, residual = model.dim - 1, upper[..., -1, -1]
    variance = positive(residual**2 / dof)
    tested = upper[..., -1 - model.dim - model.restricted : -1, -1]
    y, dy = upper[..., -1 - model.dim : -1, -2], upper[..., -1 - model.dim : -1, -1]
    beyond_y = dy - y * ((y * dy).sum(-1) / positive((y**2).sum(-1)))[..., None]
    statistics = (
        (tested**2).mean(-1) / variance,
        upper[..., -2, -1] / jnp.sqrt(variance),
        (beyond_y**2).sum(-1) / count / variance,
    )
    return jnp.stack(statistics, -1)


def about_zero(system: System, model: Specification, coefficients: Array) -> Array:
    """Restate coefficients ``(K, ...)`` for levels that keep their first value.

    Only the constant changes.
    """
    if not model.powers:
        return coefficients
    place = len(coefficients) - model.dim - model.powers
    constant = coefficients[place] - jnp.roll(system.origin, -1) @ coefficients[-model.dim :]
    return jnp.concatenate([coefficients[:place], constant[None], coefficients[place + 1 :]])


def long_run(coefficients: Array, root: Array, count: int) -> tuple[Array, Array]:
    """Return the long-run effects of the last ``count`` regressors before y, and their root."""
    phi = jnp.where(coefficients[-1] == 0, 1, coefficients[-1])
    effects = -coefficients[-1 - count : -1] / phi
    return effects, -(root[-1 - count : -1] + effects[:, None] * root[-1:]) / phi
