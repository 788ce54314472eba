"""From the user's data to a result: the steps that follow every test function's options."""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxur.data.batch import Batch, as_batch
from jaxur.distributions import null
from jaxur.distributions.procedure import Estimate, Procedure
from jaxur.inference import batching
from jaxur.inference.result import Description, TestResult
from jaxur.numerics.status import REPORTING, Status, warn
from jaxur.runtime import options
from jaxur.runtime.precision import namespace


class Request(NamedTuple):
    """A test's parsed options. A test that is given ``Request`` itself as data returns one."""

    procedure: Procedure
    pvalue: str | None


def unwrapped(function: Any) -> Any:
    return unwrapped(function.func) if isinstance(function, functools.partial) else function


def request_of(test: Any, among: Mapping[str, Any]) -> Request | None:
    """The parsed options of one of these tests, or of a partial of one."""
    if not callable(test):
        raise ValueError(
            "test must be a function of one path, such as jaxur.adf or "
            f"functools.partial(jaxur.adf, trend='ct'); got {type(test).__name__}"
        )
    return test(Request) if any(unwrapped(test) is own for own in among.values()) else None


def faults(status: np.ndarray, names: tuple[Any, ...] | None) -> list[str]:
    """A line for each kind of fault in a batch, with the first few series that have it."""
    lines = []
    for code in np.unique(status[status != 0]):
        where = np.argwhere(status == code)
        labels = [i[0] if len(i) == 1 else tuple(i) for i in where[:3].tolist()]
        shown = labels if names is None else [names[i] for i in where[:3, 0]]
        more = f" and {len(where) - 3} more" if len(where) > 3 else ""
        lines.append(f"{options.listing(shown)}{more}: {Status(code).message}")
    return lines


def report(batch: Batch, status: np.ndarray, too_short: str = "", noun: str = "series") -> None:
    """Raise for a single bad series, and warn once for a batch that has any."""
    if not (status.any() and REPORTING.get()):
        return
    if status.ndim == 0:
        name = "y" if batch.names is None else f"series {batch.names[0]!r}"
        fault = Status(int(status))
        detail = too_short if fault == Status.TOO_SHORT else ""
        raise ValueError(f"cannot use {name}: {fault.message}{detail}")
    lines = faults(status, batch.names)
    if batch.names is None and noun == "series" and (status == Status.TOO_SHORT).all():
        lines.append("time is the last axis of an array; pass axis=0 if it runs down the rows")
    warn(
        f"{np.count_nonzero(status)} of {status.size} {noun} have no statistic (see .status)\n  "
        + "\n  ".join(lines)
    )


def estimate_and_report(procedure: Procedure, y: Any, axis: int) -> tuple[Batch, Estimate, Any]:
    """The data, and each series' estimate and length."""
    batch = as_batch(y, axis)
    found, length = batching.estimate(procedure, batch, _on_host(procedure, batch))
    if not options.is_traced(found):
        length = np.asarray(length)
        if np.any(found.status):
            needs = f" (it has {length.max()} observations; {procedure} needs {procedure.shortest})"
            report(batch, np.asarray(found.status), needs)
    return batch, found, length


def _on_host(procedure: Procedure, batch: Batch) -> bool:
    return batch.on_host and not options.is_traced(procedure)


def parse_pvalue(pvalue: Any) -> None:
    options.choice("pvalue", pvalue, ("finite", "asymptotic", None))


def result_fields(
    procedure: Procedure,
    found: Estimate,
    length: Any,
    longest: int,
    pvalue: str | None,
    names: tuple[Any, ...] | None,
    law: null.Null | None = None,
    dates: tuple[Any, ...] | None = None,
) -> dict[str, Any]:
    """Those of a ``TestResult``. The null distribution is looked up, unless it is given."""
    probability, knots, source = None, None, None
    if pvalue is not None:
        xp, ok = namespace(found.stat), found.status == 0
        if law is not None:
            pass
        elif pvalue == "asymptotic":
            law = null.asymptotic(procedure)
        elif options.is_traced(found):
            law = null.finite_traced(procedure, length, longest, found.stat.dtype)
        else:
            length = np.asarray(length)
            law = null.finite(procedure, np.where(ok, length, length.max(initial=0) * ok.any()))
        if xp is not np:
            law = law._replace(knots=xp.asarray(law.knots, found.stat.dtype))
        knots, source = null.masked(procedure, law, xp.asarray(ok))
        probability = xp.asarray(procedure.sides.pvalue(knots, found.stat))
    about = Description.of(procedure, pvalue, names, dates)
    return found._asdict() | {
        "pvalue": probability,
        "_knots": knots,
        "_source": source,
        "_about": about,
    }


def apply_test(procedure: Procedure, y: Any, pvalue: str | None, axis: int) -> Any:
    parse_pvalue(pvalue)
    if y is Request:
        return Request(procedure, pvalue)
    batch, found, length = estimate_and_report(procedure, y, axis)

    dates = None
    if (index := found.break_index) is not None:  # counted in the input, with its padding
        xp, values = namespace(index), batch.values
        start = (
            xp.argmax(~xp.isnan(xp.asarray(values)), -1) if values.size else xp.zeros_like(index)
        )
        found = found._replace(
            break_index=xp.where(index < 0, index, index + start.astype(index.dtype))
        )
        dates = None if batch.dates is None else tuple(batch.dates)

    longest = batch.values.shape[-1]
    result = TestResult(
        **result_fields(procedure, found, length, longest, pvalue, batch.names, dates=dates)
    )
    return batch.like_input(result) if _on_host(procedure, batch) else result
