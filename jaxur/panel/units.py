"""A panel's findings, from those of its units."""

import functools
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxur.data.batch import Batch
from jaxur.data.time_names import shown
from jaxur.distributions import null
from jaxur.distributions.procedure import Estimate
from jaxur.inference import batching
from jaxur.inference.apply import Findings, findings_of
from jaxur.inference.reports import faults, remedy_for
from jaxur.inference.result import TestResult
from jaxur.numerics.status import REPORTING, Status, warn
from jaxur.panel import cumulants
from jaxur.panel.dependence import by_period, cd_result
from jaxur.panel.panel_procedure import PanelProcedure
from jaxur.panel.pooled import EachUnit, Pooled
from jaxur.panel.result import PanelResult
from jaxur.runtime import options
from jaxur.runtime.blocks import slabs
from jaxur.runtime.boundary import public
from jaxur.runtime.precision import namespace


class Needs(NamedTuple):
    """What a test or an estimator asks of a panel, and what would let it take shorter units."""

    periods: int
    remedy: str
    units: int = 2

    @classmethod
    def of(cls, test: PanelProcedure) -> "Needs":
        return cls(test.shortest, remedy_for(test))


def _first_gap(batch: Batch, status: np.ndarray) -> str:
    place = tuple(np.argwhere(status == Status.GAP)[0].tolist())
    missing = np.isnan(np.asarray(batch.values[place]))
    i = int(np.argmax(missing & (np.cumsum(~missing) > 0)))
    name = place[0] if len(place) == 1 else place
    name, when = (name, i) if batch.names is None else (batch.names[place[0]], batch.dates[i])
    return f"unit {name!r} has no value for the period {shown(when)}"


def report_units(batch: Batch, status: Any, needs: Needs, causes: Iterable[str] = ()) -> Any:
    """Warn of the units that are left out, and raise if a single panel has fewer than two left.

    It returns their statuses, which tell an outlier from a lack of data. ``causes`` are further
    lines, which are read only if some unit is left out.
    """
    if batch.outliers is not None:
        status = namespace(status).where(batch.outliers.units, Status.OUTLIER.value, status)
        causes = [batch.outliers.cause, *causes] if batch.outliers.cause else causes
    if not options.is_traced(status) and REPORTING.get() and np.any(status):
        _report(batch, np.asarray(status), needs, causes)
    return status


def _report(batch: Batch, status: np.ndarray, needs: Needs, causes: Iterable[str]) -> None:
    lines = [*faults(status, batch.names, needs.remedy), *causes]
    if (status == Status.GAP).any():
        lines.append(_first_gap(batch, status))
    if (status == Status.TOO_SHORT).any():
        lines.append(f"a unit needs {needs.periods:,} periods")
    count, length = batch.values.shape[-2:]
    if batch.names is None and length < needs.periods <= count:
        lines.append("a panel is (N, T), with time on its last axis")
    if status.ndim == 1 and np.count_nonzero(status == 0) < needs.units:
        fewer = f"cannot use y: fewer than {needs.units} of its units are usable"
        raise ValueError("\n  ".join([fewer, *lines]))
    warn(
        f"{np.count_nonzero(status)} of {status.size} units are left out (see .units.status)\n  "
        + "\n  ".join(lines)
    )


class Units(NamedTuple):
    estimate: Estimate
    measures: Any
    lengths: Any  # 0 for a unit that is left out
    dependence: TestResult


def each_unit(test: Pooled, batch: Batch) -> Units:
    """The units go through in slabs, and only the sums of their residuals are kept."""
    parts, totals = [], []
    for values in slabs(batch.values, -2):
        own, length = batching.estimate(EachUnit(test.scorer), Batch(values, None), batch.on_host)
        parts.append((own.estimate, own.measures, length))
        totals.append(by_period(values, own.residuals))
    joined = functools.partial(np.concatenate, axis=batch.values.ndim - 2)
    found, measures, length = jax.tree.map(lambda *a: joined(a), *parts) if parts[1:] else parts[0]
    found = found._replace(status=report_units(batch, found.status, Needs.of(test)))
    lengths = namespace(length).where(found.status == 0, length, 0)
    return Units(found, measures, lengths, cd_result(totals))


def panel_findings(
    test: PanelProcedure,
    units: TestResult,
    stat: Any,
    law: null.Null | None,
    unadjusted: Any = None,
    dependence: TestResult | None = None,
    kind: Callable[..., PanelResult] = PanelResult,
) -> Findings:
    """A panel with fewer than two units, or with no statistic, is too short."""
    xp = namespace(stat)
    count = xp.asarray((units.status == 0).sum(-1))
    status = xp.where((count < 2) | xp.isnan(stat), Status.TOO_SHORT.value, 0).astype(np.int32)
    lags, nobs = xp.where(status, -1, units.lags.max(-1)), xp.where(status, 0, units.nobs.sum(-1))
    found = Estimate(xp.where(status, xp.nan, stat), lags, nobs, status)
    unadjusted = xp.where(status, xp.nan, stat if unadjusted is None else unadjusted)
    own = {"units": units, "count": count, "unadjusted": unadjusted, "dependence": dependence}
    found, own = jax.tree.map(np.asarray, (found, own)) if xp is np else (found, own)
    return Findings(test, found, law=law, build=functools.partial(kind, **own))


def pooled_findings(
    test: Pooled,
    units: TestResult,
    measures: Any,
    constants: Callable[[], Any],
    law: null.Null | None,
    dependence: TestResult | None,
    kind: Callable[..., PanelResult] = PanelResult,
) -> Findings:
    """With no law, a statistic whose ``constants`` are in no table waits until it is read."""
    xp, ok = namespace(measures), units.status == 0
    known = None if units.pvalue is None else xp.where(ok, units.pvalue, 0.5)
    scores = test.scores(xp.where(ok[..., None], measures, 1), known)
    # The sums of a panel with no units are those of stand-ins, which keeps its gradient finite.
    used = ok | ~ok.any(-1, keepdims=True)

    def findings(given: Any) -> Findings:
        stat, unadjusted = test.combined(scores, used, given)
        return panel_findings(test, units, xp.asarray(stat), law, unadjusted, dependence, kind)

    try:
        with cumulants.from_tables_alone(law is None and xp is np):
            return findings(constants())
    except cumulants.NeedsSimulation:
        found = findings(None)
        later = public(lambda: findings(constants()).estimate.stat)
        return found._replace(build=lambda **fields: found.build(**fields)._deferred(later))


@findings_of.register
def _of_pooled(test: Pooled, batch: Batch, pvalue: str | None) -> Findings:
    found, measures, lengths, dependence = each_unit(test, batch)
    count, longest = batch.values.shape[-2:]
    test = test._replace(units=count)
    each = Findings(test.unit, found, lengths, longest, names=batch.names)
    units, law = each.result(test.unit_pvalue(pvalue)), None
    if pvalue is not None:
        law = (test.law if pvalue == "finite" else test.limit_at)(lengths, longest)
    constants = functools.partial(test.constants, lengths, longest)
    return pooled_findings(test, units, measures, constants, law, dependence)
