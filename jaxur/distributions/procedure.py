"""What a test must say about itself. Batching, p-values, printing and the studies do the rest."""

from typing import Any, ClassVar, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.core.control import step_function
from jaxur.core.lags import Lags
from jaxur.core.long_run import Bandwidth
from jaxur.core.node import Node
from jaxur.core.options import is_traced
from jaxur.core.series import Series, screen
from jaxur.core.trend import TERMS
from jaxur.distributions.quadratic import Basis, Form, Ratio
from jaxur.simulation.processes import LocalToUnity, Process


class Estimate(NamedTuple):
    stat: Array
    lags: Array
    nobs: Array
    status: Array
    bandwidth: Array | None = None


class Procedure(Node):
    """A test with all its options: everything that its null distribution depends on but T.

    Its *order* at a given length is the one integer that tunes it: the number of lags, the upper
    bound of a lag search, or the bandwidth. Its *family* is the procedure with the order left
    open, and a table holds a family's quantiles by length and order.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    tail: ClassVar[str] = "left"  # the side on which it rejects
    positive: ClassVar[bool] = False  # whether the statistic is never negative
    null_process: ClassVar[Process] = LocalToUnity()

    trend: str
    tuning: Lags | Bandwidth

    def compute(self, series: Series, order: Array, bound: int) -> Estimate:
        """The statistic of each series at its own ``order``, which is at most ``bound``."""
        raise NotImplementedError

    @property
    def terms(self) -> int:
        return TERMS[self.trend]

    def order(self, length: Any) -> np.ndarray:
        return self.tuning.order(np.asarray(length), self.terms)

    def min_length(self, order: int) -> int:
        """The shortest series that leaves the regression a degree of freedom."""
        if isinstance(self.tuning, Bandwidth):
            return max(3 + self.terms, order + 1)
        return 2 * order + 3 + self.terms

    @property
    def shortest(self) -> int:
        return self.min_length(int(self.order(0)))

    def family(self) -> Self:
        return self._replace(tuning=self.tuning.family())

    def limit(self) -> "Procedure":
        """The simplest family with the same limiting distribution, at order 0."""
        return self._replace(tuning=Lags("fixed"))

    def untuned(self) -> Self:
        """The procedure at order 0, which has the same local power in the limit."""
        return self._replace(tuning=self.tuning._replace(rule="fixed", value=0))

    def ratio(self, basis: Basis) -> Ratio | None:
        """The statistic as a ratio of quadratic forms, if it is one."""
        return None

    def precision(self, basis: Basis, c: Array, stationary: bool) -> Form:
        """That of the coordinates of ``ratio``, whatever the trend, under the null process at c."""
        return basis.innovations(c, stationary).net_of(basis.trend(self.terms))

    def hypotheses(self) -> tuple[str, str]:
        around = ("zero", "a constant", "a linear trend", "a quadratic trend")[self.terms]
        return "the series has a unit root", f"the series is stationary around {around}"

    def options(self) -> dict[str, Any]:
        own = {k: v for k, v in sorted(vars(self).items()) if k not in ("trend", "tuning")}
        shown = {k: "traced" if is_traced(v) else v for k, v in own.items()}
        return {"trend": self.trend} | self.tuning.describe() | shown

    def __str__(self) -> str:
        return f"{self.name}({', '.join(f'{k}={v!r}' for k, v in self.options().items())})"

    def apply(self, y: Array, length: Array, epsilon: Array | float) -> Estimate:
        """Test the first ``length`` rows of each column. A flagged series gets NaN."""
        size = y.shape[0]
        # Options that no series here is long enough for must not size the arrays.
        bound = int(self.order(size)) if size >= self.shortest else 0
        order = step_function(lambda n: np.minimum(self.order(n), bound), length, size)
        series = screen(y, length, min(self.shortest, size + 1), epsilon)
        estimate = self.compute(series, order, bound)
        full = jax.tree.map(lambda a: jnp.broadcast_to(a, y.shape[1:]), estimate)
        ok = full.status == 0
        return full._replace(
            stat=jnp.where(ok, full.stat, jnp.nan),
            lags=jnp.where(ok, full.lags, -1),
            nobs=jnp.where(ok, full.nobs, 0),
            bandwidth=None if full.bandwidth is None else jnp.where(ok, full.bandwidth, -1),
        )

    def __call__(self, paths: Array) -> Array:
        """The statistics of a block of simulated paths, which have no padding."""
        length = jnp.full(1, paths.shape[0], jnp.int32)
        return self.apply(paths, length, float(jnp.finfo(paths.dtype).eps)).stat
