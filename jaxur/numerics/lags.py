"""How many lagged differences a regression takes."""

from typing import Any, ClassVar

import jax
import numpy as np
from jax import Array

from jaxur.numerics.autoregression import Autoregression, Fits
from jaxur.numerics.masks import rows
from jaxur.numerics.moments import Moments
from jaxur.numerics.status import first_fault
from jaxur.runtime import options
from jaxur.runtime.aliases import Numeric
from jaxur.runtime.arrays import jnp
from jaxur.runtime.platform import short_scan
from jaxur.runtime.pytree import Node

LAG_RULES = ("aic", "bic", "hqic")  # those that suit any regression
SEARCHES = (*LAG_RULES, "maic", "mbic", "t-stat")

_TWO_SIDED_TEN_PERCENT = 1.6448536269514722


def schwert(length: np.ndarray) -> np.ndarray:
    """Return Schwert's order 12 (T/100)^(1/4), rounded up as in arch and statsmodels."""
    return np.ceil(12 * (length / 100) ** 0.25).astype(int)


def short_rule(length: np.ndarray) -> np.ndarray:
    """Return 4 (T/100)^(2/9), rounded, which papers on panels take for lags and bandwidths."""
    return np.round(4 * (length / 100) ** (2 / 9)).astype(int)


def penalty_of(rule: str, nobs: Array) -> Numeric:
    """Return what an information criterion adds for each parameter, times ``nobs``."""
    return {"aic": 2.0, "bic": jnp.log(nobs), "hqic": 2 * jnp.log(jnp.log(nobs))}[rule]


def in_search(order: Array, least: int, most: Array) -> Array:
    """Mark the orders that a search compares. A series that is too short has only its ``most``."""
    return (order <= most) & (order >= jnp.minimum(most, least)) if least else order <= most


def best_order(tuning: "Lags", fits: Fits, max_lags: Array, per_lag: int = 1) -> Array:
    """Return the lag order that a rule picks among fits on a common sample."""
    rule, order = tuning.rule, rows(fits.rss.shape[0])
    allowed = in_search(order, tuning.least, max_lags[None])
    nobs = fits.nobs.astype(fits.rss.dtype)[None]
    variance = fits.rss / nobs
    if rule == "t-stat":
        t_squared = (jnp.concatenate([fits.rss[:1], fits.rss[:-1]]) - fits.rss) / variance
        stops = (t_squared >= _TWO_SIDED_TEN_PERCENT**2) | (order <= tuning.least)
        return jnp.where(allowed & stops, order, 0).max(0)
    parameters = per_lag * order.astype(nobs.dtype)
    if rule in ("maic", "mbic"):  # Ng and Perron (2001), equation 12
        parameters = parameters + fits.gamma**2 * fits.level_ss[None] / variance
    criterion = jnp.log(fits.rss / fits.rss[:1])
    criterion = criterion + penalty_of(rule.removeprefix("m"), nobs) * parameters / nobs
    return jnp.argmin(jnp.where(allowed, criterion, jnp.inf), 0).astype(jnp.int32)


class Lags(Node):
    """A number of lags, or a search. The *order* is that number, or the search's upper bound."""

    rule: str  # one of SEARCHES, "schwert" or "fixed"
    value: int | None = None  # the order, when the user gave it
    min_lags: int = 0  # the fewest that a rule may pick

    less: ClassVar[str] = "fewer lags"

    @classmethod
    def parse(
        cls, lags: Any, max_lags: Any, min_lags: Any = 0, searches: tuple[str, ...] = SEARCHES
    ) -> "Lags":
        bound = None if max_lags is None else options.integer("max_lags", max_lags)
        least = options.integer("min_lags", min_lags)
        if bound is not None and least > bound:
            raise ValueError(f"min_lags={least} exceeds max_lags={bound}")
        for name, value in (("max_lags", max_lags), ("min_lags", least), ("lags", lags)):
            options.require(
                name, value, not options.is_integer(value) or value < 2**63, "below 2**63"
            )
        if isinstance(lags, str) and lags in (*searches, "schwert"):
            return cls(lags, bound, least)
        if not options.is_integer(lags) or lags < 0:
            rules = options.listing((*searches, "schwert"))
            raise ValueError(f"lags must be a non-negative integer or one of {rules}; got {lags!r}")
        if bound is not None and lags > bound:
            raise ValueError(f"lags={lags} exceeds max_lags={bound}; leave max_lags out")
        if lags < least:
            raise ValueError(f"lags={lags} is below min_lags={least}; leave min_lags out")
        return cls("fixed", int(lags))

    @property
    def least(self) -> int:
        """The floor under a rule's order. ``Needs.order`` raises a default bound to it."""
        return 0 if self.rule == "fixed" else self.min_lags

    def order(self, length: np.ndarray, terms: int) -> np.ndarray:
        if self.value is not None and self.rule != "schwert":
            return np.full(np.shape(length), self.value)
        room = np.maximum((length - 1) // 2 - 1 - terms, 0)
        order = np.minimum(schwert(length), room)
        return order if self.value is None else np.minimum(order, self.value)

    def family(self) -> "Lags":
        """Return the same choice without its number, counting Schwert's rule as fixed."""
        return Lags(self.rule, None, self.least) if self.rule in SEARCHES else Lags("fixed")

    @property
    def key(self) -> dict[str, Any]:
        """The lag options' part of a test's ``Key``, which tables and checkpoints depend on."""
        if self.rule == "fixed":
            return {"lags": "fixed" if self.value is None else self.value}
        bounds = {"max_lags": self.value, "min_lags": self.least or None}
        return {"lags": self.rule} | {name: n for name, n in bounds.items() if n is not None}

    def fit(
        self, fitted: Moments, order: Array, searched: Moments | None = None
    ) -> tuple[Array, Fits]:
        """Return each series' lags, and the Dickey-Fuller regression of ``fitted`` with them.

        A search compares the orders on their common sample, in the series ``searched`` if those
        differ. The refit uses all the sample that the best order leaves.
        """
        if self.rule not in SEARCHES:
            return order, Autoregression(fitted).fits(order).at(order)

        # On a CPU the two are steps of one loop, which halves the time to compile them.
        def search_or_refit(start: Array, searching: Array) -> tuple[Array, Fits]:
            moments = fitted if searched is None else searched.if_else(searching, fitted)
            fits = Autoregression(moments).fits(start)
            lags = jnp.where(searching, best_order(self, fits, start), start)
            return lags, fits.at(lags)

        start = jnp.broadcast_to(order, fitted.status.shape)
        lags, both = short_scan(search_or_refit, start, jnp.array([True, False]))
        fit = jax.tree.map(lambda a: a[1], both)
        return lags, fit._replace(status=first_fault(both.status[0], fit.status))


class FewLags(Lags):
    """A number of lags, or a search whose default bound is ``short_rule``."""

    def order(self, length: np.ndarray, terms: int) -> np.ndarray:
        order = super().order(length, terms)
        if self.value is not None or self.rule == "schwert":
            return order
        return np.minimum(order, short_rule(length))
