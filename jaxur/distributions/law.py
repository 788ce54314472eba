"""The one interface of all null distributions."""

import dataclasses
import logging
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxur.distributions.estimate import Estimate
from jaxur.distributions.test import Test
from jaxur.numerics.lags import Lags
from jaxur.runtime.aliases import AnyArray, DTypeLike, Numeric, PyTree
from jaxur.runtime.options import is_traced
from jaxur.runtime.precision import namespace

ON_DEMAND_REPS = 100_000

# Where a distribution came from. The codes add 1 for simulated, and 2 for past the grid.
SOURCES = (
    *("table", "simulation", "table and limit", "simulation and limit"),
    *("limit", "none", "formula", "bootstrap"),
)
TABLE, SIMULATED, PAST_GRID, LIMIT, NONE, FORMULA, BOOTSTRAP = 0, 1, 2, 4, 5, 6, 7

_log = logging.getLogger("jaxur")
_announced: set[Test] = set()


class Quantiles(NamedTuple):
    """Null distributions, as the knots of ``curve.py``. Their axes broadcast with a batch's."""

    knots: AnyArray  # (..., 21), or more for a deep distribution
    source: Numeric  # (...), an index into SOURCES

    def spread(self, shape: tuple[int, ...]) -> "Quantiles":
        """Repeat one distribution for a whole batch, in views that cannot be written to."""
        return Quantiles(*(np.broadcast_to(part, shape + np.shape(part)) for part in self))

    def masked(self, test: Test, ok: AnyArray) -> "Quantiles":
        """Return one distribution for each series, and none for those that are not ``ok``."""
        if ok is np.True_ and type(self.knots) is np.ndarray and not self.knots.flags.writeable:
            return self
        xp, axes = namespace(self.knots, ok), len(knot_shape(test))
        ok = xp.asarray(ok)
        knots = xp.broadcast_to(self.knots, (*ok.shape, *self.knots.shape[-axes:]))
        if xp is not np or not ok.all():
            knots = xp.where(ok[(..., *[None] * axes)], knots, xp.nan)
        return Quantiles(knots, xp.where(ok, self.source, np.int32(NONE)))


class Sample(NamedTuple):
    """All that a null distribution may depend on, besides the test."""

    lengths: Numeric  # of each series or system, or of each unit of each panel, with 0 if left out
    longest: int  # that of the array, which is known even where the lengths are traced
    ok: AnyArray = None  # which of the batch have a statistic. None for a study's paths.
    traced: bool = False
    dtype: DTypeLike = float
    nuisance: PyTree = None

    @classmethod
    def of(cls, estimate: Estimate, lengths: Numeric, longest: int) -> "Sample":
        """Describe the data behind an estimate."""
        traced, ok = is_traced(estimate.stat, estimate.status), estimate.status == 0
        return cls(lengths, longest, ok, traced, estimate.stat.dtype, estimate.nuisance)

    @classmethod
    def at(cls, lengths: Numeric, longest: int | None = None, dtype: DTypeLike = float) -> "Sample":
        """Describe series by their lengths alone. Traced ones need the ``longest``."""
        longest = int(np.max(lengths, initial=0)) if longest is None else longest
        return cls(lengths, longest, traced=is_traced(lengths), dtype=dtype)


class Law:
    """The source of a test's null distributions, at finite lengths and in the limit."""

    rate: float = 1  # the distribution nears its limit as T to minus this power

    def finite(self, test: Test, sample: Sample) -> Quantiles:
        """Return the distribution for each series of the sample."""
        raise NotImplementedError

    def limit(self, test: Test, sample: Sample | None = None) -> Quantiles:
        """Return the asymptotic distribution. Some depend on a sample's shape, if there is one."""
        raise NotImplementedError

    def is_interpolated(self, test: Test, length: int) -> bool:
        """Return whether nearby lengths share this one's simulations."""
        return True


class Given(Law):
    """The law of a statistic that comes with its own quantiles, as the sample's ``nuisance``."""

    def finite(self, test: Test, sample: Sample) -> Quantiles:
        return Quantiles(*sample.nuisance)

    def limit(self, test: Test, sample: Sample | None = None) -> Quantiles:
        assert sample is not None
        return self.finite(test, sample)


@dataclasses.dataclass(frozen=True)
class InTheLimit(Law):
    """A law that is known only in the limit, by a formula, and serves at every length."""

    knots: Callable[[], np.ndarray]

    def finite(self, test: Test, sample: Sample) -> Quantiles:
        return self.limit(test, sample)

    def limit(self, test: Test, sample: Sample | None = None) -> Quantiles:
        return Quantiles(np.broadcast_to(self.knots(), knot_shape(test)).copy(), np.int32(LIMIT))


def knot_shape(test: Test) -> tuple[int, ...]:
    """Return the shape of the knots of one series, without any deep tail."""
    count, labels = test.null.sides.knot_count, test.about.labels
    return (len(labels), count) if labels else (count,)


def quantiles(test: Test, pvalue: str, sample: Sample | None = None) -> Quantiles:
    """Return the distribution behind a ``"finite"`` or an ``"asymptotic"`` p-value."""
    if not test._is_concrete():
        raise ValueError(
            f"pvalue must be None when an option of {test.name} is traced, as its null "
            "distribution is then unknown; the studies give critical values that follow it"
        )
    if pvalue == "asymptotic" or sample is None:
        return test.law.limit(test, sample)
    return test.law.finite(test, sample)


def finite(
    test: Test, lengths: Numeric, longest: int | None = None, dtype: DTypeLike = float
) -> Quantiles:
    """Return the distribution at each of these lengths."""
    return quantiles(test, "finite", Sample.at(lengths, longest, dtype))


def asymptotic(test: Test) -> Quantiles:
    """Return the distribution as the length grows."""
    return quantiles(test, "asymptotic")


def untuned(test: Test) -> Test:
    """Return the simplest test that has the same local power in the limit."""
    if test.extras.untuned is not None:
        return test.extras.untuned()
    tuning = test.needs.tuning
    if isinstance(tuning, Lags):
        return test.retuned(type(tuning)("fixed", 0))
    return test if tuning is None else test.retuned(tuning._replace(rule="fixed", value=0))


def announce(test: Test, seconds: float = 0, unless: str = "") -> None:
    """Say once that a distribution is being simulated. ``seconds`` is on two cores, if known."""
    if test not in _announced:
        _announced.add(test)
        usual = "2 to 15 seconds on two cores for each length, and more with many series or seasons"
        _log.warning(
            "jaxur: no table covers %s at this length and order, so its null distribution is being "
            "simulated, once in this process. That takes %s; pvalue=None skips it%s.",
            test,
            f"about {round(seconds, -1):.0f} seconds on two cores" if seconds > 15 else usual,
            unless and f", unless {unless}",
        )
