"""The null distributions of the sup ADF statistics, and of each point of their sequences.

Both depend on the least window m and on the *reach*, which is the rows less m. A path's first rows
are a path too, so one simulation at an m gives a *sheet*, which has every reach up to its last. The
tables hold the sheets of some windows. Another window is interpolated between two of them, at the
same ratio of reach to window, on which alone the limit depends.
"""

import bisect
import functools
import math
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jaxur.distributions import curve, null, simulated, store
from jaxur.distributions.layout import Layout, layout_of
from jaxur.distributions.limit import Limit, limit_of
from jaxur.numerics.lags import Lags
from jaxur.numerics.masks import rows
from jaxur.numerics.series import screen
from jaxur.runtime import short_calls
from jaxur.runtime.arrays import is_numpy, jnp
from jaxur.runtime.blocks import padded_length, path_block_size
from jaxur.runtime.platform import accelerated
from jaxur.runtime.progress import progress_bar
from jaxur.runtime.pytree import Node
from jaxur.simulation import dispatch, engine
from jaxur.simulation.draws import key_words
from jaxur.simulation.processes import LocalToUnity
from jaxur.unitroot.bubbles.statistics import SupADF

_REACHES = 28
_LONGEST_IN_ONE_CALL = 2**15  # rows, of which it holds a copy for each reach
_VALUES_AT_ONCE = 2**22
_ROWS_OF_THE_LIMIT = 2000  # as in the tables of Phillips, Shi and Yu


class Sheet(NamedTuple):
    reaches: np.ndarray
    knots: np.ndarray  # (reaches, 2, 21): of the statistic, and of the sequence's last point

    def at(self, reach: np.ndarray) -> np.ndarray:
        place = np.interp(np.log1p(reach), np.log1p(self.reaches), np.arange(len(self.reaches)))
        lower, upper = self.knots[place.astype(int)], self.knots[np.ceil(place).astype(int)]
        return np.asarray(lower + (place % 1)[..., None, None] * (upper - lower))


class _Walks(Node):
    size: int

    def __call__(self, keys: Array) -> Array:
        return engine.draw_paths(LocalToUnity(), keys, self.size)


class _Paths(Node):
    test: SupADF
    window: Any
    ends: Any  # the rows at which the reaches end
    size: int

    def __call__(self, keys: Array) -> Array:
        return self.of(_Walks(self.size)(keys))

    def of(self, paths: Array) -> Array:
        series = screen(paths, self.ends[-1:] + 1, 0, float(jnp.finfo(paths.dtype).eps))
        t = self.test.t_ratios(series, self.test.lags, self.window[None])
        if is_numpy():  # which would hold a copy of the sequences for each reach
            largest = np.maximum.accumulate(t)[self.ends]
        else:
            reached = rows(len(t))[None] <= self.ends[:, None, None]
            largest = jnp.where(reached, t[None], -jnp.inf).max(1)
        found = jnp.stack([largest, t[self.ends]], 1)
        return jnp.where(jnp.isfinite(found), found, jnp.nan).astype(jnp.float32)


def _in_short_calls(job: _Paths, run: engine.Run) -> np.ndarray:
    """``engine.collect``, for paths so long that a block of them would be deaf to Ctrl-C."""
    run = run._replace(block=min(run.block, max(_VALUES_AT_ONCE // job.size, 1)))
    found, firsts = [], range(0, run.reps, run.block)
    for first in progress_bar(firsts, unit=" blocks", delay=5, disable=None):
        drawn: list[np.ndarray] = []
        dispatch.in_order(_Walks(job.size), run, first, first + run.block, drawn.append)
        found.append(short_calls.run(job.of, drawn[0][: job.ends[-1] + 1]))
    return np.concatenate(found, -1)[..., : run.reps]


def reaches_to(last: int) -> np.ndarray:
    return np.rint(np.expm1(np.linspace(0, np.log1p(last), _REACHES))).astype(np.int32)


def simulate_knots(family: SupADF, window: int, last: int, reps: int) -> np.ndarray:
    """Those of the distinct ``reaches_to(last)``."""
    ends = family.lags + window + reaches_to(last)
    size = padded_length(max(int(ends[-1]) + 1, 256))
    block = path_block_size(size) if accelerated() or size * family.effort(size) < 2**20 else 32
    run = engine.Run(key_words(simulated.SEED), reps, block, window, progress=None)
    job, run = _Paths(family, np.int32(window), ends, size), run._replace(blocks_in_a_call=1)
    # A random walk never needs the costly rotations, so its calls are allowed more work.
    long = block * family.seconds(int(ends[-1])) > 8 * short_calls.SECONDS_A_CALL
    cut = (long or size > _LONGEST_IN_ONE_CALL) and not accelerated()
    sample = _in_short_calls(job, run) if cut else engine.collect(job, run)
    return curve.increasing(curve.knots_of(sample[np.unique(ends, return_index=True)[1]], False))


def family_of(test: SupADF) -> SupADF:
    return test._replace(min_window=None)


@functools.cache
def _stored(family: SupADF) -> dict[int, Sheet]:
    cells, sheets = store.cells(family, shape=(2, curve.BODY)), {}
    for window in sorted({window for _, window in cells}):
        reaches = sorted(reach for reach, own in cells if own == window)
        sheets[window] = Sheet(np.array(reaches), np.array([cells[r, window] for r in reaches]))
    return sheets


def _neighbours(family: SupADF, window: int, last: int) -> list[int]:
    """The windows in the tables that give this one, if any do."""
    sheets = _stored(family)
    windows = list(sheets)
    if not windows or not windows[0] <= window <= windows[-1]:
        return []
    i = bisect.bisect_left(windows, window)
    own = [window] if window in sheets else windows[i - 1 : i + 1]
    return own if all(last * m <= sheets[m].reaches[-1] * window for m in own) else []


def _affordable(test: SupADF, length: int) -> int:
    return int(np.clip(3e10 / (length * test.effort(length)), 2_000, null.ON_DEMAND_REPS))


def require_affordable(test: SupADF, length: int, reps: int | None = None) -> None:
    """Refuse a p-value whose paths would take many hours: by default, those of the finite one."""
    reps = reps or _affordable(test, length)
    what = f"the {reps:,} paths behind a p-value of {test.name} on {length:,} observations"
    remedy = "use pvalue=None for the statistic alone, or data of a lower frequency"
    short_calls.require_time(reps * test.seconds(length), what, remedy)


@functools.lru_cache(maxsize=256)
def _simulated(family: SupADF, window: int, last: int) -> Sheet:
    reps = _affordable(family, length := window + last)
    require_affordable(family, length, reps)
    drawing = 2e-7 * length * (length > _LONGEST_IN_ONE_CALL)  # and NumPy's passes, on one core
    null.announce(family, reps * (family.seconds(length) / 2 + drawing))
    knots = simulate_knots(family, window, last, reps)
    return Sheet(np.unique(reaches_to(last)), knots)


def _laws(family: SupADF, window: int, reaches: np.ndarray) -> null.Null:
    if not (own := _neighbours(family, window, last := int(reaches[-1]))):
        return null.Null(_simulated(family, window, last).at(reaches), null.SIMULATED)
    knots = [_stored(family)[m].at(reaches * m / window) for m in own]
    weight = len(own) > 1 and (1 / own[0] - 1 / window) / (1 / own[0] - 1 / own[1])
    return null.Null(knots[0] + weight * (knots[-1] - knots[0]), 0)


def laws_at(test: SupADF, length: int, reaches: np.ndarray, asymptotic: bool) -> null.Null:
    """``(reaches, 2, 21)``, for a series of this length. The last reach must be its own."""
    if not asymptotic:
        return _laws(family_of(test), int(test.window(length)), reaches)
    # The limit at this share of the sample is stood for by many rows with no lags.
    stretch = max(_ROWS_OF_THE_LIMIT / (length - 1 - test.lags), 1)
    family = family_of(test)._replace(tuning=Lags("fixed", 0))
    window = round(stretch * int(test.window(length)))
    return null.Null(_laws(family, window, np.rint(stretch * reaches)).knots, null.LIMIT)


def last_reach(test: SupADF, length: int) -> int:
    return length - 1 - test.lags - int(test.window(length))


@functools.lru_cache(maxsize=2**12)
def law_of(test: SupADF, length: int, asymptotic: bool = False) -> null.Null:
    knots, source = laws_at(test, length, np.array([last_reach(test, length)]), asymptotic)
    return null.Null(knots[0, 0], source)


def _no_limit(test: SupADF) -> ValueError:
    return ValueError(
        f"the limit of {test.name} depends on min_window / T, so a study of it needs a finite nobs "
        "and pvalue='finite'"
    )


@null.composite.register
def _of_a_length(test: SupADF, length: int | None) -> null.Null:
    if length is None:
        raise _no_limit(test)
    return law_of(test, length)


@limit_of.register(SupADF)
class _NoLimit(Limit):
    def untuned(self) -> Any:
        raise _no_limit(self.test)


@layout_of.register(SupADF)
class _EveryLength(Layout):
    """The default window steps with the length, so a traced length is not interpolated."""

    def family(self) -> Any:
        return self.test

    def grid(self, order: int) -> tuple[int, ...]:
        sheets = _stored(family_of(self.test)).items()
        return (order + 1 + max((m + int(own.reaches[-1]) for m, own in sheets), default=0),)

    def uneven_until(self) -> float:
        return math.inf

    def affordable_reps(self, length: int, order: int) -> int | None:
        test = self.test
        tabled = _neighbours(family_of(test), int(test.window(length)), last_reach(test, length))
        return None if tabled else _affordable(test, length)
