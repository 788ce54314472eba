"""The tables of the panel cointegration tests and of PANIC, as in ``panel_tables``.

A unit's cumulants are smooth in its length until its lags or its bandwidth take a step. So the rows
stand at both sides of each step, and ever further apart between the steps.
"""

import functools
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from jax import Array

import jaxur as ju
from experiments.tables.panel_tables import row_of, rows_by_test, shocks_of
from experiments.tables.table_pieces import Entry, Keep, applied_by, tuning_of
from jaxur.distributions import tabulated
from jaxur.distributions.test import Test
from jaxur.numerics.lags import short_rule
from jaxur.panel.cointegration import kao_law
from jaxur.panel.factors import common_trends
from jaxur.panel.moment_tables import entry_of, powers
from jaxur.panel.pooling import pooling_of, scorer_of, with_panel_fields
from jaxur.runtime.memory import compiled
from jaxur.runtime.threads import for_each

SCRAMBLINGS = 16
# A unit of more than 172 periods has half as many.
PATHS = {"up to 2 regressors": 2**16, "more": 2**15, "Kao's slopes": kao_law.PANELS}
PATHS |= {"common trends": common_trends.PATHS}
MOST_REGRESSORS, MOST_LAGS = 4, 2

_SIZES, _BLOCK = (56, 172, 420, 850), 128


def _of(function: Any, dim: int = 0, **options: Any) -> Test:
    return with_panel_fields(
        applied_by(function, **options), units=0, **({"dim": dim} if dim else {})
    )


def groups() -> Iterator[tuple[Test, ...]]:
    """The tests of each are read off the measures of its first."""
    for dim, trend in itertools.product(range(2, MOST_REGRESSORS + 2), ("c", "ct", "n")):
        if trend == "n" and dim > 2:
            continue
        pedroni, westerlund = (
            functools.partial(_of, f, dim, trend=trend) for f in (ju.pedroni, ju.westerlund)
        )
        kernels = ("panel-t", "panel-v", "panel-rho", "group-rho", "group-t")
        yield tuple(pedroni(statistic=name) for name in kernels)
        rules = ["aic", *(range(MOST_LAGS + 1) if dim <= 4 else [1])]
        for lags in rules + ["bic"] * (dim <= 3):
            yield tuple(pedroni(statistic=name, lags=lags) for name in ("panel-adf", "group-adf"))
        for lags, leads in [*((rule, 0) for rule in rules), *[(1, 1)] * (dim <= 4)]:
            yield tuple(westerlund(statistic=s, lags=lags, leads=leads) for s in ("Pt", "Ga", "Gt"))
    yield from ((scorer_of(_of(ju.kao, lags=lags)),) for lags in range(5))
    for trend, lags in itertools.product(("c", "ct"), ("aic", "bic", *range(5))):
        yield (scorer_of(_of(ju.panic, trend=trend, lags=lags)),)
    for trend, lags in itertools.product(("n", "c", "ct"), ("bic", 0, 1)):
        yield (_of(ju.panel_point_optimal, trend=trend, lags=lags),)


def _lengths(test: Test) -> list[int]:
    usual = _dim((test,)) == 1 or (_dim((test,)) <= 3 and tuning_of(test).rule in ("aic", "short"))
    longest = _SIZES[-1] if usual else _SIZES[-2] - 1
    every = np.arange(test.needs.shortest, longest + 1)
    steps = every[1:][(np.diff(test.needs.order(every)) > 0) | (np.diff(short_rule(every)) > 0)]
    fixed, spread = np.array([*steps, *(steps - 1), longest]), [test.needs.shortest]
    while (dof := spread[-1] - test.needs.shortest + 6) < 200:
        following = spread[-1] + round(dof * (0.22 if dof < 40 else 0.5))
        spread.append(min(following, fixed[fixed > spread[-1]].min()))
    # A score that is made of a p-value follows the noise of the table which gives that.
    pooling = pooling_of(test)
    cells = tabulated.cells_needed(pooling.unit, longest) if pooling.scores.unit_knots else ()
    return sorted({*map(int, spread), *fixed.tolist(), *(n for n, _ in cells if n <= longest)})


@compiled
def _measured(test: Test, y: Array, length: Array) -> Array:
    return pooling_of(test).measured(test, y, length)


def _measures(test: Test, y: np.ndarray, length: int) -> np.ndarray:
    of_series = test.kind.time_axis == -1
    return np.asarray(_measured(test, y[:, 0] if of_series else y, np.full(1, length, np.int32)))


@functools.lru_cache(maxsize=SCRAMBLINGS)
def _walks(length: int, scrambling: int, dim: int) -> np.ndarray:
    count = PATHS["up to 2 regressors" if dim <= 3 else "more"] // SCRAMBLINGS
    count //= 1 + (length > _SIZES[1])
    return shocks_of(length, scrambling, count, dim).cumsum(0).astype(np.float32)


def _rows(group: tuple[Test, ...], length: int) -> np.ndarray:
    """Those of the group's tests, one after another."""
    size, sums = next(n for n in _SIZES if length <= n), dict[int, Any]()

    def work(i: int) -> None:
        walks, block, parts = (
            _walks(length, i, _dim(group)),
            np.zeros((size, _dim(group), _BLOCK)),
            [],
        )
        for first in range(0, walks.shape[-1], _BLOCK):
            block[:length] = walks[..., first : first + _BLOCK]
            parts.append(_measures(group[0], block, length))
        measures = np.concatenate(parts, 1)
        measures = measures[:, np.isfinite(measures).all(0)]
        sums[i] = [powers(pooling_of(test).null_scores(measures, length)) for test in group]

    for_each(work, SCRAMBLINGS)
    each = zip(*map(sums.get, range(SCRAMBLINGS)), strict=True)
    return np.concatenate([row_of(length, np.stack(raw)) for raw in each])


def _dim(group: tuple[Test, ...]) -> int:
    return getattr(group[0].kind, "dim", None) or 1


def entries(keep: Keep) -> Iterator[Entry]:
    rows: dict[Test, list[np.ndarray]] = {test: [] for group in groups() for test in group}
    cells = [(group, length) for group in groups() for length in _lengths(group[0])]
    for group, length in sorted(
        cells, key=lambda cell: (_dim(cell[0]) == 1, _dim(cell[0]), cell[1])
    ):
        flat = keep((*map(str, group), length, PATHS), functools.partial(_rows, group, length))
        for test, row in rows_by_test(group, length, flat):
            rows[test].append(row)
    for test, by_length in rows.items():
        yield test.name, entry_of(test), np.array(by_length, np.float32)
    for dim in range(2, MOST_REGRESSORS + 2):
        name, make = (
            kao_law.entry_name(dim),
            functools.partial(kao_law.gaps, _of(ju.kao, dim), kao_law.PANELS),
        )
        yield "kao", name, keep((name, PATHS), make).astype(np.float32)
    counts = range(1, common_trends.TABLED_TRENDS + 1)
    for case in itertools.product(counts, ("c", "ct"), common_trends.STATISTICS):
        name, make = common_trends.entry_name(*case), functools.partial(_of_trends, *case)
        yield common_trends.NAME, name, keep((name, PATHS), make).astype(np.float32)


def _of_trends(count: int, trend: str, kind: str) -> np.ndarray:
    lengths, found = common_trends.LENGTHS, {}

    def work(i: int) -> None:
        found[i] = common_trends.simulate(count, trend, kind, lengths[i], common_trends.PATHS)

    for_each(work, len(lengths))
    return np.stack([found[i] for i in range(len(lengths))])
