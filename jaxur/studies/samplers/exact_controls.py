"""Control variates: a sibling of the test, on the same paths, whose rejection rates are exact."""

import numpy as np
from jax import Array

from jaxur.distributions.normal import special
from jaxur.distributions.test import Test
from jaxur.numerics.lags import Lags
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.trend import TERMS
from jaxur.runtime.aliases import AnyArray, ProcessLike
from jaxur.runtime.pytree import Node
from jaxur.simulation.components import LocalLevel
from jaxur.simulation.processes import LocalToUnity
from jaxur.studies import exact
from jaxur.studies.samplers.problems import Problem
from jaxur.studies.samplers.tally import Unsuited
from jaxur.unitroot.adf import adf_test
from jaxur.unitroot.kpss import kpss_test


class _Rejections(Node):
    sibling: Test
    points: AnyArray
    sign: int

    def __call__(self, paths: Array) -> Array:
        return self.sign * (self.sibling(paths)[None] - self.points[:, None]) < 0


def _sibling(test: Test, process: ProcessLike) -> Test | None:
    """Find a close test with an exact law. It ignores the same terms, to share the weights."""
    terms = test.null.terms
    if test.null.invariant_terms != terms:
        return None
    trend = list(TERMS)[terms]
    if process == LocalLevel():
        return kpss_test(trend, Bandwidth("bartlett", "fixed", 0)) if terms else None
    if process not in (LocalToUnity(), LocalToUnity(initial="stationary")):
        return None
    closest = test.extras.exact_sibling
    return adf_test(trend, Lags("fixed", 0), "rho") if closest is None else closest()


def exact_controls(problem: Problem) -> tuple[_Rejections, np.ndarray]:
    """Return a sibling test's rejections at and around the levels, and their rates at each root."""
    test, process = problem.test, problem.process._replace(c=0.0)
    if test is None or (sibling := _sibling(test, process)) is None:
        raise Unsuited("no statistic with an exact law is close to this test and process")
    if test.extras.exact_form is not None:
        raise Unsuited("the test has an exact law of its own, which method='exact' gives")
    scores = special(np).ndtri(problem.cuts.levels)
    scores = np.linspace(scores.min() - 0.4, scores.max() + 0.4, 3 if len(scores) == 1 else 8)
    upper = sibling.null.sides.tail == "right"
    model = exact.Model(sibling, getattr(process, "initial", None) == "stationary")
    points = model.quantile(problem.nobs, special(np).ndtr(scores), problem.c[0], upper)
    rates = model.tail(problem.nobs, points[:, None], problem.c, upper)
    return _Rejections(sibling, points, -1 if upper else 1), rates
