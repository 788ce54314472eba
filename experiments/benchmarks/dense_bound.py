"""A power bound under ARMA(1,1) errors by dense matrices: the plain way, to check and to time."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular, toeplitz
from scipy.optimize import minimize
from scipy.special import expit, softmax

Model = tuple[float, float, float]  # c, ar and ma


def covariance(nobs: int, c: float, ar: float, ma: float) -> np.ndarray:
    """That of a path from zero, whose errors are stationary."""
    first = (1 + ar * ma) * (ar + ma) * ar ** np.arange(nobs - 1)
    errors = toeplitz(np.r_[1 + 2 * ar * ma + ma**2, first] / (1 - ar**2))
    sums = np.tril(toeplitz((1 + c / nobs) ** np.arange(nobs)))
    return np.asarray(sums @ errors @ sums.T)


def roots_of(nobs: int, models: Sequence[Model], terms: int = 1) -> list[np.ndarray]:
    """The Cholesky factors of the covariances of a path's differences, which drop its trend."""
    drop = np.diff(np.eye(nobs), terms, axis=0)
    return [np.linalg.cholesky(drop @ covariance(nobs, *model) @ drop.T) for model in models]


def log_densities(roots: Sequence[np.ndarray], differences: np.ndarray) -> np.ndarray:
    """Those of the direction of each column, less a constant."""
    squares = [(solve_triangular(r, differences, lower=True) ** 2).sum(0) for r in roots]
    determinants = np.array([np.log(np.diag(root)).sum() for root in roots])
    return np.asarray(-determinants[:, None] - len(differences) / 2 * np.log(squares))


def _pool(roots: Sequence[np.ndarray], paths: int, rng: np.random.Generator) -> np.ndarray:
    shape = len(roots[0]), paths // len(roots)
    drawn = np.hstack([root @ rng.normal(size=shape) for root in roots])
    return np.asarray(len(roots) * softmax(log_densities(roots, drawn), 0) + 1e-300)


def bound(
    nobs: int, nulls: Sequence[Model], alternatives: Sequence[Model], paths: int, seed: int = 0
) -> tuple[float, float]:
    """The bound on mean power at 5% with a constant, and the power of a valid test."""
    rng, count, level = np.random.default_rng(seed), len(nulls), 0.05
    roots = roots_of(nobs, [*nulls, *alternatives])
    f, g = np.split(_pool(roots, paths, rng), [count])
    masses, multipliers = g.mean(0) / g.shape[1], np.ones(count) / count
    f /= g.mean(0)

    def dual(m: np.ndarray, width: float) -> tuple[float, np.ndarray]:
        gain = (1 - m @ f) / width
        height = level * m.sum() + width * masses @ np.logaddexp(gain, 0)
        return height, level - f @ (masses * expit(gain))

    for width in (0.3, 0.1, 0.03):
        limits = {"bounds": [(0, np.inf)] * count, "options": {"maxiter": 100}}
        multipliers = minimize(dual, multipliers, width, "L-BFGS-B", True, **limits).x
    f, g = np.split(_pool(roots, paths, rng), [count])
    order = np.argsort(multipliers @ f / g.mean(0))
    sizes, power = (a[..., order].cumsum(-1) / len(order) for a in (f, g.mean(0)))
    mixed = multipliers @ sizes / multipliers.sum()
    return float(np.interp(level, mixed, power)), float(np.interp(level, sizes.max(0), power))
