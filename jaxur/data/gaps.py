"""Series with missing values between their observations, made whole as the user asks."""

from typing import Any, NamedTuple

import numpy as np

from jaxur.data.batch import Batch, Gaps
from jaxur.data.orientation import as_given, by_series
from jaxur.numerics.status import REPORTING, warn
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import jnp, on_given_arrays
from jaxur.runtime.precision import namespace

RULES = ("longest", "skip")
_MUCH = 1 / 3  # of a panel's periods


def parse_gaps(gaps: Any) -> str | None:
    return options.choice("gaps", gaps, (*RULES, None))


@on_given_arrays
def in_a_gap(seen: AnyArray) -> AnyArray:
    """Mark the periods ``(..., T)`` that are missing between two observations."""
    count = jnp.cumsum(seen, -1, dtype=np.int32)
    return ~seen & (count > 0) & (count < count[..., -1:])


def _periods(seen: AnyArray) -> AnyArray:
    return jnp.broadcast_to(jnp.arange(seen.shape[-1], dtype=np.int32), seen.shape)


def _run_lengths(marks: AnyArray) -> AnyArray:
    """Count the marks in a row that end at each period."""
    count = jnp.cumsum(marks, -1, dtype=np.int32)
    return count - jnp.maximum.accumulate(jnp.where(marks, 0, count), axis=-1)


@on_given_arrays
def _longest_stretch(seen: AnyArray) -> AnyArray:
    """Mark the longest run of observations, or the latest of several."""
    runs, periods = _run_lengths(seen), _periods(seen)
    length = runs.max(-1, keepdims=True)
    last = jnp.where(runs == length, periods, 0).max(-1, keepdims=True)
    return (periods <= last) & (periods > last - length)


def _moved_trend(values: AnyArray, earlier: AnyArray, terms: int) -> AnyArray:
    """Return the change in the trend of series ``(..., m, T)`` if each value comes ``earlier``."""
    seen = jnp.isfinite(values)
    count = jnp.maximum(seen.sum(-1, keepdims=True), 1).astype(values.dtype)

    def mean(a: AnyArray) -> AnyArray:
        return jnp.where(seen, a, 0).sum(-1, keepdims=True) / count

    time = _periods(seen).astype(values.dtype)
    times = jnp.stack([time, time - earlier.astype(values.dtype)]) / values.shape[-1]
    y, basis, change = jnp.where(seen, values - mean(values), 0), [jnp.ones_like(times)], 0 * time
    for _ in range(1, terms):  # polynomials that are orthonormal at the observed times
        power = basis[-1] * (times - mean(times[0])[None])
        for lower in basis:
            power = power - mean(power[0] * lower[0])[None] * lower
        size = mean(power[0] ** 2)
        basis.append(power := power / jnp.sqrt(jnp.where(size > 0, size, 1))[None])
        change = change + mean(y * power[0]) * (power[1] - power[0])
    return change


@on_given_arrays
def _closed_up(values: AnyArray, skipped: AnyArray, terms: int) -> tuple[AnyArray, AnyArray]:
    """Move the skipped periods of series ``(..., m, T)`` to the end, as padding.

    The trend of so many terms moves with the values, or else it would jump at each gap.
    """
    values = jnp.where(skipped[..., None, :], np.nan, values)
    if terms > 1:
        earlier = jnp.cumsum(skipped, -1, dtype=np.int32)[..., None, :]
        values = values + _moved_trend(values, earlier, terms)
    periods = jnp.argsort(skipped, axis=-1, stable=True).astype(np.int32)
    return jnp.take_along_axis(values, periods[..., None, :], -1), periods


class Remedy(NamedTuple):
    """What to do with the gaps of some kind of data."""

    rule: str
    time_axis: int  # -2 for systems, which lack a period if any of their series does
    terms: int  # of the series' trend
    together: bool = False  # whether all units of a panel skip the same periods

    def __call__(self, batch: Batch) -> Batch:
        """Return the batch with no gaps, and with a record of what was done."""
        xp, values = namespace(batch.values), by_series(batch.values, self.time_axis)
        seen = ~xp.isnan(values).any(-2)
        missing = in_a_gap(seen)
        if not missing.size or not (options.is_traced(missing) or missing.any()):
            return batch._replace(gaps=Gaps(self.rule))
        if self.rule == "longest":
            kept = _longest_stretch(seen)
            values, periods = xp.where(kept[..., None, :], values, np.nan), None
            lost = seen & ~kept
        else:
            shared = missing.any(-2, keepdims=True) if self.together else missing
            lost = xp.broadcast_to(shared, missing.shape)
            values, periods = _closed_up(
                xp.where(seen[..., None, :], values, np.nan), lost, self.terms
            )
        values = as_given(values, self.time_axis)
        note = (
            "" if options.is_traced(lost) else self._note(batch, *map(np.asarray, (missing, lost)))
        )
        return batch._replace(values=values, gaps=Gaps(self.rule, periods, note))

    def _note(self, batch: Batch, missing: np.ndarray, lost: np.ndarray) -> str:
        places = np.flatnonzero(missing.any(-1))
        noun = "unit" if self.together else "series" if self.time_axis == -1 else "system"
        named = noun != "system" and batch.names and len(batch.names) == missing[..., 0].size
        listed = options.listing([(batch.names or ())[i] if named else int(i) for i in places], 60)
        where = f"in {noun} {listed}" if missing.ndim > 1 else "in the data"
        most = "up to " * (len(places) > 1 and not (self.together and self.rule == "skip"))
        count = int(lost.sum(-1).max())
        if self.rule == "longest":
            return (
                f"Because of gaps {where}, only the longest unbroken stretch is tested. That "
                f"leaves out {most}{count:,} observation{'s' * (count > 1)}."
            )
        note = (
            f"Because of gaps {where}, the test skips {most}{count:,} period{'s' * (count > 1)}"
            f"{' in every unit' * self.together}."
        )
        if self.together and count > _MUCH * lost.shape[-1] and REPORTING.get():
            warn(
                f"gaps='skip' takes {count:,} of the {lost.shape[-1]:,} periods out of every unit, "
                "to keep the units in step; try gaps='longest', or drop the units with most gaps"
            )
        return note


@on_given_arrays
def in_the_data(values: AnyArray, periods: AnyArray) -> AnyArray:
    """Move figures ``(..., T)`` of closed-up series back to their own periods."""
    if periods is None:
        return values
    places = jnp.broadcast_to(jnp.argsort(periods, axis=-1), values.shape)
    return jnp.take_along_axis(values, places, -1)


@on_given_arrays
def period_of(index: AnyArray, periods: AnyArray) -> AnyArray:
    """Convert positions in closed-up series to positions in the data. A -1 stays."""
    if periods is None:
        return index
    several = jnp.maximum(index, 0).reshape(*periods.shape[:-1], -1)
    return jnp.where(
        index < 0, index, jnp.take_along_axis(periods, several, -1).reshape(index.shape)
    )
