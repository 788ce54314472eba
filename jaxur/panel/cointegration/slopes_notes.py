"""Quick checks of whether the intervals of one panel's slopes can be trusted."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from jaxur.cointegration.residual.corrections import Influence, VectorEstimates
from jaxur.data.batch import Batch
from jaxur.distributions import normal
from jaxur.runtime import options
from jaxur.trends.ols import OLSResult

_UNITS, _PERIODS = 100, 1024  # the most that are looked at
_REACH = 2  # further leads and lags of the changes of x
_LEVEL = 0.02
_INFLATION = 0.25  # of a slope's variance


def _standardised(values: np.ndarray) -> np.ndarray:
    """Centre series with NaN for missing values, and scale each to a sum of squares of 1."""
    seen = np.isfinite(values)
    values = np.where(seen, values, 0)
    values = values / np.maximum(np.abs(values).max(-1, keepdims=True), 1e-300)
    means = values.sum(-1, keepdims=True) / np.maximum(seen.sum(-1, keepdims=True), 1)
    values = np.where(seen, values - means, 0)
    return np.asarray(values / np.sqrt(np.maximum((values**2).sum(-1, keepdims=True), 1e-20)))


class Symptoms(NamedTuple):
    """The standardised errors and changes of x of a panel's first usable units."""

    errors: np.ndarray  # (N, T), of the regression that gave the slopes
    uncorrected: np.ndarray  # those that a correction for the changes of x has yet to act on
    changes: np.ndarray  # (k, N, T)
    units: int  # in the whole panel
    covered: tuple[int, ...] | None  # the lags and the leads of the changes in the regressions

    @classmethod
    def of(cls, batch: Batch, fits: VectorEstimates, units: OLSResult, dynamic: bool) -> "Symptoms":
        """Gather them from the units' fits, which have leads and lags if they are ``dynamic``."""
        usable, length = np.flatnonzero(np.asarray(units.status) == 0), batch.values.shape[1]
        errors = np.asarray(cast(Influence, fits.influence).errors)[:, :length]
        shifts = (int(np.median(np.asarray(a)[usable])) for a in (fits.lags, fits.leads))
        covered = tuple(shifts) if dynamic else None
        part = usable[:_UNITS], slice(-_PERIODS, None)
        x = np.asarray(batch.values)[part][..., 1:].astype(float)
        changes = _standardised(np.diff(np.moveaxis(x, -1, 0), prepend=np.nan))
        errors = _standardised(np.where(errors[part] == 0, np.nan, errors[part]).astype(float))
        plain = errors if covered else _standardised(np.asarray(units.residuals, float)[part])
        return cls(errors, plain, changes, len(usable), covered)

    def of_bias(self, regressors: Sequence[str], needed: int) -> list[str]:
        """Name the regressors whose changes move with the errors, at shifts that are left out.

        That is what biases a slope. The standard error is clustered by unit or by period. A
        correction needs units of so many periods.
        """
        (count, length), (lags, leads) = self.errors.shape, self.covered or (-1, 0)
        room = max(lags, leads) + _REACH
        padded = np.pad(self.changes, ((0, 0), (0, 0), (room, room)))
        sides = (range(-lags - _REACH, -lags), range(leads + 1, leads + 1 + _REACH))
        shifted = [sum(padded[..., room + j :][..., :length] for j in side) for side in sides]
        terms = self.uncorrected * np.array(shifted)
        variances = (terms.sum(axis).var(-1, ddof=1) * n for axis, n in ((3, count), (2, length)))
        edge = normal.special(np).stdtrit(count - 1, 1 - _LEVEL / 4 / len(self.changes))
        marked = (terms.sum((2, 3)) ** 2 > edge**2 * np.maximum(*variances) + 1e-12).any(0)
        advice = "Pass bias_correction=True."
        if np.median((self.changes[0] != 0).sum(1)) + 1 < needed:
            advice = (
                f"The units are too short for bias_correction=True, which needs {needed} periods."
            )
        names = [regressors[i] for i in np.flatnonzero(marked).tolist()]
        return [
            f"The errors move with the changes of {options.listing(names)}, which biases each "
            f"unit's slopes, and more units do not shrink that. {advice}"
        ] * bool(names)

    def of_dependence(self) -> list[str]:
        """Say if the units' errors and regressors are both correlated enough to matter."""
        errors = self.errors
        for own in self.changes:  # or its chance correlations would be in the errors too
            errors = errors - own * (own * errors).sum(1, keepdims=True)
        count, of_errors = len(errors), errors @ errors.T
        products = of_errors * (self.changes @ self.changes.mT) * (1 - np.eye(count))
        scale = (self.units - 1) / (count * (count - 1))
        excess, chance = products.sum((1, 2)), 3 * np.sqrt(2 * (products**2).sum((1, 2)))
        if not (marked := (excess * scale > _INFLATION) & (excess > chance)).any():
            return []
        factor = np.sqrt(1 + scale * excess[marked].max())
        return [
            f"The units share shocks, so the standard errors are too small by a factor of about "
            f'{factor:.1f}. Pass covariance="robust".'
        ]
