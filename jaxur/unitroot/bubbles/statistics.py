"""The sup ADF statistics of Phillips, Wu and Yu (2011) and of Phillips, Shi and Yu (2015).

    dy_t = b + gamma y_{t-1} + phi_1 dy_{t-1} + ... + phi_k dy_{t-k} + e_t

With ADF(s, e) the t-ratio of gamma on the rows s to e, over windows of at least m rows:

    SADF = max over e of ADF(1, e)
    GSADF = max over e of BSADF(e), where BSADF(e) = max over s of ADF(s, e)
"""

import itertools
from typing import Any

import numpy as np
from jax import Array

from jaxur.distributions.procedure import Estimate, Procedure
from jaxur.distributions.sides import Sides
from jaxur.numerics import windows
from jaxur.numerics.lags import Lags
from jaxur.numerics.masks import step_function
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.runtime.arrays import jnp
from jaxur.runtime.short_calls import Search
from jaxur.simulation.bubbles import Bubble
from jaxur.simulation.processes import Process


class SupADF(Procedure, Search):
    lanes = windows.SERIES

    tuning: Lags
    min_window: int | None

    def t_ratios(self, series: Series, lags: int, fewest: Array) -> Array:
        """The sequence ``(T, B)``, which is minus infinity where no window has a t-ratio."""
        raise NotImplementedError

    def compute(self, series: Series, order: Array, bound: int) -> Estimate:
        fewest = step_function(self.window, series.length, len(series.values))
        sequence = self.t_ratios(series, bound, fewest)
        stat = sequence.max(0)
        status = flag(series.status, stat == -jnp.inf, Status.DEGENERATE)
        sequence = jnp.where(sequence > -jnp.inf, sequence, jnp.nan)
        return Estimate(stat, order, series.length - 1 - order, status, sequence=sequence)

    @property
    def lags(self) -> int:
        return self.tuning.value or 0

    def window(self, length: Any) -> np.ndarray:
        """m, for series of these lengths. It leaves every window a degree of freedom."""
        if self.min_window is not None:
            return np.full(np.shape(length), min(self.min_window, 2**30))
        usual = (0.01 * length + 1.8 * np.sqrt(length) + 1e-9).astype(int)
        return np.asarray(np.maximum(usual, self.lags + 3))

    def min_length(self, order: int) -> int:
        lengths = itertools.count(order + 1 + (self.min_window or order + 3))
        return next(n for n in lengths if n - 1 - order >= self.window(n))

    @property
    def sides(self) -> Sides:
        return Sides("right", positive=False)

    @property
    def null_process(self) -> Process:
        return Bubble()

    def hypotheses(self) -> tuple[str, str]:
        return "the series has a unit root throughout", "it is explosive for part of the sample"

    def options(self) -> dict[str, Any]:
        window = {} if self.min_window is None else {"min_window": self.min_window}
        return window | self.tuning.describe()


class SADF(SupADF):
    name = "sadf"
    title = "Sup ADF test"

    def t_ratios(self, series: Series, lags: int, fewest: Array) -> Array:
        return windows.forward(series, lags, fewest)

    def seconds(self, length: int) -> float:
        return windows.forward_seconds(length, self.lags)


class GSADF(SupADF):
    name = "gsadf"
    title = "Generalised sup ADF test"
    shortcut = "use sadf, whose time grows only as T, or data of a lower frequency"

    def t_ratios(self, series: Series, lags: int, fewest: Array) -> Array:
        return windows.backward(series, lags, fewest)

    def seconds(self, length: int) -> float:
        return windows.backward_seconds(length, self.lags, self.lags <= windows.MOST_LAGS_BY_SUMS)

    def effort(self, length: int) -> int:
        by_sums = self.lags <= windows.MOST_LAGS_BY_SUMS
        return length * (1 + self.lags) * (1 if by_sums else 16)
