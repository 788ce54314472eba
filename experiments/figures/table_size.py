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
from experiments.tables.table_pieces import tuning_of
from experiments.tables.table_sets import SETS
from jaxur.distributions import law
from jaxur.distributions.test import Test
from jaxur.numerics.lags import SEARCHES
from jaxur.numerics.long_run import DATA_RULES, Bandwidth
from jaxur.runtime.blocks import padded_length, path_block_size
from jaxur.simulation import engine
from jaxur.simulation.draws import key_words
from jaxur.studies.rejections import Statistics
from jaxur.unitroot.variance_ratio import Horizon

LEVELS = np.array([0.01, 0.05, 0.10])
KEY = key_words(2)

Sample = tuple[Test, np.ndarray]


def _of_group(group: tuple[Test, ...], length: int, reps: int) -> Iterator[Sample]:
    """Each rule at its default bound, and each fixed order up to that bound."""
    size = max(padded_length(length, 8), 87)
    bound = int(np.ceil(12 * (size / 100) ** 0.25))
    job = Cells(Group(group), np.int32(length), np.arange(bound + 1, dtype=np.int32), size)
    sample = engine.collect(job, engine.Run(KEY, reps, path_block_size(size), length))
    for (family, order), values in zip(rows(group, bound), sample, strict=True):
        tuning = tuning_of(family)
        if tuning.rule in (*SEARCHES, *DATA_RULES):
            if order == family.needs.order(length):
                yield family, values
        elif order <= _most_fixed(family, length):
            yield family.retuned(tuning._replace(value=order)), values


def _most_fixed(family: Test, length: int) -> int:
    """Return the order of Schwert's rule. A horizon has no such rule, and takes a window's."""
    if isinstance(tuning := tuning_of(family), Horizon):
        return int(Bandwidth("bartlett", "schwert").order(np.asarray(length), 0))
    return int(family.retuned(tuning._replace(rule="schwert")).needs.order(length))


def _of_single(test: Test, length: int, reps: int) -> Iterator[Sample]:
    if length >= test.needs.shortest:
        block = path_block_size(length * test.needs.width(int(test.needs.order(length))))
        job = Statistics(test, test.null.process, length)
        yield test, engine.collect(job, engine.Run(KEY, reps, block, length))


def _usual(group: tuple[Test, ...]) -> Iterator[Test]:
    """Its families with AIC, or with the Bartlett kernel at Schwert's bandwidth."""
    for family in group:
        if (tuning := tuning_of(family)) == Bandwidth("bartlett", "fixed"):
            yield family.retuned(Bandwidth("bartlett", "schwert"))
        elif isinstance(tuning, Horizon):
            yield family.retuned(Horizon(0))
        elif tuning.rule in ("aic", "hobijn"):
            yield family


def _errors(test: Test, length: int, values: np.ndarray) -> np.ndarray:
    """``(statistics, levels)``."""
    knots, sides = law.finite(test, np.asarray(length)).knots, test.null.sides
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
        by_test = collections.defaultdict(list)
        groups, singles = SETS[name][:2]
        if args.usual:
            groups, singles = [], [*singles, *(p for group in groups for p in _usual(group))]
        sources = [(_of_group, group, group[0]) for group in groups]
        sources += [(_of_single, single, single) for single in singles]  # type: ignore[misc]
        for draw, subject, first in sources:
            is_wanted = not args.trends or first.key.options.get("trend") in args.trends
            for length in args.lengths if is_wanted else ():
                for test, values in draw(subject, length, args.reps):
                    for errors in _errors(test, length, values):
                        by_test[test.name].append((errors, f"{test}, T = {length}"))
        for title, cases in by_test.items():
            worst = np.abs([errors for errors, _ in cases])
            where = cases[int(worst[:, 1].argmax())][1]
            common.print_row(title, len(cases), *(f"{x:.2f}" for x in worst.max(0)), where)


if __name__ == "__main__":
    main()
