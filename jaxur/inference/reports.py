"""Errors and warnings for the series that have no statistic."""

from typing import Any

import numpy as np

from jaxur.data.batch import Batch
from jaxur.distributions.test import Test
from jaxur.numerics.status import FEWER_LAGS, REPORTING, Status, explanation, warn
from jaxur.runtime import options
from jaxur.runtime.aliases import Label


def faults(
    status: np.ndarray, names: tuple[Label, ...] | None, remedy: str = FEWER_LAGS
) -> list[str]:
    """Return a line for each kind of fault in a batch, with the first few series that have it."""
    lines = []
    for code in np.unique(status[status != 0]):
        where = np.argwhere(status == code)
        labels = [i[0] if len(i) == 1 else tuple(i) for i in where[:3].tolist()]
        shown = labels if names is None else [names[i] for i in where[:3, 0]]
        more = f" and {len(where) - 3} more" if len(where) > 3 else ""
        lines.append(f"{options.listing(shown)}{more}: {explanation(Status(code), remedy)}")
    return lines


def remedy_for(test: Test) -> str:
    """Say what would let a test take a shorter series, among the options that it has."""
    given: dict[str, Any] = test.key.options
    tuning, less = test.needs.tuning, ["more observations"]
    less += [tuning.less] if tuning is not None and test.needs.order(0) > 0 else []
    others = given.get("regressors", given.get("covariates", given.get("series", 1) - 1))
    less += ["fewer series"] * (isinstance(others, int) and others > 1)
    less += ["fewer trend terms"] * (given.get("trend") in ("ct", "ctt"))
    return f"use {', or '.join(less)}"


def report_failed_series(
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
