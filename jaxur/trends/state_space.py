"""One ARMA model in state-space form: its weights, its Kalman filter and what follows from that."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxur.numerics.least_squares.nested import solve_gram
from jaxur.numerics.masks import lagged, where_needed
from jaxur.numerics.recursions import by_doubling, cumulative
from jaxur.numerics.series import Span
from jaxur.runtime.platform import by_platform


class StateSpace(NamedTuple):
    """An ARMA model as the recursion a_t = transition a_{t-1} + impact e_t.

    v_t is first in a_t, and e_t has unit variance.
    """

    transition: Array
    impact: Array

    @classmethod
    def of(cls, ar: Array, ma: Array) -> "StateSpace":
        size = max(len(ar), len(ma) + 1)
        transition = jnp.eye(size, k=1, dtype=ar.dtype).at[: len(ar), 0].set(ar)
        return cls(transition, jnp.pad(ma, (1, size - 1 - len(ma))).at[0].set(1))

    def weights(self, count: int) -> Array:
        return self.responses(self.impact, count)[:, 0]

    def responses(self, start: Array, count: int) -> Array:
        """Return ``count`` states from ``start`` on, with no more shocks."""

        def stepwise(transition: Array, start: Array) -> Array:
            return lax.scan(lambda a, _: (transition @ a, a), start, length=count)[1]

        def at_once(transition: Array, start: Array) -> Array:
            return by_doubling(transition, jnp.pad(start[None], ((0, count - 1), (0, 0))))

        return by_platform(stepwise, at_once, self.transition, start)

    def _prior(self) -> Array:
        """Return the stationary covariance, or a diffuse one for a fitted model that has none."""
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
        """Run the Kalman filter on ``v``.

        Return the last state, its covariance, and the state at each t given the data up to t.

        The rows that are ``seen`` must be adjacent. The states after them are to be ignored.
        """
        return by_platform(StateSpace._stepwise, StateSpace._at_once, self, v, seen)

    def _at_once(self, v: Array, seen: Array) -> tuple[Array, Array, Array]:
        """Run the Kalman filter on all periods at once.

        Given the first state the data give all later ones, by a recursion that is the same at every
        t. So only the first state's error is filtered, by a regression on running sums.
        """
        size, prior, first = len(self.impact), self._prior(), jnp.argmax(seen)
        values, used = jnp.roll(jnp.where(seen, v, 0), -first), jnp.roll(seen, -first)
        gain, ahead = prior[0] / prior[0, 0], self.transition[0]
        first_covariance = prior - jnp.outer(gain, prior[0])
        carry = self.transition - jnp.outer(self.impact, ahead)

        # Row 0 is the state if that error is zero, and the other rows are its effects.
        start = jnp.vstack([gain * values[0], jnp.eye(size, dtype=v.dtype)])
        pushes = jnp.pad(jnp.outer(values[1:], self.impact)[:, None], ((0, 0), (0, size), (0, 0)))
        paths = by_doubling(carry, jnp.concatenate([start[None], pushes]))
        expected = jnp.where(used[:, None], lagged(paths @ ahead, 1), 0)
        surprise, slopes = values - expected[:, 0], expected[:, 1:] @ first_covariance
        gram = first_covariance[None] + cumulative(slopes[:, :, None] * slopes[:, None])
        last = jnp.maximum(seen.sum() - 1, 0)
        weights = _solved(gram, cumulative(slopes * surprise[:, None])) @ first_covariance
        states = paths[:, 0] + jnp.einsum("ti,tij->tj", weights, paths[:, 1:])
        left = (
            _solved(jnp.broadcast_to(gram[last], (size, size, size)), first_covariance)
            @ first_covariance
        )
        p = paths[last, 1:].T @ left @ paths[last, 1:]
        filtered = states[last], p, jnp.roll(jnp.where(used[:, None], states, 0), first, 0)

        # That recursion explodes if the moving average is not invertible.
        unstable = ~(jnp.abs(paths[:, 1:]).max() < 1e3)
        return where_needed(unstable, lambda: self._stepwise(v, seen), filtered)

    def _stepwise(self, v: Array, seen: Array) -> tuple[Array, Array, Array]:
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
        """Return the model of the partial sums, which come first in the state."""
        transition = jnp.pad(self.transition, ((1, 0), (1, 0)))
        transition = transition.at[0].set(transition[1].at[0].set(1))
        return StateSpace(transition, jnp.concatenate([self.impact[:1], self.impact]))


def _solved(gram: Array, right: Array) -> Array:
    """Return a solution of each linear system ``(n, k, k)``, which may be singular."""
    bordered = jnp.pad(jnp.concatenate([gram, right[..., None]], 2), ((0, 0), (0, 1), (0, 0)))
    sizes = lax.stop_gradient(jnp.diagonal(gram, 0, 1, 2).T)
    epsilon = float(jnp.finfo(gram.dtype).eps)
    return solve_gram(bordered.transpose(1, 2, 0), epsilon**0.85 * (1 + sizes)).T


def changes(y: Array, span: Span) -> tuple[Array, Array]:
    """Return a series' differences, and a mask of the periods that have one."""
    seen, y = span.inside & (span.time(y.dtype) > 0), jnp.where(span.inside, y, 0)
    return jnp.where(seen, y - jnp.roll(y, 1), 0), seen
