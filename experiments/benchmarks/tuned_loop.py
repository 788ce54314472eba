"""jaxur beside a tuned Numba loop: ADF on a batch, and its power curve at equal error."""

from functools import partial

import numpy as np

import jaxur as ju
from experiments import common
from experiments.benchmarks import numba_adf
from experiments.benchmarks.measures import Work, race, walks

C = -np.arange(31.0)
_ROUNDS, _KEYS, _RESAMPLES = 7, range(4), 300


def beside_numba(count: int) -> None:
    common.print_header("batch", "µs each", "Numba's", "times as long", "compile, s")
    for name, length, lags in (
        ("ADF, no lags", 480, 0),
        ("ADF, 4 lags", 480, 4),
        ("ADF with AIC", 480, "aic"),
        ("ADF with AIC, T = 100", 100, "aic"),
    ):
        y, searches = walks(2 * count, length), lags == "aic"
        most = int(np.ceil(12 * (length / 100) ** 0.25)) if searches else lags
        ours, loop = partial(ju.adf, y, lags=lags), partial(numba_adf.adf, y, most, searches)
        first, (own, theirs) = race(
            Work(ours, len(y)), Work(loop, len(y)), rounds=_ROUNDS, repeats=4
        )
        np.testing.assert_allclose(ours().stat, loop(), 1e-8, 1e-8)
        figures = (own * 1e6, theirs * 1e6, own / theirs, first)
        common.print_row(name, *(f"{figure:.2f}" for figure in figures))


def _loop_precision(stat: np.ndarray) -> float:
    """One over the largest variance of the loop's curve, from resamples of its paths."""
    rng = np.random.default_rng(0)
    curves = [
        numba_adf.power(stat[rng.integers(len(stat), size=len(stat))]) for _ in range(_RESAMPLES)
    ]
    return float(1 / np.var(curves, 0, ddof=1).max())


def paths_of_the_loop(target: float, pilot: int = 40_000) -> int:
    """How many paths bring the loop's largest standard error down to a target."""
    precision = _loop_precision(numba_adf.statistics(100, C, None, pilot, 0))
    return round(pilot / (precision * target**2))


def power_beside_numba(count: int) -> None:
    """An item of work is a unit of precision, so the ratio is at equal largest standard error."""
    common.print_header("errors", "target", "paths", "seconds", "Numba's", "times faster")
    target = 0.004 * (10_000 / count) ** 0.5
    for name, df in (("normal", None), ("Student's t(5)", 5.0)):
        process = ju.LocalToUnity(innovations=ju.Gaussian() if df is None else ju.StudentT(df))
        study = partial(ju.power_curve, ju.adf, 100, C, process=process, target_se=target)
        curves = [study(key=key) for key in _KEYS]
        precision = sum(float(curve.se.max()) ** -2 for curve in curves)
        ours = Work(lambda study=study: [study(key=key) for key in _KEYS], round(precision))  # type: ignore[misc]
        draw = partial(numba_adf.statistics, 100, C, df, 4 * count, 0)
        loop = Work(lambda draw=draw: numba_adf.power(draw()), round(_loop_precision(draw())))  # type: ignore[misc]
        own, theirs = (seconds * precision / len(_KEYS) for seconds in race(ours, loop)[1])
        paths = f"{np.mean([curve.reps for curve in curves]):,.0f}"
        common.print_row(name, target, paths, f"{own:.2f}", f"{theirs:.2f}", f"{theirs / own:.1f}")


PARTS = {part.__name__: part for part in (beside_numba, power_beside_numba)}
