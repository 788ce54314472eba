"""Simulate the tables of null quantiles that ship with jaxur.

    python -m experiments.make_tables [FAMILY ...]

The seed is fixed. Each finished piece is kept under --work, so a run that was stopped goes on
from where it was. After a change to a statistic, delete that folder first.
"""

import argparse
import collections
import functools
import hashlib
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np

import jaxur
from experiments.table_jobs import FAMILIES, Cells, Group, has_orders
from jaxur.distributions import curve, null, simulated, store
from jaxur.distributions.procedure import Procedure
from jaxur.simulation import engine
from jaxur.simulation.draws import key_words

REPS = 100_000
PLAIN_REPS = 500_000  # at order 0, which is cheap and the most used, from T = 20 on
LIMIT_REPS = 3_000_000

# (longest length, highest order): the lengths up to each share one compiled job. A length needs
# the default order of the next one on the grid.
SHAPES = ((20, 8), (87, 12), (200, 16), (350, 18), (null.GRID[-1], null.LAST_ORDER))

PLAIN_SIZES = (87, 260, null.GRID[-1])

Table = dict[Procedure, dict[tuple[int, int], np.ndarray]]


def kept(folder: Path, name: Any, make: Callable[[], np.ndarray]) -> np.ndarray:
    """``make()``, or what it gave in an earlier run."""
    path = folder / f"{hashlib.sha256(repr(name).encode()).hexdigest()[:24]}.npy"
    if not path.exists():
        partial = path.with_suffix(".partial.npy")
        np.save(partial, make())
        partial.replace(path)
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
    return np.stack([curve.knots_of(values, family.positive) for values, (family, _) in pairs])


def pieces(group: tuple[Procedure, ...], scale: float) -> Iterator[tuple[Any, ...]]:
    """The arguments of each call of ``simulate_cells``."""
    plain = tuple(f for f in group if f.tuning.rule == "fixed" and _first_of_its_kind(f, group))
    for length in null.GRID:
        size, bound = next(shape for shape in SHAPES if length <= shape[0])
        if any(family.min_length(0) <= length for family in group):
            yield group, length, size, bound, int(REPS * scale)
        if length >= SHAPES[0][0]:
            size = next(n for n in PLAIN_SIZES if length <= n)
            yield plain, length, size, 0, int(PLAIN_REPS * scale)


def _first_of_its_kind(family: Procedure, group: Sequence[Procedure]) -> bool:
    """At order 0 the rule and the kernel make no difference, so one family stands for the rest."""
    return family == next(other for other in group if _untuned(other) == _untuned(family))


def _untuned(family: Procedure) -> Procedure:
    return family._replace(tuning=type(family.tuning))


def make(name: str, work: Path, out: Path, scale: float = 1.0) -> None:
    work.mkdir(parents=True, exist_ok=True)
    table: Table = collections.defaultdict(dict)
    start = time.perf_counter()
    for group in FAMILIES[name]:
        for piece in pieces(group, scale):
            families, length, _, bound, _ = piece
            knots = kept(work, piece, functools.partial(simulate_cells, *piece))
            for (family, order), row in zip(rows(families, bound), knots, strict=True):
                alike = [f for f in group if _untuned(f) == _untuned(family) and has_orders(f)]
                for f in [family] if bound else alike:
                    if length in null.nodes(f, order):
                        table[f][length, order] = row
            seconds = time.perf_counter() - start
            print(f"{seconds:5.0f} s  {group[0]}  T={length}  orders 0-{bound}", file=sys.stderr)

    wanted = tuple(dict.fromkeys(f.limit() for group in FAMILIES[name] for f in group))
    reps = int(LIMIT_REPS * scale)
    knots = kept(work, (wanted, reps), lambda: simulated.limit_knots(wanted, reps))
    record = {
        "command": f"python -m experiments.make_tables {name}",
        "jaxur": jaxur.__version__,
        "jax": jax.__version__,
        "seed": simulated.SEED,
        "paths": {"cell": int(REPS * scale), "order 0": int(PLAIN_REPS * scale), "limit": reps},
        "limit lengths": [simulated.LIMIT_LENGTH // 2, simulated.LIMIT_LENGTH],
        "scores": curve.SCORES.tolist(),
    }
    out.mkdir(parents=True, exist_ok=True)
    for test in sorted({family.name for family in table}):
        families = {f: cells for f, cells in table.items() if f.name == test}
        limits = {f: row for f, row in zip(wanted, knots, strict=True) if f.name == test}
        process = str(next(iter(families)).null_process)
        store.write(out / f"{test}.npz", families, limits, record | {"process": process})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("families", nargs="*", help=f"of {', '.join(FAMILIES)}; all by default")
    parser.add_argument("--work", type=Path, default=Path("output/tables"))
    parser.add_argument("--out", type=Path, default=store.FOLDER)
    parser.add_argument("--scale", type=float, default=1.0, help="a multiple of the usual paths")
    args = parser.parse_args()
    if unknown := set(args.families) - set(FAMILIES):
        parser.error(f"no family named {', '.join(sorted(unknown))}")
    for name in args.families or FAMILIES:
        make(name, args.work, args.out, args.scale)


if __name__ == "__main__":
    main()
