"""Make a panel test from a test of one unit."""

from collections.abc import Callable

from jaxur.distributions.law import Law
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import LEFT
from jaxur.distributions.sides import Sides
from jaxur.distributions.test import About, Extras, Key, Test
from jaxur.panel import cumulants, units
from jaxur.panel.from_cumulants import FromCumulants
from jaxur.panel.panels import Panels
from jaxur.panel.pooling import Combine, Pooling, Route, Scores
from jaxur.runtime.aliases import AnyArray
from jaxur.runtime.precision import namespace
from jaxur.simulation.panels import Panel
from jaxur.simulation.processes import Process

OF_SERIES = Route(units.of_units, units.each_unit, units.of_paths)


def _mean_and_variance(test: Test, lengths: AnyArray, longest: int) -> AnyArray:
    sums = cumulants.cumulants_of_sums(test, lengths, longest)
    return namespace(sums.mean).concatenate([sums.mean, sums.covariance[..., 0]], -1)


# The sum of the units' statistics, centred and scaled by its moments for their lengths.
STANDARDISED_SUM = Combine(
    pool=lambda sums, count, moments: (sums[..., 0] - moments[..., 0]) / moments[..., 1] ** 0.5,
    constants=_mean_and_variance,
)


def about_panel(title: str, alternative: str = "some units are stationary") -> About:
    """Word the hypotheses of a test that every unit has a unit root."""
    return About(title, "every unit has a unit root", alternative)


def pooled(
    unit: Test,
    combine: Combine,
    panel: Panels,
    key: Key,
    about: About,
    *,
    scores: Scores | None = None,
    sides: Sides = LEFT,
    law: Law | None = None,
    unit_pvalue: Callable[[str | None], str | None] = lambda pvalue: pvalue,
    route: Route = OF_SERIES,
    process: Process | None = None,
    needs: Needs | None = None,
    extras: Extras | None = None,
) -> Test:
    """Make the test that applies ``unit`` to each unit of a panel, and combines the results.

    A builder that returns it must take ``panel`` as an option of that name.

    Args:
        scores: What each unit adds to the sums, if that is not just its statistic.
        law: By default the one that the cumulants of the scores give.
        unit_pvalue: The kind of p-value that the units' own results get, from the panel's kind.
        route: How the data reach the units, if those are not plain series.
        process: The null, if that is not independent units under their own null.
        needs: The least length and the order, if they are not the unit's.
    """
    invariant_terms = unit.null.invariant_terms
    null = unit.null._replace(
        process=process or Panel(max(panel.units, 2), unit=unit.null.process),
        sides=sides,
        invariant_terms=None if invariant_terms is None else min(invariant_terms, unit.null.terms),
        shown=None,
    )
    unit_needs = Needs(unit.needs.min_length, unit.needs.tuning, unit.needs.order_at)
    statistic = Pooling(unit, scores or Scores(), combine, route, unit_pvalue)
    return Test(
        key,
        about,
        statistic,
        panel,
        null,
        needs or unit_needs.but(on_numpy=unit.needs.on_numpy),
        law or FromCumulants(),
        extras or Extras(),
    )
