"""Distributions that have a formula."""

import functools

import numpy as np

from jaxur.distributions import curve
from jaxur.distributions.normal import cdf, quantile, special
from jaxur.runtime.aliases import AnyArray, Numeric
from jaxur.runtime.precision import namespace


def normal() -> np.ndarray:
    """Return the knots of the standard normal distribution."""
    return curve.to_scale(curve.SCORES, False)


def absolute_normal() -> np.ndarray:
    """Return the knots of the absolute value of a standard normal variable."""
    return np.log(quantile((1 + cdf(curve.SCORES)) / 2))


@functools.cache
def chi_squared(df: int) -> np.ndarray:
    """Return the knots of a chi-squared distribution."""
    return np.log(special(np).chdtri(df, cdf(-curve.SCORES)))


def chi_squared_tail(df: Numeric, stat: AnyArray) -> AnyArray:
    """Return the probability that a chi-squared variable is above the statistic."""
    xp = namespace(stat)
    return xp.asarray(special(xp).gammaincc(df / 2, xp.maximum(stat, 1e-30) / 2))


def f_tail(df: Numeric, dof: Numeric, stat: AnyArray) -> AnyArray:
    """Return the probability that an F variable is above the statistic."""
    xp = namespace(stat, df, dof)
    df, dof = (xp.broadcast_to(xp.asarray(n, stat.dtype), stat.shape) for n in (df, dof))
    return special(xp).betainc(dof / 2, df / 2, dof / (dof + df * xp.maximum(stat, 1e-12)))


def of_cumulants(mean: AnyArray, variance: AnyArray, third: AnyArray) -> AnyArray:
    """Return a shifted gamma law's quantiles at the knots' scores, by Wilson and Hilferty."""
    xp = namespace(mean)
    sd = xp.sqrt(variance)[..., None]
    skew = third[..., None] / sd**3
    a = xp.asarray(curve.SCORES, sd.dtype)[(None,) * np.ndim(mean)] / 6 - skew / 36
    return mean[..., None] + 2 * sd * a * (3 + 3 * skew * a + (skew * a) ** 2)


@functools.cache
def cramer_von_mises(df: int, detrended: bool = False) -> np.ndarray:
    """Return the knots of the integral of the squares of ``df`` Brownian bridges.

    The bridges are of the second level if ``detrended``.

    It is a weighted sum of chi-squared variables, whose cdf is Imhof's integral.
    """
    from scipy.interpolate import CubicSpline

    roots = np.pi * np.arange(1.0, 301)
    if detrended:  # the even multiples of pi, and the solutions of tan(x/2) = x/2
        odd = roots[1::2] + np.pi
        for _ in range(20):
            odd = roots[1::2] + 2 * np.arctan(odd / 2)
        roots = np.r_[roots[1::2], odd]
    weights, mean = roots**-2, df / (15 if detrended else 6)
    sd = np.sqrt(2 * df * (weights**2).sum())
    x = np.geomspace(max(mean - 5 * sd, mean / 20), mean + 14 * sd, 200)
    u = (np.arange(8000) + 0.5) * np.pi / (20 * sd)
    scaled = np.outer(u, weights)
    rest = mean - df * weights.sum()  # the weights left out act as a constant
    angle = df * np.arctan(scaled).sum(1) - np.outer(x - rest, u)
    size = np.exp(-df * np.log1p(scaled**2).sum(1) / 4) / (np.arange(len(u)) + 0.5)
    below = 0.5 - np.sin(angle / 2) @ size / np.pi
    kept = (below > 1e-6) & (below < 1 - 1e-6)
    return np.asarray(CubicSpline(quantile(below[kept]), np.log(x[kept]))(curve.SCORES))
