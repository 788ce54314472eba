"""Files are replaced whole."""

import os
import stat
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from jaxur.runtime import archive


def write(path, value=0):
    archive.write(path, {"kind": "test"}, {"a": np.full(50_000, value)})


def read(path):
    return archive.read(path, path.read_bytes())[1]["a"]


def test_two_writers_leave_the_whole_file_of_one(tmp_path):
    with ThreadPoolExecutor(2) as pool:
        for _ in range(10):
            list(pool.map(write, [tmp_path / "f"] * 2, (1, 2)))
            assert set(read(tmp_path / "f")) in ({1}, {2})
    assert os.listdir(tmp_path) == ["f"]


@pytest.mark.skipif(os.name != "posix", reason="it needs links, modes and a folder to sync")
def test_a_link_is_followed_the_mode_kept_and_the_folder_synced(tmp_path, monkeypatch):
    target, link, synced = tmp_path / "target", tmp_path / "link", []
    link.symlink_to("target")
    write(link)
    target.chmod(0o640)
    monkeypatch.setattr(os, "fsync", lambda d: synced.append(stat.S_ISDIR(os.fstat(d).st_mode)))
    write(link, 7)
    assert (link.is_symlink(), read(target)[0], synced) == (True, 7, [False, True])
    assert stat.S_IMODE(target.stat().st_mode) == 0o640


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes here")
def test_only_a_regular_file_is_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(OSError, match="not a regular file"):
        write(tmp_path / "pipe")


def test_what_a_killed_writer_left_is_removed(tmp_path):
    old, live = (tmp_path / f".f.{digit * 12}.partial" for digit in "01")
    old.touch()
    live.touch()
    os.utime(old, (0, 0))
    write(tmp_path / "f")
    assert (old.exists(), live.exists()) == (False, True)
