"""The benchmark's parts on how a study scales, on float32, and on the cold start."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import jaxur as ju
from experiments import common
from experiments.benchmarks.measures import Work, race

DF = partial(ju.adf, lags=0)

_WITH_ARCH = """
import sys, pandas as pd
from arch.unitroot import ADF
for name, series in pd.read_csv(sys.argv[1], index_col=0).items():
    found = ADF(series.dropna())
    print(name, found.stat, found.pvalue, found.lags)
"""


def _row(name: str, work: Work, base: Work) -> None:
    own, other = race(work, base)[1]
    common.print_row(name, f"{own:.2f}", f"{other:.2f}", f"{own / other:.2f}")


def scaling(count: int) -> None:
    def study(nobs: int = 100, reps: int = 50 * count, **options: Any) -> Work:
        return Work(partial(ju.power_curve, DF, nobs, -10, reps=reps, progress=False, **options), 1)

    common.print_header("a power curve", "s", "against, s", "ratio")
    _row("one thread against all", study(500, threads=1), study(500))
    _row("ten times the paths", study(reps=500 * count), study())
    _row("ten times the length", study(1000), study())
    _row("float32 against float64", study(500, dtype="float32"), study(500))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run")
        kept = study(reps=500 * count, checkpoint=path)

        def afresh() -> None:
            path.unlink(missing_ok=True)
            kept.run()

        _row("with a checkpoint against without", Work(afresh, 1), study(reps=500 * count))


def precision(count: int) -> None:
    """The error of float32 on the same draws."""
    common.print_header("float32", "median error", "99.9% point", "of the 5% value")
    cases: dict[str, tuple[Any, int]] = {
        "ADF, no lags, T = 100": (DF, 100),
        "the same, T = 10,000": (DF, 10_000),
        "DF-GLS with AIC and a trend, T = 500": (partial(ju.dfgls, trend="ct"), 500),
        "Johansen, two series, T = 500": (partial(ju.johansen, trend="rc"), 500),
    }
    for name, (test, nobs) in cases.items():
        single, double = (
            ju.simulate(test, nobs, reps=2 * count, dtype=dtype).stat.reshape(2 * count, -1)[:, 0]
            for dtype in ("float32", "float64")
        )
        level = 0.95 if "Johansen" in name else 0.05
        shift = abs(np.quantile(single, level) - np.quantile(double, level))
        errors = (*np.quantile(abs(single - double), [0.5, 0.999]), shift)
        common.print_row(name, *(f"{error:.0e}" for error in errors))


def cold_start(_: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"XDG_CACHE_HOME": folder, "PYTHONPYCACHEPREFIX": folder}
        for name in ("JAX_COMPILATION_CACHE_DIR", "PYTHONDONTWRITEBYTECODE"):
            environment.pop(name, None)

        def python(*arguments: str) -> Work:
            command = [sys.executable, *arguments]
            return Work(
                partial(subprocess.run, command, env=environment, check=True, capture_output=True),
                1,
            )

        ju.datasets.nelson_plosser().to_csv(file := f"{folder}/series.csv")
        common.print_header("a new process", "s", "against, s", "ratio")
        _row(
            "`import jaxur` against `import jax`",
            python("-c", "import jaxur"),
            python("-c", "import jax"),
        )
        ours, theirs = python("-m", "jaxur", "test", file), python("-c", _WITH_ARCH, file)
        _row("`jaxur test` again, against a script with arch", ours, theirs)


PARTS = {part.__name__: part for part in (scaling, precision, cold_start)}
