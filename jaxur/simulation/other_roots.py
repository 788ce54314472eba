"""Processes whose memory is not that of a root within 1/T of one."""

import dataclasses
from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.numerics.recursions import first_order, quasi_differences
from jaxur.runtime import options
from jaxur.runtime.aliases import Numeric
from jaxur.simulation.innovations import Gaussian, Innovations
from jaxur.simulation.processes import ArmaDriven, Draws


class _OfErrors(ArmaDriven):
    """A filter of ARMA errors. Its own fields come before these."""

    c: float = dataclasses.field(default=0.0, kw_only=True)
    ar: float | Sequence[float] = dataclasses.field(default=(), kw_only=True)
    ma: float | Sequence[float] = dataclasses.field(default=(), kw_only=True)
    innovations: Innovations = dataclasses.field(default=Gaussian(), kw_only=True)

    def _shocks_of(self, drawn: Draws) -> Array:
        return self._errors(drawn)


class Fractional(_OfErrors):
    r"""A fractionally integrated series from zero, with the errors $v_t$ of ``LocalToUnity``.

    $$\left(1 - \left(1 + \frac{c}{T}\right) L\right)^d y_t = v_t$$

    The errors before $t = 1$ do not enter, which is known as type II. At c = 0 the series is
    I($d$), and at d = 1 it is ``LocalToUnity``.

    Args:
        d: The order of integration. Below 1/2 the series becomes stationary, and below 1 it
            reverts to its mean.
        c: The local parameter of the root.

    >>> import jaxur as ju
    >>> ju.Fractional(0.7, ar=0.3).sample(0, 100).shape
    (100,)
    """

    d: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(d=options.number("d", self.d))
        options.require("d", self.d, abs(self.d) <= 3, "from -3 to 3")

    def _filtered(self, x: Array, d: Numeric) -> Array:
        size, lag = len(x), jnp.arange(1, len(x), dtype=x.dtype)
        weights = jnp.cumprod(jnp.append(1, (lag - 1 + d) / lag * (1 + self.c / size)))
        waves = jnp.fft.rfft(weights.astype(x.dtype), 2 * size) * jnp.fft.rfft(x, 2 * size)
        return jnp.fft.irfft(waves, 2 * size)[:size]

    def _errors_behind(self, y: Array) -> Array:
        return self._filtered(y, -self.d)

    def _path(self, shocks: Array, nobs: int) -> Array:
        return self._filtered(shocks, self.d)


class MildlyExplosive(_OfErrors):
    r"""An autoregression whose root nears one slowly (Phillips and Magdalinos 2007).

    $$y_t = \left(1 + \frac{c}{T^\alpha}\right) y_{t-1} + v_t$$

    The errors $v_t$ are those of ``LocalToUnity``.

    Args:
        c: Above 0 the series is mildly explosive, and below 0 it is mildly integrated.
        exponent: $\alpha$, from 0 to 1. At 1 the root is local to unity, and at 0 it is fixed.
        initial: $y_0$.

    >>> import jaxur as ju
    >>> ju.MildlyExplosive(c=1, exponent=0.6).sample(0, 100).shape
    (100,)
    """

    c: float = 1.0
    exponent: float = 0.75
    initial: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(**{k: options.number(k, getattr(self, k)) for k in ("exponent", "initial")})
        power = self.exponent
        options.require("exponent", power, (power >= 0) & (power <= 1), "from 0 to 1")

    def _root_rate(self) -> int:
        return 0

    def _check_root(self, nobs: float, c: Numeric = None) -> None:
        if not options.is_traced(c := self.c if c is None else c, self.exponent):
            least = -2 * nobs**self.exponent
            where = f"above {least:g} at nobs={nobs}, where the root is -1"
            options.require("c", float(np.min(c)), np.min(c) > least, where)

    def _errors_behind(self, y: Array) -> Array:
        return quasi_differences(y, self.c / len(y) ** self.exponent)

    def _path(self, shocks: Array, nobs: int) -> Array:
        return first_order(self.c / nobs**self.exponent, shocks, self.initial)
