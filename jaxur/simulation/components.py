"""Processes with unobserved levels and seasons: the nulls of stationarity and seasonal tests."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxur.numerics.recursions import cumulative, first_order, quasi_differences
from jaxur.runtime import options
from jaxur.simulation import draws
from jaxur.simulation.processes import ArmaDriven, Draws, Linear


def _by_year(x: Array, period: int) -> Array:
    return jnp.pad(x, (0, -len(x) % period)).reshape(-1, period)


class LocalLevel(ArmaDriven):
    r"""Stationary errors around a level that drifts. The default is Gaussian white noise.

    $$y_t = v_t + \frac{c}{T} w_t$$

    Here $w_t$ is a Gaussian random walk, and the errors $v_t$ are those of ``LocalToUnity``.

    Args:
        c: How fast the level drifts. At 0 the series is stationary.
        period: Above 1, the seasonal pattern drifts instead: the last ``period`` values of $w_t$
            sum to a standard normal draw.

    >>> import jaxur as ju
    >>> ju.LocalLevel(c=10, ar=0.5).sample(0, 100).shape
    (100,)
    """

    period: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(period=options.integer("period", self.period, 1))

    def _root_rate(self) -> int:
        return 0

    def _hides_draws(self) -> bool:
        return True

    def _errors_behind(self, y: Array) -> Array:
        return y

    def _draws(self, key: Array, nobs: int) -> Draws:
        drawn, level = super()._draws(key, nobs), jax.random.fold_in(key, 2**32 - 2)
        return drawn._replace(steps=jnp.c_[drawn.steps, draws.normal(level, nobs)])

    def _shocks_of(self, drawn: Draws) -> tuple[Array, Array]:
        steps = drawn.steps[:, 1]
        steps = jnp.diff(steps, prepend=0) if self.period > 1 else steps
        walk = cumulative(_by_year(steps, self.period)).reshape(-1)[: len(steps)]
        return self._errors(drawn), walk

    def _path(self, shocks: tuple[Array, Array], nobs: int) -> Array:
        return shocks[0] + self.c / nobs * shocks[1]

    def _coarse(self, paths: Array) -> Array:
        return paths[::2] + paths[1::2]


class SeasonalWalk(ArmaDriven):
    r"""A seasonal random walk from zero, with the errors $v_t$ of ``LocalToUnity``.

    $$y_t = \left(1 + \frac{s c}{T}\right) y_{t-s} + v_t$$

    At c = 0 it has a unit root at frequency zero and at every seasonal frequency.

    Args:
        c: The local parameter of all the roots.
        period: $s$, the observations in a cycle.

    >>> import jaxur as ju
    >>> ju.SeasonalWalk(period=12).sample(0, 100).shape
    (100,)
    """

    period: int = 4

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(period=options.integer("period", self.period, 1))

    def _root_rate(self) -> int:
        return self.period

    def _errors_behind(self, y: Array) -> Array:
        return quasi_differences(y, self.period * self.c / len(y), self.period)

    def _shocks_of(self, drawn: Draws) -> Array:
        return _by_year(self._errors(drawn), self.period)

    def _path(self, shocks: Array, nobs: int) -> Array:
        return first_order(self.period * self.c / nobs, shocks).reshape(-1)[:nobs]

    def _coarse(self, paths: Array) -> Array:
        return paths.reshape(-1, self.period, paths.shape[1])[1::2].reshape(-1, paths.shape[1])


class DominantDrift(Linear):
    """A walk under a trend of this degree, so steep that a steeper one would change no test."""

    degree: int
    c: float = 0.0

    def _draws(self, key: Array, nobs: int) -> Draws:
        return Draws(draws.normal(key, nobs)[:, None], jnp.zeros(0))

    def _shocks_of(self, drawn: Draws) -> Array:
        return drawn.steps[:, 0]

    def _path(self, shocks: Array, nobs: int) -> Array:
        time = jnp.arange(1, nobs + 1, dtype=float) / nobs
        walk = first_order(self.c / nobs, shocks)
        return walk + 1000 * self.degree**2 * nobs**0.5 * time**self.degree
