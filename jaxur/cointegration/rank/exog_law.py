"""The null distribution of the rank tests beside regressors that track a random walk.

Stationary regressors and impulses leave the limit alone. A step, a trend or an uncentred seasonal
dummy does not, so the law is then simulated with the user's own regressors in the model.
"""

import functools

import numpy as np

from jaxur.cointegration.rank import break_law
from jaxur.cointegration.rank.rank_law import rank_zero_test
from jaxur.cointegration.rank.reduced_rank import Terms
from jaxur.distributions import curve, law, simulated
from jaxur.distributions.tabulated import tables_of
from jaxur.distributions.test import Test
from jaxur.numerics.lags import Lags
from jaxur.runtime.aliases import AnyArray, Numeric
from jaxur.runtime.precision import namespace

# A regressor is put in the law if it explains this share of a random walk's variance, beyond the
# 3 / T that an impulse can. Below that it moves a size of 5% by less than one point.
_SHARE = 0.02
# One that looks random must also be nearly integrated: its changes have under this share of its own
# variance, as with a root above 0.93.
_SMOOTH = 0.15
# The expected sum of squares of a walk over T^2, net of no term, a constant, and a trend.
_OF_A_WALK = (1 / 2, 1 / 6, 1 / 15)


def tracks_a_walk(exog: AnyArray, inside: AnyArray, unrestricted: int) -> AnyArray:
    """Return whether any regressor follows a random walk closely enough to change the law.

    ``exog`` is ``(..., T, q)``, and only the rows ``(..., T)`` that are ``inside`` count.
    """
    xp = namespace(exog, inside)
    exog, inside = xp.broadcast_arrays(exog, inside[..., None])

    def total(a: AnyArray) -> AnyArray:
        return a.sum(-2, keepdims=True)

    def ratio(a: Numeric, b: AnyArray) -> AnyArray:
        return a / xp.where(b > 0, b, 1)

    def steps(a: AnyArray, order: int) -> AnyArray:
        return xp.diff(a, order, -2) * used[..., order:, :] * used[..., :-order, :]

    used, x = inside.astype(exog.dtype), xp.where(inside, exog, 0)
    net = x = ratio(x, abs(x).max(-2, keepdims=True))
    count, time = total(used), xp.cumsum(used, -2)
    for term in (used, used * (time - ratio(total(used * time), count)))[:unrestricted]:
        net = net - term * ratio(total(net * term), total(term**2))
    sums = used * xp.cumsum(net[..., ::-1, :], -2)[..., ::-1, :]
    share = ratio(total(sums**2), total(net**2) * count**2 * _OF_A_WALK[unrestricted])
    bends = abs(steps(x, 2)) > ratio(total(abs(steps(x, 1))), 4 * count)
    ends = (xp.where(inside, sign * x, -2).max(-2, keepdims=True) * sign for sign in (1, -1))
    dummy = (functools.reduce(xp.logical_or, (x == end for end in ends)) | ~inside).all(-2)
    deterministic = dummy[..., None, :] | (2 * total(bends) < count)
    smooth = total(steps(net, 1) ** 2) < _SMOOTH * total(net**2)
    return ((share > _SHARE + ratio(3, count)) & (deterministic | smooth)).any((-1, -2))


def _at_length(exog: np.ndarray, length: int, model: Terms, lags: int) -> np.ndarray:
    """Return a basis ``(q, length)`` of the regressors' means over ``length`` equal stretches.

    It has no direction that the model's own terms have, or that the means have lost.
    """
    exog = exog / np.abs(exog).max(0)
    if len(exog) != length:
        sums, edges = (
            np.cumsum(np.pad(exog, ((1, 0), (0, 0))), 0),
            np.linspace(0, len(exog), length + 1),
        )
        at_edges = [np.interp(edges, np.arange(len(sums)), column) for column in sums.T]
        exog = np.diff(at_edges).T * length / len(exog)
    time, exog = np.arange(lags + 1, length), exog[lags + 1 :]
    powers = (time[:, None] / length) ** np.arange(model.unrestricted)
    seasons = (time[:, None] % model.period == np.arange(model.period - 1)) - 1 / model.period
    model_basis = np.linalg.qr(np.hstack([powers, seasons]))[0]
    basis, sizes, _ = np.linalg.svd(
        exog - model_basis @ (model_basis.T @ exog), full_matrices=False
    )
    basis = basis[:, sizes > 1e-9]
    return np.pad(basis / np.abs(basis).max(0), ((lags + 1, 0), (0, 0))).T


@functools.lru_cache(maxsize=2**10)
def _shift(walks: Test, model: Terms, exog: bytes, rows: int, length: int) -> np.ndarray:
    """Simulate how far the regressors move the knots of the test of rank zero."""
    lags = int(walks.needs.order(length))
    basis = _at_length(np.frombuffer(exog).reshape(rows, -1), length, model, lags)
    law.announce(counted := walks.with_options(model=model._replace(exog=len(basis))))
    beside = counted.with_options(regressors=basis)
    paths = tables_of(beside).paths
    knots = paths.knots(beside, length, lags, paths.reps(length, lags) or law.ON_DEMAND_REPS)
    return np.asarray(knots - law.finite(walks, length).knots)


def _shifts_of_breaks(
    model: Terms, statistic: str, dim: int, exog: np.ndarray, lags: int | None
) -> np.ndarray:
    steps, exog = np.split(exog, [len(model.breaks.value)], 1)
    length = max(break_law.LONGEST, 10 * model.min_length(dim, lags or 0))
    length = length if lags is None else min(length, len(steps))
    model = model._replace(period=1) if lags is None else model
    basis = _at_length(exog, length, model, lags or 0) if exog.size else np.zeros((0, length))
    return break_law.shifts(model, statistic, dim, lags or 0, steps, basis)


def beside(
    model: Terms, statistic: str, dim: int, exog: np.ndarray, lags: int | None
) -> np.ndarray:
    """Return each rank's knots for one sample's regressors ``(T, q)``; with no lags, in the limit.

    They are those of the model without the regressors, shifted as the regressors shift them at the
    sample's own length, or at a long one that stands for it. If the model has breaks, their steps
    are the first regressors.
    """
    rows, data, parts = len(exog), np.ascontiguousarray(exog, float).tobytes(), []
    without = Terms(model.trend, 1 if lags is None else model.period)
    by_breaks = _shifts_of_breaks(model, statistic, dim, exog, lags) if model.breaks.value else None
    for rank in range(dim):
        walks = rank_zero_test(without, Lags("fixed", lags or 0), statistic, dim - rank)
        if lags is None:
            plain, length = law.asymptotic(walks).knots, simulated.LIMIT_LENGTH
        else:
            plain = law.finite(walks, rows - rank * (lags + 1)).knots
            plain = plain + np.log((rows - 1 - lags) / model.dof(dim, lags, rows))
            length = min(rows, max(simulated.LIMIT_LENGTH, 20 * model.min_length(dim, lags)))
        shift = (
            _shift(walks, without, data, rows, length)
            if by_breaks is None
            else by_breaks[-1 - rank]
        )
        parts.append(plain + shift)
    return curve.increasing(np.stack(parts))
