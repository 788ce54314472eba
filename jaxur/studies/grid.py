"""Power over a grid of tests, lengths, processes and values of c."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxur.runtime import options
from jaxur.runtime.aliases import DTypeLike, KeyLike, Numeric
from jaxur.runtime.boundary import public
from jaxur.studies.bootstrapped import is_raw, plan_for, usual_reps
from jaxur.studies.cells import Cell, solve_cells
from jaxur.studies.power import PowerTask, parse_curve
from jaxur.studies.rejections import parse_c
from jaxur.studies.run_options import (
    in_x64,
    match_checkpoint_format,
    parse_run,
    resumable,
    settings_of,
)
from jaxur.studies.samplers.target import Goal, Outcome
from jaxur.studies.studied_statistic import jaxur_test, path_shape

if TYPE_CHECKING:
    import pandas as pd


def _named(name: str, given: Any) -> list[tuple[Any, Any]]:
    """Return each entry of an argument as a pair: the user's name for it or None, and the entry."""
    entries: list[tuple[Any, Any]]
    if isinstance(given, Mapping):
        entries = [(str(label), entry) for label, entry in given.items()]
    else:
        several = isinstance(given, Sequence) or np.ndim(given) == 1
        entries = [(None, entry) for entry in (given if several else [given])]
    options.require(name, given, len(entries) > 0, "at least one")
    return entries


def _value_for(critical_value: Any, test: str, nobs: int) -> Any:
    """Look up a cell's critical value in a mapping by test, by length or by both."""
    for entry in ((test, nobs), test, nobs) if hasattr(critical_value, "keys") else ():
        if entry in critical_value.keys():  # noqa: SIM118
            return _value_for(critical_value[entry], test, nobs)
    if hasattr(critical_value, "keys"):
        raise ValueError(
            f"critical_value has no entry for the test {test!r} at nobs={nobs}; its keys must be "
            f"the tests' names, the lengths or pairs of both, and are {list(critical_value.keys())}"
        )
    return critical_value


def _identity(task: PowerTask) -> list[Any]:
    """Return what a checkpoint knows a cell by."""
    subject = task.subject
    return [subject.label, subject.parsed and subject.parsed.pvalue, task.nobs, str(task.process)]


def _kind_of_rates(task: PowerTask) -> str:
    """Say what a cell's rates are. Where c does not decide the null, all are size or all power."""
    if task.value is None:
        return "size-adjusted"
    if task.process._tested == "c":
        return "raw"
    return "power" if np.any(getattr(task.process, task.process._tested)) else "size"


def _rows(cell: Cell, c: np.ndarray, outcome: Outcome) -> "pd.DataFrame":
    import pandas as pd

    figures, parsed = outcome.figures, cell.task.subject.parsed
    outputs = figures.value.size // len(c)
    labels = parsed.test.about.labels if parsed else tuple(map(str, range(outputs)))
    statistic_column = {"statistic": np.repeat(labels if figures.value.ndim > 1 else "", len(c))}
    columns = dict(zip(("power", "se", "failed"), map(np.ravel, figures[:3]), strict=True))
    value = np.repeat(np.broadcast_to(np.ravel(figures.critical_value), outputs), len(c))
    run_columns = {"reps": outcome.reps, "critical_value": value, "sampler": outcome.sampler}
    return pd.DataFrame(
        cell.names | statistic_column | {"c": np.tile(c, outputs)} | columns | run_columns
    )


@public
def power_grid(
    tests: Any,
    nobs: Numeric,
    c: Numeric,
    *,
    processes: Any = None,
    level: float = 0.05,
    size_adjusted: bool | None = None,
    critical_value: Any = None,
    tail: str | None = None,
    bootstrap: str | None = None,
    target_se: float | None = None,
    sampler: str | None = None,
    reps: int | None = None,
    key: KeyLike = 0,
    threads: int | None = None,
    progress: bool | None = None,
    mesh: Any = None,
    dtype: DTypeLike = "float64",
    checkpoint: Any = None,
) -> "pd.DataFrame":
    """Run ``power_curve`` for every test, length and process, and return one tidy frame.

    It has a row for each test, nobs, process and c, with ``power``, ``se``, ``failed``, ``reps``
    and ``critical_value``, and a column ``statistic`` if some test has several. The cells share
    their key, so that tests are compared on the same paths. ``attrs`` holds the settings.

    Args:
        tests: One test, a list of them, or a dict that names them.
        processes: One, a list, or a dict that names them. By default each test's own null.
        nobs: One length or several.
        size_adjusted: Whether each critical value is simulated for the process at c = 0. Otherwise
            each test rejects as it would on data. True by default, unless ``critical_value`` is
            given.
        critical_value: Reject beyond this value, as a published table may. It is one number, or a
            dict whose keys are the tests' names, the lengths, or pairs ``(name, nobs)``.
        tail: That of your own functions. jaxur's tests keep theirs.
        target_se: Give each cell the paths that bring all its standard errors down to this.
        sampler: By default the paths are plain, with a ``target_se`` too. ``"auto"`` gives each
            cell its best sampler, and is much faster. Any choice adds the column ``sampler``.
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
    if size_adjusted is not None:
        size_adjusted = options.flag("size_adjusted", size_adjusted)
    reps = usual_reps(reps, bootstrap, target_se)
    goal = Goal.parse(target_se, "plain" if sampler is None else sampler, reps)
    raw, cells = is_raw(size_adjusted, critical_value, bootstrap), []
    size_adjusted = False if raw else size_adjusted
    for (name, test), (_, length), (label, process) in itertools.product(
        _named("tests", tests), _named("nobs", nobs), _named("processes", processes)
    ):
        length = options.integer("nobs", length, 1)
        plan = plan_for(test, bootstrap, raw, strict=False)
        studied = plan.test if plan else test
        side = None if jaxur_test(studied) else tail
        subject, process = parse_curve(studied, process, length, side, in_x64(dtype), c)
        subject = plan.applied_to(subject, process, length) if plan else subject
        size = math.prod(path_shape(process, length, subject.x64))
        run = parse_run(size, goal.reps, key, threads, progress, mesh, dtype)
        label = label or str(process._replace(c=0.0))
        names = {"test": name or subject.label, "nobs": length, "process": label}
        value = _value_for(critical_value, name or subject.label, length)
        subject = subject.for_simulation() if value is None else subject
        subject = match_checkpoint_format(subject, checkpoint, run)
        cells.append(Cell(PowerTask(subject, process, length, c, level, value), run, names))
    cells = [cell._replace(task=cell.task.with_critical_value(size_adjusted)) for cell in cells]

    adjusted = all(cell.task.value is None for cell in cells)
    given = {"c": c, "level": level, "size_adjusted": adjusted, "tail": tail}
    given |= {"target_se": goal.target} | ({} if sampler is None else {"sampler": sampler})
    study = {"study": "Power grid", "cells": [_identity(cell.task) for cell in cells]}
    study |= (settings := settings_of(run, reps=run.reps, **given)).options
    if critical_value is not None:
        study["critical_value"] = [np.asarray(cell.task.value).tolist() for cell in cells]
    outcomes = solve_cells(cells, goal, resumable(run, checkpoint, study).checkpoint)
    parts = [_rows(cell, c, outcome) for cell, outcome in zip(cells, outcomes, strict=True)]
    frame = pd.concat(parts, ignore_index=True)
    frame = frame if (frame["statistic"] != "").any() else frame.drop(columns="statistic")
    frame = frame.drop(columns="sampler") if sampler is None else frame
    meanings = {
        "test": {cell.names["test"]: cell.task.subject.label for cell in cells},
        "process": {c.names["process"]: str(c.task.process._replace(c=0.0)) for c in cells},
        "rates": {cell.names["process"]: _kind_of_rates(cell.task) for cell in cells},
    }
    frame.attrs = study | meanings | {"versions": settings.versions}
    return frame
