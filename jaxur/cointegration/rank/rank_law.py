"""The null distribution of the rank tests: that of no relation among pure random walks."""

import dataclasses
from functools import partial
from typing import cast

import numpy as np
from jax import Array

from jaxur.cointegration.rank.reduced_rank import Terms, canonical
from jaxur.cointegration.system_law import affordable, system_law
from jaxur.cointegration.systems import Systems
from jaxur.distributions import formulas, law, nulls
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.law import Quantiles
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import Null
from jaxur.distributions.simulated import Paths
from jaxur.distributions.tabulated import Tabulated
from jaxur.distributions.test import About, Key, Test, builder
from jaxur.numerics.lags import Lags
from jaxur.numerics.masks import rows
from jaxur.numerics.status import Status, flag
from jaxur.numerics.system import System
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.arrays import jnp, vmap
from jaxur.simulation.processes import Process
from jaxur.simulation.walks import RandomWalks, TrendingWalks

TABLED_WALKS = 16
TABLED_LAGS = 4
FEW_WALKS, TABLED_LAGS_OF_FEW = 6, 12

# The cells lie this far above the shortest length, which is about their degrees of freedom.
_SPARE = (0, 1, 2, 4, 6, 9, 13, 18, 25, 35, 50, 80, 140, 400)

# Other regressors raise the statistic's quantiles by about these powers of the ratio of the degrees
# of freedom without and with them. In simulations of up to 6 series the powers are good to 0.15,
# which moves a size of 5% by under half a point while series times regressors over degrees of
# freedom is below _FEW_REGRESSORS. Beyond that the law is simulated with the regressors in it.
_OF_SEASONS = (0.25, 0.5)  # up to 4 seasons, and more
_OF_EXOG = 0.7
_FEW_REGRESSORS = 0.3


def walks_under(trend: str, dim: int) -> Process:
    """Return the null's walks. An unrestricted term is there, and makes a trend of its own."""
    if trend in ("c", "ct"):
        return TrendingWalks(dim, degree=len(trend))
    return RandomWalks(dim)


def _of_rank_zero(
    system: System, lags: Array, *, model: Terms, statistic: str, bound: int, regressors: AnyArray
) -> Estimate:
    if regressors is None:  # impulses stand in for them
        gap = (system.length - 1 - lags) // (model.exog + 1)
        regressors = system.time[None] == lags + gap * (rows(model.exog) + 1)
    system = system._replace(exog=system.exact(jnp.asarray(regressors, system.scale.dtype)))
    whole, fit = canonical(model.regressors(system, lags, bound))
    gain = fit.gains()[: None if statistic == "trace" else 1].sum()
    stat = model.dof(system.series.size, lags, system.length).astype(gain.dtype) * gain
    status = flag(system.status, whole.singular, Status.COLLINEAR)
    return Estimate(stat, lags, system.length - 1 - lags, status)


@dataclasses.dataclass(frozen=True)
class _Rescaled(Tabulated):
    """A tabulated law that allows for seasons and exogenous regressors.

    If they are few for the length, it rescales the law of the model without them.
    """

    def at_length(self, test: Test, length: int) -> Quantiles:
        kind = cast(Systems, test.kind)
        model = cast(Terms, kind.var)
        dof = model.dof(kind.dim, int(test.needs.order(length)), length)
        if not model.extra or kind.dim * model.extra > _FEW_REGRESSORS * dof:
            return super().at_length(test, length)
        plain = law.finite(test.with_options(model=Terms(model.trend)), length)
        seasons = (model.period - 1) * _OF_SEASONS[model.period > 4]
        power = (seasons + model.exog * _OF_EXOG) / model.extra
        return plain._replace(knots=plain.knots + (power - 1) * np.log1p(model.extra / dof))


@builder("regressors")
def rank_zero_test(
    model: Terms, tuning: Lags, statistic: str, dim: int, regressors: np.ndarray | None = None
) -> Test:
    """Build the test of rank zero, scaled by the degrees of freedom and not the sample size.

    In that form its distribution changes least with the length. ``regressors`` are ``(q, T)``, of
    about unit size.
    """

    def of_walks(systems: System, order: Array, bound: int) -> Estimate:
        one = partial(
            _of_rank_zero, model=model, statistic=statistic, bound=bound, regressors=regressors
        )
        return vmap(one)(systems, jnp.asarray(order))

    needs = Needs.of_lags(tuning, model.powers).but(
        min_length=lambda lags: model.min_length(dim, lags), width=lambda lags: dim * (lags + 2)
    )

    def grid(lags: int) -> tuple[int, ...]:
        return tuple(needs.min_length(lags) + spare for spare in _SPARE)

    def reps(length: int, lags: int) -> int | None:
        most = TABLED_LAGS_OF_FEW if dim <= FEW_WALKS else TABLED_LAGS
        if dim <= TABLED_WALKS and lags <= most and not model.extra:
            return None
        work = length * needs.width(lags) ** 2
        return max(affordable(work), 50_000 if dim <= 6 and work < 1e6 else 0)

    is_chi_squared = dim == 1 and model.trend in ("c", "ct")
    tables = system_law(
        dim,
        grid=grid,
        paths=Paths(reps, longest=lambda lags: grid(lags)[-1]),
        same_limit_as=lambda: rank_zero_test(Terms(model.trend), Lags("fixed"), statistic, dim),
        limit_formula=lambda: 2 * formulas.absolute_normal() if is_chi_squared else None,
    )
    others: dict[str, object] = {"exog": model.exog} if model.exog else {}
    others |= {"period": model.period} if model.period > 1 else {}
    others |= {"breaks": model.breaks.value} if model.breaks.value else {}
    return Test(
        Key("johansen", trend=model.trend, **tuning.key, series=dim, **others, statistic=statistic),
        About("Johansen test", "there is no cointegrating relation", "there is one or more"),
        of_walks,
        Systems(dim, anchored=model.trend != "n", var=model),
        Null.of(walks_under(model.trend, dim), model.powers, nulls.RIGHT_OF_POSITIVE),
        needs,
        _Rescaled(**vars(tables)),
    )
