"""Pesaran's panel unit-root test for units that share a factor."""

from functools import partial

import numpy as np
from jax import Array

from jaxur.data.batch import Batch
from jaxur.data.panel_input import as_panel
from jaxur.distributions import nulls
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.nulls import Null, stationary_around
from jaxur.distributions.test import About, Key, Test, builder
from jaxur.inference.parsing import applies
from jaxur.inference.single_series import SERIES, screened
from jaxur.numerics.lags import LAG_RULES, Lags
from jaxur.numerics.series import align
from jaxur.numerics.trend import TERMS
from jaxur.panel import cadf
from jaxur.panel.cips_law import GivenTheMean
from jaxur.panel.left_out import Demands, report_units
from jaxur.panel.panels import Panels
from jaxur.panel.pooled import OF_SERIES, about_panel, pooled
from jaxur.panel.pooling import (
    Combine,
    Context,
    Units,
    pooling_of,
)
from jaxur.panel.preparation import apply_panel_test, cancel_out
from jaxur.panel.result import PanelResult
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, PanelLike
from jaxur.runtime.arrays import jnp, on_given_arrays
from jaxur.runtime.pytree import Node
from jaxur.runtime.vectorise import vectorised


class _Screen(Node):
    runs_on_numpy = True

    test: Test
    epsilon: float

    def __call__(self, y: Array) -> tuple[Array, Array]:
        aligned, length = align(y.T)
        return screened(self.test.needs, aligned, length, self.epsilon)[0].status, length


class _Regressions(Node):
    runs_on_numpy = True

    test: Test
    epsilon: float

    def __call__(self, y: Array, mean: Array) -> Estimate:
        aligned, length = align(y.T)
        return cadf.augmented(self.test, aligned, align(mean.T)[0], length, self.epsilon)


@on_given_arrays
def _lacks_periods(values: AnyArray, usable: AnyArray) -> AnyArray:
    seen = ~jnp.isnan(values) & usable[..., None]
    return usable & (seen != seen.any(-2, keepdims=True)).any(-1)


@on_given_arrays
def _kept(values: AnyArray, wanted: AnyArray, blank: float) -> AnyArray:
    """Return the values, with ``blank`` along the last axis wherever they are not ``wanted``."""
    return jnp.where(wanted[..., None], values, blank)


def _balanced(batch: Batch, usable: AnyArray) -> AnyArray:
    """Return whether each panel's usable units cover the same periods; raise if known not to."""
    short = _lacks_periods(batch.values, usable)
    if not options.is_traced(short) and short.any():
        i = int(np.argwhere(np.asarray(short))[0, -1])
        raise ValueError(
            f"cips needs a balanced panel, and unit {batch.names[i] if batch.names else i!r} lacks "
            "periods that others have. Keep the periods that all share, as gaps='skip' does across "
            "a gap; or use im_pesaran_shin or fisher, which take unbalanced panels, under "
            "bootstrap if the units are correlated"
        )
    return ~short.any(-1)


def _total(values: AnyArray, batch: Batch) -> AnyArray:
    """Return the sum over the units, or zero if it does not move."""
    flat = cancel_out(values, batch.epsilon)
    if not options.is_traced(flat) and flat.all() and flat.size:
        raise ValueError(
            "cannot use y: the mean of its units does not move, as when each period's mean was "
            "taken off; cips needs the data as they were"
        )
    total = values.sum(-2, keepdims=True, dtype=batch.dtype)
    return _kept(total, ~flat[..., None], 0)


def _of_data(test: Test, batch: Batch) -> Units:
    values, unit = batch.values, pooling_of(test).unit
    status, length = vectorised(_Screen(unit, batch.epsilon), (values, 1))
    balanced = _balanced(batch, status == 0)
    total = _total(_kept(values, status == 0, 0), batch)
    estimate = vectorised(_Regressions(unit, batch.epsilon), (values, 1), (total, 1))
    estimate = estimate._replace(status=report_units(batch, estimate.status, Demands.of(test)))
    ratios = _kept(estimate.stat, balanced, np.nan)
    return Units(estimate, ratios[..., None], length * (estimate.status == 0), None)


def _of_paths(test: Test, paths: Array, lengths: Array, context: Context) -> Array:
    used = (lengths > 0)[:, None]
    ratios = jnp.where(used, cadf.panel_t_ratios(pooling_of(test).unit, paths, lengths), 0)
    return ratios.sum(0) / used.sum().astype(paths.dtype)


@builder()
def cadf_test(trend: str, tuning: Lags) -> Test:
    terms = TERMS[trend]
    title = "Cross-sectionally augmented Dickey-Fuller test"
    return Test(
        Key("cadf", trend=trend, **tuning.key),
        About(title, nulls.UNIT_ROOT, stationary_around(terms)),
        partial(cadf.cadf_statistic, terms=terms, tuning=tuning),
        SERIES,
        Null.unit_root(terms),
        cadf.cadf_needs(tuning, terms),
        GivenTheMean(of_a_unit=True),
    )


@builder()
def cips_test(trend: str, tuning: Lags, panel: Panels) -> Test:
    return pooled(
        cadf_test(trend, tuning),
        Combine(lambda sums, count, constants: sums[..., 0] / count),
        panel,
        Key("cips", trend=trend, **tuning.key),
        about_panel("Pesaran's CIPS test"),
        law=GivenTheMean(of_a_unit=False),
        route=OF_SERIES._replace(of_data=_of_data, of_paths=_of_paths),
    )


def _parse(trend: str, lags: int | str, max_lags: int | None, min_lags: int, demean: bool) -> Test:
    options.choice("trend", trend, ("n", "c", "ct"))
    if options.flag("demean", demean):
        raise ValueError(
            "demean must be False for cips, whose regressions need each period's mean to allow "
            "for what the units share"
        )
    return cips_test(trend, Lags.parse(lags, max_lags, min_lags, LAG_RULES), Panels())


@applies(_parse)
def cips(
    y: PanelLike,
    *,
    trend: str = "c",
    lags: int | str = "aic",
    max_lags: int | None = None,
    min_lags: int = 0,
    demean: bool = False,
    pvalue: str | None = "finite",
    gaps: str | None = None,
) -> PanelResult:
    """Test that every unit has a unit root, where the units share one factor (Pesaran 2007).

    Each unit's ADF regression also gets the lagged level and the changes of the panel's mean. The
    statistic is the mean of the t-ratios, untruncated, and ``units`` holds those CADF tests. The
    panel must be balanced, since its mean would jump where a unit enters or leaves.

    Args:
        trend: ``"n"``, ``"c"`` or ``"ct"``.
        lags: Those of the unit's and the mean's changes alike: a number, or ``"aic"``, ``"bic"``
            or ``"hqic"`` to choose for each unit.
        max_lags: By default $4 (T/100)^{1/4}$, rounded down.
        demean: It must be ``False``, since the test is built on each period's mean.
        pvalue: ``"finite"`` for the distribution at this N and T, from a table or else simulated on
            first use. ``"asymptotic"`` is that at this N and T = 500, with no lags.

    ``y`` is as in ``im_pesaran_shin``.

    >>> import numpy as np, jaxur as ju
    >>> y = np.asarray(ju.Panel(10, c=-20, loading=1).sample(0, 50))
    >>> bool(ju.cips(y, lags=0).reject())
    True
    """
    test = _parse(trend, lags, max_lags, min_lags, demean)
    return apply_panel_test(test, as_panel(y), pvalue, gaps=gaps)
