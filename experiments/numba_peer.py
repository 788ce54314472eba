"""The Dickey-Fuller simulation as a careful user would write it with Numba."""

from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np


@numba.njit(nogil=True, fastmath=True)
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


def critical_values(nobs: int, reps: int, threads: int = 2) -> np.ndarray:
    generators = np.random.default_rng(0).spawn(threads)
    with ThreadPoolExecutor(threads) as pool:
        parts = list(pool.map(lambda rng: _statistics(rng, nobs, reps // threads), generators))
    return np.quantile(np.concatenate(parts), [0.01, 0.05, 0.10])
