"""The critical values of a test with covariates, as functions of its estimate of rho.

They are fitted to null paths whose true rho varies, in two steps.

1. The quantiles of the statistic given the estimate are smoothed by a polynomial in the estimate.
2. Those have the right level on average over the true rho, but in a short sample not at each one:
   a useless covariate always seems to explain something. So they are shifted, by another polynomial
   in the estimate, until paths with the same *true* rho have uniform p-values.
"""

import numpy as np
from jax import Array
from numpy.polynomial.chebyshev import chebvander

from jaxur.distributions import curve, normal
from jaxur.runtime.arrays import jnp
from jaxur.runtime.precision import namespace

NODES = np.sin(np.linspace(0, np.pi / 2, 11))  # the laws bend most near rho = 1
LEAST_RHO = 1e-3

_BINS, _DEGREE = 20, 4
_RIDGE = 0.02  # keeps the shift small where the estimate says little of the true rho
_NOISY = 0.075  # a standard error of the estimate, which it exceeds below about 40 observations


def true_rho(uniform: Array) -> Array:
    """Turn a uniform draw into the true rho of one of a table's simulated paths.

    A fitted polynomial is noisiest at its ends, so the draws crowd there by the arcsine law, and a
    sixth of them have covariates that explain nothing.
    """
    return 1 - 0.99 * jnp.cos(np.pi / 2 * jnp.minimum(1.2 * uniform, 1)) ** 2


def node_weights(rho: np.ndarray) -> np.ndarray:
    """Return the weights ``(..., nodes)`` that interpolate linearly between the ``NODES``."""
    xp = namespace(rho)
    index = xp.arange(len(NODES), dtype=rho.dtype)
    place = xp.interp(rho, xp.asarray(NODES, rho.dtype), index).astype(rho.dtype)
    return xp.maximum(1 - abs(place[..., None] - index[(None,) * rho.ndim]), 0)


def _basis(rho: np.ndarray) -> np.ndarray:
    return chebvander(2 * rho - 1, _DEGREE)


def _bins(values: np.ndarray) -> list[np.ndarray]:
    return np.array_split(np.argsort(values, kind="stable"), _BINS)


def _given_the_estimate(stat: np.ndarray, estimate: np.ndarray, centre: bool) -> np.ndarray:
    """Fit the statistic's knots as a polynomial in the estimate of rho (step 1)."""
    basis, bins = _basis(estimate), _bins(estimate)
    mean = np.linalg.lstsq(basis, stat * centre)[0]
    rest = stat - basis @ mean
    quantiles = np.sinh([curve.knots_of(rest[members], False) for members in bins])
    smooth = np.linalg.lstsq([basis[members].mean(0) for members in bins], quantiles)[0]
    return curve.increasing(np.arcsinh(_basis(NODES) @ (mean[:, None] + smooth)))


def _shifted(
    knots: np.ndarray, stat: np.ndarray, estimate: np.ndarray, true: np.ndarray
) -> np.ndarray:
    """Shift the knots once, on the scale of the p-values' normal scores (step 2)."""
    gaps, basis = [], []
    for members in _bins(true):
        laws = np.arcsinh(node_weights(estimate[members]) @ np.sinh(knots))
        scores = normal.quantile(np.clip(curve.cdf(laws, stat[members], False), 1e-12, 1 - 1e-12))
        gaps.append(curve.knots_of(np.exp(scores), True) - curve.SCORES)
        basis.append(_basis(estimate[members]).mean(0))
    # Each bin's gaps are smoothed by a cubic in the score, weighted by their precision.
    below = normal.cdf(curve.SCORES)
    precision = np.exp(-(curve.SCORES**2) / 2) / np.sqrt(below * (1 - below))
    cubics = np.polyfit(curve.SCORES, np.transpose(gaps), 3, w=precision)
    design = np.array(basis)
    gram = design.T @ design + _RIDGE * _BINS * np.eye(_DEGREE + 1)
    shift = _basis(NODES) @ np.linalg.solve(gram, design.T @ cubics.T)
    levels = normal.cdf(curve.SCORES + shift @ np.vander(curve.SCORES, 4).T)
    return curve.increasing(np.arcsinh(curve.quantile(knots[:, None], levels, False)))


def fitted_knots(sample: np.ndarray, t_ratio: bool) -> np.ndarray:
    """Fit the knots at each of the ``NODES`` to rows of statistics, estimates and true rhos.

    A ``t_ratio`` has short tails, and its whole law moves with rho. So its mean is taken off first,
    lest that slope widen each bin's law. With a noisy estimate it also needs more passes of step 2.
    """
    stat, estimate, true = sample[:, np.isfinite(sample).all(0)].astype(float)
    knots = _given_the_estimate(stat, estimate, centre=t_ratio)
    for _ in range(8 if t_ratio and np.std(estimate - true) > _NOISY else 2):
        knots = _shifted(knots, stat, estimate, true)
    return knots
