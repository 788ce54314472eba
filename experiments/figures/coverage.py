"""How often a 90% interval for the largest root covers it, with and without short-run dynamics."""

import numpy as np
from scipy.signal import lfilter

import jaxur as ju
from experiments import common

NOBS = 200
CASES = [(root, ar) for ar in (0, 0.5, -0.5) for root in (1, 0.95, 0.85)]
METHODS = ("hansen", "stock", "andrews")

# The coefficients of autoregressions whose largest root is complex, double or negative.
OTHER_ROOTS = [(1.5, -0.8), (1.72, -0.81), (0.54, -0.25), (1.6, -0.64), (-0.4, 0.45)]


def real_roots(methods: list[str], reps: int) -> None:
    common.print_header("root, AR(1) errors", *(f"{root}, {ar}" for root, ar in CASES))
    paths = {}
    for root, ar in CASES:
        process = ju.LocalToUnity(c=NOBS * (root - 1), ar=ar, initial="stationary")
        paths[root, ar] = np.asarray(ju.simulate(lambda y: y, NOBS, process=process, reps=reps))
    for method in methods:
        cells = []
        for (root, ar), y in paths.items():
            y = y[: len(y) // 4] if method == "hansen" else y  # which simulates for each series
            found = ju.root_interval(y, method=method, coverage=0.9)
            covered = ((found.lower <= root) & (root <= found.upper)).mean()
            cells.append("" if method == "andrews" and ar else f"{100 * covered:.1f}")
        common.print_row(method, *cells)


def other_roots(reps: int) -> None:
    common.print_header("coefficients", "modulus", "median estimate", "coverage")
    shocks = np.random.default_rng(0).normal(size=(reps, 2 * NOBS))
    for first, second in OTHER_ROOTS:
        modulus = np.abs(np.roots([1, -first, -second])).max()
        found = ju.root_interval(lfilter([1], [1, -first, -second], shocks)[:, NOBS:], coverage=0.9)
        covered = (found.lower <= modulus) & (modulus <= found.upper)
        covered |= (found.lower <= -modulus) & (-modulus <= found.upper) & (first < 0)
        cells = f"{modulus:.3f}", f"{np.median(found.estimate):.3f}", f"{100 * covered.mean():.1f}"
        common.print_row(f"{first}, {second}", *cells)


def main() -> None:
    args = common.arguments(__doc__, reps=800, parts=(*METHODS, "other-roots"))
    if methods := [method for method in args.only if method in METHODS]:
        real_roots(methods, args.reps)
    if "other-roots" in args.only:
        other_roots(args.reps // 4)


if __name__ == "__main__":
    main()
