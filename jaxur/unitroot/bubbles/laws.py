"""The null distributions of the sup ADF statistics, and of each point of their sequences.

Both depend on the least window m and on the *reach*, which is the rows less m. A path's first rows
are a path too, so one simulation at an m gives a *sheet*, which has every reach up to its last. The
tables hold the sheets of some windows. Another window is interpolated between two of them, at the
same ratio of reach to window, on which alone the limit depends.
"""

import bisect
import dataclasses
import functools
import math
from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np
from jax import Array

from jaxur.distributions import curve, law, simulated, store
from jaxur.distributions.law import Quantiles, Sample
from jaxur.distributions.simulated import Paths
from jaxur.distributions.tabulated import Tabulated
from jaxur.distributions.test import Test
from jaxur.numerics.lags import Lags
from jaxur.numerics.masks import rows
from jaxur.numerics.series import screen
from jaxur.runtime import short_calls
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import is_numpy, jnp
from jaxur.runtime.blocks import padded_length, path_block_size
from jaxur.runtime.options import is_traced
from jaxur.runtime.platform import accelerated
from jaxur.runtime.progress import progress_bar
from jaxur.runtime.pytree import Node
from jaxur.simulation import dispatch, engine
from jaxur.simulation.draws import key_words
from jaxur.simulation.processes import LocalToUnity
from jaxur.unitroot.bubbles.windows_statistic import SupADF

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
    statistic: SupADF
    window: AnyArray
    ends: AnyArray  # the rows at which the reaches end
    size: int

    def __call__(self, keys: Array) -> Array:
        return self.of(_Walks(self.size)(keys))

    def of(self, paths: Array) -> Array:
        series = screen(paths, self.ends[-1:] + 1, 0, float(jnp.finfo(paths.dtype).eps))
        t = self.statistic.t_ratios(series, self.statistic.lags, self.window[None])
        if is_numpy():  # which would hold a copy of the sequences for each reach
            largest: AnyArray = np.maximum.accumulate(t)[self.ends]
        else:
            reached = rows(len(t))[None] <= self.ends[:, None, None]
            largest = jnp.where(reached, t[None], -jnp.inf).max(1)
        statistics = jnp.stack([largest, t[self.ends]], 1)
        return jnp.where(jnp.isfinite(statistics), statistics, jnp.nan).astype(jnp.float32)


def _in_short_calls(job: _Paths, run: engine.Run) -> np.ndarray:
    """Collect the statistics as ``engine.collect`` does, in calls that Ctrl-C can interrupt.

    It is for paths so long that a whole block of them would take too long.
    """
    run = run._replace(block=min(run.block, max(_VALUES_AT_ONCE // job.size, 1)))
    blocks, drawn = [], list[np.ndarray]()
    for first in progress_bar(range(0, run.reps, run.block), unit=" blocks", delay=5, disable=None):
        stop = first + run.block
        dispatch.in_order(_Walks(job.size), run, first, stop, lambda _, __, y: drawn.append(y))
        blocks.append(short_calls.run(job.of, drawn.pop()[: job.ends[-1] + 1]))
    return np.concatenate(blocks, -1)[..., : run.reps]


def reaches_to(last: int) -> np.ndarray:
    """Return the reaches of a sheet, from 0 to ``last`` and even in log(1 + reach)."""
    return np.rint(np.expm1(np.linspace(0, np.log1p(last), _REACHES))).astype(np.int32)


def simulate_knots(family: Test, window: int, last: int, reps: int) -> np.ndarray:
    """Simulate the null distribution's knots at each distinct reach of ``reaches_to(last)``."""
    ends = statistic_of(family).lags + window + reaches_to(last)
    size = padded_length(max(int(ends[-1]) + 1, 256))
    block = (
        path_block_size(size)
        if accelerated() or size * statistic_of(family).effort(size) < 2**20
        else 32
    )
    run = engine.Run(key_words(simulated.SEED), reps, block, window, progress=None)
    job, run = (
        _Paths(statistic_of(family), np.int32(window), ends, size),
        run._replace(blocks_in_a_call=1),
    )
    # A random walk never needs the costly rotations, so its calls are allowed more work.
    long = block * statistic_of(family).seconds(int(ends[-1])) > 8 * short_calls.SECONDS_A_CALL
    cut = (long or size > _LONGEST_IN_ONE_CALL) and not accelerated()
    sample = _in_short_calls(job, run) if cut else engine.collect(job, run)
    return curve.increasing(curve.knots_of(sample[np.unique(ends, return_index=True)[1]], False))


def family_of(test: Test) -> Test:
    return test.with_options(min_window=None)


@functools.cache
def _stored(family: Test) -> dict[int, Sheet]:
    cells, sheets = store.cells(family, shape=(2, curve.BODY)), {}
    for window in sorted({window for _, window in cells}):
        reaches = sorted(reach for reach, cell_window in cells if cell_window == window)
        sheets[window] = Sheet(np.array(reaches), np.array([cells[r, window] for r in reaches]))
    return sheets


def _neighbours(family: Test, window: int, last: int) -> list[int]:
    """Return the tabled windows from which this window's law is taken, if there are any."""
    sheets = _stored(family)
    windows = list(sheets)
    if not windows or not windows[0] <= window <= windows[-1]:
        return []
    i = bisect.bisect_left(windows, window)
    neighbours = [window] if window in sheets else windows[i - 1 : i + 1]
    return neighbours if all(last * m <= sheets[m].reaches[-1] * window for m in neighbours) else []


def _affordable(test: Test, length: int) -> int:
    return int(
        np.clip(3e10 / (length * statistic_of(test).effort(length)), 2_000, law.ON_DEMAND_REPS)
    )


def require_affordable(test: Test, length: int, reps: int | None = None) -> None:
    """Refuse a p-value whose paths would take many hours: by default, those of the finite one."""
    reps = reps or _affordable(test, length)
    what = f"the {reps:,} paths behind a p-value of {test.name} on {length:,} observations"
    remedy = "use pvalue=None for the statistic alone, or data of a lower frequency"
    short_calls.require_time(reps * statistic_of(test).seconds(length), what, remedy)


@functools.lru_cache(maxsize=256)
def _simulated(family: Test, window: int, last: int) -> Sheet:
    reps = _affordable(family, length := window + last)
    require_affordable(family, length, reps)
    drawing = 2e-7 * length * (length > _LONGEST_IN_ONE_CALL)  # and NumPy's passes, on one core
    law.announce(family, reps * (statistic_of(family).seconds(length) / 2 + drawing))
    knots = simulate_knots(family, window, last, reps)
    return Sheet(np.unique(reaches_to(last)), knots)


def _laws(family: Test, window: int, reaches: np.ndarray) -> Quantiles:
    if not (neighbours := _neighbours(family, window, last := int(reaches[-1]))):
        return Quantiles(_simulated(family, window, last).at(reaches), law.SIMULATED)
    knots = [_stored(family)[m].at(reaches * m / window) for m in neighbours]
    weight = len(neighbours) > 1 and (1 / neighbours[0] - 1 / window) / (
        1 / neighbours[0] - 1 / neighbours[1]
    )
    return Quantiles(knots[0] + weight * (knots[-1] - knots[0]), 0)


def laws_at(test: Test, length: int, reaches: np.ndarray, asymptotic: bool) -> Quantiles:
    """Return the null distributions ``(reaches, 2, 21)`` for a series of this length.

    The last reach must be that of the whole series.
    """
    if not asymptotic:
        return _laws(family_of(test), int(statistic_of(test).window(length)), reaches)
    # The limit at this share of the sample is stood for by many rows with no lags.
    stretch = max(_ROWS_OF_THE_LIMIT / (length - 1 - statistic_of(test).lags), 1)
    family = family_of(test).retuned(Lags("fixed", 0))
    window = round(stretch * int(statistic_of(test).window(length)))
    return Quantiles(_laws(family, window, np.rint(stretch * reaches)).knots, law.LIMIT)


def statistic_of(test: Test) -> SupADF:
    return cast(SupADF, test.statistic)


@functools.lru_cache(maxsize=2**12)
def _law_of(test: Test, length: int, asymptotic: bool) -> Quantiles:
    reach = np.array([statistic_of(test).last_reach(length)])
    knots, source = laws_at(test, length, reach, asymptotic)
    return Quantiles(knots[0, 0], source)


def no_limit(name: str) -> ValueError:
    return ValueError(
        f"the limit of {name} depends on min_window / T, so a study of it needs a finite nobs "
        "and pvalue='finite'"
    )


@dataclasses.dataclass(frozen=True)
class BySheets(Tabulated):
    """The law of a sup ADF test, read from sheets.

    The default window steps with the length, so every length has a cell of its own.
    """

    uneven_until: float = math.inf

    @classmethod
    def of(cls, test: Callable[[], Test]) -> "BySheets":
        def grid(order: int) -> tuple[int, ...]:
            sheets = _stored(family_of(test())).items()
            return (order + 1 + max((m + int(s.reaches[-1]) for m, s in sheets), default=0),)

        def reps(length: int, order: int) -> int | None:
            statistic = statistic_of(test())
            window, reach = int(statistic.window(length)), statistic.last_reach(length)
            tabled = _neighbours(family_of(test()), window, reach)
            return None if tabled else _affordable(test(), length)

        return cls(grid, family=test, paths=Paths(reps))

    def at_length(self, test: Test, length: int) -> Quantiles:
        return _law_of(test, length, False)

    def limit(self, test: Test, sample: Sample | None = None) -> Quantiles:
        """Return each series' limit, at the share of its length that the least window takes.

        Under a trace only a series with no padding has one.
        """
        if sample is None or sample.ok is None:
            raise no_limit(test.name)
        length, size = sample.lengths, sample.longest
        if is_traced(length, sample.ok):
            return _law_of(test, max(size, test.needs.shortest), True).masked(test, length == size)
        lengths, index = np.unique(np.where(sample.ok, length, 0), return_inverse=True)
        knots = np.full((len(lengths), curve.BODY), np.nan)
        for i in np.flatnonzero(lengths):
            knots[i] = _law_of(test, int(lengths[i]), True).knots
        return Quantiles(knots[index.reshape(np.shape(length))], np.int32(law.LIMIT))
