"""The sums of the paths' weights by replicate and by bin, which the device takes in each call.

No sum depends on the order in which a GPU's threads happen to run.
"""

import numpy as np
from jax import Array

from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import add_at, is_numpy, jnp, on_numpy
from jaxur.runtime.platform import by_platform
from jaxur.runtime.pytree import Node
from jaxur.simulation.sobol import REPLICATES


class Bins(Node):
    """The reduction from the rows of a ``Mixture`` to sums ``(REPLICATES, ...)``.

    A replicate has the counted weights in each bin of each statistic and level. Then come the
    totals of the controls, of the failed paths, of the audit's flags and of the paths.
    """

    sign: AnyArray  # (O, 1), which turns each statistic to reject on the left
    edges: AnyArray  # (O, L, E). Two more bins follow: beyond them all, and for failed paths.
    counted: AnyArray  # (O, K), the numbers of the weights

    rounds = True

    def __call__(self, rows: Array, numbers: Array, wanted: Array) -> Array:
        (outputs, levels, edges), counted = self.edges.shape, self.counted.shape[1]
        more = -len(numbers) % REPLICATES
        rows = jnp.pad(jnp.where(wanted[None], rows, 0), ((0, 0), (0, more)))
        values, controls = self.sign * rows[:outputs], rows[outputs:-1]
        failed = ~jnp.isfinite(values)
        passed = (values[:, None, :, None] >= self.edges[:, :, None]).sum(-1, dtype=jnp.int32)
        bins = jnp.where(failed[:, None], edges + 1, passed)
        bins = bins.reshape(outputs, levels, -1, REPLICATES)
        weights = controls[self.counted].mT.reshape(outputs, 1, -1, REPLICATES, counted)
        layout = REPLICATES, outputs, levels, edges + 2, counted

        def path_by_path(bins: Array, weights: Array) -> Array:
            i, j, _, replicate = np.ogrid[:outputs, :levels, :1, :REPLICATES]
            weights = jnp.broadcast_to(weights, (*bins.shape, counted))
            return add_at(jnp.zeros(layout, weights.dtype), (replicate, i, j, bins), weights)

        def bin_by_bin(bins: Array, weights: Array) -> Array:
            inside = bins[..., None] == np.arange(edges + 2, dtype=np.int32)[(None,) * 4]
            sums = jnp.where(inside[..., None], weights[..., None, :], 0).sum(2)
            return sums.transpose(2, 0, 1, 3, 4)

        at_once = path_by_path if is_numpy() else bin_by_bin
        binned = by_platform(path_by_path, at_once, bins, weights).reshape(REPLICATES, -1)
        totals = jnp.concatenate([controls, failed, rows[-1:], jnp.pad(wanted, (0, more))[None]])
        totals = totals.reshape(len(totals), -1, REPLICATES).sum(1).T
        shift = (numbers[0] % REPLICATES).astype(jnp.int32)
        return jnp.concatenate([binned, totals], 1)[(np.arange(REPLICATES) - shift) % REPLICATES]

    def on_host(self, rows: np.ndarray) -> np.ndarray:
        """Return the sums of the first paths, whose rows came to the host to place the edges."""
        numbers = np.arange(rows.shape[1])
        return np.asarray(on_numpy(self, rows.astype(float, copy=False), numbers, numbers >= 0))
