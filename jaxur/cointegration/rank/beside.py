"""The user's regressors as part of a null distribution, for the systems whose law they change."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxur.cointegration.rank import exog_law
from jaxur.distributions import law
from jaxur.distributions.law import Quantiles, Sample, knot_shape
from jaxur.distributions.test import Test
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.options import is_traced
from jaxur.runtime.precision import namespace

# From one system's regressors (T, q), and its lags if the law depends on them, to its knots
Simulate = Callable[[np.ndarray, Any], np.ndarray]


class Beside(NamedTuple):
    """The user's regressors, the rows that count, and the systems whose law they change."""

    exog: AnyArray
    inside: AnyArray
    marked: AnyArray

    @classmethod
    def of(
        cls, test: Test, sample: Sample, y: AnyArray, exog: AnyArray, always: bool = False
    ) -> "Beside":
        """Mark the systems whose regressors track a random walk, or all of them if ``always``."""
        exog = exog if is_traced(exog) else np.asarray(exog, float)
        inside, terms = namespace(exog).isfinite(exog).all(-1), test.null.terms
        if sample.traced:
            return cls(exog, inside, exog_law.tracks_a_walk(exog, inside, terms) | always)
        shape = (*np.shape(sample.ok), y.shape[-2])
        seen = np.broadcast_to(inside & np.isfinite(np.asarray(y)).all(-1), shape)
        shared = exog.ndim == 2 and (seen == inside).all()
        marked = exog_law.tracks_a_walk(exog, inside if shared else seen, terms) | always
        return cls(exog, seen, marked & np.asarray(sample.ok))

    @property
    def is_in_law(self) -> bool:
        """Whether any system's distribution is simulated with these regressors."""
        return not is_traced(self.exog) and bool(self.marked.any())

    def _simulated(self, usual: Quantiles, simulate: Simulate, lags: AnyArray) -> Quantiles:
        """Replace the laws of the marked systems."""
        knots, source, inside = np.array(usual.knots), np.array(usual.source), self.inside
        exog = np.broadcast_to(self.exog, (*inside.shape, self.exog.shape[-1]))
        known: dict[Any, np.ndarray] = {}
        for i in map(tuple, np.argwhere(self.marked)):
            rows, order = exog[i][inside[i]], None if lags is None else int(lags[i])
            if (key := (rows.tobytes(), order)) not in known:
                known[key] = simulate(rows, order)
            knots[i], source[i] = known[key], law.SIMULATED
        return Quantiles(knots, source)

    def in_the_law(
        self,
        test: Test,
        sample: Sample,
        usual: Callable[[], Quantiles],
        simulate: Simulate,
        lags: tuple[AnyArray, Callable[[int], list[int]]] | None = None,
    ) -> Quantiles:
        """Put the regressors in the law of each system that needs them. The rest get the usual one.

        ``lags`` are each system's, and the ones that are possible at a length. Under a trace a
        marked system has no law, unless the regressors are concrete and it has no padding.
        """
        shape, marked, xp = np.shape(sample.ok), self.marked, jnp if sample.traced else np
        blank = Quantiles(np.full(knot_shape(test), np.nan, sample.dtype), np.int32(law.NONE))
        others = blank if self.is_in_law and marked.all() else usual()
        knots = xp.broadcast_to(xp.asarray(others.knots), (*shape, *knot_shape(test)))
        source = xp.broadcast_to(xp.asarray(others.source), shape)
        if not sample.traced:
            return self._simulated(Quantiles(knots, source), simulate, lags and np.asarray(lags[0]))

        rows = self.inside.sum(-1)
        knots = xp.where(xp.broadcast_to(marked, shape)[..., None, None], xp.nan, knots)
        if not self.is_in_law:
            return Quantiles(knots, source)
        whole = xp.broadcast_to(marked, shape) & (sample.lengths == xp.broadcast_to(rows, shape))
        for order in [None] if lags is None else lags[1](int(rows.min())):
            each = None if order is None else np.full(marked.shape, order)
            simulated = self._simulated(blank.spread(marked.shape), simulate, each).knots
            simulated = xp.broadcast_to(xp.asarray(simulated, knots.dtype), knots.shape)
            these = whole if lags is None else whole & (lags[0] == order)
            knots = xp.where(these[..., None, None], simulated, knots)
        return Quantiles(knots, xp.where(whole, law.SIMULATED, source))
