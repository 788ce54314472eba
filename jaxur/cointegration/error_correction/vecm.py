"""The estimation of a vector error-correction model at a given rank."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jax import Array

from jaxur.cointegration.error_correction.vecm_result import Estimates, VECMResult
from jaxur.cointegration.rank.breaks import with_breaks
from jaxur.cointegration.rank.criteria import choose_lags, highest_lags
from jaxur.cointegration.rank.reduced_rank import Regressors, Terms, canonical
from jaxur.cointegration.system_jobs import SystemJob, over_systems
from jaxur.data.batch import Batch
from jaxur.data.break_periods import parse_breaks
from jaxur.data.system_input import as_system, labels_of, with_exog
from jaxur.inference.cautions import warn_of_outliers
from jaxur.inference.data_plots import remember
from jaxur.numerics.lags import LAG_RULES, Lags
from jaxur.numerics.least_squares.factor import Columns, Factor, factor, inverse
from jaxur.numerics.status import Status, flag
from jaxur.numerics.system import System
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Label, SystemLike
from jaxur.runtime.arrays import jnp, lax
from jaxur.runtime.boundary import public
from jaxur.runtime.precision import namespace


class GivenVectors(NamedTuple):
    """The regression of the changes on all else, once the vectors are known. In prepared units."""

    fit: Factor
    coefficients: Array  # with rows for the fixed terms, the lagged changes and the relations
    residuals: Array  # (m, T)
    known: Columns  # the regressors

    @staticmethod
    def relations(regressors: Regressors, vectors: Array) -> Columns:
        """Return the lagged equilibrium errors."""
        levels = regressors.levels
        return Columns(vectors.T @ levels.values, jnp.abs(vectors.T) @ levels.noise)

    @classmethod
    def of(cls, regressors: Regressors, vectors: Array) -> "GivenVectors":
        fixed, lagged, _, changes = regressors
        known = Columns.join(fixed, lagged, cls.relations(regressors, vectors))
        fit = factor(known, changes)
        coefficients = fit.coefficients(known.size)
        return cls(fit, coefficients, changes.values - coefficients.T @ known.values, known)


def _static_vectors(system: System, terms: Terms, rank: int) -> Array:
    """Estimate the vectors [I, -Gamma] by static regressions.

    Each of the first ``rank`` series is regressed on the trend and on the remaining series.
    """
    series, (free, tied) = system.series, terms.trends(system)
    trends = Columns.join(free, tied).over(system.since(0))
    fit = factor(trends, series.pick(slice(rank, None)), series.pick(slice(rank)))
    coefficients = fit.coefficients(trends.size + series.size - rank)
    eye = jnp.eye(rank, dtype=coefficients.dtype)
    return jnp.vstack([eye, -coefficients[trends.size :], -coefficients[free.size : trends.size]])


class Relations(NamedTuple):
    """A system's regression and its estimated vectors, in the prepared units."""

    lags: Array
    bound: int
    regressors: Regressors
    whole: Factor
    vectors: Array


class Fit(SystemJob):
    """The job that estimates a system's model."""

    terms: Terms
    tuning: Lags
    dim: int
    rank: int
    method: str

    runs_on_numpy = True

    @property
    def anchored(self) -> bool:
        return self.terms.powers > 0

    @property
    def shortest(self) -> int:
        return self.terms.min_length(
            self.dim, int(highest_lags(self.terms, self.tuning, self.dim, 0))
        )

    def _coefficient_map(self, system: System, vectors: Array, turn: Array, bound: int) -> Array:
        """Return the matrix that maps the fitted coefficients to those on the user's regressors."""
        terms, rank = self.terms, self.rank
        dummies = jnp.ones(terms.free_steps + terms.period - 1, vectors.dtype)
        scales = (system.trend_scale(terms.unrestricted), dummies, system.exog_scale)
        scale = jnp.concatenate([*scales, jnp.tile(system.scale, bound)])
        # The constant gives back what was taken off the levels.
        is_constant = (np.arange(len(scale)) == 0) & (terms.unrestricted > 0)
        back = jnp.where(is_constant[:, None], (-system.origin @ vectors[: self.dim])[None], 0)
        below = jnp.zeros((rank, len(scale)), scale.dtype)
        return jnp.vstack([jnp.hstack([jnp.diag(scale), back]), jnp.hstack([below, turn])])

    def relations(self, system: System) -> Relations:
        """Choose the lags, and estimate the vectors."""
        lags, bound = choose_lags(system, self.terms, self.tuning)
        whole, correlations = canonical(regressors := self.terms.regressors(system, lags, bound))
        if self.method == "ml":
            n = jnp.maximum(system.length - 1 - lags, 1).astype(system.scale.dtype)
            vectors = correlations.vectors * jnp.where(correlations.vectors[:1] < 0, -1, 1)
            vectors = (vectors * jnp.sqrt(n))[:, : self.rank]
        else:
            vectors = (
                _static_vectors(system, self.terms, self.rank) / system.scale[None, : self.rank]
            )
        return Relations(lags, bound, regressors, whole, vectors)

    def _vector_se(self, system: System, net: Factor, levels: Columns, precision: Array) -> Array:
        """Compute the vectors' standard errors under the triangular normalisation.

        ``precision`` is the diagonal of the inverse of alpha' Omega^-1 alpha.
        """
        free = Columns(net.upper.T[: levels.size], levels.noise).pick(slice(self.rank, None))
        root = (
            jnp.pad(factor(free).inverse, ((self.rank, 0), (0, 0)))
            if free.size
            else 0 * net.upper[: self.rank, :1]
        )
        rows = (self.terms.vectors_in_user_units(system, root) ** 2).sum(1)
        variance = jnp.outer(rows, precision)
        return jnp.where(variance == 0, 0, jnp.sqrt(jnp.where(variance == 0, 1, variance)))

    def one(self, system: System) -> Estimates:
        terms, dim, rank, unit = self.terms, self.dim, self.rank, 1 / system.scale
        lags, bound, regressors, whole, vectors = self.relations(system)
        (fixed, lagged, levels, _), nobs = regressors, system.length - 1 - lags
        n = jnp.maximum(nobs, 1).astype(unit.dtype)
        given = GivenVectors.of(regressors, vectors)
        count, net = len(given.coefficients), whole.after(fixed.size + lagged.size)
        errors = given.fit.after(count)
        covariance = errors.upper.T @ errors.upper / n * jnp.outer(unit, unit)

        raw = terms.vectors_in_user_units(system, vectors)
        normal = inverse(vectors[:rank]) * unit[None, :rank] if rank else vectors[:0]
        linear = self._coefficient_map(system, vectors, raw[:rank], bound)
        coefficients = (linear @ given.coefficients).T * unit[:, None]
        spread = ((linear @ given.fit.inverse[:count, :count]) ** 2).sum(1)
        se = jnp.sqrt(jnp.outer(jnp.diag(covariance), spread))
        alpha = given.coefficients[count - rank :].T
        whitened = errors.inverse.T @ alpha * jnp.sqrt(n)
        precision = (
            jnp.diag(normal.T @ inverse(whitened.T @ whitened) @ normal) if rank else unit[:0]
        )
        vectors_se = self._vector_se(system, net, levels, precision)

        def short_run(figures: Array) -> Array:
            by_lag = figures[:, fixed.size : count - rank].reshape(dim, bound, dim).swapaxes(0, 1)
            return jnp.where(jnp.arange(bound, dtype=jnp.int32)[:, None, None] < lags, by_lag, 0)

        log_det = errors.log_determinant() + 2 * jnp.log(unit).sum() - dim * jnp.log(n)
        levels_by_row = jnp.pad(system.series.values.T, ((bound, 0), (0, 0)))
        recent = lax.dynamic_slice_in_dim(
            levels_by_row, jnp.maximum(system.length - 1, 0), bound + 1
        )
        status = flag(system.status, whole.singular | given.fit.singular, Status.COLLINEAR)
        figures = {
            "loadings": coefficients[:, count - rank :],
            "loadings_se": se[:, count - rank :],
            "weights": jnp.vstack([jnp.eye(rank, dtype=unit.dtype), (raw @ normal)[rank:]]),
            "weights_se": vectors_se if self.method == "ml" else jnp.nan * vectors_se,
            "raw_loadings": alpha * unit[:, None],
            "raw_weights": raw,
            "short_run": short_run(coefficients),
            "short_run_se": short_run(se),
            "deterministic": coefficients[:, : fixed.size],
            "deterministic_se": se[:, : fixed.size],
            "covariance": covariance,
            "log_likelihood": -n / 2 * (log_det + dim * float(1 + np.log(2 * np.pi))),
            "residuals": system.in_place(given.residuals * unit[:, None], system.since(lags + 1)).T,
            "recent": (recent + system.origin[None]) * unit[None],
            "moments": net.upper.T,
            "to_prepared": terms.to_prepared(system),
            "unit": unit,
        }
        shown = {name: jnp.where(status == 0, value, jnp.nan) for name, value in figures.items()}
        ok = status == 0
        return Estimates(
            **shown, lags=jnp.where(ok, lags, -1), nobs=jnp.where(ok, nobs, 0), status=status
        )


class Refit(SystemJob):
    """A job that starts from a fit of the same data, and so has its demands."""

    fit: Fit

    runs_on_numpy = True

    @property
    def anchored(self) -> bool:
        return self.fit.anchored

    @property
    def shortest(self) -> int:
        return self.fit.shortest


@public
def vecm(
    y: SystemLike,
    *,
    rank: int = 1,
    trend: str = "c",
    lags: int | str = 1,
    max_lags: int | None = None,
    min_lags: int = 0,
    period: int | None = None,
    exog: SystemLike = None,
    breaks: Label | Sequence[Label] = None,
    method: str = "ml",
) -> VECMResult:
    """Fit the model of ``johansen`` with ``rank`` cointegrating relations.

    Args:
        rank: From 0, a VAR in differences, to m, a VAR in levels.
        method: ``"ml"`` for Johansen's maximum likelihood. Or ``"two-step"`` for Engle and
            Granger's, which regresses each of the first ``rank`` series on the trend and on the
            others, and then takes those vectors as known. It gives them no standard errors.

    The other arguments are those of ``johansen``. The triangular normalisation needs the last
    m - ``rank`` series not to be cointegrated among themselves: put the series in such an order.

    >>> import jaxur as ju
    >>> fit = ju.vecm(ju.datasets.danish_money(), rank=1, trend="rc", lags=1, period=4)
    >>> fit.vectors[:, 0].round(2)  # as in Johansen and Juselius (1990)
    array([ 1.  , -1.03,  5.21, -4.22])
    """
    options.choice("method", method, ("ml", "two-step"))
    terms, tuning = Terms.parse(trend, period), Lags.parse(lags, max_lags, min_lags, LAG_RULES)
    batch, others = with_exog(as_system(y), exog)
    length, dim = batch.values.shape[-2:]
    rank = options.integer("rank", rank)
    options.require("rank", rank, rank <= dim, f"at most the number of series, {dim}")
    dates = parse_breaks(breaks)
    terms = with_breaks(terms._replace(exog=others.values.shape[-1]), tuning, dates, batch)
    estimates = over_systems(Fit(terms, tuning, dim, rank, method), batch, others)
    warn_of_outliers(batch, estimates.status, -2)
    most = int(highest_lags(terms, tuning, dim, length))
    if tuning.rule != "fixed" and not options.is_traced(estimates):
        most = int(np.max(estimates.lags, initial=0))
    estimates = estimates._replace(
        residuals=estimates.residuals[..., :length, :],
        short_run=estimates.short_run[..., :most, :, :],
        short_run_se=estimates.short_run_se[..., :most, :, :],
        recent=estimates.recent[..., -most - 1 :, :],
    )
    names = labels_of(batch, "y"), labels_of(others, "exog")
    xp, shape = namespace(estimates.status), np.shape(estimates.status)
    data = [
        xp.array(xp.broadcast_to(a.values, shape + a.values.shape[-2:])) for a in (batch, others)
    ]
    result = VECMResult._of(estimates, terms, method, *names, batch.time, tuning, dates, data)
    return remember(result, batch, -2)


def fit_again(result: VECMResult) -> tuple[Fit, Batch, Batch]:
    """Return the job that gave a result, with its data and its ``exog``."""
    if result._kept_data is None or result._tuning is None:
        raise ValueError("this result was saved without its data; fit the model again with vecm")
    job = Fit(result._terms, result._tuning, len(result.variables), result.rank, result._method)
    return job, Batch(result._kept_data[0], None), Batch(result._kept_data[1], None)


def equilibrium_errors(result: VECMResult) -> AnyArray:
    """Return the relations' values. A restricted term is dated as it is in the next change."""
    y, terms = fit_again(result)[1].values, result._terms
    xp, shape = namespace(y, result.vectors), y.shape[:-1]
    seen = ~xp.isnan(y).any(-1)
    row = xp.broadcast_to(xp.arange(1, shape[-1] + 1, dtype=y.dtype), shape)
    since = [row - terms.first - end for end in terms.breaks.value]
    if terms.trend == "rc":
        tied = [1 + 0 * row, *(xp.sign(xp.maximum(steps, 0)) for steps in since)]
    else:
        time = row - xp.argmax(seen, -1, keepdims=True).astype(y.dtype)
        tied = [time, *(xp.maximum(steps, 0) for steps in since)] * (terms.trend == "rt")
    values = xp.concatenate([y, *(column[..., None] for column in tied)], -1)
    return values @ xp.concatenate([result.vectors, result.restricted], -2)
