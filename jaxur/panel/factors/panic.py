"""The PANIC tests of Bai and Ng (2004), for y_it = z_t'b_i + lambda_i'F_t + e_it.

The principal components of the changes estimate those of F, whether or not F and e have unit
roots. The residuals, summed over time, estimate e. With p_i the p-values of their ADF tests,

    P = (-2 sum(log p_i) - 2N) / sqrt(4N).
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from jax import Array

from jaxur.data.batch import Batch
from jaxur.data.panel_input import as_panel
from jaxur.distributions import formulas, law, nulls
from jaxur.distributions.law import Quantiles, Sample
from jaxur.distributions.test import About, Extras, Key, Test, builder, varied
from jaxur.inference.parsing import applies
from jaxur.numerics.lags import LAG_RULES, FewLags, Lags
from jaxur.numerics.masks import rows, take
from jaxur.numerics.series import align
from jaxur.numerics.status import warn
from jaxur.numerics.trend import TERMS
from jaxur.panel import cumulants
from jaxur.panel.factors import idiosyncratic
from jaxur.panel.factors.components import CRITERIA
from jaxur.panel.factors.factor_model import FactorFit, Model
from jaxur.panel.factors.result import PanicResult
from jaxur.panel.from_cumulants import FromCumulants, counts_of
from jaxur.panel.panels import Panels
from jaxur.panel.pooled import OF_SERIES, pooled
from jaxur.panel.pooling import (
    Combine,
    Context,
    Route,
    Scores,
    Units,
    pooling_of,
)
from jaxur.panel.preparation import apply_panel_test
from jaxur.panel.units import each_unit
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Label, PanelLike
from jaxur.runtime.arrays import jnp
from jaxur.runtime.precision import namespace
from jaxur.simulation.panels import FactorPanel


def _score(measures: AnyArray, pvalue: AnyArray) -> AnyArray:
    """Return -2 log p, and then the unit's features."""
    logs = -2 * jnp.log(jnp.maximum(pvalue, np.finfo(pvalue.dtype).tiny ** 0.5))
    return jnp.concatenate([logs[..., None], measures[..., 1:]], -1)


def _on_features(test: Test, lengths: AnyArray, longest: int) -> AnyArray:
    sums = cumulants.cumulants_of_sums(test, lengths, longest)
    count = namespace(sums.mean).asarray(counts_of(lengths, sums))
    return idiosyncratic.regression_on_features(sums, count)


def _given(model: Model, lengths: AnyArray, terms: int, table: AnyArray) -> AnyArray:
    """Return the cumulants of the sum, given the estimated factors and loadings."""
    xp, dtype = namespace(model.features), model.features.dtype
    dof = xp.where(lengths > 0, lengths - terms, 0).astype(dtype)
    known = (xp.asarray(model.number, dtype), model.features, model.correlated)
    return idiosyncratic.cumulants_given(xp.asarray(table, dtype), *known, dof)


def _normal_score(sums: AnyArray, count: AnyArray, constants: AnyArray) -> AnyArray:
    """Return the normal score of the sum, by the approximation of Wilson and Hilferty."""
    mean, variance, third = (constants[..., i] for i in range(3))
    z, skew = (sums[..., 0] - mean) / variance**0.5, third / variance**1.5
    return 6 / skew * (jnp.cbrt(1 + skew * z / 2) - 1) + skew / 6


class _Normal(FromCumulants):
    def finite(self, test: Test, sample: Sample) -> Quantiles:
        simulated = cumulants.cumulants_of_sums(test, sample.lengths, sample.longest).simulated > 0
        return Quantiles(formulas.normal(), simulated.astype(np.int32) * law.SIMULATED)


def _result_for(
    fit: FactorFit, model: Model, ok: AnyArray, trend: str
) -> Callable[..., PanicResult]:
    xp, most = namespace(model.idiosyncratic), model.loadings.shape[-1]
    unused = (xp.arange(most)[(None,) * model.number.ndim] >= model.number[..., None])[..., None, :]
    shown = most if options.is_traced(model.number) else int(np.max(model.number, initial=0))
    if fit.standardise is None:
        standardised = (model.inequality > 1) & isinstance(fit.factors, str)
    else:
        standardised = xp.full(model.number.shape, fit.standardise)
    return partial(
        PanicResult,
        factors=model.number,
        common_factors=xp.where(unused, np.nan, model.factors)[..., :shown],
        loadings=xp.where(unused, np.nan, model.loadings)[..., :shown],
        idiosyncratic=xp.where(ok[..., None], model.idiosyncratic, np.nan),
        standardised=standardised,
        _trend=trend,
        _bound=most if isinstance(fit.factors, str) else -1,
    )


def _route(fit: FactorFit, trend: str) -> Route:
    """Return the route that removes the factors and tests what is left of each unit.

    A bootstrap keeps the common part.
    """

    def of_data(test: Test, batch: Batch) -> Units:
        model = fit.of_data(batch.values, batch.epsilon)
        units = each_unit(test, batch._replace(values=model.idiosyncratic))
        as_in_the_paper = fit.standardise is None and not isinstance(fit.factors, str)
        if as_in_the_paper and not options.is_traced(model) and np.any(model.inequality > 2):
            warn(
                "the units are on unequal scales, so the largest ones decide the factors and the "
                "test may reject too often; pass standardise=True, or False to keep the paper's "
                "statistic"
            )
        return units._replace(
            dependence=None,
            build=_result_for(fit, model, units.estimate.status == 0, trend),
            given=partial(_given, model, units.lengths, fit.terms),
        )

    def of_paths(test: Test, paths: Array, lengths: Array, context: Context) -> Array:
        """Compute the statistics of a block of panels, after removing their factors.

        The units stand in their own periods, with NaN around them.
        """
        pooling, (size, units, block) = pooling_of(test), paths.shape
        model = fit._replace(epsilon=float(jnp.finfo(paths.dtype).eps))(paths.T)
        measures = pooling.measured(test, *align(model.idiosyncratic.T.reshape(size, -1)))
        scores = pooling.scored(measures.reshape(-1, units, block).T, context.knots)
        constants = _given(model, lengths[None], fit.terms, context.constants[None])
        return jnp.asarray(pooling.combine(scores, (lengths > 0)[None], constants)[0])

    def parts(test: Test, values: AnyArray, status: AnyArray) -> tuple[AnyArray, AnyArray]:
        idiosyncratic_parts = fit.of_data(values, float(np.finfo(values.dtype).eps)).idiosyncratic
        return idiosyncratic_parts, namespace(idiosyncratic_parts).where(
            status[..., None] == 0, values - idiosyncratic_parts, np.nan
        )

    def rebuilt(test: Test, paths: Array, kept: AnyArray, start: Array) -> Array:
        size, units, block = paths.shape
        index = rows(kept.shape[1]) - jnp.repeat(start, block)[None]
        return take(paths.reshape(size, -1), index).reshape(-1, units, block) + kept.T[..., None]

    return Route(OF_SERIES.of_units, of_data, of_paths, parts, rebuilt)


@builder()
def panic_test(
    trend: str,
    tuning: Lags,
    panel: Panels,
    factors: int | str = "ic1",
    max_factors: int | None = None,
    standardise: bool | None = None,
    whole: bool = False,
) -> Test:
    """Build the pooled PANIC test.

    ``whole`` says that no unit can be padded, which makes the factors cheaper.
    """
    unit, terms = idiosyncratic.idiosyncratic_test(trend, tuning), TERMS[trend]

    def for_data(test: Test, values: AnyArray) -> Test:
        has_all = not options.is_traced(values) and not np.isnan(values).any()
        return test.with_options(whole=bool(has_all)) if panel.units else test

    given = {"factors": factors, "max_factors": max_factors, "standardise": standardise}
    given = {name: value for name, value in given.items() if value is not None}
    test = pooled(
        unit,
        Combine(
            _normal_score,
            unadjusted=lambda sums, count: (sums[..., 0] - 2 * count) / (2 * count**0.5),
            constants=_on_features,
        ),
        panel,
        Key("panic", trend=trend, **tuning.key, **given, **panel.key),
        About(
            "PANIC pooled test",
            null="every unit's own part has a unit root",
            alternative="some are stationary, once the factors are off",
        ),
        scores=Scores(
            measure=lambda y, adf, bound: [adf.stat, *idiosyncratic.features(y, terms)],
            score=_score,
            unit_knots=lambda lengths, longest: law.finite(unit, lengths, longest).knots,
            growth=lambda length: np.ones(6 - terms),
            scorer=lambda: panic_test(trend, tuning, Panels(0)),
        ),
        sides=nulls.RIGHT,
        law=_Normal(),
        unit_pvalue=lambda pvalue: "finite",
        route=_route(FactorFit(unit, factors, max_factors, standardise, whole), trend),
        process=FactorPanel(panel.units or 10, max(factors, 1) if isinstance(factors, int) else 1),
        extras=Extras(for_data=for_data),
    )
    return varied(test, needs=test.needs.but(chooses=isinstance(factors, str)))


def _parse(
    factors: int | str,
    max_factors: int | None,
    standardise: bool | None,
    trend: str,
    lags: int | str,
    max_lags: int | None,
    min_lags: int,
    demean: bool,
) -> Test:
    if isinstance(factors, str):
        factors = options.choice("factors, unless a number,", factors.lower(), CRITERIA)
        max_factors = (
            None if max_factors is None else options.integer("max_factors", max_factors, 1)
        )
    else:
        factors = options.integer("factors", factors)
        options.require("max_factors", max_factors, max_factors is None, "left out with a number")
    options.choice("trend", trend, ("c", "ct"))
    standardise = None if standardise is None else options.flag("standardise", standardise)
    tuning = FewLags.parse(lags, max_lags, min_lags, LAG_RULES)
    return panic_test(trend, tuning, Panels.parse(demean), factors, max_factors, standardise)


@applies(_parse)
def panic(
    y: PanelLike,
    *,
    factors: int | str = "ic1",
    max_factors: int | None = None,
    standardise: bool | None = None,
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
) -> PanicResult:
    """Test a panel's common factors and its units' own parts for unit roots (Bai and Ng 2004).

    The factors are the principal components of the changes. ``stat`` and ``pvalue`` are those of
    the pooled test that every unit's own part has a unit root. ``unadjusted`` is the paper's
    statistic, and ``stat`` is its normal score, given the estimated factors and loadings. The
    result also holds the factors, the tests of their common trends, and each unit's test.

    Args:
        y: A panel, as in ``im_pesaran_shin``. If it is unbalanced, the factors are fitted by least
            squares to the periods that each unit has.
        factors: Their number, or a criterion of Bai and Ng (2002): ``"ic1"``, ``"ic2"``, ``"ic3"``,
            ``"pc1"``, ``"pc2"``, ``"pc3"`` or ``"bic3"``. With fewer than about 20 units the
            criteria choose too many.
        max_factors: A criterion's bound. By default 8, or a third of N or T if that is less.
        standardise: Whether to divide each unit by the standard deviation of its own changes,
            since principal components weigh a unit by its variance. By default a criterion does so
            where the scales plainly differ. A number of ``factors`` gives the paper's statistic,
            with a warning in that case.
        demean: As in ``im_pesaran_shin``.
        trend: Each unit's own terms: ``"c"`` or ``"ct"``.
        lags, max_lags: Those of each unit's ADF test, as in ``pedroni``.
        pvalue: ``"finite"`` or ``"asymptotic"`` for the standard normal law of ``stat``,
            ``"robust"`` to allow for the units' serial correlation too, or ``None``.

    The other arguments are those of ``im_pesaran_shin``.

    >>> import numpy as np, jaxur as ju
    >>> y = np.asarray(ju.FactorPanel(40, factors=3, trends=1, c=-20).sample(0, 100))
    >>> r = ju.panic(y)
    >>> int(r.factors), int(r.common_trends()), bool(r.reject())
    (3, 1, True)
    """
    test = _parse(factors, max_factors, standardise, trend, lags, max_lags, min_lags, demean)
    return apply_panel_test(test, as_panel(y, data, unit, time), pvalue, gaps=gaps)
