"""Serially uncorrelated shocks. Any function ``(key, nobs) -> array`` can stand in for one.

One that also has a ``log_density``, from a path's shocks to the logarithm of their joint density,
lets a study weight its paths.
"""

import math
from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax
from jax.random import fold_in
from jax.scipy.special import gammaln

from jaxur.numerics.recursions import first_order
from jaxur.runtime import options, portable
from jaxur.runtime.platform import by_platform
from jaxur.runtime.pytree import Node
from jaxur.simulation import draws
from jaxur.simulation.fields import in_whole_steps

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


def has_density(innovations: Innovations) -> bool:
    """Return whether these shocks, and any that they are made of, have a ``log_density``.

    A subclass that draws in its own way does not inherit one.
    """
    if isinstance(innovations, Node):
        drawing = next(base for base in type(innovations).__mro__ if "__call__" in vars(base))
        if drawing.__module__ != __name__ and "log_density" not in vars(drawing):
            return False
    if isinstance(innovations, GARCH | VarianceBreak):
        return has_density(innovations.innovations)
    return callable(getattr(innovations, "log_density", None))


def is_normal(innovations: Innovations) -> bool:
    """Return whether these shocks are independent and normal, with any variances."""
    if type(innovations) is VarianceBreak:
        return is_normal(innovations.innovations)
    return type(innovations) is Gaussian


def deviations(innovations: Innovations, nobs: int) -> Array:
    """Return the standard deviation in each period, of shocks that are ``is_normal``."""
    if type(innovations) is VarianceBreak:
        return innovations._scales(nobs) * deviations(innovations.innovations, nobs)
    return jnp.ones(nobs)


def one_number(log_density: Array) -> Array:
    """Return what a ``log_density`` gave, and raise unless it is one number."""
    if jnp.ndim(log_density):
        raise ValueError(
            "log_density must return one number, for the whole path; got the shape "
            f"{jnp.shape(log_density)}. Sum it over the periods"
        )
    return log_density


def log_density_of(innovations: Innovations, shocks: Array) -> Array:
    return one_number(innovations.log_density(shocks))  # type: ignore[attr-defined]


class Gaussian(Node):
    """Independent standard normal innovations."""

    def __call__(self, key: Array, nobs: int) -> Array:
        return draws.normal(key, nobs)

    def log_density(self, shocks: Array) -> Array:
        """The logarithm of the joint density of one path's shocks.

        Args:
            shocks: The shocks, ``(nobs,)``.
        """
        return -((shocks**2).sum() + len(shocks) * math.log(2 * math.pi)) / 2


class StudentT(Node):
    """Independent Student-t innovations, scaled to unit variance when ``df`` exceeds 2.

    Args:
        df: The degrees of freedom, which must be positive.
    """

    df: float

    def __post_init__(self) -> None:
        self._set(df=options.number("df", self.df))
        options.require("df", self.df, self.df > 0, "positive")

    def _precision(self) -> Array:
        return jnp.where(self.df > 2, 1 - 2 / self.df, 1)

    def __call__(self, key: Array, nobs: int) -> Array:
        return draws.student_t(key, nobs, self.df) * jnp.sqrt(self._precision())

    def _of_normals(self, first: Array, second: Array) -> Array:
        """Turn two independent normal numbers into one shock that follows the first closely."""
        squared = first**2 + second**2 + 1e-30
        return first * jnp.sqrt(
            self.df * self._precision() * jnp.expm1(squared / self.df) / squared
        )

    def log_density(self, shocks: Array) -> Array:
        """The logarithm of the joint density of one path's shocks.

        Args:
            shocks: The shocks, ``(nobs,)``.
        """
        spread, shocks = self.df * self._precision(), jnp.asarray(shocks, float)
        constant = gammaln((self.df + 1) / 2) - gammaln(self.df / 2) - jnp.log(math.pi * spread) / 2
        return len(shocks) * constant - (self.df + 1) / 2 * jnp.log1p(shocks**2 / spread).sum()

    def _log_kernel(self, shocks: Array) -> Array:
        """Return ``log_density`` less its constant, from few logarithms, each of a product.

        A product overflows only where the density is negligible.
        """
        factors, most = 1 + shocks**2 * (1 / (self.df * self._precision())), shocks.itemsize * 2 + 4
        count = len(shocks) // most
        products = math.prod(factors[i * count : (i + 1) * count] for i in range(most))
        logs = jnp.log(products).sum() + jnp.log(factors[most * count :].prod())
        return -(self.df + 1) / 2 * logs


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

    def log_density(self, shocks: Array) -> Array:
        """The logarithm of the joint density of one path's shocks, if $z_t$ has a density.

        Args:
            shocks: The shocks, ``(nobs,)``.
        """
        news = 1 - self.alpha - self.beta + self.alpha * shocks[:-1] ** 2
        variance = first_order(self.beta - 1, jnp.append(1, news))
        return (
            log_density_of(self.innovations, shocks / jnp.sqrt(variance))
            - jnp.log(variance).sum() / 2
        )


class StochasticVolatility(Node):
    r"""Innovations of unit variance whose log variance is a stationary autoregression.

    With $z_t$ a draw of ``innovations``, and $h_t$ of mean zero and variance $v$,

    $$e_t = \exp\left(\frac{h_t}{2} - \frac{v}{4}\right) z_t, \qquad
    h_t = \phi h_{t-1} + \sigma \eta_t$$

    Args:
        persistence: $\phi$, between -1 and 1.
        volatility: $\sigma$, at least 0. The $\eta_t$ are standard normal.
        leverage: The correlation of $z_t$ with $\eta_{t+1}$. Unless it is 0, the variance is
            exactly one only for Gaussian $z_t$.
        innovations: The law of $z_t$.
    """

    persistence: float = 0.95
    volatility: float = 0.25
    leverage: float = 0.0
    innovations: Innovations = Gaussian()

    def __post_init__(self) -> None:
        names = ("persistence", "volatility", "leverage")
        self._set(**{name: options.number(name, getattr(self, name)) for name in names})
        self._set(innovations=checked(self.innovations))
        options.require("volatility", self.volatility, self.volatility >= 0, "at least 0")
        for name, value in (("persistence", self.persistence), ("leverage", self.leverage)):
            options.require(name, value, abs(value) < 1, "between -1 and 1")

    def __call__(self, key: Array, nobs: int) -> Array:
        z, own = draw(self.innovations, key, nobs), draws.normal(fold_in(key, 2**32 - 3), nobs)
        spread = self.volatility / jnp.sqrt(1 - self.persistence**2)
        news = self.leverage * z[:-1] + jnp.sqrt(1 - self.leverage**2) * own[1:]
        h = first_order(self.persistence - 1, jnp.append(spread * own[0], self.volatility * news))
        return jnp.exp(h / 2 - spread**2 / 4) * z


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

    _stepwise = ("at",)

    def __post_init__(self) -> None:
        scale, at = options.number("scale", self.scale), options.number("at", self.at)
        self._set(scale=scale, at=at, innovations=checked(self.innovations))
        options.require("scale", scale, scale > 0, "positive")
        options.require("at", at, (at > 0) & (at < 1), "a fraction between 0 and 1")

    def _scales(self, nobs: int) -> Array:
        at = in_whole_steps(self, "at", "periods")
        return jnp.where(jnp.arange(nobs, dtype=float) + 0.5 > at * nobs, self.scale, 1)

    def __call__(self, key: Array, nobs: int) -> Array:
        return draw(self.innovations, key, nobs) * self._scales(nobs)

    def log_density(self, shocks: Array) -> Array:
        """The logarithm of the joint density of one path's shocks, if the scaled draws have one.

        Args:
            shocks: The shocks, ``(nobs,)``.
        """
        scales = self._scales(len(shocks))
        return log_density_of(self.innovations, shocks / scales) - jnp.log(scales).sum()
