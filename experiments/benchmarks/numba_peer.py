"""Dickey-Fuller simulations as a careful user would write them with Numba, on two threads."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from jaxur.runtime.threads import thread_map

THREADS = 2
LEVELS = (0.01, 0.05, 0.10)

_compiled = numba.njit(nogil=True, fastmath=True, error_model="numpy")


@_compiled
def _statistics(rng: np.random.Generator, nobs: int, reps: int) -> np.ndarray:
    out, n = np.empty(reps), nobs - 1
    for i in range(reps):
        y = rng.standard_normal()
        sy = se = syy = sye = see = 0.0
        for _ in range(n):
            e = rng.standard_normal()
            sy, se, syy, sye, see = sy + y, se + e, syy + y * y, sye + y * e, see + e * e
            y += e
        syy, sye, see = syy - sy * sy / n, sye - sy * se / n, see - se * se / n
        out[i] = sye / np.sqrt(syy * (see - sye * sye / syy) / (n - 2))
    return out


@_compiled
def _gls(nobs: int, first: float, last: float, sy: float, syy: float, sdd: float) -> float:
    """DF-GLS with a constant, from sums of the lagged levels and of the squared changes."""
    n, gap = nobs - 1, 7 / nobs
    mean = (first + gap * (last - first + gap * sy)) / (1 + n * gap * gap)
    sxx = syy - 2 * mean * sy + n * mean * mean
    sxd = ((last - mean) ** 2 - (first - mean) ** 2 - sdd) / 2
    return float(sxd / np.sqrt((sxx * sdd - sxd * sxd) / (n - 1)))


@_compiled
def _gls_at_null(rng: np.random.Generator, nobs: int, reps: int) -> np.ndarray:
    out = np.empty(reps)
    for i in range(reps):
        y = first = rng.standard_normal()
        sy = syy = sdd = 0.0
        for _ in range(nobs - 1):
            e = rng.standard_normal()
            sy, syy, sdd, y = sy + y, syy + y * y, sdd + e * e, y + e
        out[i] = _gls(nobs, first, y, sy, syy, sdd)
    return out


@_compiled
def gls_along_c(rng: np.random.Generator, nobs: int, reps: int, c: np.ndarray) -> np.ndarray:
    """Each draw serves every c. The loop over c is vectorised, and takes four steps at a time."""
    width = -(-len(c) // 8) * 8
    out, roots = np.empty((reps, len(c)), np.float32), np.ones(width)
    roots[: len(c)] += c / nobs
    level, sy, syy = np.empty(width), np.empty(width), np.empty(width)
    for i in range(reps):
        level[:], sy[:], syy[:], first, see = 0, 0, 0, 0.0, 0.0
        for t in range(nobs // 4):
            e0, e1 = rng.standard_normal(), rng.standard_normal()
            e2, e3 = rng.standard_normal(), rng.standard_normal()
            first, see = first if t else e0, see + e0 * e0 + e1 * e1 + e2 * e2 + e3 * e3
            for k in range(width):
                y0 = level[k]
                y1 = roots[k] * y0 + e0
                y2 = roots[k] * y1 + e1
                y3 = roots[k] * y2 + e2
                level[k] = roots[k] * y3 + e3
                sy[k] += y0 + y1 + y2 + y3
                syy[k] += y0 * y0 + y1 * y1 + y2 * y2 + y3 * y3
        for k in range(len(c)):
            # The squared changes follow from the squared innovations, as e = change - decay y.
            decay, ends = roots[k] - 1, level[k] ** 2 - first**2
            sdd = (see - first**2 + decay * ends - decay * decay * syy[k]) / roots[k]
            out[i, k] = _gls(nobs, first, level[k], sy[k], syy[k], sdd)
    return out


def _on_threads(work: Callable[[Any], Any], parts: Any) -> list[Any]:
    return thread_map(work, parts, THREADS)


def _drawn(loop: Any, nobs: int, reps: int, seed: int, *more: Any) -> list[np.ndarray]:
    generators = np.random.default_rng(seed).spawn(THREADS)
    return _on_threads(lambda rng: loop(rng, nobs, reps // THREADS, *more), generators)


def critical_values(nobs: int, reps: int) -> np.ndarray:
    return np.quantile(np.concatenate(_drawn(_statistics, nobs, reps, 0)), LEVELS)


def gls_critical_values(nobs: int, reps: int, seed: int) -> np.ndarray:
    return np.quantile(np.concatenate(_drawn(_gls_at_null, nobs, reps, seed)), LEVELS)


def gls_power(nobs: int, c: np.ndarray, reps: int, seed: int) -> np.ndarray:
    """At 5%, by the critical value of the same draws at the first c. Four must divide ``nobs``."""
    parts = _drawn(gls_along_c, nobs, reps, seed, c)
    value = np.float32(np.quantile(np.concatenate([part[:, 0] for part in parts]), 0.05))
    counts = _on_threads(lambda part: (part < value).sum(0, np.int32), parts)
    return np.asarray(np.sum(counts, 0) / sum(map(len, parts)))


@_compiled
def _gsadf_by_start(paths: np.ndarray, fewest: int) -> np.ndarray:
    """Running sums from each start, with one division and no square root for a window."""
    out, count = np.empty(len(paths)), paths.shape[1] - 1
    inverse = 1 / np.arange(1.0, count + 1)
    for i, y in enumerate(paths):
        best = -1e300
        for start in range(count - fewest + 1):
            sx = sd = sxx = sxd = sdd = 0.0
            for t in range(start, count):
                x, d = y[t] - y[start], y[t + 1] - y[t]
                sx, sd, sxx, sxd, sdd = sx + x, sd + d, sxx + x * x, sxd + x * d, sdd + d * d
                n = t - start + 1
                if n >= fewest:
                    w = inverse[n - 1]
                    xx, xd, dd = sxx - sx * sx * w, sxd - sx * sd * w, sdd - sd * sd * w
                    best = max(best, (n - 2) * xd * abs(xd) / (xx * dd - xd * xd))
        out[i] = np.sign(best) * np.sqrt(abs(best))
    return out


@_compiled
def _gsadf_by_differences(paths: np.ndarray, fewest: int) -> np.ndarray:
    """Differences of cumulative sums, which vectorise but lose digits on explosive series."""
    out, count = np.empty(len(paths)), paths.shape[1] - 1
    for i, path in enumerate(paths):
        y = path - path[0]
        sums, best = np.zeros((3, count + 1)), np.full(count, -1e300)
        for t in range(count):
            sums[0, t + 1], sums[1, t + 1] = sums[0, t] + y[t], sums[1, t] + y[t] ** 2
            sums[2, t + 1] = sums[2, t] + (y[t + 1] - y[t]) ** 2
        for n in range(fewest, count + 1):
            w, late, x, xs, ds = 1 / n, y[n:], sums[0, n:], sums[1, n:], sums[2, n:]
            for s in range(count - n + 1):
                sx, sd, sdd = x[s] - sums[0, s], late[s] - y[s], ds[s] - sums[2, s]
                xx, dd = xs[s] - sums[1, s] - sx * sx * w, sdd - sd * sd * w
                xd = (sd * (late[s] + y[s]) - sdd) / 2 - sx * sd * w
                best[s] = max(best[s], (n - 2) * xd * abs(xd) / (xx * dd - xd * xd))
        out[i] = np.sign(best.max()) * np.sqrt(abs(best.max()))
    return out


def gsadf(paths: np.ndarray, fewest: int, by_differences: bool = False) -> np.ndarray:
    loop = _gsadf_by_differences if by_differences else _gsadf_by_start
    parts = np.array_split(paths, THREADS)
    return np.concatenate(_on_threads(lambda part: loop(part, fewest), parts))
