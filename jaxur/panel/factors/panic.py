"""The PANIC tests of Bai and Ng (2004), for y_it = z_t'b_i + lambda_i'F_t + e_it.

The principal components of the changes estimate those of F, whether or not F and e have unit
roots. The residuals, summed over time, estimate e. With p_i the p-values of their ADF tests,

    P = (-2 sum(log p_i) - 2N) / sqrt(4N).
"""

import dataclasses
import functools
from typing import Any, NamedTuple, Self

import numpy as np
from jax import Array

from jaxur.data.batch import Batch
from jaxur.data.panel_input import as_panel
from jaxur.distributions import formulas, null
from jaxur.distributions.procedure import Estimate
from jaxur.distributions.sides import Sides
from jaxur.inference.apply import Findings, findings_of
from jaxur.inference.parsing import applies
from jaxur.numerics.lags import LAG_RULES, FewLags
from jaxur.numerics.masks import positive, rows, take
from jaxur.numerics.recursions import cumulative
from jaxur.numerics.series import Series, align, screen
from jaxur.numerics.status import warn
from jaxur.panel import cumulants
from jaxur.panel.factors import idiosyncratic
from jaxur.panel.factors.components import CRITERIA, components
from jaxur.panel.factors.result import PanicResult
from jaxur.panel.factors.scales import own_scales
from jaxur.panel.pooled import Context, Pooled
from jaxur.panel.preparation import apply_panel_test
from jaxur.panel.units import each_unit, pooled_findings
from jaxur.runtime import options
from jaxur.runtime.arrays import jnp, lax, vmap
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Node
from jaxur.runtime.vectorise import vectorised
from jaxur.simulation.panels import FactorPanel
from jaxur.simulation.processes import Process

_MOST_FACTORS = 8


class Model(NamedTuple):
    number: Array
    factors: Array  # (T, most), in levels
    loadings: Array
    own: Array  # (N, T), the units' own parts. A bad unit has its data.
    features: Array  # summed over the factors
    correlated: Array
    inequality: Array  # of the units' own scales, as in ``Scales``


class Panic(Pooled):
    name = "panic"
    title = "PANIC pooled test"
    sides = Sides("right", positive=False)
    needs_pvalues = True

    factors: int | str = "ic1"
    max_factors: int | None = None
    standardise: bool | None = None
    whole: bool = dataclasses.field(default=False, kw_only=True)  # if no unit can be padded

    @property
    def unit(self) -> idiosyncratic.Idiosyncratic:
        return idiosyncratic.Idiosyncratic(self.trend, self.tuning)

    @property
    def scorer(self) -> Self:
        return type(self)(self.trend, self.tuning, units=0)

    @property
    def null_process(self) -> Process:
        return FactorPanel(self.units, max(self.factors, 1) if isinstance(self.factors, int) else 1)

    def for_data(self, values: Any) -> Self:
        whole = not options.is_traced(values) and not np.isnan(values).any()
        return self._replace(whole=bool(whole)) if self.units else self

    def most(self, units: int, length: int) -> int:
        """The most factors that a panel of this shape may have."""
        name = "max_factors" if isinstance(self.factors, str) else "factors"
        room = max(min(units, length - 1), 2)
        if (given := getattr(self, name)) is None:
            return min(_MOST_FACTORS, max(room // 3, 1))
        limit = f"at most {room // 2}, half the lesser of {units} units and {length - 1} changes"
        options.require(name, given, given <= room // 2, limit)
        return int(given)

    def _divisors(self, changes: Array, seen: Array) -> tuple[Array, Array]:
        """What each unit's changes are divided by, ``(N, 1)``, and how unequal their scales are."""
        size = positive(lax.stop_gradient(jnp.abs(changes)).max(initial=0))
        shared = jnp.broadcast_to(size, (len(changes), 1))
        if self.standardise is False or self.factors == 0:
            return shared, 0 * size
        deviations, inequality = own_scales(changes, seen, self.terms > 1)
        if self.standardise is None and not isinstance(self.factors, str):
            return shared, inequality
        apart = (inequality > 1) | bool(self.standardise)
        return jnp.where(apart, deviations[:, None], shared), inequality

    def model(self, y: Array, epsilon: float) -> Model:
        """That of one panel ``(N, T)``."""
        ok = screen(*align(y.T), min(self.shortest, y.shape[1] + 1), epsilon).status == 0
        inside = ok[:, None] & ~jnp.isnan(y)
        seen, levels = inside[:, 1:] & inside[:, :-1], jnp.where(inside, y, 0)
        changes = jnp.where(seen, levels[:, 1:] - levels[:, :-1], 0)
        size, inequality = self._divisors(changes, seen)
        changes, most = changes / size, self.most(*y.shape)
        share = 3 if self.max_factors is None else 2
        found = components(changes, seen, self.factors, most, share, self.terms > 1, self.whole)

        def summed(x: Array) -> Array:
            return cumulative(jnp.pad(x, ((1, 0), (0, 0))))

        floor = jnp.finfo(y.dtype).eps ** 0.75 * (changes**2).sum(1)
        left = ((found.residuals**2).sum(1) > floor)[:, None]
        own = jnp.where(left, summed(found.residuals.T).T * size, 0)
        root = jnp.sqrt(positive(seen.any(0).sum().astype(y.dtype)))
        factors = jnp.where(inside.any(0)[:, None], summed(found.factors) * root, jnp.nan)
        features = self.unit.features(screen(*align(jnp.pad(factors, ((0, 0), (0, 1)))), 0, 0.0))
        count = found.number.astype(y.dtype)
        return Model(
            found.number,
            factors,
            jnp.where(ok[:, None], found.loadings * size / root, jnp.nan),
            jnp.where(inside, own, y),
            jnp.stack(features)[:, :-1].sum(1),
            idiosyncratic.correlations(found.loadings, count, ok.sum().astype(y.dtype)),
            inequality,
        )

    def models(self, values: Any, epsilon: float) -> Model:
        self.most(*values.shape[-2:])
        return vectorised(_Models(self._replace(units=0), epsilon), (values, 2))

    def measures(self, series: Series, found: Estimate, bound: int) -> list[Array]:
        return [found.stat, *self.unit.features(series)]

    def scores(self, measures: Any, pvalue: Any) -> Any:
        xp = namespace(measures)
        own = -2 * xp.log(xp.maximum(pvalue, np.finfo(pvalue.dtype).tiny ** 0.5))
        return xp.concatenate([own[..., None], measures[..., 1:]], -1)

    def growth(self, length: int) -> np.ndarray:
        return np.ones(6 - self.terms)

    def unit_pvalue(self, pvalue: str | None) -> str:
        return "finite"

    def constants(self, lengths: Any, longest: int) -> Any:
        sums = cumulants.of_sums(self.scorer, lengths, longest)
        xp = namespace(sums.mean)
        count = xp.maximum((xp.asarray(lengths) > 0).sum(-1), 1).astype(sums.mean.dtype)
        return idiosyncratic.regression_on_features(sums, xp.asarray(count))

    def given(self, table: Any, model: Model, lengths: Any) -> Any:
        """The constants of ``pool``."""
        xp, dtype = namespace(model.features), model.features.dtype
        dof = xp.where(lengths > 0, lengths - self.terms, 0).astype(dtype)
        known = (xp.asarray(model.number, dtype), model.features, model.correlated)
        return idiosyncratic.cumulants_given(xp.asarray(table, dtype), *known, dof)

    def unadjusted(self, sums: Any, count: Any) -> Any:
        return (sums[..., 0] - 2 * count) / (2 * count**0.5)

    def pool(self, sums: Any, count: Any, constants: Any) -> Any:
        """The normal score of the sum, as Wilson and Hilferty give it."""
        mean, variance, third = (constants[..., i] for i in range(3))
        z, skew = (sums[..., 0] - mean) / variance**0.5, third / variance**1.5
        return 6 / skew * (namespace(z).cbrt(1 + skew * z / 2) - 1) + skew / 6

    def law(self, lengths: Any, longest: int) -> null.Null:
        simulated = cumulants.of_sums(self.scorer, lengths, longest).simulated > 0
        return null.Null(formulas.normal(), simulated.astype(np.int32) * null.SIMULATED)

    def of_panels(self, paths: Array, lengths: Array, context: Context) -> Array:
        """Its units stand in their own periods, with NaN around them."""
        size, units, block = paths.shape
        epsilon = float(jnp.finfo(paths.dtype).eps)
        model = _Models(self, epsilon)(paths.T)
        measures = self.measured(*align(model.own.T.reshape(size, -1)))
        scores = self._scored(measures.reshape(-1, units, block).T, context.knots)
        constants = self.given(context.constants[None], model, lengths[None])
        return self.combined(scores, (lengths > 0)[None], constants)[0]

    def parts(self, values: Any, status: Any) -> tuple[Any, Any]:
        """The bootstrap keeps the common part, and redraws the units' own."""
        own = self.models(values, float(np.finfo(values.dtype).eps)).own
        return own, namespace(own).where(status[..., None] == 0, values - own, np.nan)

    def rebuilt(self, paths: Array, kept: Any, start: Array) -> Array:
        size, units, block = paths.shape
        index = rows(kept.shape[1]) - jnp.repeat(start, block)[None]
        return take(paths.reshape(size, -1), index).reshape(-1, units, block) + kept.T[..., None]

    def hypotheses(self) -> tuple[str, str]:
        return (
            "every unit's own part has a unit root",
            "some are stationary, once the factors are off",
        )

    def options(self) -> dict[str, Any]:
        return {k: v for k, v in super().options().items() if k != "whole" and v is not None}


class _Models(Node):
    runs_on_numpy = True

    test: Panic
    epsilon: float

    def __call__(self, panels: Array) -> Model:
        return vmap(lambda y: self.test.model(y, self.epsilon))(panels)


def _warn_of_unequal_scales(test: Panic, model: Model) -> None:
    papers = test.standardise is None and not isinstance(test.factors, str)
    if papers and not options.is_traced(model.inequality) and np.any(model.inequality > 2):
        warn(
            "the units are on unequal scales, so the largest ones decide the factors and the test "
            "may reject too often; pass standardise=True, or False to keep the paper's statistic"
        )


@findings_of.register
def _findings(test: Panic, batch: Batch, pvalue: str | None) -> Findings:
    count, longest = batch.values.shape[-2:]
    test = test._replace(units=count)
    model = test.models(batch.values, batch.epsilon)
    found, measures, lengths, _ = each_unit(test, batch._replace(values=model.own))
    units = Findings(test.unit, found, lengths, longest, names=batch.names).result("finite")
    _warn_of_unequal_scales(test, model)
    law = (test.law if pvalue == "finite" else test.limit_at)(lengths, longest) if pvalue else None
    xp, most = namespace(model.own), model.loadings.shape[-1]
    unused = (xp.arange(most)[(None,) * model.number.ndim] >= model.number[..., None])[..., None, :]
    shown = most if options.is_traced(model.number) else int(np.max(model.number, initial=0))
    build = functools.partial(
        PanicResult,
        factors=model.number,
        common_factors=xp.where(unused, np.nan, model.factors)[..., :shown],
        loadings=xp.where(unused, np.nan, model.loadings)[..., :shown],
        idiosyncratic=xp.where(found.status[..., None] == 0, model.own, np.nan),
        _trend=test.trend,
        standardised=(model.inequality > 1) & isinstance(test.factors, str)
        if test.standardise is None
        else xp.full(model.number.shape, test.standardise),
        _bound=most if isinstance(test.factors, str) else -1,
    )

    def constants() -> Any:
        return test.given(test.constants(lengths, longest), model, lengths)

    return pooled_findings(test, units, measures, constants, law, None, build)


def _procedure(
    factors: int | str,
    max_factors: int | None,
    standardise: bool | None,
    trend: str,
    lags: int | str,
    max_lags: int | None,
    demean: bool,
) -> Panic:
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
    tuning = FewLags.parse(lags, max_lags, LAG_RULES)
    return Panic(trend, tuning, factors, max_factors, standardise, demean=demean)


@applies(_procedure)
def panic(
    y: Any,
    *,
    factors: int | str = "ic1",
    max_factors: int | None = None,
    standardise: bool | None = None,
    trend: str = "c",
    lags: int | str = "aic",
    max_lags: int | None = None,
    demean: bool = False,
    pvalue: str | None = "finite",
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

    >>> import numpy as np, jaxur as ju
    >>> y = np.asarray(ju.FactorPanel(40, factors=3, trends=1, c=-20).sample(0, 100))
    >>> r = ju.panic(y)
    >>> int(r.factors), int(r.common_trends()), bool(r.reject())
    (3, 1, True)
    """
    procedure = _procedure(factors, max_factors, standardise, trend, lags, max_lags, demean)
    return apply_panel_test(procedure, as_panel(y), pvalue)
