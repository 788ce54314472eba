"""Confidence belts: the quantiles of a statistic at each root of a grid, and their inversion."""

import functools

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.distributions import curve, simulated
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.test import Test, builder, varied
from jaxur.inference.single_series import EachSeries
from jaxur.numerics.autoregression import Fits
from jaxur.numerics.lags import Lags
from jaxur.numerics.series import Series
from jaxur.numerics.trend import TERMS
from jaxur.runtime.aliases import AnyArray, Numeric
from jaxur.runtime.blocks import padded_length, path_block_size
from jaxur.runtime.pytree import Node
from jaxur.simulation import engine
from jaxur.simulation.draws import key_words
from jaxur.simulation.processes import LocalToUnity
from jaxur.unitroot.adf import adf_test
from jaxur.unitroot.dickey_fuller import dickey_fuller, fit_with_lags

_EXPLOSIVE = np.array([10, 8, 6, 4.5, 3.5, 2.75, 2, 1.5, 1, 0.5])


def pivot_of(fit: Fits, lags: Array, terms: int, method: str, decay: Numeric) -> Array:
    if method == "hansen":
        fit = fit._replace(gamma=fit.gamma - decay * (1 - fit.lag_sum))
    return dickey_fuller(fit, lags, terms, "rho" if method == "andrews" else "t")


@builder("decay")
def pivot_test(trend: str, tuning: Lags, method: str, decay: Numeric = 0.0) -> Test:
    """Make the statistic that is inverted, when the root is 1 + decay. It is linear in that."""
    terms = TERMS[trend]

    def statistic(series: Series, order: Array, bound: int) -> Estimate:
        lags, fit = fit_with_lags(series, terms, tuning, order, bound)
        return Estimate(pivot_of(fit, lags, terms, method, decay), lags, fit.nobs, fit.status)

    return varied(adf_test(trend, tuning), statistic=statistic)


def grid_of(length: int) -> np.ndarray:
    """Return the grid of roots less one, in falling order.

    It is dense near 1 and -1, where the distributions change fastest.
    """
    near = np.array([0.5, 1, 2, 3, 4.5, 6.5, 9, 12, 16]) / length
    near = np.r_[near, np.geomspace(21 / length, 0.5, max(int(3.5 * np.log(length / 30)), 0))]
    near = near[near < 0.55]
    far = np.r_[np.arange(0.6, 1.85, 0.2), 1.9, 1.96, 2 - min(0.01, 1 / length)]
    return np.r_[_EXPLOSIVE / length, 0, -near, -far]


def largest_root(length: int) -> float:
    """Return the largest root of the grid."""
    return float(1 + _EXPLOSIVE[0] / length)


class _Belts(Node):
    pivot: Test
    process: LocalToUnity
    decays: AnyArray
    length: AnyArray
    size: int

    def __call__(self, keys: Array) -> Array:
        shocks = engine.draw_shocks(self.process, keys, self.size)

        def at(decay: Array) -> Array:
            y = engine.build_paths(self.process._replace(c=decay * self.size), shocks, self.size)
            pivot = EachSeries(self.pivot.with_options(decay=decay))
            return pivot.apply(y, self.length[None], float(jnp.finfo(y.dtype).eps)).stat

        return lax.map(at, self.decays).astype(jnp.float32)


@functools.lru_cache(maxsize=1024)
def knots_on_the_grid(pivot: Test, initial: str, length: int, reps: int) -> np.ndarray:
    """Simulate the knots of the pivot's distribution at each root of the grid."""
    size, grid = padded_length(max(length, 64), 1 if length <= 256 else 4), grid_of(length)
    decays = np.pad(grid, (0, max(len(grid_of(size)) - len(grid), 0)))
    job = _Belts(pivot, LocalToUnity(initial=initial), decays, np.int32(length), size)
    block = path_block_size(size, int(pivot.needs.order(size)))
    run = engine.Run(key_words(simulated.SEED), reps, block, stream=length, progress=None)
    return curve.increasing(curve.knots_of(engine.collect(job, run)[: len(grid)], False))


def invert(quantiles: np.ndarray, length: int, at_one: AnyArray, slope: AnyArray) -> np.ndarray:
    """Invert the belts to get each root's lower end, estimate and upper end.

    The pivots are ``at_one + slope * decay``.

    ``quantiles`` is ``(3, grid, series)``, or has one column for all: the upper, middle and lower.
    """
    from scipy.interpolate import PchipInterpolator

    grid = grid_of(length)
    steps = np.arange(8 * len(grid) - 7) / 8
    decays = PchipInterpolator(np.arange(len(grid)), grid)(steps)
    ends = []
    for grid_quantiles, is_upper in zip(quantiles, (True, False, False), strict=True):
        belt = np.sinh(PchipInterpolator(np.arange(len(grid)), np.arcsinh(grid_quantiles))(steps)).T
        gap = at_one[:, None] + slope[:, None] * decays - belt  # which rises as the root falls
        # The lower end is the last crossing, so that the interval holds every accepted root.
        last = gap.shape[1] - np.argmax(gap[:, ::-1] < 0, 1)
        i = np.where(is_upper, last, np.argmax(gap >= 0, 1))
        rows, inner = np.arange(len(gap)), np.clip(i, 1, len(decays) - 1)
        before, after = gap[rows, inner - 1], gap[rows, inner]
        share = before / np.where(before == after, 1, before - after)
        root = 1 + decays[inner - 1] + share * (decays[inner] - decays[inner - 1])
        if is_upper:
            root = np.where((gap >= 0).all(1), 1 + grid[0], np.where(gap[:, -1] < 0, -1, root))
        else:
            root = np.where((gap < 0).all(1), -1, np.where(gap[:, 0] >= 0, np.inf, root))
        ends.append(root)
    return np.array(ends)
