"""What the panel tests share whose units are regressions with stationary errors."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
from jax import Array

from jaxur.cointegration.systems import Systems
from jaxur.distributions import formulas, law, nulls
from jaxur.distributions.law import Law, Quantiles, Sample
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import Null
from jaxur.distributions.test import About, Extras, Key, Test
from jaxur.numerics import relations
from jaxur.panel.cointegration.system_panel import OfSystems, route_of, with_its_regressors
from jaxur.panel.panels import Panels
from jaxur.panel.pooled import pooled
from jaxur.panel.pooling import Combine
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import jnp
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node
from jaxur.runtime.vectorise import vectorised
from jaxur.simulation.dynamic_panel import DynamicPanel

# From the units' lengths and which of them count, to the first three cumulants of a statistic
Cumulants = Callable[[AnyArray, AnyArray], tuple[AnyArray, AnyArray, AnyArray]]


def summed_over_units(used: AnyArray, *figures: AnyArray) -> list[AnyArray]:
    """Add up each figure over the units that are ``used``, or over all if none is."""
    used = used | ~used.any(-1, keepdims=True)
    return [namespace(used, figure).where(used, figure, 0).sum(-1) for figure in figures]


@dataclasses.dataclass(frozen=True)
class FromFormula(Law):
    """The law of a standardised statistic whose cumulants have a formula. Its limit is normal."""

    cumulants: Cumulants

    def finite(self, test: Test, sample: Sample) -> Quantiles:
        xp = namespace(sample.lengths)
        lengths = xp.asarray(xp.maximum(sample.lengths, test.needs.shortest), sample.dtype)
        values = formulas.of_cumulants(
            *map(xp.asarray, self.cumulants(lengths, sample.lengths > 0))
        )
        return Quantiles(xp.arcsinh(values), np.int32(law.FORMULA))

    def limit(self, test: Test, sample: Sample | None = None) -> Quantiles:
        return Quantiles(formulas.normal(), np.int32(law.LIMIT))


class _Parts(Node):
    """A job that splits units into what a bootstrap redraws, and the x that it keeps."""

    runs_on_numpy = True

    terms: int
    net_of_x: bool

    def __call__(self, block: Array) -> tuple[Array, Array]:
        y, x = block[..., 0], block[..., 1:]
        if self.net_of_x:
            series = relations.screened(*relations.aligned(block.transpose(1, 2, 0)), 0, 0.0)
            slopes = relations.cointegrating_regression(series, self.terms).slopes
            for i, (slope, variable) in enumerate(zip(slopes, series[1:], strict=True)):
                y = y - x[..., i] * (slope * variable.scale / series[0].scale)[:, None]
        kept = jnp.concatenate([jnp.zeros_like(block[..., :1]), x], -1)
        return jnp.where(jnp.isnan(block).any(-1), np.nan, y), jnp.where(
            jnp.isfinite(kept), kept, 0
        )


def redrawn_and_kept(values: AnyArray, terms: int, net_of_x: bool) -> Any:
    """Return each unit's y, or its errors if ``net_of_x``, and its x beside a column of zeros."""
    return vectorised(_Parts(terms, net_of_x), (values, 2))


def unit_regression(
    key: Key, about: About, statistic: OfSystems, terms: int, dim: int, needs: Needs
) -> Test:
    """Describe a unit's statistic, which has no p-value of its own."""
    null = Null.stationary(terms)._replace(checks_errors=False)
    return Test(key, about, statistic, Systems(dim, anchored=terms > 0), null, needs, Law())


def pooled_regressions(
    unit: Test,
    combine: Combine,
    cumulants: Cumulants,
    panel: Panels,
    key: Key,
    about: About,
    *,
    process: DynamicPanel,
    net_of_x: bool,
    assumptions: Callable[..., list[str]] | None = None,
) -> Test:
    """Call ``pooled`` for such a test. A bootstrap keeps x, and redraws y or its errors."""
    dim, terms = panel.dim or 2, unit.null.terms
    return pooled(
        unit,
        combine,
        panel,
        key,
        about,
        sides=nulls.RIGHT,
        law=FromFormula(cumulants),
        unit_pvalue=lambda pvalue: None,
        route=route_of(unit.statistic)._replace(
            parts=lambda test, values, status: redrawn_and_kept(values, terms, net_of_x)
        ),
        process=process._replace(units=max(panel.units, 2), regressors=dim - 1),
        needs=unit.needs.but(width=lambda order: dim * (order + 1)),
        extras=Extras(for_data=with_its_regressors, assumptions=assumptions),
    )
