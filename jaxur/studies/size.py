"""A test's true size against its nominal level."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from jax import Array

from jaxur.core import options
from jaxur.simulation import engine
from jaxur.simulation.processes import Process
from jaxur.studies.power import own_critical_value
from jaxur.studies.rejections import Statistics
from jaxur.studies.results import SizeCurve, Study
from jaxur.studies.running import parse_run, report_failures, resumable, settings_of
from jaxur.studies.subject import parse_study, path_shape


def size_curve(
    test: Callable[..., Any],
    nobs: int,
    levels: Any = (0.01, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2),
    *,
    process: Process | Callable[..., Array] | None = None,
    reps: int = 100_000,
    key: Any = 0,
    threads: int | None = None,
    progress: bool | None = None,
    mesh: Any = None,
    dtype: Any = "float64",
    checkpoint: Any = None,
) -> SizeCurve:
    """How often one of jaxur's tests rejects at each nominal level, by its own ``pvalue`` option.

    The arguments are those of ``critical_values``.

    >>> import functools, jaxur as ju
    >>> test = functools.partial(ju.adf, lags=0)
    >>> ju.size_curve(test, 100, 0.05, process=ju.LocalToUnity(ma=-0.5)).size.round(1)
    np.float64(0.6)
    """
    if options.is_traced(levels, process, key):
        raise ValueError("size_curve does not run under jit, vmap or grad; power_curve does")
    nobs, levels = options.integer("nobs", nobs, 1), options.probabilities("levels", levels, 1)
    subject, process = parse_study(test, process, nobs)
    if subject.request is None:
        raise ValueError("test must be one of jaxur's tests, or a functools.partial of one")
    run = parse_run(math.prod(path_shape(process, nobs)), reps, key, threads, progress, mesh, dtype)
    points, upper = own_critical_value(subject, nobs, levels.reshape(-1)), subject.upper
    settings = settings_of(run, levels=levels, critical_value=points)
    study = Study("Size", subject.label, nobs, run.reps, str(process), settings)

    def count(values: np.ndarray) -> np.ndarray:
        gap = (values[..., None, :] - points[..., None]) * np.where(upper, 1, -1)[..., None, None]
        return np.concatenate([(gap > 0).sum(-1), np.isnan(values).sum(-1, keepdims=True)], -1)

    job = Statistics(subject.decisive, process, nobs)
    counts = engine.total(job, resumable(run, checkpoint, study), count)
    report_failures(counts[..., -1], run.reps, "they do not count as rejections")
    size = counts[..., :-1].reshape(counts.shape[:-1] + levels.shape) / run.reps
    return SizeCurve(counts[..., -1], study, levels, size, np.sqrt(size * (1 - size) / run.reps))
