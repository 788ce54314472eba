"""The null distribution of a user's statistic, and what the statistic shows that it ignores."""

import dataclasses
import functools

import jax
import numpy as np

from jaxur.distributions import law
from jaxur.distributions.law import Quantiles, Sample
from jaxur.distributions.nulls import Null
from jaxur.distributions.simulated import Paths
from jaxur.distributions.tabulated import Tabulated
from jaxur.distributions.test import Test
from jaxur.numerics.status import warn
from jaxur.runtime.precision import in_float64
from jaxur.simulation.components import LocalLevel, SeasonalWalk
from jaxur.simulation.gaussian import MOST_TERMS, Invariance
from jaxur.simulation.processes import LocalToUnity

_PATHS = Paths(reps=lambda length, order: law.ON_DEMAND_REPS)


@functools.lru_cache(maxsize=256)
def shown_invariance(test: Test, length: int) -> Invariance:
    """Find which trends and rescalings leave the statistic unchanged on a few random walks."""
    walks = np.random.default_rng(0).normal(size=(length, 16)).cumsum(0)
    time = np.linspace(0, 1, length)[:, None]
    copies = [walks, *(walks + 3 * length**0.5 * time**k for k in range(MOST_TERMS)), 3 * walks]
    statistics = in_float64(lambda: np.asarray(jax.jit(lambda y: test(y))(np.hstack(copies))))
    plain, *changed = statistics.reshape(len(copies), -1)
    tolerance = 1e-6 * np.abs(np.nan_to_num(plain)).max()
    kept = np.array([np.allclose(stat, plain, 0, tolerance, equal_nan=True) for stat in changed])
    return Invariance(int(kept[:-1].cumprod().sum()), bool(kept[-1]))


@functools.lru_cache(maxsize=2**12)
def _simulated(test: Test, length: int, states_its_null: bool) -> np.ndarray:
    law.announce(test.with_options(traces=(), too_short=0))
    sample = _PATHS.sample(test, length, 0, law.ON_DEMAND_REPS)
    usable = np.isfinite(sample)
    about = f"{test.name} is not finite on {1 - usable.mean():.2%} of its null's paths of {length}"
    if usable.mean() < 0.5:
        raise ValueError(f"{about} observations, so it has no p-value")
    if not usable.all():
        warn(f"{about} observations; its p-values are from the rest")
    if not states_its_null and not all(ignored := shown_invariance(test, length)):
        seen = " and the ".join(
            w for w, i in zip(("level", "units"), ignored, strict=True) if not i
        )
        warn(
            f"{test.name} changes with the {seen} of the series, so its p-values hold only for a "
            "walk from zero with steps of variance 1. Remove the level and divide by a scale, or "
            "state the null, as in null=LocalToUnity()"
        )
    return test.null.sides.curve(sample)


@dataclasses.dataclass(frozen=True)
class OfEachLength(Tabulated):
    """The law of a user's statistic, simulated at each length as it may not be smooth in T."""

    paths: Paths = _PATHS
    states_its_null: bool = False

    def at_length(self, test: Test, length: int) -> Quantiles:
        knots = _simulated(test.for_data(np.zeros(length)), length, self.states_its_null)
        return Quantiles(knots, law.SIMULATED)

    def limit(self, test: Test, sample: Sample | None = None) -> Quantiles:
        raise ValueError(f"pvalue must be 'finite' or None, since {test.name} has no known limit")


def null_to_impose(test: Test, length: int | None) -> Null:
    """Return the null that a bootstrap imposes for a user's test, or raise if there is none.

    It keeps a trend that the statistic ignores at this length. Any other is no part of the null.
    """
    process = test.null.process
    known = type(process) in (LocalToUnity, SeasonalWalk) or (
        type(process) is LocalLevel and process.period == 1
    )
    if not known or any(getattr(process, name, 0) != 0 for name in ("c", "slope", "drift")):
        raise ValueError(
            f"bootstrap cannot impose {process}, the null of {test.name}; it takes LocalToUnity, "
            "LocalLevel and SeasonalWalk, with c = 0 and no trend"
        )
    terms = 0 if length is None else shown_invariance(test, length).terms
    return Null.of(process, terms, test.null.sides)
