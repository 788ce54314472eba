"""The regressions on windows of rows, by merging fits in scans of logarithmic depth.

Two fits merge by rotating the rows of one's triangular factor into the other's, and then the gap
between their means. Like a growing window, that only ever adds to a sum of squares. It takes more
arithmetic, and far fewer steps, so it suits a GPU.
"""

import math
from typing import NamedTuple

import jax
from jax import Array

from jaxur.numerics.growing_window import RegressionRows, WindowFit
from jaxur.numerics.masks import positive, rows
from jaxur.runtime.arrays import checkpoint, jnp, lax
from jaxur.runtime.blocks import by_columns

# The fits that are stored at a time, and those that one reduction passes through.
_STORED, _PASSED = 2**22, 2**25


class _Windows(NamedTuple):
    """Fits on windows. The last two axes of each array are the last row and the series."""

    fit: WindowFit  # whose means are measured from ``origin``, so that they keep their digits
    origin: Array
    nobs: Array

    @classmethod
    def of_rows(cls, data: RegressionRows) -> "_Windows":
        values = data.values.swapaxes(0, 1)
        origin = lax.stop_gradient(values)
        fit = WindowFit.empty(values)._replace(means=values - origin, rounding=data.rounding)
        return cls(fit, origin, jnp.ones_like(data.rounding))

    def at(self, index: Array, axis: int) -> "_Windows":
        """Pick windows along an axis that is counted from the end. A negative index has none."""

        def picked(a: Array) -> Array:
            chosen = jnp.take(a, jnp.maximum(index, 0), axis, mode="clip")
            shape = (1,) * (a.ndim + axis) + index.shape + (1,) * (-axis - 1)
            return jnp.where((index >= 0).reshape(shape), chosen, 0)

        return jax.tree.map(picked, self)

    def merged(self, other: "_Windows") -> "_Windows":
        """Return the fits on the rows of both."""
        fit, nobs = self.fit, self.nobs + other.nobs
        origin = jnp.where((self.nobs > 0)[None], self.origin, other.origin)
        gap = (other.origin - origin) + (other.fit.means - fit.means)
        share = other.nobs / positive(nobs)
        fit = fit._replace(
            means=fit.means + share[None] * gap,
            rss=fit.rss + other.fit.rss,
            rounding=fit.rounding + other.fit.rounding,
        )
        for pivot, slopes in zip(other.fit.pivots, other.fit.slopes, strict=True):
            fit = fit.rotated(jnp.concatenate([jnp.ones_like(slopes[:1]), slopes]), pivot)
        return _Windows(fit.rotated(gap, self.nobs * share), origin, nobs)

    def accumulated(self, axis: int) -> "_Windows":
        """Merge each window with all those before it on an axis, by doubling."""
        place = jnp.arange(self.nobs.shape[axis])

        def double(windows: _Windows, span: Array) -> tuple[_Windows, None]:
            return windows.merged(windows.at(place - span, axis)), None

        spans = 2 ** jnp.arange(max(len(place) - 1, 1).bit_length())
        return lax.scan(checkpoint(double), self, spans)[0]

    def t_squared(self, fewest: Array) -> Array:
        return self.fit.t_squared(self.nobs, self.nobs >= fewest[(None,) * (self.nobs.ndim - 1)])


def from_the_start(data: RegressionRows, fewest: Array) -> Array:
    """Return the signed squared t-ratio of all the rows up to each."""
    return _Windows.of_rows(data).accumulated(-2).t_squared(fewest)


def _largest(data: RegressionRows, fewest: Array) -> Array:
    size, _, block = data.values.shape
    stride, ends = math.isqrt(size - 1) + 1, rows(size).T
    short = _Windows.of_rows(data).at(ends - rows(stride), -2).accumulated(-3)
    whole_strides = short.at(jnp.asarray(stride - 1), -3)
    long = whole_strides.at(ends - stride * rows(-(-size // stride)), -2).accumulated(-3)

    def over(strides: Array) -> Array:
        """Return the largest over the windows of so many whole strides, and then a short part."""
        later = long.at(strides[None] - 1, -3)
        earlier = short.at(ends - stride * strides[:, None], -2)
        return earlier.merged(later).t_squared(fewest).max((0, 1))

    count = -(-size // stride)
    steps = -(-count // max(_PASSED // (stride * size * block), 1))
    strides = jnp.minimum(rows(steps * -(-count // steps)), count - 1).reshape(steps, -1)
    return lax.map(checkpoint(over), strides).max(0)


def ending_at_each_row(data: RegressionRows, fewest: Array) -> Array:
    """Return the largest signed squared t-ratio of the windows that end in each row.

    Every window is a short one, of up to about sqrt(T) rows, followed by whole strides of so many.
    So two tables, each with sqrt(T) windows for each last row, give all the others by one merge.
    """
    width = max(int(_STORED / len(data.values) ** 1.5), 1)
    return by_columns(lambda parts: _largest(*parts), width, (data, fewest))
