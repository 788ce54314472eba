"""The statistics of Engle and Granger and of Phillips and Ouliaris."""

from jax import Array

from jaxur.cointegration.residual.static import Static, half_life, in_user_units
from jaxur.distributions.estimate import Estimate
from jaxur.numerics.least_squares.factor import Columns, factor
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.long_run_matrix import long_run_matrix
from jaxur.numerics.masks import positive, where_needed
from jaxur.numerics.moments import Moments, trusted_share
from jaxur.numerics.residuals import FirstOrderFit, first_order_fit
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.system import System
from jaxur.runtime.arrays import jnp

VARIANCE_RATIOS = ("pu", "pz")


def phillips_z_statistic(
    u: Series, tuning: Bandwidth, statistic: str, order: Array, bound: int
) -> Estimate:
    """Return Z_t or Z_alpha. As in the paper, the variances divide by T rather than T - 1."""
    first = first_order_fit(u, 0)
    variance, bandwidth = tuning.variance(first.residuals, first.nobs, order, bound)
    return _phillips_z(first, variance, bandwidth, u.length, statistic)


def _phillips_z(
    first: FirstOrderFit, variance: Array, bandwidth: Array, length: Array, statistic: str
) -> Estimate:
    status = flag(first.status, variance <= 0, Status.DEGENERATE)
    total, n = positive(variance) * first.nobs.astype(variance.dtype), length.astype(variance.dtype)
    bias = first.gamma - (total - first.rss) / 2 / first.level_ss
    stat = n * bias if statistic == "rho" else bias * jnp.sqrt(n * first.level_ss / total)
    return Estimate(stat, jnp.zeros_like(bandwidth, jnp.int32), first.nobs, status, bandwidth)


def phillips_z_of_moments(u: Moments, tuning: Bandwidth, statistic: str, order: Array) -> Estimate:
    """Return ``phillips_z_statistic`` from sums with as many lags as the bandwidth's bound."""
    gram, sizes, nobs = u.whole(), u.sizes(), jnp.maximum(u.length - 1, 1)
    level_ss, n = positive(gram[0, 0]), nobs.astype(gram.dtype)
    gamma = gram[0, 1] / level_ss
    products = u.residual_products(gamma)
    first = FirstOrderFit(gamma, level_ss, None, positive(products[0]), nobs, u.status)
    total = tuning.weighted(products, order)
    # The sums that the residuals' are differences of, with their rounding errors.
    whole = sizes[1] + u.head[0] ** 2 + u.tail[0] ** 2 + gamma**2 * sizes[0]
    trusted, least = trusted_share(gram.dtype), jnp.minimum(products[0], total)
    sound = (gram[0, 0] > trusted * sizes[0]) & (least > trusted * whole)
    sound &= jnp.minimum(least, gram[0, 0]) > n * u.noise**2
    return where_needed(
        ~sound & (u.status == 0),
        lambda: phillips_z_statistic(u.series(), tuning, statistic, order, u.lags),
        _phillips_z(first, total / n, order, u.length, statistic),
    )


def variance_ratio(
    system: System,
    fixed: Columns,
    fit: Static,
    order: Array,
    *,
    bound: int,
    tuning: Bandwidth,
    statistic: str,
) -> Estimate:
    """Return P_u or P_z of one system, from the long-run covariance of a VAR(1)'s errors."""
    series, nobs = system.series, jnp.maximum(system.length - 1, 1)
    columns = Columns.join(fixed, series.lagged(1), system.changes()).over(system.since(1))
    count, var = columns.size - series.size, factor(columns)
    shocks = columns.values[count:] - var.coefficients(count).T @ columns.values[:count]
    long_run = long_run_matrix(series._replace(values=shocks), nobs, tuning, order, bound)
    used = (series.noise > 0).astype(shocks.dtype)
    if statistic == "pu":
        ratio = conditional_variance(long_run.whole) / positive(fit.residuals @ fit.residuals)
    else:
        levels = series._replace(values=series.values - series.values[:, :1])
        root = factor(Columns.join(fixed, levels).over(system.since(0))).after(fixed.size).inverse
        ratio = used @ jnp.diag(root.T @ long_run.whole @ root)
    status = flag(fit.status, var.singular | long_run.singular, Status.COLLINEAR)
    return Estimate(system.span * ratio, 0 * order, nobs, status, long_run.bandwidth)


def regression_details(
    system: System, fit: Static, estimate: Estimate, terms: int
) -> dict[str, Array]:
    """Return one system's cointegrating regression in the user's units, with its half-life."""
    coefficients, u = in_user_units(system, terms, fit.coefficients), fit.residuals
    lagged = jnp.where(system.since(estimate.lags + 1), jnp.roll(u, 1), 0)
    return {
        "vector": jnp.append(jnp.ones_like(coefficients[:1]), -coefficients[terms:]),
        "deterministic": coefficients[:terms],
        "residuals": system.in_place(u / system.scale[0], system.since(0)),
        "half_life": half_life(lagged @ (u - lagged), lagged @ lagged),
    }


def conditional_variance(matrix: Array) -> Array:
    """Return the first variable's variance given the others, by elimination from the last."""
    for i in range(len(matrix) - 1, 0, -1):
        matrix = matrix[:i, :i] - jnp.outer(matrix[i, :i], matrix[i, :i]) / positive(matrix[i, i])
    return matrix[0, 0]
