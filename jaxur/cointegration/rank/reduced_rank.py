"""The error-correction regression and its canonical correlations (Johansen 1995, chapter 6).

dy_t = alpha beta'(y_{t-1}, restricted term) + unrestricted terms + lagged dy + e_t
"""

import itertools
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jaxur.numerics.lags import schwert
from jaxur.numerics.least_squares.factor import Columns, Factor, factor, spectrum
from jaxur.numerics.system import System
from jaxur.runtime import options
from jaxur.runtime.aliases import Numeric
from jaxur.runtime.arrays import jnp
from jaxur.runtime.pytree import Node, Static

# The powers of t in each case: how many are unrestricted, and how many there are in all.
CASES = {"n": (0, 0), "rc": (0, 1), "c": (1, 1), "rt": (1, 2), "ct": (2, 2)}


class Canonical(NamedTuple):
    """The canonical correlations of the levels and the changes, from the strongest down.

    They are net of all other regressors.
    """

    odds: Array  # lambda / (1 - lambda), for the squared canonical correlations lambda
    vectors: Array  # each gives a combination of the levels whose sum of squares is one
    loadings: Array  # the coefficients of the changes on those combinations

    @classmethod
    def of(cls, net: Factor, count: int) -> "Canonical":
        """Compute the correlations from the factor of the levels and then ``count`` changes."""
        levels = len(net.upper) - count
        explained = net.upper[:levels, levels:]
        ratio = explained @ net.inverse[levels:, levels:]
        odds, turn = spectrum(ratio @ ratio.T)
        odds, turn = jnp.maximum(odds[:count], 0), turn[:, :count]
        return cls(odds, net.inverse[:levels, :levels] @ turn, explained.T @ turn)

    def gains(self) -> Array:
        """Return -log(1 - lambda), which each relation takes off the residuals' log determinant."""
        return jnp.log1p(self.odds)

    def in_user_units(self, system: System, terms: "Terms", nobs: Array) -> tuple[Array, Array]:
        """Return the vectors and their loadings in the user's units.

        Each vector gives unit variance, and its first weight is not negative.
        """
        size = jnp.where(self.vectors[:1] < 0, -1, 1) * jnp.sqrt(nobs)
        vectors = terms.vectors_in_user_units(system, self.vectors * size)
        return vectors, self.loadings / size / system.scale[:, None]


class Regressors(NamedTuple):
    fixed: Columns  # the unrestricted terms, the seasons and the exogenous regressors
    lagged: Columns
    levels: Columns  # with the restricted term last
    changes: Columns


class Terms(Node):
    """A VAR's regressors besides its series' past: the trend, its breaks, seasons and ``exog``."""

    trend: str
    period: int = 1
    exog: int = 0
    breaks: Static = Static(())  # the last row of each regime but the last, counted from ``first``
    first: int = 0  # the row of the user's array in which the data start

    @classmethod
    def parse(cls, trend: Any, period: Any) -> "Terms":
        period = 1 if period is None else options.integer("period", period, 1)
        return cls(options.choice("trend", trend, CASES), period)

    def describe(self) -> dict[str, Any]:
        return {"trend": self.trend} | ({"period": self.period} if self.period > 1 else {})

    @property
    def unrestricted(self) -> int:
        return CASES[self.trend][0]

    @property
    def powers(self) -> int:
        return CASES[self.trend][1]

    @property
    def extra(self) -> int:
        return self.period - 1 + self.exog + len(self.breaks.value) * self.powers

    @property
    def free_steps(self) -> int:
        """How many shifts of the constant are unrestricted."""
        return len(self.breaks.value) * self.unrestricted

    def _restarts(self, lags: Numeric) -> Numeric:
        """Count the observations that only start a regime after a break."""
        return len(self.breaks.value) * (lags + 1)

    def min_length(self, dim: int, lags: int) -> int:
        """Return the shortest length that leaves the errors' covariance its full rank.

        It is the same in all five cases of the trend.
        """
        return (dim + 1) * (lags + 2) + 1 + self.extra + self._restarts(lags)

    def dof(self, dim: Numeric, lags: Numeric, length: Numeric) -> Numeric:
        """Return the residual degrees of freedom of each equation at full rank."""
        return length - (dim + 1) * (lags + 1) - self.powers - self.extra - self._restarts(lags)

    def default_max_lags(self, dim: int, length: np.ndarray) -> np.ndarray:
        """Return Schwert's bound, cut so that half of the sample remains as degrees of freedom."""
        room = (length - 1 - 2 * (dim + self.powers + self.extra)) // (2 * dim + 1)
        if ends := self.breaks.value:  # and so that each regime keeps some observations
            room = (room * (2 * dim + 1) - 2 * len(ends)) // (2 * dim + 1 + 2 * len(ends))
            shortest = np.minimum(np.diff([-1, *ends]).min(), length - 1 - ends[-1])
            room = np.minimum(room, shortest - 2 - self.powers)
        return np.clip(room, 0, schwert(length))

    def _since_breaks(self, system: System) -> Array:
        ends = jnp.asarray(np.array(self.breaks.value, np.int32) + self.first)
        return system.time[None] + system.first - ends[:, None]

    def sample(self, system: System, lags: Array | int) -> Array:
        """Return whether each t is in the regression, and not a starting value of its regime."""
        if not self.breaks.value:
            return system.since(lags + 1)
        since = self._since_breaks(system)
        return system.since(lags + 1) & ((since <= 0) | (since > lags + 1)).all(0)

    def trends(self, system: System) -> tuple[Columns, Columns]:
        """Return the unrestricted and the restricted terms of the trend, with its breaks last."""
        trends = system.trends(self.powers)
        free, tied = (trends.pick(part) for part in np.s_[: self.unrestricted, self.unrestricted :])
        if not self.breaks.value:
            return free, tied
        since = jnp.maximum(self._since_breaks(system), 0).astype(system.scale.dtype)
        steps, slopes = system.exact(jnp.sign(since)), system.exact(since / system.span)
        if self.trend == "rc":
            return free, Columns.join(tied, steps)
        return Columns.join(free, steps), Columns.join(tied, slopes)

    def _scale_of_levels(self, system: System) -> Array:
        tied = system.trend_scale(self.powers)[self.unrestricted :]
        return jnp.append(system.scale, jnp.tile(tied, 1 + len(self.breaks.value)))

    def regressors(self, system: System, lags: Array | int, bound: int) -> Regressors:
        """Build the columns of the error-correction regression.

        It uses ``lags`` of the ``bound`` lagged changes, on the sample that they leave.
        """
        (free, tied), changes = self.trends(system), system.changes()
        lagged = [changes.lagged(j).only(jnp.asarray(j <= lags)) for j in range(1, bound + 1)]
        parts = (
            Columns.join(free, system.seasons(self.period), system.exog),
            Columns.join(changes.pick(slice(0)), *lagged),
            Columns.join(system.series.lagged(1), tied),
            changes,
        )
        return Regressors(*(part.over(self.sample(system, lags)) for part in parts))

    def sliced_regressors(self, system: System, lags: int) -> Regressors:
        """Do the work of ``regressors`` for a whole system, in slices that need no padding."""
        size = system.series.values.shape[-1] - 1 - lags

        def at_lag(columns: Columns, j: int) -> Columns:
            return columns._replace(values=columns.values[:, lags + 1 - j :][:, :size])

        levels = [at_lag(system.series, j) for j in range(lags + 2)]
        changes = [a._replace(values=a.values - b.values) for a, b in itertools.pairwise(levels)]
        trends = at_lag(system.trends(self.powers), 0)
        others = (at_lag(columns, 0) for columns in (system.seasons(self.period), system.exog))
        return Regressors(
            Columns.join(trends.pick(slice(self.unrestricted)), *others),
            Columns.join(changes[0].pick(slice(0)), *changes[1:]),
            Columns.join(levels[1], trends.pick(slice(self.unrestricted, None))),
            changes[0],
        )

    def to_prepared(self, system: System) -> Array:
        """Return the matrix that undoes ``vectors_in_user_units``."""
        matrix = jnp.diag(1 / self._scale_of_levels(system))
        return self._with_constant(system, matrix, 1)

    def _with_constant(self, system: System, vectors: Array, sign: int) -> Array:
        """Move the series' origins into a restricted constant, or with the sign -1 out of it."""
        if self.trend != "rc":
            return vectors
        dim = system.series.size
        constant = vectors[dim] + sign * system.origin @ vectors[:dim]
        return jnp.vstack([vectors[:dim], constant, vectors[dim + 1 :]])

    def vectors_in_user_units(self, system: System, vectors: Array) -> Array:
        """Convert vectors on the prepared levels and restricted terms to the user's units."""
        return self._with_constant(system, vectors, -1) * self._scale_of_levels(system)[:, None]


def canonical(regressors: Regressors) -> tuple[Factor, Canonical]:
    """Return the factor of all columns, and the canonical correlations that follow from it."""
    whole = factor(*regressors)
    net = whole.after(regressors.fixed.size + regressors.lagged.size)
    return whole, Canonical.of(net, regressors.changes.size)
