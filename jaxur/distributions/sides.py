"""Where a statistic rejects, and so how its distribution gives p-values and critical values."""

from typing import NamedTuple

import numpy as np

from jaxur.distributions import normal, shared_law
from jaxur.distributions.curve import BODY, SCORES, cdf, increasing, knots_of, quantile
from jaxur.runtime.aliases import AnyArray, Numeric
from jaxur.runtime.precision import namespace


class Sides(NamedTuple):
    """Where a statistic rejects, and the scale of its knots. Tuples describe several statistics.

    A test that rejects on "both" sides is a right-tailed test on the absolute value.
    """

    tail: str | tuple[str, ...]
    positive: bool | tuple[bool, ...]

    @property
    def upper(self) -> np.ndarray:
        return np.array(self.tail) != "left"

    @property
    def knot_count(self) -> int:
        return BODY

    def folded(self, stat: AnyArray) -> AnyArray:
        """Return the absolute value of a two-sided statistic, and any other as it is."""
        return abs(stat) if self.tail == "both" else stat

    def knots(self, sample: np.ndarray) -> np.ndarray:
        return knots_of(self.folded(sample), self.positive)

    def curve(self, sample: np.ndarray) -> np.ndarray:
        """Return the knots of one sample, made increasing so that they can give p-values."""
        return increasing(self.knots(sample))

    def slack(self, draws: AnyArray, stat: AnyArray) -> Numeric:
        """Return how near to the statistic a bootstrap's draw must be to tie with it."""
        return 0

    def is_beyond(self, draws: AnyArray, stat: AnyArray) -> AnyArray:
        """Return whether each of a bootstrap's draws, on a last axis, is as extreme as ``stat``."""
        xp = namespace(draws, stat)
        stat = xp.asarray(stat)
        sign = xp.asarray(np.broadcast_to(np.where(self.upper, -1, 1), stat.shape), stat.dtype)
        edge = sign * self.folded(stat) + self.slack(draws, stat)
        return sign[..., None] * self.folded(draws) <= edge[..., None]

    def pvalue(self, knots: AnyArray, stat: AnyArray) -> AnyArray:
        shared = shared_law.pvalues(knots, stat := self.folded(stat), *self)
        return cdf(knots, stat, self.positive, self.upper) if shared is None else shared

    def density(self, knots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return points and the null density at them.

        A polynomial in the score smooths the knots' noise away.
        """
        smooth = np.polynomial.Polynomial.fit(SCORES, knots[:BODY], 9, w=np.exp(-(SCORES**2) / 4))
        scores = np.linspace(-3.3, 3.3, 1000)
        x = (np.exp if self.positive else np.sinh)(increasing(smooth(scores)))
        return x, np.gradient(normal.cdf(scores), x)

    def order_statistic(self, draws: AnyArray, level: Numeric) -> AnyArray:
        """Return a bootstrap's critical value, beyond which its p-value is at most ``level``."""
        xp = namespace(draws, level)
        sign = np.broadcast_to(np.where(self.upper, -1, 1), draws.shape[:-1])[..., None]
        sign, flat = xp.asarray(sign, draws.dtype), xp.ravel(level)[(None,) * (draws.ndim - 1)]
        ordered = xp.sort(sign * self.folded(draws), -1)
        count = (~xp.isnan(draws)).sum(-1, keepdims=True)
        rank = (flat * (1 + count).astype(flat.dtype) * (1 + 1e-6)).astype(np.int32)
        critical = xp.take_along_axis(ordered, xp.clip(rank - 1, 0, draws.shape[-1] - 1), -1)
        critical = sign * xp.where((rank == 0) & (count > 0), -np.inf, critical)
        return critical.reshape(draws.shape[:-1] + np.shape(level))

    def critical_value(self, knots: AnyArray, level: Numeric) -> AnyArray:
        """Return the critical values at ``level``, whose axes come last."""
        new = (..., *[None] * np.ndim(level))
        positive, upper = np.array(self.positive)[new], self.upper[new]
        return quantile(knots[(*new, slice(None))], level, positive, upper)
