"""How a study runs: its paths, devices, precision and checkpoint."""

from collections.abc import Mapping
from typing import Any

import jax
import numpy as np

from jaxur.distributions.test import Test
from jaxur.panel.panels import Panels
from jaxur.panel.pooling import with_panel_fields
from jaxur.runtime import devices, options
from jaxur.runtime.aliases import DTypeLike, KeyLike, PyTree
from jaxur.runtime.blocks import path_block_size
from jaxur.runtime.memory import require_memory
from jaxur.runtime.threads import cores
from jaxur.simulation import dispatch, engine
from jaxur.simulation.checkpoint import TABLES, Checkpoint, header_of
from jaxur.simulation.draws import key_words
from jaxur.simulation.user_code import Traces
from jaxur.studies.results import Settings, Study
from jaxur.studies.studied_statistic import Subject

_MANY_POINTS = 1024


def _is_double(dtype: DTypeLike) -> bool:
    try:
        name = np.dtype(dtype).name
    except TypeError:
        name = dtype
    return bool(options.choice("dtype", name, ("float64", "float32")) == "float64")


def in_x64(dtype: DTypeLike, *arguments: PyTree) -> bool:
    """Return whether a study runs in float64.

    Its ``dtype`` decides, or JAX's default if an argument is traced.
    """
    double = _is_double(dtype)
    return bool(jax.config.jax_enable_x64) if options.is_traced(arguments) else double  # type: ignore[attr-defined]


def parse_run(
    size: int,
    reps: Any,
    key: KeyLike,
    threads: Any,
    progress: Any,
    mesh: Any = None,
    dtype: DTypeLike = "float64",
) -> engine.Run:
    """Check a study's run options and return its ``Run``. ``size`` counts the values in a path."""
    if isinstance(reps, float) and reps.is_integer():
        reps = int(reps)
    reps = options.integer("reps", reps, 1)
    options.require("reps", reps, reps <= engine.MAX_REPS, f"at most {engine.MAX_REPS:,}")
    if progress not in (True, False, None):
        raise ValueError(f"progress must be True, False or None; got {progress!r}")
    threads = None if threads is None else options.integer("threads", threads, 1)
    block = path_block_size(size)
    require_memory(64 * size * block, f"paths of {size:,} values", "lower nobs")
    on = devices.of_all_processes(mesh)
    run = engine.Run(key_words(key), reps, block, 0, threads, progress, on, _is_double(dtype))
    return run._replace(traces=Traces())


def fit_run_to_grid(points: int, run: engine.Run) -> engine.Run:
    """Fit a run to a grid of so many values of c, each of which every path goes through."""
    if points <= _MANY_POINTS:
        return run
    size = 64 * points * dispatch.block_of(run) * (run.threads or cores())
    require_memory(size, f"a study at {points:,} values of c", "give fewer values of c")
    return run._replace(blocks_in_a_call=1)


def settings_of(run: engine.Run | None, **given: Any) -> Settings:
    """Record the options that decide a study's result. An exact study has no ``run``."""
    if run is not None:
        given |= {"key": run.key, "dtype": "float64" if run.x64 else "float32"}
    return Settings.of(given)


def match_checkpoint_format(subject: Subject, checkpoint: Any, run: engine.Run) -> Subject:
    """Return the statistic under study as it was when the checkpoint was begun.

    A checkpoint keeps a simulated critical value that a table has since replaced. One of format 1
    goes on without the tables that its first paths never saw.
    """
    if checkpoint is None or isinstance(checkpoint, Checkpoint):
        return subject
    if (header := header_of(checkpoint, run.devices)).get("tables") != TABLES:
        subject = subject._replace(begun_at=header.get("study", {}).get("critical_value"))
    if header.get("version") != 1:
        return subject
    if isinstance(test := subject.statistic, Test) and isinstance(test.kind, Panels):
        test = with_panel_fields(test, untabled=True)
        if subject.parsed:
            subject = subject._replace(parsed=subject.parsed._replace(test=test))
        subject = subject._replace(statistic=with_panel_fields(test, shallow=True))
    return subject._replace(shallow=True)


def resumable(run: engine.Run, checkpoint: Any, study: Study | Mapping[str, Any]) -> engine.Run:
    """Attach the checkpoint to the run, opening it for this study if it is given as a path."""
    if checkpoint is not None and not isinstance(checkpoint, Checkpoint):
        identity = study.described() if isinstance(study, Study) else study
        checkpoint = Checkpoint(checkpoint, identity, run.devices)
    return run._replace(checkpoint=checkpoint)
