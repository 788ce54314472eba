"""One ARMA model in state-space form: its weights, its Kalman filter and what follows from that."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxur.numerics.series import Span


class StateSpace(NamedTuple):
    """a_t = transition a_{t-1} + impact e_t, with v_t first in a_t and e_t of unit variance."""

    transition: Array
    impact: Array

    @classmethod
    def of(cls, ar: Array, ma: Array) -> "StateSpace":
        size = max(len(ar), len(ma) + 1)
        transition = jnp.eye(size, k=1, dtype=ar.dtype).at[: len(ar), 0].set(ar)
        return cls(transition, jnp.pad(ma, (1, size - 1 - len(ma))).at[0].set(1))

    def weights(self, count: int) -> Array:
        return lax.scan(lambda a, _: (self.transition @ a, a[0]), self.impact, length=count)[1]

    def _prior(self) -> Array:
        """The stationary covariance, or a diffuse one for a fitted model that has none."""
        size = len(self.impact)

        def double(_: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
            power, covariance = state
            grown = covariance + power @ covariance @ power.T
            return jnp.clip(power @ power, -1e6, 1e6), jnp.clip(grown, -1e9, 1e9)

        start = (self.transition, jnp.outer(self.impact, self.impact))
        power, covariance = lax.fori_loop(0, 24, double, start)
        return jnp.where(
            jnp.abs(power).max() < 1e-3, covariance, 1e4 * jnp.eye(size, dtype=power.dtype)
        )

    def advance(self, a: Array, p: Array) -> tuple[Array, Array]:
        spread = self.transition @ p @ self.transition.T
        return self.transition @ a, spread + jnp.outer(self.impact, self.impact)

    def filtered(self, v: Array, seen: Array) -> tuple[Array, Array, Array]:
        """The last state with its covariance, and the state at each t given the data up to t."""

        def step(
            state: tuple[Array, Array, Array], row: tuple[Array, Array]
        ) -> tuple[tuple[Array, Array, Array], Array]:
            (a, p, started), (value, used) = state, row
            ahead, spread = self.advance(a, p)
            spread = jnp.where(started, spread, p)
            gain = spread[0] / spread[0, 0]
            a = jnp.where(used, ahead + gain * (value - ahead[0]), a)
            p = jnp.where(used, spread - jnp.outer(gain, spread[0]), p)
            return (a, p, started | used), a

        start = (jnp.zeros_like(self.impact), self._prior(), jnp.array(False))
        (a, p, _), states = lax.scan(step, start, (v, seen))
        return a, p, states

    def summed(self) -> "StateSpace":
        """The model of the partial sums, which come first in the state."""
        transition = jnp.pad(self.transition, ((1, 0), (1, 0)))
        transition = transition.at[0].set(transition[1].at[0].set(1))
        return StateSpace(transition, jnp.concatenate([self.impact[:1], self.impact]))


def changes(y: Array, span: Span) -> tuple[Array, Array]:
    """The differences, and where there are any."""
    seen, y = span.inside & (span.time(y.dtype) > 0), jnp.where(span.inside, y, 0)
    return jnp.where(seen, y - jnp.roll(y, 1), 0), seen
