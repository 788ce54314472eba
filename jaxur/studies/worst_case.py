"""The largest size of a test over a box of nuisance parameters."""

import dataclasses
import itertools
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from jaxur.inference import plots
from jaxur.runtime import options
from jaxur.runtime.aliases import AnyArray, DTypeLike, KeyLike, Numeric, ProcessLike
from jaxur.runtime.boundary import public
from jaxur.runtime.precision import in_float64
from jaxur.runtime.progress import progress_bar, style_for
from jaxur.simulation import engine, fields
from jaxur.studies.power import PowerTask, parse_task
from jaxur.studies.results import Result, Study
from jaxur.studies.run_options import parse_run, settings_of
from jaxur.studies.samplers.target import Goal
from jaxur.studies.slopes import Slopes
from jaxur.studies.studied_statistic import require_one_statistic

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_IN_TAIL = 200  # the paths of a step that chance alone would reject
_MOST_PATHS = 2**16  # in a step
_RATE = 0.15  # the first step, as a share of each field's range
_MOST_CORNERS = 32
_SEARCH = 2  # the first stream of the search. Those before it are the final paths'.


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class WorstCase(Result):
    """The largest size that a search found.

    Attributes:
        params: A dict with the value of each field there.
        size: The rejection rate there, from paths that the search never saw.
        se: Its Monte Carlo standard error.
        critical_value: The one that the test rejected beyond.
        level: The nominal level.
        failed: How many of those paths gave no statistic. They do not reject.
    """

    params: dict[str, float]
    size: AnyArray
    se: AnyArray
    critical_value: AnyArray
    level: AnyArray
    _candidates: AnyArray  # a row for each, worst first: its fields, its size and that's error
    _names: tuple[str, ...] = dataclasses.field(metadata={"static": True})

    def _columns(self) -> dict[str, np.ndarray]:
        names = [f"process.{name}" if name in ("size", "se") else name for name in self._names]
        return dict(zip([*names, "size", "se"], np.asarray(self._candidates).T, strict=True))

    def _point(self, values: Any) -> str:
        return ", ".join(f"{k} = {v:.3g}" for k, v in zip(self._names, values, strict=False))

    def _facts(self) -> dict[str, str]:
        return {
            "Worst case": self._point([self.params[name] for name in self._names]),
            "Size": f"{self.size:.4f} (se {self.se:.4f})",
            "Below": "where the climbs ended, and the corners, on the search's own paths",
        }

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Plot the ten worst candidates' sizes, and the level. ``style`` goes to matplotlib."""
        rows = np.asarray(self._candidates)[:10]
        ax = plots.estimates([*map(self._point, rows)], rows[:, -2], rows[:, -1], "size", ax, style)
        ax.axvline(float(self.level), color="grey", linewidth=0.8, zorder=0)
        return ax


class _Box:
    """A task, as a function of a point in the unit cube."""

    def __init__(self, task: PowerTask, bounds: Any) -> None:
        self.task, self.varied = task, fields.one_each(task.process, "bounds", bounds)
        if fields.Field((name := task.process._tested,)) in self.varied.values():
            raise ValueError(
                f"bounds cannot hold {name}, since a size is the rejection rate at {name} = 0"
            )
        self.ends = np.array([self._pair(name, bounds[name]) for name in self.varied]).T
        corners = itertools.product((0.0, 1.0), repeat=len(self.varied))
        self.corners = np.array(list(itertools.islice(corners, _MOST_CORNERS)))
        for corner in (*self.corners, np.ones(len(self.varied))):
            try:
                self.at(corner)
            except ValueError as error:
                point = dict(zip(self.varied, self.values(corner).tolist(), strict=True))
                raise ValueError(f"bounds reach {point}, where {error}") from None

    @staticmethod
    def _pair(name: str, given: Numeric) -> np.ndarray:
        pair = options.numbers(argument := f"bounds[{name!r}]", given, 1)
        is_pair = pair.shape == (2,) and pair[0] <= pair[1]
        options.require(argument, given, is_pair, "a pair (lowest, highest)")
        return np.asarray(pair)

    def values(self, point: np.ndarray) -> np.ndarray:
        return np.asarray((1 - point) * self.ends[0] + point * self.ends[1])

    def at(self, point: np.ndarray) -> PowerTask:
        process = fields.at_values(self.task.process, self.varied.values(), self.values(point))
        return self.task._replace(process=process, c=np.array([vars(process).get("c", 0.0)]))

    def starts(self, count: int, key: AnyArray) -> np.ndarray:
        """Return a Latin hypercube, so that each field starts once in each part of its range."""
        rng = np.random.default_rng(np.asarray(key))
        return (np.stack([rng.permutation(count) for _ in self.varied], 1) + 0.5) / count


def _climb(box: _Box, points: np.ndarray, steps: int, run: engine.Run) -> np.ndarray:
    """Move each point uphill by Adam, with fresh paths at each step."""
    import optax

    optimizer = optax.adam(optax.cosine_decay_schedule(_RATE, max(steps, 1)), b1=0.5, b2=0.9)
    update, state = jax.jit(optimizer.update), in_float64(lambda: optimizer.init(points))
    slopes = Slopes(box.at(np.full(points.shape[1], 0.5)), box.varied)
    for step in progress_bar(range(steps), unit=" steps", **style_for(run.progress)):
        paths = run._replace(stream=_SEARCH + 1 + step, progress=False)
        gradient = np.array([slopes.at(box.at(point)).plain(paths).value for point in points])
        downhill = -gradient * (box.ends[1] - box.ends[0])
        change, state = in_float64(lambda d=downhill, s=state: jax.device_get(update(d, s)))  # type: ignore[misc]
        points = np.clip(points + change, 0, 1)
    return points


@public
def worst_case_size(
    test: Callable[..., Any],
    nobs: int,
    process: ProcessLike = None,
    *,
    bounds: Mapping[str, tuple[float, float]],
    level: float = 0.05,
    critical_value: Numeric = None,
    tail: str | None = None,
    starts: int = 4,
    steps: int = 20,
    target_se: float | None = None,
    reps: int | None = None,
    key: KeyLike = 0,
    threads: int | None = None,
    progress: bool | None = None,
    mesh: Any = None,
    dtype: DTypeLike = "float64",
) -> WorstCase:
    """The largest true size of a test, as fields of a process move within bounds.

    It climbs the gradient of the size from several starts. The points that it reaches, and up to
    32 corners of the box, are then compared on common paths. The size at the worst of them comes
    from fresh paths, so that the search does not inflate it. A search can miss a narrow peak.

    Args:
        process: As in ``power_gradient``. Its c is set to 0, or in ``Predictive`` its slope.
        bounds: The lowest and highest value of each field, such as ``{"ma": (-0.8, 0.8)}``. The
            names are those of ``power_surface``.
        critical_value: Reject beyond this value. By default the test rejects as it would on data.
        starts: The number of climbs.
        steps: The steps of Adam in each, with 4,000 paths a step at the 5% level.
        target_se: Draw the fresh paths until the size's standard error is at most this.
        reps: The number of fresh paths, 100,000 by default. With a ``target_se``, the most to use.

    The other arguments are those of ``power_curve``.

    >>> import functools, jaxur as ju
    >>> test = functools.partial(ju.adf, lags=0)
    >>> worst = ju.worst_case_size(test, 100, bounds={"ma": (-0.5, 0.5)}, reps=10_000)
    >>> print(worst.params, worst.size.round(1))
    {'ma': -0.5} 0.6
    """
    if options.is_traced(process, bounds, level, critical_value, key):
        raise ValueError("worst_case_size does not run under jit, vmap or grad")
    starts, steps = options.integer("starts", starts, 1), options.integer("steps", steps, 0)
    goal = Goal.parse(target_se, "plain", reps)
    task = parse_task(test, nobs, process, 0.0, level, False, critical_value, tail, dtype)
    task = task._replace(process=task.process._replace(**{task.process._tested: 0.0}))
    require_one_statistic(task.subject, task.process, task.nobs)
    options.require("critical_value", critical_value, np.ndim(task.value) == 0, "one number")
    box = _Box(task, bounds)
    run = parse_run(task.path_size, goal.reps, key, threads, progress, mesh, dtype)

    search = run._replace(reps=min(round(_IN_TAIL / float(task.level)), _MOST_PATHS))
    points = _climb(box, box.starts(starts, run.key), steps, search)
    points = np.unique(np.concatenate([points, box.corners]), axis=0)
    common = search._replace(reps=5 * search.reps, stream=_SEARCH)
    sizes = np.array([np.ravel(box.at(point).plain(common)[:2]) for point in points])
    order = np.argsort(-sizes[:, 0], kind="stable")
    candidates = np.c_[box.values(points), sizes][order]
    figures, paths, _ = box.at(points[order[0]]).solved(goal, run)

    settings = settings_of(
        run, **task.settings(), starts=starts, steps=steps, target_se=goal.target
    )
    settings.options["bounds"] = dict(zip(box.varied, box.ends.T.tolist(), strict=True))
    study = Study(
        "Worst-case size", task.subject.label, task.nobs, paths, str(task.process), settings
    )
    params = dict(zip(box.varied, candidates[0].tolist(), strict=False))
    size, se, failed = (part[0] for part in figures[:3])
    return WorstCase(
        failed, study, params, size, se, task.value, task.level, candidates, (*params,)
    )
