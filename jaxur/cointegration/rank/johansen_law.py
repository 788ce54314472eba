"""The null distributions of Johansen's statistics, put together from those of rank zero."""

import dataclasses
import functools
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxur.cointegration.rank import exog_law
from jaxur.cointegration.rank.rank_law import rank_zero_test
from jaxur.cointegration.rank.reduced_rank import Terms
from jaxur.distributions import law
from jaxur.distributions.law import Law, Quantiles, Sample, knot_shape
from jaxur.distributions.test import Test
from jaxur.numerics.lags import LAG_RULES, Lags
from jaxur.runtime.aliases import AnyArray, DTypeLike
from jaxur.runtime.options import is_traced
from jaxur.runtime.precision import namespace


class Beside(NamedTuple):
    """The user's regressors, the rows that count, and the systems whose law they change."""

    exog: AnyArray
    inside: AnyArray
    marked: AnyArray

    @classmethod
    def of(cls, test: Test, sample: Sample, y: AnyArray, exog: AnyArray) -> "Beside":
        exog = exog if is_traced(exog) else np.asarray(exog, float)
        inside, terms = namespace(exog).isfinite(exog).all(-1), test.null.terms
        if sample.traced:
            return cls(exog, inside, exog_law.tracks_a_walk(exog, inside, terms))
        shape = (*np.shape(sample.ok), y.shape[-2])
        seen = np.broadcast_to(inside & np.isfinite(np.asarray(y)).all(-1), shape)
        shared = exog.ndim == 2 and (seen == inside).all()
        marked = exog_law.tracks_a_walk(exog, inside if shared else seen, terms)
        return cls(exog, seen, marked & np.asarray(sample.ok))

    @property
    def is_in_law(self) -> bool:
        """Whether any system's distribution is simulated with these regressors."""
        return not is_traced(self.exog) and bool(self.marked.any())


class Nuisance(NamedTuple):
    lags: AnyArray  # of each system
    beside: Beside | None


@dataclasses.dataclass(frozen=True)
class ByRank(Law):
    """The null distribution of Johansen's statistic at each rank.

    At rank r it is that of m - r walks with the same lags and degrees of freedom.
    """

    model: Terms
    tuning: Lags
    statistic: str
    dim: int

    def finite(self, test: Test, sample: Sample) -> Quantiles:
        if sample.nuisance is not None:
            return self._with_regressors(test, sample, self._of_each(test, sample), finite=True)
        if self.tuning.rule in LAG_RULES:
            raise ValueError(
                "lags must be a number for the raw power of johansen, whose critical values follow "
                "the lags chosen; or simulate lambda y: johansen(y, lags=...).pvalue"
            )
        return _of_one(self, int(test.needs.order(sample.longest)), sample.longest)

    def limit(self, test: Test, sample: Sample | None = None) -> Quantiles:
        each = [
            law.asymptotic(
                rank_zero_test(Terms(self.model.trend), Lags("fixed", 0), self.statistic, m)
            )
            for m in range(self.dim, 0, -1)
        ]
        plain = each[0]._replace(knots=np.stack([one.knots for one in each]))
        if sample is None or sample.nuisance is None:
            return plain
        return self._with_regressors(test, sample, plain, finite=False)

    def at_lags(
        self, lags: int, length: AnyArray, longest: int, dtype: DTypeLike = None
    ) -> Quantiles:
        """Return the law of systems that all have these lags."""
        xp, shortest, parts = namespace(length), self.model.min_length(self.dim, lags), []
        length, longest = xp.maximum(length, shortest), max(longest, shortest)
        for rank in range(self.dim):
            walks = rank_zero_test(self.model, Lags("fixed", lags), self.statistic, self.dim - rank)
            lost = rank * (lags + 1)
            sample = Sample(length - lost, longest - lost, traced=xp is not np, dtype=dtype)
            parts.append(law.quantiles(walks, "finite", sample))
        knots = xp.stack([part.knots for part in parts], -2)
        n, dof = (
            xp.asarray(a, knots.dtype)
            for a in (length - 1 - lags, self.model.dof(self.dim, lags, length))
        )
        source = xp.stack([part.source for part in parts]).max(0)
        return Quantiles(knots + xp.log(n / dof)[..., None, None], source)

    def _possible_lags(self, test: Test, longest: int) -> list[int]:
        most = int(test.needs.order(longest))
        return list(range(self.tuning.least, most + 1)) if self.tuning.rule != "fixed" else [most]

    def _of_each(self, test: Test, sample: Sample) -> Quantiles:
        """Return each system's law at the lags that it was given, as if its ``exog`` were noise."""
        length, chosen = sample.lengths, sample.nuisance.lags
        if (xp := namespace(chosen)) is np and length.size and (lags := int(chosen.item(0))) >= 0:
            if length.ndim == 0:
                return _of_one(self, lags, int(length))
            if not (np.ptp(chosen) or np.ptp(length)):
                return _of_one(self, lags, int(length.item(0))).spread(length.shape)
        if sample.traced:
            xp, orders = jnp, self._possible_lags(test, sample.longest)
        else:
            xp, length, chosen = np, np.asarray(length), np.asarray(chosen)
            orders = np.unique(chosen[chosen >= 0]).tolist()
        knots, source = (
            xp.full((*length.shape, *knot_shape(test)), xp.nan, sample.dtype),
            0 * length,
        )
        for lags in orders:
            these = chosen == lags
            lengths = length if sample.traced else np.where(these, length, length[these].max())
            part = self.at_lags(lags, lengths, sample.longest, sample.dtype)
            knots = xp.where(these[..., None, None], part.knots, knots)
            source = xp.where(these, part.source, source)
        return Quantiles(knots, source)

    def _simulated(self, usual: Quantiles, lags: AnyArray, beside: Beside) -> Quantiles:
        """Replace the laws of the marked systems. ``lags`` is None for the limit."""
        knots, source, inside = np.array(usual.knots), np.array(usual.source), beside.inside
        exog = np.broadcast_to(beside.exog, (*inside.shape, beside.exog.shape[-1]))
        known: dict[Any, np.ndarray] = {}
        for i in map(tuple, np.argwhere(beside.marked)):
            rows, order = exog[i][inside[i]], None if lags is None else int(lags[i])
            if (key := (rows.tobytes(), order)) not in known:
                known[key] = exog_law.beside(self.model, self.statistic, self.dim, rows, order)
            knots[i], source[i] = known[key], law.SIMULATED
        return Quantiles(knots, source)

    def _with_regressors(
        self, test: Test, sample: Sample, usual: Quantiles, finite: bool
    ) -> Quantiles:
        """Put the regressors in the law of each system that needs them.

        Under a trace such a system has no law, unless they are concrete and it has no padding.
        """
        (chosen, beside), shape = sample.nuisance, np.shape(sample.ok)
        if beside is None:
            return usual
        xp = jnp if sample.traced else np
        knots = xp.broadcast_to(xp.asarray(usual.knots), (*shape, *knot_shape(test)))
        source = xp.broadcast_to(xp.asarray(usual.source), shape)
        if not sample.traced:
            lags = np.asarray(chosen) if finite else None
            return self._simulated(Quantiles(knots, source), lags, beside)

        marked, rows = beside.marked, beside.inside.sum(-1)
        knots = xp.where(xp.broadcast_to(marked, shape)[..., None, None], xp.nan, knots)
        if not beside.is_in_law:
            return Quantiles(knots, source)
        blank = Quantiles(
            np.full((*marked.shape, *knot_shape(test)), np.nan), marked.astype(np.int32)
        )
        whole = xp.broadcast_to(marked, shape) & (sample.lengths == xp.broadcast_to(rows, shape))
        for order in self._possible_lags(test, int(rows.min())) if finite else [None]:
            lags = None if order is None else np.full(marked.shape, order)
            simulated = xp.asarray(self._simulated(blank, lags, beside).knots, knots.dtype)
            these = whole if order is None else whole & (chosen == order)
            knots = xp.where(these[..., None, None], xp.broadcast_to(simulated, knots.shape), knots)
        return Quantiles(knots, xp.where(whole, law.SIMULATED, source))


@functools.lru_cache(maxsize=1024)
def _of_one(by_rank: ByRank, lags: int, length: int) -> Quantiles:
    return by_rank.at_lags(lags, np.asarray(length), length).spread(())
