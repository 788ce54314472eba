"""The sup ADF statistics of Phillips, Wu and Yu (2011) and of Phillips, Shi and Yu (2015).

    dy_t = b + gamma y_{t-1} + phi_1 dy_{t-1} + ... + phi_k dy_{t-k} + e_t

With ADF(s, e) the t-ratio of gamma on the rows s to e, over windows of at least m rows:

    SADF = max over e of ADF(1, e)
    GSADF = max over e of BSADF(e), where BSADF(e) = max over s of ADF(s, e)
"""

import itertools

import numpy as np
from jax import Array

from jaxur.distributions.estimate import Estimate
from jaxur.numerics import windows
from jaxur.numerics.masks import step_function
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.runtime.aliases import Numeric
from jaxur.runtime.arrays import jnp
from jaxur.runtime.pytree import Node


class SupADF(Node):
    """The sup ADF statistic with its options. Unless ``generalised``, windows start in row 1."""

    generalised: bool
    lags: int
    min_window: int | None

    def t_ratios(self, series: Series, lags: int, fewest: Array) -> Array:
        """Return the sequence ``(T, B)``, which is minus infinity where no window has a t-ratio."""
        return (windows.backward if self.generalised else windows.forward)(series, lags, fewest)

    def __call__(self, series: Series, order: Array, bound: int) -> Estimate:
        fewest = step_function(self.window, series.length, len(series.values))
        sequence = self.t_ratios(series, bound, fewest)
        stat = sequence.max(0)
        status = flag(series.status, stat == -jnp.inf, Status.DEGENERATE)
        details = {"sequence": jnp.where(sequence > -jnp.inf, sequence, jnp.nan)}
        return Estimate(stat, order, series.length - 1 - order, status, details=details)

    def window(self, length: Numeric) -> np.ndarray:
        """Return m, the rows of the least window, for series of these lengths.

        It leaves every window a degree of freedom.
        """
        if self.min_window is not None:
            return np.full(np.shape(length), min(self.min_window, 2**30))
        usual = (0.01 * length + 1.8 * np.sqrt(length) + 1e-9).astype(int)
        return np.asarray(np.maximum(usual, self.lags + 3))

    def last_reach(self, length: int) -> int:
        """Return by how many rows the longest window exceeds the shortest."""
        return length - 1 - self.lags - int(self.window(length))

    def min_length(self, order: int) -> int:
        lengths = itertools.count(order + 1 + (self.min_window or order + 3))
        return next(n for n in lengths if n - 1 - order >= self.window(n))

    def seconds(self, length: int) -> float:
        """Estimate the seconds that a series of this length takes on one core."""
        if not self.generalised:
            return windows.forward_seconds(length, self.lags)
        return windows.backward_seconds(length, self.lags, self.lags <= windows.MOST_LAGS_BY_SUMS)

    def effort(self, length: int) -> int:
        """Estimate how many regressions each observation enters."""
        each = 1 if self.lags <= windows.MOST_LAGS_BY_SUMS else 16
        return length * (1 + self.lags) * each if self.generalised else 1
