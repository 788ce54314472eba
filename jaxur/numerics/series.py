"""A block of series made ready for a regression: aligned, rescaled and screened for bad data."""

from typing import NamedTuple

import numpy as np
from jax import Array

from jaxur.numerics.masks import positive, rows, take, where_needed
from jaxur.numerics.recursions import cumulative
from jaxur.numerics.status import Status, flag
from jaxur.runtime.aliases import AnyArray, DTypeLike
from jaxur.runtime.arrays import jnp, lax


class _Fields(NamedTuple):
    values: Array  # (T, B), in units of about their mean size
    length: Array  # (B,), or (1,) when the series share it
    noise: Array  # (B,), the size below which a residual is rounding error
    status: Array  # (B,)
    scale: AnyArray = None  # (B,), what ``screen`` multiplied the series by


class Series(_Fields):
    """Series that start in row 0 and are zero past their ends. Flagged series are zero."""

    # What ``one_pass.py`` found, if it made the block. A changed copy does not inherit it.
    summary: "Summary | None" = None
    # If not, a regression that would lose digits is flagged, and the caller runs the series again.
    repairs = True

    @property
    def inside(self) -> Array:
        return rows(self.values.shape[0]) < self.length[None]

    @property
    def nobs(self) -> Array:
        """The length T, as a number that is safe to divide by."""
        return positive(self.length.astype(self.values.dtype))

    def partial_sums(self) -> "Series":
        """Return the series whose row t holds y_1 + ... + y_t."""
        return self.with_values(cumulative(self.values))

    def sum_of_squares(self) -> Array:
        return (self.values**2).sum(0)

    def with_values(self, values: Array) -> "Series":
        return self._replace(values=jnp.where(self.inside, values, 0))

    def differences(self) -> Array:
        """Return y_t - y_{t-1} in row t, and zero where there is no such difference."""
        y = self.values
        return jnp.where(self.inside, y - jnp.concatenate([y[:1], y[:-1]]), 0)


class Rows(NamedTuple):
    """A block of raw series as the user's array holds them, with time on the last axis.

    Each starts at entry 0, and is zero past its end.
    """

    values: Array  # (B, T)


class Summary(NamedTuple):
    """The sums that one pass took over a block, for so many trend terms and lags."""

    rows: Array
    terms: int
    lags: int
    sums: Array


def align(y: Array) -> tuple[Array, Array]:
    """Drop the NaN padding, and return the series moved up to row 0, and their lengths."""
    size = y.shape[0]

    def bounds() -> tuple[Array, Array]:
        seen = ~jnp.isnan(y)
        first = jnp.where(seen, rows(size), size).min(0)
        return first, jnp.where(seen, rows(size) + 1 - first[None], 0).max(0)

    whole = (jnp.zeros(y.shape[1], jnp.int32), jnp.full(y.shape[1], size, jnp.int32))
    first, length = where_needed(jnp.isnan(y[0]) | jnp.isnan(y[-1]), bounds, whole)
    return where_needed(first > 0, lambda: take(y, rows(size) + first[None]), y), length


def align_on_host(series: np.ndarray, out: np.ndarray) -> np.ndarray:
    """Copy the rows of ``series``, less their NaN padding, into the columns of ``out``.

    This is ``align`` on NumPy, and returns the lengths. ``out`` may be larger than the series.
    """
    count, size = series.shape
    length = np.zeros(out.shape[1], np.int32)
    length[:count] = size
    out[:size, :count], out[size:], out[:, count:] = series.T, 0, 0
    for i in np.flatnonzero(np.isnan(series[:, :1]) | np.isnan(series[:, -1:])):
        seen = np.flatnonzero(~np.isnan(series[i]))
        kept = series[i, seen[0] : seen[-1] + 1] if len(seen) else seen
        out[: len(kept), i], out[len(kept) :, i], length[i] = kept, 0, len(kept)
    return length


def _faults(y: Array, inside: Array, noise: Array) -> Array:
    """Work out the status of each series from all its changes."""
    change = jnp.where(inside[1:], y[1:] - y[:-1], 0)
    # One sum of these marks tells an infinity, a gap, and a series that moves at most once.
    infinite, gap = 2.0**100, 2.0**50
    marks = jnp.where(change != 0, 1, jnp.zeros_like(change))
    marks = jnp.where(jnp.isnan(change), gap, marks)
    marks = jnp.where(jnp.isinf(y[1:]) | jnp.isinf(y[:-1]) | jnp.isinf(change), infinite, marks)
    marks = jnp.where(inside[1:], marks, 0).sum(0)
    wobble = jnp.where(inside[1:], jnp.abs(change - change[:1]), 0).max(0)
    status = flag(jnp.zeros(y.shape[1], jnp.int32), marks >= infinite, Status.NON_FINITE)
    status = flag(status, marks >= gap, Status.GAP)
    return flag(status, (marks < 2) | (wobble <= noise), Status.DEGENERATE)


def noise_of(magnitude: Array, epsilon: Array | float) -> Array:
    """Return the size below which a residual of data of this magnitude is rounding error.

    It is a few hundred roundings in float64 and about ten in float32.
    """
    return epsilon**0.85 * magnitude


def plainly_usable(head: Array, magnitude: Array, noise: Array) -> Array:
    """Return whether the first three rows show that a series is neither a line nor one step.

    They do for most series. The magnitude must be finite too.
    """
    first, second = head[1] - head[0], head[2] - head[1]
    return (
        (first != 0) & (second != 0) & (jnp.abs(second - first) > noise) & jnp.isfinite(magnitude)
    )


def scale_of(magnitude: Array) -> Array:
    """Return the power of two that brings data of this magnitude to about unit size.

    A power of two loses no digit, and this one keeps every square within range.
    """
    limit = jnp.finfo(magnitude.dtype).maxexp - 2
    exponent = jnp.minimum(jnp.maximum(jnp.frexp(magnitude)[1], -limit), limit)
    # XLA keeps the result of a division. It would redo any cheaper last step for each row.
    return 1 / jnp.ldexp(jnp.ones_like(magnitude), exponent)


def screen(
    y: Array,
    length: Array,
    min_length: int,
    epsilon: Array | float,
    repairs: bool = True,
    needs_noise: bool = True,
) -> Series:
    """Rescale the first ``length`` rows of each column, and flag the series no test can use.

    ``epsilon`` is the relative precision that the data arrived in. Without ``repairs`` the program
    is smaller, and also flags the rare series that only a closer look would clear. Unless the
    test ``needs_noise``, no series is degenerate.
    """
    inside, seen = rows(y.shape[0]) < length[None], lax.stop_gradient(y)
    share = 1 / jnp.maximum(length, 1).astype(y.dtype)
    magnitude = jnp.where(inside, jnp.abs(seen) * share[None], 0).sum(0)
    noise = noise_of(magnitude, epsilon)
    head = jnp.pad(seen[:3], ((0, max(3 - len(seen), 0)), (0, 0)))
    short, fine = length < min_length, jnp.zeros(y.shape[1], jnp.int32)
    unsure = ~plainly_usable(head, magnitude, noise) & ~short
    if repairs:
        status = where_needed(unsure, lambda: _faults(seen, inside, noise), fine)
    else:
        status = flag(fine, unsure, Status.DEGENERATE)
    if not needs_noise:
        status = jnp.where(status == Status.DEGENERATE.value, 0, status)
    status = flag(status, short, Status.TOO_SHORT)

    usable = status == 0
    scale = scale_of(jnp.where(usable, magnitude, 1))
    series = rescaled(y, length, jnp.where(usable, noise * scale, 0), status, scale)
    series.repairs = repairs
    return series


def rescaled(y: Array, length: Array, noise: Array, status: Array, scale: Array) -> Series:
    """Build a block from raw columns whose status and scale are known."""
    used = (rows(len(y)) < length[None]) & (status == 0)[None]
    return Series(jnp.where(used, y, 0) * scale[None], length, noise, status, scale)


class Span(NamedTuple):
    """Where one padded series lies, for code that leaves it in place."""

    inside: Array  # (T,)
    first: Array
    length: Array
    status: Array

    @classmethod
    def of(cls, columns: Array, min_length: Array | int = 1) -> "Span":
        """Find the rows of ``columns``, ``(T, k)``, from the first to the last that has no NaN."""
        seen, time = ~jnp.isnan(columns).any(1), jnp.arange(len(columns), dtype=jnp.int32)
        first = jnp.where(seen, time, len(time)).min(initial=len(time))
        length = jnp.where(seen, time + 1 - first, 0).max(initial=0)
        inside = (time >= first) & (time < first + length)
        status = flag(jnp.int32(0), (inside & jnp.isinf(columns).any(1)).any(), Status.NON_FINITE)
        status = flag(status, (inside & ~seen).any(), Status.GAP)
        status = flag(status, length < min_length, Status.TOO_SHORT)
        return cls(inside & (status == 0), first, length, status)

    def time(self, dtype: DTypeLike) -> Array:
        """Return each row's time, counted from 0 at the first observation."""
        return (jnp.arange(len(self.inside), dtype=jnp.int32) - self.first).astype(dtype)

    def aligned(self, y: Array) -> Series:
        """Return ``y`` moved up to row 0, as a block of one series in its own units."""
        values = jnp.roll(jnp.where(self.inside, y, 0), -self.first)[:, None]
        return Series(values, self.length[None], jnp.zeros(1, y.dtype), self.status[None])

    def in_place(self, aligned: Array) -> Array:
        """Move aligned values back to the span's rows, with NaN in the others."""
        return jnp.where(self.inside, jnp.roll(aligned, self.first), jnp.nan)
