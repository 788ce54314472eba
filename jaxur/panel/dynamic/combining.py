"""The three ways from the units' ARDL regressions to the panel's coefficients."""

from typing import NamedTuple

import numpy as np
from jax import Array

from jaxur.cointegration.distributed_lags.regression import long_run
from jaxur.numerics.least_squares.factor import Columns, factor, inverse
from jaxur.numerics.least_squares.few import solve
from jaxur.numerics.masks import positive
from jaxur.numerics.status import Status, flag
from jaxur.panel.dynamic.pooled_likelihood import Likelihood
from jaxur.panel.dynamic.unit_models import UnitModels
from jaxur.runtime.arrays import jnp, vmap
from jaxur.runtime.vectorise import PerSeries
from jaxur.trends.ols import inference_on


class _Estimate(NamedTuple):
    """A panel's estimates. The product of a root with its transpose is a covariance."""

    slopes: Array
    pulls: Array  # (k, N), a root by the scatter of the units
    mean: Array  # of the coefficients of all the columns
    mean_root: Array
    each: Array  # (N, K - 1), the coefficients that give each unit's residuals
    log_likelihood: Array
    status: Array
    information_root: Array | None = None  # of the slopes
    each_root: Array | None = None  # if the units' coefficients are not their own regressions'


class Combined(NamedTuple):
    """Each of the tables is as ``inference_on`` gives it."""

    long_run: tuple[Array, ...]
    short_run: tuple[Array, ...]  # of the coefficients of all the columns
    each: tuple[Array, ...]  # the same for each unit
    residuals: Array  # (2, N, T): those of the units' own regressions, and of the panel's model
    pulls: Array
    deviation: Array
    log_likelihood: Array
    status: Array


def _by_scatter(values: Array, ok: Array) -> tuple[Array, Array]:
    """Return the mean of the units' values ``(N, k)``, and a root of its covariance."""
    count = positive(ok.sum().astype(values.dtype))
    mean = jnp.where(ok[:, None], values, 0).sum(0) / count
    spread = jnp.where(ok[:, None], values - mean[None], 0)
    return mean, spread.T / jnp.sqrt(positive(count * (count - 1)))


def _log_likelihood(rss: Array, nobs: Array) -> Array:
    return -(nobs * (jnp.log(2 * np.pi * positive(rss / positive(nobs))) + 1)).sum() / 2


def _own_slopes(units: UnitModels, dim: int) -> Array:
    b = units.coefficients
    return -b[:, -dim:-1] / jnp.where(b[:, -1:] == 0, 1, b[:, -1:])


def _mean_group(units: UnitModels, dim: int, terms: int) -> _Estimate:
    ok, each = units.nobs > 0, units.coefficients
    value = _log_likelihood(units.upper[:, -1, -1] ** 2, units.nobs)
    slopes = _by_scatter(_own_slopes(units, dim), ok)
    return _Estimate(*slopes, *_by_scatter(each, ok), each, value, jnp.int32(0))


def _pooled_mean_group(units: UnitModels, dim: int, terms: int) -> _Estimate:
    ok, first = units.nobs > 0, units.upper.shape[-1] - dim - 1
    net = units.upper[:, first:, first:]
    likelihood = Likelihood(net[..., :-1], net[..., -1], units.nobs)
    slopes, converged = likelihood.maximum(_own_slopes(units, dim))
    errors, phi, residuals = (a[0] for a in likelihood.given(slopes[None]))
    scores, information, curvature = (a[0] for a in likelihood.derivatives(slopes[None]))
    count, vector = positive(ok.sum().astype(phi.dtype)), jnp.append(-slopes, 1)
    pulls = inverse(curvature) @ scores.T * jnp.sqrt(count / positive(count - 1))
    lower = jnp.linalg.cholesky(
        jnp.where(converged, information, jnp.eye(dim - 1, dtype=phi.dtype))
    )
    root = inverse(lower).T

    def with_levels(levels: Array, target: Array) -> Array:
        """Complete coefficients of the levels with the others that then fit the target best."""
        left = target - units.upper[:, :first, first:-1] @ levels
        return jnp.concatenate([units.inverse[:, :first, :first] @ left, levels], 1)

    each = with_levels((phi[:, None] * vector[None])[..., None], units.upper[:, :first, -1:])[
        ..., 0
    ]
    rss, size = (residuals**2).sum(-1), positive((errors**2).sum(-1))
    deviation = jnp.sqrt(positive(rss / positive(units.nobs)))[:, None, None]
    # A unit's coefficients err with its own shocks, and follow the error of the slopes.
    x = net[..., : dim - 1]
    along = vector[None, :, None] * ((errors[:, None] @ x) / size[:, None, None])
    moved = phi[:, None, None] * (along - jnp.eye(dim, dim - 1, dtype=phi.dtype)[None]) @ root
    own = vector[None, :, None] * deviation / jnp.sqrt(size)[:, None, None]
    of_levels = jnp.concatenate([moved, own], -1)
    of_levels = with_levels(of_levels, 0 * units.upper[:, :first, :dim])
    each_root = jnp.concatenate([units.inverse[:, :-1, :first] * deviation, of_levels], -1)
    status = flag(jnp.int32(0), ~converged, Status.NOT_CONVERGED)
    value = _log_likelihood(rss, units.nobs)
    return _Estimate(slopes, pulls, *_by_scatter(each, ok), each, value, status, root, each_root)


def _fixed_effects(units: UnitModels, dim: int, terms: int) -> _Estimate:
    size, nobs = units.upper.shape[-1], units.nobs
    start = size - 1 - dim - terms
    z, w = units.upper[..., start : start + terms], units.upper[..., np.r_[:start, -1 - dim : 0]]
    effects = z.mT @ w
    if terms:
        effects = solve(*(jnp.moveaxis(a, 0, -1) for a in (z.mT @ z, effects)))[0]
        effects = jnp.moveaxis(effects, -1, 0)
    within = w - z @ effects
    rows = within.reshape(-1, w.shape[-1]).T
    fit = factor(Columns(rows, jnp.full(len(rows), jnp.finfo(rows.dtype).eps, rows.dtype)))
    b, bread = fit.coefficients(len(rows) - 1)[:, 0], fit.inverse[:-1, :-1]
    vector = jnp.append(-b, 1)
    scores = jnp.einsum("nij,ni->jn", within[..., :-1], within @ vector)
    count, total = (nobs > 0).sum().astype(b.dtype), positive(nobs.sum())
    dof = positive(total - len(b) - terms * count)
    root = bread @ bread.T @ scores * jnp.sqrt(count / positive(count - 1) * (total - 1) / dof)

    def with_terms(common: Array, of_terms: Array, axis: int) -> Array:
        before, after = jnp.split(common, [start], axis)
        return jnp.concatenate([before, of_terms, after], axis)

    usual = (effects * (nobs / total)[:, None, None]).sum(0)
    return _Estimate(
        *long_run(b, root, dim - 1),
        with_terms(b, usual @ vector, 0),
        with_terms(root, -usual[:, :-1] @ root, 0),
        with_terms(jnp.broadcast_to(b, (len(nobs), len(b))), effects @ vector, 1),
        _log_likelihood(fit.upper[-1, -1] ** 2, total),
        flag(jnp.int32(0), fit.singular, Status.COLLINEAR),
    )


METHODS = {
    "mean-group": _mean_group,
    "pooled mean-group": _pooled_mean_group,
    "fixed-effects": _fixed_effects,
}


class Combining(PerSeries):
    """The job that estimates one panel's coefficients from its ``UnitModels``."""

    method: str
    dim: int
    terms: int
    covariance: str
    fewest: int  # units

    runs_on_numpy = True

    def one(self, *arrays: Array) -> Combined:
        units, size = UnitModels(*arrays).in_common_units()
        estimate, ok = METHODS[self.method](units, self.dim, self.terms), units.nobs > 0
        count, nobs = ok.sum().astype(size.dtype), positive(units.nobs.sum())
        root, dof = estimate.pulls, positive(count - 1)
        status = flag(jnp.int32(0), count < self.fewest, Status.TOO_SHORT)
        status = flag(status, estimate.status != 0, estimate.status)
        if self.covariance == "information" and estimate.information_root is not None:
            root, dof = estimate.information_root, positive((units.dof * ok).sum())
        least = float(jnp.finfo(size.dtype).eps) ** 0.7 * jnp.abs(estimate.slopes)
        status = flag(status, (jnp.abs(root).max(1) <= least).any(), Status.DEGENERATE)

        of_slopes, of_all, sound = (
            size[-2] / size[-1 - self.dim : -2],
            size[-1] / size[:-1],
            status == 0,
        )
        is_own = estimate.each_root is None
        each = (units.coefficients, units.root) if is_own else (estimate.each, estimate.each_root)
        used, dy = units.used[:, :-1] & (is_own | sound), units.columns[:, -1]
        seen = jnp.nan_to_num(units.columns[:, :-1])
        residuals = dy[None] - jnp.einsum(
            "snk,nkt->snt", jnp.stack([units.coefficients, estimate.each]), seen
        )
        deviation = jnp.sqrt(positive((jnp.nan_to_num(residuals[1]) ** 2).sum() / nobs))
        shown = jnp.stack([jnp.ones_like(sound), sound])[:, None, None]
        in_some = used.any(0) & sound
        return Combined(
            inference_on(estimate.slopes, root, of_slopes, dof, sound),
            inference_on(estimate.mean, estimate.mean_root, of_all, positive(count - 1), in_some),
            vmap(lambda b, r, n, kept: inference_on(b, r, of_all, n, kept))(*each, units.dof, used),
            jnp.where(shown, residuals, np.nan) * size[-1],
            jnp.where(sound, estimate.pulls * of_slopes[:, None], np.nan),
            deviation * size[-1],
            jnp.where(sound, estimate.log_likelihood - nobs * jnp.log(size[-1]), np.nan),
            status,
        )
