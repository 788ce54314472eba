"""True over nominal size in the far tail, where p-values come from the tables of weighted paths."""

from functools import partial
from typing import Any

import numpy as np

import jaxur as ju
from experiments import common
from jaxur.studies.power import own_critical_value
from jaxur.studies.studied_statistic import parse_test

LEVELS = np.array([1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8])
LENGTHS = (25, 44, 100, 170, 500, 2000)

# No exact law covers these. The sampler of the studies shares no code with the tables' own.
WEIGHTED: dict[str, tuple[Any, int]] = {
    "ADF t, no lags, T = 100": (partial(ju.adf, lags=0), 100),
    "DF-GLS t with a trend, no lags, T = 250": (partial(ju.dfgls, trend="ct", lags=0), 250),
    "Engle-Granger, no lags, T = 250": (partial(ju.engle_granger, lags=0), 250),
    "Engle-Granger, one lag, T = 500": (partial(ju.engle_granger, lags=1), 500),
}
PLAIN: dict[str, tuple[Any, int]] = {
    "ADF with AIC, T = 60": (ju.adf, 60),
    "DF-GLS with 4 lags, T = 80": (partial(ju.dfgls, lags=4), 80),
}


def exact_ratios(test: Any, trend: str, length: int) -> np.ndarray:
    bias = partial(test, trend=trend, lags=0, statistic="rho")
    points = own_critical_value(parse_test(bias, length), length, LEVELS)
    return np.asarray(ju.exact_cdf(bias, length, points) / LEVELS)


def main() -> None:
    args = common.arguments(__doc__, 500_000, ("exact", "weighted", "plain"))
    common.print_header("true over nominal size", *(f"{level:.0e}" for level in LEVELS))
    for test in (ju.adf, ju.dfgls) if "exact" in args.only else ():
        trends = ("n", "c", "ct", "ctt")
        found = np.array([exact_ratios(test, trend, n) for trend in trends for n in LENGTHS])
        ranges = (f"{column.min():.2f} to {column.max():.2f}" for column in found.T)
        common.print_row(f"{test.__name__} bias, exact", *ranges)
    ways = {"weighted": (WEIGHTED, "invariant-sobol", 1), "plain": (PLAIN, "plain", 40)}
    for cases, sampler, times in (ways[name] for name in args.only if name in ways):
        for name, (own, length) in cases.items():
            sizes = ju.size_curve(own, length, LEVELS, sampler=sampler, reps=times * args.reps)
            cells = zip(sizes.size / LEVELS, sizes.se / LEVELS, strict=True)
            common.print_row(
                name, *(f"{r:.2f} ({se:.2f})" if 0 < se < 0.2 * r else "" for r, se in cells)
            )


if __name__ == "__main__":
    main()
