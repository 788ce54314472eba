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

from experiments.tables.table_pieces import Entry, Keep
from jaxur.distributions import simulated
from jaxur.distributions.layout import GRID
from jaxur.numerics.lags import Lags
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.series import screen
from jaxur.panel.breitung import Breitung
from jaxur.panel.fisher import Fisher
from jaxur.panel.hadri import Hadri
from jaxur.panel.im_pesaran_shin import ImPesaranShin
from jaxur.panel.levin_lin_chu import AsTabulated, LevinLinChu
from jaxur.panel.moment_tables import EVERY_LENGTH, Cumulants, as_row, powers
from jaxur.panel.pooled import Pooled
from jaxur.runtime.memory import compiled
from jaxur.runtime.pytree import Static
from jaxur.runtime.threads import for_each
from jaxur.unitroot.adf import ADF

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
    return as_row(length, Cumulants.of_powers(raw.sum(0), 1)._replace(doubt=doubt))


@functools.partial(compiled, static_argnames="bound")
def _measures(tests: tuple[Pooled, ...], y: Array, length: Array, order: Array, bound: int) -> Any:
    series = screen(y, length[None], 0, float(jnp.finfo(y.dtype).eps))
    found = tests[0].unit.compute(series, order[None], bound)
    found = found._replace(lags=jnp.broadcast_to(found.lags, found.status.shape))
    each = (jnp.stack(jnp.broadcast_arrays(*t.measures(series, found, bound))) for t in tests)
    return [jnp.where(found.status[None] == 0, measures, jnp.nan) for measures in each]


def _run(tests: tuple[Pooled, ...], paths: np.ndarray, length: int) -> list[np.ndarray]:
    """Each test's measures. Those with any number of fixed lags share their compiled code."""
    first, size = tests[0], len(paths)
    order, bound = np.int32(first.order(length)), int(first.order(size))
    if isinstance(first.tuning, Lags) and len(tests) > 1:
        bound = 4 if first.tuning.rule == "fixed" else max(bound, int(order))
        tests = tuple(test._replace(tuning=first.tuning.family()) for test in tests)
    blocks = np.split(paths, paths.shape[1] // _BLOCK, 1)
    parts = [_measures(tests, y, np.int32(length), order, bound) for y in blocks]
    return [np.concatenate([np.asarray(p) for p in own], 1) for own in zip(*parts, strict=True)]


def groups() -> Iterator[tuple[Pooled, ...]]:
    """The tests of each share one regression."""
    for trend, rules in _RULES.items():
        for tuning in (Lags.parse(rule, None) for rule in rules):
            pooled = (test(trend, tuning) for test in (ImPesaranShin, LevinLinChu, Breitung))
            unit = Static(ADF(trend, tuning, "t"))
            yield (*pooled, *(Fisher(trend, tuning, s, unit) for s in ("chi2", "normal", "logit")))
        yield (AsTabulated(trend, Lags("fixed", 0)),)
    yield from ((Hadri(trend, Bandwidth("bartlett", "fixed", 0)),) for trend in ("c", "ct"))


def _powers(group: tuple[Pooled, ...], paths: np.ndarray, length: int) -> list[np.ndarray]:
    own = tuple(test for test in group if not isinstance(test, Fisher))
    found = _run(own, paths, length)
    if fishers := group[len(own) :]:  # which allow a short unit more lags
        order = int(fishers[0].order(length))
        alike = order == own[0].order(length)
        wider = tuple(test._replace(tuning=Lags(test.tuning.rule, order)) for test in own)
        found += [(found if alike else _run(wider, paths, length))[0]] * len(fishers)
    pairs = zip(group, found, strict=True)
    return [powers(t.null_scores(x[:, np.isfinite(x).all(0)], length)) for t, x in pairs]


def _paths(test: Pooled) -> int:
    usual, search, fixed = PATHS.values()
    if test.tuning.rule == "fixed":
        return fixed
    return usual if test.tuning.rule == "aic" and test.trend != "n" else search


def _cells(length: int, wanted: list[tuple[Pooled, ...]]) -> np.ndarray:
    """The rows of all these tests, one after another."""
    size, sums = next(n for n in _SIZES if length <= n), dict[int, Any]()
    counts = [_paths(group[0]) // SCRAMBLINGS for group in wanted]

    def work(i: int) -> None:
        noise = np.pad(shocks_of(length, i, max(counts))[:, 0], ((0, size - length), (0, 0)))
        walks, sums[i] = noise.cumsum(0), []
        for group, count in zip(wanted, counts, strict=True):
            paths = noise if isinstance(group[0], Hadri) else walks
            sums[i] += _powers(group, paths[:, :count], length)

    for_each(work, SCRAMBLINGS)
    each = zip(*map(sums.get, range(SCRAMBLINGS)), strict=True)
    return np.concatenate([row_of(length, np.stack(raw)) for raw in each])


def moment_entries(keep: Keep) -> Iterator[Entry]:
    rows: dict[Pooled, list[np.ndarray]] = {test: [] for group in groups() for test in group}
    for length in _LENGTHS:
        wanted = [group for group in groups() if group[0].shortest <= length]
        flat = keep(("panel", length, PATHS), functools.partial(_cells, length, wanted))
        for test in (test for group in wanted for test in group):
            k = len(test.growth(length))
            row, flat = np.split(flat, [1 + k + 2 * k**2 + k**3])
            rows[test].append(row)
    for test, own in rows.items():
        yield test.name, str(test.table_entry()), np.array(own, np.float32)
