"""One pool of paths from all the processes, which serves each of them through likelihood ratios.

The engine's paths are *rounds* here. A round has a fixed list of *slots*, and a path from one
process in each. So the pool is stratified, and its rounds are independent.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.numerics.mixtures import log_mixture, log_ratio
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.blocks import block_size
from jaxur.runtime.platform import accelerated
from jaxur.runtime.pytree import Node
from jaxur.simulation import engine
from jaxur.simulation.family import Family, in_turn
from jaxur.simulation.processes import Process
from jaxur.studies.invariant.densities import Densities, Ignored

FEWEST_ROUNDS = 64


class Mixtures(NamedTuple):
    """The weights of the nulls and of the alternatives, each of which sum to one."""

    nulls: np.ndarray
    alternatives: np.ndarray

    def logs(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the log weights of the two, as columns for a list of so many processes.

        The list starts with the nulls and ends with the alternatives.
        """
        above = np.pad(self.alternatives, (count - len(self.alternatives), 0))
        below = np.pad(self.nulls, (0, count - len(self.nulls)))
        with np.errstate(divide="ignore"):
            return np.log(above)[:, None], np.log(below)[:, None]


class Rounds(Node):
    """A job that gives ``(slots, M + 1, B)``: each density over the pool's, then the statistic."""

    slots: Family
    densities: Densities
    log_shares: AnyArray
    log_weights: tuple[AnyArray, AnyArray]
    nobs: int

    def __call__(self, keys: Array) -> Array:
        def draw(process: Process, slot: Array) -> Array:
            own = jax.vmap(jax.random.fold_in, (0, None))(keys, slot)
            return engine.draw_paths(process, own, self.nobs)

        def figures(paths: Array) -> Array:
            logs = self.densities(paths)
            ratios = jnp.exp(logs - log_mixture(logs, self.log_shares)[None])
            stat = log_ratio(logs, *self.log_weights)
            return jnp.concatenate([ratios, stat[None]]).astype(jnp.float32)

        return in_turn(figures, self.slots.map(draw))


class Paths(NamedTuple):
    """Some rounds, on the host. A path that failed has ratios of zero, and does not reject."""

    ratios: np.ndarray  # (slots, M, rounds)
    stat: np.ndarray  # (slots, rounds)
    failed: int

    def rates(self, values: np.ndarray) -> np.ndarray:
        """Estimate each process's mean of ``values`` from each round, as ``(M, rounds)``."""
        total = np.einsum("smr,sr->mr", self.ratios, values.astype(np.float32))
        return np.asarray(total, float) / len(values)

    def mixed(self, weights: np.ndarray, first: int = 0) -> np.ndarray:
        """Return the weighted sum of the ratios of some processes, from the ``first`` on."""
        ratios = self.ratios[:, first : first + len(weights)]
        return np.asarray(np.einsum("smr,m->sr", ratios, weights.astype(np.float32)))

    def favour(self, weights: np.ndarray, multipliers: np.ndarray) -> np.ndarray:
        """Return where the weighted alternatives are likelier than the multiplied nulls."""
        return self.mixed(weights, self.ratios.shape[1] - len(weights)) > self.mixed(multipliers)

    def of(self, place: int) -> np.ndarray:
        """Return one process's ratio on every path."""
        return self.ratios[:, place].ravel()


class Pool:
    """The nulls and the alternatives, with about half of the slots for each of the two lists."""

    def __init__(
        self,
        ignored: Ignored,
        nulls: Sequence[Process],
        alternatives: Sequence[Process],
        weights: np.ndarray,
    ) -> None:
        self.processes, self.null_count, self.weights = (*nulls, *alternatives), len(nulls), weights
        of_alternatives = np.maximum(np.round(weights * len(nulls)), 1).astype(int)
        of_nulls = np.full(len(nulls), max(of_alternatives.sum() // len(nulls), 1))
        counts = np.r_[of_nulls, of_alternatives]
        self.slots, self.shares = np.repeat(np.arange(len(counts)), counts), counts / counts.sum()
        self.densities, self._nobs = ignored.densities(self.processes).for_weights(), ignored.nobs
        self._family = Family.of([self.processes[i] for i in self.slots])
        self._size = ignored.nobs * ignored.dim

    def job(self, null_weights: np.ndarray) -> Rounds:
        """Return the job whose statistic has these weights on the first so many nulls."""
        logs = Mixtures(null_weights, self.weights).logs(len(self.processes))
        return Rounds(self._family, self.densities, np.log(self.shares)[:, None], logs, self._nobs)

    def run(self, run: engine.Run, paths: float, stream: int) -> engine.Run:
        """Return the run that draws at least so many paths from this stream."""
        count, rounds = len(self.processes), math.ceil(paths / len(self.slots))
        if accelerated():
            block = block_size(len(self.slots) * max(self._size, count))
        else:  # a slot's densities, or its paths if those are larger, fill a core's cache
            block = min(max(block_size(8 * count), 64), max(block_size(self._size), 16), 1024)
        rounds, about = max(rounds, FEWEST_ROUNDS), f"in rounds of {len(self.slots):,} paths"
        run = run._replace(reps=rounds, block=block, stream=stream, outlook=(rounds, about))
        return run._replace(blocks_in_a_call=1, probed=1)

    def read(self, values: np.ndarray, weighted: bool = False) -> Paths:
        """Read the job's values.

        Densities from quadrature are too rough to weight paths by. Unless it is asked to be
        ``weighted``, each process then has its own paths alone.
        """
        ratios, stat = values[:, :-1], values[:, -1]
        if (failed := np.isnan(stat) | np.isnan(ratios[:, 0])).any():
            ratios, stat = np.where(failed[:, None], 0, ratios), np.where(failed, -np.inf, stat)
        if not (weighted or self.densities.are_exact):
            own = (self.slots[:, None] == np.arange(len(self.shares))) / self.shares
            ratios = np.broadcast_to(own.astype(np.float32)[..., None], ratios.shape)
        return Paths(ratios, stat, int(failed.sum()))
