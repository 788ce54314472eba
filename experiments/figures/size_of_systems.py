"""The size at 5%, in percent, of the cointegration and panel tests and the bootstrap.

The draws are NumPy's, so no table and no simulation of jaxur's has seen them.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.signal import lfilter

import jaxur as ju
from experiments import common

Draw = Callable[[np.random.Generator, tuple[int, ...]], np.ndarray]


def _walks(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    return rng.normal(size=shape).cumsum(-1)


def _noise(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    return rng.normal(size=shape)


def _with_a_factor(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    loadings = rng.uniform(0, 2, (*shape[:2], 1))
    return _walks(rng, shape) + loadings * _walks(rng, (shape[0], 1, shape[2]))


def _system(degree: int, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Walks, the first of which has a steep trend of this degree."""
    y = _walks(rng, shape)
    y[:, 0] += 10 * np.arange(shape[-1]) ** degree
    return y.mT


def _size(test: Any, draw: Draw, shape: tuple[int, ...], reps: int) -> str:
    rng, step = np.random.default_rng(shape), min(max(2**23 // int(np.prod(shape)), 1), reps)
    batches = (test(draw(rng, (step, *shape))).reject() for _ in range(-(-reps // step)))
    return f"{100 * np.mean([rejected.reshape(step, -1)[:, 0] for rejected in batches]):.1f}"


def cointegration(reps: int) -> None:
    shapes = [(2, 53), (2, 180), (6, 53), (6, 180)]
    cases: dict[str, tuple[Any, int]] = {
        f"trace, {trend}": (partial(ju.johansen, trend=trend), degree)
        for trend, degree in (("n", 0), ("rc", 0), ("c", 1), ("rt", 1), ("ct", 2))
    }
    cases["max_eigen, rc, 3 lags"] = (
        partial(ju.johansen, trend="rc", lags=3, statistic="max_eigen"),
        0,
    )
    cases["trace, rc, lags by BIC"] = partial(ju.johansen, trend="rc", lags="bic", max_lags=2), 0
    cases["Engle-Granger, c"] = ju.engle_granger, 0
    cases["Engle-Granger, ct, AIC"] = partial(ju.engle_granger, trend="ct", lags="aic"), 1
    for statistic in ("t", "pu", "pz"):
        cases[f"Phillips-Ouliaris, {statistic}"] = (
            partial(ju.phillips_ouliaris, statistic=statistic),
            0,
        )
    common.print_header("test", *(f"m = {m}, T = {n}" for m, n in shapes))
    for name, (test, degree) in cases.items():
        common.print_row(
            name, *(_size(test, partial(_system, degree), s, 4 * reps) for s in shapes)
        )


def panels(reps: int) -> None:
    shapes = [(10, 30), (10, 200), (100, 60), (1000, 30)]
    cases: dict[str, tuple[Any, Draw]] = {
        "im_pesaran_shin": (ju.im_pesaran_shin, _walks),
        "levin_lin_chu, ct": (partial(ju.levin_lin_chu, trend="ct"), _walks),
        "breitung, ct": (partial(ju.breitung, trend="ct"), _walks),
        "ucar_omay": (ju.ucar_omay, _walks),
        "fisher": (ju.fisher, _walks),
        "hadri": (ju.hadri, _noise),
        "cips, with a factor": (ju.cips, _with_a_factor),
    }
    common.print_header("test", *(f"N = {n:,}, T = {t}" for n, t in shapes))
    for name, (test, draw) in cases.items():
        common.print_row(
            name, *(_size(test, draw, s, reps * (4 if s[0] == 10 else 1)) for s in shapes)
        )


def bootstrap(reps: int) -> None:
    """ADF with AIC up to 4 lags, at T = 200, with 99 draws. The last column is power."""
    errors, time = np.random.default_rng(0).normal(size=(reps, 200)), np.arange(200)
    data = {
        "i.i.d.": errors.cumsum(1),
        "MA -0.5": lfilter([1, -0.5], [1], errors).cumsum(1),
        "volatility falls to a third": (errors * np.where(time < 40, 3, 1)).cumsum(1),
        "volatility triples": (errors * np.where(time < 160, 1, 3)).cumsum(1),
        "root 0.9": lfilter([1], [1, -0.9], errors),
    }
    test = partial(ju.adf, max_lags=4)
    common.print_header("p-value", *data)
    common.print_row("table", *(f"{100 * test(y).reject().mean():.1f}" for y in data.values()))
    for method in ("wild", "sieve-wild", "sieve", "block"):
        found = (ju.bootstrap(test, y, method=method, reps=99) for y in data.values())
        common.print_row(method, *(f"{100 * result.reject().mean():.1f}" for result in found))


PARTS = {part.__name__: part for part in (cointegration, panels, bootstrap)}


def main() -> None:
    args = common.arguments(__doc__, 5000, PARTS)
    for name in args.only:
        PARTS[name](args.reps)


if __name__ == "__main__":
    main()
