"""Tests of a fitted VECM: of its residuals, and of Granger causality among its series."""

from typing import NamedTuple

import numpy as np
from jax import Array

from jaxur.cointegration.error_correction.vecm import GivenVectors, Refit
from jaxur.numerics.least_squares.factor import Columns, factor, spectrum
from jaxur.numerics.masks import positive
from jaxur.numerics.status import Status, flag
from jaxur.numerics.system import System
from jaxur.runtime.arrays import jnp, vmap
from jaxur.runtime.pytree import Static


class Figures(NamedTuple):
    stat: Array
    df: Array
    dof: Array | None  # None for a chi-squared statistic
    status: Array


def _count(columns: Columns) -> Array:
    return (columns.noise > 0).sum().astype(columns.noise.dtype)


def _rao(others: Columns, tested: Columns, targets: Columns, nobs: Array) -> Figures:
    """Test that some regressors are in none of the equations, by Rao's F form of Wilks's ratio."""
    with_them, without = factor(others, tested, targets), factor(others, targets)
    gain = without.after(others.size).log_determinant()
    gain = gain - with_them.after(others.size + tested.size).log_determinant()
    m, p = _count(targets), _count(tested)
    power = jnp.sqrt(jnp.where(m * p > 2, (m**2 * p**2 - 4) / positive(m**2 + p**2 - 5), 1))
    dof = (nobs - _count(others) - p - (m - p + 1) / 2) * power - m * p / 2 + 1
    status = flag(jnp.int32(0), nobs - _count(others) - p < m, Status.TOO_SHORT)
    status = flag(status, with_them.singular, Status.COLLINEAR)
    return Figures(jnp.expm1(gain / power) * dof / positive(m * p), m * p, positive(dof), status)


class OfTheFit(Refit):
    """A job that fits a system's model again, and tests it."""

    statistic: str

    def residuals(self, system: System) -> tuple[Columns, Columns, Array, Array]:
        """Return the regressors, the residuals, the lags and the sample."""
        lags, _, regressors, _, vectors = self.fit.relations(system)
        given, sample = GivenVectors.of(regressors, vectors), self.fit.terms.sample(system, lags)
        return given.known, Columns(given.residuals, regressors.changes.noise), lags, sample

    def test(self, system: System) -> Figures:
        raise NotImplementedError

    def one(self, system: System) -> Figures:
        figures = self.test(system)
        status = flag(system.status + 0 * figures.status, figures.status != 0, figures.status)
        return figures._replace(
            stat=jnp.where(status == 0, figures.stat, np.nan), status=status.max()
        )


class Autocorrelation(OfTheFit):
    lags: int

    def test(self, system: System) -> Figures:
        known, errors, lags, sample = self.residuals(system)
        nobs, past = sample.sum().astype(errors.noise.dtype), range(1, self.lags + 1)
        if self.statistic == "lm":
            return _rao(known, Columns.join(*map(errors.lagged, past)).over(sample), errors, nobs)
        mean = errors.values.sum(1, keepdims=True) / positive(nobs)
        errors = errors._replace(values=errors.values - mean).over(sample)
        white = errors._replace(values=factor(errors).inverse.T @ errors.values)
        terms = (((white.values @ white.lagged(j).values.T) ** 2).sum() / (nobs - j) for j in past)
        df = (errors.size * (errors.size * (self.lags - lags) - self.fit.rank)).astype(nobs.dtype)
        status = flag(jnp.int32(0), (df < 1) | (nobs <= self.lags), Status.TOO_SHORT)
        return Figures(nobs**2 * sum(terms), positive(df), None, status)


def _normal_scores(skewness: Array, kurtosis: Array, n: Array) -> Array:
    """Transform the two moments to be nearly standard normal (Doornik and Hansen 2008)."""
    shared = n**2 + 27 * n - 70
    beta = 3 * shared * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    omega = jnp.sqrt(2 * (beta - 1)) - 1
    spread = jnp.sqrt((omega - 1) * (n + 1) * (n + 3) / (12 * (n - 2)))
    of_skewness = jnp.arcsinh(skewness * spread) / jnp.sqrt(jnp.log(omega) / 2)
    share = (n + 5) * (n + 7) / (6 * (n - 3) * (n + 1) * (n**2 + 15 * n - 4))
    shape = share * ((n - 2) * shared + skewness**2 * (n - 7) * (n**2 + 2 * n - 5))
    gamma = (kurtosis - 1 - skewness**2) * share * (n**3 + 37 * n**2 + 11 * n - 313) / 2
    of_kurtosis = (jnp.cbrt(gamma / shape) - 1 + 1 / (9 * shape)) * jnp.sqrt(9 * shape)
    return jnp.stack([of_skewness, of_kurtosis])


class Normality(OfTheFit):
    def test(self, system: System) -> Figures:
        _, errors, _, sample = self.residuals(system)
        n = jnp.maximum(sample.sum(), 8).astype(errors.noise.dtype)
        errors = errors._replace(values=errors.values - errors.values.sum(1, keepdims=True) / n)
        errors = errors.over(sample)
        if self.statistic == "jarque-bera":
            white = factor(errors).inverse.T @ errors.values
        else:  # by the symmetric root of the correlations, which no order of the series changes
            scaled = errors.values / jnp.sqrt(positive((errors.values**2).sum(1, keepdims=True)))
            values, vectors = spectrum(scaled @ scaled.T)
            white = (vectors / jnp.sqrt(positive(values))[None]) @ vectors.T @ scaled
        skewness, kurtosis = (white**3).sum(1) * jnp.sqrt(n), (white**4).sum(1) * n
        if self.statistic == "jarque-bera":
            stat = n * (skewness**2 / 6 + (kurtosis - 3) ** 2 / 24).sum()
        else:
            stat = (_normal_scores(skewness, kurtosis, n) ** 2).sum()
        status = flag(jnp.int32(0), sample.sum() < 8, Status.TOO_SHORT)
        return Figures(stat, 2 * errors.size + 0 * n, None, status)


class Causality(OfTheFit):
    hypotheses: Static  # for each, which series are the causes, and which are the effects

    def test(self, system: System) -> Figures:
        lags, bound, regressors, _, vectors = self.fit.relations(system)
        terms, dim = self.fit.terms, self.fit.dim
        if self.statistic == "levels":
            # Add a lag and date the levels at it. The changes then stand for all the other levels.
            lags, bound = lags + 1, bound + 1
            regressors = terms.regressors(system, lags, bound)
            since = regressors.lagged.values.reshape(bound, dim, -1).sum(0)
            levels = regressors.levels
            levels = levels._replace(
                values=levels.values - jnp.pad(since, ((0, levels.size - dim), (0, 0)))
            )
        else:
            levels = GivenVectors.relations(regressors, vectors)
        columns = Columns.join(regressors.fixed, levels, regressors.lagged, regressors.changes)
        whole = factor(columns)
        short = Columns(jnp.where(columns.noise[:, None] > 0, whole.upper.T, 0), columns.noise)
        first, nobs = regressors.fixed.size + levels.size, terms.sample(system, lags).sum()

        def one(marks: Array) -> Figures:
            causes, past = jnp.tile(marks[0], bound), short.pick(slice(first, -dim))
            others = Columns.join(short.pick(slice(first)), past.only(~causes))
            effects = short.pick(slice(-dim, None)).only(marks[1])
            return _rao(others, past.only(causes), effects, nobs.astype(short.noise.dtype))

        figures: Figures = vmap(one)(jnp.asarray(self.hypotheses.value, bool))
        status = flag(figures.status, (figures.df == 0) | whole.singular, Status.TOO_SHORT)
        return figures._replace(status=status)
