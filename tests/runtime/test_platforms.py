"""Files, memory and text on Windows, on macOS and under Slurm, by imitation."""

import ast
import errno
import json
import os
import stat
import sys
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import jaxur as ju
from jaxur.runtime import archive, atomic, memory

ROOT = Path(__file__).parents[2]
study = partial(ju.simulate, partial(ju.adf, lags=0), 30, reps=20_000)


@pytest.fixture
def scanner(monkeypatch):
    """It fails the next ``holds`` replacements, and counts all in ``tries``."""
    scanner, replace = SimpleNamespace(holds=0, tries=0, code=errno.EACCES), os.replace

    def held(*paths):
        scanner.tries += 1
        if scanner.holds > 0:
            scanner.holds -= 1
            raise OSError(scanner.code, "Access is denied")
        replace(*paths)

    monkeypatch.setattr(os, "replace", held)
    monkeypatch.setattr(atomic, "_PAUSES", (0, 0, 0))
    return scanner


def write(path, content):
    with atomic.replacing(path) as file:
        file.write(content)


def test_a_file_that_is_held_briefly_is_replaced(tmp_path, scanner):
    scanner.holds = 3
    write(tmp_path / "f", b"new")
    assert ((tmp_path / "f").read_bytes(), os.listdir(tmp_path)) == (b"new", ["f"])


def test_saving_over_a_file_that_stays_held_is_an_error(tmp_path, scanner):
    write(tmp_path / "f", b"old")
    scanner.holds = 99
    with pytest.raises(PermissionError, match=r"another program.*intact"):
        archive.write(tmp_path / "f", {}, {})
    assert ((tmp_path / "f").read_bytes(), os.listdir(tmp_path)) == (b"old", ["f"])


def test_a_read_only_file_on_windows_fails_at_once_and_leaves_nothing(
    tmp_path, scanner, monkeypatch
):
    def unlink(path, unlink=Path.unlink):
        if not path.stat().st_mode & stat.S_IWUSR:
            raise PermissionError(errno.EACCES, "Access is denied")
        unlink(path)

    (tmp_path / "f").touch(0o444)
    monkeypatch.setattr(Path, "unlink", unlink)
    scanner.holds = 99
    with pytest.raises(PermissionError, match=r"\] Access is denied"):
        write(tmp_path / "f", b"new")
    assert (scanner.tries, os.listdir(tmp_path)) == (1, ["f"])


@pytest.mark.parametrize(("holds", "is_written"), [(4, True), (10**6, False)])
def test_a_study_outlasts_a_held_checkpoint(tmp_path, scanner, holds, is_written):
    scanner.holds, path = holds, tmp_path / "run"
    with pytest.warns(UserWarning, match="another program.*checkpoint lags"):
        values = study(checkpoint=path).stat
    np.testing.assert_array_equal(values, study().stat)
    assert os.listdir(tmp_path) == ["run"] * is_written
    if is_written:
        assert archive.read(path, path.read_bytes())[0]["stages"] == [[20_000, 1, True]]


def test_a_checkpoint_with_a_name_that_windows_forbids_fails_at_once(tmp_path, scanner):
    scanner.holds, scanner.code = 1, errno.EINVAL
    with pytest.raises(OSError, match="cannot write"):
        study(checkpoint=tmp_path / "run")
    assert scanner.tries == 1


def test_a_checkpoint_in_a_closed_folder_fails_at_once(tmp_path, monkeypatch):
    def refuse(path, *arguments, open=Path.open, **keywords):
        if path.suffix == ".partial":
            raise PermissionError(errno.EACCES, "Permission denied")
        return open(path, *arguments, **keywords)

    monkeypatch.setattr(Path, "open", refuse)
    with pytest.raises(PermissionError, match="cannot write"):
        study(checkpoint=tmp_path / "run")


@pytest.mark.skipif(sys.platform != "linux", reason="psutil lists open and mapped files on Linux")
def test_no_file_is_open_when_it_is_replaced(tmp_path, monkeypatch):
    held, replace, process = [], os.replace, psutil.Process()

    def watched(*paths):
        files = [*process.open_files(), *process.memory_maps()]
        held.append([file.path for file in files if file.path.startswith(str(tmp_path))])
        replace(*paths)

    monkeypatch.setattr(os, "replace", watched)
    study(checkpoint=tmp_path / "run")
    ju.save(study(checkpoint=tmp_path / "run"), tmp_path / "saved")
    ju.save(ju.load(tmp_path / "saved"), tmp_path / "saved")
    write(tmp_path / "run", b"")
    assert len(held) >= 4
    assert not any(held)


def test_a_study_shows_no_bar_where_there_is_no_standard_error(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", None)
        assert study(progress=True).stat.shape == (20_000,)


CGROUPS = {
    "Slurm, version 2": (
        "0::/slurm/job_7/step_0/task_0",
        {"slurm/job_7/memory.max": 4000, "slurm/job_7/step_0/task_0/memory.max": "max"},
    ),
    "Slurm, version 1": (
        "5:cpu,cpuacct:/other\n4:hugetlb,memory:/slurm/job:7/step_0\n0::/",
        {
            "memory/memory.limit_in_bytes": 2**63 - 4096,
            "memory/other/memory.limit_in_bytes": 1,
            "memory/slurm/job:7/memory.limit_in_bytes": 4000,
            "memory/slurm/job:7/step_0/memory.limit_in_bytes": 8000,
        },
    ),
    "the group's own": ("0::/a/b", {"a/memory.max": 8000, "a/b/memory.max": 4000}),
    "a container": ("4:memory:/docker/unseen", {"memory/memory.limit_in_bytes": 4000}),
    "no listing": (None, {"memory.max": 4000}),
}


@pytest.mark.skipif(sys.platform == "win32", reason="a group's name has a colon")
@pytest.mark.parametrize(("listing", "limits"), CGROUPS.values(), ids=CGROUPS)
def test_the_tightest_control_group_is_found(tmp_path, listing, limits):
    files = {f"sys/fs/cgroup/{name}": limit for name, limit in limits.items()}
    for name, content in (files | ({"proc/self/cgroup": listing} if listing else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n", encoding="ascii")
    assert min(memory._cgroup_limits(tmp_path)) == 4000


@pytest.mark.parametrize(
    ("process", "free"),
    [
        pytest.param({"rss": 3e9, "private": 2e9}, 6, id="Windows"),
        pytest.param({"rss": 3e9}, 5, id="macOS"),
        pytest.param({"rss": 7e9}, 4, id="macOS, with a memory map"),
    ],
)
def test_free_memory_is_known_without_proc_or_sysconf(monkeypatch, process, free):
    def missing(_):
        raise FileNotFoundError

    machine = SimpleNamespace(total=8e9, available=4e9)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: machine)
    monkeypatch.setattr(psutil.Process, "memory_info", lambda _: SimpleNamespace(**process))
    monkeypatch.setattr(memory, "host_memory", memory.host_memory.__wrapped__)
    monkeypatch.setattr(memory, "_limits", list)
    with monkeypatch.context() as patch:
        patch.delattr(os, "sysconf", raising=False)
        patch.setattr(Path, "read_bytes", missing)
        with pytest.raises(ValueError, match=f"would take 7 GB of memory, and {free} GB are free"):
            memory.require_memory(7e9, "it", "use less")


def test_printouts_of_ascii_names_are_ascii():
    printouts = json.loads((ROOT / "tests/frozen/printouts.json").read_bytes())
    assert len(printouts) > 50
    assert json.dumps(printouts, ensure_ascii=False).isascii()


def opens_text_by_the_locale(call):
    name = getattr(call.func, "attr", None) or getattr(call.func, "id", None)
    if name not in ("open", "read_text", "write_text", "TextIOWrapper"):
        return False
    if any(keyword.arg == "encoding" for keyword in call.keywords):
        return False
    if name != "open":
        return True
    if isinstance(call.func, ast.Name):
        return len(call.args) < 2 or "b" not in getattr(call.args[1], "value", "")
    # A path's open takes a mode first. That of os or gzip takes a file, and gives bytes.
    return not call.args or (
        isinstance(mode := call.args[0], ast.Constant) and "b" not in mode.value
    )


def test_no_text_file_is_opened_in_the_encoding_of_the_locale():
    sources = [*ROOT.glob("jaxur/**/*.py"), *ROOT.glob("experiments/**/*.py")]
    assert len(sources) > 100
    assert not [
        f"{source}:{node.lineno}"
        for source in sources
        for node in ast.walk(ast.parse(source.read_bytes()))
        if isinstance(node, ast.Call) and opens_text_by_the_locale(node)
    ]
