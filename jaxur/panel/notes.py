"""Notes on what decides the result of a panel test."""

from typing import Any

import numpy as np

from jaxur.data.batch import Batch
from jaxur.distributions import normal
from jaxur.distributions.test import Test
from jaxur.numerics.lags import Lags, short_rule
from jaxur.runtime import options

_LEVEL = 0.05
_FEW = 5  # at most one unit in so many
_EXTREME = 0.1  # over the number of units, as a p-value


def wide_search(test: Test, batch: Batch, status: np.ndarray) -> list[str]:
    """Say if a lag rule's default bound is over a quarter of the usual unit's length."""
    rule = test.needs.tuning
    if not isinstance(rule, Lags) or rule.value is not None or test.kind.time_axis != -1:
        return []
    first = (0,) * (status.ndim - 1)
    if not len(lengths := np.isfinite(np.asarray(batch.values[first])).sum(-1)[status[first] == 0]):
        return []
    length = int(np.median(lengths))
    if 4 * (most := int(test.needs.order(length))) <= length:
        return []
    fewer = max(int(short_rule(np.asarray(length))) - 2, rule.least, 1)
    return [
        f"lags={rule.rule!r} allows up to {most} lags in units of only {length} periods, which "
        f"costs the test much of its power. Pass a small bound, such as max_lags={fewer}."
    ]


def driving_units(batch: Batch, result: Any, *inputs: Any) -> list[str]:
    """Name the few extreme units of one panel that rejects, if the others show nothing.

    This is for a test that adds up its units' own statistics or p-values.
    """
    units = result.units
    has_pvalues = units.pvalue is not None and result.pvalue is not None
    if np.ndim(result.status) or not (has_pvalues and result.pvalue < _LEVEL):
        return []
    pvalues = np.where(np.asarray(units.status) == 0, units.pvalue, np.nan)
    count = int((usable := ~np.isnan(pvalues)).sum())
    extreme = pvalues < _EXTREME / max(count, 1)
    if count < _FEW or not 0 < extreme.sum() <= count // _FEW:
        return []
    scores = normal.quantile(np.minimum(pvalues[usable & ~extreme], 1 - 1e-6))
    if (rest := float(normal.cdf(scores.sum() / np.sqrt(len(scores))))) < _LEVEL:
        return []
    names = [units.names[i] if units.names else int(i) for i in np.flatnonzero(extreme)]
    return [
        f"The rejection is driven by unit{'s' * (len(names) > 1)} {options.listing(names, 100)}. "
        f"The p-values of the other {len(scores)} combine to {rest:.2f}; see .units."
    ]
