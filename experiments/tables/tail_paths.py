"""Paths that reach the far left tail of a Dickey-Fuller statistic, and their weights.

Each path is drawn from one of many stationary autoregressions::

    y_1 = start e_1
    dy_t = drift e_0 + early e_t                     for t = 2, ..., k + 1
    dy_t = pull (y_{t-1} + y_{t-1-k}) + e_t          after that

With k = 0 that is a stationary root. With k lags it reverts to the mean while its changes stay
uncorrelated at those lags, which is how a random walk most easily misleads that regression. So do
first values far from the mean, which the other three supply. In a short series the normalised bias
is most easily made extreme by its last innovation, which some paths multiply by ``last``. A path's
weight is the density of its maximal invariant under the random walk, over that under the mixture.

A system is random walks, but for one combination in a random direction that is such a path. Its
weight averages over the directions, and is invariant to the trend alone.
"""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from experiments.tables import sphere
from jaxur.numerics.masks import rows
from jaxur.runtime.pytree import Node
from jaxur.simulation import draws, engine
from jaxur.simulation.walks import RandomWalks

RUNGS = 9
SHORT = 50  # observations
HIGHEST = 24  # number of lags

_OF_THE_WALK, _OF_NO_LAGS = 0.06, 0.22  # their shares of the paths


def _variance(pull: Array) -> Array:
    """That of e_t in a system, which leaves the changes with about the variance of a walk's."""
    return jnp.maximum(1 + pull, 0.3)


class Proposals(Node):
    """The arrays are ``(len(lags), count)``. The first entry is the random walk."""

    lags: Any
    pull: Any
    start: Any
    drift: Any
    early: Any
    last: Any
    share: Any

    @classmethod
    def of(cls, lags: Sequence[int], length: int, regressors: int) -> "Proposals":
        """Each rung of the ladder makes a t-ratio of about its own size typical."""
        k = np.array(lags)[:, None]
        t_ratios = np.linspace(1 + 0.15 * regressors, 6.4 + 0.35 * regressors, RUNGS)
        evidence = t_ratios**2 / np.maximum(length - 1 - k, 1)
        # In a short series the furthest tail is made by oscillations that grow.
        pull = np.maximum(np.expm1(-evidence) * (1 + evidence / 8), -1 - 2 * (k + 1) / length)
        one, spread = np.ones_like(pull), np.sqrt(1 + 0.25 / -pull) if regressors else 0 * pull + 1
        pull, start = (
            np.c_[0 * k, *[pull] * 4],
            np.c_[1 + 0 * k, one, one, 1.5 * spread, 5 * spread],
        )
        drift = np.c_[0 * k, 0 * one, one * np.sqrt(8 / np.maximum(k, 1)), 0 * one, 0 * one]
        early = np.c_[1 + 0 * k, one, *[one * np.sqrt(1 + 2 / np.sqrt(np.maximum(k, 1)))] * 3]
        share = np.where((k > 0) & (2 * k + 3 <= length), 1.0, 0.0) * (pull < 0)
        share *= (1 - _OF_THE_WALK - _OF_NO_LAGS) / max(share.sum(), 1)
        share[0, 1:] = (1 - _OF_THE_WALK - share.sum()) / (4 * RUNGS)
        share[0, 0] = _OF_THE_WALK
        last = np.ones_like(pull)
        if len(lags) == 1 and length <= SHORT:  # the second ladder would repeat the first
            last[0, 1 + RUNGS : 1 + 2 * RUNGS] = np.resize([4.0, 10.0], RUNGS)
        return cls(k[:, 0].astype(np.int32), pull, start, drift, early, last, share)

    @property
    def _parameters(self) -> tuple[Any, ...]:
        return self.pull, self.start, self.drift, self.early, self.last

    def draw(self, keys: Array, size: int, dim: int, length: Array) -> Array:
        """``(size, dim, B)``."""
        choosing, turning, walking = (
            jax.vmap(jax.random.fold_in, (0, None))(keys, np.uint32(2**32 - i)) for i in (1, 2, 3)
        )
        uniform = jax.vmap(jax.random.uniform)(choosing)
        own = (uniform[:, None] > jnp.cumsum(self.share.ravel())[None, :-1]).sum(1)
        pull, start, drift, early, last = (x.ravel()[own] for x in self._parameters)
        k = self.lags[own // self.pull.shape[1]]
        shocks = jax.vmap(draws.normal, (0, None), 1)(keys, size + 1)

        def step(t: Array, y: Array) -> Array:
            earlier = jnp.take_along_axis(y, jnp.maximum(t - 1 - k, 0)[None], 0)[0]
            mean = jnp.where(t > k, pull * (y[t - 1] + earlier), drift * shocks[0])
            return y.at[t].add(jnp.clip(y[t - 1] + mean, -1e100, 1e100))

        scale = jnp.where(rows(size) > k[None], 1, early[None]).at[0].set(start)
        scale = scale.at[length - 1].multiply(last)
        y = lax.fori_loop(1, size, step, scale * shocks[1:])[:, None]
        if dim == 1:
            return y
        direction = jax.vmap(draws.normal, (0, None), 1)(turning, dim)[None]
        direction /= jnp.linalg.norm(direction, axis=1, keepdims=True)
        walks = engine.draw_paths(RandomWalks(dim), walking, size)
        own = y * jnp.sqrt(_variance(pull))[None, None]
        return walks + direction * (own - (direction * walks).sum(1, keepdims=True))

    def weights(self, columns: Array, used: Array, length: Array) -> Array:
        """For ``columns`` of ``(size, m, B)``: the trend, whose ``used`` terms count, then y."""
        size, m = columns.shape[:2]
        time = rows(size)[None]
        v = jnp.where(time < length, columns.transpose(2, 0, 1), 0)
        level = jnp.where(time < length, jnp.pad(v[:, :-1], ((0, 0), (1, 0), (0, 0))), 0)
        change = jnp.where(time > 0, v - level, 0)
        first, plain = v[:, 0].T, jnp.einsum("bti,btj->ijb", change, change)

        def net_of_trend(own: tuple[Array, ...]) -> tuple[Array, sphere.Triangle]:
            """The log determinant that the density has, and the Gram matrix of y's innovations."""
            k, (pull, start, drift, early, last) = own[0], (x[:, None] for x in own[1:])
            pulled = jnp.where((time > k) & (time < length), level + jnp.roll(level, k, 1), 0)
            late = jnp.einsum("bti,btj->ijb", jnp.concatenate([change, pulled], -1), pulled)
            head = jnp.where(time[:, : HIGHEST + 1] <= k, change[:, : HIGHEST + 1], 0)
            moved, head = head.sum(1).T, jnp.einsum("bti,btj->ijb", head, head)
            final = change[:, length - 1].T[:, None] - pull[None] * pulled[:, length - 1].T[:, None]
            spread = 1 + k * (drift / early) ** 2

            def entry(i: int, j: int) -> Array:
                """The product of the innovations that columns i and j imply."""
                ends = (first[i] * first[j])[None] / start**2
                ends -= (moved[i] * moved[j])[None] * drift**2 / early**4 / spread
                ends += head[i, j][None] * (early**-2 - 1) + final[i] * final[j] * (last**-2 - 1)
                pulls = pull**2 * late[m + i, j][None] - pull * (late[i, j] + late[j, i])[None]
                return plain[i, j][None] + ends + pulls

            gram = {(i, j): entry(i, j) for i in range(m) for j in range(i + 1)}
            volume = (start * last) ** 2 * early ** (2 * k) * spread
            for p in range(len(used)):
                volume = volume * jnp.where(used[p], gram[p, p], 1)
                inverse = jnp.where(used[p], 1 / gram[p, p], 0)
                for i, j in [pair for pair in gram if pair[1] > p]:
                    gram[i, j] = gram[i, j] - gram[i, p] * gram[j, p] * inverse
            rest = {
                (i - len(used), j - len(used)): x for (i, j), x in gram.items() if j >= len(used)
            }
            return jnp.log(volume), rest

        def log_density(own: tuple[Array, ...]) -> Array:
            (volume, gram), dof = net_of_trend(own), length - used.sum()
            if len(gram) == 1:
                return -(volume + dof * jnp.log(gram[0, 0])) / 2
            variance = _variance(own[1][:, None])
            excess = {pair: gram[pair] / variance - of_a_walk[pair] for pair in gram}
            return sphere.log_mean(excess, m - len(used)) - (volume + dof * jnp.log(variance)) / 2

        of_a_walk = net_of_trend((self.lags[0], *(x[0, :1] for x in self._parameters)))[1]
        logs = lax.map(log_density, (self.lags, *self._parameters))
        ratios = jnp.exp(jnp.minimum(logs - logs[:1, :1], 600))
        return 1 / jnp.where(self.share[..., None] > 0, self.share[..., None] * ratios, 0).sum(
            (0, 1)
        )
