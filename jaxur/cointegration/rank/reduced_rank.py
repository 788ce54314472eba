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
from jaxur.runtime.pytree import Node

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
    """A VAR's regressors other than its series' past: the trend, the seasons and ``exog``."""

    trend: str
    period: int = 1
    exog: int = 0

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
        return self.period - 1 + self.exog

    def min_length(self, dim: int, lags: int) -> int:
        """Return the shortest length that leaves the errors' covariance its full rank.

        It is the same in all five cases of the trend.
        """
        return (dim + 1) * (lags + 2) + 1 + self.extra

    def dof(self, dim: int, lags: Numeric, length: Numeric) -> Numeric:
        """Return the residual degrees of freedom of each equation at full rank."""
        return length - (dim + 1) * (lags + 1) - self.powers - self.extra

    def default_max_lags(self, dim: int, length: np.ndarray) -> np.ndarray:
        """Return Schwert's bound, cut so that half of the sample remains as degrees of freedom."""
        room = (length - 1 - 2 * (dim + self.powers + self.extra)) // (2 * dim + 1)
        return np.clip(room, 0, schwert(length))

    def regressors(self, system: System, lags: Array | int, bound: int) -> Regressors:
        """Build the columns of the error-correction regression.

        It uses ``lags`` of the ``bound`` lagged changes, on the sample that they leave.
        """
        trends, changes = system.trends(self.powers), system.changes()
        free, tied = (
            trends.pick(slice(self.unrestricted)),
            trends.pick(slice(self.unrestricted, None)),
        )
        lagged = [changes.lagged(j).only(jnp.asarray(j <= lags)) for j in range(1, bound + 1)]
        parts = (
            Columns.join(free, system.seasons(self.period), system.exog),
            Columns.join(changes.pick(slice(0)), *lagged),
            Columns.join(system.series.lagged(1), tied),
            changes,
        )
        return Regressors(*(part.over(system.since(lags + 1)) for part in parts))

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
        scale = jnp.append(system.scale, system.trend_scale(self.powers)[self.unrestricted :])
        matrix = jnp.diag(1 / scale)
        return (
            matrix.at[-1, :-1].set(system.origin / system.scale) if self.trend == "rc" else matrix
        )

    def vectors_in_user_units(self, system: System, vectors: Array) -> Array:
        """Convert vectors on the prepared levels and restricted term to the user's units."""
        dim = system.series.size
        if self.trend == "rc":
            vectors = jnp.vstack([vectors[:dim], vectors[dim] - system.origin @ vectors[:dim]])
        scale = jnp.append(system.scale, system.trend_scale(self.powers)[self.unrestricted :])
        return vectors * scale[:, None]


def canonical(regressors: Regressors) -> tuple[Factor, Canonical]:
    """Return the factor of all columns, and the canonical correlations that follow from it."""
    whole = factor(*regressors)
    net = whole.after(regressors.fixed.size + regressors.lagged.size)
    return whole, Canonical.of(net, regressors.changes.size)
