"""The series that are at fault where a unit is left out of a panel of systems."""

from collections.abc import Iterable, Iterator

import numpy as np

from jaxur.cointegration.system_jobs import culprit
from jaxur.data.batch import Batch
from jaxur.numerics.status import Status
from jaxur.panel.left_out import Demands, report_units
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray


def _causes(batch: Batch, status: AnyArray, variables: tuple[str, ...]) -> Iterator[str]:
    status = np.asarray(status)
    for place in np.argwhere((status == Status.DEGENERATE) | (status == Status.COLLINEAR))[:3]:
        fault = Status(status[index := tuple(place.tolist())])
        if (column := culprit(np.asarray(batch.values[index]), fault)) is not None:
            name = batch.names[index[-1]] if batch.names else index if index[1:] else index[0]
            what = "is constant, a straight line or a single step"
            what = "is collinear with the other series" if fault == Status.COLLINEAR else what
            yield f"in unit {name!r}, {variables[column]!r} {what}"


def report_systems(
    batch: Batch,
    status: AnyArray,
    demands: Demands,
    variables: tuple[str, ...],
    advice: Iterable[str] = (),
) -> AnyArray:
    """Call ``report_units`` for a panel of systems, and name the series that is at fault."""
    if options.is_traced(status) or not np.any(status):
        return report_units(batch, status, demands)
    marks = np.where(np.isnan(np.asarray(batch.values)).any(-1), np.nan, 0)
    causes = [*_causes(batch, status, variables), *advice]
    return report_units(batch._replace(values=marks), status, demands, causes)
