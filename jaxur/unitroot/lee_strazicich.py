"""The minimum LM test of Lee and Strazicich. ``numerics/broken_trend.py`` has its regression."""

from functools import partial

import numpy as np
from jax import Array

from jaxur.data.batch import as_batch
from jaxur.distributions.break_search import of_break_search
from jaxur.distributions.estimate import Estimate
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import UNIT_ROOT, Null
from jaxur.distributions.test import About, Extras, Key, Test, builder
from jaxur.inference.apply import apply_test
from jaxur.inference.parsing import applies
from jaxur.inference.result import TestResult
from jaxur.inference.single_series import SERIES
from jaxur.numerics import break_dates
from jaxur.numerics.autoregression import Autoregression, Fits
from jaxur.numerics.break_dates import Part
from jaxur.numerics.broken_trend import Detrended, Sums
from jaxur.numerics.lags import SEARCHES, Lags, best_order
from jaxur.numerics.long_run import Bandwidth
from jaxur.numerics.masks import where_needed
from jaxur.numerics.series import Series
from jaxur.numerics.status import first_fault
from jaxur.runtime import options, short_calls
from jaxur.runtime.aliases import AnyArray, DTypeLike, Numeric, PyTree, SeriesLike
from jaxur.runtime.arrays import is_numpy, jnp
from jaxur.runtime.blocks import by_columns
from jaxur.runtime.memory import compiled
from jaxur.runtime.platform import by_platform
from jaxur.runtime.pytree import Node
from jaxur.runtime.threads import ON_ONE_CORE
from jaxur.unitroot.dickey_fuller import (
    STATISTICS,
)
from jaxur.unitroot.schmidt_phillips import schmidt_phillips_test

MODELS = {"crash": "level", "break": "level and slope"}

_FEW_LAGS = 2
_LONGEST = 50_000  # whose pairs of dates can be numbered in 32 bits


def _pair(number: Array, dtype: DTypeLike) -> tuple[Array, Array]:
    """Return the pair with this number in the order (0, 0), (0, 1), (1, 1), (0, 2), and so on."""
    later = jnp.sqrt(2 * number.astype(dtype) + 0.5).astype(jnp.int32)
    later = jnp.where(later * (later + 1) // 2 > number, later - 1, later)
    return number - later * (later + 1) // 2, later


class _MinimumLM(Node):
    """The search for the least statistic over the dates, or the pairs of dates."""

    tuning: Lags
    breaks: int
    model: str
    statistic: str
    trim: float
    lags_by_date: bool

    @property
    def dummies(self) -> int:
        """The number of the regression's terms that are changes of the trend's terms."""
        return 1 + self.breaks * (1 + (self.model == "break"))

    def at_dates(self, sums: Sums, dates: list[Array], order: Array) -> tuple[Array, ...]:
        """Return the statistic, lags and status ``(C, B)`` at these break dates.

        A date is the number of observations before its break.
        """
        trend, shape = Detrended(sums, dates, self.model == "break"), (len(dates[0]), -1)
        fits, lags = trend.fits(order[None]), order[None]
        lags = jnp.broadcast_to(lags, fits.status.reshape(shape).shape).reshape(-1)
        if self.lags_by_date:
            lags, status = best_order(self.tuning, fits, lags), fits.status
            fits = trend.fits(lags.reshape(shape))
            fits = fits._replace(status=first_fault(status, fits.status))
        fit = fits.at(lags) if sums.bound else Fits._make((*(a[0] for a in fits[:4]), *fits[4:]))
        if self.statistic == "rho":
            stat = (fit.nobs + lags + 1).astype(fit.rss.dtype) * fit.gamma
        else:
            dof = jnp.maximum(fit.nobs - lags - 1 - self.dummies, 1).astype(fit.rss.dtype)
            stat = fit.gamma / jnp.sqrt(fit.rss / dof * fit.gamma_variance)
        return stat.reshape(shape), lags.reshape(shape), fit.status.reshape(shape)

    def _least(
        self, series: Series, order: Array, bound: int, part: Part | None = None
    ) -> tuple[Array, ...]:
        """Return the least statistic over the dates, with its lags, its status and its dates."""
        (size, block), dtype = series.values.shape, series.values.dtype
        gap = (self.breaks - 1) * (2 + (self.model == "break"))
        first, last = break_dates.trimmed(series.length, self.trim, dtype)
        first = jnp.maximum(first, 2)
        count = jnp.maximum(jnp.minimum(last, series.length - 2) - gap - first, 0) + 1
        if self.breaks == 2:
            count = count * (count + 1) // 2
        if short_calls.is_active():
            search = partial(_least_of_a_part, self, series, order.astype(np.int32), bound)
            seconds = block * self.seconds_with(size, bound, 1 + self.lags_by_date)
            return tuple(break_dates.least_in_parts(search, count, seconds))
        sums = Sums(series, bound)

        def evaluate(number: Array) -> tuple[Array, ...]:
            steps = [number] if self.breaks == 1 else _pair(number, dtype)
            dates = [first[None] + step + i * gap for i, step in enumerate(steps)]
            stat, lags, status = self.at_dates(sums, dates, order)
            stat = jnp.where(status == 0, stat, -jnp.inf)  # so that a fault is never passed over
            return jnp.where(dates[0] >= order[None] + 2, stat, jnp.inf), lags, status, *dates

        most = size if self.breaks == 1 else size * size // 2
        at_once = (2**18 if is_numpy() else 2**14) // (block * (bound + 2) ** 2)
        return tuple(break_dates.minimise_over_dates(evaluate, count, most, max(at_once, 1), part))

    def _with_own_lags(self, series: Series, lags: Array, bound: int) -> tuple[Array, ...]:
        """Search the dates with each series' own number of lags.

        Most series need few lags or none, and pay for no more than they need.
        """

        def with_lags(inputs: tuple[Series, Array, PyTree]) -> PyTree:
            series, lags, minimum = inputs
            for fewest, most in ((1, min(_FEW_LAGS, bound)), (_FEW_LAGS + 1, bound)):
                if fewest <= most:
                    work = partial(self._least, series, jnp.minimum(lags, most), most)
                    minimum = where_needed((lags >= fewest) & (lags <= most), work, minimum)
            return minimum

        inputs = (series, lags, self._least(series, jnp.zeros(1, jnp.int32), 0))
        return tuple(by_platform(partial(by_columns, with_lags, 1), with_lags, inputs))

    def __call__(self, series: Series, order: Array, bound: int) -> Estimate:
        status = series.status
        if self.tuning.rule in SEARCHES and not self.lags_by_date:
            fits = Autoregression.of(series, 2, bound).fits(order)
            lags, status = best_order(self.tuning, fits, order), fits.status
            stat, lags, fault, *dates = self._with_own_lags(series, lags, bound)
        else:
            stat, lags, fault, *dates = self._least(series, order, bound)
        status, index = first_fault(status, fault), jnp.stack(dates) - 1
        index = index[0] if self.breaks == 1 else index
        stat = jnp.where(status == 0, stat, 0)
        return Estimate(
            stat, lags, series.length - 1 - lags, status, details={"break_index": index}
        )

    def seconds_with(self, length: int, order: int, passes: float) -> float:
        """Estimate the seconds for a series whose dates each have ``passes`` at this order."""
        dates = length if self.breaks == 1 else length**2 / 3
        return 1e-7 * dates * (1 + passes * order * (order + 4))


_least_of_a_part = compiled(_MinimumLM._least, static_argnums=3, compiler_options=ON_ONE_CORE)


@builder("trim")
def lee_strazicich_test(
    tuning: Lags, breaks: int, model: str, statistic: str, trim: float, lags_by_date: bool
) -> Test:
    search = _MinimumLM(tuning, breaks, model, statistic, trim, lags_by_date)
    passes = 2 if lags_by_date else 0.2 if tuning.rule in SEARCHES else 1  # one search finds few

    def order(length: Numeric) -> np.ndarray:
        return break_dates.lag_order(tuning, np.asarray(length), search.dummies)

    def min_length(lags: int) -> int:
        """Return the least length that can be tested with so many lags.

        With a slope for each regime, the fit is exact unless one has three changes.
        """
        return max(2 * lags + 3 + search.dummies, (3 * breaks + 4) * (model == "break"))

    def for_data(test: Test, values: AnyArray) -> Test:
        length, most = values.shape[-1], f"no longer than {_LONGEST:,} for two breaks"
        options.require("y", length, breaks == 1 or length <= _LONGEST, most)
        return test

    def is_tabled(lags: int) -> bool:
        usual = (statistic, trim, lags_by_date) == ("t", 0.1, False)
        searched = tuning == Lags("bic") and lags <= break_dates.MOST_LAGS
        return usual and (searched or (tuning.rule, lags) == ("fixed", 0))

    def path_seconds(length: int, lags: int) -> float:
        each = 2 if lags_by_date else 1 if tuning.rule == "fixed" else 0.2
        return search.seconds_with(length, lags, each)

    def same_limit_as() -> Test:
        """Return a simpler test with the same limit.

        A jump in the level takes up one change, which is nothing in the limit.
        """
        if model == "crash":
            return schmidt_phillips_test("ct", Bandwidth("bartlett", "fixed"), statistic)
        return lee_strazicich_test(Lags("fixed"), breaks, model, statistic, trim, False)

    shifts = f"{('one break', 'two breaks')[breaks - 1]} in its {MODELS[model]}"
    given = tuning.key | {"breaks": breaks} | ({"lags_by_date": True} if lags_by_date else {})
    return Test(
        Key("lee_strazicich", **given, model=model, statistic=statistic, trim=trim),
        About(
            "Lee-Strazicich minimum LM test",
            UNIT_ROOT,
            f"the series is stationary around a trend with {shifts}",
        ),
        search,
        SERIES,
        Null.unit_root(2),
        Needs(
            min_length,
            tuning,
            order,
            width=lambda lags: 8,
            effort=lambda length: 1 if breaks == 1 else length * (2 + int(order(length))) ** 2,
            search=short_calls.Search(
                lambda length: search.seconds_with(length, int(order(length)), passes),
                shortcut="use breaks=1, fewer lags, or data of a lower frequency",
            ),
        ),
        of_break_search(is_tabled, path_seconds, same_limit_as, 100_000 if breaks == 1 else 10_000),
        Extras(for_data=for_data),
    )


def _parse(
    breaks: int,
    model: str,
    lags: int | str,
    max_lags: int | None,
    min_lags: int,
    lags_by_date: bool,
    statistic: str,
    trim: float,
) -> Test:
    options.require("breaks", breaks, options.is_integer(breaks) and breaks in (1, 2), "1 or 2")
    tuning = Lags.parse(lags, max_lags, min_lags)
    return lee_strazicich_test(
        tuning,
        int(breaks),
        options.choice("model", model, MODELS),
        options.choice("statistic", statistic, STATISTICS),
        break_dates.parse_trim(trim),
        options.flag("lags_by_date", lags_by_date) and tuning.rule in SEARCHES,
    )


@applies(_parse)
def lee_strazicich(
    y: SeriesLike,
    *,
    breaks: int = 1,
    model: str = "crash",
    lags: int | str = "bic",
    max_lags: int | None = None,
    min_lags: int = 0,
    lags_by_date: bool = False,
    statistic: str = "t",
    trim: float = 0.1,
    pvalue: str | None = "finite",
    gaps: str | None = None,
    axis: int = -1,
) -> TestResult:
    r"""Test for a unit root around a trend with breaks, as Lee and Strazicich (2003, 2013) do.

    At each date, or pair of dates, the broken trend is estimated from the changes, and $S_t$ is
    what it leaves. The statistic is the least over the dates of the t-ratio of $\phi$ in

    $$\Delta y_t = \Delta z_t'b + \phi S_{t-1} + \sum_{j=1}^k g_j \Delta S_{t-j} + e_t$$

    Unlike in ``zivot_andrews``, a walk whose level jumps is no reason to reject. The p-value is
    that of a walk with no break. docs/breaks.md says what breaks do to it. The result's
    ``break_index`` and ``break_date`` are the last observation of the old regime, with a last axis
    for two breaks.

    Args:
        breaks: 1 or 2. Two take a time that grows as $T^2$.
        model: ``"crash"`` for breaks in the level, the papers' model A, or ``"break"`` for breaks
            in the level and the slope, their model C.
        lags: As in ``adf``. A search runs once, on the regression of ``adf`` with a trend.
        max_lags: The most lags that a search tries, 8 by default.
        lags_by_date: Whether to search again at every date instead, as the papers do with
            ``lags="t-stat"``. No table covers that, and with two breaks its p-value takes minutes.
        statistic: ``"t"``, or ``"rho"`` for $T \phi$.
        trim: The share of the dates at each end that is left out, at most 1/3.

    The other arguments are those of ``adf``.

    >>> import numpy as np, jaxur as ju
    >>> gnp = np.log(ju.datasets.nelson_plosser()["real_gnp"])
    >>> r = ju.lee_strazicich(gnp, breaks=2, lags="t-stat", lags_by_date=True, pvalue=None)
    >>> print(f"{r.stat:.2f} {r.lags} {r.break_date}")
    -3.62 7 [1920 1941]
    """
    test = _parse(breaks, model, lags, max_lags, min_lags, lags_by_date, statistic, trim)
    return apply_test(test, as_batch(y, axis), pvalue, gaps=gaps)
