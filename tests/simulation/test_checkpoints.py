"""Studies that are stopped and resumed, grids, bounded quantiles, and saved results."""

import errno
import json
import os
import re
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import chex
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import jaxur as ju
from jaxur.cli import main
from jaxur.runtime import executor, memory
from jaxur.studies import quantiles

slow = pytest.mark.slow
DF = partial(ju.adf, lags=0)
SAMPLES = Path(__file__).parents[1] / "format_1"
curve = partial(ju.power_curve, DF, 30, [0, -10], reps=20_000)


@pytest.fixture
def calls_made(monkeypatch):
    """The first path of each call. Setting ``fail`` raises an error at that call."""

    class Seen(list):
        fail = (None, None)

    seen, call = Seen(), executor.call

    def watched(*arguments):
        first, stop = arguments[-2][:2]
        if first == stop:  # the call that only compiles
            return call(*arguments)
        seen.append(int(first))
        if len(seen) == seen.fail[0]:
            raise seen.fail[1]
        return call(*arguments)

    monkeypatch.setattr(executor, "call", watched)
    return seen


@pytest.mark.heavy
@pytest.mark.parametrize("stop_at", [3, 7])  # within the critical value, and within the power
def test_ctrl_c_loses_no_block(tmp_path, calls_made, stop_at):
    whole, path = curve(), tmp_path / "run"
    total = len(calls_made)
    calls_made.clear()
    calls_made.fail = (stop_at, KeyboardInterrupt)
    with pytest.raises(KeyboardInterrupt):
        curve(checkpoint=path, threads=1)
    chex.assert_trees_all_equal(curve(checkpoint=path), whole)
    assert len(calls_made) <= total + 5  # the call that failed, and a probe of each stage each time
    calls_made.clear()
    chex.assert_trees_all_equal(curve(checkpoint=path), whole)
    assert calls_made == [0, 0]


def test_a_full_disk_leaves_the_last_checkpoint(tmp_path, monkeypatch):
    path, fsync, writes = tmp_path / "run", os.fsync, []

    def filling(descriptor):
        writes.append(descriptor)
        if len(writes) > 1:
            raise OSError(errno.ENOSPC, "No space left on device")
        fsync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", filling)
        with pytest.raises(OSError, match=r"No space.*intact"):
            curve(checkpoint=path)
    assert list(tmp_path.iterdir()) == [path]
    chex.assert_trees_all_equal(curve(checkpoint=path), curve())


@pytest.mark.heavy
@slow
def test_the_command_survives_a_kill(tmp_path):
    path, reps = tmp_path / "run", 3_000_000
    flags = f"critical-values --lags 0 --nobs 100 --reps {reps} --format json --checkpoint"
    command = [sys.executable, "-m", "jaxur", *flags.split(), path]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        deadline = time.monotonic() + 300
        while not path.exists() and process.poll() is None and time.monotonic() < deadline:
            time.sleep(0.02)
        process.kill()
    with np.load(path) as entries:
        assert 0 < json.loads(entries["header"].tobytes())["stages"][0][0] < reps
    records = json.loads(subprocess.run(command, capture_output=True, timeout=600).stdout)
    assert [r["value"] for r in records] == ju.critical_values(DF, 100, reps=reps).value.tolist()


def test_another_studys_or_a_damaged_checkpoint_is_refused_and_untouched(tmp_path):
    path = tmp_path / "run"
    study = partial(ju.critical_values, nobs=30, reps=1000, checkpoint=path)
    study(lambda y: y[-1])
    good = path.read_bytes()
    for message, call in {
        r"its key is \[0, 0\], not \[0, 1\]": lambda: study(lambda y: y[-1], key=1),
        "its reps is 1000": lambda: study(lambda y: y[-1], reps=2000),
        "gave other values": lambda: study(lambda y: y[-2]),
        "is a checkpoint": lambda: ju.load(path),
    }.items():
        with pytest.raises(ValueError, match=f"run .*{message}"):
            call()
        assert path.read_bytes() == good
    flipped = good.replace(b'"reps": 1000', b'"reps": 1001')
    for bad in (b"", b"my notes", good[:-40], flipped):
        path.write_bytes(bad)
        with pytest.raises(ValueError, match="run is damaged"):
            study(lambda y: y[-1])
        assert path.read_bytes() == bad


def test_bounded_quantiles_are_far_within_the_monte_carlo_error(monkeypatch):
    def statistics(y):
        return jnp.stack([y[0] / y[1], jnp.round(y[3]), jnp.where(y[0] > 2, jnp.nan, y[2])])

    study = partial(ju.critical_values, statistics, 4, [1e-4, 0.05, 0.5], reps=600_000)
    with pytest.warns(ju.DataWarning):
        exact = study()
    monkeypatch.setattr(quantiles, "MOST_KEPT", 1)
    with pytest.warns(ju.DataWarning):
        counted = study()
    assert not np.array_equal(counted.value, exact.value)
    assert (abs(counted.value - exact.value) <= 0.25 * exact.se + 1e-9).all()
    np.testing.assert_array_equal(counted.failed, exact.failed)


@pytest.mark.heavy
@slow
def test_a_grid_is_its_curves_and_reaches_a_target(tmp_path):
    processes = {"plain": None, "ma": ju.LocalToUnity(ma=0.5)}
    grid = ju.power_grid({"DF": DF}, [30, 40], [0, -10], processes=processes, reps=20_000)
    assert len(grid) == 8
    own = grid.query("nobs == 30 and process == 'plain'")
    np.testing.assert_array_equal(own[["power", "se"]].T, [curve().power, curve().se])

    study = partial(ju.power_grid, DF, 30, [0, -10], target_se=0.003)
    aimed = study(checkpoint=tmp_path / "run")
    assert 0.002 < aimed["se"].max() <= 0.003
    pd.testing.assert_frame_equal(study(checkpoint=tmp_path / "run"), aimed)
    with pytest.warns(ju.DataWarning, match="reps=5,000 leave"):
        study(reps=5000)
    with pytest.raises(ValueError, match="would take about"):
        study(target_se=1e-7)

    ju.save(grid, tmp_path / "grid")
    pd.testing.assert_frame_equal(ju.load(tmp_path / "grid"), grid)
    assert ju.load(tmp_path / "grid").attrs == grid.attrs


def _design():
    def statistic(params, y):
        return params["weights"][0] * y[-1] ** 2 + (y**2).mean()

    sizes = {"steps": 1, "step_reps": 64, "reps": 200}
    return ju.design_test(statistic, {"weights": (1.0,)}, 30, [ju.LocalToUnity(c=-7)], **sizes)


@pytest.mark.parametrize(
    "study",
    [
        curve,
        partial(curve, target_se=0.02),
        partial(ju.critical_values, DF, 30, reps=20_000, key=2**40),
        partial(ju.simulate, DF, 30, reps=20_000),
        pytest.param(partial(ju.power_envelope, np.inf, -7), marks=slow),
        pytest.param(_design, marks=slow),
    ],
)
def test_a_result_is_loaded_as_it_was_saved(tmp_path, study):
    result = study()
    ju.save(result, tmp_path / "result")
    loaded = ju.load(tmp_path / "result")
    chex.assert_trees_all_equal(loaded, result)
    assert (str(loaded), loaded.settings) == (str(result), result.settings)
    assert loaded.settings["versions"]["jaxur"] == ju.__version__


def test_files_of_format_1_still_open(tmp_path):
    """Never write these again: they stand for what users have stored."""
    saved = ju.load(SAMPLES / "power_curve.npz")
    assert saved.settings["key"] == [0, 0]
    assert ju.load(SAMPLES / "grid.npz")["power"].tolist() == saved.power.tolist()
    path = tmp_path / "run"
    path.write_bytes((SAMPLES / "checkpoint.npz").read_bytes())
    # A path at the critical value may fall on its other side on another platform.
    np.testing.assert_allclose(curve(checkpoint=path).power, saved.power, atol=2.5 / 20_000)


def copied(tmp_path, sample):
    (path := tmp_path / sample.name).write_bytes(sample.read_bytes())
    return path


@slow
def test_interrupted_studies_of_format_1_end_as_they_would_have(tmp_path, capsys):
    """The figures are those of the release that wrote the files, to a path or two."""
    path = copied(tmp_path, SAMPLES / "grid_checkpoint.npz")
    grid = ju.power_grid(DF, 30, [0, -10], target_se=0.005, checkpoint=path)
    np.testing.assert_allclose(grid["power"] * grid["reps"], [2890, 19378], atol=2.5)
    path = copied(tmp_path, SAMPLES / "size_checkpoint.npz")
    for _ in range(2):  # its critical value at 0.001 is not that of the deep tails
        sizes = ju.size_curve(DF, 30, [0.001, 0.05], reps=20_000, checkpoint=path)
        np.testing.assert_allclose(sizes.size * 20_000, [12, 976], atol=2.5)
    path = copied(tmp_path, SAMPLES / "command_checkpoint.npz")
    flags = "power --test adf --lags 0 --nobs 30 --c -5 -10 --checkpoint"
    assert main([*flags.split(), str(path)]) == 0
    assert re.search(r"100,000 \(plain\).* 0\.337\d", capsys.readouterr().out, re.DOTALL)


@pytest.mark.heavy
@slow
def test_files_of_format_2_still_open(tmp_path):
    """Never write these again either."""
    samples, options = SAMPLES.with_name("format_2"), {"dtype": "float32"}
    saved, path = ju.load(samples / "power_curve.npz"), copied(tmp_path, samples / "curve.npz")
    found = curve(sampler="invariant-sobol", reps=1024, checkpoint=path, **options)
    np.testing.assert_allclose(found.at(-4).power, saved.at(-4).power, 1e-6)
    path = copied(tmp_path, samples / "sizes.npz")
    study = partial(ju.size_curve, DF, 30, 0.05, target_se=0.0007, **options)
    assert abs(study(checkpoint=path).size - study().size) < 1e-4


@pytest.mark.heavy
@pytest.mark.parametrize("stop_at", [3, 12])  # within the pilot, and after it
def test_a_study_with_a_target_resumes(tmp_path, calls_made, stop_at):
    study, path = partial(curve, reps=None, target_se=0.002), tmp_path / "run"
    whole, total = study(), len(calls_made)
    calls_made.clear()
    calls_made.fail = (stop_at, KeyboardInterrupt)
    with pytest.raises(KeyboardInterrupt):
        study(checkpoint=path, threads=1)
    chex.assert_trees_all_equal(study(checkpoint=path), whole)
    assert len(calls_made) <= total + 8  # the call that failed, and the probes
    with pytest.raises(ValueError, match=r"its target_se is 0\.002"):
        study(checkpoint=path, target_se=0.001)


def test_what_cannot_fit_is_refused():
    y = np.broadcast_to(np.arange(3.0), (10**6, 3)).ravel()
    for message, call in {
        "reps must be at most": lambda: ju.power_curve(DF, 100, 0, reps=10**15),
        "lower nobs": lambda: ju.simulate(DF, 10**12),
        "max_lags must be below": lambda: ju.adf(y, max_lags=10**30),
        "lower lags or max_lags": lambda: ju.adf(y, max_lags=10**6),
        "regressors of these options": lambda: ju.johansen(y.reshape(-1, 2), lags=10**5),
        "use fewer reps": lambda: ju.bootstrap(
            DF, y[:100] ** 2 + np.sin(np.arange(100)), reps=4 * 10**9
        ),
    }.items():
        with pytest.raises(ValueError, match=message):
            call()


def test_compiled_code_is_dropped_before_it_fills_the_memory_maps(monkeypatch):
    cleared = []
    monkeypatch.setattr(memory, "drop_compiled_code", lambda: cleared.append(True))
    for used, expected in ((600, []), (800, [True])):
        files = {"max_map_count": b"1000", "maps": b"\n" * used}
        monkeypatch.setattr(Path, "read_bytes", lambda path, files=files: files[path.name])
        memory._free_maps(-used)
        assert cleared == expected


@pytest.mark.slow
@pytest.mark.parametrize(("name", "released"), [("im_pesaran_shin", 0.064), ("cips", 0.066)])
def test_checkpoints_of_format_1_resume_where_tables_now_serve(name, released, tmp_path):
    path = tmp_path / "sizes.npz"
    path.write_bytes((Path(__file__).parents[1] / "format_1" / f"{name}_sizes.npz").read_bytes())
    test = partial(getattr(ju, name), lags=0)
    found = ju.size_curve(test, 20, levels=0.05, process=ju.Panel(10), reps=500, checkpoint=path)
    assert found.size == pytest.approx(released)
