"""The null distribution of a user's statistic, and what the statistic shows that it ignores."""

import functools
from typing import Any

import jax
import numpy as np

from jaxur.distributions import null, simulated
from jaxur.distributions.layout import Layout, layout_of
from jaxur.distributions.limit import Limit, limit_of
from jaxur.numerics.status import warn
from jaxur.runtime.precision import in_float64
from jaxur.runtime.pytree import Static
from jaxur.simulation.gaussian import MOST_TERMS, Invariance
from jaxur.unitroot.custom import CustomTest


@layout_of.register(CustomTest)
class _EachLength(Layout):
    """Nothing says that the law is smooth in T, so no length is interpolated."""

    def affordable_reps(self, length: int, order: int) -> int:
        return null.ON_DEMAND_REPS


@limit_of.register(CustomTest)
class _AsItIs(Limit):
    def untuned(self) -> Any:
        return self.test


@functools.lru_cache(maxsize=256)
def shown_invariance(test: CustomTest, length: int) -> Invariance:
    """What leaves the statistic alone on a few random walks."""
    walks = np.random.default_rng(0).normal(size=(length, 16)).cumsum(0)
    time = np.linspace(0, 1, length)[:, None]
    copies = [walks, *(walks + 3 * length**0.5 * time**k for k in range(MOST_TERMS)), 3 * walks]
    found = in_float64(lambda: np.asarray(jax.jit(lambda y: test(y))(np.hstack(copies))))
    plain, *changed = found.reshape(len(copies), -1)
    room = 1e-6 * np.abs(np.nan_to_num(plain)).max()
    kept = np.array([np.allclose(own, plain, 0, room, equal_nan=True) for own in changed])
    return Invariance(int(kept[:-1].cumprod().sum()), bool(kept[-1]))


@functools.lru_cache(maxsize=2**12)
def _simulated(test: CustomTest, length: int) -> np.ndarray:
    null.announce(test._replace(traces=Static(())))
    sample = simulated.cell_sample(test, length, 0, null.ON_DEMAND_REPS)
    usable = np.isfinite(sample)
    about = f"{test.name} is not finite on {1 - usable.mean():.2%} of its null's paths of {length}"
    if usable.mean() < 0.5:
        raise ValueError(f"{about} observations, so it has no p-value")
    if not usable.all():
        warn(f"{about} observations; its p-values are from the rest")
    if test.definition.null is None and not all(ignored := shown_invariance(test, length)):
        seen = " and the ".join(
            w for w, i in zip(("level", "units"), ignored, strict=True) if not i
        )
        warn(
            f"{test.name} changes with the {seen} of the series, so its p-values hold only for a "
            "walk from zero with steps of variance 1. Remove the level and divide by a scale, or "
            "state the null, as in null=LocalToUnity()"
        )
    return test.sides.curve(sample)


@null.composite.register
def _of_its_own_paths(test: CustomTest, length: int | None) -> null.Null:
    if length is None:
        raise ValueError(f"pvalue must be 'finite' or None, since {test.name} has no known limit")
    return null.Null(_simulated(test.for_data(np.zeros(length)), length), null.SIMULATED)
