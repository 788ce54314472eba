"""The blocks that jaxur's tests are made of, for statistics of your own.

Each is a pure JAX function of one series or one system, with time on the first axis and no missing
values. It runs under ``jit``, ``grad`` and ``vmap``, and a batch is the ``vmap`` of it. NumPy input
gives NumPy output in float64. A regression that is singular or fits exactly gives NaN.
"""

from jaxur.toolkit.detrending import gls_detrend, ols_detrend
from jaxur.toolkit.lagged import LaggedFit, lagged_regression
from jaxur.toolkit.long_run import LongRunCovariance, long_run_covariance, long_run_variance
from jaxur.toolkit.reduced_rank import ReducedRankFit, reduced_rank_regression

__all__ = [
    "LaggedFit",
    "LongRunCovariance",
    "ReducedRankFit",
    "gls_detrend",
    "lagged_regression",
    "long_run_covariance",
    "long_run_variance",
    "ols_detrend",
    "reduced_rank_regression",
]
