"""The limiting power curves of Elliott, Rothenberg and Stock, and their gaps to the envelope."""

import math
from functools import partial
from typing import Any

import numpy as np

import jaxur as ju
from experiments import common

TESTS: dict[str, tuple[Any, str]] = {
    "$P_T$": (ju.ers, "exact"),
    "DF-GLS": (ju.dfgls, "asymptotic"),
    "Dickey-Fuller t": (ju.adf, "asymptotic"),
    "normalised bias": (partial(ju.adf, statistic="rho"), "exact"),
}
TRENDS = {"n": "No deterministic terms", "c": "Constant", "ct": "Constant and trend"}


def main() -> None:
    args = common.arguments(__doc__, reps=10**8)  # the most paths
    c = np.linspace(0, -30, 31)
    figure, axes = common.panels(2, 3)
    common.print_header("gap to the envelope", *TESTS)
    for (trend, title), (above, below) in zip(TRENDS.items(), axes.T, strict=True):
        envelope = ju.power_envelope(math.inf, c, trend=trend)
        envelope.plot(above).set_title(title)
        gaps = []
        for label, (test, method) in TESTS.items():
            plain = partial(test, trend=trend, lags=0)
            target = 0.002 if test is ju.adf and trend != "n" else 0.00007  # by its gap's size
            curve = ju.power_curve(
                plain, math.inf, c, method=method, target_se=target, reps=args.reps
            )
            curve.plot(above, label=label)
            gap = envelope.power - curve.power
            (line,) = below.plot(c, gap)
            band = (gap - 2 * curve.se, gap + 2 * curve.se)
            below.fill_between(c, *band, color=line.get_color(), alpha=0.2, linewidth=0)
            gaps.append(f"{gap.min():.4f} to {gap.max():.4f}")
        below.set(xlabel="c", ylabel="envelope less power", xlim=above.get_xlim())
        below.spines[["top", "right"]].set_visible(False)
        common.print_row(trend, *gaps)
    common.save(figure, args.out, "ers.png")


if __name__ == "__main__":
    main()
