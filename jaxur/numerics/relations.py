"""A block of systems ``(T, m, B)`` as m blocks of series, and the first one's regression."""

from typing import NamedTuple

from jax import Array

from jaxur.numerics.least_squares.few import regress
from jaxur.numerics.series import Series, align, screen
from jaxur.numerics.status import Status, first_fault, flag
from jaxur.numerics.trend import deterministics, subtract_rough_trend
from jaxur.runtime.arrays import jnp


def aligned(y: Array) -> tuple[Array, Array]:
    """Move each unit up to the first row where it has all its series, and give its length."""
    size, _, block = y.shape
    flat, length = align(
        jnp.where(jnp.isnan(y).any(1, keepdims=True), jnp.nan, y).reshape(size, -1)
    )
    return flat.reshape(y.shape), length[:block]


def screened(y: Array, length: Array, shortest: int, epsilon: Array | float) -> list[Series]:
    """Split systems into m screened blocks of series, y first, which share their status."""
    variables = [
        screen(y[:, j], length, min(shortest, len(y) + 1), epsilon) for j in range(y.shape[1])
    ]
    status = variables[0].status
    for series in variables[1:]:
        status = first_fault(status, series.status)
    return [series._replace(status=status) for series in variables]


class Relation(NamedTuple):
    slopes: list[Array]
    errors: Series  # with the unit's status


def cointegrating_regression(series: list[Series], terms: int) -> Relation:
    """Regress the first series on ``terms`` of a trend and on the other series."""
    y, *x = (subtract_rough_trend(variable, terms) for variable in series)
    fit = regress(y.values, [*deterministics(y, terms), *(regressor.values for regressor in x)])
    slopes, status, noise = fit.coefficients[terms:], y.status, y.noise
    share = float(jnp.finfo(y.values.dtype).eps) ** 0.75
    for regressor, pivot, slope in zip(x, fit.pivots[terms:], slopes, strict=True):
        floor = share * regressor.sum_of_squares() + regressor.nobs * regressor.noise**2
        status = flag(status, pivot <= floor, Status.COLLINEAR)
        noise = noise + jnp.abs(slope) * regressor.noise
    return Relation(slopes, y._replace(values=fit.residuals, noise=noise, status=status))


def changes(series: Series) -> Series:
    """Return the first differences as a series of their own, which starts a period later."""
    values = jnp.pad(series.differences()[1:], ((0, 1), (0, 0)))
    return series._replace(values=values, length=jnp.maximum(series.length - 1, 1))


def net_changes(series: list[Series], terms: int) -> tuple[Series, list[Array]]:
    """Regress y's changes on the regressors' and any drift, and return residuals and slopes."""
    y, *x = map(changes, series)
    drift = deterministics(y, max(terms - 1, 0))
    fit = regress(y.values, [*drift, *(regressor.values for regressor in x)])
    return y._replace(values=fit.residuals), fit.coefficients[len(drift) :]
