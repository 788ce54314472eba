"""Power over a grid of any float fields of a process."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from jaxur.inference import plots
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, DTypeLike, KeyLike, Numeric, ProcessLike
from jaxur.runtime.boundary import public
from jaxur.runtime.memory import require_memory
from jaxur.simulation import fields
from jaxur.studies.bootstrapped import is_raw, plan_for, usual_reps
from jaxur.studies.cells import Cell, solve_cells
from jaxur.studies.power import parse_task
from jaxur.studies.results import Result, Study, tidy
from jaxur.studies.run_options import in_x64, parse_run, resumable, settings_of
from jaxur.studies.samplers.target import Goal, Outcome
from jaxur.studies.studied_statistic import parse_study

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_C = fields.Field(("c",))


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class PowerSurface(Result):
    """A rejection rate at each point of a grid.

    Attributes:
        power: It has an axis for each field of ``over``, in that order. The axes of an
            array-valued statistic come first.
        se: Its Monte Carlo standard error, which counts the noise in a simulated critical value.
        critical_value: The one that the test rejected beyond, at each point.
        level: The nominal level.
        failed: How many paths gave no statistic at each point. They do not reject.
    """

    power: AnyArray
    se: AnyArray
    critical_value: AnyArray
    level: AnyArray
    _values: tuple[AnyArray, ...]
    _names: tuple[str, ...] = dataclasses.field(metadata={"static": True})

    @property
    def over(self) -> dict[str, AnyArray]:
        """The values of each field, along its axis."""
        return dict(zip(self._names, self._values, strict=True))

    def _columns(self) -> dict[str, np.ndarray]:
        figures = {"power": self.power, "se": self.se, "failed": self.failed}
        names = [f"process.{name}" if name in figures else name for name in self._names]
        grid = dict(zip(names, np.ix_(*self._values), strict=True))
        return tidy(self.power.shape[: -len(grid)], **grid, **figures)

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Plot power as a map in colour if two fields vary. ``style`` goes to matplotlib.

        Otherwise it is a line along the first field that varies, for each value of the others.
        """
        outputs = self.power.shape[: -len(self._names)]
        axes = {"output": np.arange(math.prod(outputs))} | self.over
        axes = {name: values for name, values in axes.items() if len(values) > 1} or self.over
        power, se = (np.reshape(a, [*map(len, axes.values())]) for a in (self.power, self.se))
        if len(axes) == 2 and "output" not in axes:
            return plots.colour_map(axes, power, "power", ax, style)
        along = next((name for name in axes if name != "output"), "output")
        place, x = list(axes).index(along), axes.pop(along)
        rows = (np.moveaxis(a, place, -1).reshape(-1, len(x)) for a in (power, se))
        for point, *row in zip(itertools.product(*axes.values()), *rows, strict=True):
            label = ", ".join(f"{k} = {v:g}" for k, v in zip(axes, point, strict=True))
            named = {"label": label or self._study.label} | style
            ax = plots.curves(x, row[0], row[1], (along, "power"), ax, named)
        assert ax is not None
        return plots.as_power_axes(ax) if along == "c" else ax


def _axis(name: str, given: Numeric) -> np.ndarray:
    values = options.numbers(f"over[{name!r}]", given, 1).reshape(-1)
    options.require(f"over[{name!r}]", given, values.size > 0, "at least one number")
    return np.asarray(values)


def _arranged(outcomes: list[Outcome], shape: list[int], place: int | None) -> list[np.ndarray]:
    """Lay the cells' figures out on the grid, in which c has this ``place``, if any."""

    def of_cell(outcome: Outcome) -> list[np.ndarray]:
        power, se, failed, value = outcome.figures[:4]
        return list(np.broadcast_arrays(power, se, failed, np.asarray(value)[..., None]))

    grids = [np.stack(parts, -2) for parts in zip(*map(of_cell, outcomes), strict=True)]
    grids = [grid.reshape(*grid.shape[:-2], *shape, -1) for grid in grids]
    return [
        g[..., 0] if place is None else np.moveaxis(g, -1, place - len(shape) - 1) for g in grids
    ]


@public
def power_surface(
    test: Callable[..., Any],
    nobs: int,
    process: ProcessLike = None,
    *,
    over: Mapping[str, Numeric],
    level: float = 0.05,
    size_adjusted: bool | None = None,
    critical_value: Numeric = None,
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
) -> PowerSurface:
    """A test's rejection rate over a grid of any float fields of a process.

    All points share their draws and one compiled program.

    Args:
        process: One of jaxur's or a subclass of ``Process``, which need have no field c. By
            default it is the test's own null. Fields that do not vary keep their values.
        over: The values of each field, such as ``{"c": [0, -10], "ma": [-0.5, 0, 0.5]}``. A field
            of the innovations or of a panel's unit goes by its own name, such as ``"df"``, or by
            ``"innovations.df"`` if two have that name. ``"ar[1]"`` is one entry of a field.
        size_adjusted: If true, the critical value is simulated at c = 0 for each value of the
            other fields. That is the default, unless ``critical_value`` is given or c is 0
            throughout. Otherwise the test rejects as it would on data, and c = 0 gives its size.
        target_se, sampler, reps: As in ``power_grid``.

    The other arguments are those of ``power_curve``.

    >>> import functools, jaxur as ju
    >>> over = {"c": [0, -10], "ma": [-0.5, 0, 0.5]}
    >>> test = functools.partial(ju.adf, lags=0)
    >>> ju.power_surface(test, 100, over=over, size_adjusted=False, reps=5000).power.round(1)
    array([[0.6, 0. , 0. ],
           [1. , 0.3, 0. ]])
    """
    if options.is_traced(process, over, level, critical_value, key):
        raise ValueError("power_surface does not run under jit, vmap or grad; power_curve does")
    reps = usual_reps(reps, bootstrap, target_se)
    nobs, goal = options.integer("nobs", nobs, 1), Goal.parse(target_se, sampler or "plain", reps)
    varied = fields.one_each(
        parse_study(test, process, nobs, tail, in_x64(dtype), 0.0)[1], "over", over
    )
    axes = {name: _axis(name, over[name]) for name in varied}
    count = math.prod(map(len, axes.values()))
    require_memory(4096 * count, f"a surface of {count:,} points", "give fewer values in over")
    c_name = next((name for name, field in varied.items() if field == _C), None)
    c, others = axes.get(c_name or ""), {k: v for k, v in axes.items() if k != c_name}
    plan = plan_for(test, bootstrap, is_raw(size_adjusted, critical_value, bootstrap))
    task = parse_task(
        test, nobs, process, c, level, size_adjusted, critical_value, tail, dtype, plan
    )
    run = parse_run(task.path_size, goal.reps, key, threads, progress, mesh, dtype)
    for end in (task.c.min(), task.c.max()) if c_name else ():  # which the process may refuse
        fields.at_values(task.process, [_C], [end])

    def cell_at(point: tuple[float, ...]) -> Cell:
        moved = fields.at_values(task.process, [varied[name] for name in others], point)
        return Cell(task._replace(process=moved), run, dict(zip(others, point, strict=True)))

    cells = list(map(cell_at, itertools.product(*(axis.tolist() for axis in others.values()))))
    settings = settings_of(run, **task.settings(), **goal.settings())
    settings.options["over"] = [[name, axis.tolist()] for name, axis in axes.items()]
    study = Study(task.title, task.subject.label, nobs, run.reps, str(task.process), settings)
    outcomes = solve_cells(cells, goal, resumable(run, checkpoint, study).checkpoint)
    place = None if c_name is None else list(axes).index(c_name)
    power, se, failed, value = _arranged(outcomes, [*map(len, others.values())], place)
    study = max(outcomes, key=lambda outcome: outcome.reps).recorded_in(study)
    return PowerSurface(failed, study, power, se, value, task.level, (*axes.values(),), (*axes,))
