"""The Dickey-Fuller regression of a unit, augmented by the panel's mean m_t.

dy_t = z_t'b + gamma y_{t-1} + a m_{t-1} + d dm_t + the lags of dy and of dm + e_t
"""

import numpy as np
from jax import Array

from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.test import Test
from jaxur.inference.single_series import screened
from jaxur.numerics.lagged_regression import explicit, t_ratio
from jaxur.numerics.lags import Lags
from jaxur.numerics.masks import lagged
from jaxur.numerics.series import Series, screen
from jaxur.numerics.status import first_fault
from jaxur.numerics.trend import deterministics, subtract_rough_trend
from jaxur.panel.unit_tests import FEWEST_DOF
from jaxur.runtime.arrays import jnp


def cadf_statistic(
    y: Series, order: Array, bound: int, mean: Series, *, terms: int, tuning: Lags
) -> Estimate:
    """Return the t-ratio of gamma, for each series with the same column of ``mean``."""
    y, mean = subtract_rough_trend(y, terms), subtract_rough_trend(mean, terms)
    dy, dm = y.differences(), mean.differences()
    regressors = [*deterministics(y, terms), lagged(mean.values, 1), dm, lagged(y.values, 1)]
    y = y._replace(status=first_fault(y.status, mean.status))
    return Estimate(*t_ratio(explicit(y, dy, regressors, [dm, dy], bound), tuning, order))


def cadf_needs(tuning: Lags, terms: int) -> Needs:
    """Return the least length and the lag order of a CADF regression.

    By default the bound on the lags is 4 (T/100)^(1/4), since each lag costs two regressors.
    """

    def min_length(lags: int) -> int:
        return 3 * lags + 4 + terms + FEWEST_DOF

    def order(length: np.ndarray) -> np.ndarray:
        if tuning.value is not None and tuning.rule != "schwert":
            return np.full(length.shape, tuning.value)
        lags = np.clip((length - min_length(0) - 2) // 3, 0, 4 * (length / 100) ** 0.25)
        return np.minimum(lags.astype(int), length if tuning.value is None else tuning.value)

    return Needs(min_length, tuning, order)


def augmented(test: Test, y: Array, mean: Array, length: Array, epsilon: Array | float) -> Estimate:
    """Apply a CADF test to the first ``length`` rows of each column. A flagged one gets NaN."""
    series, order, bound = screened(test.needs, y, length, epsilon)
    estimate: Estimate = test.statistic(series, order, bound, screen(mean, length, 0, epsilon))
    return estimate.mask_failed()


def panel_t_ratios(test: Test, paths: Array, lengths: Array) -> Array:
    """Return the t-ratios ``(N, B)`` of a block of panels ``(T, N, B)``."""
    size, units, block = paths.shape
    used = (lengths > 0)[None, :, None]
    mean = jnp.broadcast_to(jnp.where(used, paths, 0).mean(1, keepdims=True), paths.shape)
    y, mean = (a.reshape(size, -1) for a in (paths, mean))
    estimate = augmented(test, y, mean, lengths.max()[None], float(jnp.finfo(paths.dtype).eps))
    return estimate.stat.reshape(units, block)
