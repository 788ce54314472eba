"""True over nominal size in the far tail, where p-values come from the tables of weighted paths."""

from functools import partial
from typing import Any

import numpy as np

import jaxur as ju
from experiments import common
from jaxur.studies.power import default_critical_value
from jaxur.studies.studied_statistic import parse_test

LEVELS = np.array([1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8])
LENGTHS = (25, 44, 100, 170, 500, 2000)

# No exact law covers these. Each has a test, its length and its number of series.
SPLIT: dict[str, tuple[Any, int, int]] = {
    "ADF t, no lags, T = 100": (partial(ju.adf, lags=0), 100, 1),
    "DF-GLS t with a trend, no lags, T = 100": (partial(ju.dfgls, trend="ct", lags=0), 100, 1),
    "Engle-Granger, no lags, T = 100": (partial(ju.engle_granger, lags=0), 100, 2),
}
RUNS, MOVES = 8, 20
PLAIN: dict[str, tuple[Any, int]] = {
    "ADF with AIC, T = 60": (ju.adf, 60),
    "DF-GLS with 4 lags, T = 80": (partial(ju.dfgls, lags=4), 80),
}


def exact_ratios(test: Any, trend: str, length: int) -> np.ndarray:
    bias = partial(test, trend=trend, lags=0, statistic="rho")
    points = default_critical_value(parse_test(bias, length), length, LEVELS)
    return np.asarray(ju.exact_cdf(bias, length, points) / LEVELS)


def split_ratios(test: Any, length: int, dim: int, paths: int, seed: int) -> np.ndarray:
    """By multilevel splitting, which assumes nothing of the paths that make a statistic extreme.

    The paths beyond one critical value are copied and then shaken, by Crank-Nicolson steps that
    keep their shocks normal. The share of them beyond the next value is its conditional chance.
    """
    rng, steps = np.random.default_rng(seed), np.r_[0.1, 0.01, LEVELS]
    points = default_critical_value(parse_test(test, length), length, steps)

    def statistic(shocks: np.ndarray) -> np.ndarray:
        walks = shocks.cumsum(1)
        return np.asarray(test(walks if dim > 1 else walks[..., 0], pvalue=None).stat)

    shocks = rng.standard_normal((paths, length, dim))
    values, shares, spread = statistic(shocks), [], 0.6
    for point in points:
        beyond = np.flatnonzero(values < point)
        shares.append(len(beyond) / paths)
        copied = rng.choice(beyond, paths)
        shocks, values = shocks[copied], values[copied]
        for _ in range(MOVES * (point > points[-1])):
            moved = np.sqrt(1 - spread**2) * shocks + spread * rng.standard_normal(shocks.shape)
            kept = (tried := statistic(moved)) < point
            shocks[kept], values[kept] = moved[kept], tried[kept]
            spread = min(spread * np.exp(kept.mean() - 0.35), 0.99)
    return np.asarray(np.cumprod(shares) / steps)[-len(LEVELS) :]


def print_ratios(name: str, ratios: np.ndarray, se: np.ndarray) -> None:
    cells = zip(ratios, se, strict=True)
    common.print_row(name, *(f"{r:.2f} ({e:.2f})" if 0 < e < 0.2 * r else "" for r, e in cells))


def main() -> None:
    args = common.arguments(__doc__, 20_000, ("exact", "split", "plain"))
    common.print_header("true over nominal size", *(f"{level:.0e}" for level in LEVELS))
    for test in (ju.adf, ju.dfgls) if "exact" in args.only else ():
        trends = ("n", "c", "ct", "ctt")
        found = np.array([exact_ratios(test, trend, n) for trend in trends for n in LENGTHS])
        ranges = (f"{column.min():.2f} to {column.max():.2f}" for column in found.T)
        common.print_row(f"{test.__name__} bias, exact", *ranges)
    for name, case in SPLIT.items() if "split" in args.only else ():
        found = np.array([split_ratios(*case, args.reps, seed) for seed in range(RUNS)])
        print_ratios(name, found.mean(0), found.std(0, ddof=1) / np.sqrt(RUNS))
    for name, (own, length) in PLAIN.items() if "plain" in args.only else ():
        sizes = ju.size_curve(own, length, LEVELS, reps=1000 * args.reps)
        print_ratios(name, sizes.size / LEVELS, sizes.se / LEVELS)


if __name__ == "__main__":
    main()
