"""Known breaks in a VAR's constant or trend (Johansen, Mosconi and Nielsen 2000).

Each regime has its own restricted constant under ``trend="rc"``. Under ``"rt"`` it has its own
restricted trend, and its own free constant. The first lags + 1 observations of each regime are its
starting values.
"""

import numpy as np

from jaxur.cointegration.rank.reduced_rank import Terms
from jaxur.data.batch import Batch
from jaxur.data.break_periods import rows_of_breaks
from jaxur.numerics.lags import Lags
from jaxur.runtime import options
from jaxur.runtime.aliases import Label
from jaxur.runtime.pytree import Static


def with_breaks(model: Terms, tuning: Lags, breaks: tuple[Label, ...], batch: Batch) -> Terms:
    """Return the model with these breaks in the data's rows, or raise if it cannot have them."""
    if not breaks:
        return model
    options.choice("with breaks, trend", model.trend, ("rc", "rt"))
    if batch.periods is not None:
        raise ValueError("breaks cannot go with gaps='skip'; use gaps='longest', or fill the gaps")
    first, end = 0, batch.values.shape[-2]
    rows = rows_of_breaks(breaks, batch.dates, end)
    if not options.is_traced(batch.values):
        whole = ~np.isnan(np.asarray(batch.values)).any(-1)
        if len(seen := np.flatnonzero(whole.reshape(-1, end).any(0))):
            first, end = int(seen[0]), int(seen[-1]) + 1
    lags = tuning.value if tuning.rule == "fixed" and tuning.value else tuning.least
    if (fewest := int(np.diff([first - 1, *rows, end - 1]).min())) < lags + 2 + model.powers:
        raise ValueError(
            f"breaks leave a regime of {max(fewest, 0)} observations, and each needs "
            f"{lags + 2 + model.powers} with these lags; a break is the last period of a regime"
        )
    return model._replace(breaks=Static(tuple(row - first for row in rows)), first=first)


def steps_of(model: Terms, length: int) -> np.ndarray:
    """Return a column for each break, in the rows of the data, which is 1 after it."""
    return (np.arange(length)[:, None] > model.first + np.array(model.breaks.value)).astype(float)
