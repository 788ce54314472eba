"""The command that reruns the experiments writes their tables and figures."""

import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.sweep
def test_an_experiment_is_written_out(tmp_path):
    flags = ["--quick", "--only", "spurious", "--out", tmp_path]
    subprocess.run(
        [sys.executable, "-m", "experiments", *flags], cwd=Path(__file__).parents[1], check=True
    )
    lines = (tmp_path / "spurious.md").read_text(encoding="utf-8").splitlines()
    rows = [line.split("|") for line in lines[3:7]]
    # Over 64 times the length, the spurious t-ratio grows about eightfold.
    assert 5 < float(rows[-1][3]) / float(rows[0][3]) < 13
    assert (tmp_path / "spurious.png").exists()
