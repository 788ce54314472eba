"""The statistic of Pesaran's test of cross-sectional dependence, in time linear in N."""

from typing import Any

import numpy as np

from jaxur.distributions import formulas, null
from jaxur.distributions.procedure import Estimate, Procedure
from jaxur.distributions.sides import Sides
from jaxur.inference.apply import Findings
from jaxur.inference.result import TestResult
from jaxur.numerics.lags import Lags
from jaxur.numerics.status import Status
from jaxur.runtime.precision import namespace


class CD(Procedure):
    name = "pesaran_cd"
    title = "Pesaran's CD test"
    sides = Sides("both", positive=True)

    def hypotheses(self) -> tuple[str, str]:
        return "the units' errors are uncorrelated", "they are correlated on average"

    def options(self) -> dict[str, Any]:
        return {"on": "residuals"}


def by_period(values: Any, residuals: Any) -> tuple[Any, Any]:
    """The sum of the residuals in each period, and their number. They start where the data do."""
    xp, length = namespace(residuals), values.shape[-1]
    values = xp.asarray(values)
    residuals, start = residuals[..., :length], xp.argmax(~xp.isnan(values), -1)[..., None]
    if xp is not np or start.any():
        time = xp.arange(length, dtype=start.dtype)[(None,) * (start.ndim - 1)]
        residuals = xp.take_along_axis(residuals, (time - start) % length, -1)
    seen = ~xp.isnan(residuals)
    return xp.where(seen, residuals, 0).sum(-2), seen.sum(-2).astype(residuals.dtype)


def cd_result(totals: list[tuple[Any, Any]]) -> TestResult:
    """The products of all pairs of units' residuals, summed, over the root of their number.

    ``totals`` has ``by_period`` for each of some groups of the units.
    """
    sums, counts = (sum(part[1:], part[0]) for part in zip(*totals, strict=True))
    xp = namespace(sums)
    pairs = (counts * (counts - 1)).sum(-1) / 2
    stat = (sums**2 - counts).sum(-1) / 2 / xp.sqrt(xp.maximum(pairs, 1))
    status = xp.where(pairs > 0, 0, Status.TOO_SHORT.value).astype(np.int32)
    nobs = xp.asarray(counts.sum(-1)).astype(np.int32)
    found = Estimate(xp.where(status, xp.nan, stat), xp.zeros_like(status), nobs, status)
    law = null.Null(formulas.absolute_normal(), np.int32(null.LIMIT))
    return Findings(CD("c", Lags("fixed")), found, law=law).result("asymptotic")
