"""The main programs that a GPU runs, as functions with the shapes of their arguments."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

import jaxur as ju
from jaxur.runtime import executor
from jaxur.simulation import dispatch
from jaxur.simulation.gaussian import Invariance
from jaxur.studies.run_options import parse_run
from jaxur.studies.samplers import problems, reweighting
from jaxur.studies.studied_statistic import parse_study

SERIES, LENGTH = 1024, 500
PATHS, PATH_LENGTH = 16_384, 100


class Program(NamedTuple):
    function: Callable[..., Any]
    arguments: tuple[Any, ...]  # arrays, or their shapes


def _on_data(test: Callable[..., Any], *item: int, **options: Any) -> Program:
    y = jax.ShapeDtypeStruct((SERIES, *(item or (LENGTH,))), float)
    return Program(lambda y: test(y, pvalue=None, **options).stat, (y,))


def _block_of_a_power_curve() -> Program:
    """One call of the sampler that ``power_curve`` picks: draws, statistic, weights and tallies."""
    subject, process = parse_study(ju.adf, None, PATH_LENGTH)
    c, level = -np.arange(31.0), np.array(0.05)
    problem = problems.curve_problem(subject, process, PATH_LENGTH, c, level, None)
    run = parse_run(PATH_LENGTH, PATHS, 0, None, False)
    job = reweighting.mixture_of(
        problem, Invariance(1, scale=True), seeds=reweighting.seeds_of(run)
    )
    layout = executor.Layout(PATHS, 1, -1, False, (), None)

    def totals(job: Any, bins: Any, bounds: jax.Array) -> Any:
        return executor.program(layout, job, bins, bounds, ())[1]

    keyed = dispatch.Keyed(job, run.key, np.uint32(0))
    return Program(totals, (keyed, problem.cuts.blank_bins(), np.array([0, PATHS], np.uint32)))


PROGRAMS: dict[str, Callable[[], Program]] = {
    "`adf`, no lags": partial(_on_data, ju.adf, lags=0),
    "`adf`, 4 lags": partial(_on_data, ju.adf, lags=4),
    "`adf` with AIC": partial(_on_data, ju.adf),
    "`dfgls` with AIC": partial(_on_data, ju.dfgls),
    "`phillips_perron`": partial(_on_data, ju.phillips_perron),
    "`kpss`": partial(_on_data, ju.kpss),
    "`johansen`, 4 series": partial(_on_data, ju.johansen, LENGTH, 4),
    "`sadf`": partial(_on_data, ju.sadf),
    "`gsadf`": partial(_on_data, ju.gsadf),
    "a block of a power curve of `adf` with AIC": _block_of_a_power_curve,
}
