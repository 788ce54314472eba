"""A test or an estimator on rolling or expanding windows."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxur.analysis.by_window import ByWindow
from jaxur.analysis.moving_windows import Windows
from jaxur.analysis.rolling_estimates import ESTIMATORS, RollingEstimates, fits_of, names_in
from jaxur.analysis.rolling_result import RollingResult
from jaxur.cointegration.systems import Systems
from jaxur.data.batch import Batch, as_batch
from jaxur.data.matching import by_name
from jaxur.data.system_input import as_system, join_y_and_x, labels_of, names_of_systems, with_exog
from jaxur.data.time_names import format_period
from jaxur.distributions.test import Test
from jaxur.inference import display
from jaxur.inference.findings import counted_from
from jaxur.inference.parsing import parsed_test
from jaxur.inference.reports import report_failed_series
from jaxur.inference.result import TestResult
from jaxur.inference.single_series import SERIES
from jaxur.numerics.status import Status
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, DataLike, Label
from jaxur.runtime.blocks import by_slabs
from jaxur.runtime.boundary import public
from jaxur.runtime.precision import namespace


def _dated(by_window: TestResult, windows: Windows, dates: tuple[Label, ...] | None) -> TestResult:
    """Return the result with its breaks counted in the whole series, and with the series' dates."""
    if (index := by_window.break_index) is None:
        return by_window
    index = counted_from(np.broadcast_to(windows.starts, np.shape(by_window.status)), index)
    return dataclasses.replace(
        by_window, break_index=index, _about=by_window._about._replace(dates=dates)
    )


def _report(result: ByWindow, batch: Batch) -> None:
    """Give one warning, which names the first windows with each fault."""
    status, dates = np.asarray(result.status), result.dates
    series = display.series_index(status.shape[:-1], result.names)
    names = np.empty(status.size, object)
    for code in np.unique(status):
        for i in np.flatnonzero(status == code)[:3]:
            whose = f"{series[i // len(dates)]} " * (status.ndim > 1)
            names[i] = f"{whose}up to {format_period(dates[i % len(dates)])}"
    report_failed_series(batch._replace(names=tuple(names)), status.ravel(), noun="windows")


def _windows(function: Callable[..., Any], test: Test | None, length: int, *plan: Any) -> Windows:
    """Check the user's ``window``, ``step`` and ``expanding``."""
    window, least = options.integer("window", plan[0], 1), test.needs.shortest if test else 1
    options.require("window", window, window <= length, f"at most the {length} observations")
    options.require("window", window, window >= least, f"at least {least} for {test}")
    step, expanding = options.integer("step", plan[1], 1), options.flag("expanding", plan[2])
    return Windows(function, test, length, window, min(step, length), expanding)


def _has_padding(values: AnyArray) -> AnyArray:
    xp, stack = namespace(values), values if values.ndim > 2 else values[None]
    return by_slabs(lambda slab: xp.isnan(slab).any((-2, -1)), stack).reshape(values.shape[:-2])


def _estimates(
    estimator: functools.partial[Any], y: DataLike, data: dict[str, Any], *plan: Any
) -> tuple[RollingEstimates, Batch]:
    takes_x = "x" in inspect.signature(estimator).parameters
    systems = join_y_and_x(y, data["x"], data["paired"]) if takes_x else as_system(y)
    batch, others = with_exog(systems, data["exog"])
    named, values = names_in(batch, others), batch.values
    windows = _windows(functools.partial(fits_of, estimator, named), None, values.shape[-2], *plan)
    fits = windows.results(values, None if data["exog"] is None else others.values)
    if not options.is_traced(fits) and np.all(fits.status == Status.TOO_SHORT):
        raise ValueError(
            f"window={windows.window} is too short for this estimator in every window; lengthen "
            "it, or use fewer lags"
        )
    names = names_of_systems(y, np.empty(fits.status.shape[:-1]))
    dates = None if batch.dates is None else tuple(batch.dates)
    first = fits.labels.index(named[0][1]) if takes_x else 0
    return RollingEstimates(fits, names, dates, windows, first, _has_padding(values)), batch


def _renamed(by_window: Any, variables: tuple[str, ...]) -> Any:
    """Give a result on bare windows the names of the data's series."""
    if hasattr(by_window, "long_run"):
        labels = (*by_window.long_run.labels[: 1 - len(variables)], *variables[1:])
        long_run = dataclasses.replace(by_window.long_run, labels=labels)
        by_window = dataclasses.replace(by_window, long_run=long_run)
    has_names = hasattr(by_window, "variables")
    return dataclasses.replace(by_window, variables=variables) if has_names else by_window


def _tests(
    function: functools.partial[Any], test: Test, y: DataLike, data: dict[str, Any], *plan: Any
) -> tuple[RollingResult, Batch]:
    exog, is_system = None, isinstance(test.kind, Systems)
    if is_system:
        batch, others = with_exog(test.kind.read(y, data)[0], data["exog"])
        values, exog = batch.values, None if data["exog"] is None else others.values
        test = test.with_options(dim=values.shape[-1])
        if data["vector"] is not None:
            vector = by_name("vector", data["vector"], labels_of(batch, "y"), -1)
            weights = options.numbers("vector", vector)
            weights = weights[..., None, :] if weights.ndim > 1 else weights
            function = functools.partial(function, vector=weights)
    else:
        batch = as_batch(y, -1 if data["axis"] is None else data["axis"])
        values = batch.values[..., None]
    windows = _windows(function, test, values.shape[-2], *plan)
    dates = None if batch.dates is None else tuple(batch.dates)
    by_window, names = _dated(windows.results(values, exog), windows, dates), batch.names
    if is_system:
        names = names_of_systems(y, np.empty(by_window.status.shape[:-1]))
        by_window = _renamed(by_window, labels_of(batch, "y"))
    padded = _has_padding(values)
    return RollingResult(by_window, names, dates, windows, exog is not None, padded), batch


@public
def rolling(
    test: Callable[..., Any],
    y: DataLike,
    *,
    window: int,
    step: int = 1,
    expanding: bool = False,
    **settings: Any,
) -> Any:
    """Apply a test of a series or of a system, or an estimator, to each window of the data.

    A test gives a ``RollingResult``. Its ``stat[..., i]`` is the test on the i-th window, with its
    own lags and p-value, and ``dates`` has each window's last date. A p-value is for one window, so
    some of many windows will reject a true null. Its ``band()`` holds over all of them.

    An estimator gives ``RollingEstimates``, whose ``coefficients[..., i]`` are the i-th window's.

    Args:
        test: One of jaxur's tests or of ``custom_test``'s, or a ``functools.partial`` of one. Or
            ``dynamic_ols``, ``fully_modified_ols``, ``canonical_cointegrating_regression`` or
            ``vecm``.
        y: The data, as the test takes them. NaN at either end of a window is its padding.
        window: The observations in a window. The first window begins with the data.
        step: The observations from one window's end to the next one's.
        expanding: Whether every window begins with the data. ``window`` is then the shortest.
        settings: Further arguments of the test, such as ``lags``, ``pvalue`` or ``x``.

    >>> import numpy as np, jaxur as ju
    >>> rate = np.log(ju.datasets.nelson_plosser()["unemployment_rate"]).dropna()
    >>> r = ju.rolling(ju.adf, rate, window=50, step=10, lags=1)
    >>> r.dates.tolist(), bool(r.stat[1] == ju.adf(rate.iloc[10:60], lags=1).stat)
    ([1939, 1949, 1959, 1969], True)
    """
    given = {**getattr(test, "keywords", {}), **settings}
    data = {name: given.pop(name, None) for name in ("x", "exog", "axis", "vector", "paired")}
    function = options.unwrapped(test)
    plain = not getattr(test, "args", ()) and callable(function)
    is_estimator = plain and function in ESTIMATORS
    parsed = parsed_test(functools.partial(function, **given)) if plain else None
    kind = parsed.test.kind if parsed else None
    if not (is_estimator or kind is SERIES or isinstance(kind, Systems)):
        raise ValueError(
            "test must be one of jaxur's tests of a series or a system, or a functools.partial of "
            "one, and not a test of a panel; custom_test makes such a test of your own function. "
            f"It may also be one of {', '.join(estimator.__name__ for estimator in ESTIMATORS)}"
        )
    if given.get("regressors") is not None and not callable(given["regressors"]):
        raise ValueError(
            "regressors cannot be an array here, since each window would have a null distribution "
            "of its own. A function of t/T applies within each window; for a fixed date, loop"
        )
    if "exog" in inspect.signature(function).parameters and given.get("breaks") is not None:
        raise ValueError(
            "breaks cannot go with rolling, since a date is at another place in each window and "
            "outside some; loop over the windows that hold it"
        )
    # An argument that the test does not have raises here, as it would in a call.
    inspect.signature(function).bind_partial(y, **{k: v for k, v in data.items() if v is not None})
    bound, plan = functools.partial(function, **given), (window, step, expanding)
    result, batch = (
        _tests(bound, parsed.test, y, data, *plan) if parsed else _estimates(bound, y, data, *plan)
    )
    if not options.is_traced(result.status) and np.any(result.status):
        _report(result, batch)
    return result
