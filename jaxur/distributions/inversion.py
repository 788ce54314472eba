"""The exact law of a ratio of quadratic forms in normal variables.

P(A/B > r) is P(Q > 0) for Q = A - r B, the integral of M(s) / (2 pi i s) along a line to the right
of zero, where M(s) = (det(P - s Q) / det P)^(-1/2). This is the inversion of Gil-Pelaez and Imhof,
moved off the imaginary axis. The line passes near the saddle point, which gives small tail
probabilities their relative accuracy, and bends to the side on which the integrand dies away.
The trapezoid rule then converges exponentially.
"""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxur.distributions import normal
from jaxur.distributions.determinant import Pencil
from jaxur.numerics.quadratic_forms import Form, Ratio
from jaxur.numerics.roots import increasing_root
from jaxur.runtime.aliases import Numeric
from jaxur.runtime.arrays import is_numpy, jnp, lax

_BEND = np.pi / 8  # half of the angle within which a normal characteristic function decays
_STEP = 0.125  # for an error of exp(-2 pi _BEND / _STEP), about 3e-9


def _by_complex_steps(cumulant: Callable[[Any], Any]) -> tuple[Any, Any]:
    """Return a mean and a standard deviation from their generating function, with no derivative.

    At a small ih it rises by ih mean - h^2 variance / 2. The variance needs the least step that
    stands clear of rounding, and it only has to place the line.
    """
    steps = np.r_[0, 1e-60, 16.0 ** np.arange(-10, 11)]
    rises = (values := cumulant(1j * steps)) - values[0]
    i = np.argmax(-rises.real > 1e-6)
    return rises[1].imag / steps[1], np.sqrt(-2 * rises[i].real) / steps[i]


class RatioLaw:
    """The law of a pencil's ratio of quadratic forms.

    With several ``copies``, which are independent, it is the law of the sum of their numerators
    over that of their denominators.
    """

    def __init__(
        self, pencil: Any, nobs: int, positive: Numeric = False, copies: Numeric = 1
    ) -> None:
        self.pencil, self.positive, self.copies = pencil, positive, copies
        # With few observations the integrand decays only as a power, and needs a longer line.
        self.nodes = 80 if nobs >= 64 else 256

    @classmethod
    def of(cls, ratio: Ratio, precision: Form, copies: Numeric = 1) -> "RatioLaw":
        """Return the law of ``ratio``, when its coordinates have the given precision."""
        pencil = Pencil.of(ratio.constraints, precision, ratio.numerator, ratio.denominator)
        return cls(pencil, len(precision.diagonal), ratio.positive, copies)

    def _moments(self, r: Array) -> tuple[Array, Array]:
        """Return the mean and standard deviation of (A - r B) / 2. They carry no gradient."""
        pencil, r = lax.stop_gradient((self.pencil, r))

        def cumulant(s: Array) -> Array:
            return -self.copies * pencil.log_determinant(s[None], r)[0][0] / 2

        if is_numpy():
            return _by_complex_steps(lambda s: -self.copies * pencil.log_determinant(s, r)[0] / 2)
        zero, one = jnp.zeros_like(r), jnp.ones_like(r)
        mean, variance = jax.jvp(lambda s: jax.jvp(cumulant, (s,), (one,))[1], (zero,), (one,))
        return mean, jnp.sqrt(jnp.abs(variance))

    def _crossing(self, r: Array, unit: Array) -> tuple[Array, Array]:
        """Find where the line crosses the real axis, and the integrand's peak width there."""
        pencil, r = lax.stop_gradient((self.pencil, r))
        s = unit * 2.0 ** np.arange(-3, 28)
        log_det, definite = pencil.log_determinant(s, r)
        height = -self.copies * log_det / 2 - jnp.log(jnp.abs(s))
        # A point counts only if the next one is short of the first singularity too.
        clear = jnp.cumsum(~(definite & jnp.isfinite(height)))[2:] == 0
        i = 1 + jnp.argmin(jnp.where(clear, height[1:-1], jnp.inf))
        curvature = (height[i + 1] - 3 * height[i] + 2 * height[i - 1]) * 4 / 3  # times s^2
        return s[i], jnp.abs(s[i]) * jnp.minimum(1.5 / jnp.sqrt(jnp.abs(curvature)), 1)

    def tails(self, r: Array) -> tuple[Array, Array]:
        """Return P(ratio <= r) and P(ratio > r). The smaller is the one that is computed."""
        mean, sd = self._moments(r)
        side = jnp.where(mean > 0, -1, 1).astype(r.dtype)
        crossing, width = self._crossing(r, side / sd)
        bulk = lax.stop_gradient(self.pencil.bulk[0] - r * self.pencil.bulk[1])
        lean, rise = jnp.where(bulk > 0, -1, 1).astype(r.dtype) * np.sin(_BEND), np.cos(_BEND)
        t = _STEP * (jnp.arange(self.nodes, dtype=r.dtype) + 0.5)
        s = lax.complex(crossing + width * lean * (jnp.cosh(t) - 1), width * rise * jnp.sinh(t))
        ds = lax.complex(width * lean * jnp.sinh(t), width * rise * jnp.cosh(t))
        log_det = self.copies * self.pencil.log_determinant(jnp.pad(s, (1, 0)), r)[0]
        terms = (jnp.exp((log_det[0] - log_det[1:]) / 2) * ds / s).imag
        tail = jnp.clip(side * terms.sum() * _STEP / np.pi, 0, 1)
        return jnp.where(side < 0, tail, 1 - tail), jnp.where(side < 0, 1 - tail, tail)

    def _score(self, r: Array) -> Array:
        """Return the normal score of the cdf, which is nearly linear in r or its logarithm."""
        below, above = self.tails(r)
        score = normal.quantile(
            jnp.maximum(jnp.minimum(below, above), jnp.finfo(r.dtype).tiny ** 0.5)
        )
        return jnp.where(below < above, score, -score)

    def quantile(self, probability: Array, upper: bool = False) -> Array:
        """Return the r with this probability below it, or above it if ``upper``."""
        target = normal.quantile(probability) * (-1 if upper else 1)
        at_zero, at_one = (self._moments(jnp.asarray(r, target.dtype))[0] for r in (0, 1))
        centre = at_zero / (at_zero - at_one)
        spread = self._moments(centre)[1] / (at_zero - at_one)
        positive = lax.stop_gradient(self.positive & (centre > 0))
        growth = jnp.sqrt(jnp.log1p((spread / jnp.where(positive, centre, 1)) ** 2))

        def value(x: Array) -> Array:
            """Approximate the quantile at the normal score x."""
            lognormal = centre * jnp.exp(growth * jnp.where(positive, x - growth / 2, 0))
            return jnp.where(positive, lognormal, centre + spread * x)

        def gap(x: Array) -> Array:
            return self._score(value(x)) - target

        return value(increasing_root(gap, lax.stop_gradient(target)))
