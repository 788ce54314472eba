"""The size and the power of the tests for bubbles and for breaks."""

from functools import partial
from typing import Any

import numpy as np

import jaxur as ju
from experiments import common
from experiments.figures.robust_size import ERRORS

TESTS: dict[str, Any] = {"sadf": ju.sadf, "gsadf": ju.gsadf}
TESTS |= {
    f"lee_strazicich, {breaks}, {model}": partial(ju.lee_strazicich, breaks=breaks, model=model)
    for breaks in (1, 2)
    for model in ("crash", "break")
}
TESTS |= {
    f"gregory_hansen, {model}": partial(ju.gregory_hansen, model=model)
    for model in ("level", "trend", "regime", "regime-trend")
}


def _rate(result: Any) -> str:
    return f"{100 * result.reject().mean():.1f}"


def size(reps: int) -> None:
    common.print_header("test", "T = 60", "T = 250")
    for seed, (name, test) in enumerate(TESTS.items()):
        pair, rng = (2,) * name.startswith("gregory"), np.random.default_rng(seed)
        walks = (rng.normal(size=(reps, length, *pair)).cumsum(1) for length in (60, 250))
        common.print_row(name, *(_rate(test(y)) for y in walks))


def robust(reps: int) -> None:
    """GSADF at T = 100."""
    rng, shape = np.random.default_rng(0), (reps // 20, 100)
    names = ("independent", "AR 0.3", "GARCH 0.15, 0.8")
    cases = {name: ERRORS[name](rng, shape).cumsum(1) for name in names}
    cases["volatility triples"] = (rng.normal(size=shape) * np.repeat([1, 3], 50)).cumsum(1)
    bubble = ju.Bubble(c=6, initial=15)
    cases["a bubble"] = ju.simulate(lambda y: y, 100, process=bubble, reps=shape[0]).stat
    common.print_header("data", "default", "robust", "gaussian-wild")
    for name, y in cases.items():
        wild = ju.bootstrap(ju.gsadf, y, method="gaussian-wild", reps=99)
        common.print_row(name, *map(_rate, (ju.gsadf(y), ju.gsadf(y, pvalue="robust"), wild)))


def broken_walks(reps: int) -> None:
    """With no lags at T = 100, and a break in the middle."""
    y, late = np.random.default_rng(0).normal(size=(reps, 100)).cumsum(1), np.arange(100) >= 50
    cases = {f"a jump of {jump}": y + jump * late for jump in (5, 10)}
    cases |= {f"a new drift of {drift}": y + drift * late.cumsum() for drift in (0.5, 2)}
    common.print_header("walk", "crash", "break", "zivot_andrews, ct")
    for name, own in cases.items():
        found = [ju.lee_strazicich(own, model=model, lags=0) for model in ("crash", "break")]
        common.print_row(name, *map(_rate, (*found, ju.zivot_andrews(own, trend="ct", lags=0))))


def critical_values(_: int) -> None:
    y = np.random.default_rng(0).normal(size=100).cumsum()
    common.print_header("T = 100", "no lags", "BIC", "the limit")
    for name, test in TESTS.items():
        if name.startswith("lee"):
            found = (test(y, lags=0), test(y), test(y, pvalue="asymptotic"))
            common.print_row(name, *(f"{own.critical_value():.2f}" for own in found))


def main() -> None:
    parts = {part.__name__: part for part in (size, robust, broken_walks, critical_values)}
    args = common.arguments(__doc__, 20_000, parts)
    figure, ((ax,),) = common.panels(1, 1, (7, 3.2))
    ju.gsadf(ju.datasets.nelson_plosser()["stock_prices"]).plot(ax, min_duration=3)
    common.save(figure, args.out, "bubbles.png")
    for name in args.only:
        parts[name](args.reps)


if __name__ == "__main__":
    main()
