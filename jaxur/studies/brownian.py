"""Draws of Brownian motion, of the Ornstein-Uhlenbeck process and of their functionals."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.numerics.series import Series
from jaxur.numerics.trend import TERMS, ols_detrend
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, KeyLike, Numeric
from jaxur.runtime.boundary import public
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node
from jaxur.simulation import engine
from jaxur.simulation.processes import LocalToUnity
from jaxur.studies.run_options import parse_run


class Functionals(NamedTuple):
    r"""Draws ``(reps,)`` of functionals of J, the detrended process, and of W, which drives it.

    Attributes:
        square: $\int_0^1 J^2 \, dr$.
        ito: $\int_0^1 J \, dW$.
        start, end: $J(0)$ and $J(1)$.
    """

    square: AnyArray
    ito: AnyArray
    start: AnyArray
    end: AnyArray


class _Draws(Node):
    c: float
    terms: int
    steps: int
    whole: bool

    def __call__(self, keys: Array) -> Array:
        # The root exp(c/n), with this variance, samples the process exactly.
        x = jnp.asarray(self.c, float) / self.steps
        safe = jnp.where(jnp.abs(x) < 1e-6, 1, x)
        variance = jnp.where(jnp.abs(x) < 1e-6, 1 + x, jnp.expm1(2 * safe) / (2 * safe))
        process = LocalToUnity()._replace(c=self.steps * jnp.expm1(x))
        y = engine.draw_paths(process, keys, self.steps)
        y = jnp.pad(y, ((1, 0), (0, 0))) / np.sqrt(self.steps)
        dw = y[1:] - jnp.exp(x) * y[:-1]
        series = Series(y * jnp.sqrt(variance), jnp.full(1, len(y), jnp.int32), y[0], y[0])
        j = ols_detrend(series, self.terms).values
        if self.whole:
            return j
        square = (j[:-1] ** 2 + j[1:] ** 2).mean(0) / 2
        return jnp.stack([square, (j[:-1] * dw).sum(0), j[0], j[-1]])


def _draw(c: Numeric, trend: str, steps: int, reps: int, key: KeyLike, whole: bool) -> AnyArray:
    terms, steps = TERMS[options.choice("trend", trend, TERMS)], options.integer("steps", steps, 4)
    job = _Draws(options.number("c", c), terms, steps, whole)
    draws = engine.collect(job, parse_run(steps, reps, key, None, None))
    if not options.is_traced(draws) and not (np.isfinite(draws.min()) and np.isfinite(draws.max())):
        raise ValueError(f"c={c} makes the paths overflow; give a c nearer zero")
    return draws


@public
def brownian_paths(
    reps: int, *, c: float = 0.0, trend: str = "n", steps: int = 1000, key: KeyLike = 0
) -> AnyArray:
    r"""Draws ``(reps, steps + 1)`` of Brownian motion or the Ornstein-Uhlenbeck process.

    $$dJ = c J \, dr + dW, \qquad J(0) = 0, \qquad 0 \le r \le 1$$

    Args:
        reps: The number of paths.
        c: At 0 the process is Brownian motion, and below 0 it reverts to zero.
        trend: ``"c"`` demeans each path, ``"ct"`` detrends it, and ``"n"`` leaves it as it is.
        steps: The number of equal steps from 0 to 1.

    >>> import jaxur as ju
    >>> ju.brownian_paths(5, c=-3, steps=100).shape
    (5, 101)
    """
    paths = _draw(c, trend, steps, reps, key, whole=True)
    return namespace(paths).transpose(paths)


@public
def brownian_functionals(
    reps: int, *, c: float = 0.0, trend: str = "n", steps: int = 1000, key: KeyLike = 0
) -> Functionals:
    r"""Functionals of the paths of ``brownian_paths``, with an error of the order of 1/steps.

    The limit of the Dickey-Fuller t-ratio, for one, is

    $$c \sqrt{\text{square}} + \frac{\text{ito}}{\sqrt{\text{square}}}$$

    The arguments are those of ``brownian_paths``.

    >>> import numpy as np, jaxur as ju
    >>> f = ju.brownian_functionals(50_000, trend="c")
    >>> print(f"{np.quantile(f.ito / f.square**0.5, 0.05):.1f}")
    -2.9
    """
    return Functionals(*_draw(c, trend, steps, reps, key, whole=False))
