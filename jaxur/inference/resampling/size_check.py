"""A check of whether the errors that some data seem to have would more than double a test's size.

A small bootstrap shows it. It runs on NumPy, so that nothing waits for a compiler.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxur.distributions import normal
from jaxur.distributions.test import Test
from jaxur.inference.resampling.schemes import Scheme
from jaxur.inference.resampling.series_model import Imposed, Model
from jaxur.numerics.autoregression import Autoregression
from jaxur.numerics.series import align, screen
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import jnp, on_numpy

EPSILON = float(np.finfo(float).eps)
_DOUBLE = 0.10


def _is_uneven(model: Model) -> bool:
    """Return whether Inclan and Tiao's (1994) CUSUM of squares rejects one variance at 5%."""
    squares = model.residuals**2
    squares = squares / np.maximum(squares.sum(1, keepdims=True), 1e-300) * model.length[:, None]
    count = np.cumsum((squares > 0).sum(0))
    drift = np.cumsum(squares.sum(0)) / squares.sum() - count / count[-1]
    return bool(np.sqrt(count[-1] / 2) * np.abs(drift).max() > 1.36)


def _may_be_walks(values: np.ndarray, terms: int) -> bool:
    """Return whether the series' persistence may be what a stationarity test is to find.

    The bounds are about the 4% points of Dickey and Fuller's normalised bias.
    """

    def bias() -> np.ndarray:
        series = screen(*align(jnp.asarray(values.T)), 0, EPSILON)
        fit = Autoregression.of(series, terms, 0).fits(0 * series.length)
        return np.asarray(fit.nobs * fit.gamma[0])

    return bool(np.median(on_numpy(bias)) > (-15.5, -23.0)[terms > 1])


def imposed_by(test: Test) -> Imposed:
    """Return the function that fits an ARMA model to a series under this test's null."""
    return Imposed.of(test, Scheme("auto-wild"), EPSILON)


def excess(
    test: Test,
    imposed: Imposed,
    values: np.ndarray,
    critical: np.ndarray,
    draws: int,
    statistics: Callable[[np.ndarray, Model], Any],
) -> np.ndarray | None:
    """Return how far each draw's statistics lie beyond their critical values, as ``(S, draws)``.

    ``values`` are ``(N, T)``, and ``statistics`` takes their draws ``(T, N, draws)`` and their
    model. If their errors look independent and even, there are no draws and this returns None.
    """
    if imposed.period == 0 and _may_be_walks(values, imposed.terms):
        return None
    model = on_numpy(imposed, values)
    if not (any(map(np.any, (model.ar, model.ma, model.moving))) or _is_uneven(model)):
        return None

    def drawn() -> np.ndarray:
        units, size = model.residuals.shape
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (size, units, draws))
        used = model._replace(ar=model.ar[:, : np.flatnonzero(model.ar.any(0)).max(initial=-1) + 1])
        paths: AnyArray = used.paths(signs * model.residuals.T[..., None], imposed.period)
        return np.asarray(statistics(paths[: model.length.max()], model))

    sides = test.null.sides
    stat = sides.folded(np.atleast_2d(on_numpy(drawn)))
    sign = np.where(sides.upper, 1, -1)[..., None]
    return np.asarray(sign * (stat - np.reshape(critical, (-1, 1))))


def rejects_too_often(excess: np.ndarray) -> bool:
    """Return whether any of the statistics rejects in over a tenth of the draws."""
    return bool(((excess > 0).mean(1) > _DOUBLE).any())


def normal_rejects_too_often(excess: np.ndarray) -> bool:
    """Return whether a nearly normal statistic would reject in over a tenth of the draws.

    For such a statistic a few draws are enough.
    """
    return bool(normal.cdf(np.nanmean(excess) / np.nanstd(excess)) > _DOUBLE)
