"""Errors and warnings for the series that have no statistic."""

from typing import Any

import numpy as np

from jaxur.data.batch import Batch
from jaxur.distributions.procedure import Procedure
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.status import FEWER_LAGS, REPORTING, Status, explanation, warn
from jaxur.runtime import options


def faults(
    status: np.ndarray, names: tuple[Any, ...] | None, remedy: str = FEWER_LAGS
) -> list[str]:
    """A line for each kind of fault in a batch, with the first few series that have it."""
    lines = []
    for code in np.unique(status[status != 0]):
        where = np.argwhere(status == code)
        labels = [i[0] if len(i) == 1 else tuple(i) for i in where[:3].tolist()]
        shown = labels if names is None else [names[i] for i in where[:3, 0]]
        more = f" and {len(where) - 3} more" if len(where) > 3 else ""
        lines.append(f"{options.listing(shown)}{more}: {explanation(Status(code), remedy)}")
    return lines


def remedy_for(test: Procedure) -> str:
    """What would let a test take a shorter series, among the options that it has."""
    order = int(test.order(0))
    less = ["a smaller bandwidth" if isinstance(test.tuning, Bandwidth) else "fewer lags"] * (
        order > 0
    )
    less += ["fewer series"] * (getattr(test, "dim", 0) > 2) + ["fewer trend terms"] * (
        test.trend in ("ct", "ctt")
    )
    return f"use {', or '.join(['more observations', *less])}"


def report(
    batch: Batch,
    status: np.ndarray,
    too_short: str = "",
    noun: str = "series",
    remedy: str = FEWER_LAGS,
) -> None:
    """Raise for a single bad series, and warn once for a batch that has any."""
    if not (status.any() and REPORTING.get()):
        return
    if status.ndim == 0:
        name = "y" if batch.names is None else f"series {batch.names[0]!r}"
        fault = Status(int(status))
        detail = too_short if fault == Status.TOO_SHORT else ""
        raise ValueError(f"cannot use {name}: {explanation(fault, remedy)}{detail}")
    lines = faults(status, batch.names, remedy)
    if batch.names is None and noun == "series" and (status == Status.TOO_SHORT).all():
        lines.append("time is the last axis of an array; pass axis=0 if it runs down the rows")
    warn(
        f"{np.count_nonzero(status)} of {status.size} {noun} have no statistic (see .status)\n  "
        + "\n  ".join(lines)
    )
