"""Simulate the tables of null quantiles that ship with jaxur.

    python -m experiments.tables [SET ...]
    python -m experiments.tables panel --test NAME

The seed is fixed. Each finished piece is kept under --work, so a run that was stopped goes on
from where it was. After a change to a statistic, delete that folder first.
"""

import argparse
import collections
import functools
import hashlib
import itertools
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np

import jaxur
from experiments.tables import panel_tables
from experiments.tables.table_groups import Cells, Group, has_orders
from experiments.tables.table_pieces import Cell, cell_knots, tuning_of
from experiments.tables.table_sets import OWN_LAYOUTS, OWN_SETS, SETS, TableSet
from jaxur.distributions import curve, simulated, store, tabulated
from jaxur.distributions.test import Test
from jaxur.numerics.lags import Lags
from jaxur.runtime.atomic import replacing
from jaxur.simulation import engine
from jaxur.simulation.draws import key_words

LONGEST = 5000  # a longer series needs no cell that a shorter one does not

# (longest length, highest order): the lengths up to each share one compiled job. A length needs
# the default order of the next one on the grid.
SHAPES = (
    (20, 8),
    (34, 10),
    (87, 12),
    (200, 16),
    (350, 18),
    (tabulated.GRID[-1], tabulated.LAST_ORDER),
)

PLAIN_SIZES = (87, 260, tabulated.GRID[-1])

Table = dict[Test, dict[tuple[int, int], np.ndarray]]


def kept(folder: Path, name: Any, make: Callable[[], np.ndarray]) -> np.ndarray:
    """``make()``, or what it gave in an earlier run."""
    path = folder / f"{hashlib.sha256(repr(name).encode()).hexdigest()[:24]}.npy"
    if not path.exists():
        values = make()
        with replacing(path) as file:
            np.save(file, values)
    return np.load(path)


def rows(families: Sequence[Test], bound: int) -> list[tuple[Test, int]]:
    return [(f, order) for f in families for order in range(bound + 1 if has_orders(f) else 1)]


def simulate_cells(
    families: tuple[Test, ...], length: int, size: int, bound: int, reps: int
) -> np.ndarray:
    """The knots of ``rows(families, bound)``."""
    possible = [order for f, order in rows(families, bound) if f.needs.min_length(order) <= length]
    orders = np.minimum(np.arange(bound + 1, dtype=np.int32), max(possible))
    job = Cells(Group(families), np.int32(length), orders, size)
    run = engine.Run(key_words(simulated.SEED), reps, 256 if size < 300 else 128, stream=length)
    sample = engine.collect(job, run)
    pairs = zip(sample, rows(families, bound), strict=True)
    return np.stack([family.null.sides.knots(values) for values, (family, _) in pairs])


def pieces(group: tuple[Test, ...], spec: TableSet) -> Iterator[tuple[Any, ...]]:
    """The arguments of each call of ``simulate_cells``."""
    plain = tuple(f for f in group if tuning_of(f).rule == "fixed" and _first_of_its_kind(f, group))
    for length in tabulated.GRID:
        size, bound = next(shape for shape in SHAPES if length <= shape[0])
        if any(family.needs.min_length(0) <= length for family in group):
            yield group, length, size, bound, spec.reps_at(length)
        if length == SHAPES[0][0] and (kernels := tuple(filter(_has_window, group))):
            yield kernels, length, size, bound + 1, spec.reps_at(length)  # their default is higher
        if spec.plain_reps and length >= SHAPES[0][0]:
            size = next(n for n in PLAIN_SIZES if length <= n)
            yield plain, length, size, 0, spec.plain_reps
    grids = {
        f: set(tabulated.tables_of(f).grid(tabulated.LAST_ORDER)) - set(tabulated.GRID)
        for f in group
    }
    for length in sorted(set().union(*grids.values())):
        size, bound = next(shape for shape in SHAPES if length <= shape[0])
        yield tuple(f for f in group if length in grids[f]), length, size, bound, 2 * spec.reps


def _has_window(family: Test) -> bool:
    """Whether its order is a bandwidth or a horizon."""
    return not isinstance(family.needs.tuning, Lags)


def _first_of_its_kind(family: Test, group: Sequence[Test]) -> bool:
    """At order 0 the rule and the kernel make no difference, so one family stands for the rest."""
    return family == next(other for other in group if _untuned(other) == _untuned(family))


def _untuned(family: Test) -> tuple[object, ...]:
    """Return what its key holds besides its lags or bandwidth."""
    tuned = ("lags", "max_lags", "kernel", "bandwidth", "horizon")
    return family.name, *(item for item in family.key.options.items() if item[0] not in tuned)


def cells_of_group(group: tuple[Test, ...], spec: TableSet, work: Path) -> Iterator[Cell]:
    for piece in pieces(group, spec):
        families, length, _, bound, _ = piece
        knots = kept(work, piece, functools.partial(simulate_cells, *piece))
        for (family, order), row in zip(rows(families, bound), knots, strict=True):
            alike = [f for f in group if _untuned(f) == _untuned(family) and has_orders(f)]
            for f in [family] if bound else alike:
                if length in tabulated.nodes(f, order):
                    yield f, (length, order), row


def cells_of_single(test: Test, spec: TableSet, work: Path) -> Iterator[Cell]:
    for length, order in sorted(tabulated.cells_needed(test, LONGEST)):
        piece = (tabulated.family_of(test), length, order, spec.reps_at(length))
        knots = kept(work, piece, functools.partial(cell_knots, *piece))
        yield tabulated.family_of(test), (length, order), knots


def limits_of(families: Sequence[Test], reps: int, work: Path) -> dict[Test, np.ndarray]:
    """Simulate the limits that are neither a formula nor another test's."""
    names = {family.name for family in families}
    limits: dict[Test, np.ndarray] = {}
    wanted = dict.fromkeys(tabulated.limit_family(family) for family in families)
    unknown = [
        f for f in wanted if f.name in names and tabulated.tables_of(f).limit_formula() is None
    ]
    for process in dict.fromkeys(f.null.process for f in unknown):
        alike = tuple(f for f in unknown if f.null.process == process)
        knots = kept(work, (alike, reps), functools.partial(simulated.limit_knots, alike, reps))
        limits |= dict(zip(alike, knots, strict=True))
    return limits


def cells_of_set(spec: TableSet, work: Path) -> Iterator[Cell]:
    sources = [cells_of_group(group, spec, work) for group in spec.groups]
    sources += [cells_of_single(test, spec, work) for test in spec.singles]
    families: dict[Test, None] = {}
    for cell in itertools.chain(*sources):
        families[cell[0]] = None
        yield cell
    for family, knots in limits_of(list(families), spec.limit_reps, work).items():
        yield family, None, knots


def _record(name: str) -> dict[str, Any]:
    return {
        "command": f"python -m experiments.tables {name}",
        "jaxur": jaxur.__version__,
        "jax": jax.__version__,
        "seed": simulated.SEED,
    }


def make_entries(name: str, work: Path, out: Path, only: str | None) -> None:
    files: dict[str, dict[str, np.ndarray]] = collections.defaultdict(dict)
    keep = functools.partial(kept, work)
    made = panel_tables.entries(keep, only) if only else OWN_LAYOUTS[name].entries(keep)
    for test, entry, rows in made:
        files[test][entry] = rows
    about = {"paths": OWN_LAYOUTS[name].PATHS, "scramblings": OWN_LAYOUTS[name].SCRAMBLINGS}
    for test, entries in files.items():
        store.write_entries(out / name / f"{test}.npz", entries, _record(name) | about)


def make(name: str, work: Path, out: Path, only: str | None = None) -> None:
    for folder in (work, out / name):
        folder.mkdir(parents=True, exist_ok=True)
    if name in OWN_LAYOUTS:
        return make_entries(name, work, out, only)
    about: dict[str, Any]
    if name in OWN_SETS:
        cells, about = (
            OWN_SETS[name].cells(functools.partial(kept, work)),
            {"paths": OWN_SETS[name].paths},
        )
    else:
        spec = SETS[name]
        cells, about = (
            cells_of_set(spec, work),
            {
                "paths": {field: getattr(spec, field) for field in spec._fields[2:]},
                "limit lengths": [simulated.LIMIT_LENGTH // 2, simulated.LIMIT_LENGTH],
            },
        )
    table: Table = collections.defaultdict(dict)
    limits: dict[Test, np.ndarray] = {}
    start = reported = time.perf_counter()
    for family, cell, knots in cells:
        if cell is None:
            limits[family] = knots
            continue
        table[family][cell] = knots
        if (now := time.perf_counter()) > reported + 15:
            print(f"{now - start:5.0f} s  {family}  T={cell[0]}", file=sys.stderr)
            reported = now
    record = {
        **_record(name),
        **about,
        "scores": (curve.TAIL_SCORES if name == store.TAILS else curve.SCORES).tolist(),
    }
    for test in sorted({family.name for family in (*table, *limits)}):
        families = {f: cells for f, cells in table.items() if f.name == test}
        its_limits = {f: knots for f, knots in limits.items() if f.name == test}
        processes = sorted({str(f.null.process) for f in (*families, *its_limits)})
        store.write(
            out / name / f"{test}.npz", families, its_limits, record | {"processes": processes}
        )
    print(f"{time.perf_counter() - start:5.0f} s  wrote {out / name}", file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    names = [*SETS, *OWN_SETS, *OWN_LAYOUTS]  # the last three build on those before them
    parser.add_argument("sets", nargs="*", help=f"of {', '.join(names)}; all by default")
    parser.add_argument("--work", type=Path, default=Path("output/tables"))
    parser.add_argument("--out", type=Path, default=store.FOLDER)
    tabled = sorted({test.name for group in panel_tables.groups() for test in group})
    parser.add_argument("--test", choices=tabled, help="write only this file of the set panel")
    args = parser.parse_args()
    if args.test and args.sets != ["panel"]:
        parser.error("--test goes with the set panel alone")
    if unknown := set(args.sets) - set(names):
        parser.error(f"no set named {', '.join(sorted(unknown))}")
    for name in args.sets or names:
        make(name, args.work, args.out, args.test)
