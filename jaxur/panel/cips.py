"""Pesaran's panel unit-root test for units that share a factor."""

from typing import Any

import numpy as np
from jax import Array

from jaxur.data.batch import Batch
from jaxur.data.panel_input import as_panel
from jaxur.distributions import null
from jaxur.distributions.limit import limit_of
from jaxur.distributions.procedure import Estimate
from jaxur.inference.apply import Findings, findings_of
from jaxur.inference.parsing import applies
from jaxur.numerics.lags import LAG_RULES, Lags
from jaxur.numerics.series import align
from jaxur.panel import cips_law
from jaxur.panel.cadf import CADF
from jaxur.panel.panel_procedure import PanelProcedure
from jaxur.panel.preparation import apply_panel_test, cancel_out
from jaxur.panel.result import PanelResult
from jaxur.panel.units import Needs, panel_findings, report_units
from jaxur.runtime import options
from jaxur.runtime.arrays import jnp
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node
from jaxur.runtime.vectorise import vectorised


class CIPS(PanelProcedure):
    name = "cips"
    title = "Pesaran's CIPS test"

    tuning: Lags

    @property
    def unit(self) -> CADF:
        return CADF(self.trend, self.tuning)

    def of_panels(self, paths: Array, lengths: Array, context: Any) -> Array:
        used = (lengths > 0)[:, None]
        ratios = jnp.where(used, self.unit.of_panels(paths, lengths), 0)
        return ratios.sum(0) / used.sum().astype(paths.dtype)

    def laws(self, lengths: Any, longest: int, limit: bool = False) -> tuple[null.Null, null.Null]:
        """The panel's and a unit's. Under a trace only a whole panel has any."""
        traced, units = options.is_traced(lengths), lengths.shape[-1]
        sizes = namespace(lengths).stack([(lengths > 0).sum(-1), lengths.max(-1)], -1)
        known = np.array([[units, longest]]) if traced else np.unique(sizes.reshape(-1, 2), axis=0)
        xp, test = jnp if traced else np, limit_of(self.unit).untuned() if limit else self.unit
        both = xp.full((2, *sizes.shape[:-1], *self.knot_shape), np.nan)
        source = xp.full(sizes.shape[:-1], null.LIMIT if limit else 0, np.int32)
        for count, length in known.tolist():
            if count >= 2 and length >= self.shortest:
                *found, origin = cips_law.knots(test, count, cips_law.LONGEST if limit else length)
                found = xp.asarray(np.stack(found))[(slice(None), *[None] * (sizes.ndim - 1))]
                own = (sizes[..., :1] == count) & (sizes[..., 1:] == length)
                both = xp.where(own[None], found, both)
                source = source if limit else xp.where(own[..., 0], np.int32(origin), source)
        return null.Null(both[0], source), null.Null(both[1][..., None, :], source[..., None])

    def law(self, lengths: Any, longest: int) -> null.Null:
        return self.laws(lengths, longest)[0]

    def limit_law(self, count: Any) -> null.Null:
        return self.laws(np.full(count, cips_law.LONGEST), cips_law.LONGEST, limit=True)[0]


class _Screen(Node):
    runs_on_numpy = True

    test: CADF
    epsilon: float

    def __call__(self, y: Array) -> tuple[Array, Array]:
        aligned, length = align(y.T)
        return self.test.screened(aligned, length, self.epsilon)[0].status, length


class _Regressions(Node):
    runs_on_numpy = True

    test: CADF
    epsilon: float

    def __call__(self, y: Array, mean: Array) -> Estimate:
        aligned, length = align(y.T)
        return self.test.augmented(aligned, align(mean.T)[0], length, self.epsilon)


def _balanced(batch: Batch, usable: Any) -> Any:
    """Whether the usable units of each panel cover the same periods. If known not to, it raises."""
    xp = namespace(usable)
    seen = ~xp.isnan(batch.values) & usable[..., None]
    short = usable & (seen != seen.any(-2, keepdims=True)).any(-1)
    if not options.is_traced(short) and short.any():
        i = int(np.argwhere(np.asarray(short))[0, -1])
        raise ValueError(
            f"cips needs a balanced panel, and unit {batch.names[i] if batch.names else i!r} lacks "
            "periods that others have. Keep the periods that all share; or use im_pesaran_shin or "
            "fisher, which take unbalanced panels, under bootstrap if the units are correlated"
        )
    return ~short.any(-1)


def _total(values: Any, batch: Batch) -> Any:
    """The sum over the units, or zero if it does not move."""
    flat = cancel_out(values, batch.epsilon)
    if not options.is_traced(flat) and flat.all() and flat.size:
        raise ValueError(
            "cannot use y: the mean of its units does not move, as when each period's mean was "
            "taken off; cips needs the data as they were"
        )
    total = values.sum(-2, keepdims=True, dtype=batch.dtype)
    return namespace(values).where(flat[..., None, None], 0, total)


@findings_of.register
def _findings(test: CIPS, batch: Batch, pvalue: str | None) -> Findings:
    values, longest = batch.values, batch.values.shape[-1]
    xp = namespace(values)
    status, length = vectorised(_Screen(test.unit, batch.epsilon), (values, 1))
    balanced = _balanced(batch, status == 0)
    total = _total(xp.where((status == 0)[..., None], values, 0), batch)
    found = vectorised(_Regressions(test.unit, batch.epsilon), (values, 1), (total, 1))
    found = found._replace(status=report_units(batch, found.status, Needs.of(test)))
    ok = found.status == 0
    lengths, law, own = xp.where(ok, length, 0), None, None
    if pvalue is not None:
        known = lengths if options.is_traced(lengths) else np.asarray(lengths)
        law, own = test.laws(known, longest, limit=pvalue == "asymptotic")
    units = Findings(test.unit, found, law=own, names=batch.names).result(pvalue)
    stat = xp.where(ok, found.stat, 0).sum(-1) / xp.maximum(ok.sum(-1), 1).astype(found.stat.dtype)
    return panel_findings(test, units, xp.where(balanced, stat, xp.nan), law)


def _procedure(trend: str, lags: int | str, max_lags: int | None, demean: bool) -> CIPS:
    options.choice("trend", trend, ("n", "c", "ct"))
    if options.flag("demean", demean):
        raise ValueError(
            "demean must be False for cips, whose regressions need each period's mean to allow "
            "for what the units share"
        )
    return CIPS(trend, Lags.parse(lags, max_lags, LAG_RULES))


@applies(_procedure)
def cips(
    y: Any,
    *,
    trend: str = "c",
    lags: int | str = "aic",
    max_lags: int | None = None,
    demean: bool = False,
    pvalue: str | None = "finite",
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
    procedure = _procedure(trend, lags, max_lags, demean)
    return apply_panel_test(procedure, as_panel(y), pvalue)
