"""The tables that ship with the package: a folder for each set, and in it a file for each test.

An entry is named by its family's ``Key``. It has one row for each cell: its length, its order and
its knots. The knots are rounded to 1/1024, and stored as differences, which compress to under a
byte each. A limit's entry holds its knots unrounded. The entry ``record`` is JSON that says how
the file was made.
In the set ``tails`` a cell holds a deep tail's knots, and then the decades that they are good for.
In ``cips`` the number of units stands for the order, and in ``bubbles`` the least window does.
``panel/moment_tables.py`` reads ``panel`` and ``relations``, and ``analysis/belt_tables.py`` reads
``belts``. ``mixtures`` and ``bonferroni`` hold plain arrays, for the one test in each.
"""

import collections
import functools
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jaxur.distributions import curve
from jaxur.distributions.law import knot_shape
from jaxur.distributions.test import Test

FOLDER = Path(__file__).parent / "tables"
TAILS = "tails"
_UNITS = 1024

Cells = Mapping[tuple[int, int], np.ndarray]


def encode(cells: Cells) -> np.ndarray:
    keys = sorted(cells)
    knots = np.round(np.array([cells[key].ravel() for key in keys]) * _UNITS)
    rows = np.hstack([keys, np.diff(knots, axis=1, prepend=0)])
    steps = np.diff(rows, axis=0, prepend=0)
    if not np.abs(steps).max() < 2**23:
        raise ValueError("a knot is missing or too large to store")
    zigzag = np.where(steps < 0, -2 * steps - 1, 2 * steps).astype(np.uint32).T
    shifts = (16, 8, 0) if zigzag.max() >= 2**16 else (8, 0)  # a very long tail needs a third byte
    return np.stack([zigzag >> shift & 255 for shift in shifts]).astype(np.uint8)


def decode(stored: np.ndarray, shape: tuple[int, ...]) -> Cells:
    zigzag = functools.reduce(lambda high, low: high << 8 | low, stored.astype(np.int64)).T
    rows = np.cumsum(np.where(zigzag & 1, -(zigzag + 1) // 2, zigzag // 2), axis=0)
    knots = curve.increasing(np.cumsum(rows[:, 2:], axis=1).reshape(-1, *shape) / _UNITS)
    return {(int(n), int(k)): row for (n, k), row in zip(rows[:, :2], knots, strict=True)}


def write(
    path: Path,
    families: Mapping[Test, Cells],
    limits: Mapping[Test, np.ndarray],
    record: Mapping[str, Any],
) -> None:
    entries: dict[str, Any] = {str(family.key): encode(cells) for family, cells in families.items()}
    entries |= {f"limit {family.key}": knots.astype(np.float32) for family, knots in limits.items()}
    write_entries(path, entries, record)


def write_entries(path: Path, entries: Mapping[str, Any], record: Mapping[str, Any]) -> None:
    np.savez_compressed(
        path, record=np.frombuffer(json.dumps(record).encode(), np.uint8), **entries
    )


def _entries(test: str, name: str, tail: bool) -> Iterator[np.ndarray]:
    for path in sorted(FOLDER.glob(f"*/{test}.npz")):
        if (path.parent.name == TAILS) == tail:
            with np.load(path) as entries:
                if name in entries:
                    yield np.asarray(entries[name])


def entry(test: str, name: str, tail: bool = False) -> np.ndarray | None:
    """Read one entry of a test's tables, or return None if no file has it."""
    return next(_entries(test, name, tail), None)


@functools.cache
def cells(family: Test, tail: bool = False, shape: tuple[int, ...] = ()) -> Cells:
    """Return the family's stored knots by (length, order), from every set that has some."""
    shape = (curve.DEEP - curve.BODY,) if tail else shape or knot_shape(family)
    each = (decode(stored, shape) for stored in _entries(family.name, str(family.key), tail))
    return dict(collections.ChainMap(*map(dict, each)))


@functools.cache
def limit(family: Test, tail: bool = False) -> np.ndarray | None:
    """Return the stored knots of the family's limit, or None if it has none."""
    stored = entry(family.name, f"limit {family.key}", tail)
    return None if stored is None else stored.astype(np.float64)


def record(path: Path) -> dict[str, Any]:
    """Read the record of how a table was made."""
    with np.load(path) as entries:
        return dict(json.loads(entries["record"].tobytes()))
