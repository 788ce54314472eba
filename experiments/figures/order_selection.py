"""How often each criterion finds both the rank and the lags of a VECM with one of each."""

import numpy as np

import jaxur as ju
from experiments import common

CRITERIA = ("aic", "hqic", "bic", "pic")
MODEL = ju.VECM([-0.2, 0.1, 0], [1, -1, 0.5], 0.3 * np.eye(3))


def main() -> None:
    args = common.arguments(__doc__, reps=2000)
    common.print_header("T", *(f"{name.upper()}, %" for name in CRITERIA))
    for nobs in (50, 100, 200, 800, 3200):
        y = ju.simulate(lambda y: y, nobs, process=MODEL, reps=args.reps).stat
        found = ju.select_order(y, trend="n", max_lags=3)
        right = ((np.stack(found.best(name)) == 1).all(0) for name in CRITERIA)
        common.print_row(f"{nobs:,}", *(f"{100 * hits.mean():.0f}" for hits in right))


if __name__ == "__main__":
    main()
