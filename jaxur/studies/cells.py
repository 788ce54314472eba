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
_TO_COMPILE, _SECONDS_A_VALUE = 2.0, 1e-8  # seconds for a whole program, and for a period of a path


class Cell(NamedTuple):
    task: PowerTask
    run: engine.Run
    names: dict[str, Any]  # what tells it from the others


def _test_of(task: PowerTask) -> str:
    return task.subject.label


def _paths_of(task: PowerTask) -> tuple[str, float]:
    return str(jax.tree.structure(task.process)), task.nobs


def _of_each_program(cells: Sequence[Cell]) -> list[Cell]:
    """Return one of each group of cells that differ only in numbers."""
    return list({(_test_of(cell.task), _paths_of(cell.task)): cell for cell in cells}.values())


def _sharing_code(cells: Sequence[Cell], goal: Goal) -> Sequence[Cell]:
    """Let a small study's tests and lengths share their code, where that saves time.

    Each length then compiles its paths once, and each test its statistic, for the longest length.
    """
    size, distinct = max(int(cell.task.nobs) for cell in cells), _of_each_program(cells)
    tests, lengths = ({form(cell.task) for cell in distinct} for form in (_test_of, _paths_of))
    saved = len(distinct) * _TO_COMPILE - (len(tests) + len(lengths)) * _TO_COMPILE / 2
    seconds = _SECONDS_A_VALUE * size * sum(run.reps * (len(task.c) + 1) for task, run, _ in cells)
    if not goal.is_fixed or seconds > saved / 2:
        return cells
    block = min(cell.run.block for cell in cells)
    return [cell._replace(run=cell.run._replace(padded_to=size, block=block)) for cell in cells]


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
    traces, cells = Traces(), _sharing_code(cells, goal)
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
