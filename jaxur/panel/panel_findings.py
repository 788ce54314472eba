"""The findings of a panel test, combined from those of its units."""

import functools

import jax
import numpy as np

from jaxur.distributions.estimate import Estimate
from jaxur.distributions.law import Sample
from jaxur.distributions.test import Test
from jaxur.inference.findings import Findings
from jaxur.inference.result import TestResult
from jaxur.numerics.status import Status
from jaxur.panel import cumulants
from jaxur.panel.pooling import Units, pooling_of
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import on_given_arrays
from jaxur.runtime.boundary import public
from jaxur.runtime.precision import namespace


def _findings(
    test: Test, each: TestResult, units: Units, sample: Sample, stat: AnyArray, unadjusted: AnyArray
) -> Findings:
    """Build a panel's findings from its statistic and its units' results.

    A panel with fewer than two units, or with no statistic, is too short.
    """
    xp = namespace(stat)
    count = xp.asarray((each.status == 0).sum(-1))
    status = xp.where((count < 2) | xp.isnan(stat), Status.TOO_SHORT.value, 0).astype(np.int32)
    lags, nobs = xp.where(status, -1, each.lags.max(-1)), xp.where(status, 0, each.nobs.sum(-1))
    estimate = Estimate(xp.where(status, xp.nan, stat), lags, nobs, status)
    fields = {"units": each, "count": count, "dependence": units.dependence}
    fields["unadjusted"] = xp.where(status, xp.nan, unadjusted)
    if xp is np:
        estimate, fields = jax.tree.map(np.asarray, (estimate, fields))
    shown = pooling_of(test).combine.shows_unadjusted
    build = functools.partial(units.build, **fields, _shows_unadjusted=shown)
    return Findings(test, estimate, sample, build=build)


def pooled_findings(
    test: Test, each: TestResult, units: Units, sample: Sample, pvalue: str | None
) -> Findings:
    """Combine the units, whose results are ``each``, into the findings of their panel.

    With no p-value, a statistic whose constants are in no table waits until it is read.
    """
    pooling, xp, ok = pooling_of(test), namespace(units.measures), each.status == 0
    unit_pvalues = None if each.pvalue is None else xp.where(ok, each.pvalue, 0.5)
    score = on_given_arrays(pooling.scores.score)
    scores = score(xp.where(ok[..., None], units.measures, 1), unit_pvalues)
    # The sums of a panel with no units are those of stand-ins, which keeps its gradient finite.
    used = ok | ~ok.any(-1, keepdims=True)

    def findings(adjusted: bool) -> Findings:
        constants = None
        if adjusted:
            constants = units.given(pooling.constants(test, sample.lengths, sample.longest))
        stat, unadjusted = pooling.combine(scores, used, constants)
        return _findings(test, each, units, sample, xp.asarray(stat), unadjusted)

    try:
        with cumulants.from_tables_alone(pvalue is None and xp is np):
            return findings(adjusted=True)
    except cumulants.NeedsSimulation:
        plain, later = findings(adjusted=False), public(lambda: findings(True).estimate.stat)
        return plain._replace(build=lambda **fields: plain.build(**fields)._deferred(later))
