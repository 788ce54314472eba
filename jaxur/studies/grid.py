"""Power over a grid of tests, lengths, processes and values of c."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jaxur.core import options
from jaxur.core.status import warn
from jaxur.inference.apply import request_of
from jaxur.simulation import engine
from jaxur.simulation.processes import Process
from jaxur.studies.power import own_critical_value, parse_curve, simulated_power
from jaxur.studies.rejections import Power, parse_c
from jaxur.studies.running import parse_run, resumable, settings_of
from jaxur.studies.subject import ALL_TESTS, Subject, path_shape

if TYPE_CHECKING:
    import pandas as pd

_PILOT = 4096


class _Cell(NamedTuple):
    names: dict[str, Any]
    subject: Subject
    process: Process
    run: engine.Run


def _named(name: str, given: Any) -> list[tuple[Any, Any]]:
    """Each entry with the user's name for it, or None."""
    entries: list[tuple[Any, Any]]
    if isinstance(given, Mapping):
        entries = [(str(label), entry) for label, entry in given.items()]
    else:
        several = isinstance(given, Sequence) or np.ndim(given) == 1
        entries = [(None, entry) for entry in (given if several else [given])]
    options.require(name, given, len(entries) > 0, "at least one")
    return entries


def _power(
    cell: _Cell, c: Any, level: Any, adjusted: bool, target: float | None
) -> tuple[Power, int]:
    """With a target, each run says how many paths the next one needs."""
    nobs, most = cell.names["nobs"], cell.run.reps
    value = None if adjusted else own_critical_value(cell.subject, nobs, level)
    reps = most if target is None else min(most, max(_PILOT, math.ceil(20 / min(level, 1 - level))))
    while True:
        run = cell.run._replace(reps=reps)
        found = simulated_power(cell.subject, cell.process, nobs, c, level, value, run)
        # A rate of 0 or 1 is known only to about one path in all.
        worst = max(float(np.nan_to_num(found.se).max()), 1 / reps)
        if target is None or worst <= target:
            return found, reps
        if reps == most:
            warn(f"reps={most:,} leave a standard error of {worst:.2g} for {cell.names}")
            return found, reps
        needed = math.ceil(1.1 * reps * (worst / target) ** 2 / _PILOT) * _PILOT
        if needed > most == engine.MAX_REPS:
            raise ValueError(f"target_se={target} would take about {needed:.1e} paths")
        reps = min(needed, most)


def _rows(cell: _Cell, c: np.ndarray, found: Power, reps: int) -> "pd.DataFrame":
    import pandas as pd

    outputs, request = found.power.size // len(c), cell.subject.request
    labels = request.procedure.labels if request else tuple(map(str, range(outputs)))
    own = {"statistic": np.repeat(labels if found.power.ndim > 1 else "", len(c))}
    figures = {name: np.ravel(getattr(found, name)) for name in ("power", "se", "failed")}
    value = np.repeat(np.broadcast_to(np.ravel(found.critical_value), outputs), len(c))
    more = {"reps": reps, "critical_value": value}
    return pd.DataFrame(cell.names | own | {"c": np.tile(c, outputs)} | figures | more)


def power_grid(
    tests: Any,
    nobs: Any,
    c: Any,
    *,
    processes: Any = None,
    level: float = 0.05,
    size_adjusted: bool = True,
    tail: str | None = None,
    target_se: float | None = None,
    reps: int | None = None,
    key: Any = 0,
    threads: int | None = None,
    progress: bool | None = None,
    mesh: Any = None,
    dtype: Any = "float64",
    checkpoint: Any = None,
) -> "pd.DataFrame":
    """Run ``power_curve`` for every test, length and process, and return one tidy frame.

    It has a row for each test, nobs, process and c, with ``power``, ``se``, ``failed``, ``reps``
    and ``critical_value``, and a column ``statistic`` if some test has several. The cells share
    their key, so that tests are compared on the same paths. ``attrs`` holds the settings.

    Args:
        tests, processes: One, a list, or a dict that names them. By default each test's own null.
        nobs: One length or several.
        tail: That of your own functions. jaxur's tests keep theirs.
        target_se: Give each cell the paths that bring all its standard errors down to this.
        reps: The paths of each cell, 100,000 by default. With a ``target_se``, the most to use.

    The other arguments are those of ``power_curve``.

    >>> from functools import partial
    >>> import jaxur as ju
    >>> tests = {"DF": partial(ju.adf, lags=0), "DF-GLS": partial(ju.dfgls, lags=0)}
    >>> grid = ju.power_grid(tests, 100, [-5, -10], target_se=0.01)
    >>> len(grid), bool((grid["se"] <= 0.01).all())
    (4, True)
    """
    import pandas as pd

    if options.is_traced(c, level, key, processes):
        raise ValueError("power_grid returns a frame, and so cannot run under jit, vmap or grad")
    c, level = parse_c(c).reshape(-1), options.probabilities("level", level, 0)
    adjusted = options.flag("size_adjusted", size_adjusted)
    target = target_se and float(options.probabilities("target_se", target_se, 0))
    options.require("target_se", target_se, target != 0, "positive")
    reps = (100_000 if target is None else engine.MAX_REPS) if reps is None else reps
    cells = []
    for (name, test), (_, length), (label, process) in itertools.product(
        _named("tests", tests), _named("nobs", nobs), _named("processes", processes)
    ):
        length = options.integer("nobs", length, 1)
        subject, process = parse_curve(
            test, process, length, None if request_of(test, ALL_TESTS) else tail
        )
        size = math.prod(path_shape(process, length))
        run = parse_run(size, reps, key, threads, progress, mesh, dtype)
        label = label or str(process._replace(c=0.0))
        names = {"test": name or subject.label, "nobs": length, "process": label}
        cells.append(_Cell(names, subject, process, run))

    given = {"c": c, "level": level, "size_adjusted": adjusted, "tail": tail, "target_se": target}
    settings = settings_of(run, reps=run.reps, **given)
    listed = [
        [s.label, s.request and s.request.pvalue, names["nobs"], str(process)]
        for names, s, process, _ in cells
    ]
    study = {"study": "Power grid", "cells": listed} | settings.options
    shared, parts = resumable(run, checkpoint, study).checkpoint, []
    for cell in cells:
        cell = cell._replace(run=cell.run._replace(checkpoint=shared))
        parts.append(_rows(cell, c, *_power(cell, c, level, adjusted, target)))
    frame = pd.concat(parts, ignore_index=True)
    frame = frame if (frame["statistic"] != "").any() else frame.drop(columns="statistic")
    frame.attrs = study | {"versions": settings.versions}
    return frame
