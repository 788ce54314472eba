"""Functionals of a vector Brownian motion, and with them the limits of the rank tests."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxur.cointegration.rank.reduced_rank import CASES
from jaxur.numerics.least_squares.factor import Columns, factor, spectrum
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, KeyLike, Numeric
from jaxur.runtime.arrays import vmap
from jaxur.runtime.boundary import public
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node
from jaxur.simulation import engine
from jaxur.simulation.walks import RandomWalks
from jaxur.studies.run_options import parse_run


class VectorFunctionals(NamedTuple):
    r"""Draws of functionals of F, which is made of the process J, and of W, which drives J.

    Attributes:
        square: $\int_0^1 F F' \, dr$, as ``(reps, k, k)``.
        ito: $\int_0^1 F \, dW'$, as ``(reps, k, m)``.
        eigenvalues: Those of $\int dJ F' (\int F F')^{-1} \int F \, dJ'$ from the largest down, as
            ``(reps, m)``.
    """

    square: AnyArray
    ito: AnyArray
    eigenvalues: AnyArray

    @property
    def trace(self) -> AnyArray:
        """The sum of the eigenvalues, which is the limit of Johansen's trace statistic."""
        return self.eigenvalues.sum(-1)

    @property
    def max_eigen(self) -> AnyArray:
        """The largest eigenvalue, which is the limit of his other statistic."""
        return self.eigenvalues[..., 0]


class _Draws(Node):
    c: float
    dim: int
    trend: str
    steps: int

    def _of_one(self, walks: Array) -> Array:
        """Compute the three figures, as rows of one matrix, from a path ``(m, steps)``."""
        (free, powers), n = CASES[self.trend], self.steps
        j = jnp.pad(walks, ((0, 0), (1, 0))) / np.sqrt(n)
        before, dj = j[:, :-1], jnp.diff(j)
        dw = dj.at[0].add(-self.c / n * before[0])
        time = (np.arange(n) / n)[None] ** np.arange(3)[:, None]
        if powers > free:  # a restricted term joins the levels
            f = jnp.vstack([before, jnp.asarray(time[free], j.dtype)])
        else:  # and a free one adds up to a higher power, which dominates one series
            f = jnp.vstack([before[:-1], jnp.asarray(time[free], j.dtype)]) if free else before
        basis = jnp.asarray(np.linalg.qr(time[:free].T)[0], j.dtype)
        f = f - (f @ basis) @ basis.T
        inverse = factor(Columns(f, jnp.full(len(f), jnp.finfo(f.dtype).tiny))).inverse
        scores = inverse.T @ (f @ dj.T)
        eigenvalues = spectrum(n * scores.T @ scores)[0]
        last = jnp.pad(eigenvalues, (len(f), 0))[None]
        return jnp.vstack([jnp.hstack([f @ f.T / n, f @ dw.T]), last])

    def __call__(self, keys: Array) -> Array:
        paths = engine.draw_paths(RandomWalks(self.dim)._replace(c=self.c), keys, self.steps)
        return jnp.moveaxis(vmap(self._of_one)(paths.T), 0, -1)


@public
def vector_functionals(
    reps: int, dim: int, *, c: Numeric = 0.0, trend: str = "n", steps: int = 1000, key: KeyLike = 0
) -> VectorFunctionals:
    r"""Functionals of $m$ independent Brownian motions, with an error of the order of 1/steps.

    They give the limits of ``johansen`` with $m$ common trends (Johansen 1995, theorem 6.1).

    Args:
        dim: The number $m$ of series in $J$.
        c: The first series is the Ornstein-Uhlenbeck process of ``brownian_paths`` with this c,
            which gives the local power against one more relation.
        trend: The case of ``johansen``. Under ``"n"``, $F$ is $J$. Under ``"rc"`` it is $(J, 1)$,
            and under ``"rt"`` it is $(J, r)$ demeaned. Under ``"c"`` it is $J$ with $r$ in the
            place of its last series, demeaned. Under ``"ct"`` it has $r^2$ there, and is detrended.

    The other arguments are those of ``brownian_paths``.

    >>> import numpy as np, jaxur as ju
    >>> f = ju.vector_functionals(20_000, 2, trend="rc")
    >>> print(f"{np.quantile(f.trace, 0.95):.0f}")
    20
    """
    dim = options.integer("dim", dim, 1)
    steps = options.integer("steps", steps, 2 * dim + 4)
    c = options.number("c", c)
    options.require("c", c, (c > -steps) & (c < 30), "between -steps and 30")
    job = _Draws(c, dim, options.choice("trend", trend, CASES), steps)
    draws = engine.collect(job, parse_run(steps * dim, reps, key, None, None))
    rows = namespace(draws).moveaxis(draws, -1, 0)
    return VectorFunctionals(rows[:, :-1, :-dim], rows[:, :-1, -dim:], rows[:, -1, -dim:])
