"""What a statistic returns."""

from typing import NamedTuple

import jax
from jax import Array

from jaxur.runtime.arrays import jnp


class Estimate(NamedTuple):
    """The figures of a block of series, with the block on the last axis of each."""

    stat: Array  # (B,), or (S, B) for a test with labels
    lags: Array
    nobs: Array
    status: Array
    bandwidth: Array | None = None
    details: dict[str, Array] | None = None  # further fields of the result, such as a break's date
    nuisance: Array | None = None  # what the law needs besides the length

    def usable(self, block_axis: int = -1) -> Array:
        """Return the statistics, with NaN for each flagged series."""
        return self._masked(self.stat, jnp.nan, block_axis)

    def mask_failed(self, block_axis: int = -1) -> "Estimate":
        """Replace the figures of each flagged series with those that a result shows for none."""

        def missing(figure: Array) -> Array:
            return self._masked(figure, jnp.nan if figure.dtype.kind == "f" else -1, block_axis)

        return Estimate(
            self.usable(block_axis),
            self._masked(self.lags, -1, block_axis),
            self._masked(self.nobs, 0, block_axis),
            self.status,
            None if self.bandwidth is None else self._masked(self.bandwidth, -1, block_axis),
            self.details and {name: missing(figure) for name, figure in self.details.items()},
            jax.tree.map(missing, self.nuisance),
        )

    def _masked(self, figure: Array, blank: float, block_axis: int) -> Array:
        new = (None,) * (figure.ndim - self.status.ndim)
        ok = (self.status == 0)[(*new, ...) if block_axis else (..., *new)]
        return jnp.where(ok, figure, blank)
