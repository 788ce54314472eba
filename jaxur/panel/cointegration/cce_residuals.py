"""The pooled CCE regression of a block of panels, and what fitting it does to the law of CIPS.

The slopes are fitted to the same data that are then tested, which makes the residuals look more
stationary. That moves the law by an amount of order 1/N which hardly depends on the lags. So it is
simulated with no lags, and added to the law of CIPS at the panel's own size and lags.
"""

import dataclasses
import functools

import numpy as np
from jax import Array

from jaxur.distributions import curve, law, store
from jaxur.distributions.simulated import normal_blocks
from jaxur.distributions.test import Key, Test, builder, varied
from jaxur.numerics.lags import Lags
from jaxur.numerics.least_squares.few import products, solve
from jaxur.numerics.masks import inverse_above, positive
from jaxur.panel import cadf
from jaxur.panel.cips import cadf_test
from jaxur.panel.cips_law import GivenTheMean, between, typical_length
from jaxur.runtime.arrays import jnp, lax, on_numpy

TABLED_SERIES, TABLED_UNITS, TABLED_LENGTHS = 5, (3, 4, 6, 10, 20, 40), (18, 30, 100)


def pooled_slopes(paths: Array, terms: int) -> Array:
    """Return the slopes ``(k, B)`` of panels ``(T, m, N, B)`` with NaN padding, or NaN if none.

    Each unit's series are first made net of its trend and of the means of all the series.
    """
    seen, (size, dim) = ~jnp.isnan(paths).any(1, keepdims=True), paths.shape[:2]
    used, values = seen.astype(paths.dtype), jnp.where(seen, paths, 0)
    scale = 1 / positive(lax.stop_gradient(jnp.abs(values)).max((0, 2), keepdims=True))
    values = values * scale
    whole = jnp.where(seen, values, np.nan).swapaxes(1, 2)
    means = cadf.common_path(whole, terms).swapaxes(1, 2)
    time = (jnp.arange(size, dtype=paths.dtype) / size)[:, None, None, None]
    columns = jnp.concatenate([*(used * time**i for i in range(terms)), used * means, values], 1)
    least = float(jnp.finfo(paths.dtype).eps) ** 1.4
    for _ in range(terms + dim):
        first, columns = columns[:, :1], columns[:, 1:]
        loadings = (first * columns).sum(0) * inverse_above((first**2).sum(0), least)
        columns = columns - first * loadings[None]
    gram = products(columns, columns).sum(2)
    slopes, pivots = solve(gram[1:, 1:], gram[1:, :1])
    floors = jnp.diagonal(gram[1:, 1:]).T * least**0.5 + least * used.sum((0, 1, 2))[None]
    slopes = slopes[:, 0] * scale[0, 1:, 0] / scale[0, :1, 0]
    return jnp.where((pivots > floors).all(0)[None], slopes, np.nan)


def residuals_of(paths: Array, terms: int) -> Array:
    """Return y less the slopes times x, as ``(T, N, B)``. They keep the factors and the trends."""
    return paths[:, 0] - (paths[:, 1:] * pooled_slopes(paths, terms)[None, :, None]).sum(1)


@builder()
def shift_family(trend: str, dim: int) -> Test:
    """Return the test whose table holds the knots with known slopes and with fitted ones."""
    plain = cadf_test(trend, Lags("fixed", 0))
    key = Key("banerjee_carrion", trend=trend, lags=0, regressors=dim - 1)
    return varied(plain, key=key, about=plain.about._replace(labels=("known", "fitted")))


@functools.lru_cache(maxsize=64)
def simulated_knots(trend: str, dim: int, units: int, length: int, reps: int) -> np.ndarray:
    unit, lengths, parts = cadf_test(trend, Lags("fixed", 0)), np.full(units, length), []
    for shocks in normal_blocks((length, dim, units), reps, 8 * length * dim * units):
        paths = np.ascontiguousarray(np.moveaxis(shocks, 0, -1)).cumsum(0)
        both = paths[:, 0], on_numpy(residuals_of, paths, unit.null.terms)
        parts.append([on_numpy(cadf.panel_t_ratios, unit, y, lengths).mean(0) for y in both])
    return curve.increasing(curve.knots_of(np.hstack(parts), False))


def shift(trend: str, dim: int, units: int, length: int) -> tuple[np.ndarray, int]:
    """Return how far fitting the slopes moves each knot, and the source of that."""
    cells, drawn = store.cells(family := shift_family(trend, dim)), min(units, TABLED_UNITS[-1])
    if cells:
        along, across = between(list(TABLED_LENGTHS), length), between(list(TABLED_UNITS), drawn)
        knots = sum(
            a * b * cells[n, count] for n, a in along.items() for count, b in across.items()
        )
    else:
        law.announce(family)
        knots = simulated_knots(trend, dim, drawn, max(min(length, 50), 3 * dim), 5_000)
    weights = np.exp(-(curve.SCORES**2) / 4)
    smooth = np.polynomial.Polynomial.fit(curve.SCORES, np.diff(knots, axis=0)[0], 2, w=weights)
    return smooth(curve.SCORES) * drawn / units, law.TABLE if cells else law.SIMULATED


@dataclasses.dataclass(frozen=True)
class AfterTheSlopes(GivenTheMean):
    """The law of CIPS on the residuals of a pooled CCE regression of ``dim`` series."""

    trend: str
    dim: int

    def _at(self, unit: Test, lengths: np.ndarray) -> tuple[np.ndarray, int]:
        knots, source = super()._at(unit, lengths)
        length = typical_length(lengths, unit.needs.shortest)
        moved, origin = shift(self.trend, self.dim, len(lengths), length)
        return curve.increasing(knots + moved), source | origin
