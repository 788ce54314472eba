"""Combinations of the units' p-values: those of Maddala and Wu, and of Choi."""

import dataclasses
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from jaxur.data.panel_input import as_panel
from jaxur.distributions import curve, law, nulls
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.law import Quantiles, Sample
from jaxur.distributions.normal import special
from jaxur.distributions.test import About, Extras, Key, Test, builder, varied
from jaxur.inference.parsing import applies, parse_pvalue, parsed_test
from jaxur.inference.result import TestResult
from jaxur.inference.single_series import SERIES
from jaxur.numerics.lags import Lags
from jaxur.panel.from_cumulants import FromCumulants
from jaxur.panel.notes import driving_units
from jaxur.panel.panel_findings import pooled_findings
from jaxur.panel.panels import Panels
from jaxur.panel.pooled import pooled
from jaxur.panel.pooling import (
    Combine,
    Scores,
    Units,
)
from jaxur.panel.preparation import apply_panel_test
from jaxur.panel.result import PanelResult
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Label, PanelLike
from jaxur.runtime.arrays import is_numpy, jnp
from jaxur.unitroot.adf import adf, adf_test

_ONE_STATISTIC = (
    "test must be a jaxur test of one series with one statistic; for any other, pass its result, "
    "as in fisher(hegy(y, period=4)['pi'])"
)
STATISTICS = ("chi2", "normal", "logit", "modified")

# Up to this many units, the small errors of their p-values cannot add up to anything.
_FEW = 30


def _score(measures: AnyArray, pvalue: AnyArray, *, statistic: str) -> AnyArray:
    limits = np.finfo(pvalue.dtype)
    p = jnp.clip(pvalue, limits.tiny**0.5, 1 - limits.eps)[..., None]
    if statistic == "normal":
        return special(np if is_numpy() else jnp).ndtri(p)
    return jnp.log(p) - jnp.log1p(-p) if statistic == "logit" else -2 * jnp.log(p)


def _pool(sums: AnyArray, count: AnyArray, constants: AnyArray, *, statistic: str) -> AnyArray:
    total = sums[..., 0]
    if statistic == "logit":
        return total * (3 * (5 * count + 4) / (np.pi**2 * count * (5 * count + 2))) ** 0.5
    if statistic == "modified":
        return (total - 2 * count) / (2 * count**0.5)
    return total / count**0.5 if statistic == "normal" else total


@dataclasses.dataclass(frozen=True)
class _OfUniformPvalues(FromCumulants):
    """The null law of combined p-values that are exactly uniform, for up to ``most`` units.

    A wider panel gets the law from the cumulants. Only Choi's modified statistic has a limit.
    """

    statistic: str
    most: float = _FEW

    def _knots(self, count: np.ndarray, exact: bool) -> np.ndarray:
        laws, n = special(np), np.maximum(count, 1)[..., None]
        below = laws.ndtr(curve.SCORES)
        if self.statistic == "logit":
            return np.arcsinh(laws.stdtrit(5 * n + 4, below))
        if self.statistic == "normal" or (self.statistic == "modified" and not exact):
            return np.arcsinh(curve.SCORES + 0 * n)
        chi_squared = 2 * laws.gammaincinv(n, below)[..., None]
        return np.arcsinh(_pool(chi_squared, n, None, statistic=self.statistic))

    def _nominal(self, lengths: AnyArray, exact: bool) -> Quantiles:
        if options.is_traced(count := (lengths > 0).sum(-1)):
            every = self._knots(np.arange(lengths.shape[-1] + 1), exact)
            knots: AnyArray = jnp.asarray(every)[count]
        else:
            knots = self._knots(np.asarray(count), exact)
        return Quantiles(knots, np.int32(law.FORMULA if exact else law.LIMIT))

    def finite(self, test: Test, sample: Sample) -> Quantiles:
        if sample.lengths.shape[-1] > self.most:
            return super().finite(test, sample)
        return self._nominal(sample.lengths, exact=True)

    def limit(self, test: Test, sample: Sample | None = None) -> Quantiles:
        return self._nominal((sample or test.kind.sample(1)).lengths, exact=False)


def _of_all(null: str, alternative: str) -> tuple[str, str]:
    return f"in every unit, {null}", f"in some units, {alternative}"


def _with_one_statistic(unit: Test) -> Test:
    if unit.about.labels:  # which a user's test shows only on data
        raise ValueError(_ONE_STATISTIC)
    return unit


@builder()
def fisher_test(unit: Test, statistic: str, asymptotic: bool, panel: Panels) -> Test:
    """Build the test that combines the p-values of the test ``unit`` over a panel.

    ``asymptotic`` says whether the units' p-values are asymptotic.
    """

    def key(statistic: str) -> Key:
        given = {
            "unit_statistic" if k == "statistic" else k: v for k, v in unit.key.options.items()
        }
        return Key("fisher", statistic=statistic, test=unit.name, **given, **panel.key)

    def unit_knots(lengths: AnyArray, longest: int) -> AnyArray:
        knots = (law.asymptotic(unit) if asymptotic else law.finite(unit, lengths, longest)).knots
        return knots[..., : curve.BODY] if panel.shallow else knots

    # The modified statistic has the scores of chi2.
    table = "asymptotic " * asymptotic + str(key(statistic.replace("modified", "chi2")))
    return pooled(
        unit,
        Combine(partial(_pool, statistic=statistic)),
        panel,
        key(statistic),
        About("Fisher test", *_of_all(unit.about.null, unit.about.alternative)),
        scores=Scores(
            score=partial(_score, statistic=statistic), unit_knots=unit_knots, table=table
        ),
        sides=nulls.LEFT if statistic in ("normal", "logit") else nulls.RIGHT,
        law=_OfUniformPvalues(statistic),
        unit_pvalue=lambda pvalue: "asymptotic" if asymptotic else "finite",
        extras=Extras(
            assumptions=driving_units,
            for_data=lambda test, y: test.with_options(unit=_with_one_statistic(unit.for_data(y))),
            paired=lambda test, batch: test.with_options(unit=unit.paired_with(batch)),
        ),
    )


@builder()
def _of_given_pvalues(statistic: str, null: str, alternative: str, unit: str) -> Test:
    """Build the Fisher test for p-values from anywhere, whose errors cannot be simulated."""
    test = fisher_test(adf_test("c", Lags("fixed")), statistic, False, Panels())
    about = About("Fisher test", null, alternative, options={"statistic": statistic, "test": unit})
    return varied(test, about=about, law=_OfUniformPvalues(statistic, most=math.inf))


def _of_result(each: TestResult, statistic: str, pvalue: str | None) -> PanelResult:
    if pvalue == "robust":
        raise ValueError("pvalue='robust' needs the panel itself, and not a result")
    if each.pvalue is None or each.labels or np.ndim(each.status) == 0:
        raise ValueError(
            "y must be a result with one p-value for each unit; pick one of several statistics "
            "by its label, as in result['rank <= 0']"
        )
    about, usable = each._about, (each.status == 0).astype(np.int32)
    hypotheses = _of_all(about.null, about.alternative)
    test = _of_given_pvalues(statistic, *hypotheses, f"{about.test}({about.options})")
    estimate = Estimate(each.stat, each.lags, each.nobs, each.status)
    units = Units(estimate, each.stat[..., None], usable, dependence=None)
    return pooled_findings(test, each, units, Sample.at(usable, 1), pvalue).result(pvalue)


def _parse(
    test: Any, statistic: str, demean: bool, pvalue: str | None, settings: dict[str, Any]
) -> Test:
    options.choice("statistic", statistic, STATISTICS)
    parsed = parsed_test(partial(test, **settings) if callable(test) else test, SERIES)
    if parsed is None or parsed.test.about.labels:
        raise ValueError(_ONE_STATISTIC)
    if parsed.pvalue in ("asymptotic", "robust") and parsed.pvalue != pvalue:
        raise ValueError("pvalue must be given to fisher itself, and not to its test")
    if vars((unit := parsed.test).null.process).get("c") != 0:
        raise ValueError(
            f"the null of {unit.name} must be a process with c = 0 to be that of a panel; for any "
            "other, pass the test's result, as in fisher(test(y))"
        )
    return fisher_test(unit, statistic, pvalue == "asymptotic", Panels.parse(demean))


@applies(_parse)
def fisher(
    y: PanelLike,
    *,
    test: Callable[..., TestResult] = adf,
    statistic: str = "chi2",
    demean: bool = False,
    pvalue: str | None = "finite",
    data: PanelLike = None,
    unit: Label = None,
    time: Label = None,
    gaps: str | None = None,
    **settings: Any,
) -> PanelResult:
    r"""Combine the units' p-values into one test that its null holds in every unit.

    Args:
        y: A panel, as in ``im_pesaran_shin``. Or any result whose last axis runs over the units,
            such as that of ``engle_granger`` on a batch of systems.
        test: A jaxur test of one series, or a ``functools.partial`` of one.
        statistic: ``"chi2"`` for $-2 \sum_i \log p_i$, of Maddala and Wu (1999). Or one of Choi's
            (2001): ``"normal"`` for the inverse normal Z, ``"logit"`` for $L^*$, or ``"modified"``
            for $P_m$.
        pvalue: The kind of the units' p-values too. Above 30 units, ``"finite"`` simulates what
            their small errors add up to. For a result it cannot, so that p-values from a table are
            good for a few hundred units.
        demean, data, unit, time: As in ``im_pesaran_shin``.
        settings: Options of ``test``, such as ``trend`` and ``lags``.

    >>> import numpy as np, jaxur as ju
    >>> series = np.log(ju.datasets.nelson_plosser())
    >>> bool(ju.fisher(series, test=ju.kpss, trend="ct", statistic="normal").reject())
    True
    """
    if not isinstance(y, TestResult):
        return apply_panel_test(
            _parse(test, statistic, demean, pvalue, settings),
            as_panel(y, data, unit, time),
            pvalue,
            gaps=gaps,
        )
    options.require("test and its options", settings, test is adf and not settings, "left out")
    options.require("demean", demean, demean is False, "left out for a result")
    options.require("gaps", gaps, gaps is None, "left out for a result")
    keys = data is None and unit is None and time is None
    options.require("data, unit and time", (unit, time), keys, "left out for a result")
    return _of_result(y, options.choice("statistic", statistic, STATISTICS), parse_pvalue(pvalue))
