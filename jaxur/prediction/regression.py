"""The regression of a series on the last values of its predictors, and the kind of its data."""

from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxur.cointegration.each_system import statistics, systems_from_paths
from jaxur.cointegration.systems import Systems
from jaxur.data.batch import Batch
from jaxur.distributions.nulls import Null
from jaxur.distributions.sides import Sides
from jaxur.distributions.test import Test
from jaxur.inference.resampling.draws import Each
from jaxur.inference.resampling.schemes import Scheme
from jaxur.numerics.least_squares.few import products, solve
from jaxur.numerics.masks import lagged, positive, rows
from jaxur.numerics.recursions import autoregress
from jaxur.numerics.status import Status, flag
from jaxur.numerics.system import System, gather
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import jnp
from jaxur.runtime.pytree import Node
from jaxur.simulation.predictive import Predictive

NOT_PREDICTED = "the past of x does not predict y"
_MOST_LAGS = 4  # of a predictor's autoregression in the bootstrap


class UsedRows(NamedTuple):
    """The rows that a regression uses, in a block of systems. Its arrays are ``(T, k, B)``."""

    used: Array  # (T, 1, B)

    @classmethod
    def between(cls, size: int, first: Array | int, end: Array) -> "UsedRows":
        first = jnp.broadcast_to(first, end.shape)
        return cls(((rows(size) >= first[None]) & (rows(size) < end[None]))[:, None])

    def nobs(self, like: Array) -> Array:
        return positive(self.used[:, 0].sum(0).astype(like.dtype))

    def only(self, x: Array) -> Array:
        return jnp.where(self.used, x, 0)

    def mean(self, x: Array) -> Array:
        return self.only(x).sum(0, keepdims=True) / self.nobs(x)[None, None]

    def centred(self, x: Array) -> Array:
        return self.only(x - self.mean(x))

    def regress(self, y: Array, x: Array) -> "Fit":
        """Regress one series on a constant and some others."""
        y, x = self.centred(y), self.centred(x)
        gram, floor = products(x, x), jnp.finfo(x.dtype).eps ** 0.6
        slopes, pivots = solve(gram, products(x, y))
        residuals = y - (x * slopes[None, :, 0]).sum(1, keepdims=True)
        is_collinear = (pivots <= floor * (x**2).sum(0)).any(0)
        is_exact = (residuals**2).sum((0, 1)) <= floor * (y**2).sum((0, 1))
        status = flag(jnp.zeros(is_exact.shape, jnp.int32), is_collinear, Status.COLLINEAR)
        return Fit(slopes[:, 0], residuals, flag(status, is_exact, Status.DEGENERATE))


class Fit(NamedTuple):
    slopes: Array  # (k, B)
    residuals: Array  # (T, 1, B)
    status: Array


def y_and_x(systems: System) -> tuple[Array, Array]:
    """Return each system's first series, ``(T, 1, B)``, and its others."""
    values = systems.series.values.transpose(2, 1, 0)
    return values[:, :1], values[:, 1:]


def null_of(dim: int, sides: Sides) -> Null:
    """Describe the null of no predictability. Its process has a unit root in each predictor."""
    return Null.of(Predictive(count=dim - 1), 1, sides, invariant_terms=0, checks_errors=False)


class _Draws(Node):
    """The residual bootstrap of Demetrescu, Georgiev, Rodrigues and Taylor (2023).

    y is drawn from its residuals alone, and each predictor from an autoregression of its own. All
    the shocks of a period are redrawn together, which keeps their correlation.
    """

    test: Test
    scheme: Scheme
    epsilon: float

    def __call__(self, keys: Array, data: Array) -> Array:
        data, shortest = jnp.asarray(data, float)[None], self.test.needs.shortest
        system = gather(data, data[..., :0], shortest, self.epsilon, anchored=True)
        (y, x), length = y_and_x(system), system.length
        usable = rows(_MOST_LAGS) < jnp.clip(length // 25, 1, _MOST_LAGS)[None]
        first = usable.sum(0, dtype=jnp.int32)
        # The predictors stand side by side as a block, and a lag that is not used is a free zero.
        own, later = x.swapaxes(1, 2), UsedRows.between(len(x), first, length)
        past = jnp.concatenate([lagged(own, j + 1) for j in range(_MOST_LAGS)], 1)
        fit = later.regress(own, jnp.where(usable[None], past, 0))
        errors = UsedRows.between(len(x), 1, length).regress(y, lagged(x, 1)).residuals
        residuals = jnp.concatenate([errors[:, 0], fit.residuals[:, 0]], 1)

        def shocks(key: Array) -> Array:
            return self.scheme.redrawn(key, residuals, jnp.ones_like(first), length, 0 * first)

        drawn = jax.vmap(shocks, 0, -1)(keys)
        paths = autoregress(fit.slopes[..., None], drawn[:, 1:]) + system.origin[:, 1:, None]
        paths = jnp.concatenate([drawn[:, :1], paths], 1)
        return statistics(self.test, systems_from_paths(self.test, paths, length[0], shortest))


class Predictions(Systems):
    """The kind of data that is a series and then its predictors, all at the same dates."""

    @classmethod
    def of(cls, dim: int) -> "Predictions":
        return cls(dim, anchored=True, example="Predictive()")

    def bootstrap_job(
        self, test: Test, scheme: Scheme, batch: Batch, result: Any, *inputs: Any, **named: Any
    ) -> tuple[Each, int]:
        length, dim = batch.values.shape[-2:]
        data: AnyArray = batch.values.reshape(np.size(result.status), length, dim)
        draws = _Draws(test.with_options(dim=dim), scheme, batch.epsilon)
        return Each(draws, data), length * dim**2

    def describe_residuals(self, test: Test) -> str:
        return "the regression and of each predictor's autoregression"
