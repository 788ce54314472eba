"""Each envelope at T = 100 with the tests that come nearest to it, and the new tests' sizes."""

from functools import partial
from typing import Any

import jaxur as ju
from experiments import common

NOBS = 100
_SPO, _PPO = ju.stationarity_point_optimal, ju.panel_point_optimal

# A title, the process, and the tests by name
CASES: list[tuple[str, Any, dict[str, Any]]] = [
    ("A start at zero", None, {"likelihood_ratio": ju.likelihood_ratio, "adf": ju.adf}),
    (
        "A stationary start",
        ju.LocalToUnity(initial="stationary"),
        {"ers, initial=1": partial(ju.ers, initial=1), "dfgls": ju.dfgls},
    ),
    (
        "A covariate with R² = 0.5",
        ju.Covariates(r2=0.5),
        {"elliott_jansson": ju.elliott_jansson, "covariate_adf": ju.covariate_adf},
    ),
    ("Student's t(5) errors", ju.LocalToUnity(innovations=ju.StudentT(5)), {"dfgls": ju.dfgls}),
    ("A null of stationarity", None, {"stationarity_point_optimal": _SPO, "kpss": ju.kpss}),
    (
        "A panel of 20 units",
        ju.Panel(20),
        {"panel_point_optimal": _PPO, "breitung": ju.breitung},
    ),
]


def curves(args: Any) -> None:
    figure, axes = common.panels(2, 3)
    common.print_header("bound", "test", "largest shortfall", "data needed")
    for ax, (title, process, tests) in zip(axes.flat, CASES, strict=True):
        for i, (name, test) in enumerate(tests.items()):
            plain = partial(test, **{"bandwidth" if test in (_SPO, ju.kpss) else "lags": 0})
            found = ju.efficiency(plain, NOBS, process=process, target_se=2 * args.reps**-0.5)
            common.print_row(title, name, f"{found.shortfall:.2f}", f"{found.data_ratio:.2f}")
            found.curve.plot(ax if i else found.envelope.plot(ax), label=name)
            if not i:
                ends = found.envelope.c[0], found.envelope.c[-1]
        ax.set(title=title, xlim=ends)
    common.save(figure, args.out, "envelopes.png")


def sizes(args: Any) -> None:
    cases: dict[str, tuple[Any, Any]] = {
        "likelihood_ratio": (ju.likelihood_ratio, None),
        "ers, initial=1": (partial(ju.ers, initial=1), None),
        "stationarity_point_optimal": (_SPO, None),
        "panel_point_optimal, 10 units": (_PPO, None),
    }
    for test in (ju.covariate_adf, ju.elliott_jansson):
        for r2 in (0, 0.5, 0.9):
            cases[f"{test.__name__}, R² = {r2}"] = test, ju.Covariates(r2=r2)
    common.print_header("test", "constant", "trend")
    for name, (test, process) in cases.items():
        own = (partial(test, trend=trend) for trend in ("c", "ct"))
        found = (ju.size_curve(t, NOBS, 0.05, process=process, reps=args.reps).size for t in own)
        common.print_row(name, *(f"{100 * size:.1f}" for size in found))


PARTS = {"curves": curves, "sizes": sizes}


def main() -> None:
    args = common.arguments(__doc__, 40_000, PARTS)
    for name in args.only:
        PARTS[name](args)


if __name__ == "__main__":
    main()
