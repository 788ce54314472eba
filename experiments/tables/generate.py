"""Simulate the tables of null quantiles that ship with jaxur.

    python -m experiments.tables [SET ...]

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
from experiments.tables.table_groups import Cells, Group, has_orders
from experiments.tables.table_pieces import Cell
from experiments.tables.table_sets import MOMENTS, OWN_SETS, SETS, TableSet
from jaxur.distributions import curve, null, simulated, store
from jaxur.distributions.layout import layout_of
from jaxur.distributions.limit import limit_of
from jaxur.distributions.procedure import Procedure
from jaxur.numerics.long_run import Bandwidth
from jaxur.runtime.atomic import replacing
from jaxur.simulation import engine
from jaxur.simulation.draws import key_words

LONGEST = 5000  # a longer series needs no cell that a shorter one does not

# (longest length, highest order): the lengths up to each share one compiled job. A length needs
# the default order of the next one on the grid.
SHAPES = ((20, 8), (34, 10), (87, 12), (200, 16), (350, 18), (null.GRID[-1], null.LAST_ORDER))

PLAIN_SIZES = (87, 260, null.GRID[-1])

Table = dict[Procedure, dict[tuple[int, int], np.ndarray]]


def kept(folder: Path, name: Any, make: Callable[[], np.ndarray]) -> np.ndarray:
    """``make()``, or what it gave in an earlier run."""
    path = folder / f"{hashlib.sha256(repr(name).encode()).hexdigest()[:24]}.npy"
    if not path.exists():
        values = make()
        with replacing(path) as file:
            np.save(file, values)
    return np.load(path)


def rows(families: Sequence[Procedure], bound: int) -> list[tuple[Procedure, int]]:
    return [(f, order) for f in families for order in range(bound + 1 if has_orders(f) else 1)]


def simulate_cells(
    families: tuple[Procedure, ...], length: int, size: int, bound: int, reps: int
) -> np.ndarray:
    """The knots of ``rows(families, bound)``."""
    possible = [order for f, order in rows(families, bound) if f.min_length(order) <= length]
    orders = np.minimum(np.arange(bound + 1, dtype=np.int32), max(possible))
    job = Cells(Group(families), np.int32(length), orders, size)
    run = engine.Run(key_words(simulated.SEED), reps, 256 if size < 300 else 128, stream=length)
    sample = engine.collect(job, run)
    pairs = zip(sample, rows(families, bound), strict=True)
    return np.stack([family.sides.knots(values) for values, (family, _) in pairs])


def pieces(group: tuple[Procedure, ...], spec: TableSet) -> Iterator[tuple[Any, ...]]:
    """The arguments of each call of ``simulate_cells``."""
    plain = tuple(f for f in group if f.tuning.rule == "fixed" and _first_of_its_kind(f, group))
    for length in null.GRID:
        size, bound = next(shape for shape in SHAPES if length <= shape[0])
        if any(family.min_length(0) <= length for family in group):
            yield group, length, size, bound, spec.reps_at(length)
        if length == SHAPES[0][0] and (kernels := tuple(filter(_has_bandwidth, group))):
            yield kernels, length, size, bound + 1, spec.reps_at(length)  # their default is higher
        if spec.plain_reps and length >= SHAPES[0][0]:
            size = next(n for n in PLAIN_SIZES if length <= n)
            yield plain, length, size, 0, spec.plain_reps
    grids = {f: set(layout_of(f).grid(null.LAST_ORDER)) - set(null.GRID) for f in group}
    for length in sorted(set().union(*grids.values())):
        size, bound = next(shape for shape in SHAPES if length <= shape[0])
        yield tuple(f for f in group if length in grids[f]), length, size, bound, 2 * spec.reps


def _has_bandwidth(family: Procedure) -> bool:
    return isinstance(family.tuning, Bandwidth)


def _first_of_its_kind(family: Procedure, group: Sequence[Procedure]) -> bool:
    """At order 0 the rule and the kernel make no difference, so one family stands for the rest."""
    return family == next(other for other in group if _untuned(other) == _untuned(family))


def _untuned(family: Procedure) -> Procedure:
    return family._replace(tuning=type(family.tuning))


def cells_of_group(group: tuple[Procedure, ...], spec: TableSet, work: Path) -> Iterator[Cell]:
    for piece in pieces(group, spec):
        families, length, _, bound, _ = piece
        knots = kept(work, piece, functools.partial(simulate_cells, *piece))
        for (family, order), row in zip(rows(families, bound), knots, strict=True):
            alike = [f for f in group if _untuned(f) == _untuned(family) and has_orders(f)]
            for f in [family] if bound else alike:
                if length in null.nodes(f, order):
                    yield f, (length, order), row


def cells_of_single(procedure: Procedure, spec: TableSet, work: Path) -> Iterator[Cell]:
    for length, order in sorted(null.cells_needed(procedure, LONGEST)):
        piece = (layout_of(procedure).family(), length, order, spec.reps_at(length))
        knots = kept(work, piece, functools.partial(simulated.cell_knots, *piece))
        yield layout_of(procedure).family(), (length, order), knots


def limits_of(families: Sequence[Procedure], reps: int, work: Path) -> dict[Procedure, np.ndarray]:
    """Those that are neither a formula nor another test's."""

    def stand_in(family: Procedure) -> np.ndarray:
        return np.broadcast_to(curve.SCORES, family.knot_shape)

    names = {family.name for family in families}
    limits: dict[Procedure, np.ndarray] = {}
    wanted = dict.fromkeys(limit_of(family).family() for family in families)
    own = [f for f in wanted if f.name in names and limit_of(f).known(stand_in) is None]
    for process in dict.fromkeys(f.null_process for f in own):
        alike = tuple(f for f in own if f.null_process == process)
        knots = kept(work, (alike, reps), functools.partial(simulated.limit_knots, alike, reps))
        limits |= dict(zip(alike, knots, strict=True))
    return limits


def cells_of_set(spec: TableSet, work: Path) -> Iterator[Cell]:
    sources = [cells_of_group(group, spec, work) for group in spec.groups]
    sources += [cells_of_single(procedure, spec, work) for procedure in spec.singles]
    families: dict[Procedure, None] = {}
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


def make_moments(name: str, work: Path, out: Path) -> None:
    files: dict[str, dict[str, np.ndarray]] = collections.defaultdict(dict)
    for test, entry, rows in MOMENTS[name].moment_entries(functools.partial(kept, work)):
        files[test][entry] = rows
    about = {"paths": MOMENTS[name].PATHS, "scramblings": MOMENTS[name].SCRAMBLINGS}
    for test, entries in files.items():
        store.write_entries(out / name / f"{test}.npz", entries, _record(name) | about)


def make(name: str, work: Path, out: Path) -> None:
    for folder in (work, out / name):
        folder.mkdir(parents=True, exist_ok=True)
    if name in MOMENTS:
        return make_moments(name, work, out)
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
    limits: dict[Procedure, np.ndarray] = {}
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
    for test in sorted({family.name for family in table}):
        families = {f: cells for f, cells in table.items() if f.name == test}
        own = {f: knots for f, knots in limits.items() if f.name == test}
        processes = sorted({str(f.null_process) for f in families})
        store.write(out / name / f"{test}.npz", families, own, record | {"processes": processes})
    print(f"{time.perf_counter() - start:5.0f} s  wrote {out / name}", file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    names = [*SETS, *OWN_SETS, *MOMENTS]  # the last three build on those before them
    parser.add_argument("sets", nargs="*", help=f"of {', '.join(names)}; all by default")
    parser.add_argument("--work", type=Path, default=Path("output/tables"))
    parser.add_argument("--out", type=Path, default=store.FOLDER)
    args = parser.parse_args()
    if unknown := set(args.sets) - set(names):
        parser.error(f"no set named {', '.join(sorted(unknown))}")
    for name in args.sets or names:
        make(name, args.work, args.out)
