"""The length of series that a test needs."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from jax import Array

from jaxur.runtime import options
from jaxur.runtime.aliases import KeyLike, ProcessLike
from jaxur.runtime.boundary import public
from jaxur.simulation.components import LocalLevel
from jaxur.simulation.processes import LocalToUnity, Process
from jaxur.studies.power import power_curve
from jaxur.studies.studied_statistic import Subject, jaxur_test, parse_study, require_one_statistic

_LONGEST = 100_000

# Each length tried also gives the power at these multiples of its c, which point to the next.
_MULTIPLES = np.array([0.5, 0.85, 1.0, 1.2, 2.0])


@dataclasses.dataclass(frozen=True)
class SampleSize:
    """The length ``nobs``, its Monte Carlo standard error ``se``, and the ``power`` found there."""

    nobs: int
    se: float
    power: float


def _unit_root_test(test: Any, process: ProcessLike, tail: str | None) -> Subject:
    process_of_paths = None if jaxur_test(test) else process
    subject, null = parse_study(test, process_of_paths, math.inf, tail, c=0.0)
    if not isinstance(subject.null_process, LocalToUnity):
        raise ValueError(
            f"test must be a unit-root test of one series; got {subject.label}. For any other, "
            "power_grid gives the power at several values of nobs and c"
        )
    if isinstance(process, LocalLevel):
        raise ValueError(f"process must have a root to detect, as LocalToUnity does; got {process}")
    require_one_statistic(subject, null, math.inf)
    return subject


@public
def sample_size(
    test: Callable[..., Any],
    root: float,
    *,
    power: float = 0.8,
    level: float = 0.05,
    process: Process | Callable[..., Array] | None = None,
    tail: str | None = None,
    reps: int = 20_000,
    key: KeyLike = 0,
    threads: int | None = None,
    progress: bool | None = None,
) -> SampleSize:
    """The length at which a unit-root test detects this root with this size-adjusted power.

    The search simulates a few lengths, and stops once it is within the noise of the simulation.

    Args:
        root: The autoregressive root to detect, between -1 and 1.
        power: The power to reach, which must be above ``level``.
        reps: The number of paths at each length.

    The other arguments are those of ``power_curve``.
    """
    from scipy.special import ndtri

    root = options.number("root", root)
    options.require("root", root, -1 < root < 1, "between -1 and 1")
    target = float(options.probabilities("power", power, 0))
    options.require(
        "power", power, target > options.probabilities("level", level, 0), "above level"
    )
    subject = _unit_root_test(test, process, tail)

    # Too short and long enough, as far as is known.
    short, enough = (subject.parsed.test.needs.shortest if subject.parsed else 5) - 1, math.inf
    nobs, tried = round(20 / (1 - root)), {}
    while enough > short + 1:
        nobs = int(min(max(nobs, short + 1), enough - 1))
        if nobs > _LONGEST:
            raise ValueError(
                f"root={root} would take about {nobs:,} observations or more; the search stops at "
                f"{_LONGEST:,}, so give a root further from 1, or a lower power"
            )
        c = np.maximum(nobs * (root - 1) * _MULTIPLES, -1.99 * nobs)
        shared = {"reps": reps, "key": key, "threads": threads, "progress": progress}
        curve = power_curve(test, nobs, c, level=level, process=process, tail=tail, **shared)
        scores = np.maximum.accumulate(ndtri(np.clip(curve.power, 0.5 / reps, 1 - 0.5 / reps)))
        wanted = nobs * float(np.interp(ndtri(target), scores, _MULTIPLES))
        slope = (curve.power[3] - curve.power[1]) / (nobs * (_MULTIPLES[3] - _MULTIPLES[1]))
        reached, se = float(curve.power[2]), float(curve.se[2] / slope) if slope > 0 else math.nan
        tried[nobs] = SampleSize(nobs, se, reached)
        if abs(reached - target) <= curve.se[2] / 2:
            return tried[nobs]
        short, enough = (short, nobs) if reached >= target else (nobs, enough)
        inside = short - 1 < wanted < enough + 1 or enough == math.inf
        nobs = math.ceil(wanted) if inside else int(short + enough) // 2
    return tried[int(enough)]
