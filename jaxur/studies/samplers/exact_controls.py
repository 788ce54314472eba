"""Control variates: a sibling of the test, on the same paths, whose rejection rates are exact."""

from typing import Any

import numpy as np
from jax import Array

from jaxur.distributions.normal import special
from jaxur.distributions.procedure import Procedure
from jaxur.numerics.lags import Lags
from jaxur.numerics.long_run import Bandwidth
from jaxur.runtime.pytree import Node
from jaxur.simulation.components import LocalLevel
from jaxur.simulation.processes import LocalToUnity
from jaxur.studies import exact
from jaxur.studies.exact_forms import has_exact_law
from jaxur.studies.samplers.problems import Problem
from jaxur.studies.samplers.tally import Unsuited
from jaxur.unitroot.adf import ADF
from jaxur.unitroot.dfgls import DFGLS
from jaxur.unitroot.kpss import KPSS


class _Rejections(Node):
    sibling: Procedure
    points: Any
    sign: int

    def __call__(self, paths: Array) -> Array:
        return self.sign * (self.sibling(paths)[None] - self.points[:, None]) < 0


def _sibling(test: Procedure, process: Any) -> Procedure | None:
    """It must ignore the same terms as the test, for the test's weights to serve it."""
    if test.trend not in ("n", "c", "ct", "ctt") or test.ignored_terms != test.terms:
        return None
    if process == LocalLevel():
        return KPSS(test.trend, Bandwidth("bartlett", "fixed", 0)) if test.terms else None
    if process not in (LocalToUnity(), LocalToUnity(initial="stationary")):
        return None
    if (cbar := getattr(test, "cbar", None)) is not None:
        return DFGLS(test.trend, Lags("fixed", 0), cbar, "rho")
    return ADF(test.trend, Lags("fixed", 0), "rho")


def exact_controls(problem: Problem) -> tuple[_Rejections, np.ndarray]:
    """The sibling's rejections at and around the levels, and their rates at each root."""
    test, process = problem.procedure, problem.process._replace(c=0.0)
    if test is None or (sibling := _sibling(test, process)) is None:
        raise Unsuited("no statistic with an exact law is close to this test and process")
    if has_exact_law(test):
        raise Unsuited("the test has an exact law of its own, which method='exact' gives")
    scores = special(np).ndtri(problem.cuts.levels)
    scores = np.linspace(scores.min() - 0.4, scores.max() + 0.4, 3 if len(scores) == 1 else 8)
    upper = sibling.sides.tail == "right"
    model = exact.Model(sibling, getattr(process, "initial", None) == "stationary")
    points = model.quantile(problem.nobs, special(np).ndtr(scores), problem.c[0], upper)
    rates = model.tail(problem.nobs, points[:, None], problem.c, upper)
    return _Rejections(sibling, points, -1 if upper else 1), rates
