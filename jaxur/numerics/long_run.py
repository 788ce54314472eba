"""Long-run variance: kernel estimators with their bandwidth rules, and the autoregressive one."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np
from jax import Array

from jaxur.numerics.autoregression import Fits
from jaxur.numerics.lags import schwert, short_rule
from jaxur.numerics.masks import inverse_above, positive, rows, step_function, take
from jaxur.numerics.residuals import Residuals, Unstored
from jaxur.numerics.sums import (
    MOST_FUSED_LAGS,
    all_lagged_products,
    lagged_products,
    window_squares,
)
from jaxur.runtime import options
from jaxur.runtime.aliases import DTypeLike
from jaxur.runtime.arrays import jnp
from jaxur.runtime.pytree import Node


def _bartlett(x: Array) -> Array:
    return jnp.maximum(1 - x, 0)


def _parzen(x: Array) -> Array:
    return jnp.where(x <= 0.5, 1 - 6 * x**2 * (1 - x), 2 * jnp.maximum(1 - x, 0) ** 3)


def _quadratic_spectral(x: Array) -> Array:
    z = 6 * np.pi / 5 * x
    small = z < 0.1  # where the closed form cancels
    series = 1 - z**2 / 10 * (1 - z**2 / 28 * (1 - z**2 / 54))
    z = jnp.where(small, 1, z)
    return jnp.where(small, series, 3 / z**2 * (jnp.sin(z) / z - jnp.cos(z)))


class Kernel(NamedTuple):
    weight: Callable[[Array], Array]
    bounded: bool  # zero from x = 1 on
    exponent: int  # these two as in Andrews (1991)
    constant: float
    pilot_rate: float  # Newey and West (1994)


KERNELS = {
    "bartlett": Kernel(_bartlett, True, 1, 1.1447, 2 / 9),
    "parzen": Kernel(_parzen, True, 2, 2.6614, 4 / 25),
    "quadratic-spectral": Kernel(_quadratic_spectral, False, 2, 1.3221, 2 / 25),
}
_FEW_LAGS = 6  # up to which their products cost less than sums over windows
DATA_RULES = ("newey-west", "andrews", "hobijn")
_LENGTH_RULES = {"schwert": schwert, "short": short_rule}


def _pilot_ratio(products: Array, pilot: Array, kernel: Kernel) -> Array:
    """Estimate the spectrum's derivative at zero over its level, from ``pilot`` autocovariances."""
    lag = rows(products.shape[0])
    used = (lag >= 1) & (lag <= pilot[None])
    pilots = jnp.where(used, 2 * products, 0)
    derivative = (lag.astype(products.dtype) ** kernel.exponent * pilots).sum(0)
    return derivative / positive(jnp.abs(products[0] + pilots.sum(0)))


def _andrews_ratio(u: Array, products: Array, nobs: Array, kernel: Kernel) -> Array:
    """Estimate the spectrum's derivative at zero over its level, from an AR(1) with intercept."""
    total, last = u.sum(0), take(u, nobs - 1)
    pairs = positive((nobs - 1).astype(u.dtype))
    lagged_ss = products[0] - last**2 - (total - last) ** 2 / pairs
    rho = (products[1] - (total - last) * (total - u[0]) / pairs) / positive(lagged_ss)
    return 2 * rho / positive(jnp.abs(1 - rho**2) if kernel.exponent == 1 else (1 - rho) ** 2)


def bartlett_by_sums(u: Array, bandwidth: Array) -> Array:
    """Return T times the Bartlett estimate, from the squared sums over each window of q + 1 rows.

    Its cost does not depend on q. The windows that hang over either end count too.
    """
    return window_squares(u, bandwidth + 1) / (bandwidth + 1).astype(u.dtype)


class Bandwidth(Node):
    """A kernel with a bandwidth or a rule for it. The *order* is the bandwidth, 0 for data rules.

    A bounded kernel weights lag j by k(j / (q + 1)), and the quadratic-spectral by k(j / q).
    """

    kernel: str
    rule: str  # one of DATA_RULES, "schwert", "short" or "fixed"
    value: int | None = None

    less: ClassVar[str] = "a smaller bandwidth"

    @classmethod
    def parse(cls, bandwidth: Any, kernel: Any) -> "Bandwidth":
        kernel = "quadratic-spectral" if isinstance(kernel, str) and kernel == "qs" else kernel
        options.choice("kernel", kernel, KERNELS)
        if isinstance(bandwidth, str) and bandwidth in (*DATA_RULES, "schwert"):
            return cls(kernel, bandwidth)
        if not options.is_integer(bandwidth) or bandwidth < 0:
            raise ValueError(
                "bandwidth must be a non-negative integer or one of "
                f"{options.listing((*DATA_RULES, 'schwert'))}; got {bandwidth!r}"
            )
        return cls(kernel, "fixed", int(bandwidth))

    @classmethod
    def or_short(cls, bandwidth: Any, kernel: Any = "bartlett") -> "Bandwidth":
        """Parse a bandwidth, also taking ``"short"`` or None for ``short_rule``."""
        short = bandwidth is None or (isinstance(bandwidth, str) and bandwidth == "short")
        parsed = cls.parse(0 if short else bandwidth, kernel)
        return cls(parsed.kernel, "short") if short else parsed

    @classmethod
    def of_length(cls, bandwidth: Any) -> "Bandwidth":
        """Parse a number, ``"short"`` or None, for a Bartlett kernel with no rule of the data."""
        if isinstance(bandwidth, str):
            options.choice("bandwidth, unless a number,", bandwidth, ("short",))
        return cls.or_short(bandwidth)

    def order(self, length: np.ndarray, terms: int) -> np.ndarray:
        if self.rule in _LENGTH_RULES:
            return np.minimum(_LENGTH_RULES[self.rule](length), np.maximum(length - 1, 0))
        return np.full(np.shape(length), self.value or 0)

    def family(self) -> "Bandwidth":
        """Return the same choice without its number, counting rules of the length as fixed."""
        return Bandwidth(self.kernel, "fixed" if self.rule in _LENGTH_RULES else self.rule)

    @property
    def key(self) -> dict[str, Any]:
        """The kernel's and bandwidth's part of a test's ``Key``.

        Tables and checkpoints depend on it.
        """
        return {"kernel": self.kernel, "bandwidth": self.rule if self.value is None else self.value}

    @property
    def has_bound(self) -> bool:
        """Whether the length alone bounds the lags that get any weight."""
        return KERNELS[self.kernel].bounded and self.rule not in DATA_RULES

    def _pilot(self, length: np.ndarray) -> np.ndarray:
        rate = KERNELS[self.kernel].pilot_rate
        return (length**rate if self.rule == "hobijn" else 4 * (length / 100) ** rate).astype(int)

    def chosen(self, u: Array, products: Array, nobs: Array, fall_back: bool = False) -> Array:
        """Return a data rule's bandwidth, from the sums of lagged products of ``u``."""
        kernel, count = KERNELS[self.kernel], positive(nobs.astype(u.dtype))
        pilot = step_function(self._pilot, nobs, len(u))
        if self.rule == "andrews":
            ratio = _andrews_ratio(u, products, nobs, kernel)
        else:
            ratio = _pilot_ratio(products, pilot, kernel)
        growth = (positive(ratio**2) * count) ** (1 / (2 * kernel.exponent + 1))
        width = jnp.where(ratio == 0, 0, kernel.constant * growth)
        if self.rule == "hobijn":  # Hobijn, Franses and Ooms (2004) take a whole number of lags
            chosen = jnp.minimum(width, count).astype(jnp.int32)
        else:
            chosen = jnp.maximum(jnp.minimum(width, count - 1) - int(kernel.bounded), 0)
        spans_all = fall_back & (chosen >= (nobs - 2).astype(chosen.dtype))
        return jnp.where(spans_all, jnp.minimum(pilot, nobs // 4).astype(chosen.dtype), chosen)

    def weights(self, bandwidth: Array, count: int, dtype: DTypeLike) -> Array:
        """Return the kernel's weights of lags 1 to ``count - 1``, for a block of bandwidths."""
        kernel = KERNELS[self.kernel]
        width = bandwidth.astype(dtype)[None] + int(kernel.bounded)
        lag = rows(count)[1:].astype(dtype)
        return jnp.where(width > 0, kernel.weight(lag * inverse_above(width, 0)), 0)

    def _usual_widest(self, length: int) -> int:
        """Return the most lags that Hobijn's rule takes, unless autocorrelations are negative."""
        pilot = int(self._pilot(np.array(length)))
        ratio = pilot * (pilot + 1) / (2 * pilot + 1)  # if they are all one
        return max(int(KERNELS["bartlett"].constant * (ratio**2 * length) ** (1 / 3)), pilot)

    def weighted(self, products: Array, bandwidth: Array) -> Array:
        """Return the kernel's weighted sum of lagged products."""
        weights = self.weights(bandwidth, len(products), products.dtype)
        return products[0] + 2 * (weights * products[1:]).sum(0)

    def variance(
        self, u: Array | Residuals, nobs: Array, order: Array, bound: int, fall_back: bool = False
    ) -> tuple[Array, Array]:
        """Return the long-run variance of the first ``nobs`` rows of ``u``, and the bandwidth used.

        The other rows must be zero. ``u`` is not demeaned. With ``fall_back``, a rule that asks
        for a window as long as the series gets the few lags of its pilot estimate instead.
        """
        values = u.values if isinstance(u, Residuals) else u
        size, count = len(values), positive(nobs.astype(values.dtype))
        is_hobijn = self.rule == "hobijn" and self.kernel == "bartlett"
        is_bounded = self.has_bound
        lags = self._usual_widest(size) if is_hobijn else bound
        if isinstance(u, Unstored) and lags <= min(MOST_FUSED_LAGS, size - 2):
            if is_bounded:
                return self.weighted(u.lagged_products(lags), order) / count, order
            if is_hobijn:
                products = u.lagged_products(lags)
                width = self.chosen(values, products, nobs, fall_back)
                # A variance of zero has a series flagged, and then run again with all its lags.
                return jnp.where(width > lags, 0, self.weighted(products, width)) / count, width
        if is_hobijn:
            products = lagged_products(values, int(self._pilot(np.array(size))))
            width = self.chosen(values, products, nobs, fall_back)
            return bartlett_by_sums(values, width) / count, width
        if is_bounded and self.kernel == "bartlett" and bound > _FEW_LAGS:
            return bartlett_by_sums(values, order) / count, order
        products = lagged_products(values, bound) if is_bounded else all_lagged_products(values)
        width = self.chosen(values, products, nobs, fall_back) if self.rule in DATA_RULES else order
        return self.weighted(products, width) / count, width


def autoregressive_variance(fit: Fits) -> Array:
    """Estimate the long-run variance from a Dickey-Fuller regression.

    It is s^2 / (1 - phi_1 - ... - phi_k)^2, with s^2 = RSS / nobs.
    """
    return fit.rss / fit.nobs.astype(fit.rss.dtype) / positive((1 - fit.lag_sum) ** 2)
