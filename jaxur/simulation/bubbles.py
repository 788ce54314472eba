"""A random walk with bubbles that collapse."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.numerics.masks import lagged
from jaxur.numerics.recursions import cumulative, quasi_differences
from jaxur.runtime import options
from jaxur.simulation.fields import in_whole_steps
from jaxur.simulation.processes import ArmaDriven, Draws


class Bubble(ArmaDriven):
    r"""A random walk that has the root 1 + c/T for a while, and then loses what that added.

    The path is $y_t = w_t + b_t$, where $w_t$ is a walk from ``initial`` whose steps are the errors
    of ``LocalToUnity``. After ``start`` times $T$ and up to ``end`` times $T$, the bubble grows as

    $$b_t = b_{t-1} + \frac{c}{T} y_{t-1}$$

    and at other times it is $b_t = (1 - \text{collapse}) b_{t-1}$.

    At c = 0 it is the walk. From a level of zero a bubble is as often negative as positive.

    Args:
        c: How explosive the bubble is.
        start: Where the bubble begins, as a share of the sample, or one for every bubble.
        end: Where it ends, in the same form.
        collapse: The share of a bubble that each later period takes away. At 1 it bursts at once,
            as in Phillips, Shi and Yu (2015), and at 0 its level stays.
        initial: The level at t = 0, in units of the innovations' standard deviation.

    >>> import jaxur as ju
    >>> ju.Bubble(c=6, start=(0.2, 0.6), end=(0.4, 0.7), initial=15).sample(0, 100).shape
    (100,)
    """

    start: float | Sequence[float] = 0.4
    end: float | Sequence[float] = 0.6
    collapse: float = 1.0
    initial: float = 0.0

    _stepwise = ("start", "end")

    def __post_init__(self) -> None:
        super().__post_init__()
        start, end = (options.numbers(name, getattr(self, name), 1) for name in ("start", "end"))
        options.require("end", self.end, end.shape == start.shape, "one share for each start")
        options.require("start", self.start, (start >= 0) & (start < 1), "a share from 0 to 1")
        options.require("end", self.end, (end > start) & (end <= 1), "after start, and at most 1")
        for name, shares in (("start", start), ("end", end)):
            checked_shares = tuple(options.number(name, share) for share in shares.reshape(-1))
            self._set(**{name: checked_shares if shares.ndim else checked_shares[0]})
        self._set(collapse=(share := options.number("collapse", self.collapse)))
        self._set(initial=options.number("initial", self.initial))
        options.require("collapse", share, (share >= 0) & (share <= 1), "a share from 0 to 1")

    def _shocks_of(self, drawn: Draws) -> Array:
        return cumulative(self._errors(drawn))

    def _growing(self, nobs: int) -> Array:
        # A share such as 0.29 of 100 periods must not round down to 28.
        time = jnp.asarray((np.arange(1, nobs + 1)[:, None] - 1e-3) / nobs, float)
        start, end = (
            jnp.asarray(in_whole_steps(self, name, "periods"), float).reshape(1, -1)
            for name in self._stepwise
        )
        return ((time > start) & (time <= end)).any(1)

    def _bubble(self, growth: Array | float, pushes: Array) -> Array:
        """Run the bubble's recursion. While it grows, it gains this share and the last push."""
        growing = self._growing(len(pushes))
        kept = jnp.where(growing, 1 + growth, 1 - self.collapse)

        def joined(a: tuple[Array, Array], b: tuple[Array, Array]) -> tuple[Array, Array]:
            return a[0] * b[0], a[1] * b[0] + b[1]

        return jnp.asarray(lax.associative_scan(joined, (kept, jnp.where(growing, pushes, 0)))[1])

    def _errors_behind(self, y: Array) -> Array:
        return quasi_differences(y - self._bubble(0.0, self.c / len(y) * lagged(y, 1)), 0.0)

    def _path(self, shocks: Array, nobs: int) -> Array:
        rate = self.c / nobs
        return self.initial + shocks + self._bubble(rate, rate * (self.initial + lagged(shocks, 1)))
