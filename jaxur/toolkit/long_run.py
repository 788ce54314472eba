"""Long-run variances and covariances, by a kernel."""

from typing import NamedTuple

import numpy as np
from jax import Array

from jaxur.numerics.least_squares.factor import Columns
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.long_run_matrix import long_run_matrix
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import jnp, vmap
from jaxur.runtime.boundary import public
from jaxur.runtime.pytree import Node
from jaxur.toolkit.running import array, as_series, require_length, run


class LongRunCovariance(NamedTuple):
    r"""Kernel estimates ``(m, m)``, from $\Gamma_j = \sum_t u_t u_{t-j}' / T$ with weights $w_j$.

    Attributes:
        long_run: $\Gamma_0 + \sum_{j \ge 1} w_j (\Gamma_j + \Gamma_j')$.
        one_sided: $\Gamma_0 + \sum_{j \ge 1} w_j \Gamma_j$.
        short_run: $\Gamma_0$.
        bandwidth: As given or chosen.
    """

    long_run: AnyArray
    one_sided: AnyArray
    short_run: AnyArray
    bandwidth: AnyArray


class _ByAKernel(Node):
    window: Bandwidth

    def order(self, length: int) -> tuple[Array, int]:
        bound = int(self.window.order(np.asarray(length), 0))
        return jnp.full(1, bound, jnp.int32), bound


class _Variance(_ByAKernel):
    def __call__(self, u: Array) -> Array:
        series = as_series(u)
        variance = self.window.variance(series.values, series.length, *self.order(len(u)))[0]
        return jnp.where(series.status == 0, variance / series.scale / series.scale, jnp.nan)


class _Covariance(_ByAKernel):
    def _of_one(self, u: Array) -> LongRunCovariance:
        series, (order, bound) = as_series(u), self.order(len(u))
        columns = Columns(series.values.T, series.noise + jnp.finfo(u.dtype).tiny)
        whole, one_sided, bandwidth, singular = long_run_matrix(
            columns, series.length[0], self.window, order[0], bound
        )
        units = 1 / len(u) / series.scale[None] / series.scale[:, None]
        matrices = whole, one_sided, one_sided + one_sided.T - whole
        return LongRunCovariance(
            *(jnp.where(singular, jnp.nan, a * units) for a in matrices), bandwidth
        )  # type: ignore[call-arg]

    def __call__(self, u: Array) -> LongRunCovariance:
        figures: LongRunCovariance = vmap(self._of_one, -1, -1)(u)
        return figures


def _window(u: AnyArray, bandwidth: int | str, kernel: str) -> Bandwidth:
    window = Bandwidth.parse(bandwidth, kernel)
    require_length("u", len(u), max(3, (window.value or 0) + 1))
    return window


@public
def long_run_variance(
    u: AnyArray, *, bandwidth: int | str = "andrews", kernel: str = "bartlett"
) -> AnyArray:
    """Estimate the long-run variance of residuals, which is the weighted sum of autocovariances.

    Args:
        u: One series ``(T,)``. Its mean is not taken off.
        bandwidth, kernel: As in ``phillips_perron``.

    >>> import jaxur as ju
    >>> float(ju.toolkit.long_run_variance([1, 1, -1, -1], bandwidth=1))
    1.25
    """
    u = array("u", u)
    return run(_Variance(_window(u, bandwidth, kernel)), u)


@public
def long_run_covariance(
    u: AnyArray, *, bandwidth: int | str = "newey-west", kernel: str = "bartlett"
) -> LongRunCovariance:
    """Estimate the long-run covariance matrix of several residuals, with its one-sided part.

    Args:
        u: The series ``(T, m)``, which must not be collinear. Their means are not taken off.
        bandwidth, kernel: As in ``phillips_perron``. A rule gives the same bandwidth for any linear
            combinations of the series.

    >>> import numpy as np, jaxur as ju
    >>> changes = np.diff(ju.datasets.danish_money(), axis=0)
    >>> ju.toolkit.long_run_covariance(changes, bandwidth=4).long_run.shape
    (4, 4)
    """
    u = array("u", u, columns=True)
    options.require("u", u.shape, u.shape[1] < len(u), "of shape (T, m), with time down the rows")
    figures: LongRunCovariance = run(_Covariance(_window(u, bandwidth, kernel)), u)
    return figures
