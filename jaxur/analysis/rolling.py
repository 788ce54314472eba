"""A test on rolling or expanding windows."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxur.analysis.moving_windows import Windows
from jaxur.analysis.rolling_result import RollingResult
from jaxur.cointegration.systems import Systems
from jaxur.data.batch import Batch, as_batch
from jaxur.data.matching import by_name
from jaxur.data.system_input import labels_of, names_of_systems, with_exog
from jaxur.data.time_names import format_period
from jaxur.inference import display
from jaxur.inference.findings import counted_from
from jaxur.inference.parsing import parsed_test
from jaxur.inference.reports import report_failed_series
from jaxur.inference.result import TestResult
from jaxur.inference.single_series import SERIES
from jaxur.runtime import options
from jaxur.runtime.aliases import DataLike, Label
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


def _report(result: RollingResult, batch: Batch) -> None:
    """Give one warning, which names the first windows with each fault."""
    status, dates = np.asarray(result.status), result.dates
    series = display.series_index(status.shape[:-1], result.names)
    names = np.empty(status.size, object)
    for code in np.unique(status):
        for i in np.flatnonzero(status == code)[:3]:
            whose = f"{series[i // len(dates)]} " * (status.ndim > 1)
            names[i] = f"{whose}up to {format_period(dates[i % len(dates)])}"
    report_failed_series(batch._replace(names=tuple(names)), status.ravel(), noun="windows")


@public
def rolling(
    test: Callable[..., TestResult],
    y: DataLike,
    *,
    window: int,
    step: int = 1,
    expanding: bool = False,
    **settings: Any,
) -> RollingResult:
    """Apply a test of a series or of a system to each window of the data.

    The result's ``stat[..., i]`` is the test on the i-th window, with its own lags and p-value, and
    ``dates`` has each window's last date. A p-value is for one window, so some of many windows will
    reject a true null. The result's ``band()`` holds over all of them.

    Args:
        test: One of jaxur's tests or of ``custom_test``'s, or a ``functools.partial`` of one.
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
    x, exog, axis, vector = (given.pop(name, None) for name in ("x", "exog", "axis", "vector"))
    pairs = given.pop("paired", None)
    function = options.unwrapped(test)
    plain = not getattr(test, "args", ()) and callable(function)
    parsed = parsed_test(functools.partial(function, **given)) if plain else None
    if parsed is None or not (parsed.test.kind is SERIES or isinstance(parsed.test.kind, Systems)):
        raise ValueError(
            "test must be one of jaxur's tests of a series or a system, or a functools.partial of "
            "one, and not a test of a panel; custom_test makes such a test of your own function"
        )
    if given.get("regressors") is not None and not callable(given["regressors"]):
        raise ValueError(
            "regressors cannot be an array here, since each window would have a null distribution "
            "of its own. A function of t/T applies within each window; for a fixed date, loop"
        )
    data = {"x": x, "exog": exog, "axis": axis, "vector": vector, "paired": pairs}
    # An argument that the test does not have raises here, as it would in a call.
    inspect.signature(function).bind_partial(y, **{k: v for k, v in data.items() if v is not None})
    built = parsed.test
    if isinstance(built.kind, Systems):
        batch, others = with_exog(built.kind.read(y, data)[0], exog)
        values, exog = batch.values, None if exog is None else others.values
        built = built.with_options(dim=values.shape[-1])
        if vector is not None:
            weights = options.numbers(
                "vector", by_name("vector", vector, labels_of(batch, "y"), -1)
            )
            given["vector"] = weights[..., None, :] if weights.ndim > 1 else weights
    else:
        batch = as_batch(y, -1 if axis is None else axis)
        values = batch.values[..., None]
    length, window = values.shape[-2], options.integer("window", window, 1)
    options.require("window", window, window <= length, f"at most the {length} observations")
    least = built.needs.shortest
    options.require("window", window, window >= least, f"at least {least} for {built}")
    step, expanding = options.integer("step", step, 1), options.flag("expanding", expanding)
    windows = Windows(
        functools.partial(function, **given), built, length, window, min(step, length), expanding
    )

    dates = None if batch.dates is None else tuple(batch.dates)
    by_window, names = _dated(windows.results(values, exog), windows, dates), batch.names
    if isinstance(built.kind, Systems):
        names = names_of_systems(y, np.empty(by_window.status.shape[:-1]))
        if hasattr(by_window, "variables"):
            by_window = dataclasses.replace(by_window, variables=labels_of(batch, "y"))  # type: ignore[call-arg]
    xp = namespace(values)
    padded = by_slabs(
        lambda slab: xp.isnan(slab).any((-2, -1)), values if values.ndim > 2 else values[None]
    )
    result = RollingResult(
        by_window, names, dates, windows, exog is not None, padded.reshape(values.shape[:-2])
    )
    if not options.is_traced(by_window.status) and np.any(by_window.status):
        _report(result, batch)
    return result
