"""What a study asks of weighted paths: the roots to mix, and how to read its figures from them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jax import Array

from jaxur.distributions.normal import special
from jaxur.distributions.test import Test
from jaxur.runtime.aliases import AnyArray, ProcessLike
from jaxur.simulation.components import LocalLevel
from jaxur.simulation.gaussian import Invariance
from jaxur.simulation.processes import LocalToUnity
from jaxur.studies.rejections import Figures
from jaxur.studies.samplers import interpolation
from jaxur.studies.samplers.interpolation import Nodes
from jaxur.studies.samplers.tally import Cuts, Estimates, Unsuited, standard_error
from jaxur.studies.studied_statistic import Subject, outputs_of

_AT_NULL = 0.15  # the share of a curve's paths that only serves its critical value


class Problem(NamedTuple):
    statistic: Callable[[Array], Array]
    process: ProcessLike
    nobs: int
    c: np.ndarray  # the roots of the mixture, of which the null's comes first
    shares: np.ndarray
    cuts: Cuts
    # The figures, and the largest variance that one plain evaluation of the statistic leaves.
    read: Callable[[Estimates], tuple[Figures, float]]
    invariance: Invariance | None  # None if it has yet to be shown
    test: Test | None = None  # for an exact control
    is_curve: bool = True
    fills_tail: bool = False  # whether its roots are known to reach any level


def at_cuts(
    subject: Subject,
    process: ProcessLike,
    nobs: int,
    c: np.ndarray,
    shares: np.ndarray,
    outputs: tuple[int, ...],
    levels: np.ndarray,
    points: AnyArray,
    read: Callable[[Estimates], tuple[Figures, float]],
) -> Problem:
    """Build the problem of finding each statistic's rejection rates under every root.

    The rates are those beyond the ``points``, or else at the ``levels``.
    """
    upper, levels = np.broadcast_to(subject.upper, outputs).ravel(), levels.reshape(-1)
    if points is not None:
        points = np.broadcast_to(points, (*outputs, len(levels))).reshape(len(upper), -1)
    cuts = Cuts(upper, np.tile(np.arange(len(c)), (len(upper), 1)), levels, points)
    test = subject.parsed.test if subject.parsed else None
    return Problem(subject.decisive, process, nobs, c, shares, cuts, read, subject.invariance, test)


def nodes_for(process: ProcessLike, c: np.ndarray, adjusted: bool) -> tuple[Nodes, np.ndarray]:
    """Return the nodes of a power curve, and each one's share of the paths."""
    nodes = Nodes.spanning(c, 10.0 if isinstance(process, LocalLevel) else -10.0)
    return nodes, nodes.shares(_AT_NULL * adjusted)


def along_curve(
    nodes: Nodes, c: np.ndarray, at_nodes: Figures, variance: np.ndarray, **more: np.ndarray
) -> tuple[Figures, float]:
    """Interpolate the figures at ``c`` from a stack of rates and plain variances at the nodes."""
    curve, order = nodes.curve(series=at_nodes.value, **more), np.argsort(nodes.c)
    power, se, values = interpolation.read(curve, c)
    failed = np.broadcast_to(np.expand_dims(at_nodes.failed, -1), power.shape).copy()
    value = at_nodes.critical_value if values is None else values
    worst = np.interp(c, nodes.c[order], variance.max(0)[order]).max()
    return Figures(power, se, failed, value, curve), worst * (len(c) + 1)


def curve_problem(
    subject: Subject, process: ProcessLike, nobs: int, c: AnyArray, level: AnyArray, value: AnyArray
) -> Problem:
    """Build the problem of finding power beyond the critical ``value``, or if None at ``level``."""
    outputs = outputs_of(subject, process, nobs)
    if value is not None and value.shape not in ((), outputs):
        raise Unsuited("critical_value does not have the statistic's shape")
    nodes, shares = nodes_for(process, c, value is None)

    def read(estimates: Estimates) -> tuple[Figures, float]:
        rates = estimates.rates.reshape(-1, *outputs, len(shares))
        point = estimates.points[0].reshape(outputs) if value is None else value
        at_nodes = Figures(rates, None, estimates.failed.reshape(outputs), point)
        return along_curve(nodes, c, at_nodes, estimates.rate_variance[:, 0])

    points = None if value is None else value[..., None]
    return at_cuts(subject, process, nobs, nodes.c, shares, outputs, level, points, read)


def _ladder(process: ProcessLike, nobs: int, level: float, terms: int) -> np.ndarray:
    """Return the process's own c, and then seven whose paths fill the tail as far as the level."""
    score = max(abs(float(special(np).ndtri(level))), 1.0)
    if isinstance(process, LocalLevel):
        return abs(process.c) + np.linspace(0, np.pi * score * max(terms, 1), 8)
    regressors = terms + getattr(process, "dim", 1) - 1
    # Under the root 1 + c/T, a t statistic is near -sqrt(-c / 2).
    steps = 2 * np.r_[0, np.linspace(1.2, score + 0.35 * regressors + 0.3, 7)] ** 2
    room = max(nobs / getattr(process, "period", 1) + process.c, 0)
    return np.asarray(process.c - steps * min(room / steps[-1], 1))


def levels_problem(
    subject: Subject, process: ProcessLike, nobs: int, levels: AnyArray, points: AnyArray
) -> Problem:
    """Build the problem of finding the rates beyond ``points`` at each of the ``levels``.

    If ``points`` is None, the problem is to find the critical values.
    """
    outputs = outputs_of(subject, process, nobs)
    terms = 1 if subject.invariance is None else subject.invariance.terms
    c, shares = _ladder(process, nobs, levels.min(), terms), np.r_[7, np.ones(7)] / 14

    def read(estimates: Estimates) -> tuple[Figures, float]:
        stack = estimates.points if points is None else estimates.rates
        stack = stack.reshape(-1, *outputs, len(levels))
        value = stack[0] if points is None else stack[0].clip(0, 1)
        figures = Figures(value, standard_error(stack), estimates.failed.reshape(outputs))
        return figures, (
            estimates.point_variance if points is None else estimates.rate_variance
        ).max()

    problem = at_cuts(subject, process, nobs, c, shares, outputs, levels, points, read)
    cuts = problem.cuts._replace(counted=problem.cuts.counted[:, :1])
    fills = problem.test is not None and problem.test.extras.follows_root and subject.tail == "left"
    fills = fills and process == LocalToUnity() and levels.max() <= 0.5
    return problem._replace(cuts=cuts, is_curve=False, fills_tail=bool(fills))
