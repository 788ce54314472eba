"""How often a 90% interval for the largest root covers it, with and without short-run dynamics."""

import numpy as np

import jaxur as ju
from experiments import common

NOBS = 200
CASES = [(root, ar) for ar in (0, 0.5, -0.5) for root in (1, 0.95, 0.85)]


def main() -> None:
    args = common.arguments(__doc__, reps=10_000, parts=("hansen", "stock", "andrews"))
    common.print_header("root, AR(1) errors", *(f"{root}, {ar}" for root, ar in CASES))
    paths = {}
    for root, ar in CASES:
        process = ju.LocalToUnity(c=NOBS * (root - 1), ar=ar, initial="stationary")
        paths[root, ar] = np.asarray(
            ju.simulate(lambda y: y, NOBS, process=process, reps=args.reps)
        )
    for method in args.only:
        cells = []
        for (root, ar), y in paths.items():
            y = y[: len(y) // 10] if method == "hansen" else y  # which simulates for each series
            found = ju.root_interval(y, method=method, coverage=0.9)
            covered = ((found.lower <= root) & (root <= found.upper)).mean()
            cells.append("" if method == "andrews" and ar else f"{100 * covered:.1f}")
        common.print_row(method, *cells)


if __name__ == "__main__":
    main()
