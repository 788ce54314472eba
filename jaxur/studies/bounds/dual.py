"""The least favourable mixture, as the solution of a convex problem.

With f_i the nulls' densities and g that of the weighted alternatives, any multipliers m >= 0 bound
the weighted power of every valid test by

    level sum(m) + the integral of max(g - sum(m_i f_i), 0).

At the least such bound, the test that rejects where g > sum(m_i f_i) has at most the level under
each null, and just the level under those whose multiplier is positive. On a pool of paths the bound
has kinks. They are smoothed, less at each stage, and Newton's method finds the minimum.
"""

from typing import NamedTuple

import numpy as np

# The width of the smoothing, as a share of g, and the tolerance in each size, as one of its level.
_STAGES = ((0.3, 0.05), (0.1, 0.02), (0.03, 0.002))
_FLOOR = 1e-10  # a multiplier stays above zero, so that the test never ignores a null


class Solution(NamedTuple):
    multipliers: np.ndarray
    converged: bool


class _Dual(NamedTuple):
    ratios: np.ndarray  # (paths, nulls): each f_i over g
    masses: np.ndarray  # each path's probability under g
    levels: np.ndarray  # one for each null
    width: float

    def at(self, multipliers: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the smoothed bound, and each path's chance of rejection."""
        margin = (1 - self.ratios @ multipliers.astype(np.float32)).astype(float) / self.width
        odds = np.exp(np.maximum(margin, -30))
        bound = self.levels @ multipliers + self.width * self.masses @ np.log1p(odds)
        return float(bound), odds / (1 + odds)

    def slopes(self, rejects: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the gradient, which is the level less each null's size, and the Hessian."""
        doubt = rejects * (1 - rejects)
        near = np.flatnonzero(doubt > 1e-4)
        scaled = self.ratios[near] * np.sqrt(self.masses[near] * doubt[near] / self.width)[:, None]
        return self.levels - (self.masses * rejects).astype(
            np.float32
        ) @ self.ratios, scaled.T @ scaled


def _distance(multipliers: np.ndarray, gradient: np.ndarray) -> float:
    """Return the steepest slope along which a multiplier is free to lower the bound."""
    return float(np.where(multipliers > 2 * _FLOOR, np.abs(gradient), -gradient).max())


def _newton_step(start: np.ndarray, gradient: np.ndarray, hessian: np.ndarray) -> np.ndarray:
    """Return the least point of the quadratic model at which no multiplier is below the floor."""
    from scipy.optimize import nnls

    scale = np.diag(hessian) ** -0.5
    root = np.linalg.cholesky(scale[:, None] * hessian * scale + 1e-12 * np.eye(len(scale)))
    aim = np.linalg.solve(root, scale * (hessian @ (start - _FLOOR) - gradient))
    return np.asarray(_FLOOR + scale * nnls(root.T, aim, maxiter=100 * len(aim))[0])


class Problem:
    """The problem on a pool of paths, which is given as each density over that of the pool."""

    def __init__(self, nulls: np.ndarray, alternative: np.ndarray, steps: int) -> None:
        """``nulls`` has one last axis more. A solution takes at most so many ``steps``."""
        seen = alternative > 1e-9  # the other paths are never rejected
        self.ratios, self.masses = nulls[seen], alternative[seen].astype(float) / alternative.size
        self.ratios /= alternative[seen][:, None]
        self.steps = steps

    def rescaled(self, multipliers: np.ndarray, level: float) -> np.ndarray:
        """Return the multiple of these multipliers that gives the least bound with no smoothing."""
        order = np.argsort(mixed := (self.ratios @ multipliers.astype(np.float32)).astype(float))
        sizes = np.cumsum((self.masses * mixed)[order]) / multipliers.sum()
        place = np.searchsorted(sizes, level)
        return np.maximum(
            multipliers / mixed[order[place]] if place < len(order) else 0 * multipliers, _FLOOR
        )

    def solve(self, levels: np.ndarray, start: np.ndarray | None = None) -> Solution:
        """Minimise the bound, for a level under each null. A ``start`` must be near the end."""
        if (multipliers := start) is None:
            equal = self.rescaled(np.ones(len(levels)), levels.mean())
            multipliers = np.maximum(equal, 1e-3 / len(levels))
        steps, damping = self.steps, 0.1
        for width, tolerance in _STAGES if start is None else _STAGES[-1:]:
            dual = _Dual(self.ratios, self.masses, levels, width)
            bound, rejects = dual.at(multipliers)
            gradient, hessian = dual.slopes(rejects)
            while _distance(multipliers, gradient / levels) > tolerance:
                if not steps:
                    return Solution(multipliers, False)
                steps, caution = steps - 1, damping * levels / (multipliers + multipliers.mean())
                tried = _newton_step(multipliers, gradient, hessian + np.diag(caution))
                lower, rejects = dual.at(tried)
                if lower <= bound:
                    multipliers, bound, damping = tried, lower, max(damping / 4, 1e-6)
                    gradient, hessian = dual.slopes(rejects)
                else:
                    damping = min(max(8 * damping, 0.01), 1e12)
        return Solution(multipliers, True)
