"""The null distributions of Johansen's statistics, put together from those of rank zero."""

import dataclasses
import functools
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxur.cointegration.rank import breaks, exog_law
from jaxur.cointegration.rank.beside import Beside
from jaxur.cointegration.rank.rank_law import rank_zero_test
from jaxur.cointegration.rank.reduced_rank import Terms
from jaxur.distributions import law
from jaxur.distributions.law import Law, Quantiles, Sample, knot_shape
from jaxur.distributions.test import Test
from jaxur.numerics.lags import LAG_RULES, Lags
from jaxur.runtime.aliases import AnyArray, DTypeLike
from jaxur.runtime.precision import namespace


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
            return self._with_regressors(test, sample, lambda: self._of_each(test, sample), True)
        if self.tuning.rule in LAG_RULES:
            raise ValueError(
                "lags must be a number for the raw power of johansen, whose critical values follow "
                "the lags chosen; or simulate lambda y: johansen(y, lags=...).pvalue"
            )
        lags, length = int(test.needs.order(sample.longest)), sample.longest
        if not self.model.breaks.value:
            return _of_one(self, lags, length)
        steps = breaks.steps_of(self.model, length)
        knots = exog_law.beside(self.model, self.statistic, self.dim, steps, lags)
        return Quantiles(knots, np.int32(law.SIMULATED))

    def limit(self, test: Test, sample: Sample | None = None) -> Quantiles:
        if self.model.breaks.value and (sample is None or sample.nuisance is None):
            raise ValueError("with breaks, a study needs a finite nobs and pvalue='finite'")
        each = [
            law.asymptotic(
                rank_zero_test(Terms(self.model.trend), Lags("fixed", 0), self.statistic, m)
            )
            for m in range(self.dim, 0, -1)
        ]
        plain = each[0]._replace(knots=np.stack([one.knots for one in each]))
        if sample is None or sample.nuisance is None:
            return plain
        return self._with_regressors(test, sample, lambda: plain, False)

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

    def _with_regressors(
        self, test: Test, sample: Sample, usual: Callable[[], Quantiles], finite: bool
    ) -> Quantiles:
        chosen, beside = sample.nuisance
        if beside is None:
            return usual()
        simulate = functools.partial(exog_law.beside, self.model, self.statistic, self.dim)
        lags = (chosen, functools.partial(self._possible_lags, test)) if finite else None
        return beside.in_the_law(test, sample, usual, simulate, lags)


@functools.lru_cache(maxsize=1024)
def _of_one(by_rank: ByRank, lags: int, length: int) -> Quantiles:
    return by_rank.at_lags(lags, np.asarray(length), length).spread(())
