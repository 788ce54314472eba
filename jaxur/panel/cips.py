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
    Route,
    Units,
    pooling_of,
)
from jaxur.panel.preparation import apply_panel_test, cancel_out
from jaxur.panel.result import PanelResult
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Label, PanelLike
from jaxur.runtime.arrays import jnp, on_given_arrays
from jaxur.runtime.precision import namespace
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
        return cadf.beside_the_mean(self.test, y.T, mean.T, self.epsilon)


@on_given_arrays
def _kept(values: AnyArray, wanted: AnyArray, blank: float) -> AnyArray:
    """Return the values, with ``blank`` along the last axis wherever they are not ``wanted``."""
    return jnp.where(wanted[..., None], values, blank)


def _mean(values: AnyArray, batch: Batch, terms: int) -> AnyArray:
    """Return the mean over the units, or zero if it does not move."""
    flat = cancel_out(values, batch.epsilon)
    if not options.is_traced(flat) and flat.all() and flat.size:
        raise ValueError(
            "cannot use y: the mean of its units does not move, as when each period's mean was "
            "taken off; cips needs the data as they were"
        )
    return _kept(cadf.common_path(values.astype(batch.dtype).T, terms).T, ~flat[..., None], 0)


def cadf_of_units(unit: Test, batch: Batch) -> tuple[Estimate, AnyArray]:
    """Return the CADF tests of the user's units, and their lengths."""
    status, length = vectorised(_Screen(unit, batch.epsilon), (batch.values, 1))
    mean = _mean(_kept(batch.values, status == 0, np.nan), batch, unit.null.terms)
    return vectorised(_Regressions(unit, batch.epsilon), (batch.values, 1), (mean, 1)), length


def _of_data(test: Test, batch: Batch) -> Units:
    estimate, length = cadf_of_units(pooling_of(test).unit, batch)
    estimate = estimate._replace(status=report_units(batch, estimate.status, Demands.of(test)))
    return Units(estimate, estimate.stat[..., None], length * (estimate.status == 0), None)


def mean_t_ratio(
    test: Test, paths: Array | cadf.Unbalanced, lengths: Array, context: Context
) -> Array:
    used = (lengths > 0)[:, None]
    ratios = jnp.where(used, cadf.panel_t_ratios(pooling_of(test).unit, paths, lengths), 0)
    return ratios.sum(0) / used.sum().astype(ratios.dtype)


def _parts(test: Test, values: AnyArray, status: AnyArray) -> tuple[AnyArray, AnyArray]:
    """Keep the units' periods for a bootstrap, unless they are known to be the same."""
    seen = ~namespace(values).isnan(values) & (status == 0)[..., None]
    alike = (seen == seen.any(-2, keepdims=True)) | (status != 0)[..., None]
    return values, None if not options.is_traced(alike) and alike.all() else seen


def _rebuilt(test: Test, paths: Array, seen: AnyArray, start: Array) -> Array | cadf.Unbalanced:
    return paths if seen is None else cadf.Unbalanced(cadf.in_their_periods(paths, start, seen))


MEAN = Combine(lambda sums, count, constants: sums[..., 0] / count)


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
        MEAN,
        panel,
        Key("cips", trend=trend, **tuning.key),
        about_panel("Pesaran's CIPS test"),
        law=GivenTheMean(of_a_unit=False),
        route=Route(OF_SERIES.of_units, _of_data, mean_t_ratio, _parts, _rebuilt, share_signs=True),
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
    data: PanelLike = None,
    unit: Label = None,
    time: Label = None,
    gaps: str | None = None,
) -> PanelResult:
    """Test that every unit has a unit root, where the units share one factor (Pesaran 2007).

    Each unit's ADF regression also gets the lagged level and the changes of the panel's mean. The
    statistic is the mean of the t-ratios, untruncated, and ``units`` holds those CADF tests. In an
    unbalanced panel the mean adds up each period's mean change, so that it does not jump where a
    unit enters or leaves. Under ``jit`` such a panel has a statistic and no p-value.

    Args:
        trend: ``"n"``, ``"c"`` or ``"ct"``.
        lags: Those of the unit's and the mean's changes alike: a number, or ``"aic"``, ``"bic"``
            or ``"hqic"`` to choose for each unit.
        max_lags: By default $4 (T/100)^{1/4}$, rounded down.
        demean: It must be ``False``, since the test is built on each period's mean.
        pvalue: ``"finite"`` for the distribution at this N and T, from a table or else simulated on
            first use. ``"asymptotic"`` is that at this N and T = 500, with no lags.

    The other arguments are those of ``im_pesaran_shin``.

    >>> import numpy as np, jaxur as ju
    >>> y = np.asarray(ju.Panel(10, c=-20, loading=1).sample(0, 50))
    >>> bool(ju.cips(y, lags=0).reject())
    True
    """
    test = _parse(trend, lags, max_lags, min_lags, demean)
    return apply_panel_test(test, as_panel(y, data, unit, time), pvalue, gaps=gaps)
