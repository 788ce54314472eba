"""Confidence belts: the quantiles of a statistic at each root of a grid, and their inversion."""

import functools

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.distributions import curve, simulated
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.test import Test, builder, varied
from jaxur.inference.single_series import EachSeries
from jaxur.numerics.lags import Lags
from jaxur.numerics.least_squares.nested import solve_gram
from jaxur.numerics.masks import lagged, rows
from jaxur.numerics.recursions import autoregress, first_order
from jaxur.numerics.series import Series, align, screen
from jaxur.numerics.trend import TERMS, ols_detrend
from jaxur.runtime.aliases import AnyArray, Numeric
from jaxur.runtime.blocks import padded_length, path_block_size
from jaxur.runtime.pytree import Node
from jaxur.runtime.vectorise import vectorised
from jaxur.simulation import engine
from jaxur.simulation.draws import key_words
from jaxur.simulation.processes import LocalToUnity
from jaxur.unitroot.adf import adf_test
from jaxur.unitroot.dickey_fuller import dickey_fuller, fit_with_lags

_EXPLOSIVE = np.array([10, 8, 6, 4.5, 3.5, 2.75, 2, 1.5, 1, 0.5])
_OWN_PATHS, _SETS_OF_PATHS = 128, 16
_BURN_IN = 32  # periods, which start the short-run dynamics


@builder("decay")
def pivot_test(trend: str, tuning: Lags, method: str, decay: Numeric = 0.0) -> Test:
    """Make the statistic that is inverted, when the root is 1 + decay. It is linear in that."""
    terms = TERMS[trend]

    def statistic(series: Series, order: Array, bound: int) -> Estimate:
        lags, fit = fit_with_lags(series, terms, tuning, order, bound)
        if method == "hansen":
            fit = fit._replace(gamma=fit.gamma - decay * (1 - fit.lag_sum))
        stat = dickey_fuller(fit, lags, terms, "rho" if method == "andrews" else "t")
        return Estimate(stat, lags, fit.nobs, fit.status)

    return varied(adf_test(trend, tuning), statistic=statistic)


def _grid(length: int) -> np.ndarray:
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
    size, grid = padded_length(max(length, 64), 1 if length <= 256 else 4), _grid(length)
    decays = np.pad(grid, (0, max(len(_grid(size)) - len(grid), 0)))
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

    grid = _grid(length)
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


class _Dynamics(Node):
    """The autoregression of y_t - root y_{t-1} at each root, for a block of detrended series."""

    terms: int
    bound: int
    decays: AnyArray

    def __call__(self, block: Array, lags: Array) -> Array:
        y = ols_detrend(screen(*align(block.T), 0, 0.0), self.terms)
        used = y.inside & (rows(len(y.values)) > lags[None])
        floors = jnp.where(rows(self.bound) < lags[None], 0.0, jnp.inf)

        def at(decay: Array) -> Array:
            u = y.values - (1 + decay) * lagged(y.values, 1)
            columns = [lagged(u, j) for j in (*range(1, self.bound + 1), 0)]
            x = jnp.where(used[None], jnp.stack(columns), 0)
            return solve_gram(jnp.einsum("itb,jtb->ijb", x, x, precision="highest"), floors)

        return lax.map(at, self.decays).transpose(2, 0, 1)


class _OwnMoments(Node):
    """The pivot's mean and deviation at each root, under the dynamics that a series has there."""

    pivot: Test
    decays: AnyArray
    length: AnyArray
    shocks: AnyArray
    stationary: bool

    def __call__(self, block: Array, sets: Array) -> Array:
        def at(shocks: Array, point: tuple[Array, Array]) -> Array:
            decay, ar = point
            u = autoregress(ar[:, None], shocks[1:])[_BURN_IN:]
            inside = self.stationary & (decay < 0)
            spread = jnp.where(inside, lax.rsqrt(jnp.abs(decay * (2 + decay)) + ~inside), 0)
            # Near 1 the level has the errors' long-run variance, and far from it their own.
            gain = 1 / (1 - (ar * (1 + decay) ** (1 + jnp.arange(len(ar)))).sum() * inside)
            y = first_order(decay, u, spread * gain * shocks[0])
            epsilon = float(jnp.finfo(y.dtype).eps)
            pivot = EachSeries(self.pivot.with_options(decay=decay))
            stat = pivot.apply(y, self.length[None], epsilon).stat
            return jnp.stack([jnp.nanmean(stat), jnp.nanstd(stat)])

        def of_one(ar_and_set: tuple[Array, Array]) -> Array:
            shocks = self.shocks[ar_and_set[1].astype(jnp.int32)]
            return lax.map(functools.partial(at, shocks), (self.decays, ar_and_set[0]))

        return lax.map(of_one, (block, sets))


def _no_larger(ar: np.ndarray, roots: np.ndarray) -> np.ndarray:
    """Shrink autoregressions' roots where need be, so that the grid's root stays the largest."""
    size = ar.shape[-1]
    companion = np.broadcast_to(np.eye(size, k=-1), (*ar.shape, size)).copy()
    companion[..., 0, :] = ar = np.nan_to_num(ar)
    largest, room = np.abs(np.linalg.eigvals(companion)).max(-1), np.minimum(roots, 0.98)
    factor = np.where(largest > room, room / np.maximum(largest, 1e-300), 1)
    return np.asarray(ar * factor[..., None] ** np.arange(1, size + 1))


def with_own_dynamics(
    quantiles: np.ndarray,
    pivot: Test,
    initial: str,
    length: int,
    y: np.ndarray,
    lags: np.ndarray,
    at_one: np.ndarray,
) -> np.ndarray:
    """Move the quantiles to each series' own dynamics, as in Hansen's (1999) grid bootstrap.

    A few paths with its dynamics, and the same paths with none, show how far the mean and the
    deviation of the pivot move. The quantiles of an AR(1), from many paths, are moved as far.
    The digits of each series' pivot ``at_one`` pick its set of paths. With one set for all, that
    set's noise would be a bias in the coverage.
    """
    size, grid = padded_length(max(length, 64), 4), _grid(length)
    grid = grid[grid > -0.9]  # the pivot says nothing of a root that is further from 1
    decays = np.pad(grid, (0, max((_grid(size) > -0.9).sum() - len(grid), 0)))
    sets = np.floor(1000 * at_one) % _SETS_OF_PATHS
    used, which = np.unique(sets, return_inverse=True)
    bound = -(-int(lags.max()) // 4) * 4
    ar = vectorised(_Dynamics(pivot.null.terms, bound, decays), (y, 1), (lags, 0))
    ar = np.concatenate([np.zeros((len(used), *ar.shape[1:])), _no_larger(ar, 1 + decays)])
    shape = (_SETS_OF_PATHS, 1 + _BURN_IN + size, _OWN_PATHS)
    shocks = np.random.default_rng(simulated.SEED).normal(size=shape)
    job = _OwnMoments(pivot, decays, np.int32(length), shocks, initial == "stationary")
    moments = vectorised(job, (np.nan_to_num(ar), 2), (np.r_[used, sets], 0), width=2**17)
    moments = moments[:, : len(grid)].T
    (plain_mean, plain_sd), (mean, sd) = moments[..., which], moments[..., len(used) :]
    near, whole = quantiles[:, : len(grid)], np.repeat(quantiles, len(y), -1)
    moved = mean + (near - plain_mean) * sd / plain_sd
    whole[:, : len(grid)] = np.where(np.isfinite(moved), moved, near)
    return whole
