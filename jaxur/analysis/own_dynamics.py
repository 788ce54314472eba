"""Belts that are moved to each series' short-run dynamics, as in Hansen's (1999) grid bootstrap."""

import functools

import numpy as np
from jax import Array

from jaxur.analysis.belts import grid_of
from jaxur.distributions import simulated
from jaxur.distributions.test import Test
from jaxur.inference.single_series import screened
from jaxur.numerics.least_squares.nested import solve_gram
from jaxur.numerics.masks import lagged, rows
from jaxur.numerics.recursions import autoregress, first_order
from jaxur.numerics.series import align, screen
from jaxur.numerics.trend import ols_detrend
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import jnp, lax, on_numpy
from jaxur.runtime.blocks import padded_length
from jaxur.runtime.pytree import Node
from jaxur.runtime.small_calls import is_sooner_on_numpy
from jaxur.runtime.threads import numpy_map
from jaxur.runtime.vectorise import vectorised

_PATHS, _SETS_OF_PATHS = 128, 16
_BURN_IN = 32  # periods, which start the short-run dynamics
_SECONDS_A_VALUE, _SECONDS_TO_COMPILE = 1e-7, 3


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


def _paths(stationary: bool, shocks: Array, decay: Array, ar: Array) -> Array:
    """Return a path for each column of shocks. ``decay`` and each row of ``ar`` broadcast."""
    u = autoregress(ar, shocks[1:])[_BURN_IN:]
    inside = stationary & (decay < 0)
    spread = jnp.where(inside, lax.rsqrt(jnp.abs(decay * (2 + decay)) + ~inside), 0)
    # Near 1 the level has the errors' long-run variance, and far from it their own.
    gain = 1 / (1 - (ar * (1 + decay[None]) ** (1 + rows(len(ar)))).sum(0) * inside)
    return first_order(decay, u, spread * gain * shocks[0])


class _Moments(Node):
    """The pivot's mean and deviation at each root, under the dynamics that a series has there."""

    pivot: Test
    stationary: bool
    length: AnyArray
    decays: AnyArray
    shocks: AnyArray

    def _pivots(self, y: Array, decay: Array, repairs: bool = True) -> Array:
        epsilon = float(jnp.finfo(y.dtype).eps)
        arguments = screened(self.pivot.needs, y, self.length[None], epsilon, repairs)
        return self.pivot.with_options(decay=decay).statistic(*arguments).mask_failed().stat

    def __call__(self, block: Array, sets: Array) -> Array:
        def at(shocks: Array, point: tuple[Array, Array]) -> Array:
            decay, ar = point[0][None], point[1][:, None]
            stat = self._pivots(_paths(self.stationary, shocks, decay, ar), decay)
            return jnp.stack([jnp.nanmean(stat), jnp.nanstd(stat)])

        def of_one(ar_and_set: tuple[Array, Array]) -> Array:
            shocks = self.shocks[ar_and_set[1].astype(jnp.int32)]
            return lax.map(functools.partial(at, shocks), (self.decays, ar_and_set[0]))

        return lax.map(of_one, (block, sets))

    def on_numpy(self, ar: np.ndarray, number: int) -> np.ndarray:
        """Return those of one series, with its roots side by side."""
        ar = ar[:, : np.flatnonzero(ar.any(0)).max(initial=-1) + 1].repeat(_PATHS, 0).T
        shocks = np.tile(self.shocks[number, : 1 + _BURN_IN + self.length], len(self.decays))
        decay = self.decays.repeat(_PATHS)
        y = on_numpy(_paths, self.stationary, shocks, decay, ar)
        stat = on_numpy(self._pivots, y, decay, False)
        if (hard := np.flatnonzero(np.isnan(stat))).size:  # a repair takes all of its block
            stat[hard] = on_numpy(self._pivots, y.take(hard, 1), decay[hard])
        by_root = np.ma.masked_invalid(stat.reshape(-1, _PATHS))
        return np.ma.stack([by_root.mean(1), by_root.std(1)], 1).filled(np.nan)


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
    """Move the quantiles to each series' own dynamics.

    A few paths with its dynamics, and the same paths with none, show how far the mean and the
    deviation of the pivot move. The quantiles of an AR(1), from many paths, are moved as far.
    The digits of each series' pivot ``at_one`` pick its set of paths. With one set for all, that
    set's noise would be a bias in the coverage.
    """
    size, decays = padded_length(max(length, 64), 4), grid_of(length)
    decays = decays[decays > -0.9]  # the pivot says nothing of a root that is further from 1
    sets = np.floor(1000 * at_one) % _SETS_OF_PATHS
    used, which = np.unique(sets, return_inverse=True)
    sets, count = np.r_[used, sets], len(decays)
    bound = -(-int(lags.max()) // 4) * 4
    seconds = _SECONDS_A_VALUE * len(sets) * count * _PATHS * (_BURN_IN + length)
    ar: AnyArray
    if few := is_sooner_on_numpy((_Moments, pivot, size), seconds, _SECONDS_TO_COMPILE):
        ar = on_numpy(_Dynamics(pivot.null.terms, bound, decays), y.astype(float), lags)
    else:  # the lengths of one size share their compiled code
        decays = np.pad(decays, (0, max((grid_of(size) > -0.9).sum() - count, 0)))
        ar = vectorised(_Dynamics(pivot.null.terms, bound, decays), (y, 1), (lags, 0))
    ar = np.concatenate([np.zeros((len(used), *ar.shape[1:])), _no_larger(ar, 1 + decays)])
    shape = (_SETS_OF_PATHS, 1 + _BURN_IN + size, _PATHS)
    shocks, ar = np.random.default_rng(simulated.SEED).normal(size=shape), np.nan_to_num(ar)
    job = _Moments(pivot, initial == "stationary", np.int32(length), decays, shocks)
    if few:
        moments = np.stack(numpy_map(lambda i: job.on_numpy(ar[i], int(sets[i])), len(ar)))
    else:
        moments = vectorised(job, (ar, 2), (sets, 0), width=2**17)
    moments = moments[:, :count].T
    (plain_mean, plain_sd), (mean, sd) = moments[..., which], moments[..., len(used) :]
    near, whole = quantiles[:, :count], np.repeat(quantiles, len(y), -1)
    moved = mean + (near - plain_mean) * sd / plain_sd
    whole[:, :count] = np.where(np.isfinite(moved), moved, near)
    return whole
