"""Errors and warnings for the units that are left out of a panel."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from jaxur.data.batch import Batch
from jaxur.data.time_names import format_period
from jaxur.distributions.test import Test
from jaxur.inference.reports import faults, remedy_for
from jaxur.numerics.status import REPORTING, Status, warn
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.precision import namespace


class Demands(NamedTuple):
    """What a test or an estimator asks of a panel, and what would let it take shorter units."""

    periods: int
    remedy: str
    units: int = 2

    @classmethod
    def of(cls, test: Test) -> "Demands":
        return cls(test.needs.shortest, remedy_for(test))


def _first_gap(batch: Batch, status: np.ndarray) -> str:
    place = tuple(np.argwhere(status == Status.GAP)[0].tolist())
    missing = np.isnan(np.asarray(batch.values[place]))
    i = int(np.argmax(missing & (np.cumsum(~missing) > 0)))
    name = place[0] if len(place) == 1 else place
    name, when = (name, i) if batch.names is None else (batch.names[place[0]], batch.dates[i])
    return f"unit {name!r} has no value for the period {format_period(when)}"


def report_units(
    batch: Batch, status: AnyArray, demands: Demands, causes: Iterable[str] = ()
) -> AnyArray:
    """Warn of the units that are left out, and raise if a single panel has fewer than two left.

    It returns their statuses, which tell an outlier from a lack of data. ``causes`` are further
    lines, which are read only if some unit is left out.
    """
    if batch.outliers is not None:
        status = namespace(status).where(batch.outliers.units, Status.OUTLIER.value, status)
        causes = [batch.outliers.cause, *causes] if batch.outliers.cause else causes
    if not options.is_traced(status) and REPORTING.get() and np.any(status):
        _report(batch, np.asarray(status), demands, causes)
    return status


def _report(batch: Batch, status: np.ndarray, demands: Demands, causes: Iterable[str]) -> None:
    lines = [*faults(status, batch.names, demands.remedy), *causes]
    if (status == Status.GAP).any():
        lines.append(_first_gap(batch, status))
    if (status == Status.TOO_SHORT).any():
        lines.append(f"a unit needs {demands.periods:,} periods")
        lines += batch.notes
    count, length = batch.values.shape[-2:]
    if batch.names is None and length < demands.periods <= count:
        lines.append("a panel is (N, T), with time on its last axis")
    if status.ndim == 1 and np.count_nonzero(status == 0) < demands.units:
        fewer = f"cannot use y: fewer than {demands.units} of its units are usable"
        raise ValueError("\n  ".join([fewer, *lines]))
    warn(
        f"{np.count_nonzero(status)} of {status.size} units are left out (see .units.status)\n  "
        + "\n  ".join(lines)
    )
