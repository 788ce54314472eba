"""The result of ``panic``."""

import dataclasses
from functools import partial
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from jaxur.distributions import curve
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.law import Given, Quantiles, Sample
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import Null
from jaxur.distributions.test import About, Key, Test, builder
from jaxur.inference import data_plots, display, time_plots
from jaxur.inference.findings import Findings
from jaxur.inference.result import TestResult
from jaxur.inference.single_series import SERIES
from jaxur.numerics.lags import short_rule
from jaxur.numerics.status import Status, silenced
from jaxur.numerics.trend import TERMS
from jaxur.panel.factors import common_trends
from jaxur.panel.result import PanelResult
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, Label
from jaxur.unitroot.adf import adf

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@builder()
def _trends_test(trend: str, statistic: str, most: int) -> Test:
    return Test(
        Key(common_trends.NAME, trend=trend, statistic=statistic),
        About(
            "Bai and Ng's tests of common trends",
            null="the factors hold so many stochastic trends",
            alternative="they hold fewer",
            labels=tuple(f"trends = {m}" for m in range(most, 0, -1)),
            label_kind="null",
        ),
        partial(common_trends.statistic, kind=statistic),
        SERIES,
        Null.unit_root(TERMS[trend]),
        Needs(min_length=lambda order: common_trends.shortest(most)),
        Given(),
    )


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class PanicResult(PanelResult):
    """A ``PanelResult`` for the units' own parts, with the factors that were taken off.

    In a batch of panels r is the most factors that any has, and the others' extra ones are NaN.

    Attributes:
        factors: Their number.
        common_factors: ``(..., T, r)``. They start at zero, and their changes are orthogonal and
            have a mean square of one. They estimate the true factors up to a rotation.
        loadings: ``(..., N, r)``.
        idiosyncratic: ``(..., N, T)``, the units' own parts, which start at zero.
        standardised: Whether the units were divided by their own scales to find the factors. The
            loadings and the own parts are in the data's units either way.
    """

    factors: AnyArray
    common_factors: AnyArray
    loadings: AnyArray
    idiosyncratic: AnyArray
    _trend: str = dataclasses.field(metadata={"static": True})
    _bound: int = dataclasses.field(metadata={"static": True})  # of a criterion
    standardised: AnyArray = False

    def _known_factors(self) -> np.ndarray:
        if options.is_traced(self.common_factors):
            raise ValueError("the tests of the factors cannot run under jit, vmap or grad")
        if not self.common_factors.shape[-1]:
            raise ValueError("this panel has no factors to test")
        return np.asarray(self.common_factors, float)

    @property
    def factor_tests(self) -> TestResult:
        """The ``adf`` test of each factor, which is Bai and Ng's test if there is just one.

        With more, one trend in them can make every estimated factor look integrated.
        """
        with silenced():
            return adf(self._known_factors(), trend=self._trend, axis=-2)

    def trend_tests(self, statistic: str = "corrected") -> TestResult:
        """The tests that the factors hold r stochastic trends, then r - 1, and so on down to 1.

        Args:
            statistic: ``"corrected"`` for the paper's $MQ_c$, with the Bartlett bandwidth
                $4 (T/100)^{2/9}$, or ``"filtered"`` for $MQ_f$, with one lag.
        """
        options.choice("statistic", statistic, common_trends.STATISTICS)
        factors, shape = self._known_factors(), np.shape(self.status)
        most, nobs = factors.shape[-1], np.zeros(shape, np.int32)
        stat, knots = (np.full((*shape, most, *tail), np.nan) for tail in ((), (curve.BODY,)))
        test, source = _trends_test(self._trend, statistic, most), np.zeros(shape, np.int32)
        for place in np.ndindex(shape):
            y = factors[place][:, : int(np.asarray(self.factors)[place])]
            y = y[~np.isnan(y).any(1)]
            if not y.size or len(y) < common_trends.shortest(y.shape[1]):
                continue
            y, nobs[place] = common_trends.detrended(y, self._trend), len(y)
            components, sizes, _ = np.linalg.svd(y, full_matrices=False)
            for m in range(1, np.count_nonzero(sizes > 1e-8 * sizes[0]) + 1):
                stat[place][-m] = test.statistic(components[:, :m])
                knots[place][-m], origin = common_trends.law(m, self._trend, statistic, len(y))
                source[place] |= origin
        status = np.where(nobs > 0, 0, Status.TOO_SHORT.value).astype(np.int32)
        window = np.asarray(short_rule(nobs)) if statistic == "corrected" else None
        estimate = Estimate(stat, np.full(shape, int(window is None)), nobs, status, window)  # type: ignore[arg-type]
        sample = Sample(nobs, factors.shape[-2], nuisance=Quantiles(knots, source))
        return Findings(test, estimate, sample).result("finite")

    def common_trends(self, level: float = 0.05, statistic: str = "corrected") -> Any:
        """How many stochastic trends the factors hold: the first that ``trend_tests`` accepts.

        Args:
            statistic: As in ``PanicResult.trend_tests``.
        """
        level = float(options.probabilities("level", level, 0))
        if not self.common_factors.shape[-1]:
            return np.zeros(np.shape(self.status), int)
        accepted = self.trend_tests(statistic).pvalue >= level
        return np.asarray((accepted * np.arange(accepted.shape[-1], 0, -1)).max(-1))

    def plot_factors(self, ax: "Axes | None" = None, *, series: Label = (), **style: Any) -> "Axes":
        """Plot the common factors over time. Their signs and their rotation are arbitrary.

        Args:
            series: Which panel of a batch to draw, by position.
        """
        at = data_plots.one_of(self, series, None)[0]
        factors = np.asarray(self.common_factors)[at].T[: int(np.asarray(self.factors)[at])]
        if not len(factors):
            raise ValueError("this panel has no factors to plot")
        dates = data_plots.dates_of(self)
        dates = dates if dates is not None and len(dates) == factors.shape[1] else None
        named = {f"factor {i}": factor for i, factor in enumerate(factors, 1)}
        return time_plots.lines(dates, named, "common factor", ax, style)

    def _columns(self) -> dict[str, np.ndarray]:
        return super()._columns() | {"factors": np.ravel(self.factors)}

    def _notes(self, rows: int | None, level: float) -> list[str]:
        notes = super()._notes(rows, level)
        if not np.ndim(self.status) and self.factors == self._bound:
            notes.append(
                "The criterion chose the most factors that it may. In a narrow panel it often "
                "does, so give factors a number; in a wide one, raise max_factors."
            )
        return notes

    def _report(self) -> display.Report:
        report = super()._report()
        if not display.readable(self) or np.ndim(self.status):
            return report
        factors, level = str(self.factors), display.LEVEL.get()
        if self.factors:
            count = self.common_trends(level)
            factors += f", with {count} stochastic trend{'s' * int(count != 1)} at {100 * level:g}%"
        if self.standardised:
            factors += ", from standardised units"
        return report._replace(facts={**report.facts, "Factors": factors})
