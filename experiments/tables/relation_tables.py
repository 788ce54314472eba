"""The tables of the panel cointegration tests and of PANIC, as in ``panel_tables``.

A unit's cumulants are smooth in its length until its lags or its bandwidth take a step. So the rows
stand at both sides of each step, and ever further apart between the steps.
"""

import functools
import itertools
from collections.abc import Iterator
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

import jaxur as ju
from experiments.tables.panel_tables import row_of, shocks_of
from experiments.tables.table_pieces import Entry, Keep
from jaxur.distributions import null
from jaxur.inference.parsing import parsed_test
from jaxur.numerics import relations
from jaxur.numerics.lags import Lags, short_rule
from jaxur.panel.cointegration import kao_law
from jaxur.panel.cointegration.system_panel import SystemPanel
from jaxur.panel.factors import common_trends
from jaxur.panel.moment_tables import powers
from jaxur.panel.pooled import Pooled
from jaxur.runtime.memory import compiled
from jaxur.runtime.threads import for_each

SCRAMBLINGS = 16
# A unit of more than 172 periods has half as many.
PATHS = {"up to 2 regressors": 2**16, "more": 2**15, "Kao's slopes": kao_law.PANELS}
PATHS |= {"common trends": common_trends.PATHS}
MOST_REGRESSORS, MOST_LAGS = 4, 2

_SIZES, _BLOCK = (56, 172, 420, 850), 128


def _of(function: Any, dim: int = 0, **options: Any) -> Any:
    parsed = parsed_test(functools.partial(function, **options))
    assert parsed is not None
    return parsed.procedure._replace(units=0, **({"dim": dim} if dim else {}))


def groups() -> Iterator[tuple[Pooled, ...]]:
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
        for lags, leads in [*((own, 0) for own in rules), *[(1, 1)] * (dim <= 4)]:
            yield tuple(westerlund(statistic=s, lags=lags, leads=leads) for s in ("Pt", "Ga", "Gt"))
    yield from ((_of(ju.kao, lags=lags).scorer,) for lags in range(5))
    for trend, lags in itertools.product(("c", "ct"), ("aic", "bic", *range(5))):
        yield (_of(ju.panic, trend=trend, lags=lags).scorer,)
    for trend, lags in itertools.product(("n", "c", "ct"), ("bic", 0, 1)):
        yield (_of(ju.panel_point_optimal, trend=trend, lags=lags),)


def _lengths(test: Pooled) -> list[int]:
    usual = _dim((test,)) == 1 or (_dim((test,)) <= 3 and test.tuning.rule in ("aic", "short"))
    longest = _SIZES[-1] if usual else _SIZES[-2] - 1
    every = np.arange(test.shortest, longest + 1)
    steps = every[1:][(np.diff(test.order(every)) > 0) | (np.diff(short_rule(every)) > 0)]
    fixed, spread = np.array([*steps, *(steps - 1), longest]), [test.shortest]
    while (dof := spread[-1] - test.shortest + 6) < 200:
        following = spread[-1] + round(dof * (0.22 if dof < 40 else 0.5))
        spread.append(min(following, fixed[fixed > spread[-1]].min()))
    # A score that is made of a p-value follows the noise of the table which gives that.
    cells = null.cells_needed(test.unit, longest) if test.needs_pvalues else ()
    return sorted({*map(int, spread), *fixed.tolist(), *(n for n, _ in cells if n <= longest)})


@functools.partial(compiled, static_argnames="bound")
def _with_fixed_lags(test: SystemPanel, y: Array, length: Array, order: Array, bound: int) -> Array:
    """All numbers of lags share this code."""
    series = relations.screened(y, length, 0, float(jnp.finfo(y.dtype).eps))
    found, measures, _ = test.of_systems(series, order, bound)
    return jnp.where(found.status[None] == 0, jnp.stack(jnp.broadcast_arrays(*measures)), jnp.nan)


@compiled
def _measured(test: Pooled, y: Array, length: Array) -> Array:
    return test.measured(y, length)


def _measures(test: Pooled, y: np.ndarray, length: int) -> np.ndarray:
    size, lags = np.full(1, length, np.int32), test.tuning.value
    if not isinstance(test, SystemPanel):
        return np.asarray(_measured(test, y[:, 0], size))
    if lags is None or lags > MOST_LAGS:
        return np.asarray(_measured(test, y, size))
    shared = test._replace(tuning=Lags("fixed", MOST_LAGS))
    return np.asarray(_with_fixed_lags(shared, y, size, np.full(1, lags, np.int32), MOST_LAGS))


@functools.lru_cache(maxsize=SCRAMBLINGS)
def _walks(length: int, scrambling: int, dim: int) -> np.ndarray:
    count = PATHS["up to 2 regressors" if dim <= 3 else "more"] // SCRAMBLINGS
    count //= 1 + (length > _SIZES[1])
    return shocks_of(length, scrambling, count, dim).cumsum(0).astype(np.float32)


def _rows(group: tuple[Pooled, ...], length: int) -> np.ndarray:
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
        found = np.concatenate(parts, 1)
        found = found[:, np.isfinite(found).all(0)]
        sums[i] = [powers(test.null_scores(found, length)) for test in group]

    for_each(work, SCRAMBLINGS)
    each = zip(*map(sums.get, range(SCRAMBLINGS)), strict=True)
    return np.concatenate([row_of(length, np.stack(raw)) for raw in each])


def _dim(group: tuple[Pooled, ...]) -> int:
    return getattr(group[0], "dim", 1)


def moment_entries(keep: Keep) -> Iterator[Entry]:
    rows: dict[Pooled, list[np.ndarray]] = {test: [] for group in groups() for test in group}
    cells = [(group, length) for group in groups() for length in _lengths(group[0])]
    for group, length in sorted(
        cells, key=lambda cell: (_dim(cell[0]) == 1, _dim(cell[0]), cell[1])
    ):
        flat = keep((*map(str, group), length, PATHS), functools.partial(_rows, group, length))
        for test in group:
            k = len(test.growth(length))
            row, flat = np.split(flat, [1 + k + 2 * k**2 + k**3])
            rows[test].append(row)
    for test, own in rows.items():
        yield test.name, str(test.table_entry()), np.array(own, np.float32)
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
