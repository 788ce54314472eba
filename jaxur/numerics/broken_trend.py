"""The LM regression of Schmidt and Phillips around a broken trend, at any dates of its breaks.

The trend is estimated from the changes d_t, for t = 1, ..., N. A break in row p takes up all of
d_p, and a break in the slope also gives the rows on each side a mean of their own. So the trend is
a line with a few kinks. With S_t the series less that line, and e_t = S_t - S_{t-1}, it fits

    e_t = (the trend's changes)'b + phi S_{t-1} + g_1 e_{t-1} + ... + g_k e_{t-k} + error

S is zero at both ends. Extended with zeros, its sums of products over all t follow from those of
the series and from the kinks. The rows that the regression lacks are then taken off, and so are its
means. No step costs more for a longer series.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from jax import Array

from jaxur.numerics.autoregression import Fits
from jaxur.numerics.least_squares.nested import Nested, nested_from_gram
from jaxur.numerics.masks import positive, rows, take
from jaxur.numerics.recursions import cumulative
from jaxur.numerics.series import Series
from jaxur.numerics.status import Status, flag
from jaxur.numerics.sums import lagged_products
from jaxur.numerics.trend import subtract_rough_trend
from jaxur.runtime.aliases import AnyArray, Numeric, PyTree
from jaxur.runtime.arrays import jnp, lax


def _stored(tree: PyTree) -> PyTree:
    """Make XLA compute these arrays once and store them.

    It would otherwise work them out again within each of their uses, and not vectorise those.
    """
    return lax.optimization_barrier(tree)


def _picked(x: Array, index: np.ndarray) -> Array:
    """Return ``x[index]``, in the form that XLA makes into copies of whole rows."""
    selected = _stored(_stored(x).reshape(len(x), -1)[index.ravel()])
    return jnp.asarray(selected.reshape(*index.shape, *x.shape[1:]))


class Sums:
    """The sums over a block of series that serve every break date."""

    def __init__(self, series: Series, bound: int) -> None:
        series = subtract_rough_trend(series, 2)
        series = series.with_values(series.values - series.values[:1])  # for its gradient too
        self.bound, self.last, self.y = bound, series.length[None] - 1, series.values
        self.area = cumulative(self.y)
        self.ramps = cumulative(cumulative(self.y, reverse=True), reverse=True)
        self.squares = (self.y**2).sum(0)[None]
        self.products = lagged_products(series.differences(), bound)[:, None]
        self.rounding = series.nobs * series.noise**2

    def at(self, table: Array, row: Array) -> Array:
        """Look up ``table`` at the rows ``(..., C, B)``.

        Rows before the series, or after it, are its first or last.
        """
        row = jnp.maximum(jnp.minimum(row, self.last[(None,) * (row.ndim - 2)]), 0)
        if row.shape[-1] == 1:
            return _stored(table[row[..., 0]])
        return _stored(take(table, row.reshape(-1, row.shape[-1])).reshape(row.shape))


class Detrended:
    """A block of series, each less its trend at each of C candidates. Arrays end in ``(C, B)``."""

    def __init__(self, sums: Sums, breaks: Sequence[Array], slopes_break: bool) -> None:
        self.sums, self.breaks, self.slopes_break, dtype = sums, breaks, slopes_break, sums.y.dtype
        self.kinks = [0 * sums.last, *(row for p in breaks for row in (p - 1, p)), sums.last]
        self.spans: list[Any] = [(b - a).astype(dtype) for a, b in itertools.pairwise(self.kinks)]
        rises: list[Any] = [
            b - a for a, b in itertools.pairwise(sums.at(sums.y, row) for row in self.kinks)
        ]
        slopes = [rise * (1 / positive(n)) for rise, n in zip(rises, self.spans, strict=True)]
        if not slopes_break:
            ((rise, n),) = self._means(rises[::2], self.spans[::2])
            slopes[::2] = [rise / n] * (len(breaks) + 1)
        self.spans, self.slopes = _stored((self.spans, slopes))
        self.bends: list[Any] = [b - a for a, b in itertools.pairwise([0, *self.slopes, 0])]

    def _past_kinks(self, row: Array) -> list[tuple[Array, Array]]:
        lead = (None,) * (row.ndim - 2)
        return [
            (bend[lead], _stored(jnp.maximum(row - kink[lead], 0).astype(bend.dtype)))
            for bend, kink in zip(self.bends, self.kinks, strict=True)
        ]

    def level(self, row: Array) -> Array:
        """Return the detrended level S_t at these rows."""
        return self.sums.at(self.sums.y, row) - sum(bend * n for bend, n in self._past_kinks(row))

    def area(self, row: Array) -> Array:
        """Return S_1 + ... + S_t at these rows."""
        line = sum(bend * (n * (n + 1) / 2) for bend, n in self._past_kinks(row))
        return self.sums.at(self.sums.area, row) - line

    def _squares(self) -> Array:
        sums, height = self.sums, 0
        total = sums.squares
        for slope, n, bend, kink in zip(
            self.slopes, self.spans, self.bends, self.kinks, strict=False
        ):
            line = n * height**2 + n * (n + 1) * slope * (height + slope * ((2 * n + 1) / 6))
            total = total + line - 2 * bend * sums.at(sums.ramps, kink + 1)
            height = height + slope * n
        return total

    def _lagged_products(self) -> Array:
        """Return the sums of e_t e_{t-j}, for j = 0 to the bound."""
        sums, lag = self.sums, rows(self.sums.bound + 1)[..., None]
        total = sums.products
        for i, (bend, kink) in enumerate(zip(self.bends, self.kinks, strict=True)):
            kink_term = sum(sums.at(sums.y, kink[None] + shift) for shift in (lag, -lag))
            kink_term = kink_term - bend[None] * (lag.astype(bend.dtype) / 2)
            for other, earlier in zip(self.bends[:i], self.kinks, strict=False):
                kink_term = kink_term - other[None] * jnp.maximum(
                    (kink - earlier)[None], lag
                ).astype(bend.dtype)
            total = total + bend[None] * kink_term
        return total

    def _over_all_rows(self) -> Array:
        """Return the Gram matrix of (S_{t-1}, e_{t-1}, ..., e_{t-bound}, e_t) over all t."""
        (products, squares), bound = (
            _stored((self._lagged_products(), self._squares())),
            self.sums.bound,
        )
        with_level = _stored(cumulative(products) - products - products[:1] / 2)
        entries, lag = (
            jnp.concatenate([products, with_level, squares[None]]),
            np.r_[1 : bound + 1, 0],
        )
        places = np.full((bound + 2, bound + 2), 2 * bound + 2)
        places[1:, 1:], places[0, 1:], places[1:, 0] = (
            abs(lag[:, None] - lag),
            *[bound + 1 + lag] * 2,
        )
        return _picked(entries, places)

    def _means(
        self, totals: list[AnyArray], counts: list[AnyArray]
    ) -> Iterator[tuple[Array, Array]]:
        """Return the sum and the row count of each fitted mean, from those of each regime."""
        if not self.slopes_break:
            totals, counts = [sum(totals)], [sum(counts)]
        return zip(totals, map(positive, counts), strict=True)

    def gram(self, start: Array) -> Array:
        """Return the Gram matrix over the rows after ``start``, net of the trend's changes.

        Its variables are (S_{t-1}, e_{t-1}, ..., e_{t-bound}, e_t).
        """
        sums, bound = self.sums, self.sums.bound
        # S up to the ends of the first lacking rows, of the last ones, and up to each break.
        early, late = rows(2 * bound + 1) - bound, sums.last - bound + rows(2 * bound + 1)
        near = (p[None] - bound - 1 + rows(bound + 2)[..., None] for p in self.breaks)
        shape = jnp.broadcast_shapes(sums.last.shape, self.breaks[0].shape)
        places = jnp.concatenate(
            [jnp.broadcast_to(a, (len(a), *shape)) for a in (early[:, None], late[:, None], *near)]
        )
        levels = _stored(self.level(_stored(places)))
        changes = levels[1:] - levels[:-1]

        # Each row of the regression is picked by where its own S_t lies among those.
        breaks = 4 * bound + 1 + (bound + 2) * np.arange(1, len(self.breaks) + 1)
        positions = np.r_[bound + 1 : 2 * bound + 1, 3 * bound + 2 : 4 * bound + 2, breaks][:, None]
        lag = np.r_[1, 1 : bound + 1, 0]
        both = jnp.concatenate([levels, changes])
        lacking = _picked(both, positions - lag + np.r_[0, [len(levels) - 1] * (bound + 1)])
        first = jnp.where((rows(bound)[..., None] < start[None])[:, None], lacking[:bound], 0)

        def total_to(row: Array, place: Numeric) -> AnyArray:
            parts = _stored(self.area(row - 1))[None], _picked(levels, place - lag[1:])
            return _stored(jnp.concatenate(parts))

        after = [total_to(p, place) for p, place in zip(self.breaks, breaks, strict=True)]
        before = [total - row for total, row in zip(after, lacking[2 * bound :], strict=True)]
        ends = zip([sum(first), *after], [*before, total_to(sums.last, 3 * bound + 1)], strict=True)
        counts = [self.spans[0] - start.astype(levels.dtype), *self.spans[2::2]]
        means = [x * lax.rsqrt(n)[None] for x, n in self._means([b - a for a, b in ends], counts)]
        taken = (*_stored(first), *lacking[bound:], *_stored(means))
        return self._over_all_rows() - sum(x[:, None] * x[None] for x in taken)

    def _with_no_lags(self) -> tuple[Array, Array]:
        """Return the level's sum of squares net of the trend's changes, and that of e_t.

        Their product is minus half of the second, as S is zero at both ends.
        """
        levels = [self.level(p) for p in self.breaks]  # which S_{p-1} has too
        areas = [self.area(p - 1) for p in self.breaks]
        starts: list[Any] = [0, *areas]
        ends = [*(a - s for a, s in zip(areas, levels, strict=True)), self.area(self.sums.last)]
        totals = [b - a for a, b in zip(starts, ends, strict=True)]
        fitted = sum(x * x * (1 / n) for x, n in self._means(totals, self.spans[::2]))
        of_line = sum(n * slope**2 for n, slope in zip(self.spans, self.slopes, strict=True))
        squares = self._squares() - sum(s * s for s in levels) - fitted
        return squares, self.sums.products[0] - of_line

    def fits(self, start: Array) -> Fits:
        """Fit the LM regressions with 0 to ``start`` lags at each candidate.

        The result is that of ``Autoregression.fits``, with the candidates and the series on one
        axis.
        """
        sums, size = self.sums, self.sums.bound + 2
        shape = jnp.broadcast_shapes(self.breaks[0].shape, sums.squares.shape)

        def flat(a: Array) -> Array:
            return jnp.broadcast_to(a, (*a.shape[:-2], *shape)).reshape(*a.shape[:-2], -1)

        # Rounding error is relative to the sums of squares before the trend was taken off.
        sizes = jnp.where(rows(size)[..., None] == 0, sums.squares[None], sums.products[:1])
        epsilon = float(jnp.finfo(sizes.dtype).eps)
        floors = max(epsilon**0.7, 4096 * epsilon) * lax.stop_gradient(sizes)
        floors = flat(floors + sums.rounding[None, None])
        if sums.bound:
            contrast = (rows(size) == 0).astype(sizes.dtype)[None]
            fit = nested_from_gram(flat(self.gram(start)), contrast, floors[:-1])
        else:
            level, change = (flat(a)[None] for a in self._with_no_lags())
            gamma = -change / 2 * (inverse := 1 / positive(level))
            fit = Nested(level, change * (1 + gamma / 2), gamma[:, None], inverse)
        start = flat(start)
        lost = ((rows(size - 1) <= start[None]) & (fit.pivot <= floors[:-1])).any(0)
        exact = (take(fit.rss, start) if sums.bound else fit.rss[0]) <= floors[-1]
        status = flag(flag(0 * start, exact, Status.DEGENERATE), lost, Status.COLLINEAR)
        gamma, nobs = fit.contrasts[:, 0], jnp.maximum(flat(sums.last) - start, 1)
        estimates = (positive(fit.rss), gamma, positive(fit.variance), 0 * gamma, fit.pivot[0])
        return Fits(*estimates, nobs, status)
