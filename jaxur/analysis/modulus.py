"""An interval for the largest modulus of an autoregression's roots, be that root real or complex.

The statistics of ``belts.py`` measure the lag polynomial at 1, so they see a real root near 1 and
little else. ``contradicted`` finds the series whose largest root cannot be the one that those give.

Their interval is a grid bootstrap of the estimated modulus. The model at a modulus m is the fitted
one, with its largest root, and that root's conjugate, moved along their rays to m. Any other root
that would then be larger is drawn in to m as well.
"""

import math
from typing import NamedTuple

import numpy as np

from jaxur.distributions.simulated import SEED

_MOST_GROWTH = 1e9  # of a simulated path, past which its shocks would lose their digits
_VALUES_AT_ONCE = 2**21
_LEVEL = 0.001  # at which the data contradict a root

# For each number of trend terms, about how many standard errors a unit root is underestimated by.
_BIAS = (0.5, 1.6, 2.2, 2.6)


def _factor(y: np.ndarray, order: int, terms: int) -> np.ndarray:
    """Return the triangular factor of (y_{t-order}, ..., y_t) net of the trend, for ``(B, T)``."""
    y = (y - y[:, :1] * (terms > 0)) / np.abs(y).max(1, keepdims=True)
    x = np.lib.stride_tricks.sliding_window_view(y, order + 1, 1)
    trend = np.linalg.qr(np.vander(np.linspace(-1, 1, x.shape[1]), terms))[0]
    return np.asarray(np.linalg.qr(x - trend @ (trend.T @ x), "r"))


def _roots(factor: np.ndarray) -> np.ndarray:
    """Return the roots ``(B, order)`` of each least-squares autoregression, from its factor."""
    order = factor.shape[-1] - 1
    left = factor[:, :order, :order]
    left = np.where(np.eye(order, dtype=bool) & (left == 0), np.inf, left)
    companion = np.tile(np.eye(order, k=-1), (len(factor), 1, 1))
    companion[:, 0] = np.linalg.solve(left, factor[:, :order, order:])[:, ::-1, 0]
    return np.linalg.eigvals(np.nan_to_num(companion))


def _polynomial(reflections: np.ndarray) -> np.ndarray:
    """Build a polynomial from its reflection coefficients, by Levinson's recursion.

    Its roots are within the unit circle if no reflection exceeds 1.
    """
    polynomial = np.ones(1)
    for k in reflections:
        polynomial = np.append(polynomial, 0)
        polynomial = polynomial + k * polynomial[::-1]
    return polynomial


def _reflections(polynomial: np.ndarray) -> np.ndarray:
    """Invert ``_polynomial``, with the reflection coefficients drawn within the circle."""
    reflections = []
    while len(polynomial) > 1:
        reflections.append(k := np.clip(polynomial[-1], -0.99, 0.99))
        polynomial = ((polynomial - k * polynomial[::-1]) / (1 - k * k))[:-1]
    return np.array(reflections[::-1])


class Autoregression(NamedTuple):
    """One series' fitted model."""

    factor: np.ndarray
    roots: np.ndarray  # the largest first
    length: int
    terms: int
    stationary_start: bool

    @classmethod
    def of(cls, y: np.ndarray, lags: int, terms: int, stationary_start: bool) -> "Autoregression":
        factor = _factor(y[None], lags + 1, terms)
        roots = _roots(factor)[0]
        return cls(factor[0], roots[np.argsort(-np.abs(roots))], len(y), terms, stationary_start)

    @property
    def modulus(self) -> float:
        return float(np.abs(self.roots[0]))

    @property
    def period(self) -> float:
        """The length of the largest root's cycle: 2 if it is negative, and infinite if positive."""
        angle = abs(float(np.angle(self.roots[0])))
        return 2 * math.pi / angle if angle else math.inf

    def likelihood_ratio(self, root: float, enough: float = 0) -> float:
        """Return the likelihood ratio against the best model with this real largest root.

        The search for that model is skipped if its start has a ratio below ``enough``.
        """
        from scipy.optimize import minimize

        order, nobs = len(self.roots), self.length - len(self.roots)
        levels = self.factor[:, ::-1] / self.factor[-1, -1]
        filtered = levels[:, :-1] - root * levels[:, 1:]

        def ratio(rest: np.ndarray) -> float:
            return (nobs - order - self.terms) * math.log(((filtered @ rest) ** 2).sum())

        rest = np.r_[1, np.linalg.lstsq(filtered[:, 1:], -filtered[:, 0])[0]]
        others, radius = np.roots(rest), max(abs(root), 1e-3)
        if np.abs(others).max(initial=0) <= radius:
            return ratio(rest)
        powers = radius ** np.arange(order)
        start = np.poly(others / np.maximum(np.abs(others), radius)).real
        if (start_ratio := ratio(start * powers)) < enough:
            return start_ratio
        best = minimize(
            lambda k: ratio(_polynomial(k) * powers),
            _reflections(start),
            bounds=[(-1, 1)] * (order - 1),
        )
        return min(start_ratio, float(best.fun))

    def contradicts(self, root: float) -> bool:
        """Return whether the data reject this median-unbiased estimate of a real largest root."""
        from scipy.special import chdtri

        critical = chdtri(max(np.count_nonzero(np.abs(self.roots) > abs(root)), 1), _LEVEL)
        if root > self.modulus:
            critical = (math.sqrt(critical) + _BIAS[self.terms]) ** 2
        return bool(self.likelihood_ratio(root, critical) > critical)

    def _factors(self, modulus: float) -> np.ndarray:
        """Return the model's lag polynomial at this modulus, as factors of the second order."""
        upper_roots = self.roots[self.roots.imag >= 0]
        sizes = np.minimum(np.abs(upper_roots), min(modulus, 1))
        sizes[0], paired = modulus, upper_roots.imag > 0
        first = -(1 + paired) * sizes * np.cos(np.angle(upper_roots))
        return np.stack([np.ones_like(first), first, paired * sizes**2], 1)

    def estimates_at(self, modulus: float, paths: int) -> np.ndarray:
        """Simulate the estimated moduli of paths of the model at this modulus.

        All moduli share their shocks.
        """
        from scipy.linalg.lapack import dtbtrs  # a banded solve, as scipy.signal is slow to import

        order, length, early = len(self.roots), self.length, 0
        if modulus > 1:  # A shorter path widens an interval that is all but a point.
            affordable = int(math.log(_MOST_GROWTH) / math.log(modulus))
            length = min(length, max(affordable, 2 * order + self.terms + 1))
        elif self.stationary_start and modulus < 1:
            early = min(math.ceil(3 / (1 - modulus)), length)
        moduli, factors = [], self._factors(modulus)
        at_once = max(_VALUES_AT_ONCE // (self.length * (order + 1)), 1)
        for first in range(0, paths, at_once):
            rng = np.random.default_rng([SEED, self.length, first])
            y = rng.standard_normal((early + length, min(at_once, paths - first)))[::-1]
            for factor in factors:
                y = dtbtrs(factor[:, None].repeat(len(y), 1), y, "L", diag="U")[0]
            moduli.append(np.abs(_roots(_factor(y[early:].T, order, self.terms))).max(1))
        return np.concatenate(moduli)

    def interval(self, tail: float, paths: int) -> np.ndarray:
        """Return the modulus's lower end, median-unbiased estimate and upper end."""
        from scipy.optimize import brentq
        from scipy.special import chdtri

        known: dict[float, np.ndarray] = {}

        def gaps(modulus: float) -> np.ndarray:
            """Return by how much the three quantiles lie above the data's estimate."""
            if modulus not in known:
                sample, levels = self.estimates_at(modulus, paths), [1 - tail, 0.5, tail]
                known[modulus] = np.quantile(sample, levels, method="weibull") - self.modulus
            return known[modulus]

        step = max(float(np.abs(gaps(self.modulus)).max()), 1e-12)
        low, high = self.modulus, self.modulus
        while gaps(low)[0] > 0 and low > 0:
            low = max(2 * low - self.modulus - step, 0)
        while gaps(high)[2] < 0:
            high = 2 * high - self.modulus + step

        def crossing(i: int) -> float:
            above = min(m for m, known_gaps in known.items() if known_gaps[i] >= 0)
            below = max((m for m in known if m < above), default=above)
            if below == above:
                return above
            return float(brentq(lambda m: gaps(m)[i], below, above, xtol=step / 25))

        lower, estimate, upper = sorted(crossing(i) for i in range(3))

        # Where roots nearly coincide, or come of needless lags, their angles are too uncertain to
        # be held fixed. So it reaches down to any real root in the coefficients' confidence region.
        def excess(modulus: float) -> float:
            root = modulus if self.period > 4 else -modulus
            return self.likelihood_ratio(root) - float(chdtri(len(self.roots), 2 * tail))

        if len(self.roots) > 1 and 0 < lower < 1 and excess(lower) < 0:
            lower = brentq(excess, 0, lower, xtol=step / 25) if excess(0) > 0 else 0
        return np.array([lower, estimate, upper])


def contradicted(y: np.ndarray, lags: int, terms: int, roots: np.ndarray) -> np.ndarray:
    """Return whether each series of ``(B, T)`` rejects its estimate of a real largest root.

    This is ``Autoregression.contradicts`` for a batch. Most series need no search.
    """
    from scipy.special import chdtri

    factor = _factor(y, lags + 1, terms)
    filtered = factor[..., 1:] - roots[:, None, None] * factor[..., :-1]
    given = np.asarray(np.linalg.qr(filtered, "r"))
    dof = y.shape[1] - 2 * (lags + 1) - terms
    doubtful = 2 * dof * np.log(np.abs(given[:, -1, -1] / factor[:, -1, -1])) > chdtri(1, _LEVEL)
    if lags:
        doubtful |= np.abs(_roots(given)).max(1) > np.abs(roots)
    for i in np.flatnonzero(doubtful):
        doubtful[i] = Autoregression.of(y[i], lags, terms, False).contradicts(roots[i])
    return np.asarray(doubtful)
