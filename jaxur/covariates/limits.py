"""The limiting null laws of the tests with covariates, at a known long-run correlation.

In the limit the errors of y are rho dA + R dB, where dB is the covariate, A and B are independent
Brownian motions, and rho^2 + R^2 = 1. Both laws are computed without simulation.
"""

import numpy as np

from jaxur.distributions import curve, normal

# The limit, as weights on three numbers of steps that cancel the terms in 1/n and 1/n^2.
_STEPS = {32: 1 / 3, 64: -2, 128: 8 / 3}
_LEADING = 48  # the terms of a quadratic form that are kept. The others add up to a normal one.
_POINTS = 2**14


def _quantiles(grid: np.ndarray, cdf: np.ndarray) -> np.ndarray:
    """Return the quantiles at ``curve.SCORES``, from a distribution function on a fine grid."""
    inside = (cdf > 1e-6) & (cdf < 1 - 1e-6)
    return np.interp(curve.SCORES, normal.quantile(cdf[inside]), grid[inside])


def hansen_mixture(dickey_fuller: np.ndarray, rho: float) -> np.ndarray:
    """Compute the quantiles of rho times a Dickey-Fuller variable plus R times a normal one.

    ``dickey_fuller`` holds the knots of the first variable.
    """
    if rho == 1:
        return np.sinh(dickey_fuller[: curve.BODY])
    scores, grid = np.linspace(-6, 6, 241), np.linspace(-7, 7, 401)
    values, weights = (
        curve.quantile(dickey_fuller, normal.cdf(scores), False),
        np.exp(-(scores**2) / 2),
    )
    given = normal.cdf((grid[:, None] - rho * values) / np.sqrt(1 - rho**2))
    return _quantiles(grid, given @ weights / weights.sum())


def _chi_square_sum(weights: np.ndarray) -> np.ndarray:
    """Compute the quantiles of a weighted sum of squared normals, by Fourier inversion."""
    small, large = np.split(weights[np.argsort(abs(weights))], [-_LEADING])
    spread = np.sqrt(2 * weights @ weights)
    start, width = weights.sum() - 16 * spread, 40 * spread
    t = 2 * np.pi / width * np.arange(_POINTS // 2 + 1)
    each = 2 * t[:, None] * large
    modulus = -np.log1p(each**2).sum(1) / 4 - t**2 * (small @ small)
    angle = np.arctan(each).sum(1) / 2 + t * (small.sum() - start)
    mass = np.fft.irfft(np.exp(modulus - 1j * angle), _POINTS)
    return _quantiles(start + width / _POINTS * np.arange(_POINTS), mass.cumsum() - mass / 2)


def _gls_squares(steps: int, terms: int, rho: float, c: float) -> np.ndarray:
    """Return the GLS sum of squares at the root 1 + c/T, as a matrix in the steps of A and B."""
    explained, time = np.sqrt(1 - rho**2), (np.arange(steps)[:, None] + 0.5) / steps
    d_a, d_b = np.split(np.eye(2 * steps), 2)
    dy = rho * d_a + explained * d_b
    level = (dy.cumsum(0) - dy / 2) / steps
    data = np.vstack([d_a - c * level / rho, d_b])
    # y's constant is known in the limit, which leaves its slope and the covariate's terms.
    slope, z = (1 - c * time)[:, : max(terms - 1, 0)], time ** np.arange(terms)
    design = np.block([[slope, -explained / rho * z], [0 * slope, z]])
    fitted = np.linalg.qr(design)[0].T @ data
    return data.T @ data - fitted.T @ fitted


def point_optimal(terms: int, cbar: float, rho: float) -> np.ndarray:
    """Compute the limiting quantiles of rho^2 times Elliott and Jansson's statistic.

    It tends to the GLS sum of squares at cbar less that at zero. Each level is taken in the middle
    of its step, which supplies the statistic's term -cbar.
    """

    def with_steps(steps: int) -> np.ndarray:
        form = _gls_squares(steps, terms, rho, cbar) - _gls_squares(steps, terms, rho, 0)
        return _chi_square_sum(rho**2 * np.linalg.eigvalsh(form))

    return np.sum([weight * with_steps(steps) for steps, weight in _STEPS.items()], axis=0)
