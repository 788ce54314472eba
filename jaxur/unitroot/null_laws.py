"""Where the tables and the limits of the tests on one series depart from the usual."""

from typing import Any

import numpy as np

from jaxur.distributions import curve, formulas
from jaxur.distributions.layout import GRID, BreakLayout, Layout, layout_of
from jaxur.distributions.limit import Knots, Limit, limit_of
from jaxur.distributions.procedure import Procedure
from jaxur.distributions.simulated import SEED
from jaxur.numerics.break_dates import MOST_LAGS
from jaxur.numerics.lags import Lags
from jaxur.numerics.long_run import Bandwidth
from jaxur.runtime.arrays import on_numpy
from jaxur.runtime.threads import numpy_map
from jaxur.unitroot.adf import ADF
from jaxur.unitroot.canova_hansen import CanovaHansen
from jaxur.unitroot.deterministic_terms import DriftTest
from jaxur.unitroot.dfgls import DFGLS
from jaxur.unitroot.ers import ERS
from jaxur.unitroot.hegy import HEGY
from jaxur.unitroot.kpss import KPSS
from jaxur.unitroot.lee_strazicich import LeeStrazicich
from jaxur.unitroot.leybourne_mccabe import LeybourneMcCabe
from jaxur.unitroot.ng_perron import NgPerron
from jaxur.unitroot.phillips_perron import PhillipsPerron
from jaxur.unitroot.schmidt_phillips import SchmidtPhillips
from jaxur.unitroot.stationarity_point_optimal import StationarityPointOptimal
from jaxur.unitroot.variance_ratio import VarianceRatio
from jaxur.unitroot.zivot_andrews import ZivotAndrews

_FINER = tuple(sorted((*GRID, 135, 172, 228, 300)))


@layout_of.register(ERS)
class _ManyLagsLayout(Layout):
    def grid(self, order: int) -> tuple[int, ...]:
        """The sum of many lags nears 1 in some paths, and these statistics divide by the gap."""
        test = self.test
        bent = test.tuning.rule == "fixed" and getattr(test, "statistic", "rho") == "rho"
        return _FINER if bent and test.trend == "ctt" and order >= 11 else GRID


@layout_of.register(ADF)
class _ADFLayout(_ManyLagsLayout):
    deep = True


@layout_of.register(DFGLS)
class DeepLayout(Layout):
    deep = True


@layout_of.register(HEGY)
class _SeasonalLayout(Layout):
    def grid(self, order: int) -> tuple[int, ...]:
        return tuple(sorted((*GRID, 41, 44, 48, 53))) if self.test.period > 4 else GRID

    def affordable_reps(self, length: int, order: int) -> int | None:
        if self.test.period <= 12:
            return None
        return int(np.clip(4e10 / (length * self.test.period**2), 4_000, 100_000))


@layout_of.register(CanovaHansen)
class _CanovaHansenLayout(_SeasonalLayout):
    def grid(self, order: int) -> tuple[int, ...]:
        """With many seasons, the joint statistic is far from linear in 1/T."""
        more = (165, 182, 220, 240, 290, 320, 400, 450, 590, 700, 840)
        return tuple(sorted((*GRID, *more))) if self.test.period > 4 else GRID

    def uneven_until(self) -> int:
        return 150 if self.test.period > 4 else 0

    def affordable_reps(self, length: int, order: int) -> int | None:
        period = self.test.period
        work = period**3 + 100 * period**2 + 10 * period * length
        return None if period <= 12 else int(np.clip(7e9 / work, 1_000, 50_000))

    def sample_on_numpy(self, length: int, order: int, reps: int) -> np.ndarray | None:
        """With many seasons the work is LAPACK's, which compiling does not speed up."""
        if self.test.period <= 12:
            return None
        block = max(2**17 // max(self.test.period**2, 4 * length), 1)

        def draw(i: int) -> np.ndarray:
            noise = np.random.default_rng([SEED, length, i]).standard_normal((length, block))
            return on_numpy(self.test.of_paths, noise, np.int32(length), np.int32(order), order)

        return np.hstack(numpy_map(draw, -(-reps // block)))

    def curve(self, sample: np.ndarray) -> np.ndarray:
        """With many seasons there are few paths, which are made the most of.

        The inner frequencies have one law. The joint statistic is then all but normal, and three
        cumulants give its law with half the noise of its quantiles.
        """
        knots, pairs = super().curve(sample.copy()), (self.test.period - 1) // 2
        if self.test.period > 24:
            knots[2 : pairs - 2] = super().curve(sample[2 : pairs - 2].ravel())
        if sample.shape[-1] < 5_000:
            joint = sample[-1, np.isfinite(sample[-1])]
            moments = joint.mean(), joint.var(ddof=1), ((joint - joint.mean()) ** 3).mean()
            knots[-1] = curve.increasing(np.log(formulas.of_cumulants(*map(np.asarray, moments))))
        return knots


@layout_of.register(LeeStrazicich)
class _LeeStrazicichLayout(BreakLayout):
    def is_tabled(self, order: int) -> bool:
        test = self.test
        usual = (test.statistic, test.trim, test.lags_by_date) == ("t", 0.1, False)
        searched = test.tuning == Lags("bic") and order <= MOST_LAGS
        return usual and (searched or (test.tuning.rule, order) == ("fixed", 0))

    def seconds(self, length: int, order: int) -> float:
        passes = 2 if self.test.lags_by_date else 1 if self.test.tuning.rule == "fixed" else 0.2
        return float(self.test.seconds_with(length, order, passes))


@limit_of.register(DriftTest)
class _DriftLimit(Limit):
    def known(self, knots_of: Knots) -> np.ndarray:
        return formulas.normal()


@limit_of.register(DFGLS)
class _DFGLSLimit(Limit):
    def family(self) -> Procedure:
        """Removing a constant by GLS has no effect in the limit."""
        plain = ADF("n", Lags("fixed"), self.test.statistic)
        return plain if self.test.terms <= 1 else super().family()


@limit_of.register(NgPerron)
class _NgPerronLimit(Limit):
    def family(self) -> Procedure:
        statistic, shared = self.test.statistic, (self.test.trend, Lags("fixed"), self.test.cbar)
        if statistic in ("mza", "mzt"):
            return limit_of(DFGLS(*shared, "rho" if statistic == "mza" else "t")).family()
        return ERS(*shared) if statistic == "mpt" else super().family()


@limit_of.register(PhillipsPerron)
class DickeyFullerLimit(Limit):
    def family(self) -> Procedure:
        return ADF(self.test.trend, Lags("fixed"), self.test.statistic)


@limit_of.register(SchmidtPhillips)
@limit_of.register(StationarityPointOptimal)
class _KernelLimit(Limit):
    def family(self) -> Procedure:
        return self.test._replace(tuning=Bandwidth("bartlett", "fixed"))


@limit_of.register(ZivotAndrews)
class _BreakLimit(Limit):
    rate = 0.5  # as for the extreme of any process that is seen at T points


@limit_of.register(LeeStrazicich)
class _LeeStrazicichLimit(_BreakLimit):
    def family(self) -> Procedure:
        """A jump in the level takes up one change, which is nothing in the limit."""
        if self.test.model == "crash":
            return SchmidtPhillips("ct", Bandwidth("bartlett", "fixed"), self.test.statistic)
        return self.test._replace(tuning=Lags("fixed"), lags_by_date=False)

    def reps(self) -> int:
        return 100_000 if self.test.breaks == 1 else 10_000


@limit_of.register(VarianceRatio)
class _VarianceRatioLimit(Limit):
    def untuned(self) -> Any:
        return self.test

    def known(self, knots_of: Knots) -> np.ndarray:
        return formulas.absolute_normal()


@limit_of.register(KPSS)
class _StationarityLimit(_KernelLimit):
    def known(self, knots_of: Knots) -> np.ndarray:
        return formulas.cramer_von_mises(1, self.test.terms == 2)


@limit_of.register(LeybourneMcCabe)
class _LeybourneMcCabeLimit(_StationarityLimit):
    def untuned(self) -> Any:
        return self.test._replace(lags=0)


@limit_of.register(CanovaHansen)
class _CanovaHansenLimit(Limit):
    def known(self, knots_of: Knots) -> np.ndarray:
        df = {"pi": 1, "seasonal": self.test.period - 1}
        return np.stack([formulas.cramer_von_mises(df.get(name, 2)) for name in self.test.labels])


@limit_of.register(HEGY)
class _HEGYLimit(Limit):
    def known(self, knots_of: Knots) -> np.ndarray | None:
        """The frequencies are independent in the limit, with laws that no period changes."""
        if (period := self.test.period) == 4:
            return None
        zero, pair, pi = knots_of(self.test._replace(period=4))[:3]
        pairs, even = (period - 1) // 2, period % 2 == 0
        rng, grid = np.random.default_rng(SEED), (np.arange(2**16) + 0.5) / 2**16

        def draws(knots: np.ndarray, is_f: bool, count: int) -> Any:
            values = curve.quantile(knots, grid, is_f)
            return sum(rng.choice(2 * values if is_f else values**2, 400_000) for _ in range(count))

        seasonal = draws(pair, True, pairs) + draws(pi, False, even)
        joint = np.stack([seasonal / (period - 1), (seasonal + draws(zero, False, 1)) / period])
        return np.stack([zero, *[pair] * pairs, *[pi] * even, *curve.knots_of(joint, True)])
