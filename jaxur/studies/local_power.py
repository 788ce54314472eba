"""Local power in the limit.

An Ornstein-Uhlenbeck path is sampled at two resolutions. Twice the finer one's rejection rate less
the coarser one's has no term in 1/T.
"""

import functools
from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxur.distributions.law import untuned
from jaxur.distributions.simulated import LIMIT_LENGTH
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node
from jaxur.simulation import engine
from jaxur.simulation.processes import LocalToUnity, Process
from jaxur.studies import exact, samples
from jaxur.studies.rejections import AlongC, Figures, Statistics, Threshold, simulated_threshold
from jaxur.studies.samplers.problems import Problem, along_curve, at_cuts, nodes_for
from jaxur.studies.samplers.tally import Estimates
from jaxur.studies.studied_statistic import Subject

# What one path can add to three extrapolated rejections, to their square and to the failures.
_BOUNDS: tuple[list[float], list[float]] = [-1, -1, -1, 0, 0], [2, 2, 2, 4, 1]

_FINITE = "give a long finite nobs, such as 1000, and no method"


class _TwoResolutions(Node):
    statistic: Callable[[Array], Array]
    process: Process
    sign: int

    def __call__(self, paths: Array) -> Array:
        both = jnp.stack([self.statistic(paths), self.statistic(self.process._coarse(paths))])
        if both.ndim != 2:
            raise ValueError(f"test must return one number for its power in the limit; {_FINITE}")
        return self.sign * both


def _second_moment(values: AnyArray, points: AnyArray) -> AnyArray:
    """Sum the square of the extrapolated rejection over the paths."""
    fine, coarse = ((values[i] < points[i]).astype(values.dtype) for i in (0, 1))
    return ((2 * fine - coarse) ** 2).sum(-1)


class _Extrapolated(Node):
    """Count the extrapolated rejections at three points, their square, and the failed paths."""

    points: AnyArray

    def __call__(self, values: AnyArray, smooth: bool = False) -> AnyArray:
        xp = namespace(values)
        points = xp.asarray(self.points, values.dtype)
        at_each_c = xp.broadcast_to(points[:, None], (*values.shape[:2], 3))
        below = samples.count_below(values, at_each_c, smooth)
        failed = xp.isnan(values).any(0).sum(-1).astype(values.dtype)
        rest = xp.stack([_second_moment(values, points[:, 1]), failed], -1)
        return xp.concatenate([2 * below[0] - below[1], rest], -1)


def _statistic(subject: Subject, process: Process, critical_value: AnyArray) -> _TwoResolutions:
    exact.starts_stationary(process, subject)
    if subject.parsed and subject.parsed.test.law.rate != 1:
        raise ValueError(
            f"method='asymptotic' and nobs=math.inf do not apply to {subject.label}, which nears "
            f"its limit too slowly; {_FINITE}"
        )
    options.require("critical_value", critical_value, np.ndim(critical_value) == 0, "one number")
    if subject.parsed:
        subject = subject._replace(statistic=untuned(subject.parsed.test))
    return _TwoResolutions(subject.decisive, process, -1 if subject.upper.all() else 1)


def _sampled(process: Process, c: AnyArray) -> AnyArray:
    """Return the c at which paths of finite length sample the limit. The root exp(c/T) is exact."""
    is_root = isinstance(process, LocalToUnity)
    return LIMIT_LENGTH * namespace(c).expm1(c / LIMIT_LENGTH) if is_root else c


def local_problem(
    subject: Subject, process: Process, c: AnyArray, level: AnyArray, critical_value: AnyArray
) -> Problem:
    """Describe a test's power in the limit as a problem for weighted paths."""
    statistic = _statistic(subject, process, critical_value)
    nodes, shares = nodes_for(process, c, critical_value is None)
    points = None if critical_value is None else statistic.sign * critical_value

    def read(estimates: Estimates) -> tuple[Figures, float]:
        rates, value = (2 * a[:, 0, 0] - a[:, 1, 0] for a in (estimates.rates, estimates.points))
        at_nodes = Figures(rates, None, estimates.failed.max(), statistic.sign * value[0])
        return along_curve(nodes, c, at_nodes, estimates.rate_variance[:, 0])

    both = subject._replace(statistic=statistic, tail="left")
    roots = _sampled(process, nodes.c)
    problem = at_cuts(both, process, LIMIT_LENGTH, roots, shares, (2,), level, points, read)
    return problem._replace(test=None)


def local_power(
    subject: Subject,
    process: Process,
    c: AnyArray,
    level: AnyArray,
    critical_value: AnyArray,
    run: engine.Run,
) -> Figures:
    """Simulate a test's power in the limit at each c, on plain paths."""
    statistic = _statistic(subject, process, critical_value)
    sign = statistic.sign
    if critical_value is None:
        null = Statistics(statistic, process._replace(c=0.0), LIMIT_LENGTH)
        threshold = simulated_threshold(
            null,
            False,
            level,
            run,
            lambda x, around: _second_moment(x, around[:, 0, 1]) / x.shape[-1],
        )
        variance = threshold.also - level**2
        score_variance = threshold.score_se**2 * variance / (level * (1 - level))
    else:
        twice = namespace(critical_value).stack([sign * critical_value] * 2)
        threshold, score_variance = Threshold.known(twice), 0

    job = AlongC(statistic, process, _sampled(process, c), LIMIT_LENGTH)
    count = _Extrapolated(threshold.values)
    smooth = functools.partial(count, smooth=True)
    counts = engine.total(job, run, count, options.is_traced(threshold), smooth, _BOUNDS)
    xp = namespace(counts)
    low, power, high, square = (counts[:, i] / run.reps for i in range(4))
    variance = xp.maximum(square - power**2, 0) / run.reps
    variance = variance + ((high - low) / (2 * samples.SPREAD)) ** 2 * score_variance
    se = xp.sqrt(variance if xp is np else lax.stop_gradient(variance))
    value = sign * (2 * threshold.values[0, 1] - threshold.values[1, 1])
    return Figures(xp.clip(power, 0, 1), se, counts[:, 4].astype(int), value)
