"""Test the Nelson-Plosser series, simulate critical values, and draw power under the envelope."""

from functools import partial
from typing import Any

import numpy as np

import jaxur as ju
from experiments import common


def main() -> None:
    args = common.arguments(__doc__, reps=10**7)  # the most paths
    levels = ju.datasets.nelson_plosser()
    series = np.log(levels).assign(bond_yield=levels["bond_yield"])
    print(ju.adf(series, trend="ct"), end="\n\n")

    dickey_fuller = partial(ju.adf, trend="ct", lags=0)
    print(ju.critical_values(dickey_fuller, 100, target_se=0.005, reps=args.reps))

    c = np.linspace(0, -30, 61)
    figure, ((ax,),) = common.panels(1, 1, (7, 4.3))
    ju.power_envelope(100, c, trend="c").plot(ax)
    tests: dict[str, Any] = {"DF-GLS": ju.dfgls, "Dickey-Fuller t": ju.adf}
    tests["Dickey-Fuller normalised bias"] = partial(ju.adf, statistic="rho")
    for label, test in tests.items():
        curve = ju.power_curve(partial(test, lags=0), 100, c, target_se=0.001, reps=args.reps)
        curve.plot(ax, label=label)
    ax.set(title="Power at 5% with a constant, T = 100", xlabel="c, in the root 1 + c/T")
    common.save(figure, args.out, "envelope.png")


if __name__ == "__main__":
    main()
