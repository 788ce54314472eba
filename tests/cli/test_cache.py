"""The compiled code that the commands keep."""

import os
import subprocess
import sys

import pytest

import jaxur as ju
from jaxur.cli import cache


def test_the_entries_used_longest_ago_are_dropped(tmp_path):
    for age in range(4):
        (path := tmp_path / f"jit_f-{age}-cache").write_bytes(bytes(100))
        os.utime(path, (1000 - age, 0))
    cache.prune(tmp_path, 250)
    assert sorted(os.listdir(tmp_path)) == ["jit_f-0-cache", "jit_f-1-cache"]


@pytest.mark.slow
def test_an_entry_that_was_cut_off_is_replaced_in_silence(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.delenv("JAX_COMPILATION_CACHE_DIR", raising=False)
    ju.datasets.danish_money().to_csv(tmp_path / "data.csv")
    command = [sys.executable, "-m", "jaxur", "test", str(tmp_path / "data.csv")]
    command += ["--test", "leybourne_mccabe", "--lags", "0", "--pvalue", "none"]  # always compiled
    first = subprocess.run(command, capture_output=True, check=True)
    entry = max((tmp_path / "jaxur").iterdir(), key=lambda path: path.stat().st_size)
    entry.write_bytes(entry.read_bytes()[:100])
    second = subprocess.run(command, capture_output=True, check=True)
    assert (second.stdout, second.stderr) == (first.stdout, first.stderr)
    assert entry.stat().st_size > 100
