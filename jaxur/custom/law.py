"""The null distribution of a user's statistic, and what the statistic shows that it ignores."""

import dataclasses
import functools
import math

import jax
import numpy as np

from jaxur.custom.definition import Definition
from jaxur.distributions import law
from jaxur.distributions.law import Quantiles, Sample
from jaxur.distributions.nulls import Null
from jaxur.distributions.tabulated import Tabulated, tables_of
from jaxur.distributions.test import Test
from jaxur.numerics.status import warn
from jaxur.runtime.precision import in_float64
from jaxur.simulation.components import LocalLevel, SeasonalWalk
from jaxur.simulation.gaussian import MOST_TERMS, Invariance
from jaxur.simulation.panels import Panel
from jaxur.simulation.processes import LocalToUnity
from jaxur.simulation.walks import RandomWalks

_MOST_VALUES, _FEWEST_PATHS = 2e8, 10_000  # in the paths of a system's or a panel's law


@functools.lru_cache(maxsize=256)
def shown_invariance(test: Test, shape: tuple[int, ...]) -> Invariance:
    """Find which trends and rescalings leave the statistic unchanged on a few random walks.

    Each series of a system or a panel gets a trend and a scale of its own.
    """
    axis, random = len(shape) + test.kind.time_axis, np.random.default_rng(0)
    length, others = shape[axis], shape[:axis] + shape[axis + 1 :]
    walks = random.normal(size=(length, *others, 16)).cumsum(0)
    time = np.linspace(0, 1, length).reshape(-1, *[1] * len(shape))
    sizes = random.uniform(2, 4, (*others, 1))
    copies = [walks, *(walks + sizes * length**0.5 * time**k for k in range(MOST_TERMS))]
    paths = np.moveaxis(np.concatenate([*copies, sizes * walks], -1), 0, axis)
    statistics = in_float64(lambda: np.asarray(jax.jit(lambda y: test(y))(paths)))
    plain, *changed = statistics.reshape(-1, len(copies) + 1, 16).swapaxes(0, 1)
    tolerance = 1e-6 * np.abs(np.nan_to_num(plain)).max(1, keepdims=True)
    kept = np.array([np.isclose(stat, plain, 0, tolerance, True).all() for stat in changed])
    return Invariance(int(kept[:-1].cumprod().sum()), bool(kept[-1]))


def _warn_of_what_it_sees(test: Test, shape: tuple[int, ...]) -> None:
    if all(ignored := shown_invariance(test, shape)):
        return
    seen = " and the ".join(w for w, i in zip(("level", "units"), ignored, strict=True) if not i)
    which, walks = ("the", "a walk") if len(shape) == 1 else ("each", "independent walks")
    warn(
        f"{test.name} changes with the {seen} of {which} series, so its p-values hold only for "
        f"{walks} from zero with steps of variance 1. Remove the level and divide by a scale, or "
        f"state the null, as in null={type(test.null.process).__name__}()"
    )


@functools.lru_cache(maxsize=2**12)
def _simulated(test: Test, definition: Definition, length: int, dim: int) -> np.ndarray:
    law.announce(test.with_options(traces=(), too_short=0))
    shape, reps = definition.shape(length, dim), law.ON_DEMAND_REPS
    if dim > 1:
        reps = int(np.clip(_MOST_VALUES / math.prod(shape), _FEWEST_PATHS, reps))
    sample = tables_of(test).paths.sample(test, length, 0, reps)
    usable = np.isfinite(sample).reshape(-1, reps).all(0)
    about = f"{test.name} is not finite on {1 - usable.mean():.2%} of its null's paths of {length}"
    if usable.mean() < 0.5:
        raise ValueError(f"{about} observations, so it has no p-value")
    if not usable.all():
        warn(f"{about} observations; its p-values are from the rest")
    if definition.null is None:
        _warn_of_what_it_sees(test, shape)
    return test.null.sides.curve(sample[..., usable])


@dataclasses.dataclass(frozen=True, kw_only=True)
class OfEachLength(Tabulated):
    """The law of a user's statistic, simulated at each length as it may not be smooth in T."""

    definition: Definition
    dim: int

    def at_length(self, test: Test, length: int) -> Quantiles:
        knots = _simulated(test.for_data(np.zeros(length)), self.definition, length, self.dim)
        return Quantiles(knots, law.SIMULATED)

    def limit(self, test: Test, sample: Sample | None = None) -> Quantiles:
        raise ValueError(f"pvalue must be 'finite' or None, since {test.name} has no known limit")


def null_to_impose(test: Test, length: int | None, shape: tuple[int, ...] | None = None) -> Null:
    """Return the null that a bootstrap imposes for a user's test, or raise if there is none.

    It keeps a trend that the statistic ignores at this length. Any other is no part of the null.
    The null of a panel is that of one unit.
    """
    whole = test.null.process
    process = whole.unit if type(whole) is Panel and whole.c == 0 else whole
    known = type(process) in (LocalToUnity, SeasonalWalk, RandomWalks) or (
        type(process) is LocalLevel and process.period == 1
    )
    if not known or any(getattr(process, name, 0) != 0 for name in ("c", "slope", "drift")):
        raise ValueError(
            f"bootstrap cannot impose {whole}, the null of {test.name}; it takes LocalToUnity, "
            "LocalLevel and SeasonalWalk, a Panel of one of those, and RandomWalks, with c = 0 and "
            "no trend"
        )
    terms = 0 if length is None else shown_invariance(test, shape or (length,)).terms
    return Null.of(process, terms, test.null.sides)
