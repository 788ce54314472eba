"""Reading a file of 30 MB, beside pandas.read_csv: time, and the peak memory that it adds."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments import common

_CHILD = """
import sys, time
import pandas, pyarrow.compute, pyarrow.csv, jaxur
from experiments.benchmarks import resident

before, start = resident.now(), time.perf_counter()
{}
print(time.perf_counter() - start, (resident.peak() - before) / 1_024_000)
"""


def _tables() -> Iterator[tuple[str, Any, dict[str, str]]]:
    def walks(index: Any, count: int) -> Any:
        values = 1000 + np.random.default_rng(0).normal(size=(len(index), count)).cumsum(0)
        return pd.DataFrame(values.round(3), index).add_prefix("s")

    days = pd.bdate_range("1990", periods=7000, name="date")
    minutes = pd.date_range("2020", periods=560_000, freq="min", name="date")
    european = {"sep": ";", "decimal": ","}
    yield "500 series of 7,000 days", walks(days, 500), {}
    yield "the same with decimal commas", walks(days, 500) + 0.0005, european
    yield "7,000 series of 500 days", walks(days[:500], 7000), {}
    yield "4 series of 560,000 minutes", walks(minutes, 4), {}
    yield "a long table of 180 units", walks(days, 180).rename_axis(columns="unit").stack(), {}
    yield "60 years across, 55,000 rows", walks(range(1960, 2020), 55_000).T, {}


def _measured(statement: str, path: Path) -> np.ndarray:
    """The least of three runs, each in a new process."""
    command = [sys.executable, "-c", _CHILD.format(statement), str(path)]
    runs = [subprocess.run(command, capture_output=True, check=True).stdout for _ in range(3)]
    return np.array([run.split() for run in runs], float).min(0)


def main() -> None:
    common.print_header("file", "seconds", "times pandas", "MB", "times pandas")
    with tempfile.TemporaryDirectory() as folder:
        for name, table, style in _tables():
            table.round(4).to_csv(path := Path(folder, "table.csv"), **style)
            ours = _measured("jaxur.read_table(sys.argv[1])", path)
            ratios = ours / _measured(f"pandas.read_csv(sys.argv[1], **{style})", path)
            common.print_row(
                name, f"{ours[0]:.2f}", f"{ratios[0]:.1f}", f"{ours[1]:.0f}", f"{ratios[1]:.1f}"
            )


if __name__ == "__main__":
    main()
