"""Many power curves as one study. They compile side by side, and share a checkpoint and a bar."""

import contextlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax

from jaxur.runtime.progress import counter, progress_bar, style_for
from jaxur.runtime.threads import cores, thread_map
from jaxur.simulation import engine
from jaxur.simulation.checkpoint import Checkpoint
from jaxur.simulation.user_code import Traces
from jaxur.studies.power import PowerTask
from jaxur.studies.samplers.target import Goal, Outcome

_MOST_COMPILERS = 8  # each takes some hundred megabytes


class Cell(NamedTuple):
    task: PowerTask
    run: engine.Run
    names: dict[str, Any]  # what tells it from the others


def _of_each_program(cells: Sequence[Cell]) -> list[Cell]:
    """Return one of each group of cells that differ only in numbers."""
    forms: list[Any] = []
    chosen = []
    for cell in cells:
        task = cell.task
        form = jax.tree.structure((task.subject.decisive, task.process)), task.nobs
        if form not in forms:
            forms.append(form)
            chosen.append(cell)
    return chosen


def _compile(cells: Sequence[Cell], goal: Goal) -> None:
    """Compile the cells' programs on all cores, where they are known before any path is drawn."""
    run, distinct = cells[0].run, _of_each_program(cells)
    threads = min(run.threads or cores(), len(distinct), _MOST_COMPILERS)
    if goal.sampler != "plain" or threads < 2 or len(run.devices) > 1:
        return
    with counter(len(distinct), " programs", run.progress) as advance:

        def prepare(cell: Cell) -> None:
            cell.task.prepare(goal.first_run(cell.run, cell.task.level))
            advance()

        thread_map(prepare, distinct, threads)


def solve_cells(cells: Sequence[Cell], goal: Goal, checkpoint: Checkpoint | None) -> list[Outcome]:
    """Run each cell to the goal, in order."""
    traces = Traces()
    cells = [cell._replace(run=cell.run._replace(traces=traces)) for cell in cells]
    _compile(cells, goal)
    progress = cells[0].run.progress if len(cells) > 1 else False
    with (
        checkpoint.through_many_stages() if checkpoint else contextlib.nullcontext(),
        progress_bar(cells, unit=" curves", **style_for(progress)) as each,
    ):
        return [
            task.solved(goal, run._replace(checkpoint=checkpoint), f" for {names}")
            for task, run, names in each
        ]
