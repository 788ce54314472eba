"""What a test must say about itself. Batching, p-values, printing and the studies do the rest."""

from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from jax import Array

from jaxur.distributions.sides import Sides
from jaxur.numerics.lags import Lags
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.masks import step_function
from jaxur.numerics.series import Series, screen
from jaxur.numerics.trend import TERMS
from jaxur.runtime.arrays import jnp
from jaxur.runtime.memory import require_memory
from jaxur.runtime.options import is_traced, require
from jaxur.runtime.pytree import Node
from jaxur.simulation.processes import LocalToUnity, Process


class Estimate(NamedTuple):
    stat: Array  # (B,), or (S, B) for a procedure with labels
    lags: Array
    nobs: Array
    status: Array
    bandwidth: Array | None = None
    break_index: Array | None = None
    ratio: Array | None = None
    sequence: Array | None = None  # (T, B), if the statistic is the extreme of one

    def usable(self) -> Array:
        """The statistics, with NaN for a flagged series."""
        return jnp.where((self.status == 0)[(None,) * (self.stat.ndim - 1)], self.stat, jnp.nan)

    def blanked(self) -> "Estimate":
        """With the marks of a result where a series is flagged."""
        ok = self.status == 0

        def shown(value: Array | None, blank: float) -> Array | None:
            return (
                value if value is None else jnp.where(ok[(None,) * (value.ndim - 1)], value, blank)
            )

        blanks = (jnp.nan, -1, 0, self.status, -1, -1, jnp.nan, jnp.nan)
        return Estimate(*map(shown, self, blanks))  # type: ignore[arg-type]


class Procedure(Node):
    """A test with all its options: everything that its null distribution depends on but T.

    A test states its statistic (``compute``), its tail (``sides``), its ``null_process`` and its
    ``hypotheses``. The defaults are those of a left-tailed test of a random walk. Whatever else is
    known of it is registered apart, as docs/architecture.md lists.

    Its *order* at a given length is the one integer that tunes it: the number of lags, the upper
    bound of a lag search, or the bandwidth.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    takes: ClassVar[str] = "series"  # or "system" or "panel"
    time_axis: ClassVar[int] = -1  # of its data
    label_kind: ClassVar[str] = "frequency"  # what its labels are
    checks_errors: ClassVar[bool] = True  # whether a printout can say if its p-value is in doubt
    implied: ClassVar[tuple[str, ...]] = ()  # the options that its function does not take
    runs_on_numpy = True

    trend: str
    tuning: Lags | Bandwidth

    def compute(self, series: Series, order: Array, bound: int) -> Estimate:
        """The statistic of each series at its own ``order``, which is at most ``bound``."""
        raise NotImplementedError

    @property
    def labels(self) -> tuple[str, ...]:
        """The names of its statistics, if it has several."""
        return ()

    @property
    def sides(self) -> Sides:
        return Sides("left", positive=False)

    @property
    def null_process(self) -> Process:
        return LocalToUnity()

    @property
    def ignored_terms(self) -> int | None:
        """A polynomial in time of so many terms leaves it unchanged, as a new scale does.

        None if nothing is known of that.
        """
        return self.terms

    def for_data(self, values: Any) -> Self:
        """The procedure for these series ``(..., T)``, if it must know their lengths to compile."""
        return self

    def for_paths(self, shape: tuple[int, ...], length: int) -> Self:
        """The procedure for simulated paths of this shape."""
        require("process", shape, len(shape) == 1, "of shape (nobs,)")
        return self

    def as_run(self, pvalue: str | None) -> Self:
        """One whose statistic decides as this p-value does, if that depends on more of the data."""
        return self

    @property
    def knot_shape(self) -> tuple[int, ...]:
        count = self.sides.knot_count
        return (len(self.labels), count) if self.labels else (count,)

    def width(self, order: int) -> int:
        """About how many values it holds in memory for each observation."""
        return 1

    def effort(self, length: int) -> int:
        """About how many regressions each observation enters."""
        return 1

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

    def hypotheses(self) -> tuple[str, str]:
        around = ("zero", "a constant", "a linear trend", "a quadratic trend")[self.terms]
        return "the series has a unit root", f"the series is stationary around {around}"

    def options(self) -> dict[str, Any]:
        own = {k: v for k, v in sorted(vars(self).items()) if k not in ("trend", "tuning")}
        shown = {k: "traced" if is_traced(v) else v for k, v in own.items()}
        return {"trend": self.trend} | self.tuning.describe() | shown

    def __str__(self) -> str:
        return f"{self.name}({', '.join(f'{k}={v!r}' for k, v in self.options().items())})"

    def screened(
        self, y: Array, length: Array, epsilon: Array | float
    ) -> tuple[Series, Array, int]:
        """The arguments of ``compute`` for the first ``length`` rows of each column."""
        size = y.shape[0]
        # Options that no series here is long enough for must not size the arrays.
        bound = int(self.order(size)) if size >= self.shortest else 0
        if isinstance(self.tuning, Lags):
            require_memory(
                100 * bound**2, f"a regression with {bound:,} lags", "lower lags or max_lags"
            )
        order = step_function(lambda n: np.minimum(self.order(n), bound), length, size)
        return screen(y, length, min(self.shortest, size + 1), epsilon), order, bound

    def apply(self, y: Array, length: Array, epsilon: Array | float) -> Estimate:
        """Test the first ``length`` rows of each column. A flagged series gets NaN."""
        return self.compute(*self.screened(y, length, epsilon)).blanked()

    def of_paths(self, paths: Array, length: Array, order: Array, bound: int) -> Array:
        """The statistics of the first ``length`` rows of simulated paths, at one traced order."""
        series = screen(paths, length[None], 0, float(jnp.finfo(paths.dtype).eps))
        return self.compute(series, order[None], bound).usable()

    def __call__(self, paths: Array) -> Array:
        """The statistics of a block of simulated paths, which have no padding."""
        length = jnp.full(1, paths.shape[0], jnp.int32)
        return self.apply(paths, length, float(jnp.finfo(paths.dtype).eps)).stat
