"""The size and the power of nearly_optimal, and the tests of predictability under their bound."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import jaxur as ju
from experiments import common

# Points of the shipped grid, its corners, and points between, with more where the size is highest.
ERRORS = {
    "ar": [-0.3, 0, 0.22, 0.45, 0.64, 0.71, 0.8],
    "ma": [-0.8, -0.77, -0.55, -0.2, 0, 0.38, 0.6],
}
RIVALS: dict[str, Any] = {
    "nearly_optimal": ju.nearly_optimal,
    "dfgls, no lags": partial(ju.dfgls, lags=0),
    "dfgls, AIC": ju.dfgls,
    "ng_perron": ju.ng_perron,
}


def sizes(reps: int, out: Path) -> None:
    """The three worst points are picked on one set of paths, and measured on another."""
    lengths = (30, 60, 100, 180, 360, 500, 600, 1200)
    common.print_header("largest size at T =", *lengths)
    for trend in ("c", "ct"):
        test, row = partial(ju.nearly_optimal, trend=trend), []
        for nobs in lengths:
            first = ju.power_surface(test, nobs, over=ERRORS, reps=reps // 20).power
            worst = np.unravel_index(np.argsort(-first, None)[:3], first.shape)
            points = zip(
                *(np.take(ERRORS[k], i) for k, i in zip(ERRORS, worst, strict=True)), strict=True
            )
            measure = partial(ju.size_curve, test, nobs, 0.05, reps=reps, key=1)
            each = [measure(process=ju.LocalToUnity(ar=ar, ma=ma)).size for ar, ma in points]
            row.append(f"{100 * max(each):.1f}")
        common.print_row(trend, *row)


def price(reps: int, out: Path) -> None:
    c = [0, -10, -15, -30]
    common.print_header("test", "largest size", *(f"c = {value}" for value in c))
    common.print_row("envelope", "", *(f"{p:.2f}" for p in ju.power_envelope(100, c).power))
    for name, test in RIVALS.items():
        worst = ju.power_surface(test, 100, over=ERRORS, reps=reps // 5).power.max()
        power = ju.power_curve(test, 100, c, size_adjusted=False, reps=reps).power
        common.print_row(name, f"{worst:.2f}", *(f"{p:.3f}" for p in power))
    edge = [ju.LocalToUnity(ar=ar, ma=-0.8) for ar in (0.64, 0.66, 0.68)]
    common.print_header("largest size allowed", "bound at c = -15", "se")
    for level in (0.05, 0.055):
        bound = ju.power_bound(100, edge, [ju.LocalToUnity(c=-15)], level=level, reps=5 * reps)
        common.print_row(level, f"{bound.power:.3f}", f"{bound.se:.4f}")


def prediction(reps: int, out: Path) -> None:
    nobs, delta, steps = 250, -0.9, np.array([0, 2, 4, 7, 10, 15, 20])
    nulls = [
        ju.Predictive(c, 0, delta)
        for c in (2, 0, -2, -4, -6, -9, -12, -16, -20, -25, -30, -40, -50)
    ]
    tests: dict[str, Any] = {
        "campbell_yogo, one-sided": partial(ju.campbell_yogo, lags=0, alternative="greater"),
        "ivx": ju.ivx,
    }
    figure, axes = common.panels(1, 2)
    for ax, c in zip(axes[0], (-2, -20), strict=True):
        alternatives = [ju.Predictive(c, b / nobs, delta) for b in steps]
        bound = [ju.power_bound(nobs, nulls, [a], reps=reps // 2).power for a in alternatives[1:]]
        ax.plot(steps, [0.05, *bound], color="black", linewidth=2.2, label="bound for unknown c")
        common.print_header(f"c = {c}; T times the slope", *steps)
        common.print_row("bound", "0.05", *(f"{p:.2f}" for p in bound))
        for (name, test), dashes in zip(tests.items(), ("-", "--"), strict=True):
            over = {"slope": steps / nobs}
            power = ju.power_surface(test, nobs, alternatives[0], over=over, reps=reps // 2).power
            ax.plot(steps, power, dashes, label=name)
            common.print_row(name, *(f"{p:.2f}" for p in power))
        ax.set(title=f"c = {c}", xlabel="T times the slope", ylabel="power", ylim=(0, 1.02))
        ax.spines[["top", "right"]].set_visible(False)
    axes[0, 0].legend(frameon=False, fontsize="small")
    common.save(figure, out, "prediction.png")


def prediction_sizes(reps: int, out: Path) -> None:
    cases = [(nobs, c) for nobs in (50, 250) for c in (0, -20, -nobs)]
    common.print_header("test", *(f"T = {nobs}, c = {c}" for nobs, c in cases))
    paths = [
        ju.simulate(lambda y: y, nobs, process=ju.Predictive(c, 0, -0.9), reps=reps // 5).stat
        for nobs, c in cases
    ]
    fits = [ju.campbell_yogo(systems, lags=0) for systems in paths]
    rows = {
        "t-test of OLS": [np.abs(fit.t) > 1.96 for fit in fits],
        "ivx": [ju.ivx(systems).reject() for systems in paths],
        "campbell_yogo": [fit.reject() for fit in fits],
    }
    for name, rejected in rows.items():
        common.print_row(name, *(f"{100 * each.mean():.1f}" for each in rejected))


PARTS = {part.__name__: part for part in (sizes, price, prediction, prediction_sizes)}


def main() -> None:
    args = common.arguments(__doc__, 100_000, PARTS)
    for name in args.only:
        PARTS[name](args.reps, args.out)


if __name__ == "__main__":
    main()
