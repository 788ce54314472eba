"""The size of every tabulated test on draws that its table never saw.

It prints, for each test, the furthest that any of its options strays from each level, in points.
"""

import argparse
import collections
from collections.abc import Iterator

import numpy as np

from experiments import common
from experiments.tables.generate import rows
from experiments.tables.table_groups import Cells, Group
from experiments.tables.table_sets import SETS
from jaxur.distributions import null
from jaxur.distributions.procedure import Procedure
from jaxur.numerics.lags import SEARCHES
from jaxur.numerics.long_run import DATA_RULES, Bandwidth
from jaxur.runtime.blocks import padded_length, path_block_size
from jaxur.simulation import engine
from jaxur.simulation.draws import key_words
from jaxur.studies.rejections import Statistics

LEVELS = np.array([0.01, 0.05, 0.10])
KEY = key_words(2)

Sample = tuple[Procedure, np.ndarray]


def _of_group(group: tuple[Procedure, ...], length: int, reps: int) -> Iterator[Sample]:
    """Each rule at its default bound, and each fixed order up to that bound."""
    size = max(padded_length(length, 8), 87)
    bound = int(np.ceil(12 * (size / 100) ** 0.25))
    job = Cells(Group(group), np.int32(length), np.arange(bound + 1, dtype=np.int32), size)
    sample = engine.collect(job, engine.Run(KEY, reps, path_block_size(size), length))
    for (family, order), values in zip(rows(group, bound), sample, strict=True):
        if family.tuning.rule in (*SEARCHES, *DATA_RULES):
            if order == family.order(length):
                yield family, values
        elif order <= family._replace(tuning=family.tuning._replace(rule="schwert")).order(length):
            yield family._replace(tuning=family.tuning._replace(value=order)), values


def _of_single(procedure: Procedure, length: int, reps: int) -> Iterator[Sample]:
    if length >= procedure.shortest:
        block = path_block_size(length * procedure.width(int(procedure.order(length))))
        job = Statistics(procedure, procedure.null_process, length)
        yield procedure, engine.collect(job, engine.Run(KEY, reps, block, length))


def _usual(group: tuple[Procedure, ...]) -> Iterator[Procedure]:
    """Its families with AIC, or with the Bartlett kernel at Schwert's bandwidth."""
    for family in group:
        if family.tuning == Bandwidth("bartlett", "fixed"):
            yield family._replace(tuning=Bandwidth("bartlett", "schwert"))
        elif family.tuning.rule in ("aic", "hobijn"):
            yield family


def _errors(procedure: Procedure, length: int, values: np.ndarray) -> np.ndarray:
    """``(statistics, levels)``."""
    knots, sides = null.finite(procedure, np.asarray(length)).knots, procedure.sides
    value, stat = sides.critical_value(knots, LEVELS)[..., None], sides.folded(values)[..., None, :]
    rejected = np.where(sides.upper[..., None, None], stat > value, stat < value)
    return 100 * (rejected.mean(-1).reshape(-1, len(LEVELS)) - LEVELS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--lengths", nargs="+", type=int, default=[25, 44, 80, 170])
    parser.add_argument("--trends", nargs="+", help="only the tests with these trends")
    parser.add_argument("--reps", type=int, default=100_000)
    parser.add_argument("--usual", action="store_true", help="one rule of each test, for long T")
    args = parser.parse_args()
    common.print_header("test", "cases", *(f"at {level:.0%}" for level in LEVELS), "worst at 5%")
    for name in args.sets:
        found = collections.defaultdict(list)
        groups, singles = SETS[name][:2]
        if args.usual:
            groups, singles = [], [*singles, *(p for group in groups for p in _usual(group))]
        sources = [(_of_group, group, group[0]) for group in groups]
        sources += [(_of_single, single, single) for single in singles]  # type: ignore[misc]
        for draw, subject, first in sources:
            for length in args.lengths if first.trend in (args.trends or first.trend) else ():
                for procedure, values in draw(subject, length, args.reps):
                    for errors in _errors(procedure, length, values):
                        found[procedure.name].append((errors, f"{procedure}, T = {length}"))
        for test, cases in found.items():
            worst = np.abs([errors for errors, _ in cases])
            where = cases[int(worst[:, 1].argmax())][1]
            common.print_row(test, len(cases), *(f"{x:.2f}" for x in worst.max(0)), where)


if __name__ == "__main__":
    main()
