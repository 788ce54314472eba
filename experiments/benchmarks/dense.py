"""Exact laws by dense eigenvalues and Imhof's integral: the plain way, to check and to time."""

import itertools
from collections.abc import Callable

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq


def below_zero(eigenvalues: np.ndarray) -> float:
    """P(sum of eigenvalue_j chi-squared_j < 0), by Imhof (1961)."""
    scaled = eigenvalues / np.linalg.norm(eigenvalues)

    def integrand(u: float) -> float:
        decay = np.exp(-np.log1p((scaled * u) ** 2).sum() / 4)
        return float(np.sin(np.arctan(scaled * u).sum() / 2) * decay / u)

    edges = [0, *4.0 ** np.arange(20)]
    area = 0.0
    for low, high in itertools.pairwise(edges):
        if np.log1p((scaled * low) ** 2).sum() / 4 < 25:
            area += quad(integrand, low, high, epsabs=1e-10, limit=2000)[0]
    return 0.5 - area / np.pi


def whitener(nobs: int, c: float, stationary: bool = False) -> np.ndarray:
    """The matrix that turns a path with the root 1 + c/T into its innovations."""
    root = 1 + c / nobs
    matrix = np.eye(nobs) - root * np.eye(nobs, k=-1)
    if stationary and abs(root) < 1:
        matrix[0, 0] = np.sqrt(1 - root**2)
    return matrix


def root_of(function: Callable[[float], float], low: float, high: float) -> float:
    return float(brentq(function, low, high, xtol=1e-13))


def envelope(z: np.ndarray, c: float, level: float = 0.05, stationary: bool = False) -> float:
    """The power of the test that rejects for small S(1 + c/T) / S(1), from one eigenproblem."""
    nobs, terms = z.shape
    a = whitener(nobs, c, stationary)
    q = np.linalg.qr(a @ z)[0]
    of_shocks = np.cumsum(a[:, ::-1], 1)[:, ::-1]  # as a function of the null's shocks
    of_shocks -= q @ (q.T @ of_shocks)
    ratios = np.linalg.eigvalsh(of_shocks.T @ of_shocks)[terms:]
    mean, sd = ratios.mean(), ratios.std() * np.sqrt(2 / nobs)
    low = max(ratios[0] + 1e-3 * (mean - ratios[0]), mean - 6 * sd)
    value = root_of(lambda r: below_zero(ratios - r) - level, low, mean)
    return below_zero(1 - value / ratios)
