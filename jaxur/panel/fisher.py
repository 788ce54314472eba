"""Combinations of the units' p-values: those of Maddala and Wu, and of Choi."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from jaxur.data.panel_input import as_panel
from jaxur.distributions import curve, null
from jaxur.distributions.normal import special
from jaxur.distributions.procedure import Procedure
from jaxur.distributions.sides import Sides
from jaxur.inference.parsing import applies, parse_pvalue, parsed_test
from jaxur.inference.result import TestResult
from jaxur.numerics.lags import Lags
from jaxur.panel.pooled import Pooled
from jaxur.panel.preparation import apply_panel_test
from jaxur.panel.result import PanelResult
from jaxur.panel.units import pooled_findings
from jaxur.runtime import options
from jaxur.runtime.precision import namespace
from jaxur.runtime.pytree import Static
from jaxur.unitroot.adf import ADF, adf

STATISTICS = ("chi2", "normal", "logit", "modified")

# Up to this many units, the small errors of their p-values cannot add up to anything.
_FEW = 30


class Fisher(Pooled):
    name = "fisher"
    title = "Fisher test"
    needs_pvalues = True

    statistic: str
    test: Static  # each unit's procedure
    asymptotic: bool = False  # whether the units' p-values are
    shallow: bool = False  # whether they leave out the deep tail

    @property
    def unit(self) -> Procedure:
        return self.test.value

    @property
    def runs_on_numpy(self) -> bool:  # type: ignore[override]
        return self.unit.runs_on_numpy

    @property
    def sides(self) -> Sides:
        return Sides("left" if self.statistic in ("normal", "logit") else "right", positive=False)

    @property
    def ignored_terms(self) -> int | None:
        return None if self.unit.ignored_terms is None else self.terms

    def for_data(self, values: Any) -> Self:
        return self._replace(test=Static(self.unit.for_data(values)))

    def table_entry(self) -> str | None:
        if self.asymptotic or self.shallow or type(self.unit) is not ADF:
            return None
        return str(self._replace(statistic=self.statistic.replace("modified", "chi2")))

    def unit_pvalue(self, pvalue: str | None) -> str:
        return "asymptotic" if self.asymptotic else "finite"

    def _unit_knots(self, lengths: Any, longest: int) -> Any:
        if self.asymptotic:
            knots = null.asymptotic(self.unit).knots
        else:
            knots = super()._unit_knots(lengths, longest)
        return knots[..., : curve.BODY] if self.shallow else knots

    def scores(self, measures: Any, pvalue: Any) -> Any:
        xp, limits = namespace(pvalue), np.finfo(pvalue.dtype)
        p = xp.clip(pvalue, limits.tiny**0.5, 1 - limits.eps)[..., None]
        if self.statistic == "normal":
            return special(xp).ndtri(p)
        return xp.log(p) - xp.log1p(-p) if self.statistic == "logit" else -2 * xp.log(p)

    def pool(self, sums: Any, count: Any, constants: Any) -> Any:
        total = sums[..., 0]
        if self.statistic == "logit":
            return total * (3 * (5 * count + 4) / (np.pi**2 * count * (5 * count + 2))) ** 0.5
        if self.statistic == "modified":
            return (total - 2 * count) / (2 * count**0.5)
        return total / count**0.5 if self.statistic == "normal" else total

    def _nominal(self, count: np.ndarray, exact: bool) -> np.ndarray:
        laws, n = special(np), np.maximum(count, 1)[..., None]
        below = laws.ndtr(curve.SCORES)
        if self.statistic == "logit":
            return np.arcsinh(laws.stdtrit(5 * n + 4, below))
        if self.statistic == "normal" or (self.statistic == "modified" and not exact):
            return np.arcsinh(curve.SCORES + 0 * n)
        return np.arcsinh(self.pool(2 * laws.gammaincinv(n, below)[..., None], n, None))

    def nominal_law(self, count: Any, most: int, exact: bool) -> null.Null:
        """That for uniform p-values. Only Choi's modified statistic has a limit to fall back on."""
        if options.is_traced(count):
            knots = namespace(count).asarray(self._nominal(np.arange(most + 1), exact))[count]
        else:
            knots = self._nominal(np.asarray(count), exact)
        return null.Null(knots, np.int32(null.FORMULA if exact else null.LIMIT))

    def limit_law(self, count: Any) -> null.Null:
        return self.nominal_law(count, self.units, exact=False)

    def law(self, lengths: Any, longest: int) -> null.Null:
        if lengths.shape[-1] > _FEW:
            return super().law(lengths, longest)
        return self.nominal_law((lengths > 0).sum(-1), _FEW, exact=True)

    def hypotheses(self) -> tuple[str, str]:
        return _of_all(*self.unit.hypotheses())

    def options(self) -> dict[str, Any]:
        own = {
            "unit_statistic" if k == "statistic" else k: v for k, v in self.unit.options().items()
        }
        return {"statistic": self.statistic, "test": self.unit.name} | own | self._demeaning()


def _of_all(null: str, alternative: str) -> tuple[str, str]:
    return f"in every unit, {null}", f"in some units, {alternative}"


def _of_result(units: TestResult, statistic: str, pvalue: str | None) -> PanelResult:
    if pvalue == "robust":
        raise ValueError("pvalue='robust' needs the panel itself, and not a result")
    if units.pvalue is None or units.labels or np.ndim(units.status) == 0:
        raise ValueError(
            "y must be a result with one p-value for each unit; pick one of several statistics "
            "by its label, as in result['rank <= 0']"
        )
    test = Fisher("c", Lags("fixed"), statistic, Static(ADF("c", Lags("fixed"), "t")))
    count, most = (units.status == 0).sum(-1), units.status.shape[-1]
    law = test.nominal_law(count, most, exact=pvalue == "finite")
    result, own = (
        pooled_findings(test, units, units.stat[..., None], tuple, law, None).result(pvalue),
        units._about,
    )
    held, other = _of_all(own.null, own.alternative)
    shown = f"statistic={statistic}, test={own.test}({own.options})"
    about = result._about._replace(null=held, alternative=other, options=shown)
    return dataclasses.replace(result, _about=about)


def _procedure(
    test: Any, statistic: str, demean: bool, pvalue: str | None, settings: dict[str, Any]
) -> Fisher:
    options.choice("statistic", statistic, STATISTICS)
    parsed = parsed_test(functools.partial(test, **settings) if callable(test) else test, "series")
    if parsed is None or parsed.procedure.labels:
        raise ValueError(
            "test must be a jaxur test of one series with one statistic; for any other, pass its "
            "result, as in fisher(hegy(y, period=4)['pi'])"
        )
    if parsed.pvalue in ("asymptotic", "robust") and parsed.pvalue != pvalue:
        raise ValueError("pvalue must be given to fisher itself, and not to its test")
    unit, asymptotic = parsed.procedure, pvalue == "asymptotic"
    if vars(unit.null_process).get("c") != 0:
        raise ValueError(
            f"the null of {unit.name} must be a process with c = 0 to be that of a panel; for any "
            "other, pass the test's result, as in fisher(test(y))"
        )
    return Fisher(unit.trend, unit.tuning, statistic, Static(unit), asymptotic, demean=demean)


@applies(_procedure)
def fisher(
    y: Any,
    *,
    test: Callable[..., TestResult] = adf,
    statistic: str = "chi2",
    demean: bool = False,
    pvalue: str | None = "finite",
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
        demean: As in ``im_pesaran_shin``.
        settings: Options of ``test``, such as ``trend`` and ``lags``.

    >>> import numpy as np, jaxur as ju
    >>> series = np.log(ju.datasets.nelson_plosser())
    >>> bool(ju.fisher(series, test=ju.kpss, trend="ct", statistic="normal").reject())
    True
    """
    if not isinstance(y, TestResult):
        return apply_panel_test(
            _procedure(test, statistic, demean, pvalue, settings), as_panel(y), pvalue
        )
    options.require("test and its options", settings, test is adf and not settings, "left out")
    options.require("demean", demean, demean is False, "left out for a result")
    return _of_result(y, options.choice("statistic", statistic, STATISTICS), parse_pvalue(pvalue))
