"""Serially uncorrelated shocks. Any function ``(key, nobs) -> array`` can stand in for one."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax

from jaxur.runtime import options, portable
from jaxur.runtime.platform import by_platform
from jaxur.runtime.pytree import Node
from jaxur.simulation import draws

Innovations = Callable[[Array, int], Array]


def checked(innovations: Innovations) -> Innovations:
    if not callable(innovations) or isinstance(innovations, type):
        raise ValueError(
            "innovations must be Gaussian(), StudentT(...), GARCH(...), VarianceBreak(...) or a "
            f"function (key, nobs) -> array; got {innovations!r}"
        )
    return innovations


def draw(innovations: Innovations, key: Array, nobs: int) -> Array:
    def drawn(key: Array) -> Array:
        return jnp.asarray(innovations(key, nobs), float)

    return drawn(key) if type(innovations).__module__ == __name__ else portable.call(drawn, key)


class Gaussian(Node):
    """Independent standard normal innovations."""

    def __call__(self, key: Array, nobs: int) -> Array:
        return draws.normal(key, nobs)


class StudentT(Node):
    """Independent Student-t innovations, scaled to unit variance when ``df`` exceeds 2.

    Args:
        df: The degrees of freedom, which must be positive.
    """

    df: float

    def __post_init__(self) -> None:
        self._set(df=options.number("df", self.df))
        options.require("df", self.df, self.df > 0, "positive")

    def __call__(self, key: Array, nobs: int) -> Array:
        precision = jnp.where(self.df > 2, 1 - 2 / self.df, 1)
        return draws.student_t(key, nobs, self.df) * jnp.sqrt(precision)


class GARCH(Node):
    r"""GARCH(1, 1) innovations of unit variance.

    With $z_t$ a draw of ``innovations``, and from $h_1 = 1$,

    $$e_t = \sqrt{h_t} z_t, \qquad h_t = 1 - \alpha - \beta + \alpha e_{t-1}^2 + \beta h_{t-1}$$

    Args:
        alpha: The weight of the last squared shock, at least 0.
        beta: The weight of the last variance, at least 0. The two must sum to less than 1.
        innovations: The law of $z_t$.
    """

    alpha: float
    beta: float
    innovations: Innovations = Gaussian()

    def __post_init__(self) -> None:
        alpha, beta = options.number("alpha", self.alpha), options.number("beta", self.beta)
        self._set(alpha=alpha, beta=beta, innovations=checked(self.innovations))
        stationary = (alpha >= 0) & (beta >= 0) & (alpha + beta < 1)
        options.require(
            "alpha and beta", (alpha, beta), stationary, "at least 0 with a sum below 1"
        )

    def __call__(self, key: Array, nobs: int) -> Array:
        def step(variance: Array, draw: Array) -> tuple[Array, Array]:
            shock = jnp.sqrt(variance) * draw
            return 1 + self.alpha * (shock**2 - 1) + self.beta * (variance - 1), shock

        def at_once(z: Array) -> Array:
            """Run the variance recursion in parallel: steps map h to a h + b, and compose."""
            maps = self.alpha * z**2 + self.beta, jnp.full_like(z, 1 - self.alpha - self.beta)
            a, b = lax.associative_scan(lambda f, g: (g[0] * f[0], g[0] * f[1] + g[1]), maps)
            return jnp.sqrt(jnp.append(1, (a + b)[:-1])) * z

        z = draw(self.innovations, key, nobs)
        return by_platform(lambda z: lax.scan(step, jnp.ones(()), z)[1], at_once, z)


class VarianceBreak(Node):
    """Innovations whose standard deviation is ``scale`` times larger after the fraction ``at``.

    Args:
        scale: The standard deviation after the break, over that before it.
        at: The share of the sample that comes before the break.
        innovations: The draws that are scaled.
    """

    scale: float
    at: float = 0.5
    innovations: Innovations = Gaussian()

    def __post_init__(self) -> None:
        scale, at = options.number("scale", self.scale), options.number("at", self.at)
        self._set(scale=scale, at=at, innovations=checked(self.innovations))
        options.require("scale", scale, scale > 0, "positive")
        options.require("at", at, (at > 0) & (at < 1), "a fraction between 0 and 1")

    def __call__(self, key: Array, nobs: int) -> Array:
        after = jnp.arange(nobs, dtype=float) + 0.5 > self.at * nobs
        return draw(self.innovations, key, nobs) * jnp.where(after, self.scale, 1)
