"""The distribution of a statistic of which nothing is known, as many of its simulated quantiles.

The spline of ``curve`` wants a smooth law on a known scale. A user's statistic may have any scale,
any skew, and ties. So its knots are twelve times as close and are joined by straight lines, and
no p-value goes beyond the last of them. They are those of the statistic *turned* so that it rejects
for small values.
"""

from typing import Any

import numpy as np

from jaxur.distributions import curve
from jaxur.runtime.precision import namespace

_CLOSER = 12
_STEP = curve.STEP / _CLOSER
SCORES = np.linspace(curve.SCORES[0], curve.SCORES[-1], _CLOSER * (curve.BODY - 1) + 1)


def _at(knots: Any, index: Any) -> Any:
    xp = namespace(knots, index)
    knots = xp.broadcast_to(knots, (*index.shape, len(SCORES)))
    return xp.take_along_axis(knots, xp.clip(index, 0, len(SCORES) - 1)[..., None], -1)[..., 0]


class EmpiricalSides(curve.Sides):
    """Those of one statistic."""

    @property
    def knot_count(self) -> int:
        return len(SCORES)

    def _signed(self, value: Any) -> Any:
        return -value if self.upper else value

    def curve(self, sample: np.ndarray) -> np.ndarray:
        turned = np.sort(self._signed(self.folded(sample[np.isfinite(sample)])))
        rank = np.round(curve.special(np).ndtr(SCORES) * (len(turned) + 1)).astype(int)
        return np.asarray(turned[np.clip(rank - 1, 0, len(turned) - 1)], float)

    def pvalue(self, knots: Any, stat: Any) -> Any:
        """At a tie it counts the whole of it, so that the test keeps to its level."""
        xp = namespace(knots, stat)
        missing = xp.isnan(stat) | xp.isnan(knots[..., 0])
        x = xp.where(missing, 0, self._signed(self.folded(stat)))
        knots = xp.where(missing[..., None], 0, knots)
        index = (knots <= x[..., None]).sum(-1).astype(np.int32) - 1
        before, low, high = (_at(knots, index + i) for i in (-1, 0, 1))
        rise = xp.where(high > low, (x - low) / xp.where(high > low, high - low, 1), 0)
        rise = xp.where((x == low) & (low == before), 1, rise)
        steps = xp.clip(index.astype(x.dtype) + rise, 0, len(SCORES) - 1)
        return xp.where(missing, xp.nan, curve.special(xp).ndtr(float(SCORES[0]) + _STEP * steps))

    def critical_value(self, knots: Any, level: Any) -> Any:
        """It is infinite at a level beyond the knots."""
        xp = namespace(knots, level)
        shape, new = (*knots.shape[:-1], *np.shape(level)), (..., *[None] * np.ndim(level))
        score = xp.asarray(curve.special(namespace(level)).ndtri(level), knots.dtype)
        steps = xp.broadcast_to((score - float(SCORES[0])) / _STEP, shape)
        index, knots = xp.floor(steps), knots[(*new, slice(None))]
        low, high = (_at(knots, index.astype(np.int32) + i) for i in (0, 1))
        beyond = xp.where(steps < 0, -np.inf, xp.where(steps > len(SCORES) - 1, np.inf, 0))
        return self._signed(low + (steps - index) * (high - low) + beyond.astype(knots.dtype))

    def density(self, knots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        kept = slice(_CLOSER, -_CLOSER + 1, _CLOSER // 2)
        points, last = np.unique(knots[kept][::-1], return_index=True)
        mass = np.diff(curve.special(np).ndtr(SCORES[kept][::-1][last]))
        middles = (points[1:] + points[:-1]) / 2
        if len(middles) < 2:
            raise ValueError("the statistic takes too few values to have a density")
        x = np.linspace(middles[0], middles[-1], 1000)
        density = np.interp(x, middles, mass / np.diff(points))
        return (-x[::-1], density[::-1]) if self.upper else (x, density)
