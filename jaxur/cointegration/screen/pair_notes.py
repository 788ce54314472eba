"""The warning and the notes of a screen of pairs."""

from collections.abc import Sequence

import numpy as np

from jaxur.cointegration.screen.tiles import Band
from jaxur.data.batch import Batch
from jaxur.data.gaps import in_a_gap
from jaxur.inference.reports import faults
from jaxur.inference.resampling.fitting import Sharing, levinson
from jaxur.inference.resampling.selection import inflation
from jaxur.numerics.series import align, screen
from jaxur.numerics.status import REPORTING, Status, warn
from jaxur.numerics.sums import filtered, lagged_products
from jaxur.numerics.trend import ols_detrend
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Label
from jaxur.runtime.arrays import on_numpy

_CHECKED, _LONGEST = 32, 2048  # series and periods
_UNEVEN = 1.15  # the inflation of an autocorrelation's variance, over all those series
_HORIZON, _REVERTING, _SHARE = 8, -2.5, 0.2  # a variance ratio, its score, and the series with one


class Faults:
    """A tally of the pairs of usable series that were asked for and have no statistic."""

    def __init__(self, series: np.ndarray, names: Sequence[Label] | None, min_overlap: int) -> None:
        self.series, self.names, self.min_overlap = series, names, min_overlap
        self.found: dict[int, tuple[int, int, int]] = {}

    def add(self, band: Band) -> None:
        (rows, columns, pairs, _), ok = band, self.series == 0
        bad = (pairs.status != 0) & (pairs.status != Status.NOT_TESTED) & (rows[:, None] != columns)
        bad &= ok[rows, None] & ok[columns] & (pairs.length >= self.min_overlap)
        for code in np.unique(pairs.status[bad]).tolist():
            marked = bad & (pairs.status == code)
            i, j = np.unravel_index(marked.argmax(), marked.shape)
            count, *first = self.found.get(code, (0, int(rows[i]), int(columns[j])))
            self.found[code] = count + int(marked.sum()), first[0], first[1]

    def report(self) -> None:
        """Issue one warning about the unusable series and those pairs."""
        names, lines = self.names or range(len(self.series)), []
        if unusable := np.count_nonzero(self.series):
            lines += [f"{unusable} of {len(self.series)} series have no statistic"]
            lines += faults(self.series, None if self.names is None else tuple(self.names))
        for code, (count, i, j) in sorted(self.found.items()):
            which = f"such as {names[i]!r} on {names[j]!r}"
            lines.append(f"{count:,} pairs have no statistic, {which}: {Status(code).message}")
        if lines and REPORTING.get():
            warn("\n  ".join(lines))


def of_gaps(batch: Batch, rule: str | None) -> list[str]:
    """Name the series whose gaps the rule has dealt with."""
    if rule is None or not (marked := in_a_gap(~np.isnan(np.asarray(batch.values))).any(-1)).any():
        return []
    places = np.flatnonzero(marked.reshape(-1, marked.shape[-1]).any(0)).tolist()
    names = options.listing([batch.names[i] if batch.names else i for i in places], 60)
    what = "skip those periods" if rule == "skip" else "keep their longest unbroken stretch"
    return [f"Because of gaps in series {names}, some pairs {what}; see their overlap."]


def _causes(values: AnyArray, lags: int) -> tuple[bool, bool]:
    """Return whether the changes' volatility is uneven, and whether they revert beyond the lags."""
    series = screen(*align(values.T), 2 * (_HORIZON + lags), float(np.finfo(float).eps))
    length: AnyArray = np.where(series.status == 0, series.length - 1, 0)
    x = series._replace(length=length).with_values(np.roll(series.values, -1, 0) - series.values)
    x, used = ols_detrend(x, 1), length > 0
    factor = inflation(x, Sharing(True))[0]
    ar = levinson(lagged_products(x.values, max(lags, 1)), length * 0 + lags, 0 * x.noise)[0]
    products = lagged_products(x.with_values(filtered(x.values, ar)).values, _HORIZON - 1)
    weights = 2 - 2 * np.arange(1, _HORIZON) / _HORIZON
    score = weights @ products[1:] / products[0] * np.sqrt(length / factor / (weights @ weights))
    reverts = (score[used] < _REVERTING).sum() > _SHARE * used.sum()
    return bool(factor > _UNEVEN + 3 / np.sqrt(max(length.sum(), 1))), bool(reverts)


def doubts(values: np.ndarray, lags: int) -> list[str]:
    """Say if some of the series ``(N, T)`` have errors for which the table's p-values fail."""
    places = np.linspace(0, len(values) - 1, min(_CHECKED, len(values))).astype(int)
    if values.shape[1] < 2 * (_HORIZON + lags):
        return []
    part = values[places, -_LONGEST:].astype(float)
    # A gap is closed up, which is harmless here.
    part = np.take_along_axis(part, np.argsort(np.isnan(part), axis=1, kind="stable"), 1)
    uneven, reverts = on_numpy(_causes, part, lags)
    causes = ["changing volatility"] * uneven + ["serial correlation"] * reverts
    return [
        f"Any discoveries are in doubt: the {' and '.join(causes)} of these series can make many "
        'unrelated pairs look cointegrated. Use pvalue="robust".'
    ] * bool(causes)
