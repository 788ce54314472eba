"""The statistics of Engle and Granger and of Phillips and Ouliaris."""

import functools
from typing import Any

import numpy as np
from jax import Array

from jaxur.cointegration.residual.static import Static, static_regression
from jaxur.cointegration.system_procedure import SystemProcedure
from jaxur.distributions.procedure import Estimate
from jaxur.distributions.sides import Sides
from jaxur.numerics.lags import Lags
from jaxur.numerics.least_squares.factor import Columns, factor
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.long_run_matrix import long_run_matrix
from jaxur.numerics.masks import positive
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.system import System
from jaxur.runtime.arrays import jnp, vmap
from jaxur.unitroot.adf import ADF
from jaxur.unitroot.phillips_perron import first_order_fit

VARIANCE_RATIOS = ("pu", "pz")


class ResidualProcedure(SystemProcedure):
    """Fit the cointegrating regression, then test what it leaves."""

    statistic: str

    def of_fit(
        self, systems: System, fixed: Columns, fit: Static, order: Array, bound: int
    ) -> Estimate:
        raise NotImplementedError

    def fit(self, systems: System, order: Array, bound: int) -> tuple[Static, Estimate]:
        fixed = vmap(lambda system: system.trends(self.terms))(systems)
        fit = vmap(static_regression)(systems, fixed)
        return fit, self.of_fit(systems, fixed, fit, order, bound)

    def measure(self, systems: System, order: Array, bound: int) -> Estimate:
        return self.fit(systems, order, bound)[1]

    def order(self, length: Any) -> np.ndarray:
        return self.tuning.order(np.asarray(length), 0)

    def hypotheses(self) -> tuple[str, str]:
        return "the series are not cointegrated", "the series are cointegrated"


class EngleGranger(ResidualProcedure):
    name = "engle_granger"
    title = "Engle-Granger test"

    tuning: Lags

    def of_fit(
        self, systems: System, fixed: Columns, fit: Static, order: Array, bound: int
    ) -> Estimate:
        residuals = fit.as_series(systems.length)
        return ADF("n", self.tuning, self.statistic).compute(residuals, order, bound)

    def min_length(self, order: int) -> int:
        return max(2 * order + 3, self.dim + self.terms + 3)


def corrected(u: Series, tuning: Bandwidth, statistic: str, order: Array, bound: int) -> Estimate:
    """Z_t or Z_alpha. As in the paper, the variances divide by T rather than T - 1."""
    first = first_order_fit(u, 0)
    variance, bandwidth = tuning.variance(first.residuals, first.nobs, order, bound)
    status = flag(first.status, variance <= 0, Status.DEGENERATE)
    total, n = (
        positive(variance) * first.nobs.astype(variance.dtype),
        u.length.astype(variance.dtype),
    )
    bias = first.gamma - (total - first.rss) / 2 / first.level_ss
    stat = n * bias if statistic == "rho" else bias * jnp.sqrt(n * first.level_ss / total)
    return Estimate(stat, jnp.zeros_like(order), first.nobs, status, bandwidth)


class PhillipsOuliaris(ResidualProcedure):
    name = "phillips_ouliaris"
    title = "Phillips-Ouliaris test"

    tuning: Bandwidth

    @property
    def sides(self) -> Sides:
        return Sides("right", True) if self.statistic in VARIANCE_RATIOS else Sides("left", False)

    def min_length(self, order: int) -> int:
        regressors = self.dim * (2 if self.statistic in VARIANCE_RATIOS else 1)
        return max(order + 1, regressors + self.terms + 3)

    def of_fit(
        self, systems: System, fixed: Columns, fit: Static, order: Array, bound: int
    ) -> Estimate:
        if self.statistic not in VARIANCE_RATIOS:
            return corrected(
                fit.as_series(systems.length), self.tuning, self.statistic, order, bound
            )
        one = functools.partial(self._variance_ratio, bound=bound)
        return vmap(one)(systems, fixed, fit, order)

    def _variance_ratio(
        self, system: System, fixed: Columns, fit: Static, order: Array, bound: int
    ) -> Estimate:
        """P_u or P_z of one system, from the long-run covariance of a VAR(1)'s residuals."""
        series, nobs = system.series, jnp.maximum(system.length - 1, 1)
        columns = Columns.join(fixed, series.lagged(1), system.changes()).over(system.since(1))
        count, var = columns.size - series.size, factor(columns)
        shocks = columns.values[count:] - var.coefficients(count).T @ columns.values[:count]
        long_run = long_run_matrix(series._replace(values=shocks), nobs, self.tuning, order, bound)
        used = (series.noise > 0).astype(shocks.dtype)
        if self.statistic == "pu":
            ratio = conditional_variance(long_run.whole) / positive(fit.residuals @ fit.residuals)
        else:
            levels = series._replace(values=series.values - series.values[:, :1])
            root = (
                factor(Columns.join(fixed, levels).over(system.since(0))).after(fixed.size).inverse
            )
            ratio = used @ jnp.diag(root.T @ long_run.whole @ root)
        status = flag(fit.status, var.singular | long_run.singular, Status.COLLINEAR)
        return Estimate(system.span * ratio, 0 * order, nobs, status, long_run.bandwidth)


def conditional_variance(matrix: Array) -> Array:
    """The first variable's variance given the others, by elimination from the last."""
    for i in range(len(matrix) - 1, 0, -1):
        matrix = matrix[:i, :i] - jnp.outer(matrix[i, :i], matrix[i, :i]) / positive(matrix[i, i])
    return matrix[0, 0]
