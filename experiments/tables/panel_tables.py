"""The cumulants of one unit's scores in the pooled panel tests, all from the same paths.

A panel multiplies their error by the root of N. So the paths' leading principal components are
scrambled Sobol points, and the scatter over the scramblings gives the error that is left.
"""

import functools
from collections.abc import Iterator
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import ndtri
from scipy.stats import qmc

from experiments.tables.table_pieces import Entry, Keep, tuning_of
from jaxur.distributions import simulated
from jaxur.distributions.tabulated import GRID
from jaxur.distributions.test import Test
from jaxur.numerics.lags import Lags
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.series import screen
from jaxur.panel.breitung import breitung_test
from jaxur.panel.fisher import fisher_test
from jaxur.panel.hadri import hadri_test
from jaxur.panel.im_pesaran_shin import im_pesaran_shin_test
from jaxur.panel.levin_lin_chu import levin_lin_chu_test
from jaxur.panel.moment_tables import EVERY_LENGTH, Cumulants, as_row, entry_of, powers
from jaxur.panel.panels import Panels
from jaxur.panel.pooling import pooling_of
from jaxur.panel.ucar_omay import ucar_omay_test
from jaxur.runtime.memory import compiled
from jaxur.runtime.threads import for_each
from jaxur.simulation.components import LocalLevel
from jaxur.unitroot.adf import adf_test

SCRAMBLINGS = 32
PATHS = {"AIC with c or ct": 2**17, "other searches": 2**16, "fixed": 2**15}

_LENGTHS = (*range(4, EVERY_LENGTH + 1), *(n for n in GRID if n > EVERY_LENGTH))
_SIZES = (32, 64, 100, 260, 500, 1000)
_COMPONENTS, _BLOCK = 24, 128
_RULES = {"n": ("aic", 0, 1), "c": ("aic", "bic", *range(5)), "ct": ("aic", "bic", *range(5))}


def shocks_of(length: int, scrambling: int, count: int, dim: int = 1) -> np.ndarray:
    """Standard normal draws ``(length, dim, count)``."""
    rng = np.random.default_rng([simulated.SEED, length, scrambling])
    size = min(length, _COMPONENTS)
    angles = np.outer(np.arange(length) + 0.5, np.arange(size) + 0.5) * np.pi / (length + 0.5)
    basis, shocks = np.linalg.qr(np.cos(angles))[0], rng.standard_normal((length, dim * count))
    points = qmc.Sobol(size * dim, seed=rng).random(count).T.reshape(size, -1) + 2.0**-31
    return np.reshape(shocks + basis @ (ndtri(points) - basis.T @ shocks), (length, dim, count))


def row_of(length: int, raw: np.ndarray) -> np.ndarray:
    """A table's row, from the ``powers`` of each scrambling."""
    doubt = np.atleast_2d(np.cov(raw[:, 0, 0, 1:].T / raw[:, 0, 0, 0])) / len(raw)
    return as_row(length, Cumulants.of_powers(raw.sum(0), 1)._replace(error_covariance=doubt))


@functools.partial(compiled, static_argnames="bound")
def _measures(tests: tuple[Test, ...], y: Array, length: Array, order: Array, bound: int) -> Any:
    series = screen(y, length[None], 0, float(jnp.finfo(y.dtype).eps))
    estimate = pooling_of(tests[0]).unit.statistic(series, order[None], bound)
    estimate = estimate._replace(lags=jnp.broadcast_to(estimate.lags, estimate.status.shape))
    each = (pooling_of(test).scores.measure(series, estimate, bound) for test in tests)
    ok = estimate.status[None] == 0
    return [jnp.where(ok, jnp.stack(jnp.broadcast_arrays(*one)), jnp.nan) for one in each]


def _run(tests: tuple[Test, ...], paths: np.ndarray, length: int) -> list[np.ndarray]:
    """Each test's measures. Those with any number of fixed lags share their compiled code."""
    first, size = tests[0], len(paths)
    order, bound = np.int32(first.needs.order(length)), int(first.needs.order(size))
    if isinstance(tuning := first.needs.tuning, Lags) and len(tests) > 1:
        bound = 4 if tuning.rule == "fixed" else max(bound, int(order))
        tests = tuple(test.retuned(tuning.family()) for test in tests)
    blocks = np.split(paths, paths.shape[1] // _BLOCK, 1)
    parts = [_measures(tests, y, np.int32(length), order, bound) for y in blocks]
    return [np.concatenate([np.asarray(p) for p in one], 1) for one in zip(*parts, strict=True)]


def groups() -> Iterator[tuple[Test, ...]]:
    """Yield the tests to be tabled, in groups that share their test of one unit.

    A test with a unit of its own is a group of one. Fisher's tests come last in theirs.
    """
    panel = Panels(0)
    for trend, rules in _RULES.items():
        for tuning in (Lags.parse(rule, None) for rule in rules):
            builders = (im_pesaran_shin_test, levin_lin_chu_test, breitung_test)
            unit = adf_test(trend, tuning)
            yield (
                *(build(trend, tuning, panel) for build in builders),
                *(fisher_test(unit, s, False, panel) for s in ("chi2", "normal", "logit")),
            )
        yield (levin_lin_chu_test(trend, Lags("fixed", 0), panel, as_tabulated=True),)
    for trend in ("c", "ct"):
        yield (hadri_test(trend, Bandwidth("bartlett", "fixed", 0), False, panel),)
        for rule in ("aic", 0, 1, 2):
            yield (ucar_omay_test(trend, Lags.parse(rule, None), panel),)


def _powers(group: tuple[Test, ...], paths: np.ndarray, length: int) -> list[np.ndarray]:
    pooled = tuple(test for test in group if test.name != "fisher")
    measures = _run(pooled, paths, length)
    if fishers := group[len(pooled) :]:  # which allow a short unit more lags
        order = int(fishers[0].needs.order(length))
        alike = order == pooled[0].needs.order(length)
        wider = tuple(test.retuned(Lags(tuning_of(test).rule, order)) for test in pooled)
        measures += [(measures if alike else _run(wider, paths, length))[0]] * len(fishers)
    return [
        powers(pooling_of(test).null_scores(x[:, np.isfinite(x).all(0)], length))
        for test, x in zip(group, measures, strict=True)
    ]


def _paths(test: Test) -> int:
    usual, search, fixed = PATHS.values()
    if (rule := tuning_of(test).rule) == "fixed":
        return fixed
    return usual if rule == "aic" and test.null.terms else search


def _cells(length: int, wanted: list[tuple[Test, ...]]) -> np.ndarray:
    """The rows of all these tests, one after another."""
    size, sums = next(n for n in _SIZES if length <= n), dict[int, Any]()
    counts = [_paths(group[0]) // SCRAMBLINGS for group in wanted]
    # The draws depend on their number, which so must not depend on the groups that are wanted.
    most = max(_paths(first) for first, *_ in groups() if first.needs.shortest <= length)

    def work(i: int) -> None:
        noise = np.pad(
            shocks_of(length, i, most // SCRAMBLINGS)[:, 0], ((0, size - length), (0, 0))
        )
        walks, sums[i] = noise.cumsum(0), []
        for group, count in zip(wanted, counts, strict=True):
            is_stationary = isinstance(pooling_of(group[0]).unit.null.process, LocalLevel)
            paths = noise if is_stationary else walks
            sums[i] += _powers(group, paths[:, :count], length)

    for_each(work, SCRAMBLINGS)
    each = zip(*map(sums.get, range(SCRAMBLINGS)), strict=True)
    return np.concatenate([row_of(length, np.stack(raw)) for raw in each])


def rows_by_test(
    group: tuple[Test, ...], length: int, flat: np.ndarray
) -> Iterator[tuple[Test, np.ndarray]]:
    """Split the rows of these tests, which stand one after another."""
    for test in group:
        k = len(pooling_of(test).scores.growth(length))
        row, flat = np.split(flat, [1 + k + 2 * k**2 + k**3])
        yield test, row


def entries(keep: Keep, only: str | None = None) -> Iterator[Entry]:
    """Yield the entries of all the tests, or ``only`` those of the test of this name."""
    chosen = [group for group in groups() if only in (None, *(test.name for test in group))]
    rows: dict[Test, list[np.ndarray]] = {test: [] for group in chosen for test in group}
    for length in _LENGTHS:
        if not (wanted := [group for group in chosen if group[0].needs.shortest <= length]):
            continue
        tests = tuple(test for group in wanted for test in group)
        flat = keep(
            (*map(entry_of, tests), length, PATHS), functools.partial(_cells, length, wanted)
        )
        for test, row in rows_by_test(tests, length, flat):
            rows[test].append(row)
    for test, by_length in rows.items():
        if only in (None, test.name):
            yield test.name, entry_of(test), np.array(by_length, np.float32)
