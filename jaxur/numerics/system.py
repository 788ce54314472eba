"""Systems of series made ready for a regression: on a common span, rescaled and screened."""

import functools
from typing import NamedTuple

import numpy as np
from jax import Array

from jaxur.numerics.least_squares.factor import Columns
from jaxur.numerics.masks import any_of, positive, rows, take, transposed, where_needed
from jaxur.numerics.one_pass import screen_and_sum
from jaxur.numerics.series import align, noise_of, plainly_usable, scale_of, screen
from jaxur.numerics.status import Status, flag
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import jnp, lax

_MANY = 8  # systems, from which a second route is worth compiling


class System(NamedTuple):
    """One system, which starts at t = 0 and is zero past its end. A block has a first axis more.

    A series in the user's units is (values + origin) / scale.
    """

    series: Columns
    origin: Array  # (m,)
    scale: Array  # (m,)
    exog: Columns
    exog_scale: Array
    first: Array  # where it starts in the user's array
    length: Array
    status: Array

    @property
    def time(self) -> Array:
        return jnp.arange(self.series.values.shape[-1], dtype=jnp.int32)

    def since(self, start: Array | int) -> Array:
        """Return whether each t is in the sample that begins at ``start``."""
        return (self.time >= start) & (self.time < self.length)

    def changes(self) -> Columns:
        """Return the columns whose entry t holds y_t - y_{t-1}, for t in ``since(1)``."""
        return self.series._replace(values=self.series.values - self.series.lagged(1).values)

    def exact(self, values: Array) -> Columns:
        """Wrap values of about unit size as columns that are free of measurement error."""
        noise = noise_of(jnp.ones(len(values), values.dtype), float(jnp.finfo(values.dtype).eps))
        return Columns(values, noise).only(self.status == 0)

    def trends(self, terms: int) -> Columns:
        """Return the powers 0, 1, ... of t / length."""
        tau = self.time.astype(self.scale.dtype) / self.span
        return self.exact(jnp.stack([jnp.ones_like(tau), tau, tau**2])[:terms])

    def trend_scale(self, terms: int) -> Array:
        """Return the factors that ``trends`` multiplied the powers of t by."""
        return jnp.stack([self.span**-i for i in range(3)])[:terms]

    @property
    def span(self) -> Array:
        return jnp.maximum(self.length, 1).astype(self.scale.dtype)

    def seasons(self, period: int) -> Columns:
        """Return centred dummies for all seasons but the last.

        The first observation is in the first season.
        """
        dummies = (self.time[None] % period == rows(period - 1)).astype(self.scale.dtype)
        return self.exact(dummies - 1 / period)

    def in_place(self, values: Array, sample: Array) -> Array:
        """Move values with time last back to where the user's were, with NaN off the sample."""
        values = jnp.where(jnp.broadcast_to(sample, values.shape), values, jnp.nan)
        return where_needed(self.first > 0, lambda: jnp.roll(values, self.first, -1), values)


def prepare(
    y: Array,
    length: Array,
    min_length: int,
    epsilon: Array | float,
    anchored: bool,
    needs_noise: bool = True,
) -> System:
    """Build a block of systems from the first ``length`` rows of ``y``, which is ``(T, m, B)``.

    ``anchored`` takes off each series' first value, which a regression with a constant can spare.
    ``needs_noise`` is as in ``screen``.
    """
    size, count, block = y.shape
    length = jnp.broadcast_to(length, (block,))
    screened = screen(
        y.reshape(size, -1), jnp.tile(length, count), min_length, epsilon, True, needs_noise
    )
    origin = lax.stop_gradient(screened.values[0]) * anchored
    values = screened.with_values(screened.values - origin[None]).values.reshape(y.shape)
    faults = screened.status.reshape(count, block)
    status = jnp.where(faults == 0, len(Status), faults).min(0) % len(Status)
    ok = status == 0
    noise, origin, scale = (
        a.reshape(count, block).T for a in (screened.noise, origin, screened.scale)
    )
    values = jnp.where(ok[None, None], values, 0).transpose(2, 1, 0)
    none = Columns(values[:, :0], noise[:, :0])
    series = Columns(values, jnp.where(ok[:, None], noise, 0))
    return System(series, origin, scale, none, none.noise, 0 * length, length, status)


def gather(
    y: Array,
    exog: Array,
    min_length: int,
    epsilon: Array | float,
    anchored: bool,
    needs_noise: bool = True,
) -> System:
    """Build a block of systems from the user's ``(B, T, m)`` series and ``(B, T, q)`` exog.

    Each system spans the rows that have no NaN. ``anchored`` is as in ``prepare``.
    """
    block, size, _ = y.shape
    if exog.size or size < max(min_length, 3) or block < _MANY:
        return _gather_any(y, exog, min_length, epsilon, anchored, needs_noise)

    # A block of whole and sound systems needs one pass, in the layout that it has.
    values, seen = y.mT, lax.stop_gradient(y).mT
    magnitude = (jnp.abs(seen) / size).sum(-1)
    noise, scale = noise_of(magnitude, epsilon), scale_of(magnitude)

    def plain() -> System:
        origin, zero = seen[..., 0] * scale * anchored, jnp.zeros(block, jnp.int32)
        series = Columns(values * scale[..., None] - origin[..., None], noise * scale)
        none = Columns(values[:, :0], noise[:, :0])
        return System(series, origin, scale, none, none.noise, zero, zero + size, zero)

    doubtful = any_of(~plainly_usable(jnp.moveaxis(seen[..., :3], -1, 0), magnitude, noise))
    careful = functools.partial(_gather_any, y, exog, min_length, epsilon, anchored, needs_noise)
    # Flat, since XLA would otherwise give both routes the layout of the careful one.
    flat_system = lax.cond(doubtful, lambda: _shaped(careful(), -1), lambda: _shaped(plain(), -1))
    return _shaped(flat_system, values.shape)


class SoundSystems(System):
    """A block of systems from ``in_one_pass``, whose caller runs any that is flagged again."""


def in_one_pass(y: Array, min_length: int, epsilon: Array | float, anchored: bool) -> SoundSystems:
    """Do the work of ``gather`` for whole systems with no exog, as ``one_pass.py`` does."""
    (block, size, count), values = y.shape, transposed(y)
    length: AnyArray = np.full(1, size, np.int32)
    screened = screen_and_sum(values.reshape(-1, size), length, min_length, epsilon, 0, 0)
    noise, faults, scale = (a.reshape(block, count) for a in screened[2:])
    origin, zero = values[..., 0] * scale * anchored, jnp.zeros(block, jnp.int32)
    series = Columns(values * scale[..., None] - origin[..., None], noise)
    none = Columns(values[:, :0], noise[:, :0])
    return SoundSystems(series, origin, scale, none, none.noise, zero, zero + size, faults.max(1))


def _shaped(system: System, shape: int | tuple[int, ...]) -> System:
    return system._replace(
        series=system.series._replace(values=system.series.values.reshape(shape))
    )


def _gather_any(
    y: Array,
    exog: Array,
    min_length: int,
    epsilon: Array | float,
    anchored: bool,
    needs_noise: bool = True,
) -> System:
    count, both = y.shape[-1], jnp.concatenate([y, exog], -1).transpose(1, 2, 0)
    size, width, block = both.shape
    missing = jnp.isnan(lax.stop_gradient(both)).any(1)
    moved, length = align(jnp.where(missing, jnp.nan, rows(size).astype(y.dtype)))
    first = jnp.where(length > 0, moved[0], 0).astype(jnp.int32)

    def shifted() -> Array:
        return take(both.reshape(size, -1), rows(size) + jnp.tile(first, width)[None])

    flat = where_needed(jnp.tile(first > 0, width), shifted, both.reshape(size, -1))
    both = flat.reshape(size, width, block)
    system = prepare(both[:, :count], length, min_length, epsilon, anchored, needs_noise)._replace(
        first=first
    )
    if width == count:
        return system

    x = jnp.where((rows(size) < length[None])[:, None], both[:, count:], 0).transpose(2, 1, 0)
    status = flag(system.status, jnp.isinf(x).any((1, 2)), Status.NON_FINITE)
    status = flag(status, jnp.isnan(x).any((1, 2)), Status.GAP)
    ok = (status == 0)[:, None]
    x = jnp.where(ok[..., None], x, 0)
    scale = 1 / positive(jnp.abs(lax.stop_gradient(x)).max(-1))
    columns = Columns(
        x * scale[..., None], jnp.where(ok, noise_of(jnp.ones_like(scale), epsilon), 0)
    )
    return system._replace(exog=columns, exog_scale=scale, status=status)
