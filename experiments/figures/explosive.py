"""How often a series is called explosive."""

import numpy as np
from scipy.signal import lfilter

from experiments import common
from jaxur.analysis.explosive import is_explosive


def main() -> None:
    args = common.arguments(__doc__, reps=20_000)
    common.print_header(
        "T", "one unit root", "two", "three", "a root of 1 + 3/T", "1 + 5/T", "1 + 8/T"
    )
    for length in (50, 100, 1000):
        noise = np.random.default_rng(length).normal(size=(args.reps, length))
        roots = [[1] * order for order in (1, 2, 3)] + [[1 + c / length] for c in (3, 5, 8)]
        shares = [is_explosive(lfilter([1], np.poly(own), noise)).mean() for own in roots]
        common.print_row(f"{length:,}", *(f"{100 * share:.1f}" for share in shares))


if __name__ == "__main__":
    main()
