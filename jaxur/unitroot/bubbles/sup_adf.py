"""The sup ADF tests, from the user's data to a result."""

from functools import partial
from typing import NoReturn

import numpy as np

from jaxur.data.batch import Batch, as_batch
from jaxur.data.gaps import in_the_data
from jaxur.distributions.law import Law, Sample
from jaxur.distributions.needs import Needs
from jaxur.distributions.nulls import RIGHT, UNIT_ROOT, Null
from jaxur.distributions.test import About, Extras, Key, Test, builder
from jaxur.inference.apply import apply_test
from jaxur.inference.assumptions import drift_of_series
from jaxur.inference.findings import Findings, starts_of
from jaxur.inference.parsing import applies
from jaxur.inference.resampling.robust import draws_for
from jaxur.inference.single_series import SERIES
from jaxur.numerics import windows
from jaxur.numerics.lags import Lags
from jaxur.numerics.series import noise_of
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, SeriesLike
from jaxur.runtime.arrays import jnp, on_given_arrays
from jaxur.runtime.blocks import by_slabs
from jaxur.runtime.precision import namespace
from jaxur.runtime.short_calls import Search
from jaxur.simulation.bubbles import Bubble
from jaxur.unitroot.bubbles import laws
from jaxur.unitroot.bubbles.resampling import shift_to_data, with_sequences
from jaxur.unitroot.bubbles.result import BubbleResult
from jaxur.unitroot.bubbles.windows_statistic import SupADF

_LONG = 2**13  # observations, from which a p-value's cost is looked at


@on_given_arrays
def _has_a_still_stretch(run: int, epsilon: float, y: AnyArray) -> AnyArray:
    """Return whether each series has ``run`` + 1 equal changes in a row."""
    still = abs(jnp.diff(y, 2)) <= noise_of(abs(y[..., 2:]), epsilon)
    count = jnp.cumsum(still, -1, dtype=np.int32)
    return (count[..., run:] - count[..., :-run] == run).any(-1)


@on_given_arrays
def _is_rising(y: AnyArray, window: AnyArray) -> AnyArray:
    """Return whether each value lies above the one that came half of the smallest window before."""
    time = jnp.arange(y.shape[-1], dtype=np.int32)[(None,) * window.ndim]
    earlier = time - (window[..., None].astype(np.int32) + 1) // 2
    return (earlier >= 0) & (y > jnp.take_along_axis(y, jnp.maximum(earlier, 0), -1))


def _drift(batch: Batch, *_: object) -> list[str]:
    effect = "The test takes a steady drift for a bubble. To allow for one, pass drift=True."
    return drift_of_series(batch, effect)


def _report(findings: Findings, batch: Batch, pvalue: str | None) -> Findings:
    """Put each sequence where its series lies in the data, and look for flat stretches."""
    (test, estimate, sample), size = findings[:3], batch.values.shape[-1]
    xp, window = namespace(estimate.stat), laws.statistic_of(test).window
    start = starts_of(batch.values, xp)
    least = xp.asarray(window(np.arange(size + 1)), np.int32)
    run = max(int(window(size)) // 3, 4)  # from which the size more than doubles
    still = by_slabs(partial(_has_a_still_stretch, run, batch.epsilon), xp.asarray(batch.values))
    min_window = xp.where(sample.ok, least[sample.lengths], 0)
    return findings.with_details(
        sequence=shift_to_data((estimate.details or {})["sequence"], start, size, xp),
        min_window=min_window,
        _start=start,
        _still=still & sample.ok,
        _test=test,
        _rising=in_the_data(_is_rising(xp.asarray(batch.values), min_window), batch.periods),
        _periods=batch.periods,
    )._replace(dates=None if batch.dates is None else tuple(batch.dates), build=BubbleResult)


class _WithADrift(Law):
    """The law under a drift of unknown size, which only a bootstrap can give."""

    def finite(self, test: Test, sample: Sample) -> NoReturn:
        self.limit(test)

    def limit(self, test: Test, sample: Sample | None = None) -> NoReturn:
        raise ValueError(
            f"with drift=True the law of {test.name} depends on the size of the drift, so it has "
            "no table and no limit; its p-value comes from a bootstrap of the data"
        )


@builder()
def sup_adf_test(name: str, tuning: Lags, min_window: int | None, drift: bool = False) -> Test:
    statistic = SupADF(name == "gsadf", tuning.value or 0, min_window)
    search = Search(statistic.seconds, lanes=windows.SERIES)
    if statistic.generalised:
        shortcut = "use sadf, whose time grows only as T, or data of a lower frequency"
        search = search._replace(shortcut=shortcut)

    def has_no_limit() -> Test:
        raise laws.no_limit(name)

    return Test(
        Key(
            name,
            **({} if min_window is None else {"min_window": min_window}),
            **tuning.key,
            **({"drift": True} if drift else {}),
        ),
        About(
            "Generalised sup ADF test" if statistic.generalised else "Sup ADF test",
            null=f"{UNIT_ROOT} throughout",
            alternative="it is explosive for part of the sample",
        ),
        statistic,
        SERIES,
        Null.of(Bubble(), 1, RIGHT, drift_terms=int(drift)),
        Needs.of_lags(
            tuning, 1, min_length=statistic.min_length, effort=statistic.effort, search=search
        ),
        _WithADrift()
        if drift
        else laws.BySheets.of(lambda: sup_adf_test(name, tuning, min_window)),
        Extras(
            report=_report,
            resample=with_sequences,
            untuned=has_no_limit,
            assumptions=None if drift else _drift,
        ),
    )


def _parse(name: str, min_window: int | None, lags: int, drift: bool) -> Test:
    lags = options.integer("lags", lags)
    if min_window is not None:
        options.require(
            "min_window",
            min_window,
            options.is_integer(min_window) and min_window >= lags + 3,
            f"a number of rows that is at least lags + 3 = {lags + 3}",
        )
    return sup_adf_test(
        name, Lags.parse(lags, None), min_window and int(min_window), options.flag("drift", drift)
    )


def _tested(test: Test, batch: Batch, pvalue: str | None, gaps: str | None) -> BubbleResult:
    """Apply the test, but refuse a p-value that is out of reach before computing the statistic."""
    pvalue = "robust" if pvalue == "finite" and test.null.drift_terms else pvalue
    if batch.values.shape[-1] > _LONG and pvalue is not None and batch.on_host:
        lengths = by_slabs(lambda y: (~np.isnan(y)).sum(-1), np.asarray(batch.values))
        limit = test.retuned(Lags("fixed", 0)) if pvalue == "asymptotic" else test
        reps = draws_for(lengths.size) if pvalue == "robust" else None
        laws.require_affordable(limit, int(lengths.max(initial=1)), reps)
    result: BubbleResult = apply_test(test, batch, pvalue, gaps=gaps)
    return result


@applies(partial(_parse, "sadf"))
def sadf(
    y: SeriesLike,
    *,
    min_window: int | None = None,
    lags: int = 0,
    drift: bool = False,
    pvalue: str | None = "finite",
    gaps: str | None = None,
    axis: int = -1,
) -> BubbleResult:
    """Test for an explosive episode by the sup ADF statistic of Phillips, Wu and Yu (2011).

    It is the largest t-ratio of the regression of ``adf``, with a constant, over the samples that
    begin with the series. It easily misses a bubble that follows another, which ``gsadf`` does not.

    The arguments are those of ``gsadf``.

    >>> import jaxur as ju
    >>> prices = ju.datasets.nelson_plosser()["stock_prices"]
    >>> bool(ju.sadf(prices).reject())
    True
    """
    return _tested(_parse("sadf", min_window, lags, drift), as_batch(y, axis), pvalue, gaps=gaps)


@applies(partial(_parse, "gsadf"))
def gsadf(
    y: SeriesLike,
    *,
    min_window: int | None = None,
    lags: int = 0,
    drift: bool = False,
    pvalue: str | None = "finite",
    gaps: str | None = None,
    axis: int = -1,
) -> BubbleResult:
    r"""Test for explosive episodes by the generalised sup ADF of Phillips, Shi and Yu (2015).

    It is the largest t-ratio of the regression of ``adf``, with a constant, over all windows of the
    sample. The result's ``sequence`` has the largest for each last period, and ``episodes()`` dates
    the bubbles from it. A flat or interpolated stretch makes the moves after it look explosive.
    A window whose fit is exact or not unique is passed over. The time grows as $T^2$.

    Args:
        min_window: The rows of the smallest regression, as in R's exuber. It spans 1 + ``lags``
            observations more. By default it is the floor of $T (0.01 + 1.8 / \sqrt{T})$.
        lags: The lagged differences in every window.
        drift: Whether the null allows a steady drift, which the usual p-values take for a bubble.
            The statistic stays the same, and its p-value is the robust one, with the drift kept.
        pvalue: As in ``adf``. ``"asymptotic"`` is the law of 2,000 rows with no lags and the same
            share of them in the smallest window. If volatility changes, use ``"robust"``.

    The other arguments are those of ``adf``.

    >>> import jaxur as ju
    >>> r = ju.gsadf(ju.datasets.nelson_plosser()["stock_prices"])
    >>> r.episodes(min_duration=3)[["start", "peak", "end"]].values.tolist()
    [[1927, 1929, 1930], [1954, 1965, 1970]]
    """
    return _tested(_parse("gsadf", min_window, lags, drift), as_batch(y, axis), pvalue, gaps=gaps)
