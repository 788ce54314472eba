"""The distribution of a statistic of which nothing is known, as many of its simulated quantiles.

The spline of ``curve`` wants a smooth law on a known scale. A user's statistic may have any scale,
any skew, and ties. So its knots are twelve times as close and are joined by straight lines, and
no p-value goes beyond the last of them. They are those of the statistic *turned* so that it rejects
for small values.

A tie in a statistic such as a share survives rounding only roughly, and least well in float32. So a
value within ``_rounding`` of a tie counts as part of it.
"""

import numpy as np

from jaxur.distributions import curve
from jaxur.distributions.normal import special
from jaxur.distributions.sides import Sides
from jaxur.runtime.aliases import AnyArray, Numeric
from jaxur.runtime.precision import namespace

_CLOSER = 12
_STEP = curve.STEP / _CLOSER
SCORES = np.linspace(curve.SCORES[0], curve.SCORES[-1], _CLOSER * (curve.BODY - 1) + 1)


def _at(knots: AnyArray, index: AnyArray) -> AnyArray:
    xp = namespace(knots, index)
    knots = xp.broadcast_to(knots, (*index.shape, len(SCORES)))
    return xp.take_along_axis(knots, xp.clip(index, 0, len(SCORES) - 1)[..., None], -1)[..., 0]


def _rounding(knots: AnyArray, x: AnyArray) -> AnyArray:
    return 1e-6 * abs(x) + 1e-5 * (knots[..., -3 * _CLOSER] - knots[..., 3 * _CLOSER])


class EmpiricalSides(Sides):
    """The ``Sides`` of statistics whose distributions are kept as empirical quantiles."""

    @property
    def knot_count(self) -> int:
        return len(SCORES)

    def _signed(self, value: AnyArray, later_axes: int = 0) -> AnyArray:
        """Turn the values, in which so many axes follow that of any labels."""
        if isinstance(self.tail, str):
            return -value if self.upper else value
        upper = np.broadcast_to(self.upper[(..., *[None] * later_axes)], value.shape)
        return namespace(value).where(upper, -value, value)

    def curve(self, sample: np.ndarray) -> np.ndarray:
        if sample.ndim > 1:
            tails = np.broadcast_to(self.tail, len(sample)).tolist()
            return np.stack(
                [self._replace(tail=t).curve(a) for t, a in zip(tails, sample, strict=True)]
            )
        turned = np.sort(self._signed(self.folded(sample[np.isfinite(sample)])))
        rank = np.round(special(np).ndtr(SCORES) * (len(turned) + 1)).astype(int)
        knots = np.asarray(turned[np.clip(rank - 1, 0, len(turned) - 1)], float)
        tied = np.searchsorted(turned, knots, "right") - np.searchsorted(turned, knots) > 3
        for i in np.flatnonzero(tied[1:] & tied[:-1]):
            if knots[i + 1] - knots[i] <= _rounding(knots[None], knots[i])[0]:
                knots[i + 1] = knots[i]
        return knots

    def slack(self, draws: AnyArray, stat: AnyArray) -> AnyArray:
        return 1e-6 * (abs(stat) + namespace(draws).nan_to_num(abs(draws)).mean(-1))

    def pvalue(self, knots: AnyArray, stat: AnyArray) -> AnyArray:
        """Return the p-value, counting the whole of a tie so that the test keeps to its level."""
        xp = namespace(knots, stat)
        missing = xp.isnan(stat) | xp.isnan(knots[..., 0])
        x = xp.where(missing, 0, self._signed(self.folded(stat)))
        knots = xp.where(missing[..., None], 0, knots)
        index = (knots <= x[..., None]).sum(-1).astype(np.int32) - 1
        low, high = _at(knots, index), _at(knots, index + 1)
        rise = xp.where(high > low, (x - low) / xp.where(high > low, high - low, 1), 0)
        near = abs(knots - x[..., None]) <= _rounding(knots, x)[..., None]
        in_tie = near[..., 1:] & (knots[..., 1:] == knots[..., :-1])
        past_tie = len(SCORES) - in_tie[..., ::-1].argmax(-1).astype(x.dtype)
        steps = xp.where(in_tie.any(-1), past_tie, index.astype(x.dtype) + rise)
        steps = xp.clip(steps, 0, len(SCORES) - 1)
        return xp.where(missing, xp.nan, special(xp).ndtr(float(SCORES[0]) + _STEP * steps))

    def critical_value(self, knots: AnyArray, level: Numeric) -> AnyArray:
        """Return the critical value, which is infinite at a level beyond the knots."""
        xp = namespace(knots, level)
        shape, new = (*knots.shape[:-1], *np.shape(level)), (..., *[None] * np.ndim(level))
        score = xp.asarray(special(namespace(level)).ndtri(level), knots.dtype)
        steps = xp.broadcast_to((score - float(SCORES[0])) / _STEP, shape)
        index, knots = xp.floor(steps), knots[(*new, slice(None))]
        before, low, high = (_at(knots, index.astype(np.int32) + i) for i in (-1, 0, 1))
        value = low + (steps - index) * (high - low)
        in_tie = (low == high) | ((low == before) & (index > 0))
        value = xp.where(in_tie, low - _rounding(knots, low), value)
        beyond = xp.where(steps < 0, -np.inf, xp.where(steps > len(SCORES) - 1, np.inf, 0))
        return self._signed(value + beyond.astype(knots.dtype), np.ndim(level))

    def density(self, knots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        kept = slice(_CLOSER, -_CLOSER + 1, _CLOSER // 2)
        points, last = np.unique(knots[kept][::-1], return_index=True)
        mass = np.diff(special(np).ndtr(SCORES[kept][::-1][last]))
        middles = (points[1:] + points[:-1]) / 2
        if len(middles) < 2:
            raise ValueError("the statistic takes too few values to have a density")
        x = np.linspace(middles[0], middles[-1], 1000)
        density = np.interp(x, middles, mass / np.diff(points))
        return (-x[::-1], density[::-1]) if self.upper else (x, density)
