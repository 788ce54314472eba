"""From the user's panel to a result."""

from typing import Any, NamedTuple

import jax
import numpy as np

from jaxur.data import frames, long_form
from jaxur.data.batch import Batch, as_batch
from jaxur.data.time_names import shown
from jaxur.distributions import null
from jaxur.distributions.procedure import Estimate
from jaxur.inference import batching
from jaxur.inference.apply import Request, faults, parse_pvalue, result_fields
from jaxur.inference.result import TestResult
from jaxur.numerics.status import REPORTING, Status, warn
from jaxur.panel.dependence import cd_result
from jaxur.panel.panel_procedure import PanelProcedure
from jaxur.panel.pooled import EachUnit, Pooled, UnitFigures
from jaxur.panel.result import PanelResult
from jaxur.runtime import options
from jaxur.runtime.precision import namespace


def as_panel(y: Any) -> Batch:
    """``(..., N, T)``, from an array, a wide frame or a long one."""
    if frames.is_frame(y) and (wide := long_form.widened(frames.as_pandas(y))) is not None:
        y = long_form.one_variable(wide)
    batch = as_batch(y, -1)
    if batch.values.ndim < 2 or batch.values.shape[-2] < 2:
        raise ValueError(
            "y must be a panel of 2 or more units: an array (..., N, T), a frame with a column for "
            f"each unit, or a long frame; got the shape {batch.values.shape}"
        )
    return batch


def _first_gap(batch: Batch, status: np.ndarray) -> str:
    place = tuple(np.argwhere(status == Status.GAP)[0].tolist())
    missing = np.isnan(np.asarray(batch.values[place]))
    i = int(np.argmax(missing & (np.cumsum(~missing) > 0)))
    name = place[0] if len(place) == 1 else place
    name, when = (name, i) if batch.names is None else (batch.names[place[0]], batch.dates[i])
    return f"unit {name!r} has no value for the period {shown(when)}"


def report_units(batch: Batch, status: Any) -> None:
    """Warn of the units that are left out, and raise if a single panel has fewer than two left."""
    if options.is_traced(status) or not ((status := np.asarray(status)).any() and REPORTING.get()):
        return
    lines = faults(status, batch.names)
    if (status == Status.GAP).any():
        lines.append(_first_gap(batch, status))
    if batch.names is None and (status == Status.TOO_SHORT).all():
        lines.append("a panel is (N, T), with time on its last axis")
    if status.ndim == 1 and np.count_nonzero(status == 0) < 2:
        raise ValueError(
            "cannot use y: fewer than 2 of its units are usable\n  " + "\n  ".join(lines)
        )
    warn(
        f"{np.count_nonzero(status)} of {status.size} units are left out (see .units.status)\n  "
        + "\n  ".join(lines)
    )


class Units(NamedTuple):
    batch: Batch
    figures: UnitFigures
    lengths: Any  # 0 for a unit that is left out


def each_unit(test: Pooled, y: Any) -> Units:
    batch = as_panel(y)
    found, length = batching.estimate(EachUnit(test.scorer), batch, batch.on_host)
    report_units(batch, found.estimate.status)
    return Units(batch, found, namespace(length).where(found.estimate.status == 0, length, 0))


def panel_result(
    test: PanelProcedure,
    units: TestResult,
    stat: Any,
    pvalue: str | None,
    law: null.Null | None,
    unadjusted: Any = None,
    dependence: TestResult | None = None,
) -> PanelResult:
    """A panel with fewer than two units, or with no statistic, is too short."""
    xp = namespace(stat)
    count = xp.asarray((units.status == 0).sum(-1))
    status = xp.where((count < 2) | xp.isnan(stat), Status.TOO_SHORT.value, 0).astype(np.int32)
    lags, nobs = xp.where(status, -1, units.lags.max(-1)), xp.where(status, 0, units.nobs.sum(-1))
    found = Estimate(xp.where(status, xp.nan, stat), lags, nobs, status)
    return PanelResult(
        **result_fields(test, found, None, 0, pvalue, None, law),
        units=units,
        count=count,
        unadjusted=xp.where(status, xp.nan, stat if unadjusted is None else unadjusted),
        dependence=dependence,
    )


def pooled_result(
    test: Pooled,
    units: TestResult,
    measures: Any,
    constants: Any,
    pvalue: str | None,
    law: null.Null | None,
    dependence: TestResult | None,
) -> PanelResult:
    xp, ok = namespace(measures), units.status == 0
    known = None if units.pvalue is None else xp.where(ok, units.pvalue, 0.5)
    scores = test.scores(xp.where(ok[..., None], measures, 1), known)
    # The sums of a panel with no units are those of stand-ins, which keeps its gradient finite.
    used = ok | ~ok.any(-1, keepdims=True)
    sums, count = xp.where(used[..., None], scores, 0).sum(-2), used.sum(-1).astype(scores.dtype)
    with np.errstate(all="ignore"):
        stat = test.pool(sums, count, xp.asarray(constants, sums.dtype))
        unadjusted = test.unadjusted(sums, count)
    return panel_result(test, units, xp.asarray(stat), pvalue, law, unadjusted, dependence)


def apply_pooled(test: Pooled, y: Any, pvalue: str | None) -> Any:
    parse_pvalue(pvalue)
    if y is Request:
        return Request(test, pvalue)
    batch, found, lengths = each_unit(test, y)
    (count, longest), own = batch.values.shape[-2:], test.unit_pvalue(pvalue)
    test = test._replace(units=count)
    units = TestResult(
        **result_fields(test.unit, found.estimate, lengths, longest, own, batch.names)
    )
    law = None
    if pvalue is not None:
        usable = (lengths > 0).sum(-1)
        law = test.law(lengths, longest) if pvalue == "finite" else test.limit_law(usable)
    constants, dependence = test.constants(lengths, longest), cd_result(batch, found.residuals)
    result = pooled_result(test, units, found.measures, constants, pvalue, law, dependence)
    return batch.like_input(jax.tree.map(np.asarray, result)) if batch.on_host else result
