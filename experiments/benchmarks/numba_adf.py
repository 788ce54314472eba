"""ADF with a constant as a tuned Numba loop on all cores. It gives the statistic alone."""

import numba
import numpy as np

_inner = numba.njit(fastmath=True, error_model="numpy")
_parallel = numba.njit(parallel=True, fastmath=True, error_model="numpy")
_CHUNK = 250


@_inner
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for t in range(len(a)):
        total += a[t] * b[t]
    return total


@_inner
def _moments(y: np.ndarray, d: np.ndarray, lags: int, g: np.ndarray) -> None:
    """Fill the centred Gram matrix of (y_{t-1}, the lags, dy_t), and their sums below it."""
    n, last, sums = len(d) - lags, lags + 1, g[-1]
    levels, changes, origin = y[lags:-1], d[lags:], y[0]
    total = squares = cross = own = 0.0
    for t in range(n):
        level, change = levels[t] - origin, changes[t]
        total, squares = total + level, squares + level * level
        cross, own = cross + level * change, own + change * change
    g[0, 0], g[0, last], g[last, last] = squares, cross, own
    sums[0], sums[last] = total, y[-1] - y[lags]
    for j in range(1, last):
        g[j, last], sums[j] = _dot(changes, d[lags - j :]), y[-1 - j] - y[lags - j]
    for i in range(1, last):
        added, dropped = d[lags - i], d[-i]
        cross += (y[lags] - origin) * added - (y[-1] - origin) * dropped
        cross += g[i - 1, last] if i > 1 else own
        g[0, i] = cross
        for j in range(i, last):
            before = g[i - 1, j - 1] if i > 1 else g[j - 1, last] if j > 1 else own
            g[i, j] = before + added * d[lags - j] - dropped * d[-j]
    for i in range(last + 1):
        mean = sums[i] / n
        for j in range(i, last + 1):
            g[i, j] -= mean * sums[j]


@_inner
def _best_lags(g: np.ndarray, lags: int, nobs: int) -> int:
    growth, size = np.exp(2 / nobs), lags + 2
    best = 0
    least = 1e300
    price = 1.0
    for k in range(size - 1):
        inverse = 1 / g[k, k]
        for i in range(k + 1, size):
            loading = g[k, i] * inverse
            for j in range(i, size):
                g[i, j] -= loading * g[k, j]
        criterion = g[size - 1, size - 1] * price
        if criterion < least:
            best = k
            least = criterion
        price *= growth
    return best


@_inner
def _t_ratio(g: np.ndarray, lags: int, nobs: int) -> float:
    last = lags + 1
    for k in range(1, last):
        inverse = 1 / g[k, k]
        of_level = g[0, k] * inverse
        g[0, 0] -= of_level * g[0, k]
        for i in range(k + 1, last + 1):
            g[0, i] -= of_level * g[k, i]
            for j in range(i, last + 1):
                g[i, j] -= g[k, i] * inverse * g[k, j]
    unexplained = g[0, 0] * g[last, last] - g[0, last] ** 2
    return float(g[0, last] * np.sqrt((nobs - lags - 2) / unexplained))


@_inner
def _of_one(y: np.ndarray, lags: int, search: bool, d: np.ndarray, g: np.ndarray) -> float:
    for t in range(len(d)):
        d[t] = y[t + 1] - y[t]
    if search:
        _moments(y, d, lags, g)
        lags = _best_lags(g, lags, len(d) - lags)
    _moments(y, d, lags, g)
    return float(_t_ratio(g, lags, len(d) - lags))


@_parallel
def adf(y: np.ndarray, lags: int, search: bool) -> np.ndarray:
    """With ``search``, AIC picks up to so many lags."""
    out = np.empty(len(y))
    for chunk in numba.prange(-(-len(y) // _CHUNK)):
        d, g = np.empty(y.shape[1] - 1), np.empty((lags + 3, lags + 2))
        for i in range(chunk * _CHUNK, min((chunk + 1) * _CHUNK, len(y))):
            out[i] = _of_one(y[i], lags, search, d, g)
    return out


@_parallel
def _along_c(shocks: np.ndarray, roots: np.ndarray, lags: int) -> np.ndarray:
    (reps, nobs), out = shocks.shape, np.empty((len(shocks), len(roots)))
    for chunk in numba.prange(-(-reps // _CHUNK)):
        y, d, g = np.empty(nobs), np.empty(nobs - 1), np.empty((lags + 3, lags + 2))
        for i in range(chunk * _CHUNK, min((chunk + 1) * _CHUNK, reps)):
            for k, root in enumerate(roots):
                level = 0.0
                for t in range(nobs):
                    level = y[t] = root * level + shocks[i, t]
                out[i, k] = _of_one(y, lags, True, d, g)
    return out


def statistics(nobs: int, c: np.ndarray, df: float | None, reps: int, seed: int) -> np.ndarray:
    """ADF with AIC at each c, ``(reps, len(c))``, from shared normal or Student-t draws."""
    rng, lags = np.random.default_rng(seed), int(np.ceil(12 * (nobs / 100) ** 0.25))
    shocks = rng.standard_normal((reps, nobs)) if df is None else rng.standard_t(df, (reps, nobs))
    return np.asarray(_along_c(shocks, 1 + c / nobs, lags))


def power(stat: np.ndarray) -> np.ndarray:
    """The size-adjusted power at 5%, where the first c is 0."""
    return np.asarray((stat < np.quantile(stat[:, 0], 0.05)).mean(0))
